// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "config/file.h"

static ssize_t read_up_to(int fd, char *buffer, size_t size)
{
	size_t len = 0;

	while (len < size) {
		ssize_t count = TEMP_FAILURE_RETRY(read(fd, buffer + len, size - len));

		if (count < 0)
			return -errno;
		if (!count)
			break;
		len += count;
	}
	return (ssize_t)len;
}

ssize_t file_read(int folder_fd, const char *name, size_t limit, char **data)
{
	int fd = openat(folder_fd, name, O_RDONLY | O_CLOEXEC | O_NOCTTY);
	char *buffer;
	ssize_t len;

	if (fd < 0)
		return -errno;
	buffer = malloc(limit + 1);
	len = buffer ? read_up_to(fd, buffer, limit + 1) : -ENOMEM;
	close(fd);
	if (len < 0 || (size_t)len > limit) {
		free(buffer);
		return len < 0 ? len : -EFBIG;
	}
	buffer[len] = '\0';
	*data = buffer;
	return len;
}

static int write_all(int fd, const char *data, size_t len)
{
	while (len) {
		ssize_t count = TEMP_FAILURE_RETRY(write(fd, data, len));

		if (count < 0)
			return -errno;
		data += count;
		len -= count;
	}
	return 0;
}

int file_replace(int folder_fd, const char *name, const void *data, size_t len,
		 enum file_lifetime lifetime)
{
	char draft[PATH_MAX];
	int fd, result;

	if ((size_t)snprintf(draft, sizeof(draft), "%s" FILE_DRAFT_SUFFIX, name) >= sizeof(draft))
		return -ENAMETOOLONG;
	fd = openat(folder_fd, draft, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0600);
	if (fd < 0)
		return -errno;
	result = write_all(fd, data, len);
	if (!result && lifetime == FILE_DURABLE && fsync(fd))
		result = -errno;
	if (close(fd) && !result)
		result = -errno;
	if (!result && renameat(folder_fd, draft, folder_fd, name))
		result = -errno;
	if (result)
		unlinkat(folder_fd, draft, 0);
	else if (lifetime == FILE_DURABLE && fsync(folder_fd))
		result = -errno;
	return result;
}
