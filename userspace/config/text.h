/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Statements and commands, as editors save them and as they are pasted from pages. */
#ifndef CONFIG_TEXT_H
#define CONFIG_TEXT_H

#include <sys/types.h>

#include "config/error.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define DOS_END_OF_FILE 0x1a

/* As file_read(), but through a decoder. @limit holds both for the file and for the result. */
ssize_t text_read(int folder_fd, const char *name, size_t limit, char **text);

/*
 * Makes plain the @len bytes at @text, which a zero byte follows. Lines then end with a line feed,
 * and a no-break space outside quotes is a blank. A byte-order mark at the start of a line goes, and
 * so does DOS's end of file with all after it. Fails for text with zero bytes.
 */
int text_tidy(char *text, size_t len, struct error *error);

#endif
