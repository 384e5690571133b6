// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "machine/devices.h"
#include "machine/stats.h"

static void print_counter(void *out, const char *name, uint64_t value)
{
	fprintf(out, "%-40s %" PRIu64 "\n", name, value);
}

static void print_own(FILE *out, const char *kind, const struct device *device, const char *what,
		      uint64_t value)
{
	char name[40];

	snprintf(name, sizeof(name), "%s.%04X.%s", kind, device->number, what);
	if (value)
		print_counter(out, name, value);
}

static void print_device(void *out, const struct device_config *config, struct device *device)
{
	struct disk_counters disk = { 0 };
	struct net_counters net = { 0 };

	device_count_disk(device, &disk);
	print_own(out, "disk", device, "reads", disk.reads);
	print_own(out, "disk", device, "read_bytes", disk.read_bytes);
	print_own(out, "disk", device, "writes", disk.writes);
	print_own(out, "disk", device, "written_bytes", disk.written_bytes);
	print_own(out, "disk", device, "flushes", disk.flushes);
	print_own(out, "disk", device, "errors", disk.errors);

	virtio_net_count(device, &net);
	print_own(out, "net", device, "packets_in", net.packets_in);
	print_own(out, "net", device, "bytes_in", net.bytes_in);
	print_own(out, "net", device, "packets_out", net.packets_out);
	print_own(out, "net", device, "bytes_out", net.bytes_out);
}

int print_stats(struct machine *machine, FILE *out, struct error *error)
{
	struct vmm_machine *vmm = machine_vmm(machine);
	int result;

	fprintf(out, "%-40s %s\n", "backend", backend_names[vmm_machine_backend(vmm)]);
	fprintf(out, "%-40s %s\n", "engine", engine_names[vmm_machine_engine(vmm)]);
	result = vmm_machine_stats(vmm, print_counter, out);
	if (result)
		return fail(error, "cannot read the counters: %s", strerror(-result));
	machine_each_device(machine, print_device, out);
	return 0;
}
