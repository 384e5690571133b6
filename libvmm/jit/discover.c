// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Finds a region's instructions and blocks.
 *
 * A region takes the blocks that the interpreter has run. It stops at other regions' entries unless
 * going on closes a loop around its own. If it has a loop it also takes some blocks that have not
 * run, because leaving a loop by a side exit would have it translated again from there.
 *
 * Older programs branch by base register and displacement. Such an address is guessed from the
 * registers as they are now, and if it is in the page the branch is an edge like any other, behind
 * a check.
 */
#include "emit.h"

#define MAX_UNSEEN_STEPS 192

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
	block_set visited, on_path;
};

/* False if the instruction at @offset may change, or goes past the end of the page and must not. */
static bool is_known(const struct translation *t, unsigned int offset, bool may_straddle)
{
	unsigned int end = offset + insn_length(t->page[offset]);

	for (unsigned int at = offset; at < min(end, t->page_size); at += 2)
		if (halfword_in(t->changing, at))
			return false;
	return end <= t->page_size || may_straddle;
}

static void guess_target(struct translation *t, struct step *step)
{
	const struct insn *in = &step->in;
	u64 target = (t->guesses[in->b2 | in->x2] + in->d2) & address_mask(t);

	if ((in->b2 && in->x2) || !in_page(t, (s64)target) || target % 2)
		return;
	step->guessed = true;
	step->guess = (struct address){ .base = in->b2 | in->x2, .displacement = in->d2 };
	step->target = (s64)target;
}

/* Follows the usual ways of setting up a base register. */
static void update_guesses(struct translation *t, const struct step *step)
{
	const struct insn *in = &step->in;

	if (!in->r1)
		return;
	if ((in->id == OP_balr || in->id == OP_basr) && !in->r2)
		t->guesses[in->r1] = step->next;
	else if (in->id == OP_larl)
		t->guesses[in->r1] = step->target;
	else if ((in->id == OP_lr || in->id == OP_lgr) && in->r2)
		t->guesses[in->r1] = t->guesses[in->r2];
}

static bool is_execute_of(const struct step *step, const struct insn *target)
{
	switch (target->id) {
	case OP_bcr:
		return !step->in.r1 && !step->guessed;
	case OP_mvc:
	case OP_clc:
	case OP_nc:
	case OP_oc:
	case OP_xc:
		return true;
	default:
		return false;
	}
}

/* The target of an EXECUTE, if it is in the page, is as constant as the code around it. */
static bool fold_execute(struct translation *t, struct step *step)
{
	struct insn target;

	if (!in_page(t, step->target) || !is_known(t, step->target, false))
		return false;
	insn_decode(t->arch, t->page + step->target, &target);
	if (!is_execute_of(step, &target))
		return false;
	step->modifier = step->in.r1;
	step->in = target;
	for (unsigned int i = 0; i < target.len; i += 2)
		halfword_add(&t->source, step->target + i);
	return true;
}

static void guess_branch(struct translation *t, struct step *step, bool writes_r1)
{
	const struct insn *in = &step->in;
	enum insn_format format = insn_table[in->id].format;

	if (format == FORMAT_RR || format == FORMAT_RRE || format == FORMAT_RRS ||
	    format == FORMAT_RIS || (writes_r1 && in->r1 == (in->b2 | in->x2)))
		return;
	guess_target(t, step);
	step->branches = step->guessed;
}

static bool never_continues(const struct translation *t, const struct step *step)
{
	static const u8 svc = 0x0a, lpsw = 0x82, lpswe[] = { 0xb2, 0xb2 };

	return step->text[0] == svc || step->text[0] == lpsw || !memcmp(step->text, lpswe, 2) ||
	       za_find_row(t->arch, step->text) < 0;
}

static void classify(struct translation *t, struct step *step)
{
	const struct insn *in = &step->in;
	enum insn_format format = insn_table[in->id].format;
	bool compares = format == FORMAT_RIE_b || format == FORMAT_RIE_c;

	step->target = step->offset + 2 * (s64)(compares ? in->i4 : in->i2);
	update_guesses(t, step);
	if (in->id == OP_ex)
		guess_target(t, step);
	if ((in->id == OP_exrl || step->guessed) && !fold_execute(t, step))
		step->guessed = false;
	step->continues = in->id != OP_none || !never_continues(t, step);

	switch (recipes[in->id].flow) {
	case FLOW_RELATIVE_MASKED:
		step->branches = in->m1;
		step->continues = in->m1 != ANY_CC;
		step->ends_block = step->branches;
		break;
	case FLOW_RELATIVE:
		step->branches = step->ends_block = true;
		break;
	case FLOW_COMPUTED_MASKED:
		step->ends_block = in->m1 && (in->id != OP_bcr || in->r2);
		step->continues = !step->ends_block || in->m1 != ANY_CC;
		if (step->ends_block)
			guess_branch(t, step, false);
		break;
	case FLOW_LINK:
		step->ends_block = format != FORMAT_RR || in->r2;
		step->continues = !step->ends_block || in->r1 == RETURN_GPR;
		break;
	case FLOW_COMPUTED:
		step->ends_block = true;
		guess_branch(t, step, true);
		break;
	default:
		step->ends_block = !step->continues;
	}
}

static struct step *decode(struct search *s, unsigned int offset)
{
	struct translation *t = s->t;
	struct step *step = &s->found[s->nr_found];

	s->index[offset / 2] = s->nr_found++;
	halfword_add(&s->decoded, offset);
	*step = (struct step){ .offset = offset, .next = offset + insn_length(t->page[offset]) };
	if (!is_known(t, offset, t->has_sequel)) {
		step->unknown = step->ends_block = true;
		return step;
	}
	memcpy(step->text, t->page + offset, sizeof(step->text));
	insn_decode(t->arch, step->text, &step->in);
	for (unsigned int at = offset; at < min((unsigned int)step->next, t->page_size); at += 2)
		halfword_add(&t->source, at);
	classify(t, step);
	return step;
}

static bool was_seen(const struct translation *t, unsigned int offset)
{
	return !t->seen || halfword_in(t->seen, offset);
}

/* A second branch on one condition code costs far more in another region than in this one. */
static bool is_branch_on_condition(const struct translation *t, unsigned int offset)
{
	u8 opcode = t->page[offset], mask = t->page[offset + 1] >> 4,
	   rest = t->page[offset + 1] & 15;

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

static void add_edge(struct translation *t, unsigned int from, int edge, int to)
{
	struct block *block = &t->blocks[from];

	block->successors[edge] = (s16)to;
	if (to == NO_BLOCK) {
		block->leaves = true;
		return;
	}
	/* A block can take over its predecessor's state only if that is emitted first. */
	t->blocks[to].joins |= t->blocks[to].predecessors || to <= (int)from;
	t->blocks[to].predecessors |= (block_set)1 << from;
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
		const bool exists[2] = { step->continues, step->branches };
		const s64 to[2] = { step->next, step->target };

		t->blocks[i].leaves = step->ends_block && (!step->branches || step->guessed);
		for (int edge = EDGE_NEXT; edge <= EDGE_TARGET; edge++) {
			bool inside = in_page(t, to[edge]) && halfword_in(&s->leaders, to[edge]);

			t->blocks[i].successors[edge] = NO_BLOCK;
			if (exists[edge])
				add_edge(t, i, edge, inside ? numbers[to[edge] / 2] : NO_BLOCK);
		}
	}
}

/* The blocks from which @latch can be reached without passing @header. */
static block_set loop_body(const struct translation *t, unsigned int header, unsigned int latch)
{
	block_set done = (block_set)1 << header, body = done | (block_set)1 << latch;

	while (body != done) {
		block_set left = body & ~done;
		unsigned int i = (u64)left ? __builtin_ctzll((u64)left) :
					     64 + __builtin_ctzll((u64)(left >> 64));

		done |= (block_set)1 << i;
		body |= t->blocks[i].predecessors;
	}
	return body;
}

/* Depth first, at most MAX_BLOCKS deep: an edge to a block on the current path closes a loop. */
static void visit(struct search *s, unsigned int index, block_set bodies[MAX_BLOCKS])
{
	struct block *block = &s->t->blocks[index];

	s->visited |= (block_set)1 << index;
	s->on_path |= (block_set)1 << index;
	for (int edge = EDGE_NEXT; edge <= EDGE_TARGET; edge++) {
		int to = block->successors[edge];

		if (to == NO_BLOCK)
			continue;
		if (s->on_path >> to & 1) {
			block->closes_loop[edge] = s->t->has_loop = true;
			bodies[to] |= loop_body(s->t, to, index);
		} else if (!(s->visited >> to & 1)) {
			visit(s, to, bodies);
		}
	}
	s->on_path &= ~((block_set)1 << index);
}

static void find_loops(struct search *s)
{
	struct translation *t = s->t;
	block_set bodies[MAX_BLOCKS];

	memset(bodies, 0, t->nr_blocks * sizeof(bodies[0]));
	s->visited = s->on_path = 0;
	t->has_loop = false;
	visit(s, 0, bodies);
	for (unsigned int header = 0; header < t->nr_blocks; header++)
		for (unsigned int i = 0; bodies[header] && i < t->nr_blocks; i++)
			if ((bodies[header] >> i & 1) && t->blocks[i].depth < MAX_DEPTH)
				t->blocks[i].depth++;
}

static void search(struct search *s, bool overlaps)
{
	struct translation *t = s->t;

	s->overlaps = overlaps;
	s->met_entry = false;
	s->decoded = s->leaders = s->queued = t->source = (struct halfwords){ 0 };
	s->heads[0] = s->heads[1] = s->tails[0] = s->tails[1] = s->nr_found = s->nr_leaders = 0;
	memcpy(s->guesses, t->guesses, sizeof(s->guesses));
	halfword_add(&s->queued, t->start);
	follow(s, t->start);
	explore(s, false);
	build_blocks(s);
	find_loops(s);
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
		find_loops(&s);
	}
}
