/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* One of the monitor's operator commands, as its author sees it. */
#ifndef MONITOR_COMMAND_H
#define MONITOR_COMMAND_H

#include <stdio.h>

#include "config/privilege.h"
#include "monitor/monitor.h"

#define MAX_LINE 4096

/* Where a line comes from. */
struct requester {
	const struct guest *guest; /* or NULL for the host's operator */
	const char *folder; /* for relative paths, which are refused if it is NULL */
	uint64_t max_output; /* of a command that prints a file */
};

struct invocation {
	struct monitor *monitor;
	const struct requester *requester;
	struct authority *authority; /* NULL for the host's operator */
	struct guest *guest;
	const struct command *command;
	const char *rest; /* of the line */
	char word[MAX_LINE + 1];
	FILE *out;
	struct error *error;
};

/* A table of these ends with one that has no verb. */
struct command {
	const char *verb;
	const char *object; /* or NULL */
	const char *operands; /* NULL if it takes none */
	bool for_guest;
	int (*run)(struct invocation *call);
	const char *summary;
};

extern const struct command operator_commands[], spool_file_commands[], segment_commands[];

/* As monitor_command(), but prints on @out. */
int run_operator_line(struct monitor *monitor, const struct requester *requester,
		      struct guest *guest, const char *line, FILE *out, struct error *error);

/* Reads the next word. Double quotes keep spaces in it, and within them two stand for one. */
bool next_word(struct invocation *call);
/* Steps past the next word if it is one of the blank-separated @names. */
bool take_word(struct invocation *call, const char *names);
int expect_end(struct invocation *call);

/* The guest with this name, or else the only one that has it in another letter case. */
struct guest *look_up_guest(struct monitor *monitor, const char *name, struct error *error);

#endif
