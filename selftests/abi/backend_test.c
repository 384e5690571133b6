// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What libvmm's module backend does beyond passing a call on. */
#include <kselftest_harness.h>

#include "guest.h"
#undef ARRAY_SIZE
#include "backend.h"

static const struct backend_ops *const ops = &module_backend;

FIXTURE(backend)
{
	struct backend_vm *vm;
	struct backend_vcpu *vcpus[2];
	u8 *storage, *base;
};

FIXTURE_SETUP(backend)
{
	self->storage = mmap(NULL, STORAGE_SIZE, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	ASSERT_EQ(-EINVAL, ops->vm_create(ZA_ARCH_Z, self->storage, 100, &self->vm));
	ASSERT_EQ(0, ops->vm_create(ZA_ARCH_Z, self->storage, STORAGE_SIZE, &self->vm));
	ASSERT_EQ(0, ops->vcpu_create(self->vm, 2, &self->vcpus[0]));
	ASSERT_EQ(-EEXIST, ops->vcpu_create(self->vm, 2, &self->vcpus[1]));
	ASSERT_EQ(0, ops->vcpu_create(self->vm, 7, &self->vcpus[1]));
	ASSERT_EQ(0, ops->set_landing(self->vcpus[0], landing));
	ASSERT_EQ(0, ops->map_window(self->vm, 3, WINDOW_SIZE, &self->base));
	ASSERT_EQ(0, ops->bind_window(self->vm, &(struct za_binding){ .window = 3 }));
}

FIXTURE_TEARDOWN(backend)
{
	ops->vm_destroy(self->vm);
	EXPECT_EQ(-1, msync(self->base, PAGE, MS_ASYNC));
	EXPECT_EQ(0, status_kib("VmLck:"));
}

static void add_fills(void *sum, const char *name, u64 value)
{
	if (!strcmp(name, "window_fills"))
		*(u64 *)sum += value;
}

TEST_F(backend, counts_the_vm_once)
{
	u64 fills = 0;

	ASSERT_EQ(0, probe_store(self->base + FRAME(0), 1));
	for (int i = 0; i < 2; i++)
		ASSERT_EQ(0, ops->stats(self->vcpus[i], add_fills, &fills));
	EXPECT_EQ(1, fills);
}

TEST_F(backend, binding_frees_page_tables)
{
	long before = status_kib("VmPTE:");
	u8 *again;

	for (u64 i = 0; i < 100; i++)
		ASSERT_EQ(1, probe_store(self->base + STORAGE_SIZE + i * 2 * MIB, 1));
	EXPECT_LT(before + 256, status_kib("VmPTE:"));
	ASSERT_EQ(0, ops->bind_window(self->vm, &(struct za_binding){ .window = 3 }));
	EXPECT_GT(before + 64, status_kib("VmPTE:"));
	EXPECT_EQ(0, probe_store(self->base + FRAME(0), 1));
	EXPECT_EQ(-EEXIST, ops->map_window(self->vm, 3, PAGE, &again));
	EXPECT_EQ(-EINVAL, ops->map_window(self->vm, ZA_MAX_WINDOWS, PAGE, &again));
}

TEST_F(backend, storage_flags)
{
	u64 bitmap[NR_FRAMES / 64];

	ASSERT_EQ(0, ops->set_storage_flags(self->vm, ZA_MEM_RESIDENT | KVM_MEM_LOG_DIRTY_PAGES));
	EXPECT_EQ(STORAGE_SIZE, status_kib("VmLck:") * 1024ULL);
	ASSERT_EQ(0, probe_store(self->base + FRAME(1), 1));
	ASSERT_EQ(0, ops->get_dirty_log(self->vm, bitmap));
	EXPECT_EQ(2, bitmap[DATA / PAGE / 64]);
}

TEST_HARNESS_MAIN
