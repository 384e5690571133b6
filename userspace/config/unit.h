/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The types of units, and their arguments, which are those of Hercules' device statements. */
#ifndef CONFIG_UNIT_H
#define CONFIG_UNIT_H

#include "config/device.h"
#include "config/spooling.h"

#define UNIT_MAX_FILES 64
#define FORM_MAX_LINES 255
#define FORM_CHANNELS 12

enum unit_class {
	UNIT_CKD,
	UNIT_FBA,
	UNIT_TAPE,
	UNIT_READER,
	UNIT_PUNCH,
	UNIT_PRINTER,
	UNIT_TYPEWRITER,
	UNIT_DISPLAY,
};

struct unit_type {
	const char *name;
	enum unit_class class;
	uint16_t model; /* the name's digits */
	bool integrated; /* a typewriter that is on standard input and output */
};

/* Whether @len bytes of @word are one of the blank-separated @names, in any letter case. */
bool is_among(const char *word, size_t len, const char *names);

/* NULL if there is no such type. */
const struct unit_type *unit_find_type(const char *name);

enum unit_flag {
	UNIT_READ_ONLY = 1 << 0,
	UNIT_WRITABLE = 1 << 1,
	UNIT_FAKE_WRITES = 1 << 2,
	UNIT_TEXT = 1 << 3,
	UNIT_EBCDIC = 1 << 4,
	UNIT_CUT_LINES = 1 << 5,
	UNIT_PAD = 1 << 6,
	UNIT_END_OF_FILE = 1 << 7,
	UNIT_INTERVENTION = 1 << 8,
	UNIT_JOIN_FILES = 1 << 9,
	UNIT_SOCKET = 1 << 10,
	UNIT_CRLF = 1 << 11,
	UNIT_APPEND = 1 << 12,
	UNIT_ANY_CHANNEL = 1 << 13,
	UNIT_OVERPRINT = 1 << 14,
	UNIT_NO_PROMPT = 1 << 15,
	UNIT_SPOOLED = 1 << 16,
};

/* A printer's forms-control buffer. */
struct form {
	unsigned int lines;
	uint8_t channels[FORM_MAX_LINES + 1]; /* by line, from 1; 0 for none */
};

#define UNIT_UNSET UINT64_MAX

/* Its strings are those of the arguments. */
struct unit_options {
	const struct unit_type *type;
	const char *files[UNIT_MAX_FILES];
	unsigned int nr_files;
	unsigned int flags;
	const char *codepage;

	const char *shadow;
	const char *control_unit;
	uint64_t first_block, nr_blocks;

	uint64_t compress, method, level, chunk_size; /* or UNIT_UNSET */
	uint64_t max_size, end_margin;

	struct form form;
	struct spool_settings spooling;

	const char *group; /* a terminal's; or an integrated typewriter's prefix */
	struct in_addr client, client_mask;
};

int unit_parse(const struct unit_config *unit, struct unit_options *options, struct error *error);

/* Puts @folder before each relative file name among the arguments. */
int unit_resolve_files(struct unit_config *unit, const char *folder, struct error *error);

#endif
