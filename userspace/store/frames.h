/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Sets of frames, as libvmm's dirty log has them: frame N is bit N % 64 of word N / 64. */
#ifndef STORE_FRAMES_H
#define STORE_FRAMES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define FRAME_SIZE 4096ULL
/* Fewer zeros than this are not worth the extra mapping that leaving them out would cost. */
#define CLUSTER_FRAMES 16

/* @size is that of the storage, in bytes. */
static inline size_t frames_words(uint64_t size)
{
	return (size / FRAME_SIZE + 63) / 64;
}

/* An empty set, for free(); or NULL. */
uint64_t *frames_new(uint64_t size);
uint64_t frames_count(const uint64_t *frames, uint64_t size);

static inline bool frames_has(const uint64_t *frames, uint64_t frame)
{
	return frames[frame / 64] >> (frame % 64) & 1;
}

/* These take the frames from @first up to, but not with, @end. */
void frames_set(uint64_t *frames, uint64_t first, uint64_t end, bool value);
/* The first whose bit is @value, or @end. */
uint64_t frames_find(const uint64_t *frames, uint64_t first, uint64_t end, bool value);

/* Moves *@first to the next frame in the set, and returns how many follow in a row: 0 at @end. */
static inline uint64_t frames_next_row(const uint64_t *frames, uint64_t *first, uint64_t end)
{
	*first = frames_find(frames, *first, end, true);
	return frames_find(frames, *first, end, false) - *first;
}

bool frames_are_zero(const uint8_t *start, uint64_t count);
/* Stores only into those that are not zeros already, which spares the others a copy. */
void frames_clear(uint8_t *start, uint64_t count);

#endif
