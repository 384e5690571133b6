// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Hosts often have no swap space, so the process does the work itself. The frames that no file has
 * go side by side into a temporary segment, which is then mapped in their place. Storage therefore
 * stays whole and usable, for devices, operators and even CPUs, and a store to it needs no room on
 * the disk. It is read back all the same, in one pass, because only anonymous memory has huge
 * pages. What a guest shares with its saved system is neither written nor read.
 */
#include <errno.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "machine/internal.h"
#include "machine/survey.h"

struct transfer {
	struct machine *machine;
	struct storage *storage;
	uint64_t address, len;
	struct error *error;
};

/* The frames of the range that would be lost with its memory and its mappings. */
static uint64_t *find_own_frames(const struct transfer *transfer)
{
	const struct storage *storage = transfer->storage;
	uint64_t *frames = storage_survey(storage, SURVEY_PRIVATE);

	if (!frames)
		return NULL;
	for (size_t i = 0; i < frames_words(storage->size); i++)
		frames[i] |= storage->diverged[i];
	if (!storage->origin)
		storage_round_to_clusters(storage, frames);
	frames_set(frames, 0, transfer->address / FRAME_SIZE, false);
	frames_set(frames, (transfer->address + transfer->len) / FRAME_SIZE,
		   storage->span / FRAME_SIZE, false);
	return frames;
}

/* A write that the disk refuses late is known at the commit, before any memory goes. */
static int write_out(const struct transfer *transfer, struct swap *out)
{
	const struct storage *storage = transfer->storage;
	bool hides = storage->origin || frames_count(storage->mapped, storage->size);
	struct update *update = update_begin_temporary(".", storage->size, transfer->error);

	if (update && !update_write(update, storage->base, out->frames,
				    UPDATE_GROUP | UPDATE_UNCACHED | (hides ? UPDATE_ZEROS : 0),
				    NULL, transfer->error)) {
		out->len = update_written(update);
		out->segment = update_commit_temporary(update, transfer->error);
	}
	update_end(update);
	return out->segment ? 0 : -1;
}

static int lose_storage(const struct transfer *transfer)
{
	machine_fail(transfer->machine, "its storage is lost: %.900s", transfer->error->text);
	return -1;
}

/* On failure @out is empty. */
static int move_range_out(const struct transfer *transfer, struct swap *out)
{
	struct storage *storage = transfer->storage;
	uint8_t *start = storage->base + transfer->address;

	out->frames = find_own_frames(transfer);
	if (!out->frames)
		return fail(transfer->error, "out of memory");
	if (write_out(transfer, out)) {
		swap_destroy(out);
		return -1;
	}
	madvise(start, transfer->len, MADV_NOHUGEPAGE);
	madvise(start, transfer->len, MADV_DONTNEED);
	if (segment_map(out->segment, storage->base, storage->size, storage->mapped,
			transfer->error) &&
	    segment_read(out->segment, storage->base, NULL, transfer->error)) {
		swap_destroy(out);
		return lose_storage(transfer);
	}
	madvise(start, transfer->len, MADV_DONTDUMP);
	return 0;
}

static int move_out(const struct transfer *transfer)
{
	struct swap *swap = &transfer->machine->control.swap;

	if (move_range_out(transfer, swap))
		return -1;
	transfer->storage->in_file = true;
	swap->nr_outs++;
	swap->bytes_out += swap->len;
	return 0;
}

/* The mappings keep the file. */
static int purge(const struct transfer *transfer)
{
	struct storage *storage = transfer->storage;
	struct swap out = { 0 };

	if (move_range_out(transfer, &out))
		return -1;
	madvise(storage->base + transfer->address, transfer->len, MADV_HUGEPAGE);
	for (size_t i = 0; i < frames_words(storage->size); i++)
		storage->diverged[i] |= out.frames[i];
	swap_destroy(&out);
	return 0;
}

/* Between storage and @packed, where they lie side by side. */
static void copy_frames(const struct storage *storage, const uint64_t *frames, uint8_t *packed,
			bool to_storage)
{
	uint64_t first = 0, count;

	for (; (count = frames_next_row(frames, &first, storage->size / FRAME_SIZE));
	     first += count, packed += count * FRAME_SIZE) {
		uint8_t *home = storage->base + first * FRAME_SIZE;

		memcpy(to_storage ? home : packed, to_storage ? packed : home, count * FRAME_SIZE);
	}
}

static int read_in(const struct transfer *transfer, const uint64_t *changed, uint8_t *aside)
{
	struct swap *swap = &transfer->machine->control.swap;
	struct storage *storage = transfer->storage;

	copy_frames(storage, changed, aside, false);
	if (storage_revert(storage, transfer->error) ||
	    segment_read(swap->segment, storage->base, NULL, transfer->error))
		return lose_storage(transfer);
	copy_frames(storage, changed, aside, true);
	storage->in_file = false;
	swap->bytes_in += swap->len;
	swap_destroy(swap);
	return 0;
}

/* What was stored while storage was out is set aside, and put back last. */
static int move_in(const struct transfer *transfer)
{
	const struct storage *storage = transfer->storage;
	uint64_t *changed = storage_survey(storage, SURVEY_PRIVATE);
	uint8_t *aside =
		changed ? malloc(frames_count(changed, storage->size) * FRAME_SIZE + 1) : NULL;
	int result =
		aside ? read_in(transfer, changed, aside) : fail(transfer->error, "out of memory");

	free(aside);
	free(changed);
	return result;
}

/* Nothing else touches storage while the devices and CPUs stand still and the lock is held. */
static int move_at_rest(struct machine *machine, int (*move)(const struct transfer *transfer),
			uint64_t address, uint64_t len, struct error *error)
{
	struct transfer transfer = { machine, &machine->storage, address, len, error };
	int result;

	pthread_mutex_lock(&machine->lock);
	bus_quiesce(machine->bus);
	if (machine_freeze(machine)) {
		pthread_mutex_lock(&machine->storage.lock);
		result = move(&transfer);
		pthread_mutex_unlock(&machine->storage.lock);
	} else {
		result = fail(error, "the guest has ended");
	}
	bus_resume(machine->bus);
	machine_thaw(machine);
	pthread_mutex_unlock(&machine->lock);
	return result;
}

static int check_movable(const struct storage *storage, uint64_t address, uint64_t len,
			 struct error *error)
{
	uint64_t end = (address + len) / FRAME_SIZE;
	struct statfs disk;

	if (storage->pinned || storage->in_file)
		return fail(error, "its storage is resident, or in a file of its own");
	if (frames_find(storage->locked, address / FRAME_SIZE, end, true) < end)
		return fail(error, "the operator has pinned some of that storage");
	if (!statfs(".", &disk) && (disk.f_type == TMPFS_MAGIC || disk.f_type == RAMFS_MAGIC))
		return fail(error, "the state folder is itself in memory");
	return 0;
}

int swap_out(struct machine *machine, struct error *error)
{
	uint64_t size = machine->storage.size;

	if (machine->control.swap.frames)
		return 0;
	return check_movable(&machine->storage, 0, size, error) ?:
		       move_at_rest(machine, move_out, 0, size, error);
}

int swap_in(struct machine *machine, struct error *error)
{
	if (!machine->control.swap.frames)
		return 0;
	return move_at_rest(machine, move_in, 0, machine->storage.size, error);
}

int swap_purge(struct machine *machine, uint64_t address, uint64_t len, struct error *error)
{
	if (machine->control.swap.frames)
		return 0;
	return check_movable(&machine->storage, address, len, error) ?:
		       move_at_rest(machine, purge, address, len, error);
}

void swap_destroy(struct swap *swap)
{
	segment_close(swap->segment);
	free(swap->frames);
	swap->segment = NULL;
	swap->frames = NULL;
}
