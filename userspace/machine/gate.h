/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Where the monitor's dispatcher holds a guest's CPUs between their slices. */
#ifndef MACHINE_GATE_H
#define MACHINE_GATE_H

#include <stdbool.h>

#include "config/error.h"

struct cpu;
struct machine;

/* Serves a dispatcher on @socket, in place of any before. Without the lock, one call at a time. */
int gate_open(struct machine *machine, int socket, struct error *error);
/* Once the CPUs' threads have ended. */
void gate_destroy(struct machine *machine);

/* swap_in() or swap_out(), of which the dispatcher learns. Under the change lock alone. */
int gate_swap(struct machine *machine, bool in, struct error *error);

/* Under the lock, when the machine has been paused: has the held CPUs go on to park. */
void gate_rouse(struct machine *machine);

/* For a CPU's thread, without the lock: before and after a series of runs, and before each. */
void gate_enter(struct cpu *cpu);
void gate_leave(struct cpu *cpu);
void gate_pass(struct cpu *cpu);

#endif
