// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* /dev/zassist: the system descriptor. */
#include <linux/miscdevice.h>
#include <linux/mmu_notifier.h>
#include <linux/module.h>

#include "module.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

long za_check_extension(unsigned long extension)
{
	switch (extension) {
	case KVM_CAP_USER_MEMORY:
	case KVM_CAP_NR_MEMSLOTS:
	case KVM_CAP_SYNC_MMU:
	case KVM_CAP_MP_STATE:
	case KVM_CAP_IMMEDIATE_EXIT:
	case KVM_CAP_CHECK_EXTENSION_VM:
	case KVM_CAP_BINARY_STATS_FD:
	case KVM_CAP_IOEVENTFD:
	case ZA_CAP_IRQFD:
	case ZA_CAP_OWN_CHANNELS:
	case ZA_CAP_RESIDENT:
		return 1;
	case KVM_CAP_NR_VCPUS:
		return min_t(unsigned int, num_online_cpus(), ZA_MAX_CPUS);
	case KVM_CAP_MAX_VCPUS:
	case KVM_CAP_MAX_VCPU_ID:
		return ZA_MAX_CPUS;
	case ZA_CAP_WINDOWS:
		return ZA_MAX_WINDOWS;
	case ZA_CAP_SUBCHANNELS:
		return ZA_MAX_SUBCHANNELS;
	case ZA_CAP_DIRECT_DISKS:
		return BIT(ZA_DISK_VIRTIO) | BIT(ZA_DISK_FBA) | BIT(ZA_DISK_CKD);
	default:
		return 0;
	}
}

static long system_ioctl(struct file *file, unsigned int command, unsigned long argument)
{
	switch (command) {
	case KVM_GET_API_VERSION:
		return argument ? -EINVAL : KVM_API_VERSION;
	case KVM_CHECK_EXTENSION:
		return za_check_extension(argument);
	case KVM_GET_VCPU_MMAP_SIZE:
		return argument ? -EINVAL : ZA_VCPU_SHARED_SIZE;
	case KVM_CREATE_VM:
		return za_open_vm(argument);
	default:
		return -ENOTTY;
	}
}

static const struct file_operations system_fops = {
	.owner = THIS_MODULE,
	.unlocked_ioctl = system_ioctl,
	.llseek = noop_llseek,
};

static struct miscdevice device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "zassist",
	.fops = &system_fops,
	.mode = 0660,
};

static int __init zassist_init(void)
{
	BUILD_BUG_ON(PAGE_SIZE != ZA_PAGE_SIZE);
	return misc_register(&device);
}

static void __exit zassist_exit(void)
{
	misc_deregister(&device);
	mmu_notifier_synchronize();
}

module_init(zassist_init);
module_exit(zassist_exit);

MODULE_DESCRIPTION("The privileged layer and shadow tables of IBM mainframe guests");
MODULE_LICENSE("Dual MIT/GPL");
