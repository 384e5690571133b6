// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <ctype.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "config/text.h"
#include "formats/deck.h"

#define TAB_WIDTH 8
#define UNICODE_NO_BREAK_SPACE 0xa0
#define MAX_LINE 1024
/* A file with a longer line is not text, and the next line might be hours away. */
#define MAX_SKIPPED (1 << 20)

static const uint8_t utf32_mark[] = { 0xff, 0xfe, 0, 0 };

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
	size_t len = fread(start, 1, sizeof(start), deck->file), mark = 0;

	if (deck->kind != DECK_EBCDIC && len >= sizeof(utf32_mark) &&
	    !memcmp(start, utf32_mark, sizeof(utf32_mark))) {
		fseek(deck->file, 0, SEEK_END);
		deck->cards++;
		return fail(error, "%s: is in UTF-32; save it as UTF-8", deck->name);
	}
	if (encoding_of(start, len) != ENCODING_BYTES)
		mark = UTF16_UNIT_SIZE;
	else if (len >= strlen(BYTE_ORDER_MARK) &&
		 !memcmp(start, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)))
		mark = strlen(BYTE_ORDER_MARK);
	deck->marked = deck->kind != DECK_EBCDIC && mark;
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

/* A deck that has been resumed is past its start. */
static enum encoding find_encoding(const struct deck *deck)
{
	uint8_t start[UTF16_UNIT_SIZE];
	ssize_t len = deck->marked ? pread(fileno(deck->file), start, sizeof(start), 0) : 0;

	return len > 0 ? encoding_of(start, len) : ENCODING_BYTES;
}

/* A byte, or two of UTF-16. */
static int get_unit(const struct deck *deck)
{
	int first = getc(deck->file), second;

	if (first == EOF || deck->encoding == ENCODING_BYTES)
		return first;
	second = getc(deck->file);
	if (second == EOF)
		return REPLACEMENT_CHARACTER;
	return deck->encoding == ENCODING_UTF16_LOW_FIRST ? second << 8 | first :
							    first << 8 | second;
}

/* Gives a line feed for each line end that text_tidy() knows. */
static int next_unit(const struct deck *deck)
{
	int unit = get_unit(deck);
	off_t after;

	if (unit != '\r')
		return unit;
	after = ftello(deck->file);
	unit = get_unit(deck);
	if (unit == '\r')
		unit = get_unit(deck);
	if (unit != '\n')
		fseeko(deck->file, after, SEEK_SET);
	return '\n';
}

struct line {
	char text[DECODED_SIZE(MAX_LINE * UTF16_UNIT_SIZE)];
	ssize_t len;
	bool cut; /* more than blanks was left out */
};

/* Returns 1, or 0 at the end. */
static int fetch_line(struct deck *deck, struct line *line, struct error *error)
{
	size_t width = deck->encoding == ENCODING_BYTES ? 1 : UTF16_UNIT_SIZE, len = 0;
	struct decoder decoder = { .encoding =
					   width == 1 ? ENCODING_BYTES : ENCODING_UTF16_LOW_FIRST };
	char kept[MAX_LINE * UTF16_UNIT_SIZE], *end = kept;
	int unit;

	line->cut = false;
	while ((unit = next_unit(deck)) != EOF && unit != '\n' && unit != DOS_END_OF_FILE) {
		len += width;
		if (len > MAX_SKIPPED) {
			fseek(deck->file, 0, SEEK_END);
			return fail(error, "%s:%lu: the line is longer than 1 MiB", deck->name,
				    ++deck->cards);
		}
		if (len > MAX_LINE * width)
			line->cut |= !isascii(unit) || !isspace(unit);
		else
			end = mempcpy(end, (uint8_t[]){ unit, unit >> 8 }, width);
	}
	if (unit == DOS_END_OF_FILE)
		fseek(deck->file, 0, SEEK_END);
	if (unit != '\n' && !len)
		return 0;
	deck->cards++;
	line->len = decode(&decoder, kept, end - kept, true, line->text);
	return line->len < 0 ? fail(error, "%s: cannot read it: %s", deck->name, strerror(errno)) :
			       1;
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
	struct codepage page = *deck->page;
	size_t column = 0;
	struct line line;
	bool too_long;
	int result;

	if (!deck->encoding)
		deck->encoding = find_encoding(deck);
	result = fetch_line(deck, &line, error);
	if (result <= 0)
		return result;
	too_long = line.cut;
	page.utf8 |= deck->marked;
	memset(card, EBCDIC_BLANK, CARD_SIZE);
	for (const char *next = line.text, *end = next + line.len; next < end; column++) {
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
