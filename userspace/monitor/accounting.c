// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Accounting records, a line of JSON each; docs/scheduler.md describes them. */
#include <errno.h>
#include <fcntl.h>
#include <jansson.h>
#include <string.h>
#include <sys/stat.h>

#include "monitor/dispatcher.h"

/* Then the file replaces the one with this suffix, and a new one begins. */
#define MAX_FILE (256 * MIB)
#define OLD_SUFFIX ".1"

/* Idleness that is not yet over is counted, once it is long enough to have ended a transaction. */
static uint64_t idle_time(const struct gate_page *page, uint64_t now)
{
	uint64_t total = page->counters[GATE_IDLE_TIME], since = page->idle_since;

	return since && since + page->think <= now ? total + now - since : total;
}

static void take_differences(const struct lane *lane, uint64_t now, json_int_t *change)
{
	struct gate_page *page = lane->page;

	for (int i = 0; i < NR_GATE_COUNTERS; i++) {
		uint64_t value = i == GATE_IDLE_TIME ? idle_time(page, now) : page->counters[i];

		if (i == GATE_HELD_TIME)
			value = gate_held_time(page, lane->unit.nr_cpus, now);
		if (value < page->accounted[i] && i < GATE_CPU_TIME)
			value = page->accounted[i];
		change[i] = (json_int_t)(value < page->accounted[i] ? value :
								      value - page->accounted[i]);
		page->accounted[i] = value;
	}
}

static double seconds(uint64_t time)
{
	uint64_t microseconds = time / 1000;

	return (double)microseconds / 1e6;
}

void accounting_record(const struct dispatcher *dispatcher, struct lane *lane, bool last, FILE *out)
{
	const struct sched *sched = &dispatcher->sched;
	char uuid[UUID_TEXT_SIZE], date[32];
	json_int_t change[NR_GATE_COUNTERS];
	time_t clock = time(NULL);
	json_t *record;

	take_differences(lane, sched->now, change);
	strftime(date, sizeof(date), "%FT%TZ", gmtime_r(&clock, &(struct tm){ 0 }));
	record = json_pack(
		"{si ss sf ss ss si sb ss ss si si sI sf sf sf sI sI s{sI sI sI} "
		"s{sI sI sI sI sI sI sI} s{sI sI sI sI} s{si sI}}",
		/* clang-format off */
		"version", ACCOUNTING_VERSION,
		"time", date,
		"seconds", seconds(sched->now - lane->page->accounted_at),
		"guest", lane->name,
		"uuid", format_uuid(lane->uuid, uuid),
		"id", lane->id,
		"last", last,
		"mode", mode_names[lane->native],
		"group", find_group(dispatcher, lane->group)->name,
		"share", lane->unit.share,
		"cpus", lane->unit.nr_cpus,
		"storage", (json_int_t)lane->storage,
		"cpu", seconds(change[GATE_CPU_TIME]),
		"held", seconds(change[GATE_HELD_TIME]),
		"idle", seconds(change[GATE_IDLE_TIME]),
		"waits", change[GATE_WAITS],
		"transactions", change[GATE_TRANSACTIONS],
		"exits",
			"direct", change[GATE_EXITS_DIRECT],
			"assist", change[GATE_EXITS_ASSIST],
			"monitor", change[GATE_EXITS_MONITOR],
		"paging",
			"resident", (json_int_t)(lane->scheduled ? lane->unit.resident : lane->measured),
			"minor_faults", change[GATE_MINOR_FAULTS],
			"major_faults", change[GATE_MAJOR_FAULTS],
			"logical_swaps", (json_int_t)(lane->unit.logical_swaps - lane->logical_swaps),
			"physical_swaps", change[GATE_SWAPS_OUT],
			"bytes_out", change[GATE_BYTES_SWAPPED_OUT],
			"bytes_in", change[GATE_BYTES_SWAPPED_IN],
		"io",
			"reads", change[GATE_READS],
			"bytes_read", change[GATE_BYTES_READ],
			"writes", change[GATE_WRITES],
			"bytes_written", change[GATE_BYTES_WRITTEN],
		"host",
			"processors", sched->nr_processors,
			"memory", (json_int_t)(sched->memory & INT64_MAX));
	/* clang-format on */
	lane->page->accounted_at = sched->now;
	lane->logical_swaps = lane->unit.logical_swaps;
	if (record && !json_dumpf(record, out, JSON_COMPACT | JSON_REAL_PRECISION(12)))
		fputc('\n', out);
	json_decref(record);
}

/* It is opened each time, so that it can be moved away at any moment. Returns 0 or an errno. */
static int append(int folder_fd, const char *lines, size_t len)
{
	int fd =
		openat(folder_fd, ACCOUNTING_FILE, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
	struct stat status;
	ssize_t done;
	int code;

	if (fd < 0)
		return errno;
	done = fstat(fd, &status) ? -1 : write(fd, lines, len);
	code = done < 0 ? errno : 0;
	/* Half a line would spoil the next as well. */
	if (!code && (size_t)done < len)
		code = ftruncate(fd, status.st_size) ? errno : ENOSPC;
	close(fd);
	if (!code && status.st_size + len >= MAX_FILE &&
	    renameat(folder_fd, ACCOUNTING_FILE, folder_fd, ACCOUNTING_FILE OLD_SUFFIX))
		code = errno;
	return code;
}

void accounting_append(const struct monitor *monitor, const char *lines, size_t len)
{
	int code = append(monitor->folder_fd, lines, len);

	if (code)
		monitor_log("cannot write to %s/" ACCOUNTING_FILE ": %s", monitor->folder,
			    strerror(code));
}
