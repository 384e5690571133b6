/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The module is written for the newest kernel. This gives older ones, back to 6.1, what it uses. */
#ifndef ZA_LINUX_COMPAT_H
#define ZA_LINUX_COMPAT_H

#include <linux/eventfd.h>
#include <linux/fs.h>
#include <linux/hrtimer.h>
#include <linux/kvm.h>
#include <linux/mm.h>
#include <linux/version.h>

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 1, 0)
#error "zassist needs Linux 6.1 or later"
#endif

#if !defined(CONFIG_X86_64) || !defined(CONFIG_MMU_NOTIFIER)
#error "zassist needs an x86-64 kernel with CONFIG_MMU_NOTIFIER"
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 3, 0)
static inline void vm_flags_set(struct vm_area_struct *vma, vm_flags_t flags)
{
	vma->vm_flags |= flags;
}

static inline void vm_flags_clear(struct vm_area_struct *vma, vm_flags_t flags)
{
	vma->vm_flags &= ~flags;
}
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 6, 0)
static inline void release_fault_lock(struct vm_fault *vmf)
{
	mmap_read_unlock(vmf->vma->vm_mm);
}
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 8, 0)
#define eventfd_signal(context) eventfd_signal(context, 1)

/* It was for the caller to keep the file system from being frozen. */
static inline ssize_t za_vfs_iter_write(struct file *file, struct iov_iter *iter, loff_t *position,
					rwf_t flags)
{
	ssize_t done;

	file_start_write(file);
	done = vfs_iter_write(file, iter, position, flags);
	file_end_write(file);
	return done;
}
#define vfs_iter_write za_vfs_iter_write
#endif

/* Linux 6.11 renamed this field of struct kvm_run, in the kernel alone, to say "read it once". */
#ifdef HINT_UNSAFE_IN_KVM
#define immediate_exit immediate_exit__unsafe
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 13, 0)
/* Stable kernels have gained hrtimer_setup() at various times, so the name is taken over. */
#define hrtimer_setup za_hrtimer_setup
static inline void hrtimer_setup(struct hrtimer *timer,
				 enum hrtimer_restart (*function)(struct hrtimer *),
				 clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = function;
}
#endif

#endif
