// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Takes requests apart, and keeps the session.
 *
 * Messages are in the guest's byte order, so each struct has a layout: the sizes of its fields.
 * Flags, modes and error numbers are the same on s390x and x86-64.
 */
#include <fcntl.h>
#include <string.h>
#include <sys/param.h>
#include <sys/statfs.h>
#include <unistd.h>

#include "config/values.h"
#include "machine/share/request.h"

#define OLDEST_MINOR 31 /* the first with virtio-fs */
#define SPOKEN_MINOR 31
#define MAX_PAGES 128

#define IN_HEADER "44884444"
#define OUT_HEADER "448"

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

int reply_bytes(struct request *request, const void *bytes, size_t len)
{
	if (len > request->out->len)
		return -EINVAL;
	request->reply_len += buffers_put(request->out, bytes, len);
	return 0;
}

int reply(struct request *request, void *message, const char *layout)
{
	swap_fields(message, layout);
	return reply_bytes(request, message, layout_size(layout));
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
