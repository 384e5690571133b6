/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The host's clocks, as numbers. */
#ifndef CONFIG_CLOCK_H
#define CONFIG_CLOCK_H

#include <stdint.h>
#include <time.h>

#define MSEC_PER_SEC 1000ULL
#define NSEC_PER_MSEC 1000000
#define NSEC_PER_SEC (MSEC_PER_SEC * NSEC_PER_MSEC)

static inline uint64_t timespec_to_ns(struct timespec time)
{
	return time.tv_sec * NSEC_PER_SEC + time.tv_nsec;
}

static inline struct timespec ns_to_timespec(uint64_t ns)
{
	return (struct timespec){ (time_t)(ns / NSEC_PER_SEC), (long)(ns % NSEC_PER_SEC) };
}

/* 0 for a clock that is gone, as that of a process may be. */
static inline uint64_t clock_ns(clockid_t clock)
{
	struct timespec now = { 0 };

	clock_gettime(clock, &now);
	return timespec_to_ns(now);
}

static inline uint64_t now_ns(void)
{
	return clock_ns(CLOCK_MONOTONIC);
}

static inline uint64_t now_ms(void)
{
	return now_ns() / NSEC_PER_MSEC;
}

#endif
