/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The CPUs of one machine, and how one makes the others forget something.
 *
 * A CPU is active while it may use its TLB or run translated code. A sender leaves a notice in
 * every inbox and waits only for the active CPUs, because the others read theirs before they
 * become active. A CPU is never active while it waits for another, so no two wait for each other.
 */
#ifndef VMM_CPU_GROUP_H
#define VMM_CPU_GROUP_H

#include "core/cpu.h"

/* Notices of libvmm's own, beside enum za_notice_kind. */
enum {
	NOTICE_WATCH = 0x100, /* stores to @len bytes from absolute @addr must be seen */
	NOTICE_STALE_CODE, /* some translated code is out of date */
	NOTICE_NO_CODE, /* all of it is */
	NOTICE_WINDOW, /* the window at host address @addr goes to another space */
	NOTICE_SYNC, /* nothing: the sender wants every instruction under way to end */
};

/* libvmm's bits of za_state.requests. */
#define REQUEST_INBOX (1U << 16)
#define REQUEST_EXIT (1U << 17)

#define POLL_NOW (~0ULL)
#define INBOX_SIZE 32

struct cpu_inbox {
	pthread_mutex_t lock;
	bool active;
	u32 count; /* past INBOX_SIZE, the CPU forgets everything */
	u64 sent, read;
	struct za_notice notices[INBOX_SIZE];
};

struct cpu;

struct cpu_group {
	struct cpu *cpus[ZA_MAX_CPUS];
	unsigned int count;
	bool purges; /* a notice of a table's or a key's change drops every translation */

	/* The translator sets these. */
	bool (*stale)(void *owner, const void *code); /* for NOTICE_STALE_CODE */
	const u8 *marks; /* by absolute address: not zero if code was made from the byte */
	bool (*is_marked)(void *owner,
			  u64 absolute); /* false if a watched page's marks are not kept */
	void *owner;
};

/* Callers add CPUs one at a time. */
void group_add(struct cpu_group *group, struct cpu *cpu);

static inline unsigned int group_size(const struct cpu_group *group)
{
	return __atomic_load_n(&group->count, __ATOMIC_ACQUIRE);
}

/* Sets bits of za_state.requests. Safe in a signal handler. */
void group_request(struct cpu *cpu, u32 requests);

/* Reads the inbox too. */
void group_activate(struct cpu *cpu);
void group_deactivate(struct cpu *cpu);
void group_read_inbox(struct cpu *cpu);

/* Acts on a notice for one CPU, in its own thread. */
void group_apply(struct cpu *cpu, const struct za_notice *notice);

/* Returns when no CPU can run without acting on the notice. @self is inactive, or NULL. */
void group_broadcast(struct cpu_group *group, struct cpu *self, const struct za_notice *notice);

#endif
