/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Makes UTF-8 of text that begins with UTF-16's byte-order mark. Any other text stays as it is. */
#ifndef CONFIG_DECODER_H
#define CONFIG_DECODER_H

#include <stdbool.h>
#include <stdio.h>
#include <sys/types.h>

#define UTF16_UNIT_SIZE 2
#define REPLACEMENT_CHARACTER 0xfffd

/* The most that @len more bytes can become. */
#define DECODED_SIZE(len) (((len) / 2 + 3) * 3)

enum encoding {
	ENCODING_UNKNOWN,
	ENCODING_BYTES,
	ENCODING_UTF16_LOW_FIRST,
	ENCODING_UTF16_HIGH_FIRST,
};

/* It starts as zeros, and needs no freeing. */
struct decoder {
	enum encoding encoding;
	size_t nr_held;
	char held[3]; /* the start of a character that the last piece cut */
};

/* Of the text that begins with these bytes. */
enum encoding encoding_of(const void *start, size_t len);

/*
 * Takes the next piece of a text, and returns how much it has stored at @to; or -1 and sets errno.
 * The mark becomes UTF-8's, and what is not a character becomes REPLACEMENT_CHARACTER.
 */
ssize_t decode(struct decoder *decoder, const char *from, size_t len, bool last, char *to);

/* A stream that reads @fd through a decoder, and closes it. NULL if @fd is negative, or memory is out. */
FILE *decoder_open(int fd);

#endif
