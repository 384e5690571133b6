// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The code that all regions share: the ways between translated code and C. */
#include "emit.h"

static const enum x86_reg callee_saved[] = { RBX, RBP, R12, R13, R14, R15 };

/* The guest registers' hosts that a C function may change. */
static const enum x86_reg caller_saved[] = { RSI, RDI, R8, R9, R10, R11 };

/* For those, and to align the stack. */
#define SHORT_FRAME (8 * (s32)ARRAY_SIZE(caller_saved) + 8)

#define CPU STATE(scratch[SCRATCH_CPU])
#define STACK STATE(scratch[SCRATCH_STACK])

static void store_gprs(struct x86 *x)
{
	for (unsigned int gpr = 0; gpr < 16; gpr++)
		if (map_host(STANDARD_MAP, gpr) != IN_MEMORY)
			x86_mov(x, 8, gpr_slot(gpr), x86_reg(map_host(STANDARD_MAP, gpr)));
}

static void load_gprs(struct x86 *x)
{
	for (unsigned int gpr = 0; gpr < 16; gpr++)
		if (map_host(STANDARD_MAP, gpr) != IN_MEMORY)
			x86_mov(x, 8, x86_reg(map_host(STANDARD_MAP, gpr)), gpr_slot(gpr));
}

/* Of the CPU in RDI. */
static void load_context(struct x86 *x, const struct thunks *thunks)
{
	x86_mov(x, 8, x86_reg(CONTEXT_REG), x86_mem(RDI, offsetof(struct cpu, context)));
	x86_lea(x, 8, CONTEXT_REG, x86_mem(CONTEXT_REG, thunks->context_bias));
}

static void move_stack(struct x86 *x, s32 bytes)
{
	x86_lea(x, 8, RSP, x86_mem(RSP, bytes));
}

static void call_c(struct x86 *x, const void *function)
{
	x86_constant(x, RAX, (uintptr_t)function);
	x86_call_to(x, TEMP_A);
}

static void emit_constants(struct x86 *x, struct thunks *thunks)
{
	static const struct float_constants constants = {
		.magnitude_mask = { { INT32_MAX }, { INT64_MAX } },
		.least_normal = { { 1U << 23 }, { 1ULL << 52 } },
	};

	thunks->constants = (const struct float_constants *)x86_here(x);
	x86_data(x, &constants, sizeof(constants));
}

static void emit_resolve(struct x86 *x, struct thunks *thunks)
{
	const u8 *by_kind[2 * CC_WIDE] = { NULL }, *table;
	struct x86_patch is_recipe;

	_Static_assert(NR_CC_KINDS <= CC_WIDE, "a stored recipe's fields");
	for (int kind = CC_FIRST_RECIPE; kind < NR_CC_KINDS; kind++) {
		for (int wide = 0; wide <= CC_WIDE; wide += CC_WIDE) {
			by_kind[kind | wide] = x86_here(x);
			cc_emit_recipe(x, kind, wide ? 8 : 4);
			x86_mov(x, 4, STATE(regs.cc), TEMP_A);
			x86_ret(x);
		}
	}
	x86_align(x, 16);
	table = x86_here(x);
	x86_data(x, by_kind, sizeof(by_kind));

	thunks->resolve = x86_here(x);
	x86_extend(x, 8, RAX, 4, true, STATE(regs.cc));
	x86_alu(x, X86_CMP, 4, TEMP_A, x86_imm(CC_FIRST_RECIPE));
	is_recipe = x86_jump(x, X86_AE, NULL);
	x86_ret(x);
	x86_bind(is_recipe, x86_here(x));
	x86_mov(x, 8, TEMP_D, TEMP_A);
	x86_shift(x, X86_SAR, 8, TEMP_D, x86_imm(CC_IMMEDIATE_SHIFT));
	x86_test(x, 1, TEMP_A, x86_imm((s8)CC_IMMEDIATE));
	x86_cmov(x, X86_E, 8, RDX, STATE(scratch[SCRATCH_CC_RIGHT]));
	x86_alu(x, X86_AND, 4, TEMP_A, x86_imm(2 * CC_WIDE - 1));
	x86_lea(x, 8, RCX, x86_near(x, table));
	x86_mov(x, 8, TEMP_A, x86_indexed(RCX, RAX, 3, 0));
	x86_mov(x, 8, TEMP_C, STATE(scratch[SCRATCH_CC_LEFT]));
	x86_jump_to(x, TEMP_A);

	thunks->resolve_cc = (void (*)(struct za_state *))x86_here(x);
	x86_push(x, STATE_REG);
	x86_lea(x, 8, STATE_REG, x86_mem(RDI, STATE_BIAS));
	x86_call(x, thunks->resolve);
	x86_pop(x, STATE_REG);
	x86_ret(x);
}

/* Returns to C. The guest's registers are all in the state page. */
static const u8 *emit_leave(struct x86 *x)
{
	const u8 *start = x86_here(x);

	x86_mov(x, 8, x86_reg(RSP), STACK);
	move_stack(x, 24);
	for (int i = ARRAY_SIZE(callee_saved); i--;)
		x86_pop(x, callee_saved[i]);
	x86_ret(x);
	return start;
}

static void emit_lookups(struct x86 *x, struct thunks *thunks, const u8 *leave)
{
	struct x86_patch absent;

	thunks->careful = x86_here(x);
	x86_mov(x, 8, STATE(regs.psw_addr), TEMP_A);
	store_gprs(x);
	x86_mov(x, 8, TEMP_A, CPU);
	x86_mov(x, 4, x86_mem(RAX, offsetof(struct cpu, translated.result)),
		x86_imm(LEAVE_CAREFUL));
	x86_jump(x, X86_ALWAYS, leave);

	x86_align(x, 16);
	thunks->miss = x86_here(x);
	x86_extend(x, 4, RCX, 2, false, TEMP_A);
	x86_alu(x, X86_XOR, 4, TEMP_C, x86_imm(2));
	x86_alu(x, X86_CMP, 8, TEMP_A, CONTEXT_AT(thunks, jumps[0].addr, RCX));
	absent = x86_jump(x, X86_NE, NULL);
	x86_jump_to(x, CONTEXT_AT(thunks, jumps[0].code, RCX));
	x86_bind(absent, x86_here(x));
	x86_mov(x, 8, STATE(regs.psw_addr), TEMP_A);
	store_gprs(x);
	x86_mov(x, 8, x86_reg(RDI), CPU);
	call_c(x, runtime_miss);
	x86_test(x, 8, TEMP_A, TEMP_A);
	x86_jump(x, X86_E, leave);
	load_gprs(x);
	x86_mov(x, 8, TEMP_C, TEMP_A);
	x86_mov(x, 8, TEMP_A, STATE(regs.psw_addr));
	x86_jump_to(x, TEMP_C);

	x86_align(x, 16);
	thunks->dispatch = x86_here(x);
	x86_mov(x, 8, TEMP_A, STATE(regs.psw_addr));
	thunks->lookup = x86_here(x);
	x86_jump_to(x, probe_jumps(x, thunks, thunks->miss));

	x86_align(x, 16);
	thunks->unwind = x86_here(x);
	x86_mov(x, 8, x86_reg(RSP), STACK);
	x86_jump_to(x, probe_jumps(x, thunks, thunks->miss));
}

/*
 * The stack starts with a pair like a guest call's, so that a return always has an address to
 * compare with. Its host address is that of thunks.unwind, which puts the pair back.
 */
static void emit_enter(struct x86 *x, struct thunks *thunks)
{
	x86_align(x, 16);
	thunks->enter = (void (*)(struct cpu *, const void *))x86_here(x);
	for (unsigned int i = 0; i < ARRAY_SIZE(callee_saved); i++)
		x86_push(x, callee_saved[i]);
	x86_mov(x, 8, x86_reg(STATE_REG), x86_mem(RDI, offsetof(struct cpu, core.state)));
	x86_lea(x, 8, STATE_REG, x86_mem(STATE_REG, STATE_BIAS));
	load_context(x, thunks);
	x86_mov(x, 8, CPU, x86_reg(RDI));
	x86_mov(x, 8, TEMP_C, x86_reg(RSI));
	move_stack(x, -24);
	x86_mov(x, 8, x86_mem(RSP, 8), x86_imm(-1));
	x86_lea(x, 8, RAX, x86_near(x, thunks->unwind));
	x86_mov(x, 8, x86_mem(RSP, 0), TEMP_A);
	x86_mov(x, 8, STACK, x86_reg(RSP));
	load_gprs(x);
	x86_mov(x, 8, TEMP_A, STATE(regs.psw_addr));
	x86_jump_to(x, TEMP_C);
}

static struct operand saved_copy(unsigned int fpr)
{
	return x86_mem(RSP, (s32)(offsetof(struct site_frame, fpr_copies) + fpr * sizeof(u64)));
}

static void emit_site(struct x86 *x, struct thunks *thunks, const u8 *leave)
{
	s32 frame_size = offsetof(struct site_frame, return_address);

	x86_align(x, 16);
	thunks->site = x86_here(x);
	move_stack(x, -frame_size);
	for (enum x86_reg reg = RAX; reg < CONTEXT_REG; reg++)
		if (reg != RSP && reg != STATE_REG)
			x86_mov(x, 8, x86_mem(RSP, 8 * reg), x86_reg(reg));
	for (unsigned int fpr = 0; fpr < NR_FPR_COPIES; fpr++)
		x86_from_xmm(x, 8, saved_copy(fpr), FIRST_FPR_COPY + fpr);
	x86_mov(x, 8, x86_reg(RDI), CPU);
	x86_mov(x, 8, x86_reg(RSI), x86_reg(RSP));
	call_c(x, runtime_site);
	x86_test(x, 1, TEMP_A, TEMP_A);
	x86_jump(x, X86_E, leave);
	for (enum x86_reg reg = RAX; reg <= RDX; reg++)
		x86_mov(x, 8, x86_reg(reg), x86_mem(RSP, 8 * reg));
	for (unsigned int i = 0; i < ARRAY_SIZE(caller_saved); i++)
		x86_mov(x, 8, x86_reg(caller_saved[i]), x86_mem(RSP, 8 * caller_saved[i]));
	for (unsigned int fpr = 0; fpr < NR_FPR_COPIES; fpr++)
		x86_to_xmm(x, 8, FIRST_FPR_COPY + fpr, saved_copy(fpr));
	move_stack(x, frame_size);
	x86_ret(x);
}

static void emit_landing(struct x86 *x, struct thunks *thunks)
{
	struct site site = { .kind = SITE_LANDING };

	thunks->landing = x86_here(x);
	x86_call(x, thunks->site);
	x86_nops(x, X86_JUMP_SIZE);
	x86_data(x, &site, sizeof(site));
}

static void emit_helper(struct x86 *x, struct thunks *thunks, const u8 *leave)
{
	struct x86_patch switched;

	x86_align(x, 16);
	thunks->helper = x86_here(x);
	store_gprs(x);
	move_stack(x, -8);
	x86_mov(x, 8, x86_reg(RSI), TEMP_D);
	x86_call(x, thunks->resolve);
	x86_mov(x, 8, x86_reg(RDI), CPU);
	call_c(x, runtime_helper);
	x86_alu(x, X86_CMP, 4, TEMP_A, x86_imm(HELPER_LEAVE));
	x86_jump(x, X86_E, leave);
	switched = x86_jump(x, X86_A, NULL);
	move_stack(x, 8);
	load_gprs(x);
	x86_ret(x);

	x86_bind(switched, x86_here(x));
	x86_mov(x, 8, x86_reg(RDI), CPU);
	load_context(x, thunks);
	load_gprs(x);
	x86_mov(x, 8, TEMP_A, STATE(regs.psw_addr));
	x86_jump(x, X86_ALWAYS, thunks->unwind);
}

static const u8 *begin_short_call(struct x86 *x)
{
	const u8 *start;

	x86_align(x, 16);
	start = x86_here(x);
	move_stack(x, -SHORT_FRAME);
	for (unsigned int i = 0; i < ARRAY_SIZE(caller_saved); i++)
		x86_mov(x, 8, x86_mem(RSP, 8 * (s32)i), x86_reg(caller_saved[i]));
	return start;
}

/* Leaves the flags alone. */
static void end_short_call(struct x86 *x)
{
	for (unsigned int i = 0; i < ARRAY_SIZE(caller_saved); i++)
		x86_mov(x, 8, x86_reg(caller_saved[i]), x86_mem(RSP, 8 * (s32)i));
	move_stack(x, SHORT_FRAME);
	x86_ret(x);
}

static void emit_handler_call(struct x86 *x, struct thunks *thunks)
{
	thunks->handler = begin_short_call(x);
	x86_mov(x, 8, x86_reg(RDI), CPU);
	x86_mov(x, 8, x86_reg(RSI), TEMP_D);
	x86_extend(x, 4, RCX, 2, false, x86_mem(RDX, offsetof(struct insn, id)));
	x86_alu(x, X86_ADD, 8, x86_indexed(RDI, RCX, 3, offsetof(struct cpu, translated.helpers)),
		x86_imm(1));
	x86_call_to(x, TEMP_A);
	x86_mov(x, 4, TEMP_C, STATE(nr_notices));
	x86_alu(x, X86_OR, 4, TEMP_C, TEMP_A);
	end_short_call(x);
}

static void emit_loaded_call(struct x86 *x, struct thunks *thunks)
{
	thunks->loaded = begin_short_call(x);
	x86_mov(x, 8, x86_reg(RDI), CPU);
	x86_mov(x, 8, x86_reg(RSI), TEMP_D);
	x86_mov(x, 8, TEMP_D, x86_mem(RSP, SHORT_FRAME + 8));
	x86_call_to(x, TEMP_A);
	end_short_call(x);
}

static void emit_leaf(struct x86 *x, struct thunks *thunks, enum leaf leaf)
{
	thunks->leaves[leaf] = begin_short_call(x);
	x86_mov(x, 8, x86_reg(RDI), TEMP_A);
	x86_mov(x, 8, x86_reg(RSI), TEMP_D);
	x86_mov(x, 4, TEMP_D, TEMP_C);
	x86_lea(x, 8, RCX, x86_mem(CONTEXT_REG, -thunks->context_bias));
	call_c(x, leaf_functions[leaf]);
	end_short_call(x);
}

void thunks_emit(struct x86 *x, struct thunks *thunks, unsigned int page_shift)
{
	const u8 *leave;

	thunks->context_bias = (s32)(TLB_BIAS + page_shift);
	emit_constants(x, thunks);
	emit_resolve(x, thunks);
	leave = emit_leave(x);
	emit_lookups(x, thunks, leave);
	emit_enter(x, thunks);
	emit_site(x, thunks, leave);
	emit_landing(x, thunks);
	emit_helper(x, thunks, leave);
	emit_handler_call(x, thunks);
	emit_loaded_call(x, thunks);
	for (enum leaf leaf = 0; leaf < NR_LEAVES; leaf++)
		emit_leaf(x, thunks, leaf);
}
