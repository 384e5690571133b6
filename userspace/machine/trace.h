/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Tracing and breakpoints, which only virtual mode has. */
#ifndef MACHINE_TRACE_H
#define MACHINE_TRACE_H

#include <stdio.h>

#include "machine/machine.h"

#define TRACE_ENTRIES 512
#define MAX_BREAKPOINTS (VMM_MAX_BREAKS - 1)

struct cpu;

/* The bits of debugging.traced. */
enum trace_class {
	TRACE_INSTRUCTIONS,
	TRACE_PRIVILEGED,
	TRACE_SVC,
	TRACE_DIAGNOSE,
	TRACE_IO,
};

/* By enum trace_class, and ended by NULL. */
extern const char *const trace_class_names[];

/* It changes only while the CPUs are parked, so they read it with no lock. */
struct debugging {
	enum vmm_route fastest_route;
	unsigned int traced;
	struct vmm_range range; /* for TRACE_INSTRUCTIONS */
	bool has_debugger;
	int debugger_fd; /* an eventfd, signalled at a breakpoint and when the guest ends */
	unsigned int nr_breakpoints;
	uint64_t breakpoints[MAX_BREAKPOINTS];
};

struct trace_entry {
	uint64_t address;
	const char *mnemonic;
	uint8_t text[6];
	uint8_t len; /* 0 if the instruction could not be fetched */
	uint8_t cpu;
};

struct trace {
	struct debugging settings;
	struct cpu *at_breakpoint; /* the first to come to one; the debugger clears it */
	uint64_t count; /* of entries, ever */
	struct trace_entry entries[TRACE_ENTRIES];
};

/* Gives @vmm the routes and breaks that @settings need. Returns 0 or a negative errno. */
int debugging_apply(const struct debugging *settings, struct vmm_machine *vmm);

/*
 * With no lock held: has @edit change the settings, which then take effect. Both happen with the
 * CPUs parked. Fails if @edit does, or if the result needs virtual mode and the guest is native.
 */
int machine_edit_debugging(struct machine *machine,
			   int (*edit)(struct debugging *settings, const void *context,
				       struct error *error),
			   const void *context, struct error *error);

bool is_breakpoint(const struct debugging *settings, uint64_t address);
void wake_debugger(const struct debugging *settings);

/* For a CPU's thread, with no lock held. Each records the instruction if it is being traced. */
void trace_next(struct cpu *cpu);
void trace_intercepted(struct cpu *cpu, const struct vmm_exit *exit);

/* Under the machine's lock. Prints the last @count entries, oldest first. */
void trace_print(const struct trace *trace, uint64_t count, FILE *out);

/*
 * A debugger's view of storage, through a CPU that does not run. No protection applies, and a
 * read leaves no reference bit. Each returns how many bytes it could reach.
 */
size_t cpu_peek(struct cpu *cpu, enum vmm_space space, uint64_t address, void *to, size_t len);
size_t cpu_poke(struct cpu *cpu, enum vmm_space space, uint64_t address, const void *from,
		size_t len);

#endif
