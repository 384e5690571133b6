// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The disks of vmm.h: the core's logic with the monitor's operations, and the way to the direct path. */
#include <fcntl.h>
#include <linux/virtio_blk.h>
#include <linux/virtio_ring.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "backend/host_timer.h"
#include "core/disk.h"
#include "machine.h"

/* So many of a virtio disk's requests can wait for the host's disk at once. */
#define VIRTIO_THREADS 4
/* How long a disk's thread waits before it tries again, when the host is short of memory. */
#define SHORTAGE_US 10000

#define SAVED_DISK_VERSION 1

struct saved_disk {
	u64 version;
	struct za_disk_state state;
};

_Static_assert(sizeof(struct saved_disk) == 288, "another layout is another version");

_Static_assert(VMM_DISK_QUEUE_SIZE == ZA_MAX_QUEUE_SIZE &&
		       VMM_DISK_MAX_DISCARD == ZA_MAX_CLEAR_BLOCKS &&
		       (int)VMM_DISK_FBA == (int)ZA_DISK_FBA &&
		       (int)VMM_DISK_CKD == (int)ZA_DISK_CKD &&
		       offsetof(struct vmm_ckd, reserved) == offsetof(struct za_ckd, cylinder) &&
		       offsetof(struct vmm_disk_counters, broken) ==
			       sizeof(struct za_disk_counters),
	       "disks");

struct vmm_disk {
	struct za_disk core; /* while it runs directly, the backend has the state */
	struct za_request request;
	struct vmm_disk_config config;
	struct za_host_file *file; /* NULL unless the image is plain */
	struct vmm_machine *machine; /* that of the monitor's current call */

	struct vmm_machine *lent_to; /* NULL unless it has threads */
	unsigned int subchannel;
	bool direct; /* it changes under the core's lock */
	unsigned int nr_threads;
	pthread_t threads[VIRTIO_THREADS];
	u8 track[];
};

static struct vmm_disk *disk_of(struct za_disk *core)
{
	return container_of(core, struct vmm_disk, core);
}

static u64 in_image(const struct vmm_disk *disk, u64 offset)
{
	return disk->config.first_block * ZA_BLOCK_SIZE + offset;
}

static int monitor_move(struct za_disk *core, enum za_motion motion, const struct iovec *buffers,
			unsigned int count, size_t len, u64 offset)
{
	struct vmm_disk *disk = disk_of(core);
	const struct vmm_disk_config *config = &disk->config;
	int rc = 0;

	offset = in_image(disk, offset);
	if (disk->file)
		return za_host_file_move(disk->file, motion, buffers, count, len, offset);
	for (const struct iovec *at = buffers; !rc && at < buffers + count; at++) {
		if (motion == ZA_WRITE)
			rc = config->write(config->image, at->iov_base, at->iov_len, offset);
		else
			rc = config->read(config->image, at->iov_base, at->iov_len, offset);
		offset += at->iov_len;
	}
	return rc;
}

static int monitor_copy(struct za_disk *core, enum za_motion motion, void *data, size_t len,
			u64 offset)
{
	struct vmm_disk *disk = disk_of(core);
	const struct vmm_disk_config *config = &disk->config;

	offset = in_image(disk, offset);
	if (!config->image)
		return za_host_file_copy(disk->file, motion, data, len, offset);
	return motion == ZA_WRITE ? config->write(config->image, data, len, offset) :
				    config->read(config->image, data, len, offset);
}

static int monitor_clear(struct za_disk *core, u64 len, u64 offset)
{
	static const u8 zeros[ZA_PAGE_SIZE];
	struct vmm_disk *disk = disk_of(core);
	int rc = 0;

	offset = in_image(disk, offset);
	if (disk->file)
		return za_host_file_clear(disk->file, len, offset);
	for (u64 done = 0; !rc && done < len; done += sizeof(zeros))
		rc = disk->config.write(disk->config.image, zeros, min(len - done, sizeof(zeros)),
					offset + done);
	return rc;
}

static int monitor_flush(struct za_disk *core)
{
	struct vmm_disk *disk = disk_of(core);

	return disk->file ? za_host_file_flush(disk->file) : disk->config.flush(disk->config.image);
}

static void monitor_stored(struct za_disk *core, u64 absolute, u64 len)
{
	vmm_machine_stored(disk_of(core)->machine, absolute, len);
}

static u32 monitor_claim(struct za_disk *core, struct za_claim *claim)
{
	int rc = machine_io(disk_of(core)->machine, ZA_CLAIM, (uintptr_t)claim);

	if (rc < 0)
		claim->flags |= ZA_CLAIM_STOPPED;
	return max(rc, 0);
}

static const struct za_disk_ops monitor_ops = {
	.move = monitor_move,
	.copy = monitor_copy,
	.clear = monitor_clear,
	.flush = monitor_flush,
	.stored = monitor_stored,
	.claim = monitor_claim,
};

static int open_image(struct vmm_disk *disk)
{
	struct vmm_disk_config *config = &disk->config;
	int rc;

	if (!za_disk_state_valid(&disk->core.state) ||
	    config->first_block > INT64_MAX / ZA_BLOCK_SIZE - config->nr_blocks)
		return -EINVAL;
	if (config->image && !(config->read && config->write && config->flush))
		return -EINVAL;
	if (config->image && (config->kind != VMM_DISK_CKD || config->fd < 0))
		return 0;
	rc = za_host_file_get(config->fd, !config->read_only, &disk->file);
	if (rc)
		return rc;
	config->fd = fcntl(config->fd, F_DUPFD_CLOEXEC, 0);
	if (config->fd >= 0)
		return 0;
	za_host_file_put(disk->file);
	return -EMFILE;
}

int vmm_disk_create(const struct vmm_disk_config *config, struct vmm_disk **created_disk)
{
	struct vmm_disk *disk;
	int rc;

	if (config->size != sizeof(*config) || config->kind > VMM_DISK_CKD)
		return -EINVAL;
	disk = calloc(1, sizeof(*disk) + (config->kind == VMM_DISK_CKD ? ZA_TRACK_ROOM : 0));
	if (!disk)
		return -ENOMEM;
	disk->config = *config;
	disk->core.ops = &monitor_ops;
	disk->core.state = (struct za_disk_state){ .nr_blocks = config->nr_blocks,
						   .kind = config->kind,
						   .read_only = !!config->read_only,
						   .fba.type = config->fba_type };
	memcpy(disk->core.state.serial, config->serial, ZA_SERIAL_SIZE);
	memcpy(&disk->core.state.ckd, &config->ckd, offsetof(struct vmm_ckd, reserved));
	disk->core.track = disk->track;
	za_host_lock_init(&disk->core.lock);
	rc = open_image(disk);
	if (rc)
		free(disk);
	else
		*created_disk = disk;
	return rc;
}

void vmm_disk_destroy(struct vmm_disk *disk)
{
	if (!disk)
		return;
	vmm_disk_release(disk);
	if (disk->file) {
		za_host_file_put(disk->file);
		close(disk->config.fd);
	}
	free(disk);
}

static void describe_queue(struct za_queue *to, const struct vmm_queue *from)
{
	to->descriptors = from->descriptors;
	to->available = from->available;
	to->used = from->used;
	to->size = from->size;
	to->flags = (to->flags & ZA_QUEUE_BROKEN) |
		    (from->features >> VIRTIO_RING_F_EVENT_IDX & 1 ? ZA_QUEUE_EVENT_INDEX : 0) |
		    (from->features >> VIRTIO_BLK_F_FLUSH & 1 ? 0 : ZA_QUEUE_WRITE_THROUGH);
	memcpy(&to->signal, &from->signal, sizeof(to->signal));
}

int vmm_disk_set_queue(struct vmm_disk *disk, const struct vmm_queue *queue)
{
	struct za_queue changed = { 0 };

	if (disk->direct)
		return -EBUSY;
	if (queue) {
		changed = disk->core.state.queue;
		describe_queue(&changed, queue);
	}
	if (disk->config.kind != VMM_DISK_VIRTIO || za_check_signal(&changed.signal))
		return -EINVAL;
	za_host_lock(&disk->core.lock);
	disk->core.state.queue = changed;
	za_host_unlock(&disk->core.lock);
	return 0;
}

static int enter(struct vmm_disk *disk, struct vmm_machine *machine, bool takes_commands)
{
	if ((disk->config.kind != VMM_DISK_VIRTIO) != takes_commands)
		return -EINVAL;
	disk->machine = machine;
	disk->core.storage = machine->storage;
	return disk->direct ? -EBUSY : 0;
}

int vmm_disk_command(struct vmm_disk *disk, struct vmm_machine *machine, unsigned int subchannel,
		     const struct vmm_command *command)
{
	int rc = subchannel < ZA_MAX_SUBCHANNELS ? enter(disk, machine, true) : -EINVAL;
	struct za_command same;

	if (rc)
		return rc;
	memcpy(&same, command, sizeof(same));
	disk->request.claim.subchannel = subchannel;
	return za_disk_command(&disk->core, &same, &disk->request);
}

void vmm_disk_reset(struct vmm_disk *disk)
{
	za_ckd_reset(&disk->core.state.ckd);
	disk->core.has_track = false;
}

int vmm_disk_serve(struct vmm_disk *disk, struct vmm_machine *machine, int helpers)
{
	struct za_request request;
	unsigned int result;
	int rc = 0;

	/* Other threads may be at work, and then it is for the same machine. */
	za_host_lock(&disk->core.lock);
	if (disk->machine != machine || disk->core.storage.keys != machine->storage.keys ||
	    disk->config.kind != VMM_DISK_VIRTIO || disk->direct)
		rc = enter(disk, machine, false);
	za_host_unlock(&disk->core.lock);

	result = rc ? 0 : za_block_take(&disk->core, &request);
	if (!(result & ZA_BLOCK_TAKEN))
		return rc;
	if ((result & ZA_BLOCK_MORE) && helpers >= 0)
		eventfd_write(helpers, 1);
	if (za_block_finish(&disk->core, &request) & ZA_BLOCK_SIGNAL)
		machine_io(machine, ZA_SIGNAL, (uintptr_t)&disk->core.state.queue.signal);
	return !!(result & ZA_BLOCK_MORE);
}

static void *lend_thread(void *argument)
{
	struct vmm_disk *disk = argument;
	int rc;

	/* With no thread, the guest's requests would wait for ever. */
	do {
		rc = machine_io(disk->lent_to, ZA_SERVE_DISK, disk->subchannel);
		if (rc == -ENOMEM)
			usleep(SHORTAGE_US);
	} while (rc == -EINTR || rc == -ENOMEM);
	return NULL;
}

int vmm_disk_start(struct vmm_disk *disk, struct vmm_machine *machine, unsigned int subchannel)
{
	unsigned int wanted = disk->config.kind == VMM_DISK_VIRTIO ? VIRTIO_THREADS : 1;
	struct za_direct_disk request = { .subchannel = subchannel, .fd = disk->config.fd };
	int rc;

	if (!disk->file || disk->config.first_block || subchannel >= ZA_MAX_SUBCHANNELS)
		return -EINVAL;
	if (disk->direct ||
	    (disk->lent_to && (disk->lent_to != machine || disk->subchannel != subchannel)))
		return -EBUSY;
	request.state = disk->core.state;
	rc = machine_io(machine, ZA_START_DISK, (uintptr_t)&request);
	if (rc)
		return rc;
	za_host_lock(&disk->core.lock);
	if (!disk->lent_to) {
		disk->lent_to = machine;
		disk->subchannel = subchannel;
	}
	disk->direct = true;
	za_host_unlock(&disk->core.lock);

	while (!rc && disk->nr_threads < wanted) {
		rc = host_start_thread(&disk->threads[disk->nr_threads], "zassist-disk",
				       lend_thread, disk);
		disk->nr_threads += !rc;
	}
	if (rc)
		vmm_disk_release(disk);
	return rc;
}

static void stop(struct vmm_disk *disk, u16 flags)
{
	struct za_direct_disk request = { .subchannel = disk->subchannel, .flags = flags };
	int rc;

	do
		rc = machine_io(disk->lent_to, ZA_STOP_DISK, (uintptr_t)&request);
	while (rc == -EINTR);
	za_host_lock(&disk->core.lock);
	if (!rc && disk->direct)
		disk->core.state = request.state;
	disk->direct = false;
	disk->core.has_track = false;
	za_host_unlock(&disk->core.lock);
}

void vmm_disk_stop(struct vmm_disk *disk)
{
	if (disk->direct)
		stop(disk, 0);
}

void vmm_disk_release(struct vmm_disk *disk)
{
	if (!disk->lent_to)
		return;
	stop(disk, ZA_DISK_DISMISS);
	while (disk->nr_threads)
		pthread_join(disk->threads[--disk->nr_threads], NULL);
	disk->lent_to = NULL;
}

void vmm_disk_count(struct vmm_disk *disk, struct vmm_disk_counters *counters)
{
	const struct za_disk_state *state = &disk->core.state;
	struct za_direct_disk request = { 0 };

	za_host_lock(&disk->core.lock);
	request.subchannel = disk->subchannel;
	if (disk->direct && !machine_io(disk->lent_to, ZA_GET_DISK, (uintptr_t)&request))
		state = &request.state;
	memcpy(counters, &state->counters, sizeof(state->counters));
	counters->broken = !!(state->queue.flags & ZA_QUEUE_BROKEN);
	za_host_unlock(&disk->core.lock);
}

long vmm_disk_save(struct vmm_disk *disk, void *state, size_t size)
{
	const struct saved_disk saved = { SAVED_DISK_VERSION, disk->core.state };

	if (disk->direct)
		return -EBUSY;
	if (size >= sizeof(saved))
		memcpy(state, &saved, sizeof(saved));
	return sizeof(saved);
}

static bool same_model(const struct za_disk_state *a, const struct za_disk_state *b)
{
	return a->kind == b->kind && a->nr_blocks == b->nr_blocks && a->read_only == b->read_only &&
	       a->fba.type == b->fba.type &&
	       !memcmp(&a->ckd, &b->ckd, offsetof(struct za_ckd, cylinder));
}

int vmm_disk_restore(struct vmm_disk *disk, const void *state, size_t size)
{
	struct saved_disk saved = { 0 };

	if (disk->direct)
		return -EBUSY;
	memcpy(&saved, state, min(size, sizeof(saved)));
	if (saved.version != SAVED_DISK_VERSION)
		return -EPROTO;
	if (size != sizeof(saved) || !same_model(&saved.state, &disk->core.state) ||
	    !za_disk_state_valid(&saved.state) || za_check_signal(&saved.state.queue.signal))
		return -EINVAL;
	za_host_lock(&disk->core.lock);
	disk->core.state = saved.state;
	disk->core.has_track = false;
	za_host_unlock(&disk->core.lock);
	return 0;
}
