// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "plan/model.h"
#include "sched/sched.h"

#define YEAR (365 * 86400.0)
#define MICROSECOND 1e-6
#define MAX_SIZE ((double)(1ULL << 44))
#define MAX_MIXES 256
#define MAX_RECIPES 256

struct reading {
	const struct script *script;
	const struct statement *statement;
	struct model *model;
	struct error *error;
};

#define refuse(reading, ...) statement_fail((reading)->statement, (reading)->error, __VA_ARGS__)

static int read_keys(const struct reading *reading, const struct key *keys)
{
	return statement_read(reading->statement, keys, reading->error);
}

/* The place of @name among the statements of its kind, which is its index in the model; or -1. */
static int index_of(const struct script *script, const char *kind, const char *name)
{
	int index = 0;

	for (const struct statement *each = script->first; each; each = each->next) {
		if (!statement_is(each, kind))
			continue;
		if (!strcasecmp(each->name, name))
			return index;
		index++;
	}
	return -1;
}

static int look_up(const struct reading *reading, const char *kind, const char *name)
{
	int index = index_of(reading->script, kind, name);

	return index >= 0 ? index : refuse(reading, "there is no '%s %.80s'", kind, name);
}

static int look_up_group(const struct reading *reading, const char *name,
			 const struct policy_group **group)
{
	if (name && !(*group = policy_find_group(&reading->model->policy, name)))
		return refuse(reading, "there is no 'group %.80s'", name);
	return 0;
}

static int read_settings(const struct reading *reading)
{
	struct model *model = reading->model;
	const struct key keys[] = {
		{ "time", VALUE_TIME, &model->time, 1, YEAR, false },
		{ "warm-up", VALUE_TIME, &model->warm_up, 0, YEAR, false },
		{ "seed", VALUE_COUNT, &model->seed, 0, UINT32_MAX, false },
		{ "controllers", VALUE_COUNT, &model->controllers, 1, 64, false },
		{ 0 },
	};

	return read_keys(reading, keys);
}

static int read_disks(const struct reading *reading)
{
	struct model *model = reading->model;
	struct model_disks *disks = &model->disks[model->nr_disks++];
	const struct key keys[] = {
		{ "count", VALUE_COUNT, &disks->count, 1, MODEL_MAX_VOLUMES, false },
		{ "service", VALUE_TIME, &disks->service, MICROSECOND, 60, true },
		{ "transfer", VALUE_TIME, &disks->transfer, 0, 60, false },
		{ "rotation", VALUE_TIME, &disks->rotation, 0, 60, false },
		{ "paths", VALUE_COUNT, &disks->paths, 1, 64, false },
		{ 0 },
	};

	*disks = (struct model_disks){ reading->statement->name, .count = 1,
				       .first = model->nr_volumes };
	if (read_keys(reading, keys))
		return -1;
	if (disks->transfer > disks->service)
		return refuse(reading,
			      "the transfer is a part of the service, and cannot be longer");
	model->nr_volumes += disks->count;
	if (model->nr_volumes > MODEL_MAX_VOLUMES)
		return refuse(reading, "a model has at most %d volumes", MODEL_MAX_VOLUMES);
	return 0;
}

static int read_host(const struct reading *reading)
{
	struct model *model = reading->model;
	struct model_host host = { .name = reading->statement->name,
				   .processors = 1,
				   .speed = 1,
				   .memory = model->policy.memory,
				   .working_set = 1,
				   .fault_slope = 1,
				   .burst = MIB,
				   .slow_fault = SECOND };
	const char *paging = NULL;
	const struct key keys[] = {
		{ "processors", VALUE_COUNT, &host.processors, 1, CPU_SETSIZE, false },
		{ "speed", VALUE_REAL, &host.speed, 0.001, 1000, false },
		{ "channels", VALUE_COUNT, &host.channels, 1, 64, false },
		{ "io-cost", VALUE_TIME, &host.io_cost, 0, 1, false },
		{ "memory", VALUE_SIZE, &host.memory, 64 * KIB, MAX_SIZE, false },
		{ "paging", VALUE_TEXT, &paging, 0, 0, false },
		{ "working-set", VALUE_REAL, &host.working_set, 0.01, 1, false },
		{ "fault-slope", VALUE_REAL, &host.fault_slope, 0, 1000, false },
		{ "pool-low", VALUE_SIZE, &host.pool_low, 0, MAX_SIZE, false },
		{ "pool-high", VALUE_SIZE, &host.pool_high, 0, MAX_SIZE, false },
		{ "burst", VALUE_SIZE, &host.burst, MODEL_PAGE, MAX_SIZE, false },
		{ "slow-fault", VALUE_TIME, &host.slow_fault, MICROSECOND, 3600, false },
		{ 0 },
	};
	int index;

	if (read_keys(reading, keys))
		return -1;
	if (host.memory && !paging)
		return refuse(reading, "a host with a limit on memory needs paging=DISKS");
	if (host.pool_low > host.pool_high)
		return refuse(reading, "pool-low is above pool-high");
	if (model->nr_hosts == MODEL_MAX_HOSTS)
		return refuse(reading, "a model has at most %d hosts", MODEL_MAX_HOSTS);
	if (paging) {
		index = look_up(reading, "disks", paging);
		if (index < 0)
			return -1;
		host.paging = &model->disks[index];
	}
	model->hosts[model->nr_hosts++] = host;
	return 0;
}

/* One weight is spread evenly. Of several, those past the last volume start again from the first. */
static bool add_weights(double *weights, unsigned int count, const char *text)
{
	bool single = !strchr(text, ',');
	double weight;

	for (unsigned int i = 0; scan_real(&text, &weight) && weight <= 1e9; i++, text++) {
		for (unsigned int each = 0; single && each < count; each++)
			weights[each] += weight / count;
		weights[i % count] += single ? 0 : weight;
		if (*text != ',')
			return !*text;
	}
	return false;
}

static int read_mix(const struct reading *reading)
{
	const struct statement *statement = reading->statement;
	struct model *model = reading->model;
	struct model_mix *mix = &model->mixes[model->nr_mixes++];

	mix->name = statement->name;
	for (const struct field *field = statement->fields;
	     field < statement->fields + statement->nr_fields; field++) {
		int index = look_up(reading, "disks", field->key);

		if (index < 0)
			return -1;
		if (!add_weights(mix->sums + model->disks[index].first, model->disks[index].count,
				 field->value))
			return refuse(reading, "%s: expected weights, with commas between them",
				      field->key);
	}
	for (unsigned int i = 1; i < model->nr_volumes; i++)
		mix->sums[i] += mix->sums[i - 1];
	if (!model->nr_volumes || mix->sums[model->nr_volumes - 1] <= 0)
		return refuse(reading, "a mix needs some DISKS=WEIGHT that is above 0");
	return 0;
}

static int read_work(const struct reading *reading)
{
	struct model *model = reading->model;
	struct model_work *work = &model->works[model->nr_works++];
	const char *mix = NULL, *group = NULL;
	const struct key keys[] = {
		{ "cpu", VALUE_TIME, &work->cpu, MICROSECOND, YEAR, true },
		{ "spread", VALUE_REAL, &work->spread, 0, 2, false },
		{ "io", VALUE_REAL, &work->io, 0, 1e12, false },
		{ "io-power", VALUE_REAL, &work->io_power, 0, 2, false },
		{ "mix", VALUE_TEXT, &mix, 0, 0, false },
		{ "storage", VALUE_SIZE, &work->storage, 0, MAX_SIZE, false },
		{ "storage-power", VALUE_REAL, &work->storage_power, 0, 2, false },
		{ "group", VALUE_TEXT, &group, 0, 0, false },
		{ 0 },
	};
	int index;

	*work = (struct model_work){ reading->statement->name, .io_power = 1 };
	if (read_keys(reading, keys) || look_up_group(reading, group, &work->group))
		return -1;
	if (!mix)
		return work->io > 0 ? refuse(reading, "work that has I/O needs mix=") : 0;
	index = look_up(reading, "mix", mix);
	if (index < 0)
		return -1;
	work->mix = &model->mixes[index];
	return 0;
}

/* A step is the work SOURCE/STEP, or else HOST/STEP, or else STEP. */
static int read_steps(const struct reading *reading, const struct model_source *source,
		      const char *list, struct model_recipe *recipe)
{
	const char *owners[] = { source->name, reading->model->hosts[source->host].name, "" };

	do {
		int len = (int)strcspn(list, ","), index = -1;
		char name[3 * SCRIPT_NAME_SIZE];

		for (size_t i = 0; i < ARRAY_SIZE(owners) && index < 0; i++) {
			snprintf(name, sizeof(name), "%s%s%.*s", owners[i], *owners[i] ? "/" : "",
				 len, list);
			index = index_of(reading->script, "work", name);
		}
		if (index < 0)
			return refuse(reading, "there is no 'work %s' for '%s'", name,
				      source->name);
		if (recipe->nr_steps == MODEL_MAX_STEPS)
			return refuse(reading, "at most %d steps", MODEL_MAX_STEPS);
		recipe->steps[recipe->nr_steps++] = &reading->model->works[index];
		list += len;
	} while (*list++);
	return 0;
}

static struct model_recipe *add_recipe(const struct reading *reading, struct model_source *source,
				       double weight)
{
	unsigned int count = source->nr_recipes;
	struct model_recipe *recipes =
		count < MAX_RECIPES ? reallocarray(source->recipes, count + 1, sizeof(*recipes)) :
				      NULL;

	if (!recipes) {
		statement_complain(reading->statement, reading->error,
				   "at most %d recipes of one name", MAX_RECIPES);
		return NULL;
	}
	source->recipes = recipes;
	recipes[count] =
		(struct model_recipe){ .sum = weight + (count ? recipes[count - 1].sum : 0) };
	return &recipes[source->nr_recipes++];
}

/* Without a @source, it is only checked. */
static int read_recipe_for(const struct reading *reading, struct model_source *source)
{
	double weight = 1;
	const char *steps;
	const struct key keys[] = {
		{ "weight", VALUE_REAL, &weight, 1e-9, 1e9, false },
		{ "steps", VALUE_TEXT, &steps, 0, 0, true },
		{ 0 },
	};
	struct model_recipe *recipe;

	if (read_keys(reading, keys))
		return -1;
	if (!source)
		return 0;
	recipe = add_recipe(reading, source, weight);
	return recipe ? read_steps(reading, source, steps, recipe) : -1;
}

static int read_recipe(const struct reading *reading)
{
	return read_recipe_for(reading, NULL);
}

static int read_recipes(const struct reading *reading, struct model_source *source,
			const char *steps, const char *name)
{
	struct reading each = *reading;
	struct model_recipe *recipe;

	if (!steps == !name)
		return refuse(reading, "'%s' needs either steps= or recipes=", source->kind);
	if (steps) {
		recipe = add_recipe(reading, source, 1);
		return recipe ? read_steps(reading, source, steps, recipe) : -1;
	}
	for (each.statement = reading->script->first; each.statement;
	     each.statement = each.statement->next) {
		if (statement_is(each.statement, "recipe") &&
		    !strcasecmp(each.statement->name, name) && read_recipe_for(&each, source))
			return -1;
	}
	return look_up(reading, "recipe", name) < 0 ? -1 : 0;
}

static int read_source(const struct reading *reading)
{
	struct model *model = reading->model;
	struct model_source *source = &model->sources[model->nr_sources++];
	bool jobs = statement_is(reading->statement, "jobs");
	const char *host = NULL, *group = NULL, *steps = NULL, *recipes = NULL;
	const struct key keys[] = {
		{ "host", VALUE_TEXT, &host, 0, 0, false },
		{ "group", VALUE_TEXT, &group, 0, 0, false },
		{ "share", VALUE_COUNT, &source->share, MIN_SHARE, MAX_SHARE, false },
		{ "steps", VALUE_TEXT, &steps, 0, 0, false },
		{ "recipes", VALUE_TEXT, &recipes, 0, 0, false },
		{ "cpu-limit", VALUE_TIME, &source->cpu_limit, MICROSECOND, YEAR, false },
		{ "storage-limit", VALUE_SIZE, &source->storage_limit, MODEL_PAGE, MAX_SIZE,
		  false },
		{ jobs ? "initiators" : "count", VALUE_COUNT, &source->count, 0, MODEL_MAX_TASKS,
		  false },
		{ jobs ? "every" : "think", VALUE_TIME, &source->interval, jobs ? 0.001 : 0, YEAR,
		  true },
		jobs ? (struct key){ "backlog", VALUE_COUNT, &source->backlog, 0, 10000, false } :
		       (struct key){ "keep", VALUE_FLAG, &source->keep, 0, 0, false },
		{ 0 },
	};
	int index;

	*source = (struct model_source){ .kind = jobs ? "jobs" : "terminals",
					 .name = reading->statement->name,
					 .is_jobs = jobs,
					 .group = model->policy.groups,
					 .share = NORMAL_SHARE,
					 .count = 1,
					 .backlog = jobs ? 100 : 0,
					 .cpu_limit = YEAR * SECOND,
					 .storage_limit = MAX_SIZE };
	if (read_keys(reading, keys) || look_up_group(reading, group, &source->group))
		return -1;
	if (!model->nr_hosts)
		return refuse(reading, "the model has no host");
	index = host ? look_up(reading, "host", host) : 0;
	if (index < 0)
		return -1;
	source->host = index;
	model->nr_tasks += source->count;
	if (model->nr_tasks > MODEL_MAX_TASKS)
		return refuse(reading, "a model has at most %d terminals and initiators",
			      MODEL_MAX_TASKS);
	return read_recipes(reading, source, steps, recipes);
}

/* Each refers only to those before it. */
static const struct kind {
	const char *name;
	int (*read)(const struct reading *reading);
	bool unique; /* each has a name of its own */
} kinds[] = {
	{ "model", read_settings, false },  { "disks", read_disks, true },
	{ "host", read_host, true },	    { "mix", read_mix, true },
	{ "work", read_work, true },	    { "recipe", read_recipe, false },
	{ "terminals", read_source, true }, { "jobs", read_source, true },
};

static int check_kinds(struct reading *reading)
{
	const char *names[ARRAY_SIZE(kinds) + 1] = { 0 };
	struct error cause;

	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
		names[i] = kinds[i].name;
	for (const struct statement *each = reading->script->first; each; each = each->next) {
		reading->statement = each;
		if (!is_policy_statement(each) && parse_choice(each->kind, names, &cause) < 0)
			return refuse(reading, "'%s' is no statement of a policy, and %s",
				      each->kind, cause.text);
	}
	return 0;
}

static int read_kind(struct reading *reading, const struct kind *kind)
{
	int index = 0;

	for (const struct statement *each = reading->script->first; each; each = each->next) {
		if (!statement_is(each, kind->name))
			continue;
		reading->statement = each;
		if (kind->unique &&
		    (!*each->name || index_of(reading->script, kind->name, each->name) != index))
			return refuse(reading, "'%s' needs a name of its own", kind->name);
		if (kind->read == read_mix && index == MAX_MIXES)
			return refuse(reading, "a model has at most %d mixes", MAX_MIXES);
		if (kind->read(reading))
			return -1;
		index++;
	}
	return 0;
}

static int fill(struct model *model, const struct script *script, struct error *error)
{
	struct reading reading = { script, script->first, model, error };

	model->time = HOUR;
	model->seed = 1;
	model->disks = calloc(script_count(script, "disks") + 1, sizeof(*model->disks));
	model->mixes = calloc(MAX_MIXES, sizeof(*model->mixes));
	model->works = calloc(script_count(script, "work") + 1, sizeof(*model->works));
	model->sources =
		calloc(script_count(script, "terminals") + script_count(script, "jobs") + 1,
		       sizeof(*model->sources));
	if (!model->disks || !model->mixes || !model->works || !model->sources)
		return fail(error, "out of memory");
	if (check_kinds(&reading) || policy_read(script, &model->policy, error))
		return -1;
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		if (read_kind(&reading, &kinds[i]))
			return -1;
	}
	return model->nr_sources ? 0 :
				   fail(error, "%s: the model has neither terminals nor jobs",
					script->first->source);
}

struct model *model_read(const struct script *script, struct error *error)
{
	struct model *model = calloc(1, sizeof(*model));

	if (!model)
		error_format(error, "out of memory");
	else if (!fill(model, script, error))
		return model;
	model_free(model);
	return NULL;
}

void model_free(struct model *model)
{
	if (!model)
		return;
	for (unsigned int i = 0; i < model->nr_sources; i++)
		free(model->sources[i].recipes);
	free(model->disks);
	free(model->mixes);
	free(model->works);
	free(model->sources);
	free(model);
}
