// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Runs a batch on a bare machine, whose storage already has the translation tables. */
#include "../exchange.h"

/* In start.S. Returns at the program's first interruption. */
void run_program(const struct request *request, struct reply *reply);
void run_batch(void);

void run_batch(void)
{
	const struct batch *batch = (const struct batch *)BARE_BATCH;
	const struct request *request = (const struct request *)(batch + 1);
	struct reply *reply = (struct reply *)BARE_REPLIES;
	uint64_t *area = (uint64_t *)LOW_AREA;

	for (uint64_t i = 0; i < batch->count; i++) {
		const struct request *next =
			apply_blocks(area, (const struct block *)(request + 1));

		run_program(request, reply);
		reply = collect_blocks(area, batch->pristine, (struct block *)(reply + 1));
		request = next;
	}
}
