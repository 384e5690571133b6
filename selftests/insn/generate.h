/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Random programs. Each is a function of its arguments alone. */
#ifndef SELFTESTS_INSN_GENERATE_H
#define SELFTESTS_INSN_GENERATE_H

#include "program.h"

/* What a program may use. With none, it is what a 64-bit Linux process can run. */
#define USE_SYSTEM (1U << 0) /* every mode, top and space, and the control registers */
#define USE_TRAPS (1U << 1) /* the program mask and the IEEE masks */
#define USE_ROUNDING (1U << 2) /* BFP rounding modes other than to nearest */
#define USE_QUIRKS (1U << 3) /* resuming, DAT off, absent pages, and stores into the code */

/* One instruction of a row, with its operands in the program's first state. */
void generate_row(struct program *program, u64 seed, unsigned int uses, unsigned int id);

/* Up to some 100 instructions, of the rows that are true in @allowed, or of any if it is NULL. */
void generate_sequence(struct program *program, u64 seed, unsigned int uses, const bool *allowed);

#endif
