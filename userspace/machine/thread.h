/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
#ifndef MACHINE_THREAD_H
#define MACHINE_THREAD_H

#include <pthread.h>

#include "config/error.h"

/* Starts a thread that takes no signals from outside. @name has at most 15 bytes. */
int start_thread(pthread_t *thread, const char *name, void *(*run)(void *), void *argument,
		 struct error *error);

#endif
