/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
#ifndef CLI_ASK_H
#define CLI_ASK_H

#include "monitor/socket.h"

/*
 * Sends a request to the operator's socket, and replaces it with the answer. Each has a connection
 * of its own, so that an operator's session outlives a monitor. @file is as for message_receive().
 */
int ask_monitor(const struct sockaddr_un *address, struct message *message, int *file,
		struct error *error);
/* The same, but calls @meanwhile once a second until the answer comes. */
int ask_patiently(const struct sockaddr_un *address, struct message *message, int *file,
		  void (*meanwhile)(const struct sockaddr_un *address), struct error *error);

#endif
