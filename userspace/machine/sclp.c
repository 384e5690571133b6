// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* SERVICE CALL, and the commands that describe the configuration. Every command ends at once. */
#include <errno.h>
#include <string.h>

#include "machine/bytes.h"
#include "machine/internal.h"

#define COMMAND_MASK 0xffff00ffU /* the other byte is a parameter */
#define READ_CPU_INFO 0x00010001
#define READ_SCP_INFO 0x00020001
#define READ_SCP_INFO_FORCED 0x00120001
#define WRITE_EVENT_DATA 0x00760005
#define READ_EVENT_DATA 0x00770005
#define WRITE_EVENT_MASK 0x00780005

#define SCCB_ADDRESS_BITS 0x7ffffff8ULL
#define EVENTS_PENDING 1 /* in the interruption parameter */

#define SCP_INCREMENTS 8
#define SCP_INCREMENT_MIB 10
#define SCP_CPU_COUNT 16
#define SCP_CPU_OFFSET 18
#define SCP_LOAD_PARAMETER 24
#define SCP_FACILITIES 48
#define SCP_CHARACTERISTICS_80 80
#define SCP_CHARACTERISTICS_85 85
#define SCP_INCREMENTS_WIDE 104
#define SCP_HIGHEST_CPU 120
#define SCP_CPUS 128

#define FACILITY_CPU_INFO (1ULL << 59)
#define SUPPRESSION_ON_PROTECTION 0x20 /* in byte 80 */
#define ENHANCED_SUPPRESSION_ON_PROTECTION 0x02 /* in byte 85 */

#define CPU_INFO_CONFIGURED 8
#define CPU_INFO_CONFIGURED_OFFSET 10
#define CPU_INFO_STANDBY_OFFSET 14
#define CPU_INFO_CPUS 24

#define CPU_ENTRY_SIZE 16 /* the address, then features and a type that are all zero here */

/* Zeroes a response that ends with a list of the CPUs at @offset, and fills in the list. */
static bool begin_cpu_list(const struct machine *machine, struct sccb *sccb, size_t offset)
{
	size_t cpus = machine->config->cpus, len = offset + cpus * CPU_ENTRY_SIZE;

	if (sccb->len < len) {
		if (sccb->bytes[SCCB_CONTROL] & SCCB_VARIABLE_LENGTH)
			put_be(sccb->bytes + SCCB_LENGTH, 2, len);
		return false;
	}
	memset(sccb->bytes + SCCB_HEADER_SIZE, 0, len - SCCB_HEADER_SIZE);
	for (size_t address = 0; address < cpus; address++)
		sccb->bytes[offset + address * CPU_ENTRY_SIZE] = address;
	return true;
}

static enum sclp_response read_scp_info(struct machine *machine, struct sccb *sccb)
{
	uint64_t increments = machine->storage.size / MIB;
	uint8_t *info = sccb->bytes;

	if (!begin_cpu_list(machine, sccb, SCP_CPUS))
		return SCLP_SCCB_TOO_SHORT;
	info[SCP_INCREMENT_MIB] = 1;
	if (increments <= UINT16_MAX)
		put_be(info + SCP_INCREMENTS, 2, increments);
	else
		put_be(info + SCP_INCREMENTS_WIDE, 8, increments);
	put_be(info + SCP_CPU_COUNT, 2, machine->config->cpus);
	put_be(info + SCP_CPU_OFFSET, 2, SCP_CPUS);
	put_be(info + SCP_HIGHEST_CPU, 2, machine->config->cpus - 1);
	memcpy(info + SCP_LOAD_PARAMETER, machine->ipl.parameter, LOADPARM_SIZE);
	put_be(info + SCP_FACILITIES, 8, FACILITY_CPU_INFO);
	info[SCP_CHARACTERISTICS_80] = SUPPRESSION_ON_PROTECTION;
	info[SCP_CHARACTERISTICS_85] = ENHANCED_SUPPRESSION_ON_PROTECTION;
	return SCLP_READ_COMPLETE;
}

static enum sclp_response read_cpu_info(struct machine *machine, struct sccb *sccb)
{
	size_t cpus = machine->config->cpus;

	if (!begin_cpu_list(machine, sccb, CPU_INFO_CPUS))
		return SCLP_SCCB_TOO_SHORT;
	put_be(sccb->bytes + CPU_INFO_CONFIGURED, 2, cpus);
	put_be(sccb->bytes + CPU_INFO_CONFIGURED_OFFSET, 2, CPU_INFO_CPUS);
	put_be(sccb->bytes + CPU_INFO_STANDBY_OFFSET, 2, CPU_INFO_CPUS + cpus * CPU_ENTRY_SIZE);
	return SCLP_READ_COMPLETE;
}

static const struct command {
	uint32_t code;
	enum sclp_response (*run)(struct machine *machine, struct sccb *sccb);
} commands[] = {
	{ WRITE_EVENT_DATA, sclp_write_event_data },
	{ READ_EVENT_DATA, sclp_read_event_data },
	{ WRITE_EVENT_MASK, sclp_write_event_mask },
	{ READ_CPU_INFO, read_cpu_info },
	{ READ_SCP_INFO, read_scp_info },
	{ READ_SCP_INFO_FORCED, read_scp_info },
};

static const struct command *find_command(uint32_t code)
{
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (commands[i].code == code)
			return &commands[i];
	}
	return NULL;
}

static int interrupt(struct machine *machine, uint32_t parameter)
{
	struct vmm_irq irq = { .type = VMM_IRQ_SERVICE, .parameter = parameter };

	return vmm_machine_interrupt(machine->vmm, &irq);
}

void sclp_announce_events(struct machine *machine)
{
	if (sclp_events_pending(machine))
		machine_check(machine, interrupt(machine, EVENTS_PENDING));
}

/* Runs a command whose SCCB's header has been read. */
static int run_command(struct machine *machine, uint32_t code, uint32_t address, struct sccb *sccb)
{
	const struct command *command = find_command(code);
	size_t stored = SCCB_HEADER_SIZE;
	enum sclp_response response;
	int result;

	if (!command) {
		response = SCLP_INVALID_COMMAND;
	} else if (address % FRAME_SIZE + sccb->len > FRAME_SIZE) {
		response = SCLP_BOUNDARY_VIOLATION;
	} else {
		stored = sccb->len;
		result = vmm_machine_read(machine->vmm, address, sccb->bytes, stored);
		if (result)
			return result;
		response = command->run(machine, sccb);
	}
	put_be(sccb->bytes + SCCB_RESPONSE, 2, response);
	result = vmm_machine_write(machine->vmm, address, sccb->bytes, stored);
	if (result)
		return result;
	result = interrupt(machine, address | (sclp_events_pending(machine) ? EVENTS_PENDING : 0));
	if (result != -EBUSY)
		return result;
	/* The guest has not taken the signal of its last call, which now stands for both. */
	sclp_announce_events(machine);
	return 0;
}

int service_call(struct cpu *cpu, const uint8_t *text)
{
	struct machine *machine = cpu->machine;
	struct vmm_regs *regs = cpu->regs;
	uint32_t code = regs->gprs[text[3] >> 4] & COMMAND_MASK;
	uint64_t address = regs->gprs[text[3] & 15];
	struct sccb sccb;
	int result;

	/* Outside both prefix areas, the real address is also the absolute one. */
	if (address & ~SCCB_ADDRESS_BITS || address < PREFIX_SIZE ||
	    address - regs->prefix < PREFIX_SIZE)
		return PGM_SPECIFICATION;
	if (vmm_machine_read(machine->vmm, address, sccb.bytes, SCCB_HEADER_SIZE))
		return PGM_ADDRESSING;
	sccb.len = get_be(sccb.bytes + SCCB_LENGTH, 2);
	if (sccb.len < SCCB_HEADER_SIZE)
		return PGM_SPECIFICATION;

	pthread_mutex_lock(&machine->lock);
	/* The CPU stalls: told that the processor is busy, Linux would drop messages. */
	while (code == WRITE_EVENT_DATA && !output_has_room(&machine->output) && !machine->paused)
		pthread_cond_wait(&machine->cpu_wakeup, &machine->lock);
	if (code == WRITE_EVENT_DATA && !output_has_room(&machine->output)) {
		result = INSTRUCTION_RETRY;
	} else {
		result = run_command(machine, code, address, &sccb);
		regs->cc = 0;
	}
	pthread_mutex_unlock(&machine->lock);
	return result;
}
