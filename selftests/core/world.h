/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The storage in which random privileged instructions run, here and on Hercules. */
#ifndef SELFTESTS_CORE_WORLD_H
#define SELFTESTS_CORE_WORLD_H

/* The driver makes this anew from the template for each case. */
#define WORLD 0x10000
#define REGION_FIRST 0x10000
#define REGION_SECOND 0x11000
#define REGION_THIRD 0x12000
#define SEGMENTS_A 0x13000
#define SEGMENTS_B 0x14000
#define PAGES_A 0x15000
#define PAGES_B 0x15800
#define CONTROL_TABLES 0x16000
#define CODE_PAGE 0x17000
#define DATA_PAGES 0x18000
#define NR_DATA_PAGES 4
/* A checksum stands for all of the above. What follows is compared byte by byte. */
#define CHECKSUM_END 0x1c000
#define SHOWN 0x1cd00
#define SHOWN_SIZE 0x600
#define WORLD_SIZE 0xe000

#define TEMPLATE 0x20000
#define CASE_COUNT 0x2fff8
#define CASES 0x30000

/* A case. The driver replaces its registers, PSW and keys with what the instruction left. */
#define CASE_GPRS 0
#define CASE_CRS 128
#define CASE_ACRS 256
#define CASE_PSW 320
#define CASE_KEYS 336
#define CASE_CHECKSUM 340
#define CASE_CODE 344 /* the program interruption's length and code, or zero */
#define CASE_TEID 352
#define CASE_ACCESS_ID 360
#define CASE_PATCHES 368 /* an address and a value, a doubleword each; address 0 ends them */
#define CASE_SHOWN 368
#define CASE_SIZE (CASE_SHOWN + SHOWN_SIZE)

#ifndef __ASSEMBLER__

#include "guest.h"

#define INSTRUCTION (CODE_PAGE + 0x100)
#define TRACE_AREA (SHOWN + 0x400)
#define TRAP_SAVE_AREA (SHOWN + 0x40)

/* What an instruction wants in a general register. */
enum role {
	BITS,
	ADDRESS, /* virtual, and most often of data */
	ALIGNED, /* the same, on a doubleword boundary */
	REAL,
	TARGET, /* of a branch, perhaps with an addressing mode and a last bit */
	LENGTH,
	SMALL,
	ASN, /* after a key mask */
	OACS,
	PAGE_CONTROLS,
	SPACE_CODE,
	PC_NUMBER,
	PAGE_TABLE,
	/* The address of an operand that is made for the case. */
	SHORT_PSW,
	LONG_PSW,
	SYSTEM_MASK,
	SPACE_PARAMETERS,
	RESUMPTION,
};

struct subject {
	const char *name;
	u64 text; /* in the leftmost bytes */
	enum role roles[6];
	u64 zero_in_psw; /* modes that Hercules 3.13 gets wrong for it */
};

#define PSW_AR_MODE ((u64)ZA_SPACE_ACCESS_REGISTER << PSW_SPACE_SHIFT)

/* Writes the template. */
void world_build(struct guest *guest);
/* Writes a random case of one instruction at @addr. */
void world_make_case(struct guest *guest, u64 addr, const struct subject *subject);

#endif
#endif
