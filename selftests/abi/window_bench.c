// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What a window's operations cost, beside doing the same with mmap() and SIGSEGV. */
#include <stdio.h>
#include <ucontext.h>

#include "guest.h"

#define NR_PAGES 1024
#define ROUNDS 7

static struct guest guest;
static u64 asce;
static u8 *window, *plain;
static bool reflect;

static void touch_all(const u8 *base)
{
	u64 value;

	for (u64 i = 0; i < NR_PAGES; i++)
		probe_load(base + i * PAGE, &value);
}

static void map_tables(u32 cluster)
{
	for (u64 i = 0; i < NR_PAGES; i++)
		map_page(&guest, asce, i * PAGE, FRAME(i * 7 % NR_PAGES));
	bind_window(&guest,
		    (struct za_binding){ .cluster = cluster, .psw_mask = PSW_DAT, .asce = asce });
}

static void reserve(u8 *at, u64 size)
{
	MUST(mmap(at, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) == at);
}

static void on_segv(int signal, siginfo_t *info, void *context)
{
	u64 page = ((u8 *)info->si_addr - plain) / PAGE;

	if (reflect)
		((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP] = (greg_t)landing;
	else if (mmap(plain + page * PAGE, PAGE, RW, MAP_SHARED | MAP_FIXED | MAP_POPULATE,
		      guest.file, FRAME(page * 7 % NR_PAGES)) == MAP_FAILED)
		_exit(1);
}

static void time_it(u64 *best, void (*work)(void))
{
	u64 start = now_ns(), took;

	work();
	took = now_ns() - start;
	if (!*best || took < *best)
		*best = took;
}

static void touch_window(void)
{
	touch_all(window);
}

static void touch_plain(void)
{
	touch_all(plain);
}

static void drop_window(void)
{
	for (u64 i = 0; i < NR_PAGES; i++)
		invalidate_page(&guest, asce, i * PAGE);
}

static void drop_plain(void)
{
	for (u64 i = 0; i < NR_PAGES; i++)
		reserve(plain + i * PAGE, PAGE);
}

enum {
	FILL,
	CLUSTER,
	DROP,
	MISS,
	NR_OPERATIONS
};

static void measure_window(u32 flags, u64 *best)
{
	MUST(!set_region(&guest, flags));
	map_tables(16);
	time_it(&best[CLUSTER], touch_window);
	map_tables(0);
	time_it(&best[FILL], touch_window);
	time_it(&best[DROP], drop_window);
	time_it(&best[MISS], touch_window);
}

static void measure_plain(u64 *best)
{
	reflect = false;
	time_it(&best[FILL], touch_plain);
	best[CLUSTER] = best[FILL];
	time_it(&best[DROP], drop_plain);
	reflect = true;
	time_it(&best[MISS], touch_plain);
}

int main(void)
{
	static const char *const names[] = { "fill", "fill in clusters of 16", "IPTE and drop",
					     "miss" };
	struct sigaction action = { .sa_sigaction = on_segv, .sa_flags = SA_SIGINFO };
	u64 best[3][NR_OPERATIONS] = { 0 };

	start_guest(&guest, BACKING_MEMFD, 0);
	asce = new_space(&guest);
	window = map_window(&guest, 0);
	plain = mmap(NULL, NR_PAGES * PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	MUST(!sigaction(SIGSEGV, &action, NULL));
	for (int round = 0; round < ROUNDS; round++) {
		measure_window(ZA_MEM_RESIDENT, best[0]);
		measure_window(0, best[1]);
		measure_plain(best[2]);
	}

	printf("%-24s %9s %9s %9s\n", "microseconds a page", "resident", "paged", "SIGSEGV");
	for (int i = 0; i < NR_OPERATIONS; i++) {
		printf("%-24s", names[i]);
		for (int way = 0; way < 3; way++)
			printf(" %9.1f", (double)best[way][i] / NR_PAGES / 1000);
		putchar('\n');
	}
	return 0;
}
