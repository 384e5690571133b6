/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What stands behind the handles of vmm.h. */
#ifndef VMM_MACHINE_H
#define VMM_MACHINE_H

#include <vmm.h>
#include <xmmintrin.h>

#include "backend/backend.h"
#include "cpu/cpu.h"
#include "jit/jit.h"

/* Round to nearest, no traps, no flags, and denormals as they are. */
#define GUEST_MXCSR _MM_MASK_MASK

struct vmm_machine {
	struct backend_vm *vm;
	struct za_storage storage;
	enum za_arch arch;
	struct jit *jit; /* NULL if the engine interprets */
	pthread_mutex_t lock; /* for adding CPUs, and for the next */
	u32 storage_flags; /* as the backend has them */
	struct cpu_group group;
	unsigned int nr_breaks;
	struct vmm_range breaks[VMM_MAX_BREAKS];
};

struct vmm_vcpu {
	struct cpu cpu;
	struct vmm_machine *machine;
	struct backend_vcpu *backend;
	unsigned int self_interruptions; /* in a row, by the program new PSW's own instruction */
	void (*watch)(void *context, int waiting);
	void *watch_context;
	bool waiting; /* as @watch was last told */
};

static inline struct vmm_vcpu *machine_vcpu(struct vmm_machine *machine, unsigned int index)
{
	return container_of(machine->group.cpus[index], struct vmm_vcpu, cpu);
}

static inline int machine_io(struct vmm_machine *machine, unsigned int command, uintptr_t argument)
{
	return machine->vm->ops->io(machine->vm, command, argument);
}

/* Acts on the notices in the vCPU's state page. The CPU is inactive. */
void vcpu_take_notices(struct vmm_vcpu *vcpu);

/* The backend's enter(), for a vCPU whose waits are watched. */
int vcpu_enter_watched(struct vmm_vcpu *vcpu);

#define CPU_BREAK (CPU_INTERCEPT + 1)

/* The engine while there are breaks: cpu_step(), or CPU_BREAK in place of it. */
int debug_interpret(struct vmm_vcpu *vcpu);

#endif
