/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A disk in any of Hercules' formats: plain or compressed, CKD or FBA, in one file or several. A
 * write has reached the host's kernel when it returns. One thread at a time may use a volume.
 */
#ifndef FORMATS_VOLUME_H
#define FORMATS_VOLUME_H

#include "formats/track.h"

struct volume;

struct volume_options {
	bool fba;
	bool read_only; /* the base image; a shadow file over it is still written */
	const char *shadow; /* the pattern of the shadow files' names, or NULL */
};

/* Returns 1 or 0, or fails if the file is no image of that kind. */
int volume_is_compressed(const char *path, bool fba, struct error *error);

struct volume *volume_open(const char *path, const struct volume_options *options,
			   struct error *error);
/* Waits for the host's disk. */
int volume_flush(struct volume *volume, struct error *error);
/* Flushes too, and frees the volume even if that fails. */
int volume_close(struct volume *volume, struct error *error);

/* For opening a flushed volume again before it is closed. They take NULL. */
void volume_unlock(const struct volume *volume);
void volume_lock(const struct volume *volume);

const struct geometry *volume_geometry(const struct volume *volume);
bool volume_read_only(const struct volume *volume);
bool volume_compressed(const struct volume *volume);
/* The descriptor of a plain volume that is all in one file, or else -1. */
int volume_fd(const struct volume *volume);

/* CKD. @image has room for the geometry's unit size. Returns the track's length, or -1. */
int volume_read_track(struct volume *volume, uint32_t track, uint8_t *image, struct error *error);
/* @image is the whole track, of which the bytes from @first up to @end have changed. */
int volume_write_track(struct volume *volume, uint32_t track, const uint8_t *image, size_t first,
		       size_t end, struct error *error);

/* FBA. Any bytes that lie within the volume. */
int volume_read(struct volume *volume, uint64_t offset, void *to, size_t len, struct error *error);
int volume_write(struct volume *volume, uint64_t offset, const void *from, size_t len,
		 struct error *error);

/* Whether it is compressed, and has a pattern for shadow files. */
bool volume_has_shadow_name(const struct volume *volume);
/* Its files in turn: the parts, or the base image and the shadow files. NULL after the last. */
const struct medium *volume_layer(const struct volume *volume, unsigned int number);
/* Sends all later writes to a new shadow file. */
int volume_add_shadow(struct volume *volume, struct error *error);

enum shadow_removal {
	SHADOW_DISCARD,
	SHADOW_MERGE,
	SHADOW_FORCE, /* merge, even into a base image that was opened as read-only */
};

int volume_remove_shadow(struct volume *volume, enum shadow_removal how, struct error *error);

#endif
