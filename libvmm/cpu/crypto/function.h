/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The message-security instructions take a function from register 0, and its parameters from 1. */
#ifndef VMM_CPU_CRYPTO_FUNCTION_H
#define VMM_CPU_CRYPTO_FUNCTION_H

#include "cpu/general/bytes.h"

#define FUNCTION_QUERY 0
#define FUNCTION_MODIFIER 0x80

static inline unsigned int function_code(const struct cpu *cpu)
{
	return cpu->regs->gprs[0] % FUNCTION_MODIFIER;
}

static inline bool is_modified(const struct cpu *cpu)
{
	return cpu->regs->gprs[0] & FUNCTION_MODIFIER;
}

static inline bool names_pair(unsigned int r)
{
	return r && r % 2 == 0;
}

static inline int open_parameters(struct cpu *cpu, unsigned int len, struct span *span)
{
	return access_span(cpu, get_address(cpu, 1), 1, len, ZA_STORE, span);
}

/* Ends a function whose one result is @len bytes of parameters. */
static inline int answer(struct cpu *cpu, const void *parameters, unsigned int len)
{
	return access_write(cpu, get_address(cpu, 1), 1, parameters, len) ?: set_cc(cpu, 0);
}

/* Any function that an instruction has not dealt with. @low and @high list those that it has. */
static inline int query(struct cpu *cpu, u64 low, u64 high)
{
	u64 list[2] = { cpu_to_be64(ZA_BIT(FUNCTION_QUERY) | low), cpu_to_be64(high) };

	return function_code(cpu) == FUNCTION_QUERY ? answer(cpu, list, sizeof(list)) :
						      PGM_SPECIFICATION;
}

#endif
