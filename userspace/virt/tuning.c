// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Calls about a guest's affinity and mode. */
#include <limits.h>
#include <string.h>
#include <sys/param.h>

#include "monitor/scheduler.h"
#include "virt/call.h"

int serve_cpu_count(struct call *call)
{
	const struct domain *domain;
	int result = call_domain(call, &domain);

	if (!result)
		call->out.number = (int)domain->config.cpus;
	return result;
}

int serve_pins(struct call *call)
{
	int count = call->in.pair.first, len = call->in.pair.second;
	const struct domain *domain;
	int result = call_domain(call, &domain) ?: check_map_request(call);
	char *maps;

	if (result)
		return result;
	count = MIN(count, (int)domain->config.cpus);
	maps = call_allocate(call, count, len);
	for (int i = 0; i < count; i++) {
		const cpu_set_t *set = &domain->affinity[i];

		write_processor_map(CPU_COUNT(set) ? set : &call->monitor->options.processors,
				    maps + i * len, len);
	}
	call->out.pins = (wire_pins){ { count * len, maps }, count };
	return 0;
}

int serve_pin(struct call *call)
{
	const wire_map *map = &call->in.pin.map;
	cpu_set_t set = { 0 };

	for (unsigned int i = 0; i < MIN(map->wire_map_len * CHAR_BIT, CPU_SETSIZE); i++) {
		if (map->wire_map_val[i / CHAR_BIT] >> i % CHAR_BIT & 1)
			CPU_SET(i, &set);
	}
	return guest_pin(call->guest, call->in.pin.cpu, &set, call_scope(call), &call->error);
}

static wire_fields list_settings(struct call *call, const struct domain *domain)
{
	const struct guest *guest = call->guest;
	bool live = domain == guest->live;
	wire_fields fields = { 0 };

	call_add_field(call, &fields, "mode",
		       TEXT_VALUE(call, mode_names[live ? guest->native : domain->native]));
	call_add_field(
		call, &fields, "backend",
		TEXT_VALUE(call, backend_names[live ? guest->backend : domain->config.backend]));
	call_add_field(call, &fields, "group",
		       TEXT_VALUE(call, scheduler_group(call->monitor, domain)));
	call_add_field(call, &fields, "share", UNSIGNED_VALUE(domain->share));
	call_add_field(call, &fields, "creep_in_ns", COUNT_VALUE(guest->creep_in.total_ns));
	call_add_field(call, &fields, "freeze_in_ns", COUNT_VALUE(guest->creep_in.freeze_ns));
	call_add_field(call, &fields, "creep_out_ns", COUNT_VALUE(guest->creep_out.total_ns));
	call_add_field(call, &fields, "freeze_out_ns", COUNT_VALUE(guest->creep_out.freeze_ns));
	return fields;
}

int serve_scheduler(struct call *call)
{
	call->out.text_and_int.text = "zassist";
	call->out.text_and_int.number =
		(int)list_settings(call, guest_domain(call->guest)).wire_fields_len;
	return 0;
}

int serve_settings(struct call *call)
{
	const struct domain *domain;
	int result = call_domain(call, &domain);
	wire_fields *out = &call->out.fields;

	if (result)
		return result;
	*out = list_settings(call, domain);
	out->wire_fields_len = MIN(out->wire_fields_len, (unsigned int)call->in.number);
	return 0;
}

static int read_choice(struct call *call, const wire_field *field, const char *const *names,
		       int *choice)
{
	const wire_value *value = &field->value;
	struct error cause;

	*choice = parse_choice(value->type == WIRE_STRING ? value->wire_value_u.text : "", names,
			       &cause);
	return *choice < 0 ?
		       refuse(&call->error, REFUSED_ARGUMENT, "%s: %s", field->name, cause.text) :
		       0;
}

/* A client may hand back the whole of what it read, the times included. */
static int check_unchanged(struct call *call, const wire_field *field)
{
	wire_fields now = list_settings(call, guest_domain(call->guest));

	for (unsigned int i = 0; i < now.wire_fields_len; i++) {
		const wire_field *each = &now.wire_fields_val[i];

		if (!strcmp(each->name, field->name) && field->value.type == WIRE_COUNT &&
		    field->value.wire_value_u.large == each->value.wire_value_u.large)
			return 0;
	}
	return refuse(&call->error, REFUSED_ARGUMENT, "'%.100s' cannot be set", field->name);
}

int serve_set_settings(struct call *call)
{
	struct mode_change change = { .native = UNCHANGED, .backend = UNCHANGED };
	const char *group = NULL;
	int64_t share = UNCHANGED;
	int result = 0;

	for (unsigned int i = 0; i < call->in.settings.wire_settings_len && !result; i++) {
		const wire_field *field = &call->in.settings.wire_settings_val[i];

		if (!strcmp(field->name, "mode"))
			result = read_choice(call, field, mode_names, &change.native);
		else if (!strcmp(field->name, "backend"))
			result = read_choice(call, field, backend_names, &change.backend);
		else if (!strcmp(field->name, "group") && field->value.type == WIRE_STRING)
			group = field->value.wire_value_u.text;
		else if (!strcmp(field->name, "share") && field->value.type == WIRE_UNSIGNED)
			share = (unsigned int)field->value.wire_value_u.small;
		else
			result = check_unchanged(call, field);
	}
	if (!result && (group || share != UNCHANGED))
		result = guest_set_scheduling(call->guest, group, share, call_scope(call),
					      &call->error);
	return result ? result :
			guest_change_mode(call->guest, &change, call_scope(call), &call->error);
}
