// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config/values.h"
#include "machine/image.h"

static int fail_with_errno(const struct image *image, struct error *error)
{
	return fail(error, "%s: %s", image->path, strerror(errno));
}

static int copy_stream(struct image *image, int stream, uint64_t limit, struct error *error)
{
	uint8_t buffer[64 * KIB];
	ssize_t len;

	image->size = 0;
	while ((len = read(stream, buffer, sizeof(buffer))) != 0) {
		if (len < 0 || write(image->fd, buffer, len) != len)
			return fail_with_errno(image, error);
		image->size += len;
		if (image->size > limit)
			return fail(error, "%s: does not fit in %llu KiB of storage", image->path,
				    limit / KIB);
	}
	return 0;
}

/* Swaps a descriptor that can be read only once for a copy of its data. */
static int keep_stream(struct image *image, uint64_t limit, struct error *error)
{
	int copy = memfd_create("image", MFD_CLOEXEC), stream = image->fd, result;

	if (copy < 0)
		return fail_with_errno(image, error);
	image->fd = copy;
	result = copy_stream(image, stream, limit, error);
	close(stream);
	return result;
}

int image_open(struct image *image, const char *path, uint64_t limit, struct error *error)
{
	struct stat status;

	image->fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
	if (image->fd < 0)
		return fail(error, "%s: %s", path, strerror(errno));
	image->path = path;
	if (fstat(image->fd, &status))
		return fail_with_errno(image, error);
	image->size = status.st_size;
	return S_ISREG(status.st_mode) ? 0 : keep_stream(image, limit, error);
}

void image_close(struct image *image)
{
	if (image->path)
		close(image->fd);
	image->path = NULL;
}

int image_read(const struct image *image, uint64_t offset, void *to, uint64_t len,
	       struct error *error)
{
	uint8_t *next = to;

	while (len) {
		ssize_t got = offset < image->size ? pread(image->fd, next, len, (off_t)offset) : 0;

		if (got < 0)
			return fail_with_errno(image, error);
		if (!got)
			return fail(error, "%s: the file is truncated", image->path);
		next += got;
		offset += got;
		len -= got;
	}
	return 0;
}

int image_check_fit(const struct image *image, const struct storage *storage, uint64_t address,
		    uint64_t len, struct error *error)
{
	if (storage_holds(storage, address, len))
		return 0;
	return fail(error,
		    "%s: does not fit in %llu KiB of storage (%" PRIu64 " bytes at address %" PRIX64
		    ")",
		    image->path, storage->size / KIB, len, address);
}

int image_load(const struct image *image, struct storage *storage, uint64_t address,
	       struct error *error)
{
	if (image_check_fit(image, storage, address, image->size, error))
		return -1;
	return image_read(image, 0, storage->base + address, image->size, error);
}
