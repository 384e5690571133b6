// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <signal.h>
#include <time.h>
#include <unistd.h>

#include "machine/bytes.h"
#include "processor.h"

#define DIAGNOSE_TEXT TEXT4(0x83000ffe)
#define STEP_ADDRESS 0x810

static struct vmm_vcpu *volatile running;

/* These four are what the core's tests make their cases with. Here the input makes the choices. */
u64 any_bits(void)
{
	return take(8);
}

unsigned int any_below(unsigned int limit)
{
	return take_below(limit);
}

u64 peek(const struct guest *guest, u64 addr, unsigned int len)
{
	return get_be(guest->storage + addr, len);
}

void poke(struct guest *guest, u64 addr, unsigned int len, u64 value)
{
	put_be(guest->storage + addr, len, value);
}

void store(struct guest *guest, u64 addr, unsigned int len, u64 value)
{
	poke(guest, addr, len, value);
	CHECK(!vmm_machine_stored(guest->machine, addr, len));
}

static u64 supervisor_mask(struct guest *guest)
{
	enum vmm_arch arch = vmm_vcpu_arch(guest->vcpus[0]);

	return arch == VMM_ARCH_Z ? PSW_64 : arch == VMM_ARCH_S370 ? 0 : PSW_BASIC_ADDRESSING;
}

void enter_supervisor_state(struct guest *guest)
{
	guest->regs->psw_mask = supervisor_mask(guest);
	guest->regs->psw_addr = STEP_ADDRESS;
}

void prepare_cpu(struct guest *guest)
{
	for (unsigned int old = LOW_EXTERNAL_OLD_PSW; old <= LOW_IO_OLD_PSW; old += 16) {
		poke(guest, SHORT_NEW_PSW(old), 8, PSW_SHORT_FORMAT | LANDING);
		poke(guest, old + LOW_NEW_PSW_OFFSET, 8, PSW_64);
		poke(guest, old + LOW_NEW_PSW_OFFSET + 8, 8, LANDING);
	}
	store(guest, LANDING, 8, DIAGNOSE_TEXT);
	CHECK(!vmm_vcpu_start(guest->vcpus[0]));
	enter_supervisor_state(guest);
}

static void kick(int signal)
{
	if (running)
		vmm_vcpu_kick(running);
}

static void set_alarm(unsigned int microseconds)
{
	static timer_t timer;
	static bool made;

	if (!made) {
		struct sigaction action = { .sa_handler = kick, .sa_flags = SA_RESTART };
		struct sigevent event = { .sigev_notify = SIGEV_THREAD_ID,
					  .sigev_signo = SIGRTMIN,
					  ._sigev_un._tid = gettid() };

		CHECK(!sigaction(SIGRTMIN, &action, NULL));
		CHECK(!timer_create(CLOCK_MONOTONIC, &event, &timer));
		made = true;
	}
	timer_settime(timer, 0, &(struct itimerspec){ .it_value.tv_nsec = microseconds * 1000L },
		      NULL);
}

void run_briefly(struct vmm_vcpu *vcpu, struct vmm_exit *exit, unsigned int microseconds)
{
	running = vcpu;
	set_alarm(microseconds);
	CHECK(!vmm_vcpu_run(vcpu, exit));
	set_alarm(0);
	running = NULL;
}

bool has_landed(struct vmm_vcpu *vcpu, const struct vmm_exit *exit)
{
	return exit->reason == VMM_EXIT_INSTRUCTION && vmm_vcpu_regs(vcpu)->psw_addr == LANDING + 4;
}

unsigned int execute(struct guest *guest, u64 text, u64 r1, u64 r2)
{
	struct vmm_exit exit;

	enter_supervisor_state(guest);
	guest->regs->gprs[1] = r1;
	guest->regs->gprs[2] = r2;
	store(guest, STEP_ADDRESS, 8, text);
	CHECK(!vmm_vcpu_step(guest->vcpus[0], &exit));
	if (exit.reason == VMM_EXIT_INSTRUCTION) {
		CHECK(!vmm_vcpu_emulate(guest->vcpus[0]));
		CHECK(!vmm_vcpu_step(guest->vcpus[0], &exit));
	}
	return guest->regs->cc;
}
