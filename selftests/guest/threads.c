// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Runs in a Linux guest with several CPUs. Prints a line for each thing that must hold between
 * them: locks, interlocked updates, the order of stores, serialisation, code that another CPU
 * changes, and pages that another CPU takes away.
 */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define THREADS 4
#define UPDATES 50000
#define ROUNDS 100
#define CALLS 200 /* enough for the code to be translated */
#define PAGE 4096

static pthread_barrier_t barrier;
static atomic_uint faults;

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_spinlock_t spinlock;
static unsigned long under_mutex, under_spinlock;
static atomic_uint added;
static atomic_ulong swapped;
static atomic_uchar bytes[THREADS];
static unsigned __int128 pair __attribute__((aligned(16)));

static volatile unsigned long first, second;
static volatile unsigned long entered[2], saw[2][UPDATES];

static volatile uint16_t *code;
static volatile unsigned long *page;

static void meet(void)
{
	pthread_barrier_wait(&barrier);
}

static void take_locks(unsigned int self)
{
	for (int i = 0; i < UPDATES; i++) {
		pthread_mutex_lock(&mutex);
		under_mutex++;
		pthread_mutex_unlock(&mutex);
		pthread_spin_lock(&spinlock);
		under_spinlock++;
		pthread_spin_unlock(&spinlock);
	}
	meet();
	faults += under_mutex != THREADS * UPDATES || under_spinlock != THREADS * UPDATES;
}

static void update_atomically(unsigned int self)
{
	const unsigned __int128 one_each = (unsigned __int128)1 << 64 | 1;

	for (int i = 0; i < UPDATES; i++) {
		unsigned long old = swapped;
		unsigned __int128 seen = 0, expected;

		added++;
		bytes[self]++;
		while (!atomic_compare_exchange_weak(&swapped, &old, old + 1))
			;
		do {
			expected = seen;
			seen = __sync_val_compare_and_swap(&pair, expected, expected + one_each);
			if ((uint64_t)seen != seen >> 64)
				faults++;
		} while (seen != expected);
	}
	meet();
	faults += added != THREADS * UPDATES || swapped != THREADS * UPDATES ||
		  bytes[self] != UPDATES % 256 || pair != one_each * THREADS * UPDATES;
}

/* Other CPUs see one CPU's stores in the order in which it made them. */
static void order_stores(unsigned int self)
{
	for (unsigned long i = 1; i <= UPDATES; i++) {
		if (self) {
			unsigned long later = second;

			if (first < later)
				faults++;
		} else {
			first = i;
			second = i;
		}
	}
}

/* If each of two CPUs stores, serialises and fetches, they cannot both miss the other's store. */
static void serialise(unsigned int self)
{
	for (unsigned long i = 0; self < 2 && i < UPDATES; i++) {
		entered[self] = i + 1;
		atomic_thread_fence(memory_order_seq_cst);
		saw[self][i] = entered[!self];
	}
	meet();
	for (unsigned long i = 0; !self && i < UPDATES; i++) {
		unsigned long missed = saw[0][i];

		if (missed < UPDATES && saw[1][missed] <= i)
			faults++;
	}
}

static void change_code(unsigned int self)
{
	long (*function)(void) = (long (*)(void))code;

	for (unsigned int round = 0; round < ROUNDS; round++) {
		if (round % THREADS == self) {
			code[0] = 0xa729; /* LGHI 2,round */
			code[1] = round;
			code[2] = 0x07fe; /* BR 14 */
		}
		meet();
		for (int i = 0; i < CALLS; i++) {
			if (function() != round)
				faults++;
		}
		meet();
	}
}

static void replace_page(unsigned int self)
{
	for (unsigned int round = 0; round < ROUNDS; round++) {
		if (round % THREADS == self) {
			if (madvise((void *)page, PAGE, MADV_DONTNEED) || page[1])
				faults++;
			page[0] = round;
		}
		meet();
		if (page[0] != round)
			faults++;
		page[1] = 1;
		meet();
	}
}

static const struct {
	const char *name;
	void (*run)(unsigned int self);
} checks[] = {
	{ "locks", take_locks },	{ "atomics", update_atomically }, { "order", order_stores },
	{ "serialisation", serialise }, { "code", change_code },	  { "pages", replace_page },
};

static void *work(void *argument)
{
	unsigned int self = *(unsigned int *)argument;
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(self, &cpus);
	if (sched_setaffinity(0, sizeof(cpus), &cpus)) {
		printf("there is no CPU %u\n", self);
		exit(EXIT_FAILURE);
	}
	for (size_t i = 0; i < sizeof(checks) / sizeof(checks[0]); i++) {
		meet();
		checks[i].run(self);
		meet();
		if (!self) {
			printf("%s: %u faults\n", checks[i].name, faults);
			faults = 0;
		}
	}
	return NULL;
}

static void *map_page(int protection)
{
	return mmap(NULL, PAGE, PROT_READ | PROT_WRITE | protection, MAP_PRIVATE | MAP_ANONYMOUS,
		    -1, 0);
}

int main(void)
{
	unsigned int numbers[THREADS];
	pthread_t threads[THREADS];

	code = map_page(PROT_EXEC);
	page = map_page(0);
	pthread_barrier_init(&barrier, NULL, THREADS);
	pthread_spin_init(&spinlock, PTHREAD_PROCESS_PRIVATE);
	for (unsigned int i = 0; i < THREADS; i++) {
		numbers[i] = i;
		if (pthread_create(&threads[i], NULL, work, &numbers[i]))
			return EXIT_FAILURE;
	}
	for (unsigned int i = 0; i < THREADS; i++)
		pthread_join(threads[i], NULL);
	return EXIT_SUCCESS;
}
