// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <ctype.h>
#include <iconv.h>
#include <stdio.h>
#include <string.h>

#include "formats/codepage.h"

#define UNKNOWN 0xfffd
#define EBCDIC_BROKEN_BAR 0x6a

/* A bare number is IBM's for a code page. */
static int read_table(uint16_t unicode[256], const char *name, int len, struct error *error)
{
	char full[64];
	iconv_t converter;

	snprintf(full, sizeof(full), "%s%.*s", isdigit((unsigned char)*name) ? "CP" : "", len,
		 name);
	converter = iconv_open("UCS-2LE", full);
	if (!len || (intptr_t)converter == -1)
		return fail(error, "'%.*s' is not a code page that iconv knows", len, name);
	for (int i = 0; i < 256; i++) {
		char byte = (char)i, *in = &byte, *out = (char *)&unicode[i];
		size_t in_left = 1, out_left = sizeof(unicode[i]);

		unicode[i] = UNKNOWN;
		iconv(converter, &in, &in_left, &out, &out_left);
	}
	iconv_close(converter);
	return 0;
}

static uint8_t find(const uint16_t unicode[256], unsigned int character)
{
	for (int i = 0; i < 256; i++) {
		if (unicode[i] == character && character != UNKNOWN)
			return i;
	}
	return character == '?' ? 0 : find(unicode, '?');
}

int codepage_init(struct codepage *page, const char *name, struct error *error)
{
	bool usual = !name || !strcasecmp(name, "default");
	const char *pair = usual ? "819/1047" : name, *guest = strchr(pair, '/');
	uint16_t host[256];

	if (!guest)
		return fail(error, "a code page is HOST/GUEST, such as 819/1047, and not '%s'",
			    name);
	if (read_table(host, pair, guest - pair, error) ||
	    read_table(page->unicode, guest + 1, strlen(guest + 1), error))
		return -1;
	if (host[' '] != ' ' || page->unicode[EBCDIC_BLANK] != ' ')
		return fail(error, "'%s' is not an ASCII code page and then an EBCDIC one", name);
	for (int i = 0; i < 256; i++) {
		page->to_guest[i] = find(page->unicode, host[i]);
		page->to_host[i] = find(host, page->unicode[i]);
	}
	page->utf8 = usual;
	/* In all the rest of ASCII, Hercules' own table agrees with code page 1047. */
	if (usual) {
		page->to_guest['|'] = EBCDIC_BROKEN_BAR;
		page->unicode[EBCDIC_BROKEN_BAR] = '|';
	}
	return 0;
}

uint8_t codepage_next(const struct codepage *page, const char **text, const char *end)
{
	const uint8_t *bytes = (const uint8_t *)(*text)++;
	int more = *bytes >= 0xf0 ? 3 : *bytes >= 0xe0 ? 2 : 1;
	unsigned int character = *bytes & 0x3f >> more;

	if (!page->utf8 || *bytes < 0xc2 || end - *text < more)
		return page->to_guest[*bytes];
	for (int i = 1; i <= more; i++) {
		if ((bytes[i] & 0xc0) != 0x80)
			return page->to_guest[*bytes];
		character = character << 6 | (bytes[i] & 0x3f);
	}
	*text += more;
	return find(page->unicode, character);
}

size_t codepage_print(const struct codepage *page, char *to, const uint8_t *ebcdic, size_t len)
{
	char *next = to;

	for (size_t i = 0; i < len; i++) {
		unsigned int character = page->unicode[ebcdic[i]];

		if (character < ' ' || (character >= 0x7f && character < 0xa0)) {
			*next++ = ' ';
		} else if (!page->utf8) {
			*next++ = page->to_host[ebcdic[i]];
		} else if (character < 0x80) {
			*next++ = character;
		} else {
			if (character >= 0x800) {
				*next++ = 0xe0 | character >> 12;
				*next++ = 0x80 | (character >> 6 & 0x3f);
			} else {
				*next++ = 0xc0 | character >> 6;
			}
			*next++ = 0x80 | (character & 0x3f);
		}
	}
	return next - to;
}
