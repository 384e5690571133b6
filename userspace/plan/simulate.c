// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* One run of a model, and its figures. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "plan/simulation.h"

#define MAX_EVENTS 1000000000ULL
/* After so many, their pace tells whether the run would pass the limit. */
#define TRIAL_EVENTS 1000000ULL
/* Far fewer tell of one that would pass it several times over. */
#define GLIMPSE_EVENTS 50000ULL
#define GLIMPSE_MARGIN 4
#define FIGURES_EACH 4
#define PERCENT 100.0

static bool allocate(struct simulation *simulation)
{
	const struct model *model = simulation->model;
	unsigned int nr_alarms = model->nr_volumes + model->nr_sources + 2 * model->nr_tasks;

	simulation->heap = calloc(nr_alarms + 1, sizeof(struct alarm *));
	simulation->hosts = calloc(model->nr_hosts, sizeof(struct host));
	simulation->strings = calloc(model->nr_disks + 1, sizeof(struct string));
	simulation->volumes = calloc(model->nr_volumes + 1, sizeof(struct volume));
	simulation->sources = calloc(model->nr_sources, sizeof(struct source));
	simulation->tasks = calloc(model->nr_tasks + 1, sizeof(struct task));
	for (unsigned int i = 0; simulation->sources && i < model->nr_sources; i++) {
		simulation->sources[i].arrivals =
			calloc(model->sources[i].backlog + 1, sizeof(uint64_t));
		if (!simulation->sources[i].arrivals)
			return false;
	}
	return simulation->heap && simulation->hosts && simulation->strings &&
	       simulation->volumes && simulation->sources && simulation->tasks;
}

static void release(struct simulation *simulation)
{
	for (unsigned int i = 0; simulation->sources && i < simulation->model->nr_sources; i++)
		free(simulation->sources[i].arrivals);
	free(simulation->heap);
	free(simulation->hosts);
	free(simulation->strings);
	free(simulation->volumes);
	free(simulation->sources);
	free(simulation->tasks);
}

static void start_host(struct simulation *simulation, struct host *host,
		       const struct model_host *model)
{
	static const struct sched_ops ops = { task_run, task_stop, memory_swap_out, memory_swap_in,
					      memory_load };
	cpu_set_t processors = { 0 };

	host->simulation = simulation;
	host->model = model;
	for (unsigned int i = 0; i < model->processors; i++)
		CPU_SET(i, &processors);
	sched_init(&host->sched, &simulation->model->policy, &ops, 0);
	sched_set_processors(&host->sched, &processors);
	memory_init(host);
}

static void start(struct simulation *simulation)
{
	const struct model *model = simulation->model;
	struct task *tasks = simulation->tasks;

	simulation->random = model->seed * 0x9e3779b97f4a7c15ULL;
	for (unsigned int i = 0; i < model->nr_hosts; i++)
		start_host(simulation, &simulation->hosts[i], &model->hosts[i]);
	for (unsigned int i = 0; i < model->nr_disks; i++) {
		const struct model_disks *disks = &model->disks[i];

		simulation->strings[i].model = disks;
		for (unsigned int volume = 0; volume < disks->count; volume++)
			simulation->volumes[disks->first + volume].string = &simulation->strings[i];
	}
	for (unsigned int i = 0; i < model->nr_sources; i++) {
		struct source *source = &simulation->sources[i];

		source->model = &model->sources[i];
		source->host = &simulation->hosts[source->model->host];
		source_start(simulation, source, tasks);
		tasks += source->model->count;
	}
}

static bool is_too_slow(uint64_t events, uint64_t elapsed, uint64_t whole)
{
	if (events == GLIMPSE_EVENTS)
		return elapsed < whole / (GLIMPSE_MARGIN * MAX_EVENTS / GLIMPSE_EVENTS);
	return events == TRIAL_EVENTS && elapsed < whole / (MAX_EVENTS / TRIAL_EVENTS);
}

/* False if there would be too many events. At the same time, alarms come before decisions. */
static bool run_until(struct simulation *simulation, uint64_t end)
{
	uint64_t begin = simulation->now;

	for (uint64_t events = 0; events < MAX_EVENTS; events++) {
		struct alarm *alarm = simulation->nr_alarms ? simulation->heap[1] : NULL;
		struct host *host = simulation->hosts;

		for (unsigned int i = 1; i < simulation->model->nr_hosts; i++) {
			if (simulation->hosts[i].deadline < host->deadline)
				host = &simulation->hosts[i];
		}
		if (is_too_slow(events, simulation->now - begin, end - begin))
			return false;
		if (alarm && alarm->time <= MIN(host->deadline, end)) {
			simulation->now = alarm->time;
			alarm_cancel(simulation, alarm);
			alarm->ring(simulation, alarm);
		} else if (host->deadline <= end) {
			simulation->now = host->deadline;
			host->deadline = sched_decide(tell(host));
		} else {
			simulation->now = end;
			return true;
		}
	}
	return false;
}

/* Brings the counts of what is under way up to now. */
static void close_books(struct simulation *simulation)
{
	for (struct task *task = simulation->tasks;
	     task < simulation->tasks + simulation->model->nr_tasks; task++) {
		if (task->cpu.processor != NO_PROCESSOR)
			task_charge(task);
	}
	for (struct volume *volume = simulation->volumes;
	     volume < simulation->volumes + simulation->model->nr_volumes; volume++) {
		volume->string->busy += volume->current ? simulation->now - volume->reserved_at : 0;
		volume->reserved_at = simulation->now;
	}
}

static void forget(struct simulation *simulation)
{
	const struct model *model = simulation->model;

	close_books(simulation);
	memset(simulation->responses, 0, sizeof(simulation->responses));
	for (struct host *host = simulation->hosts; host < simulation->hosts + model->nr_hosts;
	     host++)
		host->busy = host->faults = host->swapped_pages = 0;
	for (unsigned int i = 0; i < model->nr_disks; i++) {
		simulation->strings[i].busy = 0;
		simulation->strings[i].wait = (struct mean){ 0 };
	}
	for (unsigned int i = 0; i < model->nr_sources; i++) {
		simulation->sources[i].service = simulation->sources[i].turned_away = 0;
		simulation->sources[i].response = (struct mean){ 0 };
	}
}

static void add(struct results *results, const char *kind, const char *name, const char *measure,
		const char *unit, double value)
{
	struct figure *figure = &results->figures[results->count++];

	snprintf(figure->name, sizeof(figure->name), "%.16s.%.64s.%.16s", kind, name, measure);
	figure->unit = unit;
	figure->value = value;
}

static double average(const struct mean *mean, uint64_t unit)
{
	return mean->count ? mean->sum / mean->count / unit : NAN;
}

static void collect(const struct simulation *simulation, struct results *results)
{
	const struct model *model = simulation->model;
	double time = (double)model->time, seconds = time / SECOND;

	for (unsigned int i = 0; i < model->nr_hosts; i++) {
		const struct host *host = &simulation->hosts[i];
		const char *name = host->model->name;

		add(results, "host", name, "busy", "%",
		    PERCENT * host->busy / time / host->model->processors);
		add(results, "host", name, "faults", "1/s", host->faults / seconds);
		add(results, "host", name, "swapping", "pages/s", host->swapped_pages / seconds);
	}
	for (unsigned int i = 0; i < model->nr_sources; i++) {
		const struct source *source = &simulation->sources[i];
		const char *kind = source->model->kind, *name = source->model->name;

		add(results, kind, name, "share", "%",
		    PERCENT * source->service / time / source->host->model->processors);
		add(results, kind, name, "response", "s", average(&source->response, SECOND));
		add(results, kind, name, "done", "count", (double)source->response.count);
		if (source->model->is_jobs)
			add(results, kind, name, "refused", "count", (double)source->turned_away);
	}
	for (unsigned int i = 0; i < model->policy.nr_domains; i++) {
		const char *name = model->policy.domains[i].name;

		add(results, "domain", name, "response", "s",
		    average(&simulation->responses[i], SECOND));
		add(results, "domain", name, "done", "count",
		    (double)simulation->responses[i].count);
	}
	for (unsigned int i = 0; i < model->nr_disks; i++) {
		const struct string *string = &simulation->strings[i];
		const char *name = string->model->name;

		add(results, "disks", name, "busy", "%",
		    PERCENT * string->busy / time / string->model->count);
		add(results, "disks", name, "wait", "ms", average(&string->wait, MILLISECOND));
	}
}

static int run(struct simulation *simulation, struct results *results, struct error *error)
{
	const struct model *model = simulation->model;
	bool ended;

	results->count = 0;
	results->figures = calloc(model->nr_hosts + model->nr_sources + model->policy.nr_domains +
					  model->nr_disks,
				  FIGURES_EACH * sizeof(struct figure));
	if (!results->figures || !allocate(simulation))
		return fail(error, "out of memory");
	start(simulation);
	ended = run_until(simulation, model->warm_up);
	forget(simulation);
	if (!ended || !run_until(simulation, model->warm_up + model->time))
		return fail(error, "a run has at most %llu events; give the model a shorter time",
			    MAX_EVENTS);
	close_books(simulation);
	collect(simulation, results);
	return 0;
}

int simulate(const struct model *model, struct results *results, struct error *error)
{
	struct simulation simulation = { .model = model };
	int result = run(&simulation, results, error);

	release(&simulation);
	return result;
}
