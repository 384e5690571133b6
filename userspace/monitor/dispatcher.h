/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * What the parts of the monitor's scheduler share.
 *
 * It has a lock of its own, taken after the monitor's, so that no client and no slow guest delays a
 * slice. One thread dispatches and waits for no disk. Another measures memory and writes the
 * accounting records, and only that one frees a lane.
 */
#ifndef MONITOR_DISPATCHER_H
#define MONITOR_DISPATCHER_H

#include "config/clock.h"
#include "machine/gate_page.h"
#include "monitor/scheduler.h"
#include "sched/sched.h"

/* One run of a guest, as the dispatcher knows it. */
struct lane {
	struct sched_unit unit; /* first, for lane_of() */
	struct lane *next;
	int id;
	char name[GUEST_MAX_NAME + 1];
	uint8_t uuid[UUID_SIZE];
	uint64_t storage;
	bool unswappable;

	/* As scheduler_follow() last saw it. */
	uint64_t sighting;
	char group[DOMAIN_GROUP_SIZE];
	bool native, paused;
	cpu_set_t *affinity; /* for each CPU */

	int socket; /* -1 once it has closed */
	struct gate_page *page; /* NULL until it has come */
	bool scheduled; /* the policy knows it */
	bool watched; /* it is active, or its page needs a look */
	struct lane *next_watched;
	bool yields; /* its threads have long slices from the host */
	bool stirred; /* it may have grown since it was measured */
	bool moved; /* it has been swapped since then */
	bool settled; /* its last record is written */
	uint64_t transactions;
	uint64_t measured; /* the memory of its process */
	uint64_t effort; /* that it had made by then */
	uint64_t swap_retry; /* until when it is spared, after a swap that failed */
	uint64_t logical_swaps; /* that have been accounted for */
	struct sched_cpu cpus[];
};

struct dispatcher {
	struct sched sched; /* first, for its callbacks; under the lock */
	struct monitor *monitor;
	int epoll, wakeup;

	pthread_mutex_t lock;
	struct policy *policy;
	char *policy_text;
	cpu_set_t processors;
	struct lane *lanes; /* by id */
	struct lane *watched;
	uint64_t sighting;
	enum sched_load load;
	uint64_t lease;
	bool contended;
};

static inline struct lane *lane_of(struct sched_unit *unit)
{
	return (struct lane *)unit;
}

/* For an event: takes the lock and brings the policy's time up to now; and has it decide. */
void dispatcher_begin(struct dispatcher *dispatcher);
void dispatcher_end(struct dispatcher *dispatcher, bool changed);

int dispatcher_start(struct dispatcher *dispatcher, struct error *error);
/* Puts a lane under the policy, or takes it out, as its mode and its socket say. */
void lane_conform(struct dispatcher *dispatcher, struct lane *lane);
const struct policy_group *find_group(const struct dispatcher *dispatcher, const char *name);
void lane_send(const struct lane *lane, const char *word);

void *upkeep_thread(void *dispatcher);

/* Takes note of the memory that its process has. Under the lock, as is the next. */
void lane_measure(struct dispatcher *dispatcher, struct lane *lane, uint64_t memory);

/* Prints the lane's record since its last. */
void accounting_record(const struct dispatcher *dispatcher, struct lane *lane, bool last,
		       FILE *out);
void accounting_append(const struct monitor *monitor, const char *lines, size_t len);

#endif
