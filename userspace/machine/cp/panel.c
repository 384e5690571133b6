// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The commands that were keys on a machine's panel, under the names that Hercules gives them. */
#include <string.h>

#include "machine/cp/command.h"
#include "machine/devices.h"

static int choose_cpu(struct call *call)
{
	uint64_t address;

	if (call_number(call, call->argv[0], 10, call->machine->config->cpus - 1, &address))
		return -1;
	call->cp->cpu = address;
	return 0;
}

static int check(const struct call *call, int result)
{
	return result ? fail(call->error, "%s: %s", call->command->name, strerror(-result)) : 0;
}

static int set_cpu(const struct call *call, const struct cpu *cpu)
{
	return check(call,
		     call->command->variant ? vmm_vcpu_start(cpu->vcpu) : vmm_vcpu_stop(cpu->vcpu));
}

static int set_one(struct call *call)
{
	return set_cpu(call, call->cpu);
}

static int set_all(struct call *call)
{
	for (unsigned int i = 0; i < call->machine->config->cpus; i++) {
		if (set_cpu(call, &call->machine->cpus[i]))
			return -1;
	}
	return 0;
}

static int interrupt(struct call *call)
{
	struct vmm_irq irq = { .type = call->command->variant, .cpu = call->cpu->address };

	return check(call, vmm_machine_interrupt(call->machine->vmm, &irq));
}

static int ipl(struct call *call)
{
	return machine_ipl(call->machine, call->argv[0], call->command->variant, call->error);
}

static int system_reset(struct call *call)
{
	machine_system_reset(call->machine, call->command->variant);
	return 0;
}

static int quit(struct call *call)
{
	pthread_mutex_lock(&call->machine->lock);
	machine_end(call->machine, MACHINE_POWERED_OFF);
	pthread_mutex_unlock(&call->machine->lock);
	return 0;
}

/* clang-format off */
const struct command cpu_commands[] = {
	{ "cpu", "N", "choose the CPU that commands are about", 1, 1, 0, choose_cpu, 0 },
	{ "stop", "", "stop the CPU", 0, 0, COMMAND_FROZEN, set_one, false },
	{ "start", "", "start the CPU", 0, 0, COMMAND_FROZEN, set_one, true },
	{ "stopall", "", "stop every CPU", 0, 0, COMMAND_FROZEN, set_all, false },
	{ "startall", "", "start every CPU", 0, 0, COMMAND_FROZEN, set_all, true },
	{ "restart", "", "press the restart key", 0, 0, COMMAND_FROZEN, interrupt, VMM_IRQ_RESTART },
	{ "ext", "", "press the interrupt key", 0, 0, COMMAND_FROZEN, interrupt, VMM_IRQ_INTERRUPT_KEY },
	{ "ipl", "[DEVICE]", "reset the machine and load it", 0, 1, 0, ipl, false },
	{ "iplc", "[DEVICE]", "the same, clearing storage first", 0, 1, 0, ipl, true },
	{ "sysreset", "", "reset the machine, and leave it stopped", 0, 0, COMMAND_FROZEN, system_reset, false },
	{ "sysclear", "", "the same, clearing storage and registers", 0, 0, COMMAND_FROZEN, system_reset, true },
	{ "quit", "", "switch the machine off", 0, 0, COMMAND_ALONE, quit, 0 },
	{ "exit", "", "the same", 0, 0, COMMAND_ALONE, quit, 0 },
	{ 0 },
};
/* clang-format on */
