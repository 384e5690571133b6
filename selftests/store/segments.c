// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Saved segments against a copy in memory: updates, kills, a full disk and damage. */
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "store/format.h"

#include "kselftest_harness.h"

#define FIXTURE_PATH "selftests/store/fixture-1/saved"
#define PATIENCE 300

FIXTURE(store)
{
	char folder[PATH_MAX - 16], path[PATH_MAX];
	uint64_t size;
	uint8_t *storage;
	uint64_t *dirty;
	struct segment_version version;
	struct error error;
	bool whole;
	uint64_t written;
};

typedef FIXTURE_DATA(store) rig;

static uint8_t *new_storage(uint64_t size)
{
	return mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}

static void use_size(rig *self, uint64_t size)
{
	free(self->dirty);
	self->size = size;
	self->storage = new_storage(size);
	self->dirty = frames_new(size);
}

FIXTURE_SETUP(store)
{
	snprintf(self->folder, sizeof(self->folder), "%s/segments-XXXXXX",
		 getenv("TMPDIR") ?: "/tmp");
	ASSERT_NE(NULL, mkdtemp(self->folder));
	snprintf(self->path, sizeof(self->path), "%s/saved", self->folder);
	srandom(1);
	use_size(self, 2 * MIB + 5 * FRAME_SIZE);
}

FIXTURE_TEARDOWN(store)
{
	unlink(self->path);
	/* Nothing else may be left there. */
	EXPECT_EQ(0, rmdir(self->folder));
	free(self->dirty);
}

static void fill(rig *self, uint64_t first, uint64_t count, uint8_t byte)
{
	memset(self->storage + first * FRAME_SIZE, byte, count * FRAME_SIZE);
	for (uint64_t frame = first; byte && frame < first + count; frame++)
		memcpy(self->storage + frame * FRAME_SIZE + 8, &frame, sizeof(frame));
	frames_set(self->dirty, first, first + count, true);
}

static void scribble(rig *self)
{
	uint64_t nr_frames = self->size / FRAME_SIZE;

	for (long i = random() % 12; i; i--) {
		uint64_t first = random() % nr_frames, most = random() % 3 ? 3 : 150;

		fill(self, first,
		     1 + random() % (most < nr_frames - first ? most : nr_frames - first),
		     random() % 3 ? random() : 0);
	}
}

/* With @between, storage changes after a first round, as a running guest's does. */
static int save(rig *self, const char *state, void (*between)(rig *self))
{
	struct update *update = update_begin(self->path, self->size, &self->version, &self->error);
	int result;

	if (!update)
		return -1;
	self->whole = update_is_whole(update);
	if (self->whole)
		frames_set(self->dirty, 0, self->size / FRAME_SIZE, true);
	result = update_write(update, self->storage, self->dirty, UPDATE_GROUP, NULL, &self->error);
	if (!result && between) {
		frames_set(self->dirty, 0, self->size / FRAME_SIZE, false);
		between(self);
		result = update_write(update, self->storage, self->dirty, 0, NULL, &self->error);
	}
	result =
		result ?: update_commit(update, state, strlen(state), &self->version, &self->error);
	if (!result)
		frames_set(self->dirty, 0, self->size / FRAME_SIZE, false);
	self->written = update_written(update);
	update_end(update);
	return result;
}

/* Returns the storage, or NULL if mapping and reading do not agree. */
static uint8_t *load(rig *self, const char *path, char state[16])
{
	struct segment *segment = segment_open(path, NULL, &self->error);
	uint8_t *mapped = new_storage(self->size), *copied = new_storage(self->size);
	const char *text;
	size_t len;
	bool good;

	if (!segment)
		return NULL;
	text = segment_state(segment, &len);
	snprintf(state, 16, "%.*s", (int)len, text);
	segment_prefetch(segment);
	good = !segment_verify(segment, NULL, &self->error) &&
	       !segment_map(segment, mapped, self->size, self->dirty, &self->error) &&
	       !segment_read(segment, copied, NULL, &self->error) &&
	       !memcmp(mapped, copied, self->size);
	frames_set(self->dirty, 0, self->size / FRAME_SIZE, false);
	segment_close(segment);
	munmap(copied, self->size);
	return good ? mapped : NULL;
}

static bool holds(rig *self, const char *path, const char *wanted)
{
	char state[16];
	uint8_t *found = load(self, path, state);
	bool same = found && !strcmp(state, wanted) && !memcmp(found, self->storage, self->size);

	if (found)
		munmap(found, self->size);
	return same;
}

static bool is_refused(rig *self, const char *cause)
{
	struct segment *segment = segment_open(self->path, NULL, &self->error);

	segment_close(segment);
	return !segment && strstr(self->error.text, cause) && strstr(self->error.text, self->path);
}

static void flip(const char *path, off_t offset)
{
	int fd = open(path, O_RDWR);
	uint8_t byte;

	if (pread(fd, &byte, 1, offset) != 1 ||
	    pwrite(fd, &(uint8_t){ byte ^ 0x10 }, 1, offset) != 1)
		abort();
	close(fd);
}

static void remove_drafts(const char *folder)
{
	char pattern[PATH_MAX];
	glob_t found;

	snprintf(pattern, sizeof(pattern), "%s/.zassist-*", folder);
	if (glob(pattern, 0, NULL, &found))
		return;
	for (size_t i = 0; i < found.gl_pathc; i++)
		unlink(found.gl_pathv[i]);
	globfree(&found);
}

static off_t size_of(const char *path)
{
	struct stat status;

	return stat(path, &status) ? -1 : status.st_size;
}

TEST_F_TIMEOUT(store, updates_add_up_and_disturb_no_reader, PATIENCE)
{
	uint8_t *then = new_storage(self->size), *reader = NULL;
	unsigned int nr_whole = 0;
	char state[16];

	for (int i = 0; i < 90; i++) {
		struct segment_version before = self->version;

		scribble(self);
		ASSERT_EQ(0, save(self, i % 2 ? "odd" : "", i % 3 ? scribble : NULL));
		ASSERT_TRUE(holds(self, self->path, i % 2 ? "odd" : ""));
		ASSERT_EQ(self->whole,
			  !!memcmp(before.identity, self->version.identity, UUID_SIZE));
		ASSERT_LT(size_of(self->path), (off_t)(48 * MIB));
		nr_whole += self->whole;
		if (i == 3) {
			reader = load(self, self->path, state);
			memcpy(then, self->storage, self->size);
		}
	}
	EXPECT_EQ(0, memcmp(then, reader, self->size));
	EXPECT_GT(nr_whole, 1);
	EXPECT_LT(nr_whole, 5);
}

TEST_F_TIMEOUT(store, scattered_frames_cost_their_own_size, PATIENCE)
{
	use_size(self, 48 * MIB);
	fill(self, 100, 400, 1);
	ASSERT_EQ(0, save(self, "", NULL));
	EXPECT_LT(self->written, 440 * FRAME_SIZE);
	/* More than can be mapped. */
	for (uint64_t i = 0; i < 6000; i++)
		fill(self, 2 * i, 1, 2);
	ASSERT_EQ(0, save(self, "", NULL));
	EXPECT_FALSE(self->whole);
	EXPECT_LT(self->written, 6060 * FRAME_SIZE);
	EXPECT_TRUE(holds(self, self->path, ""));
}

TEST_F_TIMEOUT(store, another_version_is_no_base, PATIENCE)
{
	struct segment_version old;

	fill(self, 0, 9, 1);
	ASSERT_EQ(0, save(self, "", NULL));
	old = self->version;
	ASSERT_EQ(0, save(self, "", NULL));
	EXPECT_FALSE(self->whole);
	self->version = old;
	ASSERT_EQ(0, save(self, "", NULL));
	EXPECT_TRUE(self->whole);
	flip(self->path, 3 * FRAME_SIZE);
	ASSERT_EQ(0, save(self, "mended", NULL));
	EXPECT_TRUE(holds(self, self->path, "mended"));
}

TEST_F_TIMEOUT(store, damage_anywhere_is_refused, PATIENCE)
{
	off_t size;

	fill(self, 0, 20, 1);
	ASSERT_EQ(0, save(self, "first", NULL));
	fill(self, 0, 4, 2);
	ASSERT_EQ(0, save(self, "second", NULL));
	size = size_of(self->path);
	for (off_t at = 0; at < size; at += at < 128 ? 1 : 2039) {
		flip(self->path, at);
		ASSERT_TRUE(is_refused(self, at < 8  ? "not a saved state" :
					     at < 12 ? "newer" :
						       "altered"));
		flip(self->path, at);
		ASSERT_FALSE(is_refused(self, ""));
	}
	for (size--; size >= 0; size -= size > 1021 ? 1021 : 7) {
		ASSERT_EQ(0, truncate(self->path, size));
		ASSERT_TRUE(is_refused(self, "truncated"));
	}
}

TEST_F_TIMEOUT(store, a_full_disk_leaves_the_old_version, PATIENCE)
{
	struct rlimit limit = { 0, RLIM_INFINITY };
	struct segment_version version;

	signal(SIGXFSZ, SIG_IGN);
	fill(self, 0, 20, 1);
	ASSERT_EQ(0, save(self, "old", NULL));
	version = self->version;
	for (int whole = 0; whole < 2; whole++) {
		bool failed;

		self->version.generation = version.generation + whole;
		limit.rlim_cur = size_of(self->path) + 2 * FRAME_SIZE;
		fill(self, 40, 100, 2);
		setrlimit(RLIMIT_FSIZE, &limit);
		failed = save(self, "new", NULL);
		setrlimit(RLIMIT_FSIZE, &(struct rlimit){ RLIM_INFINITY, RLIM_INFINITY });
		ASSERT_TRUE(failed);
		EXPECT_NE(NULL, strstr(self->error.text, "File too large"));
		fill(self, 40, 100, 0);
		EXPECT_TRUE(holds(self, self->path, "old"));
	}
}

TEST_F_TIMEOUT(store, a_kill_leaves_one_version_or_the_other, PATIENCE)
{
	char state[16] = "1";

	fill(self, 0, 300, 1);
	ASSERT_EQ(0, save(self, state, NULL));
	for (int round = 0; round < 20; round++) {
		pid_t child = fork();
		uint8_t *found;

		if (!child) {
			for (unsigned int byte = 1;; byte = byte % 255 + 1) {
				snprintf(state, sizeof(state), "%u", byte);
				fill(self, 0, 300, byte);
				if (save(self, state, NULL))
					_exit(1);
			}
		}
		usleep(random() % 30000);
		kill(child, SIGKILL);
		waitpid(child, NULL, 0);
		found = load(self, self->path, state);
		ASSERT_NE(NULL, found);
		fill(self, 0, 300, strtol(state, NULL, 10));
		ASSERT_EQ(0, memcmp(found, self->storage, self->size));
	}
	/* A kill between a draft's getting a name and its getting the right one leaves it there. */
	remove_drafts(self->folder);
}

TEST_F(store, only_regular_files_are_replaced)
{
	ASSERT_EQ(0, mkfifo(self->path, 0600));
	EXPECT_NE(0, save(self, "", NULL));
	EXPECT_NE(NULL, strstr(self->error.text, "not a regular file"));
	EXPECT_TRUE(is_refused(self, "not a regular file"));
}

/* Two commits, the second of which hides frames of the first with others and with zeros. */
TEST_F(store, format_1)
{
	fill(self, 3, 3, 1);
	fill(self, 4, 1, 2);
	fill(self, 5, 1, 0);
	EXPECT_TRUE(holds(self, FIXTURE_PATH, "second"));
}

TEST_HARNESS_MAIN
