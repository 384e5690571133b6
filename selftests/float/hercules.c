// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Decimal, HFP and floating-point support instructions against Hercules, exceptions included.
 * Hercules runs the same batch with a printer as its only device, so it opens no socket.
 */
#include <sys/mman.h>
#include "../lib/hercules.h"
#include "operands.h"

#define INSN(mnemonic, opcode, format, archs, flags) OP_##mnemonic,
static const u16 decimal_rows[] = {
#include "cpu/table/decimal.def"
};

static const u16 float_rows[] = {
	OP_ler,	 OP_ldr,  OP_lxr,   OP_le,    OP_ld,	OP_ley,	  OP_ldy,
	OP_ste,	 OP_std,  OP_stey,  OP_stdy,  OP_lzer,	OP_lzdr,  OP_lzxr,
	OP_ldgr, OP_lgdr, OP_cpsdr, OP_lcdfr, OP_lpdfr, OP_lndfr,
#include "cpu/table/hfp.def"
};
#undef INSN

#define DECIMAL_CASES_PER_ROW 5000
#define FLOAT_CASES_PER_ROW 1000

static void ask_hercules(struct test_case *cases, unsigned int count)
{
	u8 *image = batch_image(cases, count);

	run_on_hercules("z/Arch", image, image);
	for (unsigned int i = 0; i < count; i++) {
		struct test_case *test = &cases[i];

		batch_result(image, i, &test->expected);
		/* A data exception may terminate an edit, as there, or suppress it, as here. */
		if (insn_table[test->in.id].format == FORMAT_SS_a && test->expected.code) {
			memcpy(test->expected.area, test->before.area, AREA_SIZE);
			test->expected.gprs[1] = test->before.gprs[1];
		}
	}
	munmap(image, GUEST_SIZE);
}

/* Hercules 3.13 rounds these wrongly. hexadecimal.c tests them. */
static bool hercules_lacks(unsigned int id)
{
	const char *name = insn_table[id].mnemonic;

	return id == OP_tbedr || id == OP_tbdr || id == OP_cfxr || id == OP_cgxr ||
	       (name[0] == 'm' && strchr("as", name[1]) && strchr("ed", name[2]));
}

static void random_controls(struct state *state)
{
	state_init(state);
	state->psw_mask |= (u64)random_below(16) << PSW_PROGRAM_MASK_SHIFT;
	if (!random_below(4))
		state->psw_mask &=
			~(PSW_EXTENDED_ADDRESSING | random_below(2) * PSW_BASIC_ADDRESSING);
	if (!random_below(12))
		state->cr0 = 0;
	state->fpc = random_below(256) << 8;
}

static unsigned int random_register(void)
{
	return random_below(16) & (random_below(8) ? 13 : 15);
}

/* Hercules gives a sum the wrong sign if truncation takes all of its larger term. */
static void keep_addend_in_range(struct test_case *test, wide second)
{
	const struct insn *in = &test->in;
	u64 *fprs = test->before.fprs;
	int characteristic;

	test->in.r1 = 0;
	test->in.r2 = 4;
	test->in.r3 = 6;
	fprs[in->r2] = wide_high(second);
	fprs[in->r3] = wide_high(random_hfp(0));
	characteristic = (int)(fprs[in->r2] >> 56 & 127) + (int)(fprs[in->r3] >> 56 & 127) - 64;
	characteristic -= (int)random_below(15);
	fprs[in->r1] = wide_high(random_hfp(0)) & ~(127ULL << 56);
	if (characteristic >= 0 && characteristic <= 127)
		fprs[in->r1] |= (u64)characteristic << 56;
	else
		fprs[in->r1] &= ZA_BIT(0);
}

static void make_float_case(struct test_case *test)
{
	const char *name = insn_table[test->in.id].mnemonic;
	bool from_gpr = strlen(name) == 4 && strstr("cefr cdfr cxfr cegr cdgr cxgr ldgr", name);
	bool to_gpr = !strncmp(name, "cf", 2) || !strncmp(name, "cg", 2) || test->in.id == OP_lgdr;
	wide second = random_hfp(0), first = random_hfp(second);
	enum insn_format format = insn_table[test->in.id].format;
	struct state *state = &test->before;
	struct insn *in = &test->in;

	random_controls(state);
	in->r1 = to_gpr ? 1 : random_register();
	in->r2 = from_gpr ? 2 : random_register();
	in->r3 = random_below(format == FORMAT_RRF_e ? 9 : 16);
	/* Either exception may come first. */
	if (!state->cr0)
		in->r2 &= from_gpr ? 15 : 13;
	/* Hercules wants a pair for this one-register result. */
	if (in->id == OP_myhr)
		in->r1 &= 13;
	if (in->id == OP_thder || in->id == OP_thdr)
		second = random_below(8) ? random_bfp(in->id == OP_thdr ? FP_LONG : FP_SHORT, 0) :
					   second | wide_make(0x7ffULL << 52, 0);
	if (format == FORMAT_RX_a || format == FORMAT_RXE || format == FORMAT_RXF ||
	    format == FORMAT_RXY_a) {
		in->b2 = AREA_BASE;
		in->d2 = (s32)random_below(AREA_SIZE - 8);
		state_set_area(state, in->d2, 8, second);
	}
	state->gprs[2] = random_integer();
	state_set_fpr(state, in->r3, FP_LONG, random_hfp(0));
	state_set_fpr(state, in->r1, FP_EXTENDED, first);
	state_set_fpr(state, in->r2, FP_EXTENDED, second);
	if (!strncmp(name, "may", 3))
		keep_addend_in_range(test, second);
}

static void make_edit_operands(struct test_case *test)
{
	static const u8 characters[] = { 0x20, 0x20, 0x20, 0x20, 0x20, 0x20,
					 0x21, 0x22, 0x40, 0x4b, 0x6b, 0x5c };
	unsigned int half = AREA_SIZE / 2, offset = 0;
	bool pattern_first = random_below(2);
	struct insn *in = &test->in;
	u8 *area = test->before.area;

	/* One operand or the other crosses the page boundary, and they never overlap. */
	in->l1 = random_below(20);
	in->d1 = pattern_first ? (s32)random_below(8) : (s32)(half - random_below(in->l1 + 1));
	in->d2 = pattern_first ? (s32)half - 3 : 0;
	if (!pattern_first)
		in->d1 = max(in->d1, in->l1 + 1);
	while (offset < 24) {
		unsigned int len = 1 + random_below(8);

		random_packed(area + in->d2 + offset, len);
		offset += len;
	}
	for (unsigned int i = 0; i <= in->l1; i++)
		area[in->d1 + i] = characters[random_below(ARRAY_SIZE(characters))];
}

static void make_decimal_case(struct test_case *test)
{
	struct insn *in = &test->in;
	u8 *area = test->before.area;

	random_controls(&test->before);
	in->b1 = in->b2 = AREA_BASE;
	if (in->id == OP_ed || in->id == OP_edmk) {
		make_edit_operands(test);
		return;
	}
	in->l1 = random_below(16);
	in->l2 = random_below(random_below(4) ? in->l1 + 1 : 16);
	if ((in->id == OP_mp || in->id == OP_dp) && random_below(8))
		in->l2 = random_below(min(in->l1, 8));
	/* Apart, or with the same rightmost byte: the overlap that is defined. */
	in->d1 = 16 + (s32)random_below(17);
	in->d2 = random_below(2) ? in->d1 - in->l2 - 1 : in->d1 + in->l1 + 1;
	if (!random_below(10))
		in->d2 = in->d1 + in->l1 - in->l2;
	random_packed(area + in->d1, in->l1 + 1);
	if (in->id == OP_mp && in->l2 < in->l1 && random_below(4))
		memset(area + in->d1, 0, in->l2 + 1);
	if (in->id == OP_srp) {
		in->i3 = (s8)random_below(11);
		in->b2 = random_below(2) ? 2 : 0;
		in->d2 = (s32)(random_below(9) - 4) & 0xfff;
	} else if (in->l1 == in->l2 && !random_below(3)) {
		memmove(area + in->d2, area + in->d1, in->l1 + 1);
		area[in->d2 + in->l2] ^= random_below(2);
	} else {
		random_packed(area + in->d2, in->l2 + 1);
	}
}

static void test_rows(const u16 *ids, unsigned int nr_rows, unsigned int per_row,
		      void (*make)(struct test_case *test))
{
	static struct test_case cases[MAX_CASES];

	for (unsigned int first = 0; first < nr_rows; first += MAX_CASES / per_row) {
		unsigned int count = min(nr_rows - first, MAX_CASES / per_row) * per_row;

		for (unsigned int i = 0; i < count; i++) {
			cases[i].in = (struct insn){ .id = ids[first + i / per_row] };
			make(&cases[i]);
		}
		ask_hercules(cases, count);
		for (unsigned int i = 0; i < count; i += per_row)
			if (!hercules_lacks(cases[i].in.id))
				batch_check(insn_table[cases[i].in.id].mnemonic, cases + i,
					    per_row);
	}
}

int main(void)
{
	batch_init();
	test_rows(decimal_rows, ARRAY_SIZE(decimal_rows), DECIMAL_CASES_PER_ROW, make_decimal_case);
	test_rows(float_rows, ARRAY_SIZE(float_rows), FLOAT_CASES_PER_ROW, make_float_case);
	return batch_finish();
}
