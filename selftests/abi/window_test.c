// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Windows: what they show, what they miss, what drops an entry, and what the host does to them. */
#include <kselftest_harness.h>

#include "guest.h"

/* NR_PAGES pages from ADDRESS on are mapped to the frames from FRAME(0) on, which hold MARK(). */
#define ADDRESS 0x3ff80100000ULL
#define NR_PAGES 64
#define MARK(n) (0x1000ULL + (n))
#define EXCEPTION MISSED(ZA_MISS_EXCEPTION)
#define PARTIAL MISSED(ZA_MISS_PARTIAL)
#define WITH_KEY(key) (PSW_DAT | (u64)(key) << PSW_KEY_SHIFT)

FIXTURE(window)
{
	struct guest guest;
	struct cpu *cpu;
	u64 asce;
	u8 *base, *page;
	u8 *keys; /* of FRAME(0) */
};

FIXTURE_SETUP(window)
{
	struct guest *guest = &self->guest;

	start_guest(guest, BACKING_MEMFD, 0);
	self->cpu = &guest->cpu;
	self->asce = new_space(guest);
	for (u64 i = 0; i < NR_PAGES; i++) {
		map_page(guest, self->asce, ADDRESS + i * PAGE, FRAME(i));
		put64(guest, FRAME(i), MARK(i));
	}
	self->base = open_window(guest, 0, self->asce);
	self->page = self->base + ADDRESS;
	self->keys = guest->keys + FRAME(0) / PAGE;
}

FIXTURE_TEARDOWN(window)
{
	close_guest(&self->guest);
}

/* Reads every page, and returns how many of them faulted. */
static u64 sweep(struct cpu *cpu, const u8 *page)
{
	u64 before = cpu->state->window_faults;

	for (u64 i = 0; i < NR_PAGES; i++)
		peek(cpu, page + i * PAGE);
	return cpu->state->window_faults - before;
}

TEST_F(window, loads_and_stores)
{
	EXPECT_EQ(MARK(0), peek(self->cpu, self->page));
	EXPECT_EQ(ZA_KEY_REFERENCE, self->keys[0]);
	EXPECT_EQ(0, store(self->cpu, self->page + 8, 99));
	EXPECT_EQ(99, get64(&self->guest, FRAME(0) + 8));
	EXPECT_EQ(ZA_KEY_REFERENCE | ZA_KEY_CHANGE, self->keys[0]);
	EXPECT_EQ(1, counter(self->guest.vm, "window_fills"));
	EXPECT_EQ(1, counter(self->guest.vm, "window_upgrades"));

	/* A frame that is known to be changed takes one fault for both. */
	self->keys[1] = ZA_KEY_CHANGE;
	EXPECT_EQ(MARK(1), peek(self->cpu, self->page + PAGE));
	EXPECT_EQ(0, store(self->cpu, self->page + PAGE, 1));
	EXPECT_EQ(3, self->cpu->state->window_faults);
}

TEST_F(window, a_miss_is_precise)
{
	const struct za_miss *miss = &self->cpu->state->miss;
	u8 *edge = self->page + NR_PAGES * PAGE - 4;

	EXPECT_EQ(EXCEPTION, peek(self->cpu, self->base + 0x12345));
	EXPECT_EQ((uintptr_t)probe_load, miss->ip);
	EXPECT_EQ(0x12000, miss->address);
	EXPECT_EQ(0, miss->store);

	EXPECT_EQ(ZA_MISS_EXCEPTION, store(self->cpu, edge, ~0ULL));
	EXPECT_EQ((uintptr_t)probe_store, miss->ip);
	EXPECT_EQ(ADDRESS + NR_PAGES * PAGE, miss->address);
	EXPECT_EQ(1, miss->store);
	EXPECT_EQ(0, get64(&self->guest, FRAME(NR_PAGES) - 8));
	EXPECT_EQ(2, counter(self->guest.vm, "window_misses_exception"));
	EXPECT_EQ(MISSED(ZA_MISS_UNBOUND), peek(self->cpu, map_window(&self->guest, 1)));
}

TEST_F_SIGNAL(window, no_landing, SIGBUS)
{
	ASSERT_EQ(0, call(self->cpu->fd, ZA_SET_LANDING, 0));
	EXPECT_EQ(MARK(0), peek(self->cpu, self->page));
	peek(self->cpu, self->base);
}

TEST_F(window, a_thread_has_one_vcpu)
{
	struct cpu other;

	start_cpu(&self->guest, &other, 5);
	ASSERT_EQ(0, call(other.fd, ZA_SET_LANDING, landing));
	EXPECT_EQ(EXCEPTION, peek(&other, self->base));
	EXPECT_EQ(0, self->cpu->state->miss.reason);
}

TEST_F(window, protection)
{
	struct guest *guest = &self->guest;

	map_page(guest, self->asce, ADDRESS, FRAME(0) | ENTRY_PROTECTED);
	self->keys[0] = ZA_KEY_CHANGE;
	EXPECT_EQ(MARK(0), peek(self->cpu, self->page));
	EXPECT_EQ(ZA_MISS_EXCEPTION, store(self->cpu, self->page, 1));

	bind_window(guest, (struct za_binding){ .psw_mask = WITH_KEY(3), .asce = self->asce });
	execute(self->cpu, SSKE, 0x38, FRAME(1), 0);
	EXPECT_EQ(0, store(self->cpu, self->page + PAGE + 8, 1));
	execute(self->cpu, SSKE, 0x46, FRAME(1), 0);
	EXPECT_EQ(ZA_MISS_EXCEPTION, store(self->cpu, self->page + PAGE + 8, 2));
	EXPECT_EQ(MARK(1), peek(self->cpu, self->page + PAGE));
	execute(self->cpu, SSKE, 0x4e, FRAME(1), 0);
	EXPECT_EQ(EXCEPTION, peek(self->cpu, self->page + PAGE));
}

TEST_F(window, pages_protected_in_part)
{
	struct za_binding binding = { .psw_mask = PSW_DAT, .asce = self->asce };

	map_page(&self->guest, self->asce, 0, FRAME(0));
	self->keys[0] = 0x48 | ZA_KEY_CHANGE;
	binding.cr0 = CR0_LOW_ADDRESS_PROTECTION;
	bind_window(&self->guest, binding);
	EXPECT_EQ(MARK(0), peek(self->cpu, self->base));
	EXPECT_EQ(ZA_MISS_EXCEPTION, store(self->cpu, self->base, 1));
	EXPECT_EQ(ZA_MISS_PARTIAL, store(self->cpu, self->base + 512, 1));

	binding.psw_mask = WITH_KEY(3);
	binding.cr0 = CR0_FETCH_OVERRIDE;
	bind_window(&self->guest, binding);
	EXPECT_EQ(PARTIAL, peek(self->cpu, self->base));
	EXPECT_EQ(EXCEPTION, peek(self->cpu, self->base + 2048));
}

TEST_F(window, no_prefix_area_is_shown)
{
	struct cpu other;

	start_cpu(&self->guest, &other, 1);
	bind_window(&self->guest, (struct za_binding){ 0 });
	EXPECT_EQ(PARTIAL, peek(self->cpu, self->base + PAGE));
	EXPECT_EQ(MARK(3), peek(self->cpu, self->base + FRAME(3)));
	other.state->regs.prefix = FRAME(2);
	ASSERT_EQ(0, call(other.fd, KVM_RUN, 0));
	EXPECT_EQ(MARK(1), peek(self->cpu, self->base + FRAME(1)));
	EXPECT_EQ(PARTIAL, peek(self->cpu, self->base + FRAME(2)));
	EXPECT_EQ(PARTIAL, peek(self->cpu, self->base + FRAME(3)));
	EXPECT_EQ(MARK(4), peek(self->cpu, self->base + FRAME(4)));
}

TEST_F(window, watched_frames)
{
	EXPECT_EQ(0, store(self->cpu, self->page + 8, 1));
	self->keys[0] |= ZA_KEY_WATCHED;
	notify(&self->guest, ZA_NOTICE_STORE, FRAME(0) + 100, 2);
	EXPECT_EQ(MARK(0), peek(self->cpu, self->page));
	EXPECT_EQ(ZA_MISS_WATCHED, store(self->cpu, self->page + 8, 2));
	self->keys[0] &= ~ZA_KEY_WATCHED;
	EXPECT_EQ(0, store(self->cpu, self->page + 8, 3));
}

TEST_F(window, origin)
{
	struct za_binding binding = { .origin = -MIB, .psw_mask = PSW_DAT, .asce = self->asce };

	bind_window(&self->guest, binding);
	EXPECT_EQ(MARK(0), peek(self->cpu, self->page + MIB));
	EXPECT_EQ(EXCEPTION, peek(self->cpu, self->base));
	EXPECT_EQ(-MIB, self->cpu->state->miss.address);
}

TEST_F(window, invalidation_is_selective)
{
	struct guest *guest = &self->guest;
	u64 sharer = new_space(guest);
	u8 *alias = open_window(guest, 1, sharer);

	/* The other space has the same page table at another address. */
	put64(guest, segment_entry(guest, sharer, 0),
	      get64(guest, segment_entry(guest, self->asce, ADDRESS)));
	EXPECT_EQ(NR_PAGES, sweep(self->cpu, self->page));
	EXPECT_EQ(NR_PAGES, sweep(self->cpu, alias));

	invalidate_page(guest, self->asce, ADDRESS + 5 * PAGE);
	EXPECT_EQ(2, counter(guest->vm, "window_drops"));
	EXPECT_EQ(EXCEPTION, peek(self->cpu, alias + 5 * PAGE));
	map_page(guest, self->asce, ADDRESS + 5 * PAGE, FRAME(6));
	EXPECT_EQ(1, sweep(self->cpu, self->page));
	EXPECT_EQ(1, sweep(self->cpu, alias));
	EXPECT_EQ(MARK(6), peek(self->cpu, self->page + 5 * PAGE));

	execute(self->cpu, RRBE, 0, FRAME(6), 0);
	EXPECT_EQ(2, sweep(self->cpu, self->page));
	EXPECT_EQ(2, sweep(self->cpu, alias));
	execute(self->cpu, IDTE, 0, IDTE_BY_ASCE, sharer);
	EXPECT_EQ(0, sweep(self->cpu, self->page));
	EXPECT_EQ(NR_PAGES, sweep(self->cpu, alias));
	execute(self->cpu, PTLB, 0, 0, 0);
	EXPECT_EQ(NR_PAGES, sweep(self->cpu, self->page));
}

/* A guest that steals and brings back one page after another, while it uses them all. */
static u64 refills_of_paging(struct guest *guest, u64 asce, const u8 *page, u32 invalidation)
{
	u64 before;

	MUST(!call(guest->vm, ZA_SET_INVALIDATION, invalidation));
	sweep(&guest->cpu, page);
	before = counter(guest->vm, "window_refills");
	for (u64 i = 0; i < 10; i++) {
		invalidate_page(guest, asce, ADDRESS + i * PAGE);
		map_page(guest, asce, ADDRESS + i * PAGE, FRAME(i));
		sweep(&guest->cpu, page);
	}
	return counter(guest->vm, "window_refills") - before;
}

TEST_F(window, purging_for_comparison)
{
	struct guest *guest = &self->guest;

	EXPECT_EQ(10, refills_of_paging(guest, self->asce, self->page, ZA_INVALIDATE_SELECTIVE));
	EXPECT_EQ(10 * NR_PAGES,
		  refills_of_paging(guest, self->asce, self->page, ZA_INVALIDATE_PURGE));
}

TEST_F(window, notices_of_any_size)
{
	sweep(self->cpu, self->page);
	notify(&self->guest, ZA_NOTICE_KEYS, ~0ULL, ~0ULL);
	notify(&self->guest, ZA_NOTICE_KEYS, FRAME(0) + 1, 0);
	notify(&self->guest, ZA_NOTICE_PTE, ~0ULL, 100);
	EXPECT_EQ(0, sweep(self->cpu, self->page));
	notify(&self->guest, ZA_NOTICE_KEYS, FRAME(1) - 1, 2);
	EXPECT_EQ(2, sweep(self->cpu, self->page));
	notify(&self->guest, ZA_NOTICE_KEYS, FRAME(1), ~0ULL);
	EXPECT_EQ(NR_PAGES - 1, sweep(self->cpu, self->page));
	notify(&self->guest, ZA_NOTICE_PTE, 0, ~0ULL);
	EXPECT_EQ(NR_PAGES, sweep(self->cpu, self->page));
}

TEST_F(window, clusters_take_only_referenced_frames)
{
	struct za_binding binding = { .cluster = 16, .psw_mask = PSW_DAT, .asce = self->asce };

	bind_window(&self->guest, binding);
	EXPECT_EQ(MARK(3), peek(self->cpu, self->page + 3 * PAGE));
	EXPECT_EQ(0, self->keys[2] | self->keys[4]);
	EXPECT_EQ(NR_PAGES - 1, sweep(self->cpu, self->page));
	bind_window(&self->guest, binding);
	EXPECT_EQ(MARK(7), peek(self->cpu, self->page + 7 * PAGE));
	EXPECT_EQ(NR_PAGES / 16 - 1, sweep(self->cpu, self->page));
	for (u64 i = 0; i < NR_PAGES; i++)
		EXPECT_EQ(MARK(i), peek(self->cpu, self->page + i * PAGE));
}

TEST_F(window, starts_with_a_host_page_table)
{
	if (access("/sys/kernel/mm/transparent_hugepage", F_OK))
		SKIP(return, "the kernel has no huge pages");
	for (u64 i = 1; i <= 3; i++) {
		u8 *base = mmap(NULL, 4 * MIB + i * PAGE, RW, MAP_SHARED, self->guest.vm,
				ZA_WINDOW_OFFSET(i));

		EXPECT_EQ(0, (uintptr_t)base & (2 * MIB - 1));
	}
}

/* Mappings that end inside a cluster, and whose clusters straddle the host's page tables. */
TEST_F(window, clusters_stay_inside_the_mapping)
{
	struct za_binding binding = { .window = 1, .cluster = ZA_MAX_CLUSTER, .origin = FRAME(0) };
	u8 *room = mmap(NULL, 8 * MIB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	u8 *base = room + (-(uintptr_t)room & (2 * MIB - 1)) + 2 * MIB - 3 * PAGE;

	memset(self->keys, ZA_KEY_REFERENCE, NR_PAGES);
	bind_window(&self->guest, binding);
	ASSERT_EQ(base, mmap(base, 7 * PAGE, RW, MAP_SHARED | MAP_FIXED, self->guest.vm,
			     ZA_WINDOW_OFFSET(1)));
	for (u64 i = 0; i < 7; i++)
		EXPECT_EQ(MARK(i), peek(self->cpu, base + i * PAGE));
	EXPECT_EQ(2, counter(self->guest.vm, "window_faults"));
	EXPECT_EQ(7, counter(self->guest.vm, "window_fills"));
}

TEST_F(window, tables_that_loop_or_leave_storage)
{
	struct guest *guest = &self->guest;
	u64 top = self->asce & -PAGE;

	map_page(guest, self->asce, ADDRESS, STORAGE_SIZE);
	map_page(guest, self->asce, ADDRESS + PAGE, -PAGE);
	put64(guest, segment_entry(guest, self->asce, ADDRESS + MIB), STORAGE_SIZE);
	put64(guest, top, self->asce);
	put64(guest, top + 8, -PAGE | (self->asce & 0xf));
	EXPECT_EQ(EXCEPTION, peek(self->cpu, self->page));
	EXPECT_EQ(EXCEPTION, peek(self->cpu, self->page + PAGE));
	EXPECT_EQ(EXCEPTION, peek(self->cpu, self->page + MIB));
	EXPECT_EQ(EXCEPTION, peek(self->cpu, self->base));
	EXPECT_EQ(EXCEPTION, peek(self->cpu, self->base + (1ULL << 31)));
	bind_window(guest, (struct za_binding){ 0 });
	EXPECT_EQ(0, peek(self->cpu, self->base + STORAGE_SIZE - 8));
	EXPECT_EQ(EXCEPTION, peek(self->cpu, self->base + STORAGE_SIZE));
}

/* Makes every segment of the first 4 GiB use the page table of ADDRESS. */
static void alias_everywhere(struct guest *guest, u64 asce)
{
	u64 entry = get64(guest, segment_entry(guest, asce, ADDRESS));

	for (u64 address = 0; address < 4096 * MIB; address += MIB)
		put64(guest, segment_entry(guest, asce, address), entry);
}

TEST_F_TIMEOUT(window, host_page_tables_are_limited, 300)
{
	struct za_binding binding = { .psw_mask = PSW_DAT, .asce = self->asce };
	long before = status_kib("VmPTE:");
	u64 tables = 0;

	alias_everywhere(&self->guest, self->asce);
	while (peek(self->cpu, self->base + tables * 2 * MIB) == MARK(0))
		tables++;
	EXPECT_EQ(ZA_MISS_FULL, self->cpu->state->miss.reason);
	EXPECT_EQ(1024 + STORAGE_SIZE / MIB, tables);
	EXPECT_EQ((int)tables, call(self->guest.vm, ZA_BIND_WINDOW, &binding));

	ASSERT_EQ(self->base, mmap(self->base, WINDOW_SIZE, RW, MAP_SHARED | MAP_FIXED,
				   self->guest.vm, ZA_WINDOW_OFFSET(0)));
	EXPECT_GT(before + 64, status_kib("VmPTE:"));
	EXPECT_EQ(MARK(0), peek(self->cpu, self->base + tables * 2 * MIB));
}

TEST_F_TIMEOUT(window, entries_are_limited, 300)
{
	struct za_binding binding = { .cluster = 32, .psw_mask = PSW_DAT, .asce = self->asce };
	u64 limit = 16384 + 2 * NR_FRAMES + 64;
	int vm = self->guest.vm;

	alias_everywhere(&self->guest, self->asce);
	sweep(self->cpu, self->page);
	bind_window(&self->guest, binding);
	for (u64 i = 0; i < limit / 32 + 40; i++) {
		u64 page = i % 2 * 32 + i % 31;

		ASSERT_EQ(MARK(page), peek(self->cpu, self->base + i / 2 * MIB + page * PAGE));
	}
	EXPECT_EQ(1, counter(vm, "window_evictions"));
	EXPECT_GT(limit, counter(vm, "window_fills") - counter(vm, "window_drops"));
}

TEST_F(window, cannot_be_cut_grown_or_reprotected)
{
	EXPECT_EQ(MARK(0), peek(self->cpu, self->page));
	EXPECT_EQ(-1, munmap(self->page, PAGE));
	EXPECT_EQ(-1, munmap(self->base, PAGE));
	EXPECT_EQ(MAP_FAILED,
		  mmap(self->page, PAGE, RW, MAP_SHARED | MAP_ANONYMOUS | MAP_FIXED, -1, 0));
	EXPECT_EQ(MAP_FAILED, mremap(self->base, WINDOW_SIZE, WINDOW_SIZE + PAGE, MREMAP_MAYMOVE));
	EXPECT_EQ(MAP_FAILED, mremap(self->base, WINDOW_SIZE, PAGE, 0));
	EXPECT_EQ(-1, mprotect(self->base, WINDOW_SIZE, PROT_READ));
	EXPECT_EQ(-1, madvise(self->base, WINDOW_SIZE, MADV_DONTNEED));
	EXPECT_EQ(-1, madvise(self->base, WINDOW_SIZE, MADV_DOFORK));
	EXPECT_EQ(MARK(0), peek(self->cpu, self->page));
	invalidate_page(&self->guest, self->asce, ADDRESS);
	EXPECT_EQ(EXCEPTION, peek(self->cpu, self->page));
}

TEST_F(window, moved)
{
	u8 *room = mmap(NULL, WINDOW_SIZE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	sweep(self->cpu, self->page);
	ASSERT_EQ(room, mremap(self->base, WINDOW_SIZE, WINDOW_SIZE, MREMAP_MAYMOVE | MREMAP_FIXED,
			       room));
	invalidate_page(&self->guest, self->asce, ADDRESS);
	EXPECT_EQ(EXCEPTION, peek(self->cpu, room + ADDRESS));
	EXPECT_EQ(MARK(1), peek(self->cpu, room + ADDRESS + PAGE));
	invalidate_page(&self->guest, self->asce, ADDRESS + PAGE);
	EXPECT_EQ(EXCEPTION, peek(self->cpu, room + ADDRESS + PAGE));
}

TEST_F(window, mapped_twice_and_unmapped)
{
	u8 *second = map_window(&self->guest, 0);

	EXPECT_EQ(MARK(0), peek(self->cpu, self->page));
	EXPECT_EQ(MARK(0), peek(self->cpu, second + ADDRESS));
	invalidate_page(&self->guest, self->asce, ADDRESS);
	EXPECT_EQ(EXCEPTION, peek(self->cpu, self->page));
	EXPECT_EQ(EXCEPTION, peek(self->cpu, second + ADDRESS));

	sweep(self->cpu, second + ADDRESS);
	ASSERT_EQ(0, munmap(second, WINDOW_SIZE));
	execute(self->cpu, PTLB, 0, 0, 0);
	EXPECT_EQ(MARK(1), peek(self->cpu, self->page + PAGE));
}

TEST_F(window, is_not_inherited)
{
	pid_t child;

	EXPECT_EQ(MARK(0), peek(self->cpu, self->page));
	child = fork();
	if (!child)
		_exit(msync(self->page, PAGE, MS_ASYNC) && errno == ENOMEM ? 0 : 1);
	EXPECT_EQ(0, reap(child));
	EXPECT_EQ(MARK(0), peek(self->cpu, self->page));
}

TEST_F(window, is_not_filled_for_the_kernel)
{
	int memory = open("/proc/self/mem", O_RDONLY);
	u64 value;

	EXPECT_EQ(-1, pwrite(self->guest.file, self->page, 8, 0));
	EXPECT_EQ(EFAULT, errno);
	EXPECT_EQ(0, self->keys[0]);
	EXPECT_EQ(MARK(0), peek(self->cpu, self->page));
	EXPECT_EQ(-1, pread(memory, &value, 8, (off_t)self->page));
}

TEST_F(window, two_guests_in_one_process)
{
	struct guest other;
	u8 *base;

	start_guest(&other, BACKING_MEMFD, 0);
	put64(&other, FRAME(0), 7);
	bind_window(&other, (struct za_binding){ 0 });
	base = map_window(&other, 0);
	EXPECT_EQ(7, peek(&other.cpu, base + FRAME(0)));
	EXPECT_EQ(NR_PAGES, sweep(self->cpu, self->page));
	execute(&other.cpu, PTLB, 0, 0, 0);
	EXPECT_EQ(0, sweep(self->cpu, self->page));
	munmap(base, WINDOW_SIZE);
	close_guest(&other);
	EXPECT_EQ(0, sweep(self->cpu, self->page));
}

struct storer {
	struct cpu cpu;
	u8 *at;
	volatile u64 stores;
	volatile bool stop;
};

static void *keep_storing(void *context)
{
	struct storer *storer = context;

	MUST(!call(storer->cpu.fd, ZA_SET_LANDING, landing));
	while (!storer->stop)
		if (!store(&storer->cpu, storer->at, storer->stores + 1))
			storer->stores++;
	return NULL;
}

TEST_F_TIMEOUT(window, ipte_stops_another_cpu, 300)
{
	struct storer storer = { .at = self->page };
	struct guest *guest = &self->guest;
	pthread_t thread;

	start_cpu(guest, &storer.cpu, 1);
	ASSERT_EQ(0, pthread_create(&thread, NULL, keep_storing, &storer));
	for (u64 i = 0; i < 100; i++) {
		u64 stores;

		invalidate_page(guest, self->asce, ADDRESS);
		put64(guest, FRAME(i % 2), 0);
		stores = storer.stores;
		map_page(guest, self->asce, ADDRESS, FRAME(!(i % 2)));
		while (storer.stores < stores + 2)
			usleep(100);
		ASSERT_EQ(0, get64(guest, FRAME(i % 2)));
	}
	storer.stop = true;
	pthread_join(thread, NULL);
}

static bool set_tracing(const char *value)
{
	return write_file("/sys/kernel/tracing/events/zassist/enable", value);
}

TEST_F(window, tracepoints)
{
	static const char *const events[] = {
		"zassist_fill: window=0 address=0x3ff80100000 frame=0x800 writable=0",
		"zassist_notice: kind=0",
		"zassist_drop: window=0 address=0x3ff80100000",
		"zassist_run: vcpu=0",
		"zassist_miss: window=0 address=0x3ff80100000 reason=1 store=0",
		"zassist_bind: window=9",
	};
	char text[8192] = "", *at = text;
	int trace;

	if (access("/sys/kernel/tracing/events", F_OK))
		SKIP(return, "the kernel has no event tracing");
	ASSERT_TRUE(set_tracing("1"));
	peek(self->cpu, self->page);
	invalidate_page(&self->guest, self->asce, ADDRESS);
	peek(self->cpu, self->page);
	bind_window(&self->guest, (struct za_binding){ .window = 9 });
	ASSERT_TRUE(set_tracing("0"));

	trace = open("/sys/kernel/tracing/trace_pipe", O_RDONLY | O_NONBLOCK);
	ASSERT_LT(0, read(trace, text, sizeof(text) - 1));
	for (size_t i = 0; i < ARRAY_SIZE(events); i++) {
		at = strstr(at, events[i]);
		ASSERT_NE(NULL, at)
		{
			TH_LOG("no %s", events[i]);
		}
	}
}

TEST_HARNESS_MAIN
