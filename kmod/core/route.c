// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Which CPU hears of an interruption that belongs to none. A sleeping CPU has said exactly which
 * classes its PSW and control registers allow, and only one that allows the class is woken. If none
 * does, the running CPUs are shown that it is pending, and each tests its own masks in user mode.
 *
 * The CPU that is chosen may find something else to do first. So on its way out it routes again
 * whatever is left.
 */
#include "vcpu.h"

static bool choose_sleeper(struct za_vm *vm, u32 classes)
{
	for (unsigned int i = 0, seen = 0; seen < vm->nr_vcpus && i < ZA_MAX_CPUS; i++) {
		struct za_vcpu *vcpu = vm->vcpus[i];

		if (!vcpu)
			continue;
		seen++;
		if (!(READ_ONCE(vcpu->wakes_for) & classes))
			continue;
		/* It may be waking by itself, and this says that it must pass the choice on. */
		if (!__atomic_exchange_n(&vcpu->wakes_for, 0, __ATOMIC_SEQ_CST))
			continue;
		za_vcpu_kick(vcpu);
		return true;
	}
	return false;
}

static void route(struct za_vm *vm, u32 classes)
{
	/* A CPU says that it sleeps and then looks at what is pending: one of us sees the other. */
	za_serialize();
	if (choose_sleeper(vm, classes))
		return;
	for (unsigned int i = 0, seen = 0; seen < vm->nr_vcpus && i < ZA_MAX_CPUS; i++) {
		struct za_state *state;

		if (!vm->vcpus[i])
			continue;
		seen++;
		state = vm->vcpus[i]->cpu.state;
		__atomic_fetch_or(&state->pending, classes, __ATOMIC_SEQ_CST);
		__atomic_store_n(&state->poll, ~0ULL, __ATOMIC_SEQ_CST);
	}
}

void za_raise(struct za_vm *vm, u32 classes, struct za_vcpu *by)
{
	WRITE_ONCE(vm->floating, vm->floating | classes);
	if (by && (za_open_classes(by->cpu.regs) & classes))
		by->chosen = true;
	else
		route(vm, classes);
}

void za_pass_on(struct za_vcpu *vcpu)
{
	struct za_vm *vm = vcpu->vm;

	if (likely(!vcpu->chosen))
		return;
	vcpu->chosen = false;
	if (!READ_ONCE(vm->floating) || READ_ONCE(vm->nr_vcpus) == 1)
		return;
	za_host_lock(&vm->lock);
	route(vm, vm->floating);
	za_host_unlock(&vm->lock);
}

u32 za_show_pending(struct za_vcpu *vcpu, u32 own)
{
	struct za_state *state = vcpu->cpu.state;
	u32 pending = own | READ_ONCE(vcpu->vm->floating), late;

	if (READ_ONCE(state->pending) == pending)
		return pending;
	/* This may wipe out what route() has just added. */
	__atomic_store_n(&state->pending, pending, __ATOMIC_SEQ_CST);
	late = __atomic_load_n(&vcpu->vm->floating, __ATOMIC_SEQ_CST) & ~pending;
	if (late)
		__atomic_fetch_or(&state->pending, late, __ATOMIC_SEQ_CST);
	return pending | late;
}

int za_sleep(struct za_vcpu *vcpu, u32 classes)
{
	int rc = 0;

	za_pass_on(vcpu);
	__atomic_store_n(&vcpu->wakes_for, classes, __ATOMIC_SEQ_CST);
	if (!(__atomic_load_n(&vcpu->vm->floating, __ATOMIC_SEQ_CST) & classes))
		rc = za_host_sleep(vcpu);
	vcpu->chosen = __atomic_exchange_n(&vcpu->wakes_for, 0, __ATOMIC_SEQ_CST) != classes;
	return rc;
}
