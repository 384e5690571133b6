// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The operator commands that move spool files from and to the host's own files. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/medium.h"
#include "monitor/spooling.h"
#include "spool/text.h"

/* The word that has been read, as a path. */
static int take_path(struct invocation *call, char path[PATH_MAX])
{
	const char *folder = *call->word == '/' ? "" : call->requester->folder;

	if (!*call->word)
		return fail(call->error, "expected a file's name");
	if (!folder)
		return fail(call->error, "'%.200s' is not an absolute path", call->word);
	if (snprintf(path, PATH_MAX, "%s%s%s", folder, *folder ? "/" : "", call->word) >= PATH_MAX)
		return fail(call->error, "the file's name is too long");
	return 0;
}

static int read_codepage(struct invocation *call, struct codepage *page)
{
	if (!next_word(call))
		return fail(call->error, "'codepage' needs a value");
	return codepage_init(page, call->word, call->error);
}

struct submission {
	char path[PATH_MAX];
	struct codepage page;
	struct deck deck;
	struct spool_settings settings;
};

static int read_submission(struct invocation *call, struct submission *what)
{
	struct deck *deck = &what->deck;

	next_word(call);
	if (take_path(call, what->path) || codepage_init(&what->page, NULL, call->error))
		return -1;
	*deck = (struct deck){ .name = what->path, .page = &what->page };
	spool_make_name(what->settings.name, strrchr(what->path, '/') + 1);
	what->settings.given = SPOOL_NAME;
	for (int result = 0; !result;) {
		if (take_word(call, "ascii"))
			deck->kind = DECK_TEXT;
		else if (take_word(call, "ebcdic"))
			deck->kind = DECK_EBCDIC;
		else if (take_word(call, "trunc"))
			deck->cut_lines = true;
		else if (take_word(call, "autopad"))
			deck->pad = true;
		else if (take_word(call, "codepage"))
			result = read_codepage(call, &what->page);
		else if (next_word(call))
			result = read_setting(call, SPOOL_FILE_KEYS, &what->settings);
		else
			return 0;
	}
	return -1;
}

static int import(struct spool_job *job, struct submission *what)
{
	struct error *error = job->call->error;
	struct spool_charge charge;
	struct spool_hold hold;
	int result = spool_charge(job->spool, job->guest, &charge);

	charge.bytes += SPOOL_HEADER_SIZE;
	if (!result && (charge.bytes > job->quota || charge.files >= SPOOL_MAX_FILES))
		return fail(error, "the guest's quota is used up; purge some of its files");
	result = result ?: spool_create(job->spool, SPOOL_READER, job->guest, &hold);
	if (result)
		return fail(error, "cannot write to the spool: %s", strerror(-result));
	hold.file.submitted = true;
	spool_apply(&hold.file, &what->settings);
	if (spool_import(&hold, &what->deck, job->quota - charge.bytes, error)) {
		spool_release(&hold);
		return -1;
	}
	result = spool_close(&hold);
	if (result)
		return fail(error, "cannot write to the spool: %s", strerror(-result));
	fprintf(job->call->out, "File %" PRIu64 " is in the reader of %s\n", hold.file.id,
		job->guest);
	return 0;
}

static int submit(struct spool_job *job, struct submission *what)
{
	struct medium medium;
	int result;

	if (medium_open(&medium, what->path, MEDIUM_LOOK, job->call->error))
		return -1;
	what->deck.file = medium_to_stream(&medium);
	if (!what->deck.file)
		return fail(job->call->error, "out of memory");
	result = import(job, what);
	fclose(what->deck.file);
	return result;
}

int spool_submit(struct invocation *call)
{
	struct submission what = { 0 };
	struct spool_job job;

	if (read_submission(call, &what))
		return REFUSED_ARGUMENT;
	job_begin(&job, call);
	return job_end(&job, submit(&job, &what));
}

struct fetch {
	struct choice choice;
	char path[PATH_MAX]; /* empty for the command's output */
	int open_flags;
	bool images, purges;
	struct codepage page;
};

static int read_fetch(struct invocation *call, struct fetch *what)
{
	int result =
		read_choice(call, &what->choice) ?: codepage_init(&what->page, NULL, call->error);

	while (!result) {
		if (take_word(call, "to")) {
			next_word(call);
			result = take_path(call, what->path);
		} else if (take_word(call, "append")) {
			what->open_flags = O_APPEND;
		} else if (take_word(call, "replace")) {
			what->open_flags = O_TRUNC;
		} else if (take_word(call, "ebcdic")) {
			what->images = true;
		} else if (take_word(call, "purge")) {
			what->purges = true;
		} else if (take_word(call, "codepage")) {
			result = read_codepage(call, &what->page);
		} else {
			break;
		}
	}
	if (result || expect_end(call))
		return -1;
	if (!*what->path && (what->open_flags != O_EXCL || what->images || what->purges))
		return fail(call->error, "append, replace, ebcdic and purge need `to` and a file");
	return 0;
}

/* Of a whole queue or class, it takes what a real printer would. */
static int sift(struct spool_job *job, const struct fetch *what)
{
	uint64_t size = 0;
	size_t kept = 0;

	for (const struct spool_file *file = job->files; file < job->files + job->count; file++) {
		if (!job->by_id && (file->in_use || file->hold || file->state == SPOOL_DAMAGED))
			continue;
		if (file->state == SPOOL_DAMAGED || (what->purges && file->in_use))
			return job_fail(job, file->id, file->in_use ? -EBUSY : -EBADMSG);
		if (what->images && file->queue == SPOOL_PRINTER)
			return fail(job->call->error, "file %" PRIu64 " is text, and not cards",
				    file->id);
		size += file->size * file->copies;
		job->files[kept++] = *file;
	}
	job->count = kept;
	if (!*what->path && size > job->call->requester->max_output)
		return fail(job->call->error, "that is more than %llu MiB; add `to` and a file",
			    job->call->requester->max_output / MIB);
	return 0;
}

static int export_file(struct spool_job *job, const struct fetch *what,
		       const struct spool_file *file, FILE *out)
{
	struct spool_hold hold;
	int result = spool_look(job->spool, file->id, &hold);

	/* It may be growing, or have been sent away as it was closed. */
	hold.file = *file;
	for (unsigned int i = 0; !result && i < file->copies; i++)
		result = spool_export(&hold, what->images ? NULL : &what->page, out);
	spool_release(&hold);
	return result ? job_fail(job, file->id, result) : 0;
}

static int export_all(struct spool_job *job, const struct fetch *what, FILE *out)
{
	for (size_t i = 0; i < job->count; i++) {
		if (export_file(job, what, &job->files[i], out))
			return -1;
	}
	return 0;
}

static FILE *open_output(const struct fetch *what, struct error *error)
{
	int fd = open(what->path,
		      O_WRONLY | O_CREAT | O_CLOEXEC | O_NOCTTY | O_NONBLOCK | what->open_flags,
		      0666);
	FILE *out = NULL;
	struct stat status;

	if (fd < 0 && errno == EEXIST)
		error_format(error, "%s: exists; add `append` or `replace`", what->path);
	else if (fd >= 0 && !fstat(fd, &status) && !S_ISREG(status.st_mode))
		error_format(error, "%s: is not a regular file", what->path);
	else if (!(out = fd < 0 ? NULL : fdopen(fd, "w"))) /* NOLINT */
		error_format(error, "%s: cannot open it: %s", what->path, strerror(errno));
	if (!out && fd >= 0)
		close(fd);
	return out;
}

/* Nothing is purged until all is on disk. */
static int save(struct spool_job *job, const struct fetch *what)
{
	struct error *error = job->call->error;
	FILE *out = open_output(what, error);
	int result = out ? export_all(job, what, out) : -1;

	if (out && (ferror(out) || fflush(out) || fsync(fileno(out))))
		result = fail(error, "%s: cannot write it: %s", what->path, strerror(errno));
	if (out)
		fclose(out);
	for (size_t i = 0; !result && what->purges && i < job->count; i++) {
		struct spool_hold hold;

		result = spool_take(job->spool, job->files[i].id, &hold) ?: spool_remove(&hold);
		if (result)
			return job_fail(job, job->files[i].id, result);
	}
	return result;
}

static int fetch(struct spool_job *job, const struct fetch *what)
{
	if (job_choose(job, &what->choice) || sift(job, what))
		return -1;
	if (!*what->path)
		return export_all(job, what, job->call->out);
	if (job->count && save(job, what))
		return -1;
	fprintf(job->call->out, "%zu file%s fetched%s\n", job->count, job->count == 1 ? "" : "s",
		what->purges ? " and purged" : "");
	return 0;
}

int spool_fetch(struct invocation *call)
{
	struct fetch what = { .open_flags = O_EXCL };
	struct spool_job job;

	if (read_fetch(call, &what))
		return REFUSED_ARGUMENT;
	job_begin(&job, call);
	return job_end(&job, fetch(&job, &what));
}
