// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Calls about one guest's definition, life, devices and console. */
#include <stdlib.h>
#include <string.h>

#include "monitor/saving.h"
#include "virt/call.h"

/* Answers with the guest that a successful function gave a reference to. */
static int give_guest(struct call *call, struct guest *guest)
{
	call->out.guest = call_name_guest(call, guest);
	guest_release(guest);
	return 0;
}

int serve_define(struct call *call)
{
	struct guest *guest;
	int result = monitor_define(call->monitor, call->in.text, &guest, &call->error);

	return result ? result : give_guest(call, guest);
}

static int discard_save_if(struct call *call, unsigned int flag)
{
	return call->flags & flag ? guest_remove_managed_save(call->guest, &call->error) : 0;
}

int serve_undefine(struct call *call)
{
	return discard_save_if(call, UNDEFINE_MANAGED_SAVE) ?:
		       guest_undefine(call->guest, &call->error);
}

int serve_create(struct call *call)
{
	struct guest *guest;
	int result = monitor_create(call->monitor, call->in.text, call->flags & START_PAUSED,
				    &guest, &call->error);

	return result ? result : give_guest(call, guest);
}

int serve_start(struct call *call)
{
	int result = discard_save_if(call, START_FORCE_BOOT) ?:
			     guest_start(call->guest, call->flags & START_PAUSED, &call->error);

	call->out.guest = call_name_guest(call, call->guest);
	return result;
}

int serve_suspend(struct call *call)
{
	return guest_pause(call->guest, &call->error);
}

int serve_resume(struct call *call)
{
	return guest_resume(call->guest, &call->error);
}

int serve_shutdown(struct call *call)
{
	return guest_shut_down(call->guest, &call->error);
}

int serve_reboot(struct call *call)
{
	return guest_reboot(call->guest, &call->error);
}

int serve_reset(struct call *call)
{
	return guest_reset(call->guest, &call->error);
}

int serve_destroy(struct call *call)
{
	return guest_destroy(call->guest, &call->error);
}

int serve_xml(struct call *call)
{
	const struct guest *guest = call->guest;
	bool inactive = call->flags & XML_INACTIVE;
	char *xml = domain_format(inactive && guest->defined ? guest->defined : guest_domain(guest),
				  inactive ? -1 : guest->id);

	if (!xml)
		return fail(&call->error, "out of memory");
	call->out.text = call_print(call, "%s", xml);
	free(xml);
	return 0;
}

int serve_os_type(struct call *call)
{
	call->out.text = "hvm";
	return 0;
}

int serve_state(struct call *call)
{
	call->out.pair = libvirt_state(call->guest);
	return 0;
}

int serve_is_active(struct call *call)
{
	call->out.number = call->guest->live != NULL;
	return 0;
}

int serve_is_persistent(struct call *call)
{
	call->out.number = call->guest->defined != NULL;
	return 0;
}

int serve_max_memory(struct call *call)
{
	call->out.count = guest_domain(call->guest)->config.storage_size / KIB;
	return 0;
}

int serve_autostart(struct call *call)
{
	call->out.number = call->guest->autostart;
	return 0;
}

int serve_set_autostart(struct call *call)
{
	return guest_set_autostart(call->guest, call->in.number, &call->error);
}

int serve_attach(struct call *call)
{
	return guest_attach(call->guest, call->in.text, call_scope(call), &call->error);
}

int serve_detach(struct call *call)
{
	return guest_detach(call->guest, call->in.text, call_scope(call), &call->error);
}

int serve_console(struct call *call)
{
	const char *name = call->in.maybe_text ? *call->in.maybe_text : "console0";
	int fd, result;

	if (strcmp(name, "console0") != 0 && strcmp(name, "serial0") != 0)
		return refuse(&call->error, REFUSED_ARGUMENT, "the only console is 'console0'");
	result = guest_open_console(call->guest, call->flags & CONSOLE_FORCE, &fd, &call->error);
	return result ? result : stream_open(call->client, &call->header, fd, &call->error);
}

/* Without --hmp, virsh sends a lone argument as {"execute":"ARGUMENT"}. Unwraps it in place. */
static bool unwrap_command(char *line)
{
	static const char opening[] = "{\"execute\":\"";
	const char *from = line;

	if (strncmp(line, opening, strlen(opening)) != 0)
		return false;
	for (from += strlen(opening); *from && *from != '"'; from++) {
		if (*from == '\\' && (!*++from || !strchr("\"\\/", *from)))
			return false;
		*line++ = *from;
	}
	*line = '\0';
	return !strcmp(from, "\"}");
}

int serve_command(struct call *call)
{
	char *line = call->in.text, *text;
	size_t len;
	int result;

	if (!(call->flags & COMMAND_PLAIN_TEXT) && *line == '{' && !unwrap_command(line))
		return refuse(&call->error, REFUSED_ARGUMENT,
			      "zassist takes operator commands, not QMP; give them with --hmp");
	result = monitor_command(call->monitor, call->guest, line, &text, &call->error);
	if (result)
		return result;
	/* virsh adds a line end of its own. */
	len = strlen(text);
	call->out.text =
		call_print(call, "%.*s", (int)(len - (len && text[len - 1] == '\n')), text);
	free(text);
	return 0;
}
