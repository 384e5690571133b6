/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A deck of cards: lines of text, or EBCDIC images of 80 bytes. */
#ifndef FORMATS_DECK_H
#define FORMATS_DECK_H

#include <stdio.h>

#include "config/decoder.h"
#include "formats/codepage.h"

#define CARD_SIZE 80

enum deck_kind {
	DECK_ANY, /* to be told from its first bytes */
	DECK_TEXT,
	DECK_EBCDIC,
};

/* The caller sets those before @marked, and closes @file. */
struct deck {
	FILE *file;
	const char *name;
	const struct codepage *page;
	enum deck_kind kind;
	bool cut_lines; /* rather than refuse those that are too long */
	bool pad; /* a short last card with zeros, rather than refuse it */
	bool marked; /* it began with a byte-order mark, and so is Unicode */
	enum encoding encoding; /* which follows from the file, if it is @marked */
	bool guessed; /* its kind was DECK_ANY */
	unsigned long cards; /* read so far */
	unsigned long lacking_card; /* the first where a character became a question mark, or 0 */
	size_t lacking_column;
};

/* Returns 1, or 0 at the end. After a card that is refused, the next can be read. */
int deck_read(struct deck *deck, uint8_t card[CARD_SIZE], struct error *error);
/* Fails if the card just read is the first with a character that the code page lacks. */
int deck_check_characters(const struct deck *deck, struct error *error);

#endif
