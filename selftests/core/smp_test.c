// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Four CPUs at once, on however few processors the host has. smp.S says what each test does. */
#include "fixture.h"
#include "smp.h"

#define NR_CPUS 4
#define PREFIX(n) (0x10000 + (n)*ZA_PREFIX_SIZE)
#define SEGMENT_TABLE 0x30000

static void *run_thread(void *vcpu)
{
	MUST(run_cpu(vcpu) != VMM_EXIT_INSTRUCTION);
	return NULL;
}

static void run_all(struct guest *guest, u64 label, u64 psw_mask, u64 rounds)
{
	pthread_t threads[NR_CPUS];

	for (unsigned int n = 0; n < NR_CPUS; n++) {
		struct vmm_regs *regs;

		if (n >= FIXTURE_CPUS)
			MUST(vmm_vcpu_create(guest->machine, n, &guest->vcpus[n]));
		regs = vmm_vcpu_regs(guest->vcpus[n]);
		memcpy(guest->storage + PREFIX(n), guest->storage, ZA_PREFIX_SIZE);
		regs->prefix = PREFIX(n);
		regs->psw_mask = psw_mask;
		regs->psw_addr = label;
		regs->crs[0] = CR0_EXTERNAL_CALL;
		regs->crs[CR_PRIMARY] = SEGMENT_TABLE;
		regs->gprs[10] = NR_CPUS;
		regs->gprs[11] = rounds;
		regs->gprs[12] = SHARED;
		regs->gprs[13] = n;
		MUST(vmm_vcpu_start(guest->vcpus[n]));
	}
	for (unsigned int n = 0; n < NR_CPUS; n++)
		MUST(pthread_create(&threads[n], NULL, run_thread, guest->vcpus[n]));
	for (unsigned int n = 0; n < NR_CPUS; n++) {
		MUST(pthread_join(threads[n], NULL));
		MUST(vmm_vcpu_regs(guest->vcpus[n])->gprs[11] != 0);
	}
	MUST((int)peek(guest, SHARED + ERRORS, 8));
}

#define EXPECT_SHARED(offset, value) \
	EXPECT_EQ((u64)(value), peek(&self->guest, SHARED + (offset), 8))

/* Enough for the threads to overlap, and for the host to preempt them. */
#define MANY 50000
/* Each of these rounds waits for another thread. */
#define SOME 100

TEST_F_TIMEOUT(cpu, spin_lock_excludes, 300)
{
	run_all(&self->guest, AT_locks, PSW_64, MANY);
	EXPECT_SHARED(LOCKED_COUNT, NR_CPUS * MANY);
}

TEST_F_TIMEOUT(cpu, interlocked_updates_lose_nothing, 300)
{
	run_all(&self->guest, AT_atomics, PSW_64, MANY);
	EXPECT_SHARED(ADDED_COUNT, 2 * NR_CPUS * MANY);
	EXPECT_SHARED(SWAPPED_COUNT, NR_CPUS * MANY);
	EXPECT_SHARED(PAIR_COUNT, NR_CPUS * MANY);
}

TEST_F_TIMEOUT(cpu, updates_of_a_byte_are_interlocked, 300)
{
	run_all(&self->guest, AT_bits, PSW_64, 10 * MANY);
	EXPECT_SHARED(BITS, 0);
}

TEST_F_TIMEOUT(cpu, serialization_orders_a_store_before_a_fetch, 300)
{
	run_all(&self->guest, AT_serialized, PSW_64, MANY / 10);
	EXPECT_SHARED(LOCKED_COUNT, NR_CPUS * MANY / 10);
}

TEST_F_TIMEOUT(cpu, code_changed_by_another_cpu_is_seen, 300)
{
	poke(&self->guest, CHANGING_CODE, 8, 0xc0310000000007fe); /* LGFI 3,0; BR 14 */
	run_all(&self->guest, AT_cross_modify, PSW_64, SOME);
	EXPECT_SHARED(TURN, NR_CPUS * SOME);
}

TEST_F_TIMEOUT(cpu, ipte_reaches_every_cpu, 300)
{
	struct guest *guest = &self->guest;

	poke(guest, SEGMENT_TABLE, 8, PAGE_TABLE_ORIGIN);
	for (u64 page = 0; page < 256; page++)
		poke(guest, PAGE_TABLE_ORIGIN + 8 * page, 8, page << ZA_PAGE_SHIFT);
	for (u64 offset = 0; offset < 8 * ZA_PAGE_SIZE; offset += ZA_PAGE_SIZE)
		poke(guest, FRAMES + offset, 8, offset);
	poke(guest, PAGE_TABLE_ORIGIN + REMAPPED / 512, 8, FRAMES);
	run_all(guest, AT_remap, PSW_64 | PSW_DAT, SOME);
	EXPECT_SHARED(TURN, NR_CPUS * SOME);
}

TEST_F_TIMEOUT(cpu, the_clock_never_goes_back_between_cpus, 300)
{
	run_all(&self->guest, AT_clocks, PSW_64, MANY / 50);
	EXPECT_NE(0U, peek(&self->guest, SHARED + CLOCK, 8));
}

TEST_F_TIMEOUT(cpu, external_calls_wake_waiting_cpus, 300)
{
	run_all(&self->guest, AT_ring, PSW_64, SOME);
	EXPECT_SHARED(TURN, NR_CPUS * SOME);
}

TEST_HARNESS_MAIN
