// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The I/O interruptions that wait, in a queue for each subclass or, in S/370, each channel; and
 * channel reports, with the machine check that announces them.
 */
#include "channel.h"
#include "clock.h"

#define LOW_MACHINE_CHECK_CODE 0xe8
#define LOW_MACHINE_CHECK_OLD_PSW 0x160

#define MCIC_CHANNEL_REPORT ZA_BIT(9)
#define MCIC_PSW_VALID (ZA_BIT(20) | ZA_BIT(21) | ZA_BIT(22) | ZA_BIT(23))
#define MCIC_REGISTERS_VALID (ZA_BIT(27) | ZA_BIT(28) | ZA_BIT(29))
#define MCIC_STORAGE_VALID ZA_BIT(31)
#define MCIC_TIMERS_VALID (ZA_BIT(46) | ZA_BIT(47))
#define MCIC_ACCESS_REGISTERS_VALID ZA_BIT(33)
/* The vector registers, of which there are none; the TOD programmable register; and the FPC. */
#define MCIC_Z_VALID (ZA_BIT(25) | ZA_BIT(42) | ZA_BIT(43))

void za_init_queues(struct za_channels *channels)
{
	for (unsigned int subclass = 0; subclass < ZA_IO_SUBCLASSES; subclass++) {
		channels->queues[subclass].pending = ZA_PENDING_IO(subclass);
		channels->adapters[subclass].code = (struct za_saved_interruption){
			.source = ZA_SOURCE_ADAPTER,
			.identification = IO_ADAPTER | subclass << IO_SUBCLASS_SHIFT,
		};
	}
	for (unsigned int channel = 0; channel < ZA_CHANNELS; channel++)
		channels->queues[ZA_IO_SUBCLASSES + channel].pending = ZA_PENDING_CHANNEL(channel);
}

static void enqueue(struct za_vm *vm, struct za_io_queue *queue, struct za_io_entry *entry,
		    struct za_vcpu *by)
{
	if (entry->queue)
		return;
	entry->queue = queue;
	entry->next = NULL;
	*(queue->last ? &queue->last->next : &queue->first) = entry;
	queue->last = entry;
	za_raise(vm, queue->pending, by);
}

void za_withdraw(struct za_vm *vm, struct za_io_entry *entry)
{
	struct za_io_queue *queue = entry->queue;
	struct za_io_entry *before = NULL;

	if (!queue)
		return;
	for (struct za_io_entry *at = queue->first; at != entry; at = at->next)
		before = at;
	*(before ? &before->next : &queue->first) = entry->next;
	if (queue->last == entry)
		queue->last = before;
	if (!queue->first)
		WRITE_ONCE(vm->floating, vm->floating & ~queue->pending);
	entry->queue = NULL;
	if (entry->code.source == ZA_SOURCE_INJECTED) {
		queue->nr_injected--;
		za_host_free(entry);
	}
}

void za_queue_subchannel(struct za_subchannel *sch)
{
	const struct za_subchannel_state *state = &sch->state;
	u32 subclass = (state->modes & PMCW_SUBCLASS) >> PMCW_SUBCLASS_SHIFT;
	struct za_vm *vm = sch->vm;
	unsigned int queue = vm->arch == ZA_ARCH_S370 ?
				     ZA_IO_SUBCLASSES + (u32)PATH_OF(state->number) :
				     subclass;

	sch->interruption.code = (struct za_saved_interruption){
		.source = ZA_SOURCE_SUBCHANNEL,
		.subchannel = ZA_SUBCHANNEL_ID(state->number),
		.parameter = state->parameter,
		.identification = subclass << IO_SUBCLASS_SHIFT,
	};
	enqueue(vm, &vm->channels->queues[array_index_nospec(queue, ZA_IO_QUEUES)],
		&sch->interruption, NULL);
}

void za_queue_adapter(struct za_vm *vm, unsigned int subclass, struct za_vcpu *by)
{
	subclass %= ZA_IO_SUBCLASSES;
	if (vm->arch != ZA_ARCH_S370)
		enqueue(vm, &vm->channels->queues[subclass], &vm->channels->adapters[subclass], by);
}

int za_inject_io(struct za_vm *vm, const struct za_irq *irq)
{
	struct za_io_queue *queue = &vm->channels->queues[za_subclass_in(irq->identification)];
	struct za_io_entry *entry;

	if (vm->arch == ZA_ARCH_S370)
		return -EINVAL;
	if (queue->nr_injected == ZA_MAX_INJECTED)
		return -EBUSY;
	entry = za_host_alloc(sizeof(*entry));
	if (!entry)
		return -ENOMEM;
	entry->code = (struct za_saved_interruption){ ZA_SOURCE_INJECTED, irq->subchannel,
						      irq->parameter, irq->identification };
	queue->nr_injected++;
	enqueue(vm, queue, entry, NULL);
	return 0;
}

void za_drop_io(struct za_vm *vm)
{
	struct za_channels *channels = vm->channels;

	for (unsigned int i = 0; i < ZA_IO_QUEUES; i++)
		while (channels->queues[i].first)
			za_withdraw(vm, channels->queues[i].first);
	channels->nr_reports = 0;
	WRITE_ONCE(vm->floating, vm->floating & ~ZA_PENDING_CHANNEL_REPORT);
}

bool za_take_io(struct za_vm *vm, u32 classes, struct za_saved_interruption *code)
{
	for (unsigned int i = 0; i < ZA_IO_QUEUES; i++) {
		struct za_io_queue *queue = &vm->channels->queues[i];

		if ((classes & queue->pending) && queue->first) {
			*code = queue->first->code;
			za_withdraw(vm, queue->first);
			return true;
		}
	}
	return false;
}

int za_store_io_code(struct za_cpu *cpu, const struct za_saved_interruption *code)
{
	int rc = za_store_low(cpu, LOW_IO_CODE, 8, (u64)code->subchannel << 32 | code->parameter);

	if (rc || cpu->arch == ZA_ARCH_XA)
		return rc;
	return za_store_low(cpu, LOW_IO_CODE + 8, 4, code->identification);
}

void za_queue_report(struct za_vm *vm, u32 report)
{
	struct za_channels *channels = vm->channels;

	if (vm->arch == ZA_ARCH_S370)
		return;
	if (channels->nr_reports == ZA_MAX_REPORTS)
		channels->reports[ZA_MAX_REPORTS - 1] |= CRW_OVERFLOW;
	else
		channels->reports[channels->nr_reports++] = report;
	za_raise(vm, ZA_PENDING_CHANNEL_REPORT, NULL);
}

/* The save areas of a machine check are laid out as the status of a CPU that has just stopped. */
static int present_report(struct za_vcpu *vcpu)
{
	struct za_cpu *cpu = &vcpu->cpu;
	u64 code = MCIC_CHANNEL_REPORT | MCIC_PSW_VALID | MCIC_REGISTERS_VALID |
		   MCIC_STORAGE_VALID | MCIC_TIMERS_VALID |
		   (cpu->arch != ZA_ARCH_XA ? MCIC_ACCESS_REGISTERS_VALID : 0) |
		   (cpu->arch == ZA_ARCH_Z ? MCIC_Z_VALID : 0);
	int rc;

	za_count(vcpu, ZA_COUNT_MACHINE_CHECK);
	cpu->state->regs = *cpu->regs;
	vcpu->stopped_at = za_host_clock();
	rc = za_store_status(vcpu, za_prefix(cpu) + (cpu->arch == ZA_ARCH_Z ? LOW_STATUS : 0), cpu);
	if (!rc)
		rc = za_store_low(cpu, LOW_MACHINE_CHECK_CODE, 8, code);
	return rc ? rc : za_swap_psw(cpu, LOW_MACHINE_CHECK_OLD_PSW);
}

int za_present_report(struct za_vcpu *vcpu)
{
	struct za_vm *vm = vcpu->vm;
	bool pending;

	za_host_lock(&vm->lock);
	pending = vm->floating & ZA_PENDING_CHANNEL_REPORT;
	WRITE_ONCE(vm->floating, vm->floating & ~ZA_PENDING_CHANNEL_REPORT);
	za_host_unlock(&vm->lock);
	return pending ? present_report(vcpu) : 0;
}

int za_present_io(struct za_vcpu *vcpu, u32 classes)
{
	struct za_cpu *cpu = &vcpu->cpu;
	struct za_saved_interruption code;
	struct za_vm *vm = vcpu->vm;
	u64 csw = 0;
	bool found;
	int rc;

	za_host_lock(&vm->lock);
	found = za_take_io(vm, classes, &code);
	if (found && vm->arch == ZA_ARCH_S370)
		csw = za_take_csw(za_find_subchannel(vm, (u16)code.subchannel));
	za_host_unlock(&vm->lock);
	if (!found)
		return 0;
	za_count(vcpu, ZA_COUNT_IO);
	if (vm->arch == ZA_ARCH_S370)
		return za_interrupt_for_channel(cpu, (u16)code.subchannel, csw);
	rc = za_store_io_code(cpu, &code);
	return rc ? rc : za_swap_psw(cpu, LOW_IO_OLD_PSW);
}
