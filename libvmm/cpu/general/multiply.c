// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Binary multiplication and division. */
#include "operand.h"

static int multiply_single(struct cpu *cpu, const struct insn *in, enum part part, u64 a, u64 b)
{
	set_part(cpu, part, in->r1, a * b);
	return 0;
}

BINARY(msr, multiply_single, LOW, r1, r2)
BINARY(ms, multiply_single, LOW, r1, mem_u32)
BINARY(msy, multiply_single, LOW, r1, mem_u32)
BINARY(mh, multiply_single, LOW, r1, mem_s16)
BINARY(mhy, multiply_single, LOW, r1, mem_s16)
BINARY(mhi, multiply_single, LOW, r1, i2)
BINARY(msfi, multiply_single, LOW, r1, i2)
BINARY(msgr, multiply_single, WHOLE, r1, r2)
BINARY(msgfr, multiply_single, WHOLE, r1, r2_s32)
BINARY(msg, multiply_single, WHOLE, r1, mem_u64)
BINARY(msgf, multiply_single, WHOLE, r1, mem_s32)
BINARY(mghi, multiply_single, WHOLE, r1, i2)
BINARY(msgfi, multiply_single, WHOLE, r1, i2)

/* As UNARY, where R1 names an even-odd pair. */
#define ON_PAIR(mnemonic, operation, part, source)                                        \
	HANDLER(mnemonic)                                                                 \
	{                                                                                 \
		u64 value = 0;                                                            \
		int rc = in->r1 & 1 ? PGM_SPECIFICATION : from_##source(cpu, in, &value); \
                                                                                          \
		return rc ? rc : operation(cpu, in->r1, part, value);                     \
	}

static int multiply(struct cpu *cpu, unsigned int r, enum part part, u64 by)
{
	set_pair(cpu, part, r, (s128)as_signed(part, cpu->regs->gprs[r + 1]) * as_signed(part, by));
	return 0;
}

static int multiply_logical(struct cpu *cpu, unsigned int r, enum part part, u64 by)
{
	set_pair(cpu, part, r, (u128)get_part(cpu, part, r + 1) * as_unsigned(part, by));
	return 0;
}

ON_PAIR(mr, multiply, LOW, r2)
ON_PAIR(m, multiply, LOW, mem_u32)
ON_PAIR(mfy, multiply, LOW, mem_u32)
ON_PAIR(mlr, multiply_logical, LOW, r2)
ON_PAIR(ml, multiply_logical, LOW, mem_u32)
ON_PAIR(mlgr, multiply_logical, WHOLE, r2)
ON_PAIR(mlg, multiply_logical, WHOLE, mem_u64)

/* The dividend has 64 bits: a pair of words, or the odd register of a pair of doublewords. */
static int divide(struct cpu *cpu, unsigned int r, enum part part, u64 by)
{
	s64 dividend = get_pair(cpu, part, r);
	s64 divisor = as_signed(part, by);
	s64 quotient;

	if (!divisor || (dividend == INT64_MIN && divisor == -1))
		return PGM_FIXED_DIVIDE;
	quotient = dividend / divisor;
	if (quotient != as_signed(part, quotient))
		return PGM_FIXED_DIVIDE;
	set_part(cpu, part, r, dividend % divisor);
	set_part(cpu, part, r + 1, quotient);
	return 0;
}

static int divide_logical(struct cpu *cpu, unsigned int r, enum part part, u64 by)
{
	u128 dividend = get_pair(cpu, part, r);
	u64 divisor = as_unsigned(part, by);
	u64 quotient;

	/* The quotient fits just when the dividend's left half is less than the divisor. */
	if (get_part(cpu, part, r) >= divisor)
		return PGM_FIXED_DIVIDE;
	quotient = dividend >> 64 ? dividend / divisor : (u64)dividend / divisor;
	set_part(cpu, part, r, dividend - quotient * divisor);
	set_part(cpu, part, r + 1, quotient);
	return 0;
}

ON_PAIR(dr, divide, LOW, r2)
ON_PAIR(d, divide, LOW, mem_u32)
ON_PAIR(dsgr, divide, WHOLE, r2)
ON_PAIR(dsgfr, divide, WHOLE, r2_s32)
ON_PAIR(dsg, divide, WHOLE, mem_u64)
ON_PAIR(dsgf, divide, WHOLE, mem_s32)
ON_PAIR(dlr, divide_logical, LOW, r2)
ON_PAIR(dl, divide_logical, LOW, mem_u32)
ON_PAIR(dlgr, divide_logical, WHOLE, r2)
ON_PAIR(dlg, divide_logical, WHOLE, mem_u64)
