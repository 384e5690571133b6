/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Who keeps a machine's CPUs standing, and what an operator can ask of it. */
#ifndef MACHINE_CONTROL_H
#define MACHINE_CONTROL_H

#include <pthread.h>

#include "machine/archive.h"
#include "machine/mode.h"
#include "machine/swap.h"
#include "machine/trace.h"

/* No CPU runs while there is one of these. */
enum hold {
	HOLD_NEW = 1, /* until machine_start() */
	HOLD_PAUSE = 2,
	HOLD_DEBUGGER = 4,
};

struct control {
	/*
	 * Taken before the machine's lock, for the whole of a change of mode and by whatever must
	 * not meet one.
	 */
	pthread_mutex_t change_lock;

	/* The rest is under the machine's lock. */
	pthread_cond_t parking; /* a CPU has parked or left, or a request has been served */
	unsigned int holds;
	unsigned int freezes;
	uint64_t left_ns; /* when a CPU last left its parking place */
	struct cpu *stepper; /* is to run one instruction in spite of the holds */

	/* From a resume until a CPU may run, so that a start that fails leaves the disks alone. */
	bool devices_held;
	bool watchdog_held;
	uint64_t held_watchdog_ms;

	bool crashed; /* the failure is the guest's own */
	bool reboot_wanted; /* in place of the next power-off */
	uint64_t reboots;
	struct error report; /* for the operator of an attended guest; empty once it is shown */

	struct mode mode;
	struct trace trace;
	struct gate *gate; /* NULL until a dispatcher asks for it */
	struct swap swap;
};

void control_init(struct machine *machine);
void control_destroy(struct machine *machine);

/* All the rest are called under the machine's lock, and not by a CPU's thread unless it says so. */

/*
 * Returns when every CPU is parked between instructions, where it stays until machine_thaw().
 * The lock is dropped meanwhile, but no request is served. False if the guest has ended, which
 * needs the thaw all the same.
 */
bool machine_freeze(struct machine *machine);
void machine_thaw(struct machine *machine);

/* Neither waits, and a CPU may call them. */
void machine_hold(struct machine *machine, enum hold hold);
void machine_release(struct machine *machine, enum hold hold);

/* Has a CPU of a machine that is held run one instruction, and waits for that. */
void machine_step(struct cpu *cpu);

/* Signals the guest to shut down, and never forces it. */
int machine_ask_shutdown(struct machine *machine, bool reboot, struct error *error);
/* Loads the guest again, and waits until that is done. */
void machine_reload(struct machine *machine);
/* Waits until what machine_request() has asked for is done. */
void machine_await_requests(struct machine *machine);

void release_devices(struct machine *machine);
/* Has the guest restarted after so long, unless that is put off or cancelled. A CPU may call it. */
void watchdog_set(struct machine *machine, uint64_t delay_ms);

/* With the CPUs parked. The first forgets the watchdog, and a reboot that was asked for. */
void control_reset(struct machine *machine);
void control_transfer(struct machine *machine, struct archive *archive);

/* Of a CPU that is parked: "is stopped", "waits" or "runs". */
const char *cpu_condition(const struct cpu *cpu);
/* The processor time of its thread. */
uint64_t cpu_time_ns(const struct cpu *cpu);

/* For a CPU's thread: whether cpu_park() would return at once. */
bool cpu_may_run(const struct cpu *cpu);
/* For a CPU's thread. False if the machine has ended. */
bool cpu_park(struct cpu *cpu);
/* The guest has come to grief. Only the operator ends one that is attended. */
void cpu_crash(const struct cpu *cpu, const char *what);

#endif
