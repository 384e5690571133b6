// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The translator against the interpreter: translator [SEED [COUNT]].
 *
 * Both run the same random programs, and must agree on storage and on every register at every
 * interruption. Program N of each kind has the seed SEED + N. One that fails is shrunk and listed.
 * With the module, it runs fewer programs, and all of them through windows.
 */
#include <stdio.h>
#include <stdlib.h>

#include "generate.h"
#include "guest.h"
#include "values.h"

#define DEFAULT_COUNT 6000
#define MODULE_COUNT 150
#define SEQUENCES_PER_ROW_CASE 250
#define FILLS "kernel.window_fills"
#define MAX_REPORTS 3
#define EVERYTHING (USE_SYSTEM | USE_TRAPS | USE_ROUNDING | USE_QUIRKS)

/* A store into the code or a counter can make a program endless; such a one is left out. */
#define INTERPRETER_LIMIT_MS 100
#define TRANSLATOR_LIMIT_MS 5000

static struct guest interpreter;
static struct program program;
static struct outcome expected, actual;

/* Programs that are run more than once meet their own translations, links and caches. */
struct setting {
	const char *name;
	struct vmm_config config;
	unsigned int runs;
	bool traces; /* it makes them at once, and then meets other data */
	bool second_cpu; /* it never runs, but makes updates interlocked */
	struct guest guest;
};

static struct setting settings[] = {
	{ .name = "at once", .config = { .translate_after = 1 }, .runs = 2 },
	{ .name = "when warm, in a small cache",
	  .config = { .translate_after = 2, .code_cache_size = 1 << 20 },
	  .runs = 3 },
	{ .name = "when hot, beside another CPU",
	  .config = { .translate_after = 3 },
	  .runs = 4,
	  .second_cpu = true },
	{ .name = "into traces", .config = { .translate_after = 1 }, .runs = 2, .traces = true },
};

static struct setting windows = {
	.name = "with windows",
	.config = { .backend = VMM_BACKEND_MODULE,
		    .translate_after = 1,
		    .shadow = VMM_SHADOW_WINDOWS },
	.runs = 2,
};

static bool agrees(struct setting *setting)
{
	guest_run(&interpreter, &program, &expected, INTERPRETER_LIMIT_MS);
	for (unsigned int i = 0; i < setting->runs && expected.ended; i++) {
		guest_run(&setting->guest, &program, &actual, TRANSLATOR_LIMIT_MS);
		if (!outcomes_equal(&expected, &actual) ||
		    memcmp(interpreter.storage, setting->guest.storage, GUEST_SIZE))
			return false;
	}
	return true;
}

/* Stray code may read the clock. */
static bool deterministic(void)
{
	static struct outcome again;

	guest_run(&interpreter, &program, &again, TRANSLATOR_LIMIT_MS);
	return outcomes_equal(&expected, &again);
}

/* Keeps the change just made to @program if it still fails, and otherwise restores @kept. */
static bool keep_if_failing(struct setting *setting, struct program *kept)
{
	if (agrees(setting)) {
		program = *kept;
		return false;
	}
	*kept = program;
	return true;
}

/* No-operations of the same length keep every address as it is. */
static void drop_steps(unsigned int first, unsigned int count)
{
	static const u8 nops[][6] = { { 0x07 }, { 0xa7, 0x04 }, { 0xc0, 0x04 } };

	count = min(count, program.nr_steps - first);
	for (unsigned int i = first; i < first + count; i++) {
		u8 *text = program.area + program.steps[i];
		unsigned int len = insn_length(text[0]);

		memcpy(text, nops[len / 2 - 1], len);
	}
	program.nr_steps -= count;
	memmove(program.steps + first, program.steps + first + count,
		(program.nr_steps - first) * sizeof(program.steps[0]));
}

static void shrink(struct setting *setting)
{
	static struct program kept;
	u64 *words = (u64 *)&program.start;
	bool shorter = true;

	kept = program;
	for (unsigned int size = 32; size > 1 || shorter; size = (size + 1) / 2) {
		shorter = size > 1;
		for (unsigned int i = program.nr_steps; i > 0; i -= min(i, size)) {
			drop_steps(i - min(i, size), min(i, size));
			shorter |= keep_if_failing(setting, &kept);
		}
	}
	for (unsigned int i = 0; i < offsetof(struct snapshot, psw_mask) / sizeof(u64); i++) {
		words[i] = 0;
		keep_if_failing(setting, &kept);
	}
	program.absent = 0;
	keep_if_failing(setting, &kept);
}

static void report(struct setting *setting)
{
	if (!agrees(setting) && actual.ended)
		shrink(setting);
	if (agrees(setting))
		printf("# this fails only after the programs before it\n");
	print_program(&program);
	printf("# (what is not listed between instructions is no-operations)\n");
	print_differences(&program, "interpreter", &expected, "translator", &actual);
	for (u64 addr = 0; addr < GUEST_SIZE && outcomes_equal(&expected, &actual); addr++) {
		if (interpreter.storage[addr] != setting->guest.storage[addr]) {
			printf("#   real storage differs from %llx\n", addr);
			break;
		}
	}
	fflush(stdout);
}

static bool check(struct setting *setting)
{
	if (agrees(setting) || !deterministic())
		return true;
	report(setting);
	return false;
}

static bool completed(void)
{
	return expected.ended && expected.events[expected.nr_events - 1].code == CODE_END;
}

/* A row must also complete now and then, or the generator lacks a recipe for it. */
static void test_rows(struct setting *usual, struct setting *rarer, u64 seed, u64 count)
{
	unsigned int failures = 0;

	for (unsigned int id = OP_none + 1; id < NR_OPS; id++) {
		bool ok = true, covered = false;

		for (u64 i = 0; ok && (i < count || (!covered && i < count + 1000)); i++) {
			generate_row(&program, seed + i, EVERYTHING, id);
			ok = check(i % 4 == 3 ? rarer : usual);
			covered |= completed() && expected.nr_events == 1;
		}
		if (!ok || !covered) {
			printf("# %s: %s\n", insn_table[id].mnemonic,
			       ok ? "no generated case completes" : "the engines differ");
			failures++;
		}
	}
	tap_result(!failures, "each of the %u rows alone", NR_OPS - 1);
}

struct counter {
	const char *name;
	u64 value;
};

static void note_counter(void *context, const char *name, uint64_t value)
{
	struct counter *counter = context;

	if (!strcmp(name, counter->name))
		counter->value = value;
}

static u64 counted(const struct setting *setting, const char *name)
{
	struct counter counter = { name, 0 };

	vmm_machine_stats(setting->guest.machine, note_counter, &counter);
	return counter.value;
}

/* Sends the program along paths that its traces lack. */
static void vary_data(void)
{
	for (unsigned int i = 0; i < 6; i++)
		program.start.gprs[i] ^= below(4);
	program.start.psw_mask ^= (u64)below(4) << PSW_CC_SHIFT;
	for (unsigned int i = AREA_DATA; i < AREA_SIZE; i += 1 + below(16))
		program.area[i] ^= 1U << below(8);
}

static void test_sequences(struct setting *setting, u64 seed, u64 count)
{
	unsigned int failures = 0;
	u64 nr_completed = 0, regions = counted(setting, "jit.regions");

	for (u64 i = 0; i < count && failures < MAX_REPORTS; i++) {
		generate_sequence(&program, seed + i, EVERYTHING, NULL);
		failures += !check(setting);
		nr_completed += completed();
		if (setting->traces) {
			vary_data();
			failures += !check(setting);
		}
	}
	regions = counted(setting, "jit.regions") - regions;
	printf("# %llu of %llu ran to their end, in %llu regions\n", nr_completed, count, regions);
	tap_result(!failures && regions >= count / 4 && nr_completed >= count / 2,
		   "sequences, translated %s", setting->name);
}

static bool create(struct setting *setting)
{
	struct vmm_vcpu *second;

	setenv("ZASSIST_TRACE_AFTER", setting->traces ? "1" : "0", true);
	guest_create(&setting->guest, setting->config);
	if (setting->second_cpu && vmm_vcpu_create(setting->guest.machine, 1, &second))
		bail_out("cannot create a second CPU");
	return vmm_machine_engine(setting->guest.machine) == VMM_ENGINE_TRANSLATE;
}

static void test_module(u64 seed, u64 count)
{
	if (!create(&windows))
		bail_out("the test machine cannot run translated code");
	if (count >= SEQUENCES_PER_ROW_CASE)
		test_rows(&windows, &windows, seed, count / SEQUENCES_PER_ROW_CASE);
	test_sequences(&windows, seed, count);
	printf("# %llu fills\n", counted(&windows, FILLS));
	tap_result(counted(&windows, FILLS) >= count, "the windows were filled");
}

static void test_embedded(u64 seed, u64 count)
{
	for (unsigned int i = 0; i < ARRAY_SIZE(settings); i++) {
		if (!create(&settings[i])) {
			tap_result(true, "translator # SKIP this host cannot run translated code");
			return;
		}
	}
	test_rows(&settings[0], &settings[2], seed, 1 + count / SEQUENCES_PER_ROW_CASE);
	for (unsigned int i = 0; i < ARRAY_SIZE(settings); i++)
		test_sequences(&settings[i], seed, settings[i].traces ? count / 2 : count);
	printf("# %llu traces, %llu checks of their pages\n", counted(&settings[3], "jit.traces"),
	       counted(&settings[3], "jit.view_checks"));
	tap_result(counted(&settings[3], "jit.traces") >= count / 4 &&
			   counted(&settings[3], "jit.view_checks") >= count / 200,
		   "traces were made, some over two pages");
	tap_result(counted(&settings[0], "jit.careful_regions") >= count / 20,
		   "shared checks failed, and careful regions took over");
}

int main(int argc, char **argv)
{
	bool module = !strcmp(getenv("ZASSIST_BACKEND") ?: "", "module");
	u64 seed = 1, count = module ? MODULE_COUNT : DEFAULT_COUNT;

	read_arguments(argc, argv, &seed, &count);
	guest_create(&interpreter, (struct vmm_config){ .engine = VMM_ENGINE_INTERPRET });
	(module ? test_module : test_embedded)(seed, count);
	return tap_finish();
}
