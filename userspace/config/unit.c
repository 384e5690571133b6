// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <arpa/inet.h>
#include <ctype.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/unit.h"

/* clang-format off */
static const struct unit_type types[] = {
	{ "2305", UNIT_CKD, 0x2305, false },
	{ "2311", UNIT_CKD, 0x2311, false },
	{ "2314", UNIT_CKD, 0x2314, false },
	{ "3330", UNIT_CKD, 0x3330, false },
	{ "3340", UNIT_CKD, 0x3340, false },
	{ "3350", UNIT_CKD, 0x3350, false },
	{ "3375", UNIT_CKD, 0x3375, false },
	{ "3380", UNIT_CKD, 0x3380, false },
	{ "3390", UNIT_CKD, 0x3390, false },
	{ "0671", UNIT_FBA, 0x0671, false },
	{ "3310", UNIT_FBA, 0x3310, false },
	{ "3370", UNIT_FBA, 0x3370, false },
	{ "9313", UNIT_FBA, 0x9313, false },
	{ "9332", UNIT_FBA, 0x9332, false },
	{ "9335", UNIT_FBA, 0x9335, false },
	{ "9336", UNIT_FBA, 0x9336, false },
	{ "3410", UNIT_TAPE, 0x3410, false },
	{ "3420", UNIT_TAPE, 0x3420, false },
	{ "3480", UNIT_TAPE, 0x3480, false },
	{ "3490", UNIT_TAPE, 0x3490, false },
	{ "1442", UNIT_READER, 0x1442, false },
	{ "2501", UNIT_READER, 0x2501, false },
	{ "2540", UNIT_READER, 0x2540, false },
	{ "2540R", UNIT_READER, 0x2540, false },
	{ "3505", UNIT_READER, 0x3505, false },
	{ "2540P", UNIT_PUNCH, 0x2540, false },
	{ "3525", UNIT_PUNCH, 0x3525, false },
	{ "1403", UNIT_PRINTER, 0x1403, false },
	{ "3203", UNIT_PRINTER, 0x3203, false },
	{ "3211", UNIT_PRINTER, 0x3211, false },
	{ "1052", UNIT_TYPEWRITER, 0x1052, false },
	{ "3215", UNIT_TYPEWRITER, 0x3215, false },
	{ "1052-C", UNIT_TYPEWRITER, 0x1052, true },
	{ "3215-C", UNIT_TYPEWRITER, 0x3215, true },
	{ "3270", UNIT_DISPLAY, 0x3270, false },
	{ "3287", UNIT_DISPLAY, 0x3287, false },
};
/* clang-format on */

#define CKD (1 << UNIT_CKD)
#define DISK (CKD | 1 << UNIT_FBA)
#define TAPE (1 << UNIT_TAPE)
#define READER (1 << UNIT_READER)
#define PUNCH (1 << UNIT_PUNCH)
#define PRINTER (1 << UNIT_PRINTER)
#define TYPEWRITER (1 << UNIT_TYPEWRITER)
#define TERMINAL (TYPEWRITER | 1 << UNIT_DISPLAY)

enum value {
	FLAG,
	IGNORED, /* it tunes Hercules, with or without a value */
	STRING,
	NUMBER, /* times @amount, unless it has a suffix of its own */
	CONSTANT,
	LINES,
	CHANNELS,
};

#define FIELD(name) offsetof(struct unit_options, name)

static const struct keyword {
	const char *names;
	unsigned int classes;
	enum value value;
	unsigned int amount;
	size_t field;
} keywords[] = {
	{ "ro readonly rdonly noring", DISK | TAPE, FLAG, UNIT_READ_ONLY, 0 },
	{ "rw ring", TAPE, FLAG, UNIT_WRITABLE, 0 },
	{ "fakewrite fakewrt fw", CKD, FLAG, UNIT_FAKE_WRITES, 0 },
	{ "sf", DISK, STRING, 0, FIELD(shadow) },
	{ "cu", DISK, STRING, 0, FIELD(control_unit) },
	{ "syncio syio nosyncio nosyio lazywrite nolazywrite fulltrackio fulltrkio ftio "
	  "nofulltrackio nofulltrkio noftio ser",
	  DISK, IGNORED, 0, 0 },
	{ "compress idrc", TAPE, NUMBER, 1, FIELD(compress) },
	{ "awstape", TAPE, CONSTANT, 0, FIELD(compress) },
	{ "method", TAPE, NUMBER, 1, FIELD(method) },
	{ "level", TAPE, NUMBER, 1, FIELD(level) },
	{ "chunksize", TAPE, NUMBER, 1, FIELD(chunk_size) },
	{ "maxsize", TAPE, NUMBER, 1, FIELD(max_size) },
	{ "maxsizek", TAPE, NUMBER, KIB, FIELD(max_size) },
	{ "maxsizem", TAPE, NUMBER, MIB, FIELD(max_size) },
	{ "eotmargin", TAPE, NUMBER, 1, FIELD(end_margin) },
	{ "strictsize deonirq noautomount", TAPE, IGNORED, 0, 0 },
	{ "ascii", READER | PUNCH, FLAG, UNIT_TEXT, 0 },
	{ "ebcdic", READER | PUNCH, FLAG, UNIT_EBCDIC, 0 },
	{ "trunc", READER, FLAG, UNIT_CUT_LINES, 0 },
	{ "autopad", READER, FLAG, UNIT_PAD, 0 },
	{ "eof", READER, FLAG, UNIT_END_OF_FILE, 0 },
	{ "intrq", READER, FLAG, UNIT_INTERVENTION, 0 },
	{ "multifile", READER, FLAG, UNIT_JOIN_FILES, 0 },
	{ "sockdev", READER | PUNCH | PRINTER, FLAG, UNIT_SOCKET, 0 },
	{ "spooled", READER | PUNCH | PRINTER, FLAG, UNIT_SPOOLED, 0 },
	{ "crlf", PUNCH | PRINTER, FLAG, UNIT_CRLF, 0 },
	{ "noclear append", PUNCH | PRINTER, FLAG, UNIT_APPEND, 0 },
	{ "nofcbcheck", PRINTER, FLAG, UNIT_ANY_CHANNEL, 0 },
	{ "print", PRINTER, FLAG, UNIT_OVERPRINT, 0 },
	{ "lpp", PRINTER, LINES, 0, 0 },
	{ "fcb", PRINTER, CHANNELS, 0, 0 },
	{ "fcbcheck browse lpi index optbrowse optprint", PRINTER, IGNORED, 0, 0 },
	{ "noprompt", TYPEWRITER, FLAG, UNIT_NO_PROMPT, 0 },
	{ "codepage", READER | PUNCH | PRINTER | TYPEWRITER, STRING, 0, FIELD(codepage) },
};

/* clang-format off */
static const struct form usual_form = {
	66,
	{ [1] = 1, [7] = 2, [13] = 3, [19] = 4, [25] = 5, [31] = 6, [37] = 7, [43] = 8, [63] = 9,
	  [49] = 10, [55] = 11, [61] = 12 },
};
/* clang-format on */

bool is_among(const char *word, size_t len, const char *names)
{
	while (*names) {
		size_t name_len = strcspn(names, " ");

		if (name_len == len && !strncasecmp(word, names, len))
			return true;
		names += name_len + (names[name_len] == ' ');
	}
	return false;
}

const struct unit_type *unit_find_type(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
		if (!strcasecmp(name, types[i].name))
			return &types[i];
	}
	return NULL;
}

static const struct keyword *find_keyword(const char *word, enum unit_class class)
{
	for (size_t i = 0; i < ARRAY_SIZE(keywords); i++) {
		if (keywords[i].classes & 1 << class &&
		    is_among(word, strcspn(word, "="), keywords[i].names))
			return &keywords[i];
	}
	return NULL;
}

static bool parse_amount(const char *text, uint64_t scale, uint64_t *value)
{
	static const char suffixes[] = "KMGT";
	const char *suffix;

	if (!scan_number(&text, 10, value))
		return false;
	suffix = *text ? strchr(suffixes, toupper((unsigned char)*text)) : NULL;
	if (suffix) {
		scale = KIB << 10 * (suffix - suffixes);
		text++;
	}
	return !*text && !__builtin_mul_overflow(*value, scale, value);
}

/* The lines of channels 1 to 12 in turn, or pairs of LINE:CHANNEL. */
static bool parse_channels(const char *text, struct form *form)
{
	uint64_t line, channel = 0;

	memset(form->channels, 0, sizeof(form->channels));
	for (;; text++) {
		channel++;
		if (!scan_number(&text, 10, &line) ||
		    (*text == ':' && (text++, !scan_number(&text, 10, &channel))) ||
		    line > FORM_MAX_LINES || !channel || channel > FORM_CHANNELS)
			return false;
		form->channels[line] = channel;
		if (*text != ',')
			return !*text;
	}
}

static bool take_keyword(struct unit_options *options, const struct keyword *keyword,
			 const char *value)
{
	void *field = (char *)options + keyword->field;
	uint64_t number = 1;

	switch (keyword->value) {
	case FLAG:
		if (value && (!parse_amount(value, 1, &number) || number > 1))
			return false;
		options->flags |= number ? keyword->amount : 0;
		return true;
	case IGNORED:
		return true;
	case STRING:
		*(const char **)field = value;
		return value && *value;
	case NUMBER:
		return value && parse_amount(value, keyword->amount, field);
	case CONSTANT:
		*(uint64_t *)field = keyword->amount;
		return !value;
	case LINES:
		if (!value || !parse_amount(value, 1, &number))
			return false;
		options->form.lines = number;
		return number && number <= FORM_MAX_LINES;
	case CHANNELS:
		return value && parse_channels(value, &options->form);
	}
	return false;
}

/* The @place'th argument, from 0, of those that are no keyword. */
static bool take_plain(struct unit_options *options, unsigned int place, const char *word)
{
	enum unit_class class = options->type->class;

	if (1 << class & TERMINAL) {
		if (!place && (options->type->integrated || strcmp(word, "*")))
			options->group = word;
		if (place == 1)
			options->client_mask.s_addr = INADDR_BROADCAST;
		return !place || (place <= 2 &&
				  inet_pton(AF_INET, word,
					    place == 1 ? &options->client : &options->client_mask));
	}
	if (class == UNIT_FBA && (place == 1 || place == 2))
		return !strcmp(word, "*") ||
		       parse_amount(word, 1,
				    place == 1 ? &options->first_block : &options->nr_blocks);
	if (place && class != UNIT_READER)
		return false;
	if (strcmp(word, "*"))
		options->files[options->nr_files++] = word;
	return true;
}

/* After 'spooled', a word that is no keyword is not a file but one of the spool's settings. */
static int take_spooling(struct unit_options *options, const char *word, struct error *error)
{
	bool reads = options->type->class == UNIT_READER;
	const char *value = strchr(word, '=');
	char key[101];

	snprintf(key, sizeof(key), "%.*s", (int)strcspn(word, "="), word);
	return spool_setting_parse(&options->spooling,
				   reads ? SPOOL_READER_KEYS : SPOOL_OUTPUT_KEYS, key,
				   value ? value + 1 : NULL, error);
}

static int check_options(const struct unit_options *options, struct error *error)
{
	unsigned int class = 1 << options->type->class, flags = options->flags;
	const char *file = options->files[0];

	if (!file && (class & DISK || flags & UNIT_SOCKET))
		return fail(error, "a %s needs %s", options->type->name,
			    class & DISK ? "an image file" : "an address with 'sockdev'");
	if (flags & UNIT_SPOOLED && (file || flags & (UNIT_SOCKET | UNIT_TEXT | UNIT_INTERVENTION)))
		return fail(error,
			    "'spooled' follows '*', and excludes 'sockdev', 'ascii' and 'intrq'");
	if (flags & UNIT_SOCKET && options->nr_files > 1)
		return fail(error, "'sockdev' takes one address");
	if (flags & UNIT_TEXT && flags & UNIT_EBCDIC)
		return fail(error, "'ascii' and 'ebcdic' exclude each other");
	if (flags & UNIT_END_OF_FILE && flags & UNIT_INTERVENTION)
		return fail(error, "'eof' and 'intrq' exclude each other");
	if (file && class & PRINTER && *file == '|')
		return fail(error, "a printer cannot run a command; use a file or 'sockdev'");
	if (file && class & TAPE && *file == '@')
		return fail(error, "there is no automatic loader; mount each tape with devinit");
	if (options->method != UNIT_UNSET && options->method != 1 && options->method != 2)
		return fail(error, "the method is 1 for zlib or 2 for bzip2");
	if (options->chunk_size != UNIT_UNSET &&
	    (options->chunk_size < 4096 || options->chunk_size > UINT16_MAX))
		return fail(error, "the chunk size is from 4096 to %d", UINT16_MAX);
	return 0;
}

int unit_parse(const struct unit_config *unit, struct unit_options *options, struct error *error)
{
	const struct unit_type *type = unit_find_type(unit->type);
	unsigned int place = 0;

	if (!type)
		return fail(error, "there is no device type '%s'", unit->type);
	*options = (struct unit_options){
		.type = type,
		.compress = UNIT_UNSET,
		.method = UNIT_UNSET,
		.level = UNIT_UNSET,
		.chunk_size = UNIT_UNSET,
		.end_margin = UNIT_UNSET,
		.form = usual_form,
	};
	for (unsigned int i = 0; i < unit->nr_arguments; i++) {
		const char *word = unit->arguments[i], *value = strchr(word, '=');
		const struct keyword *keyword = find_keyword(word, type->class);

		/* The first argument is a file, even one with the name of a keyword. */
		if (!i && !(1 << type->class & TERMINAL))
			keyword = NULL;
		if (keyword && !take_keyword(options, keyword, value ? value + 1 : NULL))
			return fail(error, "'%s' has a missing or bad value", word);
		if (!keyword && options->flags & UNIT_SPOOLED) {
			if (take_spooling(options, word, error))
				return -1;
		} else if (!keyword && place == UNIT_MAX_FILES) {
			return fail(error, "a reader takes at most %d files", UNIT_MAX_FILES);
		} else if (!keyword && !take_plain(options, place++, word)) {
			return fail(error, "a %s does not take the argument '%s'", type->name,
				    word);
		}
	}
	return check_options(options, error);
}

/* Where in @word a file's name begins, or NULL. */
static const char *file_within(const struct unit_options *options, const char *word)
{
	const char *value = strchr(word, '=');

	for (unsigned int i = 0; i < options->nr_files; i++) {
		if (options->files[i] == word)
			return options->flags & UNIT_SOCKET && !strchr(word, '/') ? NULL : word;
	}
	return value && options->shadow == value + 1 ? options->shadow : NULL;
}

int unit_resolve_files(struct unit_config *unit, const char *folder, struct error *error)
{
	struct unit_options options;

	if (unit_parse(unit, &options, error))
		return -1;
	for (unsigned int i = 0; i < unit->nr_arguments; i++) {
		char *word = unit->arguments[i], *whole;
		const char *file = file_within(&options, word);

		if (!file || *file == '/')
			continue;
		if (asprintf(&whole, "%.*s%s/%s", (int)(file - word), word, folder, file) < 0)
			return fail(error, "out of memory");
		unit->arguments[i] = whole;
		free(word);
	}
	return 0;
}
