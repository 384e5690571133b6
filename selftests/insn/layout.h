/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The storage and the state that a test program has, as the host and the s390x runners see them. */
#ifndef SELFTESTS_INSN_LAYOUT_H
#define SELFTESTS_INSN_LAYOUT_H

/*
 * A program's area, by offset: two pages of writable code, an invalid page, a read-only page, and
 * four of data. It ends at LOW_TOP, before an invalid page, or where addresses wrap to page 0.
 */
#define PAGE 0x1000
#define AREA_CODE 0
#define AREA_INVALID 0x2000
#define AREA_READ_ONLY 0x3000
#define AREA_DATA 0x4000
#define AREA_SIZE 0x8000
#define AREA_PAGES (AREA_SIZE / PAGE)

#define LOW_TOP 0x20000
#define LOW_AREA (LOW_TOP - AREA_SIZE) /* also the area's real address */

/* Beside the program-interruption codes. A program ends at a halfword of zeros in its code. */
#define CODE_SVC 0x10000
#define CODE_END 0x20000

#ifndef __ASSEMBLER__
#include <stdint.h>

/* A CPU before a program, or at an interruption. */
struct snapshot {
	uint64_t gprs[16];
	uint64_t fprs[16];
	uint64_t acrs[16];
	uint64_t psw_mask; /* with the condition code */
	uint64_t psw_addr;
	uint64_t fpc;
	uint64_t code;
	uint64_t ilen;
	uint64_t detail; /* the TEID, the DXC or the monitor code, if the interruption has one */
};

#define SNAPSHOT_WORDS (sizeof(struct snapshot) / sizeof(uint64_t))
#endif

#endif
