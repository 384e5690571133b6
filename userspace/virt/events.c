// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The monitor's events, as libvirt's. */
#include <stdlib.h>
#include <string.h>

#include "virt/call.h"

#define MAX_SUBSCRIPTIONS 16384

struct subscription {
	struct subscription *next;
	int id;
	int event;
	uint8_t uuid[UUID_SIZE]; /* zeros for every guest */
};

/* Any kind of event is accepted, since one that never happens here is never missed. */
int serve_subscribe(struct call *call)
{
	const wire_subscription *wanted = &call->in.subscription;
	struct subscription **link = &call->client->subscriptions;
	unsigned int count = 0;

	for (; *link; link = &(*link)->next)
		count++;
	if (count == MAX_SUBSCRIPTIONS)
		return fail(&call->error, "a connection has at most %d callbacks",
			    MAX_SUBSCRIPTIONS);
	*link = calloc(1, sizeof(**link));
	if (!*link)
		return fail(&call->error, "out of memory");
	(*link)->id = call->out.number = call->client->last_subscription++;
	(*link)->event = wanted->event;
	if (wanted->guest)
		memcpy((*link)->uuid, wanted->guest->uuid, UUID_SIZE);
	return 0;
}

static void unsubscribe(struct subscription **link)
{
	struct subscription *subscription = *link;

	*link = subscription->next;
	free(subscription);
}

int serve_unsubscribe(struct call *call)
{
	struct subscription **link = &call->client->subscriptions;

	while (*link && (*link)->id != call->in.number)
		link = &(*link)->next;
	if (!*link)
		return refuse(&call->error, REFUSED_ARGUMENT, "there is no callback %d",
			      call->in.number);
	unsubscribe(link);
	return 0;
}

void events_forget(struct client *client)
{
	while (client->subscriptions)
		unsubscribe(&client->subscriptions);
}

static void send_event(struct client *client, const struct guest *guest, enum libvirt_event id,
		       enum libvirt_notice notice, struct part detail)
{
	wire_header header = { .program_number = REMOTE_PROGRAM,
			       .program_version = PROGRAM_VERSION,
			       .procedure = notice,
			       .kind = WIRE_NOTICE };
	wire_event event = { .guest = { .name = (char *)guest->name, .id = guest->id } };
	struct part parts[] = { PART(wire_event, &event), detail };

	memcpy(event.guest.uuid, guest->uuid, UUID_SIZE);
	for (const struct subscription *each = client->subscriptions; each; each = each->next) {
		event.subscription = each->id;
		if (each->event == (int)id &&
		    (uuid_is_zero(each->uuid) || !memcmp(each->uuid, guest->uuid, UUID_SIZE)))
			client_send(client, &header, parts, ARRAY_SIZE(parts));
	}
}

static void send_life(struct client *client, const struct guest *guest,
		      enum libvirt_life_cycle what, enum libvirt_detail detail)
{
	wire_pair pair = { what, detail };

	send_event(client, guest, EVENT_ID_LIFE_CYCLE, NOTICE_LIFE_CYCLE, PART(wire_pair, &pair));
}

static void send_state(struct client *client, const struct guest *guest)
{
	switch (guest->state) {
	case GUEST_SHUT_DOWN:
		send_life(client, guest, LIFE_SHUTDOWN, SHUTDOWN_BY_GUEST);
		send_life(client, guest, LIFE_STOPPED, DETAIL_USUAL);
		break;
	case GUEST_DESTROYED:
		send_life(client, guest, LIFE_STOPPED, STOPPED_DESTROYED);
		break;
	case GUEST_CRASHED:
		send_life(client, guest, LIFE_STOPPED, STOPPED_CRASHED);
		break;
	case GUEST_SAVED:
		send_life(client, guest, LIFE_STOPPED, STOPPED_SAVED);
		break;
	case GUEST_FAILED:
		send_life(client, guest, LIFE_STOPPED, STOPPED_FAILED);
		break;
	default:
		send_life(client, guest, guest_running(guest) ? LIFE_RESUMED : LIFE_SUSPENDED,
			  DETAIL_USUAL);
	}
}

void events_send(struct client *client, const struct event *event)
{
	const struct guest *guest = event->guest;
	struct part device = PART(wire_text, (void *)&event->device);

	switch (event->kind) {
	case EVENT_DEFINED:
		send_life(client, guest, LIFE_DEFINED, DETAIL_USUAL);
		break;
	case EVENT_REDEFINED:
		send_life(client, guest, LIFE_DEFINED, DEFINED_UPDATED);
		break;
	case EVENT_UNDEFINED:
		send_life(client, guest, LIFE_UNDEFINED, DETAIL_USUAL);
		break;
	case EVENT_STARTED:
		send_life(client, guest, LIFE_STARTED,
			  guest->restored ? STARTED_RESTORED : DETAIL_USUAL);
		break;
	case EVENT_STATE:
		send_state(client, guest);
		break;
	case EVENT_PANICKED:
		send_life(client, guest, LIFE_CRASHED, DETAIL_USUAL);
		break;
	case EVENT_REBOOTED:
		send_event(client, guest, EVENT_ID_REBOOT, NOTICE_REBOOT, PART(void, NULL));
		break;
	case EVENT_ATTACHED:
		send_event(client, guest, EVENT_ID_DEVICE_ADDED, NOTICE_DEVICE_ADDED, device);
		break;
	case EVENT_DETACHED:
		send_event(client, guest, EVENT_ID_DEVICE_REMOVED, NOTICE_DEVICE_REMOVED, device);
		break;
	}
}
