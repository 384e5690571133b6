// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* core/host_io.h in user space. An eventfd or a file is a duplicate of the caller's descriptor. */
#include <fcntl.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "core/host_io.h"
#include "core/vm.h"
#include "dirty.h"

struct za_host_eventfd {
	int fd;
};

struct za_host_file {
	int fd;
	bool in_memory; /* it does not know RWF_NOWAIT, and has nothing to wait for */
	bool may_wait; /* nothing can be read from it at once */
};

void za_host_condition_init(struct za_host_condition *condition)
{
	pthread_cond_init(&condition->condition, NULL);
}

int za_host_wait(struct za_host_condition *condition, struct za_host_lock *lock)
{
	pthread_cond_wait(&condition->condition, &lock->mutex);
	return 0;
}

void za_host_wake_one(struct za_host_condition *condition)
{
	pthread_cond_signal(&condition->condition);
}

void za_host_wake_all(struct za_host_condition *condition)
{
	pthread_cond_broadcast(&condition->condition);
}

int za_host_relax(void)
{
	return 0;
}

int za_host_eventfd_get(int fd, struct za_host_eventfd **result)
{
	struct za_host_eventfd *eventfd;
	struct stat status;

	if (fstat(fd, &status))
		return -errno;
	/* An eventfd has no type of file. */
	if (status.st_mode & S_IFMT)
		return -EINVAL;
	eventfd = malloc(sizeof(*eventfd));
	if (!eventfd)
		return -ENOMEM;
	eventfd->fd = fcntl(fd, F_DUPFD_CLOEXEC, 0);
	if (eventfd->fd < 0) {
		free(eventfd);
		return -EMFILE;
	}
	*result = eventfd;
	return 0;
}

void za_host_eventfd_signal(struct za_host_eventfd *eventfd)
{
	eventfd_write(eventfd->fd, 1);
}

void za_host_eventfd_put(struct za_host_eventfd *eventfd)
{
	close(eventfd->fd);
	free(eventfd);
}

int za_host_file_get(int fd, bool writes, struct za_host_file **result)
{
	int flags = fcntl(fd, F_GETFL);
	struct za_host_file *file;
	struct statfs system;
	struct stat status;

	if (flags < 0 || fstat(fd, &status) || fstatfs(fd, &system))
		return -errno;
	if (!S_ISREG(status.st_mode) && !S_ISBLK(status.st_mode))
		return -EINVAL;
	if (writes ? (flags & (O_ACCMODE | O_APPEND)) != O_RDWR : (flags & O_ACCMODE) == O_WRONLY)
		return -EBADF;
	file = malloc(sizeof(*file));
	if (!file)
		return -ENOMEM;
	file->in_memory = S_ISREG(status.st_mode) && system.f_type == TMPFS_MAGIC;
	file->may_wait = flags & O_DIRECT;
	file->fd = fcntl(fd, F_DUPFD_CLOEXEC, 0);
	if (file->fd < 0) {
		free(file);
		return -EMFILE;
	}
	*result = file;
	return 0;
}

void za_host_file_put(struct za_host_file *file)
{
	close(file->fd);
	free(file);
}

static int read_at_once(struct za_host_file *file, const struct iovec *buffers, unsigned int count,
			size_t len, u64 offset)
{
	ssize_t done;

	if (READ_ONCE(file->may_wait))
		return -EAGAIN;
	done = preadv2(file->fd, buffers, (int)count, (off_t)offset, RWF_NOWAIT);
	if (done < 0 && errno == EOPNOTSUPP)
		WRITE_ONCE(file->may_wait, true);
	return done == (ssize_t)len ? 0 : -EAGAIN;
}

/* Files and block devices stop short only at their end, at a limit or for an error. */
int za_host_file_move(struct za_host_file *file, enum za_motion motion, const struct iovec *buffers,
		      unsigned int count, size_t len, u64 offset)
{
	ssize_t done;

	if (motion == ZA_READ_AT_ONCE && !file->in_memory)
		return read_at_once(file, buffers, count, len, offset);
	do
		done = (motion == ZA_WRITE ? pwritev : preadv)(file->fd, buffers, (int)count,
							       (off_t)offset);
	while (done < 0 && errno == EINTR);
	if (done < 0)
		return -errno;
	return done == (ssize_t)len ? 0 : -EIO;
}

int za_host_file_copy(struct za_host_file *file, enum za_motion motion, void *data, size_t len,
		      u64 offset)
{
	return za_host_file_move(file, motion, &(struct iovec){ data, len }, 1, len, offset);
}

int za_host_file_clear(struct za_host_file *file, u64 len, u64 offset)
{
	static u8 zeros[64 << 10] __attribute__((aligned(ZA_PAGE_SIZE)));
	int rc = 0;

	if (!fallocate(file->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)offset,
		       (off_t)len))
		return 0;
	for (u64 done = 0; !rc && done < len; done += sizeof(zeros)) {
		struct iovec buffer = { zeros, min(len - done, sizeof(zeros)) };

		rc = za_host_file_move(file, ZA_WRITE, &buffer, 1, buffer.iov_len, offset + done);
	}
	return rc;
}

int za_host_file_flush(struct za_host_file *file)
{
	return fdatasync(file->fd) ? -errno : 0;
}

void za_host_device_stored(struct za_vm *vm, u64 absolute)
{
	dirty_mark(vm->storage.dirty, absolute);
}
