// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What an operator can see and change of the spooled devices. */
#include <inttypes.h>
#include <string.h>

#include "machine/units/spooler_private.h"

static void describe(const struct spooled *device, FILE *out)
{
	const struct spool_settings *settings = &device->settings;

	fprintf(out, "class %c %s %s", settings->class, settings->hold ? "hold" : "nohold",
		settings->continuous ? "cont" : "nocont");
	if (device->queue != SPOOL_READER)
		fprintf(out, " copies %u", settings->copies);
	if (settings->close_after)
		fprintf(out, " close-after %u", settings->close_after);
	if (*settings->name)
		fprintf(out, " name %s", settings->name);
	if (*settings->to)
		fprintf(out, " to %s", settings->to);
	if (has_file(device))
		fprintf(out, ", file %" PRIu64 " open", device->hold.file.id);
	if (device->stopped)
		fputs(", stopped", out);
	else if (!device->ready)
		fputs(device->queue == SPOOL_READER ? ", empty" : ", spool full", out);
}

void spooled_describe(struct spooled *device, FILE *out)
{
	if (!device)
		return;
	pthread_mutex_lock(&spooler.lock);
	fputc('(', out);
	describe(device, out);
	fputc(')', out);
	pthread_mutex_unlock(&spooler.lock);
}

static void show(const struct spooled *device, FILE *out)
{
	if (device->unit)
		fprintf(out, "%04X %-7s ", device->unit->device.number,
			spool_queue_names[device->queue]);
	else
		fprintf(out, "%-12s ", "console");
	describe(device, out);
	fputc('\n', out);
}

void spooler_query(FILE *out)
{
	pthread_mutex_lock(&spooler.lock);
	for_each_spooled(device)
		show(device, out);
	if (!spooler.devices)
		fputs("No device is spooled\n", out);
	pthread_mutex_unlock(&spooler.lock);
}

static bool is_target(const struct spooled *device, int target)
{
	if (!device->unit)
		return target == SPOOLER_CONSOLE;
	return target == device->unit->device.number ||
	       target == SPOOLER_READERS - (int)device->queue;
}

int spooler_keys(int target, struct error *error)
{
	int keys = target == SPOOLER_CONSOLE ? SPOOL_OUTPUT_KEYS : 0;

	pthread_mutex_lock(&spooler.lock);
	for_each_spooled(device) {
		if (is_target(device, target))
			keys = device->queue == SPOOL_READER ? SPOOL_READER_KEYS :
							       SPOOL_OUTPUT_KEYS;
	}
	pthread_mutex_unlock(&spooler.lock);
	return keys ?: fail(error, "there is no such spooled device; `query spool` lists them");
}

int spooler_set(const struct spooler_order *order, FILE *out, struct error *error)
{
	int result;

	pthread_mutex_lock(&spooler.lock);
	result = order->target == SPOOLER_CONSOLE ? spooler_need_console(error) : 0;
	for_each_spooled(device) {
		if (!is_target(device, order->target))
			continue;
		spool_settings_merge(&device->settings, &order->settings);
		device->stopped = order->stop || (device->stopped && !order->start);
		spooled_review(device);
		show(device, out);
		spooler_wake();
	}
	pthread_mutex_unlock(&spooler.lock);
	return result;
}

static int close_file(struct spooled *device, const struct spooler_order *order, FILE *out)
{
	struct spool_settings settings = device->settings;
	const struct spool_file *file = &device->hold.file;
	bool reads = device->queue == SPOOL_READER;
	bool keep;
	int result;

	spool_settings_merge(&settings, &order->settings);
	keep = !order->purge && (!reads || settings.hold);
	if (settings.continuous && !order->purge) {
		fprintf(out, "File %" PRIu64 " stays open: the device is continuous\n", file->id);
		return 0;
	}
	if (reads)
		result = spooled_close_input(device, keep);
	else
		result = keep ? spooled_close_output(device, &settings) :
				spool_remove(&device->hold);
	if (keep)
		fprintf(out, "File %" PRIu64 " is in the %s of %s\n", file->id,
			spool_queue_names[file->queue], file->owner);
	else
		fprintf(out, "File %" PRIu64 " purged\n", file->id);
	return result;
}

int spooler_close_file(const struct spooler_order *order, FILE *out, struct error *error)
{
	int result = 0;

	pthread_mutex_lock(&spooler.lock);
	for_each_spooled(device) {
		if (!result && is_target(device, order->target) && has_file(device))
			result = close_file(device, order, out);
	}
	pthread_mutex_unlock(&spooler.lock);
	return result ? fail(error, "cannot close the file: %s", strerror(-result)) : 0;
}
