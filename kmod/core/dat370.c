// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* S/370's tables: segments of 64 KiB or 1 MiB, and pages of 2 or 4 KiB. */
#include "dat_older.h"

#define CR0_2K_PAGES ZA_BIT(41)
#define CR0_4K_PAGES ZA_BIT(40)
#define CR0_1M_SEGMENTS ZA_BIT(43)

#define STD_LENGTH_SHIFT 24 /* in units of 16 entries, less one */
#define STD_ORIGIN 0x00ffffc0U
#define STE_LENGTH_SHIFT 28 /* in sixteenths of the longest page table, less one */
#define STE_RESERVED 0x0f000000U
#define STE_ORIGIN 0x00fffff8U
#define STE_PROTECTION 4U
#define STE_INVALID 1U
#define PTE_SIZE 2
#define PTE_4K_FRAME 0xfff0U
#define PTE_4K_INVALID 8U
#define PTE_4K_EXTENSION 6U /* two more bits of the frame's address, at its left */
#define PTE_4K_EXTENSION_SHIFT 23
#define PTE_2K_FRAME 0xfff8U
#define PTE_2K_INVALID 4U
#define PTE_2K_RESERVED 2U

struct format {
	unsigned int page_shift;
	unsigned int segment_shift;
	u8 invalid; /* in a page-table entry */
};

static int current_format(const struct za_cpu *cpu, struct format *format)
{
	u64 cr0 = cpu->regs->crs[0];
	u64 pages = cr0 & CR0_TRANSLATION_FORMAT & ~CR0_1M_SEGMENTS;

	format->page_shift = pages == CR0_2K_PAGES ? 11 : 12;
	format->segment_shift = cr0 & CR0_1M_SEGMENTS ? 20 : 16;
	format->invalid = pages == CR0_2K_PAGES ? PTE_2K_INVALID : PTE_4K_INVALID;
	return pages == CR0_2K_PAGES || pages == CR0_4K_PAGES ? 0 : PGM_TRANSLATION_SPECIFICATION;
}

static u32 pte_address(const struct format *format, u32 ste, u32 addr)
{
	u32 index = (addr & ((1U << format->segment_shift) - 1)) >> format->page_shift;

	return ((ste & STE_ORIGIN) + index * PTE_SIZE) & ZA_24_BITS;
}

static u32 frame_of(const struct format *format, u32 pte)
{
	if (format->page_shift != ZA_PAGE_SHIFT)
		return (pte & PTE_2K_FRAME) << 8;
	return (pte & PTE_4K_EXTENSION) << PTE_4K_EXTENSION_SHIFT | (pte & PTE_4K_FRAME) << 8;
}

static int walk_page_table(struct za_cpu *cpu, const struct format *format, u32 ste, u32 addr,
			   struct za_walk *walk)
{
	u32 pte;
	int rc;

	walk->level = ZA_PAGE_TABLE;
	walk->entry = pte_address(format, ste, addr);
	walk->outside_table = (addr >> (format->segment_shift - 4) & 15) > ste >> STE_LENGTH_SHIFT;
	rc = za_fetch_valid_entry(cpu, walk, PTE_SIZE, format->invalid, &pte);
	if (rc)
		return rc;
	if (format->page_shift != ZA_PAGE_SHIFT && (pte & PTE_2K_RESERVED))
		return PGM_TRANSLATION_SPECIFICATION;
	walk->read_only = ste & STE_PROTECTION;
	walk->address = frame_of(format, pte) | (addr & ((1U << format->page_shift) - 1));
	return 0;
}

int za_walk_370(struct za_cpu *cpu, u32 std, u32 addr, struct za_walk *walk)
{
	struct format format;
	u32 index, ste;
	int rc = current_format(cpu, &format);

	*walk = (struct za_walk){ .pte = ZA_NO_PTE, .level = ZA_SEGMENT_TABLE };
	if (rc)
		return rc;
	index = addr >> format.segment_shift;
	walk->entry = ((std & STD_ORIGIN) + index * 4) & ZA_24_BITS;
	walk->outside_table = index / 16 > std >> STD_LENGTH_SHIFT;
	rc = za_fetch_valid_entry(cpu, walk, sizeof(ste), STE_INVALID, &ste);
	if (rc)
		return rc;
	if (ste & STE_RESERVED)
		return PGM_TRANSLATION_SPECIFICATION;
	return walk_page_table(cpu, &format, ste, addr, walk);
}

/* The architecture lets a TLB pick the entries to clear by their frame, which needs no records. */
int za_invalidate_page_370(struct za_cpu *cpu, u32 ste, u32 addr)
{
	struct format format;
	u32 entry, frame;
	__be16 pte = 0;
	int rc = current_format(cpu, &format);

	if (rc)
		return rc;
	entry = pte_address(&format, ste, addr);
	rc = za_read_real(cpu, entry, &pte, PTE_SIZE);
	if (!rc)
		rc = za_set_table_bit(cpu, za_real_to_absolute(cpu, entry) + 1, format.invalid);
	if (rc)
		return rc;
	/* Each CPU has its own prefix, so a real frame may be absolute frame 0, or the reverse. */
	frame = frame_of(&format, be16_to_cpu(pte));
	if (frame < ZA_PAGE_SIZE) {
		za_post_notice(cpu, ZA_NOTICE_TLB, ZA_NOTICE_BROADCAST, 0, 0);
		return 0;
	}
	if (frame < cpu->storage.size)
		za_post_notice(cpu, ZA_NOTICE_KEYS, ZA_NOTICE_BROADCAST, frame,
			       1U << format.page_shift);
	za_post_notice(cpu, ZA_NOTICE_KEYS, ZA_NOTICE_BROADCAST, 0, ZA_PAGE_SIZE);
	return 0;
}
