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

/* One that lacks its format bit gets that bit, and so is invalid. */
static inline u64 za_mask_of_short_psw(u64 psw)
{
	return (psw & ~(u64)ZA_31_BITS) ^ PSW_SHORT_FORMAT;
}

/* In the basic-control mode, the system mask is the channel masks and the external mask. */
static inline u8 za_system_mask(const struct za_regs *regs)
{
	u8 mask = regs->psw_mask >> PSW_SYSTEM_MASK_SHIFT;

	return unlikely(regs->psw_mask & PSW_BC) ? (regs->psw_mask & PSW_BC_CHANNELS) | (mask & 1) :
						   mask;
}

static inline void za_set_bc_system_mask(struct za_regs *regs, u8 mask)
{
	regs->psw_mask = (regs->psw_mask & ~(PSW_SYSTEM_MASK | PSW_BC_CHANNELS)) |
			 (mask & PSW_BC_CHANNELS) | (mask & PSW_BC_CHANNELS ? PSW_IO : 0) |
			 (mask & 1 ? PSW_EXTERNAL : 0);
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
 * Stores a number of 1 to 8 bytes, within a block, as an interruption does: no protection or
 * restriction applies. Returns 0 or a negative errno.
 */
static inline int za_store_assigned(struct za_cpu *cpu, u64 absolute, unsigned int len, u64 value)
{
	__be64 raw = cpu_to_be64(value << (64 - 8 * len));
	int rc;

	if (unlikely(absolute >= cpu->storage.size))
		return -EFAULT;
	rc = za_host_write(za_byte_at(&cpu->storage, absolute), &raw, len);
	za_stored(cpu, absolute, len);
	return rc;
}

/* The same in the first page of the prefix area. Only a bad prefix of the caller's can fail. */
static inline int za_store_low(struct za_cpu *cpu, unsigned int addr, unsigned int len, u64 value)
{
	return za_store_assigned(cpu, za_prefix(cpu) + addr, len, value);
}

static inline int za_fetch_low(struct za_cpu *cpu, unsigned int addr, void *to, unsigned int len)
{
	u64 absolute = za_prefix(cpu) + addr;

	if (unlikely(absolute >= cpu->storage.size))
		return -EFAULT;
	return za_host_read(to, za_byte_at(&cpu->storage, absolute), len);
}

/* @old_psw is a LOW_*_OLD_PSW, whatever the architecture. These return 0 or a negative errno. */
int za_swap_psw(struct za_cpu *cpu, unsigned int old_psw);
/* @sender is a CPU address, or 0 where the code has none. */
int za_interrupt_external(struct za_cpu *cpu, u16 code, u16 sender);
/* An I/O interruption of S/370. */
int za_interrupt_for_channel(struct za_cpu *cpu, u16 device_address, u64 csw);

#endif
