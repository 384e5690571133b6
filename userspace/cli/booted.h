/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The saved systems of `zassist exec`: guests that have booted, and wait for their orders. */
#ifndef CLI_BOOTED_H
#define CLI_BOOTED_H

#include "debian/job.h"
#include "machine/saved.h"

/*
 * The one for this machine, which is made if there is none; or NULL if the guest must boot.
 * The process has no other thread yet, and is not confined.
 */
struct saved *booted_system(const struct job *job, struct guest_config *config);

#endif
