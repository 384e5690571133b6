/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A stub for gdb's remote protocol, on a Unix socket. Each CPU is a thread. */
#ifndef MACHINE_CP_GDB_H
#define MACHINE_CP_GDB_H

#include "machine/machine.h"

struct gdb;

/* These two are called with no lock held. The socket is for its owner alone. */
struct gdb *gdb_start(struct machine *machine, const char *path, struct error *error);
/* Removes the socket and the breakpoints, and lets the guest run. */
void gdb_stop(struct gdb *gdb);

#endif
