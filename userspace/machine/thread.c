// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <signal.h>
#include <string.h>

#include "config/values.h"
#include "machine/thread.h"

int start_thread(pthread_t *thread, const char *name, void *(*run)(void *), void *argument,
		 struct error *error)
{
	static const int faults[] = { SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP };
	sigset_t blocked, old;
	int result;

	/* Signals from outside are for the machine's owner to take. */
	sigfillset(&blocked);
	for (size_t i = 0; i < ARRAY_SIZE(faults); i++)
		sigdelset(&blocked, faults[i]);
	sigdelset(&blocked, SIGPROF);
	pthread_sigmask(SIG_BLOCK, &blocked, &old);
	result = pthread_create(thread, NULL, run, argument);
	pthread_sigmask(SIG_SETMASK, &old, NULL);
	if (result)
		return fail(error, "cannot start a thread: %s", strerror(result));
	pthread_setname_np(*thread, name);
	return 0;
}
