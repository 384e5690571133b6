// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The control thread, and a running machine's changes of state. */
#include <string.h>
#include <sys/eventfd.h>

#include "machine/gate.h"
#include "machine/internal.h"

/* The wait code with which a guest says that it has shut down as the SCLP asked. */
#define QUIESCED_ADDRESS 0xfff

/* How long a guest has to read the signal to shut down, and then to act on it. */
#define SHUTDOWN_NOTICE_MS 3000
#define SHUTDOWN_GRACE_MS 90000

void control_init(struct machine *machine)
{
	struct control *control = &machine->control;

	pthread_mutex_init(&control->change_lock, NULL);
	pthread_cond_init(&control->parking, NULL);
	control->holds = HOLD_NEW;
	control->trace.settings.fastest_route = machine->config->fastest_route;
	sched_getaffinity(0, sizeof(control->mode.allowed), &control->mode.allowed);
	machine->paused = true;
}

void control_destroy(struct machine *machine)
{
	pthread_cond_destroy(&machine->control.parking);
	pthread_mutex_destroy(&machine->control.change_lock);
}

void machine_notify(struct machine *machine)
{
	eventfd_write(machine->event_fd, 1);
}

/* Has the CPUs park or run, after a change to one of the reasons for it. */
static void direct_cpus(struct machine *machine)
{
	const struct control *control = &machine->control;
	bool was_paused = machine->paused;

	machine->paused = machine->request || control->holds || control->freezes ||
			  machine->state != MACHINE_RUNNING;
	for (unsigned int i = 0; machine->paused && !was_paused && i < machine->nr_threads; i++)
		vmm_vcpu_kick(machine->cpus[i].vcpu);
	if (machine->paused && !was_paused)
		gate_rouse(machine);
	pthread_cond_broadcast(&machine->cpu_wakeup);
	pthread_cond_broadcast(&machine->control.parking);
}

static bool all_parked(const struct machine *machine)
{
	return machine->nr_parked == machine->nr_threads;
}

static void watchdog_expired(struct machine *machine)
{
	struct vmm_irq restart = { .type = VMM_IRQ_RESTART };

	machine_check(machine, vmm_machine_interrupt(machine->vmm, &restart));
}

void watchdog_set(struct machine *machine, uint64_t delay_ms)
{
	timer_set(machine, &machine->watchdog, delay_ms, watchdog_expired);
}

/* A guest that cannot run must not be taken for one that hangs. */
static void hold_watchdog(struct machine *machine)
{
	struct timer *watchdog = &machine->watchdog;
	uint64_t now = now_ms();

	if (!watchdog->fire)
		return;
	machine->control.watchdog_held = true;
	machine->control.held_watchdog_ms = watchdog->due > now ? watchdog->due - now : 0;
	timer_cancel(machine, watchdog);
}

static void release_watchdog(struct machine *machine)
{
	struct control *control = &machine->control;

	if (control->watchdog_held)
		watchdog_set(machine, control->held_watchdog_ms);
	control->watchdog_held = false;
}

void control_transfer(struct machine *machine, struct archive *archive)
{
	struct control *control = &machine->control;

	hold_watchdog(machine);
	ARCHIVE(archive, control->watchdog_held);
	ARCHIVE_UP_TO(archive, control->held_watchdog_ms, UINT32_MAX * MSEC_PER_SEC);
	ARCHIVE(archive, control->reboot_wanted);
}

void control_reset(struct machine *machine)
{
	timer_cancel(machine, &machine->watchdog);
	machine->control.watchdog_held = false;
	machine->control.reboot_wanted = false;
}

void release_devices(struct machine *machine)
{
	if (machine->control.devices_held)
		bus_resume(machine->bus);
	machine->control.devices_held = false;
}

bool cpu_may_run(const struct cpu *cpu)
{
	const struct machine *machine = cpu->machine;

	return !machine->paused || machine->state != MACHINE_RUNNING ||
	       (machine->control.stepper == cpu && !machine->request && !machine->control.freezes);
}

bool cpu_park(struct cpu *cpu)
{
	struct machine *machine = cpu->machine;

	machine->nr_parked++;
	if (all_parked(machine)) {
		if (machine->control.holds)
			hold_watchdog(machine);
		pthread_cond_broadcast(&machine->control.parking);
		if (machine->request)
			pthread_cond_signal(&machine->control_wakeup);
	}
	while (!cpu_may_run(cpu))
		pthread_cond_wait(&machine->cpu_wakeup, &machine->lock);
	release_watchdog(machine);
	machine->control.left_ns = now_ns();
	if (!--machine->nr_parked)
		pthread_cond_broadcast(&machine->control.parking);
	return machine->state == MACHINE_RUNNING;
}

bool machine_freeze(struct machine *machine)
{
	machine->control.freezes++;
	direct_cpus(machine);
	while (!all_parked(machine) && machine->state == MACHINE_RUNNING)
		pthread_cond_wait(&machine->control.parking, &machine->lock);
	return machine->state == MACHINE_RUNNING;
}

void machine_thaw(struct machine *machine)
{
	machine->control.freezes--;
	if (machine->request)
		pthread_cond_signal(&machine->control_wakeup);
	direct_cpus(machine);
}

void machine_hold(struct machine *machine, enum hold hold)
{
	machine->control.holds |= hold;
	if (all_parked(machine))
		hold_watchdog(machine);
	direct_cpus(machine);
	machine_notify(machine);
}

void machine_release(struct machine *machine, enum hold hold)
{
	machine->control.holds &= ~hold;
	if (!machine->control.holds)
		release_devices(machine);
	direct_cpus(machine);
	machine_notify(machine);
}

void machine_step(struct cpu *cpu)
{
	struct machine *machine = cpu->machine;

	machine->control.stepper = cpu;
	pthread_cond_broadcast(&machine->cpu_wakeup);
	while (machine->control.stepper && machine->state == MACHINE_RUNNING)
		pthread_cond_wait(&machine->control.parking, &machine->lock);
}

void machine_request(struct machine *machine, enum request request, struct cpu *requester)
{
	if (request < machine->request)
		return;
	machine->request = request;
	machine->requester = requester;
	direct_cpus(machine);
	pthread_cond_signal(&machine->control_wakeup);
}

void machine_end(struct machine *machine, enum machine_state state)
{
	if (state == MACHINE_POWERED_OFF && machine->control.reboot_wanted) {
		machine_request(machine, REQUEST_LOAD_CLEAR, NULL);
		return;
	}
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

void cpu_crash(const struct cpu *cpu, const char *what)
{
	struct machine *machine = cpu->machine;
	struct error error;

	cpu_describe(cpu, what, &error);
	if (machine->config->attended) {
		machine_check(machine, vmm_vcpu_stop(cpu->vcpu));
		machine->control.report = error;
		machine_notify(machine);
		return;
	}
	machine->control.crashed |= machine->ending != MACHINE_FAILED;
	machine_fail(machine, "%s", error.text);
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
		cpu_crash(waiter, "is in a disabled wait");
}

static void reset(struct machine *machine, enum request kind)
{
	machine_reset(machine, kind, machine->requester);
	if (kind >= REQUEST_LOAD_NORMAL && machine->ending == MACHINE_RUNNING) {
		machine->control.reboots++;
		machine_notify(machine);
	}
}

static void serve_request(struct machine *machine)
{
	enum request request = machine->request;

	machine->request = REQUEST_NONE;
	if (request == REQUEST_END) {
		console_reset(machine);
		machine->state = machine->ending;
		machine_notify(machine);
		wake_debugger(&machine->control.trace.settings);
	} else if (request == REQUEST_CHECK_WAIT) {
		check_wait(machine, machine->requester);
	} else {
		reset(machine, request);
	}
	direct_cpus(machine);
}

void *control_thread(void *argument)
{
	struct machine *machine = argument;

	pthread_mutex_lock(&machine->lock);
	while (machine->state == MACHINE_RUNNING) {
		if (machine->request && all_parked(machine) && !machine->control.freezes)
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
	machine_release(machine, HOLD_NEW);
	pthread_mutex_unlock(&machine->lock);
}

void machine_reload(struct machine *machine)
{
	machine_request(machine, REQUEST_LOAD_CLEAR, NULL);
	machine_await_requests(machine);
}

void machine_await_requests(struct machine *machine)
{
	while (machine->request && machine->state == MACHINE_RUNNING)
		pthread_cond_wait(&machine->control.parking, &machine->lock);
}

int machine_ask_shutdown(struct machine *machine, bool reboot, struct error *error)
{
	if (!sclp_signal_quiesce(machine))
		return fail(error, "the guest does not listen for the signal to shut down");
	machine->control.reboot_wanted = reboot;
	return 0;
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
