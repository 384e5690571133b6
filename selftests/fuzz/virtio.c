// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Virtio: the transport's commands, and rings of requests for each device. */
#include <fcntl.h>
#include <linux/virtio_blk.h>
#include <linux/virtio_ring.h>
#include <unistd.h>

#include "devices.h"
#include "inside.h"
#include "program.h"

#define MAX_QUEUES 6
#define QUEUE_SIZE 16
#define RINGS(queue) (STAND_FREE + 0x1000 * (queue))
#define AVAILABLE 0x400
#define USED 0x800
#define INDICATORS (STAND_FREE + 0x7000)
#define INDIRECT_TABLE (STAND_FREE + 0x7100)
#define REQUEST (STAND_FREE + 0x8000)
#define ANSWER (STAND_FREE + 0x9000)
#define NOTIFY TEXT4(0x83000500)
#define MAX_REQUESTS 48
#define ANSWER_WAIT_US 2000

/* The lengths of a request's buffers, where those that the device fills are negative. */
struct parts {
	int len[3];
};

struct kind {
	void (*define)(struct stand *stand);
	unsigned int nr_queues;
	u32 features; /* of the first word, that a driver may take */
	struct parts (*request)(u8 *data);
};

static const char *const transport_phrases[] = {
	"33",
	"12:000000000?",
	"11:0?0000000?",
	"32:000?0000",
	"22/40",
	"21:0?0?0?0?/8",
	"72",
	"31:0?",
	"31:0f",
	"83:000?0000",
	"43:0000000000027000",
	"53:0000000000027008",
	"e4/8",
	"04/20",
	"73:00000000000270100000000000027000000000000000000?0?",
	"13:000000000002000000000000000?001000000000000204000000000000020800",
	NULL,
};

static int port_fds[2];

static void define_disk(struct stand *stand)
{
	static const char *const options[] = { "", "", ",ro", ",offset=8s,size=8s", ",transient" };

	put_blank_file("disk", 64 << 10);
	stand_set(stand, "disk", "disk%s", TAKE_ONE(options));
}

static struct parts disk_request(u8 *data)
{
	static const u32 types[] = { VIRTIO_BLK_T_IN,	   VIRTIO_BLK_T_OUT,
				     VIRTIO_BLK_T_FLUSH,   VIRTIO_BLK_T_GET_ID,
				     VIRTIO_BLK_T_DISCARD, VIRTIO_BLK_T_WRITE_ZEROES };
	struct virtio_blk_outhdr header = { .type = TAKE_ONE(types) };
	struct virtio_blk_discard_write_zeroes range = { .sector = take_number() };
	int len = 512 * take_below(4);

	header.sector = take_number();
	range.num_sectors = take_number();
	memcpy(mempcpy(data, &header, sizeof(header)), &range, sizeof(range));
	if (header.type >= VIRTIO_BLK_T_DISCARD)
		len = sizeof(range);
	else if (header.type != VIRTIO_BLK_T_OUT)
		len = -len;
	return (struct parts){ { sizeof(header), len, -1 } };
}

static void define_share(struct stand *stand)
{
	make_share();
	stand_set(stand, "share", "share");
}

static struct parts share_request(u8 *data)
{
	return (struct parts){ { (int)take_fuse_request(data), -16, -1024 } };
}

static void define_network(struct stand *stand)
{
	stand_set(stand, "net", "user,restrict");
}

static void define_rng(struct stand *stand)
{
	stand_set(stand, "rng", "devno=0");
}

static void define_balloon(struct stand *stand)
{
	stand_set(stand, "balloon", "devno=0");
}

static void define_ports(struct stand *stand)
{
	struct device_config *device = device_config_new(DEVICE_PORTS);
	struct error error;

	put_blank_file("in", 100);
	port_fds[0] = open("in", O_RDONLY);
	port_fds[1] = open("out", O_WRONLY | O_CREAT, 0600);
	device->ports = (struct ports_config){
		{ { "in", port_fds[0], true }, { "out", port_fds[1], false } }, 2, port_fds[1]
	};
	CHECK(!device_list_add(&stand->config.devices, device, &error));
}

/* Small numbers suit the balloon's frames, and the identifier, event and value of a port. */
static struct parts plain_request(u8 *data)
{
	u16 words[4] = { take_below(3) };
	int len = once_in(4) ? (int)take(2) : 8;

	words[2] = take_below(8);
	words[3] = take_below(2);
	memcpy(data, words, sizeof(words));
	return (struct parts){ { once_in(2) ? len : -len } };
}

static const struct kind kinds[] = {
	{ define_disk, 1, 1 << VIRTIO_BLK_F_FLUSH | 1 << VIRTIO_RING_F_EVENT_IDX, disk_request },
	{ define_disk, 1, 1 << VIRTIO_BLK_F_FLUSH, disk_request },
	{ define_share, 2, 0, share_request },
	{ define_network, 2, 0, plain_request },
	{ define_rng, 1, 0, plain_request },
	{ define_balloon, 5, 0x2a, plain_request },
	{ define_ports, MAX_QUEUES, 2, plain_request },
};

static void start_driver(struct stand *stand, const struct kind *kind)
{
	u32 features = 1 << VIRTIO_RING_F_INDIRECT_DESC | (take(4) & kind->features);

	run_phrase(stand, "83:00020000 11:%08x00 11:0100000001 31:0b", __builtin_bswap32(features));
	memset(stand->guest.storage + RINGS(0), 0, REQUEST - RINGS(0));
	for (unsigned int queue = 0; queue < kind->nr_queues; queue++)
		run_phrase(stand, "13:%016x00000000%04x%04x%016x%016x", RINGS(queue), queue,
			   QUEUE_SIZE, RINGS(queue) + AVAILABLE, RINGS(queue) + USED);
	if (once_in(2))
		run_phrase(stand, "43:%016x 53:%016x 31:0f", INDICATORS, INDICATORS + 8);
	else
		run_phrase(stand, "73:%016x%016x%016x03 31:0f", INDICATORS + 16, INDICATORS, 5);
}

static unsigned int describe(struct vring_desc *table, struct parts parts)
{
	u64 addresses[2] = { REQUEST, ANSWER };
	unsigned int count = 0;

	for (size_t i = 0; i < ARRAY_SIZE(parts.len); i++) {
		bool filled = parts.len[i] < 0;

		if (i && !parts.len[i])
			continue;
		table[count] =
			(struct vring_desc){ addresses[filled], abs(parts.len[i]),
					     VRING_DESC_F_NEXT | (filled ? VRING_DESC_F_WRITE : 0),
					     count + 1 };
		addresses[filled] += table[count++].len;
	}
	table[count - 1].flags &= ~VRING_DESC_F_NEXT;
	return count;
}

static void submit(struct stand *stand, const struct kind *kind)
{
	struct guest *guest = &stand->guest;
	unsigned int queue = take_below(kind->nr_queues);
	struct vring_desc *ring = (void *)(guest->storage + RINGS(queue));
	struct vring_desc *table = once_in(4) ? (void *)(guest->storage + INDIRECT_TABLE) : ring;
	struct vring_avail *available = (void *)(guest->storage + RINGS(queue) + AVAILABLE);
	size_t size = describe(table, kind->request(guest->storage + REQUEST)) * sizeof(*table);

	if (table != ring)
		*ring = (struct vring_desc){ INDIRECT_TABLE, size, VRING_DESC_F_INDIRECT, 0 };
	if (once_in(8))
		damage(once_in(2) ? ring : table, size);
	if (once_in(16))
		table->addr = STAND_STORAGE - table->len + take_below(2);
	if (once_in(32))
		damage(available, offsetof(struct vring_avail, ring[QUEUE_SIZE + 1]));
	available->ring[QUEUE_SIZE] = available->idx;
	__atomic_fetch_add(&available->idx, 1, __ATOMIC_SEQ_CST);
	guest->regs->gprs[3] = once_in(32) ? take_number() : queue;
	guest->regs->gprs[4] = take_number();
	execute(guest, NOTIFY, 3, SUBCHANNEL_0);
	take_status(stand, ANSWER_WAIT_US);
	memset(guest->storage + INDICATORS, 0, 24);
}

void read_virtio(void)
{
	const struct kind *kind = &TAKE_ONE(kinds);
	struct stand stand;

	stand_define(&stand, VMM_ARCH_Z);
	kind->define(&stand);
	CHECK(stand_open(&stand));
	enable_device(&stand);
	start_driver(&stand, kind);
	for (unsigned int i = 0; i < MAX_REQUESTS && stand_goes_on(&stand); i++) {
		unsigned int action = take_below(24);

		if (action == 0)
			set_direct_path(stand.machine, !once_in(3));
		else if (action == 1)
			start_driver(&stand, kind);
		else if (action < 4)
			run_program(&stand, transport_phrases);
		else
			submit(&stand, kind);
	}
	stand_close(&stand);
	for (int i = 0; kind->define == define_ports && i < 2; i++)
		close(port_fds[i]);
}
