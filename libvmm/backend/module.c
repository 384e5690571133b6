// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The module backend: each operation is an ioctl of /dev/zassist. */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "backend.h"

/* Emptying a window costs a pass over its page tables, which only a new mapping frees. */
#define TABLES_WORTH_KEEPING 32

typedef void (*stat_fn)(void *context, const char *name, u64 value);

struct module_window {
	u8 *base;
	u64 size;
};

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
	struct kvm_userspace_memory_region region;
	struct module_vcpu *vcpus[ZA_MAX_CPUS];
	struct module_window windows[ZA_MAX_WINDOWS];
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
	for (unsigned int i = 0; i < ZA_MAX_WINDOWS; i++)
		if (vm->windows[i].base)
			munmap(vm->windows[i].base, vm->windows[i].size);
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

static int module_set_storage_flags(struct backend_vm *vm, u32 flags)
{
	struct kvm_userspace_memory_region region = to_vm(vm)->region;

	region.flags = flags;
	return request(to_vm(vm)->fd, KVM_SET_USER_MEMORY_REGION, (uintptr_t)&region);
}

static int attach_storage(struct module_vm *vm, enum za_arch arch, void *storage, u64 size)
{
	u64 restrictions;
	int rc;

	vm->region.memory_size = size;
	vm->region.userspace_addr = (uintptr_t)storage;
	rc = module_set_storage_flags(&vm->vm, 0);
	if (rc)
		return rc;
	vm->keys_size = size >> ZA_PAGE_SHIFT << (arch == ZA_ARCH_S370);
	restrictions = za_restrictions_offset(vm->keys_size);
	vm->vm.keys = map_shared(vm->fd, restrictions + za_restrictions_size(size));
	if (vm->vm.keys) {
		vm->keys_size = restrictions + za_restrictions_size(size);
		vm->vm.restrictions = vm->vm.keys + restrictions;
		return 0;
	}
	/* An older module has only the keys. */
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
		rc = attach_storage(vm, arch, storage, size);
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

static int module_restore(struct backend_vm *vm, const struct za_vm_state *state)
{
	return request(to_vm(vm)->fd, ZA_RESTORE, (uintptr_t)state);
}

static int module_interrupt(struct backend_vm *vm, const struct za_irq *irq)
{
	return request(to_vm(vm)->fd, ZA_INTERRUPT, (uintptr_t)irq);
}

static int module_withdraw(struct backend_vm *vm, const struct za_irq *irq)
{
	return request(to_vm(vm)->fd, ZA_WITHDRAW, (uintptr_t)irq);
}

static int module_operating(struct backend_vm *vm, u64 *cpus)
{
	return request(to_vm(vm)->fd, ZA_GET_OPERATING, (uintptr_t)cpus);
}

static int module_reset_floating(struct backend_vm *vm)
{
	return request(to_vm(vm)->fd, ZA_RESET_FLOATING, 0);
}

static int module_io(struct backend_vm *vm, unsigned int command, uintptr_t argument)
{
	return request(to_vm(vm)->fd, command, argument);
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
static int read_stats(int fd, bool as_zero, stat_fn each, void *context)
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
		const u64 *value = (void *)(file + header.data_offset + desc->offset);

		each(context, desc->name, as_zero ? 0 : *value);
	}
	free(file);
	return rc;
}

static int report_stats(int owner, bool as_zero, stat_fn each, void *context)
{
	int fd = request(owner, KVM_GET_STATS_FD, 0);
	int rc;

	if (fd < 0)
		return fd;
	rc = read_stats(fd, as_zero, each, context);
	close(fd);
	return rc;
}

/* The VM's own counters go with its first vCPU, so that a sum has them once. */
static int module_stats(struct backend_vcpu *base, stat_fn each, void *context)
{
	struct module_vcpu *vcpu = to_vcpu(base);
	int rc = report_stats(vcpu->fd, false, each, context);
	bool first = true;

	for (unsigned int i = 0; i < vcpu->address; i++)
		first = first && !vcpu->vm->vcpus[i];
	return rc ? rc : report_stats(vcpu->vm->fd, !first, each, context);
}

/* Maps a window at @base, in place of what is there, or anywhere if @base is NULL. */
static u8 *mmap_window(struct module_vm *vm, unsigned int window, u8 *base, u64 size)
{
	void *memory = mmap(base, size, PROT_READ | PROT_WRITE, MAP_SHARED | (base ? MAP_FIXED : 0),
			    vm->fd, (off_t)ZA_WINDOW_OFFSET(window));

	return memory == MAP_FAILED ? NULL : memory;
}

static int module_map_window(struct backend_vm *vm, unsigned int number, u64 size, u8 **base)
{
	struct module_window *window;

	if (number >= ZA_MAX_WINDOWS)
		return -EINVAL;
	window = &to_vm(vm)->windows[number];
	if (window->base)
		return -EEXIST;
	window->size = size;
	window->base = mmap_window(to_vm(vm), number, NULL, size);
	*base = window->base;
	return window->base ? 0 : -errno;
}

static int module_bind_window(struct backend_vm *vm, const struct za_binding *binding)
{
	int tables = request(to_vm(vm)->fd, ZA_BIND_WINDOW, (uintptr_t)binding);
	struct module_window *window;

	if (tables <= TABLES_WORTH_KEEPING)
		return min(tables, 0);
	window = &to_vm(vm)->windows[binding->window];
	return mmap_window(to_vm(vm), binding->window, window->base, window->size) ? 0 : -errno;
}

static int module_invalidate(struct backend_vm *vm, const struct za_notice *notice)
{
	return request(to_vm(vm)->fd, ZA_INVALIDATE, (uintptr_t)notice);
}

static int module_set_invalidation(struct backend_vm *vm, enum za_invalidation invalidation)
{
	return request(to_vm(vm)->fd, ZA_SET_INVALIDATION, invalidation);
}

static int module_set_landing(struct backend_vcpu *vcpu, const void *landing)
{
	return request(to_vcpu(vcpu)->fd, ZA_SET_LANDING, (uintptr_t)landing);
}

static int module_get_dirty_log(struct backend_vm *vm, u64 *bitmap)
{
	struct kvm_dirty_log log = { 0 };

	log.dirty_bitmap = bitmap;
	return request(to_vm(vm)->fd, KVM_GET_DIRTY_LOG, (uintptr_t)&log);
}

const struct backend_ops module_backend = {
	.name = "kernel",
	.vm_create = module_vm_create,
	.vm_destroy = module_vm_destroy,
	.set_route = module_set_route,
	.restore = module_restore,
	.interrupt = module_interrupt,
	.withdraw = module_withdraw,
	.operating = module_operating,
	.reset_floating = module_reset_floating,
	.io = module_io,
	.vcpu_create = module_vcpu_create,
	.enter = module_enter,
	.wake = module_wake,
	.reset = module_reset,
	.get_mp_state = module_get_mp_state,
	.set_mp_state = module_set_mp_state,
	.stats = module_stats,
	.map_window = module_map_window,
	.bind_window = module_bind_window,
	.invalidate = module_invalidate,
	.set_invalidation = module_set_invalidation,
	.set_landing = module_set_landing,
	.set_storage_flags = module_set_storage_flags,
	.get_dirty_log = module_get_dirty_log,
};
