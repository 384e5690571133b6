// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Random table changes, invalidations, key changes, host paging and accesses. Every access must
 * end as a plain walk of the tables says, and leave the keys and the dirty log as the model has
 * them. The walk here shares no code with the core's.
 */
#include <kselftest_harness.h>

#include "guest.h"

#define STEPS 12000
#define NR_SPACES 3
#define NR_WINDOWS 4
#define NR_SEGMENTS 3
#define NR_PAGE_TABLES 5
#define PAGES_USED 8 /* of each segment */
#define FRAMES_USED 16

static const u64 segments[NR_SEGMENTS] = { 0, 0x80100000, 0x3fffff00000 };

struct model {
	struct guest guest;
	u64 seed;
	u64 spaces[NR_SPACES];
	u64 page_tables[NR_PAGE_TABLES]; /* which any segments may share */
	struct za_binding bindings[NR_WINDOWS];
	u8 *bases[NR_WINDOWS];
	u8 keys[FRAMES_USED];
	u32 flags;
	u32 prefix;
	u64 dirty;
	unsigned int outcomes[ZA_MISS_UNBOUND + 1];
};

static u64 below(struct model *model, u64 limit)
{
	return next_random(&model->seed) % limit;
}

static u64 random_pte(struct model *model)
{
	switch (below(model, 16)) {
	case 0:
		return PAGE_INVALID;
	case 1:
		return below(model, 2) ? STORAGE_SIZE : PAGE;
	case 2:
	case 3:
		return FRAME(below(model, FRAMES_USED)) | ENTRY_PROTECTED;
	default:
		return FRAME(below(model, FRAMES_USED));
	}
}

static u64 random_segment(struct model *model)
{
	u64 protection = below(model, 8) ? 0 : ENTRY_PROTECTED;

	switch (below(model, 12)) {
	case 0:
		return ENTRY_INVALID;
	case 1:
	case 2:
		return DATA | ENTRY_LARGE | protection;
	default:
		return model->page_tables[below(model, NR_PAGE_TABLES)] | protection;
	}
}

static void rebind(struct model *model, unsigned int window)
{
	model->bindings[window] = (struct za_binding){
		.window = window,
		.cluster = below(model, 2) * 8,
		.psw_mask = (below(model, 8) ? PSW_DAT : 0) | below(model, 3) << PSW_KEY_SHIFT,
		.asce = model->spaces[below(model, NR_SPACES)],
		.cr0 = CR0_ENHANCED_DAT | below(model, 2) * CR0_LOW_ADDRESS_PROTECTION,
	};
	bind_window(&model->guest, model->bindings[window]);
}

/* Returns false for a translation exception. */
static bool plain_walk(const struct guest *guest, u64 asce, u64 address, u64 *real, bool *read_only)
{
	u64 region = get64(guest, (asce & -PAGE) + (address >> 31) * 8);
	u64 segment = get64(guest, (region & -PAGE) + (address >> 20 & 0x7ff) * 8);
	u64 pte;

	if (segment & ENTRY_INVALID)
		return false;
	*read_only = segment & ENTRY_PROTECTED;
	if (segment & ENTRY_LARGE) {
		*real = (segment & -MIB) + address % MIB;
		return true;
	}
	pte = get64(guest, (segment & -0x800ULL) + (address >> 12 & 0xff) * 8);
	*read_only = *read_only || pte & ENTRY_PROTECTED;
	*real = (pte & -PAGE) + address % PAGE;
	return !(pte & PAGE_INVALID);
}

static int predict(const struct model *model, const struct za_binding *binding, u64 address,
		   bool is_store, u64 *real)
{
	bool low = is_store && binding->cr0 & CR0_LOW_ADDRESS_PROTECTION && address < 2 * PAGE;
	u8 psw_key = binding->psw_mask >> PSW_KEY_SHIFT & 0xf, key;
	bool read_only = false;

	*real = address;
	if (binding->psw_mask & PSW_DAT &&
	    !plain_walk(&model->guest, binding->asce, address, real, &read_only))
		return ZA_MISS_EXCEPTION;
	if (*real >= STORAGE_SIZE || (is_store && read_only) || (low && address % PAGE < 512))
		return ZA_MISS_EXCEPTION;
	key = *real < DATA ? 0 : model->keys[(*real - DATA) / PAGE];
	if (psw_key && psw_key != key >> 4 && (is_store || key & ZA_KEY_FETCH))
		return ZA_MISS_EXCEPTION;
	if (low || *real < 2 * PAGE || (*real & -(2 * PAGE)) == model->prefix)
		return ZA_MISS_PARTIAL;
	return is_store && key & ZA_KEY_WATCHED ? ZA_MISS_WATCHED : 0;
}

static void access_storage(struct __test_metadata *_metadata, struct model *model)
{
	unsigned int window = below(model, NR_WINDOWS);
	const struct za_binding *binding = &model->bindings[window];
	u64 segment = binding->psw_mask & PSW_DAT ? segments[below(model, NR_SEGMENTS)] : DATA;
	u64 address = segment + below(model, PAGES_USED) * PAGE + below(model, 2) * 1024;
	u64 value = next_random(&model->seed), real, frame;
	u8 *at = model->bases[window] + address;
	bool is_store = below(model, 2);
	int expected = predict(model, binding, address, is_store, &real), outcome;

	/* The host may take a page away at any moment, but not time after time. */
	for (int tries = 0; tries < 3; tries++) {
		outcome = is_store ? store(&model->guest.cpu, at, value) :
				     load(&model->guest.cpu, at, &value);
		if (outcome != ZA_MISS_HOST)
			break;
	}
	ASSERT_EQ(expected, outcome)
	{
		TH_LOG("window %u, address %#llx, store %d", window, address, is_store);
	}
	model->outcomes[outcome]++;
	if (outcome)
		return;
	ASSERT_EQ(get64(&model->guest, real), value);
	frame = (real - DATA) / PAGE;
	model->keys[frame] |= ZA_KEY_REFERENCE | (is_store ? ZA_KEY_CHANGE : 0);
	model->dirty |= (u64)is_store << frame;
}

static void change_page(struct model *model)
{
	u64 table = model->page_tables[below(model, NR_PAGE_TABLES)];
	u64 page = below(model, PAGES_USED);

	execute(&model->guest.cpu, IPTE, table, page * PAGE, 0);
	put64(&model->guest, table + page * 8, random_pte(model));
}

static void change_segment(struct model *model)
{
	u64 asce = model->spaces[below(model, NR_SPACES)];
	u64 address = segments[below(model, NR_SEGMENTS)];
	u64 entry = segment_entry(&model->guest, asce, address), fresh = random_segment(model);
	struct cpu *cpu = &model->guest.cpu;

	switch (below(model, 4)) {
	case 0:
		execute(cpu, IDTE, entry - (address >> 20 & 0x7ff) * 8, address, 0);
		put64(&model->guest, entry, fresh);
		break;
	case 1:
		cpu->state->regs.gprs[4] = get64(&model->guest, entry);
		cpu->state->regs.gprs[5] = fresh;
		execute(cpu, CSP, 0, entry + 4 + 1, 0);
		break;
	case 2:
		put64(&model->guest, entry, fresh);
		execute(cpu, PTLB, 0, 0, 0);
		break;
	default:
		put64(&model->guest, entry, fresh);
		execute(cpu, IDTE, 0, IDTE_BY_ASCE, asce);
	}
}

static void change_key(struct model *model)
{
	u64 frame = below(model, FRAMES_USED);
	u8 *key = &model->keys[frame];
	u8 fresh = below(model, 3) << 4 | below(model, 8) << 1;

	/* A real address in the prefix area would name another frame. */
	if ((FRAME(frame) & -(2 * PAGE)) == model->prefix)
		return;
	switch (below(model, 4)) {
	case 0:
		execute(&model->guest.cpu, RRBE, 0, FRAME(frame), 0);
		*key &= ~ZA_KEY_REFERENCE;
		break;
	case 1:
		*key = (*key & ~ZA_KEY_WATCHED) | (below(model, 3) ? 0 : ZA_KEY_WATCHED);
		model->guest.keys[FRAME(frame) / PAGE] = *key;
		if (*key & ZA_KEY_WATCHED)
			notify(&model->guest, ZA_NOTICE_STORE, FRAME(frame), PAGE);
		break;
	default:
		execute(&model->guest.cpu, SSKE, fresh, FRAME(frame), 0);
		*key = fresh | (*key & ZA_KEY_WATCHED);
	}
}

static void act_as_host(struct __test_metadata *_metadata, struct model *model)
{
	u8 *frame = model->guest.storage + FRAME(below(model, FRAMES_USED));
	u64 bitmap[NR_FRAMES / 64];
	struct kvm_dirty_log log = { .dirty_bitmap = bitmap };

	if (below(model, 2)) {
		ASSERT_EQ(0, call(model->guest.vm, KVM_GET_DIRTY_LOG, &log));
		ASSERT_EQ(model->dirty, bitmap[DATA / PAGE / 64]);
		model->dirty = 0;
	} else if (model->flags & ZA_MEM_RESIDENT || below(model, 2)) {
		ASSERT_EQ(0, madvise(frame, PAGE, MADV_PAGEOUT));
	} else {
		ASSERT_EQ(0, madvise(frame, PAGE,
				     model->guest.file < 0 ? MADV_DONTNEED : MADV_REMOVE));
	}
}

static void step(struct __test_metadata *_metadata, struct model *model)
{
	u64 choice = below(model, 400);

	if (choice < 20) {
		change_page(model);
	} else if (choice < 40) {
		change_key(model);
	} else if (choice < 44) {
		change_segment(model);
	} else if (choice < 52) {
		act_as_host(_metadata, model);
	} else if (choice < 54) {
		rebind(model, below(model, NR_WINDOWS));
	} else if (choice < 55) {
		model->prefix = below(model, 2) ? FRAME(2 * below(model, FRAMES_USED / 2)) : 0;
		set_prefix(&model->guest, &model->guest.cpu, model->prefix);
	} else {
		access_storage(_metadata, model);
	}
}

FIXTURE(model)
{
	struct model model;
};

FIXTURE_VARIANT(model)
{
	enum backing backing;
	u32 flags;
	enum za_invalidation invalidation;
};

FIXTURE_VARIANT_ADD(model, paged){ BACKING_MEMFD, 0, ZA_INVALIDATE_SELECTIVE };
FIXTURE_VARIANT_ADD(model, private){ BACKING_PRIVATE, 0, ZA_INVALIDATE_SELECTIVE };
FIXTURE_VARIANT_ADD(model, resident){ BACKING_OFFSET, ZA_MEM_RESIDENT, ZA_INVALIDATE_SELECTIVE };
FIXTURE_VARIANT_ADD(model, purging){ BACKING_MEMFD, 0, ZA_INVALIDATE_PURGE };

FIXTURE_SETUP(model)
{
	struct model *model = &self->model;
	struct guest *guest = &model->guest;
	u64 nursery;

	model->seed = first_seed(variant->backing * 2 + variant->invalidation);
	model->flags = variant->flags | KVM_MEM_LOG_DIRTY_PAGES;
	start_guest(guest, variant->backing, model->flags);
	ASSERT_EQ(0, call(guest->vm, ZA_SET_INVALIDATION, variant->invalidation));
	nursery = new_space(guest);
	for (u64 i = 0; i < NR_PAGE_TABLES; i++) {
		model->page_tables[i] = page_entry(guest, nursery, i * MIB);
		for (u64 page = 0; page < PAGES_USED; page++)
			put64(guest, model->page_tables[i] + page * 8, random_pte(model));
	}
	for (int i = 0; i < NR_SPACES; i++) {
		model->spaces[i] = new_space(guest);
		for (int j = 0; j < NR_SEGMENTS; j++)
			put64(guest, segment_entry(guest, model->spaces[i], segments[j]),
			      random_segment(model));
	}
	for (int i = 0; i < NR_WINDOWS; i++) {
		model->bases[i] = map_window(guest, i);
		rebind(model, i);
	}
}

FIXTURE_TEARDOWN(model)
{
	close_guest(&self->model.guest);
}

TEST_F_TIMEOUT(model, agrees_with_a_plain_walk, 300)
{
	struct model *model = &self->model;

	for (int i = 0; i < STEPS; i++) {
		step(_metadata, model);
		ASSERT_EQ(0, memcmp(model->keys, model->guest.keys + DATA / PAGE, FRAMES_USED))
		{
			TH_LOG("the keys differ after step %d", i);
		}
	}
	for (int outcome = 0; outcome <= ZA_MISS_PARTIAL; outcome++) {
		EXPECT_LT(20, model->outcomes[outcome])
		{
			TH_LOG("outcome %d is rare", outcome);
		}
	}
	/* Many accesses must have found an entry, or nothing could have been stale. */
	EXPECT_GT(STEPS * 85 / 100, model->guest.cpu.state->window_faults);
}

TEST_HARNESS_MAIN
