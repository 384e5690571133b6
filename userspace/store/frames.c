// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "store/frames.h"

uint64_t *frames_new(uint64_t size)
{
	return calloc(frames_words(size), sizeof(uint64_t));
}

uint64_t frames_count(const uint64_t *frames, uint64_t size)
{
	uint64_t count = 0;

	for (size_t i = 0; i < frames_words(size); i++)
		count += frames[i] ? __builtin_popcountll(frames[i]) : 0;
	return count;
}

void frames_set(uint64_t *frames, uint64_t first, uint64_t end, bool value)
{
	for (uint64_t count; first < end; first += count) {
		uint64_t *word = &frames[first / 64], mask;

		count = MIN(end - first, 64 - first % 64);
		mask = (count == 64 ? ~0ULL : (1ULL << count) - 1) << (first % 64);
		/* The pages of a set that is mostly empty stay untouched. */
		if (value)
			*word |= mask;
		else if (*word & mask)
			*word &= ~mask;
	}
}

uint64_t frames_find(const uint64_t *frames, uint64_t first, uint64_t end, bool value)
{
	for (; first < end; first = (first | 63) + 1) {
		uint64_t word = (value ? frames[first / 64] : ~frames[first / 64]) >> (first % 64);

		if (word)
			return MIN(first + __builtin_ctzll(word), end);
	}
	return end;
}

bool frames_are_zero(const uint8_t *start, uint64_t count)
{
	return !start[0] && !memcmp(start, start + 1, count * FRAME_SIZE - 1);
}

void frames_clear(uint8_t *start, uint64_t count)
{
	for (; count--; start += FRAME_SIZE) {
		if (!frames_are_zero(start, 1))
			memset(start, 0, FRAME_SIZE);
	}
}
