/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The instruction table and the decoder. Privileged instructions are not here: they are the rows
 * of the core's interception table.
 *
 * A row of table/ is INSN(mnemonic, opcode, format, architectures, flags), and its handler is
 * op_<mnemonic>(). An opcode is written as the manual does: 0x1a, 0xa7a, 0xb908 or 0xe304.
 */
#ifndef VMM_CPU_INSN_H
#define VMM_CPU_INSN_H

#include "core/cpu.h"

enum insn_id {
	OP_none, /* privileged, or not assigned */
#define INSN(mnemonic, opcode, format, archs, flags) OP_##mnemonic,
#include "table/all.def"
#undef INSN
	NR_OPS,
};

enum insn_format {
#define FORMAT(name, extension, fields) FORMAT_##name,
#include "table/formats.def"
#undef FORMAT
};

/* Flags of a row. */
#define INSN_PLAIN 0
#define INSN_BRANCH (1U << 0) /* may replace the instruction address, if only to repeat */
#define INSN_MODE (1U << 1) /* may change the addressing mode or the program mask */
#define INSN_FPC (1U << 2) /* reads the FPC's flags, or changes the FPC other than by setting one */

/*
 * The fields of an instruction, under the manual's names; those that its format lacks are zero.
 * Immediates are sign-extended from their width, so a handler that wants one unsigned casts it.
 * A relative address is in its I field, in halfwords. A length is the field's own value.
 */
struct insn {
	u16 id; /* enum insn_id */
	u8 len;
	union {
		u8 r1, m1;
	};
	u8 r2;
	union {
		u8 r3, m3;
	};
	u8 m4;
	u8 x2, b1, b2, b4;
	u8 l1, l2; /* a lone L field is l1 */
	s8 i3, i5;
	s16 i4;
	s32 i2; /* also a lone I field */
	s32 d1, d2, d4;
};

struct cpu;

struct insn_row {
	const char *mnemonic;
	int (*handler)(struct cpu *cpu, const struct insn *in);
	u16 opcode;
	u8 format; /* enum insn_format */
	u8 archs;
	u32 flags;
};

extern const struct insn_row insn_table[NR_OPS];

static inline unsigned int insn_length(u8 first_byte)
{
	return first_byte < 0x40 ? 2 : first_byte < 0xc0 ? 4 : 6;
}

/* A row's opcode, in its place in an instruction that fills a doubleword from the left. */
u64 insn_opcode_bits(const struct insn_row *row);

/* Builds the decoder's index. Call it before insn_decode(); a second call does nothing. */
void insn_init(void);

/* Reads 8 bytes at @text, and ignores those past the instruction. Always sets in->len. */
void insn_decode(enum za_arch arch, const u8 *text, struct insn *in);

#define INSN(mnemonic, opcode, format, archs, flags) \
	int op_##mnemonic(struct cpu *cpu, const struct insn *in);
#include "table/all.def"
#undef INSN

#endif
