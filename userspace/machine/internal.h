/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * What the parts of a machine share.
 *
 * Each CPU has a thread, which takes the lock only for an instruction that touches shared state.
 * The control thread runs the timers, and whatever needs all the CPUs to stand still: a CPU asks
 * for that with machine_request().
 */
#ifndef MACHINE_INTERNAL_H
#define MACHINE_INTERNAL_H

#include <pthread.h>
#include <stdatomic.h>

#include "machine/console.h"
#include "machine/control.h"
#include "machine/dcss.h"
#include "machine/devices/bus.h"
#include "machine/handshake/handshake.h"
#include "machine/ipl.h"
#include "machine/loader.h"
#include "machine/machine.h"
#include "machine/output.h"
#include "machine/saving.h"
#include "machine/sclp.h"
#include "machine/thread.h"
#include "machine/timer.h"

#define TOD_PER_SECOND 4096000000ULL

struct cpu {
	struct machine *machine;
	struct vmm_vcpu *vcpu;
	struct vmm_regs *regs;
	unsigned int address;
	pthread_t thread;
	pid_t thread_id; /* the host's, from when the thread first parks */
	struct cpu_handshake handshake;
};

/* Of two requests that meet, the later in this list is served. */
enum request {
	REQUEST_NONE,
	REQUEST_CHECK_WAIT, /* a CPU is in a disabled wait, which ends the guest if it is the last */
	REQUEST_RESET_NORMAL, /* reset, keep storage, and start from the PSW at address 0 */
	REQUEST_RESET_CLEAR, /* the same, but clear the registers too */
	REQUEST_LOAD_NORMAL, /* reset and load the guest again */
	REQUEST_LOAD_CLEAR, /* the same, but clear storage first */
	REQUEST_END,
};

struct machine {
	const struct guest_config *config;
	struct storage storage;
	struct dcss dcss;
	struct loader loader;
	struct vmm_machine *vmm;
	struct cpu cpus[VMM_MAX_CPUS];
	unsigned int nr_threads; /* of CPUs */
	pthread_t control_thread;
	bool has_control_thread;
	int event_fd;
	struct saving saving;
	bool under_monitor;

	pthread_mutex_t lock; /* for everything below */
	pthread_cond_t control_wakeup;
	pthread_cond_t cpu_wakeup;
	atomic_bool paused; /* CPUs must park; they read it without the lock */
	unsigned int nr_parked;
	enum request request;
	struct cpu *requester;
	enum machine_state state;
	enum machine_state ending; /* the state that REQUEST_END leads to */
	struct error failure;
	struct control control;

	struct bus *bus;
	struct device_config *devices; /* those on the bus */
	bool resuming; /* the devices being made are about to load their saved states */
	struct ipl ipl;

	struct timer *timers; /* soonest first */
	struct timer shutdown_timer;
	struct timer watchdog;
	struct pager pager;
	struct sclp sclp;
	struct console console;
	struct output output;
};

/* A libvmm machine on the guest's storage, and its CPUs. On failure *@vmm is NULL. */
int machine_create_vmm(struct machine *machine, enum vmm_backend backend, struct vmm_machine **vmm,
		       struct vmm_vcpu *vcpus[], struct error *error);
/* Makes that the machine's own. */
void machine_use_vmm(struct machine *machine, struct vmm_machine *vmm,
		     struct vmm_vcpu *const vcpus[]);

/* Signals machine_event_fd(). */
void machine_notify(struct machine *machine);

/* These are called under the lock. */
void machine_request(struct machine *machine, enum request request, struct cpu *requester);
void machine_end(struct machine *machine, enum machine_state state);
#define machine_fail(machine, ...)                                      \
	do {                                                            \
		if ((machine)->ending != MACHINE_FAILED)                \
			error_format(&(machine)->failure, __VA_ARGS__); \
		machine_end(machine, MACHINE_FAILED);                   \
	} while (0)
/* Fails the machine if @result, from libvmm, is an error. */
void machine_check(struct machine *machine, int result);

/* Says @what of a CPU that is not running, and gives its PSW. */
void cpu_describe(const struct cpu *cpu, const char *what, struct error *error);

/* All under the lock. The bus is quiesced until the second has attached the definition's devices. */
int devices_create_bus(struct machine *machine, struct error *error);
int devices_create(struct machine *machine, struct error *error);
/* It copes with those having failed, or not having been called. */
void devices_destroy(struct machine *machine);
/* As machine_attach(). With @report, the guest is told. */
int devices_attach(struct machine *machine, const struct device_config *given, bool report,
		   struct error *error);
struct device *devices_find(struct machine *machine, const char *name, struct error *error);

/* Under the lock, with every CPU parked. */
int machine_load(struct machine *machine, struct error *error);
void machine_system_reset(struct machine *machine, bool clear);
void machine_reset(struct machine *machine, enum request kind, struct cpu *requester);

void *cpu_thread(void *argument);
void *control_thread(void *argument);

/* An attended machine may have none until its operator names a device. */
static inline bool has_program(const struct machine *machine)
{
	return machine->ipl.device != IPL_FROM_FILES || machine->config->kernel ||
	       machine->config->nr_images;
}

#define PGM_ADDRESSING 0x05
#define PGM_SPECIFICATION 0x06
#define INSTRUCTION_RETRY 0x10000 /* nothing was done: run it again after the pause */
#define INSTRUCTION_PENDING 0x10001 /* see guest_command_await() */

/*
 * The machine's instructions, called without the lock. Each returns 0, a program-interruption
 * code, one of those two, or a negative errno.
 */
int service_call(struct cpu *cpu, const uint8_t *text);
int diagnose(struct cpu *cpu, const uint8_t *text);
int store_system_information(struct cpu *cpu, const uint8_t *text);

/* The base register and the address of the operand in an instruction's second halfword. */
static inline unsigned int operand_base(const uint8_t *text)
{
	return text[2] >> 4;
}

static inline uint64_t operand_address(const struct vmm_regs *regs, const uint8_t *text)
{
	unsigned int base = operand_base(text), displacement = (text[2] & 15) << 8 | text[3];

	return psw_wrap(regs, (base ? regs->gprs[base] : 0) + displacement);
}

#endif
