// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Pseudo page faults: a guest that touches a frame which the host must first read from a disk is
 * told so, and can run another task meanwhile.
 *
 * Frames are absent only while storage is mapped from a file, and only then does libvmm ask, at
 * each miss in its soft TLB. Any access that it does not ask about simply waits for the disk. The
 * pager's thread reads the frames in. It then kicks the CPU, again and again, until the CPU stops
 * in a state that allows the interruption for the fault's end.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>

#include "machine/archive.h"
#include "machine/bytes.h"
#include "machine/internal.h"
#include "store/frames.h"

#define PSW_PER (1ULL << 62)
#define PSW_IO (1ULL << 57)
#define PSW_EXTERNAL (1ULL << 56)
#define CR0_SERVICE_SIGNAL (1ULL << 9)

#define PGM_PSEUDO_PAGE_FAULT 0x14
#define PAGEX_COMPLETE 0x80000000U
#define LOW_FAULT_ADDRESS 0x90

#define EXT_CP_SERVICE 0x2603
#define SUBCODE_BEGUN 0x0600
#define SUBCODE_COMPLETE 0x0680
#define LOW_EXTERNAL_SUBCODE 0x84
#define LOW_EXTERNAL_OLD_PSW 0x130
#define LOW_EXTERNAL_NEW_PSW 0x1b0
#define LOW_EXTERNAL_TOKEN 0x11b8

/* The parameter block of DIAGNOSE X'258'. */
#define BLOCK_CODE 0
#define BLOCK_FUNCTION 2
#define BLOCK_DOUBLEWORDS 4
#define BLOCK_VERSION 6
#define BLOCK_TOKEN_ADDRESS 8
#define BLOCK_SELECT_MASK 16
#define BLOCK_COMPARE_MASK 24
#define BLOCK_FLAGS 32
#define BLOCK_SIZE 40
#define FLAG_Z_ARCHITECTURE (1ULL << 63)
#define FUNCTION_TOKEN 0
#define FUNCTION_CANCEL 1
#define RETURN_NOT_ACTIVE 4
#define RETURN_ALREADY_ACTIVE 8

#define FIRST_KICK_NS 100000ULL
#define LAST_KICK_NS 100000000ULL

/* What mincore() has lately said, so that most misses make no system call. */
#define GROUP_FRAMES 64
#define GROUP_SIZE (GROUP_FRAMES * FRAME_SIZE)
#define NR_GROUPS 1024
#define TRUSTED_MS 1000

struct residence {
	uint64_t start;
	uint64_t present; /* a bit for each frame */
	uint64_t time;
};

static bool is_present(struct cpu *cpu, uint64_t absolute)
{
	struct residence *group = &cpu->handshake.residence[absolute / GROUP_SIZE % NR_GROUPS];
	uint64_t start = absolute - absolute % GROUP_SIZE, now = now_ms();
	const struct storage *storage = &cpu->machine->storage;
	uint64_t bit = 1ULL << absolute / FRAME_SIZE % GROUP_FRAMES;
	unsigned char frames[GROUP_FRAMES] = { 0 };

	if (absolute >= storage->size || !(cpu->machine->config->storage_file ||
					   frames_has(storage->mapped, absolute / FRAME_SIZE)))
		return true;
	if (group->start == start && group->present & bit && now - group->time < TRUSTED_MS)
		return true;
	if (mincore(storage->base + start, MIN(GROUP_SIZE, storage->size - start), frames))
		return true;
	*group = (struct residence){ .start = start, .time = now };
	for (unsigned int i = 0; i < GROUP_FRAMES; i++)
		group->present |= (uint64_t)(frames[i] & 1) << i;
	return group->present & bit;
}

/* An interruption from here would overtake an event that PER has yet to report. */
static bool is_enabled(const struct cpu *cpu)
{
	bool z = vmm_vcpu_arch(cpu->vcpu) == VMM_ARCH_Z;
	uint64_t mask = cpu->regs->psw_mask;

	if (mask & PSW_PER)
		return false;
	if (cpu->handshake.kind == PFAULT_PAGEX)
		return !z && mask & PSW_IO && vmm_vcpu_short_psw(cpu->vcpu) & PSW_SHORT_FORMAT;
	return cpu->handshake.kind == PFAULT_TOKEN && z && mask & PSW_EXTERNAL &&
	       cpu->regs->crs[0] & CR0_SERVICE_SIGNAL;
}

/* The prefix area and the frames that it displaces are left out, so real is absolute. */
static int is_absent(void *context, uint64_t absolute)
{
	struct cpu *cpu = context;
	struct cpu_handshake *state = &cpu->handshake;

	if ((cpu->regs->psw_mask & state->select_mask) != state->compare_mask || !is_enabled(cpu) ||
	    state->nr_faults == MAX_PSEUDO_FAULTS || absolute < PREFIX_SIZE ||
	    absolute - cpu->regs->prefix < PREFIX_SIZE || is_present(cpu, absolute))
		return false;
	state->missed = absolute - absolute % FRAME_SIZE;
	return true;
}

void pfault_arm(struct cpu *cpu)
{
	const struct storage *storage = &cpu->machine->storage;
	struct cpu_handshake *state = &cpu->handshake;
	uint64_t end = storage->size / FRAME_SIZE;
	bool wanted = state->kind != PFAULT_OFF &&
		      (storage->in_file || frames_find(storage->mapped, 0, end, true) < end);

	if (!wanted) {
		free(state->residence);
		state->residence = NULL;
	} else if (!state->residence) {
		state->residence = calloc(NR_GROUPS, sizeof(*state->residence));
	}
	vmm_vcpu_watch_frames(cpu->vcpu, state->residence ? is_absent : NULL, cpu);
}

static int store_low(struct cpu *cpu, uint64_t address, size_t size, uint64_t value)
{
	uint8_t bytes[8];

	put_be(bytes, size, value);
	return vmm_vcpu_write(cpu->vcpu, address, VMM_REAL, bytes, size);
}

static int interrupt_external(struct cpu *cpu, uint16_t subcode, uint64_t token)
{
	struct psw old = psw_get(cpu->regs);
	uint8_t new[16];
	int result =
		store_low(cpu, LOW_EXTERNAL_SUBCODE, 4, (uint32_t)subcode << 16 | EXT_CP_SERVICE);

	result = result ?: store_low(cpu, LOW_EXTERNAL_TOKEN, 8, token);
	result = result ?: store_low(cpu, LOW_EXTERNAL_OLD_PSW, 8, old.mask);
	result = result ?: store_low(cpu, LOW_EXTERNAL_OLD_PSW + 8, 8, old.address);
	result = result ?:
			  vmm_vcpu_read(cpu->vcpu, LOW_EXTERNAL_NEW_PSW, VMM_REAL, new, sizeof(new));
	if (!result)
		psw_set(cpu->regs, (struct psw){ get_be(new, 8), get_be(new + 8, 8) });
	return result;
}

/* The prefix area is always there, so no access to it has a program interruption. */
static int interrupt(struct cpu *cpu, uint64_t token, bool complete)
{
	if (cpu->handshake.kind == PFAULT_TOKEN)
		return interrupt_external(cpu, complete ? SUBCODE_COMPLETE : SUBCODE_BEGUN, token);
	return store_low(cpu, LOW_FAULT_ADDRESS, 4, token | (complete ? PAGEX_COMPLETE : 0)) ?:
		       vmm_vcpu_program_check(cpu->vcpu, PGM_PSEUDO_PAGE_FAULT);
}

static int begin_fault(struct cpu *cpu)
{
	struct cpu_handshake *state = &cpu->handshake;
	struct pseudo_fault fault = { state->missed, state->missed };
	uint8_t token[8];

	if (state->kind == PFAULT_TOKEN &&
	    !vmm_vcpu_read(cpu->vcpu, state->token_address, VMM_REAL, token, sizeof(token)))
		fault.token = get_be(token, sizeof(token));
	pthread_mutex_lock(&cpu->machine->lock);
	state->faults[state->nr_faults++] = fault;
	state->total++;
	pthread_cond_signal(&cpu->machine->pager.wakeup);
	pthread_mutex_unlock(&cpu->machine->lock);
	return interrupt(cpu, fault.token, false);
}

static int end_fault(struct cpu *cpu)
{
	struct cpu_handshake *state = &cpu->handshake;
	uint64_t token;

	pthread_mutex_lock(&cpu->machine->lock);
	token = state->faults[0].token;
	state->nr_resolved--;
	memmove(state->faults, state->faults + 1, --state->nr_faults * sizeof(*state->faults));
	pthread_cond_signal(&cpu->machine->pager.wakeup);
	pthread_mutex_unlock(&cpu->machine->lock);
	return interrupt(cpu, token, true);
}

int pfault_follow(struct cpu *cpu, struct vmm_exit *exit)
{
	if (exit->reason == VMM_EXIT_ABSENT) {
		exit->reason = VMM_EXIT_KICKED;
		return begin_fault(cpu);
	}
	if (exit->reason == VMM_EXIT_KICKED && cpu->handshake.nr_resolved && is_enabled(cpu) &&
	    !vmm_vcpu_stopped(cpu->vcpu))
		return end_fault(cpu);
	return 0;
}

/* Drops the lock meanwhile. False if the CPU has no frame to wait for. */
static bool resolve_one(struct machine *machine, struct cpu_handshake *state)
{
	uint64_t frame;

	if (state->nr_resolved == state->nr_faults)
		return false;
	frame = state->faults[state->nr_resolved].frame;
	pthread_mutex_unlock(&machine->lock);
	(void)*(const volatile uint8_t *)(machine->storage.base + frame);
	pthread_mutex_lock(&machine->lock);
	/* After a reset this may be another fault. One that ends too early only comes again. */
	if (state->nr_resolved < state->nr_faults)
		state->nr_resolved++;
	return true;
}

static void *page(void *argument)
{
	struct machine *machine = argument;
	struct pager *pager = &machine->pager;
	uint64_t delay = FIRST_KICK_NS;

	pthread_mutex_lock(&machine->lock);
	while (!pager->ending) {
		bool busy = false, owed = false;
		struct timespec until;

		for (struct cpu *cpu = machine->cpus; cpu < machine->cpus + machine->config->cpus;
		     cpu++) {
			busy |= resolve_one(machine, &cpu->handshake);
			owed |= cpu->handshake.nr_resolved != 0;
			if (cpu->handshake.nr_resolved && !machine->paused)
				vmm_vcpu_kick(cpu->vcpu);
		}
		until = ns_to_timespec(now_ns() + delay);
		if (!busy && !owed)
			pthread_cond_wait(&pager->wakeup, &machine->lock);
		if (!busy && owed &&
		    pthread_cond_clockwait(&pager->wakeup, &machine->lock, CLOCK_MONOTONIC, &until))
			delay = MIN(2 * delay, LAST_KICK_NS);
		else
			delay = FIRST_KICK_NS;
	}
	pthread_mutex_unlock(&machine->lock);
	return NULL;
}

static int start_pager(struct machine *machine, struct error *error)
{
	struct pager *pager = &machine->pager;

	if (!pager->started) {
		pthread_cond_init(&pager->wakeup, NULL);
		pager->started = !start_thread(&pager->thread, "pager", page, machine, error);
	}
	return pager->started ? 0 : -1;
}

static void turn_off(struct cpu_handshake *state)
{
	state->kind = PFAULT_OFF;
	state->token_address = state->select_mask = state->compare_mask = 0;
	state->nr_faults = state->nr_resolved = 0;
}

int pfault_set_pagex(struct cpu *cpu, bool on, struct error *error)
{
	if (!cpu->machine->config->handshaking)
		return fail(error, "the guest's definition has no handshaking");
	if (vmm_vcpu_arch(cpu->vcpu) == VMM_ARCH_Z)
		return fail(error, "z/Architecture has DIAGNOSE X'258' instead");
	if (on && start_pager(cpu->machine, error))
		return -1;
	if (!on || cpu->handshake.kind != PFAULT_PAGEX)
		turn_off(&cpu->handshake);
	cpu->handshake.kind = on ? PFAULT_PAGEX : PFAULT_OFF;
	return 0;
}

static int take_token(struct cpu *cpu, const uint8_t *block, uint64_t *code)
{
	uint64_t address = get_be(block + BLOCK_TOKEN_ADDRESS, 8);
	uint64_t select = get_be(block + BLOCK_SELECT_MASK, 8);
	uint64_t compare = get_be(block + BLOCK_COMPARE_MASK, 8);
	struct cpu_handshake *state = &cpu->handshake;
	struct error unused;

	if (state->kind == PFAULT_TOKEN) {
		*code = RETURN_ALREADY_ACTIVE;
		return 0;
	}
	if (compare & ~select || address % 8 ||
	    get_be(block + BLOCK_FLAGS, 8) != FLAG_Z_ARCHITECTURE)
		return PGM_SPECIFICATION;
	if (!storage_holds(&cpu->machine->storage, address, 8))
		return PGM_ADDRESSING;
	if (start_pager(cpu->machine, &unused))
		return PGM_SPECIFICATION;
	turn_off(state);
	state->kind = PFAULT_TOKEN;
	state->token_address = address;
	state->select_mask = select;
	state->compare_mask = compare;
	*code = 0;
	return 0;
}

static int cancel_token(struct cpu *cpu, const uint8_t *block, uint64_t *code)
{
	for (unsigned int at = BLOCK_TOKEN_ADDRESS; at < BLOCK_SIZE; at++) {
		if (block[at])
			return PGM_SPECIFICATION;
	}
	*code = cpu->handshake.kind == PFAULT_TOKEN ? 0 : RETURN_NOT_ACTIVE;
	turn_off(&cpu->handshake);
	return 0;
}

int pfault_service(struct cpu *cpu, unsigned int rx, unsigned int ry)
{
	uint64_t *gprs = cpu->regs->gprs, address = psw_wrap(cpu->regs, gprs[rx]), function;
	uint8_t block[BLOCK_SIZE];
	int result;

	if (address % 8 || vmm_vcpu_arch(cpu->vcpu) != VMM_ARCH_Z)
		return PGM_SPECIFICATION;
	result = vmm_vcpu_read(cpu->vcpu, address, VMM_REAL, block, sizeof(block));
	if (result)
		return result;
	function = get_be(block + BLOCK_FUNCTION, 2);
	if (get_be(block + BLOCK_CODE, 2) != DIAG_PAGE_REFERENCE || function > FUNCTION_CANCEL ||
	    get_be(block + BLOCK_DOUBLEWORDS, 2) < BLOCK_SIZE / 8 ||
	    get_be(block + BLOCK_VERSION, 2) != 2)
		return PGM_SPECIFICATION;
	pthread_mutex_lock(&cpu->machine->lock);
	result = (function == FUNCTION_TOKEN ? take_token : cancel_token)(cpu, block, &gprs[ry]);
	pthread_mutex_unlock(&cpu->machine->lock);
	pfault_arm(cpu);
	return result;
}

bool pfault_in_use(struct machine *machine)
{
	bool used = false;

	pthread_mutex_lock(&machine->lock);
	for (unsigned int i = 0; i < machine->config->cpus; i++)
		used |= machine->cpus[i].handshake.kind != PFAULT_OFF;
	pthread_mutex_unlock(&machine->lock);
	return used;
}

void pfault_reset(struct machine *machine)
{
	for (unsigned int i = 0; i < machine->config->cpus; i++)
		turn_off(&machine->cpus[i].handshake);
}

void pfault_transfer(struct cpu *cpu, struct archive *archive)
{
	struct cpu_handshake *state = &cpu->handshake;
	uint64_t last = cpu->machine->storage.size - 8;
	struct error error;

	ARCHIVE_UP_TO(archive, state->kind, PFAULT_TOKEN);
	if (state->kind == PFAULT_OFF)
		return;
	ARCHIVE_UP_TO(archive, state->token_address, last);
	ARCHIVE(archive, state->select_mask);
	ARCHIVE(archive, state->compare_mask);
	ARCHIVE_UP_TO(archive, state->nr_faults, MAX_PSEUDO_FAULTS);
	for (unsigned int i = 0; i < state->nr_faults; i++) {
		ARCHIVE_UP_TO(archive, state->faults[i].frame, last);
		ARCHIVE(archive, state->faults[i].token);
	}
	if (archive_loaded(archive) && start_pager(cpu->machine, &error))
		archive_fail(archive, "%s", error.text);
}

void pfault_destroy(struct machine *machine)
{
	struct pager *pager = &machine->pager;

	for (unsigned int i = 0; i < machine->nr_threads; i++)
		free(machine->cpus[i].handshake.residence);
	if (!pager->started)
		return;
	pthread_mutex_lock(&machine->lock);
	pager->ending = true;
	pthread_cond_signal(&pager->wakeup);
	pthread_mutex_unlock(&machine->lock);
	pthread_join(pager->thread, NULL);
}
