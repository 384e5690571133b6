/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the commands that use a monitor's state folder share. */
#ifndef CLI_STATE_H
#define CLI_STATE_H

#include <limits.h>
#include <stdbool.h>

#include "config/state_folder.h"

#define STATE_OPTION_HELP                                                                \
	"  --state DIR          the monitor's folder (default $ZASSIST_STATE, or else\n" \
	"                       $XDG_STATE_HOME/zassist or ~/.local/state/zassist)\n"

/* For a command with just --state and --help. Returns the index of the first other word, or -1. */
int parse_state_options(int argc, char **argv, char folder[PATH_MAX], bool *help,
			struct error *error);

/* Prints libvirt's URI for the monitor as a line on standard output. */
int print_uri(const char *folder, struct error *error);

#endif
