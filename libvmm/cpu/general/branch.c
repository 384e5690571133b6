// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Branches. The branch address is always formed before any register changes. */
#include "operand.h"

#define BIT_31_MODE 0x80000000U /* beside an address in a register */
#define BIT_64_MODE 1U

SOURCE(address, second_address(cpu, in))
SOURCE(relative, relative_address(cpu, in->i2))
/* Register 0 means no branch. */
SOURCE(register, in->r2 ? get_address(cpu, in->r2) : cpu->regs->psw_addr)

static int branch_if(struct cpu *cpu, bool taken, u64 target)
{
	if (taken) {
		cpu->regs->psw_addr = target;
		cpu->branched = true;
	}
	return 0;
}

static int on_condition(struct cpu *cpu, const struct insn *in, enum part part, u64 target)
{
	return branch_if(cpu, selects(in->m1, cpu->regs->cc), target);
}

UNARY(bc, on_condition, WHOLE, address)
UNARY(brc, on_condition, WHOLE, relative)
UNARY(brcl, on_condition, WHOLE, relative)

HANDLER(bcr)
{
	if (in->r2)
		return on_condition(cpu, in, WHOLE, get_address(cpu, in->r2));
	if (in->m1 >= 14)
		serialize();
	return 0;
}

static int on_count(struct cpu *cpu, const struct insn *in, enum part part, u64 target)
{
	u64 count = get_part(cpu, part, in->r1) - 1;

	set_part(cpu, part, in->r1, count);
	return branch_if(cpu, count, target);
}

UNARY(bctr, on_count, LOW, register)
UNARY(bct, on_count, LOW, address)
UNARY(brct, on_count, LOW, relative)
UNARY(bctgr, on_count, WHOLE, register)
UNARY(bctg, on_count, WHOLE, address)
UNARY(brctg, on_count, WHOLE, relative)
UNARY(brcth, on_count, HIGH, relative)

/* Adds R3 to R1, and says whether the sum is above what the odd register of R3's pair held. */
static bool step_index(struct cpu *cpu, const struct insn *in, enum part part)
{
	u64 *gprs = cpu->regs->gprs;
	u64 sum = gprs[in->r1] + gprs[in->r3];
	bool high = as_signed(part, sum) > as_signed(part, gprs[in->r3 | 1]);

	set_part(cpu, part, in->r1, sum);
	return high;
}

static int on_index_high(struct cpu *cpu, const struct insn *in, enum part part, u64 target)
{
	return branch_if(cpu, step_index(cpu, in, part), target);
}

static int on_index_not_high(struct cpu *cpu, const struct insn *in, enum part part, u64 target)
{
	return branch_if(cpu, !step_index(cpu, in, part), target);
}

UNARY(bxh, on_index_high, LOW, address)
UNARY(brxh, on_index_high, LOW, relative)
UNARY(bxhg, on_index_high, WHOLE, address)
UNARY(brxhg, on_index_high, WHOLE, relative)
UNARY(bxle, on_index_not_high, LOW, address)
UNARY(brxle, on_index_not_high, LOW, relative)
UNARY(bxleg, on_index_not_high, WHOLE, address)
UNARY(brxlg, on_index_not_high, WHOLE, relative)

/* A format has either I4 or D4(B4). */
static int on_comparison(struct cpu *cpu, const struct insn *in, unsigned int cc)
{
	u8 format = insn_table[in->id].format;

	if (!selects(in->m3, cc))
		return 0;
	if (format == FORMAT_RRS || format == FORMAT_RIS)
		return branch_if(cpu, true, fourth_address(cpu, in));
	return branch_if(cpu, true, relative_address(cpu, in->i4));
}

static int on_signed(struct cpu *cpu, const struct insn *in, enum part part, u64 a, u64 b)
{
	return on_comparison(cpu, in, compare_signed(part, a, b));
}

static int on_logical(struct cpu *cpu, const struct insn *in, enum part part, u64 a, u64 b)
{
	return on_comparison(cpu, in, compare_logical(part, a, b));
}

BINARY(crb, on_signed, LOW, r1, r2)
BINARY(crj, on_signed, LOW, r1, r2)
BINARY(cib, on_signed, LOW, r1, i2)
BINARY(cij, on_signed, LOW, r1, i2)
BINARY(cgrb, on_signed, WHOLE, r1, r2)
BINARY(cgrj, on_signed, WHOLE, r1, r2)
BINARY(cgib, on_signed, WHOLE, r1, i2)
BINARY(cgij, on_signed, WHOLE, r1, i2)
BINARY(clrb, on_logical, LOW, r1, r2)
BINARY(clrj, on_logical, LOW, r1, r2)
BINARY(clib, on_logical, LOW, r1, i2_u8)
BINARY(clij, on_logical, LOW, r1, i2_u8)
BINARY(clgrb, on_logical, WHOLE, r1, r2)
BINARY(clgrj, on_logical, WHOLE, r1, r2)
BINARY(clgib, on_logical, WHOLE, r1, i2_u8)
BINARY(clgij, on_logical, WHOLE, r1, i2_u8)

static u64 basic_mode_bit(const struct cpu *cpu)
{
	return cpu->regs->psw_mask & PSW_BASIC_ADDRESSING ? BIT_31_MODE : 0;
}

static int and_save(struct cpu *cpu, const struct insn *in, enum part part, u64 target)
{
	set_part(cpu, part, in->r1, cpu->regs->psw_addr | (part == LOW ? basic_mode_bit(cpu) : 0));
	return branch_if(cpu, true, target);
}

UNARY(basr, and_save, address_part(cpu), register)
UNARY(bas, and_save, address_part(cpu), address)
UNARY(bras, and_save, address_part(cpu), relative)
UNARY(brasl, and_save, address_part(cpu), relative)

/* A 24-bit link also holds the instruction-length code, condition code and program mask. */
static int and_link(struct cpu *cpu, const struct insn *in, enum part part, u64 target)
{
	struct za_regs *regs = cpu->regs;
	u64 program_mask = (regs->psw_mask & PSW_PROGRAM_MASK) >> PSW_PROGRAM_MASK_SHIFT;

	and_save(cpu, in, part, target);
	if (!basic_mode_bit(cpu))
		regs->gprs[in->r1] |= (cpu->core.ilen / 2 << 6 | regs->cc << 4 | program_mask)
				      << 24;
	return 0;
}

UNARY(balr, and_link, address_part(cpu), register)
UNARY(bal, and_link, address_part(cpu), address)

static int set_mode_and_branch(struct cpu *cpu, u64 target)
{
	struct za_regs *regs = cpu->regs;

	regs->psw_mask &= ~(PSW_EXTENDED_ADDRESSING | PSW_BASIC_ADDRESSING);
	if (target & BIT_64_MODE && cpu->core.arch == ZA_ARCH_Z) {
		regs->psw_mask |= PSW_EXTENDED_ADDRESSING | PSW_BASIC_ADDRESSING;
		target -= BIT_64_MODE;
	} else if (target & BIT_31_MODE) {
		regs->psw_mask |= PSW_BASIC_ADDRESSING;
	}
	return branch_if(cpu, true, target & za_address_mask(regs));
}

HANDLER(bsm)
{
	u64 target = cpu->regs->gprs[in->r2];

	if (in->r1 && address_part(cpu) == WHOLE)
		cpu->regs->gprs[in->r1] |= BIT_64_MODE;
	else if (in->r1)
		set_bits(cpu, in->r1, BIT_31_MODE, basic_mode_bit(cpu));
	return in->r2 ? set_mode_and_branch(cpu, target) : 0;
}

HANDLER(bassm)
{
	enum part part = address_part(cpu);
	u64 target = cpu->regs->gprs[in->r2];

	set_part(cpu, part, in->r1,
		 cpu->regs->psw_addr | (part == WHOLE ? BIT_64_MODE : basic_mode_bit(cpu)));
	return in->r2 ? set_mode_and_branch(cpu, target) : 0;
}
