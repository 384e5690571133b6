/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The core's vocabulary in user space. core/host.h says what belongs here. */
#ifndef VMM_HOST_TYPES_H
#define VMM_HOST_TYPES_H

#include <endian.h>
#include <errno.h>
#include <linux/types.h>
#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <sys/uio.h>

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;
typedef __s8 s8;
typedef __s16 s16;
typedef __s32 s32;
typedef __s64 s64;

#define __user
#define likely(x) __builtin_expect(!!(x), 1)
#define unlikely(x) __builtin_expect(!!(x), 0)
#define READ_ONCE(x) __atomic_load_n(&(x), __ATOMIC_RELAXED)
#define WRITE_ONCE(x, value) __atomic_store_n(&(x), (value), __ATOMIC_RELAXED)
#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define container_of(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))
#define min(a, b) ((a) < (b) ? (a) : (b))
#define max(a, b) ((a) > (b) ? (a) : (b))
#define array_index_nospec(index, size) (index)

#define cpu_to_be16(x) htobe16(x)
#define cpu_to_be32(x) htobe32(x)
#define cpu_to_be64(x) htobe64(x)
#define be16_to_cpu(x) be16toh(x)
#define be32_to_cpu(x) be32toh(x)
#define be64_to_cpu(x) be64toh(x)

struct za_host_lock {
	pthread_mutex_t mutex;
};

struct za_host_condition {
	pthread_cond_t condition;
};

struct za_host_vm {
	pthread_t timer_thread;
	u64 next_deadline; /* what the timer thread sleeps until */
	u32 timer_changes; /* a futex */
	bool ending;
};

struct za_host_vcpu {
	u64 deadline;
	u32 asleep; /* a futex */
};

static inline void za_host_copy(void *to, const void *from, size_t len)
{
	/* A constant length makes each of these one move. */
	if (len == 8)
		memcpy(to, from, 8);
	else if (len == 4)
		memcpy(to, from, 4);
	else if (len == 2)
		memcpy(to, from, 2);
	else
		memcpy(to, from, len);
}

static inline int za_host_read(void *to, const void *from, size_t len)
{
	za_host_copy(to, from, len);
	return 0;
}

static inline int za_host_write(void *to, const void *from, size_t len)
{
	za_host_copy(to, from, len);
	return 0;
}

static inline int za_host_move(void *to, const void *from, size_t len)
{
	memmove(to, from, len);
	return 0;
}

static inline int za_host_clear(void *to, size_t len)
{
	memset(to, 0, len);
	return 0;
}

static inline int za_host_cmpxchg(void *at, u64 *old, u64 new, unsigned int len)
{
	if (len == 4)
		*old = __sync_val_compare_and_swap((u32 *)at, (u32)*old, (u32) new);
	else
		*old = __sync_val_compare_and_swap((u64 *)at, *old, new);
	return 0;
}

#endif
