// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A CPU's thread. */
#include <inttypes.h>
#include <unistd.h>

#include "machine/gate.h"
#include "machine/internal.h"

#define OPCODE_DIAGNOSE 0x83
#define OPCODE_IUCV 0xb2f0
#define OPCODE_SERVC 0xb220
#define OPCODE_STSI 0xb27d

void cpu_describe(const struct cpu *cpu, const char *what, struct error *error)
{
	struct psw psw = psw_get(cpu->regs);
	uint64_t brief = vmm_vcpu_short_psw(cpu->vcpu);

	if (vmm_vcpu_arch(cpu->vcpu) == VMM_ARCH_Z)
		error_format(error, "CPU %u %s, PSW %016" PRIX64 " %016" PRIX64, cpu->address, what,
			     psw.mask, psw.address);
	else
		error_format(error, "CPU %u %s, PSW %08X %08X", cpu->address, what,
			     (uint32_t)(brief >> 32), (uint32_t)brief);
}

const char *cpu_condition(const struct cpu *cpu)
{
	if (vmm_vcpu_stopped(cpu->vcpu))
		return "is stopped";
	return cpu->regs->psw_mask & PSW_WAIT ? "waits" : "runs";
}

uint64_t cpu_time_ns(const struct cpu *cpu)
{
	clockid_t clock;

	return pthread_getcpuclockid(cpu->thread, &clock) ? 0 : clock_ns(clock);
}

static int run_instruction(struct cpu *cpu, const struct vmm_exit *exit)
{
	const uint8_t *text = exit->text;
	unsigned int opcode = text[0] << 8 | text[1];
	int result;

	trace_intercepted(cpu, exit);
	if (text[0] == OPCODE_DIAGNOSE)
		result = diagnose(cpu, text);
	else if (opcode == OPCODE_SERVC)
		result = service_call(cpu, text);
	else if (opcode == OPCODE_IUCV)
		result = lone_iucv(cpu);
	else if (opcode == OPCODE_STSI)
		result = store_system_information(cpu, text);
	else
		return vmm_vcpu_emulate(cpu->vcpu);

	if (result == INSTRUCTION_RETRY || result == INSTRUCTION_PENDING) {
		cpu->regs->psw_addr = psw_wrap(cpu->regs, cpu->regs->psw_addr - exit->ilen);
		return result == INSTRUCTION_PENDING ? result : 0;
	}
	return result > 0 ? vmm_vcpu_program_check(cpu->vcpu, result) : result;
}

/* Lets libvmm finish what it has in hand, and begins no instruction. */
static int settle(struct cpu *cpu, struct vmm_exit *exit)
{
	vmm_vcpu_kick(cpu->vcpu);
	return vmm_vcpu_run(cpu->vcpu, exit);
}

static int step(struct cpu *cpu, struct vmm_exit *exit)
{
	int result;

	trace_next(cpu);
	result = vmm_vcpu_step(cpu->vcpu, exit);
	if (result || exit->reason != VMM_EXIT_INSTRUCTION)
		return result;
	return run_instruction(cpu, exit) ?: settle(cpu, exit);
}

/* Runs until the machine pauses or the CPU cannot go on, and never leaves an instruction half done. */
static int run(struct cpu *cpu, struct vmm_exit *exit)
{
	const struct debugging *debugging = &cpu->machine->control.trace.settings;

	pfault_arm(cpu);
	for (;;) {
		int result;

		gate_pass(cpu);
		result = vmm_vcpu_run(cpu->vcpu, exit);
		if (!result && exit->reason == VMM_EXIT_BREAK &&
		    !is_breakpoint(debugging, cpu->regs->psw_addr))
			result = step(cpu, exit);
		result = result ?: pfault_follow(cpu, exit);
		if (!result && exit->reason == VMM_EXIT_INSTRUCTION)
			result = run_instruction(cpu, exit);
		else if (exit->reason != VMM_EXIT_KICKED || cpu->machine->paused)
			return result;
		if (result)
			return result;
	}
}

static void report(struct cpu *cpu, enum vmm_exit_reason reason)
{
	struct machine *machine = cpu->machine;
	struct trace *trace = &machine->control.trace;

	switch (reason) {
	case VMM_EXIT_KICKED:
	case VMM_EXIT_INSTRUCTION:
	case VMM_EXIT_ABSENT:
		break;
	case VMM_EXIT_DISABLED_WAIT:
		if (machine->config->attended)
			cpu_crash(cpu, "is in a disabled wait");
		else
			machine_request(machine, REQUEST_CHECK_WAIT, cpu);
		break;
	case VMM_EXIT_STOPPED:
		if (machine->config->attended)
			cpu_crash(cpu, "has stopped");
		else
			machine_end(machine, MACHINE_POWERED_OFF);
		break;
	case VMM_EXIT_INTERRUPTION_LOOP:
		cpu_crash(cpu, "is in a program-interruption loop");
		break;
	case VMM_EXIT_BREAK:
		if (!trace->at_breakpoint)
			trace->at_breakpoint = cpu;
		machine_hold(machine, HOLD_DEBUGGER);
		wake_debugger(&trace->settings);
		break;
	}
}

/*
 * A debugger's step. Unless the CPU stands where a step or a breakpoint left it, another CPU may
 * have given it an order, which comes first.
 */
static int step_for_debugger(struct cpu *cpu, bool settled, struct vmm_exit *exit)
{
	int result = settled ? 0 : settle(cpu, exit);

	return result || (!settled && exit->reason != VMM_EXIT_KICKED) ? result : step(cpu, exit);
}

void *cpu_thread(void *argument)
{
	struct cpu *cpu = argument;
	struct machine *machine = cpu->machine;
	bool settled = false;

	pthread_mutex_lock(&machine->lock);
	cpu->thread_id = gettid();
	while (cpu_park(cpu)) {
		bool stepping = machine->control.stepper == cpu;
		struct vmm_exit exit;
		int result;

		if (!guest_command_await(cpu))
			continue;
		pthread_mutex_unlock(&machine->lock);
		gate_enter(cpu);
		result = stepping ? step_for_debugger(cpu, settled, &exit) : run(cpu, &exit);
		gate_leave(cpu);
		pthread_mutex_lock(&machine->lock);
		settled = stepping || exit.reason == VMM_EXIT_BREAK;
		if (stepping)
			machine->control.stepper = NULL;
		machine_check(machine, result);
		if (!result)
			report(cpu, exit.reason);
	}
	pthread_mutex_unlock(&machine->lock);
	return NULL;
}
