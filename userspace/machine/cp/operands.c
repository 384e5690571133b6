// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What commands share in reading their operands. */
#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>

#include "machine/cp/command.h"

int call_misused(const struct call *call)
{
	const struct command *command = call->command;

	return fail(call->error, "usage: %s%s%s", command->name, *command->operands ? " " : "",
		    command->operands);
}

int call_choice(const struct call *call, const char *word, const char *const *names)
{
	struct error cause;
	int choice = parse_choice(word, names, &cause);

	return choice < 0 ? fail(call->error, "'%.100s': %s", word, cause.text) : choice;
}

int call_number(const struct call *call, const char *word, int base, uint64_t limit,
		uint64_t *value)
{
	const char *text = word;

	if (scan_number(&text, base, value) && !*text && *value <= limit)
		return 0;
	if (base == 16)
		return fail(call->error, "'%.100s': expected a hexadecimal number up to %" PRIX64,
			    word, limit);
	return fail(call->error, "'%.100s': expected a number up to %" PRIu64, word, limit);
}

int call_range(const struct call *call, const char *word, uint64_t len, struct vmm_range *range)
{
	const char *text = word;
	bool valid = scan_number(&text, 16, &range->first);
	char joint = *text;

	if (valid && (joint == '.' || joint == '-')) {
		text++;
		valid = scan_number(&text, 16, &len) && (len || joint == '-');
	}
	range->last = joint == '-' ? len : range->first + len - 1;
	if (!joint && range->last < range->first)
		range->last = UINT64_MAX;
	if (valid && !*text && range->last >= range->first)
		return 0;
	return fail(call->error,
		    "'%.100s': expected ADDRESS, ADDRESS.LENGTH or FIRST-LAST, in hexadecimal",
		    word);
}

int call_may_alter(const struct call *call)
{
	if (call->machine->control.mode.current == MODE_NATIVE)
		return fail(call->error, "native mode has no debugging; creep in first");
	return 0;
}

bool scan_bytes(const char *text, uint8_t *bytes, size_t len)
{
	for (size_t i = 0; i < len; i++, text += 2) {
		if (!isxdigit((unsigned char)text[0]) || !isxdigit((unsigned char)text[1]))
			return false;
		bytes[i] = strtoul((const char[]){ text[0], text[1], '\0' }, NULL, 16);
	}
	return !*text;
}
