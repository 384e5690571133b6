/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A locked file that holds an image. Every failure's message begins with its path. */
#ifndef FORMATS_MEDIUM_H
#define FORMATS_MEDIUM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include "config/error.h"

enum medium_mode {
	MEDIUM_LOOK, /* read, and take no lock */
	MEDIUM_READ,
	MEDIUM_WRITE,
	MEDIUM_WRITE_IF_ALLOWED, /* or else read */
	MEDIUM_CREATE, /* it must not exist */
};

struct medium {
	char *path; /* NULL while it is closed */
	int fd;
	bool read_only;
	uint64_t size;
};

int medium_open(struct medium *file, const char *path, enum medium_mode mode, struct error *error);
void medium_close(struct medium *file);
/* Closes a file that is read-only, but for a stream that takes it over. NULL if out of memory. */
FILE *medium_to_stream(struct medium *file);

/* For opening a file again before it is closed. They do nothing to one that is closed. */
void medium_unlock(const struct medium *file);
bool medium_lock(const struct medium *file);

/* All of @len, or a failure. */
int medium_read(const struct medium *file, uint64_t offset, void *to, size_t len,
		struct error *error);
int medium_write(struct medium *file, uint64_t offset, const void *from, size_t len,
		 struct error *error);
int medium_truncate(struct medium *file, uint64_t size, struct error *error);
int medium_sync(const struct medium *file, struct error *error);

#define medium_fail(file, error, format, ...) \
	fail(error, "%s: " format, (file)->path, ##__VA_ARGS__)

enum byte_order {
	LOW_FIRST,
	HIGH_FIRST,
};

static inline uint32_t get_field(const uint8_t *field, size_t size, enum byte_order order)
{
	uint32_t value = 0;

	for (size_t i = 0; i < size; i++)
		value = value << 8 | field[order == HIGH_FIRST ? i : size - 1 - i];
	return value;
}

static inline void put_field(uint8_t *field, size_t size, enum byte_order order, uint32_t value)
{
	for (size_t i = 0; i < size; i++, value >>= 8)
		field[order == HIGH_FIRST ? size - 1 - i : i] = value;
}

#endif
