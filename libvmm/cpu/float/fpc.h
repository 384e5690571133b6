/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The floating-point-control register. */
#ifndef VMM_CPU_FLOAT_FPC_H
#define VMM_CPU_FLOAT_FPC_H

#include "fpr.h"

/* An IEEE exception has the same bit in the mask byte, the flag byte and the DXC. */
#define IEEE_INVALID 0x80U
#define IEEE_DIVIDE 0x40U
#define IEEE_OVERFLOW 0x20U
#define IEEE_UNDERFLOW 0x10U
#define IEEE_INEXACT 0x08U

#define DXC_INCREMENTED 0x04U /* with IEEE_INEXACT: the magnitude was rounded up */
#define DXC_SIMULATED 0x03U

#define FPC_MASK_SHIFT 24
#define FPC_MASKS 0xf8000000U
#define FPC_FLAG_SHIFT 16
#define FPC_DFP_ROUNDING_SHIFT 4
#define FPC_DFP_ROUNDING (7U << FPC_DFP_ROUNDING_SHIFT)
#define FPC_BFP_ROUNDING 7U

/* The floating-point-extension facility. Without it, the fields that it adds are ignored. */
static inline bool fp_has_extension(const struct cpu *cpu)
{
	return cpu->core.arch == ZA_ARCH_Z;
}

/* Every BFP instruction needs the AFP-register control, and so do those that use the FPC. */
static inline int bfp_check_enabled(struct cpu *cpu)
{
	return afp_enabled(cpu) ? 0 : cpu_data_exception(cpu, DXC_BFP_INSTRUCTION);
}

#endif
