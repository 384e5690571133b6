/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The core's vocabulary in the kernel. core/host.h says what belongs here. */
#ifndef ZA_LINUX_HOST_TYPES_H
#define ZA_LINUX_HOST_TYPES_H

#include <asm/byteorder.h>
#include <linux/errno.h>
#include <linux/hrtimer.h>
#include <linux/kernel.h>
#include <linux/kref.h>
#include <linux/mutex.h>
#include <linux/nospec.h>
#include <linux/string.h>
#include <linux/types.h>
#include <linux/uaccess.h>
#include <linux/uio.h>
#include <linux/wait.h>

#include "compat.h"

struct za_host_lock {
	struct mutex mutex;
};

struct za_host_condition {
	wait_queue_head_t sleepers;
};

struct za_host_vm {
	struct kref users; /* its descriptors, and those of its vCPUs and statistics */
	struct mm_struct *mm; /* the only address space that may use it */
	struct mutex setup; /* serialises changes to the memory slot and the irqfds */
	struct list_head irqfds;
	unsigned int nr_irqfds;
	struct workqueue_struct *signals; /* NULL until the first irqfd */
	struct za_shadow *shadow; /* NULL until it has storage */
	pid_t creator;
};

struct za_host_vcpu {
	struct mutex mutex; /* one ioctl at a time */
	struct hrtimer timer;
	wait_queue_head_t sleeper;
};

static __always_inline int za_host_read(void *to, const void __user *from, size_t len)
{
	if (len == 8)
		return get_user(*(u64 *)to, (const u64 __user *)from);
	if (len == 4)
		return get_user(*(u32 *)to, (const u32 __user *)from);
	if (len == 2)
		return get_user(*(u16 *)to, (const u16 __user *)from);
	return copy_from_user(to, from, len) ? -EFAULT : 0;
}

static __always_inline int za_host_write(void __user *to, const void *from, size_t len)
{
	if (len == 8)
		return put_user(*(const u64 *)from, (u64 __user *)to);
	if (len == 4)
		return put_user(*(const u32 *)from, (u32 __user *)to);
	if (len == 2)
		return put_user(*(const u16 *)from, (u16 __user *)to);
	return copy_to_user(to, from, len) ? -EFAULT : 0;
}

static inline int za_host_clear(void __user *to, size_t len)
{
	return clear_user(to, len) ? -EFAULT : 0;
}

int za_host_move(void __user *to, const void __user *from, size_t len);
int za_host_cmpxchg(void __user *at, u64 *old, u64 new, unsigned int len);

#endif
