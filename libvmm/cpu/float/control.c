// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Instructions that read and set the floating-point-control register. */
#include "fpc.h"
#include "round.h"

#define FPC_DEFINED_ESA390 0xf8f8ff03U
#define FPC_DEFINED_Z 0xfcfcff77U

static bool valid_bfp_rounding(unsigned int mode)
{
	return mode <= 3 || mode == 7;
}

static int set_fpc(struct cpu *cpu, u32 fpc)
{
	u32 defined = fp_has_extension(cpu) ? FPC_DEFINED_Z : FPC_DEFINED_ESA390;

	if ((fpc & ~defined) || !valid_bfp_rounding(fpc & FPC_BFP_ROUNDING))
		return PGM_SPECIFICATION;
	cpu->regs->fpc = fpc;
	return 0;
}

/* These few count as DFP instructions, although they need no DFP facility. */
static int dfp_check_enabled(struct cpu *cpu)
{
	return afp_enabled(cpu) ? 0 : cpu_data_exception(cpu, DXC_DFP_INSTRUCTION);
}

static u64 operand_address(const struct cpu *cpu, const struct insn *in)
{
	return cpu_address(cpu, 0, in->b2, in->d2);
}

static int fetch_fpc(struct cpu *cpu, const struct insn *in, enum fp_source source, u64 *fpc)
{
	if (source == FP_STORAGE)
		return access_load(cpu, operand_address(cpu, in), in->b2, 4, fpc);
	*fpc = cpu->regs->gprs[in->r1];
	return 0;
}

static int load_fpc(struct cpu *cpu, const struct insn *in, enum fp_source source)
{
	u64 fpc;
	int rc = bfp_check_enabled(cpu) ?: fetch_fpc(cpu, in, source, &fpc);

	return rc ? rc : set_fpc(cpu, fpc);
}

FP_HANDLER(lfpc, load_fpc, FP_STORAGE)
FP_HANDLER(sfpc, load_fpc, FP_REGISTER)

/* The old flags are kept, and the first of them that the new masks enable traps. */
static int load_fpc_and_signal(struct cpu *cpu, const struct insn *in, enum fp_source source)
{
	u8 flags = cpu->regs->fpc >> FPC_FLAG_SHIFT;
	unsigned int enabled, dxc;
	u64 fpc;
	int rc = dfp_check_enabled(cpu) ?: fetch_fpc(cpu, in, source, &fpc) ?: set_fpc(cpu, fpc);

	if (rc)
		return rc;
	cpu->regs->fpc |= flags << FPC_FLAG_SHIFT;
	enabled = flags & cpu->regs->fpc >> FPC_MASK_SHIFT;
	if (!enabled)
		return 0;
	dxc = 1U << (31 - __builtin_clz(enabled));
	if (dxc & (IEEE_OVERFLOW | IEEE_UNDERFLOW))
		dxc |= flags & IEEE_INEXACT;
	return cpu_data_exception(cpu, dxc | DXC_SIMULATED);
}

FP_HANDLER(lfas, load_fpc_and_signal, FP_STORAGE)
FP_HANDLER(sfasr, load_fpc_and_signal, FP_REGISTER)

int op_stfpc(struct cpu *cpu, const struct insn *in)
{
	int rc = bfp_check_enabled(cpu);

	return rc ? rc : access_store(cpu, operand_address(cpu, in), in->b2, 4, cpu->regs->fpc);
}

int op_efpc(struct cpu *cpu, const struct insn *in)
{
	int rc = bfp_check_enabled(cpu);

	if (!rc)
		fixed_set(cpu, in->r1, LOGICAL_32, false, cpu->regs->fpc);
	return rc;
}

/* The mode is the bits of the operand address that @field selects. */
static int set_bfp_rounding(struct cpu *cpu, const struct insn *in, unsigned int field)
{
	unsigned int mode = operand_address(cpu, in) & field;
	int rc = bfp_check_enabled(cpu);

	if (rc)
		return rc;
	if (!valid_bfp_rounding(mode))
		return PGM_SPECIFICATION;
	cpu->regs->fpc = (cpu->regs->fpc & ~FPC_BFP_ROUNDING) | mode;
	return 0;
}

FP_HANDLER(srnm, set_bfp_rounding, 0x03)
FP_HANDLER(srnmb, set_bfp_rounding, 0xff)

int op_srnmt(struct cpu *cpu, const struct insn *in)
{
	u32 mode = operand_address(cpu, in) << FPC_DFP_ROUNDING_SHIFT & FPC_DFP_ROUNDING;
	int rc = dfp_check_enabled(cpu);

	if (!rc)
		cpu->regs->fpc = (cpu->regs->fpc & ~FPC_DFP_ROUNDING) | mode;
	return rc;
}
