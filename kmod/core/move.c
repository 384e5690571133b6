// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Moves whose operands have their own keys or address spaces. */
#include "intercept.h"
#include "per.h"

#define KEYED_MOVE_LIMIT 256

/* An operand-access control of MVCOS. */
#define OAC_KEY_SHIFT 12
#define OAC_SPACE_SHIFT 6
#define OAC_KEY_VALID 2U
#define OAC_SPACE_VALID 1U

/* General register 0 of MVPG. */
#define MVPG_RESERVED 0xf000U
#define MVPG_KEY_FIRST 0x800U
#define MVPG_KEY_SECOND 0x400U
#define MVPG_CONDITION_CODE 0x100U

/* As if a byte at a time, from left to right. Each side lies in one frame. */
static int move_piece(struct za_cpu *cpu, u64 to, u64 from, unsigned int len)
{
	unsigned int step = to > from && to - from < len ? (unsigned int)(to - from) : len;
	int rc = 0;

	za_mark_frame(&cpu->storage, from, ZA_KEY_REFERENCE);
	for (unsigned int done = 0; !rc && done < len; done += step)
		rc = za_host_move(za_byte_at(&cpu->storage, to + done),
				  za_byte_at(&cpu->storage, from + done), min(step, len - done));
	za_stored(cpu, to, len);
	return rc;
}

/* The absolute address of an operand's byte. Cuts @len to what follows it in its piece. */
static u64 piece_at(const struct za_operand *operand, unsigned int offset, unsigned int *len)
{
	if (offset >= operand->len[0])
		return operand->absolute[1] + (offset - operand->len[0]);
	*len = min(*len, operand->len[0] - offset);
	return operand->absolute[0] + offset;
}

static int move_operand(struct za_cpu *cpu, const struct za_operand *to,
			const struct za_operand *from)
{
	unsigned int total = to->len[0] + to->len[1], len;
	int rc = 0;

	for (unsigned int done = 0; !rc && done < total; done += len) {
		u64 target, source;

		len = total - done;
		target = piece_at(to, done, &len);
		source = piece_at(from, done, &len);
		rc = move_piece(cpu, target, source, len);
	}
	return rc;
}

/* za_locate(), without a walk if the path is the PSW's and the caller's cache knows the page. */
static int locate(struct za_cpu *cpu, u64 addr, struct za_path path, unsigned int len,
		  enum za_access access, struct za_operand *operand)
{
	const struct za_regs *regs = cpu->regs;
	const void *host = NULL;

	if (cpu->shortcut && path.space == za_psw_space(regs) && path.key == za_psw_key(regs))
		host = cpu->shortcut(cpu, addr, path.ar, len, access);
	if (!host) {
		int rc = za_locate(cpu, addr, path, len, access, operand);

		if (!rc && access == ZA_STORE)
			za_note_store(cpu, addr, path, len);
		return rc;
	}
	*operand = (struct za_operand){
		.absolute = { (unsigned long)host - (unsigned long)cpu->storage.base },
		.len = { len },
	};
	return 0;
}

static int move(struct za_cpu *cpu, const struct za_op *op, struct za_path to_path,
		struct za_path from_path, unsigned int len)
{
	struct za_operand to, from;
	int rc;

	if (!len)
		return 0;
	rc = locate(cpu, op->addr2, from_path, len, ZA_FETCH, &from);
	if (!rc)
		rc = locate(cpu, op->addr, to_path, len, ZA_STORE, &to);
	return rc ? rc : move_operand(cpu, &to, &from);
}

/* Moves as much of the length in the R1 field's register as @limit allows. */
static int move_up_to(struct za_cpu *cpu, const struct za_op *op, struct za_path to,
		      struct za_path from, unsigned int limit)
{
	const struct za_regs *regs = cpu->regs;
	u64 len = regs->gprs[op->r1];
	int rc;

	if (!(regs->psw_mask & PSW_EXTENDED_ADDRESSING))
		len = (u32)len;
	rc = move(cpu, op, to, from, len > limit ? limit : (unsigned int)len);
	return rc ? rc : za_set_cc(cpu, len > limit ? 3 : 0);
}

static struct za_path controlled_path(const struct za_regs *regs, unsigned int ar, u16 control)
{
	struct za_path path = za_logical_path(regs, ar);

	if (control & OAC_KEY_VALID)
		path.key = control >> OAC_KEY_SHIFT;
	if (control & OAC_SPACE_VALID)
		path.space = control >> OAC_SPACE_SHIFT & 3;
	return path;
}

int za_op_mvcos(struct za_cpu *cpu, const struct za_op *op)
{
	const struct za_regs *regs = cpu->regs;
	u16 to_control = (u16)(regs->gprs[0] >> 16);
	struct za_path to = controlled_path(regs, op->ar, to_control);
	struct za_path from = controlled_path(regs, op->ar2, (u16)regs->gprs[0]);

	if (za_problem_state(regs) && (to_control & OAC_SPACE_VALID) && to.space == ZA_SPACE_HOME)
		return PGM_SPECIAL_OPERATION;
	if ((to.space == ZA_SPACE_SECONDARY || from.space == ZA_SPACE_SECONDARY) &&
	    !(regs->crs[0] & CR0_SECONDARY_SPACE))
		return PGM_SPECIAL_OPERATION;
	if (!za_key_authorized(regs, to.key) || !za_key_authorized(regs, from.key))
		return PGM_PRIVILEGED_OPERATION;
	return move_up_to(cpu, op, to, from, ZA_PAGE_SIZE);
}

/* Gives @path the key in general register @r. */
static int take_key(const struct za_regs *regs, unsigned int r, struct za_path *path)
{
	path->key = za_key_in(regs->gprs[r]);
	return za_key_authorized(regs, path->key) ? 0 : PGM_PRIVILEGED_OPERATION;
}

int za_op_mvck(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_path from = za_logical_path(cpu->regs, op->ar2);
	int rc = take_key(cpu->regs, op->r3, &from);

	if (rc)
		return rc;
	return move_up_to(cpu, op, za_logical_path(cpu->regs, op->ar), from, KEYED_MOVE_LIMIT);
}

static int move_between_spaces(struct za_cpu *cpu, const struct za_op *op, bool to_primary)
{
	struct za_path primary = za_logical_path(cpu->regs, 0), secondary = primary;
	int rc;

	if (primary.space == ZA_SPACE_ACCESS_REGISTER || primary.space == ZA_SPACE_HOME)
		return PGM_SPECIAL_OPERATION;
	primary.space = ZA_SPACE_PRIMARY;
	secondary.space = ZA_SPACE_SECONDARY;
	rc = take_key(cpu->regs, op->r3, &secondary);
	if (rc)
		return rc;
	return move_up_to(cpu, op, to_primary ? primary : secondary,
			  to_primary ? secondary : primary, KEYED_MOVE_LIMIT);
}

int za_op_mvcp(struct za_cpu *cpu, const struct za_op *op)
{
	return move_between_spaces(cpu, op, true);
}

int za_op_mvcs(struct za_cpu *cpu, const struct za_op *op)
{
	return move_between_spaces(cpu, op, false);
}

static int move_with_one_key(struct za_cpu *cpu, const struct za_op *op, bool for_source)
{
	const struct za_regs *regs = cpu->regs;
	struct za_path to = za_logical_path(regs, op->ar), from = za_logical_path(regs, op->ar2);
	int rc = take_key(regs, 1, for_source ? &from : &to);

	return rc ? rc : move(cpu, op, to, from, (regs->gprs[0] & 0xff) + 1);
}

int za_op_mvcsk(struct za_cpu *cpu, const struct za_op *op)
{
	return move_with_one_key(cpu, op, true);
}

int za_op_mvcdk(struct za_cpu *cpu, const struct za_op *op)
{
	return move_with_one_key(cpu, op, false);
}

static int locate_page(struct za_cpu *cpu, struct za_path path, enum za_access access,
		       struct za_operand *operand)
{
	return locate(cpu, za_register_address(cpu->regs, path.ar) & ~ZA_PAGE_OFFSET, path,
		      ZA_PAGE_SIZE, access, operand);
}

int za_op_mvpg(struct za_cpu *cpu, const struct za_op *op)
{
	const struct za_regs *regs = cpu->regs;
	struct za_path to_path = za_logical_path(regs, op->r1);
	struct za_path from_path = za_logical_path(regs, op->r2);
	u32 controls = (u32)regs->gprs[0];
	u32 keyed = controls & (MVPG_KEY_FIRST | MVPG_KEY_SECOND);
	struct za_operand to, from;
	unsigned int invalid_cc = 2;
	int rc = 0;

	if ((controls & MVPG_RESERVED) || keyed == (MVPG_KEY_FIRST | MVPG_KEY_SECOND))
		return PGM_SPECIFICATION;
	if (keyed)
		rc = take_key(regs, 0, keyed == MVPG_KEY_FIRST ? &to_path : &from_path);
	if (!rc)
		rc = locate_page(cpu, from_path, ZA_FETCH, &from);
	if (!rc) {
		invalid_cc = 1;
		rc = locate_page(cpu, to_path, ZA_STORE, &to);
	}
	if (rc == PGM_PAGE_TRANSLATION) {
		if (controls & MVPG_CONDITION_CODE)
			return za_set_cc(cpu, invalid_cc);
		cpu->exception.teid |= TEID_MOVE_PAGE;
		cpu->exception.operand_access_id = op->r1 << 4 | op->r2;
	}
	if (!rc)
		rc = move_operand(cpu, &to, &from);
	return rc ? rc : za_set_cc(cpu, 0);
}
