/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The data of libvirt's remote protocol, by its shape: many calls share one.
 *
 * A packet is its length, a wire_header and a body. The body of a call is a wire_guest if the call
 * is about one, then its operands, then a word of flags if it has any. The table of procedures
 * says which, so the first and the last are no part of the types here.
 */

const WIRE_MAX_TEXT = 4194304;
const WIRE_MAX_LIST = 16384;
const WIRE_MAX_FIELDS = 262144;
const WIRE_MAX_SETTINGS = 16;
const WIRE_MAX_MAP = 2048;

enum wire_kind {
	WIRE_CALL = 0,
	WIRE_REPLY = 1,
	WIRE_NOTICE = 2,
	WIRE_STREAM = 3,
	WIRE_CALL_WITH_DESCRIPTORS = 4
};

enum wire_status {
	WIRE_OK = 0,
	WIRE_ERROR = 1,
	WIRE_CONTINUE = 2
};

struct wire_header {
	unsigned int program_number;
	unsigned int program_version;
	int procedure;
	wire_kind kind;
	unsigned int serial;
	wire_status status;
};

typedef string wire_text<WIRE_MAX_TEXT>;
typedef wire_text *wire_maybe_text;
typedef opaque wire_uuid[16];
typedef int wire_int;
typedef unsigned hyper wire_count;

/* A bit for each host processor; in a result, one such map for each CPU in turn. */
typedef opaque wire_map<WIRE_MAX_MAP>;
typedef opaque wire_maps<>;

struct wire_guest {
	wire_text name;
	wire_uuid uuid;
	int id;
};

typedef wire_guest *wire_maybe_guest;
typedef wire_guest wire_guests<WIRE_MAX_LIST>;
typedef wire_text wire_texts<WIRE_MAX_LIST>;
typedef int wire_ints<WIRE_MAX_LIST>;

struct wire_failure {
	int code;
	int subsystem;
	wire_maybe_text message;
	int level;
	wire_maybe_guest guest;
	wire_maybe_text details[3];
	int numbers[2];
	bool has_network; /* never */
};

enum wire_type {
	WIRE_INT = 1,
	WIRE_UNSIGNED = 2,
	WIRE_LONG = 3,
	WIRE_COUNT = 4,
	WIRE_DOUBLE = 5,
	WIRE_BOOLEAN = 6,
	WIRE_STRING = 7
};

union wire_value switch (wire_type type) {
case WIRE_INT:
case WIRE_UNSIGNED:
case WIRE_BOOLEAN:
	int small;
case WIRE_LONG:
case WIRE_COUNT:
	unsigned hyper large;
case WIRE_DOUBLE:
	double real;
case WIRE_STRING:
	wire_text text;
};

struct wire_field {
	wire_text name;
	wire_value value;
};

typedef wire_field wire_settings<WIRE_MAX_SETTINGS>;
typedef wire_field wire_fields<WIRE_MAX_FIELDS>;

struct wire_pair {
	int first;
	int second;
};

struct wire_text_and_int {
	wire_text text;
	int number;
};

/* A saved state's path, and XML to take the place of its own. */
struct wire_saved {
	wire_text path;
	wire_maybe_text xml;
};

struct wire_amounts {
	unsigned hyper total;
	unsigned hyper processed;
	unsigned hyper remaining;
};

struct wire_job {
	int type;
	unsigned hyper elapsed_ms;
	unsigned hyper remaining_ms;
	wire_amounts data;
	wire_amounts memory;
	wire_amounts files;
};

struct wire_job_fields {
	int type;
	wire_fields fields;
};

struct wire_host {
	char model[32];
	unsigned hyper memory_kib;
	int processors;
	int mhz;
	int nodes;
	int sockets;
	int cores;
	int threads;
};

struct wire_host_map {
	wire_map online_map;
	unsigned int online;
	int present;
};

struct wire_guest_list {
	wire_guests guests;
	unsigned int count;
};

struct wire_summary {
	unsigned int state;
	unsigned hyper maximum_kib;
	unsigned hyper memory_kib;
	unsigned int cpus;
	unsigned hyper time_ns;
};

struct wire_cpu {
	unsigned int number;
	int state;
	unsigned hyper time_ns;
	int processor;
};

struct wire_cpus {
	wire_cpu cpus<WIRE_MAX_LIST>;
	wire_maps maps;
};

struct wire_pin {
	unsigned int cpu;
	wire_map map;
};

struct wire_pins {
	wire_maps maps;
	int count;
};

struct wire_disk_counters {
	unsigned hyper reads;
	unsigned hyper bytes_read;
	unsigned hyper writes;
	unsigned hyper bytes_written;
	unsigned hyper errors;
};

struct wire_counted_fields {
	wire_fields fields;
	int count;
};

struct wire_stats_query {
	wire_guests guests;
	unsigned int groups;
};

struct wire_guest_stats {
	wire_guest guest;
	wire_fields fields;
};

typedef wire_guest_stats wire_all_stats<WIRE_MAX_LIST>;

struct wire_pool {
	wire_text name;
	wire_uuid uuid;
};

struct wire_pool_and_int {
	wire_pool pool;
	int number;
};

struct wire_pool_and_text {
	wire_pool pool;
	wire_text text;
};

struct wire_pool_list {
	wire_pool pools<WIRE_MAX_LIST>;
	unsigned int count;
};

struct wire_pool_summary {
	unsigned int state;
	unsigned hyper capacity;
	unsigned hyper allocation;
	unsigned hyper available;
};

struct wire_volume {
	wire_text pool;
	wire_text name;
	wire_text key;
};

struct wire_volume_list {
	wire_volume volumes<WIRE_MAX_LIST>;
	unsigned int count;
};

struct wire_volume_summary {
	int type;
	unsigned hyper capacity;
	unsigned hyper allocation;
};

struct wire_subscription {
	int event;
	wire_maybe_guest guest;
};

/* Every event begins so. A life-cycle event adds a wire_pair, and a device's event its name. */
struct wire_event {
	int subscription;
	wire_guest guest;
};
