/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Limits what a guest gains by taking over its own process. docs/security.md has the whole. */
#ifndef MACHINE_CONFINE_CONFINE_H
#define MACHINE_CONFINE_CONFINE_H

#include "config/guest.h"

/*
 * Confines the process for good. Call it before machine_create(), while there is one thread.
 *
 * Where @config says all that the guest will ever use, the process is sealed: it reaches no other
 * file. Pass NULL if files may be named later, as by an operator.
 */
int confine(const struct guest_config *config, struct error *error);

#endif
