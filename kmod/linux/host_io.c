// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* core/host_io.h in the kernel. An eventfd is its context, and a file is a struct file. */
#include <linux/eventfd.h>
#include <linux/falloc.h>
#include <linux/file.h>
#include <linux/magic.h>
#include <linux/sched/signal.h>

#include "core/host_io.h"
#include "module.h"
#include "shadow.h"

void za_host_condition_init(struct za_host_condition *condition)
{
	init_waitqueue_head(&condition->sleepers);
}

int za_host_wait(struct za_host_condition *condition, struct za_host_lock *lock)
{
	DEFINE_WAIT(wait);

	prepare_to_wait_exclusive(&condition->sleepers, &wait, TASK_INTERRUPTIBLE);
	za_host_unlock(lock);
	schedule();
	finish_wait(&condition->sleepers, &wait);
	za_host_lock(lock);
	return signal_pending(current) ? -EINTR : 0;
}

void za_host_wake_one(struct za_host_condition *condition)
{
	wake_up_interruptible(&condition->sleepers);
}

void za_host_wake_all(struct za_host_condition *condition)
{
	wake_up_interruptible_all(&condition->sleepers);
}

int za_host_relax(void)
{
	cond_resched();
	return signal_pending(current) ? -EINTR : 0;
}

int za_host_eventfd_get(int fd, struct za_host_eventfd **result)
{
	struct eventfd_ctx *context = eventfd_ctx_fdget(fd);

	if (IS_ERR(context))
		return PTR_ERR(context);
	*result = (struct za_host_eventfd *)context;
	return 0;
}

void za_host_eventfd_signal(struct za_host_eventfd *eventfd)
{
	eventfd_signal((struct eventfd_ctx *)eventfd);
}

void za_host_eventfd_put(struct za_host_eventfd *eventfd)
{
	eventfd_ctx_put((struct eventfd_ctx *)eventfd);
}

static struct file *file_of(struct za_host_file *file)
{
	return (struct file *)file;
}

/* Files that are not storage, such as those of /proc, may do anything when they are read. */
static bool holds_blocks(struct file *file)
{
	umode_t mode = file_inode(file)->i_mode;

	return (S_ISREG(mode) || S_ISBLK(mode)) && file->f_op->read_iter &&
	       (file->f_mode & FMODE_PREAD) && i_size_read(file->f_mapping->host);
}

int za_host_file_get(int fd, bool writes, struct za_host_file **result)
{
	struct file *file = fget(fd);
	int rc = 0;

	if (!file)
		return -EBADF;
	if (!holds_blocks(file))
		rc = -EINVAL;
	else if (!(file->f_mode & FMODE_READ) ||
		 (writes && (!(file->f_mode & FMODE_WRITE) || (file->f_flags & O_APPEND))))
		rc = -EBADF;
	if (rc)
		fput(file);
	else
		*result = (struct za_host_file *)file;
	return rc;
}

void za_host_file_put(struct za_host_file *file)
{
	fput(file_of(file));
}

/* It does not know RWF_NOWAIT, and has nothing to wait for. */
static bool in_memory(struct file *file)
{
	struct inode *inode = file_inode(file);

	return S_ISREG(inode->i_mode) && inode->i_sb->s_magic == TMPFS_MAGIC;
}

int za_host_file_move(struct za_host_file *host_file, enum za_motion motion,
		      const struct iovec *buffers, unsigned int count, size_t len, u64 offset)
{
	struct file *file = file_of(host_file);
	bool at_once = motion == ZA_READ_AT_ONCE && !in_memory(file);
	loff_t position = offset;
	struct iov_iter iter;

	if (at_once && (!(file->f_mode & FMODE_NOWAIT) || (file->f_flags & O_DIRECT)))
		return -EAGAIN;
	iov_iter_init(&iter, motion == ZA_WRITE ? WRITE : READ, buffers, count, len);
	while (len) {
		ssize_t done = motion == ZA_WRITE ? vfs_iter_write(file, &iter, &position, 0) :
						    vfs_iter_read(file, &iter, &position,
								  at_once ? RWF_NOWAIT : 0);

		if (done <= 0 || iov_iter_count(&iter) != len - done)
			return done == len ? 0 : done < 0 ? done : -EIO;
		len -= done;
	}
	return 0;
}

int za_host_file_copy(struct za_host_file *file, enum za_motion motion, void *data, size_t len,
		      u64 offset)
{
	loff_t position = offset;
	ssize_t done;

	/* The kernel's own writes warn of this. */
	if (motion == ZA_WRITE && !(file_of(file)->f_mode & FMODE_WRITE))
		return -EBADF;
	done = motion == ZA_WRITE ? kernel_write(file_of(file), data, len, &position) :
				    kernel_read(file_of(file), data, len, &position);
	return done == len ? 0 : done < 0 ? done : -EIO;
}

int za_host_file_clear(struct za_host_file *host_file, u64 len, u64 offset)
{
	if (!vfs_fallocate(file_of(host_file), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, offset,
			   len))
		return 0;
	for (u64 done = 0; done < len; done += PAGE_SIZE) {
		if (fatal_signal_pending(current) ||
		    za_host_file_copy(host_file, ZA_WRITE, page_address(ZERO_PAGE(0)),
				      min_t(u64, len - done, PAGE_SIZE), offset + done))
			return -EIO;
		cond_resched();
	}
	return 0;
}

int za_host_file_flush(struct za_host_file *file)
{
	return vfs_fsync(file_of(file), true);
}

void za_host_device_stored(struct za_vm *vm, u64 absolute)
{
	za_log_store(vm->host.shadow, absolute >> PAGE_SHIFT);
}
