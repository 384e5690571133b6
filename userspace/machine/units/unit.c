// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "config/values.h"
#include "formats/volume.h"
#include "machine/bytes.h"
#include "machine/devices/disk.h"
#include "machine/units/terminal.h"

#define SENSE_ID_SIZE 7

static const struct driver *const drivers[] = {
	[UNIT_CKD] = &ckd_driver,	  [UNIT_TAPE] = &tape_driver,
	[UNIT_READER] = &reader_driver,	  [UNIT_PUNCH] = &punch_driver,
	[UNIT_PRINTER] = &printer_driver, [UNIT_TYPEWRITER] = &typewriter_driver,
	[UNIT_DISPLAY] = &display_driver,
};

static struct unit *to_unit(struct device *device)
{
	return container_of(device, struct unit, device);
}

static unsigned int run_command(struct device *device, const struct vmm_command *command)
{
	return to_unit(device)->driver->command(to_unit(device), command);
}

static void destroy(struct device *device)
{
	struct unit *unit = to_unit(device);

	unit->driver->close(unit);
	pthread_mutex_destroy(&unit->signal_lock);
	device_config_free(unit->config);
	free(unit->copy);
	free(unit);
}

static void finish(struct device *device)
{
	struct unit *unit = to_unit(device);

	if (unit->driver->finish)
		unit->driver->finish(unit);
}

static void reset(struct device *device)
{
	struct unit *unit = to_unit(device);

	if (unit->driver->reset)
		unit->driver->reset(unit);
	pthread_mutex_lock(&unit->signal_lock);
	unit->held_status = 0;
	pthread_mutex_unlock(&unit->signal_lock);
}

static void set_direct(struct device *device, bool direct)
{
	struct unit *unit = to_unit(device);

	if (unit->driver->set_direct)
		unit->driver->set_direct(unit, direct);
}

/* A quiesced device may be on its way off the bus, so news for the guest waits here. */
static void signal_guest(struct unit *unit, uint8_t status, bool wake)
{
	pthread_mutex_lock(&unit->signal_lock);
	unit->held_status |= status;
	unit->held_wake |= wake;
	if (unit->running) {
		if (unit->held_status)
			device_present(&unit->device, unit->held_status);
		if (unit->held_wake)
			device_wake(&unit->device);
		unit->held_status = 0;
		unit->held_wake = false;
	}
	pthread_mutex_unlock(&unit->signal_lock);
}

void unit_present(struct unit *unit, uint8_t status)
{
	signal_guest(unit, status, false);
}

void unit_wake(struct unit *unit)
{
	signal_guest(unit, 0, true);
}

static void set_running(struct unit *unit, bool running)
{
	if (unit->driver->set_running)
		unit->driver->set_running(unit, running);
	pthread_mutex_lock(&unit->signal_lock);
	unit->running = running;
	pthread_mutex_unlock(&unit->signal_lock);
	signal_guest(unit, 0, false);
}

static void resume(struct device *device)
{
	set_running(to_unit(device), true);
}

static void quiesce(struct device *device)
{
	set_running(to_unit(device), false);
}

static void transfer(struct device *device, struct archive *archive);

static const struct device_ops unit_ops = {
	.command = run_command,
	.destroy = destroy,
	.finish = finish,
	.reset = reset,
	.resume = resume,
	.quiesce = quiesce,
	.set_direct = set_direct,
	.transfer = transfer,
};

struct unit *unit_of(struct device *device, const struct driver *driver)
{
	return device->ops == &unit_ops && to_unit(device)->driver == driver ? to_unit(device) :
									       NULL;
}

void unit_identify(struct unit *unit, uint16_t control_unit, uint8_t control_model, uint16_t type,
		   uint8_t model)
{
	uint8_t *id = unit->device.id;

	id[0] = 0xff;
	put_be(id + 1, 2, control_unit);
	id[3] = control_model;
	put_be(id + 4, 2, type);
	id[6] = model;
	unit->device.id_size = SENSE_ID_SIZE;
}

void unit_report_once(uint16_t number, struct error *last, const struct error *error)
{
	if (strcmp(error->text, last->text))
		fprintf(stderr, "zassist: device %04X: %s\n", number, error->text);
	*last = *error;
}

void unit_report(struct unit *unit, const struct error *error)
{
	unit_report_once(unit->device.number, &unit->last_report, error);
}

struct volume *unit_open_volume(const struct unit_options *options, uint16_t number,
				struct error *error)
{
	const struct volume_options how = { .fba = options->type->class == UNIT_FBA,
					    .read_only = options->flags & UNIT_READ_ONLY,
					    .shadow = options->shadow };
	struct volume *volume = volume_open(options->files[0], &how, error);

	if (volume && how.shadow && !volume_compressed(volume))
		fprintf(stderr, "zassist: device %04X: sf= has no effect on a plain image\n",
			number);
	return volume;
}

void unit_transfer_medium(const struct medium *file, struct archive *archive)
{
	archive_file(archive, &(struct archived_file){
				      .path = file->path,
				      .fd = file->fd,
				      .use = file->read_only ? FILE_READ : FILE_WRITTEN,
			      });
}

void unit_transfer_volume(struct volume *volume, struct archive *archive)
{
	unsigned int count = 0;
	struct error error;

	if (!archive->loading && volume_flush(volume, &error))
		archive_fail(archive, "%s", error.text);
	while (volume_layer(volume, count))
		count++;
	archive_same(archive, count, "the number of its files");
	for (unsigned int i = 0; i < count; i++)
		unit_transfer_medium(volume_layer(volume, i), archive);
}

/* Configurations often name a tape or a deck that is not there, which Hercules allows. */
static void start_empty_if_missing(struct unit *unit, struct unit_options *options)
{
	struct error note;
	bool reads_files = options->type->class == UNIT_READER && !unit->resuming;

	if ((options->type->class != UNIT_TAPE && !reads_files) || options->flags & UNIT_SOCKET ||
	    options->nr_files != 1 || !access(options->files[0], F_OK) || errno != ENOENT)
		return;
	error_format(&note, "%s does not exist, so the device is empty", options->files[0]);
	unit_report(unit, &note);
	options->nr_files = 0;
}

/* Takes over @config. The code page stays unless it names another. */
static int load(struct unit *unit, struct device_config *config, bool at_start, struct error *error)
{
	struct codepage page = unit->page;
	struct unit_options options;
	int result;

	if (!config)
		return fail(error, "out of memory");
	result = unit_parse(&config->unit, &options, error);
	if (!result && at_start)
		start_empty_if_missing(unit, &options);
	if (result ||
	    ((options.codepage || !unit->config) &&
	     codepage_init(&page, options.codepage, error)) ||
	    unit->driver->load(unit, &options, error)) {
		device_config_free(config);
		return -1;
	}
	device_config_free(unit->config);
	unit->config = config;
	unit->options = options;
	unit->page = page;
	unit->last_report.text[0] = '\0';
	return 0;
}

struct device *unit_create(const struct guest_config *guest, const struct device_config *config,
			   const struct bus *bus, const char *copy, bool resuming,
			   struct error *error)
{
	struct unit_options options;
	enum unit_class class;
	struct unit *unit;

	if (unit_parse(&config->unit, &options, error))
		return NULL;
	class = options.type->class;
	if (class == UNIT_FBA)
		return fba_unit_create(&options, config->number, copy, error);
	unit = calloc(1, drivers[class]->size);
	if (!unit) {
		error_format(error, "out of memory");
		return NULL;
	}
	unit->driver = drivers[class];
	unit->device.ops = &unit_ops;
	unit->device.type = options.type->name;
	unit->device.number = config->number;
	unit->device.sense_size = 1;
	unit->resuming = resuming;
	pthread_mutex_init(&unit->signal_lock, NULL);
	if ((copy && copy_string(&unit->copy, copy, error)) ||
	    load(unit, device_config_copy(config), true, error) ||
	    (terminal_of(&unit->device) &&
	     terminal_join(terminal_of(&unit->device), bus, guest->console_address, error))) {
		destroy(&unit->device);
		return NULL;
	}
	return &unit->device;
}

static struct device_config *with_arguments(const struct device_config *old, char *const *arguments,
					    unsigned int nr_arguments)
{
	struct device_config config = *old;

	if (nr_arguments) {
		config.unit.arguments = (char **)arguments;
		config.unit.nr_arguments = nr_arguments;
	}
	return device_config_copy(&config);
}

int unit_reload(struct device *device, char *const *arguments, unsigned int nr_arguments,
		struct error *error)
{
	struct unit *unit = to_unit(device);
	int result;

	if (device->ops != &unit_ops || terminal_of(device))
		return fail(error, "a %s cannot be loaded again; detach and attach it",
			    device->type);
	if (unit->copy)
		return fail(error, "%04X is a disk of the guest's saved system", device->number);
	pthread_mutex_lock(&device->lock);
	result = load(unit, with_arguments(unit->config, arguments, nr_arguments), false, error);
	unit->reloaded |= !result && nr_arguments;
	if (!result && unit->options.nr_files && !(unit->options.flags & UNIT_SOCKET))
		unit_present(unit, VMM_DEVICE_END);
	unit_wake(unit);
	pthread_mutex_unlock(&device->lock);
	return result;
}

static void transfer_arguments(struct unit *unit, struct archive *archive)
{
	struct device_config *config = device_config_copy(unit->config);
	struct error error;

	if (!config) {
		archive_fail(archive, "out of memory");
		return;
	}
	archive_words(archive, &config->unit.arguments, &config->unit.nr_arguments);
	archive_require(archive, !terminal_of(&unit->device));
	if (!archive_loaded(archive))
		device_config_free(config);
	else if (load(unit, config, true, &error))
		archive_fail(archive, "%s", error.text);
}

static void transfer(struct device *device, struct archive *archive)
{
	struct unit *unit = to_unit(device);

	ARCHIVE(archive, unit->reloaded);
	if (unit->reloaded)
		transfer_arguments(unit, archive);
	if (unit->driver->transfer && !archive->failed)
		unit->driver->transfer(unit, archive);
	unit->resuming = false;
	pthread_mutex_lock(&unit->signal_lock);
	unit->held_status |= archive_number(archive, unit->held_status, UINT8_MAX);
	pthread_mutex_unlock(&unit->signal_lock);
}

void unit_describe(struct device *device, FILE *out)
{
	struct unit *unit = to_unit(device);

	if (fba_disk(device))
		fputs(disk_path(fba_disk(device)), out);
	if (device->ops != &unit_ops)
		return;
	pthread_mutex_lock(&device->lock);
	for (unsigned int i = 0; i < unit->config->unit.nr_arguments; i++)
		fprintf(out, "%s ", unit->config->unit.arguments[i]);
	if (unit->driver->describe)
		unit->driver->describe(unit, out);
	pthread_mutex_unlock(&device->lock);
}

struct volume *unit_volume(struct device *device)
{
	struct unit *unit = unit_of(device, &ckd_driver);

	return unit ? ckd_unit_volume(unit) : fba_unit_volume(device);
}
