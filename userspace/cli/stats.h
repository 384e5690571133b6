/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
#ifndef CLI_STATS_H
#define CLI_STATS_H

#include "machine/machine.h"

/* For --stats: prints the machine's counters on standard error. */
void print_stats(struct machine *machine);

#endif
