// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Resets and initial program loading. */
#include "machine/bytes.h"
#include "machine/internal.h"

static void start_cpu(struct cpu *cpu, struct psw psw)
{
	psw_load(cpu->vcpu, psw);
	machine_check(cpu->machine, vmm_vcpu_start(cpu->vcpu));
}

int machine_load(struct machine *machine, struct error *error)
{
	struct vmm_irq restart = { .type = VMM_IRQ_RESTART };
	struct psw psw;

	if (loader_load(&machine->loader, &machine->storage, &psw, error))
		return -1;
	if (machine->config->restart)
		machine_check(machine, vmm_machine_interrupt(machine->vmm, &restart));
	else
		start_cpu(&machine->cpus[0], psw);
	return 0;
}

static void reset_subsystem(struct machine *machine)
{
	timer_cancel(machine, &machine->watchdog);
	sclp_reset(machine);
	machine_check(machine, vmm_machine_reset_floating(machine->vmm));
}

/* Short of a clear reset, the other CPUs keep their registers for a dump program to store. */
static void reset_cpus(struct machine *machine, const struct cpu *starter, bool clear)
{
	for (unsigned int i = 0; i < machine->config->cpus; i++) {
		struct cpu *cpu = &machine->cpus[i];
		enum vmm_reset kind = cpu == starter ? VMM_RESET_INITIAL : VMM_RESET_NORMAL;

		machine_check(machine, vmm_vcpu_reset(cpu->vcpu, clear ? VMM_RESET_CLEAR : kind));
	}
}

static void reboot(struct machine *machine, bool clear)
{
	struct error error;

	/* A guest that was asked to shut down does not come back. */
	if (machine->config->no_reboot || machine->shutdown_timer.fire) {
		machine_end(machine, MACHINE_POWERED_OFF);
		return;
	}
	reset_cpus(machine, &machine->cpus[0], clear);
	if (clear)
		storage_release(&machine->storage, 0, machine->storage.size);
	if (machine_load(machine, &error))
		machine_fail(machine, "cannot reboot: %s", error.text);
	machine_check(machine, vmm_machine_stored(machine->vmm, 0, machine->storage.size));
	if (clear)
		machine_check(machine, vmm_machine_reset_keys(machine->vmm));
}

void machine_reset(struct machine *machine, enum request kind, struct cpu *requester)
{
	reset_subsystem(machine);
	if (kind == REQUEST_LOAD_NORMAL || kind == REQUEST_LOAD_CLEAR) {
		reboot(machine, kind == REQUEST_LOAD_CLEAR);
	} else {
		reset_cpus(machine, requester, kind == REQUEST_RESET_CLEAR);
		start_cpu(requester, psw_from_short(get_be(machine->storage.base, 8)));
	}
}
