// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Instructions that show a translation, or go round it. They use the tables even with DAT off. */
#include "dat.h"
#include "intercept.h"
#include "per.h"

#define LRA_EXCEPTION 0x80000000U
#define LPTEA_CURRENT_SPACE 4
#define LPTEA_PROTECTED ZA_BIT(61)

static int walk_current_space(struct za_cpu *cpu, u64 addr, unsigned int ar, struct za_walk *walk)
{
	bool fetch_only;
	u64 asce;
	int rc = za_select_asce(cpu, za_psw_space(cpu->regs), ar, &asce, &fetch_only);

	return rc ? rc : za_walk(cpu, asce, addr, walk);
}

static int load_real_address(struct za_cpu *cpu, const struct za_op *op, bool wide)
{
	u64 *r1 = &cpu->regs->gprs[op->r1];
	struct za_walk walk = { 0 };
	int rc = walk_current_space(cpu, op->addr, op->ar, &walk);
	u64 result = rc ? walk.entry : walk.address;
	bool has_result = true;
	unsigned int cc;

	if (!rc) {
		cc = 0;
	} else if (rc == PGM_SEGMENT_TRANSLATION) {
		cc = walk.outside_table ? 3 : 1;
	} else if (rc == PGM_PAGE_TRANSLATION) {
		cc = walk.outside_table ? 3 : 2;
	} else if (za_is_dat_exception(rc) || za_is_art_exception(rc)) {
		cc = 3;
		has_result = false;
	} else {
		return rc;
	}

	if (wide && cc != 3) {
		*r1 = result;
	} else if (has_result && result <= ZA_31_BITS) {
		za_set_low_word(r1, (u32)result);
	} else if (rc) {
		za_set_low_word(r1, LRA_EXCEPTION | rc);
		cc = 3;
	} else {
		return PGM_SPECIAL_OPERATION;
	}
	return za_set_cc(cpu, cc);
}

int za_op_lra(struct za_cpu *cpu, const struct za_op *op)
{
	return load_real_address(cpu, op, cpu->regs->psw_mask & PSW_EXTENDED_ADDRESSING);
}

int za_op_lrag(struct za_cpu *cpu, const struct za_op *op)
{
	return load_real_address(cpu, op, true);
}

int za_op_strag(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_path path = za_logical_path(cpu->regs, op->ar2);
	struct za_walk walk;
	int rc = walk_current_space(cpu, op->addr2, op->ar2, &walk);

	if (!rc)
		return za_store(cpu, op->addr, op->ar, 8, walk.address);
	path.dat = true;
	za_identify_access(cpu, op->addr2, path, ZA_FETCH);
	return rc;
}

int za_op_lptea(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_regs *regs = cpu->regs;
	u64 *r1 = &regs->gprs[op->r1];
	struct za_walk walk = { 0 };
	bool fetch_only;
	u64 asce;
	int rc;

	if (op->m4 > LPTEA_CURRENT_SPACE)
		return PGM_SPECIFICATION;
	rc = za_select_asce(cpu, op->m4 == LPTEA_CURRENT_SPACE ? za_psw_space(regs) : op->m4,
			    op->r2, &asce, &fetch_only);
	if (!rc && (asce & ASCE_REAL_SPACE))
		return PGM_SPECIAL_OPERATION;
	if (!rc)
		rc = za_walk_to_page_table(cpu, asce, za_register_address(regs, op->r2), &walk);

	if (za_is_art_exception(rc) || rc == PGM_ASCE_TYPE || walk.outside_table) {
		*r1 = rc;
		return za_set_cc(cpu, 3);
	}
	if (rc && !za_is_dat_exception(rc))
		return rc;
	if (walk.level != ZA_PAGE_TABLE) {
		*r1 = walk.entry | (!rc && walk.read_only ? LPTEA_PROTECTED : 0) | walk.level;
		return za_set_cc(cpu, 2);
	}
	*r1 = walk.entry;
	return za_set_cc(cpu, walk.read_only);
}

int za_op_tar(struct za_cpu *cpu, const struct za_op *op)
{
	u32 alet = cpu->regs->acrs[op->r1];
	struct za_list_entry entry;
	int rc;

	if (alet == ALET_PRIMARY)
		return za_set_cc(cpu, 0);
	if (alet == ALET_SECONDARY)
		return za_set_cc(cpu, 3);
	rc = za_translate_alet(cpu, alet, (u16)(cpu->regs->gprs[op->r2] >> 16), &entry);
	if (za_is_art_exception(rc))
		return za_set_cc(cpu, 3);
	return rc ? rc : za_set_cc(cpu, alet & ALET_PRIMARY_LIST ? 2 : 1);
}

/* Key-controlled and low-address protection apply to these. */
static int use_real_address(struct za_cpu *cpu, const struct za_op *op, unsigned int len,
			    enum za_access access)
{
	struct za_regs *regs = cpu->regs;
	struct za_path path = { .ar = ZA_AR_REAL, .key = za_psw_key(regs) };
	u64 addr = za_register_address(regs, op->r2);
	unsigned int shift = 64 - 8 * len;
	__be64 raw = cpu_to_be64(regs->gprs[op->r1] << shift);
	int rc;

	if (addr & (len - 1))
		return PGM_SPECIFICATION;
	if (access == ZA_STORE && regs->per_ilen)
		za_per_real_store(cpu);
	if (access == ZA_STORE)
		return za_write_path(cpu, addr, path, &raw, len);
	rc = za_read_path(cpu, addr, path, &raw, len);
	if (!rc)
		za_set_bits(&regs->gprs[op->r1], ~0ULL >> shift, be64_to_cpu(raw) >> shift);
	return rc;
}

int za_op_lura(struct za_cpu *cpu, const struct za_op *op)
{
	return use_real_address(cpu, op, 4, ZA_FETCH);
}

int za_op_lurag(struct za_cpu *cpu, const struct za_op *op)
{
	return use_real_address(cpu, op, 8, ZA_FETCH);
}

int za_op_stura(struct za_cpu *cpu, const struct za_op *op)
{
	return use_real_address(cpu, op, 4, ZA_STORE);
}

int za_op_sturg(struct za_cpu *cpu, const struct za_op *op)
{
	return use_real_address(cpu, op, 8, ZA_STORE);
}
