// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Runs in a Linux guest: reads /dev/vda with O_DIRECT, one request at a time, and prints its rates.
 * Each 4 KiB of the disk begins with its own number.
 */
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#define BLOCK 4096
#define LARGE (1 << 20)
#define SECONDS 1.5

static uint64_t buffer[LARGE / sizeof(uint64_t)] __attribute__((aligned(BLOCK)));

static double now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static void measure(int disk, const char *name, size_t size, int at_random)
{
	uint64_t places = lseek(disk, 0, SEEK_END) / size, done = 0, state = 1;
	double start = now(), elapsed;

	do {
		for (int i = 0; i < 16; i++, done++) {
			uint64_t offset;

			state = state * 6364136223846793005ULL + 1442695040888963407ULL;
			offset = (at_random ? state >> 33 : done) % places * size;
			if (pread(disk, buffer, size, (off_t)offset) != (ssize_t)size ||
			    buffer[0] != offset / BLOCK ||
			    buffer[(size - BLOCK) / sizeof(*buffer)] != (offset + size) / BLOCK - 1)
				exit(EXIT_FAILURE);
		}
		elapsed = now() - start;
	} while (elapsed < SECONDS);
	fprintf(stderr, "@@ rate %s %.0f\n", name, (double)done / elapsed);
}

int main(void)
{
	int disk = open("/dev/vda", O_RDONLY | O_DIRECT);

	if (disk < 0)
		return EXIT_FAILURE;
	measure(disk, "sequential", LARGE, 0);
	measure(disk, "random", BLOCK, 1);
	return 0;
}
