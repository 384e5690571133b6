// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Decodes a call, runs it on a thread of its own, and answers. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "virt/call.h"

struct allocation {
	struct allocation *next;
	max_align_t data[];
};

/* libvirt's daemon puts these words before a message, and its users know them. */
static const struct failure_kind {
	int result;
	enum libvirt_error code;
	const char *preface;
} failure_kinds[] = {
	{ -1, ERROR_OPERATION_FAILED, "operation failed" },
	{ REFUSED_STATE, ERROR_OPERATION_INVALID, "Requested operation is not valid" },
	{ REFUSED_ARGUMENT, ERROR_INVALID_ARG, "invalid argument" },
	{ REFUSED_XML, ERROR_XML, "XML error" },
	{ REFUSED_NO_GUEST, ERROR_NO_DOMAIN, "Domain not found" },
	{ REFUSED_NO_POOL, ERROR_NO_POOL, "Storage pool not found" },
	{ REFUSED_NO_VOLUME, ERROR_NO_VOLUME, "Storage volume not found" },
	{ REFUSED_TIMEOUT, ERROR_OPERATION_TIMEOUT, "Timed out during operation" },
	{ REFUSED_READ_ONLY, ERROR_OPERATION_DENIED, "operation forbidden" },
	{ REFUSED_UNSUPPORTED, ERROR_NO_SUPPORT,
	  "this function is not supported by the connection driver" },
};

static void send_failure(struct client *client, wire_header header, int result,
			 const struct error *error)
{
	const struct failure_kind *kind = failure_kinds;
	struct error message;
	wire_text text = message.text;
	wire_failure failure = { .subsystem = ERROR_FROM_DOMAIN,
				 .message = &text,
				 .level = ERROR_LEVEL };

	for (size_t i = 0; i < ARRAY_SIZE(failure_kinds); i++) {
		if (failure_kinds[i].result == result)
			kind = &failure_kinds[i];
	}
	error_format(&message, "%s: %s", kind->preface, error->text);
	failure.code = kind->code;
	header.kind = WIRE_REPLY;
	header.status = WIRE_ERROR;
	client_send(client, &header, &PART(wire_failure, &failure), 1);
}

void call_refuse_unknown(struct client *client, const wire_header *header)
{
	struct error error;

	error_format(&error, "procedure %d of program %#x", header->procedure,
		     header->program_number);
	send_failure(client, *header, REFUSED_UNSUPPORTED, &error);
}

void *call_allocate(struct call *call, size_t count, size_t size)
{
	struct allocation *allocation = calloc(1, sizeof(*allocation) + count * size);

	if (!allocation) {
		monitor_log("out of memory");
		_Exit(EXIT_FAILURE);
	}
	allocation->next = call->allocations;
	call->allocations = allocation;
	return allocation->data;
}

char *call_print(struct call *call, const char *format, ...)
{
	va_list args;
	size_t size;
	char *text;

	va_start(args, format);
	size = vsnprintf(NULL, 0, format, args) + 1;
	va_end(args);
	text = call_allocate(call, size, 1);
	va_start(args, format);
	vsnprintf(text, size, format, args);
	va_end(args);
	return text;
}

void call_add_field(struct call *call, wire_fields *fields, char *name, wire_value value)
{
	unsigned int count = fields->wire_fields_len;

	/* The room doubles at each power of two. */
	if (!(count & (count - 1))) {
		wire_field *room = call_allocate(call, count ? 2 * count : 1, sizeof(*room));

		if (count)
			memcpy(room, fields->wire_fields_val, count * sizeof(*room));
		fields->wire_fields_val = room;
	}
	fields->wire_fields_val[fields->wire_fields_len++] = (wire_field){ name, value };
}

wire_guest call_name_guest(struct call *call, const struct guest *guest)
{
	wire_guest named = { .name = call_print(call, "%s", guest->name), .id = guest->id };

	memcpy(named.uuid, guest->uuid, UUID_SIZE);
	return named;
}

int call_find_guest(struct call *call, const wire_uuid uuid, struct guest **guest)
{
	char text[UUID_TEXT_SIZE];

	*guest = monitor_find_uuid(call->monitor, (const uint8_t *)uuid);
	if (*guest)
		return 0;
	return refuse(&call->error, REFUSED_NO_GUEST, "no domain with matching uuid '%s'",
		      format_uuid((const uint8_t *)uuid, text));
}

int call_domain(struct call *call, const struct domain **domain)
{
	unsigned int scope = call_scope(call);
	int result = guest_resolve_scope(call->guest, &scope, &call->error);

	*domain = scope & SCOPE_LIVE ? call->guest->live : call->guest->defined;
	return result;
}

static int run(struct call *call)
{
	const struct procedure *procedure = call->procedure;
	int result;

	if (!call->client->opened && !(procedure->traits & BEFORE_OPEN))
		return refuse(&call->error, REFUSED_STATE, "the connection is not open");
	if (call->client->read_only && (procedure->traits & CHANGES))
		return refuse(&call->error, REFUSED_READ_ONLY, "the connection is read-only");
	if (call->flags & ~procedure->flags)
		return refuse(&call->error, REFUSED_ARGUMENT, "unsupported flags (%#x)",
			      call->flags & ~procedure->flags);
	if (!(procedure->traits & ON_GUEST))
		return procedure->run(call);
	result = call_find_guest(call, call->subject.uuid, &call->guest);
	if (result)
		return result;
	guest_hold(call->guest);
	result = procedure->run(call);
	guest_release(call->guest);
	return result;
}

static void call_free(struct call *call)
{
	xdr_free(XDR_OF(wire_guest), &call->subject);
	xdr_free(call->procedure->in, &call->in);
	while (call->allocations) {
		struct allocation *first = call->allocations;

		call->allocations = first->next;
		free(first);
	}
	free(call);
}

static void *serve_call(void *argument)
{
	struct call *call = argument;
	struct client *client = call->client;
	wire_header reply = call->header;
	int result;

	monitor_lock(call->monitor);
	result = run(call);
	reply.kind = WIRE_REPLY;
	if (result)
		send_failure(client, reply, result, &call->error);
	else
		client_send(client, &reply, &(struct part){ call->procedure->out, &call->out }, 1);
	client->nr_calls--;
	client_wake(client);
	if (client->closed)
		pthread_cond_broadcast(&call->monitor->changed);
	monitor_unlock(call->monitor);
	call_free(call);
	return NULL;
}

static bool decode(struct call *call, XDR *body)
{
	const struct procedure *procedure = call->procedure;
	int surplus;

	call->flags = procedure->flags;
	return (!(procedure->traits & ON_GUEST) || xdr_wire_guest(body, &call->subject)) &&
	       procedure->in(body, &call->in) &&
	       (!(procedure->traits & FLAGGED) || xdr_u_int(body, &call->flags)) &&
	       !xdr_int(body, &surplus);
}

bool call_begin(struct client *client, const wire_header *header, XDR *body)
{
	const struct procedure *procedure = find_procedure(header);
	struct call *call;
	bool good;

	if (!procedure) {
		call_refuse_unknown(client, header);
		return true;
	}
	call = calloc(1, sizeof(*call));
	if (!call)
		return false;
	call->client = client;
	call->monitor = client->monitor;
	call->procedure = procedure;
	call->header = *header;
	good = decode(call, body);
	if (good && !start_detached("call", serve_call, call, &call->error)) {
		client->nr_calls++;
		return true;
	}
	if (good)
		send_failure(client, *header, -1, &call->error);
	call_free(call);
	return good;
}
