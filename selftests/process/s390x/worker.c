// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A bare guest of two CPUs that notices anything lost, repeated or out of order.
 *
 * With the command line "disks", CPU 0 writes and verifies an FBA disk and CPU 1 a virtio disk.
 * In every round each also checks its clocks, a storage key and a floating-point register, and
 * calls the other. With "memory", each slowly rewrites its half of 14 MiB, and checks it far faster.
 * With any other command line they only count. The host reads the tallies from storage; worker.py
 * has the same layout.
 */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TALLIES ((volatile struct tally *)0x4000)
#define FINISH (*(volatile uint64_t *)0x4100) /* the host sets it */
#define KEYED_FRAMES 0x100000

#define LEDGER ((volatile uint64_t(*)[512])0x200000)
#define LEDGER_FRAMES 1792 /* of each CPU */
#define CHECKS_PER_ROUND 64
#define IDLE_TURNS 20000

#define FBA_NUMBER 0x100
#define VIRTIO_NUMBER 0x200
#define BLOCK 512
#define RECORD (8 * BLOCK)
#define RECORDS 256

#define CR0_AFP 0x40000
#define CR0_EXTERNAL_CALL 0x2000
#define CR0_CLOCK_COMPARATOR 0x800
#define EXT_CLOCK_COMPARATOR 0x1004
#define EXT_EXTERNAL_CALL 0x1202
#define SIGP_EXTERNAL_CALL 2
#define MICROSECOND 4096

#define CHAIN 0x40
#define CHANNEL_AND_DEVICE_END 0x0c00

struct tally {
	uint64_t rounds;
	uint64_t failed_line;
	uint64_t writes, reads;
	uint64_t calls_sent, calls_taken;
	uint64_t alarms;
	uint64_t finished;
};

struct ccw {
	uint8_t code, flags;
	uint16_t count;
	uint32_t address;
} __attribute__((aligned(8)));

struct cpu {
	uint64_t address;
	volatile struct tally *tally, *other;
	uint32_t subchannel;
	uint64_t timer;
	uint64_t versions[RECORDS]; /* the round in which each record was last written */
	uint64_t buffer[RECORD / 8];
};

extern const char command_line[];

void work(uint64_t address);
uint64_t await(void); /* the external-interruption code, or 0 for I/O */
void call_supervisor(void);
void count(volatile struct tally *tally);

static struct cpu cpus[2];
static volatile uint64_t latest_tod;

static void check(struct cpu *cpu, bool holds, unsigned int line)
{
	if (holds)
		return;
	cpu->tally->failed_line = line;
	for (;;)
		await();
}

#define CHECK(condition) check(cpu, condition, __LINE__)

/* An instruction with a subchannel in register 1. Gives its condition code. */
#define CHANNEL(mnemonic, subchannel, block)                      \
	({                                                        \
		register uint64_t r1 __asm__("1") = (subchannel); \
		uint32_t mask;                                    \
		__asm__ volatile(mnemonic " 0(%2); ipm %0"        \
				 : "=d"(mask)                     \
				 : "d"(r1), "a"(block)            \
				 : "cc", "memory");               \
		mask >> 28 & 3;                                   \
	})

static void set_control(uint64_t cr0, uint64_t cr6)
{
	__asm__ volatile("lctlg 0,0,%0; lctlg 6,6,%1" : : "Q"(cr0), "Q"(cr6));
}

static void set_alarm(uint64_t tod)
{
	__asm__ volatile("sckc %0" : : "Q"(tod));
}

static uint64_t read_tod(void)
{
	uint64_t tod;

	__asm__ volatile("stck %0" : "=Q"(tod) : : "cc", "memory");
	return tod;
}

/* Takes the other CPU's calls meanwhile. */
static void expect(struct cpu *cpu, uint64_t wanted)
{
	uint64_t code;

	while ((code = await()) == EXT_EXTERNAL_CALL)
		CHECK(++cpu->tally->calls_taken == cpu->other->calls_sent);
	CHECK(code == wanted);
}

/* Returns the device and subchannel status. */
static uint16_t take_status(struct cpu *cpu)
{
	uint32_t irb[24];

	expect(cpu, 0);
	CHECK(!CHANNEL("tsch", cpu->subchannel, irb));
	return irb[2] >> 16;
}

static void run_program(struct cpu *cpu, const struct ccw *program)
{
	const uint32_t format_1_on_any_path = 0x0080ff00;
	uint32_t orb[8] = { 0, format_1_on_any_path, (uintptr_t)program };

	CHECK(!CHANNEL("ssch", cpu->subchannel, orb));
	CHECK(take_status(cpu) == CHANNEL_AND_DEVICE_END);
}

static void command(struct cpu *cpu, uint8_t code, const void *data, uint16_t len)
{
	run_program(cpu, &(struct ccw){ code, 0, len, (uintptr_t)data });
}

/* Each CPU has the subclass of its own address. */
static void enable_device(struct cpu *cpu, uint16_t number)
{
	const uint32_t enabled = 0x00800000;
	uint32_t schib[13];

	cpu->subchannel = 0x10000 - 1;
	do
		CHECK(!CHANNEL("stsch", ++cpu->subchannel, schib));
	while ((uint16_t)schib[1] != number);
	schib[1] |= enabled | cpu->address << 27;
	CHECK(!CHANNEL("msch", cpu->subchannel, schib));
	set_control(CR0_AFP | CR0_EXTERNAL_CALL | CR0_CLOCK_COMPARATOR, 0x80000000 >> cpu->address);
}

static void fba_transfer(struct cpu *cpu, bool writes, uint32_t record)
{
	const uint32_t extent[4] = { 0xc0000000 | BLOCK, 0, 0, RECORDS * RECORD / BLOCK - 1 };
	const uint32_t locate[2] = { (writes ? 1 : 6) << 24 | RECORD / BLOCK,
				     record * RECORD / BLOCK };
	const struct ccw program[] = {
		{ 0x63, CHAIN, sizeof(extent), (uintptr_t)extent },
		{ 0x43, CHAIN, sizeof(locate), (uintptr_t)locate },
		{ writes ? 0x41 : 0x42, 0, RECORD, (uintptr_t)cpu->buffer },
	};

	run_program(cpu, program);
}

#define QUEUE_SIZE 4
#define DESCRIPTOR_NEXT 1
#define DESCRIPTOR_WRITE 2

/* All little-endian. */
static volatile struct {
	struct descriptor {
		uint64_t address;
		uint32_t len;
		uint16_t flags, next;
	} descriptors[QUEUE_SIZE];
	struct {
		uint16_t flags, index, ring[QUEUE_SIZE], event;
	} available;
	struct {
		uint16_t flags, index;
		uint32_t ring[2 * QUEUE_SIZE], event;
	} used;
	uint64_t header[2];
	uint8_t status;
} queue __attribute__((aligned(16)));

static void start_virtio(struct cpu *cpu)
{
	static uint64_t indicator;
	const uint64_t layout[] = { (uintptr_t)queue.descriptors, QUEUE_SIZE,
				    (uintptr_t)&queue.available, (uintptr_t)&queue.used };

	command(cpu, 0x83, "\0\1\0\0", 4); /* revision 1 */
	command(cpu, 0x31, "\3", 1); /* acknowledge, driver */
	command(cpu, 0x11, "\1\0\0\0\1", 5); /* VIRTIO_F_VERSION_1 */
	command(cpu, 0x31, "\13", 1); /* and features OK */
	command(cpu, 0x13, layout, sizeof(layout));
	command(cpu, 0x43, &(uintptr_t){ (uintptr_t)&indicator }, 8);
	command(cpu, 0x31, "\17", 1); /* and driver OK */
}

static void describe(unsigned int n, const volatile void *data, uint32_t len, uint16_t flags)
{
	queue.descriptors[n] =
		(struct descriptor){ __builtin_bswap64((uintptr_t)data), __builtin_bswap32(len),
				     __builtin_bswap16(flags), __builtin_bswap16(n + 1) };
}

static void notify(uint32_t subchannel)
{
	register uint64_t r1 __asm__("1") = 3, r2 __asm__("2") = subchannel, r3 __asm__("3") = 0;

	__asm__ volatile("diag 2,4,0x500" : "+d"(r2) : "d"(r1), "d"(r3) : "cc", "memory");
}

static void virtio_transfer(struct cpu *cpu, bool writes, uint32_t record)
{
	queue.header[0] = __builtin_bswap64(writes);
	queue.header[1] = __builtin_bswap64(record * RECORD / BLOCK);
	queue.status = 0xff;
	describe(0, queue.header, sizeof(queue.header), DESCRIPTOR_NEXT);
	describe(1, cpu->buffer, RECORD, DESCRIPTOR_NEXT | (writes ? 0 : DESCRIPTOR_WRITE));
	describe(2, &queue.status, 1, DESCRIPTOR_WRITE);
	__sync_synchronize();
	queue.available.index = __builtin_bswap16(__builtin_bswap16(queue.available.index) + 1);
	notify(cpu->subchannel);
	take_status(cpu);
	CHECK(queue.used.index == queue.available.index && !queue.status);
}

static void transfer(struct cpu *cpu, bool writes, uint32_t record)
{
	(cpu->address ? virtio_transfer : fba_transfer)(cpu, writes, record);
	++*(writes ? &cpu->tally->writes : &cpu->tally->reads);
}

static void use_disk(struct cpu *cpu, uint64_t round)
{
	uint32_t written = round * 7 % RECORDS, read = round * 11 % RECORDS;

	for (size_t i = 0; i < RECORD / 8; i++)
		cpu->buffer[i] = round * (i + 1);
	transfer(cpu, true, written);
	cpu->versions[written] = round;
	for (size_t i = 0; i < RECORD / 8; i++)
		cpu->buffer[i] = ~0ULL;
	transfer(cpu, false, read);
	for (size_t i = 0; i < RECORD / 8; i++)
		CHECK(cpu->buffer[i] == cpu->versions[read] * (i + 1));
}

static void check_clocks(struct cpu *cpu, uint64_t round)
{
	uint64_t before = latest_tod, tod = read_tod(), timer;

	CHECK(tod > before);
	latest_tod = tod;
	__asm__ volatile("stpt %0" : "=Q"(timer));
	/* It counts down, and by less than ten minutes. */
	CHECK(cpu->timer - timer < 600000000ULL * MICROSECOND);
	cpu->timer = timer;
	if (round % 8)
		return;
	set_alarm(tod + 50 * MICROSECOND);
	expect(cpu, EXT_CLOCK_COMPARATOR);
	CHECK(read_tod() > tod + 50 * MICROSECOND);
	set_alarm(~0ULL);
	cpu->tally->alarms++;
}

/* Leaves the round's number for the next round to find. The compiler keeps off register 15. */
static void check_keepsakes(struct cpu *cpu, uint64_t round)
{
	uint64_t frame = KEYED_FRAMES + cpu->address * 4096, key = 0, kept;

	__asm__ volatile("iske %0,%1" : "+d"(key) : "a"(frame));
	CHECK((uint8_t)key == (uint8_t)((round - 1) << 1));
	__asm__ volatile("sske %0,%1" : : "d"(round << 1), "a"(frame));
	__asm__ volatile("lgdr %0,15; ldgr 15,%1" : "=&d"(kept) : "d"(round));
	CHECK(kept == round - 1);
}

/* A call that is lost stops the calls for good. */
static void call_other(struct cpu *cpu)
{
	uint32_t mask;

	if (!cpu->other->rounds || cpu->other->calls_taken != cpu->tally->calls_sent)
		return;
	cpu->tally->calls_sent++;
	__asm__ volatile("sigp 0,%1,%2; ipm %0"
			 : "=d"(mask)
			 : "d"(1 - cpu->address), "i"(SIGP_EXTERNAL_CALL)
			 : "0", "cc", "memory");
	CHECK(!(mask >> 28 & 3));
}

static void work_disk(struct cpu *cpu)
{
	cpu->timer = 1ULL << 62;
	__asm__ volatile("spt %0" : : "Q"(cpu->timer));
	set_alarm(~0ULL);
	enable_device(cpu, cpu->address ? VIRTIO_NUMBER : FBA_NUMBER);
	if (cpu->address)
		start_virtio(cpu);
	while (!FINISH) {
		uint64_t round = cpu->tally->rounds + 1;

		use_disk(cpu, round);
		check_clocks(cpu, round);
		check_keepsakes(cpu, round);
		call_other(cpu);
		cpu->tally->rounds = round;
	}
	cpu->tally->finished = true;
	expect(cpu, ~0ULL);
}

static void work_memory(struct cpu *cpu)
{
	static uint64_t all_versions[2][LEDGER_FRAMES];
	uint64_t *versions = all_versions[cpu->address];
	volatile uint64_t(*frames)[512] = LEDGER + cpu->address * LEDGER_FRAMES;

	while (!FINISH) {
		uint64_t round = cpu->tally->rounds + 1, written = round * 1013 % LEDGER_FRAMES;

		for (uint64_t i = 0; i < CHECKS_PER_ROUND; i++) {
			uint64_t read = (round * CHECKS_PER_ROUND + i) % LEDGER_FRAMES;

			CHECK(frames[read][0] == versions[read] &&
			      frames[read][511] == versions[read]);
		}
		/* A frame that is zeros again must replace what the file has of it. */
		versions[written] = round % 5 ? round : 0;
		frames[written][0] = frames[written][511] = versions[written];
		for (volatile unsigned int i = 0; i < IDLE_TURNS; i++)
			continue;
		cpu->tally->rounds = round;
	}
}

/* A function for debuggers to stop in. */
void __attribute__((noinline)) count(volatile struct tally *tally)
{
	tally->rounds++;
}

void work(uint64_t address)
{
	struct cpu *cpu = &cpus[address];

	cpu->address = address;
	cpu->tally = &TALLIES[address];
	cpu->other = &TALLIES[1 - address];
	if (command_line[0] == 'd')
		work_disk(cpu);
	if (command_line[0] == 'm')
		work_memory(cpu);
	while (!FINISH) {
		count(cpu->tally);
		call_supervisor();
	}
	cpu->tally->finished = true;
	await();
}
