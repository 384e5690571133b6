/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The service-call logical processor. All but service_call() are called under the machine's lock. */
#ifndef MACHINE_SCLP_H
#define MACHINE_SCLP_H

#include <stdbool.h>

#include "machine/archive.h"
#include "machine/storage.h"
#include "machine/timer.h"

/* The header of a service-call control block. */
#define SCCB_LENGTH 0
#define SCCB_FUNCTION 2
#define SCCB_CONTROL 5
#define SCCB_RESPONSE 6
#define SCCB_HEADER_SIZE 8

#define SCCB_VARIABLE_LENGTH 0x80 /* in SCCB_CONTROL */

enum sclp_response {
	SCLP_READ_COMPLETE = 0x0010,
	SCLP_COMPLETE = 0x0020,
	SCLP_BOUNDARY_VIOLATION = 0x0100,
	SCLP_INVALID_COMMAND = 0x01f0,
	SCLP_SCCB_TOO_SHORT = 0x0300,
	SCLP_INVALID_FUNCTION = 0x40f0,
	SCLP_NO_EVENTS = 0x60f0,
	SCLP_INVALID_SELECTION = 0x70f0,
	SCLP_INCONSISTENT_LENGTHS = 0x72f0,
	SCLP_EVENT_SYNTAX_ERROR = 0x73f0,
	SCLP_INVALID_MASK_LENGTH = 0x74f0,
};

/* A private copy, so that other CPUs cannot change it between a check and a use. */
struct sccb {
	size_t len;
	uint8_t bytes[FRAME_SIZE];
};

struct sclp {
	uint32_t receive_mask; /* the event types that the guest takes */
	bool quiesce_pending;
	bool quiesce_sent;

	uint64_t first_input_time; /* 0 until the VT220 has had input */
	struct timer nudge_timer;
	bool nudge_pending;
};

void sclp_reset(struct machine *machine);
/* With the consoles. */
void sclp_transfer(struct machine *machine, struct archive *archive);

/* Interrupts the guest if there is an event for it to read. */
void sclp_announce_events(struct machine *machine);
bool sclp_events_pending(struct machine *machine);

/* Asks the guest to shut down. False if it does not listen for that. */
bool sclp_signal_quiesce(struct machine *machine);

enum sclp_response sclp_write_event_mask(struct machine *machine, struct sccb *sccb);
enum sclp_response sclp_write_event_data(struct machine *machine, struct sccb *sccb);
enum sclp_response sclp_read_event_data(struct machine *machine, struct sccb *sccb);

#endif
