// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The commands for pseudo page faults. */
#include <inttypes.h>

#include "machine/cp/command.h"

static int set_pagex(struct call *call)
{
	static const char *const names[] = { "off", "on", NULL };
	int on = call_choice(call, call->argv[0], names);

	return on < 0 ? -1 : pfault_set_pagex(call->cpu, on, call->error);
}

static int query_pagex(struct call *call)
{
	static const char *const kinds[] = { [PFAULT_OFF] = "off",
					     [PFAULT_PAGEX] = "on",
					     [PFAULT_TOKEN] = "on by DIAGNOSE X'258'" };

	for (unsigned int i = 0; i < call->machine->config->cpus; i++) {
		const struct cpu_handshake *state = &call->machine->cpus[i].handshake;

		fprintf(call->out, "CPU %u: %s, %" PRIu64 " faults, %u not yet ended\n", i,
			kinds[state->kind], state->total, state->nr_faults);
	}
	return 0;
}

/* clang-format off */
const struct command pagex_commands[] = {
	{ "set pagex", "on|off", "give the CPU VM/370's pseudo page faults", 1, 1, COMMAND_FROZEN, set_pagex, 0 },
	{ "query pagex", "", "show each CPU's pseudo page faults", 0, 0, COMMAND_FROZEN, query_pagex, 0 },
	{ 0 },
};
/* clang-format on */
