/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A guest's side of the spool: its spooled readers, punches and printers, and its console log.
 *
 * A process has one guest, and so one spooler. Any thread may call these, with or without the lock
 * of a device or of the machine.
 */
#ifndef MACHINE_UNITS_SPOOLER_H
#define MACHINE_UNITS_SPOOLER_H

#include <stdio.h>

#include "config/guest.h"
#include "spool/text.h"

/* What one command of a punch or a printer can write. */
#define SPOOLED_MAX_RECORD 2048

struct archive;
struct unit;
struct unit_options;

/* Before there is a machine, and after. Without the first, nothing can be spooled. */
int spooler_open(const struct guest_config *config, struct error *error);
void spooler_close(void);

/* One device's connection to the spool. It presents device end whenever it becomes ready. */
struct spooled;

struct spooled *spooled_create(struct unit *unit, const struct unit_options *options,
			       struct error *error);
/* Closes an output file, and leaves a reader's in its queue. These five take NULL. */
void spooled_destroy(struct spooled *device);
void spooled_describe(struct spooled *device, FILE *out);
/* Puts a reader's file back in its queue. */
void spooled_rewind(struct spooled *reader);
/* After the first an output file is left open for a resume, until the guest goes on: the second. */
void spooled_transfer(struct spooled *device, struct archive *archive);
void spooled_go_on(struct spooled *device);

/* False if the quota has no room for another record. */
bool spooled_has_room(struct spooled *device);
bool spooled_write(struct spooled *device, const void *data, size_t len);

enum spooled_feed {
	FEED_CARD,
	FEED_END_OF_FILE,
	FEED_EMPTY,
	FEED_FAILED,
};

enum spooled_feed spooled_read(struct spooled *reader, uint8_t card[CARD_SIZE]);

/* Adds to the console log, if there is one and it has room. */
void spooler_log(const void *text, size_t len);
void spooler_transfer_log(struct archive *archive);

/* For operator commands. The target is a device's number, or one of these. */
enum {
	SPOOLER_CONSOLE = -1,
	SPOOLER_READERS = -2,
	SPOOLER_PUNCHES = -3,
	SPOOLER_PRINTERS = -4,
};

struct spooler_order {
	int target;
	struct spool_settings settings;
	bool start, stop; /* the console log */
	bool purge; /* the file, instead of closing it */
};

/* The settings that the target takes, or a failure if there is no such device. */
int spooler_keys(int target, struct error *error);
/* The first changes the device's settings. In the second they are for the one file. */
int spooler_set(const struct spooler_order *order, FILE *out, struct error *error);
int spooler_close_file(const struct spooler_order *order, FILE *out, struct error *error);
void spooler_query(FILE *out);

#endif
