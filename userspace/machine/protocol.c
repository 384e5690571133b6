// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The messages of the control protocol. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "config/file.h"
#include "machine/protocol.h"

union descriptor_space {
	struct cmsghdr header;
	char bytes[CMSG_SPACE(sizeof(int))];
};

void message_init(struct message *message, const char *word)
{
	message->len = stpcpy(message->data, word) + 1 - message->data;
	message->overflowed = false;
}

void message_add(struct message *message, const char *key, const char *format, ...)
{
	size_t room = sizeof(message->data) - message->len;
	char *field = message->data + message->len;
	size_t len = snprintf(field, room, "%s=", key);
	va_list args;

	va_start(args, format);
	if (len < room)
		len += vsnprintf(field + len, room - len, format, args);
	va_end(args);
	if (len < room)
		message->len += len + 1;
	else
		message->overflowed = true;
}

bool message_is(const struct message *message, const char *word)
{
	return !strcmp(message->data, word);
}

const char *message_next(const struct message *message, const char *key, const char *previous)
{
	const char *field = previous ? previous : message->data;
	size_t len = strlen(key);

	while ((field += strlen(field) + 1) < message->data + message->len) {
		if (!strncmp(field, key, len) && field[len] == '=')
			return field + len + 1;
	}
	return NULL;
}

const char *message_text(const struct message *message, const char *key)
{
	const char *value = message_next(message, key, NULL);

	return value ? value : "";
}

uint64_t message_number(const struct message *message, const char *key)
{
	return strtoull(message_text(message, key), NULL, 10);
}

int message_send(int socket, const struct message *message, int passed_fd)
{
	struct iovec data = { (void *)message->data, message->len };
	struct msghdr packet = { .msg_iov = &data, .msg_iovlen = 1 };
	union descriptor_space space = { .bytes = { 0 } };

	if (message->overflowed)
		return -EMSGSIZE;
	if (passed_fd >= 0) {
		packet.msg_control = &space;
		packet.msg_controllen = sizeof(space);
		space.header.cmsg_level = SOL_SOCKET;
		space.header.cmsg_type = SCM_RIGHTS;
		space.header.cmsg_len = CMSG_LEN(sizeof(int));
		memcpy(CMSG_DATA(&space.header), &passed_fd, sizeof(int));
	}
	return sendmsg(socket, &packet, MSG_DONTWAIT | MSG_NOSIGNAL) < 0 ? -errno : 0;
}

/* Takes the @len bytes that were read into @message. */
static int accept_bytes(struct message *message, ssize_t len)
{
	if (len <= 0 || (size_t)len > sizeof(message->data) || message->data[len - 1])
		return -EBADMSG;
	message->len = len;
	message->overflowed = false;
	return 0;
}

int message_receive(int socket, struct message *message, int *passed_fd)
{
	struct iovec data = { message->data, sizeof(message->data) };
	union descriptor_space space;
	struct msghdr packet = {
		.msg_iov = &data,
		.msg_iovlen = 1,
		.msg_control = &space,
		/* Without the padding, which would have room for a second descriptor. */
		.msg_controllen = passed_fd ? CMSG_LEN(sizeof(int)) : 0,
	};
	ssize_t len = recvmsg(socket, &packet, MSG_DONTWAIT | MSG_TRUNC | MSG_CMSG_CLOEXEC);
	int fd = -1, result;

	if (len < 0)
		return -errno;
	if (packet.msg_controllen >= CMSG_LEN(sizeof(int)) && space.header.cmsg_type == SCM_RIGHTS)
		memcpy(&fd, CMSG_DATA(&space.header), sizeof(fd));
	result = len ? accept_bytes(message, len) : -ECONNRESET;
	if (result && fd >= 0)
		close(fd);
	if (passed_fd)
		*passed_fd = result ? -1 : fd;
	return result;
}

int message_save(int folder_fd, const char *name, const struct message *message)
{
	if (message->overflowed)
		return -EMSGSIZE;
	return file_replace(folder_fd, name, message->data, message->len, FILE_VOLATILE);
}

int message_load(int folder_fd, const char *name, struct message *message)
{
	char *data;
	ssize_t len = file_read(folder_fd, name, sizeof(message->data), &data);

	if (len < 0)
		return (int)len;
	memcpy(message->data, data, len);
	free(data);
	return accept_bytes(message, len);
}
