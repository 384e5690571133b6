// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The heap of alarms, and random numbers. */
#include <math.h>

#include "plan/simulation.h"

static void put(struct simulation *simulation, struct alarm *alarm, unsigned int place)
{
	simulation->heap[place] = alarm;
	alarm->place = place;
}

static void sift(struct simulation *simulation, struct alarm *alarm, unsigned int place)
{
	struct alarm **heap = simulation->heap;

	for (; place > 1 && heap[place / 2]->time > alarm->time; place /= 2)
		put(simulation, heap[place / 2], place);
	for (unsigned int child; (child = 2 * place) <= simulation->nr_alarms; place = child) {
		child += child < simulation->nr_alarms && heap[child + 1]->time < heap[child]->time;
		if (heap[child]->time >= alarm->time)
			break;
		put(simulation, heap[child], place);
	}
	put(simulation, alarm, place);
}

void alarm_set(struct simulation *simulation, struct alarm *alarm, uint64_t delay,
	       void (*ring)(struct simulation *simulation, struct alarm *alarm))
{
	alarm->time = simulation->now + delay;
	alarm->ring = ring;
	sift(simulation, alarm, alarm->place ?: ++simulation->nr_alarms);
}

void alarm_cancel(struct simulation *simulation, struct alarm *alarm)
{
	struct alarm *last;

	if (!alarm->place)
		return;
	last = simulation->heap[simulation->nr_alarms--];
	if (last != alarm)
		sift(simulation, last, alarm->place);
	alarm->place = 0;
}

/* The top bits of a linear congruential generator, so that a seed means the same with any libc. */
double draw_uniform(struct simulation *simulation)
{
	simulation->random = simulation->random * 6364136223846793005ULL + 1442695040888963407ULL;
	return ((double)(simulation->random >> 24) + 0.5) * 0x1p-40;
}

double draw_exponential(struct simulation *simulation, double mean)
{
	return -mean * log(draw_uniform(simulation));
}

double draw_normal(struct simulation *simulation)
{
	double radius = sqrt(draw_exponential(simulation, 2));

	return radius * cos(2 * M_PI * draw_uniform(simulation));
}
