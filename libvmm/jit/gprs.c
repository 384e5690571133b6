// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Where the guest's registers are, and the merging of their halves. */
#include "emit.h"

#define HIGH_HALF 4

struct operand gpr_home(const struct translation *t, unsigned int gpr)
{
	enum x86_reg host = map_host(t->map, gpr);

	return host == IN_MEMORY ? gpr_slot(gpr) : x86_reg(host);
}

void gprs_set_map(struct translation *t, register_map map)
{
	t->map = map;
	t->in_registers = 0;
	for (unsigned int gpr = 0; gpr < 16; gpr++)
		t->in_registers |= (map_host(map, gpr) != IN_MEMORY) << gpr;
}

struct operand gpr_read(struct translation *t, unsigned int gpr, int size)
{
	t->step->facts.uses |= 1U << gpr;
	t->step->facts.reads_wide |= (size == 8) << gpr;
	return gpr_home(t, gpr);
}

enum x86_reg gpr_load(struct translation *t, unsigned int gpr, int size, enum x86_reg temp)
{
	enum x86_reg reg = gpr_target(t, gpr, temp);

	move(t, max(size, 4), reg, gpr_read(t, gpr, size));
	return reg;
}

struct operand gpr_write(struct translation *t, unsigned int gpr, int size)
{
	struct facts *facts = &t->step->facts;

	facts->uses |= 1U << gpr;
	facts->writes |= 1U << gpr;
	if (size == 8 || !has_high_halves(t))
		facts->writes_wide |= 1U << gpr;
	else
		facts->writes_narrow |= 1U << gpr;
	return gpr_home(t, gpr);
}

struct operand gpr_modify(struct translation *t, unsigned int gpr, int *size)
{
	t->step->facts.writes |= 1U << gpr;
	*size = (t->state.split >> gpr & 1) || !has_high_halves(t) ? 4 : 8;
	return gpr_read(t, gpr, 4);
}

enum x86_reg gpr_target(const struct translation *t, unsigned int gpr, enum x86_reg temp)
{
	return t->in_registers >> gpr & 1 ? map_host(t->map, gpr) : temp;
}

struct operand gpr_set(struct translation *t, unsigned int gpr, int size, struct operand value)
{
	struct operand home = gpr_write(t, gpr, size);

	if (x86_same(home, value))
		return home;
	if (x86_is_mem(home) && x86_is_mem(value)) {
		move(t, size, RAX, value);
		value = TEMP_A;
	}
	x86_mov(t->x, size, home, value);
	return home;
}

struct operand constant(struct translation *t, int size, u64 value, enum x86_reg temp)
{
	if (size < 8 || (s64)value == (s32)value)
		return x86_imm((s32)value);
	x86_constant(t->x, temp, value);
	return x86_reg(temp);
}

void gprs_note_writes(struct code_state *state, const struct facts *facts)
{
	state->split = (state->split | facts->writes_narrow) & ~facts->writes_wide;
	state->saved = (state->saved | facts->writes_narrow) & ~facts->writes_wide;
}

/* A slot is merged too, since a load stalls on a recent store that is narrower than itself. */
static void merge_by_adding(struct translation *t, unsigned int gpr)
{
	enum x86_reg low = gpr_target(t, gpr, RCX);

	cc_release_temporaries(t);
	x86_mov(t->x, 4, TEMP_A, x86_offset(gpr_slot(gpr), HIGH_HALF));
	x86_rorx(t->x, 8, RAX, TEMP_A, 32);
	x86_mov(t->x, 4, x86_reg(low), gpr_home(t, gpr));
	x86_lea(t->x, 8, low, x86_indexed(low, RAX, 0, 0));
	if (low == RCX)
		x86_mov(t->x, 8, gpr_slot(gpr), TEMP_C);
}

void gprs_merge(struct translation *t, u16 gprs, bool keep_flags)
{
	for_each_bit(gpr, gprs & t->state.split) {
		if (keep_flags || !(t->in_registers >> gpr & 1)) {
			merge_by_adding(t, gpr);
		} else {
			/* The first clears the high half, and the second undoes the rest of it. */
			x86_alu(t->x, X86_XOR, 4, gpr_home(t, gpr), gpr_slot(gpr));
			x86_alu(t->x, X86_XOR, 8, gpr_home(t, gpr), gpr_slot(gpr));
		}
	}
	t->state.split &= ~gprs;
}

void gprs_save(struct translation *t, u16 gprs)
{
	for_each_bit(gpr, gprs & t->in_registers & ~t->state.saved)
		x86_mov(t->x, 8, gpr_slot(gpr), gpr_home(t, gpr));
	t->state.saved |= gprs;
}

/* The registers that @map holds and @other does not. Those in both have the same place. */
static u16 only_in(register_map map, register_map other)
{
	u16 gprs = 0;

	for (unsigned int gpr = 0; map != other && gpr < 16; gpr++)
		if (map_host(map, gpr) != IN_MEMORY && map_host(other, gpr) == IN_MEMORY)
			gprs |= 1U << gpr;
	return gprs;
}

void gprs_leave(struct translation *t, bool keep_flags)
{
	u16 borrowers = only_in(t->map, STANDARD_MAP);

	gprs_merge(t, t->in_registers & ~borrowers, keep_flags);
	for_each_bit(gpr, borrowers & t->written)
		x86_mov(t->x, t->state.split >> gpr & 1 ? 4 : 8, gpr_slot(gpr), gpr_home(t, gpr));
	for_each_bit(gpr, only_in(STANDARD_MAP, t->map))
		x86_mov(t->x, 8, x86_reg(map_host(STANDARD_MAP, gpr)), gpr_slot(gpr));
}

void gprs_enter(struct translation *t)
{
	u16 borrowers = only_in(t->map, STANDARD_MAP);

	for_each_bit(gpr, only_in(STANDARD_MAP, t->map))
		x86_mov(t->x, 8, gpr_slot(gpr), x86_reg(map_host(STANDARD_MAP, gpr)));
	for_each_bit(gpr, borrowers)
		x86_mov(t->x, 8, gpr_home(t, gpr), gpr_slot(gpr));
	empty_standing_shares(t);
	fprs_load_copies(t);
	t->state.split = 0;
	t->state.saved = borrowers;
}
