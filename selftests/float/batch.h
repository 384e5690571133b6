/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Runs batches of one-instruction cases in a guest, and compares the states that they leave. */
#ifndef SELFTESTS_FLOAT_BATCH_H
#define SELFTESTS_FLOAT_BATCH_H

#include <vmm.h>
#include "cpu/float/fpc.h"
#include "layout.h"

#define MAX_CASES 50000
#define AREA_BASE 3 /* the general register that points to the operand area */

struct state {
	u64 psw_mask; /* with the condition code */
	u64 cr0;
	u64 gprs[4]; /* all but the first are loaded */
	u64 fprs[16];
	u8 area[AREA_SIZE];
	u32 fpc;
	u16 code; /* of the program interruption */
	u8 dxc;
};

struct test_case {
	struct insn in;
	struct state before;
	struct state expected;
};

/* Seeds the generator from $ZASSIST_SEED, if it is set. */
void batch_init(void);
/* Prints the plan, and returns the exit status. */
int batch_finish(void);
void report(bool ok, const char *name);
void fail(const char *what) __attribute__((noreturn));

u64 random_bits(void);
unsigned int random_below(unsigned int limit);
wide random_wide(void);

unsigned int find_row(const char *mnemonic);

/* The 64-bit mode, with AFP and no traps. The registers and the operand area are random. */
void state_init(struct state *state);
void state_set_cc(struct state *state, unsigned int cc);
void state_set_fpr(struct state *state, unsigned int r, enum fp_length length, wide image);
/* Puts @len bytes from the left of @image at @offset in the operand area. */
void state_set_area(struct state *state, unsigned int offset, unsigned int len, wide image);
/* A data exception, with the AFP-register control on. */
void state_set_dxc(struct state *state, unsigned int dxc);

/* GUEST_SIZE bytes of storage in which a restart runs the cases. Free it with munmap(). */
u8 *batch_image(const struct test_case *cases, unsigned int count);
/* What case @index left in such storage. */
void batch_result(const u8 *image, unsigned int index, struct state *state);

/* Reports one test: that every case leaves its expected state, with each engine. */
void batch_check(const char *name, const struct test_case *cases, unsigned int count);

#endif
