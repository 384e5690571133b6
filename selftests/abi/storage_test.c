// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Paged and resident storage under a window, and the dirty log. */
#include <kselftest_harness.h>
#include <linux/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "guest.h"

#define NR_PAGES 64
#define HOST MISSED(ZA_MISS_HOST)
#define NOBODY 65534
#define GROUP "/sys/fs/cgroup/zassist"

static u8 *real_window(struct guest *guest)
{
	bind_window(guest, (struct za_binding){ 0 });
	return map_window(guest, 0);
}

FIXTURE(paged)
{
	struct guest guest;
	struct cpu *cpu;
	u8 *base;
};

FIXTURE_VARIANT(paged)
{
	enum backing backing;
};

FIXTURE_VARIANT_ADD(paged, memfd){ BACKING_MEMFD };
FIXTURE_VARIANT_ADD(paged, private){ BACKING_PRIVATE };

FIXTURE_SETUP(paged)
{
	start_guest(&self->guest, variant->backing, 0);
	self->cpu = &self->guest.cpu;
	self->base = real_window(&self->guest);
}

FIXTURE_TEARDOWN(paged)
{
	close_guest(&self->guest);
}

/* The first call may leave a page in the swap cache, and another processor's page alone. */
static void page_out(struct guest *guest, u64 absolute, u64 len)
{
	for (int i = 0; i < 2; i++)
		MUST(!madvise(guest->storage + absolute, len, MADV_PAGEOUT));
}

TEST_F(paged, untouched_pages)
{
	EXPECT_EQ(0, peek(self->cpu, self->base + FRAME(0)));
	put64(&self->guest, FRAME(0), 5);
	EXPECT_EQ(5, peek(self->cpu, self->base + FRAME(0)));
	EXPECT_EQ(0, store(self->cpu, self->base + FRAME(1), 6));
	EXPECT_EQ(6, get64(&self->guest, FRAME(1)));
	EXPECT_EQ(2, counter(self->guest.vm, "window_page_ins"));
}

TEST_F(paged, hole_punched)
{
	for (u64 i = 0; i < 3; i++)
		ASSERT_EQ(0, store(self->cpu, self->base + FRAME(i), 7));
	ASSERT_EQ(0, madvise(self->guest.storage + FRAME(1), PAGE,
			     self->guest.file < 0 ? MADV_DONTNEED : MADV_REMOVE));
	EXPECT_EQ(1, counter(self->guest.vm, "window_host_drops"));
	EXPECT_EQ(0, peek(self->cpu, self->base + FRAME(1)));
	EXPECT_EQ(7, peek(self->cpu, self->base + FRAME(2)));
}

/* The second round stores to pages that came back clean, which the host could drop unwritten. */
TEST_F(paged, swapped_out)
{
	u64 asce = new_space(&self->guest);
	u8 *base = open_window(&self->guest, 1, asce);

	for (u64 i = 0; i < NR_PAGES; i++)
		map_page(&self->guest, asce, i * PAGE, FRAME(i));
	for (u64 round = 1; round <= 2; round++) {
		u64 drops = counter(self->guest.vm, "window_host_drops");

		for (u64 i = 0; i < NR_PAGES; i++)
			ASSERT_EQ(0, store(self->cpu, base + i * PAGE, round << 32 | i));
		page_out(&self->guest, 0, STORAGE_SIZE);
		EXPECT_LT(drops, counter(self->guest.vm, "window_host_drops"));
		for (u64 i = 0; i < NR_PAGES; i++)
			ASSERT_EQ(round << 32 | i, peek(self->cpu, base + i * PAGE));
	}
}

/* Collapsing copies the pages into a huge one, and frees those that the window showed. */
TEST(migrated)
{
	struct guest guest;
	u8 *base, *huge;
	u64 absolute;

	start_guest(&guest, BACKING_PRIVATE, 0);
	base = real_window(&guest);
	absolute = DATA + (-(uintptr_t)guest.storage & (2 * MIB - 1));
	huge = guest.storage + absolute;
	ASSERT_EQ(0, store(&guest.cpu, base + absolute, 1));
	if (madvise(huge, 2 * MIB, MADV_HUGEPAGE))
		SKIP(return, "the kernel has no huge pages");
	/* It gives up if anything else has hold of a page just then. */
	while (madvise(huge, 2 * MIB, MADV_COLLAPSE))
		ASSERT_EQ(EAGAIN, errno);
	EXPECT_EQ(1, counter(guest.vm, "window_host_drops"));
	EXPECT_EQ(1, peek(&guest.cpu, base + absolute));
	EXPECT_EQ(0, store(&guest.cpu, base + absolute + PAGE, 2));
	EXPECT_EQ(2, get64(&guest, absolute + PAGE));
}

struct pager {
	struct guest *guest;
	volatile bool stop;
};

static void *keep_paging(void *context)
{
	struct pager *pager = context;

	while (!pager->stop)
		page_out(pager->guest, FRAME(0), NR_PAGES * PAGE);
	return NULL;
}

/* A miss is done through the storage's own mapping, as a caller would. */
TEST_F_TIMEOUT(paged, no_store_is_lost_to_paging, 300)
{
	struct pager pager = { .guest = &self->guest };
	pthread_t thread;
	u64 rounds;

	ASSERT_EQ(0, pthread_create(&thread, NULL, keep_paging, &pager));
	for (rounds = 0; counter(self->guest.vm, "window_host_drops") < 1000; rounds++)
		for (u64 at = FRAME(0); at < FRAME(NR_PAGES); at += PAGE) {
			u64 value = peek(self->cpu, self->base + at);

			ASSERT_EQ(rounds, value == HOST ? get64(&self->guest, at) : value);
			if (store(self->cpu, self->base + at, rounds + 1))
				put64(&self->guest, at, rounds + 1);
		}
	pager.stop = true;
	pthread_join(thread, NULL);
	for (u64 i = 0; i < NR_PAGES; i++)
		EXPECT_EQ(rounds, get64(&self->guest, FRAME(i)));
}

TEST_F(paged, follows_its_mapping)
{
	u8 *frame = self->guest.storage + FRAME(0), *at = self->base + FRAME(0);

	ASSERT_EQ(0, store(self->cpu, at, 1));
	ASSERT_EQ(0, mprotect(frame, PAGE, PROT_READ));
	EXPECT_EQ(1, peek(self->cpu, at));
	EXPECT_EQ(ZA_MISS_HOST, store(self->cpu, at, 2));
	ASSERT_EQ(frame, mmap(frame, PAGE, RW, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0));
	EXPECT_EQ(0, peek(self->cpu, at));
	ASSERT_EQ(0, munmap(frame, PAGE));
	EXPECT_EQ(HOST, peek(self->cpu, at));
}

TEST_F(paged, fork_keeps_its_meaning)
{
	bool shared = self->guest.file >= 0;
	int stored[2];
	pid_t child;
	char byte;

	ASSERT_EQ(0, pipe(stored));
	ASSERT_EQ(0, store(self->cpu, self->base + FRAME(0), 1));
	child = fork();
	if (!child)
		_exit(read(stored[0], &byte, 1) == 1 ? (int)get64(&self->guest, FRAME(0)) : 0);
	EXPECT_EQ(0, store(self->cpu, self->base + FRAME(0), 2));
	ASSERT_EQ(1, write(stored[1], "", 1));
	EXPECT_EQ(shared ? 2 : 1, reap(child));
	EXPECT_EQ(2, get64(&self->guest, FRAME(0)));
}

TEST_F(paged, window_inside_its_own_storage)
{
	u8 *inner = self->guest.storage + FRAME(8);

	bind_window(&self->guest, (struct za_binding){ .window = 1, .origin = FRAME(7) });
	ASSERT_EQ(inner, mmap(inner, 2 * PAGE, RW, MAP_SHARED | MAP_FIXED, self->guest.vm,
			      ZA_WINDOW_OFFSET(1)));
	EXPECT_EQ(0, store(self->cpu, inner, 3));
	EXPECT_EQ(3, get64(&self->guest, FRAME(7)));
	EXPECT_EQ(HOST, peek(self->cpu, inner + PAGE));
	EXPECT_EQ(HOST, peek(self->cpu, self->base + FRAME(8)));
	execute(self->cpu, PTLB, 0, 0, 0);
	EXPECT_EQ(-EFAULT, set_region(&self->guest, ZA_MEM_RESIDENT));
	EXPECT_EQ(0, status_kib("VmLck:"));
}

static int get_log(struct guest *guest, void *bitmap)
{
	struct kvm_dirty_log log = { 0 };

	log.dirty_bitmap = bitmap;
	return call(guest->vm, KVM_GET_DIRTY_LOG, &log);
}

/* The log of the 64 frames from FRAME(0) on. It must have no other. */
static u64 take_log(struct guest *guest)
{
	u64 bitmap[NR_FRAMES / 64];

	MUST(!get_log(guest, bitmap));
	for (u64 i = 0; i < ARRAY_SIZE(bitmap); i++)
		MUST(!bitmap[i] || i == FRAME(0) / PAGE / 64);
	return bitmap[FRAME(0) / PAGE / 64];
}

TEST_F(paged, dirty_log)
{
	struct guest *guest = &self->guest;
	u64 bitmap[NR_FRAMES / 64];

	EXPECT_EQ(-ENOENT, get_log(guest, bitmap));
	ASSERT_EQ(0, store(self->cpu, self->base + FRAME(0), 1));
	ASSERT_EQ(0, store(self->cpu, self->base + FRAME(1), 1));
	ASSERT_EQ(0, set_region(guest, KVM_MEM_LOG_DIRTY_PAGES));
	EXPECT_EQ(0, take_log(guest));

	ASSERT_EQ(0, store(self->cpu, self->base + FRAME(0), 2));
	EXPECT_EQ(1, peek(self->cpu, self->base + FRAME(1)));
	execute(self->cpu, STURG, 1, FRAME(63), 0);
	EXPECT_EQ(-EFAULT, get_log(guest, NULL));
	EXPECT_EQ(1ULL << 63 | 1, take_log(guest));
	EXPECT_EQ(0, take_log(guest));

	ASSERT_EQ(0, store(self->cpu, self->base + FRAME(0), 3));
	ASSERT_EQ(0, store(self->cpu, self->base + FRAME(1), 3));
	EXPECT_EQ(3, take_log(guest));
	ASSERT_EQ(0, set_region(guest, 0));
	EXPECT_EQ(-ENOENT, get_log(guest, bitmap));
}

FIXTURE(resident)
{
	struct guest guest;
};

FIXTURE_VARIANT(resident)
{
	enum backing backing;
};

FIXTURE_VARIANT_ADD(resident, v_equals_r){ BACKING_MEMFD };
FIXTURE_VARIANT_ADD(resident, v_equals_resi){ BACKING_OFFSET };

FIXTURE_SETUP(resident)
{
	start_guest(&self->guest, variant->backing, ZA_MEM_RESIDENT);
}

FIXTURE_TEARDOWN(resident)
{
	close_guest(&self->guest);
}

TEST_F(resident, stays_until_it_is_made_pageable)
{
	struct guest *guest = &self->guest;
	u8 *at = real_window(guest) + FRAME(0);
	struct stat file;
	u64 raw = 0;

	ASSERT_EQ(0, fstat(guest->file, &file));
	EXPECT_EQ(STORAGE_SIZE, file.st_blocks * 512ULL);
	EXPECT_EQ(STORAGE_SIZE, status_kib("VmLck:") * 1024ULL);
	ASSERT_EQ(0, store(&guest->cpu, at, 9));
	page_out(guest, FRAME(0), NR_PAGES * PAGE);
	ASSERT_EQ(0, store(&guest->cpu, at, 10));
	EXPECT_EQ(1, counter(guest->vm, "window_faults"));
	EXPECT_EQ(8, pread(guest->file, &raw, 8, file.st_size - STORAGE_SIZE + FRAME(0)));
	EXPECT_EQ(10, be64toh(raw));

	ASSERT_EQ(0, set_region(guest, 0));
	EXPECT_EQ(0, status_kib("VmLck:"));
	EXPECT_EQ(10, peek(&guest->cpu, at));
	ASSERT_EQ(0, madvise(guest->storage + FRAME(0), PAGE, MADV_REMOVE));
	EXPECT_EQ(0, peek(&guest->cpu, at));
}

TEST_F(resident, outlasts_its_mapping)
{
	struct guest *guest = &self->guest;
	u8 *base = real_window(guest);

	put64(guest, FRAME(0), 11);
	ASSERT_EQ(0, munmap(guest->storage, STORAGE_SIZE));
	ASSERT_EQ(0, ftruncate(guest->file, 0));
	EXPECT_EQ(11, peek(&guest->cpu, base + FRAME(0)));
	ASSERT_EQ(0, set_region(guest, 0));
	EXPECT_EQ(HOST, peek(&guest->cpu, base + FRAME(0)));
}

TEST(lock_limit)
{
	struct rlimit low = { STORAGE_SIZE - PAGE, STORAGE_SIZE };
	struct rlimit enough = { STORAGE_SIZE, STORAGE_SIZE };
	struct guest guest, second;

	open_guest(&guest, BACKING_MEMFD);
	open_guest(&second, BACKING_MEMFD);
	ASSERT_EQ(0, setrlimit(RLIMIT_MEMLOCK, &low));
	ASSERT_EQ(0, seteuid(NOBODY));
	EXPECT_EQ(-ENOMEM, set_region(&guest, ZA_MEM_RESIDENT));
	EXPECT_EQ(0, set_region(&guest, 0));
	EXPECT_EQ(-ENOMEM, set_region(&guest, ZA_MEM_RESIDENT));
	EXPECT_EQ(0, status_kib("VmLck:"));

	ASSERT_EQ(0, setrlimit(RLIMIT_MEMLOCK, &enough));
	EXPECT_EQ(0, set_region(&guest, ZA_MEM_RESIDENT));
	EXPECT_EQ(0, set_region(&guest, ZA_MEM_RESIDENT));
	EXPECT_EQ(-ENOMEM, set_region(&second, ZA_MEM_RESIDENT));
	close_guest(&guest);
	EXPECT_EQ(0, set_region(&second, ZA_MEM_RESIDENT));
}

/* 4 GiB of storage has 1 MiB of keys and 12 MiB of hash tables. */
TEST(memory_is_charged_to_the_caller)
{
	struct kvm_userspace_memory_region region = { .memory_size = 4096 * MIB,
						      .userspace_addr = MIB };
	struct guest guest;
	u64 before;

	if (!write_file("/sys/fs/cgroup/cgroup.subtree_control", "+memory"))
		SKIP(return, "the kernel has no memory control groups");
	mkdir(GROUP, 0755);
	ASSERT_TRUE(write_file(GROUP "/cgroup.procs", "0"));
	open_guest(&guest, BACKING_PRIVATE);
	before = number_in(GROUP "/memory.current", "");
	ASSERT_EQ(0, call(guest.vm, KVM_SET_USER_MEMORY_REGION, &region));
	EXPECT_LT(before + 12 * MIB + MIB / 2, (u64)number_in(GROUP "/memory.current", ""));
}

TEST_HARNESS_MAIN
