// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The direct path: the backend itself is the device, and moves data between the guest's storage and
 * a file that the caller opened. It has no threads of its own. The caller lends it some, which stay
 * inside ZA_SERVE_DISK; so the work has the caller's address space, limits and control group, and
 * ends with the process. A small read that the host has cached needs no thread at all: the CPU that
 * rings does it.
 *
 * Another kind of disk that takes commands needs a row in za_disk_command() and its part of the state.
 */
#include "channel.h"
#include "disk.h"

struct za_direct {
	struct za_disk disk;
	struct za_subchannel *sch;
	struct za_request hurried; /* under the disk's lock */

	/* The rest is under the VM's. */
	struct za_host_file *file; /* NULL unless it is running, or has yet to stop */
	bool running;
	bool dismissed;
	bool called; /* there may be work that no thread has looked for */
	unsigned int nr_threads;
	unsigned int nr_busy; /* threads and CPUs that use the disk and the file */
	struct za_host_condition work;
	struct za_host_condition idle;
};

static struct za_direct *direct_of(struct za_disk *disk)
{
	return container_of(disk, struct za_direct, disk);
}

static int direct_move(struct za_disk *disk, enum za_motion motion, const struct iovec *buffers,
		       unsigned int count, size_t len, u64 offset)
{
	return za_host_file_move(direct_of(disk)->file, motion, buffers, count, len, offset);
}

static int direct_copy(struct za_disk *disk, enum za_motion motion, void *data, size_t len,
		       u64 offset)
{
	return za_host_file_copy(direct_of(disk)->file, motion, data, len, offset);
}

static int direct_clear(struct za_disk *disk, u64 len, u64 offset)
{
	return za_host_file_clear(direct_of(disk)->file, len, offset);
}

static int direct_flush(struct za_disk *disk)
{
	return za_host_file_flush(direct_of(disk)->file);
}

static void direct_stored(struct za_disk *disk, u64 absolute, u64 len)
{
	za_device_stored(direct_of(disk)->sch->vm, absolute, len);
}

/* One command may be millions of one-byte CCWs. */
static u32 direct_claim(struct za_disk *disk, struct za_claim *claim)
{
	struct za_subchannel *sch = direct_of(disk)->sch;
	u32 len;

	za_host_relax();
	za_host_lock(&sch->vm->lock);
	len = za_claim(sch, claim);
	za_host_unlock(&sch->vm->lock);
	return len;
}

static const struct za_disk_ops direct_ops = {
	.move = direct_move,
	.copy = direct_copy,
	.clear = direct_clear,
	.flush = direct_flush,
	.stored = direct_stored,
	.claim = direct_claim,
};

bool za_direct_running(const struct za_subchannel *sch)
{
	return sch->direct && sch->direct->file;
}

bool za_direct_has_commands(const struct za_subchannel *sch)
{
	return za_direct_running(sch) && sch->direct->disk.state.kind != ZA_DISK_VIRTIO;
}

void za_wake_direct(struct za_subchannel *sch)
{
	sch->direct->called = true;
	za_host_wake_one(&sch->direct->work);
}

static void end_busy(struct za_direct *direct)
{
	if (!--direct->nr_busy && !direct->running)
		za_host_wake_all(&direct->idle);
}

bool za_ring_direct(struct za_subchannel *sch, struct za_vcpu *by)
{
	struct za_direct *direct = sch->direct;
	unsigned int result;

	if (!direct || !direct->running || direct->disk.state.kind != ZA_DISK_VIRTIO)
		return false;
	direct->nr_busy++;
	za_host_unlock(&sch->vm->lock);
	result = za_block_hurry(&direct->disk, &direct->hurried);
	if (result & ZA_BLOCK_SIGNAL)
		za_signal(sch->vm, &direct->disk.state.queue.signal, by);
	za_host_lock(&sch->vm->lock);
	if (result & ZA_BLOCK_MORE)
		za_wake_direct(sch);
	end_busy(direct);
	return true;
}

/* These two have the VM's lock, and let go of it for the work. */

static void serve_queue(struct za_direct *direct, struct za_request *request)
{
	struct za_vm *vm = direct->sch->vm;
	unsigned int result;

	za_host_unlock(&vm->lock);
	result = za_block_take(&direct->disk, request);
	if (result & ZA_BLOCK_MORE) {
		za_host_lock(&vm->lock);
		za_wake_direct(direct->sch);
		za_host_unlock(&vm->lock);
	}
	if ((result & ZA_BLOCK_TAKEN) &&
	    (za_block_finish(&direct->disk, request) & ZA_BLOCK_SIGNAL))
		za_signal(vm, &direct->disk.state.queue.signal, NULL);
	za_host_lock(&vm->lock);
}

static void serve_command(struct za_direct *direct, struct za_request *request)
{
	struct za_subchannel *sch = direct->sch;
	struct za_step step = { 0 };

	if (za_step(sch, &step) != ZA_WORK_COMMAND)
		return;
	za_host_unlock(&sch->vm->lock);
	step.status = za_disk_command(&direct->disk, &step.command, request);
	za_host_lock(&sch->vm->lock);
	step.flags = ZA_STEP_END;
	if (za_step(sch, &step) == ZA_WORK_COMMAND)
		direct->called = true;
}

static int serve(struct za_direct *direct, struct za_request *request)
{
	struct za_host_lock *lock = &direct->sch->vm->lock;
	bool takes_commands = direct->disk.state.kind != ZA_DISK_VIRTIO;
	int rc;

	if (!direct->running || !direct->called || (takes_commands && direct->nr_busy))
		return za_host_wait(&direct->work, lock);
	direct->called = false;
	direct->nr_busy++;
	if (takes_commands)
		serve_command(direct, request);
	else
		serve_queue(direct, request);
	end_busy(direct);

	za_host_unlock(lock);
	rc = za_host_relax();
	za_host_lock(lock);
	return rc;
}

static struct za_direct *find_direct(const struct za_vm *vm, unsigned long number)
{
	const struct za_subchannel *sch = za_find_subchannel(vm, number);

	return sch ? sch->direct : NULL;
}

int za_serve_disk(struct za_vm *vm, unsigned long number)
{
	struct za_request *request = za_host_alloc(sizeof(*request));
	struct za_direct *direct;
	int rc = 0;

	if (!request)
		return -ENOMEM;
	za_host_lock(&vm->lock);
	direct = find_direct(vm, number);
	if (!direct) {
		rc = -ENODEV;
	} else if (direct->nr_threads == ZA_MAX_DISK_THREADS) {
		rc = -EBUSY;
	} else {
		direct->nr_threads++;
		while (!rc && !direct->dismissed)
			rc = serve(direct, request);
		direct->nr_threads--;
		if (direct->called)
			za_host_wake_one(&direct->work);
	}
	za_host_unlock(&vm->lock);
	za_host_free(request);
	return rc;
}

static int start(struct za_subchannel *sch, const struct za_direct_disk *request)
{
	struct za_direct *direct = sch->direct;
	int rc;

	if (za_direct_running(sch))
		return -EBUSY;
	if (!direct) {
		direct = za_host_alloc(sizeof(*direct));
		if (!direct)
			return -ENOMEM;
		direct->sch = sch;
		direct->disk.ops = &direct_ops;
		direct->disk.storage = sch->vm->storage;
		za_host_lock_init(&direct->disk.lock);
		za_host_condition_init(&direct->work);
		za_host_condition_init(&direct->idle);
		sch->direct = direct;
	}
	if (request->state.kind == ZA_DISK_CKD && !direct->disk.track) {
		direct->disk.track = za_host_alloc(ZA_TRACK_ROOM);
		if (!direct->disk.track)
			return -ENOMEM;
	}
	direct->disk.has_track = false;
	rc = za_host_file_get(request->fd, !request->state.read_only, &direct->file);
	if (rc)
		return rc;
	direct->disk.state = request->state;
	direct->running = true;
	direct->dismissed = false;
	za_wake_direct(sch);
	return 0;
}

int za_start_disk(struct za_vm *vm, const struct za_direct_disk *request)
{
	struct za_subchannel *sch;
	int rc;

	if (request->flags || !za_disk_state_valid(&request->state) ||
	    za_check_signal(&request->state.queue.signal))
		return -EINVAL;
	za_host_lock(&vm->lock);
	sch = za_find_subchannel(vm, request->subchannel);
	rc = sch ? start(sch, request) : -ENODEV;
	za_host_unlock(&vm->lock);
	return rc;
}

/* If this is interrupted, the disk does no more work but is not yet stopped. */
static int stop(struct za_direct *direct, struct za_direct_disk *request)
{
	struct za_subchannel *sch = direct->sch;

	for (direct->running = false; direct->nr_busy; direct->running = false)
		if (za_host_wait(&direct->idle, &sch->vm->lock))
			return -EINTR;
	if (direct->file)
		za_host_file_put(direct->file);
	direct->file = NULL;
	request->state = direct->disk.state;
	if (request->flags & ZA_DISK_DISMISS) {
		direct->dismissed = true;
		za_host_wake_all(&direct->work);
	}
	if (sch->state.program.phase != PHASE_IDLE)
		za_call_device(sch);
	return 0;
}

int za_stop_disk(struct za_vm *vm, struct za_direct_disk *request)
{
	struct za_direct *direct;
	int rc;

	if (request->flags & ~ZA_DISK_DISMISS)
		return -EINVAL;
	za_host_lock(&vm->lock);
	direct = find_direct(vm, request->subchannel);
	rc = direct ? stop(direct, request) : -ENODEV;
	za_host_unlock(&vm->lock);
	return rc;
}

int za_get_disk(struct za_vm *vm, struct za_direct_disk *request)
{
	struct za_direct *direct;

	if (request->flags)
		return -EINVAL;
	za_host_lock(&vm->lock);
	direct = find_direct(vm, request->subchannel);
	za_host_unlock(&vm->lock);
	if (!direct)
		return -ENODEV;
	za_host_lock(&direct->disk.lock);
	request->state = direct->disk.state;
	za_host_unlock(&direct->disk.lock);
	return 0;
}

void za_free_direct(struct za_direct *direct)
{
	if (direct->file)
		za_host_file_put(direct->file);
	za_host_free(direct->disk.track);
	za_host_free(direct);
}
