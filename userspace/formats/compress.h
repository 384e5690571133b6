/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The compression methods, as both disk and tape images number them. */
#ifndef FORMATS_COMPRESS_H
#define FORMATS_COMPRESS_H

#include <sys/types.h>

enum compression {
	COMPRESS_NONE,
	COMPRESS_ZLIB,
	COMPRESS_BZIP2,
};

/*
 * Stores at most *@len bytes at @to, and updates *@len. Returns the method used, which is
 * COMPRESS_NONE if @method saves nothing. A @level outside 1 to 9 means the method's usual one.
 */
enum compression squeeze(enum compression method, int level, void *to, const void *from,
			 size_t *len);

/* Returns the bytes stored, or -1 if the data is damaged or needs more than @size. */
ssize_t expand(enum compression method, void *to, size_t size, const void *from, size_t len);

#endif
