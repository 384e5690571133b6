// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A running guest's counters. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/file.h"
#include "monitor/internal.h"

/* In /proc/PID/stat, counted from the one after the name. */
#define PROCESSOR_FIELD 37

int guest_read_stats(struct guest *guest, struct guest_stats *stats, struct error *error)
{
	const char *field = NULL;
	int result;

	stats->nr_cpus = 0;
	stats->time_ns = 0;
	message_init(&stats->answer, "stats");
	result = process_ask(guest, &stats->answer, -1, QUERY_MS, error);
	while (!result && stats->nr_cpus < VMM_MAX_CPUS &&
	       (field = message_next(&stats->answer, "cpu", field))) {
		struct cpu_stats *cpu = &stats->cpus[stats->nr_cpus++];
		char *rest;

		cpu->thread = (pid_t)strtol(field, &rest, 10);
		cpu->time_ns = strtoull(rest, &rest, 10);
		cpu->running = !strncmp(rest, " running", strlen(" running"));
		stats->time_ns += cpu->time_ns;
	}
	return result;
}

bool stats_of_device(const struct guest_stats *stats, const struct device_config *device,
		     uint64_t counters[NR_COUNTERS])
{
	const char *key = device->kind == DEVICE_NETWORK ? "net" : "disk";

	for (const char *field = NULL; (field = message_next(&stats->answer, key, field));) {
		char *rest;

		if (strtol(field, &rest, 16) != device->number)
			continue;
		for (int i = 0; i < NR_COUNTERS; i++)
			counters[i] = strtoull(rest, &rest, 10);
		return true;
	}
	return false;
}

int stats_last_processor(const struct cpu_stats *cpu)
{
	char path[64], *text, *field;
	int processor;

	snprintf(path, sizeof(path), "/proc/%d/stat", cpu->thread);
	if (file_read(AT_FDCWD, path, 4 * KIB, &text) < 0)
		return -1;
	field = strrchr(text, ')');
	for (int i = 0; field && i < PROCESSOR_FIELD; i++)
		field = strchr(field + 1, ' ');
	processor = field ? (int)strtol(field, NULL, 10) : -1;
	free(text);
	return processor;
}
