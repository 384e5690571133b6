// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* zassist guest FOLDER: one guest's process, which the monitor starts. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/cli.h"
#include "machine/confine/confine.h"
#include "machine/process/process.h"

int command_guest(int argc, char **argv)
{
	struct error error;

	if (argc == 2 && !strcmp(argv[1], "--help")) {
		puts("Usage: zassist guest FOLDER\n"
		     "Is one guest's process. Only the monitor runs it; try `zassist run`.");
		return finish_output(EXIT_SUCCESS);
	}
	if (argc != 2) {
		error_format(&error,
			     "`zassist guest` is for the monitor to run; try `zassist run`");
		return complain(&error, EXIT_USAGE);
	}
	if (confine(NULL, &error) || process_run(argv[1], &error))
		return complain(&error, EXIT_FAILURE);
	return EXIT_SUCCESS;
}
