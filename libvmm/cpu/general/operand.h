/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The operands of the general instructions. Most instructions are an operation, the part of a
 * register that it works on, and where its operands come from, so most handlers are one line:
 *
 *	BINARY(agf, add, WHOLE, r1, mem_s32)
 *
 * A source, such as mem_s32, yields 64 bits. An operation on a word uses their right half.
 */
#ifndef VMM_CPU_GENERAL_OPERAND_H
#define VMM_CPU_GENERAL_OPERAND_H

#include "cpu/access.h"

typedef __int128 s128;
typedef unsigned __int128 u128;

/* Inlining everything turns the parts and lengths that a handler passes into constants. */
#define HANDLER(mnemonic) \
	__attribute__((flatten)) int op_##mnemonic(struct cpu *cpu, const struct insn *in)

/* A handler that is one call of a function of the CPU, the instruction and some constants. */
#define VARIANT(mnemonic, function, ...)                 \
	HANDLER(mnemonic)                                \
	{                                                \
		return function(cpu, in, ##__VA_ARGS__); \
	}

/* Bits 32-63, 0-31 or 0-63 of a general register. */
enum part {
	LOW,
	HIGH,
	WHOLE,
};

static inline unsigned int part_bits(enum part part)
{
	return part == WHOLE ? 64 : 32;
}

static inline unsigned int part_bytes(enum part part)
{
	return part_bits(part) / 8;
}

static inline u64 as_unsigned(enum part part, u64 value)
{
	return part == WHOLE ? value : (u32)value;
}

static inline s64 as_signed(enum part part, u64 value)
{
	return part == WHOLE ? (s64)value : (s32)value;
}

static inline u64 get_part(const struct cpu *cpu, enum part part, unsigned int r)
{
	return as_unsigned(part, cpu->regs->gprs[r] >> (part == HIGH ? 32 : 0));
}

static inline void set_bits(struct cpu *cpu, unsigned int r, u64 mask, u64 value)
{
	cpu->regs->gprs[r] = (cpu->regs->gprs[r] & ~mask) | (value & mask);
}

static inline void set_part(struct cpu *cpu, enum part part, unsigned int r, u64 value)
{
	if (part == HIGH)
		set_bits(cpu, r, ~0ULL << 32, value << 32);
	else
		set_bits(cpu, r, as_unsigned(part, ~0ULL), value);
}

/* An even-odd pair of registers as one number. */
static inline u128 get_pair(const struct cpu *cpu, enum part part, unsigned int r)
{
	return (u128)get_part(cpu, part, r) << part_bits(part) | get_part(cpu, part, r + 1);
}

static inline void set_pair(struct cpu *cpu, enum part part, unsigned int r, u128 value)
{
	set_part(cpu, part, r, value >> part_bits(part));
	set_part(cpu, part, r + 1, value);
}

/* The part of a register that an address or a length takes up in the addressing mode. */
static inline enum part address_part(const struct cpu *cpu)
{
	return cpu->amask >> 63 ? WHOLE : LOW;
}

static inline u64 get_address(const struct cpu *cpu, unsigned int r)
{
	return cpu->regs->gprs[r] & cpu->amask;
}

static inline void set_address(struct cpu *cpu, unsigned int r, u64 addr)
{
	set_part(cpu, address_part(cpu), r, addr & cpu->amask);
}

static inline u64 first_address(const struct cpu *cpu, const struct insn *in)
{
	return cpu_address(cpu, 0, in->b1, in->d1);
}

static inline u64 second_address(const struct cpu *cpu, const struct insn *in)
{
	return cpu_address(cpu, in->x2, in->b2, in->d2);
}

static inline u64 fourth_address(const struct cpu *cpu, const struct insn *in)
{
	return cpu_address(cpu, 0, in->b4, in->d4);
}

static inline u64 relative_address(const struct cpu *cpu, s32 halfwords)
{
	return (cpu->ia + 2 * (s64)halfwords) & cpu->amask;
}

static inline int set_cc(struct cpu *cpu, unsigned int cc)
{
	cpu->regs->cc = cc;
	return 0;
}

/* Whether a four-bit mask has the bit for a condition code. */
static inline bool selects(unsigned int mask, unsigned int cc)
{
	return mask << cc & 8;
}

static inline unsigned int compare_signed(enum part part, u64 a, u64 b)
{
	return (as_signed(part, a) < as_signed(part, b)) +
	       2 * (as_signed(part, a) > as_signed(part, b));
}

static inline unsigned int compare_logical(enum part part, u64 a, u64 b)
{
	return (as_unsigned(part, a) < as_unsigned(part, b)) +
	       2 * (as_unsigned(part, a) > as_unsigned(part, b));
}

/* Ends a signed operation whose result has been placed. */
static inline int set_signed_cc(struct cpu *cpu, enum part part, u64 result, bool overflow)
{
	if (likely(!overflow))
		return set_cc(cpu, compare_signed(part, result, 0));
	cpu->regs->cc = 3;
	return cpu->regs->psw_mask & PSW_FIXED_OVERFLOW ? PGM_FIXED_OVERFLOW : 0;
}

/* Between a number of @len bytes and its image in storage, in either direction. */
static inline u128 swap_bytes(u128 value, unsigned int len)
{
	return ((u128)__builtin_bswap64(value) << 64 | __builtin_bswap64(value >> 64)) >>
	       (128 - 8 * len);
}

static inline bool access_register_mode(const struct cpu *cpu)
{
	u64 mode = PSW_DAT | (u64)ZA_SPACE_ACCESS_REGISTER << PSW_SPACE_SHIFT;

	return (cpu->regs->psw_mask & (PSW_DAT | PSW_SPACE)) == mode;
}

/* Ends COMPARE AND TRAP or LOAD AND TRAP. */
static inline int trap_if(struct cpu *cpu, bool condition)
{
	return condition ? cpu_data_exception(cpu, 0xff) : 0;
}

static inline void serialize(void)
{
	__atomic_thread_fence(__ATOMIC_SEQ_CST);
}

#define SOURCE(name, expression)                                                          \
	static inline int from_##name(struct cpu *cpu, const struct insn *in, u64 *value) \
	{                                                                                 \
		*value = expression;                                                      \
		return 0;                                                                 \
	}

SOURCE(r1, cpu->regs->gprs[in->r1])
SOURCE(r1_high, get_part(cpu, HIGH, in->r1))
SOURCE(r2, cpu->regs->gprs[in->r2])
SOURCE(r2_high, get_part(cpu, HIGH, in->r2))
SOURCE(r2_s8, (s8)cpu->regs->gprs[in->r2])
SOURCE(r2_s16, (s16)cpu->regs->gprs[in->r2])
SOURCE(r2_s32, (s32)cpu->regs->gprs[in->r2])
SOURCE(r2_u8, (u8)cpu->regs->gprs[in->r2])
SOURCE(r2_u16, (u16)cpu->regs->gprs[in->r2])
SOURCE(r2_u32, (u32)cpu->regs->gprs[in->r2])
SOURCE(r3, cpu->regs->gprs[in->r3])
SOURCE(r3_high, get_part(cpu, HIGH, in->r3))
SOURCE(i2, in->i2)
SOURCE(i2_u8, (u8)in->i2)
SOURCE(i2_u16, (u16)in->i2)
SOURCE(i2_u32, (u32)in->i2)

/* Storage: mem is D2(X2,B2), first is D1(B1), and rel is relative and must be on its boundary. */
static inline int load_mem(struct cpu *cpu, const struct insn *in, unsigned int len, u64 *value)
{
	return access_load(cpu, second_address(cpu, in), in->b2, len, value);
}

static inline int load_first(struct cpu *cpu, const struct insn *in, unsigned int len, u64 *value)
{
	return access_load(cpu, first_address(cpu, in), in->b1, len, value);
}

static inline int load_rel(struct cpu *cpu, const struct insn *in, unsigned int len, u64 *value)
{
	u64 addr = relative_address(cpu, in->i2);

	if (addr % len)
		return PGM_SPECIFICATION;
	return access_load(cpu, addr, AR_INSTRUCTION_SPACE, len, value);
}

#define STORAGE_SOURCE(place, type)                                                     \
	static inline int from_##place##_##type(struct cpu *cpu, const struct insn *in, \
						u64 *value)                             \
	{                                                                               \
		u64 raw = 0;                                                            \
		int rc = load_##place(cpu, in, sizeof(type), &raw);                     \
                                                                                        \
		*value = (type)raw;                                                     \
		return rc;                                                              \
	}

STORAGE_SOURCE(mem, s8)
STORAGE_SOURCE(mem, s16)
STORAGE_SOURCE(mem, s32)
STORAGE_SOURCE(mem, u8)
STORAGE_SOURCE(mem, u16)
STORAGE_SOURCE(mem, u32)
STORAGE_SOURCE(mem, u64)
STORAGE_SOURCE(first, s16)
STORAGE_SOURCE(first, s32)
STORAGE_SOURCE(first, u8)
STORAGE_SOURCE(first, u16)
STORAGE_SOURCE(first, u32)
STORAGE_SOURCE(first, u64)
STORAGE_SOURCE(rel, s16)
STORAGE_SOURCE(rel, s32)
STORAGE_SOURCE(rel, u16)
STORAGE_SOURCE(rel, u32)
STORAGE_SOURCE(rel, u64)

/* Calls operation(cpu, in, part, value). */
#define UNARY(mnemonic, operation, part, source)                  \
	HANDLER(mnemonic)                                         \
	{                                                         \
		u64 value = 0;                                    \
		int rc = from_##source(cpu, in, &value);          \
                                                                  \
		return rc ? rc : operation(cpu, in, part, value); \
	}

/* Calls operation(cpu, in, part, a, b). */
#define BINARY(mnemonic, operation, part, first, second)                          \
	HANDLER(mnemonic)                                                         \
	{                                                                         \
		u64 a = 0, b = 0;                                                 \
		int rc = from_##first(cpu, in, &a) ?: from_##second(cpu, in, &b); \
                                                                                  \
		return rc ? rc : operation(cpu, in, part, a, b);                  \
	}

#endif
