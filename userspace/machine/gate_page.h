/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * What a guest's process shares with the monitor's dispatcher: one page, and a SOCK_SEQPACKET
 * socket that comes with the control protocol's request "gate". Each side says in the page what
 * it wants to hear of, so a guest that competes with nobody makes no system call for it.
 *
 * From the process, in the control protocol's format:
 *	page		first, with the page's descriptor. The page outlasts the socket.
 *	ring		a CPU has done what its bell was set for
 *	swapped		the answer to either swap; with "message" if it failed
 * From the monitor:
 *	swap-out, swap-in
 *	sample		brings the counters that are marked up to date, as the guest's end does
 *
 * When the socket closes or the lease runs out, nothing is held any more.
 */
#ifndef MACHINE_GATE_PAGE_H
#define MACHINE_GATE_PAGE_H

#include <linux/futex.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "vmm.h"

#define GATE_VERSION 1

/* Sent to the thread of a CPU that has been held while ready. Any other process ignores it. */
#define GATE_SIGNAL SIGURG

#define BELL_WAIT 1U
#define BELL_READY 2U

struct gate_cpu {
	_Atomic int32_t thread;
	_Atomic uint32_t ready;
	_Atomic uint32_t held; /* the monitor's */
	_Atomic uint32_t bell; /* the monitor sets a bit, and the CPU clears it as it rings */
	_Atomic uint32_t turn; /* a futex, on which a held CPU sleeps */
	uint32_t reserved;
	_Atomic uint64_t held_since; /* 0 unless it sleeps on that */
};

/* Times are in nanoseconds. */
enum gate_counter {
	GATE_TRANSACTIONS,
	GATE_WAITS,
	GATE_IDLE_TIME, /* between transactions */
	GATE_HELD_TIME, /* of all its CPUs */
	GATE_SWAPS_OUT,
	GATE_BYTES_SWAPPED_OUT,
	GATE_BYTES_SWAPPED_IN,
	/* Sampled. Those of exits and disks start again with a new backend or a new disk. */
	GATE_CPU_TIME, /* of the whole process */
	GATE_MINOR_FAULTS,
	GATE_MAJOR_FAULTS,
	GATE_EXITS_DIRECT,
	GATE_EXITS_ASSIST,
	GATE_EXITS_MONITOR,
	GATE_READS,
	GATE_BYTES_READ,
	GATE_WRITES,
	GATE_BYTES_WRITTEN,
	NR_GATE_COUNTERS,
	GATE_COUNTER_ROOM = 32,
};

/* Moments are of CLOCK_MONOTONIC. */
struct gate_page {
	uint32_t version;
	int32_t process;
	_Atomic uint64_t idle_since; /* 0 while any CPU is ready */
	_Atomic uint64_t swapped; /* the bytes in the swap file, and one more; 0 if storage is in */
	_Atomic uint64_t counters[GATE_COUNTER_ROOM];

	/* The monitor's. */
	_Atomic uint64_t lease;
	_Atomic uint64_t think; /* idleness as long as this ends a transaction */
	uint64_t accounted_at; /* here, so that the next monitor's records follow on */
	uint64_t accounted[GATE_COUNTER_ROOM];

	struct gate_cpu cpus[VMM_MAX_CPUS];
};

/* With the holds that are not yet over. */
static inline uint64_t gate_held_time(const struct gate_page *page, unsigned int cpus, uint64_t now)
{
	uint64_t total = page->counters[GATE_HELD_TIME];

	for (unsigned int i = 0; i < cpus; i++) {
		uint64_t since = page->cpus[i].held_since;

		total += since && since < now ? now - since : 0;
	}
	return total;
}

/* Has a held CPU look again. */
static inline void gate_turn(struct gate_cpu *cpu)
{
	cpu->turn++;
	syscall(SYS_futex, &cpu->turn, FUTEX_WAKE, 1, NULL, NULL, 0);
}

#endif
