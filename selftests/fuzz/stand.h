/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A whole machine with its devices. Until machine_start(), its CPU is the calling thread's. */
#ifndef SELFTESTS_FUZZ_STAND_H
#define SELFTESTS_FUZZ_STAND_H

#include "config/guest.h"
#include "machine/machine.h"
#include "processor.h"

#define STAND_STORAGE 0x40000
#define STAND_FREE 0x20000 /* channel programs use none of the storage from here on */
#define TERMINAL_SOCKET "./terminals"

struct stand {
	struct guest_config config;
	struct machine *machine;
	struct guest guest;
	int console;
};

void stand_define(struct stand *stand, enum vmm_arch arch);
/* @key is an option of `zassist run`. */
void stand_set(struct stand *stand, const char *key, const char *format, ...)
	__attribute__((format(printf, 3, 4)));
/* False if the machine refuses its devices, and then there is nothing to close. */
bool stand_open(struct stand *stand);
/*
 * Whether there is input for another action. If @stands_are_saved, the machine may first be saved,
 * and resumed from a damaged copy; if that is refused, the stand is fit only to close.
 */
bool stand_goes_on(struct stand *stand);
extern bool stands_are_saved;
void stand_close(struct stand *stand);

/* Lets the devices' threads work until one interrupts, which it may never do. */
bool await_interruption(struct stand *stand, unsigned int microseconds);

#endif
