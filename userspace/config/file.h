/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Small files, read and written whole. @name is relative to @folder_fd, as for openat(). */
#ifndef CONFIG_FILE_H
#define CONFIG_FILE_H

#include <sys/types.h>

/* What a file that file_replace() has not finished has after its name. */
#define FILE_DRAFT_SUFFIX ".new"

enum file_lifetime {
	FILE_VOLATILE, /* survives the writer's death */
	FILE_DURABLE, /* and the host's */
};

/*
 * Sets *@data to the contents and a zero byte, for the caller to free. Returns their length or a
 * negative errno, which is -EFBIG past @limit bytes.
 */
ssize_t file_read(int folder_fd, const char *name, size_t limit, char **data);

/* A reader finds the old contents or the new, whenever the writer dies. 0 or a negative errno. */
int file_replace(int folder_fd, const char *name, const void *data, size_t len,
		 enum file_lifetime lifetime);

#endif
