/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* One call of a client, and the procedures that serve calls. */
#ifndef VIRT_CALL_H
#define VIRT_CALL_H

#include "virt/client.h"

/* Beside enum refusal. */
#define REFUSED_UNSUPPORTED (-100)
#define REFUSED_READ_ONLY (-101)
#define REFUSED_NO_POOL (-102)
#define REFUSED_NO_VOLUME (-103)

/* The table of procedures says which member a call has. */
union value {
	wire_all_stats all_stats;
	wire_count count;
	wire_counted_fields counted_fields;
	wire_cpus cpus;
	wire_disk_counters disk_counters;
	wire_fields fields;
	wire_guest guest;
	wire_guest_list guest_list;
	wire_host host;
	wire_host_map host_map;
	wire_int number;
	wire_ints ints;
	wire_job job;
	wire_job_fields job_fields;
	wire_maybe_text maybe_text;
	wire_pair pair;
	wire_pin pin;
	wire_pins pins;
	wire_pool pool;
	wire_pool_and_int pool_and_int;
	wire_pool_and_text pool_and_text;
	wire_pool_list pool_list;
	wire_pool_summary pool_summary;
	wire_saved saved;
	wire_settings settings;
	wire_stats_query stats_query;
	wire_subscription subscription;
	wire_summary summary;
	wire_text text;
	wire_text_and_int text_and_int;
	wire_texts texts;
	wire_uuid uuid;
	wire_volume volume;
	wire_volume_list volume_list;
	wire_volume_summary volume_summary;
};

struct call {
	struct client *client;
	struct monitor *monitor;
	const struct procedure *procedure;
	wire_header header;
	wire_guest subject;
	struct guest *guest; /* the subject, held */
	union value in;
	unsigned int flags;

	union value out; /* zeros at first */
	struct error error;
	struct allocation *allocations;
};

enum trait {
	ON_GUEST = 1,
	FLAGGED = 2, /* the call ends with a word of flags */
	CHANGES = 4, /* not for a read-only connection */
	BEFORE_OPEN = 8,
};

struct procedure {
	int number;
	int (*run)(struct call *call);
	xdrproc_t in, out;
	unsigned int traits;
	unsigned int flags; /* those allowed; or, unless it is FLAGGED, those implied */
};

const struct procedure *find_procedure(const wire_header *header);

/*
 * Memory that lasts as long as the call. If there is none, the monitor ends, as it would at the
 * hands of the host's kernel: guests and definitions survive that.
 */
void *call_allocate(struct call *call, size_t count, size_t size);
char *call_print(struct call *call, const char *format, ...) __attribute__((format(printf, 2, 3)));

wire_guest call_name_guest(struct call *call, const struct guest *guest);
/* Gives no reference. */
int call_find_guest(struct call *call, const wire_uuid uuid, struct guest **guest);

static inline unsigned int call_scope(const struct call *call)
{
	return (call->flags & AFFECT_LIVE ? SCOPE_LIVE : 0) |
	       (call->flags & AFFECT_CONFIG ? SCOPE_DEFINITION : 0);
}

/* For a query: the definition that the flags ask about. */
int call_domain(struct call *call, const struct domain **domain);

/* Appends to a list that only this function has touched. */
void call_add_field(struct call *call, wire_fields *fields, char *name, wire_value value);

#define INT_VALUE(n) ((wire_value){ WIRE_INT, { .small = (n) } })
#define UNSIGNED_VALUE(n) ((wire_value){ WIRE_UNSIGNED, { .small = (n) } })
#define LONG_VALUE(n) ((wire_value){ WIRE_LONG, { .large = (n) } })
#define COUNT_VALUE(n) ((wire_value){ WIRE_COUNT, { .large = (n) } })
#define TEXT_VALUE(call, s) ((wire_value){ WIRE_STRING, { .text = call_print(call, "%s", s) } })

/* As an enum libvirt_state and an enum libvirt_reason. */
wire_pair libvirt_state(const struct guest *guest);
bool passes_filters(const struct guest *guest, unsigned int filters);

/* For a call whose pair is the most CPUs to describe, and the size of each one's map. */
int check_map_request(struct call *call);
void write_processor_map(const cpu_set_t *set, char *map, size_t len);

/* host.c */
int serve_nothing(struct call *call);
int serve_authentication(struct call *call);
int serve_open(struct call *call);
int serve_feature(struct call *call);
int serve_type(struct call *call);
int serve_version(struct call *call);
int serve_library_version(struct call *call);
int serve_hostname(struct call *call);
int serve_uri(struct call *call);
int serve_is_secure(struct call *call);
int serve_max_cpus(struct call *call);
int serve_capabilities(struct call *call);
int serve_host(struct call *call);
int serve_host_map(struct call *call);

/* list.c */
int serve_find_id(struct call *call);
int serve_find_name(struct call *call);
int serve_find_uuid(struct call *call);
int serve_list(struct call *call);
int serve_count(struct call *call);
int serve_active_ids(struct call *call);
int serve_inactive_names(struct call *call);

/* domain.c */
int serve_define(struct call *call);
int serve_undefine(struct call *call);
int serve_create(struct call *call);
int serve_start(struct call *call);
int serve_suspend(struct call *call);
int serve_resume(struct call *call);
int serve_shutdown(struct call *call);
int serve_reboot(struct call *call);
int serve_reset(struct call *call);
int serve_destroy(struct call *call);
int serve_xml(struct call *call);
int serve_os_type(struct call *call);
int serve_state(struct call *call);
int serve_is_active(struct call *call);
int serve_is_persistent(struct call *call);
int serve_max_memory(struct call *call);
int serve_autostart(struct call *call);
int serve_set_autostart(struct call *call);
int serve_attach(struct call *call);
int serve_detach(struct call *call);
int serve_console(struct call *call);
int serve_command(struct call *call);

/* saving.c */
int serve_save(struct call *call);
int serve_restore(struct call *call);
int serve_saved_xml(struct call *call);
int serve_managed_save(struct call *call);
int serve_has_managed_save(struct call *call);
int serve_remove_managed_save(struct call *call);
int serve_managed_save_xml(struct call *call);
int serve_job(struct call *call);
int serve_job_fields(struct call *call);
int serve_abort_job(struct call *call);

/* pools.c */
int serve_pools(struct call *call);
int serve_pool_count(struct call *call);
int serve_pool_names(struct call *call);
int serve_find_pool_name(struct call *call);
int serve_find_pool_uuid(struct call *call);
int serve_find_pool_of_volume(struct call *call);
int serve_pool_summary(struct call *call);
int serve_pool_xml(struct call *call);
int serve_pool_truth(struct call *call);
int serve_pool_refresh(struct call *call);
int serve_volumes(struct call *call);
int serve_volume_count(struct call *call);
int serve_volume_names(struct call *call);
int serve_find_volume_name(struct call *call);
int serve_find_volume_key(struct call *call);
int serve_find_volume_path(struct call *call);
int serve_volume_summary(struct call *call);
int serve_volume_xml(struct call *call);
int serve_volume_path(struct call *call);
int serve_delete_volume(struct call *call);

/* tuning.c */
int serve_cpu_count(struct call *call);
int serve_pins(struct call *call);
int serve_pin(struct call *call);
int serve_scheduler(struct call *call);
int serve_settings(struct call *call);
int serve_set_settings(struct call *call);

/* stats.c */
int serve_summary(struct call *call);
int serve_cpus(struct call *call);
int serve_disk_counters(struct call *call);
int serve_disk_fields(struct call *call);
int serve_all_stats(struct call *call);

/* events.c */
int serve_subscribe(struct call *call);
int serve_unsubscribe(struct call *call);

#endif
