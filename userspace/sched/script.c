// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/text.h"
#include "sched/script.h"

#define SPACE " \t\f"
#define MAX_STATEMENTS 20000
#define MAX_TIME (10000 * HOUR)

bool statement_is(const struct statement *statement, const char *kind)
{
	return !strcasecmp(statement->kind, kind);
}

unsigned int script_count(const struct script *script, const char *kind)
{
	unsigned int count = 0;

	for (const struct statement *each = script->first; each; each = each->next)
		count += statement_is(each, kind);
	return count;
}

void statement_complain(const struct statement *statement, struct error *error, const char *format,
			...)
{
	struct error cause;
	va_list args;

	va_start(args, format);
	vsnprintf(cause.text, sizeof(cause.text), format, args);
	va_end(args);
	error_format(error, "%s:%u: %s", statement->source, statement->line, cause.text);
}

static int find_field(const struct statement *statement, const char *key)
{
	for (unsigned int i = 0; i < statement->nr_fields; i++) {
		if (!strcasecmp(statement->fields[i].key, key))
			return (int)i;
	}
	return -1;
}

static int set_field(struct statement *statement, const char *key, const char *value,
		     unsigned int line, struct error *error)
{
	int index = find_field(statement, key);
	struct field *field;

	if (index >= 0 && line)
		return fail(error, "'%.60s' is given twice", key);
	if (index < 0 && statement->nr_fields == SCRIPT_MAX_FIELDS)
		return fail(error, "a statement has at most %d fields", SCRIPT_MAX_FIELDS);
	field = &statement->fields[index < 0 ? statement->nr_fields++ : (unsigned int)index];
	field->line = line;
	return copy_string(&field->key, key, error) ?: copy_string(&field->value, value, error);
}

static int copy_name(char name[SCRIPT_NAME_SIZE], const char *word, struct error *error)
{
	size_t len = strlen(word);

	if (len >= SCRIPT_NAME_SIZE || word[strspn(word, SCRIPT_NAME_LETTERS)])
		return fail(error, "'%.80s' is not a name of up to %d letters, digits and _-/",
			    word, SCRIPT_NAME_SIZE - 1);
	memcpy(name, word, len + 1);
	return 0;
}

struct parser {
	struct script *script;
	const char *source;
	unsigned int line;
	unsigned int nr_statements; /* with the version */
};

static int begin_statement(struct parser *parser, const char *kind, struct error *error)
{
	struct script *script = parser->script;
	struct statement *statement;

	if (parser->nr_statements++ == MAX_STATEMENTS)
		return fail(error, "a file has at most %d statements", MAX_STATEMENTS);
	statement = calloc(1, sizeof(*statement));
	if (!statement)
		return fail(error, "out of memory");
	*(script->last ? &script->last->next : &script->first) = statement;
	script->last = statement;
	statement->source = parser->source;
	statement->line = parser->line;
	return copy_name(statement->kind, kind, error);
}

static int parse_version(struct parser *parser, const char *word, char **rest, struct error *error)
{
	const char *number = strtok_r(NULL, SPACE, rest);

	if (strcasecmp(word, "version") != 0 || !number || strtok_r(NULL, SPACE, rest))
		return fail(error, "the file must begin with 'version " SCRIPT_VERSION "'");
	if (strcmp(number, SCRIPT_VERSION) != 0)
		return fail(error, "this zassist reads version " SCRIPT_VERSION ", not %.20s",
			    number);
	parser->nr_statements++;
	return 0;
}

/* Drops the blanks before and after each equals sign and comma. */
static void close_gaps(char *line)
{
	char *to = line;

	for (const char *from = line; *from; from++) {
		size_t gap = strspn(from, SPACE);

		if (from[gap] == '=' || from[gap] == ',') {
			*to++ = from[gap];
			from += gap + strspn(from + gap + 1, SPACE);
		} else {
			*to++ = *from;
			from += gap ? gap - 1 : 0;
		}
	}
	*to = '\0';
}

static int parse_line(struct parser *parser, char *line, struct error *error)
{
	char *rest, *word;

	line[strcspn(line, "#")] = '\0';
	close_gaps(line);
	word = strtok_r(line, SPACE, &rest);
	if (!word)
		return 0;
	if (!parser->nr_statements)
		return parse_version(parser, word, &rest, error);
	if (!strchr(word, '=')) {
		if (begin_statement(parser, word, error))
			return -1;
		word = strtok_r(NULL, SPACE, &rest);
		if (word && !strchr(word, '=')) {
			if (copy_name(parser->script->last->name, word, error))
				return -1;
			word = strtok_r(NULL, SPACE, &rest);
		}
	} else if (parser->nr_statements == 1) {
		return fail(error, "'%.80s' belongs to no statement", word);
	}
	for (; word; word = strtok_r(NULL, SPACE, &rest)) {
		char *equals = strchr(word, '=');

		if (!equals || equals == word || !equals[1] || strchr(equals + 1, '='))
			return fail(error, "expected KEY=VALUE, as in slice=50ms, at '%.80s'",
				    word);
		*equals = '\0';
		if (set_field(parser->script->last, word, equals + 1, parser->line, error))
			return -1;
	}
	return 0;
}

int script_parse(struct script *script, const char *text, size_t len, const char *source,
		 struct error *error)
{
	struct parser parser = { script, source, 0, 0 };
	struct error cause;
	char *copy, *rest;
	int result = 0;

	rest = copy = calloc(1, len + 1);
	if (!copy)
		return fail(error, "out of memory");
	if (text_tidy(memcpy(copy, text, len), len, &cause)) {
		free(copy);
		return fail(error, "%s: %s", source, cause.text);
	}
	while (rest && !result) {
		parser.line++;
		result = parse_line(&parser, strsep(&rest, "\n"), &cause);
	}
	free(copy);
	if (result)
		return fail(error, "%s:%u: %s", source, parser.line, cause.text);
	return parser.nr_statements ? 0 : fail(error, "%s:1: the file is empty", source);
}

int script_load(struct script *script, const char *path, struct error *error)
{
	char *text;
	ssize_t len = text_read(AT_FDCWD, path, SCRIPT_MAX_SIZE, &text);
	int result;

	if (len == -EFBIG)
		return fail(error, "%s: larger than %llu KiB", path, SCRIPT_MAX_SIZE / KIB);
	if (len < 0)
		return fail(error, "%s: %s", path, strerror((int)-len));
	result = script_parse(script, text, len, path, error);
	free(text);
	return result;
}

void script_free(struct script *script)
{
	while (script->first) {
		struct statement *statement = script->first;

		for (unsigned int i = 0; i < statement->nr_fields; i++) {
			free(statement->fields[i].key);
			free(statement->fields[i].value);
		}
		script->first = statement->next;
		free(statement);
	}
	script->last = NULL;
}

int script_set(struct script *script, const char *address, const char *value, struct error *error)
{
	char kind[3 * SCRIPT_NAME_SIZE], *name, *key;
	bool found = false;

	snprintf(kind, sizeof(kind), "%s", address);
	key = strrchr(kind, '.');
	if (!key)
		return fail(error, "'%s' is neither KIND.NAME.KEY nor KIND.KEY", kind);
	*key++ = '\0';
	name = strchr(kind, '.');
	if (name)
		*name++ = '\0';
	for (struct statement *each = script->first; each; each = each->next) {
		if (!statement_is(each, kind) || (name && strcasecmp(each->name, name) != 0))
			continue;
		if (set_field(each, key, value, 0, error))
			return -1;
		found = true;
	}
	return found ? 0 :
		       fail(error, "%.200s: there is no statement '%s%s%s'", address, kind,
			    name ? " " : "", name ?: "");
}

bool scan_real(const char **text, double *value)
{
	char *end;

	/* strtod() would also take signs, exponents, hexadecimal and "nan". */
	*value = strtod(*text, &end);
	if (end == *text || end != *text + strspn(*text, "0123456789."))
		return false;
	*text = end;
	return true;
}

/* A number and a unit: us, ms, s, min or h. */
static int parse_time(const char *text, uint64_t *time, struct error *error)
{
	static const struct {
		const char *name;
		uint64_t size;
	} units[] = { { "us", MILLISECOND / 1000 },
		      { "ms", MILLISECOND },
		      { "s", SECOND },
		      { "min", 60 * SECOND },
		      { "h", HOUR } };
	double count;
	bool is_number = scan_real(&text, &count);

	for (size_t i = 0; is_number && i < ARRAY_SIZE(units); i++) {
		if (strcasecmp(text, units[i].name) != 0 && (*text || count))
			continue;
		if (count * units[i].size > MAX_TIME)
			return fail(error, "a time is at most %lluh", MAX_TIME / HOUR);
		*time = (uint64_t)llround(count * units[i].size);
		return 0;
	}
	return fail(error, "expected a time, such as 500us, 50ms, 1.5s, 5min or 10h");
}

static int read_time(const struct key *key, const char *text, struct error *error)
{
	uint64_t *time = key->value;

	if (key->type == VALUE_TIME_OR_NEVER && !strcasecmp(text, "never")) {
		*time = NEVER;
		return 0;
	}
	if (parse_time(text, time, error))
		return -1;
	if ((double)*time / SECOND < key->least || (double)*time / SECOND > key->most)
		return fail(error, "expected %gs to %.0fs", key->least, key->most);
	return 0;
}

static int read_number(const struct key *key, const char *text, struct error *error)
{
	bool whole = key->type == VALUE_COUNT;
	double number;

	if ((whole && strchr(text, '.')) || !scan_real(&text, &number) || *text ||
	    number < key->least || number > key->most)
		return fail(error, "expected a %snumber from %.10g to %.10g", whole ? "whole " : "",
			    key->least, key->most);
	if (whole)
		*(unsigned int *)key->value = (unsigned int)number;
	else
		*(double *)key->value = number;
	return 0;
}

static int read_value(const struct key *key, const char *text, struct error *error)
{
	static const char *const flags[] = { "no", "yes", NULL };
	int choice;

	switch (key->type) {
	case VALUE_COUNT:
	case VALUE_REAL:
		return read_number(key, text, error);
	case VALUE_TIME:
	case VALUE_TIME_OR_NEVER:
		return read_time(key, text, error);
	case VALUE_SIZE:
		if (parse_size(text, key->value, error))
			return -1;
		if (*(uint64_t *)key->value < key->least || *(uint64_t *)key->value > key->most)
			return fail(error, "expected %.0fK to %.0fG", key->least / KIB,
				    key->most / MIB / KIB);
		return 0;
	case VALUE_FLAG:
		choice = parse_choice(text, flags, error);
		*(bool *)key->value = choice > 0;
		return choice < 0 ? -1 : 0;
	default:
		*(const char **)key->value = text;
		return 0;
	}
}

static int read_field(const struct field *field, const struct key *keys, struct error *error)
{
	const char *names[SCRIPT_MAX_FIELDS + 1] = { 0 };
	int index;

	for (int i = 0; keys[i].name; i++)
		names[i] = keys[i].name;
	index = parse_choice(field->key, names, error);
	return index < 0 ? -1 : read_value(&keys[index], field->value, error);
}

int statement_read(const struct statement *statement, const struct key *keys, struct error *error)
{
	for (unsigned int i = 0; i < statement->nr_fields; i++) {
		const struct field *field = &statement->fields[i];
		struct error cause;

		if (read_field(field, keys, &cause))
			return fail(error, "%s:%u: %.60s=%.100s%s: %s", statement->source,
				    field->line ?: statement->line, field->key, field->value,
				    field->line ? "" : ", from the command line", cause.text);
	}
	for (; keys->name; keys++) {
		if (keys->required && find_field(statement, keys->name) < 0)
			return statement_fail(statement, error, "'%s' needs %s=", statement->kind,
					      keys->name);
	}
	return 0;
}
