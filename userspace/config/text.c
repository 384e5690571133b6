// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "config/decoder.h"
#include "config/file.h"
#include "config/text.h"

#define NO_BREAK_SPACE "\xc2\xa0"

ssize_t text_read(int folder_fd, const char *name, size_t limit, char **text)
{
	char *stored, *decoded;
	ssize_t len = file_read(folder_fd, name, limit, &stored);

	if (len < 0)
		return len;
	decoded = malloc(DECODED_SIZE(len) + 1);
	len = decoded ? decode(&(struct decoder){ 0 }, stored, len, true, decoded) : -1;
	if (len < 0 || (size_t)len > limit) {
		len = len < 0 ? -errno : -EFBIG;
		free(decoded);
	} else {
		decoded[len] = '\0';
		*text = decoded;
	}
	free(stored);
	return len;
}

static bool skip(const char **text, const char *prefix)
{
	bool found = !strncmp(*text, prefix, strlen(prefix));

	*text += found ? strlen(prefix) : 0;
	return found;
}

/* Up to its end. A quote opens at the start of a word or of a value. */
static char *tidy_line(char *to, const char **from)
{
	char last = ' ', quote = 0;

	skip(from, BYTE_ORDER_MARK);
	while (**from && **from != '\r' && **from != '\n') {
		char next = ' ';

		if (quote || !skip(from, NO_BREAK_SPACE))
			next = *(*from)++;
		if (next == quote)
			quote = 0;
		else if (!quote && strchr("\"'", next) && strchr(" \t=", last))
			quote = next;
		*to++ = last = next;
	}
	return to;
}

int text_tidy(char *text, size_t len, struct error *error)
{
	const char *from = text;
	char *to = text;

	if (strlen(text) < len)
		return fail(
			error,
			"has a zero byte, and so is not UTF-8, or UTF-16 with a byte-order mark");
	*strchrnul(text, DOS_END_OF_FILE) = '\0';
	while (*from) {
		to = tidy_line(to, &from);
		/* The first comes of converting CRLF to CRLF. */
		if (skip(&from, "\r\r\n") || skip(&from, "\r\n") || skip(&from, "\r") ||
		    skip(&from, "\n"))
			*to++ = '\n';
	}
	*to = '\0';
	return 0;
}
