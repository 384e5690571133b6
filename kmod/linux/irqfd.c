// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Eventfds that signal the guest. One may be written in any context, and a signal stores into
 * guest storage; so it is given from a work item that borrows the VM's address space.
 *
 * That store may wait as long as the caller likes, as for a page of a FUSE file. So each VM has a
 * queue of its own, which holds up one worker at most, and no work of anybody else.
 */
#include <linux/eventfd.h>
#include <linux/file.h>
#include <linux/kthread.h>
#include <linux/poll.h>
#include <linux/sched/mm.h>
#include <linux/workqueue.h>

#include "module.h"

struct irqfd {
	struct list_head link;
	struct za_vm *vm;
	struct eventfd_ctx *eventfd;
	struct za_signal signal;
	wait_queue_entry_t wait;
	poll_table table;
	struct work_struct work;
};

static void give_signal(struct work_struct *work)
{
	struct irqfd *irqfd = container_of(work, struct irqfd, work);
	struct mm_struct *mm = irqfd->vm->host.mm;

	if (!mmget_not_zero(mm))
		return;
	kthread_use_mm(mm);
	za_vm_signal(irqfd->vm, &irqfd->signal);
	kthread_unuse_mm(mm);
	mmput(mm);
}

static int written(wait_queue_entry_t *wait, unsigned int mode, int sync, void *key)
{
	struct irqfd *irqfd = container_of(wait, struct irqfd, wait);
	u64 count;

	if (key_to_poll(key) & EPOLLIN) {
		eventfd_ctx_do_read(irqfd->eventfd, &count);
		queue_work(irqfd->vm->host.signals, &irqfd->work);
	}
	return 0;
}

static void listen(struct file *file, wait_queue_head_t *queue, poll_table *table)
{
	add_wait_queue(queue, &container_of(table, struct irqfd, table)->wait);
}

static int assign(struct za_vm *vm, struct file *file, const struct za_signal *signal)
{
	struct irqfd *irqfd;

	if (vm->host.nr_irqfds == ZA_MAX_EVENTFDS)
		return -ENOSPC;
	if (!vm->host.signals)
		vm->host.signals = alloc_ordered_workqueue("zassist-irqfd", 0);
	irqfd = vm->host.signals ? za_host_alloc(sizeof(*irqfd)) : NULL;
	if (!irqfd)
		return -ENOMEM;
	irqfd->vm = vm;
	irqfd->eventfd = eventfd_ctx_fileget(file);
	irqfd->signal = *signal;
	INIT_WORK(&irqfd->work, give_signal);
	init_waitqueue_func_entry(&irqfd->wait, written);
	init_poll_funcptr(&irqfd->table, listen);
	list_add(&irqfd->link, &vm->host.irqfds);
	vm->host.nr_irqfds++;
	if (vfs_poll(file, &irqfd->table) & EPOLLIN)
		queue_work(vm->host.signals, &irqfd->work);
	return 0;
}

/* What was written before is still signalled. */
static void deassign(struct irqfd *irqfd)
{
	u64 count;

	eventfd_ctx_remove_wait_queue(irqfd->eventfd, &irqfd->wait, &count);
	flush_work(&irqfd->work);
	eventfd_ctx_put(irqfd->eventfd);
	list_del(&irqfd->link);
	irqfd->vm->host.nr_irqfds--;
	za_host_free(irqfd);
}

static int change(struct za_vm *vm, struct file *file, const struct za_irqfd *request)
{
	struct eventfd_ctx *eventfd = eventfd_ctx_fileget(file);
	struct irqfd *irqfd;

	if (IS_ERR(eventfd))
		return PTR_ERR(eventfd);
	/* The file keeps it. */
	eventfd_ctx_put(eventfd);
	list_for_each_entry(irqfd, &vm->host.irqfds, link) {
		if (irqfd->eventfd != eventfd)
			continue;
		if (!request->flags)
			return -EBUSY;
		deassign(irqfd);
		return 0;
	}
	return request->flags ? -ENOENT : assign(vm, file, &request->signal);
}

int za_set_irqfd(struct za_vm *vm, const struct za_irqfd *request)
{
	struct file *file;
	int rc;

	if ((request->flags & ~KVM_IRQFD_FLAG_DEASSIGN) || za_check_signal(&request->signal))
		return -EINVAL;
	file = fget(request->fd);
	if (!file)
		return -EBADF;
	rc = mutex_lock_killable(&vm->host.setup);
	if (!rc) {
		rc = change(vm, file, request);
		mutex_unlock(&vm->host.setup);
	}
	fput(file);
	return rc;
}

void za_free_irqfds(struct za_vm *vm)
{
	struct irqfd *irqfd, *next;

	list_for_each_entry_safe(irqfd, next, &vm->host.irqfds, link)
		deassign(irqfd);
	if (vm->host.signals)
		destroy_workqueue(vm->host.signals);
}
