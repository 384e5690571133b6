// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Messages are in the guest's byte order, so each struct has a layout: the sizes of its fields.
 * Flags, modes and error numbers are the same on s390x and x86-64.
 *
 * The guest acts with the rights of this process, but gains no more by way of the folder: it
 * cannot make a device or a set-ID program, or give a file away.
 */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/fuse.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>
#include <sys/statfs.h>
#include <unistd.h>

#include "config/values.h"
#include "machine/share/fuse.h"

#define OLDEST_MINOR 31 /* the first with virtio-fs */
#define SPOKEN_MINOR 31
#define MAX_PAGES 128
#define GUEST_PAGE 4096
#define CACHE_SECONDS 1

#define IN_HEADER "44884444"
#define OUT_HEADER "448"
#define ATTRIBUTES "8888884444444444"

#define SET_ID (S_ISUID | S_ISGID)

struct request {
	struct fuse_server *server;
	struct tree *tree;
	struct buffers *in, *out;
	size_t reply_len; /* after the header */

	union {
		uint64_t handle_id; /* the first field of all that have NEEDS_HANDLE */
		struct fuse_init_in init;
		struct fuse_forget_in forget;
		struct fuse_batch_forget_in batch_forget;
		struct fuse_setattr_in setattr;
		struct fuse_mknod_in mknod;
		struct fuse_mkdir_in mkdir;
		struct fuse_rename2_in rename;
		struct fuse_link_in link;
		struct fuse_open_in open;
		struct fuse_create_in create;
		struct fuse_read_in read;
		struct fuse_write_in write;
		struct fuse_fsync_in fsync;
		struct fuse_fallocate_in fallocate;
		struct fuse_lseek_in lseek;
	};
	char text[NAME_MAX + 1 + PATH_MAX + 1];
	const char *name, *second_name;

	struct node *node;
	struct handle *handle;
	int fd; /* the handle's, or else the node's */
	struct stat status; /* the node's */
};

/* What a system call gave, as 0 or a negative errno. */
static int outcome(long result)
{
	return result < 0 ? -errno : 0;
}

static size_t layout_size(const char *layout)
{
	size_t size = 0;

	while (*layout)
		size += *layout++ - '0';
	return size;
}

static void swap_fields(void *message, const char *layout)
{
	for (uint8_t *field = message; *layout; field += *layout++ - '0') {
		for (uint8_t *low = field, *high = field + (*layout - '1'); low < high;) {
			uint8_t byte = *low;

			*low++ = *high;
			*high-- = byte;
		}
	}
}

static bool take(struct buffers *in, void *message, const char *layout)
{
	size_t size = layout_size(layout);

	if (buffers_take(in, message, size) < size)
		return false;
	swap_fields(message, layout);
	return true;
}

static int reply_bytes(struct request *request, const void *bytes, size_t len)
{
	if (len > request->out->len)
		return -EINVAL;
	request->reply_len += buffers_put(request->out, bytes, len);
	return 0;
}

static int reply(struct request *request, void *message, const char *layout)
{
	swap_fields(message, layout);
	return reply_bytes(request, message, layout_size(layout));
}

/* A path that leads to a descriptor's file, for the calls that take no O_PATH descriptor. */
struct fd_path {
	char text[32];
};

static struct fd_path path_of(int fd)
{
	struct fd_path path;

	snprintf(path.text, sizeof(path.text), "/proc/self/fd/%d", fd);
	return path;
}

/* The guest sees one file system, so the files of others below it get numbers of their own. */
static uint64_t inode_number(const struct request *request, dev_t device, ino_t inode)
{
	return inode ^ (uint64_t)(device ^ request->tree->root.device) << 44;
}

static struct fuse_attr attributes(const struct request *request, const struct stat *status)
{
	return (struct fuse_attr){
		.ino = inode_number(request, status->st_dev, status->st_ino),
		.size = status->st_size,
		.blocks = status->st_blocks,
		.atime = status->st_atim.tv_sec,
		.mtime = status->st_mtim.tv_sec,
		.ctime = status->st_ctim.tv_sec,
		.atimensec = status->st_atim.tv_nsec,
		.mtimensec = status->st_mtim.tv_nsec,
		.ctimensec = status->st_ctim.tv_nsec,
		.mode = status->st_mode,
		.nlink = status->st_nlink,
		.uid = status->st_uid,
		.gid = status->st_gid,
		.rdev = status->st_rdev,
		.blksize = status->st_blksize,
	};
}

static int reply_entry(struct request *request, const struct stat *status, struct node **node)
{
	struct fuse_entry_out entry = { .entry_valid = CACHE_SECONDS,
					.attr_valid = CACHE_SECONDS,
					.attr = attributes(request, status) };
	int result = tree_enter(request->tree, request->node, request->name, status, node);

	if (result)
		return result;
	entry.nodeid = (*node)->id;
	return reply(request, &entry, "888844" ATTRIBUTES);
}

static int do_init(struct request *request)
{
	const uint32_t wanted = FUSE_ASYNC_READ | FUSE_BIG_WRITES | FUSE_AUTO_INVAL_DATA |
				FUSE_PARALLEL_DIROPS | FUSE_MAX_PAGES;
	struct fuse_init_out out = { .major = FUSE_KERNEL_VERSION,
				     .minor = SPOKEN_MINOR,
				     .max_readahead = request->init.max_readahead,
				     .flags = request->init.flags & wanted,
				     .max_write = MAX_PAGES * GUEST_PAGE,
				     .time_gran = 1,
				     .max_pages = MAX_PAGES };

	if (request->init.major != FUSE_KERNEL_VERSION || request->init.minor < OLDEST_MINOR)
		return -EPROTO;
	tree_reset(request->tree);
	return reply(request, &out, "444422442244444444");
}

static int do_destroy(struct request *request)
{
	tree_reset(request->tree);
	return 0;
}

static int do_lookup(struct request *request)
{
	struct stat status;
	struct node *node;

	if (fstatat(request->fd, request->name, &status, AT_SYMLINK_NOFOLLOW))
		return -errno;
	return reply_entry(request, &status, &node);
}

static int do_forget(struct request *request)
{
	if (request->node)
		tree_forget(request->tree, request->node, request->forget.nlookup);
	return 0;
}

static int do_batch_forget(struct request *request)
{
	struct fuse_forget_one one;

	while (request->batch_forget.count-- && take(request->in, &one, "88")) {
		struct node *node = tree_node(request->tree, one.nodeid);

		if (node)
			tree_forget(request->tree, node, one.nlookup);
	}
	return 0;
}

static int do_getattr(struct request *request)
{
	struct fuse_attr_out out = { .attr_valid = CACHE_SECONDS,
				     .attr = attributes(request, &request->status) };

	return reply(request, &out, "844" ATTRIBUTES);
}

static mode_t harmless_mode(mode_t type, uint32_t mode)
{
	return mode & ALLPERMS & ~(S_ISDIR(type) ? 0 : SET_ID);
}

/* A process with privileges would keep them when it writes. */
static int drop_set_id(const struct request *request)
{
	mode_t mode = request->status.st_mode;

	if (!(mode & SET_ID) || !chmod(path_of(request->fd).text, harmless_mode(mode, mode)))
		return 0;
	return errno == EPERM ? 0 : -errno;
}

static int set_size(struct request *request)
{
	const struct fuse_setattr_in *in = &request->setattr;
	struct handle *handle = in->valid & FATTR_FH ? tree_handle(request->tree, in->fh) : NULL;

	if (request->node->type != S_IFREG)
		return -EINVAL;
	/* The file's mode may by now forbid what its handle allows. */
	if (handle && !ftruncate(handle->fd, (off_t)in->size))
		return 0;
	return drop_set_id(request) ?: outcome(truncate(path_of(request->fd).text, in->size));
}

static struct timespec new_time(bool given, bool now, uint64_t seconds, uint32_t nanoseconds)
{
	if (!given || now)
		return (struct timespec){ .tv_nsec = given ? UTIME_NOW : UTIME_OMIT };
	return (struct timespec){ (time_t)seconds, nanoseconds };
}

/* A change of owner succeeds and does nothing, so that tar and cp -p work. */
static int do_setattr(struct request *request)
{
	const struct fuse_setattr_in *in = &request->setattr;
	struct timespec times[] = {
		new_time(in->valid & FATTR_ATIME, in->valid & FATTR_ATIME_NOW, in->atime,
			 in->atimensec),
		new_time(in->valid & FATTR_MTIME, in->valid & FATTR_MTIME_NOW, in->mtime,
			 in->mtimensec),
	};
	mode_t type = request->node->type;
	int result = in->valid & FATTR_SIZE ? set_size(request) : 0;

	if (!result && in->valid & FATTR_MODE && S_ISLNK(type))
		result = -EOPNOTSUPP;
	if (!result && in->valid & FATTR_MODE)
		result = outcome(chmod(path_of(request->fd).text, harmless_mode(type, in->mode)));
	if (!result && in->valid & (FATTR_ATIME | FATTR_MTIME))
		result = outcome(utimensat(request->fd, "", times, AT_EMPTY_PATH));
	return result ?: outcome(fstat(request->fd, &request->status)) ?: do_getattr(request);
}

static int do_readlink(struct request *request)
{
	ssize_t len = readlinkat(request->fd, "", request->text, PATH_MAX);

	return outcome(len) ?: reply_bytes(request, request->text, len);
}

static int do_symlink(struct request *request)
{
	return outcome(symlinkat(request->second_name, request->fd, request->name)) ?:
		       do_lookup(request);
}

/* The guest has applied its own umask, and that of this process should not count. */
static void undo_umask(int fd, mode_t mode, struct stat *status)
{
	if (!S_ISLNK(status->st_mode) && mode & ~status->st_mode &&
	    !chmod(path_of(fd).text, harmless_mode(status->st_mode, status->st_mode | mode)))
		fstat(fd, status);
}

static int finish_making(struct request *request, mode_t mode)
{
	int fd = openat(request->fd, request->name, O_PATH | O_NOFOLLOW | O_CLOEXEC);
	struct stat status;

	if (fd >= 0 && !fstat(fd, &status))
		undo_umask(fd, mode, &status);
	if (fd >= 0)
		close(fd);
	return do_lookup(request);
}

static int do_mknod(struct request *request)
{
	mode_t type = request->mknod.mode & S_IFMT, mode = harmless_mode(type, request->mknod.mode);

	if (type != S_IFREG && type != S_IFIFO && type != S_IFSOCK)
		return -EPERM;
	return outcome(mknodat(request->fd, request->name, type | mode, 0)) ?:
		       finish_making(request, mode);
}

static int do_mkdir(struct request *request)
{
	mode_t mode = harmless_mode(S_IFDIR, request->mkdir.mode);

	return outcome(mkdirat(request->fd, request->name, mode)) ?: finish_making(request, mode);
}

static int remove_name(struct request *request, int flags)
{
	struct stat status;

	if (fstatat(request->fd, request->name, &status, AT_SYMLINK_NOFOLLOW) ||
	    unlinkat(request->fd, request->name, flags))
		return -errno;
	tree_unlinked(request->tree, &status);
	return 0;
}

static int do_unlink(struct request *request)
{
	return remove_name(request, 0);
}

static int do_rmdir(struct request *request)
{
	return remove_name(request, AT_REMOVEDIR);
}

static int move(struct request *request, struct node *folder, int folder_fd)
{
	const char *from = request->name, *to = request->second_name;
	bool exchange = request->rename.flags & RENAME_EXCHANGE;
	struct stat moved, target;
	bool has_target = !fstatat(folder_fd, to, &target, AT_SYMLINK_NOFOLLOW);

	if (fstatat(request->fd, from, &moved, AT_SYMLINK_NOFOLLOW) ||
	    renameat2(request->fd, from, folder_fd, to, request->rename.flags))
		return -errno;
	if (has_target && moved.st_dev == target.st_dev && moved.st_ino == target.st_ino)
		return 0;

	/* The old folder might otherwise go with its last child. */
	request->node->lookups++;
	tree_moved(request->tree, &moved, folder, to);
	if (has_target && exchange)
		tree_moved(request->tree, &target, request->node, from);
	else if (has_target)
		tree_unlinked(request->tree, &target);
	tree_forget(request->tree, request->node, 1);
	return 0;
}

static int resolve_other(struct request *request, uint64_t id, struct node **node)
{
	struct stat status;

	*node = tree_node(request->tree, id);
	return *node ? tree_resolve(request->tree, *node, &status) : -ESTALE;
}

static int do_rename(struct request *request)
{
	struct node *folder;
	int fd, result;

	if (!is_plain_name(request->second_name) ||
	    request->rename.flags & ~(RENAME_NOREPLACE | RENAME_EXCHANGE))
		return -EINVAL;
	fd = resolve_other(request, request->rename.newdir, &folder);
	if (fd < 0)
		return fd;
	result = move(request, folder, fd);
	close(fd);
	return result;
}

static int do_link(struct request *request)
{
	struct node *old;
	int fd = resolve_other(request, request->link.oldnodeid, &old), result;

	if (fd < 0)
		return fd;
	/* What is followed is the link in /proc, and not one that the file itself may be. */
	result = outcome(
		linkat(AT_FDCWD, path_of(fd).text, request->fd, request->name, AT_SYMLINK_FOLLOW));
	close(fd);
	return result ?: do_lookup(request);
}

static int reply_open(struct request *request, struct node *node, int fd)
{
	struct fuse_open_out out = { .open_flags = S_ISREG(node->type) ? FOPEN_KEEP_CACHE : 0 };
	uint64_t id;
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

static int do_open(struct request *request)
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

static int do_create(struct request *request)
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

static int do_opendir(struct request *request)
{
	int fd = openat(request->fd, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	return outcome(fd) ?: reply_open(request, request->node, fd);
}

static int do_release(struct request *request)
{
	tree_drop_handle(request->tree, request->handle);
	return 0;
}

static int do_read(struct request *request)
{
	struct buffers *out = request->out;
	ssize_t len;

	buffers_limit(out, request->read.size);
	len = preadv(request->fd, out->parts, out->count, (off_t)request->read.offset);
	request->reply_len = MAX(len, 0);
	return outcome(len);
}

static int do_write(struct request *request)
{
	struct buffers *in = request->in;
	struct fuse_write_out out = { 0 };
	ssize_t len;

	buffers_limit(in, request->write.size);
	len = pwritev(request->fd, in->parts, in->count, (off_t)request->write.offset);
	out.size = len;
	return outcome(len) ?: reply(request, &out, "44");
}

static int do_readdir(struct request *request)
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

static int do_statfs(struct request *request)
{
	struct fuse_kstatfs out;
	struct statfs in;

	if (fstatfs(request->tree->root_fd, &in))
		return -errno;
	out = (struct fuse_kstatfs){ .blocks = in.f_blocks,
				     .bfree = in.f_bfree,
				     .bavail = in.f_bavail,
				     .files = in.f_files,
				     .ffree = in.f_ffree,
				     .bsize = in.f_bsize,
				     .namelen = in.f_namelen,
				     .frsize = in.f_frsize };
	return reply(request, &out, "888884444444444");
}

static int do_fsync(struct request *request)
{
	bool data_only = request->fsync.fsync_flags & FUSE_FSYNC_FDATASYNC;

	return outcome(data_only ? fdatasync(request->fd) : fsync(request->fd));
}

static int do_fallocate(struct request *request)
{
	const struct fuse_fallocate_in *in = &request->fallocate;

	return outcome(fallocate(request->fd, (int)in->mode, (off_t)in->offset, (off_t)in->length));
}

static int do_lseek(struct request *request)
{
	off_t offset = lseek(request->fd, (off_t)request->lseek.offset, (int)request->lseek.whence);
	struct fuse_lseek_out out = { offset };

	return outcome(offset) ?: reply(request, &out, "8");
}

enum {
	NEEDS_NODE = 1,
	NEEDS_HANDLE = 2,
	NAME = 4,
	SECOND_NAME = 8,
	WRITES = 16,
	NO_REPLY = 32,
	CHANGES_FOLDER = NEEDS_NODE | NAME | WRITES,
};

/* The guest keeps locks to itself, and does without whatever else is missing here. */
static const struct operation {
	int (*run)(struct request *request);
	const char *layout;
	unsigned int flags;
} operations[] = {
	[FUSE_INIT] = { do_init, "4444", 0 },
	[FUSE_DESTROY] = { do_destroy, "", 0 },
	[FUSE_STATFS] = { do_statfs, "", 0 },
	[FUSE_FORGET] = { do_forget, "8", NO_REPLY },
	[FUSE_BATCH_FORGET] = { do_batch_forget, "44", NO_REPLY },
	[FUSE_LOOKUP] = { do_lookup, "", NEEDS_NODE | NAME },
	[FUSE_GETATTR] = { do_getattr, "", NEEDS_NODE },
	[FUSE_SETATTR] = { do_setattr, "4488888844444444", NEEDS_NODE | WRITES },
	[FUSE_READLINK] = { do_readlink, "", NEEDS_NODE },
	[FUSE_OPEN] = { do_open, "44", NEEDS_NODE },
	[FUSE_OPENDIR] = { do_opendir, "44", NEEDS_NODE },
	[FUSE_CREATE] = { do_create, "4444", CHANGES_FOLDER },
	[FUSE_MKNOD] = { do_mknod, "4444", CHANGES_FOLDER },
	[FUSE_MKDIR] = { do_mkdir, "44", CHANGES_FOLDER },
	[FUSE_SYMLINK] = { do_symlink, "", CHANGES_FOLDER | SECOND_NAME },
	[FUSE_LINK] = { do_link, "8", CHANGES_FOLDER },
	[FUSE_UNLINK] = { do_unlink, "", CHANGES_FOLDER },
	[FUSE_RMDIR] = { do_rmdir, "", CHANGES_FOLDER },
	[FUSE_RENAME] = { do_rename, "8", CHANGES_FOLDER | SECOND_NAME },
	[FUSE_RENAME2] = { do_rename, "844", CHANGES_FOLDER | SECOND_NAME },
	[FUSE_READ] = { do_read, "8844844", NEEDS_HANDLE },
	[FUSE_READDIR] = { do_readdir, "8844844", NEEDS_HANDLE },
	[FUSE_WRITE] = { do_write, "8844844", NEEDS_HANDLE | WRITES },
	[FUSE_FALLOCATE] = { do_fallocate, "88844", NEEDS_HANDLE | WRITES },
	[FUSE_LSEEK] = { do_lseek, "8844", NEEDS_HANDLE },
	[FUSE_FSYNC] = { do_fsync, "844", NEEDS_HANDLE },
	[FUSE_FSYNCDIR] = { do_fsync, "844", NEEDS_HANDLE },
	[FUSE_RELEASE] = { do_release, "8", NEEDS_HANDLE },
	[FUSE_RELEASEDIR] = { do_release, "8", NEEDS_HANDLE },
};

static int take_names(struct request *request, unsigned int flags)
{
	size_t len = buffers_take(request->in, request->text, sizeof(request->text));
	const char *end = request->text + len, *zero = memchr(request->text, 0, len);

	if (zero && flags & SECOND_NAME) {
		request->second_name = zero + 1;
		zero = memchr(zero + 1, 0, end - zero - 1);
	}
	if (!zero)
		return len == sizeof(request->text) ? -ENAMETOOLONG : -EINVAL;
	request->name = request->text;
	return is_plain_name(request->name) ? 0 : -EINVAL;
}

static int run(struct request *request, const struct operation *operation)
{
	unsigned int flags = operation->flags;
	int result;

	if (!take(request->in, &request->handle_id, operation->layout))
		return -EINVAL;
	result = flags & NAME ? take_names(request, flags) : 0;
	if (result)
		return result;
	if (flags & WRITES && request->server->read_only)
		return -EROFS;
	if (flags & NEEDS_HANDLE) {
		request->handle = tree_handle(request->tree, request->handle_id);
		if (!request->handle)
			return -EBADF;
		request->fd = request->handle->fd;
	}
	if (!(flags & NEEDS_NODE))
		return operation->run(request);

	if (!request->node)
		return -ESTALE;
	request->fd = tree_resolve(request->tree, request->node, &request->status);
	if (request->fd < 0)
		return request->fd;
	result = operation->run(request);
	close(request->fd);
	return result;
}

size_t fuse_serve(struct fuse_server *server, struct buffers *in, struct buffers *out)
{
	struct request request = { .server = server, .tree = &server->tree, .in = in, .out = out };
	struct iovec header_parts[sizeof(struct fuse_out_header)];
	struct buffers header_room = { header_parts, MIN(out->count, (int)ARRAY_SIZE(header_parts)),
				       sizeof(struct fuse_out_header) };
	const struct operation *operation = NULL;
	struct fuse_out_header answer;
	struct fuse_in_header header;
	int result;

	if (!take(in, &header, IN_HEADER))
		return 0;
	if (header.opcode < ARRAY_SIZE(operations) && operations[header.opcode].run)
		operation = &operations[header.opcode];
	request.node = tree_node(request.tree, header.nodeid);
	if (operation && operation->flags & NO_REPLY) {
		run(&request, operation);
		return 0;
	}

	/* The header is written last. No part is empty, so it lies within so many of them. */
	memcpy(header_parts, out->parts, header_room.count * sizeof(*header_parts));
	if (buffers_skip(out, sizeof(answer)) < sizeof(answer))
		return 0;
	result = operation ? run(&request, operation) : -ENOSYS;
	if (result)
		request.reply_len = 0;
	answer = (struct fuse_out_header){ sizeof(answer) + request.reply_len, result,
					   header.unique };
	swap_fields(&answer, OUT_HEADER);
	return buffers_put(&header_room, &answer, sizeof(answer)) + request.reply_len;
}
