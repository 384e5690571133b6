// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* zassist uri */
#include <stdio.h>
#include <stdlib.h>

#include "cli/cli.h"
#include "cli/state.h"

static const char usage[] = "Usage: zassist uri [--state DIR]\n"
			    "Prints the URI with which virsh and libvirt reach the monitor.\n"
			    "\n" STATE_OPTION_HELP;

int command_uri(int argc, char **argv)
{
	char folder[PATH_MAX];
	struct error error;
	bool help;
	int next = parse_state_options(argc, argv, folder, &help, &error);

	if (next < 0 || refuse_arguments(argc, argv, next, &error))
		return complain(&error, EXIT_USAGE);
	if (help)
		fputs(usage, stdout);
	else if (print_uri(folder, &error))
		return complain(&error, EXIT_USAGE);
	return finish_output(EXIT_SUCCESS);
}
