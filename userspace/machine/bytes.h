/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Big-endian fields at any alignment. */
#ifndef MACHINE_BYTES_H
#define MACHINE_BYTES_H

#include <stddef.h>
#include <stdint.h>

static inline uint64_t get_be(const uint8_t *field, size_t size)
{
	uint64_t value = 0;

	for (size_t i = 0; i < size; i++)
		value = value << 8 | field[i];
	return value;
}

static inline void put_be(uint8_t *field, size_t size, uint64_t value)
{
	for (size_t i = size; i > 0; i--, value >>= 8)
		field[i - 1] = value;
}

#endif
