/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The syntax of policy and model files. A statement is a kind, perhaps a name, and KEY=VALUE
 * fields; a line that begins with a field continues the statement before it. The first statement
 * is "version 1". Letter case never matters.
 */
#ifndef SCHED_SCRIPT_H
#define SCHED_SCRIPT_H

#include <stddef.h>

#include "config/values.h"

#define SCRIPT_VERSION "1"
#define SCRIPT_MAX_SIZE MIB
#define SCRIPT_NAME_SIZE 64
#define SCRIPT_MAX_FIELDS 32
#define SCRIPT_NAME_LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-/"

/* Times are nanoseconds. */
#define MILLISECOND 1000000ULL
#define SECOND (1000 * MILLISECOND)
#define HOUR (3600 * SECOND)
#define NEVER UINT64_MAX

struct field {
	char *key, *value;
	unsigned int line; /* 0 if script_set() gave it */
};

struct statement {
	struct statement *next;
	const char *source;
	unsigned int line;
	char kind[SCRIPT_NAME_SIZE];
	char name[SCRIPT_NAME_SIZE]; /* or empty */
	unsigned int nr_fields;
	struct field fields[SCRIPT_MAX_FIELDS];
};

struct script {
	struct statement *first, *last;
};

/* Both append to @script, which starts as zeros, and refer to @source or @path from then on. */
int script_parse(struct script *script, const char *text, size_t len, const char *source,
		 struct error *error);
int script_load(struct script *script, const char *path, struct error *error);
void script_free(struct script *script);

/* @address is KIND.NAME.KEY, or KIND.KEY for every statement of that kind. */
int script_set(struct script *script, const char *address, const char *value, struct error *error);

bool statement_is(const struct statement *statement, const char *kind);
unsigned int script_count(const struct script *script, const char *kind);

void statement_complain(const struct statement *statement, struct error *error, const char *format,
			...) __attribute__((format(printf, 3, 4)));
#define statement_fail(...) (statement_complain(__VA_ARGS__), -1)

enum value_type {
	VALUE_COUNT, /* unsigned int */
	VALUE_REAL, /* double */
	VALUE_TIME, /* uint64_t, with its limits in seconds */
	VALUE_TIME_OR_NEVER,
	VALUE_SIZE, /* uint64_t */
	VALUE_FLAG, /* bool */
	VALUE_TEXT, /* const char *, which the statement owns */
};

struct key {
	const char *name;
	enum value_type type;
	void *value; /* keeps its default if the field is left out */
	double least, most;
	bool required;
};

/* @keys ends with zeros. Any other key is refused. */
int statement_read(const struct statement *statement, const struct key *keys, struct error *error);

/* Reads a decimal number that is not negative, and steps *@text past it. */
bool scan_real(const char **text, double *value);

#endif
