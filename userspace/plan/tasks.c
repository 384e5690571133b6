// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Terminals and jobs. Each runs a recipe, a transaction for each step, and a transaction is bursts
 * of computing with one I/O between each and the next.
 */
#include <math.h>

#include "plan/simulation.h"

#define MAX_DRAWN (1e8 * SECOND)

static struct simulation *simulation_of(const struct task *task)
{
	return task->source->host->simulation;
}

static void draw_burst(struct task *task, uint64_t cost)
{
	uint64_t burst = task->cpu_left;

	if (task->mean_burst > 0) {
		double drawn = 1 + draw_exponential(simulation_of(task), task->mean_burst);

		burst = drawn < (double)burst ? (uint64_t)drawn : burst;
	}
	task->cpu_left -= burst;
	task->burst_left = burst + cost;
	task->burst_cost = cost;
}

static void begin_step(struct task *task)
{
	const struct model_work *work = task->recipe->steps[task->step];
	const struct model_source *source = task->source->model;
	struct host *host = task->source->host;
	double factor = work->spread > 0 ? exp10(work->spread * draw_normal(host->simulation)) : 1;
	double io, storage, cpu;
	struct sched *sched = tell(host);

	io = work->io * pow(factor, work->io_power);
	storage = work->storage * pow(factor, work->storage_power);
	cpu = MIN(1 + factor * work->cpu / host->model->speed, MAX_DRAWN);
	/* A step that is cut short at its limit has had the bursts and the storage of the whole. */
	task->cpu_left = (uint64_t)MIN(cpu, 1 + (double)source->cpu_limit / host->model->speed);
	task->mean_burst = io > 0 ? cpu / io : 0;
	draw_burst(task, 0);
	memory_resize(task, (uint64_t)MIN(storage, (double)source->storage_limit));
	sched_set_group(sched, &task->unit, work->group ?: source->group);
	sched_begin(sched, &task->unit);
	sched_ready(sched, &task->cpu);
}

static void begin_recipe(struct task *task, uint64_t arrived_at)
{
	const struct model_source *source = task->source->model;
	double point =
		draw_uniform(simulation_of(task)) * source->recipes[source->nr_recipes - 1].sum;

	for (task->recipe = source->recipes; task->recipe->sum < point;)
		task->recipe++;
	task->step = 0;
	task->arrived_at = arrived_at;
	begin_step(task);
}

static uint64_t draw_interval(struct simulation *simulation, const struct source *source)
{
	return (uint64_t)draw_exponential(simulation, (double)source->model->interval);
}

static void end_thought(struct simulation *simulation, struct alarm *alarm)
{
	begin_recipe(owner_of(alarm, struct task, alarm), simulation->now);
}

static void find_work(struct simulation *simulation, struct task *task)
{
	struct source *source = task->source;

	if (!source->model->is_jobs) {
		alarm_set(simulation, &task->alarm, draw_interval(simulation, source), end_thought);
	} else if (source->nr_waiting) {
		begin_recipe(task, source->arrivals[source->oldest]);
		source->oldest = (source->oldest + 1) % source->model->backlog;
		source->nr_waiting--;
	} else {
		task->next_idle = source->idle;
		source->idle = task;
	}
}

static void end_step(struct simulation *simulation, struct task *task)
{
	struct source *source = task->source;

	mean_add(&simulation->responses[task->unit.period->domain],
		 (double)(simulation->now - task->unit.began_at));
	sched_end(&source->host->sched, &task->unit);
	if (!source->model->keep)
		memory_resize(task, 0);
	if (++task->step < task->recipe->nr_steps) {
		begin_step(task);
		return;
	}
	mean_add(&source->response, (double)(simulation->now - task->arrived_at));
	find_work(simulation, task);
}

void task_charge(struct task *task)
{
	uint64_t used = simulation_of(task)->now - task->running_since;

	task->running_since += used;
	task->burst_left -= used;
	task->source->service += used;
	task->source->host->busy += used;
}

static void end_io(struct io *io)
{
	struct task *task = owner_of(io, struct task, io);

	draw_burst(task, io->host->model->io_cost);
	sched_ready(tell(io->host), &task->cpu);
}

static void end_burst(struct simulation *simulation, struct alarm *alarm)
{
	struct task *task = owner_of(alarm, struct task, alarm);

	task_charge(task);
	sched_wait(tell(task->source->host), &task->cpu);
	sched_refund(&task->unit, task->burst_cost);
	if (!task->cpu_left) {
		end_step(simulation, task);
		return;
	}
	task->io.priority = task->unit.period->io_priority;
	io_start(simulation, draw_volume(simulation, task->recipe->steps[task->step]->mix),
		 &task->io);
}

static void take_fault(struct simulation *simulation, struct alarm *alarm)
{
	struct task *task = owner_of(alarm, struct task, alarm);

	sched_wait(tell(task->source->host), &task->cpu);
	memory_fault(task);
}

void task_run(struct sched *sched, struct sched_cpu *cpu)
{
	struct task *task = task_of(cpu->unit);
	struct simulation *simulation = simulation_of(task);

	task->running_since = simulation->now;
	if (memory_is_missing(task))
		alarm_set(simulation, &task->alarm, 0, take_fault);
	else
		alarm_set(simulation, &task->alarm, task->burst_left, end_burst);
}

void task_stop(struct sched *sched, struct sched_cpu *cpu)
{
	struct task *task = task_of(cpu->unit);

	task_charge(task);
	alarm_cancel(simulation_of(task), &task->alarm);
}

static void arrive(struct simulation *simulation, struct alarm *alarm)
{
	struct source *source = owner_of(alarm, struct source, arrival);
	unsigned int backlog = source->model->backlog;
	struct task *task = source->idle;

	if (task) {
		source->idle = task->next_idle;
		begin_recipe(task, simulation->now);
	} else if (source->nr_waiting < backlog) {
		source->arrivals[(source->oldest + source->nr_waiting++) % backlog] =
			simulation->now;
	} else {
		source->turned_away++;
	}
	alarm_set(simulation, alarm, draw_interval(simulation, source), arrive);
}

void source_start(struct simulation *simulation, struct source *source, struct task *tasks)
{
	for (struct task *task = tasks; task < tasks + source->model->count; task++) {
		task->source = source;
		task->unit = (struct sched_unit){ .cpus = &task->cpu,
						  .nr_cpus = 1,
						  .share = source->model->share };
		task->io = (struct io){ .host = source->host, .done = end_io };
		sched_add(tell(source->host), &task->unit, source->model->group);
		find_work(simulation, task);
	}
	if (source->model->is_jobs)
		alarm_set(simulation, &source->arrival, draw_interval(simulation, source), arrive);
}
