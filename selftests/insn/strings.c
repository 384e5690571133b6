// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The operands of the rows that take addresses and lengths from registers. Overlap is mostly
 * unpredictable for them, so the first operand is in the left half of the data, the second in the
 * right half, and a table in the read-only page.
 */
#include "builder.h"

#define HALF ((AREA_SIZE - AREA_DATA) / 2)
#define MAX_LENGTH (PAGE + PAGE / 2)

static unsigned int random_length(void)
{
	return one_in(24) ? below(MAX_LENGTH) : one_in(8) ? below(600) : below(20);
}

static unsigned int offset_in_half(unsigned int half, unsigned int len)
{
	unsigned int start = AREA_DATA + half * HALF;

	len = min(len, (unsigned int)HALF - 1);
	if (one_in(24))
		return (half ? AREA_SIZE : AREA_DATA) - below(min(len, 64U) + 1);
	if (one_in(3) && len < PAGE)
		return start + PAGE - below(len + 1);
	return start + below(HALF - len);
}

static void set_operand(struct builder *b, unsigned int r, unsigned int offset, u64 len)
{
	set_offset(b, r, offset);
	set_length(b, r + 1, len);
}

static void take_pairs(struct builder *b, u8 *first, u8 *second)
{
	*first = take_pair(b);
	*second = take_pair(b);
	b->repeats = true;
}

static void sometimes_odd(u8 *first, u8 *second)
{
	if (one_in(24))
		*(one_in(2) ? first : second) |= 1;
}

static void fill_bytes(struct builder *b, unsigned int offset, unsigned int len, u16 pair)
{
	for (unsigned int i = 0; i < len; i++)
		put_number(b, offset + i, 1, pair >> (i & 1 ? 0 : 8));
}

/* Equal for a while, padding included. */
static void make_alike(struct builder *b, const unsigned int offsets[2], const unsigned int lens[2],
		       u16 pad)
{
	unsigned int common = min(lens[0], lens[1]), longer = lens[1] > lens[0];

	copy_bytes(b, offsets[0], offsets[1], common);
	fill_bytes(b, offsets[longer] + common, lens[longer] - common, pad);
	if (one_in(2))
		put_number(b, offsets[longer] + below(lens[longer] + 1), 1, random_bits());
}

static void long_operands(struct builder *b, struct insn *in)
{
	bool basic = row_listed("mvcl clcl", in->id), wide = row_listed("mvclu clclu", in->id);
	u8 *second = basic ? &in->r2 : &in->r3;
	u16 pad = wide ? random_bits() : below(256) * 0x101;
	unsigned int lens[2], offsets[2];

	take_pairs(b, &in->r1, second);
	for (unsigned int i = 0; i < 2; i++) {
		lens[i] = i && one_in(3) ? lens[0] :
					   random_length() & (wide && !one_in(16) ? ~1 : ~0);
		offsets[i] = offset_in_half(i, lens[i]);
	}
	if (in->id == OP_mvcl && one_in(3))
		offsets[1] = offsets[0] + below(2 * min(lens[0], 64U) + 1) - min(lens[0], 64U);
	else if (insn_table[in->id].mnemonic[0] == 'c' && !one_in(4))
		make_alike(b, offsets, lens, pad);
	if (basic) {
		set_offset(b, in->r1, offsets[0]);
		set_register(b, in->r1 + 1, random_bits() << 24 | lens[0]);
		set_offset(b, in->r2, offsets[1]);
		set_register(b, in->r2 + 1, random_bits() << 32 | (pad & 0xffULL) << 24 | lens[1]);
		b->repeats = false;
	} else {
		set_operand(b, in->r1, offsets[0], lens[0]);
		set_operand(b, in->r3, offsets[1], lens[1]);
		in->d2 = wide ? pad : pad % PAGE;
	}
	sometimes_odd(&in->r1, second);
}

static void substring(struct builder *b, struct insn *in)
{
	b->taken = 3;
	set_register(b, 0, random_bits() << 8 | (one_in(16) ? below(256) : below(5)));
	set_register(b, 1, random_bits() << 8 | below(2));
	take_pairs(b, &in->r1, &in->r2);
	for (unsigned int i = 0; i < 2; i++) {
		unsigned int len = random_length(), offset = offset_in_half(i, len);

		for (unsigned int at = 0; at < min(len, 64U); at++)
			put_number(b, offset + at, 1, below(2));
		set_operand(b, i ? in->r2 : in->r1, offset, one_in(16) ? -(u64)len : len);
	}
	sometimes_odd(&in->r1, &in->r2);
}

static void checksum(struct builder *b, struct insn *in)
{
	unsigned int len = random_length();

	take_pairs(b, &in->r1, &in->r2);
	set_operand(b, in->r2, offset_in_half(1, len), len);
	sometimes_odd(&in->r1, &in->r2);
}

/* A digest. The other instructions have only a query whose result is sure. */
static void message(struct builder *b, struct insn *in)
{
	bool digests = in->id == OP_kimd || in->id == OP_klmd;
	unsigned int len = one_in(2) ? below(300) : random_length();

	if (in->id == OP_kimd && !one_in(16))
		len &= -128;
	set_register(b, 0,
		     random_bits() << 8 | (one_in(24) ? 0x80 : 0) | (digests ? 1 + below(3) : 0));
	set_offset(b, 1, offset_in_half(0, 80));
	take_pairs(b, &in->r1, &in->r2);
	set_operand(b, in->r2, offset_in_half(1, len), len);
	sometimes_odd(&in->r1, &in->r2);
}

static void string(struct builder *b, struct insn *in)
{
	unsigned int width = in->id == OP_srstu ? 2 : 1, len = random_length() * width;
	unsigned int first = offset_in_half(0, len + 1), second = offset_in_half(1, len + 2);
	u16 ending = one_in(2) ? 0 : random_bits() >> (64 - 8 * width);

	set_register(b, 0,
		     random_bits() << 32 | (u32)one_in(24) << (8 * width + below(16)) | ending);
	in->r1 = take_register(b);
	in->r2 = take_register(b);
	b->repeats = true;
	for (unsigned int i = 0; i < len; i++)
		put_number(b, second + i, 1, ending + 1 + below(254));
	put_number(b, second + len, width, ending);
	if (in->id == OP_clst) {
		copy_bytes(b, first, second, len + 1);
		if (!one_in(3))
			put_number(b, (one_in(2) ? first : second) + below(len + 1), 1,
				   one_in(2) ? ending : random_bits());
	} else if (in->id != OP_mvst) {
		first = second + (one_in(2) ? below(len + 1) : len + below(4));
	}
	set_offset(b, in->r1, first);
	set_offset(b, in->r2, second);
}

/* Characters of two bytes are kept small, so that their entries are in the table's page. */
static void put_arguments(struct builder *b, unsigned int offset, unsigned int len)
{
	for (unsigned int i = 0; i < len; i += 2)
		put_number(b, offset + i, 1, one_in(3) ? below(3) : 0);
}

static unsigned int table_offset(void)
{
	return AREA_READ_ONLY + (one_in(2) ? 0 : below(PAGE / 2));
}

static void translate_extended(struct builder *b, struct insn *in)
{
	unsigned int len = random_length(), offset = offset_in_half(0, len);

	set_register(b, 0, random_integer());
	take_pairs(b, &in->r1, &in->r2);
	set_operand(b, in->r1, offset, len);
	set_offset(b, in->r2, table_offset());
	sometimes_odd(&in->r1, &in->r2);
}

static void translate_characters(struct builder *b, struct insn *in)
{
	const char *mnemonic = insn_table[in->id].mnemonic;
	bool from_two = mnemonic[2] == 't', to_two = mnemonic[3] == 't';
	unsigned int len = random_length() / 2 & (from_two && !one_in(16) ? ~1 : ~0);
	unsigned int from = offset_in_half(1, len);

	set_register(b, 0, random_integer());
	set_offset(b, 1, table_offset());
	take_pairs(b, &in->r1, &in->r2);
	if (from_two)
		put_arguments(b, from, len);
	set_operand(b, in->r1, offset_in_half(0, len << to_two), len);
	set_offset(b, in->r2, from);
	in->m3 &= 1;
	sometimes_odd(&in->r1, &in->r2);
}

static void test_extended(struct builder *b, struct insn *in)
{
	unsigned int width = in->m3 & 8 ? 2 : 1, len = random_length() & -(one_in(16) ? 1 : width);
	unsigned int offset = offset_in_half(1, len), table = AREA_DATA + below(PAGE);

	set_offset(b, 1, table);
	take_pairs(b, &in->r1, &in->r2);
	if (width == 2)
		put_arguments(b, offset, len);
	fill_bytes(b, table, 3 * 256 * 2, 0);
	for (unsigned int i = below(40); i > 8; i--)
		put_number(b, table + below(600), 1, random_bits());
	set_operand(b, in->r1, in->id == OP_trtre ? offset + len - width : offset, len);
	in->m3 &= ~1;
	sometimes_odd(&in->r1, &in->r2);
}

static u64 random_character(unsigned int form, unsigned int *len)
{
	static const u32 utf8[] = {
		0x00,	  0x41,	    0x7f,     0xc280,	  0xdfbf,     0xe0a080,
		0xed9fbf, 0xee8080, 0xefbfbf, 0xf0908080, 0xf1bf80bf, 0xf48fbfbf
	};
	static const u32 bad_utf8[] = { 0x80,	    0xbf,	0xc080,	  0xc1bf,     0xc241,
					0xe09fbf,   0xeda080,	0xe1c080, 0xf08fbfbf, 0xf4908080,
					0xf5808080, 0xf18080c0, 0xf8,	  0xff };
	bool bad = one_in(12);
	u64 c;

	if (form == 4) {
		*len = 4;
		return bad ? PICK(0xd800, 0xdbff, 0xdc00, 0xdfff, 0x110000, 0x80000041) :
			     PICK(0, 0x7f, 0x80, 0x7ff, 0x800, 0xd7ff, 0xe000, 0xffff, 0x10000,
				  0x5a5a5, 0x10ffff);
	}
	if (form == 2) {
		c = bad ? PICK(0xd8000041, 0xdbffe000, 0xdc00, 0xdfff) :
			  PICK(0, 0x7f, 0x80, 0x7ff, 0x800, 0xd7ff, 0xffff, 0xd800dc00, 0xd9a5de5a,
			       0xdbffdfff);
		*len = c >> 16 ? 4 : 2;
		return c;
	}
	c = bad ? bad_utf8[below(ARRAY_SIZE(bad_utf8))] : utf8[below(ARRAY_SIZE(utf8))];
	*len = c >> 24 ? 4 : c >> 16 ? 3 : c >> 8 ? 2 : 1;
	return c;
}

static void unicode(struct builder *b, struct insn *in)
{
	unsigned int form = insn_table[in->id].mnemonic[2] - '0';
	unsigned int len = random_length() % 600, from = offset_in_half(1, len);
	unsigned int room = one_in(3) ? below(len + 1) : 4 * len;

	take_pairs(b, &in->r1, &in->r2);
	for (unsigned int at = 0, size; at < len; at += size) {
		u64 character = random_character(form, &size);

		put_number(b, from + at, size, character);
	}
	set_operand(b, in->r1, offset_in_half(0, room), room);
	set_operand(b, in->r2, from, len);
	in->m3 &= 1;
	sometimes_odd(&in->r1, &in->r2);
}

static void codeword(struct builder *b, struct insn *in)
{
	unsigned int len = 2 * below(20);
	unsigned int offsets[] = { offset_in_half(0, len + 6) & ~1,
				   offset_in_half(1, len + 6) & ~1 };

	make_alike(b, offsets, (unsigned int[]){ len + 6, len + 6 }, 0);
	set_offset(b, 1, offsets[0] + one_in(24));
	set_register(b, 2, random_bits() << 16 | 2 * below(4));
	set_offset(b, 3, offsets[1]);
	in->d2 = len + below(2);
}

static void tree(struct builder *b, struct insn *in)
{
	unsigned int size = b->amask == ~0ULL ? 16 : 8, nodes = 32;
	unsigned int root = offset_in_half(0, nodes * size) & -size;

	for (unsigned int i = 0; i < nodes / 2; i++)
		put_number(b, root + i * size, size / 2, one_in(8) ? random_integer() : below(12));
	set_length(b, 0, one_in(8) ? random_integer() : below(12));
	set_offset(b, 4, root);
	set_length(b, 5, below(nodes) * size + (one_in(24) ? size / 2 : 0));
}

/* Both forms get their operands: the registers and the parameter list. */
static void locked(struct builder *b, struct insn *in)
{
	unsigned int code = below(25), form = code % 4, len = form == 0 ? 4 : form == 3 ? 16 : 8;
	unsigned int second = offset_in_half(0, 16) & -16, list = offset_in_half(1, 160) & -16;
	unsigned int fourth = form & 1 || code >= 16 ? AREA_DATA + 16 * below(HALF / 16) : list;
	u64 values[] = { random_integer(), random_integer() };

	set_register(b, 0,
		     random_bits() << 32 | (one_in(12) ? PICK(0x100, 0x100, 0x200) : 0) | code);
	in->r1 = take_pair(b);
	in->r3 = take_pair(b);
	for (unsigned int i = 0; i < 3; i++) {
		put_number(b, list + 68 + 32 * i, 4, one_in(4));
		put_number(b, list + 72 + 32 * i, 8,
			   area_address(b->program->top) + (i ? random_offset(16) & -8 : fourth));
	}
	for (unsigned int i = 0; i < 2; i++) {
		u64 expected = values[i] + one_in(4);

		put_number(b, list + 32 * i, 8, 0);
		put_number(b, list + 32 * i + 8, 8, expected);
		set_register(b, i ? in->r3 : in->r1, expected);
	}
	for (unsigned int i = 0; i < 2; i++) {
		unsigned int operand = i ? fourth : second;

		if (len == 16)
			put_number(b, operand, 8, one_in(8));
		put_number(b, operand + (len == 16 ? 8 : 0), min(len, 8U), values[i]);
	}
	place(b, in, SECOND, second + (one_in(24) ? 4 : 0));
	place(b, in, FOURTH, list + (one_in(24) ? 4 : 0));
	sometimes_odd(&in->r1, &in->r3);
}

const struct recipe string_recipes[] = {
	{ "mvcl clcl mvcle clcle mvclu clclu", long_operands },
	{ "cuse", substring },
	{ "cksm", checksum },
	{ "km kmc kmac kimd klmd prno", message },
	{ "mvst clst srst srstu", string },
	{ "tre", translate_extended },
	{ "troo trot trto trtt", translate_characters },
	{ "trte trtre", test_extended },
	{ "cu12 cu14 cu21 cu24 cu41 cu42", unicode },
	{ "cfc", codeword },
	{ "upt", tree },
	{ "plo", locked },
	{ NULL, NULL },
};
