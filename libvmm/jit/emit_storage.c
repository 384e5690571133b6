// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Updates in storage, interlocked or not, and the storage-to-storage instructions. */
#include "emit.h"

#define VECTOR_SIZE 16
#define MAX_INLINE_MOVE (FIRST_FPR_COPY * VECTOR_SIZE)

/* @op is an enum x86_alu, here and in the next two. */
bool emit_update_byte(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand memory = access_operand(t, first_address(t), 1, ZA_STORE);

	/* Only z/Architecture has interlocked-access facility 2. */
	if (t->parallel && t->arch == ZA_ARCH_Z) {
		x86_locked_alu(t->x, r->op, 1, memory, x86_imm((s8)in->i2));
		x86_constant(t->x, RDX, 0);
		x86_setcc(t->x, X86_NE, RDX);
	} else {
		load_number(t, 4, RDX, 1, false, memory);
		x86_alu(t->x, r->op, 4, TEMP_D, x86_imm((u8)in->i2));
		x86_mov(t->x, 1, memory, TEMP_D);
	}
	cc_set_with_flags(t, CC_NONZERO, 4, TEMP_D, x86_imm(-1));
	return true;
}

/* Leaves the old value in RAX and the new one in RDX. */
static void update_interlocked(struct translation *t, const struct recipe *r, struct operand memory,
			       struct operand right)
{
	const u8 *again;

	memory = x86_rebase(t->x, RCX, memory);
	move(t, r->size, RAX, memory);
	again = x86_here(t->x);
	move(t, r->size, RDX, TEMP_A);
	x86_bswap(t->x, r->size, RDX);
	x86_alu(t->x, r->op, r->size, TEMP_D, right);
	x86_bswap(t->x, r->size, RDX);
	x86_locked_cmpxchg(t->x, r->size, memory, RDX);
	x86_jump(t->x, X86_NE, again);
	x86_bswap(t->x, r->size, RAX);
	x86_bswap(t->x, r->size, RDX);
}

bool emit_add_to_storage(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand memory, right = x86_imm(in->i2);

	if (t->parallel) {
		update_interlocked(t, r, access_interlocked(t, first_address(t), r->size), right);
		cc_set(t, r->cc, r->size, TEMP_D, right);
		return true;
	}
	memory = access_operand(t, first_address(t), r->size, ZA_STORE);
	x86_load_swapped(t->x, r->size, RDX, memory);
	x86_alu(t->x, r->op, r->size, TEMP_D, right);
	x86_store_swapped(t->x, r->size, memory, RDX);
	cc_set_with_flags(t, r->cc, r->size, TEMP_D, right);
	return true;
}

bool emit_load_and_update(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand right = gpr_read(t, in->r3, r->size);

	update_interlocked(t, r, access_interlocked(t, second_address(t), r->size), right);
	move(t, r->size, RCX, right);
	gpr_set(t, in->r1, r->size, TEMP_A);
	cc_set(t, r->cc, r->size, TEMP_D, r->cc == CC_NONZERO ? x86_imm(-1) : TEMP_C);
	return true;
}

bool emit_compare_and_swap(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand memory =
		x86_rebase(t->x, RCX, access_interlocked(t, second_address(t), r->size));

	move(t, r->size, RAX, gpr_read(t, in->r1, r->size));
	move(t, r->size, RDX, gpr_read(t, in->r3, r->size));
	x86_bswap(t->x, r->size, RAX);
	x86_bswap(t->x, r->size, RDX);
	x86_locked_cmpxchg(t->x, r->size, memory, RDX);
	x86_bswap(t->x, r->size, RAX);
	gpr_set(t, in->r1, r->size, TEMP_A);
	x86_constant(t->x, RDX, 0);
	x86_setcc(t->x, X86_NE, RDX);
	cc_set_with_flags(t, CC_NONZERO, 4, TEMP_D, x86_imm(-1));
	return true;
}

/* Into ECX: the instruction's length field, with what an EXECUTE adds to it. */
static void load_length_code(struct translation *t, const struct insn *in)
{
	x86_extend(t->x, 4, RCX, 1, false, gpr_read(t, t->step->modifier, 4));
	if (in->l1)
		x86_alu(t->x, X86_OR, 4, TEMP_C, x86_imm(in->l1));
}

static void call_leaf(struct translation *t, const struct insn *in, enum leaf leaf)
{
	struct x86_patch resume;
	const u8 *aside = site_aside(t, &resume);

	address_compute(t, first_address(t), RAX);
	address_compute(t, second_address(t), RDX);
	if (t->step->modifier) {
		load_length_code(t, in);
		x86_alu(t->x, X86_ADD, 4, TEMP_C, x86_imm(1));
	} else {
		x86_constant(t->x, RCX, in->l1 + 1);
	}
	call_short(t, t->thunks->leaves[leaf]);
	x86_test(t->x, 4, TEMP_A, TEMP_A);
	x86_jump(t->x, X86_S, aside);
	if (leaf != LEAF_MOVE) {
		x86_mov(t->x, 4, STATE(regs.cc), TEMP_A);
		cc_set_literal(t);
	}
	x86_bind(resume, x86_here(t->x));
}

/* The size of the pieces that @len bytes are covered by. The last may overlap the one before. */
static int piece_size(int len)
{
	return min(1 << (31 - __builtin_clz(len)), VECTOR_SIZE);
}

static int piece_offset(int piece, int len)
{
	return min(piece * piece_size(len), len - piece_size(len));
}

static int piece_count(int len)
{
	return (len + piece_size(len) - 1) / piece_size(len);
}

/* Where the two operands are. The first counts from RAX, and the second from RAX or RDX. */
struct places {
	struct operand first, second;
};

/* Everything is loaded before anything is stored. */
static void copy_bytes(struct translation *t, const struct places *places, int len)
{
	int size = piece_size(len), count = piece_count(len);

	for (int i = 0; i < count; i++) {
		struct operand from = x86_offset(places->second, piece_offset(i, len));

		if (size == VECTOR_SIZE)
			x86_to_xmm(t->x, size, i, from);
		else
			x86_extend(t->x, 8, RCX + i, size, false, from);
	}
	for (int i = 0; i < count; i++) {
		struct operand to = x86_offset(places->first, piece_offset(i, len));

		if (size == VECTOR_SIZE)
			x86_from_xmm(t->x, size, to, i);
		else
			x86_mov(t->x, size, to, x86_reg(RCX + i));
	}
}

/* Jumps to @miss unless the TLB has both, or if the bytes would repeat as they are stored. */
static struct places reach_both(struct translation *t, int len, const u8 *miss)
{
	bool fixed = in_own_page(t, first_address(t), len, ZA_STORE) &&
		     in_own_page(t, second_address(t), len, ZA_FETCH);
	struct places places = { .second = access_or_jump(t, second_address(t), len, ZA_FETCH,
							  miss) };

	if (!fixed)
		places.second = x86_rebase(t->x, RDX, places.second);
	places.first = access_or_jump(t, first_address(t), len, ZA_STORE, miss);
	if (places.first.index != NO_REG)
		places.first = x86_rebase(t->x, RAX, places.first);
	if (fixed) {
		if ((u32)(places.first.value - places.second.value - 1) < len - 1U)
			x86_jump(t->x, X86_ALWAYS, miss);
	} else if (len > 1) {
		x86_lea(t->x, 8, RCX, x86_offset(places.first, -places.second.value - 1));
		x86_alu(t->x, X86_SUB, 8, TEMP_C, TEMP_D);
		x86_alu(t->x, X86_CMP, 8, TEMP_C, x86_imm(len - 1));
		x86_jump(t->x, X86_B, miss);
	}
	return places;
}

/* Two pieces of @size, the second of which ends at the byte that RCX counts to. */
static void copy_ends(struct translation *t, const struct places *places, int size)
{
	struct operand from = x86_offset(places->second, 1 - size);
	struct operand to = x86_offset(places->first, 1 - size);

	from.index = to.index = RCX;
	x86_to_xmm(t->x, size, 0, places->second);
	x86_to_xmm(t->x, size, 1, from);
	x86_from_xmm(t->x, size, places->first, 0);
	x86_from_xmm(t->x, size, to, 1);
}

/* An executed move is most often short. It is checked as if it were VECTOR_SIZE long. */
static void move_executed(struct translation *t, const struct insn *in)
{
	struct x86_patch done[5], shorter;
	unsigned int count = 0;
	struct places places;
	struct label any = label_make(t);

	t->step->facts.conditional = true;
	load_length_code(t, in);
	x86_alu(t->x, X86_CMP, 4, TEMP_C, x86_imm(VECTOR_SIZE));
	shorter = x86_jump(t->x, X86_AE, NULL);
	places = reach_both(t, VECTOR_SIZE, any.code);
	load_length_code(t, in);
	for (int size = 8; size >= 4; size /= 2) {
		struct x86_patch less;

		x86_alu(t->x, X86_CMP, 4, TEMP_C, x86_imm(size - 1));
		less = x86_jump(t->x, X86_B, NULL);
		copy_ends(t, &places, size);
		done[count++] = x86_jump(t->x, X86_ALWAYS, NULL);
		x86_bind(less, x86_here(t->x));
	}
	x86_alu(t->x, X86_CMP, 4, TEMP_C, x86_imm(1));
	for (int at = 0; at < 3; at++) {
		x86_extend(t->x, 4, RCX, 1, false, x86_offset(places.second, at));
		x86_mov(t->x, 1, x86_offset(places.first, at), TEMP_C);
		done[count++] = x86_jump(t->x,
					 at == 0 ? X86_B :
					 at == 1 ? X86_E :
						   X86_ALWAYS,
					 NULL);
	}
	x86_bind(shorter, x86_here(t->x));
	x86_bind(any.jump, x86_here(t->x));
	call_leaf(t, in, LEAF_MOVE);
	while (count)
		x86_bind(done[--count], x86_here(t->x));
}

/* The usual way to fill a field: its first byte is moved along it. */
static bool propagates(const struct insn *in)
{
	return in->b1 == in->b2 && in->d1 == in->d2 + 1;
}

bool emit_move_characters(struct translation *t, const struct insn *in, const struct recipe *r)
{
	int len = in->l1 + 1;
	struct x86_patch resume;
	struct places places;

	if (t->step->modifier && in->l1 < VECTOR_SIZE && !propagates(in)) {
		move_executed(t, in);
		return true;
	}
	if (t->step->modifier || len > MAX_INLINE_MOVE || (len > 1 && propagates(in))) {
		call_leaf(t, in, LEAF_MOVE);
		return true;
	}
	places = reach_both(t, len, site_aside(t, &resume));
	copy_bytes(t, &places, len);
	x86_bind(resume, x86_here(t->x));
	return true;
}

bool emit_compare_characters(struct translation *t, const struct insn *in, const struct recipe *r)
{
	int len = in->l1 + 1, size = max(len, 4);

	if (t->step->modifier || (len > 4 && len != 8)) {
		call_leaf(t, in, LEAF_COMPARE);
		return true;
	}
	load_field(t, RDX, first_address(t), len);
	load_field(t, RAX, second_address(t), len);
	cc_set(t, CC_COMPARE_LOGICAL, size, TEMP_D, TEMP_A);
	return true;
}

static void clear_bytes(struct translation *t, int len)
{
	int size = piece_size(len);
	struct operand memory =
		(len == size ? access_operand : access_pieces)(t, first_address(t), len, ZA_STORE);

	if (size == VECTOR_SIZE)
		x86_packed(t->x, X86_PXOR, 0, 0, x86_reg(0));
	for (int i = 0; i < piece_count(len); i++) {
		struct operand to = x86_offset(memory, piece_offset(i, len));

		if (size == VECTOR_SIZE)
			x86_from_xmm(t->x, size, to, 0);
		else
			x86_mov(t->x, size, to, x86_imm(0));
	}
	cc_set_constant(t, 0);
}

/* A field of one piece, which is the same as a byte at a time unless it starts inside the other. */
static void combine_piece(struct translation *t, int len, enum leaf leaf)
{
	static const u8 operations[NR_LEAVES] = {
		[LEAF_AND] = X86_AND, [LEAF_OR] = X86_OR, [LEAF_XOR] = X86_XOR
	};
	struct x86_patch resume;
	struct places places = reach_both(t, len, site_aside(t, &resume));

	x86_extend(t->x, 8, RCX, len, false, places.first);
	x86_alu(t->x, operations[leaf], len, TEMP_C, places.second);
	x86_mov(t->x, len, places.first, TEMP_C);
	if (cc_wanted(t)) {
		x86_constant(t->x, RCX, 0);
		x86_setcc(t->x, X86_NE, RCX);
		x86_mov(t->x, 4, STATE(regs.cc), TEMP_C);
	}
	cc_set_literal(t);
	x86_bind(resume, x86_here(t->x));
}

/* @op is an enum leaf. */
bool emit_combine_characters(struct translation *t, const struct insn *in, const struct recipe *r)
{
	if (r->op == LEAF_XOR && !t->step->modifier && in->b1 == in->b2 && in->d1 == in->d2)
		clear_bytes(t, in->l1 + 1);
	else if (!t->step->modifier && in->l1 < 8 && in->l1 + 1 == piece_size(in->l1 + 1))
		combine_piece(t, in->l1 + 1, r->op);
	else
		call_leaf(t, in, r->op);
	return true;
}

/* Sets registers 1 and 2 for the function byte in ECX, whose argument is RAX bytes from the last. */
static void report_function(struct translation *t, const struct insn *in)
{
	struct address last = first_address(t);

	last.displacement += in->l1;
	address_compute(t, last, RDX);
	x86_alu(t->x, X86_ADD, 8, TEMP_D, TEMP_A);
	insert_field(t, 2, 0xff, RCX);
	if (mode_64(t))
		gpr_set(t, 1, 8, TEMP_D);
	else
		insert_field(t, 1, t->mode & MODE_31 ? UINT32_MAX : address_mask(t), RDX);
}

/* The handler takes an operand or a table that is not all in one page of the TLB. */
bool emit_translate_and_test(struct translation *t, const struct insn *in, const struct recipe *r)
{
	struct operand last = STATE(scratch[SCRATCH_CC_LEFT]);
	struct x86_patch found, done[2];
	struct label any = label_make(t);
	const u8 *again;

	t->step->facts.conditional = true;
	x86_rebase(t->x, RDX, access_or_jump(t, second_address(t), 256, ZA_FETCH, any.code));
	x86_rebase(t->x, RAX, access_or_jump(t, first_address(t), in->l1 + 1, ZA_FETCH, any.code));
	x86_lea(t->x, 8, RCX, x86_mem(RAX, in->l1));
	x86_mov(t->x, 8, last, TEMP_C);
	again = x86_here(t->x);
	x86_extend(t->x, 4, RCX, 1, false, x86_mem(RAX, 0));
	x86_extend(t->x, 4, RCX, 1, false, x86_indexed(RDX, RCX, 0, 0));
	x86_test(t->x, 4, TEMP_C, TEMP_C);
	found = x86_jump(t->x, X86_NE, NULL);
	x86_alu(t->x, X86_ADD, 8, TEMP_A, x86_imm(1));
	x86_alu(t->x, X86_CMP, 8, TEMP_A, last);
	x86_jump(t->x, X86_BE, again);
	x86_mov(t->x, 4, STATE(regs.cc), x86_imm(0));
	done[0] = x86_jump(t->x, X86_ALWAYS, NULL);

	x86_bind(found, x86_here(t->x));
	x86_constant(t->x, RDX, 2);
	x86_alu(t->x, X86_SUB, 8, TEMP_A, last);
	x86_alu(t->x, X86_SBB, 4, TEMP_D, x86_imm(0));
	x86_mov(t->x, 4, STATE(regs.cc), TEMP_D);
	report_function(t, in);
	done[1] = x86_jump(t->x, X86_ALWAYS, NULL);

	x86_bind(any.jump, x86_here(t->x));
	emit_handler(t, in, r);
	x86_bind(done[0], x86_here(t->x));
	x86_bind(done[1], x86_here(t->x));
	return true;
}
