// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <stdlib.h>
#include <string.h>

#include "formats/space.h"

/* The older of the format's two free lists keeps a link and a length in each gap. */
#define MIN_GAP 8

bool space_reserve(struct space *space, size_t count)
{
	size_t capacity = 2 * (space->nr_gaps + count);
	struct extent *gaps;

	if (space->nr_gaps + count <= space->capacity)
		return true;
	gaps = reallocarray(space->gaps, capacity, sizeof(*gaps));
	if (!gaps)
		return false;
	space->gaps = gaps;
	space->capacity = capacity;
	return true;
}

static void remove_gap(struct space *space, size_t i)
{
	space->nr_gaps--;
	memmove(&space->gaps[i], &space->gaps[i + 1], (space->nr_gaps - i) * sizeof(*space->gaps));
}

/* The first fit, which lets the end of the file fall free. */
uint32_t space_allocate(struct space *space, uint32_t len)
{
	uint32_t offset;

	for (size_t i = 0; i < space->nr_gaps; i++) {
		struct extent *gap = &space->gaps[i];

		if (gap->len != len && gap->len < len + MIN_GAP)
			continue;
		offset = gap->offset;
		gap->offset += len;
		gap->len -= len;
		if (!gap->len)
			remove_gap(space, i);
		return offset;
	}
	if (len >= UINT32_MAX - space->end)
		return 0;
	offset = space->end;
	space->end += len;
	return offset;
}

void space_release(struct space *space, uint32_t offset, uint32_t len)
{
	struct extent *gaps = space->gaps;
	size_t i = space->nr_gaps;

	while (i && gaps[i - 1].offset > offset)
		i--;
	if (i < space->nr_gaps && gaps[i].offset == offset + len) {
		len += gaps[i].len;
		remove_gap(space, i);
	}
	if (i && gaps[i - 1].offset + gaps[i - 1].len == offset) {
		offset = gaps[--i].offset;
		len += gaps[i].len;
		remove_gap(space, i);
	}
	if (offset + len == space->end) {
		space->end = offset;
		return;
	}
	memmove(&gaps[i + 1], &gaps[i], (space->nr_gaps++ - i) * sizeof(*gaps));
	gaps[i] = (struct extent){ offset, len };
}
