/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* One FUSE request, and the operations that serve it. Those return 0 or a negative errno. */
#ifndef MACHINE_SHARE_REQUEST_H
#define MACHINE_SHARE_REQUEST_H

#include <errno.h>
#include <limits.h>
#include <linux/fuse.h>

#include "machine/share/fuse.h"

#define GUEST_PAGE 4096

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
static inline int outcome(long result)
{
	return result < 0 ? -errno : 0;
}

/* @layout has the size of each field of @message, whose bytes are then in the guest's order. */
int reply(struct request *request, void *message, const char *layout);
int reply_bytes(struct request *request, const void *bytes, size_t len);

/* nodes.c */

uint64_t inode_number(const struct request *request, dev_t device, ino_t inode);
int reply_entry(struct request *request, const struct stat *status, struct node **node);
mode_t harmless_mode(mode_t type, uint32_t mode);
int drop_set_id(const struct request *request);
void undo_umask(int fd, mode_t mode, struct stat *status);

int do_lookup(struct request *request);
int do_getattr(struct request *request);
int do_setattr(struct request *request);
int do_readlink(struct request *request);
int do_symlink(struct request *request);
int do_mknod(struct request *request);
int do_mkdir(struct request *request);
int do_unlink(struct request *request);
int do_rmdir(struct request *request);
int do_rename(struct request *request);
int do_link(struct request *request);

/* handles.c */

int do_open(struct request *request);
int do_create(struct request *request);
int do_opendir(struct request *request);
int do_release(struct request *request);
int do_read(struct request *request);
int do_write(struct request *request);
int do_readdir(struct request *request);
int do_fsync(struct request *request);
int do_fallocate(struct request *request);
int do_lseek(struct request *request);

#endif
