// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What every kind of disk shares. */
#include "disk.h"

#define MAX_BLOCKS (1ULL << 53) /* so that an offset in bytes is a positive number */

bool za_disk_state_valid(const struct za_disk_state *state)
{
	if (state->read_only > 1 || state->nr_blocks > MAX_BLOCKS)
		return false;
	if (state->kind == ZA_DISK_CKD)
		return za_ckd_valid(&state->ckd);
	if (state->kind == ZA_DISK_FBA)
		return za_fba_type_known(state->fba.type) && state->nr_blocks &&
		       state->nr_blocks == (u32)state->nr_blocks;
	return state->kind == ZA_DISK_VIRTIO;
}

u32 za_disk_claim(struct za_disk *disk, struct za_claim *claim, u32 len, u16 flags)
{
	claim->flags = flags;
	claim->len = len;
	claim->reserved = 0;
	claim->nr_extents = 0;
	return disk->ops->claim(disk, claim);
}

/* Even with no data it makes a claim, so that the command is not an immediate one. */
u32 za_disk_exchange(struct za_disk *disk, struct za_claim *claim, void *data, u32 len, u16 flags)
{
	u32 done = 0;

	while (za_disk_claim(disk, claim, len - done, flags)) {
		for (unsigned int i = 0; i < claim->nr_extents; i++) {
			const struct za_extent *extent = &claim->extents[i];
			u8 __user *at = za_byte_at(&disk->storage, extent->address);

			if (!(flags & ZA_CLAIM_STORE)) {
				if (za_host_read((u8 *)data + done, at, extent->len))
					return done;
			} else if (extent->address != ZA_NOWHERE) {
				if (za_host_write(at, (u8 *)data + done, extent->len))
					return done;
				disk->ops->stored(disk, extent->address, extent->len);
			}
			done += extent->len;
		}
		if (done == len)
			break;
	}
	return done;
}

u16 za_disk_command(struct za_disk *disk, const struct za_command *command,
		    struct za_request *request)
{
	if (disk->state.kind == ZA_DISK_CKD)
		return za_ckd_command(disk, command, request);
	return za_fba_command(disk, command, request);
}

void za_disk_fetched(struct za_disk *disk, u64 absolute, u64 len)
{
	u64 in_block = za_block_size(&disk->storage) - 1;

	for (u64 at = absolute; at < absolute + len; at = (at | in_block) + 1)
		za_record_access(&disk->storage, at, ZA_FETCH);
}

int za_disk_move(struct za_disk *disk, enum za_motion motion, const struct iovec *buffers,
		 unsigned int count, size_t len, u64 offset)
{
	u64 size = disk->state.nr_blocks * ZA_BLOCK_SIZE;
	int rc;

	if (offset > size || len > size - offset || (motion == ZA_WRITE && disk->state.read_only))
		return -EIO;
	rc = len ? disk->ops->move(disk, motion, buffers, count, len, offset) : 0;
	/* Even a read that failed may have stored something. */
	for (unsigned int i = 0; i < count; i++) {
		u64 absolute = (u8 __user *)buffers[i].iov_base - disk->storage.base;

		if (motion == ZA_WRITE)
			za_disk_fetched(disk, absolute, buffers[i].iov_len);
		else
			disk->ops->stored(disk, absolute, buffers[i].iov_len);
	}
	return rc;
}

void za_disk_count(struct za_disk *disk, enum za_motion motion, u64 len, int result)
{
	struct za_disk_counters *counters = &disk->state.counters;

	if (result) {
		counters->errors++;
	} else if (motion == ZA_WRITE) {
		counters->writes++;
		counters->written_bytes += len;
	} else {
		counters->reads++;
		counters->read_bytes += len;
	}
}
