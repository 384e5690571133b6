// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The part of vmm.h that is about a machine's storage. */
#include "backend/dirty.h"
#include "machine.h"

static bool in_storage(const struct vmm_machine *machine, u64 addr, u64 len)
{
	return addr <= machine->storage.size && len <= machine->storage.size - addr;
}

/* Returns true if one of the frames is watched. */
static bool record(struct vmm_machine *machine, u64 addr, u64 len, enum za_access access)
{
	u8 keys = 0;

	for (u64 at = addr; at < addr + len;
	     at = (at | (za_block_size(&machine->storage) - 1)) + 1) {
		keys |= za_record_access(&machine->storage, at, access);
		if (access == ZA_STORE)
			dirty_mark(machine->storage.dirty, at);
	}
	return keys & ZA_KEY_WATCHED;
}

int vmm_machine_read(struct vmm_machine *machine, uint64_t addr, void *to, size_t len)
{
	if (!in_storage(machine, addr, len))
		return -EFAULT;
	memcpy(to, machine->storage.base + addr, len);
	record(machine, addr, len, ZA_FETCH);
	return 0;
}

int vmm_machine_write(struct vmm_machine *machine, uint64_t addr, const void *from, size_t len)
{
	if (!in_storage(machine, addr, len))
		return -EFAULT;
	memcpy(machine->storage.base + addr, from, len);
	return vmm_machine_stored(machine, addr, len);
}

int vmm_machine_stored(struct vmm_machine *machine, uint64_t addr, uint64_t len)
{
	if (!in_storage(machine, addr, len))
		return -EFAULT;
	/* The translator watches a frame and then reads it: one of us sees what the other did. */
	__atomic_thread_fence(__ATOMIC_SEQ_CST);
	if (record(machine, addr, len, ZA_STORE) && machine->jit)
		jit_stored(machine->jit, NULL, addr, len);
	return 0;
}

/* Drops what the soft TLBs and the windows hold. */
static int invalidate(struct vmm_machine *machine, const struct za_notice *notice)
{
	const struct backend_ops *ops = machine->vm->ops;

	group_broadcast(&machine->group, NULL, notice);
	return ops->invalidate ? ops->invalidate(machine->vm, notice) : 0;
}

int vmm_machine_reset_keys(struct vmm_machine *machine)
{
	u8 *keys = machine->storage.keys;

	if (machine->jit)
		jit_flush(machine->jit, NULL);
	/* Most are zero already, and their pages need not become real. */
	for (u64 frame = 0; frame < za_nr_keys(&machine->storage); frame++)
		if (keys[frame])
			keys[frame] = 0;
	return invalidate(machine, &(struct za_notice){ .kind = ZA_NOTICE_TLB });
}

static bool has_keys(const struct vmm_machine *machine, u64 first, u64 count)
{
	u64 nr_keys = za_nr_keys(&machine->storage);

	return first <= nr_keys && count <= nr_keys - first;
}

int vmm_machine_get_keys(struct vmm_machine *machine, uint64_t first, uint64_t count, uint8_t *keys)
{
	if (!has_keys(machine, first, count))
		return -EFAULT;
	for (u64 i = 0; i < count; i++)
		keys[i] = READ_ONCE(machine->storage.keys[first + i]) & ~ZA_KEY_WATCHED;
	return 0;
}

int vmm_machine_set_keys(struct vmm_machine *machine, uint64_t first, uint64_t count,
			 const uint8_t *keys)
{
	if (!has_keys(machine, first, count))
		return -EFAULT;
	for (u64 i = 0; i < count; i++) {
		u8 *key = &machine->storage.keys[first + i];
		u8 changes = (READ_ONCE(*key) ^ keys[i]) & ~ZA_KEY_WATCHED;

		if (changes)
			__atomic_fetch_xor(key, changes, __ATOMIC_SEQ_CST);
	}
	return invalidate(machine, &(struct za_notice){ .kind = ZA_NOTICE_TLB });
}

int vmm_machine_restrict(struct vmm_machine *machine, uint64_t addr, uint64_t len,
			 enum vmm_restriction restriction)
{
	static const u8 bits[] = {
		[VMM_RESTRICT_STORES] = ZA_RESTRICT_STORES, [VMM_RESTRICT_ALL] = ZA_RESTRICT_ALL
	};
	const u64 unit = ZA_RESTRICTION_SIZE;

	if ((addr | len) % unit || (unsigned int)restriction > VMM_RESTRICT_ALL)
		return -EINVAL;
	if (!in_storage(machine, addr, len))
		return -EFAULT;
	if (!machine->storage.restrictions)
		return -EOPNOTSUPP;
	for (u64 at = addr; at < addr + len; at += unit)
		WRITE_ONCE(machine->storage.restrictions[at / unit], bits[restriction]);
	return invalidate(machine, &(struct za_notice){ .kind = ZA_NOTICE_TLB });
}

static int set_flag(struct vmm_machine *machine, u32 flag, bool on)
{
	u32 flags = on ? machine->storage_flags | flag : machine->storage_flags & ~flag;
	int rc = machine->vm->ops->set_storage_flags(machine->vm, flags);

	if (!rc)
		machine->storage_flags = flags;
	return rc;
}

int vmm_machine_set_resident(struct vmm_machine *machine, int resident)
{
	int rc;

	pthread_mutex_lock(&machine->lock);
	rc = set_flag(machine, ZA_MEM_RESIDENT, resident);
	pthread_mutex_unlock(&machine->lock);
	return rc;
}

/* The soft TLB marks a frame when it caches leave to store, so those entries go with the marks. */
static void take_own_log(struct vmm_machine *machine, u64 *bitmap)
{
	struct za_notice notice = { .kind = NOTICE_WATCH, .len = machine->storage.size };

	dirty_take(machine->storage.dirty, machine->storage.size, bitmap);
	group_broadcast(&machine->group, NULL, &notice);
}

int vmm_machine_log_dirty(struct vmm_machine *machine, int logging)
{
	bool begins;
	int rc;

	pthread_mutex_lock(&machine->lock);
	begins = logging && !(machine->storage_flags & KVM_MEM_LOG_DIRTY_PAGES);
	rc = set_flag(machine, KVM_MEM_LOG_DIRTY_PAGES, logging);
	if (!rc && begins)
		take_own_log(machine, NULL);
	pthread_mutex_unlock(&machine->lock);
	return rc;
}

int vmm_machine_take_dirty(struct vmm_machine *machine, uint64_t *bitmap)
{
	int rc;

	pthread_mutex_lock(&machine->lock);
	rc = machine->vm->ops->get_dirty_log(machine->vm, (u64 *)bitmap);
	if (!rc)
		take_own_log(machine, (u64 *)bitmap);
	pthread_mutex_unlock(&machine->lock);
	return rc;
}
