/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * All that the core needs of its host. kmod/linux and libvmm/backend each provide it.
 *
 * A host's host_types.h gives u8 to s64, bool, size_t, the errno values, memcpy() and its kin,
 * likely(), unlikely(), READ_ONCE(), WRITE_ONCE(), ARRAY_SIZE(), container_of(), min(), max(),
 * array_index_nospec(), __user, cpu_to_be16() to be64_to_cpu(), struct za_host_lock, and the
 * host's own parts of a VM and a vCPU: struct za_host_vm and struct za_host_vcpu.
 * It also gives these, which return 0 or -EFAULT. An aligned 2, 4 or 8 bytes move as one unit.
 *
 *	int za_host_read(void *to, const void __user *from, size_t len);
 *	int za_host_write(void __user *to, const void *from, size_t len);
 *	int za_host_move(void __user *to, const void __user *from, size_t len);
 *	int za_host_clear(void __user *to, size_t len);
 *	int za_host_cmpxchg(void __user *at, u64 *old, u64 new, unsigned int len);
 *
 * za_host_move() and za_host_clear() take at most a page, and @to is never inside @from's bytes
 * but for the first. za_host_cmpxchg() takes 4 or 8 bytes, swaps none, and leaves what it found
 * in @old.
 */
#ifndef ZA_CORE_HOST_H
#define ZA_CORE_HOST_H

#include <host_types.h>
#include <uapi/zassist.h>

struct za_cpu;
struct za_vcpu;

/* Zeroed memory, or NULL. Shared memory is page-aligned, and the caller of the ABI can map it. */
void *za_host_alloc(size_t size);
void za_host_free(void *memory);
void *za_host_alloc_shared(size_t size);
void za_host_free_shared(void *memory, size_t size);

/* A lock whose holder may sleep. */
void za_host_lock_init(struct za_host_lock *lock);
void za_host_lock(struct za_host_lock *lock);
void za_host_unlock(struct za_host_lock *lock);

/* The calling process's CLOCK_MONOTONIC. */
u64 za_host_clock_ns(void);
/* CLOCK_REALTIME, which a new VM's TOD clock starts from. */
u64 za_host_date_ns(void);

#define ZA_NEVER (~0ULL)

/* Calls za_vcpu_kick(), from any context, when za_host_clock_ns() reaches @ns. */
void za_host_set_timer(struct za_vcpu *vcpu, u64 ns);

/* Sleeps until za_vcpu_kicked(). Returns 0, or -EINTR if the host wants the thread back. */
int za_host_sleep(struct za_vcpu *vcpu);
void za_host_wake(struct za_vcpu *vcpu);

/* For a host that keeps shadow tables or a dirty log: called after every notice, and every store. */
void za_host_notice(struct za_cpu *cpu, enum za_notice_kind kind, u64 addr, u64 len);
void za_host_stored(struct za_cpu *cpu, u64 absolute);

/* Offers the host's processor to another thread. */
void za_host_yield(void);

#endif
