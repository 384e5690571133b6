// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Addresses, accesses through windows, and the sites where translated code turns to C. */
#include "emit.h"
#include "window.h"

struct detour cold_begin(struct translation *t)
{
	struct detour detour = { t->x, t->state };
	bool flags_valid = cc_in_flags(t);

	t->x = &t->cold.x;
	state_resume(t, &detour.state, flags_valid);
	return detour;
}

void cold_end(struct translation *t, const struct detour *detour)
{
	t->x = detour->x;
	t->state = detour->state;
}

static void describe_site(struct translation *t, enum site_kind kind, s32 offset, unsigned int len)
{
	const struct cc_state *cc = &t->state.cc;
	struct site site = {
		.map = t->map,
		.cc_left = cc->left,
		.cc_right = cc->right,
		.position = position_of(t, offset),
		.split = t->state.split,
		.len = len,
		.kind = kind,
		.cc_kind = cc->stored ? CC_STORED : cc->kind | (cc->size == 8 ? CC_WIDE : 0),
	};

	x86_data(t->x, &site, sizeof(site));
}

struct x86_patch site_emit(struct translation *t, enum site_kind kind, s32 offset, unsigned int len)
{
	struct x86_patch resume;

	x86_call(t->x, t->thunks->site);
	resume = x86_jump(t->x, X86_ALWAYS, NULL);
	describe_site(t, kind, offset, len);
	return resume;
}

static const u8 *cold_site(struct translation *t, enum site_kind kind, struct x86_patch *resume)
{
	struct detour detour = cold_begin(t);
	const u8 *start = x86_here(t->x);

	t->step->facts.may_leave = true;
	if (kind == SITE_ASIDE) {
		t->step->facts.steps_aside = true;
		abandon_shares(t);
	}
	*resume = site_emit(t, kind, t->step->offset, 0);
	cold_end(t, &detour);
	return start;
}

const u8 *site_aside(struct translation *t, struct x86_patch *resume)
{
	return cold_site(t, SITE_ASIDE, resume);
}

const u8 *site_bail(struct translation *t)
{
	struct x86_patch unused;

	return cold_site(t, SITE_BAIL, &unused);
}

void bail_if(struct translation *t, enum x86_cond when)
{
	x86_jump(t->x, when, site_bail(t));
}

static bool is_relative(const struct translation *t)
{
	return insn_table[t->step->in.id].format == FORMAT_RIL_b;
}

struct address second_address(const struct translation *t)
{
	const struct insn *in = &t->step->in;

	if (is_relative(t))
		return (struct address){ .relative = true, .displacement = t->step->target };
	return (struct address){ .base = in->b2, .index = in->x2, .displacement = in->d2 };
}

struct address first_address(const struct translation *t)
{
	return (struct address){ .base = t->step->in.b1, .displacement = t->step->in.d1 };
}

/* As a base it needs a displacement, and a sum of three takes a cycle more. */
static bool is_slow_base(enum x86_reg reg)
{
	return reg == R13;
}

static void add_registers(struct translation *t, struct address address, enum x86_reg to)
{
	int size = address_size(t);
	struct operand base = gpr_read(t, address.base, size), index = x86_reg(NO_REG);

	if (address.index)
		index = gpr_read(t, address.index, size);
	/* At most one can be loaded into @to, and only if the other is not there. */
	if (x86_is_reg(base) && (x86_is_mem(index) || (address.index && is_slow_base(base.reg)))) {
		struct operand other = base;

		base = index;
		index = other;
	}
	if (x86_is_mem(base) && x86_same(index, x86_reg(to))) {
		x86_alu(t->x, X86_ADD, size, index, base);
		base = index;
		index = x86_reg(NO_REG);
	} else if (x86_is_mem(base)) {
		move(t, size, to, base);
		base = x86_reg(to);
	}
	if (x86_is_mem(index)) {
		x86_alu(t->x, X86_ADD, size, base, index);
		index = x86_reg(NO_REG);
	}
	if (index.reg == NO_REG && !address.displacement)
		move(t, size, to, base);
	else
		x86_lea(t->x, size, to,
			x86_indexed(base.reg, index.reg, 0, (s32)address.displacement));
}

static void add_to_page(struct translation *t, s64 distance, enum x86_reg to)
{
	struct operand page = STATE(scratch[SCRATCH_PAGE]);

	if (distance == (s32)distance) {
		move(t, 8, to, page);
		x86_lea(t->x, 8, to, x86_mem(to, (s32)distance));
	} else {
		x86_constant(t->x, to, distance);
		x86_alu(t->x, X86_ADD, 8, x86_reg(to), page);
	}
}

struct address normalised(struct address address)
{
	if (!address.base) {
		address.base = address.index;
		address.index = 0;
	}
	return address;
}

bool address_is_constant(const struct translation *t, struct address address, u64 *value)
{
	*value = (address.displacement + (address.relative ? t->origin : 0)) & address_mask(t);
	return address.relative ? at_home(t) : !address.base && !address.index;
}

void address_compute(struct translation *t, struct address address, enum x86_reg to)
{
	u64 value;

	address = normalised(address);
	if (address_is_constant(t, address, &value)) {
		x86_constant(t->x, to, value);
		return;
	}
	if (address.relative)
		add_to_page(t, address.displacement, to);
	else
		add_registers(t, address, to);
	if (!mode_64(t))
		x86_alu(t->x, X86_AND, 4, x86_reg(to), x86_imm((s32)address_mask(t)));
}

void address_check_guess(struct translation *t)
{
	struct address page = t->step->guess;

	page.displacement -= t->step->target + t->origin;
	if (at_home(t) && page.base) {
		add_registers(t, page, RAX);
		x86_test(t->x, address_size(t), TEMP_A,
			 mode_64(t) ? TEMP_A : x86_imm((s32)address_mask(t)));
		return;
	}
	address_compute(t, page, RAX);
	x86_alu(t->x, X86_CMP, 8, TEMP_A, at_home(t) ? x86_imm(0) : STATE(scratch[SCRATCH_PAGE]));
}

/* True if ranges.c has found the address to be inside the window, margins included. */
static bool in_window(const struct step *step, struct address address)
{
	unsigned int base = 1U << address.base, index = 1U << address.index;
	unsigned int tame = step->near | step->small;

	if (!address.index)
		return address.relative || (tame & base);
	return ((tame & base) && (step->small & index)) || ((step->small & base) && (tame & index));
}

/*
 * Replaces an address beyond the window's space by one in its margin, which always misses. It is no
 * barrier: later accesses off the same base go unchecked, and may run ahead of the miss.
 */
static enum x86_reg confine(struct translation *t, enum x86_reg address)
{
	x86_constant(t->x, RCX, WINDOW_NOWHERE);
	x86_alu(t->x, X86_CMP, 8, x86_reg(address), TEMP_C);
	x86_cmov(t->x, X86_B, 8, RCX, x86_reg(address));
	return RCX;
}

static void add_landing(struct translation *t)
{
	const u8 *access = x86_here(t->x);
	struct detour detour = cold_begin(t);

	t->landings[t->nr_landings++] =
		(struct landing){ access - t->x->anchor, x86_here(t->x) - t->x->anchor };
	describe_site(t, SITE_BAIL, t->step->offset, 0);
	cold_end(t, &detour);
}

static struct operand access_in_window(struct translation *t, struct address address)
{
	bool strays = !in_window(t->step, address);
	struct operand memory = x86_mem(RAX, (s32)address.displacement);

	if (address.relative || (address.index && strays)) {
		address_compute(t, address, RAX);
		memory.value = 0;
	} else {
		memory.reg = gpr_load(t, address.base, 8, RAX);
		if (address.index)
			memory.index = gpr_load(t, address.index, 8, RCX);
	}
	if (strays)
		memory.reg = confine(t, memory.reg);
	add_landing(t);
	return x86_in_gs(memory);
}

struct operand access_operand(struct translation *t, struct address address, unsigned int len,
			      enum za_access access)
{
	address = normalised(address);
	if (!(t->mode & MODE_WINDOW) || !(address.base || address.relative) || t->step->soft)
		return access_pieces(t, address, len, access);
	note_access(t, address, len);
	t->step->facts.may_leave = true;
	return access_in_window(t, address);
}

void bail_off_boundary(struct translation *t, struct address address, unsigned int boundary)
{
	address_compute(t, address, RAX);
	x86_test(t->x, 1, TEMP_A, x86_imm((s32)boundary - 1));
	bail_if(t, X86_NE);
}

struct operand access_interlocked(struct translation *t, struct address address, unsigned int len)
{
	bail_off_boundary(t, address, len);
	return access_operand(t, address, len, ZA_STORE);
}

void load_number(struct translation *t, int size, enum x86_reg to, int from, bool is_signed,
		 struct operand memory)
{
	if (from == 1) {
		x86_extend(t->x, size, to, 1, is_signed, memory);
		return;
	}
	if (from == 2 && is_signed) {
		x86_load_swapped(t->x, 2, RCX, memory);
		x86_extend(t->x, size, to, 2, true, TEMP_C);
		return;
	}
	if (from == 2) {
		x86_extend(t->x, 4, to, 2, false, memory);
		x86_shift(t->x, X86_ROL, 2, x86_reg(to), x86_imm(8));
	} else {
		x86_load_swapped(t->x, from, to, memory);
	}
	if (is_signed && from < size)
		x86_extend(t->x, size, to, from, true, x86_reg(to));
}

void load_field(struct translation *t, enum x86_reg to, struct address address, int len)
{
	struct operand memory;

	if (len != 3) {
		load_number(t, max(len, 4), to, len, false,
			    access_operand(t, address, len, ZA_FETCH));
		return;
	}
	memory = x86_rebase(t->x, RCX, access_pieces(t, address, len, ZA_FETCH));
	load_number(t, 4, to, 2, false, memory);
	x86_shift(t->x, X86_SHL, 4, x86_reg(to), x86_imm(8));
	x86_mov(t->x, 1, x86_reg(to), x86_offset(memory, 2));
}

static u64 extended(s32 value, int from, bool is_signed)
{
	return is_signed ? (u64)(s64)value : (u32)value & (~0U >> (32 - 8 * from));
}

struct operand second_operand(struct translation *t, const struct recipe *r, enum x86_reg temp)
{
	const struct insn *in = &t->step->in;
	struct operand value;

	switch (insn_table[in->id].format) {
	case FORMAT_RR:
	case FORMAT_RRE:
	case FORMAT_RRF_c:
	case FORMAT_RIE_b:
	case FORMAT_RRS:
		value = gpr_read(t, in->r2, r->from);
		if (r->from == r->size)
			return value;
		x86_extend(t->x, r->size, temp, r->from, r->is_signed, value);
		return x86_reg(temp);
	case FORMAT_RRF_a:
		return gpr_read(t, in->r3, r->size);
	case FORMAT_RX_a:
	case FORMAT_RXY_a:
	case FORMAT_RSY_b:
	case FORMAT_RIL_b:
		value = access_operand(t, second_address(t), r->from, ZA_FETCH);
		load_number(t, r->size, temp, r->from, r->is_signed, value);
		return x86_reg(temp);
	default:
		return constant(t, r->size, extended(in->i2, r->from, r->is_signed), temp);
	}
}
