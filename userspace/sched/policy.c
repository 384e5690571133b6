// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <string.h>
#include <strings.h>

#include "sched/policy.h"

#define DAY 86400.0
#define MAX_SLICE 10.0
#define MIN_SLICE 0.001
#define MAX_MEMORY ((double)(1ULL << 50))

#define HEADING "version " SCRIPT_VERSION "\n"
#define DEFAULT_SYSTEM \
	"system review=100ms adjust=2s relief=1s think=20ms swap-after=never account=1min\n"
#define DEFAULT_GROUPS                                                                         \
	"domain interactive least=64 importance=90 admission=fifo slice=10ms\n"                \
	"domain medium      least=4  importance=60\n"                                          \
	"domain batch       least=1  importance=30\n"                                          \
	"domain background  least=1  importance=10\n"                                          \
	"\n"                                                                                   \
	"group standard    domain=interactive priority=80 storage-priority=3 duration=100ms\n" \
	"then              domain=medium      priority=60 storage-priority=2 duration=900ms\n" \
	"then              domain=batch       priority=30\n"                                   \
	"group interactive domain=interactive priority=90 storage-priority=4\n"                \
	"group batch       domain=batch       priority=30\n"                                   \
	"group background  domain=background  priority=10\n"

const char default_policy[] = HEADING "\n" DEFAULT_SYSTEM "\n" DEFAULT_GROUPS;

static const struct policy_band default_band = {
	.highest = POLICY_MAX_PRIORITY, .slice = 50 * MILLISECOND, .preempt = true, .credit = true
};

static int add_built_in(struct script *script, const char *text, struct error *error)
{
	return script_parse(script, text, strlen(text), "the built-in policy", error);
}

int policy_add_defaults(struct script *script, struct error *error)
{
	if (!script_count(script, "system") && add_built_in(script, HEADING DEFAULT_SYSTEM, error))
		return -1;
	if (script_count(script, "group"))
		return 0;
	for (const struct statement *each = script->first; each; each = each->next) {
		if (statement_is(each, "domain"))
			return statement_fail(each, error, "there are domains, but no group");
	}
	return add_built_in(script, HEADING DEFAULT_GROUPS, error);
}

const struct policy_group *policy_find_group(const struct policy *policy, const char *name)
{
	for (unsigned int i = 0; i < policy->nr_groups; i++) {
		if (!strcasecmp(policy->groups[i].name, name))
			return &policy->groups[i];
	}
	return NULL;
}

static int find_domain(const struct policy *policy, const char *name)
{
	for (unsigned int i = 0; i < policy->nr_domains; i++) {
		if (!strcasecmp(policy->domains[i].name, name))
			return (int)i;
	}
	return -1;
}

static int read_system(const struct statement *statement, struct policy *policy,
		       struct error *error)
{
	const struct key keys[] = {
		{ "memory", VALUE_SIZE, &policy->memory, MIB, MAX_MEMORY, false },
		{ "review", VALUE_TIME, &policy->review, 0.01, 60, false },
		{ "adjust", VALUE_TIME, &policy->adjust, 0.1, DAY, false },
		{ "relief", VALUE_TIME_OR_NEVER, &policy->relief, 0.1, DAY, false },
		{ "think", VALUE_TIME, &policy->think, 0.001, 60, false },
		{ "swap-after", VALUE_TIME_OR_NEVER, &policy->swap_after, 0.1, 365 * DAY, false },
		{ "account", VALUE_TIME_OR_NEVER, &policy->account, 0.1, DAY, false },
		{ 0 },
	};

	return statement_read(statement, keys, error);
}

static int read_band(const struct statement *statement, struct policy *policy, struct error *error)
{
	struct policy_band band = default_band;
	const struct key keys[] = {
		{ "lowest", VALUE_COUNT, &band.lowest, 0, POLICY_MAX_PRIORITY, false },
		{ "highest", VALUE_COUNT, &band.highest, 0, POLICY_MAX_PRIORITY, false },
		{ "slice", VALUE_TIME, &band.slice, MIN_SLICE, MAX_SLICE, false },
		{ "preempt", VALUE_FLAG, &band.preempt, 0, 0, false },
		{ "credit", VALUE_FLAG, &band.credit, 0, 0, false },
		{ 0 },
	};

	if (statement_read(statement, keys, error))
		return -1;
	if (band.lowest > band.highest)
		return statement_fail(statement, error, "lowest is above highest");
	for (const struct policy_band *other = policy->bands;
	     other < policy->bands + policy->nr_bands; other++) {
		if (band.lowest <= other->highest && other->lowest <= band.highest)
			return statement_fail(statement, error, "it overlaps the band of %u to %u",
					      other->lowest, other->highest);
	}
	if (policy->nr_bands == POLICY_MAX_BANDS)
		return statement_fail(statement, error, "at most %d bands", POLICY_MAX_BANDS);
	policy->bands[policy->nr_bands++] = band;
	return 0;
}

static int read_domain(const struct statement *statement, struct policy *policy,
		       struct error *error)
{
	struct policy_domain domain = { .least = 1,
					.greatest = POLICY_MAX_LEVEL,
					.importance = 50 };
	const char *admission = "rate";
	const struct key keys[] = {
		{ "least", VALUE_COUNT, &domain.least, 0, POLICY_MAX_LEVEL, false },
		{ "greatest", VALUE_COUNT, &domain.greatest, 1, POLICY_MAX_LEVEL, false },
		{ "headroom", VALUE_COUNT, &domain.headroom, 0, POLICY_MAX_LEVEL, false },
		{ "importance", VALUE_COUNT, &domain.importance, 0, POLICY_MAX_PRIORITY, false },
		{ "admission", VALUE_TEXT, &admission, 0, 0, false },
		{ "slice", VALUE_TIME, &domain.slice, MIN_SLICE, MAX_SLICE, false },
		{ 0 },
	};

	if (statement_read(statement, keys, error))
		return -1;
	domain.fifo = !strcasecmp(admission, "fifo");
	if (!domain.fifo && strcasecmp(admission, "rate") != 0)
		return statement_fail(statement, error, "admission is rate or fifo");
	if (domain.least > domain.greatest)
		return statement_fail(statement, error, "least is above greatest");
	if (!*statement->name || find_domain(policy, statement->name) >= 0)
		return statement_fail(statement, error, "a domain needs a name of its own");
	if (policy->nr_domains == POLICY_MAX_DOMAINS)
		return statement_fail(statement, error, "at most %d domains", POLICY_MAX_DOMAINS);
	memcpy(domain.name, statement->name, sizeof(domain.name));
	policy->domains[policy->nr_domains++] = domain;
	return 0;
}

static struct policy_band band_of(const struct policy *policy, unsigned int priority)
{
	for (unsigned int i = 0; i < policy->nr_bands; i++) {
		if (priority >= policy->bands[i].lowest && priority <= policy->bands[i].highest)
			return policy->bands[i];
	}
	return default_band;
}

static bool is_followed_by_period(const struct statement *statement)
{
	return statement->next && statement_is(statement->next, "then");
}

static int read_period(const struct statement *statement, struct policy *policy,
		       struct error *error)
{
	struct policy_group *group = &policy->groups[policy->nr_groups - 1];
	struct policy_period period = {
		.priority = 50, .storage_priority = 1, .duration = NEVER, .guarantee = 2 * SECOND
	};
	const char *name;
	const struct key keys[] = {
		{ "domain", VALUE_TEXT, &name, 0, 0, true },
		{ "priority", VALUE_COUNT, &period.priority, 0, POLICY_MAX_PRIORITY, false },
		{ "storage-priority", VALUE_COUNT, &period.storage_priority, 1, POLICY_MAX_PRIORITY,
		  false },
		{ "io-priority", VALUE_COUNT, &period.io_priority, 0, POLICY_MAX_PRIORITY, false },
		{ "duration", VALUE_TIME, &period.duration, MIN_SLICE, 365 * DAY, false },
		{ "guarantee", VALUE_TIME_OR_NEVER, &period.guarantee, 0, 365 * DAY, false },
		{ 0 },
	};
	int domain;

	if (statement_read(statement, keys, error))
		return -1;
	domain = find_domain(policy, name);
	if (domain < 0)
		return statement_fail(statement, error, "there is no domain '%.80s'", name);
	if ((period.duration != NEVER) != is_followed_by_period(statement))
		return statement_fail(statement, error,
				      "a period has a duration if, and only if, 'then' follows");
	if (group->nr_periods == POLICY_MAX_PERIODS)
		return statement_fail(statement, error, "at most %d periods", POLICY_MAX_PERIODS);
	period.domain = domain;
	period.band = band_of(policy, period.priority);
	period.band.slice = policy->domains[domain].slice ?: period.band.slice;
	group->periods[group->nr_periods++] = period;
	return 0;
}

static int read_group(const struct statement *statement, struct policy *policy, struct error *error)
{
	if (!*statement->name || policy_find_group(policy, statement->name))
		return statement_fail(statement, error, "a group needs a name of its own");
	if (policy->nr_groups == POLICY_MAX_GROUPS)
		return statement_fail(statement, error, "at most %d groups", POLICY_MAX_GROUPS);
	memcpy(policy->groups[policy->nr_groups++].name, statement->name, SCRIPT_NAME_SIZE);
	while (!read_period(statement, policy, error)) {
		if (!is_followed_by_period(statement))
			return 0;
		statement = statement->next;
	}
	return -1;
}

/* In the order in which they are read, so that a file may have them in any. */
static const struct {
	const char *kind;
	int (*read)(const struct statement *statement, struct policy *policy, struct error *error);
} kinds[] = {
	{ "system", read_system },
	{ "band", read_band },
	{ "domain", read_domain },
	{ "group", read_group },
};

bool is_policy_statement(const struct statement *statement)
{
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		if (statement_is(statement, kinds[i].kind))
			return true;
	}
	return statement_is(statement, "then");
}

static int check_periods_have_groups(const struct script *script, struct error *error)
{
	bool in_group = false;

	for (const struct statement *each = script->first; each; each = each->next) {
		if (!statement_is(each, "then"))
			in_group = statement_is(each, "group");
		else if (!in_group)
			return statement_fail(each, error, "'then' must follow its group");
	}
	return 0;
}

int policy_read(const struct script *script, struct policy *policy, struct error *error)
{
	struct script system = { 0 };
	int result;

	memset(policy, 0, sizeof(*policy));
	result = add_built_in(&system, HEADING DEFAULT_SYSTEM, error) ?:
			 read_system(system.first, policy, error);
	script_free(&system);
	if (result || check_periods_have_groups(script, error))
		return -1;
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		for (const struct statement *each = script->first; each; each = each->next) {
			if (statement_is(each, kinds[i].kind) && kinds[i].read(each, policy, error))
				return -1;
		}
	}
	return 0;
}

int policy_parse(const char *text, size_t len, const char *source, struct policy *policy,
		 struct error *error)
{
	struct script script = { 0 };
	int result = script_parse(&script, text, len, source, error);

	for (const struct statement *each = script.first; each && !result; each = each->next) {
		if (!is_policy_statement(each))
			result = statement_fail(
				each, error,
				"expected system, band, domain, group or then, not '%s'",
				each->kind);
	}
	if (!result)
		result = policy_add_defaults(&script, error) ?: policy_read(&script, policy, error);
	script_free(&script);
	return result;
}
