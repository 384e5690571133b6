/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The PSW, as far as the machine sets or shows it. */
#ifndef MACHINE_PSW_H
#define MACHINE_PSW_H

#include <stdint.h>
#include <vmm.h>

#define PSW_SHORT_FORMAT (1ULL << 51)
#define PSW_WAIT (1ULL << 49)
#define PSW_PROBLEM (1ULL << 48)
#define PSW_CC_SHIFT 44
#define PSW_EXTENDED_ADDRESSING (1ULL << 32)
#define PSW_BASIC_ADDRESSING (1ULL << 31)
#define PSW_SHORT_ADDRESS (PSW_BASIC_ADDRESSING - 1)

struct psw {
	uint64_t mask;
	uint64_t address;
};

/* A short PSW that lacks its format bit becomes a long one that has it, and so is invalid too. */
static inline struct psw psw_from_short(uint64_t psw)
{
	return (struct psw){ (psw & ~PSW_SHORT_ADDRESS) ^ PSW_SHORT_FORMAT,
			     psw & PSW_SHORT_ADDRESS };
}

static inline struct psw psw_get(const struct vmm_regs *regs)
{
	return (struct psw){ regs->psw_mask | (uint64_t)regs->cc << PSW_CC_SHIFT, regs->psw_addr };
}

static inline void psw_set(struct vmm_regs *regs, struct psw psw)
{
	regs->psw_mask = psw.mask & ~(3ULL << PSW_CC_SHIFT);
	regs->cc = psw.mask >> PSW_CC_SHIFT & 3;
	regs->psw_addr = psw.address;
}

/* The same in the CPU's architecture, for a PSW that may have come from psw_from_short(). */
static inline void psw_load(struct vmm_vcpu *vcpu, struct psw psw)
{
	if (vmm_vcpu_arch(vcpu) == VMM_ARCH_Z)
		psw_set(vmm_vcpu_regs(vcpu), psw);
	else
		vmm_vcpu_load_psw(vcpu, (psw.mask ^ PSW_SHORT_FORMAT) | psw.address);
}

/* Cuts an address down to the addressing mode. */
static inline uint64_t psw_wrap(const struct vmm_regs *regs, uint64_t address)
{
	if (regs->psw_mask & PSW_EXTENDED_ADDRESSING)
		return address;
	return address & (regs->psw_mask & PSW_BASIC_ADDRESSING ? 0x7fffffff : 0xffffff);
}

#endif
