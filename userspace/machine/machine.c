// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Builds a machine and takes it apart; and the user's side of its console. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "machine/ebcdic.h"
#include "machine/gate.h"
#include "machine/internal.h"

static int explain_refusal(enum vmm_backend backend, int code, struct error *error)
{
	if (backend != VMM_BACKEND_MODULE)
		return fail(error, "cannot create the machine: %s", strerror(code));
	if (code == ENOENT || code == ENODEV || code == ENXIO)
		return fail(error, "the zassist module is not loaded: there is no /dev/zassist");
	return fail(error, "cannot use the module through /dev/zassist: %s", strerror(code));
}

static int equip_vmm(struct machine *machine, struct vmm_machine *vmm, struct vmm_vcpu *vcpus[],
		     struct error *error)
{
	int result;

	for (unsigned int i = 0; i < machine->config->cpus; i++) {
		result = vmm_vcpu_create(vmm, i, &vcpus[i]);
		if (result)
			return fail(error, "cannot create CPU %u: %s", i, strerror(-result));
		vmm_vcpu_regs(vcpus[i])->cpu_id = handshake_cpu_id(machine->config);
		vmm_vcpu_regs(vcpus[i])->tod_offset =
			machine->config->clock_offset * TOD_PER_SECOND;
	}
	result = dcss_restrict(machine, vmm);
	if (result)
		return fail(error, "cannot give the guest shared segments: %s", strerror(-result));
	result = debugging_apply(&machine->control.trace.settings, vmm);
	return result ? fail(error, "cannot set the assist level: %s", strerror(-result)) : 0;
}

int machine_create_vmm(struct machine *machine, enum vmm_backend backend, struct vmm_machine **vmm,
		       struct vmm_vcpu *vcpus[], struct error *error)
{
	const struct guest_config *config = machine->config;
	struct vmm_config wanted = {
		.size = sizeof(wanted),
		.storage = machine->storage.base,
		.storage_size = machine->storage.span,
		.arch = config->arch,
		.backend = backend,
		.engine = config->engine,
		.code_cache_size = config->code_cache_size,
		.shadow = config->shadow,
		.invalidation = config->invalidation,
	};
	int result;

	*vmm = NULL;
	result = vmm_machine_create(&wanted, vmm);
	if (result)
		return explain_refusal(backend, -result, error);
	if (!equip_vmm(machine, *vmm, vcpus, error))
		return 0;
	vmm_machine_destroy(*vmm);
	*vmm = NULL;
	return -1;
}

void machine_use_vmm(struct machine *machine, struct vmm_machine *vmm,
		     struct vmm_vcpu *const vcpus[])
{
	machine->vmm = vmm;
	for (unsigned int i = 0; i < machine->config->cpus; i++) {
		struct cpu *cpu = &machine->cpus[i];

		cpu->machine = machine;
		cpu->address = i;
		cpu->vcpu = vcpus[i];
		cpu->regs = vmm_vcpu_regs(cpu->vcpu);
	}
}

static int create_vmm(struct machine *machine, struct error *error)
{
	struct vmm_vcpu *vcpus[VMM_MAX_CPUS];
	struct vmm_machine *vmm;

	if (machine_create_vmm(machine, machine->config->backend, &vmm, vcpus, error))
		return -1;
	machine_use_vmm(machine, vmm, vcpus);
	return 0;
}

static int start_threads(struct machine *machine, struct error *error)
{
	if (start_thread(&machine->control_thread, "control", control_thread, machine, error))
		return -1;
	machine->has_control_thread = true;
	for (; machine->nr_threads < machine->config->cpus; machine->nr_threads++) {
		struct cpu *cpu = &machine->cpus[machine->nr_threads];
		char name[16];

		snprintf(name, sizeof(name), "cpu%u", cpu->address);
		if (start_thread(&cpu->thread, name, cpu_thread, cpu, error))
			return -1;
	}
	return 0;
}

/* A machine with empty storage, or that of @segment, and an empty bus. */
static int build_shell(struct machine *machine, const struct console_port *port,
		       struct segment *segment, struct error *error)
{
	const struct guest_config *config = machine->config;
	struct storage *storage = &machine->storage;

	ipl_init(&machine->ipl, config);
	if (dcss_open(machine, error) ||
	    (segment ? storage_create_from(storage, config, segment, error) :
		       storage_create(storage, config, error)) ||
	    create_vmm(machine, error) ||
	    (config->resident && storage_set_resident(storage, machine->vmm, true, error)))
		return -1;
	return devices_create_bus(machine, error) ?: output_create(machine, port, error);
}

static int build_new(struct machine *machine, const struct console_port *port, struct error *error)
{
	if (guest_config_check(machine->config, error) ||
	    loader_open(&machine->loader, machine->config, error) ||
	    build_shell(machine, port, NULL, error) || devices_create(machine, error))
		return -1;
	return has_program(machine) ? machine_load(machine, error) : 0;
}

static int build_saved(struct machine *machine, const struct console_port *port,
		       const struct saved *saved, unsigned int flags, struct error *error)
{
	struct archive archive = saved->archive;

	archive.clone = flags & RESUME_CLONE;
	machine_transfer_model(machine->config, &archive);
	if (!archive.failed) {
		if (build_shell(machine, port, saved->segment, error))
			return -1;
		if (!archive.clone)
			saving_track(machine, segment_version(saved->segment));
		machine->resuming = true;
		devices_resume(machine, &archive);
		machine->resuming = false;
	}
	if (!archive.failed)
		machine_transfer(machine, &archive);
	machine->control.devices_held = true;
	return archive.failed ?
		       fail(error, "cannot resume %s: %s", saved->path, archive.error.text) :
		       0;
}

static int build(struct machine *machine, const struct console_port *port,
		 const struct saved *saved, unsigned int flags, struct error *error)
{
	machine->event_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (machine->event_fd < 0)
		return fail(error, "cannot create an eventfd: %s", strerror(errno));
	if (ebcdic_init(error) || (saved ? build_saved(machine, port, saved, flags, error) :
					   build_new(machine, port, error)))
		return -1;
	return start_threads(machine, error);
}

struct machine *machine_resume(const struct guest_config *config, const struct console_port *port,
			       struct saved *saved, unsigned int flags, struct error *error)
{
	struct machine *machine = calloc(1, sizeof(*machine));
	int result;

	if (!machine) {
		error_format(error, "out of memory");
		return NULL;
	}
	machine->config = config;
	pthread_mutex_init(&machine->lock, NULL);
	pthread_cond_init(&machine->control_wakeup, NULL);
	pthread_cond_init(&machine->cpu_wakeup, NULL);
	control_init(machine);

	pthread_mutex_lock(&machine->lock);
	result = build(machine, port, saved, flags, error);
	pthread_mutex_unlock(&machine->lock);
	if (result) {
		machine_destroy(machine);
		return NULL;
	}
	return machine;
}

struct machine *machine_create(const struct guest_config *config, const struct console_port *port,
			       struct error *error)
{
	return machine_resume(config, port, NULL, 0, error);
}

void machine_destroy(struct machine *machine)
{
	if (machine->has_control_thread) {
		machine_stop(machine);
		pthread_join(machine->control_thread, NULL);
	}
	for (unsigned int i = 0; i < machine->nr_threads; i++)
		pthread_join(machine->cpus[i].thread, NULL);
	gate_destroy(machine);
	swap_destroy(&machine->control.swap);
	handshake_destroy(machine);
	output_destroy(machine);
	devices_destroy(machine);
	if (machine->vmm)
		vmm_machine_destroy(machine->vmm);
	storage_destroy(&machine->storage);
	dcss_close(machine);
	loader_close(&machine->loader);
	free(machine->saving.changed);
	if (machine->event_fd >= 0)
		close(machine->event_fd);
	control_destroy(machine);
	pthread_cond_destroy(&machine->cpu_wakeup);
	pthread_cond_destroy(&machine->control_wakeup);
	pthread_mutex_destroy(&machine->lock);
	free(machine);
}

int machine_event_fd(const struct machine *machine)
{
	return machine->event_fd;
}

struct vmm_machine *machine_vmm(const struct machine *machine)
{
	return machine->vmm;
}

bool machine_output_pending(struct machine *machine)
{
	bool pending;

	pthread_mutex_lock(&machine->lock);
	pending = machine->output.written != machine->output.queued;
	pthread_mutex_unlock(&machine->lock);
	return pending;
}

size_t machine_input_room(struct machine *machine)
{
	size_t room;

	pthread_mutex_lock(&machine->lock);
	room = sizeof(machine->console.input) - machine->console.input_len;
	pthread_mutex_unlock(&machine->lock);
	return room;
}

void machine_input(struct machine *machine, const void *data, size_t len)
{
	pthread_mutex_lock(&machine->lock);
	console_type(&machine->console, data, len);
	sclp_announce_events(machine);
	pthread_mutex_unlock(&machine->lock);
}
