// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* DIAGNOSE, the guest's calls to its hypervisor. */
#include "machine/internal.h"

#define DIAG_CODE_MASK 0xffff
#define DIAG_RELEASE_PAGES 0x010
#define DIAG_WATCHDOG 0x288
#define DIAG_IPL 0x308

enum watchdog_function {
	WATCHDOG_START,
	WATCHDOG_CHANGE,
	WATCHDOG_CANCEL
};
#define WATCHDOG_ACTION_RESTART 0
#define WATCHDOG_MIN_SECONDS 15

enum ipl_subcode {
	IPL_RESET_CLEAR = 0,
	IPL_RESET_NORMAL = 1,
	IPL_LOAD_CLEAR = 3,
	IPL_LOAD_NORMAL_DUMP = 4,
	IPL_SET_PARAMETERS = 5,
	IPL_STORE_PARAMETERS = 6,
	IPL_LOAD_NORMAL = 7,
};
#define IPL_DONE 0x0001
#define IPL_NO_PARAMETERS 0x0102
#define IPL_INVALID_PARAMETERS 0x0402

static int release_absolute(struct machine *machine, uint64_t start, uint64_t end)
{
	if (start >= end)
		return 0;
	storage_release(&machine->storage, start, end - start);
	return vmm_machine_stored(machine->vmm, start, end - start);
}

/* @first and @last are the real addresses of frames. */
static int release_pages(struct cpu *cpu, uint64_t first, uint64_t last)
{
	struct machine *machine = cpu->machine;
	uint64_t prefix_size = vmm_vcpu_arch(cpu->vcpu) == VMM_ARCH_Z ? PREFIX_SIZE : FRAME_SIZE;
	uint64_t prefix = cpu->regs->prefix, end = last + FRAME_SIZE;
	uint64_t swapped_start = first > prefix ? first : prefix;
	uint64_t swapped_end = end < prefix + prefix_size ? end : prefix + prefix_size;
	int result;

	if ((first | last) % FRAME_SIZE || first > last || first < prefix_size)
		return PGM_SPECIFICATION;
	if (!storage_holds(&machine->storage, last, FRAME_SIZE))
		return PGM_ADDRESSING;
	if (swapped_start >= swapped_end)
		return release_absolute(machine, first, end);

	/* The real addresses that equal the prefix stand for the start of absolute storage. */
	result = release_absolute(machine, swapped_start - prefix, swapped_end - prefix);
	if (!result)
		result = release_absolute(machine, first, swapped_start);
	return result ? result : release_absolute(machine, swapped_end, end);
}

static int set_watchdog(struct machine *machine, uint32_t function, uint32_t seconds)
{
	if (function > WATCHDOG_CANCEL || (function != WATCHDOG_START && !machine->watchdog.fire))
		return PGM_SPECIFICATION;
	if (function == WATCHDOG_CANCEL) {
		timer_cancel(machine, &machine->watchdog);
		return 0;
	}
	if (seconds < WATCHDOG_MIN_SECONDS)
		return PGM_SPECIFICATION;
	watchdog_set(machine, seconds * MSEC_PER_SEC);
	return 0;
}

static int watchdog(struct cpu *cpu, unsigned int r1, unsigned int r3)
{
	const uint64_t *gprs = cpu->regs->gprs;
	int result;

	if (r1 % 2 || gprs[r3] != WATCHDOG_ACTION_RESTART)
		return PGM_SPECIFICATION;
	pthread_mutex_lock(&cpu->machine->lock);
	result = set_watchdog(cpu->machine, gprs[r1], gprs[r1 + 1]);
	pthread_mutex_unlock(&cpu->machine->lock);
	return result;
}

static int request_reset(struct cpu *cpu, enum request request)
{
	pthread_mutex_lock(&cpu->machine->lock);
	machine_request(cpu->machine, request, cpu);
	pthread_mutex_unlock(&cpu->machine->lock);
	return 0;
}

/* A parameter block names a device to load from. Its address is real. */
static int pass_parameters(struct cpu *cpu, unsigned int r1, bool set)
{
	struct machine *machine = cpu->machine;
	uint64_t *gprs = cpu->regs->gprs;
	uint8_t block[IPL_BLOCK_SIZE];
	int result;
	bool valid;

	if (r1 % 2 || gprs[r1] % FRAME_SIZE)
		return PGM_SPECIFICATION;
	result = vmm_vcpu_read(cpu->vcpu, gprs[r1], VMM_REAL, block, sizeof(block));
	if (result)
		return result;
	pthread_mutex_lock(&machine->lock);
	valid = set ? ipl_set_block(machine, block) : ipl_get_block(machine, block);
	pthread_mutex_unlock(&machine->lock);
	if (valid && !set)
		result = vmm_vcpu_write(cpu->vcpu, gprs[r1], VMM_REAL, block, sizeof(block));
	if (!result)
		gprs[r1 + 1] = valid ? IPL_DONE : set ? IPL_INVALID_PARAMETERS : IPL_NO_PARAMETERS;
	return result;
}

static int ipl_function(struct cpu *cpu, unsigned int r1, uint64_t subcode)
{
	switch (subcode) {
	case IPL_RESET_CLEAR:
		return request_reset(cpu, REQUEST_RESET_CLEAR);
	case IPL_RESET_NORMAL:
		return request_reset(cpu, REQUEST_RESET_NORMAL);
	case IPL_LOAD_CLEAR:
		return request_reset(cpu, REQUEST_LOAD_CLEAR);
	case IPL_LOAD_NORMAL_DUMP:
	case IPL_LOAD_NORMAL:
		return request_reset(cpu, REQUEST_LOAD_NORMAL);
	case IPL_SET_PARAMETERS:
		return pass_parameters(cpu, r1, true);
	case IPL_STORE_PARAMETERS:
		return pass_parameters(cpu, r1, false);
	default:
		return PGM_SPECIFICATION;
	}
}

static int shake_hands(struct cpu *cpu, unsigned int code, unsigned int rx, unsigned int ry)
{
	if (!cpu->machine->config->handshaking)
		return code == DIAG_COMMAND ? refuse_command(cpu, ry) : PGM_SPECIFICATION;
	if (code == DIAG_IDENTIFICATION)
		return store_identification(cpu, rx, ry);
	return code == DIAG_COMMAND ? guest_command_begin(cpu, rx, ry) :
				      pfault_service(cpu, rx, ry);
}

int diagnose(struct cpu *cpu, const uint8_t *text)
{
	const uint64_t *gprs = cpu->regs->gprs;
	unsigned int r1 = text[1] >> 4, r3 = text[1] & 15;
	unsigned int code = operand_address(cpu->regs, text) & DIAG_CODE_MASK;

	switch (code) {
	case DIAG_IDENTIFICATION:
	case DIAG_COMMAND:
	case DIAG_PAGE_REFERENCE:
		return shake_hands(cpu, code, r1, r3);
	case DIAG_RELEASE_PAGES:
		return release_pages(cpu, psw_wrap(cpu->regs, gprs[r1]),
				     psw_wrap(cpu->regs, gprs[r3]));
	case DIAG_SEGMENT:
		return dcss_service(cpu, r1, r3);
	case DIAG_WATCHDOG:
		return watchdog(cpu, r1, r3);
	case DIAG_IPL:
		return ipl_function(cpu, r1, gprs[r3]);
	default:
		/* libvmm has the spin handshake, X'44' and X'9C', and refuses all the rest. */
		return vmm_vcpu_emulate(cpu->vcpu);
	}
}
