// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The scheduler's slow work: measuring memory, calling for accounting records, and freeing lanes. */
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/param.h>

#include "monitor/dispatcher.h"
#include "monitor/host_memory.h"

#define ROUND (100 * MILLISECOND)
/* Every guest is measured after so many rounds, since a device can make an idle one grow. */
#define SLOW_ROUNDS 100
/* Before that, one that has been busy for so long, where each transaction counts for a little. */
#define NOTABLE_EFFORT (2 * MILLISECOND)
#define TRANSACTION_EFFORT (MILLISECOND / 4)
/* What a guest can take on in a round, and what its process may need beside its storage. */
#define GROWTH (256 * MIB)
#define OVERHEAD (8 * MIB)
/* Of the host's memory, one part in so many is left alone. */
#define MARGIN_PARTS 32
#define SCARCE_PARTS 8
/* Pressure is steady or heavy if memory is scarce and tasks wait for it so much of the time. */
#define STEADY_STALL 0.05
#define HEAVY_STALL 0.25

struct upkeep {
	struct dispatcher *dispatcher;
	uint64_t round;
	uint64_t judged_at, stalled_us;
	uint64_t sampled_at;
	bool records_due;
};

/* From no moment in particular. */
static uint64_t effort_of(const struct gate_page *page, uint64_t now)
{
	return MIN(page->idle_since ?: now, now) - page->counters[GATE_IDLE_TIME] +
	       page->counters[GATE_TRANSACTIONS] * TRANSACTION_EFFORT;
}

void lane_measure(struct dispatcher *dispatcher, struct lane *lane, uint64_t memory)
{
	struct sched_unit *unit = &lane->unit;

	lane->measured = memory;
	lane->effort = effort_of(lane->page, dispatcher->sched.now);
	lane->moved = false;
	dispatcher->sched.ample = false;
	/* What is left of a process while it is out says nothing of what will come back. */
	if (unit->storage == STORAGE_IN && !lane->page->swapped)
		unit->resident = memory;
	unit->demand = MIN(unit->resident + GROWTH, lane->storage + OVERHEAD);
	unit->pinned = lane->unswappable || dispatcher->sched.now < lane->swap_retry;
}

static bool is_due(const struct upkeep *upkeep, const struct lane *lane)
{
	if (!lane->page || lane->socket < 0)
		return false;
	if (lane->moved || !((upkeep->round + lane->id) % SLOW_ROUNDS))
		return true;
	return lane->stirred &&
	       effort_of(lane->page, upkeep->dispatcher->sched.now) - lane->effort >=
		       NOTABLE_EFFORT;
}

/* Lanes are only ever added meanwhile, so the walk can go on after the lock has been dropped. */
static void measure_lanes(const struct upkeep *upkeep)
{
	struct dispatcher *dispatcher = upkeep->dispatcher;

	for (struct lane *lane = dispatcher->lanes; lane; lane = lane->next) {
		uint64_t memory, swaps = lane->unit.physical_swaps;
		enum sched_storage storage = lane->unit.storage;

		if (!is_due(upkeep, lane))
			continue;
		lane->stirred = false;
		pthread_mutex_unlock(&dispatcher->lock);
		memory = process_memory(lane->page->process);
		pthread_mutex_lock(&dispatcher->lock);
		if (memory && storage == lane->unit.storage && swaps == lane->unit.physical_swaps)
			lane_measure(dispatcher, lane, memory);
	}
}

/*
 * The guests may have what they hold and what is available. While storage is on its way, the two
 * cannot be read as of one moment, and the last limit stands.
 */
static void set_limit(struct dispatcher *dispatcher, const struct host_memory *host)
{
	uint64_t held = 0, remains = 0, limit;

	for (struct sched_unit *unit = dispatcher->sched.units; unit; unit = unit->next) {
		if (unit->storage == STORAGE_LEAVING || unit->storage == STORAGE_ENTERING ||
		    lane_of(unit)->moved)
			return;
		*(unit->storage == STORAGE_OUT ? &remains : &held) += lane_of(unit)->measured;
	}
	limit = held + remains + host->available;
	limit -= MIN(limit, host->total / MARGIN_PARTS);
	limit = MIN(limit, dispatcher->policy->memory ?: UINT64_MAX);
	dispatcher->sched.memory = limit - MIN(limit, remains);
}

static void judge_load(struct upkeep *upkeep, const struct host_memory *host, uint64_t now)
{
	struct dispatcher *dispatcher = upkeep->dispatcher;
	double stall;

	if (now - upkeep->judged_at < dispatcher->policy->adjust)
		return;
	stall = (double)(host->stalled_us - upkeep->stalled_us) * 1000 / (now - upkeep->judged_at);
	if (host->available > host->total / SCARCE_PARTS || stall < STEADY_STALL)
		dispatcher->load = LOAD_LIGHT;
	else
		dispatcher->load = stall < HEAVY_STALL ? LOAD_STEADY : LOAD_HEAVY;
	upkeep->judged_at = now;
	upkeep->stalled_us = host->stalled_us;
}

/* Guests are asked for their counters in one round, and the records are made in the next. */
static void account(struct upkeep *upkeep, uint64_t now, FILE *out)
{
	struct dispatcher *dispatcher = upkeep->dispatcher;
	uint64_t interval = dispatcher->policy->account;
	bool samples = !upkeep->records_due && now - upkeep->sampled_at >= interval;

	for (struct lane *lane = dispatcher->lanes; lane; lane = lane->next) {
		bool last = lane->socket < 0;

		if (lane->page && !lane->settled && interval != NEVER &&
		    (last || upkeep->records_due))
			accounting_record(dispatcher, lane, last, out);
		lane->settled = last;
		if (samples)
			lane_send(lane, "sample");
	}
	upkeep->records_due = samples;
	if (samples)
		upkeep->sampled_at = now;
}

static void free_lanes(struct dispatcher *dispatcher)
{
	for (struct lane **link = &dispatcher->lanes, *lane; (lane = *link);) {
		if (!lane->settled || lane->sighting == dispatcher->sighting) {
			link = &lane->next;
			continue;
		}
		*link = lane->next;
		if (lane->page)
			munmap(lane->page, sizeof(*lane->page));
		free(lane->affinity);
		free(lane);
	}
}

static void do_round(struct upkeep *upkeep)
{
	struct dispatcher *dispatcher = upkeep->dispatcher;
	char *records = NULL;
	struct host_memory host;
	size_t len = 0;
	FILE *out = open_memstream(&records, &len);

	if (!out)
		return;
	/* In this order, a guest that grows between the two readings makes the limit too low. */
	dispatcher_begin(dispatcher);
	measure_lanes(upkeep);
	dispatcher_end(dispatcher, false);
	host = host_memory_read();

	dispatcher_begin(dispatcher);
	set_limit(dispatcher, &host);
	judge_load(upkeep, &host, dispatcher->sched.now);
	account(upkeep, dispatcher->sched.now, out);
	free_lanes(dispatcher);
	dispatcher->sched.ample = sched_memory_is_ample(&dispatcher->sched);
	dispatcher->sched.unsettled |=
		sched_memory_used(&dispatcher->sched) > dispatcher->sched.memory;
	dispatcher_end(dispatcher, dispatcher->sched.unsettled);
	if (!fclose(out) && len)
		accounting_append(dispatcher->monitor, records, len);
	free(records);
}

void *upkeep_thread(void *dispatcher)
{
	struct upkeep upkeep = { .dispatcher = dispatcher, .sampled_at = now_ns() };

	for (;; upkeep.round++) {
		do_round(&upkeep);
		nanosleep(&(struct timespec){ .tv_nsec = ROUND }, NULL);
	}
	return NULL;
}
