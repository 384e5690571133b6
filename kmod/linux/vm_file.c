// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The VM descriptor. */
#include <linux/anon_inodes.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/sched/mm.h>

#include "module.h"
#include "shadow.h"

void za_vm_get(struct za_vm *vm)
{
	kref_get(&vm->host.users);
}

static void destroy(struct kref *users)
{
	struct za_vm *vm = container_of(users, struct za_vm, host.users);

	za_free_irqfds(vm);
	for (unsigned int i = 0; i < ZA_MAX_CPUS; i++)
		if (vm->vcpus[i])
			hrtimer_cancel(&vm->vcpus[i]->host.timer);
	if (vm->host.shadow)
		za_shadow_destroy(vm->host.shadow);
	mmdrop(vm->host.mm);
	za_vm_destroy(vm);
}

void za_vm_put(struct za_vm *vm)
{
	kref_put(&vm->host.users, destroy);
}

/* A failure leaves the VM without storage, so that the caller can try again with less. */
static int first_region(struct za_vm *vm, u8 __user *base, u64 size, u32 flags)
{
	struct za_shadow *shadow;
	int rc;

	if (!size || size > ZA_MAX_STORAGE || !PAGE_ALIGNED(size) ||
	    !PAGE_ALIGNED((unsigned long)base) || !access_ok(base, size) ||
	    (unsigned long)base > TASK_SIZE_MAX - size)
		return -EINVAL;
	shadow = za_shadow_create(base, size);
	if (IS_ERR(shadow))
		return PTR_ERR(shadow);
	rc = za_set_storage_flags(shadow, flags);
	if (!rc)
		rc = za_vm_set_storage(vm, base, size);
	if (rc) {
		za_shadow_destroy(shadow);
		return rc;
	}
	shadow->storage = vm->storage;
	/* Pairs with za_vm_shadow(). */
	smp_store_release(&vm->host.shadow, shadow);
	return 0;
}

static int set_region(struct za_vm *vm, const struct kvm_userspace_memory_region *region)
{
	u8 __user *base = u64_to_user_ptr(region->userspace_addr);
	int rc;

	if (region->slot || region->guest_phys_addr ||
	    region->flags & ~(KVM_MEM_LOG_DIRTY_PAGES | ZA_MEM_RESIDENT))
		return -EINVAL;
	if (mutex_lock_killable(&vm->host.setup))
		return -EINTR;
	if (!vm->host.shadow)
		rc = first_region(vm, base, region->memory_size, region->flags);
	else if (base == vm->storage.base && region->memory_size == vm->storage.size)
		rc = za_set_storage_flags(vm->host.shadow, region->flags);
	else
		rc = -EINVAL;
	mutex_unlock(&vm->host.setup);
	return rc;
}

static int wake(struct za_vm *vm, unsigned long address)
{
	struct za_vcpu *vcpu;

	if (address >= ZA_MAX_CPUS)
		return -EINVAL;
	/* The core publishes a vCPU once it is whole. */
	vcpu = smp_load_acquire(&vm->vcpus[array_index_nospec(address, ZA_MAX_CPUS)]);
	if (!vcpu)
		return -EINVAL;
	za_vcpu_kick(vcpu);
	return 0;
}

union vm_argument {
	struct kvm_userspace_memory_region region;
	struct kvm_dirty_log log;
	struct za_irq irq;
	struct za_route_limit limit;
	struct za_vm_state state;
	struct za_binding binding;
	struct za_notice notice;
	struct za_irqfd irqfd;
	union za_io_argument io;
	u64 cpus;
};

static int invalidate(struct za_shadow *shadow, const struct za_notice *notice)
{
	if (notice->kind > ZA_NOTICE_STORE || notice->flags & ~ZA_NOTICE_BROADCAST)
		return -EINVAL;
	za_shadow_notice(shadow, notice->kind, notice->addr, notice->len);
	return 0;
}

static int get_dirty_log(struct za_shadow *shadow, const struct kvm_dirty_log *log)
{
	return log->slot ? -EINVAL : za_get_dirty_log(shadow, log->dirty_bitmap);
}

static long dispatch(struct za_vm *vm, unsigned int command, unsigned long value,
		     union vm_argument *in)
{
	struct za_shadow *shadow = za_vm_shadow(vm);

	switch (command) {
	case KVM_CHECK_EXTENSION:
		return za_check_extension(value);
	case KVM_SET_USER_MEMORY_REGION:
		return set_region(vm, &in->region);
	case KVM_CREATE_VCPU:
		return shadow ? za_open_vcpu(vm, value) : -EINVAL;
	case KVM_GET_DIRTY_LOG:
		return shadow ? get_dirty_log(shadow, &in->log) : -ENOENT;
	case KVM_GET_STATS_FD:
		return za_open_vm_stats(vm);
	case ZA_INTERRUPT:
		return za_vm_interrupt(vm, &in->irq);
	case ZA_WITHDRAW:
		return za_vm_withdraw(vm, &in->irq);
	case ZA_GET_OPERATING:
		in->cpus = za_vm_operating(vm);
		return 0;
	case ZA_SET_ROUTE:
		return za_vm_set_route(vm, &in->limit);
	case ZA_RESTORE:
		return za_vm_restore(vm, &in->state);
	case ZA_WAKE:
		return wake(vm, value);
	case ZA_RESET_FLOATING:
		if (value)
			return -EINVAL;
		za_vm_reset_floating(vm);
		return 0;
	case ZA_BIND_WINDOW:
		return shadow ? za_bind_window(shadow, &in->binding) : -EINVAL;
	case ZA_INVALIDATE:
		return shadow ? invalidate(shadow, &in->notice) : -EINVAL;
	case ZA_SET_INVALIDATION:
		if (!shadow || value > ZA_INVALIDATE_PURGE)
			return -EINVAL;
		WRITE_ONCE(shadow->purge, value == ZA_INVALIDATE_PURGE);
		return 0;
	case ZA_IRQFD:
		return shadow ? za_set_irqfd(vm, &in->irqfd) : -EINVAL;
	default:
		if (!za_is_io_call(command))
			return -ENOTTY;
		return shadow ? za_vm_io(vm, command, value, &in->io) : -EINVAL;
	}
}

static long vm_ioctl(struct file *file, unsigned int command, unsigned long argument)
{
	struct za_vm *vm = file->private_data;
	union vm_argument in;
	long rc;

	if (!za_vm_is_mine(vm))
		return -EIO;
	if (_IOC_TYPE(command) != KVMIO || _IOC_SIZE(command) > sizeof(in))
		return -ENOTTY;
	if ((_IOC_DIR(command) & _IOC_WRITE) &&
	    copy_from_user(&in, (void __user *)argument, _IOC_SIZE(command)))
		return -EFAULT;
	rc = dispatch(vm, command, argument, &in);
	if (rc >= 0 && _IOC_DIR(command) == (_IOC_READ | _IOC_WRITE) &&
	    copy_to_user((void __user *)argument, &in, _IOC_SIZE(command)))
		return -EFAULT;
	return rc;
}

static int vm_mmap_file(struct file *file, struct vm_area_struct *vma)
{
	struct za_vm *vm = file->private_data;
	struct za_shadow *shadow = za_vm_shadow(vm);

	if (vma->vm_mm != vm->host.mm)
		return -EIO;
	if (!shadow)
		return -EINVAL;
	if (vma->vm_pgoff >= ZA_WINDOW_OFFSET(0) >> PAGE_SHIFT)
		return za_map_window(shadow, vma);
	return za_map_shared(vma, vm->storage.keys,
			     za_restrictions_offset(za_nr_keys(&vm->storage)) +
				     za_restrictions_size(vm->storage.size));
}

static int vm_release(struct inode *inode, struct file *file)
{
	za_vm_put(file->private_data);
	return 0;
}

static const struct file_operations vm_fops = {
	.owner = THIS_MODULE,
	.unlocked_ioctl = vm_ioctl,
	.mmap = vm_mmap_file,
	/* A window that starts with a host page table has no cluster that straddles two. */
	.get_unmapped_area = thp_get_unmapped_area,
	.release = vm_release,
	.llseek = noop_llseek,
};

int za_open_vm(unsigned long arch)
{
	static struct lock_class_key vm_lock_class;
	struct za_vm *vm;
	int rc = za_vm_create(arch, &vm);

	if (rc)
		return rc;
	/* The core's locks are all made in one place, and this one is taken under a disk's. */
	lockdep_set_class(&vm->lock.mutex, &vm_lock_class);
	kref_init(&vm->host.users);
	mutex_init(&vm->host.setup);
	INIT_LIST_HEAD(&vm->host.irqfds);
	vm->host.creator = task_pid_vnr(current);
	vm->host.mm = current->mm;
	mmgrab(current->mm);
	rc = anon_inode_getfd("zassist-vm", &vm_fops, vm, O_RDWR | O_CLOEXEC);
	if (rc < 0)
		za_vm_put(vm);
	return rc;
}
