// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "formats/layer.h"
#include "formats/volume.h"

#define HEADER_PART 17
#define HEADER_LAST_CYLINDER 18 /* zero in the last part */

#define MAX_PARTS 27
#define MAX_SHADOWS 8
#define CACHE_SLOTS 61

/* One file of a plain volume. */
struct part {
	struct medium file;
	uint32_t first_track;
};

/* A unit of a compressed volume, expanded. */
struct slot {
	uint8_t *image;
	uint32_t unit;
	int len; /* 0 if it is vacant */
};

struct volume {
	struct geometry geometry;
	bool base_read_only;
	char *shadow;
	unsigned int nr_parts;
	unsigned int nr_layers;
	struct part parts[MAX_PARTS];
	struct layer layers[1 + MAX_SHADOWS];
	struct slot cache[CACHE_SLOTS];
};

/* Files are numbered in the character before the first dot of their names, or else in the last. */
static int numbered_path(char *path, const char *pattern, unsigned int number, struct error *error)
{
	char *name;

	if (snprintf(path, PATH_MAX, "%s", pattern) >= PATH_MAX)
		return fail(error, "%.200s: the name is too long", pattern);
	name = strrchr(path, '/');
	name = name ? name + 1 : path;
	if (!*name)
		return fail(error, "'%s' does not name a file", pattern);
	strchrnul(name + 1, '.')[-1] = number < 10 ? '0' + number : 'A' + number - 10;
	return 0;
}

/* Returns P for plain, C for compressed or S for a shadow file; or -1. */
static int read_kind(const struct medium *file, bool fba, struct error *error)
{
	char magic[IMAGE_MAGIC_SIZE + 1] = "", kind;
	bool is_fba;

	if (medium_read(file, 0, magic, MIN(file->size, IMAGE_MAGIC_SIZE), error))
		return -1;
	is_fba = !strncmp(magic, "FBA_", 4);
	kind = magic[4];
	if ((!is_fba && strncmp(magic, "CKD_", 4)) || !strchr(is_fba ? "CS" : "PCS", kind) ||
	    (strcmp(magic + 5, "370") && strcmp(magic + 5, "064")))
		return fba ? 'P' : medium_fail(file, error, "is not a CKD image");
	if (is_fba != fba)
		return medium_fail(file, error, "is %s image, but the device is %s",
				   fba ? "a CKD" : "an FBA", fba ? "FBA" : "CKD");
	if (kind != 'P' && magic[5] == '0')
		return medium_fail(
			file, error,
			"is in the 64-bit compressed format; convert it with dasdcopy64");
	return kind;
}

static bool same_tracks(const struct geometry *a, const struct geometry *b)
{
	return a->heads == b->heads && a->unit_size == b->unit_size;
}

/* Adds the newest part's cylinders. Returns 1 if another part follows. */
static int measure_part(struct volume *volume, struct error *error)
{
	struct part *part = &volume->parts[volume->nr_parts - 1];
	struct geometry *geometry = &volume->geometry, own;
	const struct medium *file = &part->file;
	uint8_t header[IMAGE_HEADER_SIZE];
	uint64_t size = file->size - sizeof(header), tracks, cylinders;
	uint32_t last;

	if (medium_read(file, 0, header, sizeof(header), error) ||
	    geometry_read(&own, file, header, error))
		return -1;
	if (volume->nr_parts == 1)
		*geometry = own;
	if (MAX(header[HEADER_PART], 1U) != volume->nr_parts || !same_tracks(geometry, &own))
		return medium_fail(file, error, "is not file %u of the volume", volume->nr_parts);

	part->first_track = geometry->units;
	tracks = size / own.unit_size;
	cylinders = geometry->cylinders + tracks / own.heads;
	last = get_field(header + HEADER_LAST_CYLINDER, 2, LOW_FIRST);
	if (size % own.unit_size || tracks % own.heads || (last && cylinders <= last))
		return unit_fail(geometry, file, part->first_track + tracks,
				 "the file is cut short here", error);
	if (last && cylinders != last + 1)
		return medium_fail(file, error, "is longer than its header says");
	return geometry_set_size(geometry, file, cylinders, error) ? -1 : last != 0;
}

static int open_plain(struct volume *volume, struct medium *first, struct error *error)
{
	enum medium_mode mode = first->read_only ? MEDIUM_READ : MEDIUM_WRITE;
	char path[PATH_MAX];
	int more;

	volume->parts[volume->nr_parts++].file = *first;
	if (volume->geometry.fba)
		return geometry_set_size(&volume->geometry, first, first->size / 512, error);
	while ((more = measure_part(volume, error)) > 0) {
		if (volume->nr_parts == MAX_PARTS)
			return medium_fail(first, error, "a volume has at most %d files",
					   MAX_PARTS);
		if (numbered_path(path, first->path, volume->nr_parts + 1, error) ||
		    medium_open(&volume->parts[volume->nr_parts].file, path, mode, error))
			return -1;
		volume->nr_parts++;
	}
	return more;
}

/* Opens the next file of a compressed volume. */
static int push_layer(struct volume *volume, const char *path, enum medium_mode mode,
		      struct error *error)
{
	struct layer *layer = &volume->layers[volume->nr_layers];
	struct medium file;
	int kind;

	if (medium_open(&file, path, mode, error))
		return -1;
	kind = read_kind(&file, volume->geometry.fba, error);
	if (kind != (volume->nr_layers ? 'S' : 'C')) {
		if (kind >= 0)
			error_format(error, "%s: is not %s", path,
				     volume->nr_layers ? "a shadow file" : "a base image");
		medium_close(&file);
		return -1;
	}
	if (layer_open(layer, &file, error))
		return -1;
	if (!volume->nr_layers)
		volume->geometry = layer->geometry;
	if (!same_tracks(&volume->geometry, &layer->geometry) ||
	    volume->geometry.units != layer->geometry.units) {
		layer_close(layer);
		return fail(error, "%s: is the shadow of a disk of another size", path);
	}
	volume->nr_layers++;
	return 0;
}

static int open_compressed(struct volume *volume, const char *base, struct error *error)
{
	unsigned int nr_shadows = 0;
	char path[PATH_MAX];
	enum medium_mode mode;

	for (; volume->shadow && nr_shadows < MAX_SHADOWS; nr_shadows++) {
		if (numbered_path(path, volume->shadow, nr_shadows + 1, error))
			return -1;
		if (access(path, F_OK))
			break;
	}
	mode = nr_shadows || volume->base_read_only ? MEDIUM_READ : MEDIUM_WRITE_IF_ALLOWED;
	if (push_layer(volume, base, mode, error))
		return -1;
	for (unsigned int i = 1; i <= nr_shadows; i++) {
		if (numbered_path(path, volume->shadow, i, error) ||
		    push_layer(volume, path, i < nr_shadows ? MEDIUM_READ : MEDIUM_WRITE_IF_ALLOWED,
			       error))
			return -1;
	}
	return volume->shadow && volume_read_only(volume) ? volume_add_shadow(volume, error) : 0;
}

int volume_is_compressed(const char *path, bool fba, struct error *error)
{
	struct medium file;
	int kind;

	if (medium_open(&file, path, MEDIUM_LOOK, error))
		return -1;
	kind = read_kind(&file, fba, error);
	medium_close(&file);
	return kind < 0 ? -1 : kind != 'P';
}

static int open_files(struct volume *volume, const char *path, struct error *error)
{
	int compressed = volume_is_compressed(path, volume->geometry.fba, error);
	struct medium file;

	if (compressed)
		return compressed < 0 ? -1 : open_compressed(volume, path, error);
	if (medium_open(&file, path, volume->base_read_only ? MEDIUM_READ : MEDIUM_WRITE_IF_ALLOWED,
			error))
		return -1;
	return open_plain(volume, &file, error);
}

struct volume *volume_open(const char *path, const struct volume_options *options,
			   struct error *error)
{
	struct volume *volume = calloc(1, sizeof(*volume));
	struct error ignored;

	if (!volume || (options->shadow && !(volume->shadow = strdup(options->shadow)))) {
		error_format(error, "out of memory");
		free(volume);
		return NULL;
	}
	volume->geometry.fba = options->fba;
	volume->base_read_only = options->read_only;
	if (!open_files(volume, path, error))
		return volume;
	volume_close(volume, &ignored);
	return NULL;
}

int volume_flush(struct volume *volume, struct error *error)
{
	int result = 0;

	for (unsigned int i = 0; i < volume->nr_parts; i++)
		result |= medium_sync(&volume->parts[i].file, error);
	for (unsigned int i = 0; i < volume->nr_layers; i++)
		result |= layer_flush(&volume->layers[i], error);
	return result;
}

int volume_close(struct volume *volume, struct error *error)
{
	int result = volume_flush(volume, error);

	for (unsigned int i = 0; i < volume->nr_parts; i++)
		medium_close(&volume->parts[i].file);
	for (unsigned int i = 0; i < volume->nr_layers; i++)
		layer_close(&volume->layers[i]);
	for (unsigned int i = 0; i < CACHE_SLOTS; i++)
		free(volume->cache[i].image);
	free(volume->shadow);
	free(volume);
	return result;
}

void volume_unlock(const struct volume *volume)
{
	for (unsigned int i = 0; volume && i < volume->nr_parts; i++)
		medium_unlock(&volume->parts[i].file);
	for (unsigned int i = 0; volume && i < volume->nr_layers; i++)
		medium_unlock(&volume->layers[i].file);
}

void volume_lock(const struct volume *volume)
{
	for (unsigned int i = 0; volume && i < volume->nr_parts; i++)
		medium_lock(&volume->parts[i].file);
	for (unsigned int i = 0; volume && i < volume->nr_layers; i++)
		medium_lock(&volume->layers[i].file);
}

const struct geometry *volume_geometry(const struct volume *volume)
{
	return &volume->geometry;
}

bool volume_compressed(const struct volume *volume)
{
	return !volume->nr_parts;
}

bool volume_read_only(const struct volume *volume)
{
	if (volume->nr_parts)
		return volume->parts[0].file.read_only;
	return volume->layers[volume->nr_layers - 1].file.read_only;
}

int volume_fd(const struct volume *volume)
{
	return volume->nr_parts == 1 ? volume->parts[0].file.fd : -1;
}

static struct slot *load_unit(struct volume *volume, uint32_t unit, struct error *error)
{
	struct slot *slot = &volume->cache[unit % CACHE_SLOTS];
	unsigned int i = volume->nr_layers;
	int len;

	if (slot->len && slot->unit == unit)
		return slot;
	if (!slot->image)
		slot->image = malloc(volume->geometry.unit_size);
	if (!slot->image) {
		error_format(error, "out of memory");
		return NULL;
	}
	while (!layer_has(&volume->layers[i - 1], unit))
		i--;
	len = layer_read(&volume->layers[i - 1], unit, slot->image, error);
	slot->unit = unit;
	slot->len = MAX(len, 0);
	return slot->len ? slot : NULL;
}

static int store_unit(struct volume *volume, uint32_t unit, const uint8_t *image,
		      struct error *error)
{
	size_t len = unit_length(&volume->geometry, unit, image, volume->geometry.unit_size);
	struct slot *slot = &volume->cache[unit % CACHE_SLOTS];
	struct layer *layer;

	slot->len = 0;
	if (volume_read_only(volume))
		return fail(error, "the volume is read-only");
	layer = &volume->layers[volume->nr_layers - 1];
	if (!len)
		return unit_fail(&volume->geometry, &layer->file, unit, "it has no end", error);
	if (layer_write(layer, unit, image, len, error))
		return -1;
	if (slot->image) {
		memmove(slot->image, image, len);
		slot->unit = unit;
		slot->len = len;
	}
	return 0;
}

static struct medium *find_track(struct volume *volume, uint32_t track, uint64_t *offset)
{
	struct part *part = &volume->parts[volume->nr_parts - 1];

	while (part->first_track > track)
		part--;
	*offset = IMAGE_HEADER_SIZE +
		  (uint64_t)(track - part->first_track) * volume->geometry.unit_size;
	return &part->file;
}

int volume_read_track(struct volume *volume, uint32_t track, uint8_t *image, struct error *error)
{
	const struct geometry *geometry = &volume->geometry;
	const struct medium *file;
	uint64_t offset;
	int len;

	if (volume_compressed(volume)) {
		const struct slot *slot = load_unit(volume, track, error);

		if (!slot)
			return -1;
		memcpy(image, slot->image, slot->len);
		return slot->len;
	}
	file = find_track(volume, track, &offset);
	if (medium_read(file, offset, image, geometry->unit_size, error))
		return unit_fail(geometry, file, track, error->text, error);
	len = unit_length(geometry, track, image, geometry->unit_size);
	return len ? len : unit_fail(geometry, file, track, "its content is damaged", error);
}

int volume_write_track(struct volume *volume, uint32_t track, const uint8_t *image, size_t first,
		       size_t end, struct error *error)
{
	struct medium *file;
	uint64_t offset;

	if (volume_compressed(volume))
		return store_unit(volume, track, image, error);
	file = find_track(volume, track, &offset);
	if (medium_write(file, offset + first, image + first, end - first, error))
		return unit_fail(&volume->geometry, file, track, error->text, error);
	return 0;
}

/* Copies to @to, or else from @from. */
static int copy_groups(struct volume *volume, uint64_t offset, uint8_t *to, const uint8_t *from,
		       size_t len, struct error *error)
{
	for (size_t done = 0, step; done < len; done += step, offset += step) {
		uint32_t unit = offset / GROUP_DATA_SIZE, skip = offset % GROUP_DATA_SIZE;
		struct slot *slot;
		uint8_t *data;

		if (unit >= volume->geometry.units)
			return fail(error, "an access lies beyond the end of the volume");
		slot = load_unit(volume, unit, error);
		if (!slot)
			return -1;
		data = slot->image + UNIT_HEADER_SIZE + skip;
		step = MIN(len - done, GROUP_DATA_SIZE - skip);
		if (to) {
			memcpy(to + done, data, step);
			continue;
		}
		memcpy(data, from + done, step);
		if (store_unit(volume, unit, slot->image, error))
			return -1;
	}
	return 0;
}

int volume_read(struct volume *volume, uint64_t offset, void *to, size_t len, struct error *error)
{
	if (volume_compressed(volume))
		return copy_groups(volume, offset, to, NULL, len, error);
	return medium_read(&volume->parts[0].file, offset, to, len, error);
}

int volume_write(struct volume *volume, uint64_t offset, const void *from, size_t len,
		 struct error *error)
{
	if (volume_compressed(volume))
		return copy_groups(volume, offset, NULL, from, len, error);
	return medium_write(&volume->parts[0].file, offset, from, len, error);
}

bool volume_has_shadow_name(const struct volume *volume)
{
	return volume->shadow && volume_compressed(volume);
}

const struct medium *volume_layer(const struct volume *volume, unsigned int number)
{
	if (volume->nr_parts)
		return number < volume->nr_parts ? &volume->parts[number].file : NULL;
	return number < volume->nr_layers ? &volume->layers[number].file : NULL;
}

int volume_add_shadow(struct volume *volume, struct error *error)
{
	struct layer *next = &volume->layers[volume->nr_layers];
	char path[PATH_MAX];

	if (!volume_has_shadow_name(volume))
		return fail(error, "shadow files need a compressed image with sf=");
	if (volume->nr_layers > MAX_SHADOWS)
		return fail(error, "a volume has at most %d shadow files", MAX_SHADOWS);
	if (numbered_path(path, volume->shadow, volume->nr_layers, error) ||
	    layer_flush(next - 1, error) || layer_create(next, next - 1, path, error))
		return -1;
	volume->nr_layers++;
	return 0;
}

/* Its tables stay as they are, since its lock has kept writers out. */
static int reopen(struct layer *layer, enum medium_mode mode, struct error *error)
{
	struct medium file;

	medium_unlock(&layer->file);
	if (medium_open(&file, layer->file.path, mode, error)) {
		medium_lock(&layer->file);
		return -1;
	}
	medium_close(&layer->file);
	layer->file = file;
	return 0;
}

/* A kill part of the way through is harmless: the shadow file still hides all that has changed. */
static int merge(struct layer *to, const struct layer *from, struct error *error)
{
	uint8_t image[UNIT_MAX_SIZE];

	for (uint32_t unit = 0; unit < from->geometry.units; unit++) {
		int len = layer_has(from, unit) ? layer_read(from, unit, image, error) : 0;

		if (len < 0 || (len && layer_write(to, unit, image, len, error)))
			return -1;
	}
	return layer_flush(to, error);
}

int volume_remove_shadow(struct volume *volume, enum shadow_removal how, struct error *error)
{
	bool protected = volume->nr_layers == 2 && volume->base_read_only;
	struct layer *top, *below;
	struct error ignored;

	if (volume->nr_layers < 2)
		return fail(error, "there is no shadow file");
	top = &volume->layers[volume->nr_layers - 1];
	below = top - 1;
	if (how == SHADOW_MERGE && protected)
		return medium_fail(&below->file, error,
				   "is read-only; merging into it needs 'force'");
	if (how != SHADOW_DISCARD &&
	    (reopen(below, MEDIUM_WRITE, error) || merge(below, top, error)))
		return -1;
	if (unlink(top->file.path))
		return medium_fail(&top->file, error, "cannot remove it: %s", strerror(errno));
	layer_close(top);
	volume->nr_layers--;
	for (unsigned int i = 0; i < CACHE_SLOTS; i++)
		volume->cache[i].len = 0;
	if (reopen(below, protected ? MEDIUM_READ : MEDIUM_WRITE, &ignored) || protected)
		return volume_add_shadow(volume, error);
	return 0;
}
