// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* BFP against the host's IEEE arithmetic, in every rounding method, with flags and traps. */
#include <stdio.h>
#include "operands.h"
#include "oracle.h"

#define CASES_PER_ROW 3000

struct row {
	const char *mnemonic;
	const char *storage; /* the form with a storage operand, if there is one */
	enum operation operation;
	enum fp_length to, from;
	enum fixed_type type;
};

#define E FP_SHORT
#define D FP_LONG
#define X FP_EXTENDED
#define ROW(name, operation, to, from)                 \
	{                                              \
		name "r", name, operation, to, from, 0 \
	}
#define REGISTER_ROW(name, operation, to, from)        \
	{                                              \
		name "r", NULL, operation, to, from, 0 \
	}
#define FIXED_ROWS(letter, length, fixed, type)                             \
	{ "c" letter fixed "br", NULL, FROM_FIXED, length, length, type },  \
	{                                                                   \
		"c" fixed letter "br", NULL, TO_FIXED, length, length, type \
	}
#define CONVERSION_ROWS(letter, length)                                                       \
	FIXED_ROWS(letter, length, "f", FIXED_32), FIXED_ROWS(letter, length, "g", FIXED_64), \
		FIXED_ROWS(letter, length, "lf", LOGICAL_32),                                 \
		FIXED_ROWS(letter, length, "lg", LOGICAL_64),                                 \
		REGISTER_ROW("fi" letter "b", TO_INTEGER, length, length)

static const struct row rows[] = {
	ROW("aeb", ADD, E, E),
	ROW("adb", ADD, D, D),
	REGISTER_ROW("axb", ADD, X, X),
	ROW("seb", SUBTRACT, E, E),
	ROW("sdb", SUBTRACT, D, D),
	REGISTER_ROW("sxb", SUBTRACT, X, X),
	ROW("meeb", MULTIPLY, E, E),
	ROW("mdeb", MULTIPLY, D, E),
	ROW("mdb", MULTIPLY, D, D),
	ROW("mxdb", MULTIPLY, X, D),
	REGISTER_ROW("mxb", MULTIPLY, X, X),
	ROW("deb", DIVIDE, E, E),
	ROW("ddb", DIVIDE, D, D),
	REGISTER_ROW("dxb", DIVIDE, X, X),
	ROW("sqeb", ROOT, E, E),
	ROW("sqdb", ROOT, D, D),
	REGISTER_ROW("sqxb", ROOT, X, X),
	ROW("maeb", MULTIPLY_ADD, E, E),
	ROW("madb", MULTIPLY_ADD, D, D),
	ROW("mseb", MULTIPLY_SUBTRACT, E, E),
	ROW("msdb", MULTIPLY_SUBTRACT, D, D),
	ROW("ldeb", LENGTHEN, D, E),
	ROW("lxeb", LENGTHEN, X, E),
	ROW("lxdb", LENGTHEN, X, D),
	REGISTER_ROW("ledb", SHORTEN, E, D),
	REGISTER_ROW("lexb", SHORTEN, E, X),
	REGISTER_ROW("ldxb", SHORTEN, D, X),
	CONVERSION_ROWS("e", E),
	CONVERSION_ROWS("d", D),
	CONVERSION_ROWS("x", X),
};

static unsigned int inexact_dxc(struct answer answer)
{
	return (answer.flags & IEEE_INEXACT) | (answer.incremented ? DXC_INCREMENTED : 0);
}

/* Scales a binary128 result that keeps its inexactness in its last bit, and rounds that. */
static void expect_scaled(struct test_case *test, const struct row *row, const struct problem *p,
			  enum rounding mode, unsigned int exception)
{
	bool shorten = row->operation == SHORTEN;
	int scale = row->from == FP_SHORT ? 192 :
		    !shorten		  ? 1536 :
		    row->from == FP_LONG  ? 512 :
					    8192;
	quad exact = solve(p, FP_EXTENDED, ROUND_FOR_SHORTER).value;
	struct problem scaled = { .operation = SHORTEN, .second = exact };
	struct answer answer;
	int exponent = 0;

	/* Round it near 1, where the target's range is no limit. */
	for (; magnitude(scaled.second) > 0x1p60; exponent += 100)
		scaled.second = host_scale(scaled.second, -100);
	for (; magnitude(scaled.second) < 0x1p-60; exponent -= 100)
		scaled.second = host_scale(scaled.second, 100);
	answer = solve(&scaled, row->to, mode);
	exponent += exception == IEEE_UNDERFLOW ? scale : -scale;
	state_set_fpr(&test->expected, test->in.r1, row->from,
		      image_of(host_scale(answer.value, exponent), row->from));
	state_set_dxc(&test->expected, exception | inexact_dxc(answer));
}

static void expect(struct test_case *test, const struct row *row, const struct problem *p,
		   enum rounding mode)
{
	const wide default_nan = ~WIDE_TOP & ~(~(wide)0 >> (2 + bfp_exponent_bits(row->to)));
	unsigned int masks = test->before.fpc >> FPC_MASK_SHIFT;
	struct answer answer = solve(p, row->to, mode);
	unsigned int range = answer.tiny ? IEEE_UNDERFLOW : answer.flags & IEEE_OVERFLOW;
	struct state *state = &test->expected;

	*state = test->before;
	if (row->operation <= SUBTRACT)
		state_set_cc(state, cc_of(answer.value));
	if (masks & range) {
		expect_scaled(test, row, p, mode, range);
		return;
	}
	if (row->operation == TO_FIXED) {
		state_set_cc(state, cc_of(p->second));
		expect_fixed(test, row->type, &answer);
	} else {
		state_set_fpr(state, test->in.r1, row->to,
			      answer.flags & IEEE_INVALID ? default_nan :
							    image_of(answer.value, row->to));
	}
	if (masks & answer.flags & (IEEE_INVALID | IEEE_DIVIDE)) {
		*state = test->before;
		state_set_dxc(state, answer.flags & (IEEE_INVALID | IEEE_DIVIDE));
		return;
	}
	if (answer.flags & IEEE_INEXACT)
		answer.flags |= range;
	if (test->in.m4 & 4)
		answer.flags &= ~IEEE_INEXACT;
	if (masks & answer.flags & IEEE_INEXACT)
		state_set_dxc(state, inexact_dxc(answer));
	state->fpc |= (answer.flags & ~masks) << FPC_FLAG_SHIFT;
}

static quad integer_value(u64 gpr, enum fixed_type type)
{
	const quad values[] = { (s32)gpr, (s64)gpr, (u32)gpr, gpr };

	return values[type];
}

static void make_operands(struct test_case *test, const struct row *row, struct problem *p)
{
	wide second = random_bfp(row->from, 0), first = random_bfp(row->from, second);
	struct state *state = &test->before;

	p->second = value_of(second, row->from);
	if (row->operation == MULTIPLY_ADD || row->operation == MULTIPLY_SUBTRACT) {
		state_set_fpr(state, test->in.r3, row->from, first);
		p->third = value_of(first, row->from);
		first = random_bfp(row->from, image_of(p->third * p->second, row->from));
	}
	if (row->operation < LENGTHEN)
		p->first = value_of(first, row->from);
	state_set_fpr(state, test->in.r1, row->from, first);
	if (test->in.b2)
		state_set_area(state, test->in.d2, row->from, second);
	else if (row->operation != FROM_FIXED)
		state_set_fpr(state, test->in.r2, row->from, second);
	state->gprs[2] = random_integer();
	if (row->operation == FROM_FIXED)
		p->second = integer_value(state->gprs[2], row->type);
}

static void make_case(struct test_case *test, const struct row *row, unsigned int id, bool storage)
{
	static const u8 fpc_modes[] = { 0, 0, 0, 1, 2, 3, 7 }, modifiers[] = { 1, 3, 4, 5, 6, 7 };
	unsigned int fpc_mode = fpc_modes[random_below(ARRAY_SIZE(fpc_modes))];
	enum rounding mode = fpc_mode == 7 ? ROUND_FOR_SHORTER : ROUND_TIES_EVEN + fpc_mode;
	unsigned int masks = random_below(3) ? 0 : random_below(32) << 3;
	struct problem p = { .operation = row->operation };
	struct insn *in = &test->in;

	*in = (struct insn){ .id = id, .r1 = 1, .r2 = row->operation == FROM_FIXED ? 2 : 12 };
	if (storage) {
		in->b2 = AREA_BASE;
		in->d2 = (s32)random_below(AREA_SIZE - 8);
	}
	if (row->operation < SHORTEN) {
		in->r3 = 6;
	} else {
		in->m4 = random_below(2) * 4;
		if (random_below(2))
			in->m3 = mode = modifiers[random_below(ARRAY_SIZE(modifiers))];
	}
	/* The host has nothing longer in which to work out a scaled extended result. */
	if (row->to == FP_EXTENDED)
		masks &= ~(IEEE_OVERFLOW | IEEE_UNDERFLOW);
	state_init(&test->before);
	test->before.fpc = masks << FPC_MASK_SHIFT | fpc_mode;
	if (!random_below(4))
		test->before.fpc |= random_below(32) << 3 << FPC_FLAG_SHIFT;
	make_operands(test, row, &p);
	expect(test, row, &p, mode);
}

/* DIVIDE TO INTEGER, for quotients short enough to be final. */
static void make_remainder_case(struct test_case *test, unsigned int id, enum fp_length length)
{
	bool nearest = random_below(2);
	quad a, b, remainder, quotient;

	do {
		wide divisor = random_bfp(length, 0);

		a = value_of(random_bfp(length, divisor), length);
		b = value_of(divisor, length);
	} while (!(magnitude(a / b) < host_scale(1, bfp_precision(length))) || b - b != 0);
	remainder = nearest ? host_remainder(a, b) : host_fmod(a, b);
	quotient = a == remainder ? a / b * 0 : host_round((a - remainder) / b);

	test->in = (struct insn){ .id = id, .r1 = 1, .r2 = 2, .r3 = 3 };
	test->in.m4 = nearest ? ROUND_TIES_EVEN : ROUND_TO_ZERO;
	state_init(&test->before);
	state_set_fpr(&test->before, 1, length, image_of(a, length));
	state_set_fpr(&test->before, 2, length, image_of(b, length));
	test->expected = test->before;
	state_set_fpr(&test->expected, 1, length, image_of(remainder, length));
	state_set_fpr(&test->expected, 3, length, image_of(quotient, length));
	state_set_cc(&test->expected, 0);
}

static struct test_case cases[CASES_PER_ROW];

static void test_row(const struct row *row, const char *mnemonic)
{
	unsigned int id = find_row(mnemonic);

	for (unsigned int i = 0; i < CASES_PER_ROW; i++)
		make_case(&cases[i], row, id, mnemonic == row->storage);
	batch_check(mnemonic, cases, CASES_PER_ROW);
}

static void make_compare_case(struct test_case *test, unsigned int id, enum fp_length length)
{
	wide second = random_bfp(length, 0);
	wide first = random_below(8) ? random_bfp(length, second) : second;
	quad a = value_of(first, length), b = value_of(second, length);

	test->in = (struct insn){ .id = id, .r1 = 1, .r2 = 4, .b2 = AREA_BASE };
	state_init(&test->before);
	state_set_fpr(&test->before, 1, length, first);
	if (insn_table[id].format == FORMAT_RXE)
		state_set_area(&test->before, 0, length, second);
	else
		state_set_fpr(&test->before, 4, length, second);
	test->expected = test->before;
	state_set_cc(&test->expected, a == b ? 0 : a < b ? 1 : 2);
}

/* The second letter of the mnemonic says what happens to the sign. */
static void make_sign_case(struct test_case *test, unsigned int id, enum fp_length length)
{
	wide source = random_bfp(length, 0);
	char letter = insn_table[id].mnemonic[1];
	quad value = value_of(source, length);

	if (letter == 'c' || letter == (source & WIDE_TOP ? 'p' : 'n'))
		value = -value;
	test->in = (struct insn){ .id = id, .r1 = 1, .r2 = 4 };
	state_init(&test->before);
	state_set_fpr(&test->before, 4, length, source);
	test->expected = test->before;
	state_set_fpr(&test->expected, 1, length, image_of(value, length));
	state_set_cc(&test->expected, cc_of(value));
}

/* @mnemonics has blanks between them. Each has its length's letter before the B. */
static void test_family(const char *mnemonics, void (*make)(struct test_case *test, unsigned int id,
							    enum fp_length length))
{
	char mnemonic[8];
	int used;

	for (; sscanf(mnemonics, "%7s%n", mnemonic, &used) == 1; mnemonics += used) {
		char letter = strchr(mnemonic, 'b')[-1];
		unsigned int id = find_row(mnemonic);

		for (unsigned int i = 0; i < CASES_PER_ROW; i++)
			make(&cases[i], id, letter == 'e' ? E : letter == 'd' ? D : X);
		batch_check(mnemonic, cases, CASES_PER_ROW);
	}
}

int main(void)
{
	batch_init();
	for (const struct row *row = rows; row < rows + ARRAY_SIZE(rows); row++) {
		test_row(row, row->mnemonic);
		if (row->storage)
			test_row(row, row->storage);
	}
	test_family("diebr didbr", make_remainder_case);
	test_family("ceb cdb cebr cdbr cxbr keb kdb kebr kdbr kxbr", make_compare_case);
	test_family("ltebr ltdbr ltxbr lcebr lcdbr lcxbr lpebr lpdbr lpxbr lnebr lndbr lnxbr",
		    make_sign_case);
	return batch_finish();
}
