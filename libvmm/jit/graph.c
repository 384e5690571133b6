// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The edges between a region's blocks, and the loops that they make. */
#include "region.h"

struct walk {
	struct translation *t;
	block_set visited, on_path;
	unsigned int unordered;
	block_set bodies[MAX_BLOCKS]; /* of the loops, by header */
};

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

void region_add_edges(struct translation *t, unsigned int from, int next, int target)
{
	struct block *block = &t->blocks[from];
	const struct step *step = last_step(t, block);

	block->leaves = step->ends_block && (!step->branches || step->guessed);
	block->successors[EDGE_NEXT] = block->successors[EDGE_TARGET] = NO_BLOCK;
	if (step->continues)
		add_edge(t, from, EDGE_NEXT, next);
	if (step->branches)
		add_edge(t, from, EDGE_TARGET, target);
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
static void visit(struct walk *w, unsigned int index)
{
	struct block *block = &w->t->blocks[index];

	w->visited |= (block_set)1 << index;
	w->on_path |= (block_set)1 << index;
	for (int edge = EDGE_NEXT; edge <= EDGE_TARGET; edge++) {
		int to = block->successors[edge];

		if (to == NO_BLOCK)
			continue;
		if (w->on_path >> to & 1) {
			block->closes_loop[edge] = w->t->blocks[to].heads_loop = true;
			w->t->has_loop = true;
			w->bodies[to] |= loop_body(w->t, to, index);
		} else if (!(w->visited >> to & 1)) {
			visit(w, to);
		}
	}
	w->on_path &= ~((block_set)1 << index);
	w->t->order[--w->unordered] = index;
}

void region_find_loops(struct translation *t)
{
	struct walk w;

	w.t = t;
	w.visited = w.on_path = 0;
	w.unordered = t->nr_blocks;
	memset(w.bodies, 0, t->nr_blocks * sizeof(w.bodies[0]));
	t->has_loop = false;
	visit(&w, 0);
	for (unsigned int header = 0; header < t->nr_blocks; header++)
		for (unsigned int i = 0; w.bodies[header] && i < t->nr_blocks; i++)
			if ((w.bodies[header] >> i & 1) && t->blocks[i].depth < MAX_DEPTH)
				t->blocks[i].depth++;
	/* When the steps run out, a block can be left with no way to it. It is never run. */
	for (unsigned int i = 0; w.unordered; i++) {
		if (!(w.visited >> i & 1)) {
			t->blocks[i].heads_loop = true;
			t->order[--w.unordered] = i;
		}
	}
}
