// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <iconv.h>
#include <pthread.h>
#include <stdbool.h>
#include <string.h>

#include "machine/ebcdic.h"

static uint8_t to_latin1[256], from_latin1[256];
static bool have_tables;

static void build_tables(void)
{
	iconv_t converter = iconv_open("ISO-8859-1", "IBM500");
	uint8_t every_byte[256];
	char *in = (char *)every_byte, *out = (char *)to_latin1;
	size_t in_left = sizeof(every_byte), out_left = sizeof(to_latin1);

	if ((intptr_t)converter == -1)
		return;
	for (int i = 0; i < 256; i++)
		every_byte[i] = i;
	have_tables = iconv(converter, &in, &in_left, &out, &out_left) == 0;
	iconv_close(converter);
	for (int i = 0; i < 256; i++)
		from_latin1[to_latin1[i]] = i;
}

int ebcdic_init(struct error *error)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, build_tables);
	return have_tables ? 0 : fail(error, "the C library's iconv has no IBM500 code page");
}

uint8_t ebcdic_to_latin1(uint8_t byte)
{
	return to_latin1[byte];
}

size_t ebcdic_to_utf8(char *to, uint8_t byte)
{
	uint8_t c = to_latin1[byte];

	if (c < 0xa0) {
		*to = (char)(c >= 0x7f || (c < ' ' && c != '\t') ? ' ' : c);
		return 1;
	}
	to[0] = (char)(0xc0 | c >> 6);
	to[1] = (char)(0x80 | (c & 0x3f));
	return 2;
}

size_t ebcdic_from_utf8(uint8_t *to, size_t size, const char *text, size_t len)
{
	const uint8_t *next = (const uint8_t *)text, *end = next + len;
	size_t stored = 0;

	while (next < end && stored < size) {
		const uint8_t *first = next++;
		uint8_t latin1 = *first;

		if (*first >= 0x80) {
			while (next < end && (*next & 0xc0) == 0x80)
				next++;
			if (next - first == 2 && (*first & 0xfe) == 0xc2)
				latin1 = *first << 6 | (first[1] & 0x3f);
			else
				latin1 = '?';
		}
		to[stored++] = from_latin1[latin1];
	}
	return stored;
}

void ebcdic_field(uint8_t *field, size_t size, const char *text)
{
	memset(field, from_latin1[' '], size);
	ebcdic_from_utf8(field, size, text, strlen(text));
}
