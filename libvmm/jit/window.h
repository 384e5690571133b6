/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Windows: the module's shadow tables, as translated code uses them.
 *
 * A context that has a window runs code of MODE_WINDOW, in which GS points at logical address 0
 * and most accesses are plain ones. Only a space that ends at or below WINDOW_SPACE gets a window,
 * so a check need only keep an address near that range: the rest of the mapping takes whatever is
 * beyond it, and answers with a miss.
 */
#ifndef VMM_JIT_WINDOW_H
#define VMM_JIT_WINDOW_H

#include "jit.h"

#define WINDOW_SPACE_BITS 42
#define WINDOW_MARGIN_BITS 38 /* it also maps this much on each side */
#define WINDOW_NOWHERE ((1ULL << WINDOW_SPACE_BITS) + (1 << 20)) /* whatever the displacement */
#define NR_WINDOWS 16

struct window {
	u8 *base; /* of logical address 0; NULL until it is mapped */
	struct za_binding binding;
	u64 last_used;
};

struct windows {
	enum vmm_shadow policy; /* VMM_SHADOW_SOFT if there can be none */
	unsigned int count; /* fewer than NR_WINDOWS if the host had no room for more */
	u64 fault_cycles; /* an estimate */
	u64 clock;
	struct window list[NR_WINDOWS];
	u64 given, evicted; /* counters */
};

void windows_init(struct windows *windows, const struct jit_config *config);

/* Around every run of a CPU's code that may use one. The CPU is active. */
void window_enter(struct jit *jit, struct cpu *cpu, struct jit_thread *thread);
void window_leave(struct jit *jit, struct cpu *cpu, struct jit_thread *thread);

/* These two need the lock. */
void window_make_room(struct jit *jit, const u8 *base);
/* Takes away leave to store into a frame that is now watched. */
void windows_watch(struct jit *jit, u64 absolute);

#endif
