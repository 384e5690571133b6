/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A client of one of the product's Unix sockets in the fuzzer's folder. */
#ifndef SELFTESTS_FUZZ_CLIENT_H
#define SELFTESTS_FUZZ_CLIENT_H

#include <stdbool.h>
#include <sys/socket.h>

/* The socket does not block. */
int connect_to(const char *path, int type);
/* Drops what has come. False if the peer has closed. */
bool drain(int socket);
/* Sends the end of the data, waits until the peer has dealt with it all, and closes. */
void hang_up(int socket);

#endif
