// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "inside.h"
#include "machine/internal.h"

struct vmm_vcpu *first_vcpu(struct machine *machine)
{
	return machine->cpus[0].vcpu;
}

uint8_t *storage_base(struct machine *machine)
{
	return machine->storage.base;
}

void set_direct_path(struct machine *machine, bool direct)
{
	pthread_mutex_lock(&machine->lock);
	bus_set_direct(machine->bus, direct);
	pthread_mutex_unlock(&machine->lock);
}

void start_devices(struct machine *machine)
{
	pthread_mutex_lock(&machine->lock);
	release_devices(machine);
	pthread_mutex_unlock(&machine->lock);
}

bool serve_instruction(struct machine *machine, const uint8_t *text)
{
	struct cpu *cpu = &machine->cpus[0];
	bool running;

	if (text[0] == 0x83)
		diagnose(cpu, text);
	else if (text[1] == 0x20)
		service_call(cpu, text);
	else if (text[1] == 0xf0)
		lone_iucv(cpu);
	else
		store_system_information(cpu, text);
	/* Waits for the command of a DIAGNOSE X'08', if this was one. */
	guest_command_destroy(cpu);
	pthread_mutex_lock(&machine->lock);
	while ((running = machine->state == MACHINE_RUNNING) && machine->request)
		pthread_cond_wait(&machine->control.parking, &machine->lock);
	pthread_mutex_unlock(&machine->lock);
	return running;
}
