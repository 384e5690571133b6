// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The commands that save a guest which runs by itself. */
#include "machine/cp/command.h"
#include "machine/system.h"

enum {
	SAVE,
	SAVE_AND_END,
	SAVE_SYSTEM
};

void cp_set_usual_save(struct cp *cp, const struct save_order *order)
{
	cp->usual_save = order;
}

static int save(struct call *call)
{
	struct save_order order = { 0 };
	struct save_result result;
	char path[PATH_MAX];

	if (call->cp->usual_save)
		order = *call->cp->usual_save;
	if (call->argc) {
		order.path = call->argv[0];
		order.system = call->command->variant == SAVE_SYSTEM;
	}
	if (call->command->variant == SAVE_SYSTEM) {
		if (system_path(call->argv[0], path, call->error))
			return -1;
		order.path = path;
	}
	if (!order.path)
		return fail(call->error, "name a file, here or with --save");
	order.end = call->command->variant == SAVE_AND_END;
	if (machine_save(call->machine, &order, &result, call->error))
		return -1;
	print_save_result(call->out, order.path, &result);
	fputc('\n', call->out);
	return 0;
}

/* clang-format off */
const struct command save_commands[] = {
	{ "save", "[FILE]", "save the guest, and let it run on", 0, 1, COMMAND_ALONE, save, SAVE },
	{ "suspend", "[FILE]", "save the guest, and end it", 0, 1, COMMAND_ALONE, save, SAVE_AND_END },
	{ "savesys", "NAME", "make a named saved system of the guest", 1, 1, COMMAND_ALONE, save, SAVE_SYSTEM },
	{ 0 },
};
/* clang-format on */
