// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Random instructions of S/370 and ESA/390 leave the state here that they leave on Hercules.
 * Hercules 3.13 misses PER events and misreports their lengths, so per_test.c has those.
 */
#include <stdlib.h>

#include "../lib/hercules.h"
#include "core/dat.h"
#include "cpu/insn.h"
#include "older.h"

/* After the core's headers, whose ARRAY_SIZE() it then leaves alone. */
#include <kselftest.h>

#define MAX_SUBJECTS 256
#define MAX_SHOWN_FAILURES 2

#define LOW(addr) (OLD_LOW + (addr)-OLD_LOW_START)

/* The instructions whose operands need care. The others come from the instruction table. */
static const struct subject common_subjects[] = {
	{ "mvcl", TEXT2(0x0e24), .roles = { [2] = ADDRESS, LENGTH, ADDRESS, LENGTH } },
	{ "clcl", TEXT2(0x0f24), .roles = { [2] = ADDRESS, LENGTH, ADDRESS, LENGTH } },
	{ "svc", TEXT2(0x0a2a), .roles = { BITS } },
	{ "ssm", TEXT4(0x80003000), .roles = { [3] = PSW } },
	{ "stnsm", TEXT4(0xacba3000), .roles = { [3] = ADDRESS } },
	{ "stosm", TEXT4(0xad063000), .roles = { [3] = ADDRESS } },
	{ "lpsw", TEXT4(0x82003000), .roles = { [3] = PSW } },
	{ "ipk", TEXT4(0xb20b0000), .roles = { BITS } },
	{ "spka", TEXT4(0xb20a3000), .roles = { BITS } },
	{ "iac", TEXT4(0xb2240020), .roles = { BITS } },
	{ "sac", TEXT4(0xb2193000), .roles = { [3] = SPACE_CODE } },
	{ "lctl", TEXT4(0xb7343000), .roles = { [3] = ALIGNED } },
	{ "stctl", TEXT4(0xb6e53000), .roles = { [3] = ALIGNED } },
	{ "stpx", TEXT4(0xb2113000), .roles = { [3] = ALIGNED } },
	{ "stap", TEXT4(0xb2123000), .roles = { [3] = ADDRESS } },
	{ "epar", TEXT4(0xb2260020), .roles = { BITS } },
	{ "esar", TEXT4(0xb2270020), .roles = { BITS } },
	{ "iske", TEXT4(0xb2290023), .roles = { [3] = REAL }, .twin_keys = true },
	{ "ivsk", TEXT4(0xb2230023), .roles = { [3] = ADDRESS } },
	{ "sske", TEXT4(0xb22b0023), .roles = { [3] = REAL } },
	{ "rrbe", TEXT4(0xb22a0003), .roles = { [3] = REAL } },
	{ "tprot", TEXT6(0xe50130002000), .roles = { [3] = ADDRESS } },
	{ "lra", TEXT4(0xb1203000), .roles = { [3] = ADDRESS } },
	{ "ipte", TEXT4(0xb2210023), .roles = { [2] = PAGE_TABLE, ADDRESS } },
	{ "ptlb", TEXT4(0xb20d0000), .roles = { BITS } },
	{ "mvck", TEXT6(0xd94520003000), .roles = { [2] = ADDRESS, ADDRESS, LENGTH } },
	{ "mvcp", TEXT6(0xda4520003000), .roles = { [2] = ADDRESS, ADDRESS, LENGTH } },
	{ "mvcs", TEXT6(0xdb4520003000), .roles = { [2] = ADDRESS, ADDRESS, LENGTH } },
	{ "pc", TEXT4(0xb2182000), .roles = { [2] = PC_NUMBER } },
	{ "pt", TEXT4(0xb2280023), .roles = { [2] = ASN, RETURN } },
	{ "ssar", TEXT4(0xb2250020), .roles = { [2] = ASN } },
	{ "lasp", TEXT6(0xe50020003000), .roles = { [2] = SPACE_PARAMETERS, SMALL } },
};

static const struct subject s370_subjects[] = {
	{ "isk", TEXT2(0x0923), .roles = { [3] = BLOCK } },
	{ "ssk", TEXT2(0x0823), .roles = { [3] = BLOCK } },
	{ "rrb", TEXT4(0xb2133000), .roles = { [3] = BLOCK }, .twin_keys = true },
};

static const struct subject esa390_subjects[] = {
	{ "l", TEXT4(0x58203000), .roles = { [3] = ADDRESS } },
	{ "st", TEXT4(0x50203000), .roles = { [3] = ADDRESS } },
	{ "lae", TEXT4(0x51203000), .roles = { [3] = ADDRESS } },
	{ "balr", TEXT2(0x0523), .roles = { [3] = TARGET } },
	{ "bsm", TEXT2(0x0b23), .roles = { [3] = RETURN } },
	{ "bassm", TEXT2(0x0c23), .roles = { [3] = RETURN } },
	{ "epsw", TEXT4(0xb98d0023), .roles = { BITS } },
	{ "sacf", TEXT4(0xb2793000), .roles = { [3] = SPACE_CODE } },
	{ "tar", TEXT4(0xb24c0023), .roles = { [3] = ASN } },
	{ "lura", TEXT4(0xb24b0023), .roles = { [3] = REAL } },
	{ "stura", TEXT4(0xb2460023), .roles = { [3] = REAL } },
	{ "mvcsk", TEXT6(0xe50e20003000), .roles = { [2] = ADDRESS, ADDRESS } },
	{ "pr", TEXT2(0x0101), .roles = { BITS } },
	{ "bakr", TEXT4(0xb2400023), .roles = { [2] = RETURN, TARGET } },
	{ "bakr 0,0", TEXT4(0xb2400000), .roles = { BITS } },
	{ "ereg", TEXT4(0xb24900e3), .roles = { BITS } },
	{ "esta", TEXT4(0xb24a0024), .roles = { [4] = SMALL } },
	{ "msta", TEXT4(0xb2470020), .roles = { BITS } },
	{ "bsa", TEXT4(0xb25a0023), .roles = { [3] = RETURN } },
	{ "bsa 2,0", TEXT4(0xb25a0020), .roles = { BITS } },
	{ "bsg", TEXT4(0xb2580023), .roles = { [3] = RETURN } },
	{ "trap4", TEXT4(0xb2ff2123), .roles = { [2] = REAL } },
	{ "rp", TEXT4(0xb2773000), .roles = { [3] = RESUMPTION } },
};

/* All the cases of one architecture. */
struct suite {
	const char *name; /* as Hercules has it */
	enum vmm_arch arch;
	struct subject subjects[MAX_SUBJECTS];
	unsigned int nr_subjects;
	unsigned int cases_each;
};

static void add_subjects(struct suite *suite, const struct subject *subjects, unsigned int count)
{
	MUST(suite->nr_subjects + count > MAX_SUBJECTS);
	memcpy(suite->subjects + suite->nr_subjects, subjects, count * sizeof(*subjects));
	suite->nr_subjects += count;
	suite->cases_each =
		min((GUEST_SIZE - OLD_CASES) / OLD_CASE_SIZE / suite->nr_subjects, 256U);
}

static void add_s370_rows(struct suite *suite)
{
	for (const struct insn_row *row = insn_table + 1; row < insn_table + NR_OPS; row++) {
		struct subject subject = { row->mnemonic, insn_opcode_bits(row), .row = row };

		if ((row->archs & ZA_IN_S370) && row != &insn_table[OP_mvcl] &&
		    row != &insn_table[OP_clcl])
			add_subjects(suite, &subject, 1);
	}
}

static u64 case_address(const struct suite *suite, unsigned int subject, unsigned int number)
{
	return OLD_CASES + ((u64)subject * suite->cases_each + number) * OLD_CASE_SIZE;
}

static const struct format *any_format(const struct suite *suite)
{
	if (suite->arch == VMM_ARCH_S370)
		return &formats[any_below(NR_370_FORMATS)];
	return &formats[NR_370_FORMATS + !one_in(4)];
}

static void make_cases(struct guest *guest, const struct suite *suite)
{
	build_templates(guest);
	for (unsigned int s = 0; s < suite->nr_subjects; s++)
		for (unsigned int i = 0; i < suite->cases_each; i++)
			make_case(guest, case_address(suite, s, i), any_format(suite),
				  &suite->subjects[s]);
	poke(guest, OLD_CASE_COUNT, 4, (u64)suite->nr_subjects * suite->cases_each);
	poke(guest, OLD_IS_ESA390, 4, suite->arch == VMM_ARCH_ESA390);
	poke(guest, 0, 8, PSW_SHORT_FORMAT | AT_old_driver);
	poke(guest, SHORT_NEW_PSW(LOW_SVC_OLD_PSW), 8, PSW_SHORT_FORMAT | AT_old_svc);
	poke(guest, SHORT_NEW_PSW(LOW_PROGRAM_OLD_PSW), 8, PSW_SHORT_FORMAT | AT_old_program);
}

static bool is(const struct subject *subject, const char *name)
{
	return !strcmp(subject->name, name);
}

/* An SVC's number in a basic-control PSW passes for 0. */
static int code_of(const struct guest *guest, u64 at, const struct subject *subject)
{
	u64 psw = peek(guest, at + OLD_PSW, 8);
	int code = (int)peek(guest, at + LOW(LOW_PROGRAM_CODE) + 2, 2);

	if (!code && !(psw & PSW_SHORT_FORMAT) && (u16)(psw >> 32) != 0x2a)
		code = (u16)(psw >> 32);
	return code;
}

static bool in_access_register_mode(u64 psw)
{
	return (psw & (PSW_DAT | PSW_SPACE)) == (PSW_DAT | ZA_BIT(17));
}

/* Clears what the architecture leaves to the model. */
static void normalize(struct guest *guest, u64 at, const struct subject *subject)
{
	int code = code_of(guest, at, subject);
	u64 psw = peek(guest, at + OLD_PSW, 8), length = peek(guest, at + LOW(LOW_PROGRAM_CODE), 2);
	bool fetching = za_is_dat_exception(code) &&
			peek(guest, at + LOW(LOW_SHORT_TEID), 4) >> 12 == OLD_CODE >> 12;
	u64 start = psw - (za_is_dat_exception(code) ? 0 : length);

	/* An exception in fetching an instruction can have any length. */
	if (length && (code == PGM_TRANSLATION_SPECIFICATION || fetching ||
		       (start & 0xffffff) != INSTRUCTION)) {
		poke(guest, at + OLD_PSW, 8, start);
		poke(guest, at + LOW(LOW_PROGRAM_CODE), 2, 0);
	}
	if (code == PGM_PROTECTION &&
	    !(peek(guest, at + LOW(LOW_SHORT_TEID), 4) & TEID_DAT_PROTECTION))
		keep_bits(guest, at + LOW(LOW_SHORT_TEID), 4, 0);
	if (za_is_dat_exception(code) || code == PGM_PROTECTION) {
		keep_bits(guest, at + LOW(LOW_SHORT_TEID), 4, ~3U);
		if (!in_access_register_mode(psw))
			poke(guest, at + LOW(LOW_ACCESS_ID), 1, 0);
	}
	/* An instruction that is refused may have stored its trace entry. */
	if (code == PGM_SPECIAL_OPERATION && (is(subject, "pc") || is(subject, "pt")))
		memset(guest->storage + at + OLD_FOLD, 0, OLD_FOLD_SIZE);
	/* A data exception terminates these. */
	if (code == PGM_DATA && (is(subject, "ed") || is(subject, "edmk"))) {
		poke(guest, at + OLD_GPRS + 4, 4, 0);
		memset(guest->storage + at + OLD_FOLD, 0, OLD_FOLD_SIZE);
	}

	/* Hercules 3.13 stores no monitor code in the basic-control mode. */
	if (code == PGM_MONITOR_EVENT && !(psw & PSW_SHORT_FORMAT))
		memset(guest->storage + at + OLD_LOW, 0, OLD_LOW_SIZE);

	/* Any access may set a reference bit, and one that might have stored, a change bit. */
	keep_bits(guest, at + OLD_KEYS, 8, ~(0x0101010101010101ULL * ZA_KEY_REFERENCE));
	if (code || is(subject, "cs") || is(subject, "cds"))
		keep_bits(guest, at + OLD_KEYS, 8, ~(0x0101010101010101ULL * ZA_KEY_CHANGE));
}

static bool is_access_exception(int code)
{
	return code == PGM_PROTECTION || code == PGM_ADDRESSING ||
	       code == PGM_TRANSLATION_SPECIFICATION || za_is_dat_exception(code) ||
	       za_is_art_exception(code);
}

/* Whether a case may have two faults, of which either can be the one that is recognised. */
static bool order_is_open(int here, int there, u64 psw, const struct subject *subject)
{
	bool two_operands =
		insn_length(subject->text >> 56) == 6 || is(subject, "mvcl") || is(subject, "clcl");

	if (is(subject, "lasp"))
		return here == PGM_SPECIFICATION && there == PGM_SPECIAL_OPERATION;
	if (here == PGM_PROTECTION && in_access_register_mode(psw) && is_access_exception(there) &&
	    there != here)
		return true;
	/* Access-register translation need not look at the bits of an ASTE that must be zero. */
	if (there == PGM_ASN_TRANSLATION_SPECIFICATION && in_access_register_mode(psw))
		return here != there;
	if (!two_operands || !is_access_exception(here))
		return false;
	/* A comparison need not look past its first difference. */
	return is_access_exception(there) || there == PGM_DATA || there == PGM_DECIMAL_DIVIDE ||
	       (!there && is(subject, "clc"));
}

static void show_difference(const struct guest *before, const struct guest *ours,
			    const struct guest *theirs, u64 at)
{
	printf("# PSW %016llx, then %016llx code %08llx; on Hercules %016llx code %08llx\n#",
	       peek(before, at + OLD_PSW, 8), peek(ours, at + OLD_PSW, 8),
	       peek(ours, at + LOW(LOW_PROGRAM_CODE), 4), peek(theirs, at + OLD_PSW, 8),
	       peek(theirs, at + LOW(LOW_PROGRAM_CODE), 4));
	for (unsigned int r = 0; r < 12; r++)
		printf(" r%u=%llx", r, peek(before, at + OLD_GPRS + 4 * r, 4));
	printf("\n#");
	for (unsigned int r = 0; r < 16; r++)
		printf(" c%u=%llx", r, peek(before, at + OLD_CRS + 4 * r, 4));
	printf("\n# keys=%016llx", peek(before, at + OLD_KEYS, 8));
	for (u64 patch = at + OLD_PATCHES; peek(before, patch, 4); patch += 12)
		printf(" %llx=%016llx", peek(before, patch, 4), peek(before, patch + 4, 8));
	printf("\n");
	for (unsigned int offset = 0, shown = 0; offset < OLD_CASE_SIZE && shown < 4; offset += 8) {
		u64 here = peek(ours, at + offset, 8), there = peek(theirs, at + offset, 8);

		if (here != there && ++shown)
			printf("#   at %u: %016llx, not %016llx\n", offset, here, there);
	}
}

static bool agree(const struct suite *suite, unsigned int index, const struct guest *before,
		  struct guest *ours, struct guest *theirs)
{
	const struct subject *subject = &suite->subjects[index];
	unsigned int failures = 0, completed = 0;

	for (unsigned int i = 0; i < suite->cases_each; i++) {
		u64 at = case_address(suite, index, i);

		if (order_is_open(code_of(ours, at, subject), code_of(theirs, at, subject),
				  peek(before, at + OLD_PSW, 8), subject))
			continue;
		normalize(ours, at, subject);
		normalize(theirs, at, subject);
		completed += !code_of(ours, at, subject);
		if (memcmp(ours->storage + at, theirs->storage + at, OLD_CASE_SIZE) &&
		    failures++ < MAX_SHOWN_FAILURES)
			show_difference(before, ours, theirs, at);
	}
	return !failures && completed;
}

static void run_suite(const struct suite *suite)
{
	struct setting settings[] = { TRANSLATED_DIRECT, INTERPRETED_MONITOR };
	static const char *const names[] = { "translated", "interpreted" };
	struct guest before, ours, theirs = { .storage = malloc(GUEST_SIZE) };
	u8 *reference = malloc(GUEST_SIZE);

	MUST(!theirs.storage || !reference);
	settings[0].arch = settings[1].arch = suite->arch;
	guest_create(&before, settings[0], 1);
	make_cases(&before, suite);
	run_on_hercules(suite->name, before.storage, reference);

	for (unsigned int i = 0; i < ARRAY_SIZE(settings); i++) {
		guest_create(&ours, settings[i], 1);
		memcpy(ours.storage, before.storage, GUEST_SIZE);
		memcpy(theirs.storage, reference, GUEST_SIZE);
		MUST(vmm_machine_interrupt(ours.machine,
					   &(struct vmm_irq){ .type = VMM_IRQ_RESTART }));
		MUST(run_cpu(ours.vcpus[0]) != VMM_EXIT_DISABLED_WAIT);
		for (unsigned int index = 0; index < suite->nr_subjects; index++)
			ksft_test_result(agree(suite, index, &before, &ours, &theirs),
					 "%s %s, %s\n", suite->name, suite->subjects[index].name,
					 names[i]);
		guest_destroy(&ours);
	}
	guest_destroy(&before);
	free(theirs.storage);
	free(reference);
}

int main(void)
{
	static struct suite s370 = { .name = "S/370", .arch = VMM_ARCH_S370 };
	static struct suite esa390 = { .name = "ESA/390", .arch = VMM_ARCH_ESA390 };

	add_s370_rows(&s370);
	add_subjects(&s370, common_subjects, ARRAY_SIZE(common_subjects));
	add_subjects(&s370, s370_subjects, ARRAY_SIZE(s370_subjects));
	add_subjects(&esa390, common_subjects, ARRAY_SIZE(common_subjects));
	add_subjects(&esa390, esa390_subjects, ARRAY_SIZE(esa390_subjects));

	ksft_print_header();
	ksft_set_plan(2 * (s370.nr_subjects + esa390.nr_subjects));
	run_suite(&s370);
	run_suite(&esa390);
	ksft_finished();
}
