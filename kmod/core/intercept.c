// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Finds an instruction's row, decodes it, makes the row's checks and calls its handler. */
#include "intercept.h"
#include "per.h"

enum format {
	FORMAT_I, /* and E */
	FORMAT_RR,
	FORMAT_RRF, /* and RRE */
	FORMAT_RS, /* and S and SI */
	FORMAT_RX,
	FORMAT_RSY,
	FORMAT_RXY,
	FORMAT_SS, /* and SSE and SSF */
};

/* The checks of a row, beside what its handler makes. */
#define NO_CHECK 0
#define ALIGN2 0x01 /* of the first storage operand */
#define ALIGN4 0x03
#define ALIGN8 0x07
#define ALIGN32 0x1f
#define PRIV (1U << 8) /* the supervisor state */
#define DAT_ON (1U << 9)
#define DUAL (1U << 10) /* the secondary-space control */
#define EXTRACT (1U << 11) /* in the problem state, the extraction-authority control */
#define PRIMARY (1U << 12) /* DAT on, and the primary-space or access-register mode */
#define ASF (1U << 13) /* the address-space function */
#define SERIAL (1U << 14) /* no check: the instruction serializes the CPU */
#define BRANCH (1U << 15) /* no check: unless it fails, PER counts it as a successful branch */

struct row {
	int (*handler)(struct za_cpu *cpu, const struct za_op *op);
	const char *name;
	u16 opcode;
	u16 checks;
	u8 format;
	u8 archs;
	u8 route;
};

static const struct row rows[ZA_NR_ROWS] = {
#define ROW(mnemonic, opcode, format, archs, checks, handler, route) \
	{ za_op_##handler, #mnemonic, opcode, checks, FORMAT_##format, archs, ZA_ROUTE_##route },
#include "intercept.def"
#undef ROW
};

_Static_assert(ZA_NR_ROWS < ZA_MAX_ROWS, "a row's number, plus one, fits in a byte");

/* Opcodes of two parts have a page of the index for each first byte; page 0 has the others. */
#define INDEX_PAGE(first)      \
	((first) == 0x01 ? 1 : \
	 (first) == 0xb2 ? 2 : \
	 (first) == 0xb9 ? 3 : \
	 (first) == 0xe5 ? 4 : \
	 (first) == 0xc8 ? 5 : \
	 (first) == 0xe3 ? 6 : \
	 (first) == 0xeb ? 7 : \
			   0)
#define INDEX_PAGES 8
#define INDEX_SLOT(opcode)                                                              \
	(INDEX_PAGE((opcode) >> 8) ? INDEX_PAGE((opcode) >> 8) * 256 + (opcode) % 256 : \
				     (opcode) >> 8)

static const u8 row_index[INDEX_PAGES * 256] = {
#define ROW(mnemonic, opcode, format, archs, checks, handler, route) \
	[INDEX_SLOT(opcode)] = ZA_ROW_##mnemonic + 1,
#include "intercept.def"
#undef ROW
};

static unsigned int opcode_of(const u8 *text)
{
	unsigned int first = text[0];

	if (first == 0xe3 || first == 0xeb)
		return first << 8 | text[5];
	return first << 8 | (first == 0xc8 ? text[1] & 0xf : text[1]);
}

int za_find_row(enum za_arch arch, const u8 *text)
{
	unsigned int opcode = opcode_of(text);
	int row = row_index[INDEX_SLOT(opcode)] - 1;

	return row >= 0 && (rows[row].archs & 1U << arch) ? row : -1;
}

unsigned int za_nr_rows(void)
{
	return ZA_NR_ROWS;
}

const char *za_row_name(unsigned int row)
{
	return rows[row].name;
}

enum za_route za_row_route(unsigned int row)
{
	return rows[row].route;
}

u16 za_row_opcode(unsigned int row)
{
	return rows[row].opcode;
}

static void decode(const struct za_regs *regs, enum format format, const u8 *text, struct za_op *op)
{
	u64 addr;

	op->byte1 = text[1];
	if (format <= FORMAT_RR) {
		op->r1 = text[1] >> 4;
		op->r2 = text[1] & 0xf;
		return;
	}
	if (format == FORMAT_RRF) {
		op->r3 = text[2] >> 4;
		op->m4 = text[2] & 0xf;
		op->r1 = text[3] >> 4;
		op->r2 = text[3] & 0xf;
		return;
	}

	op->r1 = text[1] >> 4;
	op->r3 = text[1] & 0xf;
	op->ar = text[2] >> 4;
	addr = za_base_and_displacement(regs, text + 2);
	if (format != FORMAT_RS) {
		if ((format == FORMAT_RX || format == FORMAT_RXY) && op->r3)
			addr += regs->gprs[op->r3];
		if (format == FORMAT_RSY || format == FORMAT_RXY)
			addr += (u64)(s8)text[4] << 12;
		if (format == FORMAT_SS) {
			op->ar2 = text[4] >> 4;
			op->addr2 =
				za_base_and_displacement(regs, text + 4) & za_address_mask(regs);
		}
	}
	op->addr = addr & za_address_mask(regs);
}

int za_check_privilege(const struct za_cpu *cpu, unsigned int row)
{
	if ((rows[row].checks & PRIV) && za_problem_state(cpu->regs))
		return PGM_PRIVILEGED_OPERATION;
	return 0;
}

static int check_authority(const struct za_cpu *cpu, unsigned int checks)
{
	const struct za_regs *regs = cpu->regs;

	if ((checks & ASF) && !za_has_address_space_function(cpu))
		return PGM_SPECIAL_OPERATION;
	if ((checks & (DAT_ON | PRIMARY)) && !(regs->psw_mask & PSW_DAT))
		return PGM_SPECIAL_OPERATION;
	if ((checks & PRIMARY) && za_psw_space(regs) > ZA_SPACE_ACCESS_REGISTER)
		return PGM_SPECIAL_OPERATION;
	if ((checks & DUAL) && !(regs->crs[0] & CR0_SECONDARY_SPACE))
		return PGM_SPECIAL_OPERATION;
	if ((checks & EXTRACT) && za_problem_state(regs) &&
	    !(regs->crs[0] & CR0_EXTRACTION_AUTHORITY))
		return PGM_PRIVILEGED_OPERATION;
	return 0;
}

int za_run_row(struct za_cpu *cpu, unsigned int row, const u8 *text)
{
	unsigned int checks = rows[row].checks;
	struct za_op op = { 0 };
	int rc = za_check_privilege(cpu, row);

	if (!rc && (checks & (DAT_ON | DUAL | EXTRACT | PRIMARY | ASF)))
		rc = check_authority(cpu, checks);
	if (unlikely(rc))
		return rc;
	decode(cpu->regs, rows[row].format, text, &op);
	if (unlikely(op.addr & checks & ALIGN32))
		return PGM_SPECIFICATION;
	rc = rows[row].handler(cpu, &op);
	if (likely(!(checks & (SERIAL | BRANCH))))
		return rc;
	if (checks & SERIAL)
		za_serialize();
	if ((checks & BRANCH) && cpu->regs->per_ilen)
		za_per_branch(cpu);
	return rc;
}

int za_run_direct(struct za_cpu *cpu, unsigned int row, const u8 *text)
{
	if (unlikely(row >= ZA_NR_ROWS || rows[row].route != ZA_ROUTE_DIRECT))
		return -EINVAL;
	return za_run_row(cpu, row, text);
}

/* Reached only when the monitor hands the instruction back. */
int za_op_monitor_only(struct za_cpu *cpu, const struct za_op *op)
{
	return PGM_OPERATION;
}
