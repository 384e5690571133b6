// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* TAP, and the listings that explain a failure. */
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "program.h"

#define MAX_BYTES_SHOWN 24

static unsigned int nr_tests, nr_failures;

void tap_result(bool ok, const char *format, ...)
{
	va_list arguments;

	nr_failures += !ok;
	printf("%sok %u ", ok ? "" : "not ", ++nr_tests);
	va_start(arguments, format);
	vprintf(format, arguments);
	va_end(arguments);
	putchar('\n');
	fflush(stdout);
}

int tap_finish(void)
{
	printf("1..%u\n", nr_tests);
	return nr_failures != 0;
}

void bail_out(const char *what)
{
	printf("Bail out! %s\n", what);
	exit(1);
}

void read_arguments(int argc, char **argv, u64 *seed, u64 *count)
{
	u64 *values[] = { seed, count };

	for (int i = 1; i < argc; i++) {
		char *end = argv[i];

		if (i <= 2)
			*values[i - 1] = strtoull(argv[i], &end, 0);
		if (end == argv[i] || *end) {
			fprintf(stderr, "usage: %s [SEED [COUNT]]\n", argv[0]);
			exit(2);
		}
	}
}

bool outcomes_equal(const struct outcome *a, const struct outcome *b)
{
	return a->ended == b->ended && a->nr_events == b->nr_events &&
	       !memcmp(a->events, b->events, a->nr_events * sizeof(a->events[0])) &&
	       !memcmp(a->area, b->area, AREA_SIZE);
}

static s64 print_field(void *context, const char *name, s64 value)
{
	if (value > -16 && value < 16)
		printf(" %s=%" PRId64, name, (int64_t)value);
	else
		printf(" %s=%s%#llx", name, value < 0 ? "-" : "", llabs(value));
	return value;
}

static void print_instruction(const struct program *program, unsigned int offset)
{
	u64 addr = area_address(program->top) + offset;
	const u8 *text = program->area + offset;
	struct insn in;
	int row;

	insn_decode(ZA_ARCH_Z, text, &in);
	printf("#   %llx  ", addr);
	for (unsigned int i = 0; i < 6; i++)
		printf(i < in.len ? "%02x" : "  ", text[i]);
	if (in.id == OP_none) {
		row = za_find_row(ZA_ARCH_Z, text);
		printf("  %s\n", row < 0 ? "?" : za_row_name(row));
		return;
	}
	printf("  %-7s", insn_table[in.id].mnemonic);
	each_field(&in, print_field, NULL);
	switch (insn_table[in.id].format) {
	case FORMAT_RI_b:
	case FORMAT_RI_c:
	case FORMAT_RIE_e:
	case FORMAT_RIL_b:
	case FORMAT_RIL_c:
	case FORMAT_RSI:
		printf("  (%llx)", addr + 2 * (s64)in.i2);
		break;
	case FORMAT_RIE_b:
	case FORMAT_RIE_c:
		printf("  (%llx)", addr + 2 * (s64)in.i4);
		break;
	}
	putchar('\n');
}

static const char *word_name(unsigned int word)
{
	static const char *const others[] = { "psw mask", "psw addr", "fpc",
					      "code",	  "ilen",     "detail" };
	static char name[8];

	if (word >= 48)
		return others[word - 48];
	snprintf(name, sizeof(name), "%c%u", "rfa"[word / 16], word % 16);
	return name;
}

void print_program(const struct program *program)
{
	const u64 *words = (const u64 *)&program->start;
	unsigned int shown = 0;

	printf("# seed %llu, area %llx, cr0 %llx, cr8 %llx, absent pages %#x, cc %u", program->seed,
	       area_address(program->top), program->cr0, program->cr8, program->absent,
	       snapshot_cc(&program->start));
	for (unsigned int i = 0; i < SNAPSHOT_WORDS; i++)
		if (words[i])
			printf("%s %8s %016llx", shown++ % 4 ? "" : "\n#", word_name(i), words[i]);
	putchar('\n');
	for (unsigned int i = 0; i < program->nr_steps; i++)
		print_instruction(program, program->steps[i]);
}

static void print_event(const char *name, const struct outcome *outcome, unsigned int i)
{
	const struct snapshot *event = &outcome->events[i];

	if (i >= outcome->nr_events)
		printf("# %s: no interruption %u%s\n", name, i + 1,
		       outcome->ended ? "" : ": it hangs");
	else
		printf("# %s: interruption %u is %s %#" PRIx64 " at %" PRIx64 ", cc %u\n", name,
		       i + 1,
		       event->code == CODE_END ? "the end" :
		       event->code & CODE_SVC  ? "svc" :
						 "program",
		       event->code & 0xffff, event->psw_addr, snapshot_cc(event));
}

void print_differences(const struct program *program, const char *a_name, const struct outcome *a,
		       const char *b_name, const struct outcome *b)
{
	unsigned int common = min(a->nr_events, b->nr_events), event = 0, shown = 0;

	while (event < common &&
	       !memcmp(&a->events[event], &b->events[event], sizeof(struct snapshot)))
		event++;
	if (event && event == a->nr_events && event == b->nr_events && a->ended == b->ended)
		event--;
	print_event(a_name, a, event);
	print_event(b_name, b, event);
	for (unsigned int i = 0; i < SNAPSHOT_WORDS && event < common; i++) {
		u64 x = ((const u64 *)&a->events[event])[i],
		    y = ((const u64 *)&b->events[event])[i];

		if (x != y)
			printf("#   %s: %s %016llx, %s %016llx\n", word_name(i), a_name, x, b_name,
			       y);
	}
	for (unsigned int i = 0; i < AREA_SIZE && shown < MAX_BYTES_SHOWN; i++) {
		if (a->area[i] == b->area[i])
			continue;
		printf("#   byte %llx: was %02x, %s %02x, %s %02x\n",
		       area_address(program->top) + i, program->area[i], a_name, a->area[i], b_name,
		       b->area[i]);
		shown++;
	}
}
