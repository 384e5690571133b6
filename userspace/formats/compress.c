// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <bzlib.h>
#include <stdbool.h>
#include <string.h>
#include <zlib.h>

#include "formats/compress.h"

enum compression squeeze(enum compression method, int level, void *to, const void *from,
			 size_t *len)
{
	bool usual = level < 1 || level > 9;
	unsigned long zlib_len = *len - 1;
	unsigned int bzip2_len = *len - 1;

	if (*len && method == COMPRESS_ZLIB &&
	    compress2(to, &zlib_len, from, *len, usual ? Z_BEST_SPEED : level) == Z_OK) {
		*len = zlib_len;
		return method;
	}
	/* bzip2's level is only the size of its blocks, and the smallest holds any track. */
	if (*len && method == COMPRESS_BZIP2 &&
	    BZ2_bzBuffToBuffCompress(to, &bzip2_len, (char *)from, *len, 1, 0, 0) == BZ_OK) {
		*len = bzip2_len;
		return method;
	}
	memcpy(to, from, *len);
	return COMPRESS_NONE;
}

ssize_t expand(enum compression method, void *to, size_t size, const void *from, size_t len)
{
	unsigned long zlib_len = size;
	unsigned int bzip2_len = size;

	switch (method) {
	case COMPRESS_NONE:
		if (len > size)
			return -1;
		memcpy(to, from, len);
		return len;
	case COMPRESS_ZLIB:
		return uncompress(to, &zlib_len, from, len) == Z_OK ? (ssize_t)zlib_len : -1;
	case COMPRESS_BZIP2:
		if (BZ2_bzBuffToBuffDecompress(to, &bzip2_len, (char *)from, len, 0, 0) != BZ_OK)
			return -1;
		return bzip2_len;
	}
	return -1;
}
