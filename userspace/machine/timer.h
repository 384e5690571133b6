/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* One-shot timers. They are set and fire under the machine's lock. */
#ifndef MACHINE_TIMER_H
#define MACHINE_TIMER_H

#include <stdint.h>
#include <time.h>

#define MSEC_PER_SEC 1000ULL
#define NSEC_PER_MSEC 1000000

struct machine;

struct timer {
	void (*fire)(struct machine *machine); /* NULL unless it is set */
	uint64_t due;
	struct timer *next;
};

static inline uint64_t clock_ns(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return now.tv_sec * MSEC_PER_SEC * NSEC_PER_MSEC + now.tv_nsec;
}

static inline uint64_t now_ns(void)
{
	return clock_ns(CLOCK_MONOTONIC);
}

static inline uint64_t now_ms(void)
{
	return now_ns() / NSEC_PER_MSEC;
}

void timer_set(struct machine *machine, struct timer *timer, uint64_t delay_ms,
	       void (*fire)(struct machine *machine));
void timer_cancel(struct machine *machine, struct timer *timer);

/* For the control thread: fires a timer that is due, or sleeps until one is or it is woken. */
void timer_wait(struct machine *machine);

#endif
