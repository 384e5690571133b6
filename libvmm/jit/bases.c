// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Turns addresses off a program's base registers into constants.
 *
 * Older programs reach their own code and data through a register that always has the same value.
 * A register that a branch or an EXECUTE uses so is assumed to keep the value that it has now.
 * That is checked on each way in from the canonical state, and a failure leaves for a careful
 * region, which assumes nothing. Values are followed through copies and LOAD ADDRESS.
 */
#include "emit.h"

/* A displacement reaches this far, and a program may have a few base registers. */
#define BASE_REACH 4096
#define MOST_BASES 4

/* A branch with a smaller displacement is more likely a return than a jump within a program. */
#define LEAST_DISPLACEMENT 16

struct following {
	struct translation *t;
	struct bases at_start[MAX_BLOCKS];
	block_set reached;
	u16 uses[MAX_STEPS]; /* the known registers that each step depends on */
	u16 wanted[MAX_BLOCKS]; /* and those that something after a block's start does */
};

static void set_value(struct bases *bases, unsigned int gpr, u64 value, bool lasting)
{
	bases->known |= 1U << gpr;
	bases->lasting = (bases->lasting & ~(1U << gpr)) | lasting << gpr;
	bases->values[gpr] = value;
}

/* The register that R1 is computed from, or 0. */
static unsigned int source_of(const struct insn *in)
{
	if (in->id == OP_lr)
		return in->r2;
	return in->id == OP_la && !in->b2 != !in->x2 ? in->b2 | in->x2 : 0;
}

static void take_step(const struct translation *t, const struct step *step, struct bases *bases)
{
	const struct insn *in = &step->in;
	unsigned int from = source_of(in);
	bool follows = bases->known >> from & 1;

	bases->known &= ~step->facts.writes;
	if (step->facts.canonical)
		bases->known &= t->careful ? 0 : bases->lasting;
	else if (!in->r1)
		return;
	else if (in->id == OP_balr || in->id == OP_basr)
		set_value(bases, in->r1, (t->origin + step->next) & address_mask(t), true);
	else if (follows)
		set_value(bases, in->r1, (bases->values[from] + in->d2) & address_mask(t),
			  in->id == OP_lr && bases->lasting >> from & 1);
}

/* True if that changes what is known at the block's start. */
static bool meet(struct following *f, int index, const struct bases *bases)
{
	struct bases *old = &f->at_start[index];
	u16 known = old->known & bases->known, lasting = old->lasting & bases->lasting;

	if (!(f->reached >> index & 1)) {
		f->reached |= (block_set)1 << index;
		*old = *bases;
		return true;
	}
	for_each_bit(gpr, known)
		if (old->values[gpr] != bases->values[gpr])
			known &= ~(1U << gpr);
	if (known == old->known && lasting == old->lasting)
		return false;
	old->known = known;
	old->lasting = lasting;
	return true;
}

/* Fills in translation.bases, assuming that @assumed have their present values at the entry. */
static void flow_forward(struct following *f, u16 assumed)
{
	struct translation *t = f->t;
	bool changed;

	t->bases_at_entry = (struct bases){ 0 };
	for_each_bit(gpr, assumed)
		set_value(&t->bases_at_entry, gpr, t->gprs[gpr] & address_mask(t), true);
	memset(f->at_start, 0, t->nr_blocks * sizeof(f->at_start[0]));
	f->reached = 0;
	meet(f, 0, &t->bases_at_entry);
	do {
		changed = false;
		for (unsigned int index = 0; index < t->nr_blocks; index++) {
			const struct block *block = &t->blocks[index];
			struct bases now = f->at_start[index];

			for (unsigned int i = block->first; i < block->first + block->count; i++) {
				t->bases[i] = now;
				take_step(t, &t->steps[i], &now);
			}
			for (int edge = EDGE_NEXT; edge <= EDGE_TARGET; edge++)
				if (f->reached >> index & 1 && block->successors[edge] != NO_BLOCK)
					changed |= meet(f, block->successors[edge], &now) &&
						   block->successors[edge] <= (int)index;
		}
	} while (changed);
}

/* From following.uses, sets each step's bases_wanted. Returns those wanted at the entry. */
static u16 flow_backward(struct following *f)
{
	struct translation *t = f->t;
	bool changed;

	memset(f->wanted, 0, sizeof(f->wanted));
	do {
		changed = false;
		for (unsigned int index = t->nr_blocks; index--;) {
			const struct block *block = &t->blocks[index];
			u16 wanted = 0;

			for (int edge = EDGE_NEXT; edge <= EDGE_TARGET; edge++)
				if (block->successors[edge] != NO_BLOCK)
					wanted |= f->wanted[block->successors[edge]];
			for (unsigned int i = block->first + block->count; i-- > block->first;) {
				struct step *step = &t->steps[i];
				bool copied = wanted >> step->in.r1 & 1;

				step->bases_wanted = wanted;
				wanted = (wanted & ~step->facts.writes) | f->uses[i] |
					 ((copied << source_of(&step->in)) & ~1U);
			}
			changed |= wanted != f->wanted[index];
			f->wanted[index] = wanted;
		}
	} while (changed);
	return f->wanted[0];
}

/* True for a branch whose address is its second operand's. */
static bool branches_by_base(const struct step *step)
{
	enum insn_format format = insn_table[step->in.id].format;

	return step->ends_block && recipes[step->in.id].flow != FLOW_NONE &&
	       (format == FORMAT_RX_a || format == FORMAT_RX_b || format == FORMAT_RS_a);
}

/* The registers through which the step reaches its program's own code. */
static u16 code_bases(const struct translation *t, const struct step *step,
		      const struct bases *bases)
{
	const struct insn *in = &step->in;
	struct address address = { .base = in->b2 ?: in->x2, .displacement = in->d2 };
	u32 below;

	if (step->guessed)
		address = step->guess;
	else if (!branches_by_base(step))
		return 0;
	below = t->origin + t->page_size + MOST_BASES * BASE_REACH - bases->values[address.base];
	if (address.displacement < LEAST_DISPLACEMENT || below > 2 * MOST_BASES * BASE_REACH)
		return 0;
	return bases->known & 1U << address.base;
}

/* A program's further base registers are a whole reach from each other. */
static u16 with_siblings(const struct translation *t, u16 gprs)
{
	u16 all = gprs;

	for_each_bit(base, gprs) {
		for (unsigned int gpr = 1; gpr < 16; gpr++) {
			u32 distance = (t->gprs[gpr] - t->gprs[base] + MOST_BASES * BASE_REACH) &
				       address_mask(t);

			if (distance % BASE_REACH == 0 && distance <= 2 * MOST_BASES * BASE_REACH &&
			    distance != MOST_BASES * BASE_REACH)
				all |= 1U << gpr;
		}
	}
	return all;
}

/* Returns the register's bit if it was known. */
static u16 fold(const struct translation *t, const struct bases *bases, u8 *gpr, s32 *displacement)
{
	u16 bit = bases->known & 1U << *gpr;

	if (bit) {
		*displacement = (s32)((*displacement + bases->values[*gpr]) & address_mask(t));
		*gpr = 0;
	}
	return bit;
}

/* A guess that is sure to be right needs no check. */
static u16 confirm_guess(const struct translation *t, struct step *step, const struct bases *bases)
{
	s32 address = (s32)step->guess.displacement;
	u8 gpr = step->guess.base;
	u16 used = fold(t, bases, &gpr, &address);

	if (gpr || address != t->origin + step->target)
		return 0;
	step->guessed = false;
	return used;
}

static u16 fold_step(const struct translation *t, struct step *step, const struct bases *bases)
{
	struct insn *in = &step->in;
	u16 used = step->guessed ? confirm_guess(t, step, bases) : 0;

	used |= fold(t, bases, &in->b1, &in->d1);
	used |= fold(t, bases, &in->b2, &in->d2);
	used |= fold(t, bases, &in->x2, &in->d2);
	if (branches_by_base(step) && !step->branches && !in->b2 && !in->x2 && in->d2 % 2 == 0) {
		step->branches = true;
		step->target = (s64)in->d2 - t->origin;
	}
	return used;
}

static void note_ways_out(struct block *block, const struct step *last)
{
	if (last->branches && !last->guessed)
		block->leaves = block->successors[EDGE_TARGET] == NO_BLOCK ||
				(last->continues && block->successors[EDGE_NEXT] == NO_BLOCK);
}

void region_fold_bases(struct translation *t)
{
	struct following f;

	f.t = t;
	flow_forward(&f, ALL_GPRS & ~1U);
	for (unsigned int i = 0; i < t->nr_steps; i++)
		f.uses[i] = code_bases(t, &t->steps[i], &t->bases[i]);
	flow_forward(&f, t->careful ? 0 : with_siblings(t, flow_backward(&f)));

	/* What a LOAD ADDRESS is folded into is a constant, and wants nothing more. */
	for (unsigned int i = 0; i < t->nr_steps; i++)
		f.uses[i] = t->steps[i].inline_code ? fold_step(t, &t->steps[i], &t->bases[i]) : 0;
	t->bases_at_entry.known &= flow_backward(&f);
	for (struct block *block = t->blocks; block < t->blocks + t->nr_blocks; block++)
		note_ways_out(block, last_step(t, block));
}
