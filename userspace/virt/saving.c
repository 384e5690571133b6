// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Calls that save and restore guests, and that follow a save. */
#include <stdlib.h>
#include <sys/param.h>

#include "config/clock.h"
#include "monitor/saving.h"
#include "virt/call.h"

static enum resume_as resume_as(const struct call *call)
{
	if (call->flags & SAVE_RUNNING)
		return RESUME_RUNNING;
	return call->flags & SAVE_PAUSED ? RESUME_PAUSED : RESUME_AS_SAVED;
}

/* The calls without flags have only the path, which comes first. */
static const char *given_xml(const struct call *call)
{
	return call->procedure->traits & FLAGGED && call->in.saved.xml ? *call->in.saved.xml : NULL;
}

int serve_save(struct call *call)
{
	return guest_save(call->guest, call->in.saved.path, given_xml(call), resume_as(call), false,
			  &call->error);
}

int serve_restore(struct call *call)
{
	return monitor_restore(call->monitor, call->in.saved.path, given_xml(call), resume_as(call),
			       &call->error);
}

static int give_saved_xml(struct call *call, const char *path)
{
	char *xml;
	int result = monitor_read_saved_xml(call->monitor, path, &xml, &call->error);

	if (result)
		return result;
	call->out.text = call_print(call, "%s", xml);
	free(xml);
	return 0;
}

int serve_saved_xml(struct call *call)
{
	return give_saved_xml(call, call->in.text);
}

int serve_managed_save(struct call *call)
{
	return guest_managed_save(call->guest, resume_as(call), &call->error);
}

int serve_has_managed_save(struct call *call)
{
	call->out.number = guest_has_managed_save(call->guest);
	return 0;
}

int serve_remove_managed_save(struct call *call)
{
	return guest_remove_managed_save(call->guest, &call->error);
}

int serve_managed_save_xml(struct call *call)
{
	char path[PATH_MAX];

	if (!guest_has_managed_save(call->guest))
		return refuse(&call->error, REFUSED_STATE, "domain has no managed save");
	return give_saved_xml(call, guest_managed_save_path(call->guest, path));
}

static wire_job describe_job(const struct job_progress *job)
{
	uint64_t done = MIN(job->done, job->total);
	wire_amounts bytes = { job->total, done, job->total - done };

	if (!job->active)
		return (wire_job){ .type = JOB_NONE };
	return (wire_job){ .type = JOB_UNBOUNDED,
			   .elapsed_ms = now_ms() - job->start_ms,
			   .data = bytes,
			   .memory = bytes };
}

int serve_job(struct call *call)
{
	call->out.job = describe_job(&call->guest->job);
	return 0;
}

int serve_job_fields(struct call *call)
{
	wire_job job = describe_job(&call->guest->job);
	wire_fields *fields = &call->out.job_fields.fields;

	call->out.job_fields.type = job.type;
	if (job.type == JOB_NONE)
		return 0;
	call_add_field(call, fields, "operation", INT_VALUE(JOB_OPERATION_SAVE));
	call_add_field(call, fields, "time_elapsed", COUNT_VALUE(job.elapsed_ms));
	call_add_field(call, fields, "data_total", COUNT_VALUE(job.data.total));
	call_add_field(call, fields, "data_processed", COUNT_VALUE(job.data.processed));
	call_add_field(call, fields, "data_remaining", COUNT_VALUE(job.data.remaining));
	return 0;
}

int serve_abort_job(struct call *call)
{
	return guest_abort_job(call->guest, &call->error);
}
