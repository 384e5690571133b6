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

int find_state_folder(const char *given, char folder[PATH_MAX], struct error *error)
{
	static const struct {
		const char *variable, *rest;
	} defaults[] = {
		{ "ZASSIST_STATE", "" },
		{ "XDG_STATE_HOME", "/zassist" },
		{ "HOME", "/.local/state/zassist" },
	};
	char path[PATH_MAX], current[PATH_MAX] = "";
	const char *rest = "";

	if (given && !*given)
		return fail(error, "--state needs a folder");
	for (size_t i = 0; i < ARRAY_SIZE(defaults) && !(given && *given); i++) {
		given = getenv(defaults[i].variable);
		rest = defaults[i].rest;
	}
	if (!given || !*given)
		return fail(error, "HOME is not set; give a folder with --state");
	if (*given != '/' && !getcwd(current, sizeof(current)))
		return fail(error, "cannot find the current folder: %s", strerror(errno));
	if (snprintf(path, PATH_MAX, "%s%s%s%s", current, *current ? "/" : "", given, rest) >=
	    PATH_MAX)
		return fail(error, "the state folder's path is too long");
	if (!realpath(path, folder))
		memcpy(folder, path, PATH_MAX);
	return 0;
}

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
