// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What goes between a virtio driver and its device with no channel program: doorbells and signals. */
#include "channel.h"

#define VIRTIO_CCW_NOTIFY 3
#define IOEVENTFD_FLAGS (KVM_IOEVENTFD_FLAG_VIRTIO_CCW_NOTIFY | KVM_IOEVENTFD_FLAG_DATAMATCH)
#define FIRST_DOORBELLS 16

/* Only a guest that is out to defeat the update changes a word so often. */
#define MAX_TRIES 1000

static struct za_doorbell *find_doorbell(const struct za_channels *channels, u64 subchannel,
					 u64 queue, u64 hint)
{
	unsigned int count = channels->nr_doorbells, at = hint < count ? (unsigned int)hint : 0;

	for (unsigned int i = 0; i < count; i++, at = at + 1 < count ? at + 1 : 0) {
		struct za_doorbell *doorbell = &channels->doorbells[array_index_nospec(at, count)];

		if (doorbell->subchannel == subchannel && doorbell->queue == queue)
			return doorbell;
	}
	return NULL;
}

static int make_room(struct za_channels *channels)
{
	unsigned int room = channels->doorbell_room ? 2 * channels->doorbell_room : FIRST_DOORBELLS;
	struct za_doorbell *doorbells;

	if (channels->nr_doorbells < channels->doorbell_room)
		return 0;
	if (room > ZA_MAX_EVENTFDS)
		return -ENOSPC;
	doorbells = za_host_alloc(room * sizeof(*doorbells));
	if (!doorbells)
		return -ENOMEM;
	if (channels->doorbells) {
		memcpy(doorbells, channels->doorbells, channels->nr_doorbells * sizeof(*doorbells));
		za_host_free(channels->doorbells);
	}
	channels->doorbells = doorbells;
	channels->doorbell_room = room;
	return 0;
}

static int change_doorbell(struct za_channels *channels, const struct kvm_ioeventfd *request)
{
	struct za_doorbell *old = find_doorbell(channels, request->addr, request->datamatch, 0);
	struct za_doorbell added = { .subchannel = request->addr, .queue = request->datamatch };
	int rc;

	if (request->flags & KVM_IOEVENTFD_FLAG_DEASSIGN) {
		if (!old)
			return -ENOENT;
		za_host_eventfd_put(old->eventfd);
		*old = channels->doorbells[--channels->nr_doorbells];
		return 0;
	}
	rc = old ? -EEXIST : make_room(channels);
	if (!rc)
		rc = za_host_eventfd_get(request->fd, &added.eventfd);
	if (!rc)
		channels->doorbells[channels->nr_doorbells++] = added;
	return rc;
}

int za_set_ioeventfd(struct za_channels *channels, const struct kvm_ioeventfd *request)
{
	if ((request->flags & ~KVM_IOEVENTFD_FLAG_DEASSIGN) != IOEVENTFD_FLAGS ||
	    request->len != sizeof(u64) || (request->addr | request->datamatch) >> 32)
		return -EINVAL;
	return change_doorbell(channels, request);
}

void za_free_doorbells(struct za_channels *channels)
{
	for (unsigned int i = 0; i < channels->nr_doorbells; i++)
		za_host_eventfd_put(channels->doorbells[i].eventfd);
	if (channels->doorbells)
		za_host_free(channels->doorbells);
}

/* The driver gives back in register 4 what it got in register 2, which here shortens the search. */
int za_virtio_call(struct za_cpu *cpu)
{
	struct za_vcpu *vcpu = za_vcpu_of(cpu);
	struct za_vm *vm = vcpu->vm;
	u64 *gprs = cpu->regs->gprs;
	u32 subchannel = (u32)gprs[2];
	struct za_doorbell *doorbell;
	struct za_subchannel *sch;
	int rc = 0;

	if (gprs[1] != VIRTIO_CCW_NOTIFY)
		return ZA_FOR_MONITOR;
	za_host_lock(&vm->lock);
	sch = za_find_subchannel(vm, subchannel - ZA_SUBCHANNEL_ID(0));
	if (sch && !gprs[3] && za_ring_direct(sch, vcpu)) {
		za_count(vcpu, ZA_COUNT_IO_DIRECT);
		gprs[2] = 0;
	} else {
		doorbell = find_doorbell(vm->channels, subchannel, gprs[3], gprs[4]);
		if (doorbell) {
			za_count(vcpu, ZA_COUNT_IO_MONITOR);
			za_host_eventfd_signal(doorbell->eventfd);
			gprs[2] = doorbell - vm->channels->doorbells;
		} else if (vm->channels->nr_subchannels) {
			/* As after a device has gone, which the driver may not know yet. */
			gprs[2] = -EINVAL;
		} else {
			rc = ZA_FOR_MONITOR;
		}
	}
	za_host_unlock(&vm->lock);
	return rc;
}

/* Returns 1 if any of the bits was set already, 0 if none was, or a negative errno. */
static int set_bits(struct za_vm *vm, u64 absolute, u8 mask)
{
	u64 bits = (u64)mask << absolute % sizeof(u32) * 8, seen = 0;
	u8 __user *word;

	if (za_is_absent(&vm->storage, absolute))
		return -EFAULT;
	word = za_byte_at(&vm->storage, absolute & ~3ULL);
	for (unsigned int i = 0; i < MAX_TRIES; i++) {
		u64 expected = seen;

		if (za_host_cmpxchg(word, &seen, expected | bits, sizeof(u32)))
			return -EFAULT;
		if (seen == expected)
			za_device_stored(vm, absolute, 1);
		if (seen == expected || (seen & bits) == bits)
			return (seen & bits) != 0;
	}
	return -EAGAIN;
}

int za_check_signal(const struct za_signal *signal)
{
	if (signal->kind > ZA_SIGNAL_ADAPTER || signal->subclass >= ZA_IO_SUBCLASSES ||
	    signal->subchannel >= ZA_MAX_SUBCHANNELS || signal->reserved[0] || signal->reserved[1])
		return -EINVAL;
	return 0;
}

/* A driver looks at its indicators on every interruption, so any that is on its way will do. */
static void alert(struct za_subchannel *sch)
{
	if (sch && (sch->state.modes & PMCW_ENABLED) &&
	    !(sch->state.controls & (SCSW_FUNCTIONS | SCSW_PENDING)))
		za_post_status(sch, SCSW_ALERT);
}

int za_signal(struct za_vm *vm, const struct za_signal *signal, struct za_vcpu *by)
{
	int rc = za_check_signal(signal);

	if (rc || signal->kind == ZA_SIGNAL_NONE)
		return rc;
	if (signal->indicator_mask)
		rc = set_bits(vm, signal->indicator, signal->indicator_mask);
	if (rc < 0)
		return rc;
	if (signal->kind == ZA_SIGNAL_ADAPTER && signal->summary_mask) {
		rc = set_bits(vm, signal->summary, signal->summary_mask);
		if (rc)
			return min(rc, 0);
	}
	za_host_lock(&vm->lock);
	if (signal->kind == ZA_SIGNAL_ADAPTER)
		za_queue_adapter(vm, signal->subclass, by);
	else
		alert(za_find_subchannel(vm, signal->subchannel));
	za_host_unlock(&vm->lock);
	return 0;
}

int za_vm_signal(struct za_vm *vm, const struct za_signal *signal)
{
	return za_signal(vm, signal, NULL);
}
