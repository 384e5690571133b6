// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <fnmatch.h>
#include <stddef.h>

#include "config/privilege.h"
#include "config/values.h"

/* A command that is not here is the host's alone. */
static const struct grant {
	const char *commands; /* a pattern for fnmatch() */
	char class; /* which may give them about any guest */
	bool general; /* class G may give them about itself */
} grants[] = {
	{ "@(creep in|creep out|set backend|set assist|reload policy)", 'A', false },
	{ "storage @(bring|pin|unpin|purge)", 'A', false },
	{ "@(stop|start|stopall|startall|restart|ext|ipl|iplc|sysreset|sysclear)", 'A', true },
	{ "@(set balloon|set pagex)", 'A', true },
	/* These can name any file of the host. */
	{ "@(attach|attach *|devinit|sf+|sf-|sfd)", 'B', false },
	{ "@(detach|i)", 'B', true },
	{ "storage clear", 'C', true },
	{ "@(store|store *|psw|gpr|fpr|cr|ar|r|v)", 'C', true },
	{ "@(spool|close|change|order|purge|transfer)", 'D', true },
	{ "query @(spool|files|reader|punch|printer|quota)", 'D', true },
	{ "query @(processors|policy|domains|segments|saves)", 'E', false },
	{ "query @(status|cpus|devices|mode|creep|balloon|pagex|storage)", 'E', true },
	{ "@(display|display *|pr|devlist)", 'E', true },
	{ "@(trace|trace *|query counters)", 'F', true },
};

static const struct grant *find_grant(const char *command)
{
	for (size_t i = 0; i < ARRAY_SIZE(grants); i++) {
		if (!fnmatch(grants[i].commands, command, FNM_EXTMATCH))
			return &grants[i];
	}
	return NULL;
}

bool privilege_allows(const struct authority *authority, const char *command)
{
	const struct grant *grant = find_grant(command);

	if (!authority || !fnmatch("@(help|query names)", command, FNM_EXTMATCH))
		return true;
	return grant &&
	       (authority->classes & PRIVILEGE_CLASS(grant->class) ||
		(grant->general && authority->own && authority->classes & PRIVILEGE_CLASS('G')));
}

int privilege_check(const struct authority *authority, const char *command, struct error *error)
{
	const struct grant *grant = find_grant(command);

	if (privilege_allows(authority, command))
		return 0;
	if (!grant)
		return fail(error, "no guest may give the command `%s`", command);
	return fail(error, "`%s` needs class %c%s", command, grant->class,
		    grant->general && authority->own ? " or G" : "");
}
