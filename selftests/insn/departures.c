// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Where QEMU 7.2 and Hercules 3.13 differ from the Principles of Operation, or where it leaves the
 * result to the model. The other peer or selftests/float has the right answer to each wrong one.
 * One that `never` applies shows only in sequences.
 */
#include "generate.h"
#include "peer.h"

#define FPC_INVALID 0x00800000U
#define FPC_INEXACT 0x00080000U

#define PIECEMEAL                                                                              \
	"mvcl clcl mvcle clcle mvclu clclu cuse cksm mvst clst srst srstu tre troo trot trto " \
	"trtt trte trtre cu12 cu14 cu21 cu24 cu41 cu42 cmpsc cfc upt kimd klmd"

struct departure {
	const char *mnemonics;
	const char *reason;
	/* Of a program that tests one row, and what the interpreter made of it. */
	bool (*applies)(const struct program *program, const struct snapshot *end);
	/* If not NULL, only what this changes in @theirs is left out of the comparison. */
	void (*excuse)(const struct program *program, const struct outcome *ours,
		       struct outcome *theirs);
};

#define WHEN(name, condition)                                                       \
	static bool name(const struct program *program, const struct snapshot *end) \
	{                                                                           \
		const struct insn *in __attribute__((unused)) = &program->subject;  \
		const uint64_t *gprs __attribute__((unused)) = program->start.gprs; \
                                                                                    \
		return condition;                                                   \
	}

#define EXCUSE(name)                                                                \
	static void name(const struct program *program, const struct outcome *ours, \
			 struct outcome *theirs)

static bool is_access_exception(u64 code)
{
	return code == PGM_PROTECTION || is_translation_exception(code) ||
	       (code >= PGM_ALET_SPECIFICATION && code <= PGM_EXTENDED_AUTHORITY);
}

static bool has_long_utf8(const struct program *program, const struct snapshot *end)
{
	const uint64_t *operand = &program->start.gprs[program->subject.r2 & ~1];

	for (u64 i = 0, at = operand[0] - LOW_AREA; i < operand[1] && at < AREA_SIZE; i++, at++)
		if (program->area[at] >= (program->subject.m3 ? 0xe0 : 0xf0))
			return true;
	return false;
}

static bool is_nan(u64 image, bool is_short)
{
	return image << 1 >> (is_short ? 32 : 0) > (is_short ? 0xff000000 : 0xffeULL << 52);
}

WHEN(always, true)
WHEN(never, false)
WHEN(gives_nan, is_nan(end->fprs[in->r1], insn_table[in->id].mnemonic[2] == 'e'))
WHEN(faults, is_access_exception(end->code))
WHEN(misspecified, end->code == PGM_SPECIFICATION)
WHEN(invalid, end->fpc &FPC_INVALID)
WHEN(tests, !in->m3)
WHEN(checks_form, in->m3)
WHEN(ends_oddly, (gprs[in->r1] ^ gprs[in->r2]) & 1)
WHEN(is_narrow, !(end->psw_mask & PSW_EXTENDED_ADDRESSING))
WHEN(wraps, (in->i3 & 31) > (in->i4 & 31))
WHEN(uses_alets, (end->psw_mask & PSW_SPACE) >> PSW_SPACE_SHIFT == ZA_SPACE_ACCESS_REGISTER)
WHEN(raises_ieee, end->code == PGM_DATA || end->fpc & FPC_INVALID)
WHEN(rounds, end->code == PGM_DATA || end->fpc & FPC_INEXACT || in->m4 == 1 || in->m4 == 3)
WHEN(overlaps, gprs[in->b1] + in->d1 - gprs[in->b2] - in->d2 + in->l1 <= in->l1 + in->l2 + 0U)
WHEN(only_tests, in->i3 & 0x80)
WHEN(is_far, in->i2 >= 1 << 30 || in->i2 < -(1 << 30))
WHEN(is_not_sha_512, (gprs[0] & 0xff) != 3)
WHEN(is_empty, !gprs[in->r1 | 1])
WHEN(has_no_room, snapshot_cc(end) != 1 && (end->gprs[in->r1 | 1] & snapshot_amask(end)) < 4)
WHEN(ends_at_top, gprs[in->r3] && !(end->gprs[in->r3] & snapshot_amask(end)))
WHEN(skips_load, !(in->m3 << snapshot_cc(end) & 8))
WHEN(packs_leftmost, in->l2 < (in->id == OP_pku ? 63 : 31))
WHEN(unpacks_leftmost, in->l2 && in->l1 >= 2 * in->l2 - 1)

EXCUSE(all_but_the_fault)
{
	if (is_access_exception(theirs->events[0].code))
		*theirs = *ours;
}

EXCUSE(which_fault)
{
	struct snapshot *end = &theirs->events[0];

	if (!is_access_exception(end->code))
		return;
	end->code = ours->events[0].code;
	end->detail = ours->events[0].detail;
	end->psw_addr = ours->events[0].psw_addr;
}

EXCUSE(access_register_r3)
{
	theirs->events[0].acrs[program->subject.r3] = ours->events[0].acrs[program->subject.r3];
}

EXCUSE(bits_beside_addresses)
{
	const uint64_t *before = program->start.gprs, *after = ours->events[0].gprs;
	u64 beside = ~snapshot_amask(&program->start) & UINT32_MAX;

	for (unsigned int r = 0; r < 16; r++)
		if (theirs->events[0].gprs[r] == before[r] && after[r] == (before[r] & ~beside))
			theirs->events[0].gprs[r] = after[r];
}

static void excuse_bits(uint64_t *theirs, u64 ours, u64 mask)
{
	*theirs = (*theirs & ~mask) | (ours & mask);
}

EXCUSE(inexact_flag)
{
	excuse_bits(&theirs->events[0].fpc, ours->events[0].fpc, FPC_INEXACT);
}

EXCUSE(system_mask)
{
	unsigned int r1 = program->subject.r1;

	excuse_bits(&theirs->events[0].gprs[r1], ours->events[0].gprs[r1], 0xffff0000);
}

/* An address that the last execution leaves alone is where the one before it stopped. */
EXCUSE(unchanged_addresses)
{
	const struct insn *in = &program->subject;
	const struct snapshot *end = &ours->events[0];

	if (in->id == OP_clst && snapshot_cc(end))
		return;
	theirs->events[0].gprs[in->r2] = end->gprs[in->r2];
	if (in->id == OP_clst)
		theirs->events[0].gprs[in->r1] = end->gprs[in->r1];
}

/* clang-format off */
static const struct departure model_choices[] = {
	{ PIECEMEAL, "how far it gets before an exception", faults, all_but_the_fault },
	{ "mvst clst srst srstu", "when it sets code 3", always, unchanged_addresses },
	{ "mvcle clcle mvclu clclu cuse cksm tre troo trot trto trtt trte trtre cu12 cu14 cu21 cu24 "
	  "cu41 cu42 cmpsc kimd klmd", "whether an address that does not move loses its unused bits", is_narrow,
	  bits_beside_addresses },
	{ "mvc mvn mvz mvcin nc oc xc clc tr trt trtr pack unpk mvo pka pku unpka unpku lmd lpd lpdg "
	  "csst plo", "which operand is checked first", faults, which_fault },
	{ "plo", "what is left in access register R3", uses_alets, access_register_r3 },
	{ "clc clm clmh clmy ex exrl", "whether bytes after an inequality are checked", faults, NULL },
	{ "loc locg", "whether an operand that is not loaded is checked", skips_load, NULL },
	{ "km kmc kmac prno", "which functions are installed", always, NULL },
	{ "ecag", "the caches", always, NULL },
	{ 0 },
};

static const struct departure qemu_errors[] = {
	{ "tr pack unpk mvo pka pku unpka unpku mvcin mvn mvz nc oc xc stm stmy stmh stmg stam stamy "
	  "stcm stcmy stcmh lm lmy lmh lmg lam lamy", "changes some before it has checked all", faults, all_but_the_fault },
	{ "lgrl stgrl lgfrl lrl llgfrl strl cgrl clgrl cgfrl crl clgfrl clrl cdsg mvclu clclu clst "
	  "troo trot trto trtt ldxbr lexbr lpd lpdg", "misses a specification exception", misspecified, NULL },
	{ "csst", "aborts, or compares in the wrong byte order", always, NULL },
	{ "trot trto", "takes the test character's length from the source", tests, NULL },
	{ "rnsbg rosbg rxsbg", "aborts", only_tests, NULL },
	{ "larl", "doubles the offset in 32 bits", is_far, NULL },
	{ "epsw", "shows a process no system mask", always, system_mask },
	{ "kimd klmd", "has only SHA-512", is_not_sha_512, NULL },
	{ "stmh", "stores zeros", always, NULL },
	{ "troo trot trto trtt", "takes a length of 0 for 2^64", is_empty, NULL },
	{ "cu12 cu14", "misreads long characters", has_long_utf8, NULL },
	{ "pka pku", "drops the leftmost character", packs_leftmost, NULL },
	{ "unpk", "drops the leftmost byte", unpacks_leftmost, NULL },
	{ "unpk", "fetches a byte again for its second digit", overlaps, NULL },
	{ "mxdbr mxdb mdebr mdeb", "does not lengthen the first operand", always, NULL },
	{ "ltebr ltdbr ltxbr", "passes a signalling NaN", invalid, NULL },
	{ "maebr madbr msebr msdbr maeb madb mseb msdb", "picks the wrong one of several NaNs", gives_nan, NULL },
	{ "cfebr cfdbr cfxbr cgebr cgdbr cgxbr clfebr clfdbr clfxbr clgebr clgdbr clgxbr",
	  "an invalid conversion is not inexact too", invalid, inexact_flag },
	{ "tr", "can bring back an earlier condition code", never, NULL },
	{ "cebr cdbr cxbr ceb cdb kebr kdbr kxbr keb kdb",
	  "drops a comparison, and its flag, if the condition code is not used", never, NULL },
	{ "sam24 sam31", "leaves a mode in which it forms addresses wrongly", never, NULL },
	{ 0 },
};

static const struct departure hercules_errors[] = {
	{ "trte trtre lpd lpdg", "misses a specification exception", misspecified, NULL },
	{ "cu21", "refuses some low surrogates", checks_form, NULL },
	{ "cu24 cu41", "moves the wrong bits", always, NULL },
	{ "srstu", "runs past an end that is an odd distance away", ends_oddly, NULL },
	{ "risblg risbhg", "wraps a range through the other half", wraps, NULL },
	{ "cu12 cu14 cu21 cu42", "sets code 1 before it has looked at the second operand", has_no_room, NULL },
	{ "kimd klmd", "keeps the bits beside an address that moves", is_narrow, NULL },
	{ "mvcle", "does not wrap the last address", ends_at_top, NULL },
	{ "csst lpd lpdg", "uses the wrong access register", uses_alets, NULL },
	{ "mxdbr mxdb mdebr mdeb", "passes a signalling NaN", raises_ieee, NULL },
	{ "diebr didbr", "lacks two rounding methods and the inexact flag", rounds, NULL },
	{ "risbgn", "works on the left half alone", always, NULL },
	{ "lan lang lao laog lax laxg laa laag laal laalg", "can loop for ever", always, NULL },
	{ 0 },
};
/* clang-format on */

const struct peer qemu = { "QEMU", USE_ROUNDING, false, qemu_errors };
const struct peer hercules = { "Hercules", USE_SYSTEM | USE_TRAPS, true, hercules_errors };

bool departs(const struct peer *peer, unsigned int id, const struct program *program,
	     const struct outcome *ours, struct outcome *theirs)
{
	const struct departure *lists[] = { peer->errors, model_choices };

	for (unsigned int i = 0; i < ARRAY_SIZE(lists); i++) {
		for (const struct departure *d = lists[i]; d->mnemonics; d++) {
			if (!row_listed(d->mnemonics, id) || !d->applies(program, &ours->events[0]))
				continue;
			if (!d->excuse)
				return true;
			if (theirs)
				d->excuse(program, ours, theirs);
		}
	}
	return false;
}

static bool departs_in(const struct departure *d, unsigned int id)
{
	for (; d->mnemonics; d++)
		if (row_listed(d->mnemonics, id) && d->applies != faults &&
		    d->applies != misspecified)
			return true;
	return false;
}

bool departs_when_completed(const struct peer *peer, unsigned int id)
{
	return departs_in(peer->errors, id) || departs_in(model_choices, id);
}
