// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Changes of mode, backend and affinity. The process does the freezing. */
#include "monitor/internal.h"

static struct domain *with_change(const struct domain *domain, const struct mode_change *change,
				  struct error *error)
{
	struct domain *first, *second;

	if (change->native == UNCHANGED)
		first = domain_copy(domain, error);
	else
		first = domain_with_setting(domain, "mode", mode_names[change->native], error);
	if (!first || change->backend == UNCHANGED)
		return first;
	second = domain_with_setting(first, "backend", backend_names[change->backend], error);
	domain_free(first);
	return second;
}

static int switch_mode(struct guest *guest, struct mode_change *change, struct error *error)
{
	bool creeps = change->native != UNCHANGED && change->native != guest->native;
	bool moves = change->backend != UNCHANGED && change->backend != (int)guest->backend;
	struct message request;
	int result = 0;

	if (change->backend == VMM_BACKEND_AUTO)
		return refuse(error, REFUSED_ARGUMENT,
			      "a running guest moves to the backend 'module' or 'embedded'");
	if (!creeps && !moves)
		return 0;
	message_init(&request, "mode");
	if (moves)
		message_add(&request, "backend", "%s", backend_names[change->backend]);
	if (creeps) {
		message_add(&request, "mode", "%s", mode_names[change->native]);
		result = place_guest(guest, guest->live, change->native, &request, error);
	}
	if (!result)
		result = process_ask(guest, &request, -1, SLOW_CHANGE_MS, error);
	if (result)
		return result;
	change->times.total_ns = message_number(&request, "total_ns");
	change->times.freeze_ns = message_number(&request, "freeze_ns");
	if (creeps)
		*(change->native ? &guest->creep_out : &guest->creep_in) = change->times;
	return guest_update_live(guest, with_change(guest->live, change, error), error);
}

int guest_change_mode(struct guest *guest, struct mode_change *change, unsigned int scope,
		      struct error *error)
{
	int result = guest_begin_scoped_change(guest, &scope, error);

	change->times = (struct creep_times){ 0 };
	if (result)
		return result;
	if (scope & SCOPE_LIVE)
		result = switch_mode(guest, change, error);
	if (!result && (scope & SCOPE_DEFINITION))
		result = guest_redefine(guest, with_change(guest->defined, change, error), error);
	return guest_end_change(guest, result);
}

static int pin_live(struct guest *guest, unsigned int cpu, const cpu_set_t *set,
		    struct error *error)
{
	struct domain *domain = domain_with_affinity(guest->live, cpu, set, error);
	struct message request;
	int result;

	if (!domain)
		return -1;
	message_init(&request, "place");
	result = place_guest(guest, domain, guest->native, &request, error);
	if (!result)
		result = process_ask(guest, &request, -1, CHANGE_MS, error);
	if (!result)
		return guest_update_live(guest, domain, error);
	domain_free(domain);
	return result;
}

int guest_pin(struct guest *guest, unsigned int cpu, const cpu_set_t *set, unsigned int scope,
	      struct error *error)
{
	int result = guest_begin_scoped_change(guest, &scope, error);

	if (result)
		return result;
	if (((scope & SCOPE_LIVE) && cpu >= guest->live->config.cpus) ||
	    ((scope & SCOPE_DEFINITION) && cpu >= guest->defined->config.cpus))
		result = refuse(error, REFUSED_ARGUMENT, "the guest has no CPU %u", cpu);
	else if (!CPU_COUNT(set))
		result = refuse(error, REFUSED_ARGUMENT, "the list of processors is empty");
	if (!result && (scope & SCOPE_LIVE))
		result = pin_live(guest, cpu, set, error);
	if (!result && (scope & SCOPE_DEFINITION))
		result = guest_redefine(
			guest, domain_with_affinity(guest->defined, cpu, set, error), error);
	return guest_end_change(guest, result);
}
