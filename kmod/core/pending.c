// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* How external interruptions wait and are presented, and the priority of all that can wait. */
#include "channel.h"

#define SERVICE_SCCB_ADDRESS 0xfffffff8U
#define SERVICE_SENDER 0x0d00 /* where other external interruptions have a CPU address */

/* One signal can say both that a command has ended and that events wait. */
static int queue_service(struct za_vm *vm, u32 parameter)
{
	if ((vm->service_parameter & SERVICE_SCCB_ADDRESS) && (parameter & SERVICE_SCCB_ADDRESS))
		return -EBUSY;
	vm->service_parameter |= parameter;
	za_raise(vm, ZA_PENDING_SERVICE, NULL);
	return 0;
}

static int queue_for_channels(struct za_vm *vm, const struct za_irq *irq)
{
	if (vm->arch == ZA_ARCH_S370)
		return -EINVAL;
	if (irq->type == ZA_IRQ_ADAPTER)
		za_queue_adapter(vm, za_subclass_in(irq->identification), NULL);
	else
		za_raise(vm, ZA_PENDING_CHANNEL_REPORT, NULL);
	return 0;
}

static int queue_irq(struct za_vm *vm, const struct za_irq *irq)
{
	struct za_vcpu *vcpu;

	switch (irq->type) {
	case ZA_IRQ_RESTART:
		vcpu = irq->cpu < ZA_MAX_CPUS ?
			       vm->vcpus[array_index_nospec(irq->cpu, ZA_MAX_CPUS)] :
			       NULL;
		if (!vcpu)
			return -EINVAL;
		za_order_restart(vcpu);
		return 0;
	case ZA_IRQ_INTERRUPT_KEY:
		za_raise(vm, ZA_PENDING_INTERRUPT_KEY, NULL);
		return 0;
	case ZA_IRQ_SERVICE:
		return queue_service(vm, irq->parameter);
	case ZA_IRQ_IO:
		return za_inject_io(vm, irq);
	case ZA_IRQ_ADAPTER:
	case ZA_IRQ_CHANNEL_REPORT:
		return queue_for_channels(vm, irq);
	default:
		return -EINVAL;
	}
}

static bool uses_reserved(const struct za_irq *irq)
{
	return irq->reserved[0] || irq->reserved[1] || irq->reserved[2];
}

int za_vm_interrupt(struct za_vm *vm, const struct za_irq *irq)
{
	int rc;

	if (uses_reserved(irq))
		return -EINVAL;
	za_host_lock(&vm->lock);
	rc = queue_irq(vm, irq);
	za_host_unlock(&vm->lock);
	return rc;
}

int za_vm_withdraw(struct za_vm *vm, const struct za_irq *irq)
{
	int count = 0;

	if (irq->type != ZA_IRQ_IO || uses_reserved(irq))
		return -EINVAL;
	za_host_lock(&vm->lock);
	for (unsigned int subclass = 0; subclass < ZA_IO_SUBCLASSES; subclass++) {
		struct za_io_entry *at, *next;

		for (at = vm->channels->queues[subclass].first; at; at = next) {
			next = at->next;
			if (at->code.source == ZA_SOURCE_INJECTED &&
			    at->code.subchannel == irq->subchannel) {
				za_withdraw(vm, at);
				count++;
			}
		}
	}
	za_host_unlock(&vm->lock);
	return count;
}

void za_vm_reset_floating(struct za_vm *vm)
{
	za_host_lock(&vm->lock);
	WRITE_ONCE(vm->floating, 0);
	vm->service_parameter = 0;
	za_drop_io(vm);
	za_host_unlock(&vm->lock);
}

struct external {
	u16 code; /* 0 if there is none */
	u16 sender;
	u32 parameter;
};

/* In order of priority. The timers' conditions last until the program sets them again. */
static struct external take_external(struct za_vcpu *vcpu, u32 classes)
{
	struct za_vm *vm = vcpu->vm;
	u32 key = classes & vm->floating & ZA_PENDING_INTERRUPT_KEY;
	u32 interval = classes & vcpu->signals & ZA_PENDING_INTERVAL_TIMER;
	struct external external = { 0 };

	if (key || interval) {
		external.code = (key ? EXT_INTERRUPT_KEY : 0) | (interval ? EXT_INTERVAL_TIMER : 0);
		WRITE_ONCE(vm->floating, vm->floating & ~key);
		WRITE_ONCE(vcpu->signals, vcpu->signals & ~interval);
	} else if (classes & vcpu->signals & ZA_PENDING_EMERGENCY) {
		external.code = EXT_EMERGENCY_SIGNAL;
		external.sender = __builtin_ctzll(vcpu->emergency_senders);
		vcpu->emergency_senders &= vcpu->emergency_senders - 1;
		if (!vcpu->emergency_senders)
			WRITE_ONCE(vcpu->signals, vcpu->signals & ~ZA_PENDING_EMERGENCY);
	} else if (classes & vcpu->signals & ZA_PENDING_EXTERNAL_CALL) {
		external.code = EXT_EXTERNAL_CALL;
		external.sender = vcpu->external_caller;
		WRITE_ONCE(vcpu->signals, vcpu->signals & ~ZA_PENDING_EXTERNAL_CALL);
	} else if (classes & ZA_PENDING_CLOCK_COMPARATOR) {
		external.code = EXT_CLOCK_COMPARATOR;
	} else if (classes & ZA_PENDING_CPU_TIMER) {
		external.code = EXT_CPU_TIMER;
	} else if (classes & vm->floating & ZA_PENDING_SERVICE) {
		external = (struct external){ EXT_SERVICE_SIGNAL, SERVICE_SENDER,
					      vm->service_parameter };
		vm->service_parameter = 0;
		WRITE_ONCE(vm->floating, vm->floating & ~ZA_PENDING_SERVICE);
	}
	return external;
}

static int present_external(struct za_cpu *cpu, const struct external *external)
{
	int rc = 0;

	if (external->code == EXT_SERVICE_SIGNAL)
		rc = za_store_low(cpu, LOW_EXTERNAL_PARAMETER, 4, external->parameter);
	return rc ? rc : za_interrupt_external(cpu, external->code, external->sender);
}

int za_present(struct za_vcpu *vcpu, u32 classes)
{
	struct za_vm *vm = vcpu->vm;
	struct external external;

	if (classes & ZA_PENDING_CHANNEL_REPORT)
		return za_present_report(vcpu);
	if (!(classes & ~(ZA_PENDING_IO_ANY | ZA_PENDING_CHANNEL_ANY)))
		return za_present_io(vcpu, classes);
	za_host_lock(&vm->lock);
	external = take_external(vcpu, classes);
	za_host_unlock(&vm->lock);
	if (external.code) {
		za_count(vcpu, ZA_COUNT_EXTERNAL);
		return present_external(&vcpu->cpu, &external);
	}
	return za_present_io(vcpu, classes);
}
