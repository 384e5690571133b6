/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * What the handlers of the interception table share. A handler runs with the PSW past its
 * instruction and the checks of its row made, and goes in one order: check, access, act. Only
 * one whose route is not direct may use za_vcpu_of().
 */
#ifndef ZA_CORE_INTERCEPT_H
#define ZA_CORE_INTERCEPT_H

#include "psw.h"

/* A decoded instruction. Only the fields of its row's format mean anything. */
struct za_op {
	u64 addr; /* the storage operand, or the first of two */
	u64 addr2;
	u8 ar, ar2; /* their base registers */
	u8 r1, r2, r3, m4; /* r3 is also M3; the R3 of MVCOS and ECTG is in r1 */
	u8 byte1; /* an immediate */
};

/* Sharing a handler repeats its declaration, which is harmless. */
#define ROW(mnemonic, opcode, format, archs, checks, handler, route) \
	int za_op_##handler(struct za_cpu *cpu, const struct za_op *op);
#include "intercept.def"
#undef ROW

enum za_row_number {
#define ROW(mnemonic, opcode, format, archs, checks, handler, route) ZA_ROW_##mnemonic,
#include "intercept.def"
#undef ROW
	ZA_NR_ROWS,
};

/* A handler's result: this case is the monitor's. If it declines, that is a specification exception. */
#define ZA_FOR_MONITOR 0x10000

enum za_route za_row_route(unsigned int row);
u16 za_row_opcode(unsigned int row);
/* PGM_PRIVILEGED_OPERATION or 0. */
int za_check_privilege(const struct za_cpu *cpu, unsigned int row);
/* The checks and the handler of any row. */
int za_run_row(struct za_cpu *cpu, unsigned int row, const u8 *text);

static inline void za_set_low_word(u64 *reg, u32 value)
{
	*reg = (*reg & ~0xffffffffULL) | value;
}

static inline void za_set_bits(u64 *reg, u64 mask, u64 value)
{
	*reg = (*reg & ~mask) | (value & mask);
}

static inline unsigned int za_register_count(const struct za_op *op)
{
	return (op->r3 - op->r1 + 16U) % 16 + 1;
}

static inline u64 za_base_and_displacement(const struct za_regs *regs, const u8 *field)
{
	unsigned int base = field[0] >> 4;

	return (base ? regs->gprs[base] : 0) + ((field[0] & 0xfU) << 8 | field[1]);
}

/* All of a register in the 64-bit addressing mode, and its right half in the others. */
static inline void za_set_by_mode(struct za_regs *regs, unsigned int r, u64 value)
{
	za_set_bits(&regs->gprs[r], regs->psw_mask & PSW_EXTENDED_ADDRESSING ? ~0ULL : 0xffffffff,
		    value);
}

static inline u64 za_register_address(const struct za_regs *regs, unsigned int r)
{
	return regs->gprs[r] & za_address_mask(regs);
}

static inline bool za_problem_state(const struct za_regs *regs)
{
	return regs->psw_mask & PSW_PROBLEM;
}

/* Whether the program may use an access key that it names. */
static inline bool za_key_authorized(const struct za_regs *regs, unsigned int key)
{
	return !za_problem_state(regs) || (regs->crs[3] & CR3_KEY_MASK(key));
}

/* The key in bits 56-59 of a register or an address. */
static inline u8 za_key_in(u64 value)
{
	return value >> 4 & 0xf;
}

static inline int za_set_cc(struct za_cpu *cpu, unsigned int cc)
{
	cpu->regs->cc = cc;
	return 0;
}

/* SET ADDRESS SPACE CONTROL and its kin number the secondary and AR modes the other way round. */
static inline unsigned int za_swap_space_bits(unsigned int space)
{
	return (space & 1) << 1 | space >> 1;
}

/* Identifies the space that was left, and returns PGM_SPACE_SWITCH. */
int za_space_switch_event(struct za_cpu *cpu, u16 old_asn, u64 old_asce);
/* PGM_SPACE_SWITCH if the PSW has just entered or left the home space and that is an event. */
int za_home_switch_event(struct za_cpu *cpu, enum za_space_mode old_space);

#endif
