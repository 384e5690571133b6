// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What each ioctl and mapping takes, and the errno with which it refuses the rest. */
#include <kselftest_harness.h>

#include "guest.h"

#define BAD_POINTER 8

/* The ABI is for ever. */
TEST(layout)
{
	EXPECT_EQ(632, sizeof(struct za_regs));
	EXPECT_EQ(64, offsetof(struct za_state, regs));
	EXPECT_EQ(712, offsetof(struct za_state, call));
	EXPECT_EQ(736, offsetof(struct za_state, notices));
	EXPECT_EQ(1120, offsetof(struct za_state, routes));
	EXPECT_EQ(1376, offsetof(struct za_state, miss));
	EXPECT_EQ(1400, offsetof(struct za_state, window_faults));
	EXPECT_EQ(0x4020aef0, ZA_INTERRUPT);
	EXPECT_EQ(0x4008aef1, ZA_SET_ROUTE);
	EXPECT_EQ(0xaef2, ZA_WAKE);
	EXPECT_EQ(0xaef3, ZA_RESET_FLOATING);
	EXPECT_EQ(0x4040aef4, ZA_BIND_WINDOW);
	EXPECT_EQ(0x4018aef5, ZA_INVALIDATE);
	EXPECT_EQ(0xaef6, ZA_SET_INVALIDATION);
	EXPECT_EQ(0xaef8, ZA_RESET);
	EXPECT_EQ(0xaef9, ZA_SET_LANDING);
	EXPECT_EQ(0x4020aefa, ZA_WITHDRAW);
	EXPECT_EQ(0xc008aefb, ZA_GET_OPERATING);
}

FIXTURE(bare)
{
	struct guest guest;
};

FIXTURE_SETUP(bare)
{
	open_guest(&self->guest, BACKING_MEMFD);
}

FIXTURE_TEARDOWN(bare)
{
	close_guest(&self->guest);
}

TEST_F(bare, system)
{
	int system = self->guest.system;

	EXPECT_EQ(KVM_API_VERSION, call(system, KVM_GET_API_VERSION, 0));
	EXPECT_EQ(-EINVAL, call(system, KVM_GET_API_VERSION, 1));
	EXPECT_EQ(8192, call(system, KVM_GET_VCPU_MMAP_SIZE, 0));
	EXPECT_EQ(-EINVAL, call(system, KVM_GET_VCPU_MMAP_SIZE, 1));
	EXPECT_EQ(-EINVAL, call(system, KVM_CREATE_VM, 99));
	EXPECT_EQ(-EINVAL, call(system, KVM_CREATE_VM, 1ULL << 32));
	EXPECT_EQ(-ENOTTY, call(system, KVM_RUN, 0));
	EXPECT_EQ(-ENODEV, try_mmap(system, PAGE, RW, MAP_SHARED, 0));
	EXPECT_EQ(FD_CLOEXEC, fcntl(self->guest.vm, F_GETFD));
}

TEST_F(bare, extensions)
{
	static const struct {
		u64 extension;
		int answer;
	} table[] = {
		{ KVM_CAP_USER_MEMORY, 1 },
		{ KVM_CAP_NR_MEMSLOTS, 1 },
		{ KVM_CAP_SYNC_MMU, 1 },
		{ KVM_CAP_MP_STATE, 1 },
		{ KVM_CAP_IMMEDIATE_EXIT, 1 },
		{ KVM_CAP_CHECK_EXTENSION_VM, 1 },
		{ KVM_CAP_BINARY_STATS_FD, 1 },
		{ KVM_CAP_MAX_VCPUS, ZA_MAX_CPUS },
		{ KVM_CAP_MAX_VCPU_ID, ZA_MAX_CPUS },
		{ ZA_CAP_WINDOWS, ZA_MAX_WINDOWS },
		{ ZA_CAP_RESIDENT, 1 },
		{ ZA_CAP_OWN_CHANNELS, 1 },
		{ KVM_CAP_IRQCHIP, 0 },
		{ 1ULL << 32 | KVM_CAP_USER_MEMORY, 0 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(table); i++) {
		u64 extension = table[i].extension;

		EXPECT_EQ(table[i].answer,
			  call(self->guest.system, KVM_CHECK_EXTENSION, extension));
		EXPECT_EQ(table[i].answer, call(self->guest.vm, KVM_CHECK_EXTENSION, extension));
	}
	EXPECT_EQ(sysconf(_SC_NPROCESSORS_ONLN),
		  call(self->guest.system, KVM_CHECK_EXTENSION, KVM_CAP_NR_VCPUS));
}

TEST_F(bare, storage_comes_first)
{
	struct za_binding binding = { 0 };
	struct za_notice notice = { 0 };
	struct kvm_dirty_log log = { 0 };
	int vm = self->guest.vm;

	EXPECT_EQ(-EINVAL, call(vm, KVM_CREATE_VCPU, 0));
	EXPECT_EQ(-EINVAL, call(vm, ZA_BIND_WINDOW, &binding));
	EXPECT_EQ(-EINVAL, call(vm, ZA_INVALIDATE, &notice));
	EXPECT_EQ(-EINVAL, call(vm, ZA_SET_INVALIDATION, 0));
	EXPECT_EQ(-ENOENT, call(vm, KVM_GET_DIRTY_LOG, &log));
	EXPECT_EQ(-EINVAL, try_mmap(vm, PAGE, RW, MAP_SHARED, 0));
	EXPECT_EQ(-EINVAL, try_mmap(vm, PAGE, RW, MAP_SHARED, ZA_WINDOW_OFFSET(0)));
	EXPECT_EQ(0, counter(vm, "window_fills"));
}

TEST_F(bare, memory_region)
{
	u64 base = (uintptr_t)self->guest.storage;
	const struct kvm_userspace_memory_region bad[] = {
		{ 1, 0, 0, STORAGE_SIZE, base },
		{ 0, KVM_MEM_READONLY, 0, STORAGE_SIZE, base },
		{ 0, 0, PAGE, STORAGE_SIZE, base },
		{ 0, 0, 0, 0, base },
		{ 0, 0, 0, PAGE, base },
		{ 0, ZA_MEM_RESIDENT, 0, PAGE, base },
		{ 0, 0, 0, STORAGE_SIZE + 1, base },
		{ 0, 0, 0, STORAGE_SIZE, base + 1 },
		{ 0, 0, 0, ZA_MAX_STORAGE + PAGE, PAGE },
		{ 0, 0, 0, STORAGE_SIZE, -PAGE },
		{ 0, 0, 0, STORAGE_SIZE, 0xffff888000000000 },
		{ 0, 0, 0, STORAGE_SIZE, (1ULL << 56) - PAGE },
	};
	const struct kvm_userspace_memory_region moved = { 0, 0, 0, MIB, base };
	int vm = self->guest.vm;

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		EXPECT_EQ(-EINVAL, call(vm, KVM_SET_USER_MEMORY_REGION, &bad[i]))
		{
			TH_LOG("region %zu", i);
		}
	}
	EXPECT_EQ(0, status_kib("VmLck:"));
	EXPECT_EQ(0, set_region(&self->guest, 0));
	EXPECT_EQ(0, set_region(&self->guest, KVM_MEM_LOG_DIRTY_PAGES));
	EXPECT_EQ(-EINVAL, call(vm, KVM_SET_USER_MEMORY_REGION, &moved));
}

TEST_F(bare, vms_of_one_process)
{
	struct guest other = self->guest;

	for (unsigned int i = 0; i < ZA_MAX_VMS; i++) {
		other.vm = call(other.system, KVM_CREATE_VM, ZA_ARCH_Z);
		ASSERT_EQ(0, set_region(&other, 0));
	}
	EXPECT_EQ(-ENOSPC, set_region(&self->guest, 0));
	close(other.vm);
	EXPECT_EQ(0, set_region(&self->guest, 0));
}

TEST_F(bare, vcpus)
{
	int vm = self->guest.vm;

	ASSERT_EQ(0, set_region(&self->guest, 0));
	EXPECT_EQ(-EINVAL, call(vm, KVM_CREATE_VCPU, ZA_MAX_CPUS));
	EXPECT_EQ(-EINVAL, call(vm, KVM_CREATE_VCPU, 1ULL << 32));
	for (unsigned int i = 0; i < ZA_MAX_CPUS; i++) {
		int fd = call(vm, KVM_CREATE_VCPU, i);
		struct za_state *state = mmap(NULL, PAGE, RW, MAP_SHARED, fd, PAGE);

		ASSERT_NE(MAP_FAILED, state);
		EXPECT_EQ(FD_CLOEXEC, fcntl(fd, F_GETFD));
		EXPECT_EQ(i, state->address);
		munmap(state, PAGE);
		close(fd);
		EXPECT_EQ(-EEXIST, call(vm, KVM_CREATE_VCPU, i));
	}
}

FIXTURE(started)
{
	struct guest guest;
	int vm, vcpu;
};

FIXTURE_SETUP(started)
{
	start_guest(&self->guest, BACKING_MEMFD, 0);
	self->vm = self->guest.vm;
	self->vcpu = self->guest.cpu.fd;
}

FIXTURE_TEARDOWN(started)
{
	close_guest(&self->guest);
}

TEST_F(started, bad_pointers)
{
	static const u32 of_vm[] = { KVM_SET_USER_MEMORY_REGION,
				     KVM_GET_DIRTY_LOG,
				     ZA_INTERRUPT,
				     ZA_SET_ROUTE,
				     ZA_BIND_WINDOW,
				     ZA_INVALIDATE };

	for (size_t i = 0; i < ARRAY_SIZE(of_vm); i++)
		EXPECT_EQ(-EFAULT, call(self->vm, of_vm[i], BAD_POINTER));
	EXPECT_EQ(-EFAULT, call(self->vcpu, KVM_GET_MP_STATE, BAD_POINTER));
	EXPECT_EQ(-EFAULT, call(self->vcpu, KVM_SET_MP_STATE, BAD_POINTER));
}

TEST_F(started, unknown_commands)
{
	struct kvm_regs regs;

	EXPECT_EQ(-ENOTTY, call(self->vm, KVM_RUN, 0));
	EXPECT_EQ(-ENOTTY, call(self->vm, KVM_SET_REGS, &regs));
	EXPECT_EQ(-ENOTTY, call(self->vm, TCGETS, &regs));
	EXPECT_EQ(-ENOTTY, call(self->vcpu, KVM_GET_REGS, &regs));
	EXPECT_EQ(-ENOTTY, call(self->vcpu, ZA_WAKE, 0));
}

TEST_F(started, bad_values)
{
	const struct za_irq irqs[] = {
		{ .type = 99 },
		{ .type = ZA_IRQ_RESTART, .cpu = 1 },
		{ .type = ZA_IRQ_RESTART, .cpu = ~0U },
		{ .type = ZA_IRQ_SERVICE, .reserved[2] = 1 },
	};
	const struct za_route_limit limits[] = { { 0xb221, ZA_NR_ROUTES }, { 0x1a00, 0 } };
	const struct za_binding bindings[] = {
		{ .window = ZA_MAX_WINDOWS },
		{ .cluster = 3 },
		{ .cluster = 2 * ZA_MAX_CLUSTER },
		{ .origin = 1 },
		{ .reserved[2] = 1 },
	};
	const struct za_notice notices[] = { { .kind = 99 }, { .flags = 2 } };
	struct kvm_mp_state halted = { KVM_MP_STATE_HALTED };
	struct kvm_dirty_log log = { .slot = 1 };

	for (size_t i = 0; i < ARRAY_SIZE(irqs); i++)
		EXPECT_EQ(-EINVAL, call(self->vm, ZA_INTERRUPT, &irqs[i]));
	for (size_t i = 0; i < ARRAY_SIZE(limits); i++)
		EXPECT_EQ(-EINVAL, call(self->vm, ZA_SET_ROUTE, &limits[i]));
	for (size_t i = 0; i < ARRAY_SIZE(bindings); i++)
		EXPECT_EQ(-EINVAL, call(self->vm, ZA_BIND_WINDOW, &bindings[i]));
	for (size_t i = 0; i < ARRAY_SIZE(notices); i++)
		EXPECT_EQ(-EINVAL, call(self->vm, ZA_INVALIDATE, &notices[i]));
	EXPECT_EQ(-EINVAL, call(self->vm, ZA_WAKE, 1));
	EXPECT_EQ(-EINVAL, call(self->vm, ZA_WAKE, 1ULL << 32));
	EXPECT_EQ(-EINVAL, call(self->vm, ZA_RESET_FLOATING, 1));
	EXPECT_EQ(-EINVAL, call(self->vm, ZA_SET_INVALIDATION, 2));
	EXPECT_EQ(-EINVAL, call(self->vm, KVM_GET_DIRTY_LOG, &log));
	EXPECT_EQ(-EINVAL, call(self->vcpu, KVM_RUN, 1));
	EXPECT_EQ(-EINVAL, call(self->vcpu, KVM_SET_MP_STATE, &halted));
	EXPECT_EQ(-EINVAL, call(self->vcpu, ZA_RESET, ZA_RESET_CLEAR + 1));
	EXPECT_EQ(-EINVAL, call(self->vcpu, ZA_SET_LANDING, 1ULL << 63));
}

TEST_F(started, mappings)
{
	u64 window = ZA_WINDOW_OFFSET(0);

	EXPECT_EQ(0, try_mmap(self->vcpu, PAGE, PROT_READ, MAP_SHARED, PAGE));
	EXPECT_EQ(-EINVAL, try_mmap(self->vcpu, 3 * PAGE, RW, MAP_SHARED, 0));
	EXPECT_EQ(-EINVAL, try_mmap(self->vcpu, PAGE, RW, MAP_SHARED, 2 * PAGE));
	EXPECT_EQ(-EINVAL, try_mmap(self->vcpu, PAGE, RW, MAP_PRIVATE, 0));
	EXPECT_EQ(MAP_FAILED, mremap(self->guest.cpu.run, 2 * PAGE, 3 * PAGE, MREMAP_MAYMOVE));
	/* The keys, and a page of restrictions. */
	EXPECT_EQ(0, try_mmap(self->vm, NR_FRAMES + PAGE, RW, MAP_SHARED, 0));
	EXPECT_EQ(-EINVAL, try_mmap(self->vm, NR_FRAMES + PAGE + 1, RW, MAP_SHARED, 0));
	EXPECT_EQ(-EINVAL, try_mmap(self->vm, PAGE, RW, MAP_SHARED, window - PAGE));

	EXPECT_EQ(0, try_mmap(self->vm, ZA_MAX_WINDOW_SIZE, RW, MAP_SHARED, window));
	EXPECT_EQ(0,
		  try_mmap(self->vm, PAGE, RW, MAP_SHARED, ZA_WINDOW_OFFSET(ZA_MAX_WINDOWS - 1)));
	EXPECT_EQ(-EINVAL,
		  try_mmap(self->vm, PAGE, RW, MAP_SHARED, ZA_WINDOW_OFFSET(ZA_MAX_WINDOWS)));
	EXPECT_EQ(-EINVAL, try_mmap(self->vm, ZA_MAX_WINDOW_SIZE + PAGE, RW, MAP_SHARED, window));
	EXPECT_EQ(-EINVAL, try_mmap(self->vm, PAGE, RW, MAP_SHARED, window + PAGE));
	EXPECT_EQ(-EINVAL, try_mmap(self->vm, PAGE, RW, MAP_PRIVATE, window));
	EXPECT_EQ(-EINVAL, try_mmap(self->vm, PAGE, PROT_READ, MAP_SHARED, window));
	EXPECT_EQ(-EACCES, try_mmap(self->vm, PAGE, RW | PROT_EXEC, MAP_SHARED, window));
}

TEST_F(started, mp_state_and_resets)
{
	struct za_regs *regs = &self->guest.cpu.state->regs;
	struct kvm_mp_state state = { 0 };

	EXPECT_EQ(0, call(self->vcpu, KVM_GET_MP_STATE, &state));
	EXPECT_EQ(KVM_MP_STATE_OPERATING, state.mp_state);
	regs->gprs[7] = 7;
	regs->crs[1] = 1;
	EXPECT_EQ(0, call(self->vcpu, ZA_RESET, ZA_RESET_NORMAL));
	EXPECT_EQ(0, call(self->vcpu, KVM_GET_MP_STATE, &state));
	EXPECT_EQ(KVM_MP_STATE_STOPPED, state.mp_state);
	EXPECT_EQ(1, regs->crs[1]);
	EXPECT_EQ(0, call(self->vcpu, ZA_RESET, ZA_RESET_INITIAL));
	EXPECT_EQ(0, regs->crs[1]);
	EXPECT_EQ(7, regs->gprs[7]);
	EXPECT_EQ(0, call(self->vcpu, ZA_RESET, ZA_RESET_CLEAR));
	EXPECT_EQ(0, regs->gprs[7]);
}

TEST_F(started, statistics)
{
	int stats = call(self->vcpu, KVM_GET_STATS_FD, 0);
	struct kvm_stats_header header;
	u64 before[1024], after[1024];
	char id[48], expected[48];
	ssize_t size;

	ASSERT_EQ(sizeof(header), (size_t)read(stats, &header, sizeof(header)));
	ASSERT_EQ(sizeof(id), header.name_size);
	ASSERT_EQ(sizeof(id), (size_t)pread(stats, id, sizeof(id), header.id_offset));
	snprintf(expected, sizeof(expected), "zassist-%d/vcpu-0", getpid());
	EXPECT_STREQ(expected, id);
	EXPECT_EQ(0, header.data_offset % 8);

	/* One descriptor shows the values as they change. */
	size = pread(stats, before, sizeof(before), header.data_offset);
	ASSERT_EQ(header.num_desc * 8, size);
	execute(&self->guest.cpu, PTLB, 0, 0, 0);
	ASSERT_EQ(size, pread(stats, after, sizeof(after), header.data_offset));
	EXPECT_NE(0, memcmp(before, after, size));
	EXPECT_EQ(1, counter(self->vcpu, "assist.ptlb"));

	EXPECT_EQ(0, pread(stats, after, 8, header.data_offset + size));
	EXPECT_EQ(-1, write(stats, after, 8));
	close(stats);
}

TEST_HARNESS_MAIN
