/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Between the stub's connection and the meaning of its packets. */
#ifndef MACHINE_CP_GDB_SESSION_H
#define MACHINE_CP_GDB_SESSION_H

#include "machine/internal.h"

#define GDB_PACKET_SIZE 8192

#define GDB_SIGINT 2
#define GDB_SIGTRAP 5

struct gdb_session {
	struct machine *machine;
	struct cpu *cpu; /* whose registers and storage are meant */
	bool running; /* gdb waits to hear of a stop */
	bool detached;
	bool unacknowledged; /* packets are, from the next one on */
	size_t reply_len;
	char reply[GDB_PACKET_SIZE];
};

/* These are called with no lock held, and those that stop the guest leave a reply that says so. */
void gdb_halt(struct gdb_session *session, int signal);
/* False unless a CPU has come to a breakpoint or the guest has ended. */
bool gdb_notice_stop(struct gdb_session *session);
/* Leaves a reply, unless the guest now runs. */
void gdb_serve_packet(struct gdb_session *session, const char *text);
/* Removes the breakpoints, and lets the guest run. */
void gdb_let_go(struct gdb_session *session);

#endif
