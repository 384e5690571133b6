// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Finds a region's instructions and blocks.
 *
 * A region takes the blocks that the interpreter has run. It stops at other regions' entries unless
 * going on closes a loop around its own. If it has a loop it also takes some blocks that have not
 * run, because leaving a loop by a side exit would have it translated again from there.
 */
#include "emit.h"

#define MAX_UNSEEN_STEPS 192

/* Each level of loop multiplies a block's weight by 2 to this power. */
#define LOOP_WEIGHT_SHIFT 3

struct search {
	struct translation *t;
	struct step found[MAX_STEPS];
	u16 index[PAGE_HALFWORDS]; /* in @found, for the offsets in @decoded */
	struct halfwords decoded, leaders, queued;
	u16 queues[2][2 * MAX_STEPS + 1]; /* of unseen and of seen offsets */
	unsigned int heads[2], tails[2];
	unsigned int nr_found, nr_leaders;
	u64 guesses[16]; /* as they were at the start */
	bool overlaps, met_entry; /* it may go, or has come, to where another region starts */
};

static struct step *decode(struct search *s, unsigned int offset)
{
	s->index[offset / 2] = s->nr_found;
	halfword_add(&s->decoded, offset);
	step_decode(s->t, s->t->views, offset, &s->found[s->nr_found]);
	return &s->found[s->nr_found++];
}

static bool was_seen(const struct translation *t, unsigned int offset)
{
	return !t->seen || halfword_in(t->seen, offset);
}

/* A second branch on one condition code costs far more in another region than in this one. */
static bool is_branch_on_condition(const struct translation *t, unsigned int offset)
{
	const u8 *text = t->views->bytes + offset;
	u8 opcode = text[0], mask = text[1] >> 4, rest = text[1] & 15;

	if (opcode == 0x47)
		return mask && mask != ANY_CC;
	return (opcode == 0xa7 || opcode == 0xc0) && rest == 4 && mask != ANY_CC;
}

static void enqueue(struct search *s, s64 offset)
{
	bool seen;

	if (!in_page(s->t, offset) || halfword_in(&s->queued, offset))
		return;
	seen = is_branch_on_condition(s->t, offset) || halfword_in(&s->decoded, offset);
	if (!seen && halfword_in(&s->t->translated, offset)) {
		s->met_entry = true;
		if (!s->overlaps)
			return;
		seen = true;
	}
	seen = seen || was_seen(s->t, offset);
	halfword_add(&s->queued, offset);
	s->queues[seen][s->tails[seen]++] = offset;
}

static void add_leader(struct search *s, unsigned int offset)
{
	s->nr_leaders += !halfword_in(&s->leaders, offset);
	halfword_add(&s->leaders, offset);
}

/* Adds at most two leaders: @offset, and where it runs into known instructions. */
static void follow(struct search *s, unsigned int offset)
{
	add_leader(s, offset);
	while (in_page(s->t, offset) && s->nr_found < MAX_STEPS) {
		const struct step *step;

		if (halfword_in(&s->decoded, offset)) {
			add_leader(s, offset);
			return;
		}
		step = decode(s, offset);
		if (step->ends_block) {
			if (step->continues)
				enqueue(s, step->next);
			if (step->branches)
				enqueue(s, step->target);
			return;
		}
		offset = step->next;
	}
}

static void explore(struct search *s, bool unseen_too)
{
	unsigned int limit = s->nr_found + MAX_UNSEEN_STEPS;

	while (s->nr_found < MAX_STEPS && s->nr_leaders + 2 <= MAX_BLOCKS) {
		bool seen = s->heads[true] < s->tails[true];

		if (!seen &&
		    (!unseen_too || s->heads[false] == s->tails[false] || s->nr_found >= limit))
			return;
		follow(s, s->queues[seen][s->heads[seen]++]);
	}
}

static void add_block(struct search *s, unsigned int offset)
{
	struct translation *t = s->t;
	struct block *block = &t->blocks[t->nr_blocks++];
	const struct step *step;

	*block = (struct block){ .first = t->nr_steps, .seen = was_seen(t, offset) };
	do {
		step = &s->found[s->index[offset / 2]];
		t->steps[t->nr_steps++] = *step;
		block->count++;
		offset = step->next;
	} while (!step->ends_block && in_page(t, offset) && halfword_in(&s->decoded, offset) &&
		 !halfword_in(&s->leaders, offset));
}

/* Blocks stay in the guest's order, from the entry on and then those before it. */
static void build_blocks(struct search *s)
{
	struct translation *t = s->t;
	u8 numbers[PAGE_HALFWORDS];
	u16 offsets[MAX_BLOCKS];
	unsigned int count = 0, entry = 0;

	for (unsigned int word = 0; word < ARRAY_SIZE(s->leaders.bits); word++) {
		for (u64 bits = s->leaders.bits[word]; bits; bits &= bits - 1) {
			offsets[count] = 2 * (word * 64 + __builtin_ctzll(bits));
			entry = offsets[count] == t->start ? count : entry;
			count++;
		}
	}
	t->nr_steps = t->nr_blocks = 0;
	for (unsigned int i = 0; i < count; i++) {
		numbers[offsets[(entry + i) % count] / 2] = i;
		add_block(s, offsets[(entry + i) % count]);
	}
	for (unsigned int i = 0; i < t->nr_blocks; i++) {
		const struct step *step = last_step(t, &t->blocks[i]);
		const s64 ends[2] = { step->next, step->target };
		int to[2];

		for (int edge = EDGE_NEXT; edge <= EDGE_TARGET; edge++)
			to[edge] = in_page(t, ends[edge]) && halfword_in(&s->leaders, ends[edge]) ?
					   numbers[ends[edge] / 2] :
					   NO_BLOCK;
		region_add_edges(t, i, to[EDGE_NEXT], to[EDGE_TARGET]);
	}
}

static void search(struct search *s, bool overlaps)
{
	struct translation *t = s->t;

	s->overlaps = overlaps;
	s->met_entry = false;
	s->decoded = s->leaders = s->queued = t->views->source = (struct halfwords){ 0 };
	s->heads[0] = s->heads[1] = s->tails[0] = s->tails[1] = s->nr_found = s->nr_leaders = 0;
	memcpy(s->guesses, t->guesses, sizeof(s->guesses));
	halfword_add(&s->queued, t->start);
	follow(s, t->start);
	explore(s, false);
	build_blocks(s);
	region_find_loops(t);
}

void region_discover(struct translation *t)
{
	struct search s;

	s.t = t;
	search(&s, !t->careful);
	if (s.overlaps && s.met_entry && !t->blocks[0].depth) {
		memcpy(t->guesses, s.guesses, sizeof(s.guesses));
		search(&s, false);
	}
	if (t->has_loop && !t->careful && s.tails[false]) {
		explore(&s, true);
		build_blocks(&s);
		region_find_loops(t);
	}
	for (struct block *block = t->blocks; block < t->blocks + t->nr_blocks; block++)
		block->weight = ENTRY_WEIGHT << LOOP_WEIGHT_SHIFT * block->depth >>
				(block->seen || !block->depth ? 0 : 2);
}
