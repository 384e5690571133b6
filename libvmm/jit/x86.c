// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "x86.h"

#define PREFIX_GS 0x65
#define PREFIX_OPERAND_SIZE 0x66
#define PREFIX_LOCK 0xf0
#define PREFIX_F3 0xf3
#define REX 0x40
#define REX_W 8

/* Which of an instruction's register operands are single bytes. */
#define BYTE_REG 1
#define BYTE_RM 2

enum vex_prefix {
	VEX_NONE,
	VEX_66,
	VEX_F3,
	VEX_F2
};
enum vex_map {
	MAP_0F = 1,
	MAP_0F38,
	MAP_0F3A
};

static void byte(struct x86 *x, unsigned int value)
{
	*x->at++ = value;
}

static void immediate(struct x86 *x, int size, s32 value)
{
	memcpy(x->at, &value, sizeof(value));
	x->at += min(size, 4);
}

static bool fits_byte(s32 value)
{
	return value == (s8)value;
}

/* The R, X and B bits of a REX or VEX prefix. */
static unsigned int extension_bits(unsigned int reg, struct operand rm)
{
	return (reg & 8) >> 1 | (rm.index & 8) >> 2 | (rm.reg & 8) >> 3;
}

static void modrm(struct x86 *x, unsigned int reg, struct operand rm)
{
	unsigned int middle = (reg & 7) << 3, base = rm.reg & 7, mod;

	if (rm.kind == OPERAND_REG) {
		byte(x, 0xc0 | middle | base);
		return;
	}
	if (rm.kind == OPERAND_ANCHORED) {
		byte(x, middle | RBP);
		immediate(x, 4, (s32)(x->anchor + rm.value - (x86_here(x) + 4)));
		return;
	}
	if (rm.reg == NO_REG) {
		mod = 0;
		base = RBP;
	} else {
		mod = !rm.value && base != RBP ? 0 : fits_byte(rm.value) ? 0x40 : 0x80;
	}
	if (rm.index != NO_REG || rm.reg == NO_REG || base == RSP) {
		byte(x, mod | middle | RSP);
		byte(x, rm.shift << 6 | (rm.index == NO_REG ? RSP : rm.index & 7) << 3 | base);
	} else {
		byte(x, mod | middle | base);
	}
	if (mod || rm.reg == NO_REG)
		immediate(x, mod == 0x40 ? 1 : 4, rm.value);
}

/* For a register field that holds more of the opcode, and so is never taken for RAX. */
#define OPCODE_BITS(op) (16 | (op))

static void note_registers(struct x86 *x, unsigned int reg, struct operand rm)
{
	x->rax_uses += reg == RAX || (x86_is_reg(rm) && rm.reg == RAX);
}

/* @opcode has one to three bytes, the first leftmost. */
static void encode(struct x86 *x, int size, u32 opcode, unsigned int reg, struct operand rm,
		   unsigned int bytes)
{
	unsigned int rex = extension_bits(reg, rm) | (size == 8 ? REX_W : 0);

	note_registers(x, reg, rm);
	if (rm.in_gs)
		byte(x, PREFIX_GS);
	if (size == 2)
		byte(x, PREFIX_OPERAND_SIZE);
	/* Without a prefix, byte registers 4 to 7 are AH to BH. */
	if (rex || ((bytes & BYTE_REG) && reg >= RSP) ||
	    ((bytes & BYTE_RM) && x86_is_reg(rm) && rm.reg >= RSP))
		byte(x, REX | rex);
	if (opcode > 0xffff)
		byte(x, opcode >> 16);
	if (opcode > 0xff)
		byte(x, opcode >> 8);
	byte(x, opcode);
	modrm(x, reg, rm);
}

/* For an opcode whose low bit is zero in its byte form. */
static void encode_sized(struct x86 *x, int size, u32 opcode, enum x86_reg reg, struct operand rm)
{
	encode(x, size, opcode | (size > 1), reg, rm, size == 1 ? BYTE_REG | BYTE_RM : 0);
}

/* The same, where the register field holds more of the opcode. */
static void encode_group(struct x86 *x, int size, u32 opcode, unsigned int op, struct operand rm)
{
	encode(x, size, opcode | (size > 1), OPCODE_BITS(op), rm, size == 1 ? BYTE_RM : 0);
}

static void encode_vex(struct x86 *x, enum vex_prefix prefix, enum vex_map map, bool wide,
		       u8 opcode, unsigned int reg, unsigned int other, struct operand rm)
{
	unsigned int bits = extension_bits(reg, rm), last = (~other & 15) << 3 | prefix;

	note_registers(x, reg, rm);
	if (rm.in_gs)
		byte(x, PREFIX_GS);
	if (map == MAP_0F && !wide && !(bits & 3)) {
		byte(x, 0xc5);
		byte(x, (~bits & 4) << 5 | last);
	} else {
		byte(x, 0xc4);
		byte(x, (~bits & 7) << 5 | map);
		byte(x, wide << 7 | last);
	}
	byte(x, opcode);
	modrm(x, reg, rm);
}

/* For an opcode whose last three bits are a register. */
static void encode_short(struct x86 *x, bool wide, u32 opcode, enum x86_reg reg)
{
	x->rax_uses += reg == RAX;
	if (wide || reg >= R8)
		byte(x, REX | (wide ? REX_W : 0) | reg >> 3);
	if (opcode > 0xff)
		byte(x, opcode >> 8);
	byte(x, opcode | (reg & 7));
}

void x86_data(struct x86 *x, const void *data, size_t len)
{
	memcpy(x->at, data, len);
	x->at += len;
}

void x86_nops(struct x86 *x, unsigned int len)
{
	static const u8 nops[8][8] = {
		{ 0x90 },
		{ 0x66, 0x90 },
		{ 0x0f, 0x1f, 0x00 },
		{ 0x0f, 0x1f, 0x40 },
		{ 0x0f, 0x1f, 0x44 },
		{ 0x66, 0x0f, 0x1f, 0x44 },
		{ 0x0f, 0x1f, 0x80 },
		{ 0x0f, 0x1f, 0x84 },
	};

	while (len) {
		unsigned int one = min(len, 8U);

		x86_data(x, nops[one - 1], one);
		len -= one;
	}
}

void x86_align(struct x86 *x, unsigned int boundary)
{
	x86_nops(x, -(uintptr_t)x86_here(x) % boundary);
}

void x86_mov(struct x86 *x, int size, struct operand to, struct operand from)
{
	if (!x86_is_imm(from)) {
		if (x86_is_reg(to))
			encode_sized(x, size, 0x8a, to.reg, from);
		else
			encode_sized(x, size, 0x88, from.reg, to);
		return;
	}
	if (x86_is_reg(to) && (size == 4 || (size == 8 && from.value >= 0)))
		encode_short(x, false, 0xb8, to.reg);
	else
		encode_group(x, size, 0xc6, 0, to);
	immediate(x, size, from.value);
}

void x86_constant(struct x86 *x, enum x86_reg to, u64 value)
{
	if (value == (u32)value || (s64)value == (s32)value) {
		x86_mov(x, value == (u32)value ? 4 : 8, x86_reg(to), x86_imm((s32)value));
		return;
	}
	encode_short(x, true, 0xb8, to);
	x86_data(x, &value, sizeof(value));
}

void x86_extend(struct x86 *x, int size, enum x86_reg to, int from_size, bool is_signed,
		struct operand from)
{
	if (from_size < 4)
		encode(x, is_signed ? size : 4, (is_signed ? 0x0fbe : 0x0fb6) | (from_size == 2),
		       to, from, from_size == 1 ? BYTE_RM : 0);
	else if (from_size < size && is_signed)
		encode(x, 8, 0x63, to, from, 0);
	else
		x86_mov(x, from_size, x86_reg(to), from);
}

void x86_lea(struct x86 *x, int size, enum x86_reg to, struct operand address)
{
	address.in_gs = false;
	encode(x, size, 0x8d, to, address, 0);
}

struct operand x86_rebase(struct x86 *x, enum x86_reg to, struct operand memory)
{
	x86_lea(x, 8, to, memory);
	return memory.in_gs ? x86_in_gs(x86_mem(to, 0)) : x86_mem(to, 0);
}

void x86_load_swapped(struct x86 *x, int size, enum x86_reg to, struct operand from)
{
	encode(x, size, 0x0f38f0, to, from, 0);
}

void x86_store_swapped(struct x86 *x, int size, struct operand to, enum x86_reg from)
{
	if (size == 1)
		x86_mov(x, 1, to, x86_reg(from));
	else
		encode(x, size, 0x0f38f1, from, to, 0);
}

void x86_bswap(struct x86 *x, int size, enum x86_reg reg)
{
	encode_short(x, size == 8, 0x0fc8, reg);
}

void x86_cmov(struct x86 *x, enum x86_cond cond, int size, enum x86_reg to, struct operand from)
{
	encode(x, size, 0x0f40 | cond, to, from, 0);
}

void x86_setcc(struct x86 *x, enum x86_cond cond, enum x86_reg to)
{
	encode(x, 1, 0x0f90 | cond, 0, x86_reg(to), BYTE_RM);
}

void x86_rorx(struct x86 *x, int size, enum x86_reg to, struct operand from, unsigned int count)
{
	encode_vex(x, VEX_F2, MAP_0F3A, size == 8, 0xf0, to, 0, from);
	byte(x, count);
}

void x86_shiftx(struct x86 *x, enum x86_shift op, int size, enum x86_reg to, struct operand from,
		enum x86_reg count)
{
	enum vex_prefix prefix = op == X86_SHL ? VEX_66 : op == X86_SHR ? VEX_F2 : VEX_F3;

	encode_vex(x, prefix, MAP_0F38, size == 8, 0xf7, to, count, from);
}

void x86_sign_to_rdx(struct x86 *x, int size)
{
	encode_short(x, size == 8, 0x99, RAX);
}

void x86_push(struct x86 *x, enum x86_reg reg)
{
	encode_short(x, false, 0x50, reg);
}

void x86_pop(struct x86 *x, enum x86_reg reg)
{
	encode_short(x, false, 0x58, reg);
}

void x86_alu(struct x86 *x, enum x86_alu op, int size, struct operand to, struct operand from)
{
	x->flag_writes++;
	if (!x86_is_imm(from)) {
		if (x86_is_reg(to))
			encode_sized(x, size, op << 3 | 2, to.reg, from);
		else
			encode_sized(x, size, op << 3, from.reg, to);
	} else if (size > 1 && fits_byte(from.value)) {
		encode(x, size, 0x83, OPCODE_BITS(op), to, 0);
		immediate(x, 1, from.value);
	} else if (size > 2 && x86_same(to, x86_reg(RAX))) {
		encode_short(x, size == 8, op << 3 | 5, RAX);
		immediate(x, size, from.value);
	} else {
		encode_group(x, size, 0x80, op, to);
		immediate(x, size, from.value);
	}
}

void x86_test(struct x86 *x, int size, struct operand left, struct operand right)
{
	x->flag_writes++;
	if (x86_is_imm(right)) {
		encode_group(x, size, 0xf6, 0, left);
		immediate(x, size, right.value);
	} else if (x86_is_reg(right)) {
		encode_sized(x, size, 0x84, right.reg, left);
	} else {
		encode_sized(x, size, 0x84, left.reg, right);
	}
}

void x86_shift(struct x86 *x, enum x86_shift op, int size, struct operand to, struct operand count)
{
	x->flag_writes++;
	encode_group(x, size, x86_is_imm(count) ? 0xc0 : 0xd2, op, to);
	if (x86_is_imm(count))
		byte(x, count.value);
}

void x86_unary(struct x86 *x, enum x86_unary op, int size, struct operand operand)
{
	x->flag_writes++;
	x->rax_uses += op >= X86_MUL;
	encode_group(x, size, 0xf6, op, operand);
}

void x86_bit(struct x86 *x, enum x86_bit op, int size, struct operand operand, unsigned int bit)
{
	x->flag_writes++;
	encode(x, size, 0x0fba, op, operand, 0);
	byte(x, bit);
}

void x86_imul(struct x86 *x, int size, enum x86_reg to, struct operand from)
{
	x->flag_writes++;
	encode(x, size, 0x0faf, to, from, 0);
}

void x86_imul_imm(struct x86 *x, int size, enum x86_reg to, struct operand from, s32 factor)
{
	x->flag_writes++;
	encode(x, size, fits_byte(factor) ? 0x6b : 0x69, to, from, 0);
	immediate(x, fits_byte(factor) ? 1 : 4, factor);
}

void x86_bextr(struct x86 *x, enum x86_reg to, struct operand from, enum x86_reg control)
{
	x->flag_writes++;
	encode_vex(x, VEX_NONE, MAP_0F38, false, 0xf7, to, control, from);
}

void x86_lzcnt(struct x86 *x, int size, enum x86_reg to, struct operand from)
{
	x->flag_writes++;
	byte(x, PREFIX_F3);
	encode(x, size, 0x0fbd, to, from, 0);
}

void x86_locked_cmpxchg(struct x86 *x, int size, struct operand memory, enum x86_reg reg)
{
	x->flag_writes++;
	x->rax_uses++;
	byte(x, PREFIX_LOCK);
	encode_sized(x, size, 0x0fb0, reg, memory);
}

void x86_locked_alu(struct x86 *x, enum x86_alu op, int size, struct operand memory,
		    struct operand from)
{
	byte(x, PREFIX_LOCK);
	x86_alu(x, op, size, memory, from);
}

/* A locked instruction orders as much as MFENCE does for ordinary memory, in less time. */
void x86_fence(struct x86 *x)
{
	x86_locked_alu(x, X86_OR, 4, x86_mem(RSP, -8), x86_imm(0));
}

static struct x86_patch displacement(struct x86 *x, const u8 *target)
{
	struct x86_patch patch = { x->at, x86_here(x) };

	immediate(x, 4, 0);
	if (target)
		x86_bind(patch, target);
	return patch;
}

struct x86_patch x86_jump(struct x86 *x, enum x86_cond cond, const u8 *target)
{
	if (cond == X86_NEVER)
		return (struct x86_patch){ 0 };
	if (cond == X86_ALWAYS) {
		byte(x, 0xe9);
	} else {
		byte(x, 0x0f);
		byte(x, 0x80 | cond);
	}
	return displacement(x, target);
}

struct x86_patch x86_call(struct x86 *x, const u8 *target)
{
	x->flag_writes++;
	x->rax_uses++;
	byte(x, 0xe8);
	return displacement(x, target);
}

void x86_bind(struct x86_patch patch, const u8 *target)
{
	s32 distance;

	if (!patch.field)
		return;
	distance = (s32)(target - (patch.origin + 4));
	memcpy(patch.field, &distance, sizeof(distance));
}

void x86_jump_to(struct x86 *x, struct operand target)
{
	encode(x, 4, 0xff, 4, target, 0);
}

void x86_call_to(struct x86 *x, struct operand target)
{
	x->rax_uses++;
	x->flag_writes++;
	encode(x, 4, 0xff, 2, target, 0);
}

void x86_ret(struct x86 *x)
{
	byte(x, 0xc3);
}

void x86_to_xmm(struct x86 *x, int size, unsigned int xmm, struct operand general)
{
	if (size == 16)
		encode_vex(x, VEX_F3, MAP_0F, false, 0x6f, xmm, 0, general);
	else
		encode_vex(x, VEX_66, MAP_0F, size == 8, 0x6e, xmm, 0, general);
}

void x86_from_xmm(struct x86 *x, int size, struct operand general, unsigned int xmm)
{
	if (size == 16)
		encode_vex(x, VEX_F3, MAP_0F, false, 0x7f, xmm, 0, general);
	else
		encode_vex(x, VEX_66, MAP_0F, size == 8, 0x7e, xmm, 0, general);
}

static enum vex_prefix scalar_prefix(int size)
{
	return size == 8 ? VEX_F2 : VEX_F3;
}

void x86_scalar(struct x86 *x, enum x86_scalar op, int size, unsigned int to, unsigned int left,
		struct operand right)
{
	if (op >= X86_FMADD)
		encode_vex(x, VEX_66, MAP_0F38, size == 8, op, to, left, right);
	else
		encode_vex(x, scalar_prefix(size), MAP_0F, false, op, to, left, right);
}

void x86_packed(struct x86 *x, enum x86_packed op, unsigned int to, unsigned int left,
		struct operand right)
{
	encode_vex(x, VEX_66, MAP_0F, false, op, to, left, right);
}

void x86_compare_quietly(struct x86 *x, int size, unsigned int left, struct operand right)
{
	x->flag_writes++;
	encode_vex(x, size == 8 ? VEX_66 : VEX_NONE, MAP_0F, false, 0x2e, left, 0, right);
}

void x86_from_integer(struct x86 *x, int size, unsigned int xmm, int integer_size,
		      struct operand general)
{
	encode_vex(x, scalar_prefix(size), MAP_0F, integer_size == 8, 0x2a, xmm, xmm, general);
}

void x86_truncate(struct x86 *x, int integer_size, enum x86_reg to, int size, struct operand from)
{
	encode_vex(x, scalar_prefix(size), MAP_0F, integer_size == 8, 0x2c, to, 0, from);
}
