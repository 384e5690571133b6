// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "config/spooling.h"
#include "config/unit.h"

const char *const spool_queue_names[] = {
	[SPOOL_READER] = "reader", [SPOOL_PUNCH] = "punch", [SPOOL_PRINTER] = "printer", NULL
};

int spool_find_queue(const char *word)
{
	static const char *const words[] = { [SPOOL_READER] = "reader rdr",
					     [SPOOL_PUNCH] = "punch pun pch",
					     [SPOOL_PRINTER] = "printer prt" };

	for (size_t i = 0; i < ARRAY_SIZE(words); i++) {
		if (is_among(word, strlen(word), words[i]))
			return (int)i;
	}
	return -1;
}

static const struct setting {
	const char *words;
	enum spool_key key;
	const char *implied; /* the value of a word that a command gives none */
} table[] = {
	{ "class cl", SPOOL_CLASS, NULL },
	{ "hold", SPOOL_HOLD, "yes" },
	{ "nohold", SPOOL_HOLD, "no" },
	{ "copies copy", SPOOL_COPIES, NULL },
	{ "name", SPOOL_NAME, NULL },
	{ "to", SPOOL_TO, NULL },
	{ "off", SPOOL_TO, "*" },
	{ "continuous cont", SPOOL_CONTINUOUS, "yes" },
	{ "nocont", SPOOL_CONTINUOUS, "no" },
	{ "close-after", SPOOL_CLOSE_AFTER, NULL },
};

static const struct setting *find_setting(const char *word)
{
	for (size_t i = 0; i < ARRAY_SIZE(table); i++) {
		if (is_among(word, strlen(word), table[i].words))
			return &table[i];
	}
	return NULL;
}

bool spool_setting_has_value(const char *word)
{
	const struct setting *setting = find_setting(word);

	return setting && !setting->implied;
}

void spool_make_name(char name[SPOOL_NAME_SIZE], const char *text)
{
	size_t len = strnlen(text, SPOOL_NAME_SIZE - 1);

	while (len && (text[len] & 0xc0) == 0x80)
		len--;
	memset(name, 0, SPOOL_NAME_SIZE);
	for (size_t i = 0; i < len; i++)
		name[i] = (char)(iscntrl((unsigned char)text[i]) ? '?' : text[i]);
}

static int parse_flag(const char *text, bool *flag, struct error *error)
{
	static const char *const names[] = { "no", "yes", NULL };
	int choice = parse_choice(text, names, error);

	*flag = choice > 0;
	return choice < 0 ? -1 : 0;
}

static int parse_count(const char *text, unsigned int least, unsigned int most, unsigned int *count,
		       struct error *error)
{
	uint64_t value;

	if (!scan_number(&text, 10, &value) || *text || value < least || value > most)
		return fail(error, "expected a number from %u to %u", least, most);
	*count = value;
	return 0;
}

static int parse_class(const char *text, bool may_be_any, char *class, struct error *error)
{
	bool valid = isascii(*text) && isalnum((unsigned char)*text);

	if (!(valid || (may_be_any && *text == SPOOL_ANY_CLASS)) || text[1])
		return fail(error, "expected one letter or digit%s", may_be_any ? ", or *" : "");
	*class = (char)toupper((unsigned char)*text);
	return 0;
}

static int parse_recipient(const char *text, char to[SPOOL_OWNER_SIZE], struct error *error)
{
	bool valid = *text && strlen(text) < SPOOL_OWNER_SIZE;

	for (const char *c = text; *c; c++)
		valid &= *c != '/' && !iscntrl((unsigned char)*c);
	if (!valid)
		return fail(error, "expected a guest's name");
	snprintf(to, SPOOL_OWNER_SIZE, "%s", strcmp(text, "*") ? text : "");
	return 0;
}

static int parse_value(struct spool_settings *settings, unsigned int keys, enum spool_key key,
		       const char *text, struct error *error)
{
	switch (key) {
	case SPOOL_CLASS:
		return parse_class(text, keys & SPOOL_CLASS_MAY_BE_ANY, &settings->class, error);
	case SPOOL_HOLD:
		return parse_flag(text, &settings->hold, error);
	case SPOOL_CONTINUOUS:
		return parse_flag(text, &settings->continuous, error);
	case SPOOL_COPIES:
		return parse_count(text, 1, SPOOL_MAX_COPIES, &settings->copies, error);
	case SPOOL_CLOSE_AFTER:
		return parse_count(text, 0, SPOOL_MAX_CLOSE_AFTER, &settings->close_after, error);
	case SPOOL_TO:
		return parse_recipient(text, settings->to, error);
	default:
		if (strlen(text) >= SPOOL_NAME_SIZE)
			return fail(error, "a name has at most %d bytes", SPOOL_NAME_SIZE - 1);
		spool_make_name(settings->name, text);
		return 0;
	}
}

int spool_setting_parse(struct spool_settings *settings, unsigned int keys, const char *word,
			const char *value, struct error *error)
{
	const struct setting *setting = find_setting(word);
	struct error cause;

	if (!setting || !(setting->key & keys))
		return fail(error, "unexpected '%.100s'", word);
	if (!value && !setting->implied)
		return fail(error, "'%s' needs a value", word);
	if (value && setting->implied && strcmp(setting->implied, "yes") != 0)
		return fail(error, "'%s' takes no value", word);
	if (parse_value(settings, keys, setting->key, value ?: setting->implied, &cause))
		return fail(error, "%s '%.100s': %s", word, value, cause.text);
	settings->given |= setting->key;
	return 0;
}

void spool_settings_merge(struct spool_settings *settings, const struct spool_settings *from)
{
	if (from->given & SPOOL_CLASS)
		settings->class = from->class;
	if (from->given & SPOOL_HOLD)
		settings->hold = from->hold;
	if (from->given & SPOOL_CONTINUOUS)
		settings->continuous = from->continuous;
	if (from->given & SPOOL_COPIES)
		settings->copies = from->copies;
	if (from->given & SPOOL_CLOSE_AFTER)
		settings->close_after = from->close_after;
	if (from->given & SPOOL_NAME)
		memcpy(settings->name, from->name, sizeof(settings->name));
	if (from->given & SPOOL_TO)
		memcpy(settings->to, from->to, sizeof(settings->to));
	settings->given |= from->given;
}
