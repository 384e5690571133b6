// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The entries of a VM's windows, and the reverse maps by which invalidations find them. */
#include <linux/hash.h>
#include <linux/pid.h>
#include <linux/slab.h>

#include "shadow.h"
#include "trace.h"

#define MIN_HASH_BITS 10
#define MAX_HASH_BITS 21
#define PTE_SIZE 8

/* A VM has at most this many entries, and two for each frame. */
#define BASE_ENTRIES 16384

struct chunk {
	struct list_head link;
	struct za_entry entries[(PAGE_SIZE - sizeof(struct list_head)) / sizeof(struct za_entry)];
};

static struct hlist_head *page_bucket(struct za_window *window, u32 page)
{
	struct za_shadow *shadow = window->shadow;

	return &shadow->by_page[hash_64((u64)window->number << 32 | page, shadow->hash_bits)];
}

/* Neighbours are in neighbouring buckets, so no range takes more than one pass over a table. */
static struct hlist_head *bucket(struct za_shadow *shadow, struct hlist_head *table, u64 index)
{
	return &table[index & (BIT(shadow->hash_bits) - 1)];
}

static u64 buckets_to_visit(const struct za_shadow *shadow, u64 count)
{
	return shadow->nr_mapped ? min_t(u64, count, BIT(shadow->hash_bits)) : 0;
}

static bool is_mapped(const struct za_entry *entry)
{
	return !hlist_unhashed(&entry->by_frame);
}

static struct za_entry *find(struct za_window *window, u32 page)
{
	struct za_entry *entry;

	hlist_for_each_entry(entry, page_bucket(window, page), by_page)
		if (entry->page == page && entry->window == window->number)
			return entry;
	return NULL;
}

bool za_is_mapped(struct za_window *window, u32 page)
{
	struct za_entry *entry = find(window, page);

	return entry && is_mapped(entry);
}

static u64 logical_address(const struct za_window *window, const struct za_entry *entry)
{
	return window->origin + ((u64)entry->page << PAGE_SHIFT);
}

static void unlink_entry(struct za_window *window, struct za_entry *entry)
{
	hlist_del_init(&entry->by_frame);
	hlist_del_init(&entry->by_pte);
	list_move(&entry->link, &window->dropped);
	window->nr_mapped--;
	window->shadow->nr_mapped--;
}

/* The caller removes the PTE. */
static void drop_entry(struct za_window *window, struct za_entry *entry)
{
	trace_zassist_drop(window->number, logical_address(window, entry), entry->frame,
			   entry->writable);
	window->shadow->counters[ZA_DROPS]++;
	unlink_entry(window, entry);
}

static void zap_stale(struct za_window *window)
{
	za_zap(window, window->first_stale, window->nr_stale);
	window->nr_stale = 0;
	list_del(&window->stale);
}

/* Adjacent pages share one TLB flush. */
static void drop_soon(struct za_shadow *shadow, struct za_entry *entry)
{
	struct za_window *window = shadow->windows[entry->window];

	if (window->nr_stale && entry->page != window->first_stale + window->nr_stale)
		zap_stale(window);
	if (!window->nr_stale++) {
		window->first_stale = entry->page;
		list_add(&window->stale, &shadow->stale);
	}
	drop_entry(window, entry);
}

static void finish_drops(struct za_shadow *shadow)
{
	while (!list_empty(&shadow->stale))
		zap_stale(list_first_entry(&shadow->stale, struct za_window, stale));
}

static void let_others_run(u64 step)
{
	if (step % 1024 == 1023)
		cond_resched();
}

void za_drop_frames(struct za_shadow *shadow, u64 first, u64 count, bool only_writable)
{
	struct hlist_node *next;
	struct za_entry *entry;

	for (u64 i = 0; i < buckets_to_visit(shadow, count); i++) {
		struct hlist_head *head = bucket(shadow, shadow->by_frame, first + i);

		hlist_for_each_entry_safe(entry, next, head, by_frame)
			if (entry->frame - first < count && (entry->writable || !only_writable))
				drop_soon(shadow, entry);
		let_others_run(i);
	}
	finish_drops(shadow);
}

static void drop_ptes(struct za_shadow *shadow, u64 first, u64 count)
{
	struct hlist_node *next;
	struct za_entry *entry;

	for (u64 i = 0; i < buckets_to_visit(shadow, count); i++) {
		struct hlist_head *head = bucket(shadow, shadow->by_pte, first + i);

		hlist_for_each_entry_safe(entry, next, head, by_pte)
			if (entry->pte / PTE_SIZE - first < count)
				drop_soon(shadow, entry);
		let_others_run(i);
	}
	finish_drops(shadow);
}

void za_drop_window(struct za_window *window)
{
	struct za_entry *entry, *next;
	u32 first = U32_MAX, last = 0;

	if (!window->nr_mapped)
		return;
	list_for_each_entry_safe(entry, next, &window->mapped, link) {
		first = min(first, entry->page);
		last = max(last, entry->page);
		drop_entry(window, entry);
		let_others_run(window->nr_mapped);
	}
	za_zap(window, first, last - first + 1);
}

/* Only a window that has a vma can have entries. */
static void drop_windows(struct za_shadow *shadow, const u64 *asce)
{
	struct za_window *window;

	list_for_each_entry(window, &shadow->process->attached, attached) {
		const struct za_regs *regs = &window->regs;

		if (window->shadow != shadow)
			continue;
		if (!asce || (regs->psw_mask & PSW_DAT && !((regs->crs[1] ^ *asce) & ASCE_ORIGIN)))
			za_drop_window(window);
	}
}

void za_drop_all(struct za_shadow *shadow)
{
	shadow->counters[ZA_PURGES]++;
	drop_windows(shadow, NULL);
}

static void forget_dropped(struct za_window *window)
{
	struct za_entry *entry;

	list_for_each_entry(entry, &window->dropped, link) {
		hlist_del(&entry->by_page);
		let_others_run(window->shadow->nr_free++);
	}
	list_splice_init(&window->dropped, &window->shadow->free);
}

void za_clear_window(struct za_window *window)
{
	za_drop_window(window);
	forget_dropped(window);
}

static void drop_bytes(struct za_shadow *shadow, u64 addr, u64 len, bool only_writable)
{
	u64 size = shadow->storage.size;

	if (addr < size && len)
		za_drop_frames(shadow, addr >> PAGE_SHIFT,
			       PFN_UP(offset_in_page(addr) + min(len, size - addr)), only_writable);
}

void za_shadow_notice(struct za_shadow *shadow, enum za_notice_kind kind, u64 addr, u64 len)
{
	trace_zassist_notice(kind, addr, len);
	za_shadow_lock(shadow);
	if (kind == ZA_NOTICE_STORE)
		drop_bytes(shadow, addr, len, true);
	else if (kind == ZA_NOTICE_TLB || READ_ONCE(shadow->purge))
		za_drop_all(shadow);
	else if (kind == ZA_NOTICE_PTE)
		drop_ptes(shadow, addr / PTE_SIZE, len);
	else if (kind == ZA_NOTICE_SPACE)
		drop_windows(shadow, &addr);
	else
		drop_bytes(shadow, addr, len, false);
	za_shadow_unlock(shadow);
}

void za_set_prefix(struct za_shadow *shadow, unsigned int cpu, u32 prefix)
{
	if (likely(shadow->prefixes[cpu] == prefix))
		return;
	za_shadow_lock(shadow);
	shadow->prefixes[cpu] = prefix;
	shadow->nr_cpus = max(shadow->nr_cpus, cpu + 1);
	drop_bytes(shadow, prefix, 2 * PAGE_SIZE, false);
	za_shadow_unlock(shadow);
}

static struct za_entry *new_entry(struct za_window *window, u32 page)
{
	struct za_shadow *shadow = window->shadow;
	struct za_entry *entry = list_first_entry(&shadow->free, struct za_entry, link);

	shadow->nr_free--;
	entry->page = page;
	entry->window = window->number;
	hlist_add_head(&entry->by_page, page_bucket(window, page));
	return entry;
}

void za_add_entry(struct za_window *window, u32 page, const struct za_translation *to,
		  bool writable)
{
	struct za_shadow *shadow = window->shadow;
	struct za_entry *entry = find(window, page);
	u32 frame = to->absolute >> PAGE_SHIFT;

	if (!entry) {
		entry = new_entry(window, page);
		shadow->counters[ZA_FILLS]++;
	} else if (!is_mapped(entry)) {
		shadow->counters[ZA_FILLS]++;
		shadow->counters[ZA_REFILLS]++;
	} else {
		/* A PTE may gain permission in place; any other change needs a TLB flush. */
		if (entry->frame != frame || entry->writable > writable)
			za_zap(window, page, 1);
		shadow->counters[ZA_UPGRADES] += writable > entry->writable;
		unlink_entry(window, entry);
	}

	entry->frame = frame;
	entry->pte = to->pte;
	entry->writable = writable;
	hlist_add_head(&entry->by_frame, bucket(shadow, shadow->by_frame, frame));
	if (to->pte != ZA_NO_PTE)
		hlist_add_head(&entry->by_pte, bucket(shadow, shadow->by_pte, to->pte / PTE_SIZE));
	list_move(&entry->link, &window->mapped);
	window->nr_mapped++;
	shadow->nr_mapped++;
	trace_zassist_fill(window->number, logical_address(window, entry), frame, writable);
}

/* Frees a good share at once, so that the next eviction is far off. */
static void evict(struct za_shadow *shadow)
{
	struct za_window *largest = NULL;

	for (unsigned int i = 0; i < ZA_MAX_WINDOWS; i++) {
		struct za_window *window = shadow->windows[i];

		if (!window)
			continue;
		forget_dropped(window);
		if (!largest || window->nr_mapped > largest->nr_mapped)
			largest = window;
	}
	if (largest && shadow->nr_free < shadow->nr_entries / 8) {
		za_clear_window(largest);
		shadow->counters[ZA_EVICTIONS]++;
	}
}

int za_reserve_entries(struct za_shadow *shadow)
{
	struct chunk *chunk = NULL;

	if (likely(READ_ONCE(shadow->nr_free) >= ZA_MAX_CLUSTER))
		return 0;
	if (READ_ONCE(shadow->nr_entries) < BASE_ENTRIES + 2 * za_nr_frames(shadow)) {
		chunk = kzalloc(sizeof(*chunk), GFP_KERNEL_ACCOUNT | __GFP_NOWARN);
		if (!chunk)
			return -ENOMEM;
	}

	za_shadow_lock(shadow);
	if (chunk) {
		list_add(&chunk->link, &shadow->chunks);
		for (unsigned int i = 0; i < ARRAY_SIZE(chunk->entries); i++)
			list_add(&chunk->entries[i].link, &shadow->free);
		shadow->nr_free += ARRAY_SIZE(chunk->entries);
		shadow->nr_entries += ARRAY_SIZE(chunk->entries);
	} else if (shadow->nr_free < ZA_MAX_CLUSTER) {
		evict(shadow);
	}
	za_shadow_unlock(shadow);
	return 0;
}

static void free_shadow(struct za_shadow *shadow)
{
	struct chunk *chunk, *next;

	list_for_each_entry_safe(chunk, next, &shadow->chunks, link) {
		kfree(chunk);
		cond_resched();
	}
	for (unsigned int i = 0; i < ZA_MAX_WINDOWS; i++)
		kfree(shadow->windows[i]);
	for (unsigned int i = 0; i < ZA_MAX_CPUS; i++)
		put_pid(shadow->threads[i].pid);
	if (!IS_ERR(shadow->process))
		za_process_put(shadow->process);
	za_host_free(shadow->by_page);
	za_host_free(shadow);
}

static int create_tables(struct za_shadow *shadow)
{
	unsigned int bits = order_base_2(za_nr_frames(shadow) / 2);

	shadow->hash_bits = clamp_t(unsigned int, bits, MIN_HASH_BITS, MAX_HASH_BITS);
	shadow->by_page = za_host_alloc(3 * sizeof(struct hlist_head) << shadow->hash_bits);
	if (!shadow->by_page)
		return -ENOMEM;
	shadow->by_frame = shadow->by_page + BIT(shadow->hash_bits);
	shadow->by_pte = shadow->by_frame + BIT(shadow->hash_bits);
	return 0;
}

struct za_shadow *za_shadow_create(u8 __user *base, u64 size)
{
	struct za_shadow *shadow = za_host_alloc(sizeof(*shadow));
	int rc;

	BUILD_BUG_ON(ZA_MAX_WINDOWS - 1 > U8_MAX);
	BUILD_BUG_ON(ZA_MAX_WINDOW_SIZE >> PAGE_SHIFT > U32_MAX);
	BUILD_BUG_ON(ZA_MAX_STORAGE >> PAGE_SHIFT > U32_MAX);
	if (!shadow)
		return ERR_PTR(-ENOMEM);
	shadow->storage.base = base;
	shadow->storage.size = size;
	INIT_LIST_HEAD(&shadow->chunks);
	INIT_LIST_HEAD(&shadow->free);
	INIT_LIST_HEAD(&shadow->stale);

	shadow->process = za_process_get();
	rc = PTR_ERR_OR_ZERO(shadow->process);
	if (!rc)
		rc = create_tables(shadow);
	if (!rc)
		rc = za_follow_storage(shadow);
	if (rc) {
		free_shadow(shadow);
		return ERR_PTR(rc);
	}
	return shadow;
}

/* Every mapping of a window holds the VM, so none is left and no window has an entry. */
void za_shadow_destroy(struct za_shadow *shadow)
{
	WARN_ON(shadow->nr_mapped);
	za_leave_storage(shadow);
	free_shadow(shadow);
}
