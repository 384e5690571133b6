// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* FBA disks, on each path and while the path changes. */
#include <signal.h>
#include <sys/resource.h>

#include "disks.h"

#include <kselftest_harness.h>

#define PARAMETERS 0x19000
#define WRITE_BLOCKS 0x41
#define READ_BLOCKS 0x42
#define LOCATE 0x43
#define DEFINE_EXTENT 0x63
#define INHIBIT_WRITES 0x40

/* clang-format off */
FIXTURE(fba) {
	int unused;
};

FIXTURE_VARIANT(fba) {
	bool direct;
};

FIXTURE_VARIANT_ADD(fba, monitor) { false };
FIXTURE_VARIANT_ADD(fba, direct) { true };
/* clang-format on */

static struct stand stand;
static struct guest *const guest = &stand.guest;

FIXTURE_SETUP(fba)
{
	stand_create(&stand, false, variant->direct, (struct disk_options){ 0 });
}

FIXTURE_TEARDOWN(fba)
{
	stand_destroy(&stand);
}

/* The first two CCWs. The extent is blocks 100 and up, which it numbers from 1000. */
static void locate(u8 mask, u8 code, u32 block, u16 count)
{
	ccw1(guest, 0, DEFINE_EXTENT, PARAMETERS, CC, 16);
	poke(guest, PARAMETERS, 8, (u64)mask << 56 | 512ULL << 32 | 100);
	poke(guest, PARAMETERS + 8, 8, 1000ULL << 32 | (1000 + NR_BLOCKS - 101));
	ccw1(guest, 1, LOCATE, PARAMETERS + 16, CC, 8);
	poke(guest, PARAMETERS + 16, 8,
	     (code == READ_BLOCKS ? 6ULL : 1ULL) << 56 | (u64)count << 32 | (block + 900));
}

static u32 finish(void)
{
	await_interruption(guest);
	return take_status(guest, 0).status;
}

static u32 run_program(void)
{
	MUST(start(guest, 0, FORMAT_1));
	return finish();
}

static u32 transfer(u8 mask, u8 code, u32 block, u16 count)
{
	locate(mask, code, block, count);
	ccw1(guest, 2, code, DATA, 0, count * 512);
	return run_program();
}

/* The first two sense bytes after a unit check, or 0. */
static u16 sense_after(u32 status)
{
	if (!(status >> 24 & VMM_UNIT_CHECK))
		return 0;
	ccw1(guest, 0, SENSE, PARAMETERS, 0, 24);
	MUST(run_program() != STATUS(DONE, 0, 0));
	return peek(guest, PARAMETERS, 2);
}

TEST_F(fba, describes_itself_and_loads)
{
	struct error error;

	ccw1(guest, 0, 0xe4, DATA, CC, 7);
	ccw1(guest, 1, 0x64, DATA + 8, 0, 32);
	EXPECT_EQ(STATUS(DONE, 0, 0), run_program());
	EXPECT_EQ(0xff38800133700000ULL, peek(guest, DATA, 8));
	EXPECT_EQ(512U, peek(guest, DATA + 12, 2));
	EXPECT_EQ(NR_BLOCKS, peek(guest, DATA + 22, 4));
	EXPECT_EQ(1U, counter(guest, variant->direct ? ".io.direct" : ".io.monitor"));

	EXPECT_EQ(8, pwrite(stand.image, "\x02\x10\0\0\0\0\x02\0", 8, 8));
	EXPECT_EQ(0, bus_load(stand.bus, bus_next(stand.bus, NULL), &error));
	EXPECT_EQ(0, memcmp(guest->storage + DATA + 16, stand.model + 16, 512 - 16));
	EXPECT_EQ(1, pwrite(stand.image, "\x42", 1, 8));
	EXPECT_EQ(-1, bus_load(stand.bus, bus_next(stand.bus, NULL), &error));
	EXPECT_TRUE(strstr(error.text, "device status 0E, channel status 00") != NULL);
}

TEST_F(fba, refuses_what_the_extent_does_not_allow)
{
	EXPECT_EQ(0x0004, sense_after(transfer(0, WRITE_BLOCKS, 99, 1)));
	EXPECT_EQ(0x0004, sense_after(transfer(0, WRITE_BLOCKS, NR_BLOCKS - 1, 2)));
	EXPECT_EQ(0x8000, sense_after(transfer(INHIBIT_WRITES, WRITE_BLOCKS, 200, 1)));
	locate(0, READ_BLOCKS, 200, 1);
	ccw1(guest, 2, WRITE_BLOCKS, DATA, 0, 512);
	EXPECT_EQ(0x8000, sense_after(run_program()));
	locate(0, READ_BLOCKS, 200, 1);
	poke(guest, PARAMETERS + 12, 4, ~0U);
	EXPECT_EQ(0x8000, sense_after(run_program()));
	ccw1(guest, 0, WRITE_BLOCKS, DATA, 0, 512);
	EXPECT_EQ(0x8000, sense_after(run_program()));
	EXPECT_TRUE(image_is_as_modelled(&stand));
}

TEST_F(fba, moves_no_byte_outside_storage)
{
	locate(0, READ_BLOCKS, 200, 4);
	ccw1(guest, 2, READ_BLOCKS, GUEST_SIZE - 512, 0, 2048);
	EXPECT_EQ(STATUS(DONE, PROGRAM_CHECK, 1536), run_program());
	EXPECT_EQ(0, memcmp(guest->storage + GUEST_SIZE - 512, stand.model + 200 * 512, 512));
	locate(0, WRITE_BLOCKS, 200, 4);
	ccw1(guest, 2, WRITE_BLOCKS, GUEST_SIZE, 0, 2048);
	EXPECT_EQ(STATUS(DONE, PROGRAM_CHECK, 2048), run_program());
	EXPECT_TRUE(image_is_as_modelled(&stand));
}

TEST_F(fba, a_short_write_is_filled_with_zeros)
{
	locate(0, WRITE_BLOCKS, 200, 20);
	ccw1(guest, 2, WRITE_BLOCKS, DATA, 0, 100);
	memset(guest->storage + DATA, 7, 512);
	EXPECT_EQ(STATUS(DONE, INCORRECT_LENGTH, 0), run_program());
	memset(stand.model + 200 * 512, 0, 20 * 512);
	memset(stand.model + 200 * 512, 7, 100);
	EXPECT_TRUE(image_is_as_modelled(&stand));
}

TEST_F(fba, an_endless_program_can_be_halted_and_quiesced)
{
	locate(0, READ_BLOCKS, 200, 1);
	ccw1(guest, 2, READ_BLOCKS, DATA, CC, 512);
	ccw1(guest, 3, TIC, CCWS + 8, 0, 0);
	MUST(start(guest, 0, FORMAT_1));
	while (!READ_ONCE(*(u64 *)(guest->storage + DATA)))
		usleep(100);
	bus_quiesce(stand.bus);
	memset(guest->storage + DATA, 0, 512);
	usleep(5000);
	EXPECT_TRUE(all_equal(guest->storage + DATA, 512, 0));
	bus_resume(stand.bus);
	while (!READ_ONCE(*(u64 *)(guest->storage + DATA)))
		usleep(100);
	EXPECT_EQ(0, io(guest, HSCH, 0));
	await_interruption(guest);
	EXPECT_EQ(0x6007U, take_status(guest, 0).controls & 0x7007);

	MUST(start(guest, 0, FORMAT_1));
	MUST(bus_reset(stand.bus));
	enable(guest, 0, 3);
	EXPECT_EQ(STATUS(DONE, 0, 0), transfer(0, READ_BLOCKS, 200, 1));
}

TEST_F(fba, a_failing_host_disk_is_a_unit_check)
{
	struct rlimit limit, lower;
	u32 status;

	signal(SIGXFSZ, SIG_IGN);
	getrlimit(RLIMIT_FSIZE, &limit);
	lower = (struct rlimit){ 201 * 512, limit.rlim_max };
	setrlimit(RLIMIT_FSIZE, &lower);
	status = transfer(0, WRITE_BLOCKS, 200, 2);
	setrlimit(RLIMIT_FSIZE, &limit);
	EXPECT_EQ(0x1080, sense_after(status));
	MUST(ftruncate(stand.image, 300 * 512));
	EXPECT_EQ(0x1080, sense_after(transfer(0, READ_BLOCKS, 299, 2)));
	EXPECT_EQ(STATUS(DONE, 0, 0), transfer(0, READ_BLOCKS, 299, 1));
}

/* No device of the monitor's is such a disk, but vmm.h offers it. */
TEST_F(fba, a_ckd_disk_too_starts_at_its_first_block)
{
	const struct vmm_disk_config config = {
		.size = sizeof(config),
		.kind = VMM_DISK_CKD,
		.fd = stand.image,
		.first_block = 8,
		.nr_blocks = 2,
		.ckd = { .type = 0x2314, .cylinders = 1, .heads = 1, .track_size = 512 },
	};
	const struct vmm_command read_home_address = { .code = 0x1a };
	const u8 home_address[5] = { 0 };
	struct vmm_disk *disk;

	/* A track with any other home address is an equipment check. */
	ASSERT_EQ(5, pwrite(stand.image, home_address, sizeof(home_address), 9 * 512));
	MUST(vmm_disk_create(&config, &disk));
	EXPECT_EQ(DONE, vmm_disk_command(disk, guest->machine, 1, &read_home_address));
	vmm_disk_destroy(disk);
}

TEST_F(fba, an_image_has_one_writer)
{
	struct disk_options options = { .path = stand.path, .first_block = 8, .nr_blocks = 8 };
	struct error error;

	EXPECT_EQ(NULL, fba_create(&options, 1, 0x3370, &error));
	EXPECT_TRUE(strstr(error.text, "locked") != NULL);
	bus_detach(stand.bus, bus_next(stand.bus, NULL));
	MUST(bus_attach(stand.bus, fba_create(&options, 1, 0x3370, &error), false, &error));
	options.first_block = 15;
	EXPECT_EQ(NULL, fba_create(&options, 2, 0x3370, &error));
	options.first_block = 16;
	MUST(bus_attach(stand.bus, fba_create(&options, 2, 0x3370, &error), false, &error));
	options.first_block = NR_BLOCKS - 7;
	EXPECT_EQ(NULL, fba_create(&options, 3, 0x3370, &error));

	/* A minidisk starts at its own first block, and is never on the direct path. */
	enable(guest, 0, 3);
	ccw1(guest, 0, READ, DATA, 0, 512);
	EXPECT_EQ(STATUS(DONE, 0, 0), run_program());
	EXPECT_EQ(0, memcmp(guest->storage + DATA, stand.model + 8 * 512, 512));
	EXPECT_EQ(0U, counter(guest, ".io.direct"));
}

/* Each program has several transfers, each in several CCWs, and the path changes in mid-program. */
TEST_F_TIMEOUT(fba, random_programs_agree_with_a_model, 300)
{
	static u8 expected[4 * 0x8000];
	struct disk_counters counters;
	bool direct = variant->direct;

	for (int round = 0; round < 60; round++) {
		unsigned int index = 1;

		fill_randomly(expected, sizeof(expected));
		memcpy(guest->storage + DATA, expected, sizeof(expected));
		locate(0, READ_BLOCKS, 100, 1);
		for (u32 i = 0; i < 4; i++) {
			u32 count = 1 + any_below(64), block = 100 + any_below(300),
			    at = i * 0x8000;
			u8 *blocks = stand.model + block * 512;
			bool reads = one_in(2);

			ccw1(guest, index++, LOCATE, PARAMETERS + 16 + 8 * i, CC, 8);
			poke(guest, PARAMETERS + 16 + 8 * i, 8,
			     (reads ? 6ULL : 5ULL) << 56 | (u64)count << 32 | (block + 900));
			for (u32 left = count * 512, len; left;
			     left -= len, at += len, blocks += len) {
				u8 skip = reads && one_in(5) ? SKIP_DATA : 0;

				len = 1 + any_below(left);
				ccw1(guest, index++, reads ? READ_BLOCKS : WRITE_BLOCKS, DATA + at,
				     skip | (len < left ? CD :
					     i < 3	? CC :
							  0),
				     len);
				if (!reads)
					memcpy(blocks, expected + at, len);
				else if (!skip)
					memcpy(expected + at, blocks, len);
			}
		}
		MUST(start(guest, 0, FORMAT_1 | (one_in(2) ? PREFETCH : 0)));
		if (one_in(2)) {
			direct = !direct;
			bus_set_direct(stand.bus, direct);
			ASSERT_EQ(direct, disk_is_direct(stand.disk));
		}
		ASSERT_EQ(STATUS(DONE, 0, 0), finish());
		ASSERT_EQ(0, memcmp(expected, guest->storage + DATA, sizeof(expected)));
	}
	EXPECT_TRUE(image_is_as_modelled(&stand));
	disk_count(stand.disk, &counters);
	EXPECT_EQ(60U * 4, counters.reads + counters.writes);
}

TEST_HARNESS_MAIN
