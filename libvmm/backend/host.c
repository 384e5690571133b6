// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * What the core needs of its host, in user space. Each VM has one thread that kicks its vCPUs
 * when their timers are due. A system call is made only to sleep, to wake a sleeper, and to bring
 * that thread's next deadline forward.
 */
#include <linux/futex.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "dirty.h"
#include "host_timer.h"

#define NS_PER_SECOND 1000000000ULL

void *za_host_alloc(size_t size)
{
	return calloc(1, size);
}

void za_host_free(void *memory)
{
	free(memory);
}

void *za_host_alloc_shared(size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	return memory == MAP_FAILED ? NULL : memory;
}

void za_host_free_shared(void *memory, size_t size)
{
	munmap(memory, size);
}

void za_host_lock_init(struct za_host_lock *lock)
{
	pthread_mutex_init(&lock->mutex, NULL);
}

void za_host_lock(struct za_host_lock *lock)
{
	pthread_mutex_lock(&lock->mutex);
}

void za_host_unlock(struct za_host_lock *lock)
{
	pthread_mutex_unlock(&lock->mutex);
}

static u64 read_clock(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return now.tv_sec * NS_PER_SECOND + now.tv_nsec;
}

u64 za_host_clock_ns(void)
{
	return read_clock(CLOCK_MONOTONIC);
}

u64 za_host_date_ns(void)
{
	return read_clock(CLOCK_REALTIME);
}

/* Here the caller's soft TLB is the only cache, and it reads the notices itself. */
void za_host_notice(struct za_cpu *cpu, enum za_notice_kind kind, u64 addr, u64 len)
{
}

void za_host_stored(struct za_cpu *cpu, u64 absolute)
{
	dirty_mark(cpu->storage.dirty, absolute);
}

void za_host_yield(void)
{
	sched_yield();
}

static void futex_wait(u32 *word, u32 value, u64 deadline)
{
	struct timespec until = { .tv_sec = (time_t)(deadline / NS_PER_SECOND),
				  .tv_nsec = (long)(deadline % NS_PER_SECOND) };

	syscall(SYS_futex, word, FUTEX_WAIT_BITSET_PRIVATE, value,
		deadline == ZA_NEVER ? NULL : &until, NULL, FUTEX_BITSET_MATCH_ANY);
}

/* Safe in a signal handler. */
static void futex_wake(u32 *word)
{
	int saved_errno = errno;

	syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, 1, NULL, NULL, 0);
	errno = saved_errno;
}

int za_host_sleep(struct za_vcpu *vcpu)
{
	for (;;) {
		__atomic_store_n(&vcpu->host.asleep, 1, __ATOMIC_SEQ_CST);
		if (za_vcpu_kicked(vcpu))
			break;
		futex_wait(&vcpu->host.asleep, 1, ZA_NEVER);
	}
	WRITE_ONCE(vcpu->host.asleep, 0);
	return 0;
}

/* Safe in a signal handler. */
void za_host_wake(struct za_vcpu *vcpu)
{
	if (__atomic_exchange_n(&vcpu->host.asleep, 0, __ATOMIC_SEQ_CST))
		futex_wake(&vcpu->host.asleep);
}

static void wake_timer_thread(struct za_host_vm *host)
{
	__atomic_fetch_add(&host->timer_changes, 1, __ATOMIC_SEQ_CST);
	futex_wake(&host->timer_changes);
}

void za_host_set_timer(struct za_vcpu *vcpu, u64 ns)
{
	struct za_host_vm *host = &vcpu->vm->host;

	__atomic_store_n(&vcpu->host.deadline, ns, __ATOMIC_SEQ_CST);
	if (ns < __atomic_load_n(&host->next_deadline, __ATOMIC_SEQ_CST))
		wake_timer_thread(host);
}

/* Returns the earliest deadline that is still to come. */
static u64 fire_timers(struct za_vm *vm)
{
	u64 now = za_host_clock_ns(), next = ZA_NEVER;

	for (unsigned int i = 0; i < ZA_MAX_CPUS; i++) {
		struct za_vcpu *vcpu = __atomic_load_n(&vm->vcpus[i], __ATOMIC_ACQUIRE);
		u64 deadline;

		if (!vcpu)
			continue;
		deadline = __atomic_load_n(&vcpu->host.deadline, __ATOMIC_SEQ_CST);
		if (deadline <= now &&
		    __atomic_compare_exchange_n(&vcpu->host.deadline, &deadline, ZA_NEVER, false,
						__ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST))
			za_vcpu_kick(vcpu);
		else
			next = min(next, deadline);
	}
	return next;
}

static void *run_timers(void *argument)
{
	struct za_vm *vm = argument;
	struct za_host_vm *host = &vm->host;

	prctl(PR_SET_TIMERSLACK, 1UL);
	for (;;) {
		u32 changes = __atomic_load_n(&host->timer_changes, __ATOMIC_SEQ_CST);
		u64 next;

		if (READ_ONCE(host->ending))
			return NULL;
		/* A deadline set during the scan counts as earlier, and so is not missed. */
		__atomic_store_n(&host->next_deadline, ZA_NEVER, __ATOMIC_SEQ_CST);
		next = fire_timers(vm);
		__atomic_store_n(&host->next_deadline, next, __ATOMIC_SEQ_CST);
		futex_wait(&host->timer_changes, changes, next);
	}
}

void host_init_vcpu(struct za_vcpu *vcpu)
{
	vcpu->host.deadline = ZA_NEVER;
}

int host_start_thread(pthread_t *thread, const char *name, void *(*run)(void *), void *argument)
{
	sigset_t all, old;
	int error;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &old);
	error = pthread_create(thread, NULL, run, argument);
	pthread_sigmask(SIG_SETMASK, &old, NULL);
	if (!error)
		pthread_setname_np(*thread, name);
	return -error;
}

int host_start_timers(struct za_vm *vm)
{
	vm->host.next_deadline = ZA_NEVER;
	return host_start_thread(&vm->host.timer_thread, "zassist-timer", run_timers, vm);
}

void host_stop_timers(struct za_vm *vm)
{
	WRITE_ONCE(vm->host.ending, true);
	wake_timer_thread(&vm->host);
	pthread_join(vm->host.timer_thread, NULL);
}
