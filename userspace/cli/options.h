/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A command's options. */
#ifndef CLI_OPTIONS_H
#define CLI_OPTIONS_H

#include <getopt.h>

#include "config/error.h"

struct option_parser {
	const char *command;
	const struct option *options; /* -h and -m are --help and --memory */
	/* Its message need not name the option. Without it, options are only checked. */
	int (*take)(void *context, const struct option *option, const char *value,
		    struct error *error);
	void *context;
};

/* Takes options from argv[@first] on. Returns the index of the first word that is none, or -1. */
int parse_options(const struct option_parser *parser, int argc, char **argv, int first,
		  struct error *error);

/* Takes options on either side of a file, which it sets *@path to; or NULL if there is none. */
int parse_options_and_file(const struct option_parser *parser, int argc, char **argv,
			   const char **path, struct error *error);

#endif
