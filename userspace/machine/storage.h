/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The host memory behind a guest's absolute storage. */
#ifndef MACHINE_STORAGE_H
#define MACHINE_STORAGE_H

#include <stdbool.h>
#include <stdint.h>

#include "config/error.h"

#define FRAME_SIZE 4096ULL
#define PREFIX_SIZE (2 * FRAME_SIZE)

struct storage {
	uint8_t *base;
	uint64_t size;
};

int storage_create(struct storage *storage, uint64_t size, struct error *error);
void storage_destroy(struct storage *storage);

/* Zeroes whole frames, and gives their memory back to the host. */
void storage_release(struct storage *storage, uint64_t address, uint64_t len);

static inline bool storage_holds(const struct storage *storage, uint64_t address, uint64_t len)
{
	return address <= storage->size && len <= storage->size - address;
}

#endif
