// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Which frames go into a saved segment, and in what order. The access group is what the guest has
 * in memory: after a resume, just what it has used since. It goes first, side by side.
 */
#include <stdlib.h>

#include "machine/survey.h"

/* Makes one count of two writes. */
struct tally {
	const struct progress *progress;
	uint64_t before, total;
};

static bool report(void *context, uint64_t done, uint64_t total)
{
	const struct tally *tally = context;

	return progress_report(tally->progress, tally->before + done, tally->total);
}

static void find_rest(struct storage *storage, uint64_t *group, uint64_t *rest)
{
	pthread_mutex_lock(&storage->lock);
	if (storage->in_file && !frames_count(storage->mapped, storage->size))
		frames_set(rest, 0, storage->size / FRAME_SIZE, true);
	for (size_t i = 0; i < frames_words(storage->span); i++)
		rest[i] |= storage->mapped[i] | storage->exclusive[i];
	pthread_mutex_unlock(&storage->lock);
	storage_round_to_clusters(storage, group);
	storage_round_to_clusters(storage, rest);
	for (size_t i = 0; i < frames_words(storage->span); i++)
		rest[i] &= ~group[i];
}

static int save_all(struct storage *storage, struct update *update, uint64_t *rest,
		    const struct progress *progress, struct error *error)
{
	uint64_t *group = storage_survey(storage, SURVEY_PRESENT), group_len;
	struct tally tally = { .progress = progress };
	struct progress both = { report, &tally };
	int result;

	if (!group)
		return fail(error, "out of memory");
	find_rest(storage, group, rest);
	group_len = frames_count(group, storage->span) * FRAME_SIZE;
	tally.total = group_len + frames_count(rest, storage->span) * FRAME_SIZE;
	result = update_write(update, storage->base, group, UPDATE_GROUP, &both, error);
	free(group);
	tally.before = group_len;
	return result ?: update_write(update, storage->base, rest, 0, &both, error);
}

/* What the guest stores into a segment that it shares is not its own to save. */
static void keep_own(struct storage *storage, const uint64_t *dirty, uint64_t *frames)
{
	frames_set(frames, 0, storage->size / FRAME_SIZE, true);
	pthread_mutex_lock(&storage->lock);
	for (size_t i = 0; i < frames_words(storage->span); i++)
		frames[i] = (frames[i] | storage->exclusive[i]) & dirty[i];
	pthread_mutex_unlock(&storage->lock);
}

int storage_save(struct storage *storage, struct update *update, const uint64_t *dirty,
		 const struct progress *progress, struct error *error)
{
	uint64_t *frames = frames_new(storage->span);
	int result;

	if (!frames)
		return fail(error, "out of memory");
	if (dirty) {
		keep_own(storage, dirty, frames);
		result = update_write(update, storage->base, frames, UPDATE_GROUP, progress, error);
	} else {
		result = save_all(storage, update, frames, progress, error);
	}
	free(frames);
	return result;
}
