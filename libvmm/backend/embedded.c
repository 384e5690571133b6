// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The embedded backend: the core, called in the monitor's own process. */
#include <stdlib.h>
#include <sys/mman.h>

#include "backend.h"
#include "dirty.h"
#include "host_timer.h"
#include "irqfd.h"

struct embedded_vcpu {
	struct backend_vcpu backend;
	struct za_vcpu *core;
};

struct embedded_vm {
	struct backend_vm backend;
	struct za_vm *core;
	u32 storage_flags;
	struct irqfds irqfds;
	struct embedded_vcpu vcpus[ZA_MAX_CPUS];
};

static struct embedded_vm *vm_of(struct backend_vm *vm)
{
	return container_of(vm, struct embedded_vm, backend);
}

static struct za_vcpu *core_of(struct backend_vcpu *vcpu)
{
	return container_of(vcpu, struct embedded_vcpu, backend)->core;
}

static int embedded_vm_create(enum za_arch arch, void *storage, u64 size,
			      struct backend_vm **created)
{
	struct embedded_vm *vm = calloc(1, sizeof(*vm));
	int rc = vm ? za_vm_create(arch, &vm->core) : -ENOMEM;

	if (rc)
		goto free_vm;
	vm->core->storage.dirty = calloc(dirty_words(size), sizeof(u64));
	rc = vm->core->storage.dirty ? za_vm_set_storage(vm->core, storage, size) : -ENOMEM;
	if (!rc)
		rc = host_start_timers(vm->core);
	if (rc)
		goto destroy_core;
	irqfds_init(&vm->irqfds, vm->core);
	vm->backend.ops = &embedded_backend;
	vm->backend.keys = vm->core->storage.keys;
	vm->backend.restrictions = vm->core->storage.restrictions;
	*created = &vm->backend;
	return 0;

destroy_core:
	free(vm->core->storage.dirty);
	za_vm_destroy(vm->core);
free_vm:
	free(vm);
	return rc;
}

static int lock_storage(const struct za_storage *storage, bool resident)
{
	int rc;

	if (!resident)
		return munlock(storage->base, storage->size) ? -errno : 0;
	if (!mlock(storage->base, storage->size))
		return 0;
	/* With a limit of zero the error is EPERM, and a failure may leave a part locked. */
	rc = errno == EPERM ? -ENOMEM : -errno;
	munlock(storage->base, storage->size);
	return rc;
}

static int embedded_set_storage_flags(struct backend_vm *backend, u32 flags)
{
	struct embedded_vm *vm = vm_of(backend);
	const struct za_storage *storage = &vm->core->storage;
	u32 changes = flags ^ vm->storage_flags;
	int rc = changes & ZA_MEM_RESIDENT ? lock_storage(storage, flags & ZA_MEM_RESIDENT) : 0;

	if (rc)
		return rc;
	if (changes & flags & KVM_MEM_LOG_DIRTY_PAGES)
		dirty_take(storage->dirty, storage->size, NULL);
	vm->storage_flags = flags;
	return 0;
}

static int embedded_get_dirty_log(struct backend_vm *backend, u64 *bitmap)
{
	struct embedded_vm *vm = vm_of(backend);
	const struct za_storage *storage = &vm->core->storage;

	if (!(vm->storage_flags & KVM_MEM_LOG_DIRTY_PAGES))
		return -ENOENT;
	memset(bitmap, 0, dirty_words(storage->size) * sizeof(*bitmap));
	dirty_take(storage->dirty, storage->size, bitmap);
	return 0;
}

static void embedded_vm_destroy(struct backend_vm *backend)
{
	struct embedded_vm *vm = vm_of(backend);

	irqfds_destroy(&vm->irqfds);
	host_stop_timers(vm->core);
	embedded_set_storage_flags(backend, 0);
	free(vm->core->storage.dirty);
	za_vm_destroy(vm->core);
	free(vm);
}

static int embedded_set_route(struct backend_vm *vm, const struct za_route_limit *limit)
{
	return za_vm_set_route(vm_of(vm)->core, limit);
}

static int embedded_restore(struct backend_vm *vm, const struct za_vm_state *state)
{
	return za_vm_restore(vm_of(vm)->core, state);
}

static int embedded_interrupt(struct backend_vm *vm, const struct za_irq *irq)
{
	return za_vm_interrupt(vm_of(vm)->core, irq);
}

static int embedded_withdraw(struct backend_vm *vm, const struct za_irq *irq)
{
	return za_vm_withdraw(vm_of(vm)->core, irq);
}

static int embedded_operating(struct backend_vm *vm, u64 *cpus)
{
	*cpus = za_vm_operating(vm_of(vm)->core);
	return 0;
}

static int embedded_reset_floating(struct backend_vm *vm)
{
	za_vm_reset_floating(vm_of(vm)->core);
	return 0;
}

static int embedded_io(struct backend_vm *backend, unsigned int command, uintptr_t argument)
{
	struct embedded_vm *vm = vm_of(backend);

	if (command == ZA_IRQFD)
		return irqfds_change(&vm->irqfds, (const void *)argument);
	return (int)za_vm_io(vm->core, command, argument, (void *)argument);
}

static int embedded_vcpu_create(struct backend_vm *backend, unsigned int address,
				struct backend_vcpu **created)
{
	struct embedded_vm *vm = vm_of(backend);
	struct za_vcpu *core;
	int rc = za_vcpu_create(vm->core, address, host_init_vcpu, &core);

	if (rc)
		return rc;
	vm->vcpus[address] = (struct embedded_vcpu){
		.backend = { .run = core->run, .state = core->cpu.state },
		.core = core,
	};
	*created = &vm->vcpus[address].backend;
	return 0;
}

static int embedded_enter(struct backend_vcpu *vcpu)
{
	return za_vcpu_enter(core_of(vcpu));
}

static void embedded_wake(struct backend_vcpu *vcpu)
{
	za_vcpu_kick(core_of(vcpu));
}

static int embedded_reset(struct backend_vcpu *vcpu, enum za_reset kind)
{
	return za_vcpu_reset(core_of(vcpu), kind);
}

static int embedded_get_mp_state(struct backend_vcpu *vcpu)
{
	return (int)za_vcpu_get_mp_state(core_of(vcpu));
}

static int embedded_set_mp_state(struct backend_vcpu *vcpu, u32 mp_state)
{
	return za_vcpu_set_mp_state(core_of(vcpu), mp_state);
}

static int embedded_stats(struct backend_vcpu *vcpu,
			  void (*each)(void *context, const char *name, u64 value), void *context)
{
	char name[ZA_COUNTER_NAME_SIZE];

	for (unsigned int counter = 0; counter < za_nr_counters(); counter++) {
		za_counter_name(counter, name);
		each(context, name, READ_ONCE(core_of(vcpu)->counters[counter]));
	}
	return 0;
}

const struct backend_ops embedded_backend = {
	.name = "embedded",
	.vm_create = embedded_vm_create,
	.vm_destroy = embedded_vm_destroy,
	.set_route = embedded_set_route,
	.restore = embedded_restore,
	.interrupt = embedded_interrupt,
	.withdraw = embedded_withdraw,
	.operating = embedded_operating,
	.reset_floating = embedded_reset_floating,
	.io = embedded_io,
	.set_storage_flags = embedded_set_storage_flags,
	.get_dirty_log = embedded_get_dirty_log,
	.vcpu_create = embedded_vcpu_create,
	.enter = embedded_enter,
	.wake = embedded_wake,
	.reset = embedded_reset,
	.get_mp_state = embedded_get_mp_state,
	.set_mp_state = embedded_set_mp_state,
	.stats = embedded_stats,
};
