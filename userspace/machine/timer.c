// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "machine/internal.h"

void timer_cancel(struct machine *machine, struct timer *timer)
{
	struct timer **link = &machine->timers;

	if (!timer->fire)
		return;
	while (*link != timer)
		link = &(*link)->next;
	*link = timer->next;
	timer->fire = NULL;
}

void timer_set(struct machine *machine, struct timer *timer, uint64_t delay_ms,
	       void (*fire)(struct machine *machine))
{
	struct timer **link = &machine->timers;

	timer_cancel(machine, timer);
	timer->fire = fire;
	timer->due = now_ms() + delay_ms;
	while (*link && (*link)->due <= timer->due)
		link = &(*link)->next;
	timer->next = *link;
	*link = timer;
	pthread_cond_signal(&machine->control_wakeup);
}

void timer_wait(struct machine *machine)
{
	struct timer *first = machine->timers;

	if (!first) {
		pthread_cond_wait(&machine->control_wakeup, &machine->lock);
	} else if (first->due > now_ms()) {
		struct timespec due = ns_to_timespec(first->due * NSEC_PER_MSEC);

		pthread_cond_clockwait(&machine->control_wakeup, &machine->lock, CLOCK_MONOTONIC,
				       &due);
	} else {
		void (*fire)(struct machine * machine) = first->fire;

		timer_cancel(machine, first);
		fire(machine);
	}
}
