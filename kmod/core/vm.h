/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The half of the core that a backend runs: a VM, its vCPUs and what they share. Each function
 * here is one ioctl of the module and one call of the embedded backend, and checks its own
 * arguments. A backend makes one vCPU's za_vcpu_*() calls one at a time, but for the kick.
 */
#ifndef ZA_CORE_VM_H
#define ZA_CORE_VM_H

#include "cpu.h"
#include <uapi/zassist_io.h>

struct za_channels;

struct za_vm {
	struct za_host_vm host;
	struct za_host_lock lock;
	struct za_storage storage;
	enum za_arch first_arch;

	/* The rest changes under the lock. */
	enum za_arch arch;
	struct za_vcpu *vcpus[ZA_MAX_CPUS];
	unsigned int nr_vcpus;
	u64 tod_epoch;
	u8 routes[ZA_MAX_ROWS];
	u32 floating; /* ZA_PENDING_*: what waits for any CPU */
	u32 service_parameter;
	struct za_channels *channels;
};

#define ZA_VCPU_SHARED_SIZE (2 * ZA_PAGE_SIZE)

struct za_vcpu {
	struct za_cpu cpu;
	struct za_host_vcpu host;
	struct za_vm *vm;
	struct kvm_run *run; /* ZA_VCPU_SHARED_SIZE bytes of shared memory */
	u64 *counters; /* za_nr_counters() of them */

	struct za_regs regs; /* what za_vcpu_enter() works on */
	u64 timer_armed; /* the host clock that the host's timer is set for */
	u64 interval_stepped; /* the host clock at the last step of the interval timer */
	u32 kicked;
	bool waiting;
	u32 wakes_for; /* while it sleeps, the ZA_PENDING_* classes that it allows */
	bool chosen; /* to take a floating interruption, of which no other CPU has heard */
	u64 next_store; /* the first in the devices' log that it has not been given */

	/* These change under the VM's lock. */
	bool stopped;
	bool ran; /* since it was last stopped */
	u64 stopped_at; /* the host clock at which the CPU timer stood still */
	u32 orders; /* ZA_ORDER_*: what the CPU has yet to do to itself */
	u32 signals; /* ZA_PENDING_*: what waits for this CPU alone */
	u64 emergency_senders; /* a bit for each CPU address */
	u16 external_caller;
};

int za_vm_create(unsigned long arch, struct za_vm **created);
/* Frees the vCPUs too. The host has stopped their timers. */
void za_vm_destroy(struct za_vm *vm);
/* Once, before the first vCPU. Allocates the keys as shared memory. */
int za_vm_set_storage(struct za_vm *vm, u8 __user *base, u64 size);
int za_vm_set_route(struct za_vm *vm, const struct za_route_limit *limit);
int za_vm_restore(struct za_vm *vm, const struct za_vm_state *state);
int za_vm_interrupt(struct za_vm *vm, const struct za_irq *irq);
int za_vm_withdraw(struct za_vm *vm, const struct za_irq *irq);
u64 za_vm_operating(struct za_vm *vm);
void za_vm_reset_floating(struct za_vm *vm);

union za_io_argument {
	struct za_attachment attachment;
	struct za_step step;
	struct za_claim claim;
	struct za_device_status status;
	struct za_buffer buffer;
	struct za_signal signal;
	struct za_direct_disk disk;
	struct kvm_ioeventfd ioeventfd;
};

/* KVM_IOEVENTFD and the ioctls of zassist_io.h, once there is storage. ZA_IRQFD is the host's. */
bool za_is_io_call(unsigned int command);
long za_vm_io(struct za_vm *vm, unsigned int command, unsigned long value,
	      union za_io_argument *argument);
int za_check_signal(const struct za_signal *signal);
int za_vm_signal(struct za_vm *vm, const struct za_signal *signal);

/* A stopped CPU after a clear reset. @init_host sets up vcpu->host before others can see it. */
int za_vcpu_create(struct za_vm *vm, unsigned long address, void (*init_host)(struct za_vcpu *),
		   struct za_vcpu **vcpu);

/*
 * KVM_RUN: does what za_state.call asks, presents interruptions, and sleeps while the CPU waits
 * or is stopped. Returns 0 with run->exit_reason set, -EINTR with KVM_EXIT_INTR, or another errno.
 */
int za_vcpu_enter(struct za_vcpu *vcpu);

int za_vcpu_reset(struct za_vcpu *vcpu, unsigned long kind);
/* KVM_MP_STATE_OPERATING or KVM_MP_STATE_STOPPED. */
u32 za_vcpu_get_mp_state(struct za_vcpu *vcpu);
int za_vcpu_set_mp_state(struct za_vcpu *vcpu, u32 mp_state);

/* Makes the vCPU come to za_vcpu_enter(), or look again if it sleeps there. Takes no lock. */
void za_vcpu_kick(struct za_vcpu *vcpu);
bool za_vcpu_kicked(const struct za_vcpu *vcpu);

#define ZA_COUNTER_NAME_SIZE 48

unsigned int za_nr_counters(void);
void za_counter_name(unsigned int counter, char name[ZA_COUNTER_NAME_SIZE]);

#endif
