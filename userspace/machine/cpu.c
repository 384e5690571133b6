// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A CPU's thread. */
#include <inttypes.h>

#include "machine/internal.h"

#define OPCODE_DIAGNOSE 0x83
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

void cpu_fail(const struct cpu *cpu, const char *what)
{
	struct error error;

	cpu_describe(cpu, what, &error);
	machine_fail(cpu->machine, "%s", error.text);
}

static int run_instruction(struct cpu *cpu, const struct vmm_exit *exit)
{
	const uint8_t *text = exit->text;
	unsigned int opcode = text[0] << 8 | text[1];
	int result;

	if (text[0] == OPCODE_DIAGNOSE)
		result = diagnose(cpu, text);
	else if (opcode == OPCODE_SERVC)
		result = service_call(cpu, text);
	else if (opcode == OPCODE_STSI)
		result = store_system_information(cpu, text);
	else
		return vmm_vcpu_emulate(cpu->vcpu);

	if (result == INSTRUCTION_RETRY) {
		cpu->regs->psw_addr = psw_wrap(cpu->regs, cpu->regs->psw_addr - exit->ilen);
		return 0;
	}
	return result > 0 ? vmm_vcpu_program_check(cpu->vcpu, result) : result;
}

/* Runs until the machine pauses or the CPU cannot go on, which is a reason other than a kick. */
static int run(struct cpu *cpu, enum vmm_exit_reason *reason)
{
	struct vmm_exit exit;
	int result = 0;

	*reason = VMM_EXIT_KICKED;
	while (!result && !cpu->machine->paused) {
		result = vmm_vcpu_run(cpu->vcpu, &exit);
		if (result || exit.reason == VMM_EXIT_KICKED)
			continue;
		if (exit.reason != VMM_EXIT_INSTRUCTION) {
			*reason = exit.reason;
			break;
		}
		result = run_instruction(cpu, &exit);
	}
	return result;
}

static void report(struct cpu *cpu, enum vmm_exit_reason reason)
{
	struct machine *machine = cpu->machine;

	switch (reason) {
	case VMM_EXIT_KICKED:
	case VMM_EXIT_INSTRUCTION:
		break;
	case VMM_EXIT_DISABLED_WAIT:
		machine_request(machine, REQUEST_CHECK_WAIT, cpu);
		break;
	case VMM_EXIT_STOPPED:
		machine_end(machine, MACHINE_POWERED_OFF);
		break;
	case VMM_EXIT_INTERRUPTION_LOOP:
		cpu_fail(cpu, "is in a program-interruption loop");
		break;
	}
}

/* False if the machine has ended. */
static bool park(struct machine *machine)
{
	machine->nr_parked++;
	pthread_cond_signal(&machine->control_wakeup);
	while (machine->paused && machine->state == MACHINE_RUNNING)
		pthread_cond_wait(&machine->cpu_wakeup, &machine->lock);
	machine->nr_parked--;
	return machine->state == MACHINE_RUNNING;
}

void *cpu_thread(void *argument)
{
	struct cpu *cpu = argument;
	struct machine *machine = cpu->machine;

	pthread_mutex_lock(&machine->lock);
	while (park(machine)) {
		enum vmm_exit_reason reason;
		int result;

		pthread_mutex_unlock(&machine->lock);
		result = run(cpu, &reason);
		pthread_mutex_lock(&machine->lock);
		machine_check(machine, result);
		report(cpu, reason);
	}
	pthread_mutex_unlock(&machine->lock);
	return NULL;
}
