// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Commands for spooled devices. Those for files that wait in a queue are the monitor's. */
#include <string.h>
#include <strings.h>

#include "config/unit.h"
#include "machine/cp/command.h"
#include "machine/cp/monitor.h"
#include "machine/units/spooler.h"

static int read_target(struct call *call, int *target)
{
	const char *word = call->argv[0];
	int queue = spool_find_queue(word);
	struct error unused;

	if (is_among(word, strlen(word), "console cons con"))
		*target = SPOOLER_CONSOLE;
	else if (queue >= 0)
		*target = SPOOLER_READERS - queue;
	else if (parse_device_number(word, target, &unused))
		return fail(
			call->error,
			"'%.100s': expected a device's number, reader, punch, printer or console",
			word);
	return spooler_keys(*target, call->error);
}

static int read_order(struct call *call, bool closes, struct spooler_order *order)
{
	int keys = read_target(call, &order->target);
	bool logs = !closes && order->target == SPOOLER_CONSOLE;

	if (keys < 0)
		return -1;
	if (closes)
		keys &= ~(SPOOL_CLOSE_AFTER | (keys == SPOOL_READER_KEYS ? SPOOL_CLASS : 0));
	for (char **next = call->argv + 1; *next;) {
		const char *word = *next++;
		const char *value = spool_setting_has_value(word) && *next ? *next++ : NULL;

		if (closes && !strcasecmp(word, "purge"))
			order->purge = true;
		else if (logs && !strcasecmp(word, "start"))
			order->start = true;
		else if (logs && !strcasecmp(word, "stop"))
			order->stop = true;
		else if (spool_setting_parse(&order->settings, keys, word, value, call->error))
			return -1;
	}
	if (!*order->settings.to || call->cp->setting == CP_ALONE)
		return 0;
	return monitor_look_up(call->machine, order->settings.to, call->error);
}

static int spool(struct call *call)
{
	struct spooler_order order = { 0 };

	return read_order(call, false, &order) ?: spooler_set(&order, call->out, call->error);
}

static int close_file(struct call *call)
{
	struct spooler_order order = { 0 };

	return read_order(call, true, &order) ?: spooler_close_file(&order, call->out, call->error);
}

static int query_spool(struct call *call)
{
	spooler_query(call->out);
	return 0;
}

/* clang-format off */
const struct command spool_commands[] = {
	{ "query spool", "", "show the spooled devices and their settings", 0, 0, 0, query_spool, 0 },
	{ "spool", "DEVICE|console SETTING...", "change a spooled device, or start or stop the console log", 2, MAX_WORDS, 0, spool, 0 },
	{ "close", "DEVICE|console [SETTING|purge]...", "end its current spool file", 1, MAX_WORDS, 0, close_file, 0 },
	{ 0 },
};
/* clang-format on */
