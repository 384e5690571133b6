// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The operations on names and attributes.
 *
 * The guest acts with the rights of this process, but gains no more by way of the folder: it
 * cannot make a device or a set-ID program, or give a file away.
 */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "machine/share/request.h"

#define CACHE_SECONDS 1
#define ATTRIBUTES "8888884444444444"
#define SET_ID (S_ISUID | S_ISGID)

/* The guest sees one file system, so the files of others below it get numbers of their own. */
uint64_t inode_number(const struct request *request, dev_t device, ino_t inode)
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

int reply_entry(struct request *request, const struct stat *status, struct node **node)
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

int do_lookup(struct request *request)
{
	struct stat status;
	struct node *node;

	if (fstatat(request->fd, request->name, &status, AT_SYMLINK_NOFOLLOW))
		return -errno;
	return reply_entry(request, &status, &node);
}

int do_getattr(struct request *request)
{
	struct fuse_attr_out out = { .attr_valid = CACHE_SECONDS,
				     .attr = attributes(request, &request->status) };

	return reply(request, &out, "844" ATTRIBUTES);
}

mode_t harmless_mode(mode_t type, uint32_t mode)
{
	return mode & ALLPERMS & ~(S_ISDIR(type) ? 0 : SET_ID);
}

/* A process with privileges would keep them when it writes. */
int drop_set_id(const struct request *request)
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
int do_setattr(struct request *request)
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

int do_readlink(struct request *request)
{
	ssize_t len = readlinkat(request->fd, "", request->text, PATH_MAX);

	return outcome(len) ?: reply_bytes(request, request->text, len);
}

int do_symlink(struct request *request)
{
	return outcome(symlinkat(request->second_name, request->fd, request->name)) ?:
		       do_lookup(request);
}

/* The guest has applied its own umask, and that of this process should not count. */
void undo_umask(int fd, mode_t mode, struct stat *status)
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

int do_mknod(struct request *request)
{
	mode_t type = request->mknod.mode & S_IFMT, mode = harmless_mode(type, request->mknod.mode);

	if (type != S_IFREG && type != S_IFIFO && type != S_IFSOCK)
		return -EPERM;
	return outcome(mknodat(request->fd, request->name, type | mode, 0)) ?:
		       finish_making(request, mode);
}

int do_mkdir(struct request *request)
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

int do_unlink(struct request *request)
{
	return remove_name(request, 0);
}

int do_rmdir(struct request *request)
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

int do_rename(struct request *request)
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

int do_link(struct request *request)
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
