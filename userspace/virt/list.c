// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Calls that find and list guests. */
#include "monitor/saving.h"
#include "virt/call.h"

wire_pair libvirt_state(const struct guest *guest)
{
	static const wire_pair states[] = {
		[GUEST_NEVER_RUN] = { STATE_SHUT_OFF, REASON_UNKNOWN },
		[GUEST_SHUT_DOWN] = { STATE_SHUT_OFF, SHUT_OFF_SHUTDOWN },
		[GUEST_DESTROYED] = { STATE_SHUT_OFF, SHUT_OFF_DESTROYED },
		[GUEST_CRASHED] = { STATE_SHUT_OFF, SHUT_OFF_CRASHED },
		[GUEST_FAILED] = { STATE_SHUT_OFF, SHUT_OFF_FAILED },
		[GUEST_SAVED] = { STATE_SHUT_OFF, SHUT_OFF_SAVED },
		[GUEST_STARTING] = { STATE_PAUSED, PAUSED_STARTING_UP },
		[GUEST_PAUSED] = { STATE_PAUSED, PAUSED_USER },
		[GUEST_DISPLACED] = { STATE_PAUSED, REASON_UNKNOWN },
		[GUEST_BOOTED] = { STATE_RUNNING, RUNNING_BOOTED },
		[GUEST_RESUMED] = { STATE_RUNNING, RUNNING_UNPAUSED },
	};

	if (guest->state == GUEST_BOOTED && guest->restored)
		return (wire_pair){ STATE_RUNNING, RUNNING_RESTORED };
	return states[guest->state];
}

/* In each group that has any filter set, one of those must hold. */
bool passes_filters(const struct guest *guest, unsigned int filters)
{
	static const unsigned int groups[] = {
		LIST_ACTIVE | LIST_INACTIVE,
		LIST_PERSISTENT | LIST_TRANSIENT,
		LIST_RUNNING | LIST_PAUSED | LIST_SHUT_OFF | LIST_OTHER,
		LIST_SAVED | LIST_NOT_SAVED,
		LIST_AUTOSTART | LIST_NO_AUTOSTART,
		LIST_SNAPSHOT | LIST_NO_SNAPSHOT,
		LIST_CHECKPOINT | LIST_NO_CHECKPOINT,
	};
	unsigned int facts = LIST_NO_SNAPSHOT | LIST_NO_CHECKPOINT;

	if (guest->live)
		facts |= LIST_ACTIVE | (guest_running(guest) ? LIST_RUNNING : LIST_PAUSED);
	else
		facts |= LIST_INACTIVE | LIST_SHUT_OFF;
	facts |= guest->defined ? LIST_PERSISTENT : LIST_TRANSIENT;
	facts |= guest_has_managed_save(guest) ? LIST_SAVED : LIST_NOT_SAVED;
	facts |= guest->autostart ? LIST_AUTOSTART : LIST_NO_AUTOSTART;
	for (size_t i = 0; i < ARRAY_SIZE(groups); i++) {
		if ((filters & groups[i]) && !(filters & groups[i] & facts))
			return false;
	}
	return guest_exists(guest);
}

int serve_find_id(struct call *call)
{
	for (const struct guest *guest = call->monitor->guests; guest; guest = guest->next) {
		if (guest->live && guest->id == call->in.number) {
			call->out.guest = call_name_guest(call, guest);
			return 0;
		}
	}
	return refuse(&call->error, REFUSED_NO_GUEST, "no domain with matching id %d",
		      call->in.number);
}

int serve_find_name(struct call *call)
{
	const struct guest *guest = monitor_find_name(call->monitor, call->in.text);

	if (!guest)
		return refuse(&call->error, REFUSED_NO_GUEST,
			      "no domain with matching name '%.300s'", call->in.text);
	call->out.guest = call_name_guest(call, guest);
	return 0;
}

int serve_find_uuid(struct call *call)
{
	struct guest *guest;
	int result = call_find_guest(call, call->in.uuid, &guest);

	if (!result)
		call->out.guest = call_name_guest(call, guest);
	return result;
}

/* Up to @limit of the guests that pass the call's filters. */
static wire_guests select_guests(struct call *call, int limit)
{
	wire_guests list = { 0 };
	size_t room = 0;

	for (const struct guest *guest = call->monitor->guests; guest; guest = guest->next)
		room++;
	list.wire_guests_val = call_allocate(call, room, sizeof(wire_guest));
	for (const struct guest *guest = call->monitor->guests; guest; guest = guest->next) {
		if ((int)list.wire_guests_len < limit && passes_filters(guest, call->flags))
			list.wire_guests_val[list.wire_guests_len++] = call_name_guest(call, guest);
	}
	return list;
}

int serve_list(struct call *call)
{
	wire_guests list = select_guests(call, MONITOR_MAX_GUESTS);
	bool wants_guests = call->in.number;

	call->out.guest_list.count = list.wire_guests_len;
	if (wants_guests)
		call->out.guest_list.guests = list;
	return 0;
}

int serve_count(struct call *call)
{
	call->out.number = (int)select_guests(call, MONITOR_MAX_GUESTS).wire_guests_len;
	return 0;
}

int serve_active_ids(struct call *call)
{
	wire_guests list = select_guests(call, call->in.number);
	int *ids = call_allocate(call, list.wire_guests_len, sizeof(*ids));

	for (unsigned int i = 0; i < list.wire_guests_len; i++)
		ids[i] = list.wire_guests_val[i].id;
	call->out.ints = (wire_ints){ list.wire_guests_len, ids };
	return 0;
}

int serve_inactive_names(struct call *call)
{
	wire_guests list = select_guests(call, call->in.number);
	wire_text *names = call_allocate(call, list.wire_guests_len, sizeof(*names));

	for (unsigned int i = 0; i < list.wire_guests_len; i++)
		names[i] = list.wire_guests_val[i].name;
	call->out.texts = (wire_texts){ list.wire_guests_len, names };
	return 0;
}
