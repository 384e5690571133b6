// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "config/state_folder.h"
#include "machine/devices.h"
#include "machine/devices/disk.h"
#include "machine/system.h"
#include "store/file.h"
#include "store/pool.h"

static int locate(const char *name, char state[PATH_MAX], char path[PATH_MAX], struct error *error)
{
	if (check_system_name(name, error) || find_state_folder(NULL, state, error))
		return -1;
	return pool_path(state, POOL_SYSTEMS, name, path, error);
}

int system_path(const char *name, char path[PATH_MAX], struct error *error)
{
	char state[PATH_MAX];

	return locate(name, state, path, error) ?: pools_create(state, error);
}

struct saved *system_open(const char *name, struct error *error)
{
	char state[PATH_MAX], path[PATH_MAX];

	if (locate(name, state, path, error))
		return NULL;
	if (!access(path, F_OK) || errno != ENOENT)
		return saved_open(path, error);
	error_format(error, "there is no saved system '%s' in %.800s", name, state);
	return NULL;
}

static bool disk_path_of(const char *system, int number, char path[PATH_MAX])
{
	return snprintf(path, PATH_MAX, "%s%c%04X", system, DISK_SEPARATOR, number) < PATH_MAX;
}

bool system_has_disk(const char *name, int number, char path[PATH_MAX])
{
	char state[PATH_MAX], system[PATH_MAX];

	return name && !locate(name, state, system, &(struct error){ 0 }) &&
	       disk_path_of(system, number, path) && !access(path, F_OK);
}

/* Those of a system that is not there. */
static void remove_disks(const char *path)
{
	char *copy = strdup(path);

	if (copy && access(path, F_OK) && errno == ENOENT)
		pool_delete_disks(dirname(dirname(copy)), strrchr(path, '/') + 1);
	free(copy);
}

int system_begin(const char *path, struct error *error)
{
	char *copy = strdup(path);
	int lock = copy ? open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;

	free(copy);
	if (lock < 0)
		return fail(error, "%s: %s", path, strerror(errno));
	flock(lock, LOCK_EX);
	remove_disks(path);
	if (access(path, F_OK))
		return lock;
	close(lock);
	return fail(error, "there is a saved system '%s' already", strrchr(path, '/') + 1);
}

void system_end(int lock, const char *path)
{
	remove_disks(path);
	close(lock);
}

struct image {
	struct image *next;
	int fd, number;
	uint64_t offset, len;
};

struct images {
	struct image *first;
	uint64_t done, total;
	bool lost;
	const struct progress *progress;
};

/* With a descriptor of its own, since the copying is not done under the machine's lock. */
static void note_image(void *context, const struct device_config *config, struct device *device)
{
	struct images *images = context;
	struct image *image;

	if (config->kind != DEVICE_DISK || config->disk.read_only || config->disk.shared)
		return;
	image = malloc(sizeof(*image));
	if (!image) {
		images->lost = true;
		return;
	}
	*image = (struct image){ .next = images->first,
				 .fd = fcntl(disk_file(device_disk(device)), F_DUPFD_CLOEXEC, 0),
				 .number = config->number,
				 .offset = config->disk.offset,
				 .len = disk_blocks(device_disk(device)) * DISK_BLOCK_SIZE };
	if (!config->disk.size)
		image->len = lseek(image->fd, 0, SEEK_END) - image->offset;
	images->first = image;
	images->total += image->len;
}

static bool report(void *context, uint64_t done, uint64_t total)
{
	const struct images *images = context;

	return progress_report(images->progress, images->done + done, images->total);
}

static int copy_image(struct images *images, const struct image *image, const char *system,
		      struct error *error)
{
	const struct progress progress = { report, images };
	char path[PATH_MAX];
	int code = disk_path_of(system, image->number, path) ?
			   file_copy(image->fd, image->offset, image->len, path, &progress) :
			   ENAMETOOLONG;

	images->done += image->len;
	return code ? fail(error, "cannot copy disk %04X to %.800s: %s", image->number, path,
			   strerror(code)) :
		      0;
}

int system_copy_disks(struct machine *machine, const char *path, const struct progress *progress,
		      struct error *error)
{
	struct images images = { .progress = progress };
	int result;

	machine_each_device(machine, note_image, &images);
	result = images.lost ? fail(error, "out of memory") : 0;
	while (images.first) {
		struct image *image = images.first;

		result = result ?: copy_image(&images, image, path, error);
		images.first = image->next;
		close(image->fd);
		free(image);
	}
	return result;
}
