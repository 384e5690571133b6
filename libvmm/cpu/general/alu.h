/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The condition codes of sums, which registers and interlocked updates share. */
#ifndef VMM_CPU_GENERAL_ALU_H
#define VMM_CPU_GENERAL_ALU_H

#include "operand.h"

static inline int set_add_cc(struct cpu *cpu, enum part part, u64 a, u64 b)
{
	u64 sum = a + b;

	return set_signed_cc(cpu, part, sum, as_signed(part, (a ^ sum) & (b ^ sum)) < 0);
}

static inline int set_carry_cc(struct cpu *cpu, enum part part, u64 a, u64 b, bool carry)
{
	u128 sum = (u128)as_unsigned(part, a) + as_unsigned(part, b) + carry;

	return set_cc(cpu, 2 * (sum >> part_bits(part)) + (as_unsigned(part, sum) != 0));
}

enum bitwise {
	AND,
	OR,
	XOR,
};

static inline u64 bitwise(enum bitwise how, u64 a, u64 b)
{
	return how == AND ? a & b : how == OR ? a | b : a ^ b;
}

#endif
