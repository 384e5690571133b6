// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The CPUs, the clock and the storage keys, in a form that depends on neither the backend nor the
 * host's clock. It is a header, a record for each CPU, and the keys; all is little-endian.
 */
#include "core/clock.h"
#include "machine.h"

#define STATE_MAGIC 0x5550435a /* "ZCPU" */
#define STATE_VERSION 1

/* Within this much, the host's two clocks agree on how long ago the state was saved. */
#define SAME_HOST_CLOCK_NS 1000000000ULL

struct saved_machine {
	u32 magic;
	u32 version;
	u8 first_arch;
	u8 arch;
	u16 nr_cpus;
	u32 padding;
	u64 storage_size;
	u64 tod_epoch;
	u64 host_clock; /* at the moment of saving, like the next */
	u64 date_ns;
};

struct saved_cpu {
	struct za_regs regs; /* cpu_timer_end is the CPU timer itself */
	u16 address;
	u8 stopped;
	u8 call; /* with the next two, an instruction that the backend has yet to run */
	u8 ilen;
	u8 padding[3];
	u8 text[8];
};

_Static_assert(sizeof(struct saved_machine) == 48 && sizeof(struct saved_cpu) == 648,
	       "another layout is another version");

static size_t state_size(const struct vmm_machine *machine)
{
	return sizeof(struct saved_machine) + machine->group.count * sizeof(struct saved_cpu) +
	       za_nr_keys(&machine->storage);
}

static int save_cpu(struct vmm_vcpu *vcpu, u64 now, u8 *to)
{
	const struct za_state *state = vcpu->backend->state;
	int stopped = vmm_vcpu_stopped(vcpu);
	struct saved_cpu saved = {
		.regs = state->regs,
		.address = vcpu->cpu.core.address,
		.stopped = stopped,
		.call = state->call,
		.ilen = state->ilen,
	};

	saved.regs.cpu_timer_end -= stopped ? state->stopped_at : now;
	memcpy(saved.text, state->text, sizeof(saved.text));
	memcpy(to, &saved, sizeof(saved));
	return min(stopped, 0);
}

/* Eight at a time, since this is most of a freeze. The mark on translated code is not state. */
static void copy_keys(u8 *to, const u8 *from, size_t count)
{
	const u64 visible = (u8)~ZA_KEY_WATCHED * 0x0101010101010101ULL;
	size_t i = 0;

	for (u64 keys, old; i + sizeof(keys) <= count; i += sizeof(keys)) {
		memcpy(&keys, from + i, sizeof(keys));
		memcpy(&old, to + i, sizeof(old));
		keys &= visible;
		/* A page of keys that stays zero need not become real. */
		if (keys != old)
			memcpy(to + i, &keys, sizeof(keys));
	}
	for (; i < count; i++)
		to[i] = from[i] & visible;
}

long vmm_machine_save_cpus(struct vmm_machine *machine, void *state, size_t size)
{
	u8 *at = (u8 *)state + sizeof(struct saved_machine);
	const struct za_state *first;
	struct saved_machine saved;

	if (!machine->group.count)
		return -EINVAL;
	if (size < state_size(machine))
		return (long)state_size(machine);
	first = machine_vcpu(machine, 0)->backend->state;
	saved = (struct saved_machine){
		.magic = STATE_MAGIC,
		.version = STATE_VERSION,
		.first_arch = first->first_arch,
		.arch = first->arch,
		.nr_cpus = machine->group.count,
		.storage_size = machine->storage.size,
		.tod_epoch = first->tod_epoch,
		.host_clock = za_host_clock(),
		.date_ns = za_host_date_ns(),
	};
	memcpy(state, &saved, sizeof(saved));
	for (unsigned int i = 0; i < saved.nr_cpus; i++, at += sizeof(struct saved_cpu)) {
		int rc = save_cpu(machine_vcpu(machine, i), saved.host_clock, at);

		if (rc)
			return rc;
	}
	memset(at, 0, za_nr_keys(&machine->storage));
	copy_keys(at, machine->storage.keys, za_nr_keys(&machine->storage));
	return (long)state_size(machine);
}

static struct saved_cpu cpu_at(const void *state, unsigned int index)
{
	struct saved_cpu saved;

	memcpy(&saved, (const u8 *)state + sizeof(struct saved_machine) + index * sizeof(saved),
	       sizeof(saved));
	return saved;
}

static bool is_sound(const struct saved_machine *machine, const struct saved_cpu *cpu)
{
	u64 prefix = cpu->regs.prefix & za_traits[machine->arch].prefix_mask;
	bool has_length = cpu->ilen == 2 || cpu->ilen == 4 || cpu->ilen == 6;

	return prefix < machine->storage_size && cpu->regs.cc <= 3 &&
	       cpu->call <= ZA_CALL_EMULATE && (cpu->call == ZA_CALL_NONE || has_length);
}

static bool fits(struct vmm_machine *machine, const struct saved_machine *saved, const void *state)
{
	if (saved->arch >= ARRAY_SIZE(za_traits) || saved->nr_cpus != machine->group.count ||
	    saved->storage_size != machine->storage.size ||
	    saved->first_arch != machine_vcpu(machine, 0)->backend->state->first_arch)
		return false;
	for (unsigned int i = 0; i < saved->nr_cpus; i++) {
		struct saved_cpu cpu = cpu_at(state, i);

		if (cpu.address != machine_vcpu(machine, i)->cpu.core.address ||
		    !is_sound(saved, &cpu))
			return false;
	}
	return true;
}

/*
 * What to add to a time of the host clock that the state was saved under, for the same moment of
 * this host's. If it is the same clock that is nothing, so the TOD clock keeps its exact course.
 */
static u64 clock_shift(const struct saved_machine *saved)
{
	u64 now = za_host_clock(), date = za_host_date_ns();
	u64 elapsed = date > saved->date_ns ? za_ns_to_tod(date - saved->date_ns) : 0;
	u64 shift = now - elapsed - saved->host_clock, slack = za_ns_to_tod(SAME_HOST_CLOCK_NS);

	if (now >= saved->host_clock && shift + slack < 2 * slack)
		return 0;
	return shift & -ZA_TOD_STEP;
}

static int restore_cpu(struct vmm_vcpu *vcpu, const struct saved_cpu *saved, u64 shift)
{
	struct za_state *state = vcpu->backend->state;

	state->regs = saved->regs;
	state->regs.cpu_timer_end += state->stopped_at;
	/* A moment before this host's clock began is as good as any in the past. */
	state->regs.last_tod = max((s64)(saved->regs.last_tod + shift), (s64)0);
	state->call = saved->call;
	state->ilen = saved->ilen;
	memcpy(state->text, saved->text, sizeof(state->text));
	vcpu->cpu.core.arch = state->arch;
	tlb_drop_all(&vcpu->cpu);
	return saved->stopped ? 0 : vmm_vcpu_start(vcpu);
}

int vmm_machine_restore_cpus(struct vmm_machine *machine, const void *state, size_t size)
{
	struct saved_machine saved;
	size_t nr_keys = za_nr_keys(&machine->storage);
	u64 shift;
	int rc;

	if (size < sizeof(saved) || !machine->group.count)
		return -EINVAL;
	memcpy(&saved, state, sizeof(saved));
	if (saved.magic != STATE_MAGIC || saved.version != STATE_VERSION)
		return -EPROTO;
	if (size != state_size(machine) || !fits(machine, &saved, state))
		return -EINVAL;
	shift = clock_shift(&saved);
	rc = machine->vm->ops->restore(machine->vm, &(struct za_vm_state){
							    .tod_epoch = saved.tod_epoch - shift,
							    .arch = saved.arch,
						    }) ?: vmm_machine_reset_keys(machine);
	if (rc)
		return rc;
	copy_keys(machine->storage.keys, (const u8 *)state + size - nr_keys, nr_keys);
	for (unsigned int i = 0; !rc && i < saved.nr_cpus; i++) {
		struct saved_cpu cpu = cpu_at(state, i);

		rc = restore_cpu(machine_vcpu(machine, i), &cpu, shift);
	}
	return rc;
}
