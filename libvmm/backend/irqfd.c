// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* One thread waits for all of a VM's irqfds. Each is known by the caller's descriptor. */
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "host_timer.h"
#include "irqfd.h"

#define ENDING (-1)

struct irqfd {
	struct irqfd *next;
	int name; /* the caller's descriptor */
	int fd;
	struct za_signal signal;
};

void irqfds_init(struct irqfds *irqfds, struct za_vm *vm)
{
	*irqfds = (struct irqfds){ .vm = vm, .epoll = -1 };
	pthread_mutex_init(&irqfds->lock, NULL);
}

static struct irqfd **find(struct irqfds *irqfds, int name)
{
	struct irqfd **link = &irqfds->list;

	while (*link && (*link)->name != name)
		link = &(*link)->next;
	return link;
}

static void pass_on(struct irqfds *irqfds, const struct irqfd *irqfd)
{
	struct pollfd ready = { .fd = irqfd->fd, .events = POLLIN };
	eventfd_t count;

	if (poll(&ready, 1, 0) == 1 && !eventfd_read(irqfd->fd, &count))
		za_vm_signal(irqfds->vm, &irqfd->signal);
}

static void *run(void *argument)
{
	struct irqfds *irqfds = argument;

	for (;;) {
		struct epoll_event event;
		struct irqfd *irqfd;

		if (epoll_wait(irqfds->epoll, &event, 1, -1) != 1)
			continue;
		if (event.data.fd == ENDING)
			return NULL;
		pthread_mutex_lock(&irqfds->lock);
		irqfd = *find(irqfds, event.data.fd);
		if (irqfd)
			pass_on(irqfds, irqfd);
		pthread_mutex_unlock(&irqfds->lock);
	}
}

static int watch(struct irqfds *irqfds, int fd, int name)
{
	struct epoll_event event = { .events = EPOLLIN, .data.fd = name };

	return epoll_ctl(irqfds->epoll, EPOLL_CTL_ADD, fd, &event) ? -EINVAL : 0;
}

static int start(struct irqfds *irqfds)
{
	int rc = -EMFILE;

	irqfds->epoll = epoll_create1(EPOLL_CLOEXEC);
	irqfds->ending = eventfd(0, EFD_CLOEXEC);
	if (!watch(irqfds, irqfds->ending, ENDING))
		rc = host_start_thread(&irqfds->thread, "zassist-irqfd", run, irqfds);
	if (rc) {
		close(irqfds->epoll);
		close(irqfds->ending);
		irqfds->epoll = -1;
	}
	return rc;
}

static int assign(struct irqfds *irqfds, const struct za_irqfd *request)
{
	int rc = irqfds->epoll < 0 ? start(irqfds) : 0;
	struct irqfd *irqfd;

	if (rc || irqfds->count == ZA_MAX_EVENTFDS)
		return rc ?: -ENOSPC;
	irqfd = malloc(sizeof(*irqfd));
	if (!irqfd)
		return -ENOMEM;
	*irqfd = (struct irqfd){ irqfds->list, request->fd, fcntl(request->fd, F_DUPFD_CLOEXEC, 0),
				 request->signal };
	rc = irqfd->fd < 0 ? -errno : watch(irqfds, irqfd->fd, irqfd->name);
	if (rc) {
		close(irqfd->fd);
		free(irqfd);
		return rc;
	}
	irqfds->list = irqfd;
	irqfds->count++;
	return 0;
}

static void deassign(struct irqfds *irqfds, struct irqfd **link)
{
	struct irqfd *irqfd = *link;

	epoll_ctl(irqfds->epoll, EPOLL_CTL_DEL, irqfd->fd, NULL);
	close(irqfd->fd);
	*link = irqfd->next;
	irqfds->count--;
	free(irqfd);
}

int irqfds_change(struct irqfds *irqfds, const struct za_irqfd *request)
{
	struct irqfd **link;
	int rc = 0;

	if (za_check_signal(&request->signal))
		return -EINVAL;
	pthread_mutex_lock(&irqfds->lock);
	link = find(irqfds, request->fd);
	if (!(request->flags & KVM_IRQFD_FLAG_DEASSIGN)) {
		rc = *link ? -EBUSY : assign(irqfds, request);
	} else if (*link) {
		pass_on(irqfds, *link);
		deassign(irqfds, link);
	} else {
		rc = -ENOENT;
	}
	pthread_mutex_unlock(&irqfds->lock);
	return rc;
}

void irqfds_destroy(struct irqfds *irqfds)
{
	if (irqfds->epoll < 0)
		return;
	eventfd_write(irqfds->ending, 1);
	pthread_join(irqfds->thread, NULL);
	while (irqfds->list)
		deassign(irqfds, &irqfds->list);
	close(irqfds->ending);
	close(irqfds->epoll);
}
