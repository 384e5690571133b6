// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config/state_folder.h"
#include "config/values.h"

int find_state_folder(const char *given, char folder[PATH_MAX], struct error *error)
{
	static const struct {
		const char *variable, *rest;
	} defaults[] = {
		{ STATE_VARIABLE, "" },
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

int choose_state_folder(const char *given, struct error *error)
{
	char folder[PATH_MAX];

	if (find_state_folder(given, folder, error))
		return -1;
	return setenv(STATE_VARIABLE, folder, true) ? fail(error, "out of memory") : 0;
}

int make_folders(const char *path, struct error *error)
{
	char *copy = strdup(path);

	if (!copy)
		return fail(error, "out of memory");
	for (char *slash = copy; *slash && (slash = strchr(slash + 1, '/')); *slash = '/') {
		*slash = '\0';
		mkdir(copy, 0700);
	}
	free(copy);
	if (mkdir(path, 0700) && errno != EEXIST)
		return fail(error, "cannot create %s: %s", path, strerror(errno));
	return 0;
}
