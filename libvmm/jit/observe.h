/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the environment can ask the translator to write down. docs/translator.md has the formats. */
#ifndef VMM_JIT_OBSERVE_H
#define VMM_JIT_OBSERVE_H

#include <stdio.h>

#include "region.h"

struct observer {
	FILE *perf_map, *listing;
};

void observer_open(struct observer *observer, const u8 *thunks);
void observer_close(struct observer *observer);

/* A finished region, whose page is at the logical address @page. */
void observe_region(struct observer *observer, const struct translation *t, u64 page);

#endif
