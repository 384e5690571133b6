// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The operator commands for spool files that wait in a queue. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "formats/deck.h"
#include "monitor/spooling.h"

/* So that a list fits in one message, whatever the names in it. */
#define MAX_LISTING 60000

/* Commands take turns, so that only a guest can have a file in use. */
static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
static int spool;

static void notice_crash(struct observer *observer, const struct event *event)
{
	if (event->kind == EVENT_STATE && event->guest->state == GUEST_CRASHED)
		spool_ring_all(spool);
}

int spooling_start(struct monitor *monitor, struct error *error)
{
	static struct observer observer = { .notify = notice_crash };

	spool = spool_open(monitor->folder_fd);
	if (spool < 0)
		return fail(error, "cannot use %s/" SPOOL_FOLDER ": %s", monitor->folder,
			    strerror(-spool));
	spool_ring_all(spool);
	monitor_observe(monitor, &observer);
	return 0;
}

void job_begin(struct spool_job *job, struct invocation *call)
{
	const struct domain *domain = call->guest ? guest_domain(call->guest) : NULL;

	*job = (struct spool_job){ .call = call,
				   .spool = spool,
				   .guest = call->guest ? call->guest->name : NULL,
				   .quota = domain ? domain->config.spool_quota : 0 };
	monitor_unlock(call->monitor);
	pthread_mutex_lock(&turn);
}

int job_end(struct spool_job *job, int result)
{
	free(job->files);
	pthread_mutex_unlock(&turn);
	monitor_lock(job->call->monitor);
	return result;
}

int job_fail(const struct spool_job *job, uint64_t id, int code)
{
	if (code == -ENOENT)
		return fail(job->call->error, "there is no file %" PRIu64, id);
	if (code == -EBUSY)
		return fail(job->call->error, "file %" PRIu64 " is in use; close its device first",
			    id);
	if (code == -EBADMSG)
		return fail(job->call->error,
			    "file %" PRIu64 " is damaged, or from a later version of zassist", id);
	return fail(job->call->error, "file %" PRIu64 ": %s", id, strerror(-code));
}

int read_setting(struct invocation *call, unsigned int keys, struct spool_settings *settings)
{
	char word[101];
	bool has_value;

	snprintf(word, sizeof(word), "%.100s", call->word);
	has_value = spool_setting_has_value(word) && next_word(call);
	return spool_setting_parse(settings, keys, word, has_value ? call->word : NULL,
				   call->error);
}

static bool take_id(struct invocation *call, uint64_t *id)
{
	const char *rest = call->rest, *text = call->word;

	if (next_word(call) && scan_number(&text, 10, id) && !*text)
		return true;
	call->rest = rest;
	return false;
}

/* What may follow a queue: ALL, CLASS and a letter, or ids. */
static int narrow_choice(struct invocation *call, struct choice *choice, bool *narrowed)
{
	struct spool_settings settings = { .class = SPOOL_ANY_CLASS };
	uint64_t id;

	*narrowed = take_word(call, "all");
	if (!*narrowed && take_word(call, "class cl") &&
	    read_setting(call, SPOOL_CLASS | SPOOL_CLASS_MAY_BE_ANY, &settings))
		return -1;
	choice->class = settings.class;
	*narrowed |= settings.given != 0;
	while (!*narrowed && take_id(call, &id)) {
		if (choice->nr_ids == MAX_CHOSEN_IDS)
			return fail(call->error, "a command names at most %d files",
				    MAX_CHOSEN_IDS);
		choice->ids[choice->nr_ids++] = id;
	}
	*narrowed |= choice->nr_ids != 0;
	return 0;
}

int read_choice(struct invocation *call, struct choice *choice)
{
	const char *rest = call->rest;
	bool narrowed;

	next_word(call);
	*choice = (struct choice){ .queue = spool_find_queue(call->word) };
	if (choice->queue == ANY_QUEUE)
		call->rest = rest;
	if (narrow_choice(call, choice, &narrowed))
		return -1;
	if (narrowed || choice->queue != ANY_QUEUE)
		return 0;
	return fail(
		call->error,
		"expected the ids of files, `all`, `class` and a letter, or reader, punch or printer");
}

static bool is_chosen(const struct spool_job *job, const struct choice *choice,
		      const struct spool_file *file)
{
	return (!job->guest || !strcmp(file->owner, job->guest)) &&
	       (choice->queue == ANY_QUEUE ||
		(file->state != SPOOL_DAMAGED && choice->queue == (int)file->queue)) &&
	       (choice->class == SPOOL_ANY_CLASS || choice->class == file->class);
}

static void choose(struct spool_job *job, size_t index)
{
	struct spool_file file = job->files[index];

	job->files[index] = job->files[job->count];
	job->files[job->count++] = file;
}

int job_choose(struct spool_job *job, const struct choice *choice)
{
	ssize_t count = spool_list(spool, job->guest, &job->files);

	if (count < 0)
		return fail(job->call->error, "cannot list the spool: %s", strerror((int)-count));
	job->by_id = choice->nr_ids;
	for (ssize_t i = 0; !job->by_id && i < count; i++) {
		if (is_chosen(job, choice, &job->files[i]))
			choose(job, i);
	}
	for (const uint64_t *id = choice->ids; id < choice->ids + choice->nr_ids; id++) {
		ssize_t i = 0;

		while (i < count && job->files[i].id != *id)
			i++;
		if (i == count || !is_chosen(job, choice, &job->files[i]))
			return job_fail(job, *id, -ENOENT);
		if ((size_t)i >= job->count)
			choose(job, i);
	}
	return 0;
}

static const char *state_of(const struct spool_file *file)
{
	if (file->state == SPOOL_OPEN)
		return "open";
	if (file->in_use)
		return "reading";
	if (file->state == SPOOL_INCOMPLETE && file->hold)
		return "incomplete";
	return file->hold ? "held" : "ready";
}

static void print_file(const struct spool_file *file, FILE *out)
{
	bool cards = file->queue != SPOOL_PRINTER;
	time_t created = file->created;
	char date[32] = "-";
	struct tm fields;

	if (file->state == SPOOL_DAMAGED) {
		fprintf(out, "%-6" PRIu64 " damaged, or from a later version of zassist\n",
			file->id);
		return;
	}
	if (localtime_r(&created, &fields))
		strftime(date, sizeof(date), "%F %T", &fields);
	fprintf(out, "%-6" PRIu64 " %-12s %-7s %-5c %-10s %6u %9" PRIu64 " %s %s %-12s %s\n",
		file->id, file->owner, spool_queue_names[file->queue], file->class, state_of(file),
		file->copies, cards ? file->size / CARD_SIZE : file->size,
		cards ? "cards" : "bytes", date, file->submitted ? "(host)" : file->origin,
		*file->name ? file->name : "-");
}

static void print_files(const struct spool_job *job, FILE *out)
{
	size_t i = 0;

	if (!job->count) {
		fputs("No files\n", out);
		return;
	}
	fprintf(out, "%-6s %-12s %-7s %-5s %-10s %6s %15s %-19s %-12s %s\n", "ID", "OWNER", "QUEUE",
		"CLASS", "STATE", "COPIES", "SIZE", "CREATED", "ORIGIN", "NAME");
	for (; i < job->count && ftell(out) < MAX_LISTING; i++)
		print_file(&job->files[i], out);
	if (i < job->count)
		fprintf(out, "and %zu more\n", job->count - i);
}

static int query_files(struct invocation *call)
{
	struct choice choice = { .queue = spool_find_queue(call->command->object) };
	struct spool_job job;
	bool narrowed;
	int result;

	if (narrow_choice(call, &choice, &narrowed) || expect_end(call))
		return REFUSED_ARGUMENT;
	job_begin(&job, call);
	result = job_choose(&job, &choice);
	if (!result)
		print_files(&job, call->out);
	return job_end(&job, result);
}

static int query_quota(struct invocation *call)
{
	struct spool_charge charge;
	struct spool_job job;
	int result;

	job_begin(&job, call);
	result = spool_charge(spool, job.guest, &charge);
	if (result)
		return job_end(&job,
			       fail(call->error, "cannot list the spool: %s", strerror(-result)));
	fprintf(call->out, "%" PRIu64 " of %" PRIu64 " bytes, in %u of %d files\n", charge.bytes,
		job.quota, charge.files, SPOOL_MAX_FILES);
	return job_end(&job, 0);
}

struct change {
	const char *done;
	bool purges, orders;
	struct spool_settings settings;
	int64_t rank; /* of the next that is ordered */
};

static int change_file(struct change *change, uint64_t id)
{
	struct spool_hold hold;
	int result = spool_take(spool, id, &hold);

	if (result)
		return result;
	if (change->purges)
		return spool_remove(&hold);
	spool_apply(&hold.file, &change->settings);
	if (change->settings.given & SPOOL_TO)
		spool_address(&hold.file, change->settings.to);
	if (change->orders)
		hold.file.rank = change->rank++;
	result = hold.file.state == SPOOL_DAMAGED ? -EBADMSG : spool_update(&hold);
	spool_release(&hold);
	return result;
}

static int obstacle(const struct change *change, const struct spool_file *file)
{
	if (file->in_use)
		return -EBUSY;
	/* It may be a later version's, so only its id purges it. */
	return file->state == SPOOL_DAMAGED && !change->purges ? -EBADMSG : 0;
}

static int find_first_rank(const struct spool_job *job, int64_t *rank)
{
	struct spool_file *files;
	ssize_t count = spool_list(spool, NULL, &files);

	*rank = (count > 0 && files[0].rank < 0 ? files[0].rank : 0) - (int64_t)job->count;
	free(files);
	return count < 0 ?
		       fail(job->call->error, "cannot list the spool: %s", strerror((int)-count)) :
		       0;
}

/* Of a whole queue or class, files that cannot be changed now are passed over. */
static int change_chosen(struct spool_job *job, struct change *change)
{
	const struct spool_file *end = job->files + job->count, *file;
	size_t done = 0;

	for (file = job->files; job->by_id && file < end; file++) {
		if (obstacle(change, file))
			return job_fail(job, file->id, obstacle(change, file));
	}
	if (change->orders && find_first_rank(job, &change->rank))
		return -1;
	for (file = job->files; file < end; file++) {
		int result = job->by_id || file->state != SPOOL_DAMAGED ?
				     change_file(change, file->id) :
				     -EBUSY;

		if (result && (job->by_id || (result != -EBUSY && result != -ENOENT)))
			return job_fail(job, file->id, result);
		done += !result;
	}
	fprintf(job->call->out, "%zu file%s %s", done, done == 1 ? "" : "s", change->done);
	if (done < job->count)
		fprintf(job->call->out, "; %zu in use or damaged", job->count - done);
	fputc('\n', job->call->out);
	return 0;
}

static int change_files(struct invocation *call, const struct choice *choice, struct change *change)
{
	struct spool_job job;

	if (expect_end(call))
		return REFUSED_ARGUMENT;
	job_begin(&job, call);
	return job_end(&job, job_choose(&job, choice) ?: change_chosen(&job, change));
}

static int purge(struct invocation *call)
{
	struct change change = { .done = "purged", .purges = true };
	struct choice choice;

	return read_choice(call, &choice) ?: change_files(call, &choice, &change);
}

static int order(struct invocation *call)
{
	struct change change = { .done = "ordered", .orders = true };
	struct choice choice;

	return read_choice(call, &choice) ?: change_files(call, &choice, &change);
}

static int change_settings(struct invocation *call)
{
	struct change change = { .done = "changed" };
	struct choice choice;

	if (read_choice(call, &choice))
		return -1;
	while (next_word(call)) {
		if (read_setting(call, SPOOL_FILE_KEYS, &change.settings))
			return -1;
	}
	if (!change.settings.given)
		return fail(call->error,
			    "expected class, copies, hold, nohold or name after the files");
	return change_files(call, &choice, &change);
}

static int transfer(struct invocation *call)
{
	struct change change = { .done = "transferred", .settings.given = SPOOL_TO };
	const struct guest *recipient;
	struct choice choice;

	if (read_choice(call, &choice))
		return -1;
	if (!take_word(call, "to") || !next_word(call))
		return fail(call->error, "expected `to` and a guest after the files");
	recipient = call->guest && !strcmp(call->word, "*") ?
			    call->guest :
			    look_up_guest(call->monitor, call->word, call->error);
	if (!recipient)
		return REFUSED_ARGUMENT;
	snprintf(change.settings.to, sizeof(change.settings.to), "%s", recipient->name);
	return change_files(call, &choice, &change);
}

/* clang-format off */
const struct command spool_file_commands[] = {
	{ "query", "files", "[class C|ID...]", false, query_files, "list spool files" },
	{ "query", "reader", "[class C|ID...]", false, query_files, "list those that wait to be read" },
	{ "query", "punch", "[class C|ID...]", false, query_files, "list punched decks" },
	{ "query", "printer", "[class C|ID...]", false, query_files, "list listings and console logs" },
	{ "query", "quota", NULL, true, query_quota, "show what it is charged for in the spool" },
	{ "submit", NULL, "PATH [OPTION]...", true, spool_submit, "put a host file in its reader" },
	{ "fetch", NULL, "FILES [to PATH] [OPTION]...", false, spool_fetch, "print spool files as text, or save them" },
	{ "change", NULL, "FILES SETTING...", false, change_settings, "set their class, copies, hold or name" },
	{ "order", NULL, "FILES", false, order, "put them first in their queues" },
	{ "transfer", NULL, "FILES to GUEST", false, transfer, "give them to a guest" },
	{ "purge", NULL, "FILES", false, purge, "remove them" },
	{ 0 },
};
/* clang-format on */
