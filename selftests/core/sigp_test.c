// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* SIGNAL PROCESSOR, from CPU 0 to CPU 1, and the ways in which a CPU stops. */
#include "fixture.h"

#define SENSE 0x01
#define EXTERNAL_CALL 0x02
#define EMERGENCY 0x03
#define START 0x04
#define STOP 0x05
#define RESTART 0x06
#define STOP_AND_STORE 0x09
#define INITIAL_RESET 0x0b
#define RESET 0x0c
#define SET_PREFIX 0x0d
#define STORE_AT 0x0e
#define SET_ARCHITECTURE 0x12
#define CONDITIONAL_EMERGENCY 0x13
#define SENSE_RUNNING 0x15

#define ACCEPTED 0
#define NOT_OPERATIONAL (-3)
#define AREA 0x10000

/* Returns the status that condition code 1 comes with, or minus any other code. */
static int signal_cpu(struct guest *guest, unsigned int address, unsigned int order, u32 parameter)
{
	guest->regs->gprs[4] = order;
	guest->regs->gprs[5] = address;
	MUST(run_with(guest, AT_sigp, 0, parameter));
	return guest->regs->cc == 1 ? (int)guest->regs->gprs[2] : -(int)guest->regs->cc;
}

static void *run_until_kicked(void *vcpu)
{
	MUST(run_cpu(vcpu) != VMM_EXIT_KICKED);
	return NULL;
}

TEST_F(cpu, refusals)
{
	struct guest *guest = &self->guest;

	EXPECT_EQ(NOT_OPERATIONAL, signal_cpu(guest, 2, SENSE, 0));
	EXPECT_EQ(NOT_OPERATIONAL, signal_cpu(guest, 0xffff, SENSE, 0));
	EXPECT_EQ(0x02, signal_cpu(guest, 1, 0xff, 0));
	EXPECT_EQ(0x100, signal_cpu(guest, 9, SET_ARCHITECTURE, 0));
	EXPECT_EQ(0x100, signal_cpu(guest, 1, SET_PREFIX, GUEST_SIZE));
	EXPECT_EQ(0x100, signal_cpu(guest, 1, STORE_AT, GUEST_SIZE));
	EXPECT_EQ(0x200, signal_cpu(guest, 0, SET_PREFIX, AREA));
	EXPECT_EQ(0x200, signal_cpu(guest, 0, STORE_AT, AREA));
}

TEST_F(cpu, status_goes_to_no_read_only_area_that_the_program_names)
{
	const u32 area = 1 << 20;
	struct guest *guest = &self->guest;

	MUST(vmm_machine_restrict(guest->machine, area, area, VMM_RESTRICT_STORES));
	EXPECT_EQ(0x100, signal_cpu(guest, 1, STORE_AT, area));

	/* The extended save area of ESA/390. */
	guest = GUEST_OF(ESA390);
	MUST(vmm_machine_restrict(guest->machine, area, area, VMM_RESTRICT_STORES));
	poke(guest, 212, 4, area);
	vmm_vcpu_regs(guest->vcpus[1])->crs[14] = ZA_BIT(34);
	vmm_vcpu_regs(guest->vcpus[1])->fprs[0] = 7;
	EXPECT_EQ(ACCEPTED, signal_cpu(guest, 1, STOP_AND_STORE, 0));
	EXPECT_EQ(7U, peek(guest, 352, 8));
	EXPECT_EQ(0U, peek(guest, area, 8));
}

TEST_F(cpu, a_machine_check_stores_into_a_read_only_prefix_area)
{
	const u32 prefix = 1 << 20;
	struct guest *guest = &self->guest;

	poke(guest, prefix + 0x1e0, 8, PSW_64 | PSW_WAIT);
	MUST(vmm_machine_restrict(guest->machine, prefix, prefix, VMM_RESTRICT_STORES));
	MUST(vmm_machine_interrupt(guest->machine,
				   &(struct vmm_irq){ .type = VMM_IRQ_CHANNEL_REPORT }));
	guest->regs->prefix = prefix;
	guest->regs->gprs[5] = 7;
	guest->regs->crs[14] |= CR14_CHANNEL_REPORT;
	guest->regs->psw_mask |= PSW_MACHINE_CHECK;
	EXPECT_EQ(VMM_EXIT_DISABLED_WAIT, run_cpu(guest->vcpus[0]));
	EXPECT_EQ(7U, peek(guest, prefix + LOW_STATUS + 128 + 5 * 8, 8));
}

TEST_F(cpu, a_stopped_cpu_is_sensed_and_stored)
{
	struct guest *guest = &self->guest;
	struct vmm_regs *other = vmm_vcpu_regs(guest->vcpus[1]);

	EXPECT_EQ(0x40, signal_cpu(guest, 1, SENSE, 0));
	EXPECT_EQ(0x400, signal_cpu(guest, 1, SENSE_RUNNING, 0));
	EXPECT_EQ(ACCEPTED, signal_cpu(guest, 0, SENSE_RUNNING, 0));
	EXPECT_EQ(ACCEPTED, signal_cpu(guest, 1, EXTERNAL_CALL, 0));
	EXPECT_EQ(0x80, signal_cpu(guest, 1, EXTERNAL_CALL, 0));
	EXPECT_EQ(ACCEPTED, signal_cpu(guest, 1, RESET, 0));
	EXPECT_EQ(0x40, signal_cpu(guest, 1, SENSE, 0));

	*other = (struct vmm_regs){ .gprs[15] = 1,
				    .fprs[1] = 2,
				    .acrs[3] = 3,
				    .crs[2] = 4,
				    .cc = 2,
				    .psw_addr = 6,
				    .fpc = 7,
				    .tod_programmable = 8,
				    .clock_comparator = 0x900 };
	EXPECT_EQ(ACCEPTED, signal_cpu(guest, 1, SET_PREFIX, 0x6fff));
	EXPECT_EQ(ACCEPTED, signal_cpu(guest, 1, STORE_AT, AREA + 0x1ff));
	EXPECT_EQ(2U, peek(guest, AREA + 8, 8));
	EXPECT_EQ(1U, peek(guest, AREA + 248, 8));
	EXPECT_EQ(2ULL << PSW_CC_SHIFT, peek(guest, AREA + 256, 8));
	EXPECT_EQ(6U, peek(guest, AREA + 264, 8));
	EXPECT_EQ(0x600000000007U, peek(guest, AREA + 280, 8));
	EXPECT_EQ(8U, peek(guest, AREA + 292, 4));
	EXPECT_EQ(0U, peek(guest, AREA + 296, 8));
	EXPECT_EQ(9U, peek(guest, AREA + 304, 8));
	EXPECT_EQ(3U, peek(guest, AREA + 332, 4));
	EXPECT_EQ(4U, peek(guest, AREA + 400, 8));

	EXPECT_EQ(ACCEPTED, signal_cpu(guest, 1, INITIAL_RESET, 0));
	EXPECT_EQ(0U, other->prefix | other->fpc | other->psw_addr | other->crs[2]);
	EXPECT_EQ(0xe0U, other->crs[0]);
	EXPECT_EQ(0xc2000000U, other->crs[14]);
	EXPECT_EQ(1U, other->gprs[15]);
}

TEST_F(cpu, each_order_sees_the_effect_of_the_last)
{
	struct guest *guest = &self->guest;
	pthread_t thread;

	poke(guest, LOW_RESTART_OLD_PSW + LOW_NEW_PSW_OFFSET, 8, PSW_64);
	poke(guest, LOW_RESTART_OLD_PSW + LOW_NEW_PSW_OFFSET + 8, 8, AT_spin);
	MUST(pthread_create(&thread, NULL, run_until_kicked, guest->vcpus[1]));
	for (unsigned int round = 0; round < 10; round++) {
		poke(guest, LOW_STATUS + 264, 8, 0);
		EXPECT_EQ(ACCEPTED, signal_cpu(guest, 1, round % 2 ? START : RESTART, 0));
		EXPECT_EQ(ACCEPTED, signal_cpu(guest, 1, SENSE, 0));
		EXPECT_EQ(ACCEPTED, signal_cpu(guest, 1, STOP_AND_STORE, 0));
		EXPECT_EQ(0x40, signal_cpu(guest, 1, SENSE, 0));
		EXPECT_EQ(AT_spin, peek(guest, LOW_STATUS + 264, 8));
	}
	EXPECT_EQ(1U, peek(guest, LOW_ARCHITECTURE_ID, 1));
	vmm_vcpu_kick(guest->vcpus[1]);
	MUST(pthread_join(thread, NULL));
}

TEST_F(cpu, signals_come_in_order_of_priority)
{
	struct guest *guest = &self->guest;

	EXPECT_EQ(ACCEPTED, signal_cpu(guest, 0, EXTERNAL_CALL, 0));
	EXPECT_EQ(ACCEPTED, signal_cpu(guest, 0, EMERGENCY, 0));
	EXPECT_EQ(ACCEPTED, signal_cpu(guest, 0, CONDITIONAL_EMERGENCY, 0));
	guest->regs->psw_mask |= PSW_EXTERNAL | PSW_IO;
	EXPECT_EQ(0x200, signal_cpu(guest, 0, CONDITIONAL_EMERGENCY, 1));
	guest->regs->crs[0] = CR0_EXTERNAL_CALL | CR0_EMERGENCY_SIGNAL;
	EXPECT_EQ(EXTERNAL(EXT_EMERGENCY_SIGNAL), run(guest, AT_nothing));
	EXPECT_EQ(EXTERNAL(EXT_EXTERNAL_CALL), run(guest, AT_nothing));
	EXPECT_EQ(0, run(guest, AT_nothing));
}

TEST_F(cpu, the_last_cpu_to_stop_ends_the_run)
{
	struct guest *guest = &self->guest;

	guest->regs->gprs[4] = STOP;
	guest->regs->psw_addr = AT_sigp;
	EXPECT_EQ(VMM_EXIT_STOPPED, run_cpu(guest->vcpus[0]));
	EXPECT_EQ(AT_sigp + 4, guest->regs->psw_addr);
	EXPECT_EQ(1, vmm_vcpu_stopped(guest->vcpus[0]));
}

TEST_F(cpu, a_disabled_wait_stops_the_cpu)
{
	struct guest *guest = &self->guest;

	guest->regs->psw_mask |= PSW_WAIT;
	EXPECT_EQ(VMM_EXIT_DISABLED_WAIT, run_cpu(guest->vcpus[0]));
	EXPECT_EQ(1, vmm_vcpu_stopped(guest->vcpus[0]));
}

TEST_F(cpu, the_last_address_is_63)
{
	struct guest *guest = &self->guest;

	EXPECT_EQ(-EINVAL, vmm_vcpu_create(guest->machine, 64, &guest->vcpus[2]));
	EXPECT_EQ(-EEXIST, vmm_vcpu_create(guest->machine, 1, &guest->vcpus[2]));
	MUST(vmm_vcpu_create(guest->machine, 63, &guest->vcpus[63]));
	MUST(vmm_vcpu_start(guest->vcpus[63]));
	*vmm_vcpu_regs(guest->vcpus[63]) =
		(struct vmm_regs){ .psw_mask = PSW_64, .psw_addr = AT_sigp, .gprs[4] = EMERGENCY };
	EXPECT_EQ(VMM_EXIT_INSTRUCTION, run_cpu(guest->vcpus[63]));
	guest->regs->crs[0] = CR0_EMERGENCY_SIGNAL;
	guest->regs->psw_mask |= PSW_EXTERNAL;
	EXPECT_EQ(EXTERNAL(EXT_EMERGENCY_SIGNAL), run(guest, AT_nothing));
	EXPECT_EQ(63U, peek(guest, LOW_EXTERNAL_CODE, 2));
}

TEST_HARNESS_MAIN
