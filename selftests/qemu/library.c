// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What vmm.h offers a monitor that has its own channel subsystem and its own saved state. */
#include <kselftest_harness.h>
#include <vmm.h>

#define BLOCK 4096
#define NR_BLOCKS 16
#define START 0x2000
#define KEYED 0x5000
#define OPERAND_AT 0x800
#define IO_CODE_AT 0xb8
#define MACHINE_CHECK_CODE_AT 0xe8
#define MACHINE_CHECK_NEW_PSW_AT 0x1e0
#define OTHER_ADDRESS 63

#define MODE_31 0x80000000ULL
#define KEY_1 (1ULL << 52)
#define MACHINE_CHECKS (1ULL << 50)
#define CR6_ALL_SUBCLASSES 0xff000000
#define CR14_CHANNEL_REPORTS 0x10000000
#define MCIC_CHANNEL_REPORT (1ULL << 54)
#define ADAPTER 0x80000000U
#define SECOND (4096ULL * 1000000)
#define PROTECTION 4
#define ADDRESSING 5

#define STCK 0xb2050800
#define STPT 0xb2090800
#define STFLE 0xb2b00800
#define TPI 0xb2360000
#define ISKE_1_2 0xb2290012
#define ST_1_AT_2 0x50102000

static uint8_t storage[NR_BLOCKS * BLOCK] __attribute__((aligned(BLOCK)));

static uint64_t stored(unsigned int addr)
{
	uint64_t value;

	memcpy(&value, storage + addr, sizeof(value));
	return be64toh(value);
}

FIXTURE(library)
{
	struct vmm_machine *machine;
	struct vmm_vcpu *cpu, *other;
	struct vmm_regs *regs;
};

FIXTURE_SETUP(library)
{
	bool module = !strcmp(getenv("ZASSIST_BACKEND") ?: "", "module");
	struct vmm_config config = {
		.size = sizeof(config),
		.storage = storage,
		.storage_size = sizeof(storage),
		.backend = module ? VMM_BACKEND_MODULE : VMM_BACKEND_EMBEDDED,
	};
	uint64_t tod;

	ASSERT_EQ(0, vmm_machine_create(&config, &self->machine));
	EXPECT_EQ(-ENOENT, vmm_machine_get_tod(self->machine, &tod));
	ASSERT_EQ(0, vmm_vcpu_create(self->machine, 0, &self->cpu));
	ASSERT_EQ(0, vmm_vcpu_create(self->machine, OTHER_ADDRESS, &self->other));
	self->regs = vmm_vcpu_regs(self->cpu);
	self->regs->psw_mask = MODE_31;
	self->regs->crs[6] = CR6_ALL_SUBCLASSES;
}

FIXTURE_TEARDOWN(library)
{
	vmm_machine_destroy(self->machine);
}

/* Runs one instruction of four bytes. True if it went on to the next. */
static bool execute(FIXTURE_DATA(library) * self, uint32_t text)
{
	struct vmm_exit exit;

	text = htobe32(text);
	self->regs->psw_addr = START;
	return !vmm_machine_write(self->machine, START, &text, sizeof(text)) &&
	       !vmm_vcpu_start(self->cpu) && !vmm_vcpu_step(self->cpu, &exit) &&
	       self->regs->psw_addr == START + sizeof(text);
}

/* The subchannel word and the parameter of the next I/O interruption, or all ones. */
static uint64_t take_io(FIXTURE_DATA(library) * self)
{
	return execute(self, TPI) && self->regs->cc ? stored(IO_CODE_AT) : ~0ULL;
}

#define IO(number, subclass, value)                 \
	(&(struct vmm_irq){ .type = VMM_IRQ_IO,     \
			    .subchannel = (number), \
			    .parameter = (value),   \
			    .identification = (subclass) << 27 })

TEST_F(library, withdraws_one_subchannel_from_every_subclass)
{
	ASSERT_EQ(0, vmm_machine_interrupt(self->machine, IO(0x10001, 3, 1)));
	ASSERT_EQ(0, vmm_machine_interrupt(self->machine, IO(0x10002, 3, 2)));
	ASSERT_EQ(0, vmm_machine_interrupt(self->machine, IO(0x10001, 3, 3)));
	ASSERT_EQ(0, vmm_machine_interrupt(self->machine, IO(0x10001, 0, 4)));
	EXPECT_EQ(3, vmm_machine_withdraw(self->machine, IO(0x10001, 0, 0)));
	EXPECT_EQ(0, vmm_machine_withdraw(self->machine, IO(0x10001, 0, 0)));
	ASSERT_EQ(0, vmm_machine_interrupt(self->machine, IO(0x10003, 3, 5)));
	EXPECT_EQ(0x1000200000002, take_io(self));
	EXPECT_EQ(0x1000300000005, take_io(self));
	EXPECT_EQ(~0ULL, take_io(self));
	EXPECT_EQ(-EINVAL, vmm_machine_withdraw(self->machine, &(struct vmm_irq){ 0 }));
}

TEST_F(library, withdrawing_makes_room)
{
	for (unsigned int i = 0; i < VMM_MAX_INJECTED; i++)
		ASSERT_EQ(0, vmm_machine_interrupt(self->machine, IO(0x10000 + i, 1, 0)));
	EXPECT_EQ(-EBUSY, vmm_machine_interrupt(self->machine, IO(0x30000, 1, 0)));
	EXPECT_EQ(1, vmm_machine_withdraw(self->machine, IO(0x10007, 1, 0)));
	EXPECT_EQ(0, vmm_machine_interrupt(self->machine, IO(0x30000, 1, 0)));
}

TEST_F(library, adapter_interruptions_merge)
{
	struct vmm_irq irq = { .type = VMM_IRQ_ADAPTER, .identification = 5 << 27 };

	for (unsigned int i = 0; i <= VMM_MAX_INJECTED; i++)
		ASSERT_EQ(0, vmm_machine_interrupt(self->machine, &irq));
	EXPECT_EQ(0, vmm_machine_withdraw(self->machine, IO(0, 5, 0)));
	EXPECT_EQ(0, take_io(self));
	EXPECT_EQ(ADAPTER | irq.identification, stored(IO_CODE_AT + 8) >> 32);
	EXPECT_EQ(~0ULL, take_io(self));
}

TEST_F(library, channel_report)
{
	const uint64_t handler[] = { htobe64(MODE_31), htobe64(KEYED) };
	struct vmm_irq irq = { .type = VMM_IRQ_CHANNEL_REPORT };
	struct vmm_exit exit;

	memcpy(storage + MACHINE_CHECK_NEW_PSW_AT, handler, sizeof(handler));
	self->regs->psw_mask |= MACHINE_CHECKS;
	self->regs->crs[14] |= CR14_CHANNEL_REPORTS;
	ASSERT_EQ(0, vmm_machine_interrupt(self->machine, &irq));
	vmm_vcpu_start(self->cpu);
	vmm_vcpu_kick(self->cpu);
	ASSERT_EQ(0, vmm_vcpu_run(self->cpu, &exit));
	EXPECT_EQ(KEYED, self->regs->psw_addr);
	EXPECT_TRUE(stored(MACHINE_CHECK_CODE_AT) & MCIC_CHANNEL_REPORT);
}

TEST_F(library, operating)
{
	uint64_t cpus = 1;

	ASSERT_EQ(0, vmm_machine_operating(self->machine, &cpus));
	EXPECT_EQ(0, cpus);
	vmm_vcpu_start(self->other);
	ASSERT_EQ(0, vmm_machine_operating(self->machine, &cpus));
	EXPECT_EQ(1ULL << OTHER_ADDRESS, cpus);
}

TEST_F(library, facilities_are_those_of_the_instruction)
{
	uint64_t list[8] = { 0 };
	int count = vmm_facilities(VMM_ARCH_Z, list, 1);

	EXPECT_EQ(0, list[1]);
	ASSERT_EQ(count, vmm_facilities(VMM_ARCH_Z, list, 8));
	self->regs->gprs[0] = 7;
	ASSERT_TRUE(execute(self, STFLE));
	EXPECT_EQ(count - 1ULL, self->regs->gprs[0]);
	for (int i = 0; i < count; i++)
		EXPECT_EQ(list[i], stored(OPERAND_AT + 8 * i));
	EXPECT_EQ(0, vmm_facilities(VMM_ARCH_S370, list, 8));
}

TEST_F(library, keys)
{
	uint8_t keys[NR_BLOCKS], ours = 0x10, theirs = 0x29;

	self->regs->psw_mask |= KEY_1;
	self->regs->gprs[2] = KEYED;
	ASSERT_EQ(0, vmm_machine_set_keys(self->machine, KEYED / BLOCK, 1, &ours));
	EXPECT_TRUE(execute(self, ST_1_AT_2));
	ASSERT_EQ(0, vmm_machine_get_keys(self->machine, 0, NR_BLOCKS, keys));
	EXPECT_EQ(0x16, keys[KEYED / BLOCK]);

	ASSERT_EQ(0, vmm_machine_set_keys(self->machine, KEYED / BLOCK, 1, &theirs));
	EXPECT_TRUE(execute(self, ISKE_1_2));
	EXPECT_EQ(0x28, self->regs->gprs[1]);
	EXPECT_FALSE(execute(self, ST_1_AT_2));
	EXPECT_EQ(-EFAULT, vmm_machine_get_keys(self->machine, 1, NR_BLOCKS, keys));
	EXPECT_EQ(-EFAULT, vmm_machine_set_keys(self->machine, ~0ULL, 2, keys));
}

TEST_F(library, checks_an_access_without_making_it)
{
	uint8_t key = 0x10;

	self->regs->psw_mask |= KEY_1;
	ASSERT_EQ(0, vmm_machine_set_keys(self->machine, KEYED / BLOCK, 1, &key));
	EXPECT_EQ(0, vmm_vcpu_check(self->cpu, KEYED, 1, BLOCK, 1));
	EXPECT_EQ(PROTECTION, vmm_vcpu_check(self->cpu, KEYED, 1, BLOCK + 1, 1));
	EXPECT_EQ(0, vmm_vcpu_check(self->cpu, KEYED | 1ULL << 31, 1, BLOCK + 1, 0));
	EXPECT_EQ(0, vmm_vcpu_check(self->cpu, 0, VMM_REAL, sizeof(storage), 1));
	EXPECT_EQ(ADDRESSING, vmm_vcpu_check(self->cpu, 1, VMM_REAL, sizeof(storage), 1));
	EXPECT_EQ(ADDRESSING, vmm_vcpu_check(self->cpu, 1, 1, sizeof(storage), 0));
	ASSERT_EQ(0, vmm_machine_get_keys(self->machine, KEYED / BLOCK, 1, &key));
	EXPECT_EQ(0x10, key);
}

TEST_F(library, clocks)
{
	const uint64_t moment = 0x1234ULL << 48, interval = 5000 * SECOND;
	uint64_t value;

	self->regs->tod_offset = 9999 * SECOND;
	ASSERT_EQ(0, vmm_machine_set_tod(self->machine, moment));
	ASSERT_EQ(0, vmm_vcpu_set_timer(self->cpu, interval));
	ASSERT_EQ(0, vmm_vcpu_get_timer(self->cpu, &value));
	EXPECT_EQ(interval, value);

	ASSERT_TRUE(execute(self, STCK));
	ASSERT_EQ(0, vmm_machine_get_tod(self->machine, &value));
	EXPECT_GE(stored(OPERAND_AT), moment);
	EXPECT_TRUE(value >= stored(OPERAND_AT) && value < moment + 1000 * SECOND);
	ASSERT_TRUE(execute(self, STPT));
	ASSERT_EQ(0, vmm_vcpu_get_timer(self->cpu, &value));
	EXPECT_LT(stored(OPERAND_AT), interval);
	EXPECT_TRUE(value <= stored(OPERAND_AT) && value > interval - 1000 * SECOND);

	EXPECT_EQ(-EBUSY, vmm_machine_set_tod(self->machine, moment));
	EXPECT_EQ(-EBUSY, vmm_vcpu_set_timer(self->cpu, interval));
}

TEST_HARNESS_MAIN
