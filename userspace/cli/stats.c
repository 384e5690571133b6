// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "cli/stats.h"
#include "machine/devices.h"

static void print_counter(void *context, const char *name, uint64_t value)
{
	fprintf(stderr, "%-40s %" PRIu64 "\n", name, value);
}

static void print_disk_counter(const struct device *device, const char *what, uint64_t value)
{
	char name[40];

	snprintf(name, sizeof(name), "disk.%04X.%s", device->number, what);
	if (value)
		print_counter(NULL, name, value);
}

static void print_disk(void *context, const struct device_config *config, struct device *device)
{
	struct disk *disk = device_disk(device);
	struct disk_counters counters;

	if (!disk)
		return;
	disk_count(disk, &counters);
	print_disk_counter(device, "reads", counters.reads);
	print_disk_counter(device, "read_bytes", counters.read_bytes);
	print_disk_counter(device, "writes", counters.writes);
	print_disk_counter(device, "written_bytes", counters.written_bytes);
	print_disk_counter(device, "flushes", counters.flushes);
	print_disk_counter(device, "errors", counters.errors);
}

void print_stats(struct machine *machine)
{
	struct vmm_machine *vmm = machine_vmm(machine);
	int result;

	fprintf(stderr, "%-40s %s\n", "backend", backend_names[vmm_machine_backend(vmm)]);
	fprintf(stderr, "%-40s %s\n", "engine", engine_names[vmm_machine_engine(vmm)]);
	result = vmm_machine_stats(vmm, print_counter, NULL);
	if (result)
		fprintf(stderr, "zassist: cannot read the counters: %s\n", strerror(-result));
	machine_each_device(machine, print_disk, NULL);
}
