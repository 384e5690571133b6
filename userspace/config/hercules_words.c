// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "config/hercules_words.h"
#include "config/values.h"

#define MAX_SYMBOLS 1024

struct buffer {
	char *next, *end;
};

int symbol_define(struct symbol **symbols, const char *name, const char *value, struct error *error)
{
	unsigned int count = 0;

	for (; *symbols && strcmp((*symbols)->name, name); symbols = &(*symbols)->next)
		count++;
	if (!*symbols) {
		if (count == MAX_SYMBOLS)
			return fail(error, "there are more than %d symbols", MAX_SYMBOLS);
		*symbols = calloc(1, sizeof(**symbols) + strlen(name) + 1);
		if (!*symbols)
			return fail(error, "out of memory");
		strcpy((*symbols)->name, name);
	}
	return copy_string(&(*symbols)->value, value, error);
}

void symbols_free(struct symbol *symbols)
{
	while (symbols) {
		struct symbol *next = symbols->next;

		free(symbols->value);
		free(symbols);
		symbols = next;
	}
}

static const char *look_up(const struct symbol *symbols, const char *text, size_t len,
			   bool environment_first)
{
	char name[MAX_STATEMENT];

	*(char *)mempcpy(name, text, len) = '\0';
	if (environment_first && getenv(name))
		return getenv(name);
	for (; symbols; symbols = symbols->next) {
		if (!strcmp(symbols->name, name))
			return symbols->value;
	}
	return getenv(name);
}

/* What does not fit leaves the buffer full. */
static void append(struct buffer *buffer, const char *text, size_t len)
{
	size_t room = buffer->end - buffer->next;

	buffer->next = mempcpy(buffer->next, text, len < room ? len : room);
}

static void replace_braces(struct buffer *to, const char *line, const struct symbol *symbols)
{
	const char *start, *close;

	while ((start = strstr(line, "${")) && (close = strchr(start, '}'))) {
		const char *equals = memchr(start, '=', close - start), *value;
		const char *name_end = !equals ? close : equals - (equals[-1] == ':');

		append(to, line, start - line);
		value = look_up(symbols, start + 2, name_end - start - 2, true);
		if (value && *value)
			append(to, value, strlen(value));
		else if (equals)
			append(to, equals + 1, close - equals - 1);
		line = close + 1;
	}
	append(to, line, strlen(line) + 1);
}

/* A quote opens at the start of a word or of a value. Returns where the word ends, or NULL. */
static const char *take_word(struct buffer *to, const char *next, const struct symbol *symbols)
{
	const char *start = next, *close;
	char quote = 0;

	for (; *next && (quote || !isspace((unsigned char)*next)); next++) {
		if (*next == quote) {
			quote = 0;
		} else if (!quote && strchr("\"'", *next) && (next == start || next[-1] == '=')) {
			quote = *next;
		} else if (next[0] == '$' && next[1] == '$') {
			append(to, next++, 1);
		} else if (next[0] == '$' && next[1] == '(' && (close = strchr(next, ')'))) {
			const char *value = look_up(symbols, next + 2, close - next - 2, false);

			if (value)
				append(to, value, strlen(value));
			next = close;
		} else {
			append(to, next, 1);
		}
	}
	return quote ? NULL : next;
}

int words_split(struct words *words, const char *line, const struct symbol *symbols,
		struct error *error)
{
	char replaced[MAX_STATEMENT];
	struct buffer to = { replaced, replaced + sizeof(replaced) };
	const char *next = replaced;

	words->count = 0;
	if (strlen(line) < MAX_STATEMENT)
		replace_braces(&to, line, symbols);
	if (to.next == replaced || to.next == to.end)
		return fail(error, "the line is longer than %d bytes", MAX_STATEMENT - 2);

	to = (struct buffer){ words->text, words->text + sizeof(words->text) };
	for (;;) {
		char *word = to.next;
		bool quoted;

		while (isspace((unsigned char)*next))
			next++;
		if (!*next || *next == '#' || (*next == '*' && !words->count))
			return 0;
		quoted = strchr("\"'", *next);
		next = take_word(&to, next, symbols);
		if (!next)
			return fail(error, "a quotation mark has no partner");
		append(&to, "", 1);
		if (to.next == to.end || words->count == MAX_STATEMENT_WORDS)
			return fail(error, "the statement has more than %d words or %d bytes",
				    MAX_STATEMENT_WORDS, MAX_STATEMENT - 2);
		if (*word || quoted)
			words->word[words->count++] = word;
	}
}
