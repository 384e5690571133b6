// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Keeps a window's vma fit for use without the mmap lock, which reclaim cannot take.
 *
 * The host announces munmap(), mremap() and exit to MMU notifiers before it frees page tables or
 * the vma. The window is then emptied and lets go of the vma, under the lock that every other user
 * of the pointer holds. A window cannot be split or merged, so a vma has no other way to end.
 */
#include <linux/slab.h>

#include "shadow.h"

static struct za_process *to_process(struct mmu_notifier *notifier)
{
	return container_of(notifier, struct za_process, notifier);
}

/*
 * zap_vma_ptes() is the one way for a module to flush other processors' TLBs, and it calls the
 * notifiers, perhaps from within one of them. Lockdep models all notifiers as one lock and would
 * report that. Ours take no lock for such a call: see za_process.zapper.
 */
void za_zap(struct za_window *window, u32 page, u64 count)
{
	struct za_process *process = window->shadow->process;
	struct vm_area_struct *vma = window->vma;

	lockdep_assert_held(&process->lock);
	WRITE_ONCE(process->zapper, current);
	lockdep_off();
	zap_vma_ptes(vma, vma->vm_start + ((u64)page << PAGE_SHIFT), count << PAGE_SHIFT);
	lockdep_on();
	WRITE_ONCE(process->zapper, NULL);
}

static void detach(struct za_window *window)
{
	za_drop_window(window);
	list_del(&window->attached);
	WRITE_ONCE(window->vma, NULL);
	WRITE_ONCE(window->nr_tables, 0);
}

/* If a window is mapped twice, its PTEs are in the mapping that faulted last. */
void za_attach_window(struct za_window *window, struct vm_area_struct *vma)
{
	if (window->vma == vma)
		return;
	if (window->vma)
		detach(window);
	WRITE_ONCE(window->vma, vma);
	list_add(&window->attached, &window->shadow->process->attached);
}

static void detach_range(struct za_process *process, unsigned long start, unsigned long end)
{
	struct za_window *window, *next;

	mutex_lock(&process->lock);
	list_for_each_entry_safe(window, next, &process->attached, attached)
		if (window->vma->vm_start < end && start < window->vma->vm_end)
			detach(window);
	mutex_unlock(&process->lock);
}

static int range_start(struct mmu_notifier *notifier, const struct mmu_notifier_range *range)
{
	/* The caller that cannot block is the OOM reaper, which passes over windows. */
	if (range->event == MMU_NOTIFY_UNMAP && mmu_notifier_range_blockable(range))
		detach_range(to_process(notifier), range->start, range->end);
	return 0;
}

static void release(struct mmu_notifier *notifier, struct mm_struct *mm)
{
	detach_range(to_process(notifier), 0, ULONG_MAX);
}

static struct mmu_notifier *alloc_process(struct mm_struct *mm)
{
	struct za_process *process = kzalloc(sizeof(*process), GFP_KERNEL_ACCOUNT);

	if (!process)
		return ERR_PTR(-ENOMEM);
	mutex_init(&process->lock);
	INIT_LIST_HEAD(&process->attached);
	return &process->notifier;
}

static void free_process(struct mmu_notifier *notifier)
{
	kfree(to_process(notifier));
}

static const struct mmu_notifier_ops process_ops = {
	.invalidate_range_start = range_start,
	.release = release,
	.alloc_notifier = alloc_process,
	.free_notifier = free_process,
};

struct za_process *za_process_get(void)
{
	struct mmu_notifier *notifier = mmu_notifier_get(&process_ops, current->mm);

	if (IS_ERR(notifier))
		return ERR_CAST(notifier);
	/* A mapping keeps a VM without a descriptor, so RLIMIT_NOFILE is no limit on them. */
	if (atomic_add_unless(&to_process(notifier)->nr_vms, 1, ZA_MAX_VMS))
		return to_process(notifier);
	mmu_notifier_put(notifier);
	return ERR_PTR(-ENOSPC);
}

void za_process_put(struct za_process *process)
{
	atomic_dec(&process->nr_vms);
	mmu_notifier_put(&process->notifier);
}
