/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What a guest can ask of its hypervisor if its definition has handshaking; see docs/handshaking.md. */
#ifndef MACHINE_HANDSHAKE_HANDSHAKE_H
#define MACHINE_HANDSHAKE_HANDSHAKE_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "config/guest.h"

struct archive;
struct cpu;
struct machine;

#define DIAG_IDENTIFICATION 0x000
#define DIAG_COMMAND 0x008
#define DIAG_PAGE_REFERENCE 0x258

#define MAX_PSEUDO_FAULTS 32

/* A fault of which the guest has been told the beginning, and not yet the end. */
struct pseudo_fault {
	uint64_t frame; /* its absolute address */
	uint64_t token; /* what the guest knows it by */
};

enum pfault_kind {
	PFAULT_OFF,
	PFAULT_PAGEX, /* VM/370's program interruption */
	PFAULT_TOKEN, /* DIAGNOSE X'258', and an external interruption */
};

/* Under the machine's lock. Only the CPU's own thread changes the first group while it runs. */
struct cpu_handshake {
	enum pfault_kind kind;
	uint64_t token_address, select_mask, compare_mask;
	struct guest_command *command; /* the DIAGNOSE X'08' that it is in the middle of */
	struct residence *residence;
	uint64_t missed; /* the frame that was last found absent */

	struct pseudo_fault faults[MAX_PSEUDO_FAULTS]; /* oldest first */
	atomic_uint nr_faults;
	atomic_uint nr_resolved; /* of those */
	uint64_t total;
};

/* Under the machine's lock. */
struct pager {
	pthread_t thread;
	pthread_cond_t wakeup;
	bool started, ending;
};

/* What STORE CPU ID is to store, as for vmm_regs. */
uint64_t handshake_cpu_id(const struct guest_config *config);

/* Under the lock, with every CPU parked. */
void handshake_reset(struct machine *machine);
void handshake_transfer(struct machine *machine, struct archive *archive);
/* Without the lock, once the CPUs' threads have ended. */
void handshake_destroy(struct machine *machine);

/* DIAGNOSE X'00', X'08' and X'258', which return as diagnose() does. */
int store_identification(struct cpu *cpu, unsigned int rx, unsigned int ry);
int guest_command_begin(struct cpu *cpu, unsigned int rx, unsigned int ry);
int pfault_service(struct cpu *cpu, unsigned int rx, unsigned int ry);

/*
 * For a CPU's thread, under the lock: waits for its command, and completes the instruction, which
 * began as INSTRUCTION_PENDING. False if there was one: the CPU then goes to cpu_park() again.
 */
bool guest_command_await(struct cpu *cpu);
void guest_command_cancel(struct cpu *cpu);
void guest_command_destroy(struct cpu *cpu);

/* Under the lock, while the CPU is parked. */
int pfault_set_pagex(struct cpu *cpu, bool on, struct error *error);
void pfault_reset(struct machine *machine);
void pfault_transfer(struct cpu *cpu, struct archive *archive);
void pfault_destroy(struct machine *machine);

/* For a CPU's thread, without the lock: before a series of runs, and after each. */
void pfault_arm(struct cpu *cpu);
int pfault_follow(struct cpu *cpu, struct vmm_exit *exit);

/* Whether any CPU takes pseudo page faults. Without the lock. */
bool pfault_in_use(struct machine *machine);

#endif
