// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Unless it is a range of a file, storage is private anonymous memory on a 2 MiB boundary, because
 * that is what hosts give transparent huge pages to by default; shared memory gets them only if an
 * administrator asks. A saved segment is mapped over that, copy-on-write, where it has frames.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <unistd.h>

#include "config/values.h"
#include "machine/meter.h"
#include "machine/storage.h"

#define HUGE_PAGE (2 * MIB)
/* Of less than 1 MiB. Each may add two to the process's mappings, of which the host allows few. */
#define MAX_SMALL_REMAPS 8192

static int map_anonymous(struct storage *storage, struct error *error)
{
	uint64_t size = storage->span;
	uint8_t *area = mmap(NULL, size + HUGE_PAGE, PROT_READ | PROT_WRITE,
			     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	size_t lead;

	if (area == MAP_FAILED)
		return fail(error, "cannot allocate %llu KiB of guest storage: %s", size / KIB,
			    strerror(errno));
	lead = -(uintptr_t)area % HUGE_PAGE;
	if (lead)
		munmap(area, lead);
	munmap(area + lead + size, HUGE_PAGE - lead);
	storage->base = area + lead;
	return 0;
}

/* The mapping keeps the open file, and so the lock. Allocating first spares the guest a SIGBUS. */
static int map_range(struct storage *storage, int fd, const struct guest_config *config)
{
	struct flock range = { .l_type = F_WRLCK,
			       .l_start = (off_t)config->storage_origin,
			       .l_len = (off_t)config->storage_size };

	if (fcntl(fd, F_OFD_SETLK, &range))
		return errno;
	if (fallocate(fd, 0, range.l_start, range.l_len))
		return errno;
	if (mmap(storage->base, storage->size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, fd,
		 range.l_start) == MAP_FAILED)
		return errno;
	storage->in_file = true;
	return 0;
}

static int map_file(struct storage *storage, const struct guest_config *config, struct error *error)
{
	int fd = open(config->storage_file, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	int code = fd < 0 ? errno : map_range(storage, fd, config);

	if (fd >= 0)
		close(fd);
	if (code == EAGAIN)
		return fail(error, "%s: another guest has that range", config->storage_file);
	return code ? fail(error, "%s: cannot be storage: %s", config->storage_file,
			   strerror(code)) :
		      0;
}

/* Both are only advice. */
static void advise(struct storage *storage, uint64_t address, uint64_t len)
{
	madvise(storage->base + address, len, MADV_HUGEPAGE);
	madvise(storage->base + address, len, MADV_DONTDUMP);
}

int storage_create(struct storage *storage, const struct guest_config *config, struct error *error)
{
	storage->size = config->storage_size;
	storage->span = MAX(storage->span, storage->size);
	pthread_mutex_init(&storage->lock, NULL);
	storage->mapped = frames_new(storage->span);
	storage->diverged = frames_new(storage->span);
	storage->exclusive = frames_new(storage->span);
	storage->locked = frames_new(storage->span);
	if (!storage->mapped || !storage->diverged || !storage->exclusive || !storage->locked)
		return fail(error, "out of memory");
	if (map_anonymous(storage, error) ||
	    (config->storage_file && map_file(storage, config, error)))
		return -1;
	advise(storage, 0, storage->span);
	return 0;
}

static int map_origin(struct storage *storage, uint64_t size, struct error *error)
{
	if (segment_map(storage->origin, storage->base, size, storage->mapped, error))
		return -1;
	madvise(storage->base, size, MADV_DONTDUMP);
	return 0;
}

static int read_origin(struct storage *storage, struct segment *segment, struct error *error)
{
	struct meter meter = { .activity = "reading the saved storage" };

	return segment_read(segment, storage->base, &(struct progress){ meter_report, &meter },
			    error);
}

int storage_create_from(struct storage *storage, const struct guest_config *config,
			struct segment *segment, struct error *error)
{
	if (storage_create(storage, config, error))
		return -1;
	if (segment_size(segment) != storage->span)
		return fail(error,
			    "the saved storage spans %llu KiB, and this guest's spans %llu KiB",
			    segment_size(segment) / KIB, storage->span / KIB);
	if (storage->in_file)
		storage_release(storage, 0, storage->size);
	/* Pinning would copy each frame anyway, and not into huge pages. */
	if (storage->in_file || config->resident)
		return read_origin(storage, segment, error);
	storage->origin = segment_hold(segment);
	segment_prefetch(segment);
	return map_origin(storage, storage->span, error);
}

int storage_remap(struct storage *storage, uint64_t address, uint64_t len)
{
	if (mmap(storage->base + address, len, PROT_READ | PROT_WRITE,
		 MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED, -1, 0) == MAP_FAILED)
		return errno;
	advise(storage, address, len);
	frames_set(storage->mapped, address / FRAME_SIZE, (address + len) / FRAME_SIZE, false);
	return 0;
}

int storage_revert(struct storage *storage, struct error *error)
{
	int code = storage_remap(storage, 0, storage->size);

	if (code)
		return fail(error, "cannot map storage: %s", strerror(code));
	return storage->origin ? map_origin(storage, storage->size, error) : 0;
}

static void set_pinned(struct storage *storage, bool pinned)
{
	pthread_mutex_lock(&storage->lock);
	storage->pinned = pinned;
	pthread_mutex_unlock(&storage->lock);
}

int storage_set_resident(struct storage *storage, struct vmm_machine *vmm, bool resident,
			 struct error *error)
{
	bool before = storage->pinned;
	struct rlimit limit;
	int result;

	if (resident && storage->span > storage->size)
		return fail(error,
			    "the storage of a guest with shared segments cannot be resident");
	set_pinned(storage, true);
	result = vmm_machine_set_resident(vmm, resident);
	set_pinned(storage, result ? before : resident);
	if (result == -ENOMEM && !getrlimit(RLIMIT_MEMLOCK, &limit) &&
	    limit.rlim_cur < storage->size)
		return fail(error,
			    "resident storage needs %llu KiB locked, and `ulimit -l` allows %llu",
			    storage->size / KIB, limit.rlim_cur / KIB);
	return result ? fail(error, "cannot %s storage: %s", resident ? "pin" : "unpin",
			     strerror(-result)) :
			0;
}

void storage_destroy(struct storage *storage)
{
	if (storage->base)
		munmap(storage->base, storage->span);
	segment_close(storage->origin);
	free(storage->mapped);
	free(storage->diverged);
	free(storage->exclusive);
	free(storage->locked);
}

static bool discard(struct storage *storage, uint64_t address, uint64_t len)
{
	uint64_t first = address / FRAME_SIZE, end = (address + len) / FRAME_SIZE;

	/* Dropping a pinned page would leave the module with one that is no longer the guest's. */
	if (storage->pinned || storage->in_file ||
	    frames_find(storage->locked, first, end, true) < end)
		return false;
	if (frames_find(storage->mapped, first, end, true) == end) {
		if (madvise(storage->base + address, len, MADV_DONTNEED))
			return false;
	} else if ((len < MIB && storage->nr_remaps >= MAX_SMALL_REMAPS) ||
		   storage_remap(storage, address, len)) {
		return false;
	} else {
		storage->nr_remaps += len < MIB;
	}
	if (len == storage->size) {
		segment_close(storage->origin);
		storage->origin = NULL;
	}
	frames_set(storage->diverged, first, end, storage->origin);
	return true;
}

bool storage_discard(struct storage *storage, uint64_t address, uint64_t len)
{
	bool done;

	pthread_mutex_lock(&storage->lock);
	done = discard(storage, address, len);
	pthread_mutex_unlock(&storage->lock);
	return done;
}

void storage_release(struct storage *storage, uint64_t address, uint64_t len)
{
	if (!storage_discard(storage, address, len))
		frames_clear(storage->base + address, len / FRAME_SIZE);
}
