/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Shows on standard error how far an operation is, once it has taken a second. */
#ifndef MACHINE_METER_H
#define MACHINE_METER_H

#include "store/progress.h"

struct meter {
	const char *activity; /* as "saving" */
	uint64_t due_ms; /* of the next line; a report that nothing is done starts it anew */
};

/* The report() of a struct progress. An interrupt signal that is pending cancels. */
bool meter_report(void *context, uint64_t done, uint64_t total);

#endif
