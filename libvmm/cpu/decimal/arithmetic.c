// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Decimal arithmetic. Addition and shifting work on the digits as they are; multiplication and
 * division convert to binary and back. Both operands are fetched before the result is stored,
 * which is right for every overlap that the architecture allows.
 */
#include "packed.h"

#define TEN_TO_8 100000000ULL
#define TEN_TO_16 (TEN_TO_8 * TEN_TO_8)
#define MAX_FACTOR_LENGTH 8 /* of a multiplier or divisor, in bytes */

/* At most 31 digits, so there is a place for a carry. */
struct decimal {
	wide digits;
	bool negative;
};

/* False if a digit or the sign is invalid. */
SPECIALISED bool read_decimal(const struct field *field, struct decimal *number)
{
	wide value = field_read(field);

	*number = (struct decimal){ value >> 4, is_minus(value & 0xf) };
	return is_sign(value & 0xf) && digits_valid(number->digits);
}

static inline wide with_sign(wide digits, bool negative)
{
	return digits << 4 | (negative ? SIGN_MINUS : SIGN_PLUS);
}

static inline unsigned int digits_in(unsigned int len)
{
	return 2 * len - 1;
}

static inline bool fits(wide digits, unsigned int count)
{
	return !(digits >> 4 * count);
}

struct operands {
	struct field first;
	struct decimal a, b;
};

/* What an instruction does with its first operand. */
enum use {
	USE_FETCH,
	USE_UPDATE,
	USE_STORE,
};

SPECIALISED int fetch_operands(struct cpu *cpu, const struct insn *in, enum use use,
			       struct operands *ops)
{
	struct field second;
	int rc = field_open(cpu, in->b2, in->d2, in->l2, ZA_FETCH, &second);

	if (!rc)
		rc = field_open(cpu, in->b1, in->d1, in->l1, use == USE_FETCH ? ZA_FETCH : ZA_STORE,
				&ops->first);
	if (rc)
		return rc;
	if (!read_decimal(&second, &ops->b) ||
	    (use != USE_STORE && !read_decimal(&ops->first, &ops->a)))
		return cpu_data_exception(cpu, DXC_DECIMAL_OPERAND);
	return 0;
}

/* Stores a result and sets the condition code. A zero is positive, unless digits were @lost. */
SPECIALISED int deliver(struct cpu *cpu, const struct field *field, struct decimal result,
			bool lost)
{
	bool overflow = lost || !fits(result.digits, digits_in(field->len));

	field_write(field,
		    with_sign(result.digits, result.negative && (result.digits || overflow)));
	if (unlikely(overflow)) {
		cpu->regs->cc = 3;
		return cpu->regs->psw_mask & PSW_DECIMAL_OVERFLOW ? PGM_DECIMAL_OVERFLOW : 0;
	}
	cpu->regs->cc = result.digits ? 2 - result.negative : 0;
	return 0;
}

/* Six in each of the low 31 places out of which @carries, a bit for each carry in, has one. */
static inline wide sixes(wide carries)
{
	u64 high = wide_high(carries) >> 4 & EVERY_DIGIT(1) >> 4;
	u64 low = (u64)(carries >> 4) & EVERY_DIGIT(1);

	return wide_make(6 * high, 6 * low);
}

/* With 6 added, a place carries in binary when it would in decimal. The others give it back. */
static inline wide add_digits(wide a, wide b)
{
	wide biased = a + sixes(~(wide)0);
	wide sum = biased + b;

	return sum - sixes(~(sum ^ biased ^ b));
}

/* @a is at least @b. A place that borrowed got 16 for 10. */
static inline wide subtract_digits(wide a, wide b)
{
	wide difference = a - b;

	return difference - sixes(difference ^ a ^ b);
}

SPECIALISED int add(struct cpu *cpu, const struct insn *in, bool subtract)
{
	struct operands ops;
	struct decimal a, b;
	int rc = fetch_operands(cpu, in, USE_UPDATE, &ops);

	if (rc)
		return rc;
	a = ops.a;
	b = ops.b;
	if (a.negative == (b.negative != subtract))
		a.digits = add_digits(a.digits, b.digits);
	else if (a.digits >= b.digits)
		a.digits = subtract_digits(a.digits, b.digits);
	else
		a = (struct decimal){ subtract_digits(b.digits, a.digits), !a.negative };
	return deliver(cpu, &ops.first, a, false);
}

int op_ap(struct cpu *cpu, const struct insn *in)
{
	return add(cpu, in, false);
}

int op_sp(struct cpu *cpu, const struct insn *in)
{
	return add(cpu, in, true);
}

int op_zap(struct cpu *cpu, const struct insn *in)
{
	struct operands ops;
	int rc = fetch_operands(cpu, in, USE_STORE, &ops);

	return rc ? rc : deliver(cpu, &ops.first, ops.b, false);
}

/* An integer that is ordered as the numbers are, with one zero. */
static inline __int128 rank(struct decimal number)
{
	return number.negative ? -number.digits : number.digits;
}

int op_cp(struct cpu *cpu, const struct insn *in)
{
	struct operands ops;
	int rc = fetch_operands(cpu, in, USE_FETCH, &ops);

	if (!rc)
		cpu->regs->cc = (rank(ops.a) < rank(ops.b)) + 2 * (rank(ops.a) > rank(ops.b));
	return rc;
}

/* Each step joins neighbouring groups of digits. */
static inline u64 binary_of_16(u64 digits)
{
	digits -= (digits >> 4 & 0x0f0f0f0f0f0f0f0fULL) * (0x10 - 10);
	digits -= (digits >> 8 & 0x00ff00ff00ff00ffULL) * (0x100 - 100);
	digits -= (digits >> 16 & 0x0000ffff0000ffffULL) * (0x10000 - 10000);
	return digits - (digits >> 32) * (0x100000000ULL - TEN_TO_8);
}

static inline wide binary_of(wide digits)
{
	wide value = binary_of_16(digits);

	if (wide_high(digits))
		value += (wide)binary_of_16(wide_high(digits)) * TEN_TO_16;
	return value;
}

/* Each step splits every group of digits, dividing by 100 and 10 with reciprocals. */
static inline u64 digits_of_8(u32 value)
{
	u64 groups = (u64)(value / 10000) << 32 | value % 10000;

	groups += (groups * 5243 >> 19 & 0x0000007f0000007fULL) * (0x10000 - 100);
	groups += (groups * 103 >> 10 & 0x000f000f000f000fULL) * (0x10 - 10);
	groups = (groups | groups >> 8) & 0x0000ffff0000ffffULL;
	return (u32)(groups | groups >> 16);
}

static inline u64 digits_of_16(u64 value)
{
	if (value < TEN_TO_8)
		return digits_of_8(value);
	return digits_of_8(value / TEN_TO_8) << 32 | digits_of_8(value % TEN_TO_8);
}

static inline wide digits_of(wide value)
{
	u64 high;

	if (value < TEN_TO_16)
		return digits_of_16(value);
	high = value / TEN_TO_16;
	return wide_make(digits_of_16(high), digits_of_16((u64)value - high * TEN_TO_16));
}

SPECIALISED int fetch_factors(struct cpu *cpu, const struct insn *in, struct operands *ops)
{
	if (in->l2 >= MAX_FACTOR_LENGTH || in->l2 >= in->l1)
		return PGM_SPECIFICATION;
	return fetch_operands(cpu, in, USE_UPDATE, ops);
}

/* The signs of a product, quotient and remainder follow the rules of algebra even for zero. */
int op_mp(struct cpu *cpu, const struct insn *in)
{
	struct operands ops;
	wide product;
	int rc = fetch_factors(cpu, in, &ops);

	if (rc)
		return rc;
	/* The multiplicand must start with as many zero bytes as the multiplier is long. */
	if (!fits(ops.a.digits, digits_in(in->l1 - in->l2)))
		return cpu_data_exception(cpu, DXC_DECIMAL_OPERAND);
	product = binary_of(ops.a.digits) * binary_of_16(ops.b.digits);
	field_write(&ops.first, with_sign(digits_of(product), ops.a.negative != ops.b.negative));
	return 0;
}

int op_dp(struct cpu *cpu, const struct insn *in)
{
	wide dividend, quotient, result;
	struct operands ops;
	u64 divisor, remainder;
	int rc = fetch_factors(cpu, in, &ops);

	if (rc)
		return rc;
	/* The trial subtraction: it fails for a zero divisor and for too long a quotient. */
	if (ops.a.digits >> 4 * digits_in(in->l1 - in->l2) >= ops.b.digits)
		return PGM_DECIMAL_DIVIDE;
	dividend = binary_of(ops.a.digits);
	divisor = binary_of_16(ops.b.digits);
	quotient = wide_high(dividend) ? dividend / divisor : (u64)dividend / divisor;
	remainder = (u64)dividend - (u64)quotient * divisor;
	result = with_sign(digits_of(quotient), ops.a.negative != ops.b.negative);
	field_write(&ops.first, result << 8 * (in->l2 + 1) |
					with_sign(digits_of_16(remainder), ops.a.negative));
	return 0;
}

int op_srp(struct cpu *cpu, const struct insn *in)
{
	/* The address ends in a 6-bit signed count of places to the left. */
	unsigned int count = cpu_address(cpu, 0, in->b2, in->d2) & 63;
	struct decimal number;
	struct field field;
	bool lost = false;
	int rc = field_open(cpu, in->b1, in->d1, in->l1, ZA_STORE, &field);

	if (rc)
		return rc;
	if (!read_decimal(&field, &number) || is_sign(in->i3))
		return cpu_data_exception(cpu, DXC_DECIMAL_OPERAND);
	if (count < 32) {
		lost = !fits(number.digits, 31 - count);
		number.digits <<= 4 * count;
	} else {
		number.digits = add_digits(number.digits >> 4 * (63 - count), (u8)in->i3) >> 4;
	}
	return deliver(cpu, &field, number, lost);
}

int op_tp(struct cpu *cpu, const struct insn *in)
{
	struct field field;
	wide value;
	int rc = field_open(cpu, in->b1, in->d1, in->l1, ZA_FETCH, &field);

	if (rc)
		return rc;
	value = field_read(&field);
	cpu->regs->cc = 2 * !digits_valid(value >> 4) + !is_sign(value & 0xf);
	return 0;
}
