// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The operator commands for shared segments and named saved systems. */
#include <stdlib.h>
#include <string.h>

#include "monitor/command.h"
#include "monitor/internal.h"
#include "store/pool.h"
#include "store/shared.h"

static int take_segment_name(struct invocation *call, char name[MAX_SEGMENT_NAME + 1])
{
	next_word(call);
	return parse_segment_name(call->word, strlen(call->word), name, call->error);
}

static int take_system_name(struct invocation *call, char name[MAX_SYSTEM_NAME + 1])
{
	next_word(call);
	if (check_system_name(call->word, call->error))
		return -1;
	snprintf(name, MAX_SYSTEM_NAME + 1, "%.*s", MAX_SYSTEM_NAME, call->word);
	return 0;
}

static int take_size(struct invocation *call, uint64_t *size)
{
	if (!next_word(call))
		return fail(call->error,
			    "expected a name, an address and a size, as in DATA 2G 16M");
	return parse_size(call->word, size, call->error);
}

static int define_segment(struct invocation *call)
{
	char name[MAX_SEGMENT_NAME + 1];
	uint64_t address, size;
	bool temporary;
	int result;

	if (take_segment_name(call, name) || take_size(call, &address) || take_size(call, &size))
		return REFUSED_ARGUMENT;
	temporary = take_word(call, "temporary");
	if (expect_end(call))
		return REFUSED_ARGUMENT;
	monitor_unlock(call->monitor);
	result = shared_create(call->monitor->folder, name, address, size, temporary, call->error);
	monitor_lock(call->monitor);
	return result;
}

static int remove_entry(struct invocation *call, enum pool pool, const char *name)
{
	struct pool_entry entry;
	int result;

	if (expect_end(call))
		return REFUSED_ARGUMENT;
	if (!pool_find(call->monitor->folder, pool, name, &entry))
		return refuse(call->error, REFUSED_ARGUMENT, "there is no %s '%s'",
			      call->command->object, name);
	monitor_unlock(call->monitor);
	result = pool_delete(call->monitor->folder, pool, name, call->error);
	monitor_lock(call->monitor);
	return result;
}

static int delete_segment(struct invocation *call)
{
	char name[MAX_SEGMENT_NAME + 1];
	struct pool_entry entry;
	bool temporary;

	if (take_segment_name(call, name))
		return REFUSED_ARGUMENT;
	temporary = pool_find(call->monitor->folder, POOL_TEMPORARY, name, &entry);
	return remove_entry(call, temporary ? POOL_TEMPORARY : POOL_SHARED, name);
}

static int delete_system(struct invocation *call)
{
	char name[MAX_SYSTEM_NAME + 1];

	return take_system_name(call, name) ? REFUSED_ARGUMENT :
					      remove_entry(call, POOL_SYSTEMS, name);
}

static int query_segments(struct invocation *call)
{
	fprintf(call->out, "%-10s %-16s %9s %9s %9s  %s\n", "POOL", "NAME", "ADDRESS", "SIZE",
		"ON DISK", "USE");
	for (enum pool pool = 0; pool < NR_POOLS; pool++) {
		struct pool_entry *entries;
		int count = pool_list(call->monitor->folder, pool, &entries, call->error);

		if (count < 0)
			return -1;
		for (const struct pool_entry *each = entries; each < entries + count; each++) {
			char address[24] = "-";

			if (each->shared)
				snprintf(address, sizeof(address), "%lluM", each->address / MIB);
			fprintf(call->out, "%-10s %-16s %9s %8lluM %8lluM  %s\n", pool_names[pool],
				each->name, address, each->capacity / MIB, each->allocation / MIB,
				each->in_use ? "in use" : "free");
		}
		free(entries);
	}
	return 0;
}

static int save_system(struct invocation *call)
{
	char name[MAX_SYSTEM_NAME + 1];

	if (take_system_name(call, name) || expect_end(call))
		return REFUSED_ARGUMENT;
	return guest_save_system(call->guest, name, call->error);
}

static int start_clones(struct invocation *call)
{
	char system[MAX_SYSTEM_NAME + 1];
	int result;

	if (take_system_name(call, system))
		return REFUSED_ARGUMENT;
	if (!next_word(call))
		return refuse(call->error, REFUSED_ARGUMENT, "expected a name for the new guest");
	do
		result = monitor_clone(call->monitor, system, call->word, call->error);
	while (!result && next_word(call));
	return result;
}

/* clang-format off */
const struct command segment_commands[] = {
	{ "query", "segments", NULL, false, query_segments, "list what is in the pools" },
	{ "define", "segment", "NAME ADDRESS SIZE [temporary]", false, define_segment, "make a shared segment" },
	{ "delete", "segment", "NAME", false, delete_segment, "remove a shared segment" },
	{ "savesys", NULL, "NAME", true, save_system, "make a named saved system of it" },
	{ "clone", "system", "NAME GUEST...", false, start_clones, "start new guests from a saved system" },
	{ "delete", "system", "NAME", false, delete_system, "remove a saved system" },
	{ 0 },
};
/* clang-format on */
