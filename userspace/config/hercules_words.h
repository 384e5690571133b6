/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The words and symbols of a Hercules statement. */
#ifndef CONFIG_HERCULES_WORDS_H
#define CONFIG_HERCULES_WORDS_H

#include "config/error.h"

#define MAX_STATEMENT 4096
#define MAX_STATEMENT_WORDS 80

struct symbol {
	struct symbol *next;
	char *value;
	char name[];
};

struct words {
	unsigned int count;
	char *word[MAX_STATEMENT_WORDS];
	char text[MAX_STATEMENT];
};

int symbol_define(struct symbol **symbols, const char *name, const char *value,
		  struct error *error);
void symbols_free(struct symbol *symbols);

/* Splits a line, without its comment, and replaces ${NAME}, ${NAME:=DEFAULT} and $(NAME). */
int words_split(struct words *words, const char *line, const struct symbol *symbols,
		struct error *error);

#endif
