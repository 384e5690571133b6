// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Results as text: a table with a column for each run, and CSV with a row for each. */
#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "plan/plan.h"

#define COLUMN 10

static void write_cell(const struct figure *figure, int width, FILE *out)
{
	double value = figure->value;
	int decimals = value >= 100 ? 1 : value >= 1 || value == 0 ? 2 : value >= 0.01 ? 3 : 5;

	if (isnan(value))
		fprintf(out, " %*s", width, "-");
	else
		fprintf(out, " %*.*f", width, strcmp(figure->unit, "count") ? decimals : 0, value);
}

void write_table(const struct sweep *sweep, FILE *out)
{
	const char *heading = sweep->address ?: "FIGURE";
	const struct results *first = sweep->runs;
	int width = (int)strlen(heading), column = COLUMN;

	for (unsigned int i = 0; i < first->count; i++)
		width = MAX(width, (int)strlen(first->figures[i].name));
	for (unsigned int run = 0; sweep->address && run < sweep->nr_runs; run++)
		column = MAX(column, (int)strlen(sweep->values[run]));
	fprintf(out, "%-*s  %-7s", width, heading, "UNIT");
	for (unsigned int run = 0; run < sweep->nr_runs; run++)
		fprintf(out, " %*s", column, sweep->address ? sweep->values[run] : "VALUE");
	for (unsigned int i = 0; i < first->count; i++) {
		fprintf(out, "\n%-*s  %-7s", width, first->figures[i].name, first->figures[i].unit);
		for (unsigned int run = 0; run < sweep->nr_runs; run++)
			write_cell(&sweep->runs[run].figures[i], column, out);
	}
	fputc('\n', out);
}

/* Nothing needs quotes: what a model accepts has none, and a sweep's values have no commas. */
void write_csv(const struct sweep *sweep, FILE *out)
{
	const struct results *first = sweep->runs;

	fputs(sweep->address ?: "run", out);
	for (unsigned int i = 0; i < first->count; i++)
		fprintf(out, ",%s", first->figures[i].name);
	for (unsigned int run = 0; run < sweep->nr_runs; run++) {
		fprintf(out, "\n%s", sweep->address ? sweep->values[run] : "1");
		for (unsigned int i = 0; i < first->count; i++) {
			double value = sweep->runs[run].figures[i].value;

			fputc(',', out);
			if (!isnan(value))
				fprintf(out, "%.9g", value);
		}
	}
	fputc('\n', out);
}
