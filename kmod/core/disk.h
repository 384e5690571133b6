/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The logic of disks, for both paths. On the direct path it runs in the backend, called by
 * disk_direct.c. On the monitor's it runs in the monitor's threads, called by libvmm, which has the
 * core whichever the backend is. Only the operations differ, and a disk changes path by a copy of
 * its state.
 *
 * α-relocation is za_disk_buffer(): an absolute address that is known to be below the storage's
 * size, β - α, becomes a host address by the addition of its base, α. The host then moves the data
 * between the file and the guest's own pages.
 */
#ifndef ZA_CORE_DISK_H
#define ZA_CORE_DISK_H

#include "cpu.h"
#include "host_io.h"
#include <uapi/zassist_io.h>

#define ZA_TRACK_ROOM 0x10000

struct za_disk;

struct za_disk_ops {
	/* As the host's functions of the same names, with offsets from the disk's first block. */
	int (*move)(struct za_disk *disk, enum za_motion motion, const struct iovec *buffers,
		    unsigned int count, size_t len, u64 offset);
	int (*copy)(struct za_disk *disk, enum za_motion motion, void *data, size_t len,
		    u64 offset);
	int (*clear)(struct za_disk *disk, u64 len, u64 offset);
	int (*flush)(struct za_disk *disk);

	void (*stored)(struct za_disk *disk, u64 absolute, u64 len);
	/* ZA_CLAIM, for the disk's subchannel. */
	u32 (*claim)(struct za_disk *disk, struct za_claim *claim);
};

struct za_disk {
	const struct za_disk_ops *ops;
	struct za_storage storage;
	struct za_host_lock lock; /* for the queue and the counters */
	struct za_disk_state state;
	u8 *track; /* of a CKD disk: ZA_TRACK_ROOM bytes */
	bool has_track; /* it holds the current one */
};

/* A virtio request may have a descriptor for each entry of the largest queue. */
#define ZA_MAX_BUFFERS ZA_MAX_QUEUE_SIZE

/* What one thread needs to work on a disk. It is too large for a kernel's stack. */
struct za_request {
	struct za_claim claim;
	struct iovec buffers[ZA_MAX_BUFFERS]; /* those that the device reads come first */
	unsigned int nr_readable, nr_buffers;
	u16 head;
};

static inline bool za_in_storage(const struct za_storage *storage, u64 absolute, u64 len)
{
	if (absolute > storage->size || len > storage->size - absolute)
		return false;
	for (u64 at = absolute; at < absolute + len; at = (at | (ZA_RESTRICTION_SIZE - 1)) + 1)
		if (za_is_absent(storage, at))
			return false;
	return true;
}

static inline struct iovec za_disk_buffer(const struct za_disk *disk, u64 absolute, size_t len)
{
	return (struct iovec){ za_byte_at(&disk->storage, absolute), len };
}

static inline u32 za_get_field(const u8 *field, unsigned int size)
{
	u32 value = 0;

	while (size--)
		value = value << 8 | *field++;
	return value;
}

static inline void za_put_field(u8 *field, unsigned int size, u32 value)
{
	for (; size; value >>= 8)
		field[--size] = (u8)value;
}

/* disk.c */

bool za_disk_state_valid(const struct za_disk_state *state);
/* Moves data between the disk and guest storage, and records the accesses. */
int za_disk_move(struct za_disk *disk, enum za_motion motion, const struct iovec *buffers,
		 unsigned int count, size_t len, u64 offset);
u32 za_disk_claim(struct za_disk *disk, struct za_claim *claim, u32 len, u16 flags);
/* Copies between a command's data and the core's own memory. Returns how much moved. */
u32 za_disk_exchange(struct za_disk *disk, struct za_claim *claim, void *data, u32 len, u16 flags);
/* Returns the ZA_STATUS_* bits. Commands come one at a time. */
u16 za_disk_command(struct za_disk *disk, const struct za_command *command,
		    struct za_request *request);
void za_disk_fetched(struct za_disk *disk, u64 absolute, u64 len);
/* Counts a finished request. The caller has the disk's lock. */
void za_disk_count(struct za_disk *disk, enum za_motion motion, u64 len, int result);

/* disk_ckd.c */

bool za_ckd_valid(const struct za_ckd *ckd);
void za_ckd_reset(struct za_ckd *ckd);
u16 za_ckd_command(struct za_disk *disk, const struct za_command *command,
		   struct za_request *request);

/* disk_fba.c */

bool za_fba_type_known(u16 type);
u16 za_fba_command(struct za_disk *disk, const struct za_command *command,
		   struct za_request *request);

/* disk_virtio.c */

/* The most that one request may discard or fill with zeros. */
#define ZA_MAX_CLEAR_BLOCKS (1U << 21)

#define ZA_BLOCK_TAKEN 1U
#define ZA_BLOCK_MORE 2U /* requests wait, for which the guest may never ring */
#define ZA_BLOCK_SIGNAL 4U /* the guest wants the queue's signal */

/* These return those bits. Any number of threads may call them, each with a request of its own. */
unsigned int za_block_take(struct za_disk *disk, struct za_request *request);
unsigned int za_block_finish(struct za_disk *disk, struct za_request *request);
/* Does the small reads that need no waiting, on the thread that rang. One @request does for all. */
unsigned int za_block_hurry(struct za_disk *disk, struct za_request *request);

#endif
