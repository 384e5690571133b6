// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The commands that save a guest which runs by itself. */
#include "machine/cp/command.h"

void cp_set_usual_save(struct cp *cp, const struct save_order *order)
{
	cp->usual_save = order;
}

static int save(struct call *call)
{
	struct save_order order = { 0 };
	struct save_result result;

	if (call->cp->usual_save)
		order = *call->cp->usual_save;
	if (call->argc)
		order.path = call->argv[0];
	if (!order.path)
		return fail(call->error, "name a file, here or with --save");
	order.end = call->command->variant;
	if (machine_save(call->machine, &order, &result, call->error))
		return -1;
	print_save_result(call->out, order.path, &result);
	fputc('\n', call->out);
	return 0;
}

/* clang-format off */
const struct command save_commands[] = {
	{ "save", "[FILE]", "save the guest, and let it run on", 0, 1, COMMAND_ALONE, save, false },
	{ "suspend", "[FILE]", "save the guest, and end it", 0, 1, COMMAND_ALONE, save, true },
	{ 0 },
};
/* clang-format on */
