/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The zassist program's subcommands. */
#ifndef CLI_CLI_H
#define CLI_CLI_H

#include "config/error.h"

#define EXIT_USAGE 2

/* Prints the error as the program's one line, and returns @status. */
int complain(const struct error *error, int status);

/* Fails if a command has words left, from argv[@next] on. */
int refuse_arguments(int argc, char **argv, int next, struct error *error);

/* Flushes standard output. Returns @status, or a failure if something could not be written. */
int finish_output(int status);

/* Each takes its own name as argv[0], and returns the exit status. */
int command_convert(int argc, char **argv);
int command_cp(int argc, char **argv);
int command_exec(int argc, char **argv);
int command_plan(int argc, char **argv);
int command_top(int argc, char **argv);
int command_monitor(int argc, char **argv);
int command_uri(int argc, char **argv);
int command_guest(int argc, char **argv);
int command_run(int argc, char **argv);

#endif
