// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <string.h>
#include <sys/param.h>

#include "machine/buffers.h"

static size_t advance(struct buffers *buffers, char *to, const char *from, size_t len)
{
	size_t done = 0;

	while (buffers->count && done < len) {
		struct iovec *part = buffers->parts;
		size_t step = MIN(part->iov_len, len - done);

		if (to)
			memcpy(to + done, part->iov_base, step);
		if (from)
			memcpy(part->iov_base, from + done, step);
		done += step;
		part->iov_base = (char *)part->iov_base + step;
		part->iov_len -= step;
		if (!part->iov_len) {
			buffers->parts++;
			buffers->count--;
		}
	}
	buffers->len -= done;
	return done;
}

size_t buffers_take(struct buffers *buffers, void *to, size_t len)
{
	return advance(buffers, to, NULL, len);
}

size_t buffers_put(struct buffers *buffers, const void *from, size_t len)
{
	return advance(buffers, NULL, from, len);
}

size_t buffers_skip(struct buffers *buffers, size_t len)
{
	return advance(buffers, NULL, NULL, len);
}

void buffers_limit(struct buffers *buffers, size_t len)
{
	while (buffers->len > len) {
		struct iovec *last = &buffers->parts[buffers->count - 1];
		size_t cut = MIN(last->iov_len, buffers->len - len);

		last->iov_len -= cut;
		buffers->len -= cut;
		buffers->count -= !last->iov_len;
	}
}
