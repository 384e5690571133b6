// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The choice of dedicated processors, against a search of every choice. */
#include <stdio.h>
#include <stdlib.h>

#include "monitor/matching.h"

#define PROCESSORS 7
#define MAX_CPUS 5
#define ROUNDS 3000
#define IMPOSSIBLE UINT64_MAX

static uint64_t costs[CPU_SETSIZE];

static uint64_t least_cost(const cpu_set_t *wishes, unsigned int nr_cpus, unsigned int taken)
{
	uint64_t least = nr_cpus ? IMPOSSIBLE : 0;

	for (int i = 0; nr_cpus && i < PROCESSORS; i++) {
		uint64_t rest = IMPOSSIBLE;

		if (CPU_ISSET(i, wishes) && !(taken >> i & 1))
			rest = least_cost(wishes + 1, nr_cpus - 1, taken | 1U << i);
		if (rest != IMPOSSIBLE && rest + costs[i] < least)
			least = rest + costs[i];
	}
	return least;
}

/* Of the choice that is made; one that is not valid costs what no other can. */
static uint64_t chosen_cost(const cpu_set_t *wishes, unsigned int nr_cpus)
{
	int chosen[MAX_CPUS];
	unsigned int taken = 0;
	uint64_t sum = 0;

	if (!match_processors(wishes, nr_cpus, costs, chosen))
		return IMPOSSIBLE;
	for (unsigned int cpu = 0; cpu < nr_cpus; cpu++) {
		if (!CPU_ISSET(chosen[cpu], &wishes[cpu]) || (taken >> chosen[cpu] & 1))
			return IMPOSSIBLE - 1;
		taken |= 1U << chosen[cpu];
		sum += costs[chosen[cpu]];
	}
	return sum;
}

int main(void)
{
	unsigned int wrong = 0, impossible = 0;

	srandom(1);
	for (int round = 0; round < ROUNDS; round++) {
		unsigned int nr_cpus = 1 + random() % MAX_CPUS;
		cpu_set_t wishes[MAX_CPUS] = { 0 };
		uint64_t least;

		for (int i = 0; i < PROCESSORS; i++) {
			costs[i] = random() % 6;
			for (unsigned int cpu = 0; cpu < nr_cpus; cpu++) {
				if (random() % 3 == 0)
					CPU_SET(i, &wishes[cpu]);
			}
		}
		least = least_cost(wishes, nr_cpus, 0);
		impossible += least == IMPOSSIBLE;
		if (chosen_cost(wishes, nr_cpus) != least && !wrong++)
			printf("# round %d is the first to differ\n", round);
	}
	printf("1..1\n%s 1 the cheapest choice in %d rounds, of which %u have none\n",
	       wrong ? "not ok" : "ok", ROUNDS, impossible);
	return wrong != 0;
}
