// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The branch instructions. flow.c has what they have in common. */
#include "emit.h"

#define SERIALISING_MASK 14 /* and 15, of a BCR that does not branch */

static bool is_register_form(const struct insn *in)
{
	return insn_table[in->id].format == FORMAT_RR || insn_table[in->id].format == FORMAT_RRE;
}

/* Into RDX. False if the instruction does not branch. */
static bool compute_target(struct translation *t, const struct insn *in)
{
	enum insn_format format = insn_table[in->id].format;

	if (format == FORMAT_RRS || format == FORMAT_RIS)
		address_compute(t, (struct address){ .base = in->b4, .displacement = in->d4 }, RDX);
	else if (!is_register_form(in))
		address_compute(t, second_address(t), RDX);
	else if (in->r2)
		address_compute(t, (struct address){ .base = in->r2 }, RDX);
	else
		return false;
	return true;
}

/* Before an instruction's own work. False if it does not branch. */
static bool begin_branch(struct translation *t, const struct insn *in)
{
	if (!t->step->branches)
		return compute_target(t, in);
	flow_prepare_branch(t);
	return true;
}

static void end_branch(struct translation *t, enum x86_cond when)
{
	struct skip skip;

	if (t->step->branches) {
		(t->step->guessed ? flow_branch_guessed : flow_branch)(t, condition(when), ANY_CC);
		return;
	}
	skip = skip_begin(t, negated(condition(when)));
	flow_jump_computed(t, NULL, false);
	skip_end(t, &skip);
}

static struct condition mask_condition(struct translation *t, unsigned int mask)
{
	return mask == ANY_CC ? condition(X86_ALWAYS) : cc_test(t, mask);
}

bool emit_branch_relative(struct translation *t, const struct insn *in, const struct recipe *r)
{
	if (in->m1) {
		flow_prepare_branch(t);
		flow_branch(t, mask_condition(t, in->m1), in->m1);
	}
	return true;
}

bool emit_branch_computed(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct address target =
		is_register_form(in) ? (struct address){ .base = in->r2 } : second_address(t);
	struct skip skip;

	if (!t->step->ends_block) {
		if (in->m1 >= SERIALISING_MASK)
			x86_fence(t->x);
		return true;
	}
	if (t->step->branches) {
		flow_prepare_branch(t);
		(t->step->guessed ? flow_branch_guessed : flow_branch)(t, mask_condition(t, in->m1),
								       in->m1);
		return true;
	}
	skip = skip_begin(t, negated(mask_condition(t, in->m1)));
	flow_jump_computed(t, &target, is_register_form(in) && in->r2 == RETURN_GPR);
	skip_end(t, &skip);
	return true;
}

/* @op is set for BRANCH AND LINK, whose link in the 24-bit mode has more than an address. */
bool emit_branch_and_save(struct translation *t, const struct insn *in, const struct recipe *r)
{
	enum insn_format format = insn_table[in->id].format;

	if (t->step->inlined) {
		flow_link_inlined(t, in->r1);
		return true;
	}
	if (links_information(t))
		cc_make_literal(t);
	if (format == FORMAT_RI_b || format == FORMAT_RIL_b || t->step->branches) {
		flow_link_relative(t, in->r1);
	} else {
		compute_target(t, in);
		flow_link_computed(t, in->r1);
	}
	return true;
}

bool emit_branch_on_count(struct translation *t, const struct insn *in, const struct recipe *r)
{
	bool branches = begin_branch(t, in);

	gpr_read(t, in->r1, r->size);
	x86_alu(t->x, X86_SUB, r->size, gpr_write(t, in->r1, r->size), x86_imm(1));
	if (branches)
		end_branch(t, X86_NE);
	return true;
}

/* @op is the enum x86_cond on which it branches. */
bool emit_branch_on_index(struct translation *t, const struct insn *in, const struct recipe *r)
{
	enum x86_reg sum;

	begin_branch(t, in);
	move(t, r->size, RCX, gpr_read(t, in->r3 | 1, r->size));
	sum = gpr_load(t, in->r1, r->size, RAX);
	x86_alu(t->x, X86_ADD, r->size, x86_reg(sum), gpr_read(t, in->r3, r->size));
	gpr_set(t, in->r1, r->size, x86_reg(sum));
	x86_alu(t->x, X86_CMP, r->size, x86_reg(sum), TEMP_C);
	end_branch(t, r->op);
	return true;
}

bool emit_compare_and_branch(struct translation *t, const struct insn *in, const struct recipe *r)
{
	begin_branch(t, in);
	end_branch(t, compare_for_mask(t, in, r));
	return true;
}
