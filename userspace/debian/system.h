/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The small Debian system in which `zassist exec` runs a program. */
#ifndef DEBIAN_SYSTEM_H
#define DEBIAN_SYSTEM_H

#include <limits.h>
#include <stdio.h>

#include "config/error.h"

struct debian_system {
	char folder[PATH_MAX];
	char kernel[PATH_MAX];
	char modules[PATH_MAX];
	char root[PATH_MAX];
};

/* Finds it in the user's cache, and first fetches it if it is not there. */
int debian_system_find(struct debian_system *system, struct error *error);

/* Packs an initrd for the script `init`. Returns a memfd. */
int debian_system_initrd(const struct debian_system *system, struct error *error);

/* Prints what tells this system and its initrd from any other. */
void debian_system_describe(const struct debian_system *system, FILE *out);

#endif
