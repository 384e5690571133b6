/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Privilege classes: which operator commands a guest may give, and about whom. */
#ifndef CONFIG_PRIVILEGE_H
#define CONFIG_PRIVILEGE_H

#include <stdbool.h>

#include "config/error.h"

#define PRIVILEGE_CLASS(letter) (1U << ((letter) - 'A'))

struct authority {
	unsigned int classes;
	bool own; /* the command is about the guest that gives it */
};

/* @command is a whole name, such as "query status". The host's operator, NULL, may give any. */
bool privilege_allows(const struct authority *authority, const char *command);
int privilege_check(const struct authority *authority, const char *command, struct error *error);

#endif
