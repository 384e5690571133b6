// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Commands that show and change storage. */
#include <inttypes.h>
#include <string.h>
#include <sys/param.h>

#include "machine/cp/command.h"
#include "machine/ebcdic.h"

#define LINE_BYTES 16
#define DEFAULT_BYTES 64
#define MAX_BYTES 4096

/* By enum vmm_space. */
static const char *const space_names[] = {
	[VMM_SPACE_INSTRUCTION] = "virtual",
	[VMM_SPACE_ABSOLUTE] = "absolute",
	[VMM_SPACE_REAL] = "real",
	[VMM_SPACE_PRIMARY] = "primary",
	[VMM_SPACE_SECONDARY] = "secondary",
	[VMM_SPACE_HOME] = "home",
	NULL,
};

/* Fails unless the whole range is there. */
static int fetch(struct call *call, enum vmm_space space, uint64_t address, uint8_t *bytes,
		 size_t len)
{
	uint64_t end = address + cpu_peek(call->cpu, space, address, bytes, len), absolute;

	if (end == address + len)
		return 0;
	return fail(call->error, "%s address %" PRIX64 " gives exception %04X", space_names[space],
		    end, vmm_vcpu_translate(call->cpu->vcpu, end, space, &absolute));
}

static int printable(uint8_t byte)
{
	return byte >= ' ' && byte <= '~' ? byte : '.';
}

static void print_line(FILE *out, uint64_t address, const uint8_t *bytes, size_t len)
{
	fprintf(out, "%016" PRIX64 " ", address);
	for (size_t i = 0; i < LINE_BYTES; i++) {
		if (i % 4 == 0)
			fputc(' ', out);
		fprintf(out, i < len ? "%02X" : "  ", i < len ? bytes[i] : 0);
	}
	fputs("  *", out);
	for (size_t i = 0; i < len; i++)
		fputc(printable(ebcdic_to_latin1(bytes[i])), out);
	fprintf(out, "*%*s  |", (int)(LINE_BYTES - len), "");
	for (size_t i = 0; i < len; i++)
		fputc(printable(bytes[i]), out);
	fputs("|\n", out);
}

static int show(struct call *call, enum vmm_space space, const char *where)
{
	uint8_t bytes[MAX_BYTES];
	struct vmm_range range;
	size_t len;

	if (call_range(call, where, DEFAULT_BYTES, &range))
		return -1;
	if (range.last - range.first >= MAX_BYTES)
		return fail(call->error, "at most %X bytes are shown at once", MAX_BYTES);
	len = range.last - range.first + 1;
	/* A length that the operator has not given ends where storage does. */
	if (!strpbrk(where, ".-"))
		len = cpu_peek(call->cpu, space, range.first, bytes, len) ?: 1;
	if (fetch(call, space, range.first, bytes, len))
		return -1;
	for (size_t at = 0; at < len; at += LINE_BYTES)
		print_line(call->out, range.first + at, bytes + at, MIN(len - at, LINE_BYTES));
	return 0;
}

static int alter(struct call *call, enum vmm_space space, const char *where, const char *data)
{
	uint8_t bytes[MAX_BYTES], before[MAX_BYTES];
	size_t len = strlen(data) / 2;
	uint64_t address;

	if (call_may_alter(call) || call_number(call, where, 16, UINT64_MAX, &address))
		return -1;
	if (!len || len > MAX_BYTES || !scan_bytes(data, bytes, len))
		return fail(call->error, "'%.100s': expected pairs of hexadecimal digits", data);
	if (fetch(call, space, address, before, len))
		return -1;
	cpu_poke(call->cpu, space, address, bytes, len);
	return 0;
}

/* The first of @full words may be left out. */
static int take_space(struct call *call, int full)
{
	if (call->argc < full)
		return VMM_SPACE_REAL;
	call->argc--;
	return call_choice(call, *call->argv++, space_names);
}

static int display(struct call *call)
{
	int space = take_space(call, 2);

	return space < 0 ? -1 : show(call, space, call->argv[0]);
}

static int store(struct call *call)
{
	int space = take_space(call, 3);

	return space < 0 ? -1 : alter(call, space, call->argv[0], call->argv[1]);
}

static int show_or_alter(struct call *call)
{
	enum vmm_space space = call->command->variant;
	char *data = call->argv[0], *where = strsep(&data, "=");

	return data ? alter(call, space, where, data) : show(call, space, where);
}

/* clang-format off */
const struct command storage_commands[] = {
	{ "display", "[SPACE] RANGE", "show storage", 1, 2, COMMAND_FROZEN, display, 0 },
	{ "store", "[SPACE] ADDRESS BYTES", "change storage", 2, 3, COMMAND_FROZEN, store, 0 },
	{ "r", "RANGE|ADDRESS=BYTES", "show or change real storage", 1, 1, COMMAND_FROZEN,
	  show_or_alter, VMM_SPACE_REAL },
	{ "v", "RANGE|ADDRESS=BYTES", "show or change virtual storage", 1, 1, COMMAND_FROZEN,
	  show_or_alter, VMM_SPACE_INSTRUCTION },
	{ 0 },
};
/* clang-format on */
