// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Prints the process's processor time for each 4 KiB read of a bare guest, on each path. */
#include <stdio.h>
#include <time.h>

#include "disks.h"

#define CODE 0xb000
#define WAIT_PSW 0xc000
#define HEADER 0xd000
#define REQUESTS 2000
#define ROUNDS 3

static const u8 code[] = {
#include "ring.bytes"
};

static struct stand stand;

static double processor_seconds(void)
{
	struct timespec time;

	clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &time);
	return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static void prepare(struct guest *guest)
{
	struct vring ring = rings(&stand);

	start_queue(&stand, 0);
	ring.desc[0] = (struct vring_desc){ HEADER, 16, VRING_DESC_F_NEXT, 1 };
	ring.desc[1] = (struct vring_desc){ DATA, 4097, VRING_DESC_F_WRITE, 0 };
	memcpy(guest->storage + CODE, code, sizeof(code));
	poke(guest, LOW_IO_OLD_PSW + LOW_NEW_PSW_OFFSET + 8, 8, CODE);
	poke(guest, WAIT_PSW, 8, PSW_64 | PSW_WAIT | PSW_IO);
	guest->regs->crs[6] = 0xff000000;
	guest->regs->gprs[6] = AVAILABLE;
	guest->regs->gprs[7] = SUMMARY;
	guest->regs->gprs[8] = WAIT_PSW;
}

static double measure(struct guest *guest, bool direct)
{
	u16 used = rings(&stand).used->idx;
	double start;

	bus_set_direct(stand.bus, direct);
	memset(guest->storage + DATA, 0xff, 4097);
	guest->regs->gprs[5] = REQUESTS;
	start = processor_seconds();
	MUST(run(guest, CODE));
	MUST((u16)(used + REQUESTS) != rings(&stand).used->idx);
	MUST(memcmp(guest->storage + DATA, stand.model, 4096));
	return (processor_seconds() - start) / REQUESTS * 1e6;
}

int main(void)
{
	double best[2] = { 1e9, 1e9 };
	u64 exits;

	stand_create(&stand, true, false, (struct disk_options){ 0 });
	prepare(&stand.guest);
	/* Each run ends with an exit. */
	exits = counter(&stand.guest, "monitor.diag") + 2 * ROUNDS;
	for (int round = 0; round < 2 * ROUNDS; round++) {
		double cost = measure(&stand.guest, round % 2);

		best[round % 2] = min(best[round % 2], cost);
	}
	printf("@@ cost monitor %.2f\n@@ cost direct %.2f\n", best[0], best[1]);
	printf("@@ cost exits %llu\n", counter(&stand.guest, "monitor.diag") - exits);
	stand_destroy(&stand);
	return 0;
}
