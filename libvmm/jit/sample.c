// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Finds the code that is worth a trace, with no counter in translated code.
 *
 * When an interruption stops translated code, the CPU may first interpret a burst of blocks and
 * tally them. Interruptions come by the clock, so code is seen in proportion to its time. A trace
 * starts wherever control often arrives by an edge that no trace has.
 */
#include "emit.h"
#include "engine.h"

#define BURST_BLOCKS 1536
#define BURST_INSTRUCTIONS 8192
#define TRACES_PER_BURST 32

/* Between bursts. It doubles after every few that lead to nothing. */
#define BURST_CYCLES (8ULL << 20)
#define CYCLES_PER_BURST_CYCLE 96 /* at least, for code that is slow to interpret */
#define IDLE_BURSTS_PER_DOUBLING 4
#define MAX_DOUBLINGS 5

/* One burst may have caught a short loop by chance. */
#define HOT_BURSTS 2
#define HOT_COUNT 16

/* A trace that stays in use is made once more, when there is this much more to go by. */
#define RIPE_BURSTS 10
#define RIPE_FACTOR 8

struct sample {
	u64 addr, absolute;
	bool taken, returns;
};

static struct tally *tally_slot(struct profile *profile, const struct code_page *page,
				unsigned int offset, u64 *key)
{
	*key = (page->start + offset + 1) ^ (u64)page->drops << 48;
	return &profile->tallies[(*key * 0x9e3779b97f4a7c15ULL >> 32) % TALLY_SLOTS];
}

struct tally *profile_find(struct profile *profile, const struct code_page *page,
			   unsigned int offset)
{
	u64 key;
	struct tally *tally = tally_slot(profile, page, offset, &key);

	return tally->key == key ? tally : NULL;
}

static void record(struct jit *jit, const struct sample *sample)
{
	const struct code_page *page = cache_page(&jit->cache, sample->absolute);
	struct tally *tally;
	u64 key;

	if (!page)
		return;
	tally = tally_slot(&jit->profile, page, sample->absolute - page->start, &key);
	if (tally->key != key)
		*tally = (struct tally){ .key = key };
	if (tally->count == UINT16_MAX) {
		tally->count /= 2;
		tally->taken /= 2;
	}
	tally->count++;
	tally->taken += sample->taken;
	tally->bursts += tally->bursts < RIPE_BURSTS && tally->last_burst != jit->profile.bursts;
	tally->last_burst = jit->profile.bursts;
}

static struct tally *tally_of(struct jit *jit, const struct sample *sample)
{
	const struct code_page *page = cache_page(&jit->cache, sample->absolute);

	return page ? profile_find(&jit->profile, page, sample->absolute - page->start) : NULL;
}

/* A return goes back into its caller's code, and so would pass a trace by. */
static bool leaves_often(struct jit *jit, const struct sample *from, unsigned int often)
{
	const struct tally *tally = tally_of(jit, from);

	if (!tally || from->returns || tally->covered >> from->taken & 1)
		return false;
	return (unsigned int)(from->taken ? tally->taken : tally->count - tally->taken) >= often;
}

/* The first sample is where the CPU resumes after interruptions. */
static bool deserves_trace(struct jit *jit, const struct cpu *cpu, const struct sample *sample,
			   const struct tally *tally, bool is_first)
{
	unsigned int often = jit->trace_after ?: HOT_COUNT;
	const struct code_entry *entry;

	if (tally->count < often || (tally->bursts < HOT_BURSTS && !jit->trace_after) ||
	    (!is_first && !leaves_often(jit, sample - 1, often)))
		return false;
	entry = jit_entry(jit, cpu, sample->addr, sample->absolute);
	return entry ? !entry->traced : is_first;
}

static bool is_ripe(const struct tally *tally)
{
	return tally->traced_at && tally->bursts == RIPE_BURSTS &&
	       tally->count >= min(tally->traced_at * RIPE_FACTOR, UINT16_MAX / 2);
}

/* True if it made a trace. */
static bool consider(struct jit *jit, struct cpu *cpu, const struct sample *sample, bool is_first)
{
	struct tally *tally = tally_of(jit, sample);

	if (tally && is_ripe(tally))
		tally->traced_at = 0;
	else if (tally && deserves_trace(jit, cpu, sample, tally, is_first))
		tally->traced_at = tally->bursts < RIPE_BURSTS ? tally->count : 0;
	else
		return false;
	return jit_trace(jit, cpu, sample->addr, sample->absolute);
}

/* Each context turns to a trace when it is next seen there, so no CPU need be stopped. */
static void refresh_jump(struct jit *jit, struct cpu *cpu, const struct sample *sample)
{
	struct tlb_jump *jump = tlb_find_jump(cpu->context, sample->addr);
	const struct code_entry *entry =
		jump && cache_is_stale(&jit->cache, jump->code) ?
			jit_entry(jit, cpu, sample->addr, sample->absolute) :
			NULL;

	if (entry)
		jump->code = entry->outer;
}

static bool is_wanted(const struct cpu *cpu)
{
	return READ_ONCE(cpu->core.state->requests) & (REQUEST_EXIT | REQUEST_INBOX);
}

static unsigned int make_traces(struct jit *jit, struct cpu *cpu, const struct sample *samples,
				unsigned int count)
{
	unsigned int made = 0;

	jit->profile.bursts = jit->profile.bursts % UINT16_MAX + 1;
	jit->counters.bursts++;
	for (unsigned int i = 0; i < count; i++)
		record(jit, &samples[i]);
	for (unsigned int i = 0; i < count && made < TRACES_PER_BURST && !is_wanted(cpu); i++)
		made += consider(jit, cpu, &samples[i], !i);
	for (unsigned int i = 0; i < count; i++)
		refresh_jump(jit, cpu, &samples[i]);
	return made;
}

bool sample_is_due(const struct cpu *cpu)
{
	return (tlb_mode(cpu->context) & MODE_64) &&
	       __builtin_ia32_rdtsc() >= cpu->translated.next_sample && !is_wanted(cpu);
}

static void plan_next(struct cpu_translated *translated, u64 cycles, bool was_idle)
{
	translated->idle_samples =
		was_idle ? min(translated->idle_samples + 1,
			       (unsigned int)IDLE_BURSTS_PER_DOUBLING * MAX_DOUBLINGS) :
			   0;
	translated->next_sample =
		__builtin_ia32_rdtsc() +
		max(BURST_CYCLES << translated->idle_samples / IDLE_BURSTS_PER_DOUBLING,
		    min(cycles * CYCLES_PER_BURST_CYCLE, BURST_CYCLES << MAX_DOUBLINGS));
}

int sample_burst(struct jit *jit, struct cpu *cpu)
{
	struct sample samples[BURST_BLOCKS];
	u64 end = cpu->counters.interpreted + BURST_INSTRUCTIONS;
	u64 cycles = __builtin_ia32_rdtsc();
	unsigned int count = 0, made = 0;
	int rc = 0;

	while (count < BURST_BLOCKS && cpu->counters.interpreted < end && !is_wanted(cpu) &&
	       jit_locate(cpu, &samples[count].absolute)) {
		struct sample *sample = &samples[count];
		struct insn last;

		sample->addr = cpu->regs->psw_addr;
		rc = cpu_interpret_block(cpu, &last);
		if (rc || cpu->mode_changed || cpu->core.state->nr_notices)
			break;
		sample->taken = cpu->regs->psw_addr != cpu->ia + last.len;
		sample->returns = sample->taken && last.id == OP_bcr && last.r2 == RETURN_GPR;
		count++;
	}
	cycles = __builtin_ia32_rdtsc() - cycles;
	if (count && !pthread_mutex_trylock(&jit->lock)) {
		group_deactivate(cpu);
		made = make_traces(jit, cpu, samples, count);
		pthread_mutex_unlock(&jit->lock);
		group_activate(cpu);
	}
	plan_next(&cpu->translated, cycles, !made);
	return rc;
}
