// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The machine's half of vmm.h. */
#include <stdlib.h>

#include "machine.h"

#define MIN_CODE_CACHE (1ULL << 20)
#define MAX_CODE_CACHE (1ULL << 30)
#define DEFAULT_CODE_CACHE (64ULL << 20)
#define DEFAULT_TRANSLATE_AFTER 24

_Static_assert(VMM_MAX_CPUS == ZA_MAX_CPUS && VMM_MAX_STORAGE == ZA_MAX_STORAGE, "limits");
_Static_assert(sizeof(struct vmm_irq) == sizeof(struct za_irq) && (int)VMM_IRQ_IO == (int)ZA_IRQ_IO,
	       "interruptions");
_Static_assert((int)VMM_ROUTE_MONITOR == (int)ZA_ROUTE_MONITOR, "routes");

static bool config_valid(const struct vmm_config *config)
{
	return config->size == sizeof(*config) && config->storage &&
	       !(((uintptr_t)config->storage | config->storage_size) & ZA_PAGE_OFFSET) &&
	       config->storage_size >= 2 * ZA_PAGE_SIZE &&
	       config->storage_size <= VMM_MAX_STORAGE && config->arch == VMM_ARCH_Z &&
	       config->backend <= VMM_BACKEND_EMBEDDED && config->engine <= VMM_ENGINE_INTERPRET &&
	       (!config->code_cache_size || (config->code_cache_size >= MIN_CODE_CACHE &&
					     config->code_cache_size <= MAX_CODE_CACHE));
}

static int create_vm(struct vmm_machine *machine, const struct vmm_config *config)
{
	if (config->backend != VMM_BACKEND_EMBEDDED) {
		int rc = module_backend.vm_create(machine->arch, config->storage,
						  config->storage_size, &machine->vm);

		if (!rc || config->backend == VMM_BACKEND_MODULE)
			return rc;
	}
	return embedded_backend.vm_create(machine->arch, config->storage, config->storage_size,
					  &machine->vm);
}

static int create_jit(struct vmm_machine *machine, const struct vmm_config *config)
{
	struct jit_config jit = {
		.storage = machine->storage,
		.group = &machine->group,
		.arch = machine->arch,
		.cache_size = config->code_cache_size ?: DEFAULT_CODE_CACHE,
		.translate_after = config->translate_after ?: DEFAULT_TRANSLATE_AFTER,
	};

	if (config->engine == VMM_ENGINE_INTERPRET || !jit_supported())
		return 0;
	return jit_create(&jit, &machine->jit);
}

int vmm_machine_create(const struct vmm_config *config, struct vmm_machine **result)
{
	struct vmm_machine *machine;
	int rc;

	if (!config_valid(config))
		return -EINVAL;
	machine = calloc(1, sizeof(*machine));
	if (!machine)
		return -ENOMEM;
	insn_init();
	machine->arch = ZA_ARCH_Z;
	rc = create_vm(machine, config);
	if (rc) {
		free(machine);
		return rc;
	}
	pthread_mutex_init(&machine->lock, NULL);
	machine->storage =
		(struct za_storage){ config->storage, config->storage_size, machine->vm->keys };
	rc = create_jit(machine, config);
	if (rc) {
		vmm_machine_destroy(machine);
		return rc;
	}
	*result = machine;
	return 0;
}

void vmm_machine_destroy(struct vmm_machine *machine)
{
	if (!machine)
		return;
	for (unsigned int i = 0; i < machine->group.count; i++) {
		tlb_destroy(machine->group.cpus[i]);
		free(machine_vcpu(machine, i));
	}
	if (machine->jit)
		jit_destroy(machine->jit);
	machine->vm->ops->vm_destroy(machine->vm);
	free(machine);
}

enum vmm_backend vmm_machine_backend(const struct vmm_machine *machine)
{
	return machine->vm->ops == &module_backend ? VMM_BACKEND_MODULE : VMM_BACKEND_EMBEDDED;
}

enum vmm_engine vmm_machine_engine(const struct vmm_machine *machine)
{
	return machine->jit ? VMM_ENGINE_TRANSLATE : VMM_ENGINE_INTERPRET;
}

int vmm_machine_set_route(struct vmm_machine *machine, uint32_t opcode, enum vmm_route route)
{
	struct za_route_limit limit = { opcode, route };
	int rc = machine->vm->ops->set_route(machine->vm, &limit);

	/* Translated code has some instructions of the direct route inline. */
	if (!rc && machine->jit)
		jit_flush(machine->jit, NULL);
	return rc;
}

static bool in_storage(const struct vmm_machine *machine, u64 addr, u64 len)
{
	return addr <= machine->storage.size && len <= machine->storage.size - addr;
}

/* Returns true if one of the frames is watched. */
static bool record(struct vmm_machine *machine, u64 addr, u64 len, enum za_access access)
{
	u8 keys = 0;

	for (u64 at = addr; at < addr + len; at = (at | ZA_PAGE_OFFSET) + 1)
		keys |= za_record_access(&machine->storage, at, access);
	return keys & ZA_KEY_WATCHED;
}

int vmm_machine_read(struct vmm_machine *machine, uint64_t addr, void *to, size_t len)
{
	if (!in_storage(machine, addr, len))
		return -EFAULT;
	memcpy(to, machine->storage.base + addr, len);
	record(machine, addr, len, ZA_FETCH);
	return 0;
}

int vmm_machine_write(struct vmm_machine *machine, uint64_t addr, const void *from, size_t len)
{
	if (!in_storage(machine, addr, len))
		return -EFAULT;
	memcpy(machine->storage.base + addr, from, len);
	return vmm_machine_stored(machine, addr, len);
}

int vmm_machine_stored(struct vmm_machine *machine, uint64_t addr, uint64_t len)
{
	if (!in_storage(machine, addr, len))
		return -EFAULT;
	/* The translator watches a frame and then reads it: one of us sees what the other did. */
	__atomic_thread_fence(__ATOMIC_SEQ_CST);
	if (record(machine, addr, len, ZA_STORE) && machine->jit)
		jit_stored(machine->jit, NULL, addr, len);
	return 0;
}

int vmm_machine_interrupt(struct vmm_machine *machine, const struct vmm_irq *irq)
{
	struct za_irq same;

	memcpy(&same, irq, sizeof(same));
	return machine->vm->ops->interrupt(machine->vm, &same);
}

int vmm_machine_reset_floating(struct vmm_machine *machine)
{
	return machine->vm->ops->reset_floating(machine->vm);
}

int vmm_machine_reset_keys(struct vmm_machine *machine)
{
	struct za_notice notice = { .kind = ZA_NOTICE_TLB };
	u8 *keys = machine->storage.keys;

	if (machine->jit)
		jit_flush(machine->jit, NULL);
	/* Most are zero already, and their pages need not become real. */
	for (u64 frame = 0; frame < machine->storage.size / ZA_PAGE_SIZE; frame++)
		if (keys[frame])
			keys[frame] = 0;
	group_broadcast(&machine->group, NULL, &notice);
	return machine->vm->ops->invalidate ? machine->vm->ops->invalidate(machine->vm, &notice) :
					      0;
}
