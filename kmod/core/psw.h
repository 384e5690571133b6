/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The PSW, and the exchange of PSWs that every interruption ends with. */
#ifndef ZA_CORE_PSW_H
#define ZA_CORE_PSW_H

#include "access.h"

static inline u64 za_whole_psw_mask(const struct za_regs *regs)
{
	return (regs->psw_mask & ~PSW_CC) | (u64)(regs->cc & 3) << PSW_CC_SHIFT;
}

static inline void za_set_psw(struct za_regs *regs, u64 mask, u64 addr)
{
	regs->psw_mask = mask & ~PSW_CC;
	regs->cc = (mask & PSW_CC) >> PSW_CC_SHIFT;
	regs->psw_addr = addr;
}

static inline void za_set_psw_key(struct za_regs *regs, unsigned int key)
{
	regs->psw_mask = (regs->psw_mask & ~PSW_KEY) | ((u64)key << PSW_KEY_SHIFT & PSW_KEY);
}

static inline bool za_fits_addressing_mode(u64 mask, u64 addr)
{
	if (mask & PSW_EXTENDED_ADDRESSING)
		return mask & PSW_BASIC_ADDRESSING;
	return addr <= (mask & PSW_BASIC_ADDRESSING ? ZA_31_BITS : ZA_24_BITS);
}

/* The PSW in the eight bytes that ESA/390 gives it. */
static inline u64 za_short_psw(u64 mask, u64 addr)
{
	return (mask & ~(u64)ZA_31_BITS) | PSW_SHORT_FORMAT | (addr & ZA_31_BITS);
}

/* Points the PSW at the current instruction again. */
static inline void za_nullify(struct za_cpu *cpu)
{
	cpu->regs->psw_addr = (cpu->regs->psw_addr - cpu->ilen) & za_address_mask(cpu->regs);
}

static inline void za_serialize(void)
{
	__atomic_thread_fence(__ATOMIC_SEQ_CST);
}

/* Has the caller come to the backend before its next instruction. */
static inline void za_request_enter(struct za_state *state)
{
	__atomic_fetch_or(&state->requests, ZA_REQUEST_ENTER, __ATOMIC_SEQ_CST);
	__atomic_store_n(&state->poll, ~0ULL, __ATOMIC_RELEASE);
}

/* The ZA_PENDING_* classes that both the PSW and the control registers allow. */
u32 za_open_classes(const struct za_regs *regs);

/*
 * Stores a number of 1 to 8 bytes in the first page of the prefix area. Only a caller that has
 * put a bad prefix in the registers can see this fail for lack of storage.
 */
static inline int za_store_low(struct za_cpu *cpu, unsigned int addr, unsigned int len, u64 value)
{
	u64 absolute = (cpu->regs->prefix & ZA_PREFIX_MASK) + addr;
	__be64 raw = cpu_to_be64(value << (64 - 8 * len));
	int rc;

	if (unlikely(absolute >= cpu->storage.size))
		return -EFAULT;
	rc = za_host_write(cpu->storage.base + absolute, &raw, len);
	za_stored(cpu, absolute, len);
	return rc;
}

/* @old_psw is a LOW_*_OLD_PSW. Returns 0 or a negative errno. */
int za_swap_psw(struct za_cpu *cpu, unsigned int old_psw);

#endif
