// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Runs a region's emitters, block by block. */
#include "emit.h"

#define ENTRY_ALIGNMENT 16

void section_open(struct section *section, const u8 *anchor, const u8 *origin, size_t room)
{
	section->x = (struct x86){ .at = section->buffer,
				   .to_origin = origin - section->buffer,
				   .anchor = anchor };
	section->end = section->buffer + min(room, (size_t)SECTION_SIZE);
}

static bool has_room(const struct translation *t)
{
	return t->hot.end - t->hot.x.at >= STEP_ROOM && t->cold.end - t->cold.x.at >= STEP_ROOM;
}

/* The floating-point instructions of S/370, which name no general register but in an address. */
static bool is_original_float(const struct insn *in)
{
	unsigned int opcode = insn_table[in->id].opcode;

	return opcode >> 5 == 0x20 >> 5 || opcode >> 5 == 0x60 >> 5;
}

/* NULL if the instruction takes the long way to its handler. */
static const struct recipe *find_recipe(const struct translation *t, const struct insn *in)
{
	static const struct recipe by_handler = { .emit = emit_handler };
	const struct recipe *r = &recipes[in->id];
	unsigned int mode = t->mode;

	/* Registers 0, 2, 4 and 6 are always there. */
	if (is_original_float(in) && !((in->r1 | in->r2) & 9))
		mode |= MODE_AFP;
	if (r->emit && !(r->needs & ~mode) && !(r->overflows && (mode & MODE_FIXED_OVERFLOW)))
		return r;
	return is_original_float(in) ? &by_handler : NULL;
}

static bool emit_inline(struct translation *t)
{
	const struct insn *in = &t->step->in;
	const struct recipe *r = find_recipe(t, in);

	t->nr_accesses = 0;
	if (t->step->unknown)
		return false;
	if (in->id == OP_none)
		return !straddles(t) && emit_privileged(t);
	if (!r)
		return false;
	if (straddles(t))
		check_sequel(t);
	if (t->step->guessed && !t->step->branches) {
		address_check_guess(t);
		bail_if(t, X86_NE);
	}
	return r->emit(t, in, r);
}

static void survey(struct translation *t)
{
	t->surveying = true;
	t->fpr_copies[false] = t->fpr_copies[true] = 0;
	t->written = t->nr_links = t->nr_landings = 0;
	for (t->block = t->blocks; t->block < t->blocks + t->nr_blocks; t->block++) {
		for (unsigned int i = 0; i < t->block->count; i++) {
			t->step = &t->steps[t->block->first + i];
			t->step->facts = (struct facts){ 0 };
			t->step->nr_accesses = 0;
			t->state = (struct code_state){ .cc.kind = CC_LITERAL };
			t->step->inline_code = emit_inline(t) && !t->step->out_of_reach;
			if (!t->step->inline_code)
				flow_call_helper(t);
			t->step->facts.may_leave |= t->step->checks_view;
			t->written |= t->step->facts.writes;
			t->hot.x.at = t->hot.buffer;
			t->cold.x.at = t->cold.buffer;
			t->nr_links = t->nr_landings = 0;
		}
	}
	t->surveying = false;
}

/* Gets the condition code out of the emitter's way, and the registers ready for it. */
static void prepare_step(struct translation *t)
{
	const struct step *step = t->step;
	const struct facts *facts = &step->facts;
	enum flow flow = recipes[step->in.id].flow;

	if (!step->cc_live_before)
		t->state.cc = (struct cc_state){ .kind = CC_DEAD };
	if (straddles(t) ||
	    (flow != FLOW_RELATIVE_MASKED && !(flow == FLOW_COMPUTED_MASKED && step->ends_block)))
		cc_release_temporaries(t);
	if ((step->cc_live_after && !facts->sets_cc) || facts->canonical)
		cc_release_registers(t, facts->writes, facts->writes_fprs);
	gprs_merge(t, facts->reads_wide, cc_in_flags(t));
	gprs_save(t, facts->writes_narrow);
}

static void emit_step(struct translation *t)
{
	struct step *step = t->step;

	if (step->checks_view)
		check_view(t, &t->views[step->checks_view]);
	if (!step->inline_code) {
		flow_call_helper(t);
		return;
	}
	prepare_step(t);
	emit_inline(t);
	if (step->facts.steps_aside)
		t->in_rax.share = NO_SHARE;
	if (!step->facts.canonical && !step->branches)
		gprs_note_writes(&t->state, &step->facts);
}

static bool emit_block(struct translation *t)
{
	struct block *block = t->block;

	block->code = x86_here(t->x);
	if (block->joins || block == t->blocks ||
	    block[-1].successors[EDGE_NEXT] != block - t->blocks)
		t->in_rax.share = NO_SHARE;
	state_resume(t, &block->state, block->state.cc.in_flags);
	for (unsigned int i = 0; i < block->count; i++) {
		t->step = &t->steps[block->first + i];
		if (!has_room(t))
			return false;
		t->step->code = x86_here(t->x);
		emit_step(t);
	}
	if (t->step->continues)
		flow_continue(t);
	return true;
}

bool region_translate(struct translation *t)
{
	t->x = &t->hot.x;
	if (!has_room(t))
		return false;
	gprs_set_map(t, STANDARD_MAP);
	if (!t->traced)
		region_discover(t);
	t->data = (struct halfwords){ 0 };
	t->bases_at_entry.known = 0;
	survey(t);
	if (at_home(t) && !(t->mode & (MODE_64 | MODE_ACCESS_REGISTER))) {
		region_fold_bases(t);
		survey(t);
	}
	region_share_checks(t);
	region_analyse(t);
	fprs_choose_copies(t);
	if (t->mode & MODE_WINDOW)
		region_find_ranges(t);

	t->nr_jumps = t->nr_links = t->nr_entries = 0;
	x86_align(t->x, ENTRY_ALIGNMENT);
	flow_enter(t);
	for (t->block = t->blocks; t->block < t->blocks + t->nr_blocks; t->block++)
		if (!emit_block(t))
			return false;
	for (unsigned int i = 0; i < t->nr_jumps; i++)
		x86_bind(t->jumps[i].patch, t->blocks[t->jumps[i].target].code);
	return true;
}
