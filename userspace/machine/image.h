/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A file to load into storage. It stays open, so that a reboot loads the same file again. */
#ifndef MACHINE_IMAGE_H
#define MACHINE_IMAGE_H

#include "machine/storage.h"

struct image {
	const char *path; /* NULL unless it is open */
	int fd;
	uint64_t size;
};

/* A pipe or a device is read to its end at once, and refused if it passes @limit bytes. */
int image_open(struct image *image, const char *path, uint64_t limit, struct error *error);
void image_close(struct image *image);

int image_read(const struct image *image, uint64_t offset, void *to, uint64_t len,
	       struct error *error);

/* Fails, naming the image, unless storage has @len bytes at @address. */
int image_check_fit(const struct image *image, const struct storage *storage, uint64_t address,
		    uint64_t len, struct error *error);

/* Copies all of it to @address. */
int image_load(const struct image *image, struct storage *storage, uint64_t address,
	       struct error *error);

#endif
