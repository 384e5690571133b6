// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The machine's half of vmm.h. */
#include <stdlib.h>

#include "backend/dirty.h"
#include "machine.h"

#define MIN_CODE_CACHE (1ULL << 20)
#define MAX_CODE_CACHE (1ULL << 30)
/* A C compiler alone needs about 90 MiB. Only what is used takes memory. */
#define DEFAULT_CODE_CACHE (160ULL << 20)
#define DEFAULT_TRANSLATE_AFTER 24

_Static_assert(VMM_MAX_CPUS == ZA_MAX_CPUS && VMM_MAX_STORAGE == ZA_MAX_STORAGE, "limits");
_Static_assert(sizeof(struct vmm_irq) == sizeof(struct za_irq) &&
		       (int)VMM_IRQ_CHANNEL_REPORT == (int)ZA_IRQ_CHANNEL_REPORT &&
		       VMM_MAX_INJECTED == ZA_MAX_INJECTED,
	       "interruptions");
_Static_assert((int)VMM_ARCH_S370 == (int)ZA_ARCH_S370, "architectures");
_Static_assert((int)VMM_ROUTE_MONITOR == (int)ZA_ROUTE_MONITOR, "routes");

static bool config_valid(const struct vmm_config *config)
{
	return config->size == sizeof(*config) && config->storage &&
	       !(((uintptr_t)config->storage | config->storage_size) & ZA_PAGE_OFFSET) &&
	       config->storage_size >= 2 * ZA_PAGE_SIZE &&
	       config->storage_size <= VMM_MAX_STORAGE && config->arch <= VMM_ARCH_S370 &&
	       config->backend <= VMM_BACKEND_EMBEDDED && config->engine <= VMM_ENGINE_INTERPRET &&
	       config->shadow <= VMM_SHADOW_WINDOWS &&
	       config->invalidation <= VMM_INVALIDATE_PURGE &&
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

static int set_invalidation(struct vmm_machine *machine, enum vmm_invalidation invalidation)
{
	const struct backend_ops *ops = machine->vm->ops;

	machine->group.purges = invalidation == VMM_INVALIDATE_PURGE;
	if (!machine->group.purges || !ops->set_invalidation)
		return 0;
	return ops->set_invalidation(machine->vm, ZA_INVALIDATE_PURGE);
}

static int create_jit(struct vmm_machine *machine, const struct vmm_config *config)
{
	struct jit_config jit = {
		.storage = machine->storage,
		.group = &machine->group,
		.vm = machine->vm,
		.shadow = config->shadow,
		.cache_size = config->code_cache_size ?: DEFAULT_CODE_CACHE,
		.translate_after = config->translate_after ?: DEFAULT_TRANSLATE_AFTER,
	};

	if (config->engine == VMM_ENGINE_INTERPRET || !jit_supported())
		return 0;
	return jit_create(&jit, &machine->jit);
}

int vmm_machine_create(const struct vmm_config *config, struct vmm_machine **created_machine)
{
	struct vmm_machine *machine;
	int rc;

	if (!config_valid(config))
		return -EINVAL;
	machine = calloc(1, sizeof(*machine));
	if (!machine)
		return -ENOMEM;
	insn_init();
	machine->arch = (enum za_arch)config->arch;
	rc = create_vm(machine, config);
	if (rc) {
		free(machine);
		return rc;
	}
	pthread_mutex_init(&machine->lock, NULL);
	machine->storage = (struct za_storage){
		.base = config->storage,
		.size = config->storage_size,
		.keys = machine->vm->keys,
		.restrictions = machine->vm->restrictions,
		.small_blocks = machine->arch == ZA_ARCH_S370,
		.dirty = calloc(dirty_words(config->storage_size), sizeof(u64)),
	};
	rc = machine->storage.dirty ? set_invalidation(machine, config->invalidation) : -ENOMEM;
	if (!rc)
		rc = create_jit(machine, config);
	if (rc) {
		vmm_machine_destroy(machine);
		return rc;
	}
	*created_machine = machine;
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
	free(machine->storage.dirty);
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

int vmm_facilities(enum vmm_arch arch, uint64_t *list, unsigned int count)
{
	if (arch > VMM_ARCH_S370)
		return -EINVAL;
	if (arch > VMM_ARCH_ESA390)
		return 0;
	for (unsigned int i = 0; i < count && i < ZA_FACILITY_WORDS; i++)
		list[i] = za_facility_word((enum za_arch)arch, (enum za_arch)arch, i);
	return ZA_FACILITY_WORDS;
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

int vmm_machine_interrupt(struct vmm_machine *machine, const struct vmm_irq *irq)
{
	struct za_irq same;

	memcpy(&same, irq, sizeof(same));
	return machine->vm->ops->interrupt(machine->vm, &same);
}

int vmm_machine_withdraw(struct vmm_machine *machine, const struct vmm_irq *irq)
{
	struct za_irq same;

	memcpy(&same, irq, sizeof(same));
	return machine->vm->ops->withdraw(machine->vm, &same);
}

int vmm_machine_operating(struct vmm_machine *machine, uint64_t *cpus)
{
	return machine->vm->ops->operating(machine->vm, (u64 *)cpus);
}

int vmm_machine_reset_floating(struct vmm_machine *machine)
{
	return machine->vm->ops->reset_floating(machine->vm);
}
