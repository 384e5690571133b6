// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Finds a trace's blocks: those that the samples saw run, whatever page they are in.
 *
 * The likeliest path is laid out first and straight, and then each likeliest edge that is left. A
 * short callee is taken in, and its return becomes a guessed branch. A path that comes to another
 * page checks, once, that the page still is what was translated.
 */
#include "emit.h"
#include "engine.h"

#define MAX_TRACE_STEPS 320
#define MAX_CALLEE_STEPS 64
#define MAX_CALL_DEPTH 2

/* Keeps offsets within a struct position. */
#define MAX_DISTANCE (1 << 29)

/* A page whose neighbours keep changing has traces of its own code alone. */
#define STRAYS_TO_GIVE_UP 4

/* Flows are in runs for each run of the trace. Floating point would raise the guest's flags. */
#define ONE 4096ULL
#define LEAST_FLOW (ONE / 24)
#define MOST_FLOW (4096 * ONE)
#define MOST_TURNS 32

struct way {
	s64 offset;
	u8 call;
	u64 share; /* of its block's flow; 0 once it has been followed */
};

struct node {
	s32 offset;
	u8 view;
	s16 parent; /* the block that it was first reached from */
	u64 inflow, flow; /* without and with the turns of its loop */
	struct way ways[2];
	struct tally *tally;
};

struct tracing {
	struct jit *jit;
	struct cpu *cpu;
	struct translation *t;
	u64 page;
	unsigned int nr_calls;
	struct node nodes[MAX_BLOCKS];
};

static struct code_page *page_of(const struct tracing *g, const struct view *view)
{
	return cache_page(&g->jit->cache, view->absolute);
}

static struct view *open_view(struct tracing *g, s32 distance)
{
	struct translation *t = g->t;
	struct code_cache *cache = &g->jit->cache;
	u64 logical = g->page + distance;
	const u8 *host = tlb_lookup_code(g->cpu->context, logical);
	struct code_page *page = host ? cache_page(cache, host - cache->storage.base) : NULL;
	struct view *view = &t->views[t->nr_views];

	if (!page || t->nr_views == MAX_VIEWS || (at_home(t) && logical >= HOME_LIMIT) ||
	    page_of(g, t->views)->strays >= STRAYS_TO_GIVE_UP || !cache_identify(cache, page))
		return NULL;
	jit_fill_view(g->jit, g->cpu, view, page, logical);
	view->distance = distance;
	t->nr_views++;
	return view;
}

static struct view *find_view(struct tracing *g, s64 offset)
{
	s64 distance = offset & -(s64)ZA_PAGE_SIZE;

	for (struct view *view = g->t->views; view < g->t->views + g->t->nr_views; view++)
		if (view->distance == distance)
			return view;
	return distance > -MAX_DISTANCE && distance < MAX_DISTANCE ? open_view(g, (s32)distance) :
								     NULL;
}

/*
 * Decodes a block into the steps that are free, and returns how many it has. That is 0 if it has
 * not been seen, or has more than @limit.
 */
static unsigned int read_block(struct tracing *g, s64 offset, unsigned int limit, struct node *node)
{
	struct translation *t = g->t;
	struct view *view = find_view(g, offset);
	struct step *step = &t->steps[t->nr_steps];
	unsigned int at = offset & ZA_PAGE_OFFSET;

	if (!view)
		return 0;
	*node = (struct node){ .offset = (s32)offset,
			       .view = view - t->views,
			       .tally = profile_find(&g->jit->profile, page_of(g, view), at) };
	for (unsigned int count = 1; node->tally && count <= limit; count++, step++) {
		struct insn in;

		step_decode(t, view, at, step);
		insn_decode(t->arch, step->text, &in);
		at = step->next - view->distance;
		if (step->ends_block || (insn_table[in.id].flags & INSN_BRANCH) ||
		    at >= t->page_size)
			return count;
	}
	return 0;
}

static bool is_call(const struct step *step)
{
	return (step->in.id == OP_brasl || step->in.id == OP_bras) && step->in.r1 == RETURN_GPR;
}

static bool is_return(const struct step *step)
{
	return step->in.id == OP_bcr && step->ends_block && step->in.r2 == RETURN_GPR;
}

/* A call's way on is its return. */
static u64 share_taken(const struct step *step, const struct tally *tally)
{
	if (!step->continues)
		return ONE;
	return step->ends_block && recipes[step->in.id].flow != FLOW_LINK ?
		       ONE * tally->taken / tally->count :
		       0;
}

/* True if the paths that were seen from there all return, within *@budget steps together. */
static bool returns_soon(struct tracing *g, s64 offset, unsigned int *budget)
{
	struct node node;
	unsigned int count = read_block(g, offset, *budget, &node);
	struct step last;
	u64 taken;

	if (!count)
		return false;
	*budget -= count;
	last = g->t->steps[g->t->nr_steps + count - 1];
	taken = share_taken(&last, node.tally);
	if (taken > LEAST_FLOW && !is_return(&last) &&
	    !(last.branches && returns_soon(g, last.target, budget)))
		return false;
	return ONE - taken <= LEAST_FLOW || returns_soon(g, last.next, budget);
}

static bool is_worth_inlining(struct tracing *g, const struct step *step, unsigned int call)
{
	unsigned int budget = MAX_CALLEE_STEPS, depth = 0;

	for (; call; call = g->t->calls[call].caller)
		depth++;
	return depth < MAX_CALL_DEPTH && g->nr_calls < MAX_INLINED &&
	       g->t->nr_steps + MAX_CALLEE_STEPS <= MAX_TRACE_STEPS &&
	       returns_soon(g, step->target, &budget);
}

static void find_ways(struct tracing *g, unsigned int index)
{
	struct translation *t = g->t;
	struct block *block = &t->blocks[index];
	struct step *step = last_step(t, block);
	struct node *node = &g->nodes[index];
	unsigned int target_call = block->call;
	u64 taken;

	if (is_call(step) && is_worth_inlining(g, step, block->call)) {
		step->inlined = step->branches = true;
		step->continues = false;
		target_call = g->nr_calls++;
		t->calls[target_call] = (struct inlined_call){ block->call, step->next };
	} else if (is_return(step) && block->call) {
		step->guessed = step->branches = true;
		step->guess = (struct address){ .base = RETURN_GPR };
		step->target = t->calls[block->call].back;
		target_call = t->calls[block->call].caller;
	}
	taken = share_taken(step, node->tally);
	if (step->branches && step->continues && !step->guessed && taken > ONE / 2) {
		step->inverted = true;
		step->onward = step->target;
		step->target = step->next;
		taken = ONE - taken;
	}
	node->ways[EDGE_NEXT] = (struct way){ step->onward, block->call, ONE - taken };
	node->ways[EDGE_TARGET] =
		(struct way){ step->target, target_call, step->branches ? taken : 0 };
}

/* NO_BLOCK if it cannot be had. */
static int add_block(struct tracing *g, const struct way *way, int parent, u64 flow)
{
	struct translation *t = g->t;
	unsigned int index = t->nr_blocks, count;
	struct node *node = &g->nodes[index];

	count = index == MAX_BLOCKS || t->nr_steps >= MAX_TRACE_STEPS ?
			0 :
			read_block(g, way->offset, MAX_STEPS - t->nr_steps, node);
	if (!count)
		return NO_BLOCK;
	node->parent = (s16)parent;
	node->inflow = node->flow = flow;
	t->blocks[t->nr_blocks++] = (struct block){ .first = t->nr_steps,
						    .count = count,
						    .successors = { NO_BLOCK, NO_BLOCK },
						    .seen = true,
						    .call = way->call };
	t->nr_steps += count;
	find_ways(g, index);
	return (int)index;
}

static int find_block(const struct tracing *g, const struct way *way)
{
	for (unsigned int i = 0; i < g->t->nr_blocks; i++)
		if (g->nodes[i].offset == way->offset && g->t->blocks[i].call == way->call)
			return (int)i;
	return NO_BLOCK;
}

static bool descends_from(const struct tracing *g, int index, int ancestor)
{
	while (index > ancestor)
		index = g->nodes[index].parent;
	return index == ancestor;
}

static u64 scaled(u64 flow, u64 factor)
{
	return min(flow * factor / ONE, MOST_FLOW);
}

/* More flow into a block, from a loop or from the side, is more for all that it leads to. */
static void join(struct tracing *g, int from, int to, u64 flow)
{
	struct node *node = &g->nodes[to];
	bool loops = descends_from(g, from, to);
	u64 part = ONE * flow / node->inflow;
	u64 factor = loops ? ONE * ONE / (ONE - min(part, ONE - ONE / MOST_TURNS)) : ONE + part;

	for (int i = to; i < (int)g->t->nr_blocks; i++) {
		if (!descends_from(g, i, to))
			continue;
		g->nodes[i].flow = scaled(g->nodes[i].flow, factor);
		if (i != to || !loops)
			g->nodes[i].inflow = scaled(g->nodes[i].inflow, factor);
	}
}

static u64 flow_of(const struct tracing *g, int index, int edge)
{
	return scaled(g->nodes[index].flow, g->nodes[index].ways[edge].share);
}

static void cover(struct tracing *g, int index, int edge)
{
	const struct step *step = last_step(g->t, &g->t->blocks[index]);

	g->nodes[index].tally->covered |= 1U << ((edge == EDGE_TARGET) != step->inverted);
}

static void follow(struct tracing *g, int from, int edge)
{
	while (flow_of(g, from, edge)) {
		struct way *way = &g->nodes[from].ways[edge];
		int known = find_block(g, way);
		u64 flow = flow_of(g, from, edge);
		int to = known != NO_BLOCK ? known : add_block(g, way, from, flow);

		way->share = 0;
		if (to == NO_BLOCK)
			return;
		g->t->blocks[from].successors[edge] = (s16)to;
		cover(g, from, edge);
		if (known != NO_BLOCK) {
			join(g, from, to, flow);
			return;
		}
		from = to;
		edge = flow_of(g, to, EDGE_TARGET) > flow_of(g, to, EDGE_NEXT);
	}
}

static bool follow_likeliest(struct tracing *g)
{
	int best = 0, best_edge = EDGE_NEXT;

	for (int i = 0; i < (int)g->t->nr_blocks; i++) {
		for (int edge = EDGE_NEXT; edge <= EDGE_TARGET; edge++) {
			if (flow_of(g, i, edge) > flow_of(g, best, best_edge)) {
				best = i;
				best_edge = edge;
			}
		}
	}
	if (flow_of(g, best, best_edge) < LEAST_FLOW)
		return false;
	follow(g, best, best_edge);
	return true;
}

static void add_edges(struct tracing *g)
{
	struct translation *t = g->t;

	for (unsigned int i = 0; i < t->nr_blocks; i++) {
		struct block *block = &t->blocks[i];

		region_add_edges(t, i, block->successors[EDGE_NEXT],
				 block->successors[EDGE_TARGET]);
		block->weight = ENTRY_WEIGHT * g->nodes[i].flow / ONE;
	}
	region_find_loops(t);
}

/* The views that are sure to have been checked after a block. A return may come from anywhere. */
static unsigned int checked_after(struct tracing *g, unsigned int index, unsigned int before)
{
	const struct step *step = last_step(g->t, &g->t->blocks[index]);

	if (recipes[step->in.id].flow == FLOW_LINK && !step->inlined && in_page(g->t, step->next))
		return 1;
	return before | 1U << g->nodes[index].view;
}

static void place_checks(struct tracing *g)
{
	struct translation *t = g->t;
	u8 checked[MAX_BLOCKS];
	bool changed = true;

	memset(checked, 0xff, sizeof(checked));
	checked[0] = 1;
	while (changed) {
		changed = false;
		for (unsigned int i = 0; i < t->nr_blocks; i++) {
			unsigned int after = checked_after(g, i, checked[i]);

			for (int edge = EDGE_NEXT; edge <= EDGE_TARGET; edge++) {
				int to = t->blocks[i].successors[edge];

				if (to != NO_BLOCK && checked[to] & ~after) {
					checked[to] &= after;
					changed = true;
				}
			}
		}
	}
	for (unsigned int i = 0; i < t->nr_blocks; i++)
		if (!(checked[i] >> g->nodes[i].view & 1))
			t->steps[t->blocks[i].first].checks_view = g->nodes[i].view;
}

_Static_assert(MAX_VIEWS <= 8, "a byte holds a set of views");
_Static_assert(MAX_TRACE_STEPS <= MAX_STEPS, "a callee is read into the steps that are free");

bool trace_discover(struct jit *jit, struct cpu *cpu, u64 page)
{
	struct translation *t = &jit->translation;
	struct tracing g;

	g.jit = jit;
	g.cpu = cpu;
	g.t = t;
	g.page = page;
	g.nr_calls = 1;
	t->nr_steps = t->nr_blocks = 0;
	if (add_block(&g, &(struct way){ .offset = t->start }, NO_BLOCK, ONE) == NO_BLOCK)
		return false;
	while (follow_likeliest(&g))
		;
	add_edges(&g);
	place_checks(&g);
	return true;
}
