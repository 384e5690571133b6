/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the parts of the spooler share. */
#ifndef MACHINE_UNITS_SPOOLER_PRIVATE_H
#define MACHINE_UNITS_SPOOLER_PRIVATE_H

#include "machine/units/driver.h"
#include "machine/units/spooler.h"

struct spooled {
	struct spooled *next;
	struct unit *unit; /* NULL for the console */
	enum spool_queue queue;
	struct spool_settings settings;
	struct spool_hold hold; /* its current file, if @hold.fd says so */
	uint64_t position; /* of a reader, in that */
	uint64_t last_output;
	bool ready; /* as far as the guest has been told */
	bool saved; /* its file is left open, for the guest to go on with when it is resumed */
	bool lost; /* a reader's file went while the guest was saved */
	bool stopped; /* the console, while it keeps no log */
};

struct spooler {
	pthread_mutex_t lock; /* for all of this; only a unit's signal lock is taken within it */
	const char *guest;
	uint64_t quota;
	int spool, bell; /* these and the thread exist from the first use */
	pthread_t thread;
	bool ending;
	struct spooled *devices, *console;
	struct spool_charge charge;
	bool charge_known;
	uint64_t retry_time; /* after a failure of the host's */
	int last_failure;
};

extern struct spooler spooler;

#define for_each_spooled(each) \
	for (struct spooled *each = spooler.devices; each; each = each->next) /* NOLINT */

static inline bool has_file(const struct spooled *device)
{
	return device->hold.fd >= 0;
}

/* All are called under the lock. */

/* Has the thread look at the devices again. */
void spooler_wake(void);
/* Makes the console's device, stopped, if there is none. */
int spooler_need_console(struct error *error);
/* Presents device end if the device has become ready. */
void spooled_review(struct spooled *device);
/* False unless the file is one that the reader is to read. */
bool spooled_take_input(struct spooled *reader, uint64_t id);
/* These two return 0 or a negative errno. A reader's file that is kept is held. */
int spooled_close_input(struct spooled *reader, bool keep);
int spooled_close_output(struct spooled *device, const struct spool_settings *settings);

#endif
