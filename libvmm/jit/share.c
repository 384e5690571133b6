// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Lets neighbouring accesses share one look at the soft TLB.
 *
 * Values are numbered, so that a register is known as some value plus a constant. The first access
 * off a value checks a range that covers those that follow it, and leaves the range's host address
 * in a word of the context. They only load that word, and cannot fail. The TLB loses no page while
 * a region runs without passing through the canonical state, which ends every share. So does the
 * head of a loop.
 *
 * If the range is not all in one page that allows it, the check leaves for a careful region that
 * starts at the same instruction. There a failed check empties the word, and each user tests it.
 *
 * In loops that stay out of the canonical state, accesses off a register that the region never
 * changes have standing shares instead, which are checked once for all the turns.
 */
#include "emit.h"

/* A wider range too often crosses the end of a page. */
#define MAX_RANGE 256

/* Keeps every sum within a displacement. */
#define MAX_OFFSET (1 << 30)

#define PAGE_VALUE 0
#define MAX_STANDING (TLB_SHARES / 2)

struct known {
	u16 values[16];
	s32 offsets[16];
	u16 shares[TLB_SHARES]; /* what each word of the context is for, or NO_SHARE */
};

struct sharing {
	struct translation *t;
	unsigned int nr_values, clock;
	struct known now, at_end[MAX_BLOCKS];
};

static void forget_registers(struct sharing *s, u16 gprs)
{
	for_each_bit(gpr, gprs) {
		s->now.values[gpr] = ++s->nr_values;
		s->now.offsets[gpr] = 0;
	}
}

static void forget_all(struct sharing *s)
{
	forget_registers(s, ALL_GPRS);
	memset(s->now.shares, 0xff, sizeof(s->now.shares));
}

static void meet(struct sharing *s, const struct known *other)
{
	for (unsigned int gpr = 0; gpr < 16; gpr++)
		if (s->now.values[gpr] != other->values[gpr] ||
		    s->now.offsets[gpr] != other->offsets[gpr])
			forget_registers(s, 1U << gpr);
	for (unsigned int word = 0; word < TLB_SHARES; word++)
		if (s->now.shares[word] != other->shares[word])
			s->now.shares[word] = NO_SHARE;
}

static void begin_block(struct sharing *s, unsigned int index)
{
	block_set predecessors = s->t->blocks[index].predecessors;
	bool first = true;

	if (!index || predecessors >> index) {
		forget_all(s);
		return;
	}
	for (unsigned int from = 0; from < index; from++) {
		if (!(predecessors >> from & 1))
			continue;
		if (first)
			s->now = s->at_end[from];
		else
			meet(s, &s->at_end[from]);
		first = false;
	}
}

/* Only a store that is sure to follow may have the check ask for leave to store. */
static bool join(struct share *share, const struct shareable *access, unsigned int block)
{
	s32 low = min(share->low, access->place),
	    high = max(share->high, access->place + access->len);

	if ((s64)high - low > MAX_RANGE ||
	    (access->stores && !share->stores && share->block != block))
		return false;
	share->low = low;
	share->high = high;
	share->stores |= access->stores;
	share->users++;
	return true;
}

/* A free one, or else the one that was least recently used. */
static unsigned int choose_word(const struct sharing *s)
{
	const struct share *shares = s->t->shares;
	const u16 *in_word = s->now.shares;
	unsigned int best = s->t->nr_standing;

	for (unsigned int word = best; word < TLB_SHARES; word++) {
		if (in_word[word] == NO_SHARE)
			return word;
		if (shares[in_word[word]].last_use < shares[in_word[best]].last_use)
			best = word;
	}
	return best;
}

static void find_share(struct sharing *s, const struct step *step, struct shareable *access,
		       unsigned int block)
{
	const struct address *address = &access->address;
	u16 value = address->relative ? PAGE_VALUE : s->now.values[address->base];
	s64 place = address->displacement + (address->relative ? 0 : s->now.offsets[address->base]);
	struct translation *t = s->t;
	struct share *share;

	if (access->share != NO_SHARE || place < -MAX_OFFSET || place > MAX_OFFSET)
		return;
	access->place = (s32)place;
	for (unsigned int word = 0; word < TLB_SHARES; word++) {
		if (s->now.shares[word] == NO_SHARE)
			continue;
		share = &t->shares[s->now.shares[word]];
		if (share->value == value && join(share, access, block)) {
			access->share = s->now.shares[word];
			share->last_use = ++s->clock;
			return;
		}
	}
	access->share = t->nr_shares++;
	access->leads = true;
	share = &t->shares[access->share];
	*share = (struct share){ .value = value,
				 .users = 1,
				 .block = block,
				 .low = access->place,
				 .high = access->place + access->len,
				 .stores = access->stores,
				 .may_be_empty = t->careful || step->facts.steps_aside,
				 .word = choose_word(s),
				 .last_use = ++s->clock };
	s->now.shares[share->word] = access->share;
}

/* False unless R1, as an address, becomes the register *@from plus *@addend. */
static bool adds_constant(const struct translation *t, const struct insn *in, unsigned int *from,
			  s64 *addend)
{
	*addend = 0;
	switch (in->id) {
	case OP_lr:
	case OP_ltr:
		*from = in->r2;
		return !mode_64(t);
	case OP_lgr:
	case OP_ltgr:
		*from = in->r2;
		return true;
	case OP_la:
	case OP_lay:
		*from = in->b2 | in->x2;
		*addend = in->d2;
		return !in->b2 != !in->x2;
	case OP_aghi:
	case OP_aghik:
		*from = in->id == OP_aghi ? in->r1 : in->r3;
		*addend = in->i2;
		return true;
	default:
		return false;
	}
}

static void take_writes(struct sharing *s, const struct step *step)
{
	const struct insn *in = &step->in;
	u16 value = PAGE_VALUE;
	s64 offset = step->target;
	unsigned int from;

	if (adds_constant(s->t, in, &from, &offset)) {
		value = s->now.values[from];
		offset += s->now.offsets[from];
	} else if (in->id == OP_larl) {
		offset = step->target;
	} else {
		offset = INT64_MAX;
	}
	if (offset < -MAX_OFFSET || offset > MAX_OFFSET) {
		forget_registers(s, step->facts.writes);
		return;
	}
	s->now.values[in->r1] = value;
	s->now.offsets[in->r1] = (s32)offset;
}

static bool loops_are_closed(const struct translation *t)
{
	for (const struct block *block = t->blocks; block < t->blocks + t->nr_blocks; block++)
		for (unsigned int i = 0; block->depth && i < block->count; i++)
			if (t->steps[block->first + i].facts.canonical)
				return false;
	return true;
}

/* Their values are their base registers' numbers, with 0 for the page. */
static void find_standing_share(struct translation *t, struct shareable *access)
{
	const struct address *address = &access->address;
	struct share *share = t->shares;

	if ((address->base && t->written >> address->base & 1) ||
	    address->displacement < -MAX_OFFSET || address->displacement > MAX_OFFSET)
		return;
	access->place = (s32)address->displacement;
	for (; share < t->shares + t->nr_standing; share++)
		if (share->value == address->base && share->stores == access->stores &&
		    join(share, access, 0))
			break;
	if (share == t->shares + MAX_STANDING)
		return;
	if (share == t->shares + t->nr_standing)
		*share = (struct share){ .value = address->base,
					 .low = access->place,
					 .high = access->place + access->len,
					 .stores = access->stores,
					 .stands = true,
					 .may_be_empty = true,
					 .word = t->nr_standing++ };
	access->share = share - t->shares;
}

/* The deepest loops choose first. */
static void find_standing_shares(struct translation *t)
{
	for (unsigned int depth = MAX_DEPTH; depth; depth--)
		for (const struct block *block = t->blocks; block < t->blocks + t->nr_blocks;
		     block++)
			for (struct step *step = &t->steps[block->first];
			     block->seen && block->depth == depth && step <= last_step(t, block);
			     step++)
				for (unsigned int i = 0; i < step->nr_accesses; i++)
					find_standing_share(t, &step->accesses[i]);
}

static void note_leaving(const struct translation *t, struct step *step)
{
	for (unsigned int i = 0; i < step->nr_accesses; i++) {
		const struct shareable *access = &step->accesses[i];

		step->facts.may_leave |= access->share == NO_SHARE || access->leads ||
					 t->shares[access->share].may_be_empty;
	}
}

void region_share_checks(struct translation *t)
{
	struct sharing s;

	s.t = t;
	s.nr_values = PAGE_VALUE;
	t->nr_standing = s.clock = 0;
	if (t->has_loop && loops_are_closed(t))
		find_standing_shares(t);
	t->nr_shares = t->nr_standing;
	for (unsigned int index = 0; index < t->nr_blocks; index++) {
		const struct block *block = &t->blocks[index];

		begin_block(&s, index);
		for (struct step *step = &t->steps[block->first]; step <= last_step(t, block);
		     step++) {
			if (step->facts.canonical) {
				forget_all(&s);
				continue;
			}
			for (unsigned int i = 0; i < step->nr_accesses; i++)
				find_share(&s, step, &step->accesses[i], index);
			note_leaving(t, step);
			take_writes(&s, step);
		}
		s.at_end[index] = s.now;
	}
}
