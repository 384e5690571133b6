/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The sockets in the state folder. */
#ifndef MONITOR_SOCKET_H
#define MONITOR_SOCKET_H

#include <sys/un.h>

#include "monitor/monitor.h"

#define LIBVIRT_SOCKET "libvirt-sock"

/*
 * OPERATOR_SOCKET is SOCK_SEQPACKET, with the messages of the control protocol. An answer is "ok"
 * with "text", or "error" with "message". The requests:
 *
 * command		line; folder, for relative paths; file=1 if a long text may come instead
 *			in a file that is passed with the answer
 * guest-command	line; uuid, of the guest that has given it
 * look-up		name, which the text has in the guest's own letter case
 * load			after; it is answered as scheduler_describe_load() says
 */

int socket_address(const char *folder, const char *name, struct sockaddr_un *address,
		   struct error *error);

struct service {
	const char *name;
	int type;
	unsigned int max_connections; /* any more are closed at once */
	/* On a thread of its own, without the lock. The connection is closed when it returns. */
	void (*serve)(struct service *service, int connection);

	struct monitor *monitor;
	int listener;
	unsigned int nr_connections;
};

/* Listens for the monitor's user and group, for as long as the process lives. */
int service_start(struct service *service, struct monitor *monitor, struct error *error);

int operator_service_start(struct monitor *monitor, struct error *error);

#endif
