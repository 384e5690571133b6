// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Where the guest's floating-point registers are.
 *
 * Each is always in its slot. One that a region computes with also has a copy in an XMM register
 * throughout that region, which spares each result the way through memory.
 */
#include "emit.h"

#define HIGH_HALF 4

static unsigned int copy_of(unsigned int fpr)
{
	return FIRST_FPR_COPY + fpr;
}

static bool has_copy(const struct translation *t, unsigned int fpr, int size)
{
	return t->fpr_copies[size == 8] >> fpr & 1;
}

/* A short value is the left half of its register. */
struct operand fpr_home(unsigned int fpr, int size)
{
	return x86_offset(STATE(regs.fprs), 8 * (s32)fpr + (size == 4 ? HIGH_HALF : 0));
}

void fprs_choose_copies(struct translation *t)
{
	u16 wanted[2] = { 0, 0 };

	for (const struct step *step = t->steps; step < t->steps + t->nr_steps; step++)
		for (int is_long = 0; is_long < 2; is_long++)
			wanted[is_long] |= step->facts.computes[is_long];
	t->fpr_copies[true] = wanted[true] & ((1U << NR_FPR_COPIES) - 1);
	t->fpr_copies[false] = wanted[false] & ((1U << NR_FPR_COPIES) - 1) & ~wanted[true];
}

static void load_copies(struct translation *t, u16 fprs, int size)
{
	for_each_bit(fpr, fprs & t->fpr_copies[size == 8])
		x86_to_xmm(t->x, size, copy_of(fpr), fpr_home(fpr, size));
}

void fprs_load_copies(struct translation *t)
{
	load_copies(t, UINT16_MAX, 4);
	load_copies(t, UINT16_MAX, 8);
}

struct operand fpr_for_sse(struct translation *t, unsigned int fpr, int size)
{
	t->step->facts.computes[size == 8] |= 1U << fpr;
	return has_copy(t, fpr, size) ? x86_reg(copy_of(fpr)) : fpr_home(fpr, size);
}

unsigned int fpr_in_xmm(struct translation *t, unsigned int fpr, int size, unsigned int temp)
{
	struct operand value = fpr_for_sse(t, fpr, size);

	if (x86_is_reg(value))
		return value.reg;
	x86_to_xmm(t->x, size, temp, value);
	return temp;
}

void fpr_load_bits(struct translation *t, enum x86_reg to, unsigned int fpr, int size)
{
	if (has_copy(t, fpr, size))
		x86_from_xmm(t->x, size, x86_reg(to), copy_of(fpr));
	else
		move(t, size, to, fpr_home(fpr, size));
}

static void note_write(struct translation *t, unsigned int fpr, int size)
{
	t->step->facts.writes_fprs |= 1U << fpr;
	load_copies(t, 1U << fpr, size == 8 ? 4 : 8);
}

void fpr_set_bits(struct translation *t, unsigned int fpr, int size, enum x86_reg from)
{
	x86_mov(t->x, size, fpr_home(fpr, size), x86_reg(from));
	if (has_copy(t, fpr, size))
		x86_to_xmm(t->x, size, copy_of(fpr), x86_reg(from));
	note_write(t, fpr, size);
}

static void set_from_xmm(struct translation *t, unsigned int fpr, int size, unsigned int xmm)
{
	x86_from_xmm(t->x, size, fpr_home(fpr, size), xmm);
	if (has_copy(t, fpr, size))
		x86_to_xmm(t->x, 16, copy_of(fpr), x86_reg(xmm));
	note_write(t, fpr, size);
}

void fpr_set_result(struct translation *t, unsigned int fpr, int size, unsigned int xmm)
{
	t->step->facts.computes[size == 8] |= 1U << fpr;
	set_from_xmm(t, fpr, size, xmm);
}

void fpr_copy(struct translation *t, unsigned int to, unsigned int from, int size)
{
	if (has_copy(t, from, size)) {
		set_from_xmm(t, to, size, copy_of(from));
		return;
	}
	fpr_load_bits(t, RDX, from, size);
	fpr_set_bits(t, to, size, RDX);
}
