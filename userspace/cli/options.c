// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <string.h>

#include "cli/cli.h"
#include "cli/options.h"

static const struct option *find_short(const struct option *options, int letter)
{
	const char *name = letter == 'h' ? "help" : "memory";

	while (options->name && strcmp(options->name, name) != 0)
		options++;
	return options;
}

int parse_options(const struct option_parser *parser, int argc, char **argv, int first,
		  struct error *error)
{
	for (optind = first; optind < argc;) {
		const char *word = argv[optind];
		int index = -1, letter = getopt_long(argc, argv, "+:hm:", parser->options, &index);
		int word_len = (int)(index < 0 ? 2 : strcspn(word, "="));
		const struct option *option;
		struct error cause;

		if (letter == -1)
			break;
		if (letter == ':')
			return fail(error, "%s needs a value", word);
		option = index < 0 ? find_short(parser->options, letter) : &parser->options[index];
		/* An abbreviation would stop working as soon as another option began like it. */
		if (letter == '?' || !option->name ||
		    (index >= 0 && (size_t)word_len != strlen(option->name) + 2))
			return fail(error, "unknown option '%s'; try `zassist %s --help`", word,
				    parser->command);
		if (!parser->take || !parser->take(parser->context, option, optarg, &cause))
			continue;
		if (!optarg)
			return fail(error, "%s: %s", word, cause.text);
		return fail(error, "%.*s '%.200s': %s", word_len, word, optarg, cause.text);
	}
	return optind;
}

int parse_options_and_file(const struct option_parser *parser, int argc, char **argv,
			   const char **path, struct error *error)
{
	int next = parse_options(parser, argc, argv, 1, error);

	*path = next >= 0 && next < argc ? argv[next] : NULL;
	if (*path)
		next = parse_options(parser, argc, argv, next + 1, error);
	return next < 0 ? -1 : refuse_arguments(argc, argv, next, error);
}
