// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The commands for tracing, the debugger and the assist level. */
#include "machine/cp/command.h"
#include "machine/cp/gdb.h"

#define DEFAULT_SHOWN 20

static int add_trace(struct debugging *settings, const void *context, struct error *error)
{
	const struct call *call = context;
	int class = call_choice(call, call->argv[0], trace_class_names);

	if (class < 0)
		return -1;
	settings->traced |= 1U << class;
	if (class != TRACE_INSTRUCTIONS)
		return call->argc > 1 ? fail(error, "only `trace instructions` takes a range") : 0;
	settings->range = (struct vmm_range){ 0, UINT64_MAX };
	return call->argc > 1 ? call_range(call, call->argv[1], 1, &settings->range) : 0;
}

static int drop_traces(struct debugging *settings, const void *context, struct error *error)
{
	settings->traced = 0;
	return 0;
}

static int choose_route(struct debugging *settings, const void *context, struct error *error)
{
	const struct call *call = context;
	int route = call_choice(call, call->argv[0], assist_names);

	settings->fastest_route = route;
	return route < 0 ? -1 : 0;
}

static int trace(struct call *call)
{
	return machine_edit_debugging(call->machine, add_trace, call, call->error);
}

static int trace_off(struct call *call)
{
	return machine_edit_debugging(call->machine, drop_traces, call, call->error);
}

static int set_assist(struct call *call)
{
	return machine_edit_debugging(call->machine, choose_route, call, call->error);
}

static int trace_show(struct call *call)
{
	struct machine *machine = call->machine;
	uint64_t count = DEFAULT_SHOWN;

	if (call->argc && call_number(call, call->argv[0], 10, TRACE_ENTRIES, &count))
		return -1;
	pthread_mutex_lock(&machine->lock);
	trace_print(&machine->control.trace, count, call->out);
	pthread_mutex_unlock(&machine->lock);
	return 0;
}

static int gdb(struct call *call)
{
	struct cp *cp = call->cp;

	if (cp->gdb)
		return fail(call->error, "the debugger already has a socket; give `gdb off` first");
	/* The operator's working folder is not this process's. */
	if (cp->setting == CP_UNDER_MONITOR && call->argv[0][0] != '/')
		return fail(call->error, "the socket needs an absolute path");
	cp->gdb = gdb_start(call->machine, call->argv[0], call->error);
	return cp->gdb ? 0 : -1;
}

static int gdb_off(struct call *call)
{
	if (call->cp->gdb)
		gdb_stop(call->cp->gdb);
	call->cp->gdb = NULL;
	return 0;
}

/* clang-format off */
const struct command debug_commands[] = {
	{ "trace", "CLASS [RANGE]", "record instructions, privileged, svc, diagnose or io", 1, 2, 0, trace, 0 },
	{ "trace show", "[N]", "show the last that were recorded", 0, 1, 0, trace_show, 0 },
	{ "trace off", "", "record no more", 0, 0, 0, trace_off, 0 },
	{ "gdb", "SOCKET", "let gdb connect to a Unix socket", 1, 1, 0, gdb, 0 },
	{ "gdb off", "", "close that, and let the guest run", 0, 0, 0, gdb_off, 0 },
	{ "set assist", "direct|assist|off", "name the fastest route for privileged instructions", 1, 1, 0, set_assist, 0 },
	{ 0 },
};
/* clang-format on */
