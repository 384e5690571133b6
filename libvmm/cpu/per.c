// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Program-event recording in the interpreter. Stores are noted on the slow path, which all of them
 * take in this mode. The other events are worked out here, so no handler pays for them.
 */
#include "core/per.h"
#include "core/intercept.h"
#include "cpu.h"

/* The general registers that an instruction replaces, if only with what they held. */
enum result {
	NO_RESULT,
	R1,
	R1_UNLESS_ZERO,
	R1_IF_MASK,
	R1_IF_UNEQUAL,
	PAIR,
	PAIR_IF_UNEQUAL,
	BOTH_PAIRS,
	RANGE,
	FOUND_BYTE,
};

/* Only S/370 and 370-XA record the event, so only their instructions are here. */
/* clang-format off */
static const u8 results[NR_OPS] = {
	[OP_a] = R1, [OP_ah] = R1, [OP_al] = R1, [OP_alr] = R1, [OP_ar] = R1,
	[OP_s] = R1, [OP_sh] = R1, [OP_sl] = R1, [OP_slr] = R1, [OP_sr] = R1, [OP_mh] = R1,
	[OP_n] = R1, [OP_nr] = R1, [OP_o] = R1, [OP_or] = R1, [OP_x] = R1, [OP_xr] = R1,
	[OP_l] = R1, [OP_la] = R1, [OP_lh] = R1, [OP_lr] = R1, [OP_ic] = R1, [OP_ipm] = R1,
	[OP_lcr] = R1, [OP_lnr] = R1, [OP_lpr] = R1, [OP_ltr] = R1, [OP_cvb] = R1,
	[OP_sla] = R1, [OP_sll] = R1, [OP_sra] = R1, [OP_srl] = R1,
	[OP_bal] = R1, [OP_balr] = R1, [OP_bas] = R1, [OP_basr] = R1, [OP_bassm] = R1,
	[OP_bct] = R1, [OP_bctr] = R1, [OP_bxh] = R1, [OP_bxle] = R1,
	[OP_m] = PAIR, [OP_mr] = PAIR, [OP_d] = PAIR, [OP_dr] = PAIR,
	[OP_slda] = PAIR, [OP_sldl] = PAIR, [OP_srda] = PAIR, [OP_srdl] = PAIR,
	[OP_bsm] = R1_UNLESS_ZERO, [OP_icm] = R1_IF_MASK,
	[OP_cs] = R1_IF_UNEQUAL, [OP_cds] = PAIR_IF_UNEQUAL,
	[OP_mvcl] = BOTH_PAIRS, [OP_clcl] = BOTH_PAIRS, [OP_lm] = RANGE, [OP_trt] = FOUND_BYTE,
};
/* clang-format on */

/* The instruction that is run: an EXECUTE's target in its place. */
struct subject {
	u8 text[8];
	struct insn in;
	int row; /* of the interception table, or -1 */
};

static u16 registers(unsigned int first, unsigned int last)
{
	u32 run = ~(0xffffffffU >> ((last - first) % 16 + 1)) >> first;

	return run >> 16 | (u16)run;
}

static u16 general_results(const struct insn *in, unsigned int cc)
{
	u16 r1 = registers(in->r1, in->r1), pair = registers(in->r1, in->r1 + 1);

	switch ((enum result)results[in->id]) {
	case NO_RESULT:
		return 0;
	case R1:
		return r1;
	case R1_UNLESS_ZERO:
		return in->r1 ? r1 : 0;
	case R1_IF_MASK:
		return in->m3 ? r1 : 0;
	case R1_IF_UNEQUAL:
		return cc ? r1 : 0;
	case PAIR:
		return pair;
	case PAIR_IF_UNEQUAL:
		return cc ? pair : 0;
	case BOTH_PAIRS:
		return pair | registers(in->r2, in->r2 + 1);
	case RANGE:
		return registers(in->r1, in->r3);
	case FOUND_BYTE:
		return cc ? registers(1, 2) : 0;
	}
	return 0;
}

/* These may run in the backend, so they are told before they have run. */
static u16 privileged_results(const struct subject *subject)
{
	switch (subject->row) {
	case ZA_ROW_isk:
	case ZA_ROW_lra:
		return registers(subject->text[1] >> 4, subject->text[1] >> 4);
	case ZA_ROW_epar:
	case ZA_ROW_esar:
	case ZA_ROW_iac:
	case ZA_ROW_iske:
	case ZA_ROW_ivsk:
		return registers(subject->text[3] >> 4, subject->text[3] >> 4);
	case ZA_ROW_ipk:
		return registers(2, 2);
	case ZA_ROW_pc:
		return registers(3, 4) | registers(14, 14);
	case ZA_ROW_tb:
		return registers(0, 0);
	default:
		return 0;
	}
}

static u16 changed_registers(const u64 *before, const u64 *after)
{
	u16 changed = 0;

	for (unsigned int r = 0; r < 16; r++)
		changed = changed << 1 | (before[r] != after[r]);
	return changed;
}

static bool branched(const struct cpu *cpu, const struct insn *in)
{
	u8 format = insn_table[in->id].format;

	/* With register 0, a handler branches to the next instruction. */
	return cpu->branched && (in->r2 || (format != FORMAT_RR && format != FORMAT_RRE));
}

static bool only_compared(const struct cpu *cpu, const struct insn *in)
{
	switch (in->id) {
	case OP_cs:
	case OP_csy:
	case OP_csg:
	case OP_cds:
	case OP_cdsy:
	case OP_cdsg:
	case OP_csst:
		return cpu->regs->cc;
	default:
		return false;
	}
}

/* False if there is no instruction to fetch. */
static bool begin(struct cpu *cpu, struct subject *subject)
{
	const struct insn *in = &subject->in;
	u64 addr = cpu->regs->psw_addr;
	u8 modifier;

	if ((addr & 1) || cpu_fetch(cpu, addr, subject->text))
		return false;
	insn_decode(cpu->core.arch, subject->text, &subject->in);
	za_per_begin(&cpu->core, in->len);
	za_per_fetch(&cpu->core, addr);
	if (in->id == OP_ex || in->id == OP_exrl) {
		addr = in->id == OP_ex ? cpu_address(cpu, in->x2, in->b2, in->d2) :
					 (addr + 2 * (s64)in->i2) & cpu->amask;
		modifier = in->r1 ? cpu->regs->gprs[in->r1] : 0;
		if (!(addr & 1) && !cpu_fetch(cpu, addr, subject->text)) {
			za_per_fetch(&cpu->core, addr);
			subject->text[1] |= modifier;
			insn_decode(cpu->core.arch, subject->text, &subject->in);
		}
	}
	subject->row = za_find_row(cpu->core.arch, subject->text);
	return true;
}

int cpu_step_recorded(struct cpu *cpu)
{
	struct za_regs *regs = cpu->regs;
	struct subject subject;
	u64 before[16];
	bool suppressed;
	int rc;

	if (!begin(cpu, &subject))
		return cpu_step(cpu);
	memcpy(before, regs->gprs, sizeof(before));
	za_per_registers(&cpu->core, privileged_results(&subject));
	cpu->branched = false;
	rc = cpu_step(cpu);

	suppressed = rc == PGM_FIXED_DIVIDE && subject.in.id != OP_cvb;
	if (!suppressed)
		za_per_registers(&cpu->core, general_results(&subject.in, regs->cc) |
						     changed_registers(before, regs->gprs));
	if (branched(cpu, &subject.in))
		za_per_branch(&cpu->core);
	if (only_compared(cpu, &subject.in))
		za_per_forget(regs, PER_STORE);
	/* An invalid PSW has an interruption of its own, which the events then go with. */
	return rc || !za_psw_valid(&cpu->core) ? rc : za_per_end(&cpu->core);
}
