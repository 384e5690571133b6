// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The saved state of the CPUs: from $ZASSIST_BACKEND to the embedded backend, and back. */
#include <kselftest_harness.h>
#include <vmm.h>

#define STORAGE_SIZE 0x10000
#define START 0x2000
#define KEYED 0x5000
#define NR_CPUS 2

#define MODE_31 0x80000000ULL
#define SECOND (4096ULL * 1000000)

/* Version 1 of the format: its size, and where the fields are that these tests look at. */
#define STATE_SIZE (48 + NR_CPUS * 648 + STORAGE_SIZE / 4096)
enum {
	AT_VERSION = 4,
	AT_ARCH = 9,
	AT_TOD_EPOCH = 24,
	AT_HOST_CLOCK = 32,
	AT_DATE = 40,
	AT_CPUS = 48,
	AT_FIRST_CALL = AT_CPUS + 635,
};

struct guest {
	struct vmm_machine *machine;
	struct vmm_vcpu *cpus[NR_CPUS];
	struct vmm_regs *regs; /* of the first */
};

static uint8_t storage[STORAGE_SIZE] __attribute__((aligned(4096)));

static int create(struct guest *guest, enum vmm_arch arch, bool embedded)
{
	bool module = !embedded && !strcmp(getenv("ZASSIST_BACKEND") ?: "", "module");
	struct vmm_config config = {
		.size = sizeof(config),
		.storage = storage,
		.storage_size = sizeof(storage),
		.arch = arch,
		.backend = module ? VMM_BACKEND_MODULE : VMM_BACKEND_EMBEDDED,
	};
	int rc = vmm_machine_create(&config, &guest->machine);

	for (unsigned int i = 0; !rc && i < NR_CPUS; i++)
		rc = vmm_vcpu_create(guest->machine, i, &guest->cpus[i]);
	guest->regs = rc ? NULL : vmm_vcpu_regs(guest->cpus[0]);
	return rc;
}

/* Runs one instruction of four bytes. True if it went on to the next. */
static bool execute(struct guest *guest, uint32_t text)
{
	struct vmm_exit exit;

	text = htobe32(text);
	guest->regs->psw_mask = MODE_31;
	guest->regs->psw_addr = START;
	return !vmm_machine_write(guest->machine, START, &text, sizeof(text)) &&
	       !vmm_vcpu_start(guest->cpus[0]) && !vmm_vcpu_step(guest->cpus[0], &exit) &&
	       guest->regs->psw_addr == START + sizeof(text);
}

/* These have their operand at X'800'. */
#define SCK 0xb2040800
#define STCK 0xb2050800
#define SPT 0xb2080800
#define STPT 0xb2090800
#define OPERAND (*(uint64_t *)(storage + 0x800))

static bool set(struct guest *guest, uint32_t text, uint64_t value)
{
	OPERAND = htobe64(value);
	return execute(guest, text);
}

static uint64_t get(struct guest *guest, uint32_t text)
{
	return execute(guest, text) ? be64toh(OPERAND) : 0;
}

FIXTURE(state)
{
	struct guest from, between, to;
	uint8_t saved[STATE_SIZE] __attribute__((aligned(8)));
};

FIXTURE_SETUP(state)
{
	ASSERT_EQ(0, create(&self->from, VMM_ARCH_ESA390, false));
	ASSERT_EQ(0, create(&self->between, VMM_ARCH_ESA390, true));
	ASSERT_EQ(0, create(&self->to, VMM_ARCH_ESA390, false));
}

FIXTURE_TEARDOWN(state)
{
	vmm_machine_destroy(self->from.machine);
	vmm_machine_destroy(self->between.machine);
	vmm_machine_destroy(self->to.machine);
}

#define SAVE(guest) \
	ASSERT_EQ(STATE_SIZE, vmm_machine_save_cpus(self->guest.machine, self->saved, STATE_SIZE))
#define RESTORE(guest) vmm_machine_restore_cpus(self->guest.machine, self->saved, STATE_SIZE)
#define FIELD(offset) (*(uint64_t *)(self->saved + (offset)))

#define MOVE()                                  \
	do {                                    \
		SAVE(from);                     \
		ASSERT_EQ(0, RESTORE(between)); \
		SAVE(between);                  \
		ASSERT_EQ(0, RESTORE(to));      \
	} while (0)

TEST_F(state, registers_keys_and_architecture)
{
	const uint32_t sske_2_3 = 0xb22b0023, iske_4_3 = 0xb2290043,
		       sigp_2_4_set_architecture = 0xae240012;
	struct vmm_regs *regs = self->from.regs, *other = vmm_vcpu_regs(self->from.cpus[1]);

	regs->gprs[3] = 1;
	ASSERT_TRUE(execute(&self->from, sigp_2_4_set_architecture));
	regs->gprs[2] = 0x5a;
	regs->gprs[3] = KEYED;
	ASSERT_TRUE(execute(&self->from, sske_2_3));
	for (size_t i = 0; i < sizeof(*other); i++)
		((uint8_t *)other)[i] = i * 7;
	other->cc = 2;
	other->prefix = 0x4000;
	MOVE();

	EXPECT_EQ(VMM_ARCH_Z, vmm_vcpu_arch(self->to.cpus[1]));
	EXPECT_EQ(0, vmm_vcpu_stopped(self->to.cpus[0]));
	EXPECT_EQ(1, vmm_vcpu_stopped(self->to.cpus[1]));
	EXPECT_EQ(0, memcmp(regs, self->to.regs, sizeof(*regs)));
	EXPECT_EQ(0, memcmp(other, vmm_vcpu_regs(self->to.cpus[1]), sizeof(*other)));
	ASSERT_TRUE(execute(&self->to, iske_4_3));
	EXPECT_EQ(0x5a, self->to.regs->gprs[4]);
}

TEST_F(state, the_clock_keeps_its_course_and_a_timer_stands)
{
	const uint64_t tod = 1ULL << 60, timer = 1ULL << 50;
	uint64_t epoch, stopped, after;

	ASSERT_TRUE(set(&self->from, SCK, tod) && set(&self->from, SPT, timer));
	vmm_vcpu_stop(self->from.cpus[0]);
	SAVE(from);
	epoch = FIELD(AT_TOD_EPOCH);
	stopped = FIELD(AT_CPUS + sizeof(struct vmm_regs));
	usleep(20000);
	MOVE();
	SAVE(to);
	EXPECT_EQ(epoch, FIELD(AT_TOD_EPOCH));
	EXPECT_EQ(stopped, FIELD(AT_CPUS + sizeof(struct vmm_regs)));
	after = get(&self->to, STPT);
	EXPECT_TRUE(after < stopped && stopped < timer && timer - after < 100 * SECOND);
	after = get(&self->to, STCK);
	EXPECT_TRUE(after > tod + SECOND / 50 && after < tod + 100 * SECOND);
}

/* The saving host had been up for a year longer, and its date was @seconds before ours. */
static void from_another_host(uint8_t *saved, int64_t seconds)
{
	const uint64_t year = 365 * 86400 * SECOND;

	*(uint64_t *)(saved + AT_HOST_CLOCK) += year;
	*(uint64_t *)(saved + AT_CPUS + sizeof(struct vmm_regs) + 8) += year;
	*(uint64_t *)(saved + AT_TOD_EPOCH) -= year;
	*(uint64_t *)(saved + AT_DATE) -= seconds * 1000000000;
}

TEST_F(state, on_another_host_the_clock_follows_the_date_but_never_back)
{
	uint64_t tod = get(&self->from, STCK), after;

	SAVE(from);
	from_another_host(self->saved, 3600);
	ASSERT_EQ(0, RESTORE(between));
	after = get(&self->between, STCK);
	EXPECT_TRUE(after > tod + 3600 * SECOND && after < tod + 3700 * SECOND);

	SAVE(from);
	from_another_host(self->saved, -3600);
	ASSERT_EQ(0, RESTORE(to));
	after = get(&self->to, STCK);
	EXPECT_TRUE(after > tod && after < tod + 100 * SECOND);
}

TEST_F(state, refusals)
{
	struct guest z;

	EXPECT_EQ(STATE_SIZE, vmm_machine_save_cpus(self->from.machine, NULL, 0));
	SAVE(from);
	EXPECT_EQ(0, memcmp(self->saved, "ZCPU\1\0\0", 8));
	for (size_t size = 0; size < STATE_SIZE; size++)
		ASSERT_EQ(-EINVAL, vmm_machine_restore_cpus(self->to.machine, self->saved, size));
	ASSERT_EQ(0, create(&z, VMM_ARCH_Z, false));
	EXPECT_EQ(-EINVAL, vmm_machine_restore_cpus(z.machine, self->saved, STATE_SIZE));
	vmm_machine_destroy(z.machine);

	vmm_vcpu_start(self->to.cpus[1]);
	EXPECT_EQ(-EBUSY, RESTORE(to));
	vmm_vcpu_stop(self->to.cpus[1]);
	self->saved[AT_ARCH] = VMM_ARCH_S370;
	EXPECT_EQ(-EINVAL, RESTORE(to));
	SAVE(from);
	self->saved[AT_CPUS + offsetof(struct vmm_regs, prefix) + 3] = 0x40;
	EXPECT_EQ(-EINVAL, RESTORE(to));
	SAVE(from);
	self->saved[AT_FIRST_CALL] = 1;
	self->saved[AT_FIRST_CALL + 1] = 3; /* the length of its instruction */
	EXPECT_EQ(-EINVAL, RESTORE(to));
	SAVE(from);
	self->saved[AT_TOD_EPOCH] |= 1;
	EXPECT_EQ(-EINVAL, RESTORE(to));
	self->saved[AT_VERSION]++;
	EXPECT_EQ(-EPROTO, RESTORE(to));
}

TEST_HARNESS_MAIN
