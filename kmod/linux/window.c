// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Windows: their mapping, their binding, and their faults.
 *
 * A fault ends in one of three ways. The page is mapped and the access is repeated. The host must
 * first bring in a page of storage, which is done with no lock held, and the fault is repeated
 * once. Or it is a miss, and the thread goes on at its landing address instead.
 */
#include <linux/file.h>
#include <linux/pid.h>
#include <linux/sched/task_stack.h>
#include <linux/slab.h>

#include "shadow.h"
#include "trace.h"

#define WINDOW_PAGES (ZA_MAX_WINDOW_SIZE >> PAGE_SHIFT)

/* A window may have this many host page tables, and twice those that cover storage once. */
#define BASE_TABLES 1024

/* Results below: 0, a positive enum za_miss_reason, or -EFAULT for a page to bring in. */

struct fault {
	struct za_window *window;
	struct za_shadow *shadow;
	struct vm_area_struct *vma;
	struct za_cpu cpu;
	u64 offset; /* of the byte, within the window */
	bool store;
	u32 first_page; /* of the cluster */
	pte_t ptes[ZA_MAX_CLUSTER];
};

static bool in_prefix_area(const struct za_shadow *shadow, u32 frame)
{
	for (unsigned int i = 0; i < shadow->nr_cpus; i++)
		if (frame - (shadow->prefixes[i] >> PAGE_SHIFT) < 2)
			return true;
	return frame < 2;
}

/* The walker has no prefix. Whatever prefixing would move, for any CPU, is left unmapped. */
static void init_walker(struct za_cpu *cpu, const struct za_shadow *shadow, struct za_regs *regs)
{
	*cpu = (struct za_cpu){ .regs = regs, .storage = shadow->storage, .arch = ZA_ARCH_Z };
}

/* Tries a store first, since what allows it allows a fetch too. */
static int walk(struct za_cpu *cpu, u64 address, bool store, struct za_translation *to,
		bool *may_store)
{
	int rc = za_translate(cpu, address, 0, ZA_STORE, to);

	*may_store = !rc && to->whole_page;
	if (!store && !*may_store && (!rc || rc == PGM_PROTECTION))
		rc = za_translate(cpu, address, 0, ZA_FETCH, to);
	if (rc)
		return rc < 0 ? -EFAULT : ZA_MISS_EXCEPTION;
	return to->whole_page ? 0 : ZA_MISS_PARTIAL;
}

/* True if one more store to the frame would be news to nobody. */
static bool store_is_recorded(const struct za_shadow *shadow, u32 frame, u8 key)
{
	return (key & (ZA_KEY_CHANGE | ZA_KEY_WATCHED)) == ZA_KEY_CHANGE &&
	       (!shadow->logging || test_bit(frame, shadow->dirty));
}

static pte_t make_pte(struct vm_area_struct *vma, unsigned long pfn, bool writable)
{
	vm_flags_t flags = writable ? vma->vm_flags : vma->vm_flags & ~VM_WRITE;
	pte_t pte = pte_mkspecial(pte_mkyoung(pfn_pte(pfn, vm_get_page_prot(flags))));

	return writable ? pte_mkdirty(pte) : pte;
}

/* A page that was not @asked for is taken only if that changes no key. */
static int fill_page(struct fault *fault, u64 offset, bool asked)
{
	struct za_shadow *shadow = fault->shadow;
	bool store = asked && fault->store, writable;
	u32 page = offset >> PAGE_SHIFT, frame;
	struct za_translation to;
	unsigned long pfn;
	int rc = walk(&fault->cpu, fault->window->origin + offset, store, &to, &writable);
	u8 key;

	if (rc)
		return rc;
	if (WARN_ON_ONCE(to.absolute >= shadow->storage.size))
		return ZA_MISS_EXCEPTION;
	frame = array_index_nospec(to.absolute >> PAGE_SHIFT, za_nr_frames(shadow));
	if (in_prefix_area(shadow, frame))
		return ZA_MISS_PARTIAL;
	key = READ_ONCE(*za_key_at(&shadow->storage, to.absolute));
	if (store && key & ZA_KEY_WATCHED)
		return ZA_MISS_WATCHED;
	if (!asked && !(key & ZA_KEY_REFERENCE))
		return ZA_MISS_PARTIAL;

	writable = store || (writable && store_is_recorded(shadow, frame, key));
	rc = za_frame_pfn(shadow, frame, writable, &pfn);
	if (rc && writable && !store) {
		writable = false;
		rc = za_frame_pfn(shadow, frame, false, &pfn);
	}
	if (rc)
		return rc;

	if (asked)
		za_record_access(&shadow->storage, to.absolute, store ? ZA_STORE : ZA_FETCH);
	if (store)
		za_log_store(shadow, frame);
	za_add_entry(fault->window, page, &to, writable);
	fault->ptes[page - fault->first_page] = make_pte(fault->vma, pfn, writable);
	return 0;
}

static bool fill_neighbour(struct fault *fault, u32 page)
{
	if (!fault->shadow->nr_free || za_is_mapped(fault->window, page) ||
	    fill_page(fault, (u64)page << PAGE_SHIFT, false))
		return false;
	fault->shadow->counters[ZA_CLUSTER_FILLS]++;
	return true;
}

static unsigned long host_address(const struct fault *fault, u32 page)
{
	return fault->vma->vm_start + ((u64)page << PAGE_SHIFT);
}

static int set_one_pte(pte_t *pte, unsigned long address, void *data)
{
	struct fault *fault = data;

	set_pte_at(fault->vma->vm_mm, address, pte,
		   fault->ptes[(address - host_address(fault, fault->first_page)) >> PAGE_SHIFT]);
	return 0;
}

/*
 * The cluster grows each way until a page is mapped already or cannot be, so that at most two
 * walks are wasted. It stays within the one host page table that is known to exist.
 */
static int fill(struct fault *fault)
{
	u32 cluster = fault->window->cluster, page = fault->offset >> PAGE_SHIFT;
	u32 in_table = pte_index(host_address(fault, page));
	u32 first = page, end = page + 1, low, high;
	int rc;

	fault->first_page = round_down(page, cluster);
	low = page - min(page - fault->first_page, in_table);
	high = min_t(u64, vma_pages(fault->vma),
		     min_t(u32, fault->first_page + cluster, page + PTRS_PER_PTE - in_table));
	init_walker(&fault->cpu, fault->shadow, &fault->window->regs);

	pagefault_disable();
	rc = fill_page(fault, fault->offset, true);
	while (!rc && end < high && fill_neighbour(fault, end))
		end++;
	while (!rc && first > low && fill_neighbour(fault, first - 1))
		first--;
	pagefault_enable();
	if (!rc)
		WARN_ON_ONCE(apply_to_page_range(fault->vma->vm_mm, host_address(fault, first),
						 (u64)(end - first) << PAGE_SHIFT, set_one_pte,
						 fault));
	return rc;
}

static int leave_pte(pte_t *pte, unsigned long address, void *data)
{
	return 0;
}

/* Allocates what a fill needs, which it cannot do under the lock. */
static int prepare(struct fault *fault, struct vm_fault *vmf, bool *new_table)
{
	struct za_window *window = fault->window;
	u64 limit = BASE_TABLES + 2 * za_nr_frames(fault->shadow) / PTRS_PER_PTE;

	if (pmd_none(READ_ONCE(*vmf->pmd))) {
		if (READ_ONCE(window->vma) == vmf->vma && READ_ONCE(window->nr_tables) >= limit)
			return ZA_MISS_FULL;
		if (apply_to_page_range(vmf->vma->vm_mm, vmf->address, PAGE_SIZE, leave_pte, NULL))
			return ZA_MISS_HOST;
		*new_table = true;
	}
	return za_reserve_entries(fault->shadow) ? ZA_MISS_HOST : 0;
}

static struct za_thread *current_thread(struct za_shadow *shadow)
{
	for (unsigned int i = 0; i < shadow->nr_cpus; i++)
		if (shadow->threads[i].pid == task_pid(current))
			return &shadow->threads[i];
	return NULL;
}

static vm_fault_t land(struct fault *fault, struct za_thread *thread, enum za_miss_reason reason)
{
	struct pt_regs *regs = task_pt_regs(current);
	u64 address = fault->window->origin + (fault->offset & PAGE_MASK);

	fault->shadow->counters[ZA_MISS_COUNTER(reason)]++;
	trace_zassist_miss(fault->window->number, address, reason, fault->store);
	if (!thread)
		return VM_FAULT_SIGBUS;
	thread->state->miss = (struct za_miss){
		.ip = instruction_pointer(regs),
		.address = address,
		.reason = reason,
		.store = fault->store,
	};
	instruction_pointer_set(regs, thread->landing);
	return VM_FAULT_NOPAGE;
}

/* Releases both locks. The vma may then go away, so its file is what keeps the VM alive. */
static noinline vm_fault_t page_in(struct fault *fault, struct vm_fault *vmf)
{
	struct file *file = get_file(vmf->vma->vm_file);
	u64 address = fault->window->origin + fault->offset;
	struct za_regs regs = fault->window->regs;
	struct za_translation to;
	bool may_store;

	fault->shadow->counters[ZA_PAGE_INS]++;
	za_shadow_unlock(fault->shadow);
	release_fault_lock(vmf);

	init_walker(&fault->cpu, fault->shadow, &regs);
	if (!walk(&fault->cpu, address, fault->store, &to, &may_store))
		za_page_in(fault->shadow, to.absolute >> PAGE_SHIFT, fault->store);
	fput(file);
	/* After pfn_mkwrite(), only VM_FAULT_NOPAGE keeps the host from touching the PTE. */
	return VM_FAULT_RETRY | VM_FAULT_NOPAGE;
}

static vm_fault_t window_fault(struct vm_fault *vmf)
{
	struct za_window *window = vmf->vma->vm_private_data;
	struct za_shadow *shadow = window->shadow;
	vm_fault_t result = VM_FAULT_NOPAGE;
	struct za_thread *thread;
	unsigned long sequence;
	bool new_table = false;
	struct fault fault;
	int rc;

	/* The kernel itself comes here if a window is a system call's buffer, or is the storage. */
	if (!(vmf->flags & FAULT_FLAG_USER))
		return VM_FAULT_SIGBUS;
	fault.window = window;
	fault.shadow = shadow;
	fault.vma = vmf->vma;
	fault.offset = vmf->real_address - vmf->vma->vm_start;
	fault.store = vmf->flags & FAULT_FLAG_WRITE;

	rc = prepare(&fault, vmf, &new_table);
	sequence = mmu_interval_read_begin(&shadow->notifier);
	za_shadow_lock(shadow);
	za_attach_window(window, vmf->vma);
	WRITE_ONCE(window->nr_tables, window->nr_tables + new_table);
	if (!window->bound)
		rc = ZA_MISS_UNBOUND;
	/* After a race with the host or for the last entry, the access simply faults again. */
	if (!rc && shadow->nr_free && !mmu_interval_read_retry(&shadow->notifier, sequence))
		rc = fill(&fault);
	if (rc < 0 && fault_flag_allow_retry_first(vmf->flags))
		return page_in(&fault, vmf);

	shadow->counters[ZA_FAULTS]++;
	thread = current_thread(shadow);
	if (thread)
		thread->state->window_faults++;
	if (rc)
		result = land(&fault, thread, rc < 0 ? ZA_MISS_HOST : rc);
	za_shadow_unlock(shadow);
	return result;
}

/* Having this operation at all lets faults run under the vma's own lock, where there is one. */
static vm_fault_t window_map_pages(struct vm_fault *vmf, pgoff_t first, pgoff_t last)
{
	return 0;
}

static int window_may_split(struct vm_area_struct *vma, unsigned long address)
{
	return -EINVAL;
}

/* It would rewrite the PTEs without regard to the guest's protection. */
static int window_mprotect(struct vm_area_struct *vma, unsigned long start, unsigned long end,
			   unsigned long flags)
{
	return -EACCES;
}

static const struct vm_operations_struct window_ops = {
	.fault = window_fault,
	.pfn_mkwrite = window_fault,
	.map_pages = window_map_pages,
	.may_split = window_may_split,
	.mprotect = window_mprotect,
};

static struct za_window *get_window(struct za_shadow *shadow, unsigned long number)
{
	struct za_window *window, *fresh;

	if (number >= ZA_MAX_WINDOWS)
		return ERR_PTR(-EINVAL);
	number = array_index_nospec(number, ZA_MAX_WINDOWS);
	/* Pairs with the cmpxchg() below. */
	window = smp_load_acquire(&shadow->windows[number]);
	if (window)
		return window;

	fresh = kzalloc(sizeof(*fresh), GFP_KERNEL_ACCOUNT);
	if (!fresh)
		return ERR_PTR(-ENOMEM);
	fresh->shadow = shadow;
	fresh->number = number;
	INIT_LIST_HEAD(&fresh->mapped);
	INIT_LIST_HEAD(&fresh->dropped);
	window = cmpxchg(&shadow->windows[number], NULL, fresh);
	if (!window)
		return fresh;
	kfree(fresh);
	return window;
}

int za_map_window(struct za_shadow *shadow, struct vm_area_struct *vma)
{
	vm_flags_t access = vma->vm_flags & (VM_SHARED | VM_READ | VM_WRITE);
	struct za_window *window;

	if (access != (VM_SHARED | VM_READ | VM_WRITE) || vma->vm_pgoff % WINDOW_PAGES ||
	    vma_pages(vma) > WINDOW_PAGES)
		return -EINVAL;
	if (vma->vm_flags & VM_EXEC)
		return -EACCES;
	window = get_window(shadow, vma->vm_pgoff / WINDOW_PAGES - 1);
	if (IS_ERR(window))
		return PTR_ERR(window);
	vm_flags_set(vma, VM_PFNMAP | VM_IO | VM_DONTCOPY | VM_DONTEXPAND | VM_DONTDUMP);
	vm_flags_clear(vma, VM_MAYEXEC);
	vma->vm_private_data = window;
	vma->vm_ops = &window_ops;
	return 0;
}

int za_bind_window(struct za_shadow *shadow, const struct za_binding *binding)
{
	struct za_window *window;
	int nr_tables;

	if (binding->cluster > ZA_MAX_CLUSTER || hweight32(binding->cluster) > 1 ||
	    !PAGE_ALIGNED(binding->origin) ||
	    memchr_inv(binding->reserved, 0, sizeof(binding->reserved)))
		return -EINVAL;
	window = get_window(shadow, binding->window);
	if (IS_ERR(window))
		return PTR_ERR(window);
	trace_zassist_bind(window->number, binding->asce, binding->psw_mask);

	za_shadow_lock(shadow);
	za_clear_window(window);
	window->bound = true;
	window->cluster = max(binding->cluster, 1U);
	window->origin = binding->origin;
	window->regs.psw_mask = (binding->psw_mask & (PSW_DAT | PSW_KEY)) |
				PSW_EXTENDED_ADDRESSING | PSW_BASIC_ADDRESSING;
	window->regs.crs[0] = binding->cr0;
	window->regs.crs[1] = binding->asce;
	shadow->counters[ZA_BINDS]++;
	nr_tables = window->nr_tables;
	za_shadow_unlock(shadow);
	return nr_tables;
}

static void forget_thread(struct za_thread *thread)
{
	put_pid(thread->pid);
	thread->pid = NULL;
}

int za_set_landing(struct za_shadow *shadow, const struct za_cpu *cpu, unsigned long landing)
{
	struct za_thread *thread = &shadow->threads[cpu->address], *before;

	if (landing >= TASK_SIZE_MAX)
		return -EINVAL;
	za_shadow_lock(shadow);
	before = current_thread(shadow);
	if (before)
		forget_thread(before);
	forget_thread(thread);
	if (landing)
		*thread = (struct za_thread){ get_pid(task_pid(current)), landing, cpu->state };
	shadow->nr_cpus = max(shadow->nr_cpus, cpu->address + 1U);
	za_shadow_unlock(shadow);
	return 0;
}
