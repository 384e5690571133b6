// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * CKD disks. libvmm has their logic, and sees every volume as one plain file. A volume that really
 * is one can take the direct path.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "config/clock.h"
#include "formats/volume.h"
#include "machine/devices/overlay.h"
#include "machine/units/driver.h"

#define NO_TRACK UINT32_MAX

struct ckd {
	struct unit unit;
	struct volume *volume;
	struct overlay *overlay; /* over a saved system's copy, or NULL */
	struct vmm_disk *disk;
	bool wants_direct;
	bool direct;

	/* A compressed track is stored once, when the channel program leaves it or ends. */
	bool more_to_come;
	bool lost; /* a store failed after its command had ended, so the next must fail */
	uint32_t track;
	bool dirty;
	uint8_t image[UNIT_MAX_SIZE];
};

static struct ckd *to_ckd(struct unit *unit)
{
	return container_of(unit, struct ckd, unit);
}

static int report(struct ckd *ckd, const struct error *error)
{
	unit_report(&ckd->unit, error);
	ckd->track = NO_TRACK;
	return -EIO;
}

static uint64_t offset_of(const struct geometry *geometry, uint32_t track)
{
	return IMAGE_HEADER_SIZE + (uint64_t)track * geometry->unit_size;
}

static int overlay_outcome(int result, struct error *error)
{
	return result ? fail(error, "its overlay: %s", strerror(-result)) : 0;
}

/* Returns the length, or more. */
static int read_track(struct ckd *ckd, uint32_t track, uint8_t *image, struct error *error)
{
	const struct geometry *geometry = volume_geometry(ckd->volume);

	if (!ckd->overlay)
		return volume_read_track(ckd->volume, track, image, error);
	if (overlay_outcome(overlay_format.read(ckd->overlay, image, geometry->unit_size,
						offset_of(geometry, track)),
			    error))
		return -1;
	return (int)(unit_length(geometry, track, image, geometry->unit_size) ?:
										geometry->unit_size);
}

static int write_track(struct ckd *ckd, size_t first, size_t end, struct error *error)
{
	uint64_t offset = offset_of(volume_geometry(ckd->volume), ckd->track) + first;

	if (!ckd->overlay)
		return volume_write_track(ckd->volume, ckd->track, ckd->image, first, end, error);
	return overlay_outcome(
		overlay_format.write(ckd->overlay, ckd->image + first, end - first, offset), error);
}

static int store(struct ckd *ckd, size_t first, size_t end)
{
	struct error error;

	ckd->dirty = false;
	if (write_track(ckd, first, end, &error))
		return report(ckd, &error);
	return 0;
}

static void store_if_dirty(struct ckd *ckd)
{
	if (ckd->dirty && store(ckd, 0, volume_geometry(ckd->volume)->unit_size))
		ckd->lost = true;
}

static int reach_track(struct ckd *ckd, uint32_t track)
{
	struct error error;

	if (track != ckd->track)
		store_if_dirty(ckd);
	if (ckd->lost) {
		ckd->lost = false;
		return -EIO;
	}
	if (track != ckd->track && read_track(ckd, track, ckd->image, &error) < 0)
		return report(ckd, &error);
	ckd->track = track;
	return 0;
}

static int read_image(void *context, void *to, size_t len, uint64_t offset)
{
	struct ckd *ckd = context;
	uint32_t size = volume_geometry(ckd->volume)->unit_size;
	int result = reach_track(ckd, (offset - IMAGE_HEADER_SIZE) / size);

	if (!result)
		memcpy(to, ckd->image, len);
	return result;
}

static int write_image(void *context, const void *from, size_t len, uint64_t offset)
{
	struct ckd *ckd = context;
	uint32_t size = volume_geometry(ckd->volume)->unit_size;
	size_t first = (offset - IMAGE_HEADER_SIZE) % size;
	int result = reach_track(ckd, (offset - IMAGE_HEADER_SIZE) / size);

	if (result)
		return result;
	memcpy(ckd->image + first, from, len);
	ckd->dirty = true;
	return ckd->more_to_come && volume_compressed(ckd->volume) ? 0 :
								     store(ckd, first, first + len);
}

static int flush_image(void *context)
{
	struct ckd *ckd = context;
	struct error error;

	store_if_dirty(ckd);
	return volume_flush(ckd->volume, &error) ? report(ckd, &error) : 0;
}

static unsigned int run_command(struct unit *unit, const struct vmm_command *command)
{
	struct ckd *ckd = to_ckd(unit);
	int status;

	ckd->more_to_come = command->flags & VMM_CCW_CHAIN_COMMAND;
	status = vmm_disk_command(ckd->disk, device_vmm(&unit->device), unit->device.subchannel,
				  command);
	if (!ckd->more_to_come || status & (VMM_UNIT_CHECK | VMM_UNIT_EXCEPTION))
		store_if_dirty(ckd);
	return status < 0 ? DEVICE_DONE | VMM_UNIT_CHECK : (unsigned int)status;
}

static void finish(struct unit *unit)
{
	store_if_dirty(to_ckd(unit));
	to_ckd(unit)->track = NO_TRACK;
}

static void reset(struct unit *unit)
{
	finish(unit);
	vmm_disk_reset(to_ckd(unit)->disk);
}

static void set_running(struct unit *unit, bool running)
{
	struct ckd *ckd = to_ckd(unit);

	finish(unit);
	if (!running)
		vmm_disk_stop(ckd->disk);
	else
		ckd->direct =
			ckd->wants_direct && !vmm_disk_start(ckd->disk, device_vmm(&unit->device),
							     unit->device.subchannel);
}

static void set_direct(struct unit *unit, bool direct)
{
	struct ckd *ckd = to_ckd(unit);

	ckd->wants_direct = direct;
	if (!direct) {
		vmm_disk_release(ckd->disk);
		ckd->direct = false;
	}
}

static void close_disk(struct unit *unit)
{
	struct ckd *ckd = to_ckd(unit);
	struct error error;

	if (!ckd->volume)
		return;
	finish(unit);
	vmm_disk_destroy(ckd->disk);
	if (ckd->overlay)
		overlay_format.close(ckd->overlay);
	if (volume_close(ckd->volume, &error))
		unit_report(unit, &error);
}

static struct vmm_disk *create_disk(struct ckd *ckd, const struct volume *volume,
				    const struct unit_options *options, struct error *error)
{
	const struct geometry *geometry = volume_geometry(volume);
	const char *control_unit = options->control_unit ? options->control_unit : "0";
	struct vmm_disk_config config = {
		.size = sizeof(config),
		.kind = VMM_DISK_CKD,
		.read_only = !ckd->unit.copy && volume_read_only(volume),
		.fd = ckd->unit.copy ? -1 : volume_fd(volume),
		.image = ckd,
		.read = read_image,
		.write = write_image,
		.flush = flush_image,
		.ckd = { .type = options->type->model,
			 .device_number = ckd->unit.device.number,
			 .cylinders = geometry->cylinders,
			 .heads = geometry->heads,
			 .track_size = geometry->unit_size,
			 .fake_writes = !!(options->flags & UNIT_FAKE_WRITES) },
	};
	struct vmm_disk *disk = NULL;
	uint64_t number;
	int result = -EINVAL;

	if (geometry->device_type != (uint8_t)config.ckd.type) {
		error_format(error,
			     "%s: is the image of a disk whose type ends in %02X, not of a %s",
			     options->files[0], geometry->device_type, options->type->name);
		return NULL;
	}
	/* What follows a hyphen is a model, of which there is only the plainest. */
	if (scan_number(&control_unit, 16, &number) && number <= UINT16_MAX &&
	    (!*control_unit || *control_unit == '-')) {
		config.ckd.control_unit = number;
		result = vmm_disk_create(&config, &disk);
	}
	if (result == -EINVAL)
		error_format(error, "a %s cannot have the control unit '%s'", options->type->name,
			     options->control_unit);
	else if (result)
		error_format(error, "%s: %s", options->files[0], strerror(-result));
	return disk;
}

static struct volume *open_copy(const char *path, struct overlay **overlay, struct error *error)
{
	struct volume *volume =
		volume_open(path, &(struct volume_options){ .read_only = true }, error);

	if (!volume)
		return NULL;
	*overlay = overlay_create(volume_fd(volume), volume_layer(volume, 0)->size, error);
	if (*overlay)
		return volume;
	volume_close(volume, &(struct error){ 0 });
	return NULL;
}

static int load(struct unit *unit, struct unit_options *options, struct error *error)
{
	struct ckd *ckd = to_ckd(unit);
	struct overlay *overlay = NULL;
	struct vmm_disk *disk = NULL;
	struct volume *volume;
	struct error ignored;

	/* The new volume may have some of the old one's files. */
	if (ckd->volume && flush_image(ckd))
		return fail(error, "%s", unit->last_report.text);
	volume_unlock(ckd->volume);
	volume = unit->copy ? open_copy(unit->copy, &overlay, error) :
			      unit_open_volume(options, unit->device.number, error);
	if (volume)
		disk = create_disk(ckd, volume, options, error);
	if (!disk) {
		if (overlay)
			overlay_format.close(overlay);
		if (volume)
			volume_close(volume, &ignored);
		volume_lock(ckd->volume);
		return -1;
	}
	close_disk(unit);
	ckd->volume = volume;
	ckd->overlay = overlay;
	ckd->disk = disk;
	ckd->track = NO_TRACK;
	if (unit->running)
		set_running(unit, true);
	return 0;
}

static void describe(struct unit *unit, FILE *out)
{
	fprintf(out, "(%u cylinders%s)", volume_geometry(to_ckd(unit)->volume)->cylinders,
		to_ckd(unit)->direct ? ", direct" : "");
}

static bool is_writable(const struct ckd *ckd)
{
	return ckd->overlay || !volume_read_only(ckd->volume);
}

/*
 * A system's copy is made after its state, and has the tracks of all files and of any overlay. It is
 * known by the time that it will be given. False if the disk has files of its own.
 */
static bool transfer_copy(struct ckd *ckd, struct archive *archive)
{
	bool new_copy = archive->copy_time_ns && is_writable(ckd);
	struct stat status = { 0 };
	uint64_t time, saved;

	if (ckd->overlay)
		fstat(volume_fd(ckd->volume), &status);
	time = new_copy ? archive->copy_time_ns : timespec_to_ns(status.st_mtim);
	saved = archive_number(archive, time, UINT64_MAX);
	if (!saved != !ckd->overlay && !new_copy)
		archive_fail(archive, "%s",
			     saved ? "its saved system has no image for it" :
				     "it was not a saved system's disk at the save");
	else if (saved != time)
		archive_fail(archive, "%s has changed since the save", ckd->unit.copy);
	if (saved)
		overlay_transfer(new_copy ? NULL : ckd->overlay, archive);
	return saved;
}

static void transfer(struct unit *unit, struct archive *archive)
{
	struct ckd *ckd = to_ckd(unit);

	ARCHIVE(archive, ckd->lost);
	if (archive->version < ARCHIVE_WITH_SHARING || !transfer_copy(ckd, archive))
		unit_transfer_volume(ckd->volume, archive);
	archive_foreign(archive, &vmm_disk_state, ckd->disk);
}

struct volume *ckd_unit_volume(struct unit *unit)
{
	finish(unit);
	return to_ckd(unit)->volume;
}

bool unit_count_ckd(struct device *device, struct disk_counters *counters)
{
	struct unit *unit = unit_of(device, &ckd_driver);

	if (!unit)
		return false;
	pthread_mutex_lock(&device->lock);
	disk_count_vmm(to_ckd(unit)->disk, counters);
	pthread_mutex_unlock(&device->lock);
	return true;
}

bool unit_is_writable_ckd(struct device *device, struct geometry *geometry)
{
	struct unit *unit = unit_of(device, &ckd_driver);
	bool writable;

	if (!unit)
		return false;
	pthread_mutex_lock(&device->lock);
	writable = is_writable(to_ckd(unit));
	*geometry = *volume_geometry(to_ckd(unit)->volume);
	pthread_mutex_unlock(&device->lock);
	return writable;
}

int unit_read_track(struct device *device, uint32_t track, uint8_t *image, struct error *error)
{
	struct unit *unit = device ? unit_of(device, &ckd_driver) : NULL;
	int len = -1;

	if (unit) {
		pthread_mutex_lock(&device->lock);
		finish(unit);
		if (track < volume_geometry(to_ckd(unit)->volume)->units)
			len = read_track(to_ckd(unit), track, image, error);
		else
			unit = NULL;
		pthread_mutex_unlock(&device->lock);
	}
	return unit ? len : fail(error, "it has been replaced");
}

const struct driver ckd_driver = {
	.size = sizeof(struct ckd),
	.command = run_command,
	.load = load,
	.close = close_disk,
	.finish = finish,
	.reset = reset,
	.describe = describe,
	.set_running = set_running,
	.set_direct = set_direct,
	.transfer = transfer,
};
