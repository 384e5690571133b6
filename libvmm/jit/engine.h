/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What jit.c, runtime.c and window.c share. */
#ifndef VMM_JIT_ENGINE_H
#define VMM_JIT_ENGINE_H

#include "cache.h"
#include "observe.h"
#include "window.h"

#define HEAT_SLOTS 65536

struct jit_counters {
	u64 regions, careful_regions, instructions, hot_bytes, cold_bytes, pages_dropped, flushes,
		pages_softened;
};

struct jit {
	struct jit_config config;
	struct thunks thunks;
	u16 heat[HEAT_SLOTS]; /* how often addresses with this hash were reached untranslated */

	pthread_mutex_t lock; /* a CPU waits for it only while inactive */
	struct code_cache cache;
	struct translation translation;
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

/* The translation for the PSW's address, now in the jump cache; or NULL. */
const void *jit_find(struct jit *jit, struct cpu *cpu);

/* True if the CPU may store there without a notice, provided that it stays active until then. */
bool jit_is_data(struct jit *jit, u64 absolute, unsigned int len);

#endif
