// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The I/O instructions and interruptions of S/370. */
#include "rig.h"

#include <kselftest_harness.h>

#define SIO 0x9c002000
#define TIO 0x9d002000
#define CLRIO 0x9d012000
#define HIO 0x9e002000
#define TCH 0x9f002000
#define STIDC 0xb2032000
#define SSK 0x08120700
#define DIAGNOSE_END 0x830000ff

#define CODE 0x2000
#define HANDLER 0x3000
#define IO_OLD_PSW 0x38
#define IO_NEW_PSW 0x78
#define EC_MODE 0x0008000000000000ULL
#define DEVICE 0x280

FIXTURE(s370)
{
	struct guest guest;
};

static struct guest *guest;
static struct vmm_command command;

FIXTURE_SETUP(s370)
{
	guest = &self->guest;
	guest_create_empty(
		guest, (struct setting){ VMM_ENGINE_INTERPRET, VMM_ROUTE_DIRECT, VMM_ARCH_S370, 0 },
		1);
	poke(guest, CODE + 4, 4, DIAGNOSE_END);
	poke(guest, HANDLER, 4, DIAGNOSE_END);
	poke(guest, IO_NEW_PSW, 8, HANDLER);
	poke(guest, LOW_CAW, 4, CCWS);
	attach(guest, DEVICE, DEVICE);
}

FIXTURE_TEARDOWN(s370)
{
	guest_destroy(guest);
}

static void run_from(u64 psw)
{
	vmm_vcpu_load_psw(guest->vcpus[0], psw);
	MUST(run_cpu(guest->vcpus[0]) != VMM_EXIT_INSTRUCTION);
}

static unsigned int issue(u32 instruction, u32 address)
{
	poke(guest, CODE, 4, instruction);
	poke(guest, LOW_CSW, 8, ~0ULL);
	guest->regs->gprs[2] = address;
	run_from(CODE);
	return guest->regs->cc;
}

static bool interrupts(u64 psw_mask)
{
	run_from(psw_mask | (CODE + 4));
	return guest->regs->psw_addr == HANDLER + 4;
}

static void serve(size_t len)
{
	static const u8 record[4096];

	MUST(vmm_subchannel_next(guest->machine, DEVICE, &command) != VMM_WORK_COMMAND);
	vmm_subchannel_send(guest->machine, DEVICE, record, len, 0);
	MUST(vmm_subchannel_end(guest->machine, DEVICE, DONE, &command));
}

static u64 csw(void)
{
	return peek(guest, LOW_CSW, 8);
}

TEST_F(s370, start_and_test)
{
	EXPECT_EQ(3U, issue(SIO, DEVICE + 1));
	EXPECT_EQ(3U, issue(TIO, 0x1280));
	EXPECT_EQ(0U, issue(TIO, DEVICE));
	EXPECT_EQ(1U, issue(SIO, DEVICE));
	EXPECT_EQ(0xffffffff0020ffffULL, csw());

	ccw0(guest, 0, READ, DATA, SLI, 80);
	EXPECT_EQ(0U, issue(SIO, DEVICE));
	EXPECT_EQ(2U, issue(SIO, DEVICE));
	EXPECT_EQ(2U, issue(TIO, DEVICE));
	EXPECT_EQ(0U, issue(TCH, DEVICE));
	serve(60);
	EXPECT_EQ(2U, issue(SIO, DEVICE));
	EXPECT_EQ(1U, issue(TCH, DEVICE));
	EXPECT_EQ(1U, issue(TIO, DEVICE));
	EXPECT_EQ((CCWS + 8ULL) << 32 | STATUS(DONE, 0, 20), csw());
	EXPECT_EQ(0U, issue(TCH, DEVICE));

	MUST(vmm_subchannel_status(guest->machine, DEVICE, VMM_ATTENTION));
	EXPECT_EQ(1U, issue(SIO, DEVICE));
	EXPECT_EQ(0xffffffff9000ffffULL, csw());
	EXPECT_EQ(0U, issue(SIO, DEVICE));

	EXPECT_EQ(3U, issue(TCH, 0x300));
	EXPECT_EQ(3U, issue(STIDC, 0x300));
	EXPECT_EQ(0U, issue(STIDC, 0x200));
	EXPECT_EQ(0x20000000U, peek(guest, 168, 4));
}

TEST_F(s370, channel_masks)
{
	ccw0(guest, 0, READ, DATA, 0, 80);
	issue(SIO, DEVICE);
	serve(80);
	EXPECT_FALSE(interrupts(0xdeULL << 56));
	EXPECT_TRUE(interrupts(0x20ULL << 56));
	EXPECT_EQ(0x20000000U | DEVICE, peek(guest, IO_OLD_PSW, 4));
	EXPECT_EQ((CCWS + 8ULL) << 32 | STATUS(DONE, 0, 0), csw());
	EXPECT_EQ(0U, issue(TIO, DEVICE));

	attach(guest, 0x9a0, 0x9a0);
	MUST(vmm_subchannel_status(guest->machine, 0x9a0, VMM_DEVICE_END));
	guest->regs->crs[2] = ~0x00400000U;
	EXPECT_FALSE(interrupts(EC_MODE | PSW_IO));
	guest->regs->crs[2] = 0x00400000;
	EXPECT_TRUE(interrupts(EC_MODE | PSW_IO));
	EXPECT_EQ(0x9a0U, peek(guest, 186, 2));
	EXPECT_EQ(STATUS(VMM_DEVICE_END, 0, 0), csw());
}

TEST_F(s370, a_key_protects_2_kib)
{
	guest->regs->gprs[1] = 0x50;
	issue(SSK, DATA);
	poke(guest, LOW_CAW, 4, KEY(5) | CCWS);
	ccw0(guest, 0, READ, DATA, 0, 4096);
	issue(SIO, DEVICE);
	serve(4096);
	EXPECT_EQ(1U, issue(TIO, DEVICE));
	EXPECT_EQ((KEY(5) + CCWS + 8ULL) << 32 | STATUS(DONE, PROTECTION_CHECK, 2048), csw());
}

TEST_F(s370, halt_and_clear)
{
	ccw0(guest, 0, READ, DATA, 0, 80);
	issue(SIO, DEVICE);
	ASSERT_EQ(VMM_WORK_COMMAND, vmm_subchannel_next(guest->machine, DEVICE, &command));
	EXPECT_EQ(1U, issue(HIO, DEVICE));
	EXPECT_EQ(0xffffffff0000ffffULL, csw());
	EXPECT_EQ(VMM_WORK_HALTED, vmm_subchannel_next(guest->machine, DEVICE, &command));
	EXPECT_EQ(0U, issue(HIO, DEVICE));
	EXPECT_TRUE(interrupts(0x20ULL << 56));
	EXPECT_EQ(STATUS(DONE, 0, 80), (u32)csw());

	issue(SIO, DEVICE);
	EXPECT_EQ(2U, issue(CLRIO, DEVICE));
	guest->regs->crs[0] |= 0x80000000;
	EXPECT_EQ(1U, issue(CLRIO, DEVICE));
	EXPECT_EQ(0U, issue(TIO, DEVICE));
}

TEST_HARNESS_MAIN
