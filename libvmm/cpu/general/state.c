// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What a program may see and set of the CPU's own state, and EXECUTE. */
#include "operand.h"

#define ADDRESSING_MODE (PSW_EXTENDED_ADDRESSING | PSW_BASIC_ADDRESSING)

/* Where IPM and SPM keep the condition code and the program mask in a register. */
#define REGISTER_CC_SHIFT 28
#define REGISTER_MASK_SHIFT 24

HANDLER(ipm)
{
	u64 mask = (cpu->regs->psw_mask & PSW_PROGRAM_MASK) >> PSW_PROGRAM_MASK_SHIFT;

	set_bits(cpu, in->r1, 0xffULL << REGISTER_MASK_SHIFT,
		 cpu->regs->cc << REGISTER_CC_SHIFT | mask << REGISTER_MASK_SHIFT);
	return 0;
}

HANDLER(spm)
{
	struct za_regs *regs = cpu->regs;
	u64 value = regs->gprs[in->r1];

	regs->psw_mask &= ~PSW_PROGRAM_MASK;
	regs->psw_mask |= value >> REGISTER_MASK_SHIFT << PSW_PROGRAM_MASK_SHIFT & PSW_PROGRAM_MASK;
	return set_cc(cpu, value >> REGISTER_CC_SHIFT & 3);
}

HANDLER(epsw)
{
	u64 mask = cpu->regs->psw_mask | (u64)cpu->regs->cc << PSW_CC_SHIFT;

	if (cpu->core.arch != ZA_ARCH_Z)
		mask |= PSW_SHORT_FORMAT;
	set_part(cpu, LOW, in->r1, mask >> 32);
	if (in->r2)
		set_part(cpu, LOW, in->r2, mask);
	return 0;
}

HANDLER(tam)
{
	return set_cc(cpu, (cpu->regs->psw_mask & ADDRESSING_MODE) / PSW_BASIC_ADDRESSING);
}

/* The instruction's own address must fit the new mode. The next one wraps in it. */
static int set_addressing_mode(struct cpu *cpu, const struct insn *in, u64 mode, u64 amask)
{
	struct za_regs *regs = cpu->regs;
	u64 addr = (regs->psw_addr - cpu->core.ilen) & cpu->amask;

	if (addr & ~amask)
		return PGM_SPECIFICATION;
	regs->psw_mask = (regs->psw_mask & ~ADDRESSING_MODE) | mode;
	regs->psw_addr = (addr + cpu->core.ilen) & amask;
	return 0;
}

VARIANT(sam24, set_addressing_mode, 0, 0xffffff)
VARIANT(sam31, set_addressing_mode, PSW_BASIC_ADDRESSING, 0x7fffffff)
VARIANT(sam64, set_addressing_mode, ADDRESSING_MODE, ~0ULL)

HANDLER(cpya)
{
	cpu->regs->acrs[in->r1] = cpu->regs->acrs[in->r2];
	return 0;
}

HANDLER(sar)
{
	cpu->regs->acrs[in->r1] = cpu->regs->gprs[in->r2];
	return 0;
}

HANDLER(ear)
{
	set_part(cpu, LOW, in->r1, cpu->regs->acrs[in->r2]);
	return 0;
}

HANDLER(lae)
{
	struct za_regs *regs = cpu->regs;
	const u32 alets[] = {
		[ZA_SPACE_PRIMARY] = 0,
		[ZA_SPACE_ACCESS_REGISTER] = in->b2 ? regs->acrs[in->b2] : 0,
		[ZA_SPACE_SECONDARY] = 1,
		[ZA_SPACE_HOME] = 2,
	};

	regs->acrs[in->r1] = alets[(regs->psw_mask & PSW_SPACE) >> PSW_SPACE_SHIFT];
	return op_la(cpu, in);
}

VARIANT(laey, op_lae)

/* Bits 48 to 63 of control register 8 allow the monitor classes. */
HANDLER(mc)
{
	u8 class = in->i2;

	if (class > 15)
		return PGM_SPECIFICATION;
	if (!(cpu->regs->crs[8] & ZA_BIT(48 + class)))
		return 0;
	cpu->core.exception.monitor_class = class;
	cpu->core.exception.monitor_code = first_address(cpu, in);
	return PGM_MONITOR_EVENT;
}

/*
 * The CPU has no caches of its own: the topology summary, attribute 0, lists no level, and any
 * other attribute is that of a level that does not exist.
 */
HANDLER(ecag)
{
	const u64 attribute_and_reserved_bits = 0xfffff0;

	cpu->regs->gprs[in->r1] = second_address(cpu, in) & attribute_and_reserved_bits ? ~0ULL : 0;
	return 0;
}

/* A hint changes nothing that a program can see, and recognises no exception. */
static int hint(struct cpu *cpu, const struct insn *in)
{
	return 0;
}

VARIANT(pfd, hint)
VARIANT(pfdrl, hint)
VARIANT(bpp, hint)
VARIANT(bprp, hint)
VARIANT(niai, hint)
VARIANT(ppa, hint)

static int execute(struct cpu *cpu, const struct insn *in, u64 addr)
{
	struct insn target;
	u8 text[8] = { 0 };
	int rc = addr & 1 ? PGM_SPECIFICATION : cpu_fetch(cpu, addr, text);

	if (rc)
		return rc;
	if (in->r1)
		text[1] |= cpu->regs->gprs[in->r1];
	insn_decode(cpu->core.arch, text, &target);
	if (target.id == OP_ex || target.id == OP_exrl)
		return PGM_EXECUTE;
	cpu->ia = addr;
	return cpu_execute(cpu, text);
}

VARIANT(ex, execute, second_address(cpu, in))
VARIANT(exrl, execute, relative_address(cpu, in->i2))
