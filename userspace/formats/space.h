/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The free space of a compressed disk image. */
#ifndef FORMATS_SPACE_H
#define FORMATS_SPACE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct extent {
	uint32_t offset;
	uint32_t len;
};

struct space {
	struct extent *gaps; /* in order; none touches another, or @end */
	size_t nr_gaps;
	size_t capacity;
	uint32_t end; /* of the last byte in use */
};

/* Makes sure that the next @count calls of space_release() cannot fail. */
bool space_reserve(struct space *space, size_t count);
/* Returns the offset of @len bytes, or 0 if they would lie beyond 4 GiB. */
uint32_t space_allocate(struct space *space, uint32_t len);
void space_release(struct space *space, uint32_t offset, uint32_t len);

#endif
