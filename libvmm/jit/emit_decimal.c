// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Packed-decimal arithmetic. The operands' lengths are constants, so their accesses are inline. */
#include "cpu/decimal/loaded.h"
#include "emit.h"

#define NARROW 8 /* bytes */

/* Returns where the last NARROW bytes are. Those before them are checked for zero, or made so. */
static struct operand pass_zeros(struct translation *t, struct operand field, int len,
				 const u8 *miss)
{
	for (int size = 8; size && len > NARROW; size /= 2) {
		if (!((len - NARROW) & size))
			continue;
		if (miss) {
			x86_alu(t->x, X86_CMP, size, field, x86_imm(0));
			x86_jump(t->x, X86_NE, miss);
		} else {
			x86_mov(t->x, size, field, x86_imm(0));
		}
		field = x86_offset(field, size);
	}
	return field;
}

/* Loads and stores take a field in the same pieces, so that the host can forward them. */
static void load_digits(struct translation *t, enum x86_reg to, struct operand field, int len)
{
	int size = 1 << (31 - __builtin_clz(len));

	load_number(t, max(size, 4), to, size, false, field);
	for (int at = size; at < len; at += size) {
		size = len - at >= 2 ? 2 : 1;
		x86_shift(t->x, X86_SHL, 8, x86_reg(to), x86_imm(8 * size));
		if (size == 2)
			x86_load_swapped(t->x, size, to, x86_offset(field, at));
		else
			x86_mov(t->x, size, x86_reg(to), x86_offset(field, at));
	}
}

/* From RAX. */
static void store_digits(struct translation *t, struct operand field, int len)
{
	for (int size = 1; len; size *= 2) {
		if (!(len & size))
			continue;
		len -= size;
		if (size == 1)
			x86_mov(t->x, size, x86_offset(field, len), TEMP_A);
		else
			x86_store_swapped(t->x, size, x86_offset(field, len), RAX);
		if (len)
			x86_shift(t->x, X86_SHR, 8, TEMP_A, x86_imm(8 * size));
	}
}

/* Counts from RAX alone. */
static struct operand reach_field(struct translation *t, struct address address, int len,
				  enum za_access access, const u8 *miss)
{
	struct operand field = access_or_jump(t, address, len, access, miss);

	return field.index == NO_REG ? field : x86_rebase(t->x, RAX, field);
}

/* The handler takes long numbers, exceptions, and operands that the TLB does not have. */
bool emit_decimal(struct translation *t, const struct insn *in, const struct recipe *r)
{
	int len = in->l1 + 1, second_len = in->l2 + 1;
	struct x86_patch done;
	struct operand field;
	struct label any;

	if (in->id == OP_srp && in->b2)
		return emit_handler(t, in, r);
	cc_leave_to_handler(t);
	any = label_make(t);
	t->step->facts.conditional = true;
	if (in->id != OP_srp) {
		field = reach_field(t, second_address(t), second_len, ZA_FETCH, any.code);
		load_digits(t, RDX, pass_zeros(t, field, second_len, any.code),
			    min(second_len, NARROW));
	}
	field = reach_field(t, first_address(t), len, in->id == OP_cp ? ZA_FETCH : ZA_STORE,
			    any.code);
	if (in->id != OP_zap)
		load_digits(t, RCX, pass_zeros(t, field, len, any.code), min(len, NARROW));

	x86_push(t->x, RAX);
	x86_push(t->x, RDX);
	load_instruction(t, in);
	x86_constant(t->x, RAX, (uintptr_t)loaded_handlers[in->id]);
	call_short(t, t->thunks->loaded);
	x86_pop(t->x, RCX);
	x86_pop(t->x, RCX);
	x86_test(t->x, 4, TEMP_D, TEMP_D);
	x86_jump(t->x, X86_NE, any.code);

	field.reg = RCX;
	field = in->id == OP_zap ? pass_zeros(t, field, len, NULL) :
				   x86_offset(field, max(len - NARROW, 0));
	if (in->id != OP_cp)
		store_digits(t, field, min(len, NARROW));
	done = x86_jump(t->x, X86_ALWAYS, NULL);
	x86_bind(any.jump, x86_here(t->x));
	emit_handler(t, in, r);
	x86_bind(done, x86_here(t->x));
	return true;
}
