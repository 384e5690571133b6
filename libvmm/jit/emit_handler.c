// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A short way to the interpreter's handler, for instructions whose registers are known. Only those
 * go to the state page and back, and the region's map and shares stay as they are.
 */
#include "emit.h"

static u16 pair(unsigned int gpr)
{
	return 3U << (gpr & ~1U);
}

static u16 named_gprs(const struct insn *in, enum handler_gprs which)
{
	switch (which) {
	case GPRS_R1:
		return 1U << in->r1;
	case GPRS_1_AND_2:
		return 1U << 1 | 1U << 2;
	case GPRS_STRING:
		return 1U << 0 | 1U << in->r1 | 1U << in->r2;
	case GPRS_PAIRS:
		return pair(in->r1) | pair(in->r3);
	default:
		return 0;
	}
}

void cc_leave_to_handler(struct translation *t)
{
	cc_store(t);
	if (t->state.cc.kind != CC_LITERAL)
		t->state.cc = (struct cc_state){ .kind = CC_STORED };
}

void load_instruction(struct translation *t, const struct insn *in)
{
	struct x86 *cold = &t->cold.x;

	x86_align(cold, _Alignof(struct insn));
	x86_lea(t->x, 8, RDX, x86_near(t->x, x86_here(cold)));
	x86_data(cold, in, sizeof(*in));
}

/* @op is an enum handler_gprs. With a @cc, the instruction sets the code whenever it completes. */
bool emit_handler(struct translation *t, const struct insn *in, const struct recipe *r)
{
	u16 named = named_gprs(in, r->op);
	u16 addressing = (1U << in->b1 | 1U << in->b2 | 1U << in->x2) & ~1U;
	struct x86_patch resume;
	struct detour detour;
	const u8 *site;

	cc_leave_to_handler(t);
	for_each_bit(gpr, named | addressing)
		if (x86_is_reg(gpr_read(t, gpr, 8)))
			x86_mov(t->x, 8, gpr_slot(gpr), gpr_home(t, gpr));

	load_instruction(t, in);
	x86_constant(t->x, RAX, (uintptr_t)insn_table[in->id].handler);
	call_short(t, t->thunks->handler);
	for_each_bit(gpr, named)
		gpr_set(t, gpr, 8, gpr_slot(gpr));

	t->step->facts.may_leave = true;
	detour = cold_begin(t);
	site = x86_here(t->x);
	resume = site_emit(t, SITE_RESULT, t->step->offset, t->step->next - t->step->offset);
	cold_end(t, &detour);
	x86_jump(t->x, X86_NE, site);
	x86_bind(resume, x86_here(t->x));
	if (r->cc)
		cc_set_literal(t);
	return true;
}
