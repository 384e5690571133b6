/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
#ifndef CONFIG_UUID_H
#define CONFIG_UUID_H

#include "config/values.h"

#define UUID_TEXT_SIZE 37

/* In lower case, with hyphens. Returns @text. */
char *format_uuid(const uint8_t uuid[UUID_SIZE], char text[UUID_TEXT_SIZE]);
bool uuid_is_zero(const uint8_t uuid[UUID_SIZE]);
int uuid_make_random(uint8_t uuid[UUID_SIZE], struct error *error);

#endif
