// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/options.h"
#include "cli/state.h"
#include "monitor/socket.h"

struct state_options {
	const char *given;
	bool help;
};

static int take_option(void *context, const struct option *option, const char *value,
		       struct error *error)
{
	struct state_options *taken = context;

	if (option->val == 'h')
		taken->help = true;
	else
		taken->given = value;
	return 0;
}

int parse_state_options(int argc, char **argv, char folder[PATH_MAX], bool *help,
			struct error *error)
{
	static const struct option options[] = {
		{ "help", no_argument, NULL, 'h' },
		{ "state", required_argument, NULL, 's' },
		{ 0 },
	};
	struct state_options taken = { 0 };
	struct option_parser parser = { argv[0], options, take_option, &taken };
	int next = parse_options(&parser, argc, argv, 1, error);

	*help = taken.help;
	return next < 0 || (!*help && find_state_folder(taken.given, folder, error)) ? -1 : next;
}

int print_uri(const char *folder, struct error *error)
{
	struct sockaddr_un address;

	if (socket_address(folder, LIBVIRT_SOCKET, &address, error))
		return -1;
	fputs("zassist+unix:///session?socket=", stdout);
	for (const unsigned char *c = (unsigned char *)address.sun_path; *c; c++)
		printf(isalnum(*c) || strchr("/-._~", *c) ? "%c" : "%%%02X", *c);
	putchar('\n');
	return 0;
}
