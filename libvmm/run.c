// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The run loop: an engine runs instructions, and between its runs the backend has its turn. */
#include "core/psw.h"
#include "machine.h"

/* After so many, nothing that the interruptions themselves change is going to end them. */
#define INTERRUPTION_LOOP_LIMIT 1000

/* The result of a part of the loop that has filled in the exit. Others are 0 or an errno. */
#define EXITED 1

void vcpu_take_notices(struct vmm_vcpu *vcpu)
{
	struct vmm_machine *machine = vcpu->machine;
	struct za_state *state = vcpu->backend->state;
	struct cpu *cpu = &vcpu->cpu;
	u32 count = state->nr_notices;

	state->nr_notices = 0;
	if (count > ZA_MAX_NOTICES) {
		group_broadcast(cpu->group, cpu, &(struct za_notice){ .kind = ZA_NOTICE_TLB });
		if (machine->jit)
			jit_flush(machine->jit, cpu);
		return;
	}
	for (const struct za_notice *notice = state->notices; count--; notice++) {
		if (notice->kind == ZA_NOTICE_STORE) {
			if (machine->jit)
				jit_stored(machine->jit, cpu, notice->addr, notice->len);
		} else if (notice->flags & ZA_NOTICE_BROADCAST) {
			group_broadcast(cpu->group, cpu, notice);
		} else {
			group_apply(cpu, notice);
		}
	}
}

static int leave(struct vmm_exit *exit, enum vmm_exit_reason reason)
{
	exit->reason = reason;
	return EXITED;
}

static int leave_kicked(struct vmm_vcpu *vcpu, struct vmm_exit *exit)
{
	/* In this order, a kick that comes between the two still ends the next run. */
	__atomic_store_n(&vcpu->backend->run->immediate_exit, 0, __ATOMIC_SEQ_CST);
	__atomic_fetch_and(&vcpu->backend->state->requests, ~REQUEST_EXIT, __ATOMIC_SEQ_CST);
	return leave(exit, VMM_EXIT_KICKED);
}

static int leave_intercepted(struct vmm_vcpu *vcpu, struct vmm_exit *exit)
{
	const struct za_state *state = vcpu->backend->state;

	switch (vcpu->backend->run->s390_sieic.icptcode) {
	case ZA_ICPT_INSTRUCTION:
		memcpy(exit->text, state->text, sizeof(exit->text));
		exit->ilen = vcpu->cpu.core.ilen = state->ilen;
		return leave(exit, VMM_EXIT_INSTRUCTION);
	case ZA_ICPT_WAIT:
		return leave(exit, VMM_EXIT_DISABLED_WAIT);
	case ZA_ICPT_STOP:
		return leave(exit, VMM_EXIT_STOPPED);
	default:
		return -EPROTO;
	}
}

static int enter_backend(struct vmm_vcpu *vcpu, struct vmm_exit *exit)
{
	struct cpu *cpu = &vcpu->cpu;
	int rc;

	cpu_collect_ieee_flags(cpu);
	group_deactivate(cpu);
	rc = vcpu->watch ? vcpu_enter_watched(vcpu) : vcpu->machine->vm->ops->enter(vcpu->backend);
	vcpu_take_notices(vcpu);
	group_activate(cpu);
	cpu->mode_changed = true;
	if (rc)
		return rc == -EINTR ? leave_kicked(vcpu, exit) : rc;
	return vcpu->backend->run->exit_reason == ZA_EXIT_RESUME ? 0 :
								   leave_intercepted(vcpu, exit);
}

static int interrupt_program(struct vmm_vcpu *vcpu, int code, struct vmm_exit *exit)
{
	struct cpu *cpu = &vcpu->cpu;
	u64 mask = cpu->regs->psw_mask;
	u64 addr = (cpu->regs->psw_addr - cpu->core.ilen) & (cpu->core.ilen ? cpu->amask : ~0ULL);
	int rc;

	cpu->counters.program_interruptions++;
	cpu->mode_changed = true;
	rc = za_program_interruption(&cpu->core, code);
	if (rc)
		return rc;
	if (cpu->regs->psw_addr != addr || cpu->regs->psw_mask != mask ||
	    (cpu->core.ilen && (mask & (PSW_IO | PSW_EXTERNAL)))) {
		vcpu->self_interruptions = 0;
		return 0;
	}
	if (++vcpu->self_interruptions < INTERRUPTION_LOOP_LIMIT)
		return 0;
	vcpu->self_interruptions = 0;
	return leave(exit, VMM_EXIT_INTERRUPTION_LOOP);
}

static int answer_poll(struct vmm_vcpu *vcpu, u64 stack_limit, struct vmm_exit *exit)
{
	struct za_state *state = vcpu->backend->state;
	u32 requests;

	__atomic_store_n(&state->poll, stack_limit, __ATOMIC_SEQ_CST);
	group_read_inbox(&vcpu->cpu);
	requests = __atomic_load_n(&state->requests, __ATOMIC_SEQ_CST);
	if (requests & REQUEST_EXIT)
		return leave_kicked(vcpu, exit);
	return za_needs_backend(&vcpu->cpu.core) ? enter_backend(vcpu, exit) : 0;
}

static int follow_mode(struct vmm_vcpu *vcpu, struct vmm_exit *exit)
{
	struct cpu *cpu = &vcpu->cpu;

	if (unlikely(!za_psw_valid(&cpu->core))) {
		cpu->core.ilen = 0;
		return interrupt_program(vcpu, PGM_SPECIFICATION, exit);
	}
	if (za_needs_backend(&cpu->core))
		return enter_backend(vcpu, exit);
	tlb_select(cpu);
	cpu->mode_changed = false;
	return 0;
}

static int run_engine(struct vmm_vcpu *vcpu, struct jit_thread *thread, struct vmm_exit *exit)
{
	struct jit *jit = vcpu->machine->jit;
	struct cpu *cpu = &vcpu->cpu;
	int rc;

	if (unlikely(vcpu->machine->nr_breaks))
		rc = debug_interpret(vcpu);
	else if (jit)
		rc = jit_run(jit, cpu, thread);
	else
		rc = cpu_interpret(cpu, false);
	if (rc == CPU_BREAK)
		return leave(exit, VMM_EXIT_BREAK);
	if (rc == CPU_INTERCEPT) {
		vcpu->backend->state->call = ZA_CALL_INTERCEPT;
		return enter_backend(vcpu, exit);
	}
	if (unlikely(rc == PGM_ABSENT)) {
		za_nullify(&cpu->core);
		return leave(exit, VMM_EXIT_ABSENT);
	}
	return rc > 0 ? interrupt_program(vcpu, rc, exit) : rc;
}

int vmm_vcpu_run(struct vmm_vcpu *vcpu, struct vmm_exit *exit)
{
	u64 stack_limit = (uintptr_t)__builtin_frame_address(0) - JIT_STACK_SIZE;
	struct za_state *state = vcpu->backend->state;
	struct cpu *cpu = &vcpu->cpu;
	struct jit_thread thread = { .vcpu = vcpu->backend };
	unsigned int host_mxcsr = _mm_getcsr();
	int rc;

	memset(exit, 0, sizeof(*exit));
	_mm_setcsr(GUEST_MXCSR);
	/* The stack's limit is this run's own, and only answering a poll sets it. */
	WRITE_ONCE(state->poll, POLL_NOW);
	rc = enter_backend(vcpu, exit);
	while (!rc) {
		if (unlikely(state->nr_notices)) {
			group_deactivate(cpu);
			vcpu_take_notices(vcpu);
			group_activate(cpu);
		}
		if (unlikely(READ_ONCE(state->poll) == POLL_NOW))
			rc = answer_poll(vcpu, stack_limit, exit);
		else if (cpu->mode_changed)
			rc = follow_mode(vcpu, exit);
		else
			rc = run_engine(vcpu, &thread, exit);
	}
	group_deactivate(cpu);
	vcpu_take_notices(vcpu);
	cpu_collect_ieee_flags(cpu);
	_mm_setcsr(host_mxcsr);
	jit_thread_end(&thread);
	/* The monitor may change any register, so its accesses must not go through the TLB. */
	cpu->mode_changed = true;
	return rc == EXITED ? 0 : rc;
}
