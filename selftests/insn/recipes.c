// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The operands of an instruction. Its format is enough for most rows; a recipe gives a row what
 * it needs to complete, and leaves some cases that do not.
 */
#include "builder.h"

static s64 random_field(void *context, const char *name, s64 value)
{
	struct builder *b = context;

	switch (name[0]) {
	case 'r':
		return any_register(b);
	case 'm':
		return below(16);
	case 'l':
		return one_in(2) ? below(17) : one_in(4) ? PICK(31, 32, 63, 127, 255) : below(256);
	case 'i':
		return name[1] == '2' || one_in(4) ? random_integer() :
		       one_in(2)		   ? random_bits() :
				   PICK(0, 1, 31, 32, 33, 48, 56, 63) | below(2) << 7;
	default:
		return 0;
	}
}

static void make_even(u8 *r)
{
	if (!one_in(16))
		*r &= ~1;
}

static void put_integer(struct builder *b, unsigned int offset)
{
	put_number(b, offset, PICK(1, 2, 4, 4, 4, 8, 8, 8), random_integer());
}

static void plain(struct builder *b, struct insn *in)
{
	for (enum operand operand = FIRST; operand <= FOURTH; operand *= 2)
		if (has_operand(in, operand))
			put_integer(b, place_anywhere(b, in, operand, 8));
	if (insn_table[in->id].format == FORMAT_RIL_b) {
		unsigned int offset = random_offset(8);

		put_integer(b, offset);
		in->i2 = (offset & ~1) / 2 - b->at / 2;
	}
}

static void nothing(struct builder *b, struct insn *in)
{
}

/* The second-operand address is only a number. */
static void number(struct builder *b, struct insn *in)
{
	in->b2 = one_in(2) ? 0 : below(16);
	in->x2 = one_in(2) ? 0 : below(16);
	in->d2 = one_in(2) ? PICK(0, 1, 8, 31, 32, 33, 63) : random_integer();
}

static void pair(struct builder *b, struct insn *in)
{
	make_even(&in->r1);
	plain(b, in);
}

static void shift_pair(struct builder *b, struct insn *in)
{
	make_even(&in->r1);
	number(b, in);
}

static void divide(struct builder *b, struct insn *in)
{
	in->r1 = take_pair(b);
	if (!one_in(4))
		set_register(b, in->r1, PICK(0, 0, 0, -1, 1, 0xffffffff00000000));
	plain(b, in);
	in->r1 |= one_in(24);
}

static void disjoint_pair(struct builder *b, struct insn *in)
{
	make_even(&in->r3);
	plain(b, in);
}

static void swap(struct builder *b, struct insn *in)
{
	bool twice = row_listed("cds cdsy cdsg", in->id);
	unsigned int len = row_listed("csg cdsg", in->id) ? 8 : 4;
	unsigned int offset;

	in->r1 = twice ? take_pair(b) : take_register(b);
	if (twice)
		make_even(&in->r3);
	offset = place_anywhere(b, in, SECOND, 16);
	for (unsigned int i = 0; i <= twice; i++) {
		u64 value = random_integer();

		put_number(b, offset + i * len, len, value);
		if (!one_in(3))
			set_register(b, in->r1 + i, value);
	}
	in->r1 |= one_in(24);
}

static void swap_and_store(struct builder *b, struct insn *in)
{
	unsigned int code = one_in(16) ? 3 : below(3), first = random_offset(16);
	u64 value = random_integer();

	set_register(b, 0, random_bits() << 16 | (one_in(16) ? 5 : below(5)) << 8 | code);
	set_offset(b, 1, random_offset(32));
	in->r3 = take_pair(b);
	put_number(b, first, code ? 8 : 4, value);
	put_number(b, first + 8, 8, ~value);
	set_register(b, in->r3, value + one_in(4));
	set_register(b, in->r3 + 1, ~value + one_in(4));
	in->r3 |= one_in(24);
	place(b, in, FIRST, first);
	place(b, in, SECOND, random_offset(16));
}

static void multiple(struct builder *b, struct insn *in)
{
	unsigned int count = below(one_in(2) ? 4 : 16);
	bool loads = insn_table[in->id].mnemonic[0] == 'l';

	for (in->r3 = in->r1; count-- && !(loads && b->reserved >> (in->r3 + 1) % 16 & 1);)
		in->r3 = (in->r3 + 1) % 16;
	place_anywhere(b, in, SECOND, 64);
	if (has_operand(in, FOURTH))
		place_anywhere(b, in, FOURTH, 64);
}

static void two_fields(struct builder *b, struct insn *in)
{
	unsigned int len = in->l1 + 1, first = place_anywhere(b, in, FIRST, len), second;

	if (one_in(3) && first != AREA_INVALID) {
		if (one_in(2)) {
			s32 distance = one_in(2) ? (s32)PICK(0, -1, -1, 1, -7, -8) :
						   (s32)below(2 * len + 1) - (s32)len;

			set_base(in, SECOND, in->b1, max(0, min(in->d1 + distance, PAGE - 1)));
		} else {
			place(b, in, SECOND, first + below(2 * len + 1) - len);
		}
		return;
	}
	second = place_anywhere(b, in, SECOND, len);
	if (one_in(2)) {
		copy_bytes(b, second, first, len);
		put_number(b, second + below(2 * len), 1, random_bits());
	}
}

static void short_fields(struct builder *b, struct insn *in)
{
	in->l1 %= 16;
	two_fields(b, in);
}

/* For the rows whose result is unpredictable if the operands overlap. Returns the second. */
static unsigned int place_apart(struct builder *b, struct insn *in, unsigned int len)
{
	unsigned int first = random_offset(len), second;

	do
		second = random_offset(len);
	while (first - second + 2 * len < 4 * len);
	place(b, in, FIRST, first);
	place(b, in, SECOND, second);
	return second;
}

static void inverse(struct builder *b, struct insn *in)
{
	place_apart(b, in, 256);
}

static void characters(struct builder *b, struct insn *in)
{
	bool wide = row_listed("pku unpku", in->id);
	unsigned int second;

	if (!one_in(8))
		in->l1 = in->l2 = (one_in(4) ? 32 : 1 + below(32)) * (1 + wide) - 1;
	second = place_apart(b, in, 64);
	for (unsigned int i = 0; i < 64; i += 8)
		put_number(b, second + i, 8, random_bits());
}

static void table(struct builder *b, struct insn *in)
{
	u8 functions[256] = { 0 };
	unsigned int first, second;

	b->taken |= 1 << 1 | 1 << 2;
	first = place_anywhere(b, in, FIRST, in->l1 + 1);
	second = place_anywhere(b, in, SECOND, 256);
	if (first + 256 < AREA_SIZE && !one_in(4)) {
		s32 last = in->id == OP_trtr ? -in->l1 : in->l1;

		functions[b->program->area[first + (one_in(2) ? last : last / 2)]] =
			below(256) * !one_in(4);
		put_bytes(b, second, functions, sizeof(functions));
	}
}

static void put_packed(struct builder *b, struct insn *in, enum operand operand, unsigned int len)
{
	u8 packed[16];

	random_packed(packed, len);
	if (operand == FIRST && in->id == OP_mp)
		memset(packed, 0, min(in->l2 + 1U, len - 1));
	put_bytes(b, place_anywhere(b, in, operand, len), packed, len);
}

static void to_binary(struct builder *b, struct insn *in)
{
	put_packed(b, in, SECOND, in->id == OP_cvbg ? 16 : 8);
}

static void decimal(struct builder *b, struct insn *in)
{
	in->l1 %= 16;
	in->l2 = one_in(4) ? below(16) : below(min(in->l1, 7) + 1);
	in->i3 = below(11);
	put_packed(b, in, FIRST, in->l1 + 1);
	if (in->id == OP_srp)
		number(b, in);
	else if (has_operand(in, SECOND))
		put_packed(b, in, SECOND, in->l2 + 1);
}

static void edit(struct builder *b, struct insn *in)
{
	unsigned int pattern;

	in->l1 %= 24;
	pattern = place_anywhere(b, in, FIRST, in->l1 + 1);
	for (unsigned int i = 0; i <= in->l1; i++)
		put_number(b, pattern + i, 1, PICK(0x20, 0x20, 0x20, 0x21, 0x22, 0x40, 0x4b));
	put_packed(b, in, SECOND, 16);
}

static void monitor(struct builder *b, struct insn *in)
{
	in->i2 = below(18);
	set_base(in, FIRST, below(16), below(PAGE));
}

static void program_mask(struct builder *b, struct insn *in)
{
	if (!(b->uses & USE_TRAPS) || one_in(2))
		set_register(b, in->r1, random_bits() & ~0x0f000000ULL);
}

static void floating_control(struct builder *b, struct insn *in)
{
	u32 fpc = one_in(16) ? random_bits() : random_fpc(b->uses & USE_TRAPS);

	if (has_operand(in, SECOND))
		put_number(b, place_anywhere(b, in, SECOND, 4), 4, fpc);
	else
		set_register(b, in->r1, random_bits() << 32 | fpc);
}

static void rounding_mode(struct builder *b, struct insn *in)
{
	in->d2 = one_in(2) ? 0 : below(one_in(8) ? PAGE : 8);
}

/* The format of the source is in the mnemonic, before the B of binary: CGDBR, LXEB. */
static unsigned int source_exponent_bits(const struct builder *b, const char *mnemonic)
{
	const char *binary = strrchr(mnemonic, 'b');
	const char *letter = binary && binary != mnemonic ? strchr("edx", binary[-1]) : NULL;

	return !letter ? b->exponent_bits : *letter == 'e' ? 8 : *letter == 'd' ? 11 : 15;
}

static void floating(struct builder *b, struct insn *in)
{
	const char *mnemonic = insn_table[in->id].mnemonic;
	unsigned int exponent_bits = source_exponent_bits(b, mnemonic);

	if (strpbrk(mnemonic, "xy") && !one_in(12)) {
		do {
			in->r1 = below(16) & ~2;
		} while (b->reserved >> in->r1 & 1);
		in->r2 &= ~2;
	}
	if (insn_table[in->id].format == FORMAT_RRF_e && !one_in(12)) {
		in->m3 = one_in(2) ? PICK(0, 5) : PICK(1, 3, 4, 6, 7);
		in->m4 = one_in(4) ? 4 : 0;
	}
	if (in->id == OP_diebr || in->id == OP_didbr)
		in->m4 = PICK(0, 1, 3, 4, 5, 6, 7, 2);
	for (unsigned int r = 0; b->solo && r < 16; r++)
		b->program->start.fprs[r] = exponent_bits == 15 && r & 2 ?
						    random_integer() :
						    random_float(exponent_bits);
	if (has_operand(in, SECOND))
		put_number(b, place_anywhere(b, in, SECOND, 8), 8, random_float(exponent_bits));
}

static void data_class(struct builder *b, struct insn *in)
{
	floating(b, in);
	in->b2 = in->x2 = 0;
	in->d2 = below(PAGE);
}

static const struct recipe recipes[] = {
	{ "la lay lae laey ecag pfd sll sllk sllg srl srlk srlg sla slak slag sra srak srag rll rllg",
	  number },
	{ "larl pfdrl ex exrl", nothing },
	{ "sldl srdl slda srda", shift_pair },
	{ "m mr mfy ml mlr mlg mlgr flogr lpq stpq", pair },
	{ "d dr dl dlr dlg dlgr dsg dsgr dsgf dsgfr", divide },
	{ "lpd lpdg", disjoint_pair },
	{ "cs csy csg cds cdsy cdsg", swap },
	{ "csst", swap_and_store },
	{ "lm lmy lmh lmg lmd lam lamy stm stmy stmh stmg stam stamy", multiple },
	{ "mvc mvn mvz clc nc oc xc tr", two_fields },
	{ "pack unpk mvo", short_fields },
	{ "mvcin", inverse },
	{ "pka pku unpka unpku", characters },
	{ "trt trtr", table },
	{ "cvb cvby cvbg", to_binary },
	{ "ed edmk", edit },
	{ "mc", monitor },
	{ "spm", program_mask },
	{ "sfpc lfpc sfasr lfas", floating_control },
	{ "srnm srnmb srnmt", rounding_mode },
	{ "tceb tcdb tcxb", data_class },
	{ NULL, NULL },
};

static const struct recipe *find_recipe(const struct recipe *recipe, unsigned int id)
{
	while (recipe->mnemonics && !row_listed(recipe->mnemonics, id))
		recipe++;
	return recipe->mnemonics ? recipe : NULL;
}

struct insn prepare(struct builder *b, unsigned int id)
{
	static void (*makers[NR_OPS])(struct builder * b, struct insn * in);
	struct insn in = { .id = id };

	if (!makers[id]) {
		const struct recipe *recipe =
			find_recipe(recipes, id) ?: find_recipe(string_recipes, id);

		makers[id] = recipe				? recipe->make :
			     insn_table[id].flags & INSN_BRANCH ? nothing :
			     row_family(id) == FAMILY_GENERAL	? plain :
			     row_family(id) == FAMILY_DECIMAL	? decimal :
								  floating;
	}
	b->taken = 0;
	b->repeats = false;
	each_field(&in, random_field, b);
	makers[id](b, &in);
	return in;
}
