// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A host's frames. A transaction is given all its pages when it first runs. When few frames are
 * free, pages are stolen, down to each task's working set, and come back one fault at a time. The
 * scheduler is told only of the working sets: it keeps those within memory by swapping.
 */
#include <math.h>

#include "plan/simulation.h"

/* Even with no page of its own, a task gets on now and then. */
#define MAX_FAULT_CHANCE 0.9

static int64_t pages_of(uint64_t size)
{
	return (int64_t)howmany(size, MODEL_PAGE);
}

static int64_t working_set(const struct task *task)
{
	return (int64_t)ceil(task->pages * task->source->host->model->working_set);
}

static void send_burst(struct io *io)
{
	struct transfer *transfer = owner_of(io, struct transfer, io);
	struct host *host = io->host;
	const struct model_disks *disks = host->model->paging;

	transfer->left -= pages_of(host->model->burst);
	io_start(host->simulation, disks->first + host->memory.next_volume++ % disks->count, io);
}

static void end_burst(struct io *io)
{
	struct transfer *transfer = owner_of(io, struct transfer, io);

	if (transfer->left > 0)
		send_burst(io);
	else
		transfer->done(transfer);
}

static void move_pages(struct host *host, struct transfer *transfer, int64_t pages, bool in,
		       void (*done)(struct transfer *transfer))
{
	transfer->io = (struct io){ .host = host,
				    .priority = in ? PAGE_IN_PRIORITY : 0,
				    .done = end_burst };
	transfer->frames = transfer->left = pages;
	transfer->done = done;
	send_burst(&transfer->io);
}

static double weight_as_victim(const struct task *task, bool admitted_too)
{
	if (task->resident <= working_set(task) || (task->unit.admitted && !admitted_too) ||
	    task->unit.storage != STORAGE_IN)
		return 0;
	return (double)task->resident / task->pages / task->unit.period->storage_priority;
}

static int64_t steal_round(struct host *host, int64_t wanted, bool admitted_too)
{
	int64_t stolen = 0;
	double total = 0;

	for (struct sched_unit *unit = host->sched.units; unit; unit = unit->next)
		total += weight_as_victim(task_of(unit), admitted_too);
	for (struct sched_unit *unit = host->sched.units; unit && total > 0; unit = unit->next) {
		struct task *task = task_of(unit);
		int64_t part = (int64_t)ceil(wanted * weight_as_victim(task, admitted_too) / total);

		part = MIN(part, wanted - stolen);
		if (part <= 0)
			continue;
		part = MIN(part, task->resident - working_set(task));
		task->resident -= part;
		stolen += part;
	}
	return stolen;
}

static void serve_queue(struct host *host);

static void give_back(struct transfer *transfer)
{
	struct memory *memory = &transfer->io.host->memory;

	memory->free += transfer->frames;
	memory->leaving -= transfer->frames;
	transfer->frames = 0;
	serve_queue(transfer->io.host);
}

static void replenish(struct host *host)
{
	struct memory *memory = &host->memory;
	int64_t outlook = memory->free + memory->leaving - memory->wanted;
	int64_t wanted = outlook < pages_of(host->model->pool_low) ?
				 pages_of(host->model->pool_high) - outlook :
				 0;

	for (int admitted_too = 0; admitted_too < 2; admitted_too++) {
		for (int64_t stolen;
		     wanted > 0 && (stolen = steal_round(host, wanted, admitted_too));) {
			wanted -= stolen;
			memory->stolen += stolen;
			memory->leaving += stolen;
		}
	}
	memory->exhausted |= wanted > 0 && memory->free + memory->leaving < memory->wanted;
	if (memory->stolen && !memory->steal.frames) {
		move_pages(host, &memory->steal, memory->stolen, false, give_back);
		memory->stolen = 0;
	}
}

/* When there is nothing to wait for, a task makes do with what is free, or its working set. */
static void serve_queue(struct host *host)
{
	struct memory *memory = &host->memory;

	for (replenish(host); memory->queue; replenish(host)) {
		struct transfer *claim = memory->queue;
		struct task *task = claim->task;
		int64_t least = MAX(working_set(task) - task->resident, 0), granted;

		if (memory->free < claim->frames && memory->leaving)
			return;
		granted = MIN(claim->frames, MAX(memory->free, least));
		memory->queue = claim->next;
		if (!memory->queue)
			memory->queue_end = &memory->queue;
		memory->wanted -= claim->frames;
		memory->free -= granted;
		task->resident += granted;
		claim->frames = granted;
		claim->done(claim);
	}
}

static void claim_frames(struct task *task, struct transfer *claim, int64_t frames,
			 void (*done)(struct transfer *transfer))
{
	struct host *host = task->source->host;
	struct memory *memory = &host->memory;

	*claim = (struct transfer){ .task = task, .frames = frames, .done = done };
	*memory->queue_end = claim;
	memory->queue_end = &claim->next;
	memory->wanted += frames;
	serve_queue(host);
}

void memory_init(struct host *host)
{
	host->memory.free = pages_of(host->model->memory);
	host->memory.queue_end = &host->memory.queue;
	host->sched.memory = host->model->memory ?: UINT64_MAX;
}

void memory_resize(struct task *task, uint64_t size)
{
	struct host *host = task->source->host;
	int64_t pages = pages_of(size), surplus = MAX(task->resident - pages, 0);

	if (!host->model->memory)
		return;
	task->unallocated = MAX(pages - task->pages, 0);
	task->swapped = MIN(task->swapped, pages);
	task->pages = pages;
	task->resident -= surplus;
	task->unit.demand = working_set(task) * MODEL_PAGE;
	task->unit.resident = MIN(task->unit.resident, task->unit.demand);
	host->memory.free += surplus;
	serve_queue(host);
}

bool memory_is_missing(struct task *task)
{
	struct host *host = task->source->host;
	double chance;

	if (task->resident >= task->pages)
		return false;
	chance = host->model->fault_slope * (1 - (double)task->resident / task->pages);
	return task->unallocated || draw_uniform(host->simulation) < MIN(chance, MAX_FAULT_CHANCE);
}

static void go_on(struct transfer *transfer)
{
	sched_ready(tell(transfer->task->source->host), &transfer->task->cpu);
}

static void end_fault(struct transfer *transfer)
{
	struct host *host = transfer->io.host;

	mean_add(&host->memory.fault_time,
		 (double)(host->simulation->now - transfer->task->faulted_at));
	go_on(transfer);
}

static void page_in(struct transfer *transfer)
{
	move_pages(transfer->task->source->host, transfer, 1, true, end_fault);
}

void memory_fault(struct task *task)
{
	struct host *host = task->source->host;
	int64_t fresh = task->unallocated;

	task->unallocated = 0;
	task->unit.resident = task->unit.demand;
	task->faulted_at = host->simulation->now;
	host->faults += !fresh;
	claim_frames(task, &task->fault, fresh ?: 1, fresh ? go_on : page_in);
}

static void end_swap_out(struct transfer *transfer)
{
	sched_swapped(tell(transfer->io.host), &transfer->task->unit, false);
	give_back(transfer);
}

void memory_swap_out(struct sched *sched, struct sched_unit *unit)
{
	struct host *host = host_of(sched);
	struct task *task = task_of(unit);

	task->swapped = task->resident;
	task->resident = 0;
	task->swap.task = task;
	host->memory.leaving += task->swapped;
	host->swapped_pages += task->swapped;
	move_pages(host, &task->swap, task->swapped, false, end_swap_out);
}

static void end_swap_in(struct transfer *transfer)
{
	sched_swapped(tell(transfer->io.host), &transfer->task->unit, true);
}

static void read_back(struct transfer *transfer)
{
	struct host *host = transfer->task->source->host;

	host->swapped_pages += transfer->frames;
	move_pages(host, transfer, transfer->frames, true, end_swap_in);
}

static void begin_swap_in(struct simulation *simulation, struct alarm *alarm)
{
	struct task *task = owner_of(alarm, struct task, swap_alarm);

	claim_frames(task, &task->swap, MIN(task->swapped, task->pages - task->resident),
		     read_back);
}

/* Claiming may make another task ready, of which the scheduler cannot be told just now. */
void memory_swap_in(struct sched *sched, struct sched_unit *unit)
{
	alarm_set(host_of(sched)->simulation, &task_of(unit)->swap_alarm, 0, begin_swap_in);
}

enum sched_load memory_load(struct sched *sched)
{
	struct host *host = host_of(sched);
	struct memory *memory = &host->memory;
	bool slow =
		memory->fault_time.sum > (double)host->model->slow_fault * memory->fault_time.count;
	bool heavy = slow || memory->exhausted;

	memory->fault_time = (struct mean){ 0 };
	memory->exhausted = false;
	if (heavy)
		return LOAD_HEAVY;
	return memory->free >= pages_of(host->model->pool_low) ? LOAD_LIGHT : LOAD_STEADY;
}
