// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/medium.h"

static int fail_errno(const struct medium *file, const char *action, struct error *error)
{
	return medium_fail(file, error, "cannot %s: %s", action, strerror(errno));
}

/* A file system that has no locks is no reason to refuse. */
bool medium_lock(const struct medium *file)
{
	struct flock lock = { .l_type = file->read_only ? F_RDLCK : F_WRLCK };

	return !file->path || !fcntl(file->fd, F_OFD_SETLK, &lock) ||
	       (errno != EAGAIN && errno != EACCES);
}

void medium_unlock(const struct medium *file)
{
	if (file->path)
		fcntl(file->fd, F_OFD_SETLK, &(struct flock){ .l_type = F_UNLCK });
}

static int open_and_lock(struct medium *file, enum medium_mode mode, struct error *error)
{
	/* Without O_NONBLOCK, opening a FIFO would wait for its other end. */
	int flags = O_CLOEXEC | O_NONBLOCK | (mode == MEDIUM_CREATE ? O_CREAT | O_EXCL : 0);
	struct stat status;
	off_t size;

	file->read_only = mode == MEDIUM_READ || mode == MEDIUM_LOOK;
	file->fd = open(file->path, flags | (file->read_only ? O_RDONLY : O_RDWR), 0666);
	if (file->fd < 0 && mode == MEDIUM_WRITE_IF_ALLOWED &&
	    (errno == EACCES || errno == EROFS || errno == EPERM))
		return open_and_lock(file, MEDIUM_READ, error);
	if (file->fd < 0 || fstat(file->fd, &status))
		return fail_errno(file, mode == MEDIUM_CREATE ? "create it" : "open it", error);
	if (!S_ISREG(status.st_mode) && !S_ISBLK(status.st_mode))
		return medium_fail(file, error, "is not a regular file");
	if (mode != MEDIUM_LOOK && !medium_lock(file))
		return medium_fail(file, error, "is in use by another device or guest");
	size = lseek(file->fd, 0, SEEK_END);
	if (size < 0 || fcntl(file->fd, F_SETFL, 0))
		return fail_errno(file, "open it", error);
	file->size = size;
	return 0;
}

int medium_open(struct medium *file, const char *path, enum medium_mode mode, struct error *error)
{
	*file = (struct medium){ .path = strdup(path), .fd = -1 };
	if (!file->path)
		return fail(error, "out of memory");
	if (!open_and_lock(file, mode, error))
		return 0;
	medium_close(file);
	return -1;
}

void medium_close(struct medium *file)
{
	if (file->path && file->fd >= 0)
		close(file->fd);
	free(file->path);
	file->path = NULL;
}

FILE *medium_to_stream(struct medium *file)
{
	FILE *stream = fdopen(file->fd, "r");

	if (stream) {
		rewind(stream);
		file->fd = -1;
	}
	medium_close(file);
	return stream;
}

int medium_read(const struct medium *file, uint64_t offset, void *to, size_t len,
		struct error *error)
{
	for (size_t done = 0; done < len;) {
		ssize_t got = pread(file->fd, (char *)to + done, len - done, offset + done);

		if (!got)
			return medium_fail(file, error, "is cut short before byte %" PRIu64,
					   offset + len);
		if (got < 0 && errno != EINTR)
			return fail_errno(file, "read it", error);
		if (got > 0)
			done += got;
	}
	return 0;
}

int medium_write(struct medium *file, uint64_t offset, const void *from, size_t len,
		 struct error *error)
{
	for (size_t done = 0; done < len;) {
		ssize_t put =
			pwrite(file->fd, (const char *)from + done, len - done, offset + done);

		if (put < 0 && errno != EINTR)
			return fail_errno(file, "write it", error);
		if (put > 0)
			done += put;
		if (file->size < offset + done)
			file->size = offset + done;
	}
	return 0;
}

int medium_truncate(struct medium *file, uint64_t size, struct error *error)
{
	if (size != file->size && ftruncate(file->fd, size))
		return fail_errno(file, "shorten it", error);
	file->size = size;
	return 0;
}

int medium_sync(const struct medium *file, struct error *error)
{
	return file->read_only || !fdatasync(file->fd) ? 0 : fail_errno(file, "write it", error);
}
