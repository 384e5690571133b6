// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "config/file.h"
#include "config/values.h"
#include "monitor/host_memory.h"

#define GROUPS "/sys/fs/cgroup"
#define MAX_FILE (64 * KIB)

/* For the caller to free; NULL if it cannot be read. */
static char *read_text(const char *folder, const char *name)
{
	char path[PATH_MAX + NAME_MAX], *text;

	snprintf(path, sizeof(path), "%s/%s", folder, name);
	return file_read(AT_FDCWD, path, MAX_FILE, &text) < 0 ? NULL : text;
}

/* The number after @label, or 0. */
static uint64_t number_after(const char *text, const char *label)
{
	const char *found = text ? strstr(text, label) : NULL;

	return found ? strtoull(found + strlen(label), NULL, 10) : 0;
}

static uint64_t read_number(const char *folder, const char *name, const char *label)
{
	char *text = read_text(folder, name);
	uint64_t number = number_after(text, label);

	free(text);
	return number;
}

struct group_files {
	const char *root, *limit, *usage, *active, *inactive;
};

static void apply_limit(struct host_memory *memory, const struct group_files *files,
			const char *folder)
{
	uint64_t limit = read_number(folder, files->limit, ""), used, cache;
	char *stat;

	if (!limit || limit >= memory->total)
		return;
	stat = read_text(folder, "memory.stat");
	cache = number_after(stat, files->active) + number_after(stat, files->inactive);
	free(stat);
	used = read_number(folder, files->usage, "");
	used -= MIN(used, cache);
	memory->total = limit;
	memory->available = MIN(memory->available, limit - MIN(limit, used));
}

/* Of the group whose path follows @label in /proc/self/cgroup, and of those above it. */
static void apply_limits(struct host_memory *memory, const struct group_files *files,
			 const char *groups, const char *label)
{
	const char *path = groups ? strstr(groups, label) : NULL;
	char folder[PATH_MAX];

	if (!path)
		return;
	path += strlen(label);
	snprintf(folder, sizeof(folder), "%s%.*s", files->root, (int)strcspn(path, "\n"), path);
	for (; strlen(folder) >= strlen(files->root); *strrchr(folder, '/') = '\0')
		apply_limit(memory, files, folder);
}

struct host_memory host_memory_read(void)
{
	static const struct group_files first = { GROUPS "/memory", "memory.limit_in_bytes",
						  "memory.usage_in_bytes", "\ntotal_active_file ",
						  "\ntotal_inactive_file " };
	static const struct group_files second = { GROUPS, "memory.max", "memory.current",
						   "\nactive_file ", "\ninactive_file " };
	char *info = read_text("/proc", "meminfo"), *groups = read_text("/proc/self", "cgroup");
	struct host_memory memory = { number_after(info, "MemTotal:") * KIB,
				      number_after(info, "MemAvailable:") * KIB,
				      read_number("/proc/pressure", "memory", "total=") };

	if (!memory.total)
		memory.total = memory.available = UINT64_MAX / 2;
	apply_limits(&memory, &first, groups, ":memory:");
	apply_limits(&memory, &second, groups, "0::");
	free(info);
	free(groups);
	return memory;
}

uint64_t process_memory(pid_t process)
{
	char folder[32], *status;
	uint64_t size;

	snprintf(folder, sizeof(folder), "/proc/%d", process);
	status = read_text(folder, "status");
	size = number_after(status, "\nRssAnon:") + number_after(status, "\nRssShmem:") +
	       number_after(status, "\nVmPTE:");
	free(status);
	return size * KIB;
}
