// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The tables of 370-XA and ESA/390: two levels, for 31 bits. */
#include "dat_older.h"

#define CR0_THE_FORMAT (ZA_BIT(40) | ZA_BIT(42) | ZA_BIT(43))

#define LENGTH_UNIT 16 /* entries; a length is one less than its number of these */
#define STD_ORIGIN 0x7ffff000U
#define STD_LENGTH 0x7fU
#define STE_RESERVED 0x80000000U
#define STE_ORIGIN 0x7fffffc0U
#define STE_INVALID 0x20U
#define STE_COMMON 0x10U
#define STE_LENGTH 0x0fU
#define PTE_RESERVED 0x80000900U
#define PTE_FRAME 0x7ffff000U
#define PTE_PROTECTION 0x200U

static bool format_valid(const struct za_cpu *cpu)
{
	return (cpu->regs->crs[0] & CR0_TRANSLATION_FORMAT) == CR0_THE_FORMAT;
}

static u32 pte_address(u32 ste, u32 addr)
{
	return ((ste & STE_ORIGIN) + za_page_index(addr) * 4) & ZA_31_BITS;
}

/* Caches know z/Architecture's page tables, so each origin stands for one of those. */
static u64 pte_name(u32 ste, u32 addr)
{
	return ((u64)(ste & STE_ORIGIN) / 64 * (PAGE_INDEX_MASK + 1) + za_page_index(addr)) *
	       DAT_ENTRY_SIZE;
}

static int walk_page_table(struct za_cpu *cpu, u32 ste, u32 addr, struct za_walk *walk)
{
	u32 pte;
	int rc;

	walk->level = ZA_PAGE_TABLE;
	walk->entry = pte_address(ste, addr);
	walk->outside_table = za_page_index(addr) / LENGTH_UNIT > (ste & STE_LENGTH);
	rc = za_fetch_valid_entry(cpu, walk, sizeof(pte), PTE_INVALID, &pte);
	if (rc)
		return rc;
	if (pte & PTE_RESERVED)
		return PGM_TRANSLATION_SPECIFICATION;
	walk->pte = pte_name(ste, addr);
	walk->read_only = pte & PTE_PROTECTION;
	walk->address = (pte & PTE_FRAME) | (addr & ZA_PAGE_OFFSET);
	return 0;
}

int za_walk_390(struct za_cpu *cpu, u32 std, u32 addr, struct za_walk *walk)
{
	u32 index = addr >> SEGMENT_SHIFT, ste;
	int rc;

	*walk = (struct za_walk){ .entry = ((std & STD_ORIGIN) + index * 4) & ZA_31_BITS,
				  .level = ZA_SEGMENT_TABLE };
	if (!format_valid(cpu))
		return PGM_TRANSLATION_SPECIFICATION;
	walk->outside_table = index / LENGTH_UNIT > (std & STD_LENGTH);
	rc = za_fetch_valid_entry(cpu, walk, sizeof(ste), STE_INVALID, &ste);
	if (rc)
		return rc;
	if ((ste & STE_RESERVED) || ((ste & STE_COMMON) && (std & za_traits_of(cpu)->asce_private)))
		return PGM_TRANSLATION_SPECIFICATION;
	return walk_page_table(cpu, ste, addr, walk);
}

int za_invalidate_page_390(struct za_cpu *cpu, u32 ste, u32 addr)
{
	int rc;

	if (!format_valid(cpu))
		return PGM_TRANSLATION_SPECIFICATION;
	rc = za_set_table_bit(cpu, za_real_to_absolute(cpu, pte_address(ste, addr)) + 2,
			      PTE_INVALID >> 8);
	if (!rc)
		za_post_notice(cpu, ZA_NOTICE_PTE, ZA_NOTICE_BROADCAST, pte_name(ste, addr), 1);
	return rc;
}
