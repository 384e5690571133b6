// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The privileged instructions that are inline when their route is direct. */
#include "emit.h"

#define OPCODE_STNSM 0xac
#define OPCODE_STOSM 0xad

#define SYSTEM_MASK x86_offset(STATE(regs.psw_mask), 7)
#define INTERRUPTION_MASKS ((PSW_IO | PSW_EXTERNAL) >> 56)

/* STNSM and STOSM, where they change nothing but the interruption masks. */
static bool change_system_mask(struct translation *t, const u8 *text)
{
	bool enables = text[0] == OPCODE_STOSM;
	u8 changed = enables ? text[1] : ~text[1];
	struct address address = { .base = text[2] >> 4,
				   .displacement = (text[2] & 15) << 8 | text[3] };
	struct operand memory;

	if (changed & ~INTERRUPTION_MASKS)
		return false;
	if (enables && changed) {
		x86_alu(t->x, X86_CMP, 4, STATE(pending), x86_imm(0));
		bail_if(t, X86_NE);
	}
	memory = access_operand(t, address, 1, ZA_STORE);
	x86_extend(t->x, 4, RDX, 1, false, SYSTEM_MASK);
	x86_mov(t->x, 1, memory, TEMP_D);
	if (changed)
		x86_alu(t->x, enables ? X86_OR : X86_AND, 1, SYSTEM_MASK, x86_imm((s8)text[1]));
	return true;
}

bool emit_privileged(struct translation *t)
{
	const u8 *text = t->step->text;
	int row = za_find_row(t->arch, text);

	if (row < 0 || READ_ONCE(t->routes[row]) != ZA_ROUTE_DIRECT ||
	    (t->mode & (MODE_PROBLEM | MODE_BC)))
		return false;
	return (text[0] == OPCODE_STNSM || text[0] == OPCODE_STOSM) && change_system_mask(t, text);
}
