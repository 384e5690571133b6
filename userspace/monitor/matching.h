/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Gives each of a guest's CPUs a host processor of its own. */
#ifndef MONITOR_MATCHING_H
#define MONITOR_MATCHING_H

#include <sched.h>
#include <stdbool.h>
#include <stdint.h>

/*
 * Sets @chosen[i] to a member of @wishes[i], all different and at the least sum of @costs. Among
 * equals it takes high numbers, since hosts do most of their own work on low ones. False if there
 * is no such choice.
 */
bool match_processors(const cpu_set_t *wishes, unsigned int nr_cpus,
		      const uint64_t costs[CPU_SETSIZE], int *chosen);

#endif
