// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The requests of a virtio disk, on each path and while the path changes. */
#include "disks.h"

#include <kselftest_harness.h>

#define HEADERS 0x24000
#define STATUSES 0x25000
#define TABLES 0x26000
#define TABLE_SIZE 16
#define SLOT_SIZE 0x40000 /* of each request's data */

/* clang-format off */
FIXTURE(virtio) {
	int unused;
};

FIXTURE_VARIANT(virtio) {
	bool direct;
};

FIXTURE_VARIANT_ADD(virtio, monitor) { false };
FIXTURE_VARIANT_ADD(virtio, direct) { true };
/* clang-format on */

static struct stand stand;
static struct guest *const guest = &stand.guest;
static struct vring ring;

FIXTURE_SETUP(virtio)
{
	stand_create(&stand, true, variant->direct, (struct disk_options){ .serial = "tiny" });
	start_queue(&stand, disk_features(stand.disk));
	ring = rings(&stand);
}

FIXTURE_TEARDOWN(virtio)
{
	stand_destroy(&stand);
}

static struct vring_desc *table_of(u16 slot)
{
	return (struct vring_desc *)(guest->storage + TABLES) + slot * TABLE_SIZE;
}

/* A request in an indirect table. Its header and its data are cut up at random. */
static void prepare(u16 slot, u32 type, u64 block, u64 address, u32 len)
{
	const struct virtio_blk_outhdr header = { .type = type, .sector = block };
	u16 in = type == VIRTIO_BLK_T_IN || type == VIRTIO_BLK_T_GET_ID ? VRING_DESC_F_WRITE : 0;
	u64 at = HEADERS + slot * sizeof(header);
	struct vring_desc *table = table_of(slot);
	u32 cut = any_below(sizeof(header));
	u16 n = 2;

	memcpy(guest->storage + at, &header, sizeof(header));
	table[0] = (struct vring_desc){ at, cut, VRING_DESC_F_NEXT, 1 };
	table[1] = (struct vring_desc){ at + cut, sizeof(header) - cut, VRING_DESC_F_NEXT, 2 };
	for (; len; len -= cut, address += cut, n++) {
		cut = n == TABLE_SIZE - 2 ? len : 1 + any_below(len);
		table[n] = (struct vring_desc){ address, cut, in | VRING_DESC_F_NEXT, n + 1 };
	}
	table[n] = (struct vring_desc){ STATUSES + slot, 1, VRING_DESC_F_WRITE, 0 };
	guest->storage[STATUSES + slot] = 0xff;
	ring.desc[slot] = (struct vring_desc){ (u8 *)table - guest->storage,
					       (n + 1) * sizeof(*table), VRING_DESC_F_INDIRECT, 0 };
}

/* As a driver does, this rings only if the device has asked. */
static void submit(u16 slot)
{
	u16 index = ring.avail->idx;

	ring.avail->ring[index % QUEUE_SIZE] = slot;
	__atomic_store_n(&ring.avail->idx, index + 1, __ATOMIC_SEQ_CST);
	if (READ_ONCE(vring_avail_event(&ring)) != index)
		return;
	guest->regs->gprs[3] = 0;
	MUST(execute(guest, DIAG_500, 3, SID(0)) > 3 || (s64)guest->regs->gprs[2] < 0);
}

static void await_all(void)
{
	for (;;) {
		guest->storage[SUMMARY] = 0;
		__atomic_store_n(&vring_used_event(&ring), ring.avail->idx - 1, __ATOMIC_SEQ_CST);
		if (READ_ONCE(ring.used->idx) == ring.avail->idx)
			return;
		await_interruption(guest);
	}
}

static u8 request(u32 type, u64 block, u64 address, u32 len)
{
	prepare(0, type, block, address, len);
	submit(0);
	await_all();
	return guest->storage[STATUSES];
}

static u8 clear(u32 type, u64 block, u32 count)
{
	const struct virtio_blk_discard_write_zeroes range = { block, count, 0 };

	memcpy(guest->storage + DATA, &range, sizeof(range));
	return request(type, 0, DATA, sizeof(range));
}

TEST_F(virtio, each_kind_of_request)
{
	struct disk_counters counters;

	EXPECT_EQ(VIRTIO_BLK_S_OK, request(VIRTIO_BLK_T_GET_ID, 0, DATA, 20));
	EXPECT_STREQ("tiny", (char *)guest->storage + DATA);
	EXPECT_EQ(VIRTIO_BLK_S_OK, request(VIRTIO_BLK_T_IN, NR_BLOCKS - 8, DATA, 4096));
	EXPECT_EQ(4097U, ring.used->ring[1].len);
	EXPECT_EQ(VIRTIO_BLK_S_OK, request(VIRTIO_BLK_T_FLUSH, 0, 0, 0));
	EXPECT_EQ(VIRTIO_BLK_S_OK, clear(VIRTIO_BLK_T_WRITE_ZEROES, 3, 30));
	memset(stand.model + 3 * 512, 0, 30 * 512);

	EXPECT_EQ(VIRTIO_BLK_S_UNSUPP, request(99, 0, 0, 0));
	EXPECT_EQ(VIRTIO_BLK_S_IOERR, request(VIRTIO_BLK_T_OUT, NR_BLOCKS - 7, DATA, 4096));
	EXPECT_EQ(VIRTIO_BLK_S_IOERR, request(VIRTIO_BLK_T_OUT, 1ULL << 55, DATA, 512));
	EXPECT_EQ(VIRTIO_BLK_S_IOERR, request(VIRTIO_BLK_T_OUT, 0, DATA, 511));
	EXPECT_EQ(VIRTIO_BLK_S_IOERR, clear(VIRTIO_BLK_T_DISCARD, NR_BLOCKS - 1, 2));
	EXPECT_TRUE(image_is_as_modelled(&stand));
	MUST(ftruncate(stand.image, 512));
	EXPECT_EQ(VIRTIO_BLK_S_IOERR, request(VIRTIO_BLK_T_IN, 0, DATA, 1024));

	disk_count(stand.disk, &counters);
	EXPECT_TRUE(counters.reads == 1 && counters.read_bytes == 4096 && counters.flushes == 1);
	EXPECT_EQ(6U, counters.errors);
	EXPECT_EQ(0U, counter(guest, variant->direct ? ".io.monitor" : ".io.direct"));
	EXPECT_EQ(10U, counter(guest, variant->direct ? ".io.direct" : ".io.monitor"));
}

TEST_F(virtio, a_read_only_disk_stays_as_it_is)
{
	stand_destroy(&stand);
	stand_create(&stand, true, variant->direct, (struct disk_options){ .read_only = true });
	start_queue(&stand, disk_features(stand.disk));
	ring = rings(&stand);
	EXPECT_EQ(VIRTIO_BLK_S_IOERR, request(VIRTIO_BLK_T_OUT, 0, DATA, 512));
	EXPECT_EQ(VIRTIO_BLK_S_IOERR, clear(VIRTIO_BLK_T_DISCARD, 0, 8));
	EXPECT_EQ(VIRTIO_BLK_S_OK, request(VIRTIO_BLK_T_IN, 0, DATA, 512));
	EXPECT_TRUE(image_is_as_modelled(&stand));
}

TEST_F_TIMEOUT(virtio, reads_reach_the_keys_the_dirty_log_and_the_translator, 300)
{
	static uint64_t dirty[GUEST_SIZE / 4096 / 64];
	const u64 code = DATA + 0x3000;

	MUST(vmm_machine_log_dirty(guest->machine, 1));
	for (u8 value = 1; value <= 40; value++) {
		const u8 text[] = { 0xa7, 0x59, 0, value, 0x0a, 0xff }; /* LGHI 5, and the end */

		MUST(pwrite(stand.image, text, sizeof(text), 0x3000) != sizeof(text));
		/* The larger is too much for the CPU that rings to do itself. */
		ASSERT_EQ(0, request(VIRTIO_BLK_T_IN, 0, DATA, value % 2 ? 0x4000 : SLOT_SIZE));
		for (int i = 0; i < 3; i++)
			ASSERT_EQ(0, run(guest, code));
		ASSERT_EQ(value, guest->regs->gprs[5]);
	}
	EXPECT_GT(counter(guest, "jit.pages_dropped"), 0U);
	EXPECT_EQ(ZA_KEY_REFERENCE | ZA_KEY_CHANGE, get_key(guest, DATA + SLOT_SIZE - 1));
	EXPECT_EQ(0, get_key(guest, DATA + SLOT_SIZE));
	EXPECT_EQ(ZA_KEY_REFERENCE, get_key(guest, TABLES));
	MUST(vmm_machine_take_dirty(guest->machine, dirty));
	EXPECT_EQ(~0ULL, dirty[DATA / 4096 / 64]);
	EXPECT_EQ(0U, dirty[DATA / 4096 / 64 + 1]);
	EXPECT_TRUE(dirty[0] >> USED / 4096 & 1);
}

static void spoil(unsigned int how)
{
	struct vring_desc *table = table_of(0);

	switch (how) {
	case 0: /* a loop */
		table[1].next = 0;
		break;
	case 1:
		table[2].addr = GUEST_SIZE;
		break;
	case 2:
		table[2].addr = -1ULL;
		break;
	case 3:
		table[1].next = TABLE_SIZE;
		break;
	case 4:
		table[2] = ring.desc[0];
		break;
	case 5: /* no status */
		table[1].flags = 0;
		break;
	case 6: /* readable after writable */
		table[0].flags |= VRING_DESC_F_WRITE;
		break;
	case 7:
		ring.desc[0].addr = GUEST_SIZE - 8;
		break;
	case 8: /* it ends in storage that is absent */
		MUST(vmm_machine_restrict(guest->machine, GUEST_SIZE / 2, 1 << 20,
					  VMM_RESTRICT_ALL));
		table[2].addr = GUEST_SIZE / 2 - 1;
		table[2].len = 2;
		break;
	default:
		ring.avail->idx += QUEUE_SIZE;
		vring_avail_event(&ring) = ring.avail->idx;
	}
}

TEST_F(virtio, a_bad_ring_breaks_the_disk_until_it_is_reset)
{
	for (unsigned int how = 0; how <= 9; how++) {
		ASSERT_EQ(VIRTIO_BLK_S_OK, request(VIRTIO_BLK_T_IN, 0, DATA, 512));
		prepare(0, VIRTIO_BLK_T_OUT, 8, DATA, 512);
		spoil(how);
		submit(0);
		while (!disk_broken(stand.disk))
			usleep(100);
		EXPECT_EQ(1, ring.used->idx);
		start_queue(&stand, disk_features(stand.disk));
		EXPECT_FALSE(disk_broken(stand.disk));
	}
	EXPECT_TRUE(image_is_as_modelled(&stand));
}

/* Each slot has its own part of the disk, so the order within a batch does not matter. */
TEST_F_TIMEOUT(virtio, random_batches_are_done_exactly_once, 300)
{
	const u32 part = NR_BLOCKS / 8;
	struct disk_counters counters;
	bool direct = variant->direct;
	unsigned int total = 0;

	for (int round = 0; round < 60; round++) {
		u32 count = 1 + any_below(8), offsets[8], lens[8];

		for (u32 slot = 0; slot < count; slot++, total++) {
			u32 blocks = 1 + any_below(one_in(4) ? part : 8);
			u32 block = slot * part + any_below(part - blocks + 1);
			u64 address = DATA + slot * SLOT_SIZE;
			bool writes = one_in(3);

			offsets[slot] = block * 512;
			lens[slot] = blocks * 512;
			fill_randomly(guest->storage + address, lens[slot]);
			if (writes)
				memcpy(stand.model + offsets[slot], guest->storage + address,
				       lens[slot]);
			prepare(slot, writes ? VIRTIO_BLK_T_OUT : VIRTIO_BLK_T_IN, block, address,
				lens[slot]);
			if (one_in(10)) {
				bus_quiesce(stand.bus);
				submit(slot);
				bus_resume(stand.bus);
			} else {
				submit(slot);
			}
			if (one_in(10)) {
				direct = !direct;
				bus_set_direct(stand.bus, direct);
			}
		}
		await_all();
		for (u32 slot = 0; slot < count; slot++) {
			ASSERT_EQ(VIRTIO_BLK_S_OK, guest->storage[STATUSES + slot]);
			ASSERT_EQ(0, memcmp(guest->storage + DATA + slot * SLOT_SIZE,
					    stand.model + offsets[slot], lens[slot]));
		}
	}
	EXPECT_TRUE(image_is_as_modelled(&stand));
	disk_count(stand.disk, &counters);
	EXPECT_EQ(total, counters.reads + counters.writes);
}

TEST_HARNESS_MAIN
