/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Scattered buffers, which are consumed from the front. */
#ifndef MACHINE_BUFFERS_H
#define MACHINE_BUFFERS_H

#include <stddef.h>
#include <sys/uio.h>

struct buffers {
	struct iovec *parts;
	int count;
	size_t len; /* of them all */
};

/* These three move on by @len bytes or all that are left, and return how many that was. */
size_t buffers_take(struct buffers *buffers, void *to, size_t len);
size_t buffers_put(struct buffers *buffers, const void *from, size_t len);
size_t buffers_skip(struct buffers *buffers, size_t len);

/* Drops all after the first @len bytes. */
void buffers_limit(struct buffers *buffers, size_t len);

#endif
