// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Unless it is a range of a file, storage is private anonymous memory on a 2 MiB boundary, because
 * that is what hosts give transparent huge pages to by default; shared memory gets them only if an
 * administrator asks.
 */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "config/values.h"
#include "machine/storage.h"

#define HUGE_PAGE (2 * MIB)

int storage_map_anonymous(struct storage *storage, uint64_t size, struct error *error)
{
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
	void *base;

	if (fcntl(fd, F_OFD_SETLK, &range))
		return errno;
	if (fallocate(fd, 0, range.l_start, range.l_len))
		return errno;
	base = mmap(NULL, config->storage_size, PROT_READ | PROT_WRITE, MAP_SHARED, fd,
		    range.l_start);
	if (base == MAP_FAILED)
		return errno;
	storage->base = base;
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

int storage_create(struct storage *storage, const struct guest_config *config, struct error *error)
{
	uint64_t size = config->storage_size;

	if (config->storage_file ? map_file(storage, config, error) :
				   storage_map_anonymous(storage, size, error))
		return -1;
	storage->size = size;
	pthread_mutex_init(&storage->lock, NULL);

	/* Both are only advice. */
	madvise(storage->base, size, MADV_HUGEPAGE);
	madvise(storage->base, size, MADV_DONTDUMP);
	return 0;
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
		munmap(storage->base, storage->size);
}

bool storage_discard(struct storage *storage, uint64_t address, uint64_t len)
{
	bool done;

	pthread_mutex_lock(&storage->lock);
	/* Dropping a pinned page would leave the module with one that is no longer the guest's. */
	done = !storage->pinned && !storage->in_file &&
	       !madvise(storage->base + address, len, MADV_DONTNEED);
	pthread_mutex_unlock(&storage->lock);
	return done;
}

void storage_release(struct storage *storage, uint64_t address, uint64_t len)
{
	if (!storage_discard(storage, address, len))
		memset(storage->base + address, 0, len);
}
