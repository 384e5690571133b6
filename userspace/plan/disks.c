// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Volumes, each with a queue by priority, and the paths to them. A request needs a path to start,
 * and again to transfer, where a miss costs a rotation. If each of N paths is busy for the part U
 * of the time, all are with the chance U to the power N. That goes for a host's channels, the
 * controllers and a string's own paths.
 */
#include "plan/simulation.h"

#define MAX_PATH_USE 0.9

static double chance_of_free_path(double load, unsigned int paths)
{
	double all_busy = 1, use;

	if (!paths)
		return 1;
	use = MIN(load / paths, MAX_PATH_USE);
	while (paths--)
		all_busy *= use;
	return 1 - all_busy;
}

static double own_load(const struct volume *volume)
{
	return (double)volume->string->model->transfer / volume->string->model->service;
}

static bool finds_path(struct simulation *simulation, const struct volume *volume)
{
	const struct string *string = volume->string;
	const struct host *host = volume->current->host;
	double own = own_load(volume);

	return !string->model->transfer ||
	       draw_uniform(simulation) <
		       chance_of_free_path(host->load - own, host->model->channels) *
			       chance_of_free_path(simulation->load - own,
						   simulation->model->controllers) *
			       chance_of_free_path(string->load - own, string->model->paths);
}

static void add_load(struct simulation *simulation, const struct volume *volume, double load)
{
	simulation->load += load;
	volume->string->load += load;
	volume->current->host->load += load;
}

static void reserve(struct simulation *simulation, struct volume *volume);

static void try_to_end(struct simulation *simulation, struct alarm *alarm)
{
	struct volume *volume = owner_of(alarm, struct volume, alarm);
	const struct model_disks *model = volume->string->model;
	struct io *io = volume->current;

	if (!finds_path(simulation, volume)) {
		alarm_set(simulation, alarm, model->rotation ?: model->transfer, try_to_end);
		return;
	}
	add_load(simulation, volume, -own_load(volume));
	volume->string->busy += simulation->now - volume->reserved_at;
	volume->current = NULL;
	if (volume->queue)
		reserve(simulation, volume);
	io->done(io);
}

static void try_to_start(struct simulation *simulation, struct alarm *alarm)
{
	struct volume *volume = owner_of(alarm, struct volume, alarm);
	const struct model_disks *model = volume->string->model;

	if (finds_path(simulation, volume))
		alarm_set(simulation, alarm, model->service, try_to_end);
	else
		alarm_set(simulation, alarm, model->transfer, try_to_start);
}

static void reserve(struct simulation *simulation, struct volume *volume)
{
	volume->current = volume->queue;
	volume->queue = volume->current->next;
	volume->reserved_at = simulation->now;
	mean_add(&volume->string->wait, (double)(simulation->now - volume->current->queued_at));
	add_load(simulation, volume, own_load(volume));
	try_to_start(simulation, &volume->alarm);
}

void io_start(struct simulation *simulation, unsigned int index, struct io *io)
{
	struct volume *volume = &simulation->volumes[index];
	struct io **link = &volume->queue;

	while (*link && (*link)->priority >= io->priority)
		link = &(*link)->next;
	io->next = *link;
	io->queued_at = simulation->now;
	*link = io;
	if (!volume->current)
		reserve(simulation, volume);
}

unsigned int draw_volume(struct simulation *simulation, const struct model_mix *mix)
{
	unsigned int low = 0, high = simulation->model->nr_volumes - 1;
	double point = draw_uniform(simulation) * mix->sums[high];

	while (low < high) {
		unsigned int middle = (low + high) / 2;

		if (mix->sums[middle] < point)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}
