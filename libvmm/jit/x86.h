/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * An x86-64 assembler: one function for each form of instruction that the translator uses.
 * Sizes are in bytes, and destinations come first. The caller sees to it that there is room.
 */
#ifndef VMM_JIT_X86_H
#define VMM_JIT_X86_H

#include <host_types.h>

enum x86_reg {
	RAX,
	RCX,
	RDX,
	RBX,
	RSP,
	RBP,
	RSI,
	RDI,
	R8,
	R9,
	R10,
	R11,
	R12,
	R13,
	R14,
	R15,
	NO_REG
};

/* In the order of their encodings, so that flipping bit 0 negates one. */
enum x86_cond {
	X86_O,
	X86_NO,
	X86_B,
	X86_AE,
	X86_E,
	X86_NE,
	X86_BE,
	X86_A,
	X86_S,
	X86_NS,
	X86_P,
	X86_NP,
	X86_L,
	X86_GE,
	X86_LE,
	X86_G,
	X86_ALWAYS,
	X86_NEVER,
};

enum x86_alu {
	X86_ADD,
	X86_OR,
	X86_ADC,
	X86_SBB,
	X86_AND,
	X86_SUB,
	X86_XOR,
	X86_CMP
};
enum x86_shift {
	X86_ROL,
	X86_ROR,
	X86_SHL = 4,
	X86_SHR,
	X86_SAR = 7
};
enum x86_unary {
	X86_NOT = 2,
	X86_NEG,
	X86_MUL,
	X86_IMUL,
	X86_DIV,
	X86_IDIV
};
enum x86_bit {
	X86_BT = 4,
	X86_BTS,
	X86_BTR,
	X86_BTC
};

/* Scalar operations on the low 4 or 8 bytes of XMM registers. */
enum x86_scalar {
	X86_FSQRT = 0x51,
	X86_FADD = 0x58,
	X86_FMUL = 0x59,
	X86_FRESIZE = 0x5a, /* from the size given to the other one */
	X86_FSUB = 0x5c,
	X86_FDIV = 0x5e,
	X86_FMADD = 0xb9, /* to += left * right */
	X86_FMSUB = 0xbb, /* to = left * right - to */
};

enum x86_packed {
	X86_PAND = 0xdb,
	X86_PXOR = 0xef
};

enum operand_kind {
	OPERAND_REG,
	OPERAND_MEM,
	OPERAND_IMM,
	OPERAND_ANCHORED
};

struct operand {
	u8 kind;
	u8 reg; /* also a memory operand's base, and an XMM register's number */
	u8 index;
	u8 shift : 7; /* of the index */
	u8 in_gs : 1; /* but for LEA, the address is from that segment's base */
	s32 value; /* an immediate, a displacement, or a distance from x86.anchor */
};

/* Code is assembled in a buffer, for an address that it is later copied to. */
struct x86 {
	u8 *at;
	ptrdiff_t to_origin; /* from the buffer to that address */
	const u8 *anchor;
	unsigned int flag_writes; /* counts the instructions that change the flags */
	unsigned int rax_uses; /* and those that name or change RAX, but in an address */
};

/* A 32-bit displacement of a jump or call, whose target x86_bind() sets. */
struct x86_patch {
	u8 *field; /* NULL if there is no jump */
	const u8 *origin; /* the field's final address */
};

static inline struct operand x86_reg(enum x86_reg reg)
{
	return (struct operand){ .kind = OPERAND_REG, .reg = reg, .index = NO_REG };
}

/* @base may be NO_REG. */
static inline struct operand x86_indexed(enum x86_reg base, enum x86_reg index, unsigned int shift,
					 s32 displacement)
{
	return (struct operand){ OPERAND_MEM, base, index, shift, false, displacement };
}

static inline struct operand x86_mem(enum x86_reg base, s32 displacement)
{
	return x86_indexed(base, NO_REG, 0, displacement);
}

static inline struct operand x86_imm(s32 value)
{
	return (struct operand){ OPERAND_IMM, NO_REG, NO_REG, 0, false, value };
}

/* Memory within 2 GiB of the code. Not for instructions that have an immediate. */
static inline struct operand x86_near(const struct x86 *x, const void *address)
{
	return (struct operand){
		OPERAND_ANCHORED, NO_REG, NO_REG, 0, false, (s32)((const u8 *)address - x->anchor)
	};
}

static inline struct operand x86_offset(struct operand memory, s32 bytes)
{
	memory.value += bytes;
	return memory;
}

static inline struct operand x86_in_gs(struct operand memory)
{
	memory.in_gs = true;
	return memory;
}

static inline bool x86_same(struct operand a, struct operand b)
{
	return !memcmp(&a, &b, sizeof(a));
}

static inline bool x86_is_reg(struct operand operand)
{
	return operand.kind == OPERAND_REG;
}

static inline bool x86_is_imm(struct operand operand)
{
	return operand.kind == OPERAND_IMM;
}

static inline bool x86_is_mem(struct operand operand)
{
	return operand.kind == OPERAND_MEM;
}

static inline const u8 *x86_here(const struct x86 *x)
{
	return x->at + x->to_origin;
}

void x86_data(struct x86 *x, const void *data, size_t len);
void x86_nops(struct x86 *x, unsigned int len);
void x86_align(struct x86 *x, unsigned int boundary);

/* These leave the flags alone. At most one operand is in memory. */
void x86_mov(struct x86 *x, int size, struct operand to, struct operand from);
void x86_constant(struct x86 *x, enum x86_reg to, u64 value);
void x86_extend(struct x86 *x, int size, enum x86_reg to, int from_size, bool is_signed,
		struct operand from);
void x86_lea(struct x86 *x, int size, enum x86_reg to, struct operand address);
/* Returns the same memory, now addressed by @to alone. */
struct operand x86_rebase(struct x86 *x, enum x86_reg to, struct operand memory);
void x86_load_swapped(struct x86 *x, int size, enum x86_reg to, struct operand from);
void x86_store_swapped(struct x86 *x, int size, struct operand to, enum x86_reg from);
void x86_bswap(struct x86 *x, int size, enum x86_reg reg);
void x86_cmov(struct x86 *x, enum x86_cond cond, int size, enum x86_reg to, struct operand from);
void x86_setcc(struct x86 *x, enum x86_cond cond, enum x86_reg to);
void x86_rorx(struct x86 *x, int size, enum x86_reg to, struct operand from, unsigned int count);
void x86_shiftx(struct x86 *x, enum x86_shift op, int size, enum x86_reg to, struct operand from,
		enum x86_reg count);
void x86_sign_to_rdx(struct x86 *x, int size);
void x86_push(struct x86 *x, enum x86_reg reg);
void x86_pop(struct x86 *x, enum x86_reg reg);

/* These change the flags. */
void x86_alu(struct x86 *x, enum x86_alu op, int size, struct operand to, struct operand from);
void x86_test(struct x86 *x, int size, struct operand left, struct operand right);
/* @count is an immediate or RCX. */
void x86_shift(struct x86 *x, enum x86_shift op, int size, struct operand to, struct operand count);
void x86_unary(struct x86 *x, enum x86_unary op, int size, struct operand operand);
void x86_bit(struct x86 *x, enum x86_bit op, int size, struct operand operand, unsigned int bit);
void x86_imul(struct x86 *x, int size, enum x86_reg to, struct operand from);
void x86_imul_imm(struct x86 *x, int size, enum x86_reg to, struct operand from, s32 factor);
/* @control has the field's first bit in its low byte, and its width in the next. */
void x86_bextr(struct x86 *x, enum x86_reg to, struct operand from, enum x86_reg control);
void x86_lzcnt(struct x86 *x, int size, enum x86_reg to, struct operand from);
void x86_locked_cmpxchg(struct x86 *x, int size, struct operand memory, enum x86_reg reg);
void x86_locked_alu(struct x86 *x, enum x86_alu op, int size, struct operand memory,
		    struct operand from);
void x86_fence(struct x86 *x);

/* A NULL @target leaves the patch to be bound. */
struct x86_patch x86_jump(struct x86 *x, enum x86_cond cond, const u8 *target);
struct x86_patch x86_call(struct x86 *x, const u8 *target);
void x86_bind(struct x86_patch patch, const u8 *target);
void x86_jump_to(struct x86 *x, struct operand target);
void x86_call_to(struct x86 *x, struct operand target);
void x86_ret(struct x86 *x);

#define X86_JUMP_SIZE 5 /* and a call's; a conditional jump has one byte more */

/* Where these take a general register or memory, it is the operand called @general. */
void x86_to_xmm(struct x86 *x, int size, unsigned int xmm, struct operand general);
void x86_from_xmm(struct x86 *x, int size, struct operand general, unsigned int xmm);
void x86_scalar(struct x86 *x, enum x86_scalar op, int size, unsigned int to, unsigned int left,
		struct operand right);
void x86_packed(struct x86 *x, enum x86_packed op, unsigned int to, unsigned int left,
		struct operand right);
void x86_compare_quietly(struct x86 *x, int size, unsigned int left, struct operand right);
void x86_from_integer(struct x86 *x, int size, unsigned int xmm, int integer_size,
		      struct operand general);
void x86_truncate(struct x86 *x, int integer_size, enum x86_reg to, int size, struct operand from);

#endif
