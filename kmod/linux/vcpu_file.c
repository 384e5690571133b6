// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The vCPU descriptor. A vCPU lives as long as its VM, whatever becomes of the descriptor. */
#include <linux/anon_inodes.h>
#include <linux/file.h>
#include <linux/module.h>

#include "module.h"
#include "shadow.h"
#include "trace.h"

static int run(struct za_vcpu *vcpu)
{
	int rc = za_vcpu_enter(vcpu);

	za_set_prefix(vcpu->vm->host.shadow, vcpu->cpu.address, vcpu->cpu.regs->prefix);
	trace_zassist_run(vcpu->cpu.address, vcpu->cpu.regs->psw_mask, vcpu->cpu.regs->psw_addr,
			  READ_ONCE(vcpu->run->exit_reason), rc);
	return rc;
}

static long dispatch(struct za_vcpu *vcpu, unsigned int command, unsigned long argument)
{
	struct kvm_mp_state __user *mp = (void __user *)argument;
	u32 mp_state;

	switch (command) {
	case KVM_RUN:
		return argument ? -EINVAL : run(vcpu);
	case KVM_GET_MP_STATE:
		mp_state = za_vcpu_get_mp_state(vcpu);
		return put_user(mp_state, &mp->mp_state);
	case KVM_SET_MP_STATE:
		if (get_user(mp_state, &mp->mp_state))
			return -EFAULT;
		return za_vcpu_set_mp_state(vcpu, mp_state);
	case ZA_RESET:
		return za_vcpu_reset(vcpu, argument);
	case ZA_SET_LANDING:
		return za_set_landing(vcpu->vm->host.shadow, &vcpu->cpu, argument);
	default:
		return -ENOTTY;
	}
}

static long vcpu_ioctl(struct file *file, unsigned int command, unsigned long argument)
{
	struct za_vcpu *vcpu = file->private_data;
	long rc;

	if (!za_vm_is_mine(vcpu->vm))
		return -EIO;
	/* This one does not wait for a vCPU that sleeps in KVM_RUN. */
	if (command == KVM_GET_STATS_FD)
		return za_open_vcpu_stats(vcpu);
	if (mutex_lock_killable(&vcpu->host.mutex))
		return -EINTR;
	rc = dispatch(vcpu, command, argument);
	mutex_unlock(&vcpu->host.mutex);
	return rc;
}

static int vcpu_mmap(struct file *file, struct vm_area_struct *vma)
{
	struct za_vcpu *vcpu = file->private_data;

	if (vma->vm_mm != vcpu->vm->host.mm)
		return -EIO;
	return za_map_shared(vma, vcpu->run, ZA_VCPU_SHARED_SIZE);
}

static int vcpu_release(struct inode *inode, struct file *file)
{
	struct za_vcpu *vcpu = file->private_data;

	if (vcpu)
		za_vm_put(vcpu->vm);
	return 0;
}

static const struct file_operations vcpu_fops = {
	.owner = THIS_MODULE,
	.unlocked_ioctl = vcpu_ioctl,
	.mmap = vcpu_mmap,
	.release = vcpu_release,
	.llseek = noop_llseek,
};

/* A vCPU cannot be taken back, so whatever else can fail comes first. */
int za_open_vcpu(struct za_vm *vm, unsigned long address)
{
	int fd = get_unused_fd_flags(O_CLOEXEC);
	struct za_vcpu *vcpu;
	struct file *file;
	int rc;

	if (fd < 0)
		return fd;
	file = anon_inode_getfile("zassist-vcpu", &vcpu_fops, NULL, O_RDWR);
	if (IS_ERR(file)) {
		put_unused_fd(fd);
		return PTR_ERR(file);
	}
	rc = za_vcpu_create(vm, address, za_init_host_vcpu, &vcpu);
	if (rc) {
		fput(file);
		put_unused_fd(fd);
		return rc;
	}
	za_vm_get(vm);
	file->private_data = vcpu;
	fd_install(fd, file);
	return fd;
}
