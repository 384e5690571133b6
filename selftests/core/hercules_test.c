// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Random privileged instructions leave the state here that they leave on Hercules. */
#include "../lib/hercules.h"
#include "core/dat.h"
#include "world.h"

/* After the core's headers, whose ARRAY_SIZE() it then leaves alone. */
#include <kselftest.h>

#define CASES_EACH 128
#define NR_CASES (CASES_EACH * ARRAY_SIZE(subjects))
#define MAX_SHOWN_FAILURES 3

static const struct subject subjects[] = {
	{ "lg", TEXT6(0xe32030000004), .roles = { [3] = ADDRESS } },
	{ "stg", TEXT6(0xe32030000024), .roles = { [3] = ADDRESS } },
	{ "ssm", TEXT4(0x80003000), .roles = { [3] = SYSTEM_MASK } },
	{ "stnsm", TEXT4(0xacfb3000), .roles = { [3] = ADDRESS } },
	{ "stosm", TEXT4(0xad063000), .roles = { [3] = ADDRESS } },
	{ "lpsw", TEXT4(0x82003000), .roles = { [3] = SHORT_PSW } },
	{ "lpswe", TEXT4(0xb2b23000), .roles = { [3] = LONG_PSW } },
	{ "ipk", TEXT4(0xb20b0000), .roles = { BITS } },
	{ "spka", TEXT4(0xb20a3000), .roles = { BITS } },
	{ "iac", TEXT4(0xb2240020), .roles = { BITS } },
	{ "sac", TEXT4(0xb2193000), .roles = { [3] = SPACE_CODE } },
	{ "sacf", TEXT4(0xb2793000), .roles = { [3] = SPACE_CODE } },
	{ "lctl", TEXT4(0xb7343000), .roles = { [3] = ALIGNED } },
	{ "lctlg", TEXT6(0xeb343000002f), .roles = { [3] = ALIGNED } },
	{ "stctl", TEXT4(0xb6e53000), .roles = { [3] = ALIGNED } },
	{ "stctg", TEXT6(0xebe530000025), .roles = { [3] = ALIGNED } },
	{ "epar", TEXT4(0xb2260020), .roles = { BITS } },
	{ "esar", TEXT4(0xb2270020), .roles = { BITS } },
	{ "esea", TEXT4(0xb99d0020), .roles = { BITS } },
	{ "iske", TEXT4(0xb2290023), .roles = { [3] = REAL } },
	{ "ivsk", TEXT4(0xb2230023), .roles = { [3] = ADDRESS } },
	{ "sske", TEXT4(0xb22b0023), .roles = { [3] = REAL } },
	{ "rrbe", TEXT4(0xb22a0003), .roles = { [3] = REAL } },
	{ "tprot", TEXT6(0xe50130002000), .roles = { [3] = ADDRESS } },
	{ "lra", TEXT4(0xb1203000), .roles = { [3] = ADDRESS } },
	{ "lrag", TEXT6(0xe32030000003), .roles = { [3] = ADDRESS } },
	{ "strag", TEXT6(0xe50220003000), .roles = { [2] = ALIGNED, ADDRESS } },
	{ "tar", TEXT4(0xb24c0023), .roles = { [3] = ASN } },
	{ "lura", TEXT4(0xb24b0023), .roles = { [3] = REAL } },
	{ "lurag", TEXT4(0xb9050023), .roles = { [3] = REAL } },
	{ "stura", TEXT4(0xb2460023), .roles = { [3] = REAL } },
	{ "sturg", TEXT4(0xb9250023), .roles = { [3] = REAL } },
	{ "ipte", TEXT4(0xb2210023), .roles = { [2] = PAGE_TABLE, ADDRESS } },
	{ "csp", TEXT4(0xb2500024), .roles = { [4] = ADDRESS } },
	{ "mvcos", TEXT6(0xc84020003000), .roles = { OACS, [2] = ADDRESS, ADDRESS, LENGTH },
	  PSW_AR_MODE },
	{ "mvck", TEXT6(0xd94520003000), .roles = { [2] = ADDRESS, ADDRESS, LENGTH } },
	{ "mvcp", TEXT6(0xda4520003000), .roles = { [2] = ADDRESS, ADDRESS, LENGTH } },
	{ "mvcs", TEXT6(0xdb4520003000), .roles = { [2] = ADDRESS, ADDRESS, LENGTH } },
	{ "mvcsk", TEXT6(0xe50e20003000), .roles = { [2] = ADDRESS, ADDRESS } },
	{ "mvcdk", TEXT6(0xe50f20003000), .roles = { [2] = ADDRESS, ADDRESS } },
	{ "mvpg", TEXT4(0xb2540023), .roles = { PAGE_CONTROLS, [2] = ADDRESS, ADDRESS } },
	{ "pc", TEXT4(0xb2182000), .roles = { [2] = PC_NUMBER } },
	{ "pt", TEXT4(0xb2280023), .roles = { [2] = ASN, TARGET } },
	{ "pr", TEXT2(0x0101), .roles = { BITS } },
	{ "ssar", TEXT4(0xb2250020), .roles = { [2] = ASN } },
	{ "lasp", TEXT6(0xe50020003000), .roles = { [2] = SPACE_PARAMETERS, SMALL } },
	{ "bakr", TEXT4(0xb2400023), .roles = { [2] = TARGET, TARGET } },
	{ "bakr 0,0", TEXT4(0xb2400000), .roles = { BITS } },
	{ "ereg", TEXT4(0xb24900e3), .roles = { BITS } },
	{ "eregg", TEXT4(0xb90e0025), .roles = { BITS } },
	{ "esta", TEXT4(0xb24a0024), .roles = { [4] = SMALL } },
	{ "msta", TEXT4(0xb2470020), .roles = { BITS } },
	{ "bsa", TEXT4(0xb25a0023), .roles = { [3] = TARGET } },
	{ "bsa 2,0", TEXT4(0xb25a0020), .roles = { BITS } },
	{ "bsg", TEXT4(0xb2580023), .roles = { [3] = TARGET }, PSW_EXTENDED_ADDRESSING },
	{ "trap2", TEXT2(0x01ff), .roles = { BITS } },
	{ "trap4", TEXT4(0xb2ff2123), .roles = { [2] = REAL } },
	{ "rp", TEXT4(0xb2773000), .roles = { [3] = RESUMPTION } },
	{ "trace", TEXT4(0x99e53000), .roles = { [3] = ALIGNED } },
	{ "tracg", TEXT6(0xebe93000000f), .roles = { [3] = ALIGNED } },
};

_Static_assert(CASES + NR_CASES * CASE_SIZE <= GUEST_SIZE, "the cases fit in storage");

static u64 case_address(unsigned int number)
{
	return CASES + (u64)number * CASE_SIZE;
}

static void make_cases(struct guest *guest)
{
	world_build(guest);
	for (unsigned int i = 0; i < NR_CASES; i++)
		world_make_case(guest, case_address(i), &subjects[i / CASES_EACH]);
	poke(guest, CASE_COUNT, 8, NR_CASES);
	poke(guest, LOW_RESTART_OLD_PSW + LOW_NEW_PSW_OFFSET, 8, PSW_64);
	poke(guest, LOW_RESTART_OLD_PSW + LOW_NEW_PSW_OFFSET + 8, 8, AT_driver);
	poke(guest, LOW_SVC_OLD_PSW + LOW_NEW_PSW_OFFSET + 8, 8, AT_driver_svc);
	poke(guest, LOW_PROGRAM_OLD_PSW + LOW_NEW_PSW_OFFSET + 8, 8, AT_driver_program);
}

/* Clears what the architecture leaves to the model. */
static void normalize(struct guest *guest, u64 at, const struct subject *subject)
{
	int code = (int)peek(guest, at + CASE_CODE + 2, 2);
	u64 teid = peek(guest, at + CASE_TEID, 8), addr = peek(guest, at + CASE_PSW + 8, 8);
	bool bad_address = (code == PGM_SPECIFICATION && (addr & 1)) ||
			   (code == PGM_ADDRESSING && addr > GUEST_SIZE);
	bool has_address = za_is_dat_exception(code) ||
			   (code == PGM_PROTECTION && (teid & TEID_DAT_PROTECTION));

	if (has_address)
		keep_bits(guest, at + CASE_TEID, 8,
			  ~ZA_PAGE_OFFSET | (code == PGM_PROTECTION ? TEID_DAT_PROTECTION : 0));
	else if (code != PGM_SPACE_SWITCH &&
		 (code < PGM_AFX_TRANSLATION || code > PGM_SECONDARY_AUTHORITY))
		keep_bits(guest, at + CASE_TEID, 8, 0);
	if (!za_is_art_exception(code) || code == PGM_ALET_SPECIFICATION)
		keep_bits(guest, at + CASE_ACCESS_ID, 4, 0);

	/* Any access may set a reference bit, and one that might have stored, a change bit. */
	keep_bits(guest, at + CASE_KEYS, 4, ~(0x01010101U * ZA_KEY_REFERENCE));
	if (code || !strcmp(subject->name, "csp"))
		keep_bits(guest, at + CASE_KEYS, 4, ~(0x01010101U * ZA_KEY_CHANGE));

	/* An exception in fetching the next instruction can have any length. */
	if (bad_address)
		poke(guest, at + CASE_PSW + 8, 8, addr - peek(guest, at + CASE_CODE, 2));
	if (bad_address || (za_is_dat_exception(code) && addr != INSTRUCTION))
		keep_bits(guest, at + CASE_CODE, 2, 0);

	/* The clock in a trace entry. */
	if (!strncmp(subject->name, "trac", 4))
		memset(guest->storage + at + CASE_SHOWN + TRACE_AREA - SHOWN + 2, 0,
		       subject->name[4] == 'g' ? 10 : 6);
}

static bool is_access_exception(int code)
{
	return code == PGM_PROTECTION || code == PGM_ADDRESSING ||
	       code == PGM_TRANSLATION_SPECIFICATION || za_is_dat_exception(code) ||
	       za_is_art_exception(code);
}

static bool is_refusal(int code)
{
	return code == PGM_SPECIFICATION || code == PGM_SPECIAL_OPERATION ||
	       code == PGM_PRIVILEGED_OPERATION;
}

/* Whether a case may have two faults, of which either can be the one that is recognised. */
static bool order_is_open(const struct guest *ours, const struct guest *theirs, u64 at,
			  const struct subject *subject)
{
	int here = (int)peek(ours, at + CASE_CODE + 2, 2),
	    there = (int)peek(theirs, at + CASE_CODE + 2, 2);
	bool two_operands = subject->roles[2] == ADDRESS && subject->roles[3] == ADDRESS;
	bool fetch_only = (peek(ours, at + CASE_TEID, 8) & TEID_ACCESS_LIST_PROTECTION) ==
			  TEID_ACCESS_LIST_PROTECTION;

	if (is_access_exception(here) && is_access_exception(there))
		return two_operands || (fetch_only && here != there);
	if (here == PGM_SPECIAL_OPERATION && is_access_exception(there))
		return !strncmp(subject->name, "trap", 4) || !strcmp(subject->name, "pr");
	/* With the condition-code option, one of MVPG's faults is no exception. */
	if (is_access_exception(here) && !there && !strcmp(subject->name, "mvpg"))
		return peek(theirs, at + CASE_PSW, 8) & PSW_CC;
	return is_refusal(here) && is_refusal(there) && here != there &&
	       (!strcmp(subject->name, "mvpg") || !strcmp(subject->name, "lasp"));
}

static void show_difference(const struct guest *before, const struct guest *ours,
			    const struct guest *theirs, u64 at)
{
	printf("# PSW %016llx, codes %04llx here and %04llx on Hercules\n#",
	       peek(before, at + CASE_PSW, 8), peek(ours, at + CASE_CODE + 2, 2),
	       peek(theirs, at + CASE_CODE + 2, 2));
	for (unsigned int r = 0; r < 6; r++)
		printf(" r%u=%llx/%llx", r, peek(before, at + CASE_GPRS + 8 * r, 8),
		       peek(before, at + CASE_ACRS + 4 * r, 4));
	printf("\n#");
	for (unsigned int r = 0; r < 16; r++)
		printf(" c%u=%llx", r, peek(before, at + CASE_CRS + 8 * r, 8));
	printf(" keys=%08llx\n", peek(before, at + CASE_KEYS, 4));
	for (unsigned int offset = 0, shown = 0; offset < CASE_SIZE && shown < 6; offset += 8) {
		u64 here = peek(ours, at + offset, 8), there = peek(theirs, at + offset, 8);

		if (here != there && ++shown)
			printf("#   at %u: %016llx, not %016llx\n", offset, here, there);
	}
}

static void compare(const struct guest *before, struct guest *ours, struct guest *theirs,
		    unsigned int index, const char *setting)
{
	unsigned int failures = 0, completed = 0;

	for (unsigned int i = 0; i < CASES_EACH; i++) {
		u64 at = case_address(index * CASES_EACH + i);

		if (order_is_open(ours, theirs, at, &subjects[index]))
			continue;
		normalize(ours, at, &subjects[index]);
		normalize(theirs, at, &subjects[index]);
		completed += peek(ours, at + CASE_CODE + 2, 2) == 0;
		if (memcmp(ours->storage + at, theirs->storage + at, CASE_SIZE) &&
		    failures++ < MAX_SHOWN_FAILURES)
			show_difference(before, ours, theirs, at);
	}
	ksft_test_result(!failures && completed, "%s, %s\n", subjects[index].name, setting);
}

int main(void)
{
	static const struct setting settings[] = { TRANSLATED_DIRECT, INTERPRETED_MONITOR };
	static const char *const names[] = { "direct", "monitor" };
	struct guest before, ours, theirs = { .storage = malloc(GUEST_SIZE) };

	ksft_print_header();
	ksft_set_plan(ARRAY_SIZE(settings) * ARRAY_SIZE(subjects));
	guest_create(&before, settings[0], 1);
	make_cases(&before);
	run_on_hercules("z/Arch", before.storage, theirs.storage);

	for (unsigned int i = 0; i < ARRAY_SIZE(settings); i++) {
		guest_create(&ours, settings[i], 1);
		memcpy(ours.storage, before.storage, GUEST_SIZE);
		MUST(vmm_machine_interrupt(ours.machine,
					   &(struct vmm_irq){ .type = VMM_IRQ_RESTART }));
		MUST(run_cpu(ours.vcpus[0]) != VMM_EXIT_DISABLED_WAIT);
		for (unsigned int index = 0; index < ARRAY_SIZE(subjects); index++)
			compare(&before, &ours, &theirs, index, names[i]);
		guest_destroy(&ours);
	}
	ksft_finished();
}
