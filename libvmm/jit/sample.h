/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What samples of a running guest say about its blocks, and the traces that are made from that. */
#ifndef VMM_JIT_SAMPLE_H
#define VMM_JIT_SAMPLE_H

#include "cache.h"

#define TALLY_SLOTS 8192

/* A block runs up to an instruction with INSN_BRANCH, or to the end of its page. */
struct tally {
	u64 key;
	u16 count, taken; /* how often it was seen to run, and then to branch */
	u16 last_burst;
	u16 traced_at; /* the count when it was first made the start of a trace, until it is again */
	u8 bursts; /* that it was seen in */
	u8 covered; /* a bit for each of its edges that some trace has */
};

struct profile {
	struct tally tallies[TALLY_SLOTS];
	u16 bursts;
};

/* Of the block at @offset, or NULL if it has not been seen since the page's code was dropped. */
struct tally *profile_find(struct profile *profile, const struct code_page *page,
			   unsigned int offset);

struct jit;

/* Whether the CPU, whose translated code has just answered a poll, is to take a sample. */
bool sample_is_due(const struct cpu *cpu);

/* Interprets some blocks and makes the traces that they call for. As cpu_interpret(). */
int sample_burst(struct jit *jit, struct cpu *cpu);

/*
 * Fills in the steps, blocks and further views of jit.translation, whose own page is at the logical
 * address @page in the CPU's context. False if the entry has not been seen.
 */
bool trace_discover(struct jit *jit, struct cpu *cpu, u64 page);

#endif
