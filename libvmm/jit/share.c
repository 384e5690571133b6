// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Lets neighbouring accesses share one look at the soft TLB.
 *
 * Values are numbered, so that a register is known as some value plus a constant, and so is the
 * sum of two registers. The first access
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
#define MAX_SUMS 16U
#define MAX_STANDING (TLB_SHARES / 2)

struct known {
	u16 values[16];
	s32 offsets[16];
	u16 shares[TLB_SHARES]; /* what each word of the context is for, or NO_SHARE */
};

struct sum {
	u16 parts[2], value;
};

struct sharing {
	struct translation *t;
	unsigned int nr_values, nr_sums, clock;
	struct sum sums[MAX_SUMS]; /* the latest */
	struct known now, at_end[MAX_BLOCKS];
};

static void forget_registers(struct sharing *s, u16 gprs)
{
	for_each_bit(gpr, gprs) {
		s->now.values[gpr] = ++s->nr_values;
		s->now.offsets[gpr] = 0;
	}
}

/* Of two registers. Adds their offsets to *@offset. */
static u16 value_of_sum(struct sharing *s, unsigned int first, unsigned int second, s64 *offset)
{
	u16 a = s->now.values[first], b = s->now.values[second];
	struct sum wanted = { { min(a, b), max(a, b) }, 0 };

	*offset += (s64)s->now.offsets[first] + s->now.offsets[second];
	for (const struct sum *sum = s->sums; sum < s->sums + min(s->nr_sums, MAX_SUMS); sum++)
		if (!memcmp(sum->parts, wanted.parts, sizeof(sum->parts)))
			return sum->value;
	wanted.value = ++s->nr_values;
	s->sums[s->nr_sums++ % MAX_SUMS] = wanted;
	return wanted.value;
}

/* Adds its offset to *@offset. */
static u16 value_of_address(struct sharing *s, struct address address, s64 *offset)
{
	address = normalised(address);
	*offset += address.displacement;
	if (address.relative)
		return PAGE_VALUE;
	if (address.index)
		return value_of_sum(s, address.base, address.index, offset);
	*offset += s->now.offsets[address.base];
	return s->now.values[address.base];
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

	if (!index || s->t->blocks[index].heads_loop) {
		forget_all(s);
		return;
	}
	for (unsigned int from = 0; predecessors; from++, predecessors >>= 1) {
		if (!(predecessors & 1))
			continue;
		if (first)
			s->now = s->at_end[from];
		else
			meet(s, &s->at_end[from]);
		first = false;
	}
}

/* Only a store that is all but sure to follow may have the check ask for leave to store. */
static bool may_ask_to_store(const struct translation *t, const struct share *share,
			     unsigned int block)
{
	return share->stores || share->block == block ||
	       (t->traced && t->blocks[block].weight >= t->blocks[share->block].weight &&
		t->blocks[block].depth == t->blocks[share->block].depth);
}

static bool join(const struct translation *t, struct share *share, const struct shareable *access,
		 unsigned int block)
{
	s32 low = min(share->low, access->place),
	    high = max(share->high, access->place + access->len);

	if ((s64)high - low > MAX_RANGE || (access->stores && !may_ask_to_store(t, share, block)))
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
	s64 place = 0;
	u16 value = value_of_address(s, access->address, &place);
	struct translation *t = s->t;
	struct share *share;

	if (access->share != NO_SHARE || place < -MAX_OFFSET || place > MAX_OFFSET)
		return;
	access->place = (s32)place;
	for (unsigned int word = 0; word < TLB_SHARES; word++) {
		if (s->now.shares[word] == NO_SHARE)
			continue;
		share = &t->shares[s->now.shares[word]];
		if (share->value == value && join(t, share, access, block)) {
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

/* False unless what R1 becomes, as an address, is known as a value and an offset. */
static bool find_result(struct sharing *s, const struct step *step, u16 *value, s64 *offset)
{
	const struct insn *in = &step->in;
	unsigned int from = in->r2;

	*offset = 0;
	switch (in->id) {
	case OP_larl:
		*value = PAGE_VALUE;
		*offset = step->target;
		return true;
	case OP_la:
	case OP_lay:
		*value = value_of_address(s, (struct address){ in->b2, in->x2, false, in->d2 },
					  offset);
		return in->b2 || in->x2;
	case OP_agr:
	case OP_agrk:
		*value = value_of_sum(s, in->id == OP_agr ? in->r1 : in->r3, in->r2, offset);
		return true;
	case OP_aghi:
	case OP_aghik:
		from = in->id == OP_aghi ? in->r1 : in->r3;
		*offset = in->i2;
		break;
	case OP_lr:
	case OP_ltr:
		if (mode_64(s->t))
			return false;
		break;
	case OP_lgr:
	case OP_ltgr:
		break;
	default:
		return false;
	}
	*value = s->now.values[from];
	*offset += s->now.offsets[from];
	return true;
}

static void take_writes(struct sharing *s, const struct step *step)
{
	s64 offset;
	u16 value;

	if (!find_result(s, step, &value, &offset) || offset < -MAX_OFFSET || offset > MAX_OFFSET) {
		forget_registers(s, step->facts.writes);
		return;
	}
	s->now.values[step->in.r1] = value;
	s->now.offsets[step->in.r1] = (s32)offset;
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

	if (address->index || (address->base && t->written >> address->base & 1) ||
	    address->displacement < -MAX_OFFSET || address->displacement > MAX_OFFSET)
		return;
	access->place = (s32)address->displacement;
	for (; share < t->shares + t->nr_standing; share++)
		if (share->value == address->base && share->stores == access->stores &&
		    join(t, share, access, 0))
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
	t->nr_standing = s.nr_sums = s.clock = 0;
	if (t->has_loop && loops_are_closed(t))
		find_standing_shares(t);
	t->nr_shares = t->nr_standing;
	for (unsigned int turn = 0; turn < t->nr_blocks; turn++) {
		unsigned int index = t->order[turn];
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
