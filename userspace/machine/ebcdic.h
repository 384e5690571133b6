/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Code page 500, the service processor's, to and from Latin-1. */
#ifndef MACHINE_EBCDIC_H
#define MACHINE_EBCDIC_H

#include <stddef.h>
#include <stdint.h>

#include "config/error.h"

/* Before any of the others. */
int ebcdic_init(struct error *error);

uint8_t ebcdic_to_latin1(uint8_t byte);
/* Stores one or two bytes, and returns how many. Any control character but a tab is a blank. */
size_t ebcdic_to_utf8(char *to, uint8_t byte);

/*
 * Converts UTF-8, with a question mark for what the code page lacks. Returns the bytes stored.
 * No character grows, so @to may be at or before @text in one buffer.
 */
size_t ebcdic_from_utf8(uint8_t *to, size_t size, const char *text, size_t len);

/* Fills a fixed field: cut short, or padded with blanks. */
void ebcdic_field(uint8_t *field, size_t size, const char *text);

#endif
