/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* How a long operation says how far it is, and learns that it is no longer wanted. */
#ifndef STORE_PROGRESS_H
#define STORE_PROGRESS_H

#include <stdbool.h>
#include <stdint.h>

struct progress {
	bool (*report)(void *context, uint64_t done, uint64_t total); /* false cancels */
	void *context;
};

static inline bool progress_report(const struct progress *progress, uint64_t done, uint64_t total)
{
	return !progress || !progress->report || progress->report(progress->context, done, total);
}

#endif
