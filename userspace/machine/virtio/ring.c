// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Split rings. They are little-endian, like the host. The guest may change them at any time, so
 * each value is read once.
 */
#include <linux/virtio_ring.h>
#include <string.h>
#include <sys/param.h>

#include "machine/virtio/virtio.h"

/* The used ring reports a length in 32 bits. */
#define MAX_CHAIN_BYTES UINT32_MAX

static void *at(const struct virtio *virtio, uint64_t address)
{
	return virtio->storage->base + address;
}

static void stored(struct virtio *virtio, const void *start, size_t len)
{
	vmm_machine_stored(device_vmm(&virtio->device),
			   (const uint8_t *)start - virtio->storage->base, len);
}

bool virtq_valid(const struct virtq *queue, const struct storage *storage)
{
	size_t size = queue->size;

	return size && size <= VIRTIO_QUEUE_SIZE && powerof2(size) &&
	       !(queue->descriptors % VRING_DESC_ALIGN_SIZE) &&
	       !(queue->available % VRING_AVAIL_ALIGN_SIZE) &&
	       !(queue->used % VRING_USED_ALIGN_SIZE) &&
	       storage_holds(storage, queue->descriptors, size * sizeof(struct vring_desc)) &&
	       storage_holds(storage, queue->available, offsetof(struct vring_avail, ring[size])) &&
	       storage_holds(storage, queue->used, offsetof(struct vring_used, ring[size]));
}

unsigned int virtq_waiting(struct virtio *virtio, unsigned int index)
{
	const struct virtq *queue = &virtio->state.queues[index];
	struct vring_avail *available = at(virtio, queue->available);
	uint16_t count;

	if (!queue->size || !virtio_running(virtio))
		return 0;
	count = __atomic_load_n(&available->idx, __ATOMIC_ACQUIRE) - queue->next;
	if (count <= queue->size)
		return count;
	virtio_break(virtio);
	return 0;
}

static struct vring_desc read_descriptor(const struct virtio *virtio, uint64_t table,
					 uint16_t index)
{
	struct vring_desc descriptor;

	memcpy(&descriptor, at(virtio, table + index * sizeof(descriptor)), sizeof(descriptor));
	/* Keeps the compiler to that one copy. */
	__asm__ volatile("" : "+m"(descriptor));
	return descriptor;
}

static bool add_part(struct virtio *virtio, struct chain *chain,
		     const struct vring_desc *descriptor)
{
	bool writable = descriptor->flags & VRING_DESC_F_WRITE;
	struct buffers *side = writable ? &chain->out : &chain->in;

	if (!storage_holds(virtio->storage, descriptor->addr, descriptor->len) ||
	    side->len + descriptor->len > MAX_CHAIN_BYTES || (!writable && chain->out.count))
		return false;
	if (!descriptor->len)
		return true;
	virtio->parts[chain->in.count + chain->out.count] =
		(struct iovec){ at(virtio, descriptor->addr), descriptor->len };
	side->count++;
	side->len += descriptor->len;
	return true;
}

/* The limit on steps is also what ends a chain that loops. */
static bool walk(struct virtio *virtio, const struct virtq *queue, struct chain *chain)
{
	uint64_t table = queue->descriptors;
	uint32_t table_size = queue->size;
	uint16_t index = virtio->head;
	bool indirect = false;

	for (int step = 0; step < VIRTIO_MAX_PARTS && index < table_size; step++) {
		struct vring_desc descriptor = read_descriptor(virtio, table, index);

		if (descriptor.flags & VRING_DESC_F_INDIRECT) {
			if (indirect || descriptor.flags & VRING_DESC_F_NEXT ||
			    descriptor.len % sizeof(descriptor) ||
			    !storage_holds(virtio->storage, descriptor.addr, descriptor.len))
				return false;
			indirect = true;
			table = descriptor.addr;
			table_size = descriptor.len / sizeof(descriptor);
			index = 0;
			continue;
		}
		if (!add_part(virtio, chain, &descriptor))
			return false;
		if (!(descriptor.flags & VRING_DESC_F_NEXT))
			return true;
		index = descriptor.next;
	}
	return false;
}

bool virtq_peek(struct virtio *virtio, unsigned int index, struct chain *chain)
{
	const struct virtq *queue = &virtio->state.queues[index];
	struct vring_avail *available = at(virtio, queue->available);

	if (!virtq_waiting(virtio, index))
		return false;
	if (virtio->nr_waiters || virtio->served[index] >= VIRTIO_QUEUE_SIZE) {
		virtio->timeout_ms = 0;
		return false;
	}
	virtio->head =
		__atomic_load_n(&available->ring[queue->next % queue->size], __ATOMIC_RELAXED);
	*chain = (struct chain){ .in.parts = virtio->parts };
	if (!walk(virtio, queue, chain)) {
		virtio_break(virtio);
		return false;
	}
	chain->out.parts = virtio->parts + chain->in.count;
	virtio->nr_written = chain->out.count;
	memcpy(virtio->written, chain->out.parts, chain->out.count * sizeof(struct iovec));
	return true;
}

void virtq_finish(struct virtio *virtio, unsigned int index, size_t written)
{
	struct virtq *queue = &virtio->state.queues[index];
	struct vring_used *used = at(virtio, queue->used);
	vring_used_elem_t *element = &used->ring[queue->next % queue->size];

	*element = (vring_used_elem_t){ virtio->head, written };
	for (unsigned int i = 0; written && i < virtio->nr_written; i++) {
		size_t len = MIN(written, virtio->written[i].iov_len);

		stored(virtio, virtio->written[i].iov_base, len);
		written -= len;
	}
	__atomic_store_n(&used->idx, ++queue->next, __ATOMIC_RELEASE);
	stored(virtio, used, (uint8_t *)(element + 1) - (uint8_t *)used);
	virtio->served[index]++;
	virtio->unannounced |= 1U << index;
}

void virtq_announce(struct virtio *virtio, unsigned int index)
{
	struct vring_avail *available = at(virtio, virtio->state.queues[index].available);
	struct vmm_signal signal = virtio_queue_signal(virtio, index);

	if (!(virtio->unannounced & 1U << index))
		return;
	virtio->unannounced &= ~(1U << index);
	/* The driver clears the flag and then reads the index: one of us sees what the other did. */
	__atomic_thread_fence(__ATOMIC_SEQ_CST);
	if (!(__atomic_load_n(&available->flags, __ATOMIC_RELAXED) & VRING_AVAIL_F_NO_INTERRUPT) &&
	    signal.kind != VMM_SIGNAL_NONE &&
	    vmm_machine_signal(device_vmm(&virtio->device), &signal))
		virtio_break(virtio);
}
