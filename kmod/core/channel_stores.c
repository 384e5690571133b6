// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A device's stores have no CPU whose state page could take their notices. Those to watched frames
 * go in a log, before the guest can learn that the data is there, and each CPU is handed the
 * entries before it runs on. It may skip those that another is known to have acted on, so one that
 * sleeps for long comes back to no backlog.
 */
#include "channel.h"

static void log_store(struct za_vm *vm, const struct za_extent *range)
{
	struct za_channels *channels = vm->channels;

	channels->stores[channels->nr_stores % ZA_STORE_LOG_SIZE] = *range;
	__atomic_store_n(&channels->nr_stores, channels->nr_stores + 1, __ATOMIC_SEQ_CST);
	for (unsigned int i = 0; i < ZA_MAX_CPUS; i++)
		if (vm->vcpus[i])
			za_request_enter(vm->vcpus[i]->cpu.state);
}

/* Records the store, and narrows @range to the part from the first watched block to the last. */
static bool record(struct za_vm *vm, struct za_extent *range)
{
	u64 at = range->address, end = at + range->len, block_size = za_block_size(&vm->storage);

	range->len = 0;
	/* The translator watches a frame and then reads it: one of us sees what the other did. */
	za_serialize();
	while (at < end) {
		u64 next = min((at | (block_size - 1)) + 1, end);

		za_host_device_stored(vm, at);
		if (za_record_access(&vm->storage, at, ZA_STORE) & ZA_KEY_WATCHED) {
			if (!range->len)
				range->address = at;
			range->len = next - range->address;
		}
		at = next;
	}
	return range->len;
}

void za_device_stored_locked(struct za_vm *vm, u64 absolute, u64 len)
{
	struct za_extent range = { absolute, len };

	if (record(vm, &range))
		log_store(vm, &range);
}

void za_device_stored(struct za_vm *vm, u64 absolute, u64 len)
{
	struct za_extent range = { absolute, len };

	if (!record(vm, &range))
		return;
	za_host_lock(&vm->lock);
	log_store(vm, &range);
	za_host_unlock(&vm->lock);
}

static void hand_over(struct za_vcpu *vcpu, struct za_channels *channels)
{
	struct za_cpu *cpu = &vcpu->cpu;
	u32 used = READ_ONCE(cpu->state->nr_notices);

	/* The caller resets the count once it has acted on the notices. */
	if (!used)
		WRITE_ONCE(channels->nr_stores_done,
			   max(channels->nr_stores_done, vcpu->next_store));
	vcpu->next_store = max(channels->nr_stores_done, vcpu->next_store);
	if (channels->nr_stores - vcpu->next_store > ZA_STORE_LOG_SIZE) {
		za_post_notice(cpu, ZA_NOTICE_STORE, 0, 0, cpu->storage.size);
		vcpu->next_store = channels->nr_stores;
	}
	for (; used < ZA_MAX_NOTICES && vcpu->next_store < channels->nr_stores; used++) {
		const struct za_extent *range =
			&channels->stores[vcpu->next_store++ % ZA_STORE_LOG_SIZE];

		za_post_notice(cpu, ZA_NOTICE_STORE, 0, range->address, range->len);
	}
	if (vcpu->next_store < channels->nr_stores)
		za_request_enter(cpu->state);
}

void za_post_device_stores(struct za_vcpu *vcpu)
{
	struct za_vm *vm = vcpu->vm;

	if (likely(READ_ONCE(vm->channels->nr_stores_done) == READ_ONCE(vm->channels->nr_stores)))
		return;
	za_host_lock(&vm->lock);
	hand_over(vcpu, vm->channels);
	za_host_unlock(&vm->lock);
}
