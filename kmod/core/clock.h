/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Time is kept as the host clock: the host's monotonic time in TOD units, 4096 to the
 * microsecond. The TOD clock is that plus an epoch, and the CPU timer counts down to a moment of it.
 */
#ifndef ZA_CORE_CLOCK_H
#define ZA_CORE_CLOCK_H

#include "cpu.h"

/* The clock steps by this much, and the bits below hold the CPU address: no two CPUs agree. */
#define ZA_TOD_STEP ((u64)ZA_MAX_CPUS)

static inline u64 za_ns_to_tod(u64 ns)
{
	return ns * 4 + ns / 125 * 12 + ns % 125 * 12 / 125;
}

/* The first nanosecond at which the host clock has reached @tod. */
static inline u64 za_tod_to_ns(u64 tod)
{
	return tod / 512 * 125 + (tod % 512 * 125 + 511) / 512;
}

static inline u64 za_host_clock(void)
{
	return za_ns_to_tod(za_host_clock_ns());
}

/* The TOD clock. If @unique, no CPU has been given the value before. */
u64 za_read_tod(struct za_cpu *cpu, bool unique);

/* The epoch at which the TOD clock shows the host's date. */
u64 za_epoch_of_date(void);

/*
 * Returns the ZA_PENDING_* bits of the timers that have run out at @now. @next gets the host
 * clock at which another does, or ZA_NEVER.
 */
u32 za_expired_timers(const struct za_cpu *cpu, u64 now, u64 *next);

/* Brings S/370's interval timer up to @now, and @next forward to when that is next needed. */
int za_step_interval_timer(struct za_vcpu *vcpu, u64 now, u64 *next);

#endif
