// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include "batch.h"

#define MAX_SHOWN 5
#define SVC_OPCODE 0x0a

/* struct state in the guest, big-endian. */
struct record {
	u64 psw_mask, psw_addr;
	u64 cr0;
	u64 gprs[3];
	u64 fprs[16];
	u8 area[AREA_SIZE];
	u32 fpc;
	u16 code;
	u8 padding;
	u8 dxc;
};

_Static_assert(offsetof(struct record, dxc) == RECORD_DXC && sizeof(struct record) == RECORD_SIZE,
	       "struct record follows layout.h");
_Static_assert(GUEST_CASES + MAX_CASES * RECORD_SIZE < GUEST_SIZE, "a batch fits");

static unsigned short seed[3] = { 1 };
static unsigned int nr_tests, nr_failed;

void batch_init(void)
{
	const char *text = getenv("ZASSIST_SEED");
	u32 value = text ? strtoul(text, NULL, 0) : 1;

	memcpy(seed + 1, &value, sizeof(value));
	printf("# seed %u\n", value);
	insn_init();
}

int batch_finish(void)
{
	printf("1..%u\n", nr_tests);
	return nr_failed != 0;
}

void report(bool ok, const char *name)
{
	nr_failed += !ok;
	printf("%sok %u %s\n", ok ? "" : "not ", ++nr_tests, name);
}

void fail(const char *what)
{
	printf("Bail out! %s\n", what);
	exit(1);
}

u64 random_bits(void)
{
	u64 high = jrand48(seed);

	return high << 32 | (u32)jrand48(seed);
}

unsigned int random_below(unsigned int limit)
{
	return (u64)(u32)jrand48(seed) * limit >> 32;
}

wide random_wide(void)
{
	u64 high = random_bits();

	return wide_make(high, random_bits());
}

unsigned int find_row(const char *mnemonic)
{
	for (unsigned int id = OP_none + 1; id < NR_OPS; id++)
		if (!strcmp(insn_table[id].mnemonic, mnemonic))
			return id;
	fail(mnemonic);
}

void state_init(struct state *state)
{
	*state = (struct state){ .psw_mask = PSW_EXTENDED_ADDRESSING | PSW_BASIC_ADDRESSING,
				 .cr0 = CR0_AFP };
	state_set_cc(state, random_below(4));
	state->gprs[1] = random_bits();
	state->gprs[2] = random_bits();
	state->gprs[AREA_BASE] = GUEST_AREA;
	for (unsigned int r = 0; r < 16; r++)
		state->fprs[r] = random_bits();
	for (unsigned int offset = 0; offset < AREA_SIZE; offset += 16)
		state_set_area(state, offset, 16, random_wide());
}

void state_set_cc(struct state *state, unsigned int cc)
{
	state->psw_mask = (state->psw_mask & ~PSW_CC) | (u64)cc << PSW_CC_SHIFT;
}

void state_set_fpr(struct state *state, unsigned int r, enum fp_length length, wide image)
{
	u64 kept = length == FP_SHORT ? 0xffffffff : 0;

	state->fprs[r] = (state->fprs[r] & kept) | (wide_high(image) & ~kept);
	if (length == FP_EXTENDED)
		state->fprs[r | 2] = image;
}

void state_set_area(struct state *state, unsigned int offset, unsigned int len, wide image)
{
	for (unsigned int i = 0; i < len; i++)
		state->area[offset + i] = image >> (120 - 8 * i);
}

void state_set_dxc(struct state *state, unsigned int dxc)
{
	state->code = PGM_DATA;
	state->dxc = dxc;
	state->fpc = (state->fpc & ~0xff00U) | dxc << 8;
}

#define FIELD(name, first, width) \
	bits |= ((u64)in->name & ((1ULL << (width)) - 1)) << (64 - (first) - (width));
#define IMMEDIATE FIELD
#define BASE(n, first) FIELD(b##n, first, 4) FIELD(d##n, (first) + 4, 12)
#define LONG_BASE(n) BASE(n, 16) bits |= (u64)(u8)(in->d##n >> 12) << 24;

/* The instruction, at the left of a doubleword. */
static u64 encode(const struct insn *in)
{
	u64 bits = insn_opcode_bits(&insn_table[in->id]);

	switch ((enum insn_format)insn_table[in->id].format) {
#define FORMAT(name, extension, fields) \
	case FORMAT_##name:             \
		fields break;
#include "cpu/table/formats.def"
#undef FORMAT
	}
	return bits;
}

static void load_driver(u8 *image)
{
	const char *build = getenv("ZASSIST_BUILD");
	char path[PATH_MAX];
	FILE *file;

	snprintf(path, sizeof(path), "%s/selftests/float/driver.bin", build ? build : "build");
	file = fopen(path, "rb");
	if (!file || !fread(image, 1, GUEST_AREA, file))
		fail(path);
	fclose(file);
}

static void swap_doublewords(u64 *to, const u64 *from, unsigned int count)
{
	for (unsigned int i = 0; i < count; i++)
		to[i] = cpu_to_be64(from[i]);
}

u8 *batch_image(const struct test_case *cases, unsigned int count)
{
	u8 *image =
		mmap(NULL, GUEST_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	if (image == MAP_FAILED || !count || count > MAX_CASES)
		fail("cannot make the batch");
	load_driver(image);
	*(u32 *)(image + GUEST_COUNT) = cpu_to_be32(count);
	for (size_t i = 0; i < count; i++) {
		struct record *record = (struct record *)(image + GUEST_CASES) + i;
		const struct state *state = &cases[i].before;
		u64 addr = GUEST_CODE + i * CODE_SIZE;

		*(u64 *)(image + addr) = cpu_to_be64(encode(&cases[i].in));
		image[addr + insn_length(image[addr])] = SVC_OPCODE;
		record->psw_mask = cpu_to_be64(state->psw_mask);
		record->psw_addr = cpu_to_be64(addr);
		record->cr0 = cpu_to_be64(state->cr0);
		record->fpc = cpu_to_be32(state->fpc);
		swap_doublewords(record->gprs, state->gprs + 1, ARRAY_SIZE(record->gprs));
		swap_doublewords(record->fprs, state->fprs, ARRAY_SIZE(record->fprs));
		memcpy(record->area, state->area, AREA_SIZE);
	}
	return image;
}

void batch_result(const u8 *image, unsigned int index, struct state *state)
{
	const struct record *record = (const struct record *)(image + GUEST_CASES) + index;

	*state = (struct state){ .psw_mask = be64_to_cpu(record->psw_mask),
				 .cr0 = be64_to_cpu(record->cr0),
				 .fpc = be32_to_cpu(record->fpc),
				 .code = be16_to_cpu(record->code),
				 .dxc = record->dxc };
	swap_doublewords(state->gprs + 1, record->gprs, ARRAY_SIZE(record->gprs));
	swap_doublewords(state->fprs, record->fprs, ARRAY_SIZE(record->fprs));
	memcpy(state->area, record->area, AREA_SIZE);
}

static void run_image(u8 *image, enum vmm_engine engine)
{
	const struct vmm_config config = { .size = sizeof(config),
					   .storage = image,
					   .storage_size = GUEST_SIZE,
					   .backend = VMM_BACKEND_EMBEDDED,
					   .engine = engine,
					   .translate_after = 1 };
	const struct vmm_irq restart = { .type = VMM_IRQ_RESTART };
	struct vmm_machine *machine;
	struct vmm_vcpu *vcpu;
	struct vmm_exit exit;

	if (vmm_machine_create(&config, &machine) || vmm_vcpu_create(machine, 0, &vcpu) ||
	    vmm_machine_interrupt(machine, &restart))
		fail("cannot start a machine");
	do {
		if (vmm_vcpu_run(vcpu, &exit))
			fail("cannot run the CPU");
	} while (exit.reason == VMM_EXIT_KICKED);
	if (exit.reason != VMM_EXIT_DISABLED_WAIT)
		fail("the driver did not finish");
	vmm_machine_destroy(machine);
}

static bool same_state(const struct state *a, const struct state *b)
{
	return !memcmp(a, b, offsetof(struct state, dxc) + sizeof(a->dxc));
}

/* Shows the registers that the instruction names, and all that differs from @other. */
static void show_state(const char *title, const struct insn *in, const struct state *state,
		       const struct state *other)
{
	unsigned int named = 5U << in->r1 | 5U << in->r2 | 1U << in->r3;

	printf("#   %-8s psw %016llx cr0 %llx fpc %08x code %x dxc %02x r1 %016llx r2 %016llx",
	       title, state->psw_mask, state->cr0, state->fpc, state->code, state->dxc,
	       state->gprs[1], state->gprs[2]);
	for (unsigned int r = 0; r < 16; r++)
		if ((named >> r & 1) || state->fprs[r] != other->fprs[r])
			printf(" f%u %016llx", r, state->fprs[r]);
	if (in->b1 || in->b2) {
		printf(" area ");
		for (unsigned int i = 0; i < AREA_SIZE; i++)
			printf("%02x", state->area[i]);
	}
	printf("\n");
}

static unsigned int count_wrong(const struct test_case *cases, unsigned int count,
				enum vmm_engine engine)
{
	u8 *image = batch_image(cases, count);
	unsigned int wrong = 0;

	run_image(image, engine);
	for (unsigned int i = 0; i < count; i++) {
		const struct test_case *test = &cases[i];
		struct state got;

		batch_result(image, i, &got);
		if (same_state(&got, &test->expected) || wrong++ >= MAX_SHOWN)
			continue;
		printf("# case %u, %s: %s %012llx\n", i,
		       engine == VMM_ENGINE_INTERPRET ? "interpreted" : "translated",
		       insn_table[test->in.id].mnemonic, encode(&test->in) >> 16);
		show_state("before", &test->in, &test->before, &test->before);
		show_state("expected", &test->in, &test->expected, &got);
		show_state("got", &test->in, &got, &test->expected);
	}
	munmap(image, GUEST_SIZE);
	return wrong;
}

void batch_check(const char *name, const struct test_case *cases, unsigned int count)
{
	unsigned int wrong = count_wrong(cases, count, VMM_ENGINE_INTERPRET);

	if (!wrong)
		wrong = count_wrong(cases, count, VMM_ENGINE_TRANSLATE);
	if (wrong)
		printf("# %u of %u cases are wrong\n", wrong, count);
	report(!wrong, name);
}
