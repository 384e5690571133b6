/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What stands behind the handles of vmm.h. */
#ifndef VMM_MACHINE_H
#define VMM_MACHINE_H

#include <vmm.h>

#include "backend/backend.h"
#include "cpu/cpu.h"
#include "jit/jit.h"

struct vmm_machine {
	struct backend_vm *vm;
	struct za_storage storage;
	enum za_arch arch;
	struct jit *jit; /* NULL if the engine interprets */
	pthread_mutex_t lock; /* for adding CPUs, and for the next */
	u32 storage_flags; /* as the backend has them */
	struct cpu_group group;
};

struct vmm_vcpu {
	struct cpu cpu;
	struct vmm_machine *machine;
	struct backend_vcpu *backend;
	unsigned int self_interruptions; /* in a row, by the program new PSW's own instruction */
};

static inline struct vmm_vcpu *machine_vcpu(struct vmm_machine *machine, unsigned int index)
{
	return container_of(machine->group.cpus[index], struct vmm_vcpu, cpu);
}

/* Acts on the notices in the vCPU's state page. The CPU is inactive. */
void vcpu_take_notices(struct vmm_vcpu *vcpu);

#endif
