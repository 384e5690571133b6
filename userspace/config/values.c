// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/values.h"

bool scan_number(const char **text, int base, uint64_t *value)
{
	char *end;

	/* strtoull() would also take spaces and a sign. */
	if (!isxdigit((unsigned char)**text))
		return false;
	errno = 0;
	*value = strtoull(*text, &end, base);
	if (errno || end == *text)
		return false;
	*text = end;
	return true;
}

/* The power of two that a size's suffix stands for, or -1. */
static int unit_shift(const char *suffix)
{
	static const char units[] = "KMGT";
	const char *unit;

	if (!*suffix)
		suffix = "M";
	unit = strchr(units, toupper((unsigned char)*suffix++));
	if (!unit || (*suffix && strcasecmp(suffix, "B") != 0 && strcasecmp(suffix, "iB") != 0))
		return -1;
	return 10 * (int)(unit - units + 1);
}

/* A third digit is left unread, since some write a thousand as 1.000. */
static uint64_t scan_hundredths(const char **text)
{
	const char *at = *text;
	bool two;

	if (at[0] != '.' || !isdigit((unsigned char)at[1]))
		return 0;
	two = isdigit((unsigned char)at[2]);
	*text += 2 + two;
	return 10 * (at[1] - '0') + (two ? at[2] - '0' : 0);
}

int parse_size(const char *text, uint64_t *size, struct error *error)
{
	uint64_t count, hundredths = 0;
	int shift = -1;

	if (scan_number(&text, 10, &count)) {
		hundredths = scan_hundredths(&text);
		shift = unit_shift(text);
	}
	if (shift < 0)
		return fail(error, "expected a size, such as 512 (MiB), 64K, 512M or 1.5G");
	if (count > UINT64_MAX >> shift)
		return fail(error, "the size is too large");
	/* In whole units of the next size down. */
	*size = (count << shift) + (hundredths * KIB / 100 << (shift - 10));
	return 0;
}

int parse_uuid(const char *text, uint8_t uuid[UUID_SIZE], struct error *error)
{
	uint8_t bytes[UUID_SIZE];
	size_t count = 0;

	while (count < UUID_SIZE && isxdigit((unsigned char)text[0]) &&
	       isxdigit((unsigned char)text[1])) {
		char digits[] = { text[0], text[1], '\0' };

		bytes[count++] = strtoul(digits, NULL, 16);
		text += 2;
		if (*text == '-' && count < UUID_SIZE)
			text++;
	}
	if (count < UUID_SIZE || *text)
		return fail(error, "expected a UUID of 32 hexadecimal digits");
	memcpy(uuid, bytes, UUID_SIZE);
	return 0;
}

int parse_choice(const char *text, const char *const *names, struct error *error)
{
	char list[256] = "";

	for (int i = 0; names[i]; i++) {
		size_t used = strlen(list);
		const char *separator = names[i + 1] ? ", " : " or ";

		if (!strcasecmp(text, names[i]))
			return i;
		snprintf(list + used, sizeof(list) - used, "%s%s", i ? separator : "", names[i]);
	}
	return fail(error, "expected %s", list);
}

int copy_string(char **field, const char *text, struct error *error)
{
	char *copy = strdup(text);

	if (!copy)
		return fail(error, "out of memory");
	free(*field);
	*field = copy;
	return 0;
}
