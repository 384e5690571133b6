// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/cli.h"
#include "config/values.h"
#include "config/version.h"

static const struct command {
	const char *name;
	const char *summary;
	int (*run)(int argc, char **argv);
} commands[] = {
	{ "run", "run one guest, with its console on standard input and output", command_run },
	{ "exec", "run a program in a new Debian s390x guest", command_exec },
	{ "monitor", "keep and run many guests, for virsh", command_monitor },
	{ "uri", "print the URI with which virsh reaches the monitor", command_uri },
	{ "cp", "give the monitor operator commands", command_cp },
	{ "convert", "print a Hercules configuration as domain XML", command_convert },
	{ "top", "show how the monitor's guests share the host", command_top },
	{ "plan", "simulate a load under the scheduler's policy", command_plan },
	{ "guest", NULL, command_guest },
};

int complain(const struct error *error, int status)
{
	fprintf(stderr, "zassist: %s\n", error->text);
	return status;
}

int refuse_arguments(int argc, char **argv, int next, struct error *error)
{
	if (next < argc)
		return fail(error, "unexpected argument '%s'; try `zassist %s --help`", argv[next],
			    argv[0]);
	return 0;
}

int finish_output(int status)
{
	struct error error;

	if (!fflush(stdout) && !ferror(stdout))
		return status;
	error_format(&error, "cannot write to standard output: %s", strerror(errno));
	return complain(&error, EXIT_FAILURE);
}

static void print_help(void)
{
	puts("Usage: zassist COMMAND [OPTION]...\n"
	     "       zassist --help | --version\n"
	     "Runs IBM mainframe guests.\n\n"
	     "Commands:");
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (commands[i].summary)
			printf("  %-8s %s\n", commands[i].name, commands[i].summary);
	}
	puts("\n`zassist COMMAND --help` lists a command's options.");
}

/* Otherwise a file that is opened later would become the console. */
static void fill_closed_descriptors(void)
{
	int fd;

	do
		fd = open("/dev/null", O_RDWR);
	while (fd >= 0 && fd <= STDERR_FILENO);
	if (fd >= 0)
		close(fd);
}

int main(int argc, char **argv)
{
	struct error error;

	fill_closed_descriptors();
	if (argc < 2) {
		error_format(&error, "no command given; try `zassist --help`");
		return complain(&error, EXIT_USAGE);
	}
	if (!strcmp(argv[1], "--help") || !strcmp(argv[1], "-h")) {
		print_help();
		return finish_output(EXIT_SUCCESS);
	}
	if (!strcmp(argv[1], "--version")) {
		printf("zassist %d.%d.%d\n", VERSION_MAJOR, VERSION_MINOR, VERSION_MICRO);
		return finish_output(EXIT_SUCCESS);
	}
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (!strcmp(argv[1], commands[i].name))
			return commands[i].run(argc - 1, argv + 1);
	}
	error_format(&error, "unknown command '%s'; try `zassist --help`", argv[1]);
	return complain(&error, EXIT_USAGE);
}
