// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Calls about the connection and the host. */
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "config/file.h"
#include "config/version.h"
#include "virt/call.h"

#define HOST_ARCH "x86_64"

/* The result, if there is one, is zero. */
int serve_nothing(struct call *call)
{
	return 0;
}

/* One method, number 0, which is none: the socket's permissions have decided. */
int serve_authentication(struct call *call)
{
	call->out.ints = (wire_ints){ 1, call_allocate(call, 1, sizeof(int)) };
	return 0;
}

int serve_open(struct call *call)
{
	if (call->client->opened)
		return refuse(&call->error, REFUSED_STATE, "the connection is already open");
	call->client->opened = true;
	call->client->read_only = call->flags & CONNECT_READ_ONLY;
	return 0;
}

int serve_feature(struct call *call)
{
	switch (call->in.number) {
	case FEATURE_KEEPALIVE:
		/* A client asks only if it will answer. */
		call->client->keeps_alive = true;
		/* fall through */
	case FEATURE_TYPED_STRINGS:
	case FEATURE_MIGRATABLE_XML:
	case FEATURE_EVENT_FILTERS:
		call->out.number = true;
	}
	return 0;
}

int serve_type(struct call *call)
{
	call->out.text = "zassist";
	return 0;
}

int serve_version(struct call *call)
{
	call->out.count = (VERSION_MAJOR * 1000 + VERSION_MINOR) * 1000 + VERSION_MICRO;
	return 0;
}

int serve_library_version(struct call *call)
{
	call->out.count = LIBVIRT_VERSION;
	return 0;
}

int serve_hostname(struct call *call)
{
	struct utsname host;

	uname(&host);
	call->out.text = call_print(call, "%s", host.nodename);
	return 0;
}

int serve_uri(struct call *call)
{
	call->out.text = "zassist:///session";
	return 0;
}

int serve_is_secure(struct call *call)
{
	call->out.number = true;
	return 0;
}

int serve_max_cpus(struct call *call)
{
	call->out.number = VMM_MAX_CPUS;
	return 0;
}

int serve_capabilities(struct call *call)
{
	call->out.text = call_print(call,
				    "<capabilities>\n"
				    "  <host>\n"
				    "    <cpu>\n"
				    "      <arch>" HOST_ARCH "</arch>\n"
				    "    </cpu>\n"
				    "  </host>\n"
				    "  <guest>\n"
				    "    <os_type>hvm</os_type>\n"
				    "    <arch name='s390x'>\n"
				    "      <wordsize>64</wordsize>\n"
				    "      <machine maxCpus='%d'>s390-ccw-virtio</machine>\n"
				    "      <domain type='qemu'/>\n"
				    "      <domain type='kvm'/>\n"
				    "    </arch>\n"
				    "  </guest>\n"
				    "</capabilities>\n",
				    VMM_MAX_CPUS);
	return 0;
}

static cpu_set_t online_processors(const struct monitor *monitor)
{
	cpu_set_t set = monitor->options.processors, online;
	struct error unused;
	char *text;

	if (file_read(AT_FDCWD, "/sys/devices/system/cpu/online", PROCESSORS_TEXT_SIZE, &text) < 0)
		return set;
	if (!parse_processors(text, &online, &unused))
		CPU_OR(&set, &set, &online);
	free(text);
	return set;
}

static int count_slots(const cpu_set_t *online)
{
	int slots = CPU_SETSIZE;

	while (slots > 1 && !CPU_ISSET(slots - 1, online))
		slots--;
	return slots;
}

int check_map_request(struct call *call)
{
	int count = call->in.pair.first, len = call->in.pair.second;

	if (count < 0 || len < 0 || len > WIRE_MAX_MAP)
		return refuse(&call->error, REFUSED_ARGUMENT,
			      "the size of the maps is out of range");
	return 0;
}

void write_processor_map(const cpu_set_t *set, char *map, size_t len)
{
	for (size_t i = 0; i < MIN(len * CHAR_BIT, CPU_SETSIZE); i++) {
		if (CPU_ISSET(i, set))
			map[i / CHAR_BIT] |= 1 << i % CHAR_BIT;
	}
}

/* 0 if the host does not say. */
static int host_mhz(void)
{
	FILE *file = fopen("/proc/cpuinfo", "re");
	char line[256];
	int mhz = 0;

	while (file && !mhz && fgets(line, sizeof(line), file)) {
		if (!strncmp(line, "cpu MHz", strlen("cpu MHz")) && strchr(line, ':'))
			mhz = (int)strtol(strchr(line, ':') + 1, NULL, 10);
	}
	if (file)
		fclose(file);
	return mhz;
}

/* With the flat topology that libvirt gives for a host whose own it cannot describe. */
int serve_host(struct call *call)
{
	cpu_set_t online = online_processors(call->monitor);

	call->out.host = (wire_host){
		.model = HOST_ARCH,
		.memory_kib = sysconf(_SC_PHYS_PAGES) * (sysconf(_SC_PAGESIZE) / KIB),
		.processors = CPU_COUNT(&online),
		.mhz = host_mhz(),
		.nodes = 1,
		.sockets = 1,
		.cores = count_slots(&online),
		.threads = 1,
	};
	return 0;
}

int serve_host_map(struct call *call)
{
	cpu_set_t online = online_processors(call->monitor);
	wire_host_map *out = &call->out.host_map;
	bool wants_map = call->in.pair.first;

	out->online = CPU_COUNT(&online);
	out->present = count_slots(&online);
	if (wants_map) {
		unsigned int len = howmany(out->present, CHAR_BIT);

		out->online_map = (wire_map){ len, call_allocate(call, len, 1) };
		write_processor_map(&online, out->online_map.wire_map_val, len);
	}
	return 0;
}
