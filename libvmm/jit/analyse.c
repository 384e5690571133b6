// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Data flow over a region's blocks, and the choice of its register map. */
#include "emit.h"

/* What the code after some point needs. */
struct needs {
	u16 wide, saved;
	bool cc_live, cc_read;
};

static struct needs needs_at_end(const struct translation *t, const struct block *block)
{
	struct needs needs = { .wide = ALL_GPRS, .cc_live = block->leaves };

	for (int edge = EDGE_NEXT; edge <= EDGE_TARGET; edge++) {
		const struct block *to;

		if (block->successors[edge] == NO_BLOCK)
			continue;
		to = &t->blocks[block->successors[edge]];
		needs.wide &= to->wants_wide;
		needs.saved |= to->wants_saved;
		needs.cc_live |= to->cc_live || block->closes_loop[edge];
		needs.cc_read |= to->cc_read;
	}
	return needs;
}

static void step_back(struct step *step, struct needs *needs)
{
	const struct facts *facts = &step->facts;

	step->cc_live_after = needs->cc_live;
	if (facts->canonical)
		*needs = (struct needs){ .wide = ALL_GPRS, .cc_live = true };
	needs->wide =
		(needs->wide & ~(facts->writes_narrow | facts->writes_wide)) | facts->reads_wide;
	needs->saved = (needs->saved & ~facts->writes_wide) | facts->writes_narrow;
	needs->cc_live = (needs->cc_live && !facts->sets_cc) || facts->reads_cc || facts->may_leave;
	needs->cc_read = (needs->cc_read && !facts->sets_cc) || facts->reads_cc;
	step->cc_live_before = needs->cc_live;
}

static bool flow_backward(struct translation *t)
{
	bool changed = false;

	for (struct block *block = t->blocks + t->nr_blocks; block-- > t->blocks;) {
		struct needs needs = needs_at_end(t, block);

		for (unsigned int i = block->count; i--;)
			step_back(&t->steps[block->first + i], &needs);
		changed |= needs.wide != block->wants_wide || needs.saved != block->wants_saved ||
			   needs.cc_live != block->cc_live || needs.cc_read != block->cc_read;
		block->wants_wide = needs.wide;
		block->wants_saved = needs.saved;
		block->cc_live = needs.cc_live;
		block->cc_read = needs.cc_read;
	}
	return changed;
}

/*
 * A join takes a register split if some edge brings it so, unless it is sure to be merged anyway.
 * Likewise it has the high half saved if some edge does and some path can use that.
 */
static bool flow_forward(struct translation *t)
{
	bool changed = false;

	for (struct block *block = t->blocks; block < t->blocks + t->nr_blocks; block++) {
		struct code_state state = block->state;

		for (unsigned int i = 0; i < block->count; i++) {
			const struct facts *facts = &t->steps[block->first + i].facts;

			state.split &= ~facts->reads_wide;
			gprs_note_writes(&state, facts);
			if (facts->canonical)
				state.split = state.saved = 0;
		}
		for (int edge = EDGE_NEXT; edge <= EDGE_TARGET; edge++) {
			struct block *to;
			u16 split = state.split, saved = state.saved;

			if (block->successors[edge] == NO_BLOCK)
				continue;
			to = &t->blocks[block->successors[edge]];
			if (to->joins) {
				split &= ~to->wants_wide & t->in_registers;
				saved = split | (saved & to->wants_saved);
			}
			changed |= to <= block &&
				   (split & ~to->state.split || saved & ~to->state.saved);
			to->state.split |= split;
			to->state.saved |= saved;
		}
	}
	return changed;
}

/* Returns how often the region passes through the canonical state, in the units of @uses. */
static unsigned int weigh(struct translation *t, unsigned int uses[16])
{
	unsigned int crossings = 2 * ENTRY_WEIGHT;

	for (const struct block *block = t->blocks; block < t->blocks + t->nr_blocks; block++) {
		unsigned int weight = block->weight;

		for (unsigned int i = 0; i < block->count; i++) {
			const struct facts *facts = &t->steps[block->first + i].facts;

			for_each_bit(gpr, facts->uses)
				uses[gpr] += weight * (1 + (facts->writes >> gpr & 1));
			crossings += facts->canonical ? 2 * weight : 0;
		}
		crossings += block->leaves && block->depth && !t->traced ? weight / 8 : 0;
	}
	return crossings;
}

/* Trades the least used register of the standard map for the most used other, while that pays. */
static void choose_map(struct translation *t)
{
	unsigned int uses[16] = { 0 };
	unsigned int cost = 2 * weigh(t, uses);

	for (;;) {
		int best = -1, worst = -1;
		enum x86_reg host;

		for (int gpr = 0; gpr < 16; gpr++) {
			if (map_host(t->map, gpr) == IN_MEMORY) {
				if (best < 0 || uses[gpr] > uses[best])
					best = gpr;
			} else if (worst < 0 || uses[gpr] < uses[worst]) {
				worst = gpr;
			}
		}
		if (uses[best] <= uses[worst] + cost)
			return;
		host = map_host(t->map, worst);
		gprs_set_map(t, t->map ^ MAPPED(worst, host) ^ MAPPED(best, host));
	}
}

void region_analyse(struct translation *t)
{
	choose_map(t);
	for (unsigned int i = 0; i < t->nr_blocks; i++)
		t->blocks[i].wants_wide = ALL_GPRS;
	while (flow_backward(t))
		;
	while (flow_forward(t))
		;
	for (struct block *block = t->blocks; block < t->blocks + t->nr_blocks; block++)
		block->state.cc.kind = !block->cc_live ? CC_DEAD :
				       block->cc_read  ? CC_LITERAL :
							 CC_STORED;
}
