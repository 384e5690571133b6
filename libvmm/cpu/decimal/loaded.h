/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Decimal arithmetic on fields that are zero but for their last 8 bytes, which the caller loads. */
#ifndef VMM_CPU_DECIMAL_LOADED_H
#define VMM_CPU_DECIMAL_LOADED_H

#include "cpu/insn.h"

struct loaded_result {
	u64 first; /* to be stored, as far as the field is long */
	int declined; /* the instruction is for its row's handler after all */
};

typedef struct loaded_result loaded_handler(struct cpu *cpu, const struct insn *in, u64 second,
					    u64 first);

extern loaded_handler *const loaded_handlers[NR_OPS];

#endif
