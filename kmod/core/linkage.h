/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * What the instructions that pass control between programs and address spaces share. Each makes
 * its checks and its stores first, and changes registers last.
 */
#ifndef ZA_CORE_LINKAGE_H
#define ZA_CORE_LINKAGE_H

#include "dat.h"
#include "intercept.h"

#define CR14_ASN_TRANSLATION ZA_BIT(44)
#define AMODE_31 0x80000000U /* in a word that holds an address and its addressing mode */

/* Offsets in the dispatchable-unit control table. */
enum za_duct_offset {
	DUCT_BASE_ASTE = 0,
	DUCT_SUBSPACE_ASTE = 4,
	DUCT_SUBSPACE_SEQUENCE = 12,
	DUCT_AUTHORITY = 20,
	DUCT_RETURN_ADDRESS = 32,
	DUCT_390_AUTHORITY = 36, /* in ESA/390, whose return address is one word */
	DUCT_TRAP = 44,
};

static inline u32 za_duct(const struct za_regs *regs)
{
	return regs->crs[2] & DUCT_ORIGIN;
}

/* A number of 4 or 8 bytes. Low-address protection applies. */
int za_store_duct(struct za_cpu *cpu, unsigned int offset, unsigned int len, u64 value);

static inline u16 za_primary_asn(const struct za_regs *regs)
{
	return (u16)regs->crs[4];
}

static inline u16 za_key_mask(const struct za_regs *regs)
{
	return (u16)(regs->crs[3] >> 16);
}

static inline void za_set_key_mask(struct za_regs *regs, u16 mask)
{
	za_set_bits(&regs->crs[3], 0xffff0000, (u64)mask << 16);
}

static inline bool za_64_bit_mode(const struct za_regs *regs)
{
	return regs->psw_mask & PSW_EXTENDED_ADDRESSING;
}

/* The address of the next instruction, with the mode in bit 32 unless it is the 64-bit mode. */
static inline u64 za_link_information(const struct za_regs *regs)
{
	if (za_64_bit_mode(regs) || !(regs->psw_mask & PSW_BASIC_ADDRESSING))
		return regs->psw_addr;
	return regs->psw_addr | AMODE_31;
}

/* The reverse of za_link_information(). */
static inline void za_branch_with_mode(struct za_regs *regs, u64 target)
{
	if (!za_64_bit_mode(regs))
		za_set_bits(&regs->psw_mask, PSW_BASIC_ADDRESSING, target);
	regs->psw_addr = target & za_address_mask(regs);
}

/* An address space, as a CPU's control registers describe it. */
struct za_space {
	u64 asce;
	u32 cr5; /* the ASTE's origin or, without the address-space function, its linkage table */
	u16 asn;
	u16 authorization_index;
};

struct za_space za_primary_space(const struct za_regs *regs);
/* The space of an ASTE or, if the dispatchable unit was last in one, its subspace. */
int za_space_of_aste(struct za_cpu *cpu, u16 asn, const struct za_aste *aste,
		     struct za_space *space);

int za_translate_asn(struct za_cpu *cpu, u16 asn, struct za_aste *aste);
/* The same, as far as a space. Unless @authority is 0, the index @ax must have it. */
int za_find_space(struct za_cpu *cpu, u16 asn, u16 ax, unsigned int authority,
		  struct za_space *space);

void za_set_secondary(struct za_regs *regs, const struct za_space *space);
/* PGM_SPACE_SWITCH if that is an event, which the instruction completes before; else 0. */
int za_switch_primary(struct za_cpu *cpu, const struct za_space *space);

/*
 * ASN tracing. Each stores its entry, if tracing is on, and gives the value for CR12 to have once
 * the instruction completes. PROGRAM RETURN's @mask and @addr are the PSW that it returns to.
 */
int za_trace_ssar(struct za_cpu *cpu, u16 asn, u64 *cr12);
int za_trace_pc(struct za_cpu *cpu, u32 number, u64 *cr12);
int za_trace_pt(struct za_cpu *cpu, u16 asn, u64 target, u64 *cr12);
int za_trace_pr(struct za_cpu *cpu, u16 asn, u64 mask, u64 addr, u64 *cr12);
int za_trace_bsg(struct za_cpu *cpu, u32 alet, u64 target, u64 *cr12);

/* The fields of a linkage-stack state entry that its maker chooses. */
struct za_stack_call {
	bool program_call;
	u64 psw_mask;
	u64 psw_addr;
	u64 called; /* a branch address, or the called-space identification and PC number */
};

int za_push_state(struct za_cpu *cpu, const struct za_stack_call *call);

#endif
