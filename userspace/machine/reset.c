// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Resets and initial program loading. */
#include "machine/bytes.h"
#include "machine/devices.h"
#include "machine/internal.h"

static void start_cpu(struct cpu *cpu, struct psw psw)
{
	psw_load(cpu->vcpu, psw);
	machine_check(cpu->machine, vmm_vcpu_start(cpu->vcpu));
}

static void start_from_zero(struct cpu *cpu)
{
	start_cpu(cpu, psw_from_short(get_be(cpu->machine->storage.base, 8)));
}

int machine_load(struct machine *machine, struct error *error)
{
	struct vmm_irq restart = { .type = VMM_IRQ_RESTART };
	struct psw psw;

	vmm_machine_get_tod(machine->vmm, &machine->ipl.loaded_at);
	if (machine->ipl.device != IPL_FROM_FILES) {
		if (ipl_from_device(machine, error))
			return -1;
		start_from_zero(&machine->cpus[0]);
		return 0;
	}
	if (!has_program(machine))
		return fail(error, "no device has been named to load from");
	/* A guest that was resumed has had no need of its files until now. */
	if (!machine->loader.config && loader_open(&machine->loader, machine->config, error)) {
		loader_close(&machine->loader);
		return -1;
	}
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
	control_reset(machine);
	sclp_reset(machine);
	handshake_reset(machine);
	dcss_reset(machine);
	machine_check(machine, bus_reset(machine->bus));
	release_devices(machine);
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

/* Tells libvmm that any of storage may have changed, which sets the change bits. */
static void storage_replaced(struct machine *machine, bool clear)
{
	machine_check(machine, vmm_machine_stored(machine->vmm, 0, machine->storage.size));
	if (clear)
		machine_check(machine, vmm_machine_reset_keys(machine->vmm));
}

void machine_system_reset(struct machine *machine, bool clear)
{
	reset_subsystem(machine);
	reset_cpus(machine, NULL, clear);
	if (clear) {
		storage_release(&machine->storage, 0, machine->storage.size);
		storage_replaced(machine, true);
	}
}

static int load_again(struct machine *machine, bool clear, struct error *error)
{
	int result;

	reset_cpus(machine, &machine->cpus[0], clear);
	if (clear)
		storage_release(&machine->storage, 0, machine->storage.size);
	result = machine_load(machine, error);
	storage_replaced(machine, clear);
	return result;
}

static void reboot(struct machine *machine, bool clear)
{
	struct error error;

	/* A guest that was asked to shut down does not come back. */
	if (machine->config->no_reboot || machine->shutdown_timer.fire) {
		machine_end(machine, MACHINE_POWERED_OFF);
		return;
	}
	if (load_again(machine, clear, &error))
		machine_fail(machine, "cannot reboot: %s", error.text);
}

void machine_reset(struct machine *machine, enum request kind, struct cpu *requester)
{
	reset_subsystem(machine);
	if (kind == REQUEST_LOAD_NORMAL || kind == REQUEST_LOAD_CLEAR) {
		reboot(machine, kind == REQUEST_LOAD_CLEAR);
	} else {
		reset_cpus(machine, requester, kind == REQUEST_RESET_CLEAR);
		start_from_zero(requester);
	}
}

static int ipl_frozen(struct machine *machine, const char *name, bool clear, struct error *error)
{
	if (name) {
		struct device *device = devices_find(machine, name, error);

		if (!device)
			return -1;
		machine->ipl.device = device->number;
	}
	reset_subsystem(machine);
	return load_again(machine, clear, error);
}

int machine_ipl(struct machine *machine, const char *name, bool clear, struct error *error)
{
	int result;

	/* A change of mode keeps the bus quiesced. */
	pthread_mutex_lock(&machine->control.change_lock);
	pthread_mutex_lock(&machine->lock);
	result = machine_freeze(machine) ? ipl_frozen(machine, name, clear, error) :
					   fail(error, "the guest has ended");
	machine_thaw(machine);
	pthread_mutex_unlock(&machine->lock);
	pthread_mutex_unlock(&machine->control.change_lock);
	return result;
}
