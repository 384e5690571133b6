// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The interpreter against QEMU and Hercules: interpreter [SEED [COUNT]].
 *
 * Each peer runs COUNT programs for every row that it has, and then sequences of the rows for
 * which it has no known departure. Every row must have completed alike on one of them.
 */
#include <stdio.h>
#include <stdlib.h>

#include "generate.h"
#include "guest.h"
#include "peer.h"

#define DEFAULT_COUNT 24
#define SEQUENCES_PER_COUNT 50
#define BATCH_SIZE 24000
#define MAX_PROBES 200
#define MAX_REPORTS 3
#define LIMIT_MS 2000

/* These describe the model's caches and functions. random_numbers.c has the last four. */
#define MODEL_DEPENDENT "ecag km kmc kmac prno"

/* A program is made again when its reply is taken. Row OP_none is a sequence. */
struct trial {
	u64 seed;
	u16 id;
};

struct session {
	const struct peer *peer;
	bool probing;
	bool lacks[NR_OPS];
	bool in_sequences[NR_OPS];
	unsigned int failures[NR_OPS], nr_failures, nr_compared;
	struct trial trials[BATCH_SIZE];
	unsigned int nr_trials;
};

static struct guest guest;
static struct program program;
static struct outcome ours, theirs;
static bool covered[NR_OPS];

static void run_here(const struct session *session, struct trial trial)
{
	if (trial.id == OP_none)
		generate_sequence(&program, trial.seed, session->peer->uses, session->in_sequences);
	else
		generate_row(&program, trial.seed, session->peer->uses, trial.id);
	guest_run(&guest, &program, &ours, LIMIT_MS);
}

/* A sequence has no instruction that departs, unless one is interrupted. */
static bool comparable(const struct session *session, struct trial trial)
{
	if (trial.id == OP_none)
		return ours.ended && ours.events[0].code == CODE_END;
	return ours.ended && !departs(session->peer, trial.id, &program, &ours, NULL);
}

static void judge(struct session *session, struct trial trial)
{
	run_here(session, trial);
	batch_take(&program, &ours, &theirs);
	if (session->probing) {
		session->lacks[trial.id] = theirs.events[0].code == PGM_OPERATION;
		return;
	}
	if (trial.id != OP_none)
		departs(session->peer, trial.id, &program, &ours, &theirs);
	session->nr_compared++;
	if (outcomes_equal(&ours, &theirs)) {
		covered[trial.id] |= ours.events[0].code == CODE_END;
		return;
	}
	session->nr_failures++;
	if (session->failures[trial.id]++ < MAX_REPORTS) {
		print_program(&program);
		print_differences(&program, "interpreter", &ours, session->peer->name, &theirs);
	}
}

static void flush(struct session *session)
{
	batch_run();
	for (unsigned int i = 0; i < session->nr_trials; i++)
		judge(session, session->trials[i]);
	session->nr_trials = 0;
}

static void submit(struct session *session, struct trial trial)
{
	if (session->nr_trials == BATCH_SIZE)
		flush(session);
	run_here(session, trial);
	if (!comparable(session, trial))
		return;
	if (!session->nr_trials)
		batch_start(session->peer);
	batch_add(&program);
	session->trials[session->nr_trials++] = trial;
}

static void conclude(struct session *session, const char *what)
{
	flush(session);
	for (unsigned int id = OP_none + 1; id < NR_OPS; id++)
		if (session->failures[id])
			printf("# %s: %u differ\n", insn_table[id].mnemonic, session->failures[id]);
	printf("# %u programs compared, %u differ\n", session->nr_compared, session->nr_failures);
	tap_result(!session->nr_failures, "%s agrees on %s", session->peer->name, what);
	memset(session->failures, 0, sizeof(session->failures));
	session->nr_failures = session->nr_compared = 0;
}

/*
 * selftests/float takes every decimal and HFP row from the same tables. Hercules has the binary
 * floating point of an older machine, and is asked only for what QEMU could not answer.
 */
static bool asked_for(const struct peer *peer, unsigned int id)
{
	if (row_family(id) == FAMILY_FLOAT)
		return peer == &qemu || !covered[id];
	return row_family(id) == FAMILY_GENERAL;
}

/* A peer lacks a row if a program that completes here is an operation exception there. */
static void probe(struct session *session)
{
	session->probing = true;
	for (unsigned int id = OP_none + 1; id < NR_OPS; id++) {
		struct trial trial = { 0, id };

		session->lacks[id] = !asked_for(session->peer, id);
		if (session->lacks[id])
			continue;

		do
			run_here(session, trial);
		while ((ours.events[0].code != CODE_END || !comparable(session, trial)) &&
		       ++trial.seed < MAX_PROBES);

		submit(session, trial);
	}
	flush(session);
	session->probing = false;

	printf("# %s lacks:", session->peer->name);
	for (unsigned int id = OP_none + 1; id < NR_OPS; id++) {
		session->in_sequences[id] =
			!session->lacks[id] && !departs_when_completed(session->peer, id);
		if (session->lacks[id] && asked_for(session->peer, id))
			printf(" %s", insn_table[id].mnemonic);
	}
	putchar('\n');
}

static void test_peer(const struct peer *peer, u64 seed, u64 count)
{
	static struct session session;

	memset(&session, 0, sizeof(session));
	session.peer = peer;
	probe(&session);
	for (unsigned int id = OP_none + 1; id < NR_OPS; id++)
		for (u64 i = 0; i < count && !session.lacks[id]; i++)
			submit(&session, (struct trial){ seed + i, id });
	conclude(&session, "each row");

	for (u64 i = 0; i < count * SEQUENCES_PER_COUNT; i++)
		submit(&session, (struct trial){ seed + i, OP_none });
	conclude(&session, "sequences");
}

int main(int argc, char **argv)
{
	u64 seed = 1, count = DEFAULT_COUNT;
	bool all_covered = true;

	read_arguments(argc, argv, &seed, &count);
	guest_create(&guest, (struct vmm_config){ .engine = VMM_ENGINE_INTERPRET });
	test_peer(&qemu, seed, count);
	test_peer(&hercules, seed, count);
	for (unsigned int id = OP_none + 1; id < NR_OPS; id++) {
		if (!covered[id] && asked_for(&qemu, id) && !row_listed(MODEL_DEPENDENT, id)) {
			printf("# %s is not covered\n", insn_table[id].mnemonic);
			all_covered = false;
		}
	}
	tap_result(all_covered, "every row is covered but " MODEL_DEPENDENT);
	return tap_finish();
}
