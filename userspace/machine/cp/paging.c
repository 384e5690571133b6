// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Commands that move a range of storage between the host's memory and its disk. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>

#include "machine/cp/command.h"
#include "machine/gate.h"
#include "machine/survey.h"

#define PURGE_PIECE (256 * MIB)

struct extent {
	uint64_t address, len;
};

void cp_set_progress(struct cp *cp, struct progress progress)
{
	cp->progress = progress;
}

/* Whole frames, of absolute addresses. */
static int take_extent(struct call *call, struct extent *extent)
{
	uint64_t size = call->machine->storage.size;
	struct vmm_range range = { 0, size - 1 };

	if (call->argc && strcasecmp(call->argv[0], "all") != 0 &&
	    call_range(call, call->argv[0], 1, &range))
		return -1;
	if (range.last >= size)
		return fail(call->error, "storage ends at %llX", size - 1ULL);
	extent->address = range.first & -FRAME_SIZE;
	extent->len = (range.last | (FRAME_SIZE - 1)) + 1 - extent->address;
	return 0;
}

static void set_locked(struct storage *storage, const struct extent *extent, bool locked)
{
	pthread_mutex_lock(&storage->lock);
	frames_set(storage->locked, extent->address / FRAME_SIZE,
		   (extent->address + extent->len) / FRAME_SIZE, locked);
	pthread_mutex_unlock(&storage->lock);
}

static int report(struct call *call, uint64_t done, uint64_t total)
{
	if (progress_report(&call->cp->progress, done, total))
		return 0;
	return fail(call->error, "the command was cancelled");
}

static int touch(struct call *call, const struct extent *extent, uint64_t first, uint64_t end)
{
	for (uint64_t at = first * FRAME_SIZE; at < end * FRAME_SIZE; at += FRAME_SIZE) {
		if (!(at % MIB) && report(call, at - extent->address, extent->len))
			return -1;
		(void)*(volatile uint8_t *)(call->machine->storage.base + at);
	}
	return 0;
}

/* Frames that are in no file are in memory already, or are zeros. */
static int bring(struct call *call, const struct extent *extent)
{
	struct storage *storage = &call->machine->storage;
	uint64_t first = extent->address / FRAME_SIZE, end = first + extent->len / FRAME_SIZE;

	for (uint64_t count = 1; count; first += count) {
		pthread_mutex_lock(&storage->lock);
		count = storage->in_file ? end - first :
					   frames_next_row(storage->mapped, &first, end);
		pthread_mutex_unlock(&storage->lock);
		if (touch(call, extent, first, first + count))
			return -1;
	}
	return 0;
}

static int pin(struct call *call, const struct extent *extent)
{
	struct storage *storage = &call->machine->storage;

	if (bring(call, extent))
		return -1;
	if (mlock(storage->base + extent->address, extent->len))
		return fail(call->error, "cannot pin %llu KiB: %s; see `ulimit -l`",
			    extent->len / KIB, strerror(errno));
	set_locked(storage, extent, true);
	return 0;
}

static int unpin(struct call *call, const struct extent *extent)
{
	struct storage *storage = &call->machine->storage;

	if (storage->pinned)
		return fail(call->error,
			    "all storage is resident, by the guest's mode or definition");
	munlock(storage->base + extent->address, extent->len);
	set_locked(storage, extent, false);
	return 0;
}

/* In pieces, between which the guest runs. */
static int purge(struct call *call, const struct extent *extent)
{
	for (uint64_t done = 0; done < extent->len; done += PURGE_PIECE) {
		if (report(call, done, extent->len) ||
		    swap_purge(call->machine, extent->address + done,
			       MIN(PURGE_PIECE, extent->len - done), call->error))
			return -1;
	}
	return 0;
}

enum action {
	BRING,
	PIN,
	UNPIN,
	PURGE,
};

static int move(struct call *call)
{
	static int (*const actions[])(struct call * call, const struct extent *extent) = {
		[BRING] = bring, [PIN] = pin, [UNPIN] = unpin, [PURGE] = purge
	};
	enum action action = call->command->variant;
	struct machine *machine = call->machine;
	struct extent extent;
	int result;

	if (take_extent(call, &extent))
		return -1;
	progress_report(&call->cp->progress, 0, extent.len);
	pthread_mutex_lock(&machine->control.change_lock);
	result = action <= PIN ? gate_swap(machine, true, call->error) : 0;
	result = result ?: actions[action](call, &extent);
	pthread_mutex_unlock(&machine->control.change_lock);
	return result;
}

static int clear(struct call *call)
{
	struct machine *machine = call->machine;
	struct extent extent;

	if (call_may_alter(call) || take_extent(call, &extent))
		return -1;
	storage_release(&machine->storage, extent.address, extent.len);
	machine_check(machine, vmm_machine_stored(machine->vmm, extent.address, extent.len));
	return 0;
}

static unsigned long long kib_of(const uint64_t *frames, const struct extent *extent)
{
	uint64_t first = extent->address / FRAME_SIZE, end = first + extent->len / FRAME_SIZE;
	uint64_t total = 0;

	for (uint64_t count; (count = frames_next_row(frames, &first, end)); first += count)
		total += count;
	return total * FRAME_SIZE / KIB;
}

static int query(struct call *call)
{
	struct storage *storage = &call->machine->storage;
	uint64_t *present, *own;
	struct extent extent;
	int result = 0;

	if (take_extent(call, &extent))
		return -1;
	present = storage_survey(storage, SURVEY_PRESENT);
	own = storage_survey(storage, SURVEY_PRIVATE);
	pthread_mutex_lock(&storage->lock);
	if (present && own)
		fprintf(call->out,
			"%llu KiB, of which %llu are in memory, %llu private and %llu pinned\n",
			extent.len / KIB, kib_of(present, &extent), kib_of(own, &extent),
			storage->pinned ? extent.len / KIB : kib_of(storage->locked, &extent));
	else
		result = fail(call->error, "out of memory");
	pthread_mutex_unlock(&storage->lock);
	free(present);
	free(own);
	return result;
}

/* clang-format off */
const struct command paging_commands[] = {
	{ "storage bring", "RANGE|all", "read absolute storage into the host's memory", 1, 1, 0, move, BRING },
	{ "storage pin", "RANGE|all", "bring it, and keep it there", 1, 1, 0, move, PIN },
	{ "storage unpin", "RANGE|all", "let the host page it again", 1, 1, 0, move, UNPIN },
	{ "storage purge", "RANGE|all", "write it to the disk, and free its memory", 1, 1, 0, move, PURGE },
	{ "storage clear", "RANGE|all", "make it zeros, and free its memory", 1, 1, COMMAND_FROZEN, clear, 0 },
	{ "query storage", "[RANGE]", "show how much of it is in memory", 0, 1, 0, query, 0 },
	{ 0 },
};
/* clang-format on */
