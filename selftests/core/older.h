/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The storage in which random instructions of S/370 and ESA/390 run, here and on Hercules. */
#ifndef SELFTESTS_CORE_OLDER_H
#define SELFTESTS_CORE_OLDER_H

/* The driver makes this anew from a template for each case. */
#define OLD_WORLD 0x10000
#define OLD_CODE 0x12000
#define OLD_DATA 0x13000
#define OLD_DATA_SIZE 0x4000
#define OLD_WORLD_SIZE 0x7000

#define OLD_TEMPLATES 0x20000
#define OLD_CASES 0x60000

/* Words in the prefix area that steer the driver. */
#define OLD_CASE_COUNT 0x400
#define OLD_IS_ESA390 0x404

/* A case. The driver replaces its registers, PSW and keys with what the instruction left. */
#define OLD_GPRS 0
#define OLD_CRS 64
#define OLD_ACRS 128
#define OLD_FPRS 192
#define OLD_PSW 224
#define OLD_KEYS 232 /* one for each 2 KiB of data */
#define OLD_LOW 240 /* what the interruption stored from OLD_LOW_START on */
#define OLD_LOW_START 0x88
#define OLD_LOW_SIZE 28
#define OLD_TEMPLATE 268
#define OLD_PATCHES 272 /* a word's address and a doubleword for it; address 0 ends them */
#define OLD_FOLD 272 /* the exclusive OR of the world, in pieces that no page is a multiple of */
#define OLD_FOLD_SIZE 248
#define OLD_CASE_SIZE 576

#ifndef __ASSEMBLER__

#include "guest.h"

#define SEGMENTS(space) (OLD_WORLD + 0x1000 * (space))
#define PAGES(space) (SEGMENTS(space) + 0x400)
#define ASN_FIRST_TABLE (OLD_WORLD + OLD_WORLD_SIZE)
#define ASN_SECOND_TABLE (SEGMENTS(0) + 0x800)
#define AUTHORITY_TABLE (SEGMENTS(0) + 0xa00)
#define ACCESS_LIST (SEGMENTS(0) + 0xb00)
#define LINKAGE_TABLE (SEGMENTS(0) + 0xc00)
#define ENTRY_TABLE (SEGMENTS(0) + 0xd00)
#define TRAP_BLOCK (SEGMENTS(0) + 0xe00)
#define DUCT (SEGMENTS(1) + 0x800)
#define TRAP_SAVE_AREA (SEGMENTS(1) + 0x880)
#define TRACE_AREA (SEGMENTS(1) + 0xe00)
#define NR_SPACES 4
#define BASE_SPACE 2 /* of a subspace group, whose subspace is the next */

/* Two sections of a linkage stack. The first has one state entry, and no room for another. */
#define STATE_SIZE 168
#define FIRST_HEADER (SEGMENTS(1) + 0xa08)
#define FIRST_ENTRY (FIRST_HEADER + STATE_SIZE)
#define SECOND_HEADER (SEGMENTS(1) + 0xb08)

#define INSTRUCTION (OLD_CODE + 0x100)
#define EXECUTED (OLD_CODE + 0x180)
#define OPERAND (OLD_CODE + 0x400)

/* A template: the tables of one architecture, in one of their formats. */
struct format {
	bool esa390;
	bool asf; /* the address-space function */
	u32 cr0;
	unsigned int page_shift, segment_shift;
};

#define NR_370_FORMATS 4
#define NR_FORMATS 6
extern const struct format formats[NR_FORMATS];

u32 template_of(const struct format *format);
u32 pte_of(const struct format *format, unsigned int space, u32 addr);
u32 aste_of(const struct format *format, unsigned int asn);
u32 designation_of(const struct format *format, unsigned int asn);
void build_templates(struct guest *guest);

/* What an instruction wants in a general register. */
enum role {
	BITS,
	ADDRESS,
	ALIGNED, /* the same, on a doubleword boundary */
	REAL,
	BLOCK, /* a real address, as SET STORAGE KEY takes it */
	TARGET, /* of a branch */
	RETURN, /* the same, with an addressing mode and a last bit */
	LENGTH,
	SMALL,
	ASN, /* after a key mask */
	SPACE_CODE,
	PC_NUMBER,
	PAGE_TABLE,
	/* The address of an operand that is made for the case. */
	PSW,
	SPACE_PARAMETERS,
	RESUMPTION,
};

struct subject {
	const char *name;
	u64 text; /* in the leftmost bytes */
	enum role roles[6];
	bool twin_keys; /* Hercules 3.13 ORs the two keys of a frame for it */
	const struct insn_row *row; /* if not NULL, the text's fields are filled at random */
};

void make_case(struct guest *guest, u64 addr, const struct format *format,
	       const struct subject *subject);

#endif
#endif
