/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The capacity planner: runs a model, and shows the results. */
#ifndef PLAN_PLAN_H
#define PLAN_PLAN_H

#include <stdio.h>

#include "plan/model.h"

struct figure {
	char name[2 * SCRIPT_NAME_SIZE]; /* KIND.NAME.MEASURE */
	const char *unit;
	double value; /* NAN for a mean of nothing */
};

/* Every run of one script has the same figures, in the same order. */
struct results {
	unsigned int count;
	struct figure *figures; /* for the caller to free */
};

int simulate(const struct model *model, struct results *results, struct error *error);

struct sweep {
	const char *address; /* NULL for a single run */
	unsigned int nr_runs;
	char **values;
	struct results *runs;
};

void write_table(const struct sweep *sweep, FILE *out);
void write_csv(const struct sweep *sweep, FILE *out);
void write_chart(const struct sweep *sweep, FILE *out);

/* Writes the model of the load that the accounting records in @paths show. */
int fit_model(char *const *paths, unsigned int nr_paths, FILE *out, struct error *error);

#endif
