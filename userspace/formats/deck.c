// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <ctype.h>
#include <errno.h>
#include <string.h>

#include "config/text.h"
#include "formats/deck.h"

#define TAB_WIDTH 8
#define UNICODE_NO_BREAK_SPACE 0xa0
#define MAX_LINE 1024
/* A file with a longer line is not text, and the next line might be hours away. */
#define MAX_SKIPPED (1 << 20)

/*
 * Nearly all of EBCDIC's letters and digits are above 127, and binary cards have controls. Text may
 * have a few accented letters, but then it has ASCII's blanks or line ends too.
 */
static enum deck_kind guess_kind(const uint8_t *bytes, size_t len)
{
	bool high = false, spaced = false;

	for (size_t i = 0; i < len && bytes[i] != DOS_END_OF_FILE; i++) {
		if (bytes[i] < ' ' && !isspace(bytes[i]))
			return DECK_EBCDIC;
		high |= bytes[i] >= 0x80;
		spaced |= bytes[i] == ' ' || bytes[i] == '\n';
	}
	return high && !spaced ? DECK_EBCDIC : DECK_TEXT;
}

static int look_at_start(struct deck *deck, struct error *error)
{
	uint8_t start[2 * CARD_SIZE];
	size_t len = fread(start, 1, sizeof(start), deck->file), mark = strlen(BYTE_ORDER_MARK);

	if (deck->kind != DECK_EBCDIC && len >= 2 &&
	    (!memcmp(start, "\xff\xfe", 2) || !memcmp(start, "\xfe\xff", 2))) {
		fseek(deck->file, 0, SEEK_END);
		deck->cards++;
		return fail(error, "%s: is in UTF-16; save it as UTF-8 or ASCII", deck->name);
	}
	deck->marked =
		deck->kind != DECK_EBCDIC && len >= mark && !memcmp(start, BYTE_ORDER_MARK, mark);
	deck->guessed |= deck->kind == DECK_ANY;
	if (deck->kind == DECK_ANY)
		deck->kind = deck->marked ? DECK_TEXT : guess_kind(start, len);
	fseek(deck->file, deck->marked ? mark : 0, SEEK_SET);
	return 0;
}

static int read_image(struct deck *deck, uint8_t card[CARD_SIZE], struct error *error)
{
	size_t len = fread(card, 1, CARD_SIZE, deck->file);

	if (!len)
		return 0;
	deck->cards++;
	memset(card + len, 0, CARD_SIZE - len);
	if (len < CARD_SIZE && !deck->pad)
		return fail(error, "%s: card %lu has only %zu bytes; 'autopad' would fill it%s",
			    deck->name, deck->cards, len,
			    deck->guessed ? ". If the file is text, despite controls or other "
					    "odd bytes at its start, give 'ascii'" :
					    "");
	return 1;
}

/* Gives a line feed for each line end that text_tidy() knows. */
static int next_byte(FILE *file)
{
	int byte = getc(file);
	long ahead = 1;

	if (byte != '\r')
		return byte;
	byte = getc(file);
	if (byte == '\r') {
		byte = getc(file);
		ahead++;
	}
	if (byte != '\n')
		fseek(file, (byte == EOF) - ahead, SEEK_CUR);
	return '\n';
}

static void note_lack(struct deck *deck, size_t column)
{
	if (deck->lacking_card)
		return;
	deck->lacking_card = deck->cards;
	deck->lacking_column = column + 1;
}

static int read_line(struct deck *deck, uint8_t card[CARD_SIZE], struct error *error)
{
	char line[MAX_LINE], *end = line;
	struct codepage page = *deck->page;
	bool too_long = false;
	size_t column = 0, len = 0;
	int byte;

	while ((byte = next_byte(deck->file)) != EOF && byte != '\n' && byte != DOS_END_OF_FILE) {
		if (++len > MAX_SKIPPED) {
			fseek(deck->file, 0, SEEK_END);
			return fail(error, "%s:%lu: the line is longer than 1 MiB", deck->name,
				    ++deck->cards);
		}
		if (end == line + sizeof(line))
			too_long |= !isspace(byte);
		else
			*end++ = (char)byte;
	}
	if (byte == DOS_END_OF_FILE)
		fseek(deck->file, 0, SEEK_END);
	if (byte != '\n' && end == line)
		return 0;

	deck->cards++;
	page.utf8 |= deck->marked;
	memset(card, EBCDIC_BLANK, CARD_SIZE);
	for (const char *next = line; next < end; column++) {
		char first = *next;
		uint8_t character = codepage_next(&page, &next, end);

		if (page.utf8 && page.unicode[character] == UNICODE_NO_BREAK_SPACE)
			character = EBCDIC_BLANK;
		if (first == '\t') {
			column |= TAB_WIDTH - 1;
		} else if (column < CARD_SIZE) {
			card[column] = character;
			if (first != '?' && character == page.to_guest['?'])
				note_lack(deck, column);
		} else {
			too_long |= character != EBCDIC_BLANK;
		}
	}
	if (too_long && !deck->cut_lines)
		return fail(error,
			    "%s:%lu: the line has more than %d columns; 'trunc' would cut it",
			    deck->name, deck->cards, CARD_SIZE);
	return 1;
}

int deck_read(struct deck *deck, uint8_t card[CARD_SIZE], struct error *error)
{
	int result;

	if (!deck->cards && look_at_start(deck, error))
		return -1;
	result = deck->kind == DECK_TEXT ? read_line(deck, card, error) :
					   read_image(deck, card, error);
	if (ferror(deck->file))
		return fail(error, "%s: cannot read it: %s", deck->name, strerror(errno));
	return result;
}

int deck_check_characters(const struct deck *deck, struct error *error)
{
	if (deck->lacking_card != deck->cards)
		return 0;
	return fail(error, "%s:%lu: the code page lacks the character in column %zu", deck->name,
		    deck->cards, deck->lacking_column);
}
