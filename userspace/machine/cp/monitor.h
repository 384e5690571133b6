/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What a guest's process asks of the monitor, through the operator's socket. */
#ifndef MACHINE_CP_MONITOR_H
#define MACHINE_CP_MONITOR_H

#include <stdio.h>

#include "config/spooling.h"

struct machine;

/* Puts a guest's name into its own letter case. Without a monitor, any name is taken as it is. */
int monitor_look_up(struct machine *machine, char name[SPOOL_OWNER_SIZE], struct error *error);

/* Has the monitor run a command that the guest has given. */
int monitor_forward(struct machine *machine, const char *line, FILE *out, struct error *error);

#endif
