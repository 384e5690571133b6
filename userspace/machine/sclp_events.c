// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The SCLP's events: the two consoles and the signal to shut down. */
#include <string.h>
#include <sys/param.h>

#include "machine/bytes.h"
#include "machine/internal.h"

enum event_type {
	EVENT_COMMAND = 0x01, /* line-mode input */
	EVENT_MESSAGE = 0x02, /* line-mode output */
	EVENT_PRIORITY_MESSAGE = 0x09,
	EVENT_VT220 = 0x1a,
	EVENT_QUIESCE = 0x1d,
};

/* Every type that exists here is in the first word of a mask. */
#define MASK_OF(type) (1U << (32 - (type)))
#define MESSAGE_TYPES (MASK_OF(EVENT_MESSAGE) | MASK_OF(EVENT_PRIORITY_MESSAGE))
#define TYPES_FROM_GUEST (MESSAGE_TYPES | MASK_OF(EVENT_VT220))
#define TYPES_TO_GUEST (MASK_OF(EVENT_COMMAND) | MASK_OF(EVENT_VT220) | MASK_OF(EVENT_QUIESCE))

#define MASK_LENGTH 10
#define MASKS 12
#define MAX_MASK_LENGTH 1021
enum mask_index {
	GUEST_RECEIVES,
	GUEST_SENDS,
	SCLP_RECEIVES,
	SCLP_SENDS,
	NR_MASKS
};

/* The header of an event buffer. */
#define EVENT_LENGTH 0
#define EVENT_TYPE 2
#define EVENT_FLAGS 3
#define EVENT_HEADER_SIZE 6
#define EVENT_PROCESSED 0x80

#define READ_ALL 0
#define READ_SELECTED 1

/* A message data block: a header, then objects that each begin with a length and a type. */
#define MDB_HEADER_SIZE 12
#define OBJECT_HEADER_SIZE 4
#define OBJECT_TEXT 4
#define TEXT_LINE_FLAGS 4
#define TEXT_HEADER_SIZE 10
#define LINE_IS_PROMPT 0x0800
#define LINE_ENDS_TEXT 0x1000

/* An operator command nests three vectors and two subvectors around its text. */
#define VECTOR_HEADER_SIZE 4
#define SUBVECTOR_HEADER_SIZE 2
#define VECTOR_MESSAGE_UNIT 0x1310
#define VECTOR_CONTROL_POINT_UNIT 0x1212
#define VECTOR_TEXT_COMMAND 0x1320
#define SUBVECTOR_TEXT_MESSAGE 0x31
#define SUBVECTOR_TEXT 0x30
#define COMMAND_HEADERS_SIZE (3 * VECTOR_HEADER_SIZE + 2 * SUBVECTOR_HEADER_SIZE)

#define VT220_DATA 0 /* the first byte of an input event */

/* Two bytes of time-out and one of its unit; zero sets no time-out. */
#define QUIESCE_SIZE 3

#define MIN_NUDGE_MS 50
#define NUDGE_BACKOFF 8

static void stop_nudging(struct machine *machine)
{
	timer_cancel(machine, &machine->sclp.nudge_timer);
	machine->sclp.nudge_pending = false;
	machine->sclp.first_input_time = 0;
}

/*
 * Linux takes VT220 input from the moment that its driver starts, but what comes before the
 * terminal is opened lies in a buffer until the next input event. Nothing tells when that is, so
 * the first input is followed by empty events, at ever longer intervals.
 */
static void nudge(struct machine *machine)
{
	struct sclp *sclp = &machine->sclp;
	uint64_t age = now_ms() - sclp->first_input_time;

	sclp->nudge_pending = true;
	sclp_announce_events(machine);
	timer_set(machine, &sclp->nudge_timer, MAX(MIN_NUDGE_MS, age / NUDGE_BACKOFF), nudge);
}

void sclp_reset(struct machine *machine)
{
	stop_nudging(machine);
	machine->sclp = (struct sclp){ 0 };
	console_reset(machine);
}

void sclp_transfer(struct machine *machine, struct archive *archive)
{
	struct sclp *sclp = &machine->sclp;
	bool nudging = sclp->first_input_time;
	uint64_t age = nudging ? now_ms() - sclp->first_input_time : 0;

	ARCHIVE(archive, sclp->receive_mask);
	ARCHIVE(archive, sclp->quiesce_pending);
	ARCHIVE(archive, sclp->quiesce_sent);
	ARCHIVE(archive, sclp->nudge_pending);
	ARCHIVE(archive, nudging);
	ARCHIVE(archive, age);
	if (archive_loaded(archive) && nudging) {
		sclp->first_input_time = now_ms() - age;
		timer_set(machine, &sclp->nudge_timer, MIN_NUDGE_MS, nudge);
	}
	console_transfer(machine, archive);
}

static uint32_t pending_types(struct machine *machine)
{
	const struct sclp *sclp = &machine->sclp;
	uint32_t types = sclp->quiesce_pending ? MASK_OF(EVENT_QUIESCE) : 0;

	if (console_in_line_mode(&machine->console)) {
		if (console_line_ready(machine))
			types |= MASK_OF(EVENT_COMMAND);
	} else if (machine->console.input_len || sclp->nudge_pending) {
		types |= MASK_OF(EVENT_VT220);
	}
	return types & sclp->receive_mask;
}

bool sclp_events_pending(struct machine *machine)
{
	return pending_types(machine);
}

bool sclp_signal_quiesce(struct machine *machine)
{
	if (!(machine->sclp.receive_mask & MASK_OF(EVENT_QUIESCE)))
		return false;
	machine->sclp.quiesce_pending = true;
	sclp_announce_events(machine);
	return true;
}

static uint32_t get_mask(const uint8_t *field, size_t len)
{
	uint8_t word[4] = { 0 };

	memcpy(word, field, MIN(len, sizeof(word)));
	return get_be(word, sizeof(word));
}

static void put_mask(uint8_t *field, size_t len, uint32_t mask)
{
	uint8_t word[4];

	put_be(word, sizeof(word), mask);
	memset(field, 0, len);
	memcpy(field, word, MIN(len, sizeof(word)));
}

enum sclp_response sclp_write_event_mask(struct machine *machine, struct sccb *sccb)
{
	uint8_t *masks = sccb->bytes + MASKS;
	uint32_t receives, sends;
	size_t len;

	if (sccb->len < MASKS)
		return SCLP_SCCB_TOO_SHORT;
	len = get_be(sccb->bytes + MASK_LENGTH, 2);
	if (!len || len > MAX_MASK_LENGTH)
		return SCLP_INVALID_MASK_LENGTH;
	if (sccb->len < MASKS + NR_MASKS * len)
		return SCLP_SCCB_TOO_SHORT;

	receives = get_mask(masks + GUEST_RECEIVES * len, len);
	sends = get_mask(masks + GUEST_SENDS * len, len);
	put_mask(masks + SCLP_RECEIVES * len, len, TYPES_FROM_GUEST);
	put_mask(masks + SCLP_SENDS * len, len, TYPES_TO_GUEST);

	machine->sclp.receive_mask = receives;
	machine->console.vt220_enabled = (receives | sends) & MASK_OF(EVENT_VT220);
	machine->console.line_mode_enabled = receives & MASK_OF(EVENT_COMMAND);
	if (!(receives & MASK_OF(EVENT_VT220)))
		stop_nudging(machine);
	return SCLP_COMPLETE;
}

static enum sclp_response write_message(struct machine *machine, const uint8_t *mdb, size_t size)
{
	size_t len;

	if (size < MDB_HEADER_SIZE || get_be(mdb, 2) > size)
		return SCLP_EVENT_SYNTAX_ERROR;
	size = get_be(mdb, 2);
	for (size_t offset = MDB_HEADER_SIZE; offset + OBJECT_HEADER_SIZE <= size; offset += len) {
		const uint8_t *object = mdb + offset;
		unsigned int flags;

		len = get_be(object, 2);
		if (len < OBJECT_HEADER_SIZE || len > size - offset)
			return SCLP_EVENT_SYNTAX_ERROR;
		if (get_be(object + 2, 2) != OBJECT_TEXT)
			continue;
		if (len < TEXT_HEADER_SIZE)
			return SCLP_EVENT_SYNTAX_ERROR;
		flags = get_be(object + TEXT_LINE_FLAGS, 2);
		console_write_line(machine, object + TEXT_HEADER_SIZE, len - TEXT_HEADER_SIZE,
				   flags & LINE_ENDS_TEXT || !(flags & LINE_IS_PROMPT));
	}
	return SCLP_COMPLETE;
}

static enum sclp_response write_event(struct machine *machine, const uint8_t *event, size_t len)
{
	switch (event[EVENT_TYPE]) {
	case EVENT_VT220:
		console_write_vt220(machine, event + EVENT_HEADER_SIZE, len - EVENT_HEADER_SIZE);
		return SCLP_COMPLETE;
	case EVENT_MESSAGE:
	case EVENT_PRIORITY_MESSAGE:
		return write_message(machine, event + EVENT_HEADER_SIZE, len - EVENT_HEADER_SIZE);
	default:
		return SCLP_INVALID_FUNCTION;
	}
}

enum sclp_response sclp_write_event_data(struct machine *machine, struct sccb *sccb)
{
	size_t len;

	if (sccb->bytes[SCCB_FUNCTION])
		return SCLP_INVALID_FUNCTION;
	if (sccb->len < SCCB_HEADER_SIZE + EVENT_HEADER_SIZE)
		return SCLP_SCCB_TOO_SHORT;
	for (size_t offset = SCCB_HEADER_SIZE; offset < sccb->len; offset += len) {
		uint8_t *event = sccb->bytes + offset;
		enum sclp_response response;

		if (sccb->len - offset < EVENT_HEADER_SIZE)
			return SCLP_INCONSISTENT_LENGTHS;
		len = get_be(event + EVENT_LENGTH, 2);
		if (len < EVENT_HEADER_SIZE)
			return SCLP_EVENT_SYNTAX_ERROR;
		if (len > sccb->len - offset)
			return SCLP_INCONSISTENT_LENGTHS;
		response = write_event(machine, event, len);
		if (response != SCLP_COMPLETE)
			return response;
		event[EVENT_FLAGS] |= EVENT_PROCESSED;
	}
	return SCLP_COMPLETE;
}

/* Each of these three fills in the data of an event, and returns its length. */
static size_t read_quiesce(struct machine *machine, uint8_t *data, size_t room)
{
	machine->sclp.quiesce_pending = false;
	machine->sclp.quiesce_sent = true;
	memset(data, 0, QUIESCE_SIZE);
	return QUIESCE_SIZE;
}

static size_t read_command(struct machine *machine, uint8_t *data, size_t room)
{
	static const uint16_t vectors[] = { VECTOR_MESSAGE_UNIT, VECTOR_CONTROL_POINT_UNIT,
					    VECTOR_TEXT_COMMAND };
	static const uint8_t subvectors[] = { SUBVECTOR_TEXT_MESSAGE, SUBVECTOR_TEXT };
	size_t len = COMMAND_HEADERS_SIZE + console_read_line(machine, data + COMMAND_HEADERS_SIZE);
	const uint8_t *end = data + len;

	for (size_t i = 0; i < ARRAY_SIZE(vectors); i++, data += VECTOR_HEADER_SIZE) {
		put_be(data, 2, end - data);
		put_be(data + 2, 2, vectors[i]);
	}
	for (size_t i = 0; i < ARRAY_SIZE(subvectors); i++, data += SUBVECTOR_HEADER_SIZE) {
		data[0] = end - data;
		data[1] = subvectors[i];
	}
	return len;
}

static size_t read_vt220(struct machine *machine, uint8_t *data, size_t room)
{
	struct sclp *sclp = &machine->sclp;

	if (!sclp->first_input_time) {
		sclp->first_input_time = now_ms();
		timer_set(machine, &sclp->nudge_timer, MIN_NUDGE_MS, nudge);
	}
	sclp->nudge_pending = false;
	data[0] = VT220_DATA;
	return 1 + console_read_vt220(machine, data + 1, room - 1);
}

/* The VT220 is last because it takes all the room that is left. */
static const struct source {
	enum event_type type;
	size_t room_needed;
	size_t (*read)(struct machine *machine, uint8_t *data, size_t room);
} sources[] = {
	{ EVENT_QUIESCE, QUIESCE_SIZE, read_quiesce },
	{ EVENT_COMMAND, COMMAND_HEADERS_SIZE + CONSOLE_MAX_LINE, read_command },
	{ EVENT_VT220, 2, read_vt220 },
};

/* Returns the offset at which the events end. */
static size_t store_events(struct machine *machine, struct sccb *sccb, uint32_t types)
{
	size_t offset = SCCB_HEADER_SIZE;

	memset(sccb->bytes + offset, 0, sccb->len - offset);
	for (const struct source *source = sources; source < sources + ARRAY_SIZE(sources);
	     source++) {
		uint8_t *event = sccb->bytes + offset;
		size_t room = sccb->len - offset, len = EVENT_HEADER_SIZE;

		if (!(types & MASK_OF(source->type)) || room < len + source->room_needed)
			continue;
		len += source->read(machine, event + len, room - len);
		put_be(event + EVENT_LENGTH, 2, len);
		event[EVENT_TYPE] = source->type;
		offset += len;
	}
	return offset;
}

enum sclp_response sclp_read_event_data(struct machine *machine, struct sccb *sccb)
{
	uint32_t types = pending_types(machine);
	size_t end;

	if (sccb->bytes[SCCB_FUNCTION] == READ_SELECTED) {
		uint32_t selected =
			get_mask(sccb->bytes + SCCB_HEADER_SIZE, sccb->len - SCCB_HEADER_SIZE);

		if (selected & ~machine->sclp.receive_mask)
			return SCLP_INVALID_SELECTION;
		types &= selected;
	} else if (sccb->bytes[SCCB_FUNCTION] != READ_ALL) {
		return SCLP_INVALID_FUNCTION;
	}
	if (!types)
		return SCLP_NO_EVENTS;
	end = store_events(machine, sccb, types);
	if (end == SCCB_HEADER_SIZE)
		return SCLP_SCCB_TOO_SHORT;
	if (sccb->bytes[SCCB_CONTROL] & SCCB_VARIABLE_LENGTH) {
		sccb->bytes[SCCB_CONTROL] &= ~SCCB_VARIABLE_LENGTH;
		put_be(sccb->bytes + SCCB_LENGTH, 2, end);
	}
	return SCLP_COMPLETE;
}
