// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config/clock.h"
#include "config/state_folder.h"
#include "formats/track.h"
#include "machine/devices.h"
#include "machine/internal.h"
#include "machine/system.h"
#include "machine/units/unit.h"
#include "store/draft.h"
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

struct source {
	struct source *next;
	int number;
	int fd; /* or -1 for a CKD disk, which is copied track by track into one plain image */
	struct geometry geometry;
	uint64_t offset, len;
};

struct sources {
	struct machine *machine;
	uint64_t time_ns;
	struct source *first;
	uint64_t done, total;
	int code; /* of a failure to list one */
	const struct progress *progress;
};

/* With a descriptor of its own, since the copying is not done under the machine's lock. */
static void note_source(void *context, const struct device_config *config, struct device *device)
{
	struct sources *sources = context;
	struct source found = { .next = sources->first, .number = config->number, .fd = -1 },
		      *source;

	if (device_disk(device))
		found.fd = disk_to_copy(device_disk(device), &found.offset, &found.len);
	if (unit_is_writable_ckd(device, &found.geometry))
		found.len = (uint64_t)found.geometry.units * found.geometry.unit_size;
	else if (found.fd < 0)
		return;
	source = malloc(sizeof(*source));
	if (!source || (found.fd >= 0 && (found.fd = fcntl(found.fd, F_DUPFD_CLOEXEC, 0)) < 0)) {
		sources->code = errno;
		free(source);
		return;
	}
	*source = found;
	sources->first = source;
	sources->total += source->len;
}

static bool report(void *context, uint64_t done, uint64_t total)
{
	const struct sources *sources = context;

	return progress_report(sources->progress, sources->done + done, sources->total);
}

static int explain(int code, struct error *cause)
{
	return code ? fail(cause, "%s", strerror(code)) : 0;
}

static int write_tracks(struct sources *sources, const struct source *source, int fd,
			struct error *cause)
{
	const struct timespec times[] = { { .tv_nsec = UTIME_OMIT },
					  ns_to_timespec(sources->time_ns) };
	const struct geometry *geometry = &source->geometry;
	struct machine *machine = sources->machine;
	uint8_t bytes[UNIT_MAX_SIZE];
	int code;

	geometry_write(geometry, bytes);
	code = write_fully(fd, bytes, IMAGE_HEADER_SIZE, 0);
	for (uint32_t track = 0; track < geometry->units && !code; track++) {
		uint64_t done = (uint64_t)track * geometry->unit_size;
		int len;

		pthread_mutex_lock(&machine->lock);
		len = unit_read_track(bus_find(machine->bus, source->number), track, bytes, cause);
		pthread_mutex_unlock(&machine->lock);
		if (len < 0)
			return -1;
		code = report(sources, done, source->len) ?
			       write_fully(fd, bytes, len, IMAGE_HEADER_SIZE + done) :
			       ECANCELED;
	}
	if (!code && (ftruncate(fd, (off_t)(IMAGE_HEADER_SIZE + source->len)) ||
		      futimens(fd, times) || fsync(fd)))
		code = errno;
	return explain(code, cause);
}

static int copy_to(struct sources *sources, const struct source *source, const char *path,
		   struct error *cause)
{
	const struct progress progress = { report, sources };
	struct draft draft;
	int result;

	if (source->fd >= 0)
		return explain(file_copy(source->fd, source->offset, source->len, path, &progress),
			       cause);
	result = explain(draft_create(&draft, path), cause);
	result = result ?: write_tracks(sources, source, draft.fd, cause);
	result = result ?: explain(draft_publish(&draft, true), cause);
	draft_close(&draft);
	return result;
}

static int copy_source(struct sources *sources, const struct source *source, const char *system,
		       struct error *error)
{
	char path[PATH_MAX];
	struct error cause;
	int result = disk_path_of(system, source->number, path) ?
			     copy_to(sources, source, path, &cause) :
			     explain(ENAMETOOLONG, &cause);

	sources->done += source->len;
	return result ? fail(error, "cannot copy disk %04X to %.400s: %.500s", source->number, path,
			     cause.text) :
			0;
}

int system_copy_disks(struct machine *machine, const char *path, uint64_t time_ns,
		      const struct progress *progress, struct error *error)
{
	struct sources sources = { .machine = machine, .time_ns = time_ns, .progress = progress };
	int result;

	machine_each_device(machine, note_source, &sources);
	result =
		sources.code ? fail(error, "cannot copy the disks: %s", strerror(sources.code)) : 0;
	while (sources.first) {
		struct source *source = sources.first;

		result = result ?: copy_source(&sources, source, path, error);
		sources.first = source->next;
		if (source->fd >= 0)
			close(source->fd);
		free(source);
	}
	return result;
}
