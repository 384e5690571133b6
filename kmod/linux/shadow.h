/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Shadow tables in the host's MMU.
 *
 * A window's host page table is a TLB of one guest address space. Every present PTE has a
 * struct za_entry, found by its address, by its frame and by the guest PTE that it came from, so
 * an invalidation visits only the entries concerned. The PTEs hold no page references: the pages
 * are pinned, or an MMU notifier drops the entries before the host takes a page away.
 *
 * One mutex for each process orders all of it. A fill holds it from the walk of the guest's tables
 * until the PTE is set, and an invalidation takes it after the table entry or the key has changed;
 * so either the fill sees the change, or the invalidation sees the entry. Reclaim takes it too,
 * through the notifiers, so its holder neither allocates memory nor takes a page fault.
 *
 *	process.c	the mutex, removing PTEs, and windows that leave the address space
 *	shadow.c	the entries and their invalidation
 *	storage.c	from a frame to a host page: pinning, host paging, the dirty log
 *	window.c	mapping, binding and the fault handler
 */
#ifndef ZA_LINUX_SHADOW_H
#define ZA_LINUX_SHADOW_H

#include <linux/list.h>
#include <linux/mmu_notifier.h>

#include "core/cpu.h"

enum za_shadow_counter {
	ZA_FAULTS,
	ZA_FILLS,
	ZA_CLUSTER_FILLS, /* the fills that no access asked for */
	ZA_REFILLS, /* the fills of an address that the same binding had shown before */
	ZA_UPGRADES, /* from read-only to writable */
	ZA_DROPS,
	ZA_HOST_DROPS, /* the drops that host paging caused */
	ZA_PURGES,
	ZA_BINDS,
	ZA_EVICTIONS,
	ZA_PAGE_INS,
	ZA_MISSES, /* one for each enum za_miss_reason */
	ZA_NR_SHADOW_COUNTERS = ZA_MISSES + ZA_MISS_UNBOUND,
};

#define ZA_MISS_COUNTER(reason) (ZA_MISSES - ZA_MISS_EXCEPTION + (reason))

/* What the VMs of one address space share. */
struct za_process {
	struct mmu_notifier notifier;
	struct mutex lock;
	struct list_head attached; /* the windows whose vma is set */
	struct task_struct *zapper; /* the holder of the lock, while it removes PTEs */
	atomic_t nr_vms; /* those that have storage */
};

struct za_entry {
	struct list_head link; /* on its window's mapped or dropped list, or free */
	struct hlist_node by_page;
	struct hlist_node by_frame; /* hashed only while it is mapped */
	struct hlist_node by_pte; /* the same, and only if it came from a page table */
	u64 pte;
	u32 page; /* within the window */
	u32 frame;
	u8 window;
	bool writable;
};

struct za_window {
	struct za_shadow *shadow;
	unsigned int number;

	/* The mapping that has its PTEs. A fault sets it, and it is cleared before it goes away. */
	struct vm_area_struct *vma;
	struct list_head attached;
	unsigned int nr_tables; /* last-level host page tables in that mapping */

	bool bound;
	unsigned int cluster;
	u64 origin;
	struct za_regs regs; /* of a CPU that runs in the space */

	struct list_head mapped;
	struct list_head dropped; /* kept to tell a refill from a fill */
	unsigned long nr_mapped;

	/* Pages whose entries are dropped, and whose PTEs go before the lock is released. */
	struct list_head stale;
	u32 first_stale, nr_stale;
};

/* The thread that runs a vCPU. */
struct za_thread {
	struct pid *pid;
	unsigned long landing;
	struct za_state *state;
};

struct za_shadow {
	struct za_process *process;
	struct za_storage storage;
	bool purge;

	struct mmu_interval_notifier notifier; /* of the storage */
	struct page **pinned; /* by frame, if the storage is resident */
	unsigned long *dirty; /* by frame; once allocated, it stays */
	bool logging;

	struct hlist_head *by_page, *by_frame, *by_pte;
	unsigned int hash_bits;
	struct list_head chunks; /* the memory of the entries */
	struct list_head free;
	unsigned long nr_entries, nr_free, nr_mapped;
	struct list_head stale; /* the windows that have stale pages */

	unsigned int nr_cpus; /* bounds the next two */
	u32 prefixes[ZA_MAX_CPUS];
	struct za_thread threads[ZA_MAX_CPUS];

	struct za_window *windows[ZA_MAX_WINDOWS];
	u64 counters[ZA_NR_SHADOW_COUNTERS];
};

static inline u64 za_nr_frames(const struct za_shadow *shadow)
{
	return shadow->storage.size >> PAGE_SHIFT;
}

static inline void za_shadow_lock(struct za_shadow *shadow)
{
	mutex_lock(&shadow->process->lock);
}

static inline void za_shadow_unlock(struct za_shadow *shadow)
{
	mutex_unlock(&shadow->process->lock);
}

/* These take the lock themselves. */

struct za_process *za_process_get(void);
void za_process_put(struct za_process *process);

/* The caller then gives it the keys. */
struct za_shadow *za_shadow_create(u8 __user *base, u64 size);
void za_shadow_destroy(struct za_shadow *shadow);
void za_shadow_notice(struct za_shadow *shadow, enum za_notice_kind kind, u64 addr, u64 len);
/* Tries to have a cluster's worth of entries free. */
int za_reserve_entries(struct za_shadow *shadow);
/* Calls for one CPU come one at a time. */
void za_set_prefix(struct za_shadow *shadow, unsigned int cpu, u32 prefix);

int za_follow_storage(struct za_shadow *shadow);
void za_leave_storage(struct za_shadow *shadow);
/* Calls come one at a time. A failure changes nothing. */
int za_set_storage_flags(struct za_shadow *shadow, u32 flags);
int za_get_dirty_log(struct za_shadow *shadow, void __user *bitmap);
/* Has the host bring in a frame, so that za_frame_pfn() will probably succeed. */
void za_page_in(struct za_shadow *shadow, u32 frame, bool store);

int za_map_window(struct za_shadow *shadow, struct vm_area_struct *vma);
int za_bind_window(struct za_shadow *shadow, const struct za_binding *binding);
int za_set_landing(struct za_shadow *shadow, const struct za_cpu *cpu, unsigned long landing);

/* These need the lock. */

void za_attach_window(struct za_window *window, struct vm_area_struct *vma);
void za_zap(struct za_window *window, u32 page, u64 count);

bool za_is_mapped(struct za_window *window, u32 page);
/* Notes a PTE that the caller is about to set. There must be a free entry. */
void za_add_entry(struct za_window *window, u32 page, const struct za_translation *to,
		  bool writable);
/* Each returns once no processor can use the entries. */
void za_drop_frames(struct za_shadow *shadow, u64 first, u64 count, bool only_writable);
void za_drop_window(struct za_window *window);
void za_drop_all(struct za_shadow *shadow);
/* Drops its entries, and forgets that it had them. */
void za_clear_window(struct za_window *window);

/* Page faults are off. Returns 0, or -EFAULT if the frame needs za_page_in(). */
int za_frame_pfn(struct za_shadow *shadow, u32 frame, bool writable, unsigned long *pfn);

/* These need no lock. */

static inline void za_log_store(struct za_shadow *shadow, u64 frame)
{
	/* Pairs with the release that follows the bitmap's allocation. */
	if (smp_load_acquire(&shadow->logging))
		set_bit(array_index_nospec(frame, za_nr_frames(shadow)), shadow->dirty);
}

#endif
