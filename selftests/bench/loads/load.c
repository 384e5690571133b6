// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Loads for a guest: load touch MIB | load processes COUNT | load paging MIB. Each prints a sum. */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define PAGE_WORDS (4096 / sizeof(long))
#define MIB_PAGES 256
#define TOUCH_PASSES 4
#define LAPS 100
#define HOT_PAGES 1024
#define COLD_PAGES_PER_WALK 64
#define COLD_SHARE_REVISITED 16

static volatile long *allocate(size_t pages)
{
	void *memory = mmap(NULL, pages * 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
			    -1, 0);

	if (memory == MAP_FAILED)
		err(1, "mmap");
	return memory;
}

static long walk(volatile long *memory, size_t first, size_t count)
{
	long sum = 0;

	for (size_t page = first; page < first + count; page++) {
		/* With a store first, a new page is never the shared one of zeros. */
		memory[page * PAGE_WORDS + 1] = sum;
		sum += memory[page * PAGE_WORDS] += (long)page;
	}
	return sum;
}

static long touch(size_t pages)
{
	volatile long *memory = allocate(pages);
	long sum = 0;

	for (int pass = 0; pass < TOUCH_PASSES; pass++)
		sum += walk(memory, 0, pages);
	return sum;
}

/* A small hot set stays in use while a large cold one goes out to swap, and a part comes back. */
static long paging(size_t pages)
{
	volatile long *hot = allocate(HOT_PAGES), *cold = allocate(pages);
	long sum = 0;

	for (size_t at = 0; at < pages + pages / COLD_SHARE_REVISITED; at += COLD_PAGES_PER_WALK)
		sum += walk(cold, at % pages, COLD_PAGES_PER_WALK) + walk(hot, 0, HOT_PAGES);
	return sum;
}

static long pass_on(int from, int to, long token)
{
	if ((to >= 0 && write(to, &token, sizeof(token)) < 0) ||
	    (from >= 0 && read(from, &token, sizeof(token)) != sizeof(token)))
		err(1, "pipe");
	return token;
}

/* A token goes round a ring of processes. */
static long processes(long count)
{
	int first[2], next[2], from;
	long token = 0;

	if (pipe(first))
		err(1, "pipe");
	for (from = first[0]; count--; from = next[0]) {
		pid_t child = pipe(next) ? -1 : fork();

		if (child < 0)
			err(1, "fork");
		for (int lap = 0; !child && lap < LAPS; lap++)
			pass_on(-1, next[1], pass_on(from, -1, 0) + 1);
		if (!child)
			_exit(0);
		close(from);
		close(next[1]);
	}
	for (int lap = 0; lap < LAPS; lap++)
		token = pass_on(from, first[1], token);
	while (wait(NULL) > 0)
		;
	return token;
}

int main(int argc, char **argv)
{
	long size = argc == 3 ? strtol(argv[2], NULL, 10) : 0;

	if (size <= 0)
		errx(2, "usage: load touch|processes|paging SIZE");
	if (!strcmp(argv[1], "processes"))
		printf("%ld\n", processes(size));
	else
		printf("%ld\n", (strcmp(argv[1], "touch") ? paging : touch)(size * MIB_PAGES));
	return 0;
}
