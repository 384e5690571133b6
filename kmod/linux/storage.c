// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The host pages behind guest storage: resident or paged, and which of them were stored to. */
#include <linux/pagemap.h>
#include <linux/sched/signal.h>

#include "shadow.h"

#define PIN_BATCH 1024
#define LOG_BATCH_WORDS 64

static u8 __user *frame_address(const struct za_shadow *shadow, u64 frame)
{
	return za_byte_at(&shadow->storage, frame << PAGE_SHIFT);
}

static bool host_invalidates(struct mmu_interval_notifier *notifier,
			     const struct mmu_notifier_range *range, unsigned long sequence)
{
	struct za_shadow *shadow = container_of(notifier, struct za_shadow, notifier);
	u64 base = (unsigned long)shadow->storage.base;
	u64 start = max_t(u64, range->start, base) - base;
	u64 end = min_t(u64, range->end - base, shadow->storage.size);
	u64 drops;

	/* A window that was mapped over the storage: no entry comes from there. */
	if (READ_ONCE(shadow->process->zapper) == current)
		return true;
	/* The OOM reaper cannot wait, and leaves the storage to the process's exit. */
	if (!mmu_notifier_range_blockable(range))
		return false;

	za_shadow_lock(shadow);
	mmu_interval_set_seq(notifier, sequence);
	drops = shadow->counters[ZA_DROPS];
	if (!shadow->pinned)
		za_drop_frames(shadow, PFN_DOWN(start), PFN_UP(end) - PFN_DOWN(start), false);
	shadow->counters[ZA_HOST_DROPS] += shadow->counters[ZA_DROPS] - drops;
	za_shadow_unlock(shadow);
	return true;
}

static const struct mmu_interval_notifier_ops storage_ops = {
	.invalidate = host_invalidates,
};

int za_follow_storage(struct za_shadow *shadow)
{
	return mmu_interval_notifier_insert(&shadow->notifier, current->mm,
					    (unsigned long)shadow->storage.base,
					    shadow->storage.size, &storage_ops);
}

/*
 * A store that changes nothing. It leaves the storage's own PTE dirty, and the host cannot clean
 * that without a notifier; so it knows of every store that a window makes in between.
 */
static int touch(u8 __user *at)
{
	u64 zero = 0;

	return za_host_cmpxchg(at, &zero, 0, sizeof(u32));
}

/*
 * NULL for what is not ordinary memory, and so for a window and for the shared zero page. The
 * caller gets no reference: the notifier says when the page goes.
 */
static struct page *present_page(u8 __user *at, bool writable)
{
	struct page *page;

	if (get_user_pages_fast_only((unsigned long)at, 1, writable ? FOLL_WRITE : 0, &page) != 1)
		return NULL;
	put_page(page);
	return page;
}

/* A kernel that checks its page tables takes a second PTE for an anonymous page as corruption. */
static bool may_alias(struct page *page)
{
#ifdef CONFIG_PAGE_TABLE_CHECK
	return static_branch_likely(&page_table_check_disabled) || !PageAnon(page);
#else
	return true;
#endif
}

int za_frame_pfn(struct za_shadow *shadow, u32 frame, bool writable, unsigned long *pfn)
{
	u8 __user *at = frame_address(shadow, frame);
	struct page *page = shadow->pinned ? shadow->pinned[frame] : present_page(at, writable);

	if (!page || !may_alias(page))
		return -EFAULT;
	*pfn = page_to_pfn(page);
	return writable && !shadow->pinned ? touch(at) : 0;
}

void za_page_in(struct za_shadow *shadow, u32 frame, bool store)
{
	u8 __user *at = frame_address(shadow, frame);

	if (store || (!fault_in_readable((char __user *)at, 1) && !present_page(at, false)))
		touch(at);
}

static void unpin(struct za_shadow *shadow, struct page **pages, u64 count)
{
	for (u64 done = 0; done < count; done += PIN_BATCH) {
		unpin_user_pages_dirty_lock(pages + done, min_t(u64, count - done, PIN_BATCH),
					    true);
		cond_resched();
	}
	za_host_free(pages);
	account_locked_vm(shadow->notifier.mm, za_nr_frames(shadow), false);
}

static struct page **pin(struct za_shadow *shadow)
{
	u64 count = za_nr_frames(shadow), done = 0;
	int rc = account_locked_vm(current->mm, count, true);
	struct page **pages;

	if (rc)
		return ERR_PTR(rc);
	pages = za_host_alloc(count * sizeof(*pages));
	rc = -ENOMEM;
	while (pages && done < count) {
		rc = pin_user_pages_fast((unsigned long)frame_address(shadow, done),
					 min_t(u64, count - done, PIN_BATCH),
					 FOLL_WRITE | FOLL_LONGTERM, pages + done);
		if (rc <= 0)
			break;
		done += rc;
		rc = -EINTR;
		if (fatal_signal_pending(current))
			break;
		cond_resched();
	}
	if (done == count)
		return pages;
	unpin(shadow, pages, done);
	return ERR_PTR(rc ? rc : -EFAULT);
}

int za_set_storage_flags(struct za_shadow *shadow, u32 flags)
{
	size_t log_size = BITS_TO_LONGS(za_nr_frames(shadow)) * sizeof(long);
	bool logging = flags & KVM_MEM_LOG_DIRTY_PAGES;
	struct page **was = shadow->pinned, **pinned = NULL;

	if (logging && !shadow->dirty) {
		shadow->dirty = za_host_alloc(log_size);
		if (!shadow->dirty)
			return -ENOMEM;
	}
	if (flags & ZA_MEM_RESIDENT)
		pinned = was ? was : pin(shadow);
	if (IS_ERR(pinned))
		return PTR_ERR(pinned);

	za_shadow_lock(shadow);
	if (pinned != was)
		za_drop_frames(shadow, 0, za_nr_frames(shadow), false);
	shadow->pinned = pinned;
	if (logging && !shadow->logging) {
		memset(shadow->dirty, 0, log_size);
		za_drop_frames(shadow, 0, za_nr_frames(shadow), true);
	}
	/* Pairs with za_log_store(). */
	smp_store_release(&shadow->logging, logging);
	za_shadow_unlock(shadow);

	if (was && !pinned)
		unpin(shadow, was, za_nr_frames(shadow));
	return 0;
}

void za_leave_storage(struct za_shadow *shadow)
{
	if (shadow->pinned)
		unpin(shadow, shadow->pinned, za_nr_frames(shadow));
	mmu_interval_notifier_remove(&shadow->notifier);
	za_host_free(shadow->dirty);
}

/* Only a frame that is marked dirty has writable entries, so those go with the marks. */
static int take_log_words(struct za_shadow *shadow, u64 first, unsigned int count,
			  unsigned long __user *to)
{
	unsigned long words[LOG_BATCH_WORDS], any = 0;

	za_shadow_lock(shadow);
	for (unsigned int i = 0; i < count; i++) {
		words[i] = xchg(&shadow->dirty[first + i], 0);
		any |= words[i];
	}
	if (any)
		za_drop_frames(shadow, first * BITS_PER_LONG, count * BITS_PER_LONG, true);
	za_shadow_unlock(shadow);

	if (!copy_to_user(to + first, words, count * sizeof(long)))
		return 0;
	for (unsigned int i = 0; i < count; i++)
		atomic_long_or(words[i], (atomic_long_t *)&shadow->dirty[first + i]);
	return -EFAULT;
}

int za_get_dirty_log(struct za_shadow *shadow, void __user *bitmap)
{
	u64 count = BITS_TO_LONGS(za_nr_frames(shadow));
	int rc = 0;

	/* Pairs with the release in za_set_storage_flags(). */
	if (!smp_load_acquire(&shadow->logging))
		return -ENOENT;
	for (u64 done = 0; !rc && done < count; done += LOG_BATCH_WORDS) {
		rc = take_log_words(shadow, done, min_t(u64, count - done, LOG_BATCH_WORDS),
				    bitmap);
		cond_resched();
	}
	return rc;
}
