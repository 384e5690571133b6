// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* FUSE requests for a shared folder. */
#include <fcntl.h>
#include <linux/fuse.h>
#include <sys/stat.h>
#include <unistd.h>

#include "confine.h"
#include "devices.h"
#include "machine/bytes.h"
#include "machine/share/fuse.h"

#define SECRET "what lies outside the share"
#define MAX_REQUESTS 64
#define MAX_REPLY 1024

/*
 * The fields of each request: 4 and 8 are numbers of so many bytes, and N is a name. I is the
 * identifier of a node or a handle, M a mode, and V and W are the versions.
 */
/* clang-format off */
static const struct request {
	enum fuse_opcode opcode;
	const char *fields;
} requests[] = {
	{ FUSE_INIT, "VW44" }, { FUSE_DESTROY, "" }, { FUSE_STATFS, "" }, { FUSE_FORGET, "8" },
	{ FUSE_BATCH_FORGET, "44I8I8" }, { FUSE_LOOKUP, "N" }, { FUSE_LOOKUP, "N" }, { FUSE_LOOKUP, "N" },
	{ FUSE_GETATTR, "" }, { FUSE_SETATTR, "M4I88888444M4444" }, { FUSE_READLINK, "" },
	{ FUSE_OPEN, "44" }, { FUSE_OPENDIR, "44" }, { FUSE_CREATE, "4M44N" }, { FUSE_MKNOD, "M444N" },
	{ FUSE_MKDIR, "M4N" }, { FUSE_SYMLINK, "NN" }, { FUSE_LINK, "IN" }, { FUSE_UNLINK, "N" },
	{ FUSE_RMDIR, "N" }, { FUSE_RENAME, "INN" }, { FUSE_RENAME2, "I44NN" }, { FUSE_READ, "I844844" },
	{ FUSE_READDIR, "I8M4844" }, { FUSE_WRITE, "I84484488" }, { FUSE_FALLOCATE, "I8844" },
	{ FUSE_LSEEK, "I844" }, { FUSE_FSYNC, "I44" }, { FUSE_FSYNCDIR, "I44" }, { FUSE_RELEASE, "I" },
	{ FUSE_RELEASEDIR, "I" }, { FUSE_FLUSH, "I" },
};
/* clang-format on */

void make_share(void)
{
	put_file("secret", SECRET, strlen(SECRET));
	CHECK(!mkdir("share", 0700) && !mkdir("share/d", 0700) &&
	      !symlink("../secret", "share/out"));
	put_file("share/f", "text", 4);
}

static u8 *put_number(u8 *at, size_t size, u64 value)
{
	put_be(at, size, value);
	return at + size;
}

static u64 take_identifier(void)
{
	return once_in(2) ? ROOT_NODE : take_below(8);
}

static u8 *take_field(u8 *at, char field)
{
	static const char *const names[] = { "a",   "a",   "b", "d",  "d", "f",	  "f",
					     "out", "out", ".", "..", "",  "d/a", "../secret" };
	static const u32 types[] = { 0, S_IFREG, S_IFREG, S_IFIFO, S_IFSOCK, S_IFCHR, S_IFDIR };
	u32 type;

	switch (field) {
	case 'N':
		return (u8 *)stpcpy((char *)at, TAKE_ONE(names)) + 1;
	case 'I':
		return put_number(at, 8, take_identifier());
	case 'M':
		type = TAKE_ONE(types);
		return put_number(at, 4, type | (take(2) & ALLPERMS));
	case 'V':
		return put_number(at, 4, FUSE_KERNEL_VERSION);
	case 'W':
		return put_number(at, 4, FUSE_KERNEL_MINOR_VERSION);
	default:
		return put_number(at, field - '0', take_number());
	}
}

size_t take_fuse_request(u8 *request)
{
	const struct request *kind = &TAKE_ONE(requests);
	u8 *at = request + sizeof(struct fuse_in_header);

	memset(request, 0, sizeof(struct fuse_in_header));
	put_be(request + offsetof(struct fuse_in_header, opcode), 4, kind->opcode);
	put_be(request + offsetof(struct fuse_in_header, nodeid), 8, take_identifier());
	for (const char *field = kind->fields; *field; field++)
		at = take_field(at, *field);
	put_be(request, 4, at - request);
	return once_in(8) ? damage(request, at - request) : (size_t)(at - request);
}

/* As a ring gives them: in pieces, of which none is empty. */
static struct buffers scatter(struct iovec parts[2], u8 *data, size_t len)
{
	size_t first = len > 1 && once_in(4) ? 1 + take_below(len - 1) : len;

	parts[0] = (struct iovec){ data, first };
	parts[1] = (struct iovec){ data + first, len - first };
	return (struct buffers){ parts, !len ? 0 : first < len ? 2 : 1, len };
}

static void serve_request(struct fuse_server *server)
{
	u8 request[MAX_REQUEST];
	size_t len = take_fuse_request(request), room = once_in(8) ? take(1) : MAX_REPLY;
	u8 *exact = memcpy(malloc(len), request, len), *reply = calloc(room, 1);
	struct iovec in_parts[2], out_parts[2];
	struct buffers in = scatter(in_parts, exact, len), out = scatter(out_parts, reply, room);

	CHECK(fuse_serve(server, &in, &out) <= room);
	CHECK(!memmem(reply, room, SECRET, 4));
	free(exact);
	free(reply);
}

/* The share must itself keep the guest in, and not owe that to the fuzzer's confinement. */
void read_share(void)
{
	struct fuse_server server = { .read_only = once_in(8) };
	unsigned int refusals = confine_refusals;
	struct stat before, after;

	make_share();
	CHECK(!stat("secret", &before) && !tree_open(&server.tree, "share"));
	for (unsigned int i = 0; i < MAX_REQUESTS && input_left(); i++)
		serve_request(&server);
	tree_close(&server.tree);
	CHECK(!stat("secret", &after) && !memcmp(&before, &after, sizeof(after)));
	CHECK(confine_refusals == refusals);
}
