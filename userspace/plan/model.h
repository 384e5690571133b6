/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What a model file says; docs/planner.md is its manual. Names belong to the script. */
#ifndef PLAN_MODEL_H
#define PLAN_MODEL_H

#include "sched/policy.h"

#define MODEL_PAGE 4096
#define MODEL_MAX_HOSTS 16
#define MODEL_MAX_VOLUMES 1024
#define MODEL_MAX_TASKS 4096
#define MODEL_MAX_STEPS 32

/* A string of like volumes. */
struct model_disks {
	const char *name;
	unsigned int count;
	unsigned int first; /* among all the model's volumes */
	unsigned int paths; /* 0 for as many as it needs */
	uint64_t service, transfer, rotation;
};

struct model_host {
	const char *name;
	unsigned int processors;
	unsigned int channels; /* 0 for as many as it needs */
	double speed;
	uint64_t io_cost;
	uint64_t memory; /* 0 for no limit, and then the rest is not used */
	const struct model_disks *paging;
	double working_set; /* the part of its storage that is never stolen from a task */
	double fault_slope;
	uint64_t pool_low, pool_high, burst;
	uint64_t slow_fault;
};

/* Where I/O goes. */
struct model_mix {
	const char *name;
	double sums[MODEL_MAX_VOLUMES]; /* the weights of the volumes up to each */
};

/* One kind of transaction. I/O and storage are those of the median, and grow by their powers. */
struct model_work {
	const char *name;
	uint64_t cpu;
	double spread; /* the standard deviation of the decimal logarithm of its processor time */
	double io, io_power;
	uint64_t storage;
	double storage_power;
	const struct model_mix *mix;
	const struct policy_group *group; /* or NULL for its source's */
};

struct model_recipe {
	double sum; /* of the weights up to this one */
	unsigned int nr_steps;
	const struct model_work *steps[MODEL_MAX_STEPS];
};

/* Terminals, or a class of jobs. */
struct model_source {
	const char *kind, *name;
	bool is_jobs;
	unsigned int host;
	const struct policy_group *group;
	unsigned int share;
	unsigned int count; /* of terminals or initiators */
	unsigned int backlog;
	uint64_t interval; /* the mean time of thought, or between jobs */
	uint64_t cpu_limit, storage_limit;
	bool keep; /* storage is kept between transactions */
	unsigned int nr_recipes;
	struct model_recipe *recipes;
};

struct model {
	struct policy policy;
	uint64_t time, warm_up;
	unsigned int seed;
	unsigned int controllers; /* 0 for as many as it needs */

	unsigned int nr_hosts, nr_disks, nr_volumes, nr_mixes, nr_works, nr_sources, nr_tasks;
	struct model_host hosts[MODEL_MAX_HOSTS];
	struct model_disks *disks;
	struct model_mix *mixes;
	struct model_work *works;
	struct model_source *sources;
};

/* @script has been through policy_add_defaults(), and outlives the model. NULL on failure. */
struct model *model_read(const struct script *script, struct error *error);
void model_free(struct model *model);

#endif
