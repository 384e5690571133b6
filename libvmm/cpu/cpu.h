/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A CPU as instruction handlers see it.
 *
 * A handler runs with the PSW already past its instruction. It returns 0 or a program-
 * interruption code, and changes nothing before its last check unless the architecture has the
 * instruction complete, or end at a unit of operation, before the interruption.
 */
#ifndef VMM_CPU_CPU_H
#define VMM_CPU_CPU_H

#include "core/cpu.h"
#include "group.h"
#include "insn.h"
#include "tlb.h"

/* cpu_execute(): state->text holds an instruction for the backend. Handlers pass it up. */
#define CPU_INTERCEPT 0x10000

struct cpu_counters {
	u64 interpreted;
	u64 program_interruptions;
	u64 tlb_fills;
	u64 context_switches;
	u64 contexts_made;
	u64 broadcasts;
	u64 direct[ZA_MAX_ROWS];
};

/* What the slow paths of translated code keep for a CPU. */
struct cpu_translated {
	int result;
	u8 copy[256]; /* of an operand that is in two pages */
	u64 strayed_frame; /* the absolute address of the trace's own page */
	u64 next_sample; /* by the host's time-stamp counter */
	unsigned int idle_samples; /* in a row, that led to no trace */
	u64 slow_accesses, asides, bails, jump_misses, view_checks;
	u64 helpers[NR_OPS];
};

struct cpu {
	struct za_cpu core; /* core.ilen and core.exception are the handlers' too */
	struct za_regs *regs;
	u64 amask; /* the addressing mode's addresses */
	u64 ia; /* what relative addresses count from: the instruction, or EXECUTE's target */
	bool mode_changed; /* by a privileged instruction, or one with INSN_MODE or INSN_FPC */
	bool branched; /* set by a successful branch; only PER clears it, or looks */
	struct tlb_context *context;
	struct tlb *tlb;
	struct cpu_counters counters;
	struct cpu_translated translated;
	struct cpu_group *group;
	struct cpu_inbox inbox;
	int (*absent)(void *context, uint64_t absolute); /* of vmm_vcpu_watch_frames(), or NULL */
	void *absent_context;
};

/* Handlers pass it on as they do a page-translation exception, but the guest never gets it. */
#define PGM_ABSENT 0x14

static inline int cpu_check_frame(const struct cpu *cpu, u64 absolute)
{
	return unlikely(cpu->absent) && cpu->absent(cpu->absent_context, absolute) ? PGM_ABSENT : 0;
}

/* Sets cpu->context's entry for a page of instructions, if it can have one. */
int cpu_fetch_page(struct cpu *cpu, u64 addr, const u8 **page);

/* Fetches the instruction at an even address into the first bytes of @text. */
int cpu_fetch(struct cpu *cpu, u64 addr, u8 text[8]);

/* Runs one instruction, privileged or not. The caller has set the PSW, cpu->ia and core.ilen. */
int cpu_execute(struct cpu *cpu, const u8 text[8]);

/* cpu_execute(), for an instruction that has a row in the instruction table. */
int cpu_execute_decoded(struct cpu *cpu, const struct insn *in);

/* cpu_execute(), for a row of the interception table, or -1. */
int cpu_execute_privileged(struct cpu *cpu, int row, const u8 text[8]);

/* Fetches and runs the instruction that the PSW points to. */
int cpu_step(struct cpu *cpu);

/*
 * Steps until the run loop has something to do: a result, a notice, a change of mode or a poll.
 * With @one_block it also stops after a branch instruction and at the end of a page. In
 * MODE_PER it takes one step.
 */
int cpu_interpret(struct cpu *cpu, bool one_block);
/* One block, whatever polls there are. Not in MODE_PER. */
int cpu_interpret_block(struct cpu *cpu, struct insn *last);

/* cpu_step(), for MODE_PER. */
int cpu_step_recorded(struct cpu *cpu);

/* Translated code leaves IEEE flags in the host's MXCSR. This moves them to the FPC. */
void cpu_collect_ieee_flags(struct cpu *cpu);

/* Has an interruptible instruction, or its EXECUTE, run again for its next unit of operation. */
static inline void cpu_repeat(struct cpu *cpu)
{
	cpu->regs->psw_addr = (cpu->regs->psw_addr - cpu->core.ilen) & cpu->amask;
}

static inline u64 cpu_address(const struct cpu *cpu, unsigned int x, unsigned int b, s32 d)
{
	const u64 *gprs = cpu->regs->gprs;

	return ((x ? gprs[x] : 0) + (b ? gprs[b] : 0) + d) & cpu->amask;
}

static inline int cpu_data_exception(struct cpu *cpu, u8 dxc)
{
	cpu->core.exception.dxc = dxc;
	return PGM_DATA;
}

#endif
