// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The operations on open files and folders. */
#include <dirent.h>
#include <fcntl.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "machine/share/request.h"

static int reply_open(struct request *request, struct node *node, int fd)
{
	struct fuse_open_out out = { .open_flags = S_ISREG(node->type) ? FOPEN_KEEP_CACHE : 0 };
	uint64_t id = 0;
	int result = tree_add_handle(request->tree, node, fd, &id);

	if (result)
		return result;
	out.fh = id;
	return reply(request, &out, "844");
}

/* The guest gives the offset of every write, and asks for each sync. */
static int open_flags(uint32_t guest_flags)
{
	return (guest_flags & O_ACCMODE) | O_CLOEXEC | O_NONBLOCK;
}

int do_open(struct request *request)
{
	int flags = open_flags(request->open.flags), fd;

	if (request->node->type != S_IFREG)
		return -EINVAL;
	if ((flags & O_ACCMODE) != O_RDONLY) {
		int result = request->server->read_only ? -EROFS : drop_set_id(request);

		if (result)
			return result;
	}
	fd = open(path_of(request->fd).text, flags);
	return outcome(fd) ?: reply_open(request, request->node, fd);
}

int do_create(struct request *request)
{
	mode_t mode = harmless_mode(S_IFREG, request->create.mode);
	int flags = open_flags(request->create.flags) | O_CREAT | O_EXCL;
	int fd = openat(request->fd, request->name, flags, mode), result;
	struct stat status;
	struct node *node;

	/* If the host has just made the file, the guest must look it up and open that. */
	if (fd < 0)
		return errno == EEXIST && !(request->create.flags & O_EXCL) ? -ESTALE : -errno;
	result = outcome(fstat(fd, &status));
	if (!result) {
		undo_umask(fd, mode, &status);
		result = reply_entry(request, &status, &node);
	}
	if (!result)
		return reply_open(request, node, fd);
	close(fd);
	return result;
}

int do_opendir(struct request *request)
{
	int fd = openat(request->fd, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	return outcome(fd) ?: reply_open(request, request->node, fd);
}

int do_release(struct request *request)
{
	tree_drop_handle(request->tree, request->handle);
	return 0;
}

int do_read(struct request *request)
{
	struct buffers *out = request->out;
	ssize_t len;

	buffers_limit(out, request->read.size);
	len = preadv(request->fd, out->parts, out->count, (off_t)request->read.offset);
	request->reply_len = MAX(len, 0);
	return outcome(len);
}

int do_write(struct request *request)
{
	struct buffers *in = request->in;
	struct fuse_write_out out = { 0 };
	ssize_t len;

	buffers_limit(in, request->write.size);
	len = pwritev(request->fd, in->parts, in->count, (off_t)request->write.offset);
	out.size = len;
	return outcome(len) ?: reply(request, &out, "44");
}

int do_readdir(struct request *request)
{
	static const char padding[sizeof(uint64_t)];
	char entries[2 * GUEST_PAGE] __attribute__((aligned(8)));
	const struct dirent64 *entry;
	ssize_t len;

	if (lseek(request->fd, (off_t)request->read.offset, SEEK_SET) < 0)
		return -errno;
	len = getdents64(request->fd, entries, sizeof(entries));
	buffers_limit(request->out, request->read.size);
	for (ssize_t at = 0; at < len; at += entry->d_reclen) {
		struct fuse_dirent out;
		size_t name_len;

		entry = (const struct dirent64 *)(entries + at);
		name_len = strlen(entry->d_name);
		out = (struct fuse_dirent){ inode_number(request, request->handle->node->device,
							 entry->d_ino),
					    entry->d_off, name_len, entry->d_type };
		if (FUSE_DIRENT_SIZE(&out) > request->out->len)
			break;
		reply(request, &out, "8844");
		reply_bytes(request, entry->d_name, name_len);
		reply_bytes(request, padding, -name_len % sizeof(padding));
	}
	return outcome(len);
}

int do_fsync(struct request *request)
{
	bool data_only = request->fsync.fsync_flags & FUSE_FSYNC_FDATASYNC;

	return outcome(data_only ? fdatasync(request->fd) : fsync(request->fd));
}

int do_fallocate(struct request *request)
{
	const struct fuse_fallocate_in *in = &request->fallocate;

	return outcome(fallocate(request->fd, (int)in->mode, (off_t)in->offset, (off_t)in->length));
}

int do_lseek(struct request *request)
{
	off_t offset = lseek(request->fd, (off_t)request->lseek.offset, (int)request->lseek.whence);
	struct fuse_lseek_out out = { offset };

	return outcome(offset) ?: reply(request, &out, "8");
}
