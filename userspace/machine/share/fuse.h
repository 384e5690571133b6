/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A FUSE server for one host folder, whose client is big-endian and is not trusted. */
#ifndef MACHINE_SHARE_FUSE_H
#define MACHINE_SHARE_FUSE_H

#include "machine/buffers.h"
#include "machine/share/tree.h"

struct fuse_server {
	struct tree tree;
	bool read_only;
};

/* Serves one request, and returns the length of its reply, which may be none. */
size_t fuse_serve(struct fuse_server *server, struct buffers *in, struct buffers *out);

#endif
