/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Block-concurrent references to big-endian numbers of 1 to 16 bytes on their own boundary. */
#ifndef VMM_CPU_GENERAL_ATOMIC_H
#define VMM_CPU_GENERAL_ATOMIC_H

#include <emmintrin.h>

#include "operand.h"

/* Checks an operand's boundary and then its access, and says where it is. */
static inline int access_aligned(struct cpu *cpu, u64 addr, unsigned int ar, unsigned int len,
				 enum za_access access, u8 **at)
{
	struct span span;
	int rc = addr % len ? PGM_SPECIFICATION : access_span(cpu, addr, ar, len, access, &span);

	if (!rc)
		*at = span.piece[0];
	return rc;
}

/* The compiler would call libatomic. */
static inline u128 compare_and_swap_16(void *at, u128 old, u128 new)
{
	u64 low = old, high = old >> 64;

	__asm__ volatile("lock cmpxchg16b %0"
			 : "+m"(*(u128 *)at), "+a"(low), "+d"(high)
			 : "b"((u64) new), "c"((u64)(new >> 64))
			 : "cc", "memory");
	return (u128)high << 64 | low;
}

/* Returns what was there, and serializes. @len is 4, 8 or 16. */
static inline u128 atomic_compare_and_swap(void *at, unsigned int len, u128 old, u128 new)
{
	old = swap_bytes(old, len);
	new = swap_bytes(new, len);
	if (len == 4)
		old = __sync_val_compare_and_swap((u32 *)at, (u32)old, (u32) new);
	else if (len == 8)
		old = __sync_val_compare_and_swap((u64 *)at, (u64)old, (u64) new);
	else
		old = compare_and_swap_16(at, old, new);
	return swap_bytes(old, len);
}

/* @len is 4, 8 or 16. Only a swap is sure to read 16 bytes at once; it changes none of them. */
static inline u128 atomic_get(void *at, unsigned int len)
{
	if (len == 4)
		return be32_to_cpu(__atomic_load_n((u32 *)at, __ATOMIC_ACQUIRE));
	if (len == 8)
		return be64_to_cpu(__atomic_load_n((u64 *)at, __ATOMIC_ACQUIRE));
	return atomic_compare_and_swap(at, len, 0, 0);
}

/*
 * The same for an operand that is only fetched. The host takes a swap for a store, and would give
 * the reader of a shared segment a copy of the page. There a load has to do, which processors with
 * AVX make at once, though emulators of them may not.
 */
static inline u128 atomic_fetch(const struct cpu *cpu, u8 *at, unsigned int len)
{
	const struct za_storage *storage = &cpu->core.storage;
	__m128i vector;
	u128 image;

	if (len < 16 || !za_restriction(storage, at - storage->base))
		return atomic_get(at, len);
	__asm__ volatile("movdqa %1, %0" : "=x"(vector) : "m"(*(__m128i *)at) : "memory");
	memcpy(&image, &vector, sizeof(image));
	return swap_bytes(image, len);
}

static inline void atomic_put(void *at, unsigned int len, u128 value)
{
	u128 image = swap_bytes(value, len);
	u128 old = 0, found;

	if (len < 16) {
		za_host_copy(at, &image, len);
		return;
	}
	while ((found = compare_and_swap_16(at, old, image)) != old)
		old = found;
}

#endif
