/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The generator's own state, and the steps that its parts share. */
#ifndef SELFTESTS_INSN_BUILDER_H
#define SELFTESTS_INSN_BUILDER_H

#include "generate.h"
#include "values.h"

/* A sequence keeps these registers from random use. */
enum role {
	FIRST_BASE,
	SECOND_BASE,
	COUNTER,
	LINK,
	NR_ROLES,
};

struct builder {
	struct program *program;
	unsigned int uses;
	bool solo; /* registers are set in the first state, not by instructions */
	unsigned int at; /* the next instruction's offset */
	u64 amask; /* if no branch has skipped a change of mode */
	u8 roles[NR_ROLES];
	unsigned int base_offsets[2]; /* what the two bases address */
	u16 reserved; /* the registers with roles */
	u16 taken; /* the registers that the instruction being built depends on */
	unsigned int exponent_bits; /* of most floating-point operands */
	bool repeats; /* the instruction being built is to be run again on code 3 */
};

void builder_start(struct builder *b, struct program *program, u64 seed, unsigned int uses);

/* These return the instruction's offset. */
unsigned int emit(struct builder *b, struct insn in);
unsigned int emit_bytes(struct builder *b, const u8 *text);
#define EMIT(b, mnemonic, ...) emit(b, (struct insn){ .id = OP_##mnemonic, __VA_ARGS__ })

/* Points the relative address of the instruction at @from to the offset @to. */
void aim(struct builder *b, unsigned int from, int to);

/* A register without a role. Those that are taken are not 0, and not taken before. */
unsigned int any_register(struct builder *b);
unsigned int take_register(struct builder *b);
unsigned int take_pair(struct builder *b);

void set_register(struct builder *b, unsigned int r, u64 value);
/* These add bits that the addressing mode ignores. An offset is from the start of the area. */
void set_offset(struct builder *b, unsigned int r, int offset);
void set_length(struct builder *b, unsigned int r, u64 len);

/* Mostly in the data and on a boundary; sometimes across a page's end, or out of bounds. */
unsigned int random_offset(unsigned int len);

/* Which operand a base, an index and a displacement are the fields of. */
enum operand {
	FIRST = 1,
	SECOND = 2,
	FOURTH = 4,
};

bool has_operand(const struct insn *in, enum operand operand);
bool has_index(const struct insn *in);
void set_base(struct insn *in, enum operand operand, unsigned int base, s32 displacement);
/* Makes a storage operand be at an offset. */
void place(struct builder *b, struct insn *in, enum operand operand, unsigned int offset);
/* Places it anywhere, and returns where. */
unsigned int place_anywhere(struct builder *b, struct insn *in, enum operand operand,
			    unsigned int len);

/* These leave out what is not in the data or the read-only page. */
void put_bytes(struct builder *b, unsigned int offset, const void *bytes, unsigned int len);
void put_number(struct builder *b, unsigned int offset, unsigned int len, u64 value);
void copy_bytes(struct builder *b, unsigned int to, unsigned int from, unsigned int len);

/* recipes.c: an instruction of a row, and what it needs but for a branch or EXECUTE address. */
struct insn prepare(struct builder *b, unsigned int id);

/* A row's special needs. */
struct recipe {
	const char *mnemonics;
	void (*make)(struct builder *b, struct insn *in);
};

/* strings.c: those of the rows whose operands are designated by registers. Ends with a NULL. */
extern const struct recipe string_recipes[];

#endif
