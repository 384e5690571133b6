// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * HFP's fused operations and its conversions that round, against the host's binary128. That holds
 * any operand exactly, and a result truncated to it truncates to HFP as the exact one does.
 */
#include "operands.h"
#include "oracle.h"

#define CASES_PER_ROW 3000
#define FRACTION_BITS 56

static quad hfp_value(wide image, enum fp_length length)
{
	u64 bits = wide_high(image) & (length == FP_SHORT ? ~0xffffffffULL : ~0ULL);
	int characteristic = (int)(bits >> FRACTION_BITS & 127);
	u64 low = length == FP_EXTENDED ? (u64)image << 8 : 0;
	quad value = host_scale(wide_make(bits << 8 >> 8, low),
				4 * (characteristic - 64) - FRACTION_BITS - 64);

	return bits >> 63 ? -value : value;
}

/* Truncated. Sets @characteristic, which the image has modulo 128. */
static wide hfp_image(quad value, int *characteristic)
{
	quad fraction = magnitude(value);
	u64 bits;

	*characteristic = 0;
	if (value == 0)
		return 0;
	for (*characteristic = 64; fraction >= 1; ++*characteristic)
		fraction /= 16;
	for (; fraction < 0x1p-4; --*characteristic)
		fraction *= 16;
	bits = (u64)(value < 0) << 63 | (u64)(*characteristic & 127) << FRACTION_BITS;
	return wide_make(bits | (u64)host_scale(fraction, FRACTION_BITS), 0);
}

static void make_fused_case(struct test_case *test, enum fp_length length, enum operation operation)
{
	wide second = random_hfp(0), third = random_hfp(second), first, result;
	struct problem p = { operation, 0, hfp_value(second, length), hfp_value(third, length) };
	struct state *state = &test->before;
	int characteristic;

	first = random_hfp(hfp_image(p.second * p.third, &characteristic));
	p.first = hfp_value(first, length);
	state->psw_mask |= (u64)random_below(16) << PSW_PROGRAM_MASK_SHIFT;
	test->in.r3 = 3;
	test->in.b2 = AREA_BASE;
	state_set_fpr(state, 1, length, first);
	state_set_fpr(state, test->in.r2, length, second);
	state_set_area(state, 0, length, second);
	state_set_fpr(state, 3, length, third);

	test->expected = *state;
	result = hfp_image(solve(&p, FP_EXTENDED, ROUND_TO_ZERO).value, &characteristic);
	if (characteristic > 127)
		test->expected.code = PGM_HFP_OVERFLOW;
	else if (characteristic < 0 && (state->psw_mask & PSW_HFP_UNDERFLOW))
		test->expected.code = PGM_HFP_UNDERFLOW;
	else if (characteristic < 0)
		result = 0;
	state_set_fpr(&test->expected, 1, length, result);
}

/* Sets up R2 and M3, and returns the rounded result. */
static struct answer convert(struct test_case *test, enum operation operation, enum fp_length to,
			     enum fp_length from)
{
	static const u8 modifiers[] = { 0, 1, 4, 5, 6, 7 };
	wide source = random_hfp(0);
	struct problem p = { .operation = operation, .second = hfp_value(source, from) };

	test->in.m3 = modifiers[random_below(ARRAY_SIZE(modifiers))];
	state_set_fpr(&test->before, test->in.r2, from, source);
	test->expected = test->before;
	state_set_cc(&test->expected, cc_of(p.second));
	return solve(&p, to, test->in.m3 ? test->in.m3 : ROUND_TO_ZERO);
}

static void make_bfp_case(struct test_case *test, enum fp_length length)
{
	struct answer answer = convert(test, SHORTEN, length, FP_LONG);

	state_set_fpr(&test->expected, 1, length, image_of(answer.value, length));
	if (answer.flags & IEEE_OVERFLOW)
		state_set_cc(&test->expected, 3);
}

static void make_fixed_case(struct test_case *test)
{
	struct answer answer = convert(test, TO_FIXED, FP_EXTENDED, FP_EXTENDED);

	expect_fixed(test, test->in.id == OP_cgxr ? FIXED_64 : FIXED_32, &answer);
}

int main(void)
{
	static const struct {
		unsigned int id;
		enum fp_length length;
		enum operation operation;
	} rows[] = {
		{ OP_maer, FP_SHORT, MULTIPLY_ADD },	  { OP_mae, FP_SHORT, MULTIPLY_ADD },
		{ OP_madr, FP_LONG, MULTIPLY_ADD },	  { OP_mad, FP_LONG, MULTIPLY_ADD },
		{ OP_mser, FP_SHORT, MULTIPLY_SUBTRACT }, { OP_mse, FP_SHORT, MULTIPLY_SUBTRACT },
		{ OP_msdr, FP_LONG, MULTIPLY_SUBTRACT },  { OP_msd, FP_LONG, MULTIPLY_SUBTRACT },
		{ OP_tbedr, FP_SHORT, SHORTEN },	  { OP_tbdr, FP_LONG, SHORTEN },
		{ OP_cfxr, FP_EXTENDED, TO_FIXED },	  { OP_cgxr, FP_EXTENDED, TO_FIXED },
	};
	static struct test_case cases[CASES_PER_ROW];

	batch_init();
	for (unsigned int row = 0; row < ARRAY_SIZE(rows); row++) {
		for (struct test_case *test = cases; test < cases + CASES_PER_ROW; test++) {
			test->in = (struct insn){ .id = rows[row].id, .r1 = 1, .r2 = 4 };
			state_init(&test->before);
			if (rows[row].operation == SHORTEN)
				make_bfp_case(test, rows[row].length);
			else if (rows[row].operation == TO_FIXED)
				make_fixed_case(test);
			else
				make_fused_case(test, rows[row].length, rows[row].operation);
		}
		batch_check(insn_table[rows[row].id].mnemonic, cases, CASES_PER_ROW);
	}
	return batch_finish();
}
