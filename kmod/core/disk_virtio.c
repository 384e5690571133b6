// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The requests of a virtio block device, in a split virtqueue of version 1, whose fields are
 * little-endian like the host's. Each descriptor is read once. A ring that makes no sense breaks
 * the queue, and a request that makes none fails.
 */
#include "disk.h"

#define DESCRIPTOR_NEXT 1
#define DESCRIPTOR_WRITABLE 2
#define DESCRIPTOR_INDIRECT 4
#define AVAILABLE_NO_INTERRUPT 1

/* Each ring is its flags, its index, its entries, and the other side's event index. */
#define RING_INDEX 2
#define RING_ENTRIES 4

struct descriptor {
	u64 address;
	u32 len;
	u16 flags;
	u16 next;
};

struct used_entry {
	u32 head;
	u32 len;
};

enum request_type {
	TYPE_READ = 0,
	TYPE_WRITE = 1,
	TYPE_FLUSH = 4,
	TYPE_GET_ID = 8,
	TYPE_DISCARD = 11,
	TYPE_WRITE_ZEROES = 13,
};

enum request_status {
	STATUS_OK,
	STATUS_ERROR,
	STATUS_UNSUPPORTED,
};

struct header {
	u32 type;
	u32 reserved;
	u64 block;
};

struct block_range {
	u64 block;
	u32 count;
	u32 flags;
};

#define RANGE_UNMAP 1U
#define MAX_REQUEST (1U << 30)

/* A CPU does no more than this for one doorbell: a copy this long costs less than a wake-up. */
#define HURRY_BYTES (128U << 10)
#define HURRY_REQUESTS 32

/* The buffers of one direction, less what has been taken from their front. */
struct span {
	struct iovec *buffers;
	unsigned int count;
	u64 len;
};

struct job {
	struct span readable, writable;
	struct header header;
	u8 __user *status;
	u32 written;
};

static bool fetch(struct za_disk *disk, u64 absolute, void *to, unsigned int len)
{
	if (!za_in_storage(&disk->storage, absolute, len))
		return false;
	za_disk_fetched(disk, absolute, len);
	return !za_host_read(to, za_byte_at(&disk->storage, absolute), len);
}

static bool store(struct za_disk *disk, u64 absolute, const void *from, unsigned int len)
{
	if (!za_in_storage(&disk->storage, absolute, len) ||
	    za_host_write(za_byte_at(&disk->storage, absolute), from, len))
		return false;
	disk->ops->stored(disk, absolute, len);
	return true;
}

static u64 absolute_of(const struct za_disk *disk, const void __user *at)
{
	return (const u8 __user *)at - disk->storage.base;
}

static unsigned int break_queue(struct za_disk *disk)
{
	disk->state.queue.flags |= ZA_QUEUE_BROKEN;
	return 0;
}

static bool usable(struct za_disk *disk)
{
	const struct za_queue *queue = &disk->state.queue;

	if (queue->size > ZA_MAX_QUEUE_SIZE || (queue->size & (queue->size - 1)) ||
	    queue->available % sizeof(u16) || queue->used % sizeof(u32))
		break_queue(disk);
	return queue->size && !(queue->flags & ZA_QUEUE_BROKEN);
}

static u16 count_available(struct za_disk *disk)
{
	const struct za_queue *queue = &disk->state.queue;
	u16 index;

	if (!fetch(disk, queue->available + RING_INDEX, &index, sizeof(index)))
		return break_queue(disk);
	__atomic_thread_fence(__ATOMIC_ACQUIRE);
	index -= queue->next_available;
	return index > queue->size ? break_queue(disk) : index;
}

/* If no request waits, the guest is going to ring for the next. */
static bool any_available(struct za_disk *disk)
{
	const struct za_queue *queue = &disk->state.queue;

	if (!usable(disk))
		return false;
	if (count_available(disk))
		return true;
	if ((queue->flags & (ZA_QUEUE_EVENT_INDEX | ZA_QUEUE_BROKEN)) != ZA_QUEUE_EVENT_INDEX)
		return false;
	if (!store(disk, queue->used + RING_ENTRIES + queue->size * sizeof(struct used_entry),
		   &queue->next_available, sizeof(u16)))
		return break_queue(disk);
	__atomic_thread_fence(__ATOMIC_SEQ_CST);
	return count_available(disk);
}

static bool add_buffer(struct za_disk *disk, struct za_request *request,
		       const struct descriptor *descriptor)
{
	if (!za_in_storage(&disk->storage, descriptor->address, descriptor->len) ||
	    request->nr_buffers == ZA_MAX_BUFFERS)
		return false;
	if (!(descriptor->flags & DESCRIPTOR_WRITABLE) &&
	    request->nr_readable++ != request->nr_buffers)
		return false;
	request->buffers[array_index_nospec(request->nr_buffers, ZA_MAX_BUFFERS)] =
		za_disk_buffer(disk, descriptor->address, descriptor->len);
	request->nr_buffers++;
	return true;
}

/* A chain that loops runs into the limit on buffers. */
static bool read_chain(struct za_disk *disk, struct za_request *request)
{
	const struct za_queue *queue = &disk->state.queue;
	u64 table = queue->descriptors;
	u32 table_size = queue->size;
	bool indirect = false;
	u16 index = request->head;

	request->nr_readable = 0;
	request->nr_buffers = 0;
	for (;;) {
		struct descriptor descriptor;

		if (index >= table_size || !fetch(disk, table + index * sizeof(descriptor),
						  &descriptor, sizeof(descriptor)))
			return false;
		if (descriptor.flags & DESCRIPTOR_INDIRECT) {
			if (indirect || descriptor.len % sizeof(descriptor))
				return false;
			indirect = true;
			table = descriptor.address;
			table_size = descriptor.len / sizeof(descriptor);
			index = 0;
			continue;
		}
		if (!add_buffer(disk, request, &descriptor))
			return false;
		if (!(descriptor.flags & DESCRIPTOR_NEXT))
			return true;
		index = descriptor.next;
	}
}

/* Reads the first request that waits, and leaves it in the ring. */
static bool peek(struct za_disk *disk, struct za_request *request)
{
	const struct za_queue *queue = &disk->state.queue;

	if (!any_available(disk))
		return false;
	if (fetch(disk,
		  queue->available + RING_ENTRIES +
			  queue->next_available % queue->size * sizeof(u16),
		  &request->head, sizeof(u16)) &&
	    read_chain(disk, request))
		return true;
	return break_queue(disk);
}

static struct span make_span(struct iovec *buffers, unsigned int count)
{
	struct span span = { buffers, count, 0 };

	for (unsigned int i = 0; i < count; i++)
		span.len += buffers[i].iov_len;
	return span;
}

/* Copies from the front of the readable buffers, or to that of the writable ones. */
static bool exchange(struct za_disk *disk, struct span *span, void *data, size_t len, bool stores)
{
	if (len > span->len)
		return false;
	span->len -= len;
	for (u8 *at = data; len; span->buffers++, span->count--) {
		struct iovec *buffer = span->buffers;
		u64 absolute = absolute_of(disk, buffer->iov_base);
		size_t step = min(len, buffer->iov_len);

		if (step &&
		    !(stores ? store(disk, absolute, at, step) : fetch(disk, absolute, at, step)))
			return false;
		at += step;
		len -= step;
		*buffer = za_disk_buffer(disk, absolute + step, buffer->iov_len - step);
		if (buffer->iov_len)
			break;
	}
	return true;
}

/* The header is the first bytes and the status the last, however the descriptors divide them. */
static bool begin(struct za_disk *disk, struct za_request *request, struct job *job)
{
	struct span *writable = &job->writable;
	struct iovec *last;

	job->readable = make_span(request->buffers, request->nr_readable);
	*writable = make_span(request->buffers + request->nr_readable,
			      request->nr_buffers - request->nr_readable);
	if (!writable->len ||
	    !exchange(disk, &job->readable, &job->header, sizeof(job->header), false))
		return false;
	while (!writable->buffers[writable->count - 1].iov_len)
		writable->count--;
	last = &writable->buffers[writable->count - 1];
	job->status = (u8 __user *)last->iov_base + --last->iov_len;
	if (!last->iov_len)
		writable->count--;
	writable->len--;
	job->written = 1;
	return true;
}

static int move(struct za_disk *disk, struct job *job, enum za_motion motion)
{
	const struct span *data = motion == ZA_WRITE ? &job->readable : &job->writable;
	int rc;

	if (data->len % ZA_BLOCK_SIZE || data->len > MAX_REQUEST ||
	    job->header.block > disk->state.nr_blocks)
		return -EIO;
	rc = za_disk_move(disk, motion, data->buffers, data->count, data->len,
			  job->header.block * ZA_BLOCK_SIZE);
	if (!rc && motion != ZA_WRITE)
		job->written += data->len;
	return rc;
}

static int clear(struct za_disk *disk, struct job *job)
{
	u64 nr_blocks = disk->state.nr_blocks;
	struct block_range range;

	if (!exchange(disk, &job->readable, &range, sizeof(range), false) || job->readable.len)
		return -EIO;
	if (range.flags & ~(job->header.type == TYPE_WRITE_ZEROES ? RANGE_UNMAP : 0))
		return -ENOTTY;
	if (disk->state.read_only || range.count > ZA_MAX_CLEAR_BLOCKS || range.block > nr_blocks ||
	    range.count > nr_blocks - range.block)
		return -EIO;
	if (!range.count)
		return 0;
	return disk->ops->clear(disk, (u64)range.count * ZA_BLOCK_SIZE,
				range.block * ZA_BLOCK_SIZE);
}

static int identify(struct za_disk *disk, struct job *job)
{
	u32 len = min(job->writable.len, (u64)ZA_SERIAL_SIZE);

	job->written += len;
	return exchange(disk, &job->writable, disk->state.serial, len, true) ? 0 : -EIO;
}

/* -ENOTTY for what the device does not know. */
static int run(struct za_disk *disk, struct job *job)
{
	int rc;

	switch (job->header.type) {
	case TYPE_READ:
		return move(disk, job, ZA_READ);
	case TYPE_WRITE:
		rc = move(disk, job, ZA_WRITE);
		break;
	case TYPE_DISCARD:
	case TYPE_WRITE_ZEROES:
		rc = clear(disk, job);
		break;
	case TYPE_FLUSH:
		return disk->state.read_only ? 0 : disk->ops->flush(disk);
	case TYPE_GET_ID:
		return identify(disk, job);
	default:
		return -ENOTTY;
	}
	if (!rc && (READ_ONCE(disk->state.queue.flags) & ZA_QUEUE_WRITE_THROUGH))
		rc = disk->ops->flush(disk);
	return rc;
}

static void count(struct za_disk *disk, const struct job *job, int result)
{
	if (result || job->header.type == TYPE_READ)
		za_disk_count(disk, ZA_READ, job->writable.len, result);
	else if (job->header.type == TYPE_WRITE)
		za_disk_count(disk, ZA_WRITE, job->readable.len, 0);
	else if (job->header.type == TYPE_FLUSH)
		disk->state.counters.flushes++;
}

static bool guest_listens(struct za_disk *disk, u16 index)
{
	const struct za_queue *queue = &disk->state.queue;
	u16 word = 0;

	__atomic_thread_fence(__ATOMIC_SEQ_CST);
	if (!(queue->flags & ZA_QUEUE_EVENT_INDEX)) {
		fetch(disk, queue->available, &word, sizeof(word));
		return !(word & AVAILABLE_NO_INTERRUPT);
	}
	fetch(disk, queue->available + RING_ENTRIES + queue->size * sizeof(u16), &word,
	      sizeof(word));
	return word == index;
}

static unsigned int give_back(struct za_disk *disk, u16 head, const struct job *job, int result)
{
	u8 status = !result ? STATUS_OK : result == -ENOTTY ? STATUS_UNSUPPORTED : STATUS_ERROR;
	struct za_queue *queue = &disk->state.queue;
	struct used_entry entry = { head, job->written };
	u16 index = queue->next_used++;

	count(disk, job, result);
	if (!store(disk, absolute_of(disk, job->status), &status, 1) ||
	    !store(disk, queue->used + RING_ENTRIES + index % queue->size * sizeof(entry), &entry,
		   sizeof(entry)))
		return break_queue(disk);
	__atomic_thread_fence(__ATOMIC_RELEASE);
	if (!store(disk, queue->used + RING_INDEX, &queue->next_used, sizeof(u16)))
		return break_queue(disk);
	return guest_listens(disk, index) ? ZA_BLOCK_SIGNAL : 0;
}

unsigned int za_block_take(struct za_disk *disk, struct za_request *request)
{
	unsigned int result = 0;

	za_host_lock(&disk->lock);
	if (peek(disk, request)) {
		disk->state.queue.next_available++;
		result = ZA_BLOCK_TAKEN | (any_available(disk) ? ZA_BLOCK_MORE : 0);
	}
	za_host_unlock(&disk->lock);
	return result;
}

unsigned int za_block_finish(struct za_disk *disk, struct za_request *request)
{
	struct job job;
	bool well_formed = begin(disk, request, &job);
	int rc = well_formed ? run(disk, &job) : 0;
	unsigned int result;

	za_host_lock(&disk->lock);
	result = well_formed ? give_back(disk, request->head, &job, rc) : break_queue(disk);
	za_host_unlock(&disk->lock);
	return result;
}

unsigned int za_block_hurry(struct za_disk *disk, struct za_request *request)
{
	unsigned int result = 0, nr_done = 0;
	u64 budget = HURRY_BYTES;
	struct job job;

	za_host_lock(&disk->lock);
	while (peek(disk, request)) {
		if (nr_done++ == HURRY_REQUESTS || !begin(disk, request, &job) ||
		    job.header.type != TYPE_READ || job.writable.len > budget ||
		    move(disk, &job, ZA_READ_AT_ONCE)) {
			result |= ZA_BLOCK_MORE;
			break;
		}
		budget -= job.writable.len;
		disk->state.queue.next_available++;
		result |= give_back(disk, request->head, &job, 0);
	}
	za_host_unlock(&disk->lock);
	return result;
}
