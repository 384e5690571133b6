// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Channel programs, good and bad. The test itself is the device, so every step has its turn. */
#include <sys/eventfd.h>

#include "rig.h"

#include <kselftest_harness.h>

#define ENDED 0x4007U /* start function; primary and secondary status pending */
#define ALERT 0x10U
#define STATE(scsw) ((scsw).controls & 0xffff)

FIXTURE(channel)
{
	struct guest guest;
	int work;
};

static struct guest *guest;
static struct vmm_command command;
static u8 record[0x10000];

FIXTURE_SETUP(channel)
{
	guest = &self->guest;
	guest_create(guest, (struct setting)TRANSLATED_DIRECT, 1);
	self->work = attach(guest, 0, 0x0123);
	enable(guest, 0, 3);
	fill_randomly(record, sizeof(record));
}

FIXTURE_TEARDOWN(channel)
{
	guest_destroy(guest);
}

static int next(void)
{
	return vmm_subchannel_next(guest->machine, 0, &command);
}

static int end(unsigned int status)
{
	return vmm_subchannel_end(guest->machine, 0, status, &command);
}

static long send(size_t len)
{
	return vmm_subchannel_send(guest->machine, 0, record, len, 0);
}

static void begin(u32 controls)
{
	MUST(start(guest, 0, controls));
	MUST(next() != VMM_WORK_COMMAND);
}

/* Runs a program in which the device has a record of @len bytes for every command. */
static struct scsw read_all(u32 controls, size_t len)
{
	MUST(start(guest, 0, controls));
	for (int work = next(); work == VMM_WORK_COMMAND; work = end(DONE))
		send(len);
	return take_status(guest, 0);
}

TEST_F(channel, a_read_ends_with_an_interruption)
{
	eventfd_t count;
	struct scsw scsw;

	ccw1(guest, 0, READ, DATA, 0, 80);
	EXPECT_EQ(VMM_WORK_NONE, next());
	EXPECT_EQ(0, start(guest, 0, FORMAT_1));
	EXPECT_EQ(0, eventfd_read(self->work, &count));
	EXPECT_EQ(2, start(guest, 0, FORMAT_1));
	EXPECT_EQ(1, io(guest, TSCH, 0));
	EXPECT_EQ(0x008040c0U, peek(guest, BLOCK, 4));
	ASSERT_EQ(VMM_WORK_COMMAND, next());
	EXPECT_TRUE(command.code == READ && command.count == 80 && !command.chained);
	EXPECT_EQ(80, send(80));
	EXPECT_EQ(VMM_WORK_NONE, end(DONE));
	EXPECT_EQ(1, start(guest, 0, FORMAT_1));

	await_interruption(guest);
	EXPECT_EQ(0x00010000abc00000ULL, peek(guest, LOW_IO_CODE, 8));
	EXPECT_EQ(3U << 27, peek(guest, LOW_IO_CODE + 8, 4));
	scsw = take_status(guest, 0);
	EXPECT_EQ(0x00800000 | ENDED, scsw.controls);
	EXPECT_EQ(CCWS + 8U, scsw.ccw);
	EXPECT_EQ(STATUS(DONE, 0, 0), scsw.status);
	EXPECT_EQ(0, memcmp(guest->storage + DATA, record, 80));
	EXPECT_EQ(ZA_KEY_REFERENCE | ZA_KEY_CHANGE, get_key(guest, DATA));
	EXPECT_EQ(ZA_KEY_REFERENCE, get_key(guest, CCWS));
	EXPECT_EQ(1, io(guest, TSCH, 0));
}

TEST_F(channel, incorrect_length)
{
	static const struct {
		u8 flags;
		u16 len;
		u32 status, ccw;
	} table[] = {
		{ CC, 80, STATUS(DONE, 0, 0), 16 },
		{ CC, 50, STATUS(DONE, INCORRECT_LENGTH, 30), 8 },
		{ CC, 81, STATUS(DONE, INCORRECT_LENGTH, 0), 8 },
		{ CC, 0, STATUS(DONE, INCORRECT_LENGTH, 80), 8 },
		{ SLI, 50, STATUS(DONE, 0, 30), 8 },
		{ CC | SLI, 81, STATUS(DONE, 0, 0), 16 },
		{ CD | SLI, 50, STATUS(DONE, INCORRECT_LENGTH, 30), 8 },
		/* The second CCW has taken over, and has its own flags. */
		{ CD, 80, STATUS(DONE, 0, 80), 16 },
		{ CD, 100, STATUS(DONE, 0, 60), 16 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(table); i++) {
		struct scsw scsw;

		ccw0(guest, 0, READ, DATA, table[i].flags, 80);
		ccw0(guest, 1, READ, DATA, SLI, 80);
		scsw = read_all(FORMAT_0, table[i].len);
		EXPECT_EQ(table[i].status, scsw.status) TH_LOG("row %zu", i);
		EXPECT_EQ(CCWS + table[i].ccw, scsw.ccw) TH_LOG("row %zu", i);
		EXPECT_EQ(scsw.status >> 16 & 0xff ? ENDED | ALERT : ENDED, STATE(scsw));
	}
}

TEST_F(channel, an_immediate_command_has_a_length_only_in_format_1)
{
	ccw0(guest, 0, NOP, 0, 0, 1);
	begin(FORMAT_0);
	end(DONE);
	EXPECT_EQ(STATUS(DONE, 0, 1), take_status(guest, 0).status);
	ccw1(guest, 0, NOP, 0, 0, 1);
	begin(FORMAT_1);
	end(DONE);
	EXPECT_EQ(STATUS(DONE, INCORRECT_LENGTH, 1), take_status(guest, 0).status);
	begin(FORMAT_1 | 0x80);
	end(DONE);
	EXPECT_EQ(STATUS(DONE, 0, 1), take_status(guest, 0).status);
}

TEST_F(channel, a_search_loops_until_the_status_modifier)
{
	ccw0(guest, 0, 0x31, DATA, CC, 5);
	ccw0(guest, 1, TIC, CCWS, 0, 0);
	ccw0(guest, 2, 0x06, DATA, CC, 1);
	begin(FORMAT_0);
	ASSERT_EQ(VMM_WORK_COMMAND, end(DONE));
	EXPECT_TRUE(command.code == 0x31 && command.chained && command.previous == 0x31);
	ASSERT_EQ(VMM_WORK_COMMAND, end(DONE | VMM_STATUS_MODIFIER));
	EXPECT_EQ(0x06, command.code);
	EXPECT_EQ(VMM_WORK_NONE, end(DONE | VMM_UNIT_EXCEPTION));
	EXPECT_EQ(ENDED | ALERT, STATE(take_status(guest, 0)));
}

TEST_F(channel, a_program_may_read_its_own_next_ccw)
{
	ccw0(guest, 2, READ, DATA, 0, 8);
	memcpy(record, guest->storage + CCWS + 16, 8);
	ccw0(guest, 0, READ, CCWS + 8, CD, 8);
	EXPECT_EQ(STATUS(DONE, 0, 0), read_all(FORMAT_0, 16).status);
	EXPECT_EQ(0, memcmp(guest->storage + DATA, record + 8, 8));
}

TEST_F(channel, bad_ccws_get_a_program_check)
{
	static const struct {
		u32 controls;
		u64 first, second;
		u32 ccw;
	} table[] = {
		{ FORMAT_0, 0x0010000000000001, 0, 8 }, /* no command */
		{ FORMAT_0, 0x0210000000000000, 0, 8 }, /* no count */
		{ FORMAT_0, 0x0210000002000001, 0, 8 }, /* suspend, which the ORB does not allow */
		{ FORMAT_0, 0x0210000001000001, 0, 8 }, /* a MIDAW */
		{ FORMAT_0, 0x0801000800000000, 0x0801000000000000, 16 }, /* TIC to a TIC */
		{ FORMAT_0, 0x0801000c00000000, 0, 8 }, /* TIC off a doubleword */
		{ FORMAT_1, 0x0800000100010008, 0x0200000100100000, 8 }, /* TIC with a count */
		{ FORMAT_1, 0x0800000001000000, 0, 8 }, /* TIC out of storage */
		{ FORMAT_1, 0x0200000180100000, 0, 8 }, /* bit 0 of the address */
		{ FORMAT_1, 0x0280000000100000, 0, 8 }, /* data chaining with no count */
	};

	for (size_t i = 0; i < ARRAY_SIZE(table); i++) {
		struct scsw scsw;

		poke(guest, CCWS, 8, table[i].first);
		poke(guest, CCWS + 8, 8, table[i].second);
		ASSERT_EQ(0, start(guest, 0, table[i].controls));
		ASSERT_EQ(VMM_WORK_NONE, next()) TH_LOG("row %zu", i);
		scsw = take_status(guest, 0);
		EXPECT_EQ(STATUS(0, PROGRAM_CHECK, 0) >> 16, scsw.status >> 16);
		EXPECT_EQ(0x01000000 | ENDED | ALERT, scsw.controls & 0x0300ffff);
		EXPECT_EQ(CCWS + table[i].ccw, scsw.ccw) TH_LOG("row %zu", i);
	}
}

TEST_F(channel, data_stops_at_the_end_of_storage)
{
	ccw1(guest, 0, READ, GUEST_SIZE - 10, CC, 80);
	begin(FORMAT_1);
	EXPECT_EQ(10, send(80));
	EXPECT_EQ(0, send(1));
	EXPECT_EQ(VMM_WORK_NONE, end(DONE));
	EXPECT_EQ(STATUS(DONE, PROGRAM_CHECK, 70), take_status(guest, 0).status);

	MUST(vmm_machine_restrict(guest->machine, GUEST_SIZE / 2, 1 << 20, VMM_RESTRICT_ALL));
	ccw1(guest, 0, READ, GUEST_SIZE / 2 - 10, 0, 80);
	EXPECT_EQ(STATUS(DONE, PROGRAM_CHECK, 70), read_all(FORMAT_1, 80).status);

	ccw1(guest, 0, BACKWARD, 9, 0, 80);
	EXPECT_EQ(STATUS(DONE, PROGRAM_CHECK, 70), read_all(FORMAT_1, 80).status);
	EXPECT_EQ(0, memcmp(guest->storage, record + 70, 10));

	ccw1(guest, 0, READ, IDAWS, IDA, 80);
	poke(guest, IDAWS, 8, -16ULL);
	EXPECT_EQ(STATUS(DONE, PROGRAM_CHECK, 80), read_all(FORMAT_1 | 0x20000, 80).status);
	poke(guest, IDAWS, 8, (DATA + 2040ULL) << 32 | (DATA + 4097));
	EXPECT_EQ(STATUS(DONE, PROGRAM_CHECK, 72), read_all(FORMAT_1, 80).status);
}

TEST_F(channel, keys_protect_data_and_ccws)
{
	u8 data[8];

	set_key(guest, DATA, 0x30);
	set_key(guest, DATA + 4096, 0x40);
	ccw1(guest, 0, READ, DATA + 4090, 0, 80);
	EXPECT_EQ(STATUS(DONE, PROTECTION_CHECK, 74), read_all(FORMAT_1 | KEY(3), 80).status);
	EXPECT_TRUE(all_equal(guest->storage + DATA + 4096, 80, 0));
	EXPECT_EQ(0x40, get_key(guest, DATA + 4096));

	ccw1(guest, 0, WRITE, DATA + 4096, 0, 8);
	for (int guarded = 0; guarded < 2; guarded++) {
		set_key(guest, DATA + 4096, guarded ? 0x48 : 0x40);
		begin(FORMAT_1 | KEY(3));
		EXPECT_EQ(guarded ? 0 : 8, vmm_subchannel_receive(guest->machine, 0, data, 8, 0));
		end(DONE);
		EXPECT_EQ(guarded ? STATUS(DONE, PROTECTION_CHECK, 8) : STATUS(DONE, 0, 0),
			  take_status(guest, 0).status);
	}
	set_key(guest, CCWS, 0x48);
	EXPECT_EQ(PROTECTION_CHECK + 0U, read_all(FORMAT_1 | KEY(3), 80).status >> 16);
}

TEST_F(channel, the_address_limit)
{
	EXPECT_LE(execute(guest, SAL, DATA, 0), 3);
	MUST(io(guest, STSCH, 0));
	poke(guest, BLOCK + 5, 1, 0xc0);
	MUST(io(guest, MSCH, 0));
	ccw1(guest, 0, READ, DATA - 8, 0, 80);
	EXPECT_EQ(STATUS(DONE, 0, 0), read_all(FORMAT_1, 80).status);
	EXPECT_EQ(STATUS(DONE, PROGRAM_CHECK, 72), read_all(FORMAT_1 | 0x100000, 80).status);
}

TEST_F(channel, a_pci_comes_after_the_data_before_it)
{
	struct scsw scsw;

	ccw1(guest, 0, READ, DATA, CD, 8);
	ccw1(guest, 1, 0, DATA + 8, PCI, 8);
	begin(FORMAT_1 | PREFETCH);
	send(8);
	EXPECT_EQ(1, io(guest, TSCH, 0));
	send(4);
	await_interruption(guest);
	scsw = take_status(guest, 0);
	EXPECT_EQ(0x40c9U, STATE(scsw));
	EXPECT_EQ(PCI_STATUS + 0U, scsw.status >> 16);
	send(4);
	end(DONE);
	EXPECT_EQ(STATUS(DONE, 0, 0), take_status(guest, 0).status);

	/* One that has not been taken goes with the final status. */
	scsw = read_all(FORMAT_1 | PREFETCH, 16);
	EXPECT_EQ(ENDED | 8, STATE(scsw));
	EXPECT_EQ(STATUS(DONE, PCI_STATUS, 0), scsw.status);
	EXPECT_EQ(0, execute(guest, TPI, 0, BLOCK));
}

TEST_F(channel, initial_status_comes_when_the_device_has_accepted)
{
	ccw1(guest, 0, NOP, 0, 0, 0);
	begin(FORMAT_1 | 0x200000);
	EXPECT_EQ(1, io(guest, TSCH, 0));
	next();
	EXPECT_EQ(0x00a440c9U, take_status(guest, 0).controls);
	end(DONE);
	EXPECT_EQ(0x00a00000 | ENDED, take_status(guest, 0).controls);
	EXPECT_EQ(0x00a40008 | ENDED, read_all(FORMAT_1 | 0x200000, 0).controls);
}

TEST_F(channel, suspend_resume_and_cancel)
{
	struct scsw scsw;

	EXPECT_EQ(2, io(guest, RSCH, 0));
	ccw1(guest, 0, NOP, 0, CC, 0);
	ccw1(guest, 1, READ, DATA, SUSPEND, 8);
	begin(FORMAT_1 | MAY_SUSPEND);
	EXPECT_EQ(2, io(guest, XSCH, 0));
	EXPECT_EQ(VMM_WORK_NONE, end(DONE));
	EXPECT_EQ(1, io(guest, RSCH, 0));
	scsw = take_status(guest, 0);
	EXPECT_EQ(0x4029U, STATE(scsw));
	EXPECT_EQ(CCWS + 16U, scsw.ccw);

	ccw1(guest, 1, SENSE, DATA, 0, 8);
	EXPECT_EQ(0, io(guest, RSCH, 0));
	ASSERT_EQ(VMM_WORK_COMMAND, next());
	EXPECT_TRUE(command.code == SENSE && !command.chained);
	send(8);
	end(DONE);
	EXPECT_EQ(ENDED, STATE(take_status(guest, 0)));

	ccw1(guest, 0, READ, DATA, SUSPEND, 8);
	EXPECT_EQ(0, start(guest, 0, FORMAT_1 | MAY_SUSPEND | 0x80000));
	EXPECT_EQ(1, io(guest, TSCH, 0));
	EXPECT_EQ(0, io(guest, XSCH, 0));
	EXPECT_EQ(2, io(guest, RSCH, 0));
}

TEST_F(channel, an_endless_program_can_be_halted_and_cleared)
{
	ccw1(guest, 0, READ, DATA, CC | SLI, 8);
	ccw1(guest, 1, TIC, CCWS, 0, 0);
	begin(FORMAT_1);
	for (int i = 0; i < 100; i++)
		ASSERT_EQ(VMM_WORK_COMMAND, end(DONE));
	EXPECT_EQ(0, io(guest, HSCH, 0));
	EXPECT_EQ(2, io(guest, HSCH, 0));
	EXPECT_EQ(0, send(8));
	EXPECT_EQ(VMM_WORK_NONE, end(DONE));
	EXPECT_EQ(1, io(guest, HSCH, 0));
	EXPECT_EQ(0x2000 | ENDED, STATE(take_status(guest, 0)));

	/* A clear waits for the device, which may be moving data. */
	begin(FORMAT_1);
	EXPECT_EQ(0, io(guest, CSCH, 0));
	EXPECT_EQ(1, io(guest, TSCH, 0));
	EXPECT_EQ(VMM_WORK_HALTED, next());
	EXPECT_EQ(0x1001U, take_status(guest, 0).controls);

	EXPECT_EQ(0, start(guest, 0, FORMAT_1));
	EXPECT_EQ(0, io(guest, HSCH, 0));
	EXPECT_EQ(VMM_WORK_NONE, next());
	EXPECT_EQ(0x2000 | ENDED, STATE(take_status(guest, 0)));
	EXPECT_EQ(0, io(guest, HSCH, 0));
	EXPECT_EQ(0x2001U, take_status(guest, 0).controls);
}

TEST_F(channel, device_end_may_come_late_and_attention_waits)
{
	struct scsw scsw;

	ccw1(guest, 0, 0x07, 0, CC, 0);
	ccw1(guest, 1, 0x0f, 0, 0, 0);
	begin(FORMAT_1);
	EXPECT_EQ(VMM_WORK_NONE, end(VMM_CHANNEL_END));
	EXPECT_EQ(1, io(guest, TSCH, 0));
	MUST(vmm_subchannel_status(guest->machine, 0, VMM_DEVICE_END));
	ASSERT_EQ(VMM_WORK_COMMAND, next());
	end(VMM_CHANNEL_END);
	EXPECT_EQ(0x4045U, STATE(take_status(guest, 0)));
	MUST(vmm_subchannel_status(guest->machine, 0, VMM_DEVICE_END));
	EXPECT_EQ(0x0003U, STATE(take_status(guest, 0)));

	ccw1(guest, 0, NOP, 0, 0, 0);
	begin(FORMAT_1);
	MUST(vmm_subchannel_status(guest->machine, 0, VMM_ATTENTION));
	end(DONE);
	EXPECT_EQ(STATUS(DONE, 0, 0), take_status(guest, 0).status);
	await_interruption(guest);
	scsw = take_status(guest, 0);
	EXPECT_EQ(0x0011U, scsw.controls);
	EXPECT_EQ(STATUS(VMM_ATTENTION, 0, 0), scsw.status);
}

TEST_F(channel, an_initial_program_load)
{
	ccw0(guest, 0, READ, DATA, PCI, 24);
	memcpy(record + 8, guest->storage + CCWS, 8);
	MUST(vmm_machine_reset_io(guest->machine));
	EXPECT_EQ(3, io(guest, TSCH, 0));
	MUST(vmm_subchannel_load(guest->machine, 0));
	EXPECT_EQ(-EINPROGRESS, vmm_subchannel_loaded(guest->machine, 0));
	for (int work = next(); work == VMM_WORK_COMMAND; work = end(DONE))
		send(command.chained ? 24 : 80);
	EXPECT_EQ(DONE, vmm_subchannel_loaded(guest->machine, 0));
	EXPECT_EQ(0, memcmp(guest->storage, record, 24));
	EXPECT_EQ(0, memcmp(guest->storage + DATA, record, 24));
	guest->regs->crs[6] = 0xff000000;
	EXPECT_EQ(0, execute(guest, TPI, 0, BLOCK));
	EXPECT_EQ(1, io(guest, TSCH, 0));
}

#define AREA_SIZE 0x100000
#define MAX_CHAIN 6
#define MAX_COUNT 9000

struct plan {
	u32 controls;
	u8 code;
	u32 len;
	u32 where[MAX_CHAIN * MAX_COUNT]; /* each byte's address, or 0 if it is skipped */
	u32 idaw;
};

/* Returns the CCW's address field. */
static u32 plan_area(struct plan *plan, u8 flags, u32 count)
{
	u32 size = plan->controls & 0x20000 ? 8 : 4;
	u32 block = size == 8 && !(plan->controls & 0x10000) ? 4096 : 2048;
	u32 at = DATA + MAX_COUNT + any_below(AREA_SIZE - 4 * MAX_COUNT);
	u32 field = flags & IDA ? plan->idaw : at, edge = plan->code == BACKWARD ? block - 1 : 0;

	for (u32 i = 0; i < count; i++, at += plan->code == BACKWARD ? -1 : 1) {
		if ((flags & IDA) && (!i || at % block == edge)) {
			if (i)
				at = DATA + any_below(AREA_SIZE / block) * block + edge;
			poke(guest, plan->idaw, size, at);
			plan->idaw += size;
		}
		plan->where[plan->len++] = (flags & SKIP_DATA) && plan->code != WRITE ? 0 : at;
	}
	return field;
}

static void plan_chain(struct plan *plan)
{
	static const u32 options[] = { 0, 0x20000, 0x30000, PREFETCH, PREFETCH | 0x20000 };
	static const u8 codes[] = { READ, WRITE, BACKWARD };
	bool format_1 = one_in(2);
	typeof(ccw0) *ccw = format_1 ? ccw1 : ccw0;
	unsigned int index = 0;

	plan->controls = (format_1 ? FORMAT_1 : FORMAT_0) | ANY_OF(options);
	plan->code = ANY_OF(codes);
	plan->len = 0;
	plan->idaw = IDAWS;
	for (unsigned int left = 1 + any_below(MAX_CHAIN); left--; index++) {
		u8 flags = (left ? CD : 0) | (one_in(2) ? IDA : 0) | (one_in(6) ? SKIP_DATA : 0);
		u32 count = 1 + any_below(one_in(2) ? 20 : MAX_COUNT);

		if (index && one_in(4)) {
			ccw(guest, index, TIC, CCWS + 8 * (index + 3), 0, 0);
			index += 3;
		}
		ccw(guest, index, index ? 0 : plan->code, plan_area(plan, flags, count), flags,
		    count);
	}
}

/* The device moves its record in random pieces. The model knows where each byte belongs. */
TEST_F_TIMEOUT(channel, random_data_chains_agree_with_a_model, 300)
{
	static u8 model[AREA_SIZE], data[MAX_CHAIN * MAX_COUNT];
	static struct plan plan;

	for (int round = 0; round < 100; round++) {
		plan_chain(&plan);
		fill_randomly(data, plan.len);
		begin(plan.controls);
		for (u32 done = 0, len; done < plan.len; done += len) {
			u8 *piece = data + done;
			long moved;

			len = 1 + any_below(plan.len - done);
			moved = plan.code == WRITE ?
					vmm_subchannel_receive(guest->machine, 0, piece, len, 0) :
					vmm_subchannel_send(guest->machine, 0, piece, len, 0);
			ASSERT_EQ(len, moved);
			for (u32 i = 0; i < len; i++) {
				u32 at = plan.where[done + i];

				if (plan.code == WRITE)
					MUST(model[at - DATA] != piece[i]);
				else if (at)
					model[at - DATA] =
						piece[plan.code == READ ? i : len - 1 - i];
			}
		}
		ASSERT_EQ(VMM_WORK_NONE, end(DONE));
		ASSERT_EQ(STATUS(DONE, 0, 0), take_status(guest, 0).status);
		ASSERT_EQ(0, memcmp(model, guest->storage + DATA, AREA_SIZE))
		TH_LOG("round %d", round);
	}
}

/* The program has key 1, which is that of DATA's first frames alone. */
TEST_F_TIMEOUT(channel, random_garbage_stores_only_where_its_key_allows, 300)
{
	static const u32 places[] = {
		CCWS, IDAWS, DATA, DATA + 0x3f00, GUEST_SIZE - 64, 0x7fffff00
	};
	static const u32 functions[] = { HSCH, CSCH, RSCH, XSCH, TSCH, STSCH };
	unsigned int stores = 0;

	for (u32 at = DATA; at < DATA + 0x4000; at += 4096)
		set_key(guest, at, 0x10);
	for (int round = 0; round < 400; round++) {
		bool format_1 = one_in(2);

		for (unsigned int i = 0; i < 32; i++) {
			u32 address = ANY_OF(places) + any_below(32) * (one_in(8) ? 1 : 8);
			u8 flags = any_bits() & (one_in(8) ? 0xff : 0xfc);

			(format_1 ? ccw1 : ccw0)(guest, i, one_in(6) ? TIC : any_bits(),
						 format_1 ? address : address & 0xffffff, flags,
						 any_below(one_in(2) ? 9000 : 9));
			poke(guest, IDAWS + 8 * i, 8, one_in(2) ? address : address * 0x100000001);
		}
		ASSERT_EQ(0, start(guest, 0,
				   (format_1 ? FORMAT_1 : FORMAT_0) | KEY(1) |
					   (any_bits() & 0x087b0080)));
		for (int i = 0; i < 20 && next() == VMM_WORK_COMMAND; i++) {
			stores += send(any_below(9000)) > 0;
			if (one_in(8))
				ASSERT_LE(io(guest, ANY_OF(functions), 0), 2);
			ASSERT_GE(end(one_in(8) ? (u8)any_bits() : DONE), 0);
		}
		ASSERT_EQ(0, io(guest, CSCH, 0));
		ASSERT_NE(VMM_WORK_COMMAND, next());
		ASSERT_EQ(0x1001U, take_status(guest, 0).controls);
	}
	EXPECT_GT(stores, 50U);
	EXPECT_TRUE(all_equal(guest->storage + DATA + 0x4000, GUEST_SIZE - DATA - 0x4000, 0));
	EXPECT_EQ(ZA_KEY_REFERENCE, get_key(guest, CCWS));
	EXPECT_FALSE(get_key(guest, IDAWS) & ZA_KEY_CHANGE);
}

TEST_HARNESS_MAIN
