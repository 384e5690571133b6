// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Saves to files that the user names, and starts from them. The guest's process does the work. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "config/file.h"
#include "machine/system.h"
#include "monitor/internal.h"

#define SAVE_DEFINITION_FILE "save.xml"
/* However long it takes, `destroy` and guest_abort_job() are the ways out. */
#define SAVE_MS (24 * 3600 * MSEC_PER_SEC)
/* A process that is at work reports several times in this. */
#define RECENT_MS 1000

static int check_path(const char *path, struct error *error)
{
	if (*path != '/' || strlen(path) >= PATH_MAX)
		return refuse(error, REFUSED_ARGUMENT, "'%.200s' is not an absolute path", path);
	return 0;
}

int guest_send_save(struct guest *guest, struct message *request, enum resume_as how, bool end,
		    struct error *error)
{
	bool paused = how == RESUME_AS_SAVED ? guest->state == GUEST_PAUSED : how == RESUME_PAUSED;
	int id = guest->id, result;

	message_add(request, "end", "%d", end);
	message_add(request, "paused", "%d", paused);
	guest->job = (struct job_progress){ .active = true, .start_ms = now_ms() };
	result = process_ask(guest, request, -1, SAVE_MS, error);
	guest->job.active = false;
	guest->job.report_ms = 0;
	guest_end_change(guest, result);
	if (!result && end)
		guest_await_end(guest, id, CHANGE_MS);
	return result;
}

/* The rest of what the guest sees is checked against its state when it is resumed. */
static int give_definition(struct guest *guest, const char *xml, struct message *request,
			   struct error *error)
{
	struct domain *domain = domain_parse(xml, strlen(xml), NULL, error);
	const struct guest_config *live = &guest->live->config;
	int result;

	if (!domain)
		return REFUSED_XML;
	if (domain->config.arch != live->arch || domain->config.cpus != live->cpus ||
	    domain->config.storage_size != live->storage_size) {
		domain_free(domain);
		return refuse(error, REFUSED_ARGUMENT,
			      "the XML has another architecture, storage size or number of CPUs");
	}
	domain_free(domain);
	result = file_replace(guest->process->folder_fd, SAVE_DEFINITION_FILE, xml, strlen(xml),
			      FILE_VOLATILE);
	message_add(request, "definition", SAVE_DEFINITION_FILE);
	return result ? fail(error, "cannot write the XML: %s", strerror(-result)) : 0;
}

int guest_save(struct guest *guest, const char *path, const char *xml, enum resume_as how,
	       bool keep_running, struct error *error)
{
	unsigned int scope = SCOPE_LIVE;
	int result = check_path(path, error) ?: guest_begin_scoped_change(guest, &scope, error);
	struct message request;

	if (result)
		return result;
	message_init(&request, "save");
	message_add(&request, "path", "%s", path);
	result = xml ? give_definition(guest, xml, &request, error) : 0;
	return result ? guest_end_change(guest, result) :
			guest_send_save(guest, &request, how, !keep_running, error);
}

int guest_save_system(struct guest *guest, const char *name, struct error *error)
{
	unsigned int scope = SCOPE_LIVE;
	struct message request;
	char path[PATH_MAX];
	int result =
		system_path(name, path, error) ?: guest_begin_scoped_change(guest, &scope, error);

	if (result)
		return result;
	message_init(&request, "save");
	message_add(&request, "path", "%s", path);
	message_add(&request, "system", "1");
	return guest_send_save(guest, &request, RESUME_RUNNING, false, error);
}

int guest_abort_job(struct guest *guest, struct error *error)
{
	struct message request;

	if (!guest->job.active)
		return refuse(error, REFUSED_STATE, "no job is active on the domain");
	message_init(&request, "cancel");
	return process_ask(guest, &request, -1, QUERY_MS, error);
}

void monitor_print_saves(const struct monitor *monitor, const char *prefix, FILE *out)
{
	for (const struct guest *guest = monitor->guests; guest; guest = guest->next) {
		const struct job_progress *job = &guest->job;

		if (job->active || (job->report_ms && now_ms() - job->report_ms < RECENT_MS))
			fprintf(out, "%s%s %s: %llu of %llu MiB\n", prefix,
				job->active ? "saving" : "moving the storage of", guest->name,
				job->done / MIB, job->total / MIB);
	}
}

/* Sets *@xml, to NULL if the state has none. To check a file can take long. */
static int read_note(struct monitor *monitor, const char *path, char **xml, bool *paused,
		     struct error *error)
{
	const struct saved_definition *definition;
	int result = check_path(path, error);
	struct saved *saved;

	if (result)
		return result;
	monitor_unlock(monitor);
	saved = saved_open(path, error);
	monitor_lock(monitor);
	if (!saved)
		return -1;
	definition = saved_definition(saved);
	*xml = NULL;
	*paused = definition->paused;
	result = definition->xml ? copy_string(xml, definition->xml, error) : 0;
	saved_close(saved);
	return result;
}

static struct domain *parse_saved_xml(const char *path, const char *xml, struct error *error)
{
	if (xml)
		return domain_parse(xml, strlen(xml), path, error);
	error_format(error, "%s was saved by `zassist run`, and has no XML; give some with --xml",
		     path);
	return NULL;
}

struct domain *read_saved_domain(struct monitor *monitor, const char *path, bool *paused,
				 struct error *error)
{
	struct domain *domain;
	char *xml;

	if (read_note(monitor, path, &xml, paused, error))
		return NULL;
	domain = parse_saved_xml(path, xml, error);
	free(xml);
	return domain;
}

int monitor_read_saved_xml(struct monitor *monitor, const char *path, char **xml,
			   struct error *error)
{
	bool paused;
	struct domain *domain = read_saved_domain(monitor, path, &paused, error);

	if (!domain)
		return -1;
	*xml = domain_format(domain, -1);
	domain_free(domain);
	return *xml ? 0 : fail(error, "out of memory");
}

int monitor_restore(struct monitor *monitor, const char *path, const char *xml, enum resume_as how,
		    struct error *error)
{
	struct launch launch = { .saved_path = path };
	struct domain *domain;
	struct guest *guest;
	char *saved_xml;
	int result = read_note(monitor, path, &saved_xml, &launch.paused, error);

	if (result)
		return result;
	domain = xml ? domain_parse(xml, strlen(xml), NULL, error) :
		       parse_saved_xml(path, saved_xml, error);
	free(saved_xml);
	if (!domain)
		return REFUSED_XML;
	if (how != RESUME_AS_SAVED)
		launch.paused = how == RESUME_PAUSED;
	result = monitor_launch(monitor, domain, &launch, &guest, error);
	if (!result)
		guest_release(guest);
	return result;
}

int monitor_clone(struct monitor *monitor, const char *system, const char *name,
		  struct error *error)
{
	struct domain *saved, *domain;
	char path[PATH_MAX], *xml;
	struct guest *guest;
	bool paused;
	int result;

	if (system_path(system, path, error))
		return -1;
	if (access(path, F_OK))
		return fail(error, "there is no saved system '%s'", system);
	if (read_note(monitor, path, &xml, &paused, error))
		return -1;
	if (!xml)
		return fail(error, "%s was saved by `zassist run`; define a guest with <system>",
			    system);
	saved = domain_parse(xml, strlen(xml), path, error);
	free(xml);
	domain = saved ? domain_as_clone(saved, name, system, error) : NULL;
	domain_free(saved);
	if (!domain)
		return REFUSED_XML;
	if (monitor_find_name(monitor, name)) {
		domain_free(domain);
		return fail(error, "there is a guest '%s' already", name);
	}
	result = monitor_launch(monitor, domain, &(struct launch){ 0 }, &guest, error);
	if (!result)
		guest_release(guest);
	return result;
}
