// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Instructions as bytes and as words, by the same table of formats that the decoder uses. */
#include "program.h"

enum family row_family(unsigned int id)
{
	static const u8 families[NR_OPS] = {
#define INSN(mnemonic, opcode, format, archs, flags) [OP_##mnemonic] = FAMILY,
#define FAMILY FAMILY_DECIMAL
#include "cpu/table/decimal.def"
#undef FAMILY
#define FAMILY FAMILY_FLOAT
#include "cpu/table/float.def"
#undef FAMILY
#define FAMILY FAMILY_HFP
#include "cpu/table/hfp.def"
	};

	return families[id];
}

unsigned int row_named(const char *mnemonic, size_t len)
{
	for (unsigned int id = OP_none + 1; id < NR_OPS; id++)
		if (!strncmp(insn_table[id].mnemonic, mnemonic, len) &&
		    !insn_table[id].mnemonic[len])
			return id;
	return OP_none;
}

bool row_listed(const char *list, unsigned int id)
{
	const char *name = insn_table[id].mnemonic;
	size_t len = strlen(name);

	for (const char *at = list; (at = strstr(at, name)); at++)
		if ((at == list || at[-1] == ' ') && (!at[len] || at[len] == ' '))
			return true;
	return false;
}

#define FORMAT(name, extension, fields) \
	case FORMAT_##name:             \
		fields break;
#define IMMEDIATE FIELD
#define BASE(n, first) FIELD(b##n, first, 4) FIELD(d##n, (first) + 4, 12)

static u64 field_bits(u64 value, unsigned int first, unsigned int width)
{
	return value << (64 - width) >> first;
}

unsigned int encode(const struct insn *in, u8 *text)
{
	u64 bits = insn_opcode_bits(&insn_table[in->id]);
	unsigned int len = insn_length(bits >> 56);

	switch ((enum insn_format)insn_table[in->id].format) {
#define FIELD(name, first, width) bits |= field_bits(in->name, first, width);
#define LONG_BASE(n) BASE(n, 16) FIELD(d##n >> 12, 32, 8)
#include "cpu/table/formats.def"
#undef FIELD
#undef LONG_BASE
	}
	bits = cpu_to_be64(bits);
	memcpy(text, &bits, len);
	return len;
}

void each_field(struct insn *in, s64 (*each)(void *context, const char *name, s64 value),
		void *context)
{
	switch ((enum insn_format)insn_table[in->id].format) {
#define FIELD(name, first, width) in->name = each(context, #name, in->name);
#define LONG_BASE(n) BASE(n, 16)
#include "cpu/table/formats.def"
	}
}
