/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the files of the backend's half share. */
#ifndef ZA_CORE_VCPU_H
#define ZA_CORE_VCPU_H

#include "intercept.h"
#include "vm.h"

static inline struct za_vcpu *za_vcpu_of(struct za_cpu *cpu)
{
	return container_of(cpu, struct za_vcpu, cpu);
}

enum za_counter {
	ZA_COUNT_ENTER,
	ZA_COUNT_WAIT,
	ZA_COUNT_TIMER_SET,
	ZA_COUNT_EMULATED,
	ZA_COUNT_PROGRAM,
	ZA_COUNT_EXTERNAL,
	ZA_COUNT_IO,
	ZA_COUNT_RESTART,
	ZA_COUNT_MACHINE_CHECK,
	ZA_COUNT_IO_DIRECT, /* starts and doorbells, by the path that they took */
	ZA_COUNT_IO_MONITOR,
	ZA_COUNT_ASSIST, /* one for each row */
	ZA_COUNT_MONITOR = ZA_COUNT_ASSIST + ZA_NR_ROWS,
	ZA_NR_COUNTERS = ZA_COUNT_MONITOR + ZA_NR_ROWS,
};

static inline void za_count(struct za_vcpu *vcpu, unsigned int counter)
{
	WRITE_ONCE(vcpu->counters[counter], vcpu->counters[counter] + 1);
}

/* za_vcpu.orders, in the order in which they are carried out. */
#define ZA_ORDER_RESTART (1U << 0)
#define ZA_ORDER_STOP (1U << 1)
#define ZA_ORDER_STORE_STATUS (1U << 2)
#define ZA_ORDER_RESET (1U << 3)
#define ZA_ORDER_INITIAL_RESET (1U << 4)

/* These need the VM's lock. */

/* Copies the routes and the epoch to every state page. */
void za_publish(struct za_vm *vm);
void za_kick_all(struct za_vm *vm);
void za_start(struct za_vcpu *vcpu);
/* The CPU's registers are in its state page, and it runs no instruction. */
void za_stop(struct za_vcpu *vcpu);
void za_order_restart(struct za_vcpu *vcpu);
/* A bit for the address of each CPU that is not stopped. */
u64 za_operating(const struct za_vm *vm);
/* Does ZA_ORDER_STORE_STATUS and the resets to a stopped CPU. @by makes the stores. */
int za_finish_orders(struct za_vcpu *vcpu, u32 orders, struct za_cpu *by);
void za_reset_stopped(struct za_vcpu *vcpu, enum za_reset kind);
/* For every CPU. Each is stopped, or is the caller. */
void za_set_architecture(struct za_vm *vm, enum za_arch arch);
/* Heeds no restriction, so the caller checks an area that the program names. 0 or an errno. */
int za_store_status(struct za_vcpu *vcpu, u64 absolute, struct za_cpu *by);
/* Makes floating ZA_PENDING_* @classes pending. @by is the CPU whose turn this is, or NULL. */
void za_raise(struct za_vm *vm, u32 classes, struct za_vcpu *by);
int za_inject_io(struct za_vm *vm, const struct za_irq *irq);
/* Drops the pending I/O interruptions and channel reports. */
void za_drop_io(struct za_vm *vm);

/* These take it. */

/* Presents the first of the ZA_PENDING_* @classes, unless another CPU has been quicker. */
int za_present(struct za_vcpu *vcpu, u32 classes);
int za_present_io(struct za_vcpu *vcpu, u32 classes);
int za_present_report(struct za_vcpu *vcpu);

/* Puts the CPU's @own pending classes and the floating ones in its state page, and returns them. */
u32 za_show_pending(struct za_vcpu *vcpu, u32 own);
/* za_host_sleep(), which a floating interruption ends only if it is of the @classes. */
int za_sleep(struct za_vcpu *vcpu, u32 classes);
/* Before the CPU leaves the backend. */
void za_pass_on(struct za_vcpu *vcpu);
void za_post_device_stores(struct za_vcpu *vcpu);

/* DIAGNOSE X'500'. */
int za_virtio_call(struct za_cpu *cpu);

int za_create_channels(struct za_vm *vm);
void za_destroy_channels(struct za_vm *vm);

#endif
