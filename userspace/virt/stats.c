// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Calls for counters. */
#include <string.h>
#include <sys/param.h>

#include "virt/call.h"

/* A guest that does not answer has no counters, but the rest can still be told of it. */
static void read_what_there_is(struct guest *guest, struct guest_stats *stats)
{
	struct error unused;

	guest_read_stats(guest, stats, &unused);
}

int serve_summary(struct call *call)
{
	const struct domain *domain;
	struct guest_stats stats;
	int result;

	read_what_there_is(call->guest, &stats);
	result = call_domain(call, &domain);
	if (result)
		return result;
	call->out.summary = (wire_summary){
		.state = libvirt_state(call->guest).first,
		.maximum_kib = domain->config.storage_size / KIB,
		.memory_kib = domain->config.storage_size / KIB,
		.cpus = domain->config.cpus,
		.time_ns = stats.time_ns,
	};
	return 0;
}

int serve_cpus(struct call *call)
{
	int count = call->in.pair.first, len = call->in.pair.second;
	wire_cpus *out = &call->out.cpus;
	struct guest_stats stats;
	int result = guest_read_stats(call->guest, &stats, &call->error) ?: check_map_request(call);

	if (result)
		return result;
	count = MIN(count, (int)stats.nr_cpus);
	out->cpus.cpus_len = count;
	out->cpus.cpus_val = call_allocate(call, count, sizeof(wire_cpu));
	out->maps = (wire_maps){ count * len, call_allocate(call, count, len) };
	for (int i = 0; i < count; i++) {
		const struct cpu_stats *cpu = &stats.cpus[i];

		out->cpus.cpus_val[i] = (wire_cpu){ i, cpu->running ? CPU_RUNNING : CPU_OFFLINE,
						    cpu->time_ns, stats_last_processor(cpu) };
		write_processor_map(&call->guest->processors[i], out->maps.wire_maps_val + i * len,
				    len);
	}
	return 0;
}

/* Of the disk with this name or path; or the sums, for an empty name. */
static int read_disk(struct call *call, const char *name, uint64_t sums[NR_COUNTERS])
{
	struct guest_stats stats;
	int result = guest_read_stats(call->guest, &stats, &call->error);
	bool found = !*name;

	if (result)
		return result;
	for (const struct device_config *each = call->guest->live->config.devices; each;
	     each = each->next) {
		uint64_t counters[NR_COUNTERS];

		if (each->kind != DEVICE_DISK || !stats_of_device(&stats, each, counters) ||
		    (*name && strcmp(name, each->name) != 0 && strcmp(name, each->disk.path) != 0))
			continue;
		for (int i = 0; i < NR_COUNTERS; i++)
			sums[i] += counters[i];
		found = true;
	}
	return found ? 0 :
		       refuse(&call->error, REFUSED_ARGUMENT, "there is no disk '%.300s'", name);
}

int serve_disk_counters(struct call *call)
{
	uint64_t sums[NR_COUNTERS] = { 0 };
	int result = read_disk(call, call->in.text, sums);

	call->out.disk_counters =
		(wire_disk_counters){ sums[COUNT_READS], sums[COUNT_BYTES_READ], sums[COUNT_WRITES],
				      sums[COUNT_BYTES_WRITTEN], sums[COUNT_ERRORS] };
	return result;
}

/* With no room for fields, the client is asking how many there are. */
int serve_disk_fields(struct call *call)
{
	static char *const names[NR_COUNTERS] = {
		[COUNT_READS] = "rd_operations",      [COUNT_BYTES_READ] = "rd_bytes",
		[COUNT_WRITES] = "wr_operations",     [COUNT_BYTES_WRITTEN] = "wr_bytes",
		[COUNT_FLUSHES] = "flush_operations", [COUNT_ERRORS] = "errs",
	};
	int room = call->in.text_and_int.number;
	uint64_t sums[NR_COUNTERS] = { 0 };
	int result = read_disk(call, call->in.text_and_int.text, sums);

	for (int i = 0; i < MIN(room, NR_COUNTERS); i++)
		call_add_field(call, &call->out.counted_fields.fields, names[i],
			       LONG_VALUE(sums[i]));
	call->out.counted_fields.count = NR_COUNTERS;
	return result;
}

struct report {
	struct call *call;
	wire_fields fields;
	const struct guest_config *config;
	struct guest_stats stats;
};

#define ADD(report, value, ...)                                                                    \
	call_add_field((report)->call, &(report)->fields, call_print((report)->call, __VA_ARGS__), \
		       value)

static void report_cpus(struct report *report)
{
	ADD(report, UNSIGNED_VALUE(report->config->cpus), "vcpu.current");
	ADD(report, UNSIGNED_VALUE(report->config->cpus), "vcpu.maximum");
	for (unsigned int i = 0; i < report->stats.nr_cpus; i++) {
		const struct cpu_stats *cpu = &report->stats.cpus[i];

		ADD(report, INT_VALUE(cpu->running ? CPU_RUNNING : CPU_OFFLINE), "vcpu.%u.state",
		    i);
		ADD(report, COUNT_VALUE(cpu->time_ns), "vcpu.%u.time", i);
	}
}

static void report_devices(struct report *report, enum device_kind kind, const char *group,
			   const char *const names[NR_COUNTERS])
{
	const struct device_config *each;
	unsigned int count = 0;

	for (each = report->config->devices; each; each = each->next)
		count += each->kind == kind;
	ADD(report, UNSIGNED_VALUE(count), "%s.count", group);
	for (each = report->config->devices, count = 0; each; each = each->next) {
		const char *name = kind == DEVICE_DISK ? each->name : each->network.interface;
		uint64_t counters[NR_COUNTERS];

		if (each->kind != kind)
			continue;
		if (name)
			ADD(report, TEXT_VALUE(report->call, name), "%s.%u.name", group, count);
		if (kind == DEVICE_DISK && *each->disk.path == '/')
			ADD(report, TEXT_VALUE(report->call, each->disk.path), "%s.%u.path", group,
			    count);
		if (stats_of_device(&report->stats, each, counters)) {
			for (int i = 0; i < NR_COUNTERS && names[i]; i++)
				ADD(report, COUNT_VALUE(counters[i]), "%s.%u.%s", group, count,
				    names[i]);
		}
		count++;
	}
}

static void report_guest(struct report *report, const struct guest *guest, unsigned int groups)
{
	static const char *const disk_names[NR_COUNTERS] = {
		[COUNT_READS] = "rd.reqs",   [COUNT_BYTES_READ] = "rd.bytes",
		[COUNT_WRITES] = "wr.reqs",  [COUNT_BYTES_WRITTEN] = "wr.bytes",
		[COUNT_FLUSHES] = "fl.reqs", [COUNT_ERRORS] = "errors",
	};
	static const char *const network_names[NR_COUNTERS] = {
		[COUNT_PACKETS_IN] = "rx.pkts",
		[COUNT_BYTES_IN] = "rx.bytes",
		[COUNT_PACKETS_OUT] = "tx.pkts",
		[COUNT_BYTES_OUT] = "tx.bytes",
	};

	report->config = &guest_domain(guest)->config;
	if (groups & STATS_STATE) {
		ADD(report, INT_VALUE(libvirt_state(guest).first), "state.state");
		ADD(report, INT_VALUE(libvirt_state(guest).second), "state.reason");
	}
	if ((groups & STATS_CPU_TOTAL) && report->stats.nr_cpus)
		ADD(report, COUNT_VALUE(report->stats.time_ns), "cpu.time");
	if (groups & STATS_BALLOON) {
		ADD(report, COUNT_VALUE(report->config->storage_size / KIB), "balloon.current");
		ADD(report, COUNT_VALUE(report->config->storage_size / KIB), "balloon.maximum");
	}
	if (groups & STATS_VCPU)
		report_cpus(report);
	if (groups & STATS_INTERFACE)
		report_devices(report, DEVICE_NETWORK, "net", network_names);
	if (groups & STATS_BLOCK)
		report_devices(report, DEVICE_DISK, "block", disk_names);
}

static bool is_wanted(const struct call *call, const struct guest *guest)
{
	const wire_guests *named = &call->in.stats_query.guests;
	bool found = !named->wire_guests_len;

	for (unsigned int i = 0; i < named->wire_guests_len && !found; i++)
		found = !memcmp(named->wire_guests_val[i].uuid, guest->uuid, UUID_SIZE);
	return found && passes_filters(guest, call->flags & STATS_FILTERS);
}

int serve_all_stats(struct call *call)
{
	unsigned int groups = call->in.stats_query.groups;
	wire_all_stats *out = &call->out.all_stats;
	struct report report = { .call = call };

	if ((call->flags & STATS_ENFORCE) && (groups & ~STATS_KNOWN))
		return refuse(&call->error, REFUSED_UNSUPPORTED, "the groups of counters %#x",
			      groups & ~STATS_KNOWN);
	out->wire_all_stats_val = call_allocate(call, MONITOR_MAX_GUESTS, sizeof(wire_guest_stats));
	for (struct guest *guest = call->monitor->guests, *next; guest; guest = next) {
		guest_hold(guest);
		if (is_wanted(call, guest))
			read_what_there_is(guest, &report.stats);
		/* It may have changed meanwhile, and others may have been added. */
		if (is_wanted(call, guest) && out->wire_all_stats_len < MONITOR_MAX_GUESTS) {
			report.fields = (wire_fields){ 0 };
			report_guest(&report, guest, groups ? groups : STATS_KNOWN);
			out->wire_all_stats_val[out->wire_all_stats_len++] =
				(wire_guest_stats){ call_name_guest(call, guest), report.fields };
		}
		next = guest->next;
		guest_release(guest);
	}
	return 0;
}
