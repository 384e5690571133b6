// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * DIAGNOSE X'08'. A command may need every CPU parked, or take long, so it runs on a thread of its
 * own. The CPU meanwhile stands before the instruction, takes no interruption, and can park.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "formats/codepage.h"
#include "machine/cp/cp.h"
#include "machine/ebcdic.h"
#include "machine/internal.h"

#define MAX_COMMAND 240
#define LENGTH_MASK 0xffffffU
#define WANTS_RESPONSE 0x40000000U
#define RETURN_FAILED 1
#define MAX_INSTRUCTION 6

struct guest_command {
	struct cpu *cpu;
	pthread_t thread;
	unsigned int ry;
	uint64_t next_address; /* of the instruction after it */
	uint64_t buffer;
	uint32_t room; /* 0 if the response is for the console */
	char text[2 * MAX_COMMAND + 1]; /* a line for each command */

	char *response;
	size_t len;
	bool failed;
	bool done, cancelled; /* under the machine's lock */
};

static bool run_lines(struct guest_command *command, FILE *out)
{
	struct error error;

	for (char *rest = command->text, *line; (line = strsep(&rest, "\n"));) {
		if (cp_guest_command(command->cpu, line, out, &error)) {
			fprintf(out, "%s\n", error.text);
			return false;
		}
	}
	return true;
}

static void *run(void *argument)
{
	struct guest_command *command = argument;
	struct machine *machine = command->cpu->machine;
	FILE *out = open_memstream(&command->response, &command->len);

	command->failed = !out || !run_lines(command, out);
	if (out)
		fclose(out);
	pthread_mutex_lock(&machine->lock);
	command->done = true;
	pthread_cond_broadcast(&machine->cpu_wakeup);
	pthread_mutex_unlock(&machine->lock);
	return NULL;
}

static void decode(char *to, const uint8_t *text, size_t len)
{
	for (size_t i = 0; i < len; i++) {
		if (text[i] == EBCDIC_NEW_LINE)
			*to++ = '\n';
		else
			to += ebcdic_to_utf8(to, text[i]);
	}
}

static int read_operands(struct cpu *cpu, unsigned int rx, struct guest_command *command)
{
	const uint64_t *gprs = cpu->regs->gprs;
	unsigned int ry = command->ry, len = gprs[ry] & LENGTH_MASK;
	uint8_t text[MAX_COMMAND];
	int result;

	if (len > MAX_COMMAND)
		return PGM_SPECIFICATION;
	if (gprs[ry] & WANTS_RESPONSE) {
		if (rx == 15 || ry == 15 || abs((int)rx - (int)ry) < 2 ||
		    (int32_t)gprs[ry + 1] <= 0)
			return PGM_SPECIFICATION;
		command->buffer = psw_wrap(cpu->regs, gprs[rx + 1]);
		command->room = gprs[ry + 1];
		if (!storage_holds(&cpu->machine->storage, command->buffer, command->room))
			return PGM_ADDRESSING;
	}
	result = vmm_vcpu_read(cpu->vcpu, psw_wrap(cpu->regs, gprs[rx]), VMM_REAL, text, len);
	if (!result)
		decode(command->text, text, len);
	return result;
}

int guest_command_begin(struct cpu *cpu, unsigned int rx, unsigned int ry)
{
	struct guest_command *command = malloc(sizeof(*command));
	struct error unused;
	int result;

	if (!command)
		return INSTRUCTION_RETRY;
	*command =
		(struct guest_command){ .cpu = cpu, .ry = ry, .next_address = cpu->regs->psw_addr };
	result = read_operands(cpu, rx, command);
	if (!result && start_thread(&command->thread, "command", run, command, &unused))
		result = INSTRUCTION_RETRY;
	if (result) {
		free(command);
		return result;
	}
	cpu->handshake.command = command;
	return INSTRUCTION_PENDING;
}

static void set_low_half(uint64_t *gpr, uint32_t value)
{
	*gpr = (*gpr & ~(uint64_t)UINT32_MAX) | value;
}

/* In place. Returns the new length. */
static size_t encode(char *text, size_t len)
{
	uint8_t *to = (uint8_t *)text;

	for (const char *next = text, *end = text + len; next < end;) {
		const char *feed = memchr(next, '\n', end - next) ?: end;

		to += ebcdic_from_utf8(to, feed - next, next, feed - next);
		if (feed < end)
			*to++ = EBCDIC_NEW_LINE;
		next = feed + 1;
	}
	return to - (uint8_t *)text;
}

static int store_response(struct cpu *cpu, struct guest_command *command)
{
	size_t len = encode(command->response, command->len), stored = MIN(len, command->room);

	cpu->regs->cc = stored < len;
	set_low_half(&cpu->regs->gprs[command->ry + 1], stored < len ? len - stored : len);
	return vmm_vcpu_write(cpu->vcpu, command->buffer, VMM_REAL, command->response, stored);
}

static void complete(struct cpu *cpu, struct guest_command *command)
{
	int result = 0;

	/* An operator may have given it another PSW. */
	if (command->cancelled ||
	    psw_wrap(cpu->regs, command->next_address - cpu->regs->psw_addr) > MAX_INSTRUCTION)
		return;
	cpu->regs->psw_addr = command->next_address;
	set_low_half(&cpu->regs->gprs[command->ry], command->failed ? RETURN_FAILED : 0);
	if (command->room)
		result = store_response(cpu, command);
	else
		console_write_note(cpu->machine, command->response, command->len);
	machine_check(cpu->machine,
		      result > 0 ? vmm_vcpu_program_check(cpu->vcpu, result) : result);
}

bool guest_command_await(struct cpu *cpu)
{
	struct guest_command *command = cpu->handshake.command;
	struct machine *machine = cpu->machine;

	if (!command)
		return true;
	while (!command->done) {
		if (!cpu_may_run(cpu) || machine->state != MACHINE_RUNNING)
			return false;
		pthread_cond_wait(&machine->cpu_wakeup, &machine->lock);
	}
	complete(cpu, command);
	guest_command_destroy(cpu);
	return false;
}

void guest_command_cancel(struct cpu *cpu)
{
	if (cpu->handshake.command)
		cpu->handshake.command->cancelled = true;
}

void guest_command_destroy(struct cpu *cpu)
{
	struct guest_command *command = cpu->handshake.command;

	if (!command)
		return;
	pthread_join(command->thread, NULL);
	free(command->response);
	free(command);
	cpu->handshake.command = NULL;
}
