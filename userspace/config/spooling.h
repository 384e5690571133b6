/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What a definition or a command says of a spooled device, or of a spool file. */
#ifndef CONFIG_SPOOLING_H
#define CONFIG_SPOOLING_H

#include "config/values.h"

#define SPOOL_OWNER_SIZE 256
#define SPOOL_NAME_SIZE 64
#define SPOOL_ANY_CLASS '*'
#define SPOOL_MAX_COPIES 255
#define SPOOL_MAX_CLOSE_AFTER 86400

#define SPOOL_USUAL_QUOTA (256 * MIB)
#define SPOOL_MIN_QUOTA (16 * KIB)

/* The first two hold card images, and the printer's holds text. */
enum spool_queue {
	SPOOL_READER,
	SPOOL_PUNCH,
	SPOOL_PRINTER,
};

extern const char *const spool_queue_names[];

/* Takes VM/370's short forms too. -1 if @word names none. */
int spool_find_queue(const char *word);

/* A bit for each setting. */
enum spool_key {
	SPOOL_CLASS = 1 << 0,
	SPOOL_HOLD = 1 << 1,
	SPOOL_COPIES = 1 << 2,
	SPOOL_NAME = 1 << 3,
	SPOOL_TO = 1 << 4,
	SPOOL_CONTINUOUS = 1 << 5,
	SPOOL_CLOSE_AFTER = 1 << 6,
	SPOOL_CLASS_MAY_BE_ANY = 1 << 7,
};

#define SPOOL_FILE_KEYS (SPOOL_CLASS | SPOOL_HOLD | SPOOL_COPIES | SPOOL_NAME)
#define SPOOL_OUTPUT_KEYS (SPOOL_FILE_KEYS | SPOOL_TO | SPOOL_CONTINUOUS | SPOOL_CLOSE_AFTER)
#define SPOOL_READER_KEYS (SPOOL_CLASS | SPOOL_CLASS_MAY_BE_ANY | SPOOL_HOLD | SPOOL_CONTINUOUS)

struct spool_settings {
	unsigned int given; /* the keys that have been set; the others' fields mean nothing */
	char class;
	bool hold;
	bool continuous;
	unsigned int copies;
	unsigned int close_after; /* seconds without output, or 0 */
	char name[SPOOL_NAME_SIZE];
	char to[SPOOL_OWNER_SIZE]; /* empty for the guest itself */
};

/* Whether a command has a value after @word. */
bool spool_setting_has_value(const char *word);
/* Sets one of @keys from its word, and from its value, which may be NULL. */
int spool_setting_parse(struct spool_settings *settings, unsigned int keys, const char *word,
			const char *value, struct error *error);
/* Copies those that @from has been given. */
void spool_settings_merge(struct spool_settings *settings, const struct spool_settings *from);

/* Cuts @text short at a whole character, and replaces its controls. */
void spool_make_name(char name[SPOOL_NAME_SIZE], const char *text);

#endif
