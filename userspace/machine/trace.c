// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/param.h>

#include "machine/internal.h"

/* No architecture has a smaller page. */
#define LEAST_PAGE 2048

const char *const trace_class_names[] = {
	[TRACE_INSTRUCTIONS] = "instructions",
	[TRACE_PRIVILEGED] = "privileged",
	[TRACE_SVC] = "svc",
	[TRACE_DIAGNOSE] = "diagnose",
	[TRACE_IO] = "io",
	NULL,
};

/* Opcodes as vmm_machine_set_route() takes them. */
static const struct opcodes {
	enum trace_class class;
	uint16_t first, last;
	uint16_t mask; /* of an instruction's first halfword */
} classes[] = {
	{ TRACE_SVC, 0x0a00, 0x0a00, 0xff00 }, { TRACE_DIAGNOSE, 0x8300, 0x8300, 0xff00 },
	{ TRACE_IO, 0x9c00, 0x9f00, 0xff00 }, /* START I/O to TEST CHANNEL */
	{ TRACE_IO, 0xb203, 0xb203, 0xffff }, /* STORE CHANNEL ID */
	{ TRACE_IO, 0xb230, 0xb23c, 0xffff }, /* CLEAR SUBCHANNEL to SET CHANNEL MONITOR */
	{ TRACE_IO, 0xb25f, 0xb25f, 0xffff }, /* CHANNEL SUBSYSTEM CALL */
	{ TRACE_IO, 0xb276, 0xb276, 0xffff }, /* CANCEL SUBCHANNEL */
};

static bool traces(const struct debugging *settings, enum trace_class class)
{
	return settings->traced >> class & 1;
}

static int apply_routes(const struct debugging *settings, struct vmm_machine *vmm)
{
	bool all = traces(settings, TRACE_PRIVILEGED);
	int result = vmm_machine_set_route(vmm, VMM_ALL_OPCODES,
					   all ? VMM_ROUTE_MONITOR : settings->fastest_route);

	for (const struct opcodes *c = classes; c < classes + ARRAY_SIZE(classes); c++) {
		if (!traces(settings, c->class))
			continue;
		for (unsigned int code = c->first; !result && code <= c->last;
		     code += (uint16_t)-c->mask) {
			result = vmm_machine_set_route(vmm, code, VMM_ROUTE_MONITOR);
			/* The architecture may lack the instruction. */
			if (result == -EINVAL)
				result = 0;
		}
	}
	return result;
}

static int apply_breaks(const struct debugging *settings, struct vmm_machine *vmm)
{
	struct vmm_range ranges[VMM_MAX_BREAKS];
	unsigned int count;

	for (count = 0; count < settings->nr_breakpoints; count++)
		ranges[count].first = ranges[count].last = settings->breakpoints[count];
	if (traces(settings, TRACE_INSTRUCTIONS))
		ranges[count++] = settings->range;
	return vmm_machine_set_breaks(vmm, ranges, count);
}

int debugging_apply(const struct debugging *settings, struct vmm_machine *vmm)
{
	return apply_routes(settings, vmm) ?: apply_breaks(settings, vmm);
}

static int adopt(struct machine *machine, const struct debugging *wanted, struct error *error)
{
	struct debugging *settings = &machine->control.trace.settings;
	/* Setting a route costs all translated code, so a breakpoint alone must not do it. */
	bool reroute = wanted->fastest_route != settings->fastest_route ||
		       wanted->traced != settings->traced;
	int result;

	if (machine->control.mode.current == MODE_NATIVE &&
	    (wanted->traced || wanted->has_debugger))
		return fail(error, "native mode has no tracing or debugging; creep in first");
	result = reroute ? debugging_apply(wanted, machine->vmm) :
			   apply_breaks(wanted, machine->vmm);
	if (result) {
		debugging_apply(settings, machine->vmm);
		return fail(error, "cannot set the routes: %s", strerror(-result));
	}
	*settings = *wanted;
	return 0;
}

int machine_edit_debugging(struct machine *machine,
			   int (*edit)(struct debugging *settings, const void *context,
				       struct error *error),
			   const void *context, struct error *error)
{
	struct debugging wanted;
	int result;

	pthread_mutex_lock(&machine->control.change_lock);
	pthread_mutex_lock(&machine->lock);
	machine_freeze(machine);
	wanted = machine->control.trace.settings;
	result = edit(&wanted, context, error) ?: adopt(machine, &wanted, error);
	machine_thaw(machine);
	pthread_mutex_unlock(&machine->lock);
	pthread_mutex_unlock(&machine->control.change_lock);
	return result;
}

bool is_breakpoint(const struct debugging *settings, uint64_t address)
{
	for (unsigned int i = 0; i < settings->nr_breakpoints; i++) {
		if (settings->breakpoints[i] == address)
			return true;
	}
	return false;
}

void wake_debugger(const struct debugging *settings)
{
	if (settings->has_debugger)
		eventfd_write(settings->debugger_fd, 1);
}

static bool in_range(const struct debugging *settings, uint64_t address)
{
	return traces(settings, TRACE_INSTRUCTIONS) && address >= settings->range.first &&
	       address <= settings->range.last;
}

static void record(struct cpu *cpu, uint64_t address, const uint8_t text[6], size_t available)
{
	struct machine *machine = cpu->machine;
	struct trace *trace = &machine->control.trace;
	struct trace_entry entry = { .address = address, .cpu = cpu->address };
	size_t len = text[0] < 0x40 ? 2 : text[0] < 0xc0 ? 4 : 6;

	if (len <= available) {
		entry.len = len;
		entry.mnemonic = vmm_vcpu_mnemonic(cpu->vcpu, text);
		memcpy(entry.text, text, len);
	}
	pthread_mutex_lock(&machine->lock);
	trace->entries[trace->count++ % TRACE_ENTRIES] = entry;
	pthread_mutex_unlock(&machine->lock);
}

void trace_next(struct cpu *cpu)
{
	uint64_t address = cpu->regs->psw_addr;
	uint8_t text[6] = { 0 };

	if (in_range(&cpu->machine->control.trace.settings, address))
		record(cpu, address, text,
		       cpu_peek(cpu, VMM_SPACE_INSTRUCTION, address, text, sizeof(text)));
}

void trace_intercepted(struct cpu *cpu, const struct vmm_exit *exit)
{
	const struct debugging *settings = &cpu->machine->control.trace.settings;
	uint64_t address = psw_wrap(cpu->regs, cpu->regs->psw_addr - exit->ilen);
	bool wanted = traces(settings, TRACE_PRIVILEGED);

	/* trace_next() has had those in the range. */
	if (!settings->traced || in_range(settings, address))
		return;
	for (const struct opcodes *c = classes; c < classes + ARRAY_SIZE(classes); c++) {
		unsigned int code = (exit->text[0] << 8 | exit->text[1]) & c->mask;

		wanted |= traces(settings, c->class) && code >= c->first && code <= c->last;
	}
	if (wanted)
		record(cpu, address, exit->text, sizeof(exit->text));
}

void trace_print(const struct trace *trace, uint64_t count, FILE *out)
{
	count = MIN(count, MIN(trace->count, TRACE_ENTRIES));
	for (uint64_t n = trace->count - count; n < trace->count; n++) {
		const struct trace_entry *entry = &trace->entries[n % TRACE_ENTRIES];

		fprintf(out, "%" PRIu64 "  CPU %u  %016" PRIX64 "  ", n + 1, entry->cpu,
			entry->address);
		for (size_t i = 0; i < sizeof(entry->text); i++)
			fprintf(out, i < entry->len ? "%02X" : "  ", entry->text[i]);
		fprintf(out, "  %s\n", entry->mnemonic ?: "?");
	}
}

/* How many of @len bytes from @address are together in storage, at *@absolute. */
static size_t locate(struct cpu *cpu, enum vmm_space space, uint64_t address, size_t len,
		     uint64_t *absolute)
{
	if (!len || vmm_vcpu_translate(cpu->vcpu, address, space, absolute))
		return 0;
	return MIN(len, LEAST_PAGE - address % LEAST_PAGE);
}

size_t cpu_peek(struct cpu *cpu, enum vmm_space space, uint64_t address, void *to, size_t len)
{
	size_t done = 0, piece;
	uint64_t absolute;

	for (; (piece = locate(cpu, space, address + done, len - done, &absolute)); done += piece)
		memcpy((uint8_t *)to + done, cpu->machine->storage.base + absolute, piece);
	return done;
}

size_t cpu_poke(struct cpu *cpu, enum vmm_space space, uint64_t address, const void *from,
		size_t len)
{
	size_t done = 0, piece;
	uint64_t absolute;

	for (; (piece = locate(cpu, space, address + done, len - done, &absolute)); done += piece) {
		if (vmm_machine_write(cpu->machine->vmm, absolute, (const uint8_t *)from + done,
				      piece))
			break;
	}
	return done;
}
