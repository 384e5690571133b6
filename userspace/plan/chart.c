// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A sweep as SVG. Figures of one kind and measure share a panel. Nothing needs escaping, because
 * every text is a name or a value that a model has accepted.
 */
#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "plan/plan.h"

#define WIDTH 800
#define PANEL_HEIGHT 300
#define LEFT 70
#define PLOT_WIDTH 520
#define TOP 40
#define PLOT_HEIGHT 200
#define LEGEND_STEP 20
#define LABEL_ROOM 44
#define TICKS 5

static const char *const colours[] = { "#1f62b0", "#d9640d", "#1d8a4b", "#b3262e",
				       "#7447b0", "#7a5230", "#c2479b", "#555555" };

#define MAX_LINES ARRAY_SIZE(colours)

struct panel {
	unsigned int nr_lines;
	unsigned int figures[MAX_LINES];
};

static bool are_alike(const char *a, const char *b)
{
	return !strncmp(a, b, strcspn(a, ".") + 1) && !strcmp(strrchr(a, '.'), strrchr(b, '.'));
}

/* The panel that begins with the figure @first; empty if that is on an earlier one. */
static struct panel panel_from(const struct results *results, unsigned int first)
{
	struct panel panel = { 0 };
	unsigned int before = 0;

	for (unsigned int i = 0; i < results->count && panel.nr_lines < MAX_LINES; i++) {
		if (!are_alike(results->figures[first].name, results->figures[i].name))
			continue;
		if (i < first)
			before++;
		else if (before % MAX_LINES == 0)
			panel.figures[panel.nr_lines++] = i;
	}
	return panel;
}

/* To scale if the values are different numbers of one unit, and otherwise evenly. */
static double x_of(const struct sweep *sweep, unsigned int run)
{
	double least = INFINITY, most = 0, own = 0, number;
	const char *unit = NULL;

	for (unsigned int i = 0; i < sweep->nr_runs; i++) {
		const char *text = sweep->values[i];

		if (!scan_real(&text, &number) || (unit && strcmp(unit, text) != 0)) {
			most = 0;
			break;
		}
		unit = text;
		least = MIN(least, number);
		most = MAX(most, number);
		own = i == run ? number : own;
	}
	if (most > least)
		return LEFT + PLOT_WIDTH * (own - least) / (most - least);
	return LEFT + PLOT_WIDTH * (run + 0.5) / sweep->nr_runs;
}

/* 1, 2 or 5 times a power of ten. */
static double tick_step(const struct sweep *sweep, const struct panel *panel)
{
	double most = 0, power;

	for (unsigned int run = 0; run < sweep->nr_runs; run++) {
		for (unsigned int i = 0; i < panel->nr_lines; i++)
			most = fmax(most,
				    sweep->runs[run].figures[panel->figures[i]].value / TICKS);
	}
	if (most <= 0)
		return 1;
	power = exp10(floor(log10(most)));
	return power * (most <= power ? 1 : most <= 2 * power ? 2 : most <= 5 * power ? 5 : 10);
}

static void draw_axes(const struct sweep *sweep, const struct figure *figure, double step,
		      FILE *out)
{
	double labelled = -LABEL_ROOM;

	fprintf(out, "<text x='%d' y='24' font-weight='bold'>%.*s %s (%s)</text>\n", LEFT,
		(int)strcspn(figure->name, "."), figure->name, strrchr(figure->name, '.') + 1,
		figure->unit);
	for (int i = 0; i <= TICKS; i++) {
		int y = TOP + PLOT_HEIGHT - PLOT_HEIGHT * i / TICKS;

		fprintf(out, "<path d='M%d %dh%d' stroke='%s'/>", LEFT, y, PLOT_WIDTH,
			i ? "#ddd" : "#333");
		fprintf(out, "<text x='%d' y='%d' text-anchor='end'>%g</text>\n", LEFT - 8, y + 4,
			i * step);
	}
	for (unsigned int run = 0; run < sweep->nr_runs; run++) {
		double x = x_of(sweep, run);

		if (fabs(x - labelled) < LABEL_ROOM)
			continue;
		labelled = x;
		fprintf(out, "<text x='%.1f' y='%d' text-anchor='middle'>%s</text>\n", x,
			TOP + PLOT_HEIGHT + 18, sweep->values[run]);
	}
	fprintf(out, "<text x='%d' y='%d' text-anchor='middle'>%s</text>\n", LEFT + PLOT_WIDTH / 2,
		TOP + PLOT_HEIGHT + 40, sweep->address);
}

static void draw_line(const struct sweep *sweep, unsigned int figure, unsigned int line,
		      double step, FILE *out)
{
	int legend = TOP + LEGEND_STEP * (int)line;
	double last_x = NAN, last_y = NAN;

	fprintf(out, "<g fill='%s' stroke='%s' stroke-width='2'>", colours[line], colours[line]);
	for (unsigned int run = 0; run < sweep->nr_runs; run++) {
		double value = sweep->runs[run].figures[figure].value, x = x_of(sweep, run);
		double y = TOP + PLOT_HEIGHT * (1 - value / step / TICKS);

		if (!isnan(y))
			fprintf(out, "<circle cx='%.1f' cy='%.1f' r='2.5'/>", x, y);
		if (!isnan(y) && !isnan(last_y))
			fprintf(out, "<path d='M%.1f %.1fL%.1f %.1f'/>", last_x, last_y, x, y);
		last_x = x;
		last_y = y;
	}
	fprintf(out, "<path d='M%d %dh14'/></g>\n<text x='%d' y='%d'>%s</text>\n",
		LEFT + PLOT_WIDTH + 16, legend, LEFT + PLOT_WIDTH + 36, legend + 4,
		sweep->runs->figures[figure].name);
}

void write_chart(const struct sweep *sweep, FILE *out)
{
	const struct results *first = sweep->runs;
	unsigned int height = 0, top = 0;

	for (unsigned int i = 0; i < first->count; i++)
		height += panel_from(first, i).nr_lines ? PANEL_HEIGHT : 0;
	fprintf(out,
		"<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%u' viewBox='0 0 %d %u' "
		"font-family='sans-serif' font-size='12'>\n"
		"<rect width='100%%' height='100%%' fill='white'/>\n",
		WIDTH, height, WIDTH, height);
	for (unsigned int i = 0; i < first->count; i++) {
		struct panel panel = panel_from(first, i);
		double step = tick_step(sweep, &panel);

		if (!panel.nr_lines)
			continue;
		fprintf(out, "<g transform='translate(0 %u)'>\n", top);
		draw_axes(sweep, &first->figures[i], step, out);
		for (unsigned int line = 0; line < panel.nr_lines; line++)
			draw_line(sweep, panel.figures[line], line, step, out);
		fputs("</g>\n", out);
		top += PANEL_HEIGHT;
	}
	fputs("</svg>\n", out);
}
