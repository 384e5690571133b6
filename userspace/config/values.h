/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Numbers, sizes, UUIDs and keywords as users write them. Letter case never matters. */
#ifndef CONFIG_VALUES_H
#define CONFIG_VALUES_H

#include <stdbool.h>
#include <stdint.h>

#include "config/error.h"

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))

#define KIB (1ULL << 10)
#define MIB (1ULL << 20)

#define UUID_SIZE 16

/* Reads an unsigned number and steps *@text past it. In base 16 it may begin with 0x. */
bool scan_number(const char **text, int base, uint64_t *value);

/*
 * A number of K, M, G or T, all binary and with an optional B or iB. M is the default. It may have
 * two decimals.
 */
int parse_size(const char *text, uint64_t *size, struct error *error);

/* 32 hexadecimal digits, with or without hyphens. */
int parse_uuid(const char *text, uint8_t uuid[UUID_SIZE], struct error *error);

/* The index of @text in @names, which ends with NULL; or -1. */
int parse_choice(const char *text, const char *const *names, struct error *error);

/* Replaces the string that *@field owns with a copy of @text. */
int copy_string(char **field, const char *text, struct error *error);

#endif
