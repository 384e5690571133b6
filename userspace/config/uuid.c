// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>

#include "config/uuid.h"

char *format_uuid(const uint8_t uuid[UUID_SIZE], char text[UUID_TEXT_SIZE])
{
	char *end = text;

	for (int i = 0; i < UUID_SIZE; i++)
		end += sprintf(end, i >= 4 && i <= 10 && i % 2 == 0 ? "-%02x" : "%02x", uuid[i]);
	return text;
}

bool uuid_is_zero(const uint8_t uuid[UUID_SIZE])
{
	static const uint8_t zero[UUID_SIZE];

	return !memcmp(uuid, zero, UUID_SIZE);
}

int uuid_make_random(uint8_t uuid[UUID_SIZE], struct error *error)
{
	if (getrandom(uuid, UUID_SIZE, 0) != UUID_SIZE)
		return fail(error, "cannot make a UUID: %s", strerror(errno));
	/* RFC 4122's version 4, and its variant. */
	uuid[6] = (uuid[6] & 0x0f) | 0x40;
	uuid[8] = (uuid[8] & 0x3f) | 0x80;
	return 0;
}
