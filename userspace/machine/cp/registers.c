// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Commands that show and change a CPU's registers. */
#include <inttypes.h>
#include <string.h>

#include "machine/cp/command.h"

#define NR_REGISTERS 16

enum bank {
	BANK_GPR,
	BANK_FPR,
	BANK_CR,
	BANK_AR,
};

static bool is_z(const struct call *call)
{
	return vmm_vcpu_arch(call->cpu->vcpu) == VMM_ARCH_Z;
}

static bool is_wide(const struct call *call, enum bank bank)
{
	return bank == BANK_FPR || (bank != BANK_AR && is_z(call));
}

/* NULL for the access registers, which are words. */
static uint64_t *doublewords(struct vmm_regs *regs, enum bank bank)
{
	uint64_t *banks[] = { regs->gprs, regs->fprs, regs->crs, NULL };

	return banks[bank];
}

static int display_bank(struct call *call)
{
	static const char *const names[] = { "R", "F", "C", "A" };
	enum bank bank = call->command->variant;
	struct vmm_regs *regs = call->cpu->regs;
	const uint64_t *values = doublewords(regs, bank);
	bool wide = is_wide(call, bank);

	for (unsigned int r = 0; r < NR_REGISTERS; r++) {
		uint64_t value = values ? values[r] : regs->acrs[r];

		fprintf(call->out, "%s%-2u %0*" PRIX64 "%s", names[bank], r, wide ? 16 : 8,
			wide ? value : (uint32_t)value, r % 4 == 3 ? "\n" : "  ");
	}
	if (bank == BANK_FPR && vmm_vcpu_arch(call->cpu->vcpu) <= VMM_ARCH_ESA390)
		fprintf(call->out, "FPC %08X\n", regs->fpc);
	return 0;
}

static int alter(struct call *call, const char *number, const char *text)
{
	enum bank bank = call->command->variant;
	uint64_t *values = doublewords(call->cpu->regs, bank);
	uint64_t mask = is_wide(call, bank) ? UINT64_MAX : UINT32_MAX, r, value;

	if (call_may_alter(call) || call_number(call, number, 10, NR_REGISTERS - 1, &r) ||
	    call_number(call, text, 16, mask, &value))
		return -1;
	if (values)
		values[r] = (values[r] & ~mask) | value;
	else
		call->cpu->regs->acrs[r] = value;
	return 0;
}

static int store_bank(struct call *call)
{
	return alter(call, call->argv[0], call->argv[1]);
}

static int show_or_alter(struct call *call)
{
	char *value = call->argv[0], *number = strsep(&value, "=");

	if (!call->argc)
		return display_bank(call);
	return value ? alter(call, number, value) : call_misused(call);
}

static int display_psw(struct call *call)
{
	struct error line;

	cpu_describe(call->cpu, cpu_condition(call->cpu), &line);
	fprintf(call->out, "%s\n", line.text);
	return 0;
}

static int store_psw(struct call *call)
{
	uint64_t limit = is_z(call) ? UINT64_MAX : UINT32_MAX, left, right;

	if (call_may_alter(call) || call_number(call, call->argv[0], 16, limit, &left) ||
	    call_number(call, call->argv[1], 16, limit, &right))
		return -1;
	if (is_z(call))
		psw_set(call->cpu->regs, (struct psw){ left, right });
	else
		vmm_vcpu_load_psw(call->cpu->vcpu, left << 32 | right);
	return 0;
}

static int display_prefix(struct call *call)
{
	fprintf(call->out, "prefix %08X\n", call->cpu->regs->prefix);
	return 0;
}

/* clang-format off */
#define BANK_COMMANDS(name, bank, what)                                                          \
	{ "display " name, "", "show the " what " registers", 0, 0, COMMAND_FROZEN,              \
	  display_bank, bank },                                                                  \
	{ "store " name, "N VALUE", "change one", 2, 2, COMMAND_FROZEN, store_bank, bank },      \
	{ name, "[N=VALUE]", "show them, or change one", 0, 1, COMMAND_FROZEN, show_or_alter, bank }

const struct command register_commands[] = {
	{ "display psw", "", "show the CPU's state and PSW", 0, 0, COMMAND_FROZEN, display_psw, 0 },
	{ "psw", "", "the same", 0, 0, COMMAND_FROZEN, display_psw, 0 },
	{ "store psw", "LEFT RIGHT", "replace the PSW", 2, 2, COMMAND_FROZEN, store_psw, 0 },
	BANK_COMMANDS("gpr", BANK_GPR, "general"),
	BANK_COMMANDS("fpr", BANK_FPR, "floating-point"),
	BANK_COMMANDS("cr", BANK_CR, "control"),
	BANK_COMMANDS("ar", BANK_AR, "access"),
	{ "display prefix", "", "show the prefix", 0, 0, COMMAND_FROZEN, display_prefix, 0 },
	{ "pr", "", "the same", 0, 0, COMMAND_FROZEN, display_prefix, 0 },
	{ 0 },
};
/* clang-format on */
