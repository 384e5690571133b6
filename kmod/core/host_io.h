/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * What the channel subsystem needs of its host, beyond host.h. host_types.h also gives
 * struct iovec and struct za_host_condition. Descriptors are those of the calling process.
 */
#ifndef ZA_CORE_HOST_IO_H
#define ZA_CORE_HOST_IO_H

#include "host.h"

struct za_vm;
struct za_host_eventfd;
struct za_host_file;

void za_host_condition_init(struct za_host_condition *condition);
/* Lets go of @lock while it sleeps. Returns 0, perhaps for no reason, or -EINTR. */
int za_host_wait(struct za_host_condition *condition, struct za_host_lock *lock);
/* The caller holds the sleepers' lock. */
void za_host_wake_one(struct za_host_condition *condition);
void za_host_wake_all(struct za_host_condition *condition);
/* For a loop that a guest can keep going. -EINTR if the host wants the thread back. */
int za_host_relax(void);

int za_host_eventfd_get(int fd, struct za_host_eventfd **result);
void za_host_eventfd_signal(struct za_host_eventfd *eventfd);
void za_host_eventfd_put(struct za_host_eventfd *eventfd);

/* A regular file or a block device, open for reading and, if @writes, for writing in place. */
int za_host_file_get(int fd, bool writes, struct za_host_file **result);
void za_host_file_put(struct za_host_file *file);

enum za_motion {
	ZA_READ,
	ZA_READ_AT_ONCE, /* -EAGAIN if that would mean waiting for the host's own disk */
	ZA_WRITE,
};

/* Moves all @len bytes of the buffers, or fails. */
int za_host_file_move(struct za_host_file *file, enum za_motion motion, const struct iovec *buffers,
		      unsigned int count, size_t len, u64 offset);
/* The same for the core's own memory. */
int za_host_file_copy(struct za_host_file *file, enum za_motion motion, void *data, size_t len,
		      u64 offset);
/* Makes a range read as zeros, and frees its space where the file can. */
int za_host_file_clear(struct za_host_file *file, u64 len, u64 offset);
int za_host_file_flush(struct za_host_file *file);

/* za_host_stored() for a device. */
void za_host_device_stored(struct za_vm *vm, u64 absolute);

#endif
