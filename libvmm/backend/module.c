// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The module backend: each operation is an ioctl of /dev/zassist. */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "backend.h"

struct module_vcpu {
	struct backend_vcpu vcpu;
	struct module_vm *vm;
	unsigned int address;
	int fd;
};

struct module_vm {
	struct backend_vm vm;
	int fd;
	size_t keys_size;
	size_t vcpu_size;
	struct module_vcpu *vcpus[ZA_MAX_CPUS];
};

static struct module_vm *to_vm(struct backend_vm *vm)
{
	return container_of(vm, struct module_vm, vm);
}

static struct module_vcpu *to_vcpu(struct backend_vcpu *vcpu)
{
	return container_of(vcpu, struct module_vcpu, vcpu);
}

static int request(int fd, unsigned long command, uintptr_t argument)
{
	int rc = ioctl(fd, command, argument);

	return rc < 0 ? -errno : rc;
}

static void *map_shared(int fd, size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

	return memory == MAP_FAILED ? NULL : memory;
}

static void vcpu_destroy(struct module_vcpu *vcpu)
{
	if (vcpu->vcpu.run)
		munmap(vcpu->vcpu.run, vcpu->vm->vcpu_size);
	if (vcpu->fd >= 0)
		close(vcpu->fd);
	free(vcpu);
}

static void module_vm_destroy(struct backend_vm *base)
{
	struct module_vm *vm = to_vm(base);

	for (unsigned int i = 0; i < ZA_MAX_CPUS; i++)
		if (vm->vcpus[i])
			vcpu_destroy(vm->vcpus[i]);
	if (base->keys)
		munmap(base->keys, vm->keys_size);
	if (vm->fd >= 0)
		close(vm->fd);
	free(vm);
}

static int open_vm(struct module_vm *vm, int system, enum za_arch arch)
{
	int rc = request(system, KVM_GET_API_VERSION, 0);

	if (rc != KVM_API_VERSION)
		return rc < 0 ? rc : -EPROTO;
	rc = request(system, KVM_GET_VCPU_MMAP_SIZE, 0);
	if (rc < 0)
		return rc;
	vm->vcpu_size = rc;
	vm->fd = request(system, KVM_CREATE_VM, arch);
	return min(vm->fd, 0);
}

static int attach_storage(struct module_vm *vm, void *storage, u64 size)
{
	struct kvm_userspace_memory_region region = {
		.memory_size = size,
		.userspace_addr = (uintptr_t)storage,
	};
	int rc = request(vm->fd, KVM_SET_USER_MEMORY_REGION, (uintptr_t)&region);

	if (rc)
		return rc;
	vm->keys_size = size >> ZA_PAGE_SHIFT;
	vm->vm.keys = map_shared(vm->fd, vm->keys_size);
	return vm->vm.keys ? 0 : -errno;
}

static int module_vm_create(enum za_arch arch, void *storage, u64 size, struct backend_vm **result)
{
	int system = open(ZA_DEVICE, O_RDWR | O_CLOEXEC);
	struct module_vm *vm;
	int rc;

	if (system < 0)
		return -errno;
	vm = calloc(1, sizeof(*vm));
	if (!vm) {
		close(system);
		return -ENOMEM;
	}
	vm->vm.ops = &module_backend;
	vm->fd = -1;
	rc = open_vm(vm, system, arch);
	close(system);
	if (!rc)
		rc = attach_storage(vm, storage, size);
	if (rc) {
		module_vm_destroy(&vm->vm);
		return rc;
	}
	*result = &vm->vm;
	return 0;
}

static int module_set_route(struct backend_vm *vm, const struct za_route_limit *limit)
{
	return request(to_vm(vm)->fd, ZA_SET_ROUTE, (uintptr_t)limit);
}

static int module_interrupt(struct backend_vm *vm, const struct za_irq *irq)
{
	return request(to_vm(vm)->fd, ZA_INTERRUPT, (uintptr_t)irq);
}

static int module_reset_floating(struct backend_vm *vm)
{
	return request(to_vm(vm)->fd, ZA_RESET_FLOATING, 0);
}

static int module_vcpu_create(struct backend_vm *base, unsigned int address,
			      struct backend_vcpu **result)
{
	struct module_vcpu *vcpu = calloc(1, sizeof(*vcpu));
	struct module_vm *vm = to_vm(base);

	if (!vcpu)
		return -ENOMEM;
	vcpu->vm = vm;
	vcpu->address = address;
	vcpu->fd = request(vm->fd, KVM_CREATE_VCPU, address);
	if (vcpu->fd >= 0)
		vcpu->vcpu.run = map_shared(vcpu->fd, vm->vcpu_size);
	if (!vcpu->vcpu.run) {
		int rc = -errno;

		vcpu_destroy(vcpu);
		return rc;
	}
	vcpu->vcpu.state = (void *)((u8 *)vcpu->vcpu.run + ZA_STATE_PAGE_OFFSET * ZA_PAGE_SIZE);
	vm->vcpus[address] = vcpu;
	*result = &vcpu->vcpu;
	return 0;
}

static int module_enter(struct backend_vcpu *vcpu)
{
	return request(to_vcpu(vcpu)->fd, KVM_RUN, 0);
}

static void module_wake(struct backend_vcpu *base)
{
	struct module_vcpu *vcpu = to_vcpu(base);
	int saved = errno;

	request(vcpu->vm->fd, ZA_WAKE, vcpu->address);
	errno = saved;
}

static int module_reset(struct backend_vcpu *vcpu, enum za_reset kind)
{
	return request(to_vcpu(vcpu)->fd, ZA_RESET, kind);
}

static int module_get_mp_state(struct backend_vcpu *vcpu)
{
	struct kvm_mp_state state = { 0 };
	int rc = request(to_vcpu(vcpu)->fd, KVM_GET_MP_STATE, (uintptr_t)&state);

	return rc ? rc : (int)state.mp_state;
}

static int module_set_mp_state(struct backend_vcpu *vcpu, u32 mp_state)
{
	struct kvm_mp_state state = { .mp_state = mp_state };

	return request(to_vcpu(vcpu)->fd, KVM_SET_MP_STATE, (uintptr_t)&state);
}

static int read_exactly(int fd, void *to, size_t len, size_t offset)
{
	ssize_t got = pread(fd, to, len, (off_t)offset);

	if (got < 0)
		return -errno;
	return (size_t)got == len ? 0 : -EPROTO;
}

/* KVM's binary statistics: a header, descriptors, and a doubleword for each of ours. */
static int read_stats(int fd, void (*each)(void *context, const char *name, u64 value),
		      void *context)
{
	struct kvm_stats_header header;
	size_t desc_size, size;
	int rc = read_exactly(fd, &header, sizeof(header), 0);
	u8 *file;

	if (rc)
		return rc;
	desc_size = sizeof(struct kvm_stats_desc) + header.name_size;
	size = header.data_offset + header.num_desc * sizeof(u64);
	file = malloc(size);
	if (!file)
		return -ENOMEM;
	rc = read_exactly(fd, file, size, 0);
	for (u32 i = 0; !rc && i < header.num_desc; i++) {
		const struct kvm_stats_desc *desc =
			(void *)(file + header.desc_offset + i * desc_size);

		each(context, desc->name, *(u64 *)(file + header.data_offset + desc->offset));
	}
	free(file);
	return rc;
}

static int module_stats(struct backend_vcpu *vcpu,
			void (*each)(void *context, const char *name, u64 value), void *context)
{
	int fd = request(to_vcpu(vcpu)->fd, KVM_GET_STATS_FD, 0);
	int rc;

	if (fd < 0)
		return fd;
	rc = read_stats(fd, each, context);
	close(fd);
	return rc;
}

const struct backend_ops module_backend = {
	.name = "kernel",
	.vm_create = module_vm_create,
	.vm_destroy = module_vm_destroy,
	.set_route = module_set_route,
	.interrupt = module_interrupt,
	.reset_floating = module_reset_floating,
	.vcpu_create = module_vcpu_create,
	.enter = module_enter,
	.wake = module_wake,
	.reset = module_reset,
	.get_mp_state = module_get_mp_state,
	.set_mp_state = module_set_mp_state,
	.stats = module_stats,
};
