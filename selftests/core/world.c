// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A small, sound set of every table that privileged instructions use. A case picks its modes,
 * keys and operands at random, and may damage one field of one table.
 */
#include "core/linkage.h"
#include "world.h"

#define ASN_TABLE CONTROL_TABLES
#define ASTE(n) (CONTROL_TABLES + 0x100 + 64 * (n))
#define NR_ASTES 5
#define BASE_SPACE 3 /* of a subspace group */
#define SUBSPACE 4
#define AUTHORITY_TABLE (CONTROL_TABLES + 0x300)
#define ACCESS_LIST (CONTROL_TABLES + 0x400)
#define LINKAGE_TABLE (CONTROL_TABLES + 0x500)
#define ENTRY_TABLE (CONTROL_TABLES + 0x600)
#define TRAP_BLOCK (CONTROL_TABLES + 0x700)
#define OPERAND (CODE_PAGE + 0x800)
#define DUCT SHOWN

/*
 * Two stack sections. The first has one state entry and no room for another. The second's state
 * entry will lie across a page boundary.
 */
#define STATE_SIZE 296
#define FIRST_HEADER (SHOWN + 0x108)
#define FIRST_ENTRY (FIRST_HEADER + STATE_SIZE)
#define SECOND_HEADER (SHOWN + 0x2e8)
#define PAGE_OF(addr) ((addr) >> ZA_PAGE_SHIFT)

static const u64 spaces[NR_ASTES] = {
	SEGMENTS_A,
	REGION_FIRST | 0xc,
	SEGMENTS_B,
	REGION_THIRD | 0x4 | ASCE_SUBSPACE_GROUP,
	SEGMENTS_B | ASCE_SUBSPACE_GROUP,
};

static void put(struct guest *guest, u64 addr, unsigned int len, u64 value)
{
	poke(guest, addr - WORLD + TEMPLATE, len, value);
}

static void build_dat_tables(struct guest *guest)
{
	for (u64 addr = REGION_FIRST; addr < PAGES_A; addr += 8)
		put(guest, addr, 8, DAT_INVALID);
	put(guest, REGION_FIRST, 8, REGION_SECOND | 0xc);
	put(guest, REGION_SECOND, 8, REGION_THIRD | 0x8);
	put(guest, REGION_THIRD, 8, SEGMENTS_A | 0x4);
	put(guest, SEGMENTS_A, 8, PAGES_A);
	put(guest, SEGMENTS_B, 8, PAGES_B);
	for (u64 page = 0; page <= PAGE_INDEX_MASK; page++) {
		u64 addr = page << ZA_PAGE_SHIFT;
		u64 pte = addr >= CONTROL_TABLES && addr < WORLD + WORLD_SIZE ? addr : PTE_INVALID;
		bool data = addr >= DATA_PAGES && addr < CHECKSUM_END;

		/* Pages 0 and 1 are data too, so that their protections can be tried. */
		if (page < 2)
			pte = DATA_PAGES + addr;
		put(guest, PAGES_A + 8 * page, 8, pte);
		put(guest, PAGES_B + 8 * page, 8, data ? pte ^ 0x3000 : pte);
	}
}

static void build_space_tables(struct guest *guest)
{
	put(guest, ASN_TABLE, 8, (u64)ASTE(0) << 32 | 0x80000000);
	put(guest, ASTE(NR_ASTES), 4, ASTE_INVALID);
	for (unsigned int n = 0; n < NR_ASTES; n++) {
		put(guest, ASTE(n), 4, AUTHORITY_TABLE | (n == BASE_SPACE));
		put(guest, ASTE(n) + 4, 4, n << 16);
		put(guest, ASTE(n) + 8, 8, spaces[n]);
		put(guest, ASTE(n) + 16, 4, ACCESS_LIST);
		put(guest, ASTE(n) + 20, 4, 0x12340 + n);
		put(guest, ASTE(n) + 24, 4, 0x80000000 | LINKAGE_TABLE);
	}
	put(guest, AUTHORITY_TABLE, 2, 0xf7b0);

	/* Entry 5 is fetch-only, 6 is private, and 7 is invalid. */
	for (unsigned int n = 2; n < 8; n++) {
		static const u32 flags[8] = { [5] = 0x02000000, 0x01000002, 0x80000000 };

		put(guest, ACCESS_LIST + 16 * n, 4, flags[n]);
		put(guest, ACCESS_LIST + 16 * n + 8, 4, ASTE(n % NR_ASTES));
		put(guest, ACCESS_LIST + 16 * n + 12, 4, 0x12340 + n % NR_ASTES);
	}
	put(guest, LINKAGE_TABLE, 8, (u64)ENTRY_TABLE << 32 | 0x80000000);
	put(guest, DUCT + DUCT_BASE_ASTE, 4, ASTE(BASE_SPACE));
	put(guest, DUCT + DUCT_SUBSPACE_ASTE, 4, ASTE(SUBSPACE));
	put(guest, DUCT + DUCT_SUBSPACE_SEQUENCE, 4, 0x12340 + SUBSPACE);
	put(guest, DUCT + 16, 4, ACCESS_LIST);
	put(guest, DUCT + DUCT_TRAP, 4, TRAP_BLOCK | 1);
	put(guest, TRAP_BLOCK + 12, 4, TRAP_SAVE_AREA);
	put(guest, TRAP_BLOCK + 20, 4, CODE_PAGE + 0x200);
}

static void build_stack(struct guest *guest)
{
	put(guest, FIRST_HEADER, 8, 0x0901ULL << 48 | (STATE_SIZE + 8ULL) << 32 | STATE_SIZE << 16);
	/* A new entry may leave or clear the fields that have no meaning. */
	for (unsigned int offset = 0; offset < STATE_SIZE - 8; offset += 8)
		if (offset < 160 || offset >= 224)
			put(guest, FIRST_HEADER + 8 + offset, 8, any_bits());
	put(guest, FIRST_ENTRY, 8, 0x0c01ULL << 48 | 8ULL << 32);
	put(guest, FIRST_ENTRY + 16, 8, SECOND_HEADER | 1);
	put(guest, FIRST_ENTRY + 24, 8, 0x0a01ULL << 48);
	put(guest, SECOND_HEADER - 8, 8, FIRST_ENTRY | 1);
	put(guest, SECOND_HEADER, 8, 0x0902ULL << 48 | 2ULL * STATE_SIZE << 32);
}

void world_build(struct guest *guest)
{
	build_dat_tables(guest);
	build_space_tables(guest);
	build_stack(guest);
	for (u64 addr = CODE_PAGE; addr < DATA_PAGES; addr += 2)
		put(guest, addr, 2, 0x0a00); /* SVC 0 */
	for (u64 addr = DATA_PAGES; addr < CHECKSUM_END; addr += 8)
		put(guest, addr, 8, any_bits());
}

/* Bits to invert in a doubleword. */
static const struct damage {
	u64 addr;
	u64 bits;
} damages[] = {
	{ PAGES_A + 8 * PAGE_OF(DATA_PAGES), PTE_INVALID },
	{ PAGES_A + 8 * PAGE_OF(DATA_PAGES) + 8, PTE_INVALID },
	{ PAGES_B + 8 * PAGE_OF(DATA_PAGES) + 8, PTE_INVALID },
	{ PAGES_A + 8 * PAGE_OF(DATA_PAGES), ZA_BIT(54) },
	{ PAGES_A + 8 * PAGE_OF(DATA_PAGES) + 16, ZA_BIT(54) },
	{ PAGES_A + 8 * PAGE_OF(DATA_PAGES) + 8, ZA_BIT(52) },
	{ PAGES_A + 8 * PAGE_OF(DATA_PAGES) + 8, ZA_BIT(20) },
	{ PAGES_A + 8 * PAGE_OF(SHOWN), ZA_BIT(54) },
	{ PAGES_A + 8 * PAGE_OF(SHOWN) + 8, PTE_INVALID },
	{ SEGMENTS_A, ZA_BIT(54) },
	{ SEGMENTS_B, ZA_BIT(54) },
	{ ASN_TABLE, ZA_BIT(0) },
	{ ASTE(1), ZA_BIT(0) },
	{ ASTE(2), ZA_BIT(0) },
	{ ASTE(SUBSPACE), ZA_BIT(0) },
	{ ASTE(SUBSPACE), ZA_BIT(31) },
	{ ASTE(1) + 8, ASCE_SPACE_SWITCH },
	{ ASTE(2) + 8, ASCE_SPACE_SWITCH },
	{ ASTE(2) + 8, ASCE_PRIVATE },
	{ ASTE(2) + 16, 1 },
	{ ASTE(SUBSPACE) + 16, 1 },
	{ ASTE(1) + 24, ZA_BIT(0) },
	{ AUTHORITY_TABLE, ZA_BIT(0) | ZA_BIT(1) | ZA_BIT(2) | ZA_BIT(3) },
	{ DUCT, ASTE(SUBSPACE) },
	{ DUCT + DUCT_TRAP - 4, 1 },
	{ FIRST_ENTRY, ZA_BIT(0) },
	{ FIRST_ENTRY, ZA_BIT(5) | ZA_BIT(6) },
	{ FIRST_ENTRY, ZA_BIT(29) },
	{ FIRST_ENTRY + 16, 1 },
	{ SECOND_HEADER - 8, 1 },
	{ SECOND_HEADER - 8, FIRST_ENTRY ^ FIRST_HEADER },
	{ SECOND_HEADER, ZA_BIT(0) },
	{ SECOND_HEADER, ZA_BIT(22) },
};

struct maker {
	struct guest *guest;
	u64 next_patch;
	u64 psw_mask;
};

static void patch(struct maker *maker, u64 addr, u64 value)
{
	poke(maker->guest, maker->next_patch, 8, addr);
	poke(maker->guest, maker->next_patch + 8, 8, value);
	maker->next_patch += 16;
}

static void invert(struct maker *maker, u64 addr, u64 bits)
{
	patch(maker, addr, peek(maker->guest, addr - WORLD + TEMPLATE, 8) ^ bits);
}

static u64 any_key(void)
{
	static const u8 keys[] = { 0, 0, 3, 3, 3, 5, 9 };

	return ANY_OF(keys);
}

static u64 any_psw_mask(void)
{
	static const u64 modes[] = { PSW_64, PSW_64, PSW_BASIC_ADDRESSING, 0 };

	return ANY_OF(modes) | (PSW_DAT ^ maybe(PSW_DAT, 10)) | maybe(PSW_PROBLEM, 4) |
	       any_key() << PSW_KEY_SHIFT | maybe(any_bits() & PSW_SPACE, 2) |
	       (any_bits() & (PSW_CC | PSW_PROGRAM_MASK));
}

static u64 any_asn(void)
{
	return one_in(30) ? 64 : any_below(NR_ASTES + one_in(4));
}

static u64 any_target(void)
{
	return CODE_PAGE + 0x200 + 2 * any_below(64);
}

static u64 any_data_address(void)
{
	u64 offset = one_in(3) ? ZA_PAGE_SIZE - 1 - any_below(64) : any_below(ZA_PAGE_SIZE);

	return DATA_PAGES + any_below(NR_DATA_PAGES - 2) * ZA_PAGE_SIZE + offset;
}

static u64 any_address(const struct maker *maker)
{
	/* One that each kind of table finds invalid or too long, and one that nothing has. */
	static const u64 unmapped[] = { 0x40000,    1 << 20,	1 << 30,    1ULL << 31, 1ULL << 41,
					1ULL << 42, 1ULL << 52, 1ULL << 53, 1ULL << 63 };
	static const u64 low[] = { 0, 0x1f8, 0x200, 0x7f8, 0x800 };

	if (!(maker->psw_mask & PSW_DAT))
		return any_data_address();
	/* Hercules 3.13 can miss fetch-protection override in the access-register mode. */
	if (one_in(12) && (maker->psw_mask & PSW_SPACE) != PSW_AR_MODE)
		return ANY_OF(low);
	return one_in(12) ? ANY_OF(unmapped) + any_data_address() : any_data_address();
}

static u64 any_access_control(void)
{
	/* Hercules 3.13 does not use the access registers for MVCOS. */
	static const u8 controls[] = { ZA_SPACE_PRIMARY, ZA_SPACE_SECONDARY, ZA_SPACE_HOME };

	return any_key() << 12 | ANY_OF(controls) << 6 | any_below(4);
}

static u64 make_resumption(struct maker *maker)
{
	u64 controls = any_below(8) | maybe(8, 30);
	u64 mask = any_psw_mask(), addr = any_target() | maybe(1, 30) | maybe(1 << 24, 30);

	/* The parameter list follows the instruction: see world_make_case(). */
	patch(maker, INSTRUCTION + 8, 16ULL << 48 | 24ULL << 32 | 36ULL << 16);
	patch(maker, OPERAND, controls & 4 ? mask : za_short_psw(mask, addr));
	patch(maker, OPERAND + 8, addr);
	for (unsigned int offset = 16; offset < 40; offset += 8)
		patch(maker, OPERAND + offset, any_bits());
	return controls;
}

static u64 make_operand(struct maker *maker, enum role role)
{
	u64 bad_bit = maybe(ZA_BIT(any_below(5)) & ~PSW_PER, 8) | maybe(ZA_BIT(24), 20);
	u64 mask = any_psw_mask() | bad_bit;

	if (role == SHORT_PSW) {
		patch(maker, OPERAND, za_short_psw(mask, any_target()));
	} else if (role == SPACE_PARAMETERS) {
		patch(maker, OPERAND,
		      any_bits() << 48 | any_asn() << 32 | any_below(20) << 16 | any_asn());
	} else if (role != RESUMPTION) {
		patch(maker, OPERAND, mask);
		patch(maker, OPERAND + 8, any_target());
	}
	return role == RESUMPTION ? OPERAND : OPERAND + maybe(4, 30);
}

static u64 make_register(struct maker *maker, enum role role)
{
	static const u64 lengths[] = { 0, 1, 8, 70, 255, 256, 257, 4096, 4097, 1ULL << 32 | 9 };

	switch (role) {
	case BITS:
		return (any_bits() & ~0xf0ULL) | any_key() << 4;
	case ADDRESS:
		return any_address(maker);
	case ALIGNED:
		return (any_address(maker) & ~7ULL) | maybe(2, 20);
	case REAL:
		return (any_data_address() & ~7ULL) | maybe(2, 20) | maybe(1 << 30, 20);
	case TARGET:
		return any_target() | maybe(1, 2) |
		       (maker->psw_mask & PSW_EXTENDED_ADDRESSING ? 0 : maybe(AMODE_31, 2));
	case LENGTH:
		return ANY_OF(lengths);
	case SMALL:
		return any_below(8);
	case ASN:
		return any_bits() << 16 | any_asn();
	case OACS:
		return any_access_control() << 16 | any_access_control();
	case PAGE_CONTROLS:
		return (any_bits() & 0x100) | maybe(any_bits() & 0x1c00, 2) | any_key() << 4;
	case SPACE_CODE:
		return any_below(5) << 8;
	case PC_NUMBER:
		return maybe(4, 20) | maybe(0x100, 20) | maybe(0x2000, 20);
	case PAGE_TABLE:
		return one_in(2) ? PAGES_A : PAGES_B;
	default:
		return make_operand(maker, role);
	}
}

/* The entry-table entry, the stack's state entry, and the parts of the DUCT that programs set. */
static void make_linkage(struct maker *maker)
{
	u64 called = any_below(NR_ASTES), wide = one_in(2);
	u64 controls = (any_bits() & 0x9f000000) | wide << 30 | any_key() << 20 | any_below(4);

	patch(maker, ENTRY_TABLE,
	      any_target() | any_below(2) | (wide ? 0 : maybe(AMODE_31, 2)) | maybe(1 << 24, 30));
	patch(maker, ENTRY_TABLE + 8, any_bits() << 48 | called << 32 | (any_bits() & 0xffff0000));
	patch(maker, ENTRY_TABLE + 16, controls << 32 | ASTE(called));
	patch(maker, ENTRY_TABLE + 24, any_bits());

	patch(maker, FIRST_HEADER + 8 + 128,
	      any_bits() << 48 | any_asn() << 32 | any_below(4) << 16 | any_asn());
	patch(maker, FIRST_HEADER + 8 + 136, any_psw_mask());
	patch(maker, FIRST_HEADER + 8 + 168, any_target());
	invert(maker, FIRST_ENTRY, maybe(ZA_BIT(7), 2));

	invert(maker, DUCT, maybe(ZA_BIT(32), 2));
	invert(maker, DUCT + DUCT_AUTHORITY - 4, any_bits() & 0xffff00f9);
	patch(maker, DUCT + DUCT_RETURN_ADDRESS, make_register(maker, TARGET) & ~1ULL);
	patch(maker, TRAP_BLOCK, (any_bits() & 0x60000) << 32);
}

static void make_control_registers(struct guest *guest, u64 addr)
{
	static const u64 stacks[] = { FIRST_ENTRY, FIRST_ENTRY, SECOND_HEADER, FIRST_HEADER };
	u64 primary = any_below(NR_ASTES - 1), secondary = any_below(NR_ASTES - 1);
	u64 crs[16] = {
		[0] = (any_bits() & (CR0_LOW_ADDRESS_PROTECTION | CR0_EXTRACTION_AUTHORITY |
				     CR0_FETCH_OVERRIDE | CR0_STORAGE_OVERRIDE)) |
		      maybe(CR0_SSM_SUPPRESSION, 8) |
		      (CR0_SECONDARY_SPACE ^ maybe(CR0_SECONDARY_SPACE, 12)),
		[1] = spaces[primary] | maybe(ASCE_SPACE_SWITCH, 12) | maybe(ASCE_PRIVATE, 12),
		[2] = DUCT,
		[3] = ((any_bits() | any_bits()) & 0xffff0000) | secondary,
		[4] = any_below(6) << 16 | primary,
		[5] = ASTE(primary),
		[7] = spaces[secondary],
		[8] = any_below(one_in(4) ? 20 : 6) << 16,
		[12] = (one_in(8) ? (SHOWN | 0xff8) : TRACE_AREA | maybe(CR12_ASN_TRACE, 2)) |
		       !one_in(8),
		[13] = spaces[any_below(3)] | maybe(ASCE_SPACE_SWITCH, 12),
		[14] = PAGE_OF(ASN_TABLE) |
		       (CR14_ASN_TRANSLATION ^ maybe(CR14_ASN_TRANSLATION, 12)),
		[15] = ANY_OF(stacks),
	};

	for (unsigned int r = 0; r < 16; r++)
		poke(guest, addr + 8 * r, 8, crs[r]);
}

void world_make_case(struct guest *guest, u64 addr, const struct subject *subject)
{
	static const u32 alets[] = { 0, 0, 1, 2, 3, 4, 5, 6, 0x01000002, 0x01000004 };
	static const u32 bad_alets[] = { 7, 8, 0x00010002, 0x02000002 };
	struct maker maker = { guest, addr + CASE_PATCHES, any_psw_mask() & ~subject->zero_in_psw };
	unsigned int first = subject->text >> 62, len = first == 0 ? 2 : first == 3 ? 6 : 4;
	u64 text = subject->text | 0x0a000a000a000a00ULL >> 8 * len;

	make_linkage(&maker);
	make_control_registers(guest, addr + CASE_CRS);
	for (unsigned int r = 0; r < 16; r++) {
		enum role role = r < ARRAY_SIZE(subject->roles) ? subject->roles[r] : BITS;

		poke(guest, addr + CASE_GPRS + 8 * r, 8, make_register(&maker, role));
		poke(guest, addr + CASE_ACRS + 4 * r, 4,
		     one_in(12) ? ANY_OF(bad_alets) : ANY_OF(alets));
		if (role == RESUMPTION)
			text = subject->text | make_resumption(&maker) << 16;
	}
	patch(&maker, INSTRUCTION, text);
	if (one_in(3)) {
		const struct damage *damage = &ANY_OF(damages);

		invert(&maker, damage->addr, damage->bits);
	}
	poke(guest, addr + CASE_PSW, 8, maker.psw_mask);
	poke(guest, addr + CASE_PSW + 8, 8, INSTRUCTION);
	for (unsigned int page = 0; page < NR_DATA_PAGES; page++)
		poke(guest, addr + CASE_KEYS + page, 1,
		     (one_in(2) ? 3 : any_key()) << 4 |
			     (any_bits() & (ZA_KEY_FETCH | ZA_KEY_CHANGE)));
}
