// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <stdio.h>
#include <string.h>

#include "config/processors.h"
#include "config/values.h"

/* Steps past @c, if that is next, and the white space around it. */
static bool take(const char **text, char c)
{
	static const char space[] = " \t\r\n";

	*text += strspn(*text, space);
	if (**text != c)
		return false;
	*text += 1 + strspn(*text + 1, space);
	return true;
}

static bool scan_range(const char **text, cpu_set_t *set)
{
	bool remove = take(text, '^');
	uint64_t first, last;

	if (!scan_number(text, 10, &first))
		return false;
	last = first;
	if (take(text, '-') && !scan_number(text, 10, &last))
		return false;
	if (last < first || last >= CPU_SETSIZE)
		return false;
	for (uint64_t i = first; i <= last; i++) {
		if (remove)
			CPU_CLR(i, set);
		else
			CPU_SET(i, set);
	}
	return true;
}

int parse_processors(const char *text, cpu_set_t *set, struct error *error)
{
	bool good;

	CPU_ZERO(set);
	if (!*text)
		return 0;
	do
		good = scan_range(&text, set);
	while (good && take(&text, ','));
	if (!good || *text)
		return fail(error, "expected a list of processors below %d, such as 0-3,8",
			    CPU_SETSIZE);
	return 0;
}

char *format_processors(const cpu_set_t *set, char text[PROCESSORS_TEXT_SIZE])
{
	char *end = text;

	*end = '\0';
	for (int i = 0; i < CPU_SETSIZE; i++) {
		int first = i;

		if (!CPU_ISSET(i, set))
			continue;
		while (i + 1 < CPU_SETSIZE && CPU_ISSET(i + 1, set))
			i++;
		end += sprintf(end, end == text ? "%d" : ",%d", first);
		if (i > first)
			end += sprintf(end, "-%d", i);
	}
	return text;
}
