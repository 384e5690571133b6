// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * scribble ckd|fba IMAGE SHADOW|- ACTION...: works on a volume for the tests of images.
 *
 *	write SEED COUNT	gives that many units new content, and prints each one's number
 *	kill N			dies in the Nth write after this, at the first edge of a sector
 *	dump FILE		copies out every track, padded to its full size, or every block
 *	add, merge, discard	a shadow file
 */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "formats/volume.h"

#define EXIT_KILLED 9
#define COUNT_SIZE 8
#define RECORD_ZERO_END (UNIT_HEADER_SIZE + 2 * COUNT_SIZE)

static unsigned long writes_left;
static uint8_t image[UNIT_MAX_SIZE];

ssize_t __real_pwrite(int fd, const void *data, size_t len, off_t offset);
ssize_t __wrap_pwrite(int fd, const void *data, size_t len, off_t offset);

ssize_t __wrap_pwrite(int fd, const void *data, size_t len, off_t offset)
{
	size_t in_sector = 512 - offset % 512;

	if (!writes_left || --writes_left)
		return __real_pwrite(fd, data, len, offset);
	if (len > in_sector)
		__real_pwrite(fd, data, in_sector, offset);
	_exit(EXIT_KILLED);
}

/* Of any density, so that it compresses to any length. */
static void fill(uint8_t *data, size_t len)
{
	unsigned int spacing = 1U << random() % 8;

	memset(data, 0, len);
	for (size_t i = 0; i < len; i += spacing)
		data[i] = random();
}

static int write_track(struct volume *volume, uint32_t track, struct error *error)
{
	const struct geometry *geometry = volume_geometry(volume);
	size_t end = RECORD_ZERO_END;

	memset(image, 0, sizeof(image));
	unit_make_empty(geometry, track, EMPTY_BARE, image);
	for (int record = 1, last = random() % 4; record <= last; record++) {
		size_t len = random() % 5 ? random() % (geometry->unit_size / 5) : 0;

		memcpy(image + end, image + 1, 4);
		put_field(image + end + 4, 4, HIGH_FIRST, record << 24 | len);
		fill(image + end + COUNT_SIZE, len);
		end += COUNT_SIZE + len;
	}
	memset(image + end, 0xff, COUNT_SIZE);
	return volume_write_track(volume, track, image, 0, geometry->unit_size, error);
}

static int write_blocks(struct volume *volume, uint32_t group, struct error *error)
{
	uint64_t offset = (uint64_t)group * GROUP_DATA_SIZE + random() % GROUP_BLOCKS * 512;
	size_t len = (1 + random() % GROUP_BLOCKS) * 512;

	fill(image, len);
	return offset + len > volume_geometry(volume)->blocks * 512 ?
		       0 :
		       volume_write(volume, offset, image, len, error);
}

static int write_units(struct volume *volume, unsigned long count, struct error *error)
{
	const struct geometry *geometry = volume_geometry(volume);

	while (count--) {
		uint32_t unit = random() % geometry->units;

		if ((geometry->fba ? write_blocks : write_track)(volume, unit, error))
			return -1;
		dprintf(STDOUT_FILENO, "%u\n", unit);
	}
	return 0;
}

static int dump(struct volume *volume, const char *path, struct error *error)
{
	const struct geometry *geometry = volume_geometry(volume);
	FILE *out = fopen(path, "w");
	int result = out ? 0 : fail(error, "cannot create %s", path);

	for (uint32_t unit = 0; result >= 0 && unit < geometry->units; unit++) {
		uint64_t offset = (uint64_t)unit * GROUP_DATA_SIZE;
		size_t len = geometry->unit_size;

		if (geometry->fba) {
			len = MIN(GROUP_DATA_SIZE, geometry->blocks * 512 - offset);
			result = volume_read(volume, offset, image, len, error);
		} else if ((result = volume_read_track(volume, unit, image, error)) > 0) {
			memset(image + result, 0, len - result);
		}
		fwrite(image, 1, len, out);
	}
	return (out && fclose(out)) || result < 0 ? -1 : 0;
}

/* Returns how many words it used, or -1. */
static int act(struct volume *volume, char **words, struct error *error)
{
	if (!strcmp(words[0], "write")) {
		srandom(strtoul(words[1], NULL, 10));
		return write_units(volume, strtoul(words[2], NULL, 10), error) ? -1 : 3;
	}
	if (!strcmp(words[0], "kill")) {
		writes_left = strtoul(words[1], NULL, 10);
		return 2;
	}
	if (!strcmp(words[0], "dump"))
		return dump(volume, words[1], error) ? -1 : 2;
	if (!strcmp(words[0], "add"))
		return volume_add_shadow(volume, error) ? -1 : 1;
	if (volume_remove_shadow(volume, strcmp(words[0], "merge") ? SHADOW_DISCARD : SHADOW_MERGE,
				 error))
		return -1;
	return 1;
}

int main(int argc, char **argv)
{
	struct volume_options options = { .fba = !strcmp(argv[1], "fba"),
					  .shadow = strcmp(argv[3], "-") ? argv[3] : NULL };
	struct error error;
	struct volume *volume = volume_open(argv[2], &options, &error);
	int used = volume ? 0 : -1;

	for (int i = 4; i < argc && used >= 0; i += used)
		used = act(volume, argv + i, &error);
	if (used >= 0 && !volume_close(volume, &error))
		return EXIT_SUCCESS;
	fprintf(stderr, "%s\n", error.text);
	return EXIT_FAILURE;
}
