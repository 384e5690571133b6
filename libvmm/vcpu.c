// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The vCPU's half of vmm.h, but for the run loop. */
#include <stdlib.h>

#include "core/access.h"
#include "cpu/access.h"
#include "machine.h"

_Static_assert(offsetof(struct vmm_regs, tod_offset) == offsetof(struct za_regs, tod_offset),
	       "struct vmm_regs is the start of struct za_regs");
_Static_assert((int)VMM_RESET_CLEAR == (int)ZA_RESET_CLEAR, "resets");

static int attach(struct vmm_vcpu *vcpu, unsigned int address)
{
	struct vmm_machine *machine = vcpu->machine;
	struct cpu *cpu = &vcpu->cpu;
	int rc = tlb_create(cpu);

	if (rc)
		return rc;
	/* This comes last of what can fail, because it cannot be undone. */
	rc = machine->vm->ops->vcpu_create(machine->vm, address, &vcpu->backend);
	if (rc) {
		tlb_destroy(cpu);
		return rc;
	}
	cpu->regs = &vcpu->backend->state->regs;
	cpu->core = (struct za_cpu){
		.regs = cpu->regs,
		.state = vcpu->backend->state,
		.storage = machine->storage,
		.arch = vcpu->backend->state->arch,
		.address = address,
		.shortcut = access_shortcut,
	};
	cpu->mode_changed = true;
	tlb_select(cpu);
	group_add(&machine->group, cpu);
	/* Code that was translated for a lone CPU leaves out some interlocks. */
	if (machine->jit && group_size(&machine->group) == 2)
		jit_flush(machine->jit, NULL);
	return 0;
}

int vmm_vcpu_create(struct vmm_machine *machine, unsigned int address,
		    struct vmm_vcpu **created_vcpu)
{
	struct vmm_vcpu *vcpu = calloc(1, sizeof(*vcpu));
	int rc;

	if (!vcpu)
		return -ENOMEM;
	vcpu->machine = machine;
	pthread_mutex_lock(&machine->lock);
	rc = attach(vcpu, address);
	pthread_mutex_unlock(&machine->lock);
	if (rc)
		free(vcpu);
	else
		*created_vcpu = vcpu;
	return rc;
}

struct vmm_regs *vmm_vcpu_regs(struct vmm_vcpu *vcpu)
{
	return (struct vmm_regs *)vcpu->cpu.regs;
}

enum vmm_arch vmm_vcpu_arch(struct vmm_vcpu *vcpu)
{
	return READ_ONCE(vcpu->backend->state->arch);
}

void vmm_vcpu_load_psw(struct vmm_vcpu *vcpu, uint64_t psw)
{
	za_load_short_psw(&vcpu->cpu.core, psw);
}

uint64_t vmm_vcpu_short_psw(struct vmm_vcpu *vcpu)
{
	return za_current_short_psw(&vcpu->cpu.core);
}

static const struct backend_ops *ops(const struct vmm_vcpu *vcpu)
{
	return vcpu->machine->vm->ops;
}

int vmm_vcpu_reset(struct vmm_vcpu *vcpu, enum vmm_reset kind)
{
	int rc = ops(vcpu)->reset(vcpu->backend, (enum za_reset)kind);

	if (rc)
		return rc;
	vcpu->backend->state->call = ZA_CALL_NONE;
	vcpu->self_interruptions = 0;
	vcpu_take_notices(vcpu);
	tlb_drop_all(&vcpu->cpu);
	return 0;
}

int vmm_vcpu_start(struct vmm_vcpu *vcpu)
{
	return ops(vcpu)->set_mp_state(vcpu->backend, KVM_MP_STATE_OPERATING);
}

int vmm_vcpu_stop(struct vmm_vcpu *vcpu)
{
	return ops(vcpu)->set_mp_state(vcpu->backend, KVM_MP_STATE_STOPPED);
}

int vmm_vcpu_stopped(struct vmm_vcpu *vcpu)
{
	int state = ops(vcpu)->get_mp_state(vcpu->backend);

	return state < 0 ? state : state == KVM_MP_STATE_STOPPED;
}

void vmm_vcpu_kick(struct vmm_vcpu *vcpu)
{
	__atomic_store_n(&vcpu->backend->run->immediate_exit, 1, __ATOMIC_SEQ_CST);
	group_request(&vcpu->cpu, REQUEST_EXIT);
	ops(vcpu)->wake(vcpu->backend);
}

void vmm_vcpu_watch_frames(struct vmm_vcpu *vcpu, int (*absent)(void *context, uint64_t absolute),
			   void *context)
{
	vcpu->cpu.absent = absent;
	vcpu->cpu.absent_context = context;
}

int vmm_vcpu_emulate(struct vmm_vcpu *vcpu)
{
	vcpu->backend->state->call = ZA_CALL_EMULATE;
	return 0;
}

int vmm_vcpu_program_check(struct vmm_vcpu *vcpu, unsigned int code)
{
	int rc;

	if (!code || code > 0xffff)
		return -EINVAL;
	vcpu->cpu.counters.program_interruptions++;
	rc = za_program_interruption(&vcpu->cpu.core, (int)code);
	vcpu_take_notices(vcpu);
	return rc;
}

int vmm_vcpu_read(struct vmm_vcpu *vcpu, uint64_t addr, unsigned int ar, void *to, size_t len)
{
	struct za_cpu *core = &vcpu->cpu.core;

	if (ar > VMM_REAL || len > UINT32_MAX)
		return -EINVAL;
	return ar == VMM_REAL ? za_read_real(core, addr, to, len) :
				za_read(core, addr, ar, to, len);
}

int vmm_vcpu_write(struct vmm_vcpu *vcpu, uint64_t addr, unsigned int ar, const void *from,
		   size_t len)
{
	struct za_cpu *core = &vcpu->cpu.core;
	int rc;

	if (ar > VMM_REAL || len > UINT32_MAX)
		return -EINVAL;
	rc = ar == VMM_REAL ? za_write_real(core, addr, from, len) :
			      za_write(core, addr, ar, from, len);
	vcpu_take_notices(vcpu);
	return rc;
}

int vmm_vcpu_check(struct vmm_vcpu *vcpu, uint64_t addr, unsigned int ar, size_t len, int store)
{
	struct za_cpu *core = &vcpu->cpu.core;
	struct za_operand operand;
	int rc = ar > VMM_REAL || len > UINT32_MAX ? -EINVAL : 0;

	for (unsigned int piece; !rc && len; addr += piece, len -= piece) {
		piece = za_bytes_in_block(&core->storage, addr, len);
		if (ar != VMM_REAL)
			rc = za_locate(core, addr & za_address_mask(core->regs),
				       za_logical_path(core->regs, ar), piece,
				       store ? ZA_STORE : ZA_FETCH, &operand);
		else
			rc = za_check_frame(core, za_real_to_absolute(core, addr), store);
	}
	return rc;
}
