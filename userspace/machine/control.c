// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The control thread, and a running machine's changes of state. */
#include <string.h>
#include <sys/eventfd.h>

#include "machine/internal.h"

/* The wait code with which a guest says that it has shut down as the SCLP asked. */
#define QUIESCED_ADDRESS 0xfff

/* How long a guest has to read the signal to shut down, and then to act on it. */
#define SHUTDOWN_NOTICE_MS 3000
#define SHUTDOWN_GRACE_MS 90000

void machine_notify(struct machine *machine)
{
	eventfd_write(machine->event_fd, 1);
}

void machine_request(struct machine *machine, enum request request, struct cpu *requester)
{
	if (request < machine->request)
		return;
	machine->request = request;
	machine->requester = requester;
	machine->paused = true;
	for (unsigned int i = 0; i < machine->nr_threads; i++)
		vmm_vcpu_kick(machine->cpus[i].vcpu);
	pthread_cond_broadcast(&machine->cpu_wakeup);
	pthread_cond_signal(&machine->control_wakeup);
}

void machine_end(struct machine *machine, enum machine_state state)
{
	/* The first cause stands, but a failure is never hidden: the last output may yet be lost. */
	if (machine->ending == MACHINE_RUNNING || state == MACHINE_FAILED)
		machine->ending = state;
	if (machine->state == MACHINE_RUNNING)
		machine_request(machine, REQUEST_END, NULL);
	else
		machine->state = machine->ending;
}

void machine_check(struct machine *machine, int result)
{
	if (result < 0)
		machine_fail(machine, "the %s backend failed: %s",
			     backend_names[vmm_machine_backend(machine->vmm)], strerror(-result));
}

static void check_wait(struct machine *machine, const struct cpu *waiter)
{
	uint64_t code = waiter->regs->psw_addr;

	for (unsigned int i = 0; i < machine->config->cpus; i++) {
		if (!vmm_vcpu_stopped(machine->cpus[i].vcpu))
			return;
	}
	if (!code || (code == QUIESCED_ADDRESS && machine->sclp.quiesce_sent))
		machine_end(machine, MACHINE_POWERED_OFF);
	else
		cpu_fail(waiter, "is in a disabled wait");
}

static void serve_request(struct machine *machine)
{
	enum request request = machine->request;

	machine->request = REQUEST_NONE;
	if (request == REQUEST_END) {
		console_reset(machine);
		machine->state = machine->ending;
		machine_notify(machine);
	} else if (request == REQUEST_CHECK_WAIT) {
		check_wait(machine, machine->requester);
	} else {
		machine_reset(machine, request, machine->requester);
	}
	machine->paused = machine->request || machine->state != MACHINE_RUNNING;
	pthread_cond_broadcast(&machine->cpu_wakeup);
}

void *control_thread(void *argument)
{
	struct machine *machine = argument;

	pthread_mutex_lock(&machine->lock);
	while (machine->state == MACHINE_RUNNING) {
		if (machine->request && machine->nr_parked == machine->nr_threads)
			serve_request(machine);
		else
			timer_wait(machine);
	}
	pthread_mutex_unlock(&machine->lock);
	return NULL;
}

void machine_start(struct machine *machine)
{
	pthread_mutex_lock(&machine->lock);
	if (!machine->request && machine->state == MACHINE_RUNNING)
		machine->paused = false;
	pthread_cond_broadcast(&machine->cpu_wakeup);
	pthread_mutex_unlock(&machine->lock);
}

static void pull_plug(struct machine *machine)
{
	machine_end(machine, MACHINE_STOPPED);
}

static void check_shutdown_noticed(struct machine *machine)
{
	if (machine->sclp.quiesce_sent)
		timer_set(machine, &machine->shutdown_timer, SHUTDOWN_GRACE_MS, pull_plug);
	else
		pull_plug(machine);
}

void machine_shut_down(struct machine *machine)
{
	pthread_mutex_lock(&machine->lock);
	if (!machine->shutdown_timer.fire) {
		if (sclp_signal_quiesce(machine))
			timer_set(machine, &machine->shutdown_timer, SHUTDOWN_NOTICE_MS,
				  check_shutdown_noticed);
		else
			pull_plug(machine);
	}
	pthread_mutex_unlock(&machine->lock);
}

void machine_stop(struct machine *machine)
{
	pthread_mutex_lock(&machine->lock);
	pull_plug(machine);
	pthread_mutex_unlock(&machine->lock);
}

enum machine_state machine_state(struct machine *machine, struct error *why)
{
	enum machine_state state;

	pthread_mutex_lock(&machine->lock);
	state = machine->state;
	if (state == MACHINE_FAILED)
		*why = machine->failure;
	else if (state == MACHINE_STOPPED)
		cpu_describe(&machine->cpus[0], "was stopped", why);
	pthread_mutex_unlock(&machine->lock);
	return state;
}
