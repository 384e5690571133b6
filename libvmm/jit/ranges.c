// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * What is known of the registers' values, so that an access through a window can go unchecked.
 *
 * A register is near if it is within a small distance of the window's space, as it is after it has
 * been the base of an access. It is small if it has at most SMALL_BITS bits and a sign. A near
 * base with a small index is inside the window's margins, whatever the displacement.
 */
#include "emit.h"
#include "window.h"

#define SMALL_BITS (WINDOW_MARGIN_BITS - 2)
#define UNKNOWN_BITS 64

/* Every instruction of a region may add a displacement to one register. */
_Static_assert(MAX_STEPS *(1ULL << 20) < 1ULL << SMALL_BITS, "the margin covers the drift");

static const struct ranges nothing_known = { .bits = { [0 ... 15] = UNKNOWN_BITS } };

static unsigned int width(u64 value)
{
	return value ? 64 - __builtin_clzll(value) : 0;
}

/* Of a result that is written whole. */
static unsigned int result_bits(const struct ranges *ranges, const struct insn *in)
{
	const struct recipe *r = &recipes[in->id];
	unsigned int count = in->d2 % 64;

	if (in->id == OP_lgr || in->id == OP_ltgr)
		return ranges->bits[in->r2];
	if (r->emit == emit_load)
		return 8 * r->from;
	if (r->emit == emit_rotate_and_insert && (in->i4 & ZERO_REMAINING))
		return width(selected_bits((u8)in->i3, (u8)in->i4, 64));
	if (r->emit == emit_shift && !in->b2)
		return r->op == X86_SHL ? ranges->bits[in->r3] + count : 64 - count;
	return UNKNOWN_BITS;
}

/* A loop must not add to a register for ever, so the sum is near only just after an access. */
static bool result_is_near(const struct ranges *ranges, u16 anchored, const struct insn *in)
{
	switch (in->id) {
	case OP_lgr:
	case OP_ltgr:
		return ranges->near >> in->r2 & 1;
	case OP_la:
	case OP_lay:
		return !(in->b2 && in->x2) && (in->b2 | in->x2) &&
		       anchored >> (in->b2 | in->x2) & 1;
	case OP_aghi:
		return anchored >> in->r1 & 1;
	case OP_aghik:
		return anchored >> in->r3 & 1;
	default:
		return false;
	}
}

static void step_forward(struct step *step, struct ranges *ranges, u16 *anchored)
{
	const struct facts *facts = &step->facts;
	const struct insn *in = &step->in;
	unsigned int bits = UNKNOWN_BITS;
	bool near = false;

	step->near = ranges->near;
	step->small = 0;
	for (unsigned int gpr = 0; gpr < 16; gpr++)
		step->small |= (ranges->bits[gpr] <= SMALL_BITS) << gpr;
	if (facts->canonical) {
		*ranges = nothing_known;
		*anchored = 0;
		return;
	}
	ranges->near |= facts->bases;
	*anchored |= facts->bases;
	if (facts->writes_wide == 1U << in->r1 && !facts->conditional) {
		bits = result_bits(ranges, in);
		near = result_is_near(ranges, *anchored, in);
	}
	for_each_bit(gpr, facts->writes)
		ranges->bits[gpr] = bits <= SMALL_BITS ? bits : UNKNOWN_BITS;
	ranges->near = (ranges->near & ~facts->writes) | near << in->r1;
	*anchored &= ~facts->writes;
}

/* True if @to has lost something. */
static bool meet(struct ranges *to, const struct ranges *from)
{
	bool changed = to->near & ~from->near;

	to->near &= from->near;
	for (unsigned int gpr = 0; gpr < 16; gpr++) {
		changed |= from->bits[gpr] > to->bits[gpr];
		to->bits[gpr] = max(to->bits[gpr], from->bits[gpr]);
	}
	return changed;
}

static bool flow(struct translation *t)
{
	bool changed = false;

	for (struct block *block = t->blocks; block < t->blocks + t->nr_blocks; block++) {
		struct ranges ranges = block->ranges;
		u16 anchored = 0;

		for (unsigned int i = 0; i < block->count; i++)
			step_forward(&t->steps[block->first + i], &ranges, &anchored);
		for (int edge = EDGE_NEXT; edge <= EDGE_TARGET; edge++) {
			int to = block->successors[edge];

			if (to != NO_BLOCK && meet(&t->blocks[to].ranges, &ranges))
				changed |= &t->blocks[to] <= block;
		}
	}
	return changed;
}

void region_find_ranges(struct translation *t)
{
	t->blocks[0].ranges = nothing_known;
	for (unsigned int i = 1; i < t->nr_blocks; i++)
		t->blocks[i].ranges = (struct ranges){ .near = ALL_GPRS };
	while (flow(t))
		;
}
