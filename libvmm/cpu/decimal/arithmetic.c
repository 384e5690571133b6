// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Decimal arithmetic. Addition and shifting work on the digits as they are; multiplication and
 * division convert to binary and back. Both operands are fetched before the result is stored,
 * which is right for every overlap that the architecture allows.
 */
#include "binary.h"
#include "loaded.h"
#include "packed.h"

#define MAX_FACTOR_LENGTH 8 /* of a multiplier or divisor, in bytes */

/* Defines a row's handlers from @family(cpu, in, path, ops), which is compiled once for each path. */
#define DECIMAL_HANDLER(mnemonic, family)                                                     \
	static __attribute__((noinline)) int any_##mnemonic(struct cpu *cpu,                  \
							    const struct insn *in)            \
	{                                                                                     \
		struct operands ops;                                                          \
                                                                                              \
		return family(cpu, in, PATH_ANY, &ops);                                       \
	}                                                                                     \
                                                                                              \
	int op_##mnemonic(struct cpu *cpu, const struct insn *in)                             \
	{                                                                                     \
		struct operands ops;                                                          \
		int rc = family(cpu, in, PATH_NARROW, &ops);                                  \
                                                                                              \
		return rc == NOT_NARROW ? any_##mnemonic(cpu, in) : rc;                       \
	}                                                                                     \
                                                                                              \
	static struct loaded_result loaded_##mnemonic(struct cpu *cpu, const struct insn *in, \
						      u64 second, u64 first)                  \
	{                                                                                     \
		struct operands ops = { .first.value = first, .second.value = second };       \
		int rc = family(cpu, in, PATH_LOADED, &ops);                                  \
                                                                                              \
		return (struct loaded_result){ ops.first.value, rc };                         \
	}

/* At most 31 digits, so there is a place for a carry. */
struct decimal {
	wide digits;
	bool negative;
};

/* Tells the compiler that the narrow path needs only 64 bits. */
SPECIALISED wide clip(wide digits, enum path path)
{
	return path != PATH_ANY ? (u64)digits : digits;
}

/* Drops up to 31 digits on the right. */
SPECIALISED wide drop_digits(wide digits, unsigned int count, enum path path)
{
	if (path != PATH_ANY)
		return count < 16 ? (u64)digits >> 4 * count : 0;
	return digits >> 4 * count;
}

/* False if a digit or the sign is invalid. */
SPECIALISED bool read_decimal(const struct field *field, struct decimal *number)
{
	wide value = field_read(field);

	*number = (struct decimal){ drop_digits(value, 1, field->path), is_minus(value & 0xf) };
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

struct operands {
	struct field first, second;
	struct decimal a, b;
};

/* What an instruction does with its first operand. */
enum use {
	USE_FETCH,
	USE_UPDATE,
	USE_STORE,
};

SPECIALISED int fetch_operands(struct cpu *cpu, const struct insn *in, enum use use, enum path path,
			       struct operands *ops)
{
	int rc = field_open(cpu, in->b2, in->d2, in->l2, ZA_FETCH, path, &ops->second);

	if (!rc)
		rc = field_open(cpu, in->b1, in->d1, in->l1, use == USE_FETCH ? ZA_FETCH : ZA_STORE,
				path, &ops->first);
	if (rc)
		return rc;
	if (!read_decimal(&ops->second, &ops->b) ||
	    (use != USE_STORE && !read_decimal(&ops->first, &ops->a)))
		return cpu_data_exception(cpu, DXC_DECIMAL_OPERAND);
	return 0;
}

/* Stores a result and sets the condition code. A zero is positive, unless digits were @lost. */
SPECIALISED int deliver(struct cpu *cpu, struct field *field, struct decimal result, bool lost)
{
	bool overflow = lost || drop_digits(result.digits, digits_in(field->len), field->path);

	if (unlikely(overflow && field->cut))
		return NOT_NARROW;
	field_write(field,
		    with_sign(result.digits, result.negative && (result.digits || overflow)));
	if (unlikely(overflow)) {
		cpu->regs->cc = 3;
		return cpu->regs->psw_mask & PSW_DECIMAL_OVERFLOW ? PGM_DECIMAL_OVERFLOW : 0;
	}
	cpu->regs->cc = result.digits ? 2 - result.negative : 0;
	return 0;
}

/* Six in each place but the leftmost out of which @carries, a bit for each carry in, has one. */
SPECIALISED wide sixes(wide carries, enum path path)
{
	u64 high = wide_high(carries) >> 4 & EVERY_DIGIT(1);
	u64 low = (u64)drop_digits(carries, 1, path) & EVERY_DIGIT(1);

	return clip(wide_make(6 * high, 6 * low), path);
}

/* With 6 added, a place carries in binary when it would in decimal. The others give it back. */
SPECIALISED wide add_digits(wide a, wide b, enum path path)
{
	wide biased = a + sixes(~(wide)0, path);
	wide sum = biased + b;

	return clip(sum - sixes(~(sum ^ biased ^ b), path), path);
}

/* @a is at least @b. A place that borrowed got 16 for 10. */
SPECIALISED wide subtract_digits(wide a, wide b, enum path path)
{
	wide difference = a - b;

	return clip(difference - sixes(difference ^ a ^ b, path), path);
}

SPECIALISED int add(struct cpu *cpu, const struct insn *in, enum path path, struct operands *ops)
{
	struct decimal a, b;
	int rc = fetch_operands(cpu, in, USE_UPDATE, path, ops);

	if (rc)
		return rc;
	a = ops->a;
	b = ops->b;
	if (a.negative == (b.negative != (in->id == OP_sp)))
		a.digits = add_digits(a.digits, b.digits, path);
	else if (a.digits >= b.digits)
		a.digits = subtract_digits(a.digits, b.digits, path);
	else
		a = (struct decimal){ subtract_digits(b.digits, a.digits, path), !a.negative };
	return deliver(cpu, &ops->first, a, false);
}

DECIMAL_HANDLER(ap, add)
DECIMAL_HANDLER(sp, add)

SPECIALISED int zero_and_add(struct cpu *cpu, const struct insn *in, enum path path,
			     struct operands *ops)
{
	int rc = fetch_operands(cpu, in, USE_STORE, path, ops);

	return rc ? rc : deliver(cpu, &ops->first, ops->b, false);
}

DECIMAL_HANDLER(zap, zero_and_add)

/* An integer that is ordered as the numbers are, with one zero. */
static inline __int128 rank(struct decimal number)
{
	return number.negative ? -number.digits : number.digits;
}

SPECIALISED int compare(struct cpu *cpu, const struct insn *in, enum path path,
			struct operands *ops)
{
	int rc = fetch_operands(cpu, in, USE_FETCH, path, ops);

	if (!rc)
		cpu->regs->cc = (rank(ops->a) < rank(ops->b)) + 2 * (rank(ops->a) > rank(ops->b));
	return rc;
}

DECIMAL_HANDLER(cp, compare)

SPECIALISED int fetch_factors(struct cpu *cpu, const struct insn *in, enum path path,
			      struct operands *ops)
{
	if (in->l2 >= MAX_FACTOR_LENGTH || in->l2 >= in->l1)
		return PGM_SPECIFICATION;
	return fetch_operands(cpu, in, USE_UPDATE, path, ops);
}

/* The signs of a product, quotient and remainder follow the rules of algebra even for zero. */
SPECIALISED int multiply(struct cpu *cpu, const struct insn *in, enum path path,
			 struct operands *ops)
{
	wide product;
	int rc = fetch_factors(cpu, in, path, ops);

	if (rc)
		return rc;
	/* The multiplicand must start with as many zero bytes as the multiplier is long. */
	if (drop_digits(ops->a.digits, digits_in(in->l1 - in->l2), path))
		return cpu_data_exception(cpu, DXC_DECIMAL_OPERAND);
	product = binary_of(ops->a.digits) * binary_of_16(ops->b.digits);
	if (path != PATH_ANY && product >= TEN_TO_16 / 10)
		return NOT_NARROW;
	field_write(&ops->first, with_sign(digits_of(product), ops->a.negative != ops->b.negative));
	return 0;
}

DECIMAL_HANDLER(mp, multiply)

SPECIALISED int divide(struct cpu *cpu, const struct insn *in, enum path path, struct operands *ops)
{
	wide dividend, quotient, result;
	u64 divisor, remainder;
	int rc = fetch_factors(cpu, in, path, ops);

	if (rc)
		return rc;
	/* The trial subtraction: it fails for a zero divisor and for too long a quotient. */
	if (drop_digits(ops->a.digits, digits_in(in->l1 - in->l2), path) >= ops->b.digits)
		return PGM_DECIMAL_DIVIDE;
	dividend = binary_of(ops->a.digits);
	divisor = binary_of_16(ops->b.digits);
	quotient = wide_high(dividend) ? dividend / divisor : (u64)dividend / divisor;
	remainder = (u64)dividend - (u64)quotient * divisor;
	result = with_sign(digits_of(quotient), ops->a.negative != ops->b.negative);
	result = result << 8 * (in->l2 + 1) | with_sign(digits_of_16(remainder), ops->a.negative);
	if (path != PATH_ANY && wide_high(result))
		return NOT_NARROW;
	field_write(&ops->first, result);
	return 0;
}

DECIMAL_HANDLER(dp, divide)

SPECIALISED int shift_and_round(struct cpu *cpu, const struct insn *in, enum path path,
				struct operands *ops)
{
	/* The address ends in a 6-bit signed count of places to the left. */
	unsigned int count = cpu_address(cpu, 0, in->b2, in->d2) & 63;
	struct decimal number;
	struct field *field = &ops->first;
	bool lost = false;
	int rc = field_open(cpu, in->b1, in->d1, in->l1, ZA_STORE, path, field);

	if (rc)
		return rc;
	if (!read_decimal(field, &number) || is_sign(in->i3))
		return cpu_data_exception(cpu, DXC_DECIMAL_OPERAND);
	if (count < 32) {
		unsigned int room = digits_in(field->len);

		lost = drop_digits(number.digits, room - min(count, room), path);
		number.digits = clip(number.digits << 4 * count, path);
	} else {
		number.digits = drop_digits(number.digits, 63 - count, path);
		number.digits = drop_digits(add_digits(number.digits, (u8)in->i3, path), 1, path);
	}
	return deliver(cpu, field, number, lost);
}

DECIMAL_HANDLER(srp, shift_and_round)

loaded_handler *const loaded_handlers[NR_OPS] = {
	[OP_ap] = loaded_ap, [OP_sp] = loaded_sp, [OP_zap] = loaded_zap, [OP_cp] = loaded_cp,
	[OP_mp] = loaded_mp, [OP_dp] = loaded_dp, [OP_srp] = loaded_srp,
};

int op_tp(struct cpu *cpu, const struct insn *in)
{
	struct field field;
	wide value;
	int rc = field_open(cpu, in->b1, in->d1, in->l1, ZA_FETCH, PATH_ANY, &field);

	if (rc)
		return rc;
	value = field_read(&field);
	cpu->regs->cc = 2 * !digits_valid(value >> 4) + !is_sign(value & 0xf);
	return 0;
}
