/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
#ifndef SCHED_INTERNAL_H
#define SCHED_INTERNAL_H

#include <sys/param.h>

#include "sched/sched.h"

static inline struct sched_domain *domain_of(struct sched *sched, const struct sched_unit *unit)
{
	return &sched->domains[unit->period->domain];
}

static inline uint64_t time_after(uint64_t now, uint64_t delay)
{
	return delay == NEVER ? NEVER : now + delay;
}

void levels_reset(struct sched *sched);
void levels_sample(struct sched *sched);
void levels_adjust(struct sched *sched);

void unit_evict(struct sched *sched, struct sched_unit *unit);
/* Only a @review exchanges units within a domain, and swaps out what nothing forces out. */
void admission_settle(struct sched *sched, bool review);

/* Takes the unit's CPUs off their processors and the queue, and puts back those that may run. */
void dispatch_withdraw(struct sched *sched, struct sched_unit *unit);
void dispatch_offer(struct sched *sched, struct sched_unit *unit);
void dispatch_renew_slices(struct sched_unit *unit);
void dispatch_relieve(struct sched *sched);
/* Returns when the first slice or period ends. */
uint64_t dispatch_processors(struct sched *sched);

#endif
