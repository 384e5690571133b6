// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A small, sound set of every table that the older architectures have, in each format. */
#include "older.h"

const struct format formats[NR_FORMATS] = {
	{ .cr0 = 0x00400000, .page_shift = 11, .segment_shift = 16 },
	{ .cr0 = 0x00500000, .page_shift = 11, .segment_shift = 20 },
	{ .cr0 = 0x00800000, .page_shift = 12, .segment_shift = 16 },
	{ .cr0 = 0x00900000, .page_shift = 12, .segment_shift = 20 },
	{ .esa390 = true, .cr0 = 0x00b00000, .page_shift = 12, .segment_shift = 20 },
	{ .esa390 = true, .asf = true, .cr0 = 0x00b10000, .page_shift = 12, .segment_shift = 20 },
};

/* The tables cover this much, so that a page table of ESA/390 is short of its full length. */
#define MAPPED_SIZE 0x20000

struct builder {
	struct guest *guest;
	const struct format *format;
};

u32 template_of(const struct format *format)
{
	return OLD_TEMPLATES + (format - formats) * OLD_WORLD_SIZE;
}

static unsigned int pte_size(const struct format *format)
{
	return format->esa390 ? 4 : 2;
}

u32 pte_of(const struct format *format, unsigned int space, u32 addr)
{
	return PAGES(space) + (addr >> format->page_shift) * pte_size(format);
}

u32 aste_of(const struct format *format, unsigned int asn)
{
	return ASN_SECOND_TABLE + asn * (format->asf ? 64 : 16);
}

u32 designation_of(const struct format *format, unsigned int asn)
{
	return SEGMENTS(asn % 2) | (format->asf && asn >= BASE_SPACE ? ASCE_SUBSPACE_GROUP : 0);
}

static void put(const struct builder *builder, u32 addr, unsigned int len, u64 value)
{
	poke(builder->guest, addr - OLD_WORLD + template_of(builder->format), len, value);
}

/* The second space has the data in another order. Page 0 is data too, to try its protections. */
static u32 entry_for_page(const struct format *format, unsigned int space, u32 addr)
{
	u32 frame = addr;

	if (addr < ZA_PAGE_SIZE)
		frame = OLD_DATA + addr;
	else if (addr - OLD_WORLD >= OLD_WORLD_SIZE)
		return format->esa390 ? 0x400 : format->page_shift == 11 ? 4 : 8;
	else if (addr >= OLD_DATA && space)
		frame = OLD_DATA + ((addr - OLD_DATA) ^ 3U << format->page_shift);
	return format->esa390 ? frame : frame >> 8;
}

static void build_dat_tables(const struct builder *builder, unsigned int space)
{
	const struct format *format = builder->format;
	/* Hercules 3.13 overlooks the length of a page table in S/370. */
	u32 length = format->esa390 ? 1 : 15;

	for (u32 index = 0; index < 16; index++) {
		u32 addr = index << format->segment_shift, origin = pte_of(format, space, addr);
		u32 valid = format->esa390 ? origin | length : length << 28 | origin;

		put(builder, SEGMENTS(space) + 4 * index, 4,
		    addr < MAPPED_SIZE ? valid :
		    format->esa390     ? 0x20 :
					 1);
	}
	for (u32 addr = 0; addr < 1 << 20; addr += 1U << format->page_shift)
		put(builder, pte_of(format, space, addr), pte_size(format),
		    entry_for_page(format, space, addr));
}

static void build_space_tables(const struct builder *builder)
{
	const struct format *format = builder->format;

	for (unsigned int n = 0; n < NR_SPACES; n++) {
		u32 aste = aste_of(format, n);

		put(builder, aste, 4, AUTHORITY_TABLE | (format->asf && n == BASE_SPACE));
		put(builder, aste + 4, 4, n << 16);
		put(builder, aste + 8, 4, designation_of(format, n));
		put(builder, aste + 12, 4, 0x80000000 | LINKAGE_TABLE);
		if (format->asf)
			put(builder, aste + 16, 8, (u64)ACCESS_LIST << 32 | (0x12340 + n));
	}
	put(builder, aste_of(format, NR_SPACES), 4, 0x80000000);
	put(builder, AUTHORITY_TABLE, 2, 0xf7b0);
	put(builder, LINKAGE_TABLE, 8, (u64)ENTRY_TABLE << 32 | 0x80000000);
}

static void build_function_tables(const struct builder *builder)
{
	const struct format *format = builder->format;

	/* Entry 5 is fetch-only, 6 is private, and 7 is invalid. */
	for (unsigned int n = 2; n < 8; n++) {
		static const u32 flags[8] = { [5] = 0x02000000, 0x01000002, 0x80000000 };

		put(builder, ACCESS_LIST + 16 * n, 4, flags[n]);
		put(builder, ACCESS_LIST + 16 * n + 8, 4, aste_of(format, n % NR_SPACES));
		put(builder, ACCESS_LIST + 16 * n + 12, 4, 0x12340 + n % NR_SPACES);
	}
	put(builder, DUCT, 4, aste_of(format, BASE_SPACE));
	put(builder, DUCT + 4, 4, aste_of(format, BASE_SPACE + 1));
	put(builder, DUCT + 12, 4, 0x12340 + BASE_SPACE + 1);
	put(builder, DUCT + 16, 4, ACCESS_LIST);
	put(builder, DUCT + 44, 4, TRAP_BLOCK | 1);
	put(builder, TRAP_BLOCK + 12, 4, TRAP_SAVE_AREA);
	put(builder, TRAP_BLOCK + 20, 4, OLD_CODE + 0x200);

	put(builder, FIRST_HEADER, 8,
	    0x0101ULL << 48 | (STATE_SIZE + 8ULL) << 32 | STATE_SIZE << 16);
	for (unsigned int offset = 8; offset < STATE_SIZE; offset += 8)
		put(builder, FIRST_HEADER + offset, 8, any_bits());
	/* A branch entry may leave or clear the called-space identification. */
	put(builder, FIRST_HEADER + 8 + 144, 4, 0);
	put(builder, FIRST_ENTRY, 8, 0x0401ULL << 48 | 8ULL << 32);
	put(builder, FIRST_ENTRY + 20, 4, 0x80000000 | SECOND_HEADER);
	put(builder, FIRST_ENTRY + 24, 8, 0x0201ULL << 48);
	put(builder, SECOND_HEADER - 4, 4, 0x80000000 | FIRST_ENTRY);
	put(builder, SECOND_HEADER, 8, 0x0102ULL << 48 | 2ULL * STATE_SIZE << 32);
}

void build_templates(struct guest *guest)
{
	poke(guest, ASN_FIRST_TABLE, 8, (u64)ASN_SECOND_TABLE << 32 | 0x80000000);
	poke(guest, ASN_FIRST_TABLE + 8, 4, ASN_SECOND_TABLE | 8);
	for (const struct format *format = formats; format < formats + NR_FORMATS; format++) {
		const struct builder builder = { guest, format };

		build_dat_tables(&builder, 0);
		build_dat_tables(&builder, 1);
		build_space_tables(&builder);
		if (format->asf)
			build_function_tables(&builder);
		for (u32 addr = OLD_CODE; addr < OLD_DATA; addr += 2)
			put(&builder, addr, 2, 0x0a00); /* SVC 0 */
		/* Runs of zeros let comparisons and searches go on for a while. */
		for (u32 addr = OLD_DATA; addr < OLD_DATA + OLD_DATA_SIZE; addr += 8)
			put(&builder, addr, 8, addr & 0x1000 ? any_bits() : maybe(any_bits(), 8));
	}
}
