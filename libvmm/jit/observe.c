// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <stdlib.h>
#include <unistd.h>

#include "observe.h"

void observer_open(struct observer *observer, const u8 *thunks)
{
	const char *listing = secure_getenv("ZASSIST_LISTING");
	char path[32];

	snprintf(path, sizeof(path), "/tmp/perf-%d.map", getpid());
	observer->perf_map = secure_getenv("ZASSIST_PERF_MAP") ? fopen(path, "wxe") : NULL;
	observer->listing = listing ? fopen(listing, "we") : NULL;
	if (observer->perf_map)
		fprintf(observer->perf_map, "%tx %x thunks\n", (ptrdiff_t)thunks, THUNKS_SIZE);
}

void observer_close(struct observer *observer)
{
	if (observer->perf_map)
		fclose(observer->perf_map);
	if (observer->listing)
		fclose(observer->listing);
}

static void map_section(FILE *file, const struct section *section, const char *name, u64 addr)
{
	fprintf(file, "%tx %zx %s_%llx\n", (ptrdiff_t)(section->buffer + section->x.to_origin),
		section_size(section), name, addr);
}

static void print_bytes(FILE *file, const u8 *bytes, size_t len)
{
	fputs(len ? " " : " -", file);
	for (size_t i = 0; i < len; i++)
		fprintf(file, "%02x", bytes[i]);
}

static void list_code(FILE *file, const struct section *hot, const u8 *from, const u8 *to)
{
	fprintf(file, " %tx", (ptrdiff_t)from);
	print_bytes(file, from - hot->x.to_origin, to - from);
	fputc('\n', file);
}

static void list_region(FILE *file, const struct translation *t, u64 page)
{
	fprintf(file, "region %llx %x", page + t->start, t->mode);
	list_code(file, &t->hot, t->entries[0].outer, t->steps[0].code);
	for (const struct step *step = t->steps; step < t->steps + t->nr_steps; step++) {
		bool last = step + 1 == t->steps + t->nr_steps;

		fprintf(file, "%s %llx", step->inline_code ? "inline" : "helper",
			page + (s64)step->offset);
		print_bytes(file, step->text, step->unknown ? 0 : step->next - step->offset);
		list_code(file, &t->hot, step->code, last ? x86_here(&t->hot.x) : step[1].code);
	}
	fflush(file);
}

void observe_region(struct observer *observer, const struct translation *t, u64 page)
{
	if (observer->perf_map) {
		map_section(observer->perf_map, &t->hot, "guest", page + t->start);
		map_section(observer->perf_map, &t->cold, "cold", page + t->start);
		fflush(observer->perf_map);
	}
	if (observer->listing)
		list_region(observer->listing, t, page);
}
