/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Text between the host and the card, print and console devices. */
#ifndef FORMATS_CODEPAGE_H
#define FORMATS_CODEPAGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "config/error.h"

#define EBCDIC_BLANK 0x40
#define EBCDIC_NEW_LINE 0x15
#define EBCDIC_LINE_FEED 0x25
#define MAX_CHARACTER_SIZE 3 /* on the host */

struct codepage {
	bool utf8; /* the host's side is, and falls back on Latin-1 for what is not valid */
	uint16_t unicode[256]; /* of each EBCDIC byte */
	uint8_t to_host[256];
	uint8_t to_guest[256];
};

/* @name is HOST/GUEST, as "819/037" or "CP1252/IBM1140"; or "default" or NULL. */
int codepage_init(struct codepage *page, const char *name, struct error *error);

/* Converts one character, and steps *@text past it. */
uint8_t codepage_next(const struct codepage *page, const char **text, const char *end);
/* Controls become blanks. Returns the bytes stored, which are at most MAX_CHARACTER_SIZE each. */
size_t codepage_print(const struct codepage *page, char *to, const uint8_t *ebcdic, size_t len);

#endif
