// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A VM and its vCPUs: making and freeing them, routes, and the counters' names. */
#include "clock.h"
#include "vcpu.h"

_Static_assert(sizeof(struct kvm_run) <= ZA_PAGE_SIZE, "struct kvm_run fits in its page");
_Static_assert(sizeof(struct za_state) <= ZA_PAGE_SIZE, "struct za_state fits in its page");

int za_vm_create(unsigned long arch, struct za_vm **created)
{
	struct za_vm *vm;

	if (arch > ZA_ARCH_S370)
		return -EINVAL;
	vm = za_host_alloc(sizeof(*vm));
	if (!vm)
		return -ENOMEM;
	if (za_create_channels(vm)) {
		za_host_free(vm);
		return -ENOMEM;
	}
	za_host_lock_init(&vm->lock);
	vm->arch = vm->first_arch = array_index_nospec(arch, ZA_ARCH_S370 + 1);
	vm->storage.small_blocks = arch == ZA_ARCH_S370;
	vm->tod_epoch = za_epoch_of_date();
	for (unsigned int row = 0; row < ZA_NR_ROWS; row++)
		vm->routes[row] = za_row_route(row);
	*created = vm;
	return 0;
}

static size_t keys_size(const struct za_vm *vm, u64 storage_size)
{
	return za_restrictions_offset(storage_size >> za_block_shift(&vm->storage)) +
	       za_restrictions_size(storage_size);
}

static void free_vcpu(struct za_vcpu *vcpu)
{
	if (vcpu->run)
		za_host_free_shared(vcpu->run, ZA_VCPU_SHARED_SIZE);
	if (vcpu->counters)
		za_host_free(vcpu->counters);
	za_host_free(vcpu);
}

void za_vm_destroy(struct za_vm *vm)
{
	za_destroy_channels(vm);
	for (unsigned int i = 0; i < ZA_MAX_CPUS; i++)
		if (vm->vcpus[i])
			free_vcpu(vm->vcpus[i]);
	if (vm->storage.keys)
		za_host_free_shared(vm->storage.keys, keys_size(vm, vm->storage.size));
	za_host_free(vm);
}

int za_vm_set_storage(struct za_vm *vm, u8 __user *base, u64 size)
{
	int rc = -EEXIST;

	if ((((unsigned long)base | size) & ZA_PAGE_OFFSET) || size < ZA_PREFIX_SIZE ||
	    size > ZA_MAX_STORAGE)
		return -EINVAL;
	za_host_lock(&vm->lock);
	if (!vm->storage.keys) {
		u8 *keys = za_host_alloc_shared(keys_size(vm, size));

		if (keys) {
			vm->storage.base = base;
			vm->storage.size = size;
			vm->storage.restrictions =
				keys + za_restrictions_offset(za_nr_keys(&vm->storage));
			__atomic_store_n(&vm->storage.keys, keys, __ATOMIC_RELEASE);
		}
		rc = keys ? 0 : -ENOMEM;
	}
	za_host_unlock(&vm->lock);
	return rc;
}

static void publish_to(const struct za_vm *vm, struct za_state *state)
{
	WRITE_ONCE(state->tod_epoch, vm->tod_epoch);
	for (unsigned int row = 0; row < ZA_NR_ROWS; row++)
		WRITE_ONCE(state->routes[row], vm->routes[row]);
}

void za_publish(struct za_vm *vm)
{
	for (unsigned int i = 0; i < ZA_MAX_CPUS; i++)
		if (vm->vcpus[i])
			publish_to(vm, vm->vcpus[i]->cpu.state);
}

void za_kick_all(struct za_vm *vm)
{
	for (unsigned int i = 0; i < ZA_MAX_CPUS; i++)
		if (vm->vcpus[i] && !vm->vcpus[i]->stopped)
			za_vcpu_kick(vm->vcpus[i]);
}

int za_vm_set_route(struct za_vm *vm, const struct za_route_limit *limit)
{
	int rc = -EINVAL;

	if (limit->route >= ZA_NR_ROUTES)
		return -EINVAL;
	za_host_lock(&vm->lock);
	for (unsigned int row = 0; row < ZA_NR_ROWS; row++) {
		u32 fastest = za_row_route(row);

		if (limit->opcode != ZA_ALL_OPCODES && limit->opcode != za_row_opcode(row))
			continue;
		WRITE_ONCE(vm->routes[row], max(fastest, limit->route));
		rc = 0;
	}
	za_publish(vm);
	za_host_unlock(&vm->lock);
	return rc;
}

static struct za_vcpu *new_vcpu(struct za_vm *vm, u16 address)
{
	struct za_vcpu *vcpu = za_host_alloc(sizeof(*vcpu));
	struct za_state *state;

	if (!vcpu)
		return NULL;
	vcpu->run = za_host_alloc_shared(ZA_VCPU_SHARED_SIZE);
	vcpu->counters = za_host_alloc(ZA_NR_COUNTERS * sizeof(*vcpu->counters));
	if (!vcpu->run || !vcpu->counters) {
		free_vcpu(vcpu);
		return NULL;
	}

	state = (struct za_state *)((u8 *)vcpu->run + ZA_STATE_PAGE_OFFSET * ZA_PAGE_SIZE);
	state->arch = vm->arch;
	state->first_arch = vm->first_arch;
	state->address = address;
	state->timer_armed = ZA_NEVER;
	publish_to(vm, state);
	vcpu->cpu = (struct za_cpu){ .regs = &vcpu->regs,
				     .state = state,
				     .storage = vm->storage,
				     .arch = vm->arch,
				     .address = address };
	vcpu->vm = vm;
	vcpu->timer_armed = ZA_NEVER;
	za_stop(vcpu);
	za_reset_stopped(vcpu, ZA_RESET_CLEAR);
	return vcpu;
}

static int add_vcpu(struct za_vm *vm, u16 address, void (*init_host)(struct za_vcpu *),
		    struct za_vcpu **created)
{
	if (!vm->storage.keys)
		return -EINVAL;
	if (vm->vcpus[address])
		return -EEXIST;
	*created = new_vcpu(vm, address);
	if (!*created)
		return -ENOMEM;
	init_host(*created);
	__atomic_store_n(&vm->vcpus[address], *created, __ATOMIC_RELEASE);
	WRITE_ONCE(vm->nr_vcpus, vm->nr_vcpus + 1);
	return 0;
}

int za_vcpu_create(struct za_vm *vm, unsigned long address, void (*init_host)(struct za_vcpu *),
		   struct za_vcpu **vcpu)
{
	int rc;

	if (address >= ZA_MAX_CPUS)
		return -EINVAL;
	za_host_lock(&vm->lock);
	rc = add_vcpu(vm, (u16)array_index_nospec(address, ZA_MAX_CPUS), init_host, vcpu);
	za_host_unlock(&vm->lock);
	return rc;
}

unsigned int za_nr_counters(void)
{
	return ZA_NR_COUNTERS;
}

void za_counter_name(unsigned int counter, char name[ZA_COUNTER_NAME_SIZE])
{
	static const char *const names[ZA_COUNT_ASSIST] = {
		[ZA_COUNT_ENTER] = "enter",
		[ZA_COUNT_WAIT] = "wait",
		[ZA_COUNT_TIMER_SET] = "timer_set",
		[ZA_COUNT_EMULATED] = "emulated",
		[ZA_COUNT_PROGRAM] = "interruption.program",
		[ZA_COUNT_EXTERNAL] = "interruption.external",
		[ZA_COUNT_IO] = "interruption.io",
		[ZA_COUNT_RESTART] = "interruption.restart",
		[ZA_COUNT_MACHINE_CHECK] = "interruption.machine_check",
		[ZA_COUNT_IO_DIRECT] = "io.direct",
		[ZA_COUNT_IO_MONITOR] = "io.monitor",
	};
	const char *first, *second = "";

	if (counter < ZA_COUNT_ASSIST) {
		first = names[counter];
	} else {
		first = counter < ZA_COUNT_MONITOR ? "assist." : "monitor.";
		second = za_row_name((counter - ZA_COUNT_ASSIST) % ZA_NR_ROWS);
	}
	memset(name, 0, ZA_COUNTER_NAME_SIZE);
	memcpy(name, first, strlen(first) + 1);
	memcpy(name + strlen(first), second, strlen(second) + 1);
}
