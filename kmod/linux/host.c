// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* core/host.h in the kernel. All memory is charged to the caller's control group. */
#include <linux/nsproxy.h>
#include <linux/slab.h>
#include <linux/time_namespace.h>
#include <linux/vmalloc.h>

#include "module.h"
#include "shadow.h"

void *za_host_alloc(size_t size)
{
	return kvzalloc(size, GFP_KERNEL_ACCOUNT | __GFP_NOWARN);
}

void za_host_free(void *memory)
{
	kvfree(memory);
}

void *za_host_alloc_shared(size_t size)
{
	return __vmalloc(PAGE_ALIGN(size), GFP_KERNEL_ACCOUNT | __GFP_ZERO | __GFP_NOWARN);
}

void za_host_free_shared(void *memory, size_t size)
{
	vfree(memory);
}

static vm_fault_t shared_fault(struct vm_fault *vmf)
{
	vmf->page = vmalloc_to_page(vmf->vma->vm_private_data + (vmf->pgoff << PAGE_SHIFT));
	get_page(vmf->page);
	return 0;
}

static const struct vm_operations_struct shared_ops = {
	.fault = shared_fault,
};

int za_map_shared(struct vm_area_struct *vma, void *memory, size_t size)
{
	unsigned long pages = DIV_ROUND_UP(size, PAGE_SIZE);

	if (!(vma->vm_flags & VM_SHARED) || vma->vm_pgoff >= pages ||
	    vma_pages(vma) > pages - vma->vm_pgoff)
		return -EINVAL;
	vm_flags_set(vma, VM_DONTEXPAND);
	vma->vm_private_data = memory;
	vma->vm_ops = &shared_ops;
	return 0;
}

int za_host_move(void __user *to, const void __user *from, size_t len)
{
	u64 buffer[64];

	for (size_t done = 0; done < len; done += sizeof(buffer)) {
		size_t step = min(len - done, sizeof(buffer));

		if (za_host_read(buffer, from + done, step) ||
		    za_host_write(to + done, buffer, step))
			return -EFAULT;
	}
	return 0;
}

int za_host_cmpxchg(void __user *at, u64 *old, u64 new, unsigned int len)
{
	u32 old_word = *old;

	if (!user_access_begin(at, len))
		return -EFAULT;
	if (len == 4) {
		unsafe_try_cmpxchg_user((u32 __user *)at, &old_word, (u32) new, fault);
		*old = old_word;
	} else {
		unsafe_try_cmpxchg_user((u64 __user *)at, old, new, fault);
	}
	user_access_end();
	return 0;
fault:
	user_access_end();
	return -EFAULT;
}

void za_host_lock_init(struct za_host_lock *lock)
{
	mutex_init(&lock->mutex);
}

void za_host_lock(struct za_host_lock *lock)
{
	mutex_lock(&lock->mutex);
}

void za_host_unlock(struct za_host_lock *lock)
{
	mutex_unlock(&lock->mutex);
}

/* How far the caller's time namespace is ahead of the kernel's own monotonic clock. */
static s64 namespace_offset(void)
{
	struct timespec64 offset = { 0 };

	timens_add_monotonic(&offset);
	return timespec64_to_ns(&offset);
}

u64 za_host_clock_ns(void)
{
	return ktime_get_ns() + namespace_offset();
}

u64 za_host_date_ns(void)
{
	return ktime_get_real_ns();
}

static enum hrtimer_restart timer_expired(struct hrtimer *timer)
{
	za_vcpu_kick(container_of(timer, struct za_vcpu, host.timer));
	return HRTIMER_NORESTART;
}

void za_init_host_vcpu(struct za_vcpu *vcpu)
{
	mutex_init(&vcpu->host.mutex);
	init_waitqueue_head(&vcpu->host.sleeper);
	hrtimer_setup(&vcpu->host.timer, timer_expired, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
}

void za_host_set_timer(struct za_vcpu *vcpu, u64 ns)
{
	s64 expires;

	if (ns > KTIME_MAX || check_sub_overflow((s64)ns, namespace_offset(), &expires))
		hrtimer_try_to_cancel(&vcpu->host.timer);
	else
		hrtimer_start(&vcpu->host.timer, max_t(s64, expires, 0), HRTIMER_MODE_ABS);
}

/* A guest whose timers keep it from ever sleeping must still let go of the processor. */
int za_host_sleep(struct za_vcpu *vcpu)
{
	cond_resched();
	if (signal_pending(current))
		return -EINTR;
	return wait_event_interruptible(vcpu->host.sleeper, za_vcpu_kicked(vcpu)) ? -EINTR : 0;
}

void za_host_wake(struct za_vcpu *vcpu)
{
	if (wq_has_sleeper(&vcpu->host.sleeper))
		wake_up_interruptible(&vcpu->host.sleeper);
}

void za_host_yield(void)
{
	yield();
}

static struct za_shadow *shadow_of(struct za_cpu *cpu)
{
	return container_of(cpu, struct za_vcpu, cpu)->vm->host.shadow;
}

void za_host_notice(struct za_cpu *cpu, enum za_notice_kind kind, u64 addr, u64 len)
{
	/* The frame was watched already, so no window can store to it. */
	if (kind != ZA_NOTICE_STORE)
		za_shadow_notice(shadow_of(cpu), kind, addr, len);
}

void za_host_stored(struct za_cpu *cpu, u64 absolute)
{
	za_log_store(shadow_of(cpu), absolute >> PAGE_SHIFT);
}
