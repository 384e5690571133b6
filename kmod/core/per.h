/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Program-event recording. The events of an instruction gather in its CPU's registers, so they
 * follow it down any route, and whoever ends the instruction presents them.
 */
#ifndef ZA_CORE_PER_H
#define ZA_CORE_PER_H

#include "access.h"

/* These are called only while regs->per_ilen says that an instruction is being recorded. */
void za_per_fetch(struct za_cpu *cpu, u64 addr);
void za_per_branch(struct za_cpu *cpu);
void za_per_store(struct za_cpu *cpu, u64 addr, struct za_path path, unsigned int len);
void za_per_real_store(struct za_cpu *cpu);
/* General register n is bit 15 - n of @altered. */
void za_per_registers(struct za_cpu *cpu, u16 altered);

/* For the instruction that the PSW points to. */
void za_per_begin(struct za_cpu *cpu, unsigned int ilen);

/* The instruction has ended without an exception. Returns PGM_PER_EVENT or 0. */
int za_per_end(struct za_cpu *cpu);

/* Stores what goes with an interruption for @code. Returns the code to give it, or an errno. */
int za_per_report(struct za_cpu *cpu, int code);

static inline void za_note_store(struct za_cpu *cpu, u64 addr, struct za_path path,
				 unsigned int len)
{
	if (unlikely(cpu->regs->per_ilen))
		za_per_store(cpu, addr, path, len);
}

static inline bool za_per_has_events(const struct za_regs *regs)
{
	return regs->per_ilen && (regs->per_code & PER_EVENTS >> PER_CODE_SHIFT);
}

static inline void za_per_forget(struct za_regs *regs, u32 events)
{
	regs->per_code &= ~(events >> PER_CODE_SHIFT);
}

#endif
