// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Hosts often have no swap space, so the process does the work itself. Storage that is out is a
 * private mapping of the swap file at the same address. It therefore stays whole and usable, for
 * devices, operators and even CPUs, and a store to it needs no room on the disk. It is brought
 * back all the same before the guest is dispatched, because only anonymous memory has huge pages,
 * can be pinned, and can be released.
 */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "machine/internal.h"

/* So much at most is in the page cache besides, in a host that is short of memory already. */
#define CHUNK_FRAMES 2048
#define PAGEMAP_IN_USE (3ULL << 62) /* present, or in the host's own swap space */

struct chunk {
	uint64_t first;
	unsigned int count;
	bool wanted[CHUNK_FRAMES + 1]; /* the last is false */
};

static bool is_zero(const uint8_t *frame)
{
	return !frame[0] && !memcmp(frame, frame + 1, FRAME_SIZE - 1);
}

/* Finds the frames that are not zeros, without touching those that were never used. */
static void survey(const struct machine *machine, int pagemap, struct chunk *chunk)
{
	const uint8_t *start = machine->storage.base + chunk->first * FRAME_SIZE;
	const uint8_t *in_file = machine->control.swap.frames;
	uint64_t entries[CHUNK_FRAMES];
	ssize_t len;
	bool known;

	chunk->count = MIN(CHUNK_FRAMES, machine->storage.size / FRAME_SIZE - chunk->first);
	len = (ssize_t)(chunk->count * sizeof(*entries));
	known = pread(pagemap, entries, len,
		      (off_t)((uintptr_t)start / FRAME_SIZE * sizeof(*entries))) == len;
	for (unsigned int i = 0; i < chunk->count; i++)
		chunk->wanted[i] = (!known || (entries[i] & PAGEMAP_IN_USE) ||
				    (in_file && isset(in_file, chunk->first + i))) &&
				   !is_zero(start + i * FRAME_SIZE);
	chunk->wanted[chunk->count] = false;
}

static int open_pagemap(void)
{
	return open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC);
}

/* Returns 0 or an errno, as do the next two. */
static int write_all(int fd, const uint8_t *base, uint64_t offset, uint64_t len)
{
	while (len) {
		ssize_t done = pwrite(fd, base + offset, len, (off_t)offset);

		if (done < 0)
			return errno;
		offset += done;
		len -= done;
	}
	return 0;
}

/* A write that the disk refuses late must be known before the memory goes. */
static int write_chunk(const struct storage *storage, int fd, const struct chunk *chunk,
		       struct swap *swap)
{
	uint64_t before = swap->len;
	int code = 0;

	for (unsigned int first = 0, end; first < chunk->count && !code; first = end + 1) {
		for (end = first; chunk->wanted[end]; end++)
			setbit(swap->frames, chunk->first + end);
		swap->len += (end - first) * FRAME_SIZE;
		code = write_all(fd, storage->base, (chunk->first + first) * FRAME_SIZE,
				 (end - first) * FRAME_SIZE);
	}
	if (code || swap->len == before)
		return code;
	return fdatasync(fd) ? errno : posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
}

static void set_in_file(struct storage *storage, bool in_file)
{
	pthread_mutex_lock(&storage->lock);
	storage->in_file = in_file;
	pthread_mutex_unlock(&storage->lock);
}

/* The new mapping is made first, so that a failure leaves no hole. */
static int replace_mapping(struct storage *storage, void *area)
{
	int code;

	madvise(area, storage->size, MADV_DONTDUMP);
	if (mremap(area, storage->size, storage->size, MREMAP_MAYMOVE | MREMAP_FIXED,
		   storage->base) != MAP_FAILED)
		return 0;
	code = errno;
	munmap(area, storage->size);
	return code;
}

static int move_out(struct machine *machine, int fd)
{
	struct storage *storage = &machine->storage;
	struct swap swap = machine->control.swap;
	int pagemap = open_pagemap(), code;
	struct chunk chunk = { 0 };
	void *area;

	swap.frames = calloc(howmany(storage->size / FRAME_SIZE, CHAR_BIT), 1);
	swap.len = 0;
	code = !swap.frames || ftruncate(fd, (off_t)storage->size) ? errno : 0;
	for (; !code && chunk.first < storage->size / FRAME_SIZE; chunk.first += CHUNK_FRAMES) {
		survey(machine, pagemap, &chunk);
		code = write_chunk(storage, fd, &chunk, &swap);
	}
	if (pagemap >= 0)
		close(pagemap);
	if (!code) {
		area = mmap(NULL, storage->size, PROT_READ | PROT_WRITE,
			    MAP_PRIVATE | MAP_NORESERVE, fd, 0);
		code = area == MAP_FAILED ? errno : replace_mapping(storage, area);
	}
	if (code) {
		free(swap.frames);
		return code;
	}
	set_in_file(storage, true);
	swap.nr_outs++;
	swap.bytes_out += swap.len;
	machine->control.swap = swap;
	return 0;
}

static int move_in(struct machine *machine, int unused)
{
	struct storage *storage = &machine->storage, fresh = { 0 };
	struct swap *swap = &machine->control.swap;
	struct chunk chunk = { 0 };
	int pagemap, code;

	if (storage_map_anonymous(&fresh, storage->size, &(struct error){ 0 }))
		return ENOMEM;
	madvise(fresh.base, storage->size, MADV_HUGEPAGE);
	madvise(storage->base, storage->size, MADV_SEQUENTIAL);
	pagemap = open_pagemap();
	for (; chunk.first < storage->size / FRAME_SIZE; chunk.first += CHUNK_FRAMES) {
		uint64_t offset = chunk.first * FRAME_SIZE;

		survey(machine, pagemap, &chunk);
		for (unsigned int i = 0; i < chunk.count; i++) {
			if (chunk.wanted[i])
				memcpy(fresh.base + offset + i * FRAME_SIZE,
				       storage->base + offset + i * FRAME_SIZE, FRAME_SIZE);
		}
		madvise(storage->base + offset, chunk.count * FRAME_SIZE, MADV_PAGEOUT);
	}
	if (pagemap >= 0)
		close(pagemap);
	code = replace_mapping(storage, fresh.base);
	if (code)
		return code;
	set_in_file(storage, false);
	free(swap->frames);
	swap->frames = NULL;
	swap->bytes_in += swap->len;
	return 0;
}

/* Nothing else touches storage while the devices and CPUs stand still and the lock is held. */
static int move_at_rest(struct machine *machine, int (*move)(struct machine *machine, int fd),
			int fd)
{
	int code;

	pthread_mutex_lock(&machine->lock);
	bus_quiesce(machine->bus);
	code = machine_freeze(machine) ? move(machine, fd) : ECANCELED;
	bus_resume(machine->bus);
	machine_thaw(machine);
	pthread_mutex_unlock(&machine->lock);
	return code;
}

int swap_out(struct machine *machine, struct error *error)
{
	struct statfs disk;
	int fd, code;

	if (machine->control.swap.frames)
		return 0;
	if (machine->storage.pinned || machine->storage.in_file)
		return fail(error, "its storage is resident, or in a file of its own");
	if (!statfs(".", &disk) && (disk.f_type == TMPFS_MAGIC || disk.f_type == RAMFS_MAGIC))
		return fail(error, "the state folder is itself in memory");
	fd = open(".", O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
	code = fd < 0 ? errno : move_at_rest(machine, move_out, fd);
	if (fd >= 0)
		close(fd);
	return code ? fail(error, "cannot write a swap file: %s", strerror(code)) : 0;
}

int swap_in(struct machine *machine, struct error *error)
{
	int code = machine->control.swap.frames ? move_at_rest(machine, move_in, -1) : 0;

	return code ? fail(error, "cannot bring storage back from swap: %s", strerror(code)) : 0;
}
