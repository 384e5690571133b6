// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The lazy condition code.
 *
 * An instruction that sets it only records a recipe: a kind, and where two values are. A branch
 * makes the host's flags from the recipe, unless they are still there, and tests those. The values
 * move to scratch words if their registers are wanted while the code is live, and at a join or an
 * exit the recipe itself is stored. The code as a number is seldom computed.
 */
#include "emit.h"

#define MASK_OF(cc) (8U >> (cc))
#define XMM_LEFT 0
#define XMM_RIGHT 1

/* What the flags of a kind mean. */
struct meaning {
	u8 equal, low, high; /* the code for each outcome */
	bool is_signed;
	u8 exception; /* enum x86_cond: code 3, whatever the outcome */
};

static const struct meaning meanings[NR_CC_KINDS] = {
	[CC_COMPARE] = { 0, 1, 2, true, X86_NEVER },
	[CC_COMPARE_LOGICAL] = { 0, 1, 2, false, X86_NEVER },
	[CC_ADD] = { 0, 1, 2, true, X86_O },
	[CC_SUBTRACT] = { 0, 1, 2, true, X86_O },
	[CC_SUBTRACT_LOGICAL] = { 2, 1, 3, false, X86_NEVER },
	[CC_MAGNITUDE] = { 0, 3, 2, true, X86_NEVER },
	[CC_NONZERO] = { 0, 1, 1, false, X86_NEVER },
	[CC_ONE_BIT] = { 0, 3, 3, false, X86_NEVER },
	[CC_FLOAT] = { 0, 1, 2, false, X86_P },
};

static bool is_recipe(const struct cc_state *cc)
{
	return cc->kind >= CC_FIRST_RECIPE;
}

static bool is_temporary(struct operand operand)
{
	return x86_is_reg(operand) && operand.reg <= RDX;
}

static enum x86_reg free_temporary(const struct cc_state *cc)
{
	enum x86_reg reg = RAX;

	while (x86_same(cc->left, x86_reg(reg)) || x86_same(cc->right, x86_reg(reg)))
		reg++;
	return reg;
}

void cc_set(struct translation *t, enum cc_kind kind, int size, struct operand left,
	    struct operand right)
{
	t->step->facts.sets_cc = true;
	t->state.cc = (struct cc_state){
		.kind = cc_wanted(t) ? kind : CC_DEAD,
		.size = size,
		.left = left,
		.right = right,
	};
}

void cc_set_with_flags(struct translation *t, enum cc_kind kind, int size, struct operand left,
		       struct operand right)
{
	cc_set(t, kind, size, left, right);
	t->state.cc.in_flags = true;
	t->state.cc.flag_writes = t->x->flag_writes;
}

void cc_set_constant(struct translation *t, unsigned int cc)
{
	cc_set(t, CC_CONSTANT, 4, x86_imm(0), x86_imm((s32)cc));
}

void cc_set_literal(struct translation *t)
{
	cc_set(t, CC_LITERAL, 4, x86_imm(0), x86_imm(0));
}

static void compare_floats(struct x86 *x, const struct cc_state *cc)
{
	x86_to_xmm(x, cc->size, XMM_LEFT, cc->left);
	if (x86_is_imm(cc->right))
		x86_packed(x, X86_PXOR, XMM_RIGHT, XMM_RIGHT, x86_reg(XMM_RIGHT));
	else
		x86_to_xmm(x, cc->size, XMM_RIGHT, cc->right);
	x86_compare_quietly(x, cc->size, XMM_LEFT, x86_reg(XMM_RIGHT));
}

static void make_flags(struct x86 *x, const struct cc_state *cc)
{
	struct operand left = cc->left, right = cc->right, temp = x86_reg(free_temporary(cc));
	bool adds = cc->kind == CC_ADD || cc->kind == CC_ADD_LOGICAL;

	if (cc->kind == CC_FLOAT) {
		compare_floats(x, cc);
		return;
	}
	if (adds || cc->kind == CC_SUBTRACT || cc->kind == CC_SUBTRACT_LOGICAL) {
		/* Undo the operation, and do it again. */
		x86_mov(x, cc->size, temp, left);
		x86_alu(x, adds ? X86_SUB : X86_ADD, cc->size, temp, right);
		x86_alu(x, adds ? X86_ADD : X86_SUB, cc->size, temp, right);
		return;
	}
	if (x86_is_mem(left) && x86_is_mem(right)) {
		x86_mov(x, cc->size, temp, left);
		left = temp;
	}
	if (x86_is_reg(left) && x86_same(right, x86_imm(cc->kind >= CC_NONZERO ? -1 : 0)))
		x86_test(x, cc->size, left, left);
	else if (cc->kind >= CC_NONZERO)
		x86_test(x, cc->size, left, right);
	else
		x86_alu(x, X86_CMP, cc->size, left, right);
}

static void code_if(struct x86 *x, enum x86_cond when, int code)
{
	x86_mov(x, 4, TEMP_C, x86_imm(code));
	x86_cmov(x, when, 4, RAX, TEMP_C);
}

/* EAX = (the result is not zero) + 2 * (@carry holds). */
static void logical_code(struct x86 *x, enum x86_cond carry)
{
	x86_setcc(x, X86_NE, RAX);
	x86_setcc(x, carry, RCX);
	x86_lea(x, 4, RAX, x86_indexed(RAX, RCX, 1, 0));
	x86_extend(x, 4, RAX, 1, false, TEMP_A);
}

static void code_from_flags(struct x86 *x, enum cc_kind kind)
{
	const struct meaning *meaning = &meanings[kind];

	if (kind == CC_ADD_LOGICAL || kind == CC_SUBTRACT_LOGICAL) {
		logical_code(x, kind == CC_ADD_LOGICAL ? X86_B : X86_AE);
		return;
	}
	x86_mov(x, 4, TEMP_A, x86_imm(meaning->high));
	if (meaning->low != meaning->high)
		code_if(x, meaning->is_signed ? X86_L : X86_B, meaning->low);
	code_if(x, X86_E, meaning->equal);
	if (meaning->exception != X86_NEVER)
		code_if(x, meaning->exception, 3);
}

/* The mask is not zero. The leftmost bit is one if the ones are worth more than the zeros. */
static void code_under_mask(struct x86 *x, const struct cc_state *cc)
{
	struct operand ones = x86_reg(free_temporary(cc));
	struct operand zeros = x86_reg(ones.reg == RDX ? RCX : RDX);

	x86_mov(x, 4, ones, cc->left);
	x86_alu(x, X86_AND, 4, ones, cc->right);
	x86_mov(x, 4, zeros, cc->right);
	x86_alu(x, X86_XOR, 4, zeros, ones);
	/* Both as the two halves of RDX's low word, which frees the other temporaries. */
	x86_shift(x, X86_SHL, 4, zeros, x86_imm(16));
	x86_lea(x, 4, RDX, x86_indexed(ones.reg, zeros.reg, 0, 0));
	x86_mov(x, 4, TEMP_A, x86_imm(1));
	if (cc->kind == CC_TEST_HALFWORD) {
		x86_rorx(x, 4, RCX, TEMP_D, 16);
		x86_alu(x, X86_CMP, 4, TEMP_C, TEMP_D);
		code_if(x, X86_A, 2);
	}
	x86_test(x, 4, TEMP_D, x86_imm(~0xffff));
	code_if(x, X86_E, 3);
	x86_test(x, 4, TEMP_D, x86_imm(0xffff));
	code_if(x, X86_E, 0);
}

static bool under_mask(enum cc_kind kind)
{
	return kind == CC_TEST_BYTE || kind == CC_TEST_HALFWORD;
}

static void compute_code(struct x86 *x, const struct cc_state *cc, bool in_flags)
{
	if (under_mask(cc->kind)) {
		code_under_mask(x, cc);
		return;
	}
	if (!in_flags)
		make_flags(x, cc);
	code_from_flags(x, cc->kind);
}

void cc_emit_recipe(struct x86 *x, enum cc_kind kind, int size)
{
	struct cc_state cc = { .kind = kind, .size = size, .left = TEMP_C, .right = TEMP_D };

	compute_code(x, &cc, false);
}

void cc_set_from_flags(struct translation *t, enum cc_kind kind)
{
	if (cc_wanted(t)) {
		code_from_flags(t->x, kind);
		x86_mov(t->x, 4, STATE(regs.cc), TEMP_A);
	}
	cc_set_literal(t);
}

void cc_make_literal(struct translation *t)
{
	struct cc_state *cc = &t->state.cc;

	t->step->facts.reads_cc = true;
	if (is_recipe(cc)) {
		compute_code(t->x, cc, cc_in_flags(t));
		x86_mov(t->x, 4, STATE(regs.cc), TEMP_A);
	} else if (cc->kind == CC_STORED) {
		x86_call(t->x, t->thunks->resolve);
	} else {
		cc_store(t);
	}
	*cc = (struct cc_state){ .kind = CC_LITERAL };
}

unsigned int cc_possible(const struct cc_state *cc)
{
	const struct meaning *meaning = &meanings[cc->kind];

	if (!meaning->high)
		return 15;
	return MASK_OF(meaning->equal) | MASK_OF(meaning->low) | MASK_OF(meaning->high) |
	       (meaning->exception != X86_NEVER ? MASK_OF(3) : 0);
}

enum x86_cond cc_compare_condition(enum cc_kind kind, unsigned int mask)
{
	static const u8 conditions[2][8] = {
		{ X86_NEVER, X86_A, X86_B, X86_NE, X86_E, X86_AE, X86_BE, X86_ALWAYS },
		{ X86_NEVER, X86_G, X86_L, X86_NE, X86_E, X86_GE, X86_LE, X86_ALWAYS },
	};
	const struct meaning *meaning = &meanings[kind];

	return conditions[meaning->is_signed][!!(mask & MASK_OF(meaning->equal)) << 2 |
					      !!(mask & MASK_OF(meaning->low)) << 1 |
					      !!(mask & MASK_OF(meaning->high))];
}

/* Whether @when already gives the wanted answer for every state of the flags with the exception. */
static bool covers_exception(const struct cc_state *cc, enum x86_cond when, bool wanted)
{
	/* An unordered comparison sets both ZF and CF. */
	if (cc->kind == CC_FLOAT)
		return wanted == (when == X86_B || when == X86_E || when == X86_BE);
	/* A result that overflows is zero only if it adds the most negative number to itself. */
	if (cc->kind == CC_ADD && (!x86_is_imm(cc->right) || cc->right.value == INT32_MIN))
		return false;
	return when == (wanted ? X86_NE : X86_E);
}

/* False if no test of the recipe's flags is the mask's. */
static bool flags_condition(const struct cc_state *cc, unsigned int mask, struct condition *test)
{
	static const u8 add_logical[16] = {
		[3] = X86_B, [12] = X86_AE, [5] = X86_NE, [10] = X86_E, [4] = X86_A, [11] = X86_BE
	};
	enum x86_cond exception = meanings[cc->kind].exception;

	if (cc->kind == CC_ADD_LOGICAL) {
		*test = condition(add_logical[mask]);
		return add_logical[mask];
	}
	if (under_mask(cc->kind)) {
		*test = condition(mask == MASK_OF(0) ? X86_E : X86_NE);
		return mask == MASK_OF(0) || mask == 15 - MASK_OF(0);
	}
	*test = condition(cc_compare_condition(cc->kind, mask));
	if (exception == X86_NEVER)
		return true;
	if (test->when >= X86_ALWAYS)
		test->when = exception ^ (test->when == X86_ALWAYS);
	else if (!covers_exception(cc, test->when, mask & MASK_OF(3)))
		*test = (struct condition){ test->when, exception, mask & MASK_OF(3) };
	return true;
}

static enum x86_cond test_literal(struct translation *t, unsigned int mask)
{
	bool negate = mask & MASK_OF(0);
	struct operand cc = STATE(regs.cc);

	cc_make_literal(t);
	switch (negate ? mask ^ 15 : mask) {
	case MASK_OF(1) | MASK_OF(2) | MASK_OF(3):
		x86_alu(t->x, X86_CMP, 4, cc, x86_imm(0));
		return X86_NE ^ negate;
	case MASK_OF(2) | MASK_OF(3):
		x86_test(t->x, 4, cc, x86_imm(2));
		return X86_NE ^ negate;
	case MASK_OF(1) | MASK_OF(3):
		x86_test(t->x, 4, cc, x86_imm(1));
		return X86_NE ^ negate;
	case MASK_OF(1) | MASK_OF(2):
		x86_test(t->x, 1, cc, x86_imm(3));
		return X86_NP ^ negate;
	default:
		x86_alu(t->x, X86_CMP, 4, cc, x86_imm(3 - __builtin_ctz(negate ? ~mask : mask)));
		return X86_E ^ negate;
	}
}

/* Sets the zero flag if the bits under the mask are all ones. The flags are not the recipe's. */
static void test_for_ones(struct x86 *x, const struct cc_state *cc)
{
	struct operand zeros = x86_reg(free_temporary(cc));

	x86_mov(x, 4, zeros, cc->left);
	x86_unary(x, X86_NOT, 4, zeros);
	x86_test(x, 4, zeros, cc->right);
}

static struct condition test_mask(struct translation *t, unsigned int mask, bool simply)
{
	struct cc_state *cc = &t->state.cc;
	struct condition test;

	t->step->facts.reads_cc = true;
	if (under_mask(cc->kind) && (mask == MASK_OF(3) || mask == 15 - MASK_OF(3))) {
		test_for_ones(t->x, cc);
		return condition(mask == MASK_OF(3) ? X86_E : X86_NE);
	}
	if (!is_recipe(cc) || !flags_condition(cc, mask, &test) ||
	    (simply && (test.unless != X86_NEVER || test.when >= X86_ALWAYS)))
		return condition(test_literal(t, mask));
	if (!cc_in_flags(t)) {
		make_flags(t->x, cc);
		cc->in_flags = true;
		cc->flag_writes = t->x->flag_writes;
	}
	return test;
}

struct condition cc_test(struct translation *t, unsigned int mask)
{
	return test_mask(t, mask, false);
}

enum x86_cond cc_test_simply(struct translation *t, unsigned int mask)
{
	return test_mask(t, mask, true).when;
}

static void copy_to_scratch(struct translation *t, struct operand value, struct operand word)
{
	const struct cc_state *cc = &t->state.cc;

	if (x86_same(value, word))
		return;
	if (x86_is_mem(value)) {
		enum x86_reg temp = free_temporary(cc);

		move(t, cc->size, temp, value);
		value = x86_reg(temp);
	}
	/* Always whole, so that the load of either size can be forwarded. */
	x86_mov(t->x, 8, word, value);
}

static bool fits_recipe(struct operand value)
{
	return x86_is_imm(value) &&
	       value.value == (s32)((u32)value.value << CC_IMMEDIATE_SHIFT) >> CC_IMMEDIATE_SHIFT;
}

void cc_store(struct translation *t)
{
	struct cc_state *cc = &t->state.cc;
	u32 recipe = cc->kind | (cc->size == 8 ? CC_WIDE : 0);

	if (cc->stored || (!is_recipe(cc) && cc->kind != CC_CONSTANT))
		return;
	cc->stored = true;
	if (cc->kind == CC_CONSTANT) {
		x86_mov(t->x, 4, STATE(regs.cc), cc->right);
		return;
	}
	copy_to_scratch(t, cc->left, STATE(scratch[SCRATCH_CC_LEFT]));
	if (fits_recipe(cc->right))
		recipe |= CC_IMMEDIATE | (u32)cc->right.value << CC_IMMEDIATE_SHIFT;
	else
		copy_to_scratch(t, cc->right, STATE(scratch[SCRATCH_CC_RIGHT]));
	x86_mov(t->x, 4, STATE(regs.cc), x86_imm((s32)recipe));
}

static void release(struct translation *t, bool left, bool right)
{
	struct cc_state *cc = &t->state.cc;

	if (left) {
		if (!cc->stored)
			copy_to_scratch(t, cc->left, STATE(scratch[SCRATCH_CC_LEFT]));
		cc->left = STATE(scratch[SCRATCH_CC_LEFT]);
	}
	if (right) {
		if (!cc->stored)
			copy_to_scratch(t, cc->right, STATE(scratch[SCRATCH_CC_RIGHT]));
		cc->right = STATE(scratch[SCRATCH_CC_RIGHT]);
	}
}

void cc_release_temporaries(struct translation *t)
{
	const struct cc_state *cc = &t->state.cc;

	if (is_recipe(cc))
		release(t, is_temporary(cc->left), is_temporary(cc->right));
}

static bool is_among(const struct translation *t, struct operand value, u16 gprs, u16 fprs)
{
	for_each_bit(gpr, gprs)
		if (x86_same(value, gpr_home(t, gpr)))
			return true;
	for_each_bit(fpr, fprs)
		if (x86_same(value, fpr_home(fpr, t->state.cc.size)))
			return true;
	return false;
}

void cc_release_registers(struct translation *t, u16 gprs, u16 fprs)
{
	const struct cc_state *cc = &t->state.cc;

	if (is_recipe(cc))
		release(t, is_among(t, cc->left, gprs, fprs), is_among(t, cc->right, gprs, fprs));
}
