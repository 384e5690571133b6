/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Discontiguous saved segments: shared segments as a guest attaches them, above its storage. */
#ifndef MACHINE_DCSS_H
#define MACHINE_DCSS_H

#include <pthread.h>

#include "config/guest.h"
#include "store/shared.h"

#define DIAG_SEGMENT 0x064

struct archive;
struct cpu;
struct machine;

enum dcss_load {
	DCSS_UNLOADED,
	DCSS_SHARED,
	DCSS_EXCLUSIVE, /* the guest has a copy of its own */
};

struct dcss {
	pthread_mutex_t lock; /* between CPUs; anyone else has them parked */
	unsigned int count;
	struct dcss_segment {
		struct shared_segment file;
		enum dcss_load load;
	} segments[MAX_SEGMENTS]; /* as in the definition */
};

/* Opens those that the definition permits, and sets the span of storage, which is made next. */
int dcss_open(struct machine *machine, struct error *error);
void dcss_close(struct machine *machine);

/* These are called with every CPU parked. The first tells a new libvmm machine what is there. */
int dcss_restrict(struct machine *machine, struct vmm_machine *vmm);
void dcss_reset(struct machine *machine);
void dcss_transfer(struct machine *machine, struct archive *archive);

/* DIAGNOSE X'64', X'08' without handshaking, and IUCV. They return as diagnose() does. */
int dcss_service(struct cpu *cpu, unsigned int rx, unsigned int ry);
int refuse_command(struct cpu *cpu, unsigned int ry);
int lone_iucv(struct cpu *cpu);

#endif
