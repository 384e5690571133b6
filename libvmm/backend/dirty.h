/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A dirty log in user space: a bit for each frame. It is always kept, since it costs a test. */
#ifndef VMM_BACKEND_DIRTY_H
#define VMM_BACKEND_DIRTY_H

#include "core/cpu.h"

static inline size_t dirty_words(u64 storage_size)
{
	return (storage_size / ZA_PAGE_SIZE + 63) / 64;
}

static inline void dirty_mark(u64 *log, u64 absolute)
{
	u64 frame = absolute >> ZA_PAGE_SHIFT, bit = 1ULL << frame % 64;

	if (!(READ_ONCE(log[frame / 64]) & bit))
		__atomic_fetch_or(&log[frame / 64], bit, __ATOMIC_SEQ_CST);
}

/* Clears the log, and adds its marks to @bitmap unless that is NULL. */
static inline void dirty_take(u64 *log, u64 storage_size, u64 *bitmap)
{
	for (size_t i = 0; i < dirty_words(storage_size); i++) {
		u64 marks =
			READ_ONCE(log[i]) ? __atomic_exchange_n(&log[i], 0, __ATOMIC_SEQ_CST) : 0;

		if (bitmap)
			bitmap[i] |= marks;
	}
}

#endif
