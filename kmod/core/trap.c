// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A program's aids to its own debugging: TRAP and RESUME PROGRAM. */
#include "linkage.h"

#define OPCODE_EX 0x44
#define OPCODE_EXRL 0xc6

#define TRAP_ENABLED 1U
#define TRAP_BLOCK_ORIGIN 0x7ffffff8U /* of the control block, and of the save area */

/* The words of the trap control block. */
enum tcb_word {
	TCB_CONTROLS = 0,
	TCB_SAVE_AREA = 3,
	TCB_PROGRAM = 5,
	TCB_WORDS = 6,
};

#define TCB_LONG_PSW 0x00040000U
#define TCB_LONG_REGISTERS 0x00020000U

struct trap_save_area {
	__be32 flags;
	__be32 zero;
	__be32 operand;
	__be32 acr15;
	__be64 psw[2];
	__be32 gprs[32];
};

#define TRAP_FLAG_EXECUTE 0x80000000U
#define TRAP_FLAG_TRAP4 0x40000000U
#define TRAP_FLAG_LENGTH_SHIFT 16

/* The halfwords of RESUME PROGRAM's parameter list. All but the first are offsets. */
enum rp_parameter {
	RP_CONTROLS,
	RP_PSW,
	RP_ACCESS_REGISTER,
	RP_REGISTER,
	RP_REGISTER_LEFT,
	RP_PARAMETERS,
};

#define RP_LONG_PSW 4U
#define RP_LONG_REGISTER 2U
#define RP_DISJOINT 1U
#define RP_PSW_BITS (PSW_SPACE | PSW_CC | PSW_PROGRAM_MASK | PSW_ADDRESSING)

static int fetch_instruction_bytes(struct za_cpu *cpu, u64 addr, void *to, unsigned int len)
{
	return za_read_path(cpu, addr & za_address_mask(cpu->regs), za_instruction_path(cpu->regs),
			    to, len);
}

/* Where the current instruction is: behind the PSW, unless what is there is its EXECUTE. */
static int find_instruction(struct za_cpu *cpu, u64 *addr, bool *executed)
{
	const struct za_regs *regs = cpu->regs;
	u8 text[6] = { 0 };
	int rc;

	*addr = regs->psw_addr - cpu->ilen;
	rc = fetch_instruction_bytes(cpu, *addr, text, min(cpu->ilen, (u8)sizeof(text)));
	*executed = text[0] == OPCODE_EX || text[0] == OPCODE_EXRL;
	if (text[0] == OPCODE_EX)
		*addr = za_base_and_displacement(regs, text + 2) +
			(text[1] & 0xf ? regs->gprs[text[1] & 0xf] : 0);
	else if (text[0] == OPCODE_EXRL)
		*addr +=
			2 * (s64)(s32)((u32)text[2] << 24 | text[3] << 16 | text[4] << 8 | text[5]);
	return rc;
}

/* Returns the length of what it filled. */
static unsigned int fill_save_area(const struct za_regs *regs, u32 controls,
				   struct trap_save_area *area)
{
	unsigned int words = 0;

	area->acr15 = cpu_to_be32(regs->acrs[15]);
	if (controls & TCB_LONG_PSW) {
		area->psw[0] = cpu_to_be64(za_whole_psw_mask(regs));
		area->psw[1] = cpu_to_be64(regs->psw_addr);
	} else {
		area->psw[0] = cpu_to_be64(za_short_psw(za_whole_psw_mask(regs), regs->psw_addr));
	}
	for (unsigned int r = 0; r < 16; r++) {
		if (controls & TCB_LONG_REGISTERS)
			area->gprs[words++] = cpu_to_be32((u32)(regs->gprs[r] >> 32));
		area->gprs[words++] = cpu_to_be32((u32)regs->gprs[r]);
	}
	return offsetof(struct trap_save_area, gprs) + words * sizeof(area->gprs[0]);
}

/* The control block and the save area have 31-bit addresses in the home space. */
static int take_trap(struct za_cpu *cpu, u32 flags, u64 operand)
{
	struct za_regs *regs = cpu->regs;
	struct za_path home = { .dat = true, .space = ZA_SPACE_HOME, .key = za_psw_key(regs) };
	struct trap_save_area area = { .operand = cpu_to_be32(operand & ZA_31_BITS) };
	u64 mask = regs->psw_mask, addr;
	__be32 tcb[TCB_WORDS];
	unsigned int len;
	bool executed;
	u32 trap;
	int rc = za_read_words(cpu, za_duct(regs) + DUCT_TRAP, &trap, 1);

	if (!rc)
		rc = find_instruction(cpu, &addr, &executed);
	if (rc)
		return rc;
	if (!(trap & TRAP_ENABLED))
		return PGM_SPECIAL_OPERATION;
	trap &= TRAP_BLOCK_ORIGIN;
	za_set_bits(&regs->psw_mask, PSW_ADDRESSING, PSW_BASIC_ADDRESSING);
	rc = za_read_path(cpu, trap, home, tcb, sizeof(tcb));
	regs->psw_mask = mask;
	if (rc)
		return rc;
	if (cpu->arch != ZA_ARCH_Z)
		tcb[TCB_CONTROLS] = 0;
	if (!(be32_to_cpu(tcb[TCB_CONTROLS]) & TCB_LONG_PSW) && za_64_bit_mode(regs))
		return PGM_SPECIAL_OPERATION;

	area.flags = cpu_to_be32(flags | (executed ? TRAP_FLAG_EXECUTE : 0) |
				 (u32)cpu->ilen << TRAP_FLAG_LENGTH_SHIFT);
	len = fill_save_area(regs, be32_to_cpu(tcb[TCB_CONTROLS]), &area);
	za_set_bits(&regs->psw_mask, PSW_ADDRESSING, PSW_BASIC_ADDRESSING);
	rc = za_write_path(cpu, be32_to_cpu(tcb[TCB_SAVE_AREA]) & TRAP_BLOCK_ORIGIN, home, &area,
			   len);
	regs->psw_mask = mask;
	if (rc)
		return rc;
	za_set_by_mode(regs, 15, trap);
	za_set_bits(&regs->psw_mask, PSW_BASIC_ADDRESSING | PSW_SPACE, PSW_BASIC_ADDRESSING);
	regs->psw_addr = be32_to_cpu(tcb[TCB_PROGRAM]) & ZA_31_BITS;
	return 0;
}

int za_op_trap2(struct za_cpu *cpu, const struct za_op *op)
{
	return take_trap(cpu, 0, 0);
}

int za_op_trap4(struct za_cpu *cpu, const struct za_op *op)
{
	return take_trap(cpu, TRAP_FLAG_TRAP4, op->addr);
}

static bool is_disjoint(u16 controls)
{
	return (controls & RP_LONG_REGISTER) && (controls & RP_DISJOINT);
}

/* The list follows the instruction. */
static int fetch_rp_parameters(struct za_cpu *cpu, u16 list[RP_PARAMETERS])
{
	u16 assigned = cpu->arch == ZA_ARCH_Z ? RP_LONG_PSW | RP_LONG_REGISTER | RP_DISJOINT : 0;
	bool executed;
	u64 addr;
	int rc = find_instruction(cpu, &addr, &executed);

	for (unsigned int i = 0; !rc && i < RP_PARAMETERS; i++) {
		__be16 raw = 0;

		if (i < RP_REGISTER_LEFT || is_disjoint(list[RP_CONTROLS]))
			rc = fetch_instruction_bytes(cpu, addr + 4 + 2 * i, &raw, sizeof(raw));
		list[i] = be16_to_cpu(raw);
		if (list[RP_CONTROLS] & ~assigned)
			return PGM_SPECIFICATION;
	}
	return rc;
}

static int load_at_offset(struct za_cpu *cpu, const struct za_op *op, unsigned int offset,
			  unsigned int len, u64 *value)
{
	return za_load(cpu, (op->addr + offset) & za_address_mask(cpu->regs), op->ar, len, value);
}

static int fetch_rp_register(struct za_cpu *cpu, const struct za_op *op, const u16 *list, u64 *reg)
{
	bool disjoint = is_disjoint(list[RP_CONTROLS]);
	u64 left = *reg >> 32, right = 0;
	int rc = 0;

	if (!disjoint && (list[RP_CONTROLS] & RP_LONG_REGISTER))
		return load_at_offset(cpu, op, list[RP_REGISTER], 8, reg);
	if (disjoint)
		rc = load_at_offset(cpu, op, list[RP_REGISTER_LEFT], 4, &left);
	if (!rc)
		rc = load_at_offset(cpu, op, list[RP_REGISTER], 4, &right);
	*reg = left << 32 | right;
	return rc;
}

int za_op_rp(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_regs *regs = cpu->regs;
	enum za_space_mode old_space = za_psw_space(regs);
	u64 mask, addr, acr, gpr = regs->gprs[op->ar];
	u16 list[RP_PARAMETERS];
	int rc = fetch_rp_parameters(cpu, list);

	if (!rc)
		rc = load_at_offset(cpu, op, list[RP_PSW], 8, &mask);
	if (rc)
		return rc;
	addr = mask & ZA_31_BITS;
	if (list[RP_CONTROLS] & RP_LONG_PSW)
		rc = load_at_offset(cpu, op, list[RP_PSW] + 8, 8, &addr);
	if (!rc)
		rc = load_at_offset(cpu, op, list[RP_ACCESS_REGISTER], 4, &acr);
	if (!rc)
		rc = fetch_rp_register(cpu, op, list, &gpr);
	if (rc)
		return rc;

	mask = (regs->psw_mask & ~RP_PSW_BITS) |
	       (mask & RP_PSW_BITS & za_traits_of(cpu)->psw_assigned);
	if ((mask & PSW_SPACE) >> PSW_SPACE_SHIFT == ZA_SPACE_ACCESS_REGISTER && (mask & PSW_DAT) &&
	    !za_has_address_space_function(cpu))
		return PGM_SPECIAL_OPERATION;
	if ((mask & PSW_SPACE) == PSW_SPACE && za_problem_state(regs) && (mask & PSW_DAT))
		return PGM_PRIVILEGED_OPERATION;
	if ((addr & 1) || !za_fits_addressing_mode(mask, addr))
		return PGM_SPECIFICATION;
	za_set_psw(regs, mask, addr);
	regs->acrs[op->ar] = (u32)acr;
	regs->gprs[op->ar] = gpr;
	return mask & PSW_DAT ? za_home_switch_event(cpu, old_space) : 0;
}
