/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the kinds of unit have in common. */
#ifndef MACHINE_UNITS_DRIVER_H
#define MACHINE_UNITS_DRIVER_H

#include "config/unit.h"
#include "formats/codepage.h"
#include "machine/units/unit.h"

#define container_of(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))

struct unit;

/* All are called as a device's operations are. Those after the gap may be NULL. */
struct driver {
	size_t size; /* of its own struct, which begins with the unit */
	unsigned int (*command)(struct unit *unit, const struct vmm_command *command);
	/* Takes its first files, or others in their place. A failure leaves it as it was. */
	int (*load)(struct unit *unit, struct unit_options *options, struct error *error);
	void (*close)(struct unit *unit);

	void (*finish)(struct unit *unit);
	void (*reset)(struct unit *unit);
	void (*describe)(struct unit *unit, FILE *out);
	void (*set_running)(struct unit *unit, bool running);
	void (*set_direct)(struct unit *unit, bool direct);
	/* When it loads, the unit has just taken the files that it had at the save. */
	void (*transfer)(struct unit *unit, struct archive *archive);
};

struct unit {
	struct device device;
	const struct driver *driver;
	struct device_config *config; /* what @options points into */
	struct unit_options options;
	struct codepage page;
	struct error last_report;
	bool reloaded; /* by the operator, so its arguments are not those of its definition */
	bool resuming; /* until its saved state is loaded, which has a reader's cards */
	char *copy; /* a saved system's image, which takes the place of its files; or NULL */

	pthread_mutex_t signal_lock; /* innermost, and for these three */
	bool running;
	bool held_wake;
	uint8_t held_status;
};

extern const struct driver ckd_driver, tape_driver, reader_driver, punch_driver, printer_driver,
	typewriter_driver, display_driver;

/* NULL if the device is not one of this driver's. */
struct unit *unit_of(struct device *device, const struct driver *driver);

/* Sets what SENSE ID gives. */
void unit_identify(struct unit *unit, uint16_t control_unit, uint8_t control_model, uint16_t type,
		   uint8_t model);

/* As device_present() and device_wake(), but good at any time until close() returns. */
void unit_present(struct unit *unit, uint8_t status);
void unit_wake(struct unit *unit);

/* Tells the operator why a command has failed, unless that was the last thing said. */
void unit_report(struct unit *unit, const struct error *error);
void unit_report_once(uint16_t number, struct error *last, const struct error *error);

/* Opens a disk's image as its arguments say. */
struct volume *unit_open_volume(const struct unit_options *options, uint16_t number,
				struct error *error);

struct medium;

/* These call archive_file(). The second first brings the files up to date. */
void unit_transfer_medium(const struct medium *file, struct archive *archive);
void unit_transfer_volume(struct volume *volume, struct archive *archive);

struct device *fba_unit_create(const struct unit_options *options, uint16_t number,
			       const char *copy, struct error *error);
struct volume *fba_unit_volume(struct device *device);
struct volume *ckd_unit_volume(struct unit *unit);

#endif
