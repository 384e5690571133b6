/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The translator, as the run loop sees it. docs/translator.md describes how it works. */
#ifndef VMM_JIT_JIT_H
#define VMM_JIT_JIT_H

#include <vmm.h>

#include "backend/backend.h"
#include "cpu/cpu.h"

struct jit;

struct jit_config {
	struct za_storage storage;
	struct cpu_group *group;
	struct backend_vm *vm;
	enum vmm_shadow shadow;
	u64 cache_size;
	u32 translate_after;
};

/* One vmm_vcpu_run(), which stays on one thread. It starts as zeros but for @vcpu. */
struct jit_thread {
	struct backend_vcpu *vcpu;
	const u8 *window; /* what GS points at, or NULL while it is the caller's */
	u64 callers_gs;
	struct tlb_context *context; /* that the time from @start is counted to */
	u64 start, faults;
};

/* How far below its caller's frame translated code may take the host's stack. */
#define JIT_STACK_SIZE (24 * 1024)

/* False if the host's processor lacks an extension that translated code uses. */
bool jit_supported(void);

int jit_create(const struct jit_config *config, struct jit **result);
void jit_destroy(struct jit *jit);

/*
 * Runs at least one instruction or answers a poll, translated or not, with cpu_interpret()'s
 * result. The CPU is active, and za_state.poll holds the stack's limit unless it is POLL_NOW.
 */
int jit_run(struct jit *jit, struct cpu *cpu, struct jit_thread *thread);
void jit_thread_end(struct jit_thread *thread);

/* Says that absolute storage has changed. @self is the calling CPU, which is inactive, or NULL. */
void jit_stored(struct jit *jit, struct cpu *self, u64 absolute, u64 len);

/* Forgets all translated code. @self is as for jit_stored(). */
void jit_flush(struct jit *jit, struct cpu *self);

void jit_stats(struct jit *jit, void (*each)(void *context, const char *name, u64 value),
	       void *context);

#endif
