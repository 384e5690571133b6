// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Saves a machine, mostly while it runs.
 *
 * The first round writes the frames that differ from the file, which for a new file is all that are
 * in use. Each later one writes those that the guest has changed during the one before. When that
 * no longer gains much, the guest is frozen for a last round and for the archive. Waiting for the
 * disk comes after the freeze, unless the guest is to end.
 *
 * The dirty log stays on afterwards, so that the next save to the same file has its first round.
 */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "machine/internal.h"
#include "machine/system.h"

#define MAX_LIVE_ROUNDS 4
/* So many take about a millisecond. */
#define FEW_FRAMES 256

struct save {
	struct machine *machine;
	const struct save_order *order;
	struct update *update;
	struct archive archive;
	uint64_t *frames; /* of the next round */
	uint64_t done, round_total; /* bytes of the earlier rounds, and of this one */
	bool frozen;
	uint64_t freeze_ns; /* its start, and then its length */
};

static void forget_changes(struct machine *machine)
{
	free(machine->saving.changed);
	machine->saving = (struct saving){ 0 };
}

static int start_log(struct machine *machine, struct error *error)
{
	struct saving *saving = &machine->saving;
	int result;

	if (saving->changed)
		return 0;
	saving->changed = frames_new(machine->storage.span);
	result = saving->changed ? vmm_machine_log_dirty(machine->vmm, true) : -ENOMEM;
	if (!result)
		return 0;
	forget_changes(machine);
	return fail(error, "cannot log the guest's stores: %s", strerror(-result));
}

void saving_track(struct machine *machine, const struct segment_version *version)
{
	if (!start_log(machine, &(struct error){ 0 }))
		machine->saving.version = *version;
}

static void add_frames(uint64_t *to, const uint64_t *from, uint64_t span)
{
	for (size_t i = 0; i < frames_words(span); i++) {
		if (from[i])
			to[i] |= from[i];
	}
}

/* Empties the log, and adds it to the changes and to @frames unless that is NULL. */
static int take_log(struct machine *machine, uint64_t *frames, struct error *error)
{
	uint64_t span = machine->storage.span, *log = frames_new(span);
	int result = log ? vmm_machine_take_dirty(machine->vmm, log) : -ENOMEM;

	if (result)
		forget_changes(machine);
	else
		add_frames(machine->saving.changed, log, span);
	if (!result && frames)
		add_frames(frames, log, span);
	free(log);
	return result ? fail(error, "cannot read the dirty log: %s", strerror(-result)) : 0;
}

void saving_follow(struct machine *machine, struct vmm_machine *vmm)
{
	if (machine->saving.changed && !take_log(machine, NULL, &(struct error){ 0 }) &&
	    vmm_machine_log_dirty(vmm, true))
		forget_changes(machine);
}

static bool is_ending(struct machine *machine)
{
	bool ending;

	pthread_mutex_lock(&machine->lock);
	ending = machine->ending != MACHINE_RUNNING;
	pthread_mutex_unlock(&machine->lock);
	return ending;
}

static bool report(void *context, uint64_t done, uint64_t total)
{
	struct save *save = context;

	save->round_total = total;
	return !is_ending(save->machine) &&
	       progress_report(&save->order->progress, save->done + done, save->done + total);
}

/* NULL stands for every frame in use. */
static int write_round(struct save *save, const uint64_t *frames, struct error *error)
{
	struct storage *storage = &save->machine->storage;
	const struct progress progress = { report, save };

	save->round_total = 0;
	if (storage_save(storage, save->update, frames, &progress, error))
		return -1;
	save->done += save->round_total;
	memset(save->frames, 0, frames_words(storage->span) * sizeof(*save->frames));
	return 0;
}

static int write_while_running(struct save *save, struct error *error)
{
	struct machine *machine = save->machine;
	uint64_t span = machine->storage.span, before = UINT64_MAX;

	if (take_log(machine, NULL, error) ||
	    write_round(save, update_is_whole(save->update) ? NULL : machine->saving.changed,
			error) ||
	    (save->order->end && update_flush(save->update, error)))
		return -1;
	for (unsigned int round = 1; round < MAX_LIVE_ROUNDS; round++) {
		uint64_t count;

		if (take_log(machine, save->frames, error))
			return -1;
		count = frames_count(save->frames, span);
		if (count <= FEW_FRAMES || count > before / 2)
			break;
		before = count;
		if (write_round(save, save->frames, error))
			return -1;
	}
	return 0;
}

/* Under the lock. A reset that a CPU has asked for is no state to save, so it is served first. */
static bool freeze(struct save *save)
{
	struct machine *machine = save->machine;

	for (;;) {
		bus_quiesce(machine->bus);
		save->freeze_ns = now_ns();
		save->frozen = machine_freeze(machine) && !machine->request;
		if (save->frozen)
			return true;
		bus_resume(machine->bus);
		machine_thaw(machine);
		machine_await_requests(machine);
		if (machine->state != MACHINE_RUNNING)
			return false;
	}
}

/* The devices of a guest that ends stay quiesced, or its disks would move on from its state. */
static void thaw(struct save *save, bool end)
{
	struct machine *machine = save->machine;

	if (!save->frozen)
		return;
	pthread_mutex_lock(&machine->lock);
	if (end)
		machine_end(machine, MACHINE_SAVED);
	else
		bus_resume(machine->bus);
	machine_thaw(machine);
	if (end)
		machine_await_requests(machine);
	pthread_mutex_unlock(&machine->lock);
	save->frozen = false;
	save->freeze_ns = now_ns() - save->freeze_ns;
}

static int write_frozen(struct save *save, struct error *error)
{
	const struct save_order *order = save->order;
	struct machine *machine = save->machine;
	struct archive *archive = &save->archive;
	struct saved_definition definition = { 0 };

	if (order->definition)
		definition = *order->definition;
	definition_transfer(&definition, archive);
	machine_transfer_model(machine->config, archive);
	pthread_mutex_lock(&machine->lock);
	if (freeze(save)) {
		devices_save_changes(machine, !order->definition_is_live, archive);
		machine_transfer(machine, archive);
	} else {
		archive_fail(archive, "the guest has ended");
	}
	pthread_mutex_unlock(&machine->lock);
	if (archive->failed)
		return fail(error, "%s", archive->error.text);
	return take_log(machine, save->frames, error) ?: write_round(save, save->frames, error);
}

static int rename_durably(const char *from, const char *to, struct error *error)
{
	char *copy = strdup(to);
	int folder = copy ? open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
	int result =
		folder < 0 || rename(from, to) ? fail(error, "%s: %s", to, strerror(errno)) : 0;

	if (folder >= 0) {
		fsync(folder);
		close(folder);
	}
	free(copy);
	return result;
}

static int commit(struct save *save, struct error *error)
{
	const struct save_order *order = save->order;
	struct machine *machine = save->machine;
	struct segment_version version;
	size_t len;
	void *block = saved_pack(&save->archive, &len, error);
	int result = block ? archive_sync_files(&save->archive, error) : -1;

	if (!result && !report(save, 0, 0))
		result = fail(error, "the save was cancelled");
	if (!result)
		result = update_commit(save->update, block, len, &version, error);
	free(block);
	if (result)
		return -1;
	machine->saving.version = version;
	memset(machine->saving.changed, 0, frames_words(machine->storage.span) * sizeof(uint64_t));
	return order->final_path ? rename_durably(order->path, order->final_path, error) : 0;
}

/* A slip of the hand must not replace a disk. A segment's own locks are within its first block. */
static int refuse_image(const char *path, struct error *error)
{
	struct flock lock = { .l_type = F_WRLCK, .l_start = SECTOR_SIZE - 1 };
	int fd = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
	bool locked = fd >= 0 && !fcntl(fd, F_OFD_GETLK, &lock) && lock.l_type != F_UNLCK;

	if (fd >= 0)
		close(fd);
	return locked ? fail(error, "%s: is in use as a guest's disk, tape or storage", path) : 0;
}

int save_check_path(const char *path, struct error *error)
{
	struct update *trial =
		refuse_image(path, error) ? NULL : update_begin(path, FRAME_SIZE, NULL, error);
	int result = trial ? 0 : -1;

	update_end(trial);
	return result;
}

static int run_save(struct save *save, struct error *error)
{
	struct machine *machine = save->machine;

	save->frames = frames_new(machine->storage.span);
	if (!save->frames)
		return fail(error, "out of memory");
	if (refuse_image(save->order->path, error) || start_log(machine, error))
		return -1;
	save->update = update_begin(save->order->path, machine->storage.span,
				    &machine->saving.version, error);
	if (!save->update || write_while_running(save, error) || write_frozen(save, error))
		return -1;
	if (save->order->system &&
	    system_copy_disks(machine, save->order->path, save->archive.copy_time_ns,
			      &(struct progress){ report, save }, error))
		return -1;
	if (!save->order->end)
		thaw(save, false);
	return commit(save, error);
}

int machine_save(struct machine *machine, const struct save_order *order,
		 struct save_result *result, struct error *error)
{
	struct save save = { .machine = machine,
			     .order = order,
			     .archive = { .version = ARCHIVE_VERSION, .clone = order->system } };
	int outcome, lock = order->system ? system_begin(order->path, error) : 0;
	uint64_t start = now_ns();

	if (lock < 0)
		return -1;
	/* In the past, so that any write moves it; and whole, which an archiver keeps. */
	if (order->system)
		save.archive.copy_time_ns =
			(clock_ns(CLOCK_REALTIME) / NSEC_PER_SEC - 1) * NSEC_PER_SEC;
	pthread_mutex_lock(&machine->control.change_lock);
	outcome = run_save(&save, error);
	if (!outcome)
		result->written = update_written(save.update);
	else if (is_ending(machine))
		error_format(error, "the guest ended before it was saved");
	update_end(save.update);
	thaw(&save, !outcome);
	pthread_mutex_unlock(&machine->control.change_lock);
	if (order->system)
		system_end(lock, order->path);
	result->total_ns = now_ns() - start;
	result->freeze_ns = save.freeze_ns;
	archive_free(&save.archive);
	free(save.frames);
	return outcome;
}

void print_save_result(FILE *out, const char *path, const struct save_result *result)
{
	fprintf(out, "saved to %s: %llu KiB written in %.1f ms, of which the guest stood for %.1f",
		path, result->written / KIB, (double)result->total_ns / NSEC_PER_MSEC,
		(double)result->freeze_ns / NSEC_PER_MSEC);
}
