// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What gdb's packets mean. It sees a z/Architecture CPU, whatever the guest's architecture. */
#include <inttypes.h>
#include <stdarg.h>
#include <string.h>
#include <sys/param.h>

#include "machine/bytes.h"
#include "machine/cp/command.h"
#include "machine/cp/gdb_session.h"

#define MAX_BYTES (GDB_PACKET_SIZE / 2 - 32)

/* The registers in gdb's order, under the names and features that it knows. */
static const struct bank {
	const char *feature; /* that it opens, or NULL */
	const char *name; /* which a number follows, if there are several */
	const char *type;
	unsigned int count, size;
	size_t offset;
} banks[] = {
	{ "core", "pswm", "uint64", 1, 8, offsetof(struct vmm_regs, psw_mask) },
	{ NULL, "pswa", "uint64", 1, 8, offsetof(struct vmm_regs, psw_addr) },
	{ NULL, "r", "uint64", 16, 8, offsetof(struct vmm_regs, gprs) },
	{ "acr", "acr", "uint32", 16, 4, offsetof(struct vmm_regs, acrs) },
	{ "fpr", "fpc", "uint32", 1, 4, offsetof(struct vmm_regs, fpc) },
	{ NULL, "f", "ieee_double", 16, 8, offsetof(struct vmm_regs, fprs) },
	{ "cr", "cr", "uint64", 16, 8, offsetof(struct vmm_regs, crs) },
};

#define for_each_register(bank, n)                                                      \
	for (const struct bank *bank = banks; bank < banks + ARRAY_SIZE(banks); bank++) \
		for (unsigned int n = 0; n < bank->count; n++)

static void __attribute__((format(printf, 2, 3)))
reply(struct gdb_session *session, const char *format, ...)
{
	size_t room = sizeof(session->reply) - session->reply_len, len;
	va_list args;

	va_start(args, format);
	len = vsnprintf(session->reply + session->reply_len, room, format, args);
	va_end(args);
	session->reply_len += MIN(len, room - 1);
}

static void conclude(struct gdb_session *session, bool done)
{
	reply(session, done ? "OK" : "E01");
}

/* Steps *@text past @prefix, if it begins so. */
static bool skip(const char **text, const char *prefix)
{
	if (strncmp(*text, prefix, strlen(prefix)))
		return false;
	*text += strlen(prefix);
	return true;
}

static bool scan_pair(const char **text, uint64_t *first, uint64_t *second)
{
	return scan_number(text, 16, first) && skip(text, ",") && scan_number(text, 16, second);
}

/* Threads count from 1. Any thread and all threads mean the current one. NULL if there is none. */
static struct cpu *scan_thread(struct gdb_session *session, const char *text)
{
	uint64_t id = 0;

	if (!skip(&text, "-1") && !scan_number(&text, 16, &id))
		return NULL;
	if (id > session->machine->config->cpus)
		return NULL;
	return id ? &session->machine->cpus[id - 1] : session->cpu;
}

static uint64_t get_register(const struct vmm_regs *regs, const struct bank *bank, unsigned int n)
{
	uint64_t value = 0;

	if (bank == banks)
		return psw_get(regs).mask;
	memcpy(&value, (const char *)regs + bank->offset + n * bank->size, bank->size);
	return value;
}

static void read_registers(struct gdb_session *session, const char *text)
{
	for_each_register(bank, n) reply(session, "%0*" PRIx64, 2 * bank->size,
					 get_register(session->cpu->regs, bank, n));
}

static bool set_register(struct vmm_regs *regs, const struct bank *bank, unsigned int n,
			 const char *text)
{
	uint8_t bytes[sizeof(uint64_t)];
	uint64_t value;

	if (!scan_bytes(text, bytes, bank->size))
		return false;
	value = get_be(bytes, bank->size);
	if (bank == banks)
		psw_set(regs, (struct psw){ value, regs->psw_addr });
	else
		memcpy((char *)regs + bank->offset + n * bank->size, &value, bank->size);
	return true;
}

static void write_register(struct gdb_session *session, const char *text)
{
	uint64_t wanted, number = 0;
	bool done = false;

	if (scan_number(&text, 16, &wanted) && skip(&text, "=")) {
		for_each_register(bank, n) done |=
			number++ == wanted && set_register(session->cpu->regs, bank, n, text);
	}
	conclude(session, done);
}

static void read_storage(struct gdb_session *session, const char *text)
{
	uint8_t bytes[MAX_BYTES];
	uint64_t address, len;
	size_t got = 0;

	if (scan_pair(&text, &address, &len))
		got = cpu_peek(session->cpu, VMM_SPACE_INSTRUCTION, address, bytes,
			       MIN(len, sizeof(bytes)));
	if (!got)
		conclude(session, false);
	for (size_t i = 0; i < got; i++)
		reply(session, "%02x", bytes[i]);
}

static void write_storage(struct gdb_session *session, const char *text)
{
	uint8_t bytes[GDB_PACKET_SIZE / 2];
	uint64_t address, len;

	conclude(session,
		 scan_pair(&text, &address, &len) && skip(&text, ":") && len <= sizeof(bytes) &&
			 scan_bytes(text, bytes, len) &&
			 cpu_poke(session->cpu, VMM_SPACE_INSTRUCTION, address, bytes, len) == len);
}

static void describe_target(struct gdb_session *session, const char *text)
{
	uint64_t offset, len;
	size_t size;

	if (!skip(&text, "target.xml:") || !scan_pair(&text, &offset, &len)) {
		conclude(session, false);
		return;
	}
	reply(session, "l<target><architecture>s390:64-bit</architecture>");
	for_each_register(bank, n)
	{
		if (bank->feature && !n)
			reply(session, "%s<feature name='org.gnu.gdb.s390.%s'>",
			      bank == banks ? "" : "</feature>", bank->feature);
		reply(session, "<reg name='%s%.*u' bitsize='%u' type='%s'/>", bank->name,
		      bank->count > 1, n, 8 * bank->size, bank->type);
	}
	reply(session, "</feature></target>");

	size = session->reply_len - 1;
	offset = MIN(offset, size);
	len = MIN(len, size - offset);
	memmove(session->reply + 1, session->reply + 1 + offset, len);
	session->reply_len = 1 + len;
	if (offset + len < size)
		session->reply[0] = 'm';
}

static void list_threads(struct gdb_session *session, const char *text)
{
	for (unsigned int i = 0; i < session->machine->config->cpus; i++)
		reply(session, "%c%x", i ? ',' : 'm', i + 1);
}

static void describe_thread(struct gdb_session *session, const char *text)
{
	const struct cpu *cpu = scan_thread(session, text);
	char words[64] = "";

	if (cpu)
		snprintf(words, sizeof(words), "CPU %u %s", cpu->address, cpu_condition(cpu));
	for (const char *letter = words; *letter; letter++)
		reply(session, "%02x", *letter);
}

static void current_thread(struct gdb_session *session, const char *text)
{
	reply(session, "QC%x", session->cpu->address + 1);
}

static void check_thread(struct gdb_session *session, const char *text)
{
	conclude(session, scan_thread(session, text));
}

static void choose_thread(struct gdb_session *session, const char *text)
{
	struct cpu *cpu = scan_thread(session, text);

	session->cpu = cpu ?: session->cpu;
	conclude(session, cpu);
}

/* Under the machine's lock. */
static void report_stop(struct gdb_session *session, int signal)
{
	struct machine *machine = session->machine;
	struct trace *trace = &machine->control.trace;

	session->running = false;
	session->reply_len = 0;
	if (machine->state != MACHINE_RUNNING) {
		reply(session, "W%02x", machine->state != MACHINE_POWERED_OFF);
		return;
	}
	session->cpu = trace->at_breakpoint ?: session->cpu;
	/* Unless it is told of the breakpoint, gdb would take the PSW to be past one. */
	reply(session, "T%02xthread:%x;%s", trace->at_breakpoint ? GDB_SIGTRAP : signal,
	      session->cpu->address + 1, trace->at_breakpoint ? "swbreak:;" : "");
	trace->at_breakpoint = NULL;
}

static void why_stopped(struct gdb_session *session, const char *text)
{
	report_stop(session, GDB_SIGTRAP);
}

void gdb_halt(struct gdb_session *session, int signal)
{
	struct machine *machine = session->machine;

	pthread_mutex_lock(&machine->lock);
	machine_hold(machine, HOLD_DEBUGGER);
	machine_freeze(machine);
	report_stop(session, signal);
	machine_thaw(machine);
	pthread_mutex_unlock(&machine->lock);
}

bool gdb_notice_stop(struct gdb_session *session)
{
	struct machine *machine = session->machine;
	bool stopped;

	pthread_mutex_lock(&machine->lock);
	stopped = machine->control.trace.at_breakpoint || machine->state != MACHINE_RUNNING;
	pthread_mutex_unlock(&machine->lock);
	if (stopped)
		gdb_halt(session, GDB_SIGTRAP);
	return stopped;
}

static void proceed(struct gdb_session *session, const char *text)
{
	session->running = true;
	machine_release(session->machine, HOLD_DEBUGGER);
}

/* The other CPUs stand still meanwhile. */
static void step(struct gdb_session *session, const char *text)
{
	struct machine *machine = session->machine;

	machine_thaw(machine);
	machine_step(session->cpu);
	machine_freeze(machine);
	report_stop(session, GDB_SIGTRAP);
}

static void take_actions(struct gdb_session *session, const char *text)
{
	const char *action = strstr(text, ";s") ?: strstr(text, ";S");
	const char *thread = action ? action + 1 + strcspn(action + 1, ":;") : NULL;

	if (!action) {
		proceed(session, text);
		return;
	}
	if (*thread == ':')
		session->cpu = scan_thread(session, thread + 1) ?: session->cpu;
	step(session, text);
}

static int add_breakpoint(struct debugging *settings, const void *address, struct error *error)
{
	if (is_breakpoint(settings, *(const uint64_t *)address))
		return 0;
	if (settings->nr_breakpoints == MAX_BREAKPOINTS)
		return fail(error, "too many breakpoints");
	settings->breakpoints[settings->nr_breakpoints++] = *(const uint64_t *)address;
	return 0;
}

/* All of them, for NULL. */
static int drop_breakpoint(struct debugging *settings, const void *address, struct error *error)
{
	for (unsigned int i = settings->nr_breakpoints; i--;) {
		if (!address || settings->breakpoints[i] == *(const uint64_t *)address)
			settings->breakpoints[i] =
				settings->breakpoints[--settings->nr_breakpoints];
	}
	return 0;
}

static void edit_breakpoints(struct gdb_session *session, const char *text, bool add)
{
	struct error unused;
	uint64_t address;

	conclude(session, scan_number(&text, 16, &address) &&
				  !machine_edit_debugging(session->machine,
							  add ? add_breakpoint : drop_breakpoint,
							  &address, &unused));
}

static void insert_breakpoint(struct gdb_session *session, const char *text)
{
	edit_breakpoints(session, text, true);
}

static void remove_breakpoint(struct gdb_session *session, const char *text)
{
	edit_breakpoints(session, text, false);
}

static void detach(struct gdb_session *session, const char *text)
{
	session->detached = true;
	conclude(session, true);
}

static void stop_acknowledging(struct gdb_session *session, const char *text)
{
	session->unacknowledged = true;
	conclude(session, true);
}

static void list_features(struct gdb_session *session, const char *text)
{
	reply(session,
	      "PacketSize=%x;qXfer:features:read+;QStartNoAckMode+;swbreak+;vContSupported+",
	      GDB_PACKET_SIZE);
}

/* clang-format off */
static const struct packet {
	const char *prefix;
	void (*serve)(struct gdb_session *session, const char *rest);
	bool frozen; /* it runs under the machine's lock, with the CPUs parked */
	const char *answer; /* in place of serve() */
} packets[] = {
	{ "qSupported", .serve = list_features },
	{ "QStartNoAckMode", .serve = stop_acknowledging },
	{ "qXfer:features:read:", .serve = describe_target },
	{ "qAttached", .answer = "1" },
	{ "qfThreadInfo", .serve = list_threads },
	{ "qsThreadInfo", .answer = "l" },
	{ "qThreadExtraInfo,", .serve = describe_thread, .frozen = true },
	{ "qCRC", .answer = "" },
	{ "qC", .serve = current_thread },
	{ "T", .serve = check_thread },
	{ "Hg", .serve = choose_thread },
	{ "Hc", .serve = check_thread },
	{ "?", .serve = why_stopped, .frozen = true },
	{ "g", .serve = read_registers, .frozen = true },
	{ "P", .serve = write_register, .frozen = true },
	{ "m", .serve = read_storage, .frozen = true },
	{ "M", .serve = write_storage, .frozen = true },
	{ "Z0,", .serve = insert_breakpoint },
	{ "Z1,", .serve = insert_breakpoint },
	{ "z0,", .serve = remove_breakpoint },
	{ "z1,", .serve = remove_breakpoint },
	{ "vCont?", .answer = "vCont;c;C;s;S" },
	{ "vCont", .serve = take_actions, .frozen = true },
	{ "c", .serve = proceed, .frozen = true },
	{ "s", .serve = step, .frozen = true },
	{ "D", .serve = detach },
	{ "k", .serve = detach },
};
/* clang-format on */

static void serve_frozen(struct gdb_session *session, const struct packet *packet, const char *rest)
{
	struct machine *machine = session->machine;

	pthread_mutex_lock(&machine->lock);
	if (machine_freeze(machine))
		packet->serve(session, rest);
	else if (strchr("?vcs", packet->prefix[0]))
		report_stop(session, GDB_SIGTRAP);
	else
		conclude(session, false);
	machine_thaw(machine);
	pthread_mutex_unlock(&machine->lock);
}

/* An empty reply says that the packet is not known. */
void gdb_serve_packet(struct gdb_session *session, const char *text)
{
	const struct packet *packet = packets;

	session->reply_len = 0;
	while (!skip(&text, packet->prefix)) {
		if (++packet == packets + ARRAY_SIZE(packets))
			return;
	}
	if (packet->answer)
		reply(session, "%s", packet->answer);
	else if (packet->frozen)
		serve_frozen(session, packet, text);
	else
		packet->serve(session, text);
}

void gdb_let_go(struct gdb_session *session)
{
	struct machine *machine = session->machine;
	struct error unused;

	machine_edit_debugging(machine, drop_breakpoint, NULL, &unused);
	pthread_mutex_lock(&machine->lock);
	machine->control.trace.at_breakpoint = NULL;
	machine_release(machine, HOLD_DEBUGGER);
	pthread_mutex_unlock(&machine->lock);
}
