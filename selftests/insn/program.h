/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A test program, what running it gives, and how both are shown. */
#ifndef SELFTESTS_INSN_PROGRAM_H
#define SELFTESTS_INSN_PROGRAM_H

#include "cpu/insn.h"
#include "layout.h"

#define PSW_64_BIT (PSW_EXTENDED_ADDRESSING | PSW_BASIC_ADDRESSING)
#define MAX_STEPS 1024
#define MAX_EVENTS 48

/* Where the area ends. */
enum top {
	TOP_LOW,
	TOP_24,
	TOP_31,
	TOP_42, /* where the largest space that can have a window does */
	TOP_64,
	NR_TOPS,
};

struct program {
	u64 seed;
	struct snapshot start;
	u64 cr0, cr8;
	enum top top;
	u8 absent; /* pages of the area that are invalid until they are touched */
	bool has_prefix; /* logical page 0 is mapped under TOP_LOW, to the prefix area */
	bool resumes; /* goes on after an interruption, with the next instruction */
	unsigned int nr_steps;
	u16 steps[MAX_STEPS]; /* where the instructions are in the area */
	struct insn subject; /* of a program that tests one row, unless it is a branch */
	u8 area[AREA_SIZE];
};

struct outcome {
	bool ended; /* in the time allowed */
	unsigned int nr_events;
	struct snapshot events[MAX_EVENTS];
	u8 area[AREA_SIZE];
};

static inline u64 area_address(enum top top)
{
	static const u64 tops[NR_TOPS] = { LOW_TOP, 1 << 24, 1U << 31, 1ULL << 42, 0 };

	return tops[top] - AREA_SIZE;
}

static inline unsigned int snapshot_cc(const struct snapshot *snapshot)
{
	return snapshot->psw_mask >> PSW_CC_SHIFT & 3;
}

static inline u64 snapshot_amask(const struct snapshot *snapshot)
{
	return za_address_mask(&(struct za_regs){ .psw_mask = snapshot->psw_mask });
}

static inline bool is_translation_exception(u64 code)
{
	return code == PGM_SEGMENT_TRANSLATION || code == PGM_PAGE_TRANSLATION ||
	       (code >= PGM_ASCE_TYPE && code <= PGM_REGION_THIRD_TRANSLATION);
}

/* text.c: instructions as bytes and as words. */

enum family {
	FAMILY_GENERAL,
	FAMILY_DECIMAL,
	FAMILY_FLOAT,
	FAMILY_HFP,
};

enum family row_family(unsigned int id);
/* OP_none if there is no such row. */
unsigned int row_named(const char *mnemonic, size_t len);
/* Whether a list of mnemonics, with a space between each two, has the row's. */
bool row_listed(const char *list, unsigned int id);

/* Writes the instruction at @text and returns its length. Fields are cut to their widths. */
unsigned int encode(const struct insn *in, u8 *text);
/* Calls @each for the fields of the instruction's format, and sets each to what it returns. */
void each_field(struct insn *in, s64 (*each)(void *context, const char *name, s64 value),
		void *context);

/* report.c: TAP, and the diagnostics that go with it. */

void tap_result(bool ok, const char *format, ...) __attribute__((format(printf, 2, 3)));
int tap_finish(void);
void bail_out(const char *what) __attribute__((noreturn));

/* Reads [SEED [COUNT]], and leaves what is not given. */
void read_arguments(int argc, char **argv, u64 *seed, u64 *count);

bool outcomes_equal(const struct outcome *a, const struct outcome *b);
void print_program(const struct program *program);
void print_differences(const struct program *program, const char *a_name, const struct outcome *a,
		       const char *b_name, const struct outcome *b);

#endif
