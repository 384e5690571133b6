// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Control flow: the edges between blocks, and the ways out of a region and into it.
 *
 * A guest call is a host call, with the guest's return address pushed first. A guest return that
 * finds its address there is a host return, which the processor predicts; any other forgets the
 * whole stack. Every entry and every loop compares RSP with za_state.poll, which catches both a
 * request and a stack that has grown too deep.
 */
#include "emit.h"

_Static_assert(sizeof(struct tlb_jump) == 2 * sizeof(u64) && TLB_JUMPS == 1 << 15,
	       "an address's low 16 bits are the jump cache's index");

#define LINK_31_BIT_MODE 0x80000000U

/* Another CPU may be running a link while it is patched, so it must not cross a fetch block. */
#define LINK_BOUNDARY 16

static void emit_jumps(struct translation *t, struct condition test, struct x86_patch jumps[2])
{
	jumps[0] = x86_jump(t->x, test.unless, NULL);
	jumps[1] = x86_jump(t->x, test.when, NULL);
	if (!test.then) {
		x86_bind(jumps[0], x86_here(t->x));
		jumps[0].field = NULL;
	}
}

static void bind_jumps(const struct x86_patch jumps[2], const u8 *target)
{
	x86_bind(jumps[0], target);
	x86_bind(jumps[1], target);
}

struct skip skip_begin(struct translation *t, struct condition test)
{
	struct skip skip = { .state = t->state, .flags_valid = cc_in_flags(t) };

	emit_jumps(t, test, skip.jumps);
	return skip;
}

void skip_end(struct translation *t, const struct skip *skip)
{
	bind_jumps(skip->jumps, x86_here(t->x));
	state_resume(t, &skip->state, skip->flags_valid);
}

static void compare_poll(struct translation *t)
{
	x86_alu(t->x, X86_CMP, 8, x86_reg(RSP), STATE(poll));
}

static void set_page(struct translation *t, s32 offset)
{
	if (at_home(t))
		return;
	x86_alu(t->x, X86_SUB, 8, TEMP_A, x86_imm(offset));
	x86_mov(t->x, 8, STATE(scratch[SCRATCH_PAGE]), TEMP_A);
}

static void emit_poll_site(struct translation *t, s32 offset)
{
	struct detour detour = cold_begin(t);

	site_emit(t, SITE_POLL, offset, 0);
	cold_end(t, &detour);
}

static void assume_canonical(struct translation *t)
{
	t->state = (struct code_state){ .cc.kind = CC_STORED };
}

static struct region_entry *emit_entry(struct translation *t, unsigned int offset)
{
	struct region_entry *entry = &t->entries[t->nr_entries++];

	x86_align(t->x, 2);
	entry->offset = offset;
	entry->outer = x86_here(t->x);
	set_page(t, offset);
	entry->inner = x86_here(t->x);
	compare_poll(t);
	return entry;
}

/* A site in the canonical state has the standard map, whatever the region's is. */
static void emit_entry_poll_site(struct translation *t, unsigned int offset)
{
	register_map map = t->map;

	t->map = STANDARD_MAP;
	emit_poll_site(t, offset);
	t->map = map;
}

static void make_canonical(struct translation *t)
{
	cc_store(t);
	gprs_leave(t, false);
}

/* An odd address is compared with the address of some code, and those are even. */
struct operand probe_jumps(struct x86 *x, const struct thunks *thunks, const u8 *miss)
{
	struct operand slot = CONTEXT_AT(thunks, jumps, RCX);

	x86_extend(x, 4, RCX, 2, false, TEMP_A);
	x86_alu(x, X86_CMP, 8, TEMP_A, x86_offset(slot, offsetof(struct tlb_jump, addr)));
	x86_jump(x, X86_NE, miss);
	return x86_offset(slot, offsetof(struct tlb_jump, code));
}

static void page_address(struct translation *t, s64 offset, enum x86_reg to)
{
	address_compute(t, (struct address){ .relative = true, .displacement = offset }, to);
}

/* probe_jumps() for an address that counts from the page. */
static struct operand probe_jumps_for(struct translation *t, s64 offset, const u8 *miss)
{
	struct address target = { .relative = true, .displacement = offset };
	u64 addr;

	address_compute(t, target, RAX);
	if (!address_is_constant(t, target, &addr))
		return probe_jumps(t->x, t->thunks, miss);
	x86_alu(t->x, X86_CMP, 8, TEMP_A, CONTEXT(t->thunks, jumps[tlb_jump_slot(addr)].addr));
	x86_jump(t->x, X86_NE, miss);
	return CONTEXT(t->thunks, jumps[tlb_jump_slot(addr)].code);
}

static void pad_link(struct translation *t, unsigned int opcode_size)
{
	unsigned int at = ((uintptr_t)x86_here(t->x) + opcode_size) % LINK_BOUNDARY;

	if (at > LINK_BOUNDARY - 4)
		x86_nops(t->x, LINK_BOUNDARY - at);
}

/* Until its target has an entry, a link goes through the jump cache. */
static void add_link(struct translation *t, struct x86_patch patch, unsigned int offset)
{
	struct detour detour;

	if (!patch.field)
		return;
	t->links[t->nr_links++] = (struct pending_jump){ patch, (int)offset, false };
	if (halfword_in(&t->translated, offset))
		return;
	detour = cold_begin(t);
	x86_bind(patch, x86_here(t->x));
	page_address(t, offset, RAX);
	x86_jump(t->x, X86_ALWAYS, t->thunks->lookup);
	cold_end(t, &detour);
}

static void emit_link(struct translation *t, enum x86_cond when, unsigned int offset)
{
	pad_link(t, when == X86_ALWAYS ? 1 : 2);
	add_link(t, x86_jump(t->x, when, NULL), offset);
}

/* Puts on the host's stack the calls that were inlined, for the code that will return from them. */
static void make_calls(struct translation *t, unsigned int number)
{
	const struct inlined_call *call = &t->calls[number];
	struct x86_patch onward;

	if (!number)
		return;
	make_calls(t, call->caller);
	page_address(t, call->back, RAX);
	x86_push(t->x, RAX);
	onward = x86_call(t->x, NULL);
	x86_pop(t->x, RAX);
	x86_jump_to(t->x, probe_jumps(t->x, t->thunks, t->thunks->miss));
	x86_bind(onward, x86_here(t->x));
}

static void leave_for(struct translation *t, s64 offset)
{
	make_canonical(t);
	make_calls(t, t->block->call);
	if (in_page(t, offset)) {
		emit_link(t, X86_ALWAYS, offset);
		return;
	}
	x86_jump_to(t->x, probe_jumps_for(t, offset, t->thunks->miss));
}

static void link_carefully(struct translation *t, unsigned int offset)
{
	struct x86_patch link;

	pad_link(t, 1);
	link = x86_jump(t->x, X86_ALWAYS, NULL);
	x86_bind(link, x86_here(t->x));
	t->links[t->nr_links++] = (struct pending_jump){ link, (int)offset, true };
	page_address(t, offset, RAX);
	x86_jump(t->x, X86_ALWAYS, t->thunks->careful);
}

void flow_leave_carefully(struct translation *t)
{
	/* The region that starts there has a careful one to turn to. */
	if (!in_page(t, t->step->offset)) {
		leave_for(t, t->step->offset);
		return;
	}
	make_canonical(t);
	make_calls(t, t->block->call);
	link_carefully(t, t->step->offset);
}

/* From the canonical state into the region's, at @offset, where @gprs must be as in @bases. */
static void come_in(struct translation *t, unsigned int offset, const struct bases *bases, u16 gprs)
{
	struct detour detour;

	for_each_bit(gpr, gprs) {
		enum x86_reg host = map_host(STANDARD_MAP, gpr);

		if (host == IN_MEMORY)
			move(t, 4, host = RAX, gpr_slot(gpr));
		x86_lea(t->x, 4, RAX, x86_mem(host, -(s32)bases->values[gpr]));
		x86_test(t->x, 4, TEMP_A, x86_imm((s32)address_mask(t)));
		x86_jump(t->x, X86_NE, x86_here(&t->cold.x));
	}
	if (gprs) {
		detour = cold_begin(t);
		link_carefully(t, offset);
		cold_end(t, &detour);
	}
	gprs_enter(t);
}

/* After a step that has gone through the canonical state. */
static void come_back(struct translation *t)
{
	come_in(t, t->step->next, &t->bases[t->step - t->steps], t->step->bases_wanted);
}

/* Uses what a branch has found out: that the code is one of @mask. */
static void narrow_cc(struct cc_state *cc, unsigned int mask)
{
	mask &= cc_possible(cc);
	if (cc->kind >= CC_FIRST_RECIPE && !cc->stored && __builtin_popcount(mask) == 1)
		*cc = (struct cc_state){ .kind = CC_CONSTANT,
					 .right = x86_imm(3 - __builtin_ctz(mask)) };
}

/* Stores the code for a branch that is yet to be taken, and keeps the recipe for the other way. */
static void store_cc_ahead(struct translation *t, unsigned int mask)
{
	struct cc_state recipe = t->state.cc;

	narrow_cc(&t->state.cc, mask);
	cc_store(t);
	if (t->state.cc.kind != recipe.kind)
		t->state.cc = recipe;
}

/* Takes nothing away from the state. */
static void conform(struct translation *t, const struct block *to, unsigned int mask,
		    bool keep_flags)
{
	if (to->cc_live)
		store_cc_ahead(t, mask);
	gprs_save(t, to->state.saved);
	gprs_merge(t, ~to->state.split & t->in_registers, keep_flags);
}

static void jump_to_block(struct translation *t, struct condition test, const struct block *to)
{
	struct x86_patch jumps[2];

	emit_jumps(t, test, jumps);
	for (int i = 0; i < 2; i++)
		if (jumps[i].field)
			t->jumps[t->nr_jumps++] =
				(struct pending_jump){ jumps[i], (int)(to - t->blocks), false };
}

static void close_loop(struct translation *t, struct condition test, const struct block *to)
{
	struct skip skip = skip_begin(t, negated(test));

	compare_poll(t);
	jump_to_block(t, condition(X86_A), to);
	if (t->x != &t->cold.x)
		x86_jump(t->x, X86_ALWAYS, x86_here(&t->cold.x));
	emit_poll_site(t, t->steps[to->first].offset);
	skip_end(t, &skip);
}

static void enter_block(struct translation *t, int edge, struct condition test, unsigned int mask)
{
	struct block *to = &t->blocks[t->block->successors[edge]];
	bool is_last = edge == EDGE_NEXT || !t->step->continues;

	if (to->joins) {
		conform(t, to, mask, test.when != X86_ALWAYS || test.unless != X86_NEVER);
	} else {
		to->state = t->state;
		to->state.cc.in_flags = cc_in_flags(t);
		if (!to->cc_read)
			narrow_cc(&to->state.cc, mask);
	}
	if (t->block->closes_loop[edge])
		close_loop(t, test, to);
	else if (!is_last || to != t->block + 1)
		jump_to_block(t, test, to);
}

static void prepare_edge(struct translation *t, const struct block *to)
{
	if (to->joins && to->cc_read)
		cc_make_literal(t);
}

/* Goes on in the cold section, where the branch is taken. */
static struct detour branch_aside(struct translation *t, struct condition test, unsigned int mask)
{
	struct x86_patch jumps[2];
	struct detour detour;

	emit_jumps(t, test, jumps);
	bind_jumps(jumps, x86_here(&t->cold.x));
	detour = cold_begin(t);
	narrow_cc(&t->state.cc, mask);
	return detour;
}

static bool conforms(const struct translation *t, const struct block *to)
{
	const struct code_state *state = &t->state;

	return (!to->cc_live || state->cc.stored || state->cc.kind == CC_STORED ||
		state->cc.kind == CC_LITERAL) &&
	       !(((to->state.saved & ~state->saved) | (state->split & ~to->state.split)) &
		 t->in_registers);
}

/* A trace's branches are mostly not taken, so the other way is spared their work. */
static void branch_within(struct translation *t, struct condition test, unsigned int mask)
{
	const struct block *to = &t->blocks[t->block->successors[EDGE_TARGET]];
	struct detour detour;

	if (!t->traced || test.when == X86_ALWAYS || !to->joins ||
	    (conforms(t, to) && !t->block->closes_loop[EDGE_TARGET])) {
		enter_block(t, EDGE_TARGET, test, mask);
		return;
	}
	detour = branch_aside(t, test, mask);
	enter_block(t, EDGE_TARGET, condition(X86_ALWAYS), ANY_CC);
	cold_end(t, &detour);
}

static void branch_out(struct translation *t, struct condition test, unsigned int mask, s64 offset)
{
	struct detour detour;

	if (test.when == X86_ALWAYS) {
		leave_for(t, offset);
	} else if (!t->traced && in_page(t, offset) && halfword_in(&t->translated, offset) &&
		   t->map == STANDARD_MAP && test.unless == X86_NEVER) {
		store_cc_ahead(t, mask);
		gprs_leave(t, true);
		emit_link(t, test.when, offset);
	} else {
		detour = branch_aside(t, test, mask);
		leave_for(t, offset);
		cold_end(t, &detour);
	}
}

void flow_enter(struct translation *t)
{
	assume_canonical(t);
	emit_entry(t, t->start);
	x86_jump(t->x, X86_BE, x86_here(&t->cold.x));
	emit_entry_poll_site(t, t->start);
	come_in(t, t->start, &t->bases_at_entry, t->bases_at_entry.known);
	prepare_edge(t, t->blocks);
	if (t->blocks->joins)
		conform(t, t->blocks, ANY_CC, false);
	else
		t->blocks->state = t->state;
}

void flow_prepare_branch(struct translation *t)
{
	int to = t->block->successors[EDGE_TARGET];

	if (t->surveying || to == NO_BLOCK)
		return;
	prepare_edge(t, &t->blocks[to]);
	/* A merge is cheaper while the flags do not matter. */
	if (t->blocks[to].joins && !cc_in_flags(t) && !t->traced)
		gprs_merge(t,
			   ~(t->blocks[to].state.split | t->step->facts.writes) & t->in_registers,
			   false);
}

void flow_branch(struct translation *t, struct condition test, unsigned int mask)
{
	const struct block *block = t->block;
	int to = block->successors[EDGE_TARGET], next = block->successors[EDGE_NEXT];

	if (t->surveying)
		return;
	gprs_note_writes(&t->state, &t->step->facts);
	if (t->step->inverted) {
		test = negated(test);
		mask = mask == ANY_CC ? mask : mask ^ ANY_CC;
	}
	if (to == NO_BLOCK)
		branch_out(t, test, mask, t->step->target);
	else
		branch_within(t, test, mask);
	if (mask != ANY_CC && (next == NO_BLOCK || !t->blocks[next].cc_read))
		narrow_cc(&t->state.cc, ~mask);
}

void flow_branch_guessed(struct translation *t, struct condition test, unsigned int mask)
{
	struct skip skip = skip_begin(t, negated(test));
	struct detour detour;

	narrow_cc(&t->state.cc, mask);
	cc_release_temporaries(t);
	address_check_guess(t);
	x86_jump(t->x, X86_NE, x86_here(&t->cold.x));
	detour = cold_begin(t);
	flow_jump_computed(t, &t->step->guess, false);
	cold_end(t, &detour);
	flow_branch(t, condition(X86_ALWAYS), ANY_CC);
	skip_end(t, &skip);
	gprs_note_writes(&t->state, &t->step->facts);
}

void flow_continue(struct translation *t)
{
	int to = t->block->successors[EDGE_NEXT];

	if (to == NO_BLOCK) {
		leave_for(t, t->step->onward);
		return;
	}
	prepare_edge(t, &t->blocks[to]);
	enter_block(t, EDGE_NEXT, condition(X86_ALWAYS), ANY_CC);
}

/* Keeps RDX. */
static void leave_with_writes(struct translation *t)
{
	gprs_note_writes(&t->state, &t->step->facts);
	make_canonical(t);
}

void flow_jump_computed(struct translation *t, const struct address *target, bool is_return)
{
	t->step->facts.may_leave = true;
	/* With the standard map, leaving moves no register. */
	if (target && t->map == STANDARD_MAP) {
		leave_with_writes(t);
		make_calls(t, t->block->call);
		address_compute(t, *target, RAX);
	} else {
		if (target) {
			cc_release_temporaries(t);
			address_compute(t, *target, RDX);
		}
		leave_with_writes(t);
		make_calls(t, t->block->call);
		move(t, 8, RAX, TEMP_D);
	}
	if (is_return) {
		x86_alu(t->x, X86_CMP, 8, TEMP_A, x86_mem(RSP, 8));
		x86_jump(t->x, X86_NE, t->thunks->unwind);
		x86_ret(t->x);
	} else {
		x86_jump_to(t->x, probe_jumps(t->x, t->thunks, t->thunks->miss));
	}
}

/* The instruction-length code, the condition code and the program mask. */
static void add_link_information(struct translation *t, enum x86_reg link)
{
	x86_extend(t->x, 4, RCX, 1, false, PROGRAM_MASK);
	x86_alu(t->x, X86_AND, 4, TEMP_C, x86_imm(15));
	x86_shift(t->x, X86_SHL, 4, TEMP_C, x86_imm(24));
	x86_lea(t->x, 4, link, x86_indexed(link, RCX, 0, (s32)((u32)t->step->in.len / 2 << 30)));
	x86_rorx(t->x, 4, RCX, STATE(regs.cc), 4);
	x86_alu(t->x, X86_OR, 4, x86_reg(link), TEMP_C);
}

/* Keeps RDX. */
static void link_and_leave(struct translation *t, unsigned int gpr)
{
	enum x86_reg link = gpr_target(t, gpr, RAX);

	page_address(t, t->step->next, link);
	if (gpr == RETURN_GPR && t->step->ends_block)
		x86_push(t->x, link);
	if (t->mode & MODE_31)
		x86_alu(t->x, X86_OR, 4, x86_reg(link), x86_imm((s32)LINK_31_BIT_MODE));
	if (links_information(t))
		add_link_information(t, link);
	gpr_set(t, gpr, address_size(t), x86_reg(link));
	if (!t->step->ends_block)
		return;
	t->step->facts.canonical = true;
	leave_with_writes(t);
}

/* @code is from a probe whose miss is the next cold code. */
static void call_through_cache(struct translation *t, struct operand code)
{
	struct detour detour;
	const u8 *after;

	x86_call_to(t->x, code);
	after = x86_here(t->x);
	detour = cold_begin(t);
	x86_call(t->x, t->thunks->miss);
	x86_jump(t->x, X86_ALWAYS, after);
	cold_end(t, &detour);
}

/* A return that misses the host's stack comes back through an entry of its own. */
static bool wants_return_entry(const struct translation *t, s32 offset)
{
	if (t->surveying || t->block->successors[EDGE_NEXT] == NO_BLOCK || !in_page(t, offset) ||
	    offset == (s32)t->start)
		return false;
	return t->traced ? !t->block->call : !halfword_in(&t->translated, offset);
}

static void emit_return_point(struct translation *t)
{
	s32 offset = t->step->next;
	struct detour detour;
	const u8 *resume;

	x86_pop(t->x, RAX);
	set_page(t, offset);
	resume = x86_here(t->x);
	assume_canonical(t);
	if (wants_return_entry(t, offset)) {
		detour = cold_begin(t);
		emit_entry(t, offset);
		x86_jump(t->x, X86_A, resume);
		emit_entry_poll_site(t, offset);
		cold_end(t, &detour);
	}
	come_back(t);
}

void flow_link_relative(struct translation *t, unsigned int gpr)
{
	s64 target = t->step->target;

	link_and_leave(t, gpr);
	if (in_page(t, target)) {
		pad_link(t, 1);
		add_link(t,
			 gpr == RETURN_GPR ? x86_call(t->x, NULL) :
					     x86_jump(t->x, X86_ALWAYS, NULL),
			 target);
	} else if (gpr == RETURN_GPR) {
		call_through_cache(t, probe_jumps_for(t, target, x86_here(&t->cold.x)));
	} else {
		x86_jump_to(t->x, probe_jumps_for(t, target, t->thunks->miss));
	}
	if (gpr == RETURN_GPR)
		emit_return_point(t);
}

void flow_link_computed(struct translation *t, unsigned int gpr)
{
	link_and_leave(t, gpr);
	if (!t->step->ends_block)
		return;
	move(t, 8, RAX, TEMP_D);
	if (gpr == RETURN_GPR) {
		call_through_cache(t, probe_jumps(t->x, t->thunks, x86_here(&t->cold.x)));
		emit_return_point(t);
	} else {
		x86_jump_to(t->x, probe_jumps(t->x, t->thunks, t->thunks->miss));
	}
}

void flow_link_inlined(struct translation *t, unsigned int gpr)
{
	enum x86_reg link = gpr_target(t, gpr, RAX);

	flow_prepare_branch(t);
	cc_release_temporaries(t);
	page_address(t, t->step->next, link);
	gpr_set(t, gpr, 8, x86_reg(link));
	flow_branch(t, condition(X86_ALWAYS), ANY_CC);
}

void flow_call_helper(struct translation *t)
{
	const struct step *step = t->step;
	struct helper_call call = { .position = position_of(t, step->offset),
				    .unknown = step->unknown || straddles(t) };
	struct x86 *cold = &t->cold.x;

	t->step->facts = (struct facts){ .canonical = true };
	if (t->surveying)
		return;
	memcpy(call.text, step->text, sizeof(call.text));
	insn_decode(t->arch, call.text, &call.in);
	if (call.in.id == OP_none)
		call.row = (s16)za_find_row(t->arch, call.text);
	x86_align(cold, _Alignof(struct helper_call));
	make_canonical(t);
	x86_lea(t->x, 8, RDX, x86_near(t->x, x86_here(cold)));
	x86_data(cold, &call, sizeof(call));
	x86_call(t->x, t->thunks->helper);
	if (!step->continues || step->inverted || call.unknown) {
		x86_jump(t->x, X86_ALWAYS, t->thunks->dispatch);
		return;
	}
	if (call.in.id == OP_none || (insn_table[call.in.id].flags & INSN_BRANCH)) {
		x86_test(t->x, 4, TEMP_A, TEMP_A);
		x86_jump(t->x, X86_NE, t->thunks->dispatch);
	}
	come_back(t);
	t->state.saved = ALL_GPRS;
	t->state.cc = (struct cc_state){ .kind = CC_LITERAL };
}
