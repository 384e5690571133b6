// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * libFuzzer's way in. Beside its own options, the program takes:
 *
 *	--target=NAME
 *	--folder=DIR	empty and absolute: all that the product can reach
 *	--kept=DIR	the only other place where anything, even libFuzzer, can write
 *	--seeds=DIR	writes the target's seeds there first
 */
#include <dirent.h>
#include <fcntl.h>
#include <libxml/parser.h>
#include <limits.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config/file.h"
#include "confine.h"
#include "fuzz.h"

#define MAX_SEED_SIZE 16384
#define RANDOM_SEEDS 24
#define FILE_SIZE_LIMIT (64 << 20)
#define DESCRIPTOR_LIMIT 128

static const struct fuzz_target *const targets[] = {
	&cpu_target, &devices_target, &files_target, &text_target, &services_target, &saved_target,
};

static const struct fuzz_reader *readers;
static unsigned int nr_readers;
/* libFuzzer closes standard error, where the product complains of each input. */
static int report_fd;

void finding(const char *file, int line, const char *what)
{
	dprintf(report_fd, "%s:%d: not true: %s\n", file, line, what);
	abort();
}

/* With the sanitizer's red zones, which the key array and the state pages would lack. */
void *__wrap_za_host_alloc_shared(size_t size)
{
	void *memory;

	return posix_memalign(&memory, getpagesize(), size) ? NULL : memset(memory, 0, size);
}

void __wrap_za_host_free_shared(void *memory, size_t size)
{
	free(memory);
}

static xmlParserInput *load_entity(const char *url, const char *id, xmlParserCtxt *context)
{
	finding(__FILE__, __LINE__, "libxml2 loads nothing that a document names");
}

static void put_seed(const char *seeds, unsigned int reader, unsigned int number, const void *data,
		     size_t len)
{
	char path[PATH_MAX], seed[1 + MAX_SEED_SIZE] = { (char)reader };

	snprintf(path, sizeof(path), "%s/%s-%u", seeds, readers[reader].name, number);
	memcpy(seed + 1, data, len);
	put_file(path, seed, 1 + len);
}

static void put_text_seeds(const char *seeds, unsigned int reader)
{
	for (unsigned int i = 0; readers[reader].seeds[i]; i++) {
		const char *text = readers[reader].seeds[i];
		char *content = NULL;

		CHECK(*text != '@' || file_read(AT_FDCWD, text + 1, MAX_SEED_SIZE, &content) > 0);
		put_seed(seeds, reader, i, content ?: text, strlen(content ?: text));
		free(content);
	}
}

static void put_random_seeds(const char *seeds, unsigned int reader)
{
	for (unsigned int i = 0; i < RANDOM_SEEDS; i++) {
		u8 data[2048];

		for (size_t at = 0; at < sizeof(data); at++)
			data[at] = random();
		put_seed(seeds, reader, i, data, sizeof(data) >> i % 4);
	}
}

static const char *find_option(char **words, const char *name)
{
	for (; *words; words++) {
		if (!strncmp(*words, name, strlen(name)))
			return *words + strlen(name);
	}
	return NULL;
}

static const struct fuzz_target *find_target(const char *name)
{
	for (size_t i = 0; name && i < ARRAY_SIZE(targets); i++) {
		if (!strcmp(name, targets[i]->name))
			return targets[i];
	}
	return NULL;
}

static void enter_folder(const char *folder, const char *kept)
{
	CHECK(!chdir(folder) && !mkdir("input", 0700));
	confine_to(folder);
	if (!confine_process(kept))
		fputs("The kernel has no Landlock, so only confine.c keeps inputs in.\n", stderr);
	CHECK(!setrlimit(RLIMIT_FSIZE, &(struct rlimit){ FILE_SIZE_LIMIT, FILE_SIZE_LIMIT }));
	signal(SIGXFSZ, SIG_IGN);
	signal(SIGPIPE, SIG_IGN);
	xmlInitParser();
	xmlSetExternalEntityLoader(load_entity);
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	const struct fuzz_target *target = find_target(find_option(*argv, "--target="));
	const char *folder = find_option(*argv, "--folder=");
	const char *kept = find_option(*argv, "--kept=");
	const char *seeds = find_option(*argv, "--seeds=");

	if (!target || !kept || !folder || *folder != '/') {
		fputs("This needs --target, --folder and --kept: use selftests/fuzz/run.\n",
		      stderr);
		exit(2);
	}
	report_fd = dup(STDERR_FILENO);
	for (readers = target->readers; readers[nr_readers].name; nr_readers++) {
		if (seeds && readers[nr_readers].seeds)
			put_text_seeds(seeds, nr_readers);
		else if (seeds)
			put_random_seeds(seeds, nr_readers);
	}
	enter_folder(folder, kept);
	input_begin((const u8 *)"", 0);
	if (target->prepare)
		target->prepare();
	CHECK(!chdir("input"));
	return 0;
}

static void empty_folder(int parent, const char *name)
{
	struct dirent *entry;
	DIR *entries;

	fchmodat(parent, name, 0700, 0);
	entries = fdopendir(openat(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW));
	CHECK(entries);
	while ((entry = readdir(entries))) {
		const char *child = entry->d_name;

		if (!strcmp(child, ".") || !strcmp(child, "..") ||
		    !unlinkat(dirfd(entries), child, 0))
			continue;
		empty_folder(dirfd(entries), child);
		CHECK(!unlinkat(dirfd(entries), child, AT_REMOVEDIR));
	}
	closedir(entries);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	int lowest_free;

	if (!len)
		return 0;
	input_begin(data + 1, len - 1);
	readers[*data % nr_readers].read();
	empty_folder(AT_FDCWD, ".");
	lowest_free = dup(report_fd);
	CHECK(lowest_free < DESCRIPTOR_LIMIT);
	close(lowest_free);
	return 0;
}
