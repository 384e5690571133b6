// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The interpreter's fetch and dispatch. */
#include <xmmintrin.h>

#include "float/fpc.h"

/* The length that goes with an exception in fetching an instruction. Any of three would do. */
#define FETCH_EXCEPTION_ILEN 2

void cpu_collect_ieee_flags(struct cpu *cpu)
{
	unsigned int csr = _mm_getcsr(), flags;

	if (!(csr & _MM_EXCEPT_MASK))
		return;
	flags = (csr & _MM_EXCEPT_INVALID ? IEEE_INVALID : 0) |
		(csr & _MM_EXCEPT_DIV_ZERO ? IEEE_DIVIDE : 0) |
		(csr & _MM_EXCEPT_OVERFLOW ? IEEE_OVERFLOW : 0) |
		(csr & _MM_EXCEPT_UNDERFLOW ? IEEE_UNDERFLOW : 0) |
		(csr & _MM_EXCEPT_INEXACT ? IEEE_INEXACT : 0);
	cpu->regs->fpc |= flags << FPC_FLAG_SHIFT;
	_mm_setcsr(csr & ~_MM_EXCEPT_MASK);
}

int cpu_fetch_page(struct cpu *cpu, u64 addr, const u8 **page)
{
	struct za_translation found;
	int rc;

	*page = tlb_lookup_code(cpu->context, addr);
	if (*page)
		return 0;
	rc = za_translate(&cpu->core, addr, 0, ZA_IFETCH, &found) ?:
		     cpu_check_frame(cpu, found.absolute);
	if (rc)
		return rc;
	tlb_fill(cpu, addr, ZA_IFETCH, &found);
	*page = cpu->core.storage.base + found.absolute - tlb_offset(cpu->context, addr);
	return 0;
}

static int fetch_halfwords(struct cpu *cpu, u64 addr, u8 text[8])
{
	memset(text, 0, 8);
	for (unsigned int at = 0; at < insn_length(text[0]); at += 2) {
		u64 from = (addr + at) & cpu->amask;
		const u8 *page;
		int rc = cpu_fetch_page(cpu, from, &page);

		if (rc)
			return rc;
		memcpy(text + at, page + tlb_offset(cpu->context, from), 2);
	}
	return 0;
}

int cpu_fetch(struct cpu *cpu, u64 addr, u8 text[8])
{
	const struct tlb_context *context = cpu->context;
	const struct tlb_code *entry = &context->code[tlb_code_slot(context, addr)];

	if (unlikely(addr - entry->page > context->page_size - 8))
		return fetch_halfwords(cpu, addr, text);
	memcpy(text, entry->host + (addr - entry->page), 8);
	return 0;
}

int cpu_execute_decoded(struct cpu *cpu, const struct insn *in)
{
	const struct insn_row *row = &insn_table[in->id];
	int rc;

	if (likely(!(row->flags & (INSN_MODE | INSN_FPC))))
		return row->handler(cpu, in);
	if (row->flags & INSN_FPC)
		cpu_collect_ieee_flags(cpu);
	rc = row->handler(cpu, in);
	cpu->mode_changed = true;
	return rc;
}

int cpu_execute_privileged(struct cpu *cpu, int row, const u8 text[8])
{
	struct za_state *state = cpu->core.state;
	int rc;

	if (row < 0)
		return PGM_OPERATION;
	if (READ_ONCE(state->routes[row]) != ZA_ROUTE_DIRECT) {
		memset(state->text, 0, sizeof(state->text));
		memcpy(state->text, text, insn_length(text[0]));
		state->ilen = cpu->core.ilen;
		return CPU_INTERCEPT;
	}
	cpu->counters.direct[row]++;
	rc = za_run_direct(&cpu->core, row, text);
	cpu->mode_changed = true;
	return rc;
}

static inline int execute(struct cpu *cpu, const u8 text[8], struct insn *in)
{
	insn_decode(cpu->core.arch, text, in);
	if (likely(in->id != OP_none))
		return cpu_execute_decoded(cpu, in);
	return cpu_execute_privileged(cpu, za_find_row(cpu->core.arch, text), text);
}

int cpu_execute(struct cpu *cpu, const u8 text[8])
{
	struct insn in;

	return execute(cpu, text, &in);
}

static inline int step(struct cpu *cpu, struct insn *in)
{
	u64 addr = cpu->regs->psw_addr;
	u8 text[8];
	int rc = unlikely(addr & 1) ? PGM_SPECIFICATION : cpu_fetch(cpu, addr, text);

	cpu->ia = addr;
	cpu->core.ilen = unlikely(rc) ? FETCH_EXCEPTION_ILEN : insn_length(text[0]);
	cpu->regs->psw_addr = (addr + cpu->core.ilen) & cpu->amask;
	cpu->counters.interpreted++;
	return unlikely(rc) ? rc : execute(cpu, text, in);
}

int cpu_step(struct cpu *cpu)
{
	struct insn in;

	return step(cpu, &in);
}

static inline bool ends_block(const struct cpu *cpu, const struct insn *in, u64 page)
{
	return (insn_table[in->id].flags & INSN_BRANCH) ||
	       cpu->regs->psw_addr - page >= cpu->context->page_size;
}

int cpu_interpret_block(struct cpu *cpu, struct insn *last)
{
	u64 page = cpu->regs->psw_addr - tlb_offset(cpu->context, cpu->regs->psw_addr);
	int rc;

	do
		rc = step(cpu, last);
	while (!rc && !cpu->mode_changed && !cpu->core.state->nr_notices &&
	       !ends_block(cpu, last, page));
	return rc;
}

int cpu_interpret(struct cpu *cpu, bool one_block)
{
	const struct za_state *state = cpu->core.state;
	u64 page = cpu->regs->psw_addr - tlb_offset(cpu->context, cpu->regs->psw_addr);

	if (unlikely(tlb_mode(cpu->context) & MODE_PER))
		return cpu_step_recorded(cpu);
	for (;;) {
		struct insn in;
		int rc = step(cpu, &in);

		if (rc || cpu->mode_changed || state->nr_notices ||
		    READ_ONCE(state->poll) == POLL_NOW)
			return rc;
		if (one_block && ends_block(cpu, &in, page))
			return 0;
	}
}
