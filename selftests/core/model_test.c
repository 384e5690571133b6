// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Random table changes, invalidations, key changes and accesses agree with a plain walk of the
 * tables, which is written here and caches nothing. A valid entry changes only as the
 * architecture allows, so whatever the machine has cached must give the walk's answer.
 */
#include "fixture.h"

#define STEPS 6000
#define NR_SPACES 4 /* one whose first table is of each level */
#define TABLES_PER_LEVEL 2
#define NR_FRAMES 8

/* Every table is four pages long, and the tests use a few entries of each. */
#define TABLE(level, n) (0x100000ULL + ((level)*TABLES_PER_LEVEL + (n)) * 0x4000ULL)
#define PAGE_TABLE(n) (0x180000ULL + (n)*0x800ULL)
#define NR_PAGE_TABLES 3
#define CODE_SEGMENTS 0x190000ULL
#define DUCT 0x191000ULL
#define ACCESS_LIST (DUCT + 0x80)
#define ASTE(n) (DUCT + 0x100 + 64ULL * (n))
#define CODE_PAGES 0x192000ULL
#define CODE_ALIAS 0x500000ULL
#define SCRATCH 0x193000ULL
#define FRAME(n) (0x200000ULL + (n)*ZA_PAGE_SIZE)
#define LARGE_FRAME FRAME(0)

#define INVALID 0x20ULL
#define PAGE_INVALID 0x400ULL
#define PROTECTED 0x200ULL
#define LARGE 0x400ULL
#define RECORDING (ZA_KEY_REFERENCE | ZA_KEY_CHANGE)

static const unsigned int indexes[] = { 0, 0, 0, 1, 0x7ff };

struct model {
	struct guest *guest;
	u64 asces[NR_SPACES];
	u8 keys[NR_FRAMES];
	u64 recent[8]; /* addresses that were accessible, and may be cached */
	unsigned int outcomes[0x40];

	/* How the next access is made. */
	u64 asce;
	u64 cr0;
	unsigned int key;
	unsigned int space;
};

struct answer {
	int code;
	u64 absolute;
	u64 teid;
};

static struct answer fault(const struct model *model, int code, u64 addr, bool store, u64 cause)
{
	return (struct answer){
		code, 0, (addr & ~0xfffULL) | (store ? 0x400 : 0x800) | cause | model->space
	};
}

/* Returns the exception's code, or 0 and the absolute address. */
static int walk(const struct model *model, u64 addr, u64 *absolute, bool *protected)
{
	static const int codes[] = { 0x10, 0x3b, 0x3a, 0x39 };
	bool enhanced = model->cr0 & CR0_ENHANCED_DAT;
	int top = model->asce >> 2 & 3;
	u64 entry = model->asce;

	if (top < 3 && addr >= 1ULL << (31 + 11 * top))
		return PGM_ASCE_TYPE;
	for (int level = top; level >= 0; level--) {
		unsigned int index = addr >> (20 + 11 * level) & 0x7ff;
		u64 at = (entry & ~0xfffULL) + 8 * index;

		if (index / 512 > (entry & 3) || (level < top && index / 512 < (entry >> 6 & 3)))
			return codes[level];
		if (at >= GUEST_SIZE)
			return PGM_ADDRESSING;
		entry = peek(model->guest, at, 8);
		if (entry & INVALID)
			return codes[level];
		if ((int)(entry >> 2 & 3) != level)
			return PGM_TRANSLATION_SPECIFICATION;
		*protected |= (entry & PROTECTED) && (enhanced || level == 0);
	}
	if (enhanced && (entry & LARGE)) {
		*absolute = (entry & ~0xfffffULL) + (addr & 0xfffff);
		return 0;
	}
	if (entry >= GUEST_SIZE)
		return PGM_ADDRESSING;
	entry = peek(model->guest, (entry & ~0x7ffULL) + 8 * (addr >> 12 & 0xff), 8);
	if (entry & PAGE_INVALID)
		return PGM_PAGE_TRANSLATION;
	if (entry & 0x800)
		return PGM_TRANSLATION_SPECIFICATION;
	*protected |= entry & PROTECTED;
	*absolute = (entry & ~0xfffULL) + (addr & 0xfff);
	return 0;
}

static u8 *key_at(struct model *model, u64 absolute)
{
	return &model->keys[(absolute - FRAME(0)) / ZA_PAGE_SIZE];
}

static struct answer predict(struct model *model, u64 addr, bool store)
{
	bool shared = !(model->asce & ASCE_PRIVATE), protected = false;
	u64 absolute = 0;
	int code;
	u8 key;

	if (store && shared && (model->cr0 & CR0_LOW_ADDRESS_PROTECTION) && addr < 8192 &&
	    addr % 4096 < 512)
		return fault(model, PGM_PROTECTION, addr, store, 0x80);
	code = walk(model, addr, &absolute, &protected);
	if (code)
		return fault(model, code, addr, store, 0);
	if (store && protected)
		return fault(model, PGM_PROTECTION, addr, store, 4);
	if (absolute >= GUEST_SIZE)
		return fault(model, PGM_ADDRESSING, addr, store, 0);
	key = *key_at(model, absolute);
	if (model->key && model->key != key >> 4 && (store || (key & ZA_KEY_FETCH)) &&
	    !(key >> 4 == 9 && (model->cr0 & CR0_STORAGE_OVERRIDE)) &&
	    !(!store && shared && addr < 2048 && (model->cr0 & CR0_FETCH_OVERRIDE)))
		return fault(model, PGM_PROTECTION, addr, store, 8);
	return (struct answer){ .absolute = absolute };
}

/* Now and then it leads outside storage, or to a table of another level: perhaps its own. */
static u64 any_table_entry(int level)
{
	u64 entry = level << 2 | (one_in(12) ? PROTECTED : 0);

	if (one_in(40))
		return entry | 3 | (one_in(2) ? GUEST_SIZE : 0xffffffffff000000);
	if (level == 0 && one_in(4))
		return entry | LARGE_FRAME | LARGE;
	if (level == 0)
		return entry | PAGE_TABLE(any_below(NR_PAGE_TABLES));
	entry |= one_in(10) ? any_bits() & 0xc3 : 3;
	return entry | TABLE(one_in(30) ? level : level - 1, any_below(TABLES_PER_LEVEL));
}

static u64 any_pte(void)
{
	if (one_in(30))
		return one_in(2) ? GUEST_SIZE : FRAME(0) | 0x800;
	return FRAME(any_below(NR_FRAMES)) | (one_in(5) ? PROTECTED : 0);
}

static void run_supervisor(struct model *model, u64 label, u64 r2, u64 r3, u64 r4)
{
	struct vmm_regs *regs = model->guest->regs;

	regs->psw_mask = PSW_64;
	regs->gprs[4] = r4;
	MUST(run_with(model->guest, label, r2, r3));
}

static void purge(struct model *model)
{
	if (one_in(3)) {
		run_supervisor(model, AT_ptlb, 0, 0, 0);
	} else if (one_in(2)) {
		run_supervisor(model, AT_cspg, 0, 0, SCRATCH | 1);
	} else {
		for (unsigned int n = 0; n < NR_SPACES; n++)
			run_supervisor(model, AT_idte, 0, 0x800, model->asces[n]);
	}
}

static void change_pte(struct model *model)
{
	u64 table = PAGE_TABLE(any_below(NR_PAGE_TABLES));
	unsigned int page = any_below(NR_FRAMES), count = 1;

	if (one_in(8)) {
		poke(model->guest, table + 8 * page, 8, PAGE_INVALID);
		purge(model);
	} else if (one_in(4)) {
		count += any_below(NR_FRAMES - page);
		run_supervisor(model, AT_ipte_range, table, page << 12, count - 1);
	} else {
		run_supervisor(model, AT_ipte, table, page << 12, 0);
	}
	for (u64 at = table + 8 * page; count--; at += 8) {
		MUST(!(peek(model->guest, at, 8) & PAGE_INVALID));
		if (!one_in(6))
			poke(model->guest, at, 8, any_pte());
	}
}

static void change_table_entry(struct model *model)
{
	int level = one_in(2) ? 0 : any_below(4);
	u64 table = TABLE(level, any_below(TABLES_PER_LEVEL)), index = ANY_OF(indexes);
	u64 at = table + 8 * index, old = peek(model->guest, at, 8);

	if (one_in(3)) {
		run_supervisor(model, AT_sturg, old | INVALID, at, 0);
		purge(model);
	} else {
		run_supervisor(model, AT_idte, table | level << 2, index << (20 + 11 * level), 0);
	}
	MUST(peek(model->guest, at, 8) != (old | INVALID));
	if (!one_in(10))
		poke(model->guest, at, 8, any_table_entry(level));
}

static unsigned int any_key(void)
{
	static const u8 keys[] = { 0, 3, 3, 3, 9 };

	return ANY_OF(keys);
}

/* A reference bit may be set by an access that failed, but never be missing. */
static void change_key(struct __test_metadata *_metadata, struct model *model)
{
	unsigned int frame = any_below(NR_FRAMES);
	u8 *key = &model->keys[frame];

	run_supervisor(model, AT_iske, 0, FRAME(frame), 0);
	ASSERT_EQ(*key | (model->guest->regs->gprs[2] & ZA_KEY_REFERENCE),
		  model->guest->regs->gprs[2]);
	if (one_in(3)) {
		run_supervisor(model, AT_rrbe, 0, FRAME(frame), 0);
		*key &= ~ZA_KEY_REFERENCE;
	} else {
		*key = any_key() << 4 | (any_bits() & (ZA_KEY_FETCH | RECORDING));
		run_supervisor(model, AT_sske, *key, FRAME(frame), 0);
	}
}

static u64 any_address(const struct model *model)
{
	static const u64 offsets[] = { 0, 0x1f8, 0x200, 0x7f8, 0x800, 0xff8, 0xffc };
	int top = (model->asce >> 2 & 3) + one_in(20);
	u64 addr = any_below(NR_FRAMES - 1) << 12 | ANY_OF(offsets);

	if (one_in(2))
		return ANY_OF(model->recent);
	for (int level = 0; level <= top && level < 4; level++)
		addr |= (u64)ANY_OF(indexes) << (20 + 11 * level);
	return addr;
}

/*
 * With code elsewhere, operands are in the secondary space or one of an access list. The space
 * with only a segment table also maps the code, at CODE_ALIAS, and so can be the primary or home.
 */
static void change_mode(struct model *model)
{
	unsigned int n = one_in(3) ? 0 : any_below(NR_SPACES);

	model->asce = model->asces[n];
	model->key = any_key();
	model->space = one_in(4) ? ZA_SPACE_ACCESS_REGISTER : ZA_SPACE_SECONDARY;
	if (n == 0 && !one_in(4))
		model->space = one_in(2) ? ZA_SPACE_PRIMARY : ZA_SPACE_HOME;
	model->guest->regs->crs[CR_PRIMARY] =
		model->space == ZA_SPACE_PRIMARY ? model->asce : CODE_SEGMENTS;
	model->guest->regs->crs[CR_HOME] = model->asce;
	model->guest->regs->crs[CR_SECONDARY] =
		model->space == ZA_SPACE_SECONDARY ? model->asce : CODE_SEGMENTS;
	model->guest->regs->acrs[3] = 2 + n;
	if (one_in(4))
		model->cr0 = CR0_SECONDARY_SPACE | CR0_ENHANCED_DAT |
			     (any_bits() & (CR0_LOW_ADDRESS_PROTECTION | CR0_FETCH_OVERRIDE |
					    CR0_STORAGE_OVERRIDE));
}

static u64 byte_address(const struct answer pieces[2], u64 addr, unsigned int i)
{
	return (addr + i) / 4096 == addr / 4096 ? pieces[0].absolute + i :
						  pieces[1].absolute + (addr + i) % 4096;
}

static void make_access(struct __test_metadata *_metadata, struct model *model)
{
	struct guest *guest = model->guest;
	u64 addr = any_address(model), value = any_bits(), found = 0;
	bool store = one_in(2);
	struct answer pieces[2] = { predict(model, addr, store), { 0 } }, *failed = &pieces[0];

	if (!pieces[0].code && addr % 4096 > 4096 - 8)
		*(failed = &pieces[1]) = predict(model, (addr | 4095) + 1, store);
	guest->regs->crs[0] = model->cr0;
	guest->regs->psw_mask = PSW_64 | PSW_DAT | (u64)model->key << PSW_KEY_SHIFT |
				(u64)model->space << PSW_SPACE_SHIFT;
	ASSERT_EQ(failed->code,
		  run_with(guest, CODE_ALIAS + (store ? AT_store : AT_load), value, addr));
	model->outcomes[failed->code]++;
	if (failed->code) {
		if (failed->code != PGM_ADDRESSING && failed->code != PGM_TRANSLATION_SPECIFICATION)
			ASSERT_EQ(failed->teid, peek(guest, LOW_TEID, 8));
		return;
	}
	for (unsigned int i = 0; i < 8; i++) {
		u64 absolute = byte_address(pieces, addr, i);

		found = found << 8 | guest->storage[absolute];
		*key_at(model, absolute) |= store ? RECORDING : ZA_KEY_REFERENCE;
	}
	ASSERT_EQ(found, guest->regs->gprs[2]);
	ANY_OF(model->recent) = addr;
}

static void build_tables(struct model *model)
{
	struct guest *guest = model->guest;

	for (int level = 0; level < 4; level++) {
		for (u64 at = TABLE(level, 0); at < TABLE(level + 1, 0); at += 8)
			poke(guest, at, 8, any_table_entry(level));
		model->asces[level] = TABLE(level, 0) | level << 2 | (level == 2 ? 0 : 3) |
				      (level == 1 ? ASCE_PRIVATE : 0);
		poke(guest, ACCESS_LIST + 16 * (2 + level) + 8, 4, ASTE(level));
		poke(guest, ASTE(level) + 8, 8, model->asces[level]);
	}
	for (u64 at = PAGE_TABLE(0); at < PAGE_TABLE(NR_PAGE_TABLES); at += 8)
		poke(guest, at, 8, any_pte());
	for (u64 at = FRAME(0); at < FRAME(NR_FRAMES); at += 8)
		poke(guest, at, 8, any_bits());

	poke(guest, CODE_SEGMENTS + 8 * (CODE_ALIAS >> 20), 8, CODE_PAGES);
	poke(guest, TABLE(0, 0) + 8 * (CODE_ALIAS >> 20), 8, CODE_PAGES);
	for (u64 page = 0; page < 256; page++)
		poke(guest, CODE_PAGES + 8 * page, 8, page << 12);
	poke(guest, DUCT + 16, 4, ACCESS_LIST);
	guest->regs->crs[2] = DUCT;
}

TEST_F_TIMEOUT(cpu, agrees_with_a_plain_walk, 300)
{
	static const int codes[] = { PGM_PROTECTION,
				     PGM_ADDRESSING,
				     PGM_SEGMENT_TRANSLATION,
				     PGM_PAGE_TRANSLATION,
				     PGM_TRANSLATION_SPECIFICATION,
				     PGM_ASCE_TYPE,
				     PGM_REGION_THIRD_TRANSLATION };
	struct model model = { .guest = &self->guest, .cr0 = CR0_ENHANCED_DAT };

	build_tables(&model);
	change_mode(&model);
	for (unsigned int step = 0; step < STEPS; step++) {
		unsigned int choice = any_below(40);

		if (choice < 3)
			change_mode(&model);
		else if (choice < 7)
			change_pte(&model);
		else if (choice < 9)
			change_table_entry(&model);
		else if (choice < 12)
			change_key(_metadata, &model);
		else
			make_access(_metadata, &model);
	}
	EXPECT_GT(model.outcomes[0], STEPS / 10U);
	for (unsigned int i = 0; i < ARRAY_SIZE(codes); i++)
		EXPECT_GT(model.outcomes[codes[i]], 0U);
}

TEST_HARNESS_MAIN
