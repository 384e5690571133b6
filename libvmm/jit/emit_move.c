// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Loads, stores and insertions of general registers, and what usually does nothing. */
#include "emit.h"

bool emit_nothing(struct translation *t, const struct insn *in, const struct recipe *r)
{
	return true;
}

/* With a @cc, it is LOAD AND TEST. */
bool emit_load(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand value = second_operand(t, r, gpr_target(t, in->r1, RDX));
	enum insn_format format = insn_table[in->id].format;

	if ((format != FORMAT_RR && format != FORMAT_RRE) || in->r1 != in->r2 || r->from != r->size)
		value = gpr_set(t, in->r1, r->size, value);
	if (r->cc)
		cc_set(t, CC_COMPARE, r->size, value, x86_imm(0));
	return true;
}

bool emit_load_address(struct translation *t, const struct insn *in, const struct recipe *r)
{
	enum x86_reg to = gpr_target(t, in->r1, RAX);

	address_compute(t, second_address(t), to);
	gpr_set(t, in->r1, address_size(t), x86_reg(to));
	return true;
}

bool emit_load_31_bits(struct translation *t, const struct insn *in, const struct recipe *r)
{
	enum x86_reg to = gpr_target(t, in->r1, RDX);

	move(t, 4, to, second_operand(t, r, to));
	x86_alu(t->x, X86_AND, 4, x86_reg(to), x86_imm(INT32_MAX));
	gpr_set(t, in->r1, 8, x86_reg(to));
	return true;
}

void insert_field(struct translation *t, unsigned int gpr, u32 mask, enum x86_reg value)
{
	int size;
	struct operand home = gpr_modify(t, gpr, &size);

	x86_alu(t->x, X86_AND, size, home, constant(t, size, ~(u64)mask, RCX));
	x86_alu(t->x, X86_OR, size, home, x86_reg(value));
}

bool emit_load_reversed(struct translation *t, const struct insn *in, const struct recipe *r)
{
	enum x86_reg to = r->size == 2 ? RDX : gpr_target(t, in->r1, RDX);

	if (insn_table[in->id].format == FORMAT_RRE) {
		move(t, r->size, to, gpr_read(t, in->r2, r->size));
		x86_bswap(t->x, r->size, to);
	} else {
		x86_extend(t->x, r->size, to, r->size, false,
			   access_operand(t, second_address(t), r->size, ZA_FETCH));
	}
	if (r->size == 2)
		insert_field(t, in->r1, 0xffff, to);
	else
		gpr_set(t, in->r1, r->size, x86_reg(to));
	return true;
}

static u64 unsigned_immediate(const struct insn *in, const struct recipe *r)
{
	return r->from == 2 ? (u16)in->i2 : (u32)in->i2;
}

/* @op is the immediate's shift, here and in the next. */
bool emit_load_immediate(struct translation *t, const struct insn *in, const struct recipe *r)
{
	u64 value = unsigned_immediate(in, r) << r->op;

	gpr_set(t, in->r1, 8, constant(t, 8, value, gpr_target(t, in->r1, RAX)));
	return true;
}

bool emit_insert_immediate(struct translation *t, const struct insn *in, const struct recipe *r)
{
	u64 mask = (r->from == 2 ? 0xffffULL : 0xffffffffULL) << r->op;
	enum x86_reg to;

	x86_constant(t->x, RDX, unsigned_immediate(in, r) << r->op);
	if (r->op < 32) {
		insert_field(t, in->r1, mask, RDX);
		return true;
	}
	to = gpr_load(t, in->r1, r->from == 2 ? 8 : 4, RAX);
	x86_alu(t->x, X86_AND, 8, x86_reg(to), constant(t, 8, ~mask, RCX));
	x86_alu(t->x, X86_OR, 8, x86_reg(to), TEMP_D);
	gpr_set(t, in->r1, 8, x86_reg(to));
	return true;
}

/* Skips what follows unless the condition code is in the mask, which is not 0. */
static struct skip skip_unless(struct translation *t, unsigned int mask)
{
	t->step->facts.conditional = true;
	return skip_begin(t, mask == ANY_CC ? condition(X86_NEVER) : negated(cc_test(t, mask)));
}

bool emit_load_on_condition(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct skip skip;

	if (!in->m3)
		return true;
	if (insn_table[in->id].format == FORMAT_RRF_c && in->m3 != ANY_CC) {
		enum x86_cond when = cc_test_simply(t, in->m3);
		enum x86_reg to = gpr_load(t, in->r1, r->size, RAX);

		x86_cmov(t->x, when, r->size, to, gpr_read(t, in->r2, r->size));
		gpr_set(t, in->r1, r->size, x86_reg(to));
		return true;
	}
	gpr_read(t, in->r1, r->size);
	skip = skip_unless(t, in->m3);
	emit_load(t, in, r);
	skip_end(t, &skip);
	t->state.cc.in_flags = false;
	return true;
}

static unsigned int register_count(const struct insn *in)
{
	return (in->r3 - in->r1 + 16) % 16 + 1;
}

/* A careful region is there because something crosses the end of a page, most often a stack frame. */
static bool goes_by_items(const struct translation *t)
{
	return t->careful && mode_64(t) && t->step->in.b2;
}

/* Returns nothing of use if goes_by_items(). */
static struct operand access_registers(struct translation *t, const struct insn *in,
				       unsigned int size, enum za_access access)
{
	if (!goes_by_items(t))
		return access_pieces(t, second_address(t), register_count(in) * size, access);
	check_list(t, second_address(t), size, register_count(in), access);
	return TEMP_D;
}

static struct operand register_place(struct translation *t, struct operand memory,
				     unsigned int offset)
{
	return goes_by_items(t) ? list_item(t, offset) : x86_offset(memory, (s32)offset);
}

bool emit_load_multiple(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand memory = access_registers(t, in, r->size, ZA_FETCH);

	for (unsigned int i = 0; i < register_count(in); i++) {
		unsigned int gpr = (in->r1 + i) % 16;
		enum x86_reg to = gpr_target(t, gpr, goes_by_items(t) ? RCX : RDX);

		x86_load_swapped(t->x, r->size, to, register_place(t, memory, i * r->size));
		gpr_set(t, gpr, r->size, x86_reg(to));
	}
	return true;
}

bool emit_insert_character(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand memory = access_operand(t, second_address(t), 1, ZA_FETCH);
	int size;
	struct operand home = gpr_modify(t, in->r1, &size);

	if (x86_is_reg(home)) {
		x86_mov(t->x, 1, home, memory);
	} else {
		load_number(t, 4, RDX, 1, false, memory);
		insert_field(t, in->r1, 0xff, RDX);
	}
	return true;
}

/* False unless a mask selects bytes in a row. */
static bool masked_bytes(unsigned int mask, int *len, int *shift)
{
	*len = __builtin_popcount(mask);
	*shift = mask ? 8 * __builtin_ctz(mask) : 0;
	return mask && mask >> *shift / 8 == (1U << *len) - 1;
}

bool emit_insert_characters(struct translation *t, const struct insn *in, const struct recipe *r)
{
	int len, shift;

	if (!masked_bytes(in->m3, &len, &shift))
		return false;
	load_field(t, RDX, second_address(t), len);
	if (len == 4) {
		cc_set(t, CC_COMPARE, 4, gpr_set(t, in->r1, 4, TEMP_D), x86_imm(0));
		return true;
	}
	x86_rorx(t->x, 4, RAX, TEMP_D, 8 * len);
	if (shift)
		x86_shift(t->x, X86_SHL, 4, TEMP_D, x86_imm(shift));
	insert_field(t, in->r1, ((1U << 8 * len) - 1) << shift, RDX);
	cc_set(t, CC_COMPARE, 4, TEMP_A, x86_imm(0));
	return true;
}

bool emit_compare_under_mask(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand value;
	int len, shift;

	if (!masked_bytes(in->m3, &len, &shift))
		return false;
	load_field(t, RDX, second_address(t), len);
	value = gpr_read(t, in->r1, 4);
	if (shift) {
		x86_rorx(t->x, 4, RAX, value, shift);
		value = TEMP_A;
	}
	x86_extend(t->x, 4, RAX, len == 3 ? 4 : len, false, value);
	if (len == 3)
		x86_alu(t->x, X86_AND, 4, TEMP_A, x86_imm(0xffffff));
	cc_set(t, CC_COMPARE_LOGICAL, 4, TEMP_A, TEMP_D);
	return true;
}

bool emit_store(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand memory = access_operand(t, second_address(t), r->size, ZA_STORE);

	x86_store_swapped(t->x, r->size, memory, gpr_load(t, in->r1, r->size, RDX));
	return true;
}

bool emit_store_reversed(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand memory = access_operand(t, second_address(t), r->size, ZA_STORE);

	x86_mov(t->x, r->size, memory, x86_reg(gpr_load(t, in->r1, r->size, RDX)));
	return true;
}

bool emit_store_on_condition(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct skip skip;

	if (!in->m3)
		return true;
	skip = skip_unless(t, in->m3);
	emit_store(t, in, r);
	skip_end(t, &skip);
	t->state.cc.in_flags = false;
	return true;
}

bool emit_store_multiple(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand memory = access_registers(t, in, r->size, ZA_STORE);

	for (unsigned int i = 0; i < register_count(in); i++) {
		struct operand place = register_place(t, memory, i * r->size);

		x86_store_swapped(
			t->x, r->size, place,
			gpr_load(t, (in->r1 + i) % 16, r->size, goes_by_items(t) ? RCX : RDX));
	}
	return true;
}

bool emit_store_characters(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand memory;
	int len, shift;

	if (!masked_bytes(in->m3, &len, &shift))
		return false;
	memory = (len == 3 ? access_pieces : access_operand)(t, second_address(t), len, ZA_STORE);
	x86_rorx(t->x, 4, RDX, gpr_read(t, in->r1, 4), shift);
	if (len == 3) {
		x86_mov(t->x, 1, x86_offset(memory, --len), TEMP_D);
		x86_rorx(t->x, 4, RDX, TEMP_D, 8);
	}
	x86_store_swapped(t->x, len, memory, RDX);
	return true;
}

bool emit_store_immediate(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand memory = access_operand(t, first_address(t), r->size, ZA_STORE);
	u64 swapped = __builtin_bswap64((u64)(s64)in->i2 << (64 - 8 * r->size));

	x86_mov(t->x, r->size, memory, constant(t, r->size, swapped, RDX));
	return true;
}

static struct operand access_register(unsigned int number)
{
	return x86_offset(STATE(regs.acrs), 4 * (s32)(number % 16));
}

/* @op is ZA_FETCH for LAM and ZA_STORE for STAM. */
bool emit_access_multiple(struct translation *t, const struct insn *in, const struct recipe *r)
{
	unsigned int count = register_count(in);
	struct operand memory;

	bail_off_boundary(t, second_address(t), 4);
	memory = access_pieces(t, second_address(t), 4 * count, r->op);
	for (unsigned int i = 0; i < count; i++, memory.value += 4) {
		if (r->op == ZA_STORE) {
			move(t, 4, RDX, access_register(in->r1 + i));
			x86_store_swapped(t->x, 4, memory, RDX);
		} else {
			x86_load_swapped(t->x, 4, RDX, memory);
			x86_mov(t->x, 4, access_register(in->r1 + i), TEMP_D);
		}
	}
	return true;
}

bool emit_extract_access(struct translation *t, const struct insn *in, const struct recipe *r)
{
	gpr_set(t, in->r1, 4, access_register(in->r2));
	return true;
}

bool emit_set_access(struct translation *t, const struct insn *in, const struct recipe *r)
{
	x86_mov(t->x, 4, access_register(in->r1), x86_reg(gpr_load(t, in->r2, 4, RAX)));
	return true;
}

bool emit_insert_program_mask(struct translation *t, const struct insn *in, const struct recipe *r)
{
	cc_make_literal(t);
	x86_extend(t->x, 4, RDX, 1, false, PROGRAM_MASK);
	x86_alu(t->x, X86_AND, 4, TEMP_D, x86_imm(15));
	x86_imul_imm(t->x, 4, RAX, STATE(regs.cc), 16);
	x86_alu(t->x, X86_OR, 4, TEMP_D, TEMP_A);
	x86_shift(t->x, X86_SHL, 4, TEMP_D, x86_imm(24));
	insert_field(t, in->r1, 0xff000000, RDX);
	return true;
}

bool emit_monitor_call(struct translation *t, const struct insn *in, const struct recipe *r)
{
	u8 class = in->i2;

	if (class > 15)
		return false;
	x86_test(t->x, 4, STATE(regs.crs[8]), x86_imm(ZA_BIT(48 + class)));
	bail_if(t, X86_NE);
	return true;
}
