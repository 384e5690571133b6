// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Clients of a monitor, whose guests are defined but cannot start. */
#include <limits.h>
#include <poll.h>
#include <unistd.h>

#include "client.h"
#include "fuzz.h"
#include "machine/bytes.h"
#include "monitor/monitor.h"
#include "monitor/socket.h"
#include "services.h"
#include "store/pool.h"
#include "store/shared.h"
#include "virt/call.h"
#include "virt/libvirt.h"
#include "virt/server.h"

#define MAX_CALLS 32
#define MAX_PROCEDURE 512
#define HEADER_SIZE 28
#define OPEN_PROCEDURE 1
#define REPLY_WAIT_MS 100

#define GUEST(name, more)                                                                  \
	"<domain type='kvm'><name>" name "</name><memory>1024</memory><vcpu>2</vcpu>" more \
	"<os><type>hvm</type></os><devices>" DISK("vda") "</devices></domain>"
#define DISK(name) "<disk type='file'><source file='/" name "'/><target dev='" name "'/></disk>"
#define GUEST_A GUEST("a", "<uuid>61616161-6161-6161-6161-616161616161</uuid>")

struct packet {
	u8 data[4096];
	size_t len;
};

static struct monitor *monitor;
static wire_header calls[MAX_PROCEDURE];
static unsigned int nr_calls;

void start_monitor(void)
{
	struct error error;

	monitor = monitor_open(&(struct monitor_options){ .folder = "state", .group = -1 }, &error);
	if (!monitor)
		finding(__FILE__, __LINE__, error.text);
	monitor_lock(monitor);
	CHECK(!operator_service_start(monitor, &error) && !virt_service_start(monitor, &error));
	monitor_unlock(monitor);
	for (int i = 0; i < 2 * MAX_PROCEDURE; i++) {
		wire_header header = { .program_number = i % 2 ? QEMU_PROGRAM : REMOTE_PROGRAM,
				       .program_version = PROGRAM_VERSION,
				       .procedure = i / 2 };

		if (find_procedure(&header))
			calls[nr_calls++] = header;
	}
}

static void reset_pools(void)
{
	struct pool_entry *entries;
	struct error error;

	for (enum pool pool = 0; pool < NR_POOLS; pool++) {
		int count = pool_list(monitor->folder, pool, &entries, &error);

		CHECK(count >= 0);
		while (count--)
			pool_delete(monitor->folder, pool, entries[count].name, &error);
		free(entries);
	}
	shared_create(monitor->folder, "A", MIB, MIB, false, &error);
}

/* Leaves the guest "a" alone in the directory and the segment A in the pools, and connects. */
static int begin(const char *name, int type)
{
	char path[PATH_MAX];
	struct guest *guest;
	struct error error;

	monitor_lock(monitor);
	while (monitor->guests) {
		guest = guest_hold(monitor->guests);
		guest_undefine(guest, &error);
		guest_release(guest);
		monitor_unlock(monitor);
		sched_yield();
		monitor_lock(monitor);
	}
	if (monitor_define(monitor, GUEST_A, &guest, &error))
		finding(__FILE__, __LINE__, error.text);
	guest_release(guest);
	monitor_unlock(monitor);
	reset_pools();
	snprintf(path, sizeof(path), "%s/%s", monitor->folder, name);
	return connect_to(path, type);
}

static bool await_reply(int socket)
{
	poll(&(struct pollfd){ socket, POLLIN, 0 }, 1, REPLY_WAIT_MS);
	return drain(socket);
}

static void put_word(struct packet *packet, u32 value)
{
	put_be(packet->data + packet->len, 4, value);
	packet->len += 4;
}

static void put_text(struct packet *packet, const char *text)
{
	size_t len = strlen(text);

	put_word(packet, len);
	strncpy((char *)packet->data + packet->len, text, len + 3);
	if (once_in(8))
		damage(packet->data + packet->len, len);
	packet->len += (len + 3) & ~3;
}

static void put_uuid(struct packet *packet)
{
	memset(packet->data + packet->len, once_in(16) ? 0 : 'a', UUID_SIZE);
	packet->len += UUID_SIZE;
}

static void put_guest(struct packet *packet)
{
	put_text(packet, "a");
	put_uuid(packet);
	put_word(packet, 1);
}

static void put_setting(struct packet *packet)
{
	static const char *const names[] = { "mode", "backend", "group", "cpu_shares" };
	static const char *const values[] = { "native", "virtual", "embedded", "standard" };
	unsigned int type = once_in(2) ? WIRE_STRING : take_below(WIRE_STRING + 1);

	put_text(packet, TAKE_ONE(names));
	put_word(packet, type);
	if (type == WIRE_STRING)
		put_text(packet, TAKE_ONE(values));
	else if (type >= WIRE_LONG && type <= WIRE_DOUBLE)
		put_word(packet, 0);
	if (type != WIRE_STRING)
		put_word(packet, take_number());
}

/*
 * N is a number, T a text, U a UUID, G a guest, P a pool's name, V a volume's and S a setting. A digit
 * stands for itself.
 */
static const char *fields_of(xdrproc_t type)
{
	const struct {
		xdrproc_t type;
		const char *fields;
	} shapes[] = {
		{ XDR_OF(void), "" },
		{ XDR_OF(wire_int), "N" },
		{ XDR_OF(wire_pair), "NN" },
		{ XDR_OF(wire_text), "T" },
		{ XDR_OF(wire_maybe_text), once_in(2) ? "0" : "1T" },
		{ XDR_OF(wire_text_and_int), "TN" },
		{ XDR_OF(wire_uuid), "U" },
		{ XDR_OF(wire_pool), "PU" },
		{ XDR_OF(wire_pool_and_int), "PUN" },
		{ XDR_OF(wire_pool_and_text), "PUV" },
		{ XDR_OF(wire_volume), "PVT" },
		{ XDR_OF(wire_pin), "N4N" },
		{ XDR_OF(wire_settings), once_in(2) ? "1S" : "2SS" },
		{ XDR_OF(wire_stats_query), once_in(2) ? "0N" : "1GN" },
		{ XDR_OF(wire_subscription), once_in(2) ? "N0" : "N1G" },
	};
	static const char *const guesses[] = { "T", "TT", "T0", "TN", "T1T", "N", "NN", "TNN" };

	for (size_t i = 0; i < ARRAY_SIZE(shapes); i++) {
		if (shapes[i].type == type)
			return shapes[i].fields;
	}
	return TAKE_ONE(guesses);
}

static void put_field(struct packet *packet, char field)
{
	static const char *const texts[] = {
		"a",
		"b",
		"vda",
		"",
		"query mode",
		"creep out",
		"zassist:///session",
		GUEST_A,
		GUEST("b", ""),
		DISK("vda"),
		DISK("vdb"),
		"<interface type='user'/>",
	};

	if (field == 'T')
		put_text(packet, TAKE_ONE(texts));
	else if (field == 'P')
		put_text(packet, pool_names[once_in(2) ? POOL_SHARED : take_below(NR_POOLS)]);
	else if (field == 'V') /* a volume's name, at times one that climbs out of its pool */
		put_text(packet, once_in(4) ? "../shared/A" : "A");
	else if (field == 'U')
		put_uuid(packet);
	else if (field == 'G')
		put_guest(packet);
	else if (field == 'S')
		put_setting(packet);
	else
		put_word(packet, field == 'N' ? take_number() : (u32)field - '0');
}

static void put_header(struct packet *packet, const wire_header *header)
{
	packet->len = 4;
	put_word(packet, header->program_number);
	put_word(packet, header->program_version);
	put_word(packet, header->procedure);
	put_word(packet, header->kind);
	put_word(packet, header->serial);
	put_word(packet, header->status);
}

static void put_call(struct packet *packet, wire_header header)
{
	const struct procedure *procedure = find_procedure(&header);

	if (once_in(32)) {
		header.program_number = once_in(2) ? KEEPALIVE_PROGRAM : REMOTE_PROGRAM;
		header.procedure = (int)take_number();
		header.kind = take_below(WIRE_CALL_WITH_DESCRIPTORS + 1);
	}
	put_header(packet, &header);
	if (procedure->traits & ON_GUEST)
		put_guest(packet);
	for (const char *field = fields_of(procedure->in); *field; field++)
		put_field(packet, *field);
	if (procedure->traits & FLAGGED)
		put_word(packet, take_number() & (once_in(16) ? ~0U : procedure->flags));
}

static bool send_packet(int socket, struct packet *packet, bool damaged)
{
	put_be(packet->data, 4, packet->len);
	send(socket, packet->data, damaged ? damage(packet->data, packet->len) : packet->len, 0);
	return await_reply(socket);
}

void read_calls(void)
{
	wire_header open = {
		REMOTE_PROGRAM, PROGRAM_VERSION, OPEN_PROCEDURE, WIRE_CALL, 0, WIRE_OK
	};
	int socket = begin(LIBVIRT_SOCKET, SOCK_STREAM);
	struct packet packet;

	put_header(&packet, &open);
	put_word(&packet, 0);
	put_word(&packet, once_in(8));
	if (!once_in(16))
		send_packet(socket, &packet, false);
	for (unsigned int i = 0; i < MAX_CALLS && input_left(); i++) {
		put_call(&packet, calls[take_below(nr_calls)]);
		if (!send_packet(socket, &packet, once_in(16)))
			break;
	}
	hang_up(socket);
}

/* A line that begins with a blank is a whole message. */
void read_monitor_commands(void)
{
	int socket = begin(OPERATOR_SOCKET, SOCK_SEQPACKET);
	static struct message message;
	bool open = true;

	put_file("deck", "//A JOB\n", 8);
	for (unsigned int i = 0; i < MAX_CALLS && input_left() && open; i++) {
		size_t before = input_left();
		char *line = take_line();

		message_init(&message, "command");
		message_add(&message, "line", "%s", line);
		message_add(&message, "folder", ".");
		if (*line == ' ')
			send(socket, line + 1, before - input_left() - 1, 0);
		else
			message_send(socket, &message, -1);
		open = await_reply(socket);
		free(line);
	}
	hang_up(socket);
}
