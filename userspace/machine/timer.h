/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* One-shot timers. They are set and fire under the machine's lock. */
#ifndef MACHINE_TIMER_H
#define MACHINE_TIMER_H

#include "config/clock.h"

struct machine;

struct timer {
	void (*fire)(struct machine *machine); /* NULL unless it is set */
	uint64_t due;
	struct timer *next;
};

void timer_set(struct machine *machine, struct timer *timer, uint64_t delay_ms,
	       void (*fire)(struct machine *machine));
void timer_cancel(struct machine *machine, struct timer *timer);

/* For the control thread: fires a timer that is due, or sleeps until one is or it is woken. */
void timer_wait(struct machine *machine);

#endif
