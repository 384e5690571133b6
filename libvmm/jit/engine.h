/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the parts of the engine around the translator share. */
#ifndef VMM_JIT_ENGINE_H
#define VMM_JIT_ENGINE_H

#include "cache.h"
#include "observe.h"
#include "sample.h"
#include "window.h"

#define HEAT_SLOTS 65536

struct jit_counters {
	u64 regions, careful_regions, instructions, hot_bytes, cold_bytes, pages_dropped, flushes,
		pages_softened, bursts, traces, strays;
};

struct jit {
	struct jit_config config;
	unsigned int trace_after; /* ZASSIST_TRACE_AFTER, or 0 */
	struct thunks thunks;
	u16 heat[HEAT_SLOTS]; /* how often addresses with this hash were reached untranslated */

	pthread_mutex_t lock; /* a CPU waits for it only while inactive */
	struct code_cache cache;
	struct translation translation;
	struct profile profile;
	struct windows windows;
	struct jit_counters counters;
	struct observer observer;
};

static inline struct jit *cpu_jit(const struct cpu *cpu)
{
	return cpu->group->owner;
}

/* If so, window.c must see every change of context. */
static inline bool may_use_windows(const struct jit *jit, const struct cpu *cpu)
{
	return jit->windows.policy != VMM_SHADOW_SOFT && cpu->core.arch == ZA_ARCH_Z;
}

/* False if the instruction at the PSW's address is one that is always interpreted. */
bool jit_locate(struct cpu *cpu, u64 *absolute);

/* For the logical address @addr in the CPU's context, or NULL. */
const struct code_entry *jit_entry(struct jit *jit, const struct cpu *cpu, u64 addr, u64 absolute);

/* These two need the lock. */
/* Watches the page, and copies it as a region's own. */
void jit_fill_view(struct jit *jit, struct cpu *cpu, struct view *view,
		   const struct code_page *page, u64 logical);
/* True if it made one. */
bool jit_trace(struct jit *jit, struct cpu *cpu, u64 addr, u64 absolute);

/* The translation for the PSW's address, now in the jump cache; or NULL. */
const void *jit_find(struct jit *jit, struct cpu *cpu);

/* True if the CPU may store there without a notice, provided that it stays active until then. */
bool jit_is_data(struct jit *jit, u64 absolute, unsigned int len);

#endif
