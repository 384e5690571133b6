// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Program-event recording. */
#include "fixture.h"

#define DATA 0x20000
#define GPR(r) (0x8000 >> (r))

#define LR_2_2 TEXT2(0x1822)
#define ST_2 TEXT4(0x50203000)

static void watch(struct guest *guest, u64 cr9, u64 start, u64 end)
{
	guest->regs->psw_mask |= PSW_PER;
	guest->regs->crs[9] = cr9;
	guest->regs->crs[10] = start;
	guest->regs->crs[11] = end;
}

static u32 events(const struct guest *guest)
{
	return peek(guest, LOW_PER_CODE, 1) << 24;
}

TEST_F(cpu, fetch)
{
	struct guest *guest = &self->guest;

	watch(guest, PER_FETCH, TEXT_ADDRESS, TEXT_ADDRESS);
	EXPECT_EQ(PGM_PER_EVENT, run_text(guest, LR_2_2));
	EXPECT_EQ(TEXT_ADDRESS + 2, guest->regs->psw_addr);
	EXPECT_EQ(2, peek(guest, LOW_PROGRAM_CODE, 2));
	EXPECT_EQ(0x40e0, peek(guest, LOW_PER_CODE, 2));
	EXPECT_EQ(TEXT_ADDRESS, peek(guest, LOW_PER_ADDRESS, 8));

	/* With an exception, with an instruction of the backend, and after the interruption of SVC. */
	EXPECT_EQ(PGM_PER_EVENT | PGM_OPERATION, run_text(guest, 0));
	EXPECT_EQ(PGM_PER_EVENT, run_text(guest, TEXT4(0xb20d0000)));
	EXPECT_EQ(4, peek(guest, LOW_PROGRAM_CODE, 2));
	EXPECT_EQ(PGM_PER_EVENT, run_text(guest, TEXT2(0x0a07)));
	EXPECT_EQ(AT_supervisor_call, guest->regs->psw_addr);

	/* Only an instruction's first byte counts, and so does that of an EXECUTE's target. */
	watch(guest, PER_FETCH, TEXT_ADDRESS + 1, TEXT_ADDRESS + 1);
	EXPECT_EQ(0, run_text(guest, LR_2_2));
	watch(guest, PER_FETCH, AT_nothing, AT_nothing);
	guest->regs->gprs[3] = AT_nothing;
	EXPECT_EQ(PGM_PER_EVENT, run_text(guest, TEXT4(0x44003000)));
	EXPECT_EQ(TEXT_ADDRESS, peek(guest, LOW_PER_ADDRESS, 8));

	guest->regs->psw_mask &= ~PSW_PER;
	EXPECT_EQ(0, run(guest, AT_nothing));
}

TEST_F(cpu, recording_starts_in_the_middle_of_translated_code)
{
	struct guest *guest = &self->guest;

	watch(guest, PER_FETCH, 0, ~0ULL);
	guest->regs->psw_mask &= ~PSW_PER;
	guest->regs->gprs[3] = DATA;
	EXPECT_EQ(PGM_PER_EVENT, run_text(guest, TEXT4(0xad403000)));
	EXPECT_EQ(TEXT_ADDRESS + 4, peek(guest, LOW_PER_ADDRESS, 8));
}

TEST_F(cpu, branch)
{
	struct guest *guest = &self->guest;

	watch(guest, PER_BRANCH, 0, 0);
	guest->regs->gprs[3] = TEXT_ADDRESS + 2;
	EXPECT_EQ(PGM_PER_EVENT, run_text(guest, TEXT2(0x07f3)));
	EXPECT_EQ(PER_BRANCH, events(guest));
	EXPECT_EQ(0, run_text(guest, TEXT2(0x0703)));
	EXPECT_EQ(0, run_text(guest, TEXT2(0x0520)));

	watch(guest, PER_BRANCH | CR9_BRANCH_ADDRESS, 0, TEXT_ADDRESS);
	EXPECT_EQ(0, run_text(guest, TEXT2(0x07f3)));
	watch(guest, PER_BRANCH | CR9_BRANCH_ADDRESS, TEXT_ADDRESS + 2, 0);
	EXPECT_EQ(PGM_PER_EVENT, run_text(guest, TEXT2(0x07f3)));
}

TEST_F(cpu, store)
{
	struct guest *guest = &self->guest;
	u64 *gprs = (u64 *)guest->regs->gprs;

	/* The TLB learns the page first. */
	gprs[3] = DATA;
	EXPECT_EQ(0, run_text(guest, ST_2));
	watch(guest, PER_STORE, DATA + 4, DATA + 4);
	EXPECT_EQ(0, run_text(guest, ST_2));
	gprs[3] = DATA + 1;
	gprs[2] = 7;
	EXPECT_EQ(PGM_PER_EVENT, run_text(guest, ST_2));
	EXPECT_EQ(PER_STORE, events(guest));
	EXPECT_EQ(7, peek(guest, DATA + 1, 4));

	/* STCTL stores. A COMPARE AND SWAP that fails does not, nor does a suppressed AP. */
	gprs[3] = DATA + 4;
	EXPECT_EQ(PGM_PER_EVENT, run_text(guest, TEXT4(0xb6663000)));
	EXPECT_EQ(0, run_text(guest, TEXT4(0xba243000)));
	EXPECT_EQ(PGM_PER_EVENT, run_text(guest, TEXT4(0xba243000)));
	EXPECT_EQ(PGM_DATA, run_text(guest, TEXT6(0xfa0030003000)));

	EXPECT_EQ(0, run_text(guest, TEXT4(0xb2460023)));
	watch(guest, PER_STORE | PER_REAL_STORE, 0, 0);
	EXPECT_EQ(PGM_PER_EVENT, run_text(guest, TEXT4(0xb2460023)));
	EXPECT_EQ(PER_STORE | PER_REAL_STORE, events(guest));
}

TEST_F(cpu, registers)
{
	static const struct {
		u64 text;
		u16 altered;
	} cases[] = {
		{ LR_2_2, GPR(2) },
		{ TEXT2(0x1922), 0 },
		{ TEXT4(0x8d400000), GPR(4) | GPR(5) },
		{ TEXT4(0x98f10800), GPR(15) | GPR(0) | GPR(1) },
		{ TEXT4(0xbf200800), 0 },
		{ TEXT4(0xbf210800), GPR(2) },
		{ TEXT2(0x0e24), GPR(2) | GPR(3) | GPR(4) | GPR(5) },
		{ TEXT2(0x0967), GPR(6) },
		{ TEXT4(0xb20b0000), GPR(2) },
	};
	struct guest *guest = GUEST_OF(S370);

	for (unsigned int i = 0; i < ARRAY_SIZE(cases); i++) {
		for (unsigned int r = 0; r < 16; r++) {
			watch(guest, PER_REGISTER | GPR(r), 0, 0);
			EXPECT_EQ(cases[i].altered & GPR(r) ? PGM_PER_EVENT : 0,
				  run_text(guest, cases[i].text))
			TH_LOG("case %u, register %u", i, r);
		}
	}
	EXPECT_EQ(0x1000, peek(guest, LOW_PER_CODE, 2));
	EXPECT_EQ(TEXT_ADDRESS, peek(guest, LOW_PER_ADDRESS, 4));
	watch(guest, PER_REGISTER | 0xffff, 0, 0);
	EXPECT_EQ(PGM_FIXED_DIVIDE, run_text(guest, TEXT2(0x1d48)));
}

TEST_F(cpu, the_area_wraps_at_24_bits_in_s370)
{
	struct guest *guest = GUEST_OF(S370);

	watch(guest, PER_STORE | PER_FETCH, 0xff000000, 1);
	guest->regs->gprs[3] = 0xfffffe;
	EXPECT_EQ(PGM_PER_EVENT, run_text(guest, ST_2));
	EXPECT_EQ(PER_STORE, events(guest));
}

TEST_HARNESS_MAIN
