// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The decoder. The first byte says where the rest of the opcode is, and the two index the rows. */
#include "insn.h"

const struct insn_row insn_table[NR_OPS] = {
#define INSN(mnemonic, opcode, format, archs, flags) \
	[OP_##mnemonic] = { #mnemonic, op_##mnemonic, opcode, FORMAT_##format, archs, flags },
#include "table/all.def"
#undef INSN
};

/* Where an opcode's bits after its first byte are, in a doubleword that the instruction starts. */
struct extension {
	u8 shift;
	u8 mask;
};

static const struct extension format_extensions[] = {
#define NOWHERE 0, 0
#define BITS_12_15 48, 0x0f
#define BYTE_1 48, 0xff
#define BYTE_5 16, 0xff
#define FORMAT(name, extension, fields) [FORMAT_##name] = { extension },
#include "table/formats.def"
#undef FORMAT
};

static struct extension extensions[256];
static u16 ids[256][256]; /* by extension and then first byte, which keeps short opcodes close */

static struct extension row_extension(const struct insn_row *row)
{
	return row->opcode > 0xff ? format_extensions[row->format] : (struct extension){ NOWHERE };
}

u64 insn_opcode_bits(const struct insn_row *row)
{
	struct extension extension = row_extension(row);
	u64 first = row->opcode / (extension.mask + 1);

	return first << 56 | (u64)(row->opcode & extension.mask) << extension.shift;
}

static void build_index(void)
{
	for (unsigned int id = OP_none + 1; id < NR_OPS; id++) {
		const struct insn_row *row = &insn_table[id];
		u8 first = insn_opcode_bits(row) >> 56;

		extensions[first] = row_extension(row);
		ids[row->opcode & extensions[first].mask][first] = id;
	}
}

void insn_init(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, build_index);
}

#define FIELD(name, first, width) in->name = bits << (first) >> (64 - (width));
#define IMMEDIATE(name, first, width) in->name = (s64)(bits << (first)) >> (64 - (width));
#define BASE(n, first) FIELD(b##n, first, 4) FIELD(d##n, (first) + 4, 12)
#define LONG_BASE(n) BASE(n, 16) in->d##n += (s8)(bits >> 24) * 4096;

void insn_decode(enum za_arch arch, const u8 *text, struct insn *in)
{
	struct extension extension = extensions[text[0]];
	unsigned int id;
	u64 bits;

	memcpy(&bits, text, sizeof(bits));
	bits = be64_to_cpu(bits);
	id = ids[bits >> extension.shift & extension.mask][text[0]];
	*in = (struct insn){ .len = insn_length(text[0]) };
	if (unlikely(!(insn_table[id].archs & 1U << arch)))
		return;
	in->id = id;

	switch ((enum insn_format)insn_table[id].format) {
#define FORMAT(name, extension, fields) \
	case FORMAT_##name:             \
		fields return;
#include "table/formats.def"
#undef FORMAT
	}
}
