// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The exchange, which gives each telnet client a terminal. The client's terminal type says whether
 * it is a 3270 (RFC 1576), and may end with @ and a device's number or a group's name.
 */
#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>

#include <libtelnet.h>

#include "config/clock.h"
#include "machine/units/terminal.h"

#define USUAL_ADDRESS "3270"

/* A client that says nothing, as netcat does, is a typewriter's. */
#define SILENCE_MS 2000
#define NEGOTIATION_MS 30000

#define AGREED_SEND_BINARY 1
#define AGREED_RECEIVE_BINARY 2
#define AGREED_SEND_RECORDS 4
#define AGREED_RECEIVE_RECORDS 8
#define AGREED_ALL 15

#define MAX_EARLY 256

struct exchange {
	struct port *port;
	struct terminal *terminals; /* in the order of their definitions */
	uint64_t nr_drops;
};

enum phase {
	ASKING, /* for the terminal type */
	AGREEING, /* on a 3270's options */
	SETTLED, /* it has a terminal, or will get none */
};

struct session {
	struct exchange *exchange;
	struct client *client;
	telnet_t *telnet;
	struct terminal *terminal;
	enum phase phase;
	unsigned int agreed;
	char type[64];
	size_t nr_early;
	uint8_t early[MAX_EARLY]; /* what it typed before it had a terminal */
};

static const telnet_telopt_t options[] = {
	{ TELNET_TELOPT_TTYPE, TELNET_WONT, TELNET_DO },
	{ TELNET_TELOPT_BINARY, TELNET_WILL, TELNET_DO },
	{ TELNET_TELOPT_EOR, TELNET_WILL, TELNET_DO },
	{ -1, 0, 0 },
};

static bool begins(const char *text, const char *start)
{
	return !strncasecmp(text, start, strlen(start));
}

static bool is_3270(const char *type)
{
	return begins(type, "IBM-32") || begins(type, "IBM-DYNAMIC");
}

static bool is_eligible(const struct session *session, const struct terminal *terminal)
{
	const struct unit_options *wants = &terminal->unit.options;
	const char *suffix = strchr(session->type, '@');
	struct error ignored;
	int number;

	if (terminal->session || is_3270(session->type) != (wants->type->class == UNIT_DISPLAY) ||
	    begins(session->type, "IBM-3287") != (wants->type->model == 0x3287) ||
	    ((session->client->address.s_addr ^ wants->client.s_addr) & wants->client_mask.s_addr))
		return false;
	if (!suffix)
		return !wants->group;
	if (!parse_device_number(suffix + 1, &number, &ignored))
		return number == terminal->unit.device.number;
	return wants->group && !strcasecmp(wants->group, suffix + 1);
}

/* First the one that this host had last, and then one that the guest is waiting on. */
static uint64_t claim_on(const struct session *session, const struct terminal *terminal)
{
	if (terminal->drop_number &&
	    terminal->last_client.s_addr == session->client->address.s_addr)
		return 1 + terminal->drop_number;
	return terminal->awaited;
}

/* A 3270's client waits for a first screen, with a field for its cursor, before it takes keys. */
static void greet(struct session *session, const char *text)
{
	static const char erase_and_protect[] = "\xf5\xc2\x1d\x60",
			  field_and_cursor[] = "\x1d\x40\x13";
	struct codepage page;
	struct error ignored;

	if (!is_3270(session->type)) {
		telnet_printf(session->telnet, "%s\n", text);
		return;
	}
	if (begins(session->type, "IBM-3287") || codepage_init(&page, NULL, &ignored))
		return;
	telnet_send(session->telnet, erase_and_protect, strlen(erase_and_protect));
	for (; *text; text++)
		telnet_send(session->telnet, (char *)&page.to_guest[(uint8_t)*text], 1);
	telnet_send(session->telnet, field_and_cursor, strlen(field_and_cursor));
	telnet_iac(session->telnet, TELNET_EOR);
}

static void settle(struct session *session)
{
	struct terminal *best = NULL;
	char greeting[64];

	session->phase = SETTLED;
	session->client->alarm = 0;
	for (struct terminal *each = session->exchange->terminals; each; each = each->next) {
		if (is_eligible(session, each) &&
		    (!best || claim_on(session, each) > claim_on(session, best)))
			best = each;
	}
	if (!best) {
		greet(session, "zassist: no terminal of this kind is free");
		port_dismiss(session->client);
		return;
	}
	session->terminal = best;
	best->session = session;
	best->last_client = session->client->address;
	best->extended = strcasestr(session->type, "-E") || begins(session->type, "IBM-DYNAMIC") ||
			 begins(session->type, "IBM-3287");
	snprintf(greeting, sizeof(greeting), "zassist: connected to the %s at %04X",
		 best->unit.device.type, best->unit.device.number);
	greet(session, greeting);
	best->ops->connected(best);
	best->awaited = false;
	if (!is_3270(session->type))
		best->ops->received(best, session->early, session->nr_early);
}

static void take_type(struct session *session, const char *type)
{
	snprintf(session->type, sizeof(session->type), "%s", type);
	if (!is_3270(type)) {
		settle(session);
		return;
	}
	session->phase = AGREEING;
	telnet_negotiate(session->telnet, TELNET_DO, TELNET_TELOPT_EOR);
	telnet_negotiate(session->telnet, TELNET_WILL, TELNET_TELOPT_EOR);
	telnet_negotiate(session->telnet, TELNET_DO, TELNET_TELOPT_BINARY);
	telnet_negotiate(session->telnet, TELNET_WILL, TELNET_TELOPT_BINARY);
}

static void take_option(struct session *session, bool theirs, uint8_t option)
{
	if (option == TELNET_TELOPT_BINARY)
		session->agreed |= theirs ? AGREED_RECEIVE_BINARY : AGREED_SEND_BINARY;
	if (option == TELNET_TELOPT_EOR)
		session->agreed |= theirs ? AGREED_RECEIVE_RECORDS : AGREED_SEND_RECORDS;
	if (option == TELNET_TELOPT_TTYPE && session->phase == ASKING) {
		session->client->alarm = now_ms() + NEGOTIATION_MS;
		telnet_ttype_send(session->telnet);
	}
}

static void take_data(struct session *session, const uint8_t *data, size_t len)
{
	if (session->terminal) {
		session->terminal->ops->received(session->terminal, data, len);
	} else if (len <= MAX_EARLY - session->nr_early) {
		memcpy(session->early + session->nr_early, data, len);
		session->nr_early += len;
	}
}

static void take_event(telnet_t *telnet, telnet_event_t *event, void *context)
{
	struct session *session = context;

	switch (event->type) {
	case TELNET_EV_SEND:
		port_send(session->client, event->data.buffer, event->data.size);
		return;
	case TELNET_EV_DATA:
		take_data(session, (const uint8_t *)event->data.buffer, event->data.size);
		break;
	case TELNET_EV_IAC:
		if (session->terminal)
			session->terminal->ops->signalled(session->terminal, event->iac.cmd);
		break;
	case TELNET_EV_WILL:
	case TELNET_EV_DO:
		take_option(session, event->type == TELNET_EV_WILL, event->neg.telopt);
		break;
	case TELNET_EV_WONT:
		if (event->neg.telopt == TELNET_TELOPT_TTYPE && session->phase == ASKING)
			settle(session);
		break;
	case TELNET_EV_TTYPE:
		if (event->ttype.cmd == TELNET_TTYPE_IS && session->phase == ASKING)
			take_type(session, event->ttype.name);
		break;
	case TELNET_EV_ERROR:
		port_dismiss(session->client);
		return;
	default:
		break;
	}
	if (session->phase == AGREEING && session->agreed == AGREED_ALL)
		settle(session);
}

static bool opened(void *owner, struct client *client)
{
	struct session *session = malloc(sizeof(*session));

	if (!session)
		return false;
	*session = (struct session){ .exchange = owner, .client = client };
	session->telnet = telnet_init(options, take_event, 0, session);
	if (!session->telnet) {
		free(session);
		return false;
	}
	client->context = session;
	client->alarm = now_ms() + SILENCE_MS;
	telnet_negotiate(session->telnet, TELNET_DO, TELNET_TELOPT_TTYPE);
	return true;
}

static void drained(void *owner, struct client *client)
{
	struct session *session = client->context;

	if (session->terminal)
		unit_wake(&session->terminal->unit);
}

static void closed(void *owner, struct client *client, bool whole)
{
	struct session *session = client->context;

	if (session->terminal) {
		session->terminal->session = NULL;
		session->terminal->drop_number = ++session->exchange->nr_drops;
		drained(owner, client);
	}
	telnet_free(session->telnet);
	free(session);
}

static void received(void *owner, struct client *client, const char *data, size_t len)
{
	telnet_recv(((struct session *)client->context)->telnet, data, len);
}

static void give_up_waiting(void *owner, struct client *client)
{
	struct session *session = client->context;

	if (session->phase == ASKING)
		settle(session);
	else
		port_dismiss(client);
}

static const struct port_ops port_ops = {
	.held = true,
	.opened = opened,
	.closed = closed,
	.received = received,
	.drained = drained,
	.alarm = give_up_waiting,
};

struct terminal *terminal_of(struct device *device)
{
	struct unit *unit = unit_of(device, &typewriter_driver);

	if (!unit)
		unit = unit_of(device, &display_driver);
	return unit ? container_of(unit, struct terminal, unit) : NULL;
}

static struct exchange *find_exchange(const struct bus *bus)
{
	for (struct device *each = bus_next(bus, NULL); each; each = bus_next(bus, each)) {
		if (terminal_of(each) && terminal_of(each)->exchange)
			return terminal_of(each)->exchange;
	}
	return NULL;
}

int terminal_join(struct terminal *terminal, const struct bus *bus, const char *address,
		  struct error *error)
{
	struct exchange *exchange = find_exchange(bus);
	struct terminal **end;

	if (terminal->unit.options.type->integrated)
		return 0;
	if (!exchange) {
		exchange = calloc(1, sizeof(*exchange));
		if (!exchange)
			return fail(error, "out of memory");
		exchange->port =
			port_open(address ? address : USUAL_ADDRESS, &port_ops, exchange, error);
		if (!exchange->port) {
			free(exchange);
			return -1;
		}
	}
	port_lock(exchange->port);
	terminal->exchange = exchange;
	terminal->port = exchange->port;
	for (end = &exchange->terminals; *end;)
		end = &(*end)->next;
	*end = terminal;
	port_unlock(exchange->port);
	return 0;
}

static struct terminal *lock_terminal(struct unit *unit)
{
	struct terminal *terminal = container_of(unit, struct terminal, unit);

	port_lock(terminal->port);
	return terminal;
}

unsigned int terminal_command(struct unit *unit, const struct vmm_command *command)
{
	struct terminal *terminal = lock_terminal(unit);
	unsigned int status = terminal->ops->command(terminal, command);

	port_unlock(terminal->port);
	return status;
}

void terminal_finish(struct unit *unit)
{
	struct terminal *terminal = lock_terminal(unit);

	terminal->ops->finish(terminal);
	port_unlock(terminal->port);
}

void terminal_reset(struct unit *unit)
{
	struct terminal *terminal = lock_terminal(unit);

	terminal->ops->reset(terminal);
	port_unlock(terminal->port);
}

/* Before this, the other terminals may not be there yet, or may not have their saved states. */
void terminal_set_running(struct unit *unit, bool running)
{
	if (running)
		port_admit(container_of(unit, struct terminal, unit)->port);
}

/* A client cannot be saved. The guest has not seen it go, and so its return is no news. */
void terminal_transfer(struct unit *unit, struct archive *archive)
{
	struct terminal *terminal = lock_terminal(unit);
	bool in_use = archive_number(archive, terminal->awaited || terminal->session, true);

	if (archive->loading)
		terminal->awaited = in_use;
	terminal->ops->transfer(terminal, archive);
	port_unlock(terminal->port);
}

void terminal_close(struct unit *unit)
{
	struct terminal *terminal = container_of(unit, struct terminal, unit), **link;
	struct exchange *exchange = terminal->exchange;

	if (!exchange)
		return;
	port_lock(exchange->port);
	for (link = &exchange->terminals; *link != terminal;)
		link = &(*link)->next;
	*link = terminal->next;
	if (terminal->session) {
		terminal->session->terminal = NULL;
		port_dismiss(terminal->session->client);
	}
	port_unlock(exchange->port);
	if (!exchange->terminals) {
		port_close(exchange->port);
		free(exchange);
	}
}

void terminal_describe(struct unit *unit, FILE *out)
{
	struct terminal *terminal = container_of(unit, struct terminal, unit);
	char address[INET_ADDRSTRLEN] = "";

	port_lock(terminal->port);
	if (terminal->session)
		inet_ntop(AF_INET, &terminal->last_client, address, sizeof(address));
	port_unlock(terminal->port);
	if (*address)
		fprintf(out, "(connected to %s)", address);
	else if (terminal->port)
		fputs("(free)", out);
}

bool terminal_any_connected(const struct terminal *terminal)
{
	for (const struct terminal *each = terminal->exchange->terminals; each; each = each->next) {
		if (each->session)
			return true;
	}
	return false;
}

bool terminal_congested(const struct terminal *terminal)
{
	return port_congested(terminal->session->client);
}

void terminal_send(struct terminal *terminal, const void *data, size_t len)
{
	telnet_send(terminal->session->telnet, data, len);
}

void terminal_end_record(struct terminal *terminal)
{
	telnet_iac(terminal->session->telnet, TELNET_EOR);
}
