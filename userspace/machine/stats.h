/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
#ifndef MACHINE_STATS_H
#define MACHINE_STATS_H

#include <stdio.h>

#include "machine/machine.h"

/* Prints the backend, the engine, and the counters of libvmm and of each device. */
int print_stats(struct machine *machine, FILE *out, struct error *error);

#endif
