// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What the policy promises, under seeded random events and under steady loads. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sched/sched.h"

#define UNITS 10
#define CPUS 3
#define SEEDS 150
#define STEPS 1500

static struct policy policies[2];
static struct sched sched;
static struct subject {
	struct sched_unit unit;
	struct sched_cpu cpus[CPUS];
	cpu_set_t affinity;
	bool runs[CPUS]; /* by what the driver was told */
	uint64_t swap_ends; /* or 0 */
} subjects[UNITS];
static enum sched_load load;
static uint64_t deadline;
static unsigned int failures;

#define expect(condition)                                                \
	do {                                                             \
		if (!(condition) && failures++ < 5)                      \
			printf("# line %d: %s\n", __LINE__, #condition); \
	} while (0)

static unsigned int pick(unsigned int count)
{
	return lrand48() % count;
}

static bool *runs(const struct sched_cpu *cpu)
{
	return &((struct subject *)cpu->unit)->runs[cpu - cpu->unit->cpus];
}

static void run(struct sched *unused, struct sched_cpu *cpu)
{
	expect(!*runs(cpu));
	*runs(cpu) = true;
}

static void stop(struct sched *unused, struct sched_cpu *cpu)
{
	expect(*runs(cpu));
	*runs(cpu) = false;
}

static void swap(struct sched *unused, struct sched_unit *unit)
{
	struct subject *subject = (struct subject *)unit;

	expect(!subject->swap_ends);
	expect(unit->storage == STORAGE_ENTERING || !unit->pinned);
	subject->swap_ends = sched.now + 30 * MILLISECOND;
}

static enum sched_load report_load(struct sched *unused)
{
	return load;
}

static struct policy *parse(const char *text, int slot)
{
	struct error error;

	if (policy_parse(text, strlen(text), "test", &policies[slot], &error)) {
		printf("Bail out! %s\n", error.text);
		exit(EXIT_FAILURE);
	}
	return &policies[slot];
}

static void set_processors(unsigned int mask)
{
	cpu_set_t set = { { mask } };

	sched_set_processors(&sched, &set);
}

static void start(const char *policy, unsigned int processors)
{
	static const struct sched_ops ops = { run, stop, swap, swap, report_load };

	memset(subjects, 0, sizeof(subjects));
	sched_init(&sched, parse(policy, 0), &ops, 0);
	set_processors(processors);
	load = LOAD_LIGHT;
}

static struct sched_unit *add(int index, const char *group, unsigned int nr_cpus, uint64_t size)
{
	struct subject *subject = &subjects[index];

	subject->unit = (struct sched_unit){ .cpus = subject->cpus,
					     .nr_cpus = nr_cpus,
					     .share = NORMAL_SHARE,
					     .resident = size,
					     .demand = size };
	sched_add(&sched, &subject->unit, policy_find_group(sched.policy, group));
	return &subject->unit;
}

static struct sched_unit *add_busy(int index, const char *group, uint64_t size)
{
	struct sched_unit *unit = add(index, group, 1, size);

	sched_begin(&sched, unit);
	sched_ready(&sched, unit->cpus);
	return unit;
}

static void wait_cpu(struct sched_cpu *cpu)
{
	sched_wait(&sched, cpu);
	*runs(cpu) = false;
}

static void check_cpu(const struct sched_cpu *cpu)
{
	bool seated = cpu->processor != NO_PROCESSOR;

	expect(seated == *runs(cpu));
	expect(seated + cpu->queued == (cpu->ready && sched_may_run(cpu->unit)));
	expect(!seated || sched.running[cpu->processor] == cpu);
	expect(!seated || !cpu->affinity || CPU_ISSET(cpu->processor, cpu->affinity));
	/* No processor that it could use is idle, or is with a lower band. */
	for (unsigned int i = 0; cpu->queued && i < sched.nr_processors; i++) {
		const struct sched_cpu *other = sched.running[sched.processors[i]];
		const struct policy_period *period = other ? other->unit->period : NULL;

		if (cpu->affinity && !CPU_ISSET(sched.processors[i], cpu->affinity))
			continue;
		expect(other);
		expect(!other || other->relieved ||
		       cpu->unit->period->priority <=
			       (period->band.preempt ? period->priority : period->band.highest));
	}
}

static void check_all(void)
{
	unsigned int admitted[POLICY_MAX_DOMAINS] = { 0 }, active[POLICY_MAX_DOMAINS] = { 0 };
	unsigned int nr_admitted = 0, nr_moving = 0, nr_eligible = 0;
	uint64_t promised = 0;

	for (const struct sched_unit *unit = sched.units; unit; unit = unit->next) {
		admitted[unit->period->domain] += unit->admitted;
		active[unit->period->domain] += unit->active;
		nr_admitted += unit->admitted;
		promised += unit->admitted ? unit->demand : 0;
		nr_moving += ((const struct subject *)unit)->swap_ends != 0;
		nr_eligible += unit->active && sched.domains[unit->period->domain].target;
		expect(unit->active || !unit->admitted);
		for (unsigned int i = 0; i < unit->nr_cpus; i++)
			check_cpu(&unit->cpus[i]);
	}
	for (unsigned int i = 0; i < sched.policy->nr_domains; i++) {
		const struct sched_domain *domain = &sched.domains[i];

		expect(domain->admitted == admitted[i] && domain->active == active[i]);
		expect(domain->admitted <= domain->target);
		expect(domain->target >= sched.policy->domains[i].least);
		expect(domain->target <= sched.policy->domains[i].greatest);
		expect(sched.memory != UINT64_MAX || nr_moving || admitted[i] == active[i] ||
		       admitted[i] == domain->target);
	}
	expect(promised <= sched.memory || nr_admitted == 1);
	expect(!nr_eligible || nr_admitted || nr_moving);
	expect(deadline >= sched.now && deadline <= sched.now + sched.policy->review);
}

static void pass(uint64_t time)
{
	for (uint64_t end = sched.now + time;;) {
		for (struct subject *each = subjects; each < subjects + UNITS; each++) {
			if (each->swap_ends && each->swap_ends <= sched.now) {
				each->swap_ends = 0;
				sched_swapped(&sched, &each->unit,
					      each->unit.storage == STORAGE_ENTERING);
			}
		}
		sched.ample = pick(2) && sched_memory_is_ample(&sched);
		deadline = sched_decide(&sched);
		check_all();
		if (sched.now == end)
			return;
		sched_advance(&sched, deadline < end ? deadline : end);
	}
}

static const char *random_policy(void)
{
	static char text[2048];
	int len = sprintf(text,
			  "version 1\nsystem adjust=300ms relief=%s swap-after=%s\n"
			  "band highest=3 preempt=%s credit=no\n",
			  pick(2) ? "200ms" : "never", pick(2) ? "1s" : "never",
			  pick(2) ? "yes" : "no");

	for (int i = 0; i < 3; i++) {
		len += sprintf(text + len,
			       "domain d%d least=%u greatest=%u admission=%s slice=%ums\n", i,
			       pick(2), 1 + pick(5), pick(2) ? "rate" : "fifo", 5 + pick(60));
		len += sprintf(text + len, "group g%d", i);
		for (unsigned int more = pick(3);; more--) {
			len += sprintf(text + len, " domain=d%u priority=%u guarantee=%ums",
				       pick(3), pick(8), pick(200));
			if (!more)
				break;
			len += sprintf(text + len, " duration=%ums\nthen", 1 + pick(100));
		}
		text[len++] = '\n';
	}
	text[len] = '\0';
	return text;
}

static void random_event(void)
{
	struct subject *subject = &subjects[pick(UNITS)];
	struct sched_unit *unit = &subject->unit;
	struct sched_cpu *cpu = &unit->cpus[pick(unit->nr_cpus)];
	unsigned int dice = pick(100);

	if (dice < 35) {
		sched_ready(&sched, cpu);
	} else if (dice < 60) {
		wait_cpu(cpu);
	} else if (dice < 75) {
		sched_begin(&sched, unit);
	} else if (dice < 85) {
		sched_end(&sched, unit);
	} else if (dice < 89) {
		unit->demand = unit->resident = (1 + pick(50)) * MIB;
		sched.unsettled = true;
	} else if (dice < 92) {
		subject->affinity = (cpu_set_t){ { 1 + pick(15) } };
		cpu->affinity = &subject->affinity;
		set_processors(pick(16));
	} else if (dice < 95) {
		load = pick(3);
	} else if (dice < 98) {
		sched_set_group(&sched, unit, &sched.policy->groups[pick(3)]);
	} else if (dice < 99) {
		sched_remove(&sched, unit);
		memset(subject, 0, sizeof(*subject));
		add(subject - subjects, "g1", 1 + pick(CPUS), MIB)->pinned = !pick(3);
	} else {
		sched_set_policy(&sched, parse(random_policy(), sched.policy == policies));
	}
}

static void random_events_keep_every_invariant(void)
{
	for (int seed = 0; seed < SEEDS && !failures; seed++) {
		srand48(seed);
		start(random_policy(), 1 + pick(15));
		sched.memory = seed % 2 ? (20 + pick(150)) * MIB : UINT64_MAX;
		for (int i = 0; i < UNITS; i++)
			add(i, "g0", 1 + pick(CPUS), 10 * MIB);
		for (int step = 0; step < STEPS; step++) {
			random_event();
			pass(pick(20 * MILLISECOND));
		}
		if (failures)
			printf("# seed %d\n", seed);
	}
}

static bool has_share(const struct sched_unit *unit, double share, double tolerance)
{
	return fabs((double)unit->service / sched.now - share) <= tolerance;
}

static void shares_follow_slices(void)
{
	for (int slice = 10; slice <= 1000; slice += 70) {
		char text[256];

		sprintf(text,
			"version 1\ndomain a slice=%dms\ndomain b\ngroup a domain=a\ngroup b domain=b",
			slice);
		start(text, 1);
		add_busy(0, "a", 0);
		add_busy(1, "b", 0);
		add_busy(2, "b", 0)->share = 300;
		pass(300 * SECOND);
		expect(has_share(&subjects[0].unit, slice / (slice + 200.0), 0.005));
		expect(has_share(&subjects[2].unit, 150 / (slice + 200.0), 0.005));
	}
}

static void long_work_is_demoted_and_new_work_preempts_it(void)
{
	struct sched_unit *batch, *user;

	start(default_policy, 1);
	batch = add_busy(0, "standard", 0);
	pass(99 * MILLISECOND);
	expect(batch->period == batch->group->periods);
	pass(2 * MILLISECOND);
	expect(batch->period == batch->group->periods + 1);
	pass(SECOND);
	expect(batch->period == batch->group->periods + 2);
	user = add_busy(1, "standard", 0);
	pass(90 * MILLISECOND);
	expect(user->service == 90 * MILLISECOND);
}

static void short_waits_cost_no_turn_and_gain_no_share(void)
{
	struct sched_unit *unit;

	start(default_policy, 1);
	add_busy(0, "batch", 0);
	unit = add_busy(1, "batch", 0);
	while (sched.now < 20 * SECOND) {
		pass(MILLISECOND);
		if (!*runs(unit->cpus))
			continue;
		wait_cpu(unit->cpus);
		pass(MILLISECOND / 10);
		sched_ready(&sched, unit->cpus);
	}
	expect(has_share(unit, 0.48, 0.04));
}

static void admission_by_rate_rotates_and_fifo_does_not(void)
{
	start("version 1\ndomain r greatest=1\ndomain f greatest=1 admission=fifo\n"
	      "group r domain=r guarantee=1s\ngroup f domain=f guarantee=1s",
	      3);
	for (int i = 0; i < 6; i++) {
		add_busy(i, i < 3 ? "r" : "f", 0);
		pass(MILLISECOND);
	}
	pass(200 * SECOND);
	for (int i = 0; i < 6; i++)
		expect(has_share(&subjects[i].unit, i < 3 ? 1 / 3.0 : i == 3, 0.02));
}

static void twice_the_memory_is_shared_evenly(void)
{
	start(default_policy, 1);
	sched.memory = 400 * MIB;
	for (int i = 0; i < 8; i++)
		add_busy(i, "standard", 100 * MIB);
	pass(5 * SECOND);
	for (int i = 0; i < 4000; i++) {
		pass(100 * MILLISECOND);
		expect(sched_memory_used(&sched) <= sched.memory);
	}
	for (int i = 0; i < 8; i++)
		expect(has_share(&subjects[i].unit, 1 / 8.0, 0.02) &&
		       subjects[i].unit.physical_swaps);
}

static void pressure_lowers_the_least_important_level_first(void)
{
	start("version 1\nsystem adjust=1s\ndomain a importance=9\ndomain b importance=1\n"
	      "group a domain=a\ngroup b domain=b",
	      1);
	for (int i = 0; i < 8; i++)
		add_busy(i, i % 2 ? "a" : "b", MIB);
	load = LOAD_HEAVY;
	pass(3050 * MILLISECOND);
	expect(sched.domains[0].admitted == 4 && sched.domains[1].admitted == 1);
	pass(3 * SECOND);
	expect(sched.domains[0].admitted == 1 && sched_memory_used(&sched) < 8 * MIB);
	load = LOAD_LIGHT;
	pass(3 * SECOND);
	expect(sched.domains[0].admitted == 4 && sched.domains[1].admitted == 1);
	pass(4 * SECOND);
	expect(sched.domains[1].admitted == 4);
}

static void a_low_priority_is_relieved(void)
{
	start(default_policy, 1);
	add_busy(0, "interactive", 0);
	add_busy(1, "batch", 0);
	add_busy(2, "background", 0);
	pass(100 * SECOND);
	expect(has_share(&subjects[1].unit, 0.025, 0.005));
	expect(has_share(&subjects[2].unit, 0.025, 0.005));
}

static void a_running_cpu_makes_way_for_a_narrow_affinity(void)
{
	start(default_policy, 3);
	add_busy(0, "batch", 0);
	pass(MILLISECOND);
	CPU_SET(subjects[0].cpus[0].processor, &subjects[1].affinity);
	subjects[1].cpus[0].affinity = &subjects[1].affinity;
	add_busy(1, "background", 0);
	pass(MILLISECOND);
	expect(sched.nr_running == 2);
}

#define TEST(function)              \
	{                           \
#function, function \
	}

int main(void)
{
	static const struct {
		const char *name;
		void (*run)(void);
	} tests[] = {
		TEST(random_events_keep_every_invariant),
		TEST(shares_follow_slices),
		TEST(long_work_is_demoted_and_new_work_preempts_it),
		TEST(short_waits_cost_no_turn_and_gain_no_share),
		TEST(admission_by_rate_rotates_and_fifo_does_not),
		TEST(twice_the_memory_is_shared_evenly),
		TEST(pressure_lowers_the_least_important_level_first),
		TEST(a_low_priority_is_relieved),
		TEST(a_running_cpu_makes_way_for_a_narrow_affinity),
	};
	bool failed = false;

	printf("1..%zu\n", ARRAY_SIZE(tests));
	for (size_t i = 0; i < ARRAY_SIZE(tests); i++) {
		failures = 0;
		tests[i].run();
		printf("%s %zu %s\n", failures ? "not ok" : "ok", i + 1, tests[i].name);
		failed |= failures;
	}
	return failed;
}
