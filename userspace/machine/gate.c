// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The process's side of machine/gate_page.h: the CPUs' part, and a thread for the socket. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <sys/socket.h>

#include "machine/devices.h"
#include "machine/gate.h"
#include "machine/gate_page.h"
#include "machine/internal.h"
#include "machine/protocol.h"
#include "store/frames.h"

/* CPUs that a swap has parked are not idle, unless they stay parked for long after it. */
#define NOT_YET INT64_MAX
#define UNPARKING_NS NSEC_PER_SEC

/* At a time, so that a frame which the guest is waiting for is not long behind. */
#define READ_AHEAD_FRAMES 512

struct gate {
	struct machine *machine;
	struct gate_page *page;
	int page_fd;
	int socket; /* its number stays, because CPUs ring without a lock */
	pthread_t keeper;
	bool has_keeper;
	atomic_bool swapping;

	pthread_mutex_t lock; /* for the next, and the page's counts of waits and idleness */
	unsigned int nr_ready;
};

/* What this thread runs, while the dispatcher may stop it. */
static _Thread_local struct vmm_vcpu *volatile dispatched;

static void take_signal(int number)
{
	struct vmm_vcpu *vcpu = dispatched;
	int saved = errno;

	if (vcpu)
		vmm_vcpu_kick(vcpu);
	errno = saved;
}

static struct gate_cpu *slot_of(const struct cpu *cpu)
{
	return &cpu->machine->control.gate->page->cpus[cpu->address];
}

static void count_transactions(struct gate *gate, bool ready)
{
	struct gate_page *page = gate->page;

	pthread_mutex_lock(&gate->lock);
	if (!ready && !--gate->nr_ready) {
		page->idle_since = gate->swapping ? NOT_YET : now_ns();
	} else if (ready && !gate->nr_ready++) {
		int64_t idle = (int64_t)(now_ns() - page->idle_since);

		page->idle_since = 0;
		if (idle >= (int64_t)page->think) {
			page->counters[GATE_IDLE_TIME] += idle;
			page->counters[GATE_TRANSACTIONS]++;
		}
	}
	pthread_mutex_unlock(&gate->lock);
}

static void set_ready(struct cpu *cpu, bool ready)
{
	struct gate *gate = cpu->machine->control.gate;
	uint32_t bit = ready ? BELL_READY : BELL_WAIT;
	struct gate_cpu *slot = slot_of(cpu);

	if (slot->ready == ready)
		return;
	count_transactions(gate, ready);
	slot->ready = ready;
	if ((slot->bell & bit) && (atomic_fetch_and(&slot->bell, ~bit) & bit))
		send(gate->socket, "ring", sizeof("ring"), MSG_DONTWAIT | MSG_NOSIGNAL);
}

/* A CPU that wakes runs on at once, unless it was held while it slept. */
static void watch_waits(void *context, int waiting)
{
	struct cpu *cpu = context;

	set_ready(cpu, !waiting);
	if (waiting)
		cpu->machine->control.gate->page->counters[GATE_WAITS]++;
	else if (slot_of(cpu)->held)
		vmm_vcpu_kick(cpu->vcpu);
}

/* The gate and the mode change only while the CPUs are parked. */
void gate_enter(struct cpu *cpu)
{
	const struct control *control = &cpu->machine->control;
	bool virtual = control->mode.current == MODE_VIRTUAL;
	sigset_t set;

	if (!control->gate)
		return;
	sigemptyset(&set);
	sigaddset(&set, GATE_SIGNAL);
	pthread_sigmask(SIG_UNBLOCK, &set, NULL);
	dispatched = virtual ? cpu->vcpu : NULL;
	slot_of(cpu)->thread = cpu->thread_id;
	set_ready(cpu, !vmm_vcpu_watch_waits(cpu->vcpu, virtual ? watch_waits : NULL, cpu));
}

void gate_leave(struct cpu *cpu)
{
	dispatched = NULL;
	if (cpu->machine->control.gate)
		set_ready(cpu, false);
}

void gate_pass(struct cpu *cpu)
{
	struct gate_page *page;
	struct gate_cpu *slot;

	if (!dispatched)
		return;
	page = cpu->machine->control.gate->page;
	slot = slot_of(cpu);
	for (uint32_t turn;
	     turn = slot->turn, slot->held && slot->ready && !cpu->machine->paused;) {
		uint64_t start = now_ns(), lease = page->lease;
		struct timespec end = ns_to_timespec(lease);

		if (start >= lease)
			return;
		slot->held_since = start;
		syscall(SYS_futex, &slot->turn, FUTEX_WAIT_BITSET, turn, &end, NULL,
			FUTEX_BITSET_MATCH_ANY);
		slot->held_since = 0;
		page->counters[GATE_HELD_TIME] += now_ns() - start;
	}
}

void gate_rouse(struct machine *machine)
{
	for (unsigned int i = 0; machine->control.gate && i < machine->nr_threads; i++)
		gate_turn(slot_of(&machine->cpus[i]));
}

static void add_exits(void *context, const char *name, uint64_t value)
{
	uint64_t *counters = context;

	if (!strncmp(name, "direct.", strlen("direct.")))
		counters[GATE_EXITS_DIRECT] += value;
	else if (strstr(name, ".assist."))
		counters[GATE_EXITS_ASSIST] += value;
	else if (strstr(name, ".monitor."))
		counters[GATE_EXITS_MONITOR] += value;
}

static void add_disk(void *context, const struct device_config *config, struct device *device)
{
	uint64_t *counters = context;
	struct disk_counters count;

	if (!device_count_disk(device, &count))
		return;
	counters[GATE_READS] += count.reads;
	counters[GATE_BYTES_READ] += count.read_bytes;
	counters[GATE_WRITES] += count.writes;
	counters[GATE_BYTES_WRITTEN] += count.written_bytes;
}

static void sample(struct gate *gate)
{
	uint64_t counters[NR_GATE_COUNTERS] = { 0 };
	struct machine *machine = gate->machine;
	struct rusage usage;

	getrusage(RUSAGE_SELF, &usage);
	counters[GATE_CPU_TIME] = clock_ns(CLOCK_PROCESS_CPUTIME_ID);
	counters[GATE_MINOR_FAULTS] = usage.ru_minflt;
	counters[GATE_MAJOR_FAULTS] = usage.ru_majflt;
	pthread_mutex_lock(&machine->control.change_lock);
	vmm_machine_stats(machine->vmm, add_exits, counters);
	pthread_mutex_unlock(&machine->control.change_lock);
	machine_each_device(machine, add_disk, counters);
	for (int i = GATE_CPU_TIME; i < NR_GATE_COUNTERS; i++)
		gate->page->counters[i] = counters[i];
}

static void publish_swap(struct gate *gate)
{
	const struct swap *swap = &gate->machine->control.swap;

	gate->page->swapped = swap->frames ? swap->len + 1 : 0;
	gate->page->counters[GATE_SWAPS_OUT] = swap->nr_outs;
	gate->page->counters[GATE_BYTES_SWAPPED_OUT] = swap->bytes_out;
	gate->page->counters[GATE_BYTES_SWAPPED_IN] = swap->bytes_in;
}

int gate_swap(struct machine *machine, bool in, struct error *error)
{
	int result = in ? swap_in(machine, error) : swap_out(machine, error);

	if (machine->control.gate)
		publish_swap(machine->control.gate);
	return result;
}

static void answer_swap(struct gate *gate, const char *complaint)
{
	struct message message;

	message_init(&message, "swapped");
	if (complaint)
		message_add(&message, "message", "%s", complaint);
	message_send(gate->socket, &message, -1);
}

/* Reads the swap file into the host's cache, while the guest runs. */
static void read_ahead(struct machine *machine)
{
	const struct swap *swap = &machine->control.swap;
	uint64_t first = 0, count;

	do {
		pthread_mutex_lock(&machine->control.change_lock);
		count = swap->frames ? frames_next_row(swap->frames, &first,
						       machine->storage.size / FRAME_SIZE) :
				       0;
		pthread_mutex_unlock(&machine->control.change_lock);
		count = MIN(count, READ_AHEAD_FRAMES);
		madvise(machine->storage.base + first * FRAME_SIZE, count * FRAME_SIZE,
			MADV_POPULATE_READ);
		first += count;
	} while (count && machine_state(machine, &(struct error){ 0 }) == MACHINE_RUNNING);
}

/* A guest that takes pseudo page faults is dispatched before its storage is back. */
static void serve_swap(struct gate *gate, bool in)
{
	struct machine *machine = gate->machine;
	bool early = in && pfault_in_use(machine);
	struct error error;
	int result;

	if (early) {
		answer_swap(gate, NULL);
		read_ahead(machine);
	}
	pthread_mutex_lock(&machine->control.change_lock);
	gate->swapping = true;
	result = gate_swap(machine, in, &error);
	pthread_mutex_lock(&gate->lock);
	gate->swapping = false;
	if (gate->page->idle_since == NOT_YET)
		gate->page->idle_since = now_ns() + UNPARKING_NS;
	pthread_mutex_unlock(&gate->lock);
	pthread_mutex_unlock(&machine->control.change_lock);
	if (!early)
		answer_swap(gate, result ? error.text : NULL);
	else if (result)
		fprintf(stderr, "zassist: %s\n", error.text);
}

static void *keep(void *argument)
{
	struct gate *gate = argument;
	struct pollfd input = { .fd = gate->socket, .events = POLLIN };
	struct message message;
	int result;

	do {
		poll(&input, 1, -1);
		result = message_receive(gate->socket, &message, NULL);
		if (result)
			continue;
		if (message_is(&message, "sample"))
			sample(gate);
		else if (message_is(&message, "swap-out") || message_is(&message, "swap-in"))
			serve_swap(gate, message_is(&message, "swap-in"));
	} while (!result || result == -EAGAIN || result == -EINTR);
	for (unsigned int i = 0; i < gate->machine->config->cpus; i++) {
		gate->page->cpus[i].held = gate->page->cpus[i].bell = 0;
		gate_turn(&gate->page->cpus[i]);
	}
	return NULL;
}

static void dismiss_keeper(struct gate *gate)
{
	if (!gate->has_keeper)
		return;
	shutdown(gate->socket, SHUT_RD);
	pthread_join(gate->keeper, NULL);
	gate->has_keeper = false;
}

static void free_gate(struct gate *gate)
{
	if (gate->page != MAP_FAILED)
		munmap(gate->page, sizeof(*gate->page));
	if (gate->page_fd >= 0)
		close(gate->page_fd);
	if (gate->socket >= 0)
		close(gate->socket);
	free(gate);
}

static int create_gate(struct machine *machine, int socket, struct error *error)
{
	struct sigaction action = { .sa_handler = take_signal, .sa_flags = SA_RESTART };
	struct gate *gate = calloc(1, sizeof(*gate));

	if (!gate)
		return fail(error, "out of memory");
	gate->machine = machine;
	gate->page = MAP_FAILED;
	gate->socket = fcntl(socket, F_DUPFD_CLOEXEC, 0);
	gate->page_fd = memfd_create("zassist-gate", MFD_CLOEXEC | MFD_ALLOW_SEALING);
	if (gate->socket >= 0 && gate->page_fd >= 0 &&
	    !ftruncate(gate->page_fd, sizeof(*gate->page)) &&
	    !fcntl(gate->page_fd, F_ADD_SEALS, F_SEAL_SHRINK))
		gate->page = mmap(NULL, sizeof(*gate->page), PROT_READ | PROT_WRITE, MAP_SHARED,
				  gate->page_fd, 0);
	if (gate->page == MAP_FAILED) {
		error_format(error, "cannot share a page with the dispatcher: %s", strerror(errno));
		free_gate(gate);
		return -1;
	}
	pthread_mutex_init(&gate->lock, NULL);
	gate->page->version = GATE_VERSION;
	gate->page->process = getpid();
	gate->page->idle_since = gate->page->accounted_at = now_ns();
	sigaction(GATE_SIGNAL, &action, NULL);

	pthread_mutex_lock(&machine->lock);
	if (machine_freeze(machine))
		machine->control.gate = gate;
	machine_thaw(machine);
	pthread_mutex_unlock(&machine->lock);
	if (machine->control.gate)
		return 0;
	free_gate(gate);
	return fail(error, "the guest has ended");
}

int gate_open(struct machine *machine, int socket, struct error *error)
{
	struct message message;
	struct gate *gate;
	int result;

	if (!machine->control.gate && create_gate(machine, socket, error))
		return -1;
	gate = machine->control.gate;
	dismiss_keeper(gate);
	message_init(&message, "page");
	result = dup3(socket, gate->socket, O_CLOEXEC) < 0 ?
			 -errno :
			 message_send(gate->socket, &message, gate->page_fd);
	if (result)
		return fail(error, "cannot reach the dispatcher: %s", strerror(-result));
	gate->has_keeper = !start_thread(&gate->keeper, "gate", keep, gate, error);
	if (gate->has_keeper)
		return 0;
	shutdown(gate->socket, SHUT_RDWR);
	return -1;
}

void gate_destroy(struct machine *machine)
{
	struct gate *gate = machine->control.gate;

	if (!gate)
		return;
	dismiss_keeper(gate);
	sample(gate);
	machine->control.gate = NULL;
	free_gate(gate);
}
