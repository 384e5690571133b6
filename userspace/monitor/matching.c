// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The sets of processors that can be matched to CPUs are a matroid, so it is best to try them from
 * the cheapest up, and keep each for which an augmenting path makes room.
 */
#include <stdlib.h>

#include "monitor/matching.h"

struct search {
	const cpu_set_t *wishes;
	unsigned int nr_cpus;
	int *chosen;
	uint64_t visited; /* CPUs */
};

static bool find_cpu(struct search *search, int processor)
{
	for (unsigned int cpu = search->nr_cpus; cpu--;) {
		if (!CPU_ISSET(processor, &search->wishes[cpu]) || (search->visited >> cpu & 1))
			continue;
		search->visited |= 1ULL << cpu;
		if (search->chosen[cpu] < 0 || find_cpu(search, search->chosen[cpu])) {
			search->chosen[cpu] = processor;
			return true;
		}
	}
	return false;
}

static int compare_costs(const void *left, const void *right, void *context)
{
	int a = *(const int *)left, b = *(const int *)right;
	const uint64_t *costs = context;

	if (costs[a] == costs[b])
		return b - a;
	return costs[a] < costs[b] ? -1 : 1;
}

bool match_processors(const cpu_set_t *wishes, unsigned int nr_cpus,
		      const uint64_t costs[CPU_SETSIZE], int *chosen)
{
	struct search search = { .wishes = wishes, .nr_cpus = nr_cpus, .chosen = chosen };
	unsigned int matched = 0;
	int order[CPU_SETSIZE];

	for (int i = 0; i < CPU_SETSIZE; i++)
		order[i] = i;
	qsort_r(order, CPU_SETSIZE, sizeof(*order), compare_costs, (void *)costs);
	for (unsigned int cpu = 0; cpu < nr_cpus; cpu++)
		chosen[cpu] = -1;
	for (int i = 0; i < CPU_SETSIZE && matched < nr_cpus; i++) {
		search.visited = 0;
		matched += find_cpu(&search, order[i]);
	}
	return matched == nr_cpus;
}
