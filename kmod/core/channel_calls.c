// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The monitor's calls to the channel subsystem. Both backends pass them in as ioctls. */
#include "channel.h"

#define CLAIM_FLAGS (ZA_CLAIM_ANY_LENGTH | ZA_CLAIM_PEEK | ZA_CLAIM_STORE)
#define MAX_CLAIM (1U << 30)

int za_create_channels(struct za_vm *vm)
{
	vm->channels = za_host_alloc(sizeof(*vm->channels));
	if (!vm->channels)
		return -ENOMEM;
	za_init_queues(vm->channels);
	return 0;
}

void za_destroy_channels(struct za_vm *vm)
{
	struct za_channels *channels = vm->channels;

	za_drop_io(vm);
	for (unsigned int i = 0; i < ZA_MAX_SUBCHANNELS; i++) {
		struct za_subchannel *sch = channels->subchannels[i];

		if (!sch)
			continue;
		if (sch->work)
			za_host_eventfd_put(sch->work);
		if (sch->direct)
			za_free_direct(sch->direct);
		za_host_free(sch);
	}
	za_free_doorbells(channels);
	za_host_free(channels);
}

static void changed(struct za_subchannel *sch, u32 flags)
{
	za_reset_subchannel(sch);
	if (flags & ZA_ATTACH_REPORT)
		za_queue_report(sch->vm,
				CRW_SUBCHANNEL | CRW_PARAMETERS_INITIALIZED | sch->state.number);
}

static bool attachment_valid(const struct za_attachment *request)
{
	return request->subchannel < ZA_MAX_SUBCHANNELS && !(request->flags & ~ZA_ATTACH_REPORT) &&
	       !request->reserved;
}

static int attach(struct za_vm *vm, const struct za_attachment *request)
{
	struct za_channels *channels = vm->channels;
	unsigned int number = request->subchannel;
	struct za_subchannel **slot;
	int rc;

	if (!attachment_valid(request) ||
	    (vm->arch == ZA_ARCH_S370 && request->device_number != number))
		return -EINVAL;
	if (za_find_subchannel(vm, number))
		return -EEXIST;
	slot = &channels->subchannels[array_index_nospec(number, ZA_MAX_SUBCHANNELS)];
	if (!*slot)
		*slot = za_host_alloc(sizeof(**slot));
	if (!*slot)
		return -ENOMEM;
	(*slot)->vm = vm;
	rc = za_host_eventfd_get(request->work, &(*slot)->work);
	if (rc)
		return rc;
	(*slot)->state.number = number;
	(*slot)->state.device_number = request->device_number;
	channels->nr_subchannels = max(channels->nr_subchannels, number + 1);
	channels->path_users[PATH_OF(request->device_number)]++;
	changed(*slot, request->flags);
	return 0;
}

static int detach(struct za_vm *vm, const struct za_attachment *request)
{
	struct za_subchannel *sch = za_find_subchannel(vm, request->subchannel);

	if (!attachment_valid(request))
		return -EINVAL;
	if (!sch)
		return -ENODEV;
	if (za_direct_running(sch))
		return -EBUSY;
	changed(sch, request->flags);
	vm->channels->path_users[PATH_OF(sch->state.device_number)]--;
	za_host_eventfd_put(sch->work);
	sch->work = NULL;
	return 0;
}

static int step(struct za_subchannel *sch, struct za_step *request)
{
	if ((request->flags & ~ZA_STEP_END) ||
	    (request->status & ~(ZA_STATUS_DEVICE | ZA_STATUS_PROGRAM_CHECK)))
		return -EINVAL;
	if (!sch)
		return -ENODEV;
	return za_direct_has_commands(sch) ? ZA_WORK_NONE : za_step(sch, request);
}

static int claim(struct za_subchannel *sch, struct za_claim *request)
{
	if ((request->flags & ~CLAIM_FLAGS) || request->len > MAX_CLAIM || request->reserved)
		return -EINVAL;
	if (!sch)
		return -ENODEV;
	return za_direct_has_commands(sch) ? -EBUSY : (int)za_claim(sch, request);
}

static int device_status(struct za_subchannel *sch, u16 status)
{
	if (!status || (status & ~ZA_STATUS_DEVICE))
		return -EINVAL;
	if (!sch)
		return -ENODEV;
	za_unsolicited_status(sch, (u8)status);
	return 0;
}

static int load(struct za_subchannel *sch)
{
	if (!sch)
		return -ENODEV;
	if (sch->state.program.phase != PHASE_IDLE)
		return -EBUSY;
	za_load_subchannel(sch);
	return 0;
}

static int loaded(struct za_subchannel *sch)
{
	int status;

	if (!sch)
		return -ENODEV;
	if (!(sch->state.program.marks & MARK_LOADING))
		return -EINVAL;
	if (!za_status_pending(sch))
		return -EINPROGRESS;
	status = sch->state.status;
	za_take_status(sch);
	return status;
}

static int reset(struct za_vm *vm)
{
	struct za_channels *channels = vm->channels;

	za_drop_io(vm);
	for (unsigned int i = 0; i < channels->nr_subchannels; i++)
		if (za_find_subchannel(vm, i))
			za_reset_subchannel(channels->subchannels[i]);
	channels->address_limit = 0;
	channels->monitor_controls = 0;
	channels->measurement_origin = 0;
	return 0;
}

static long call_locked(struct za_vm *vm, unsigned int command, unsigned long value,
			union za_io_argument *argument)
{
	switch (command) {
	case ZA_ATTACH:
		return attach(vm, &argument->attachment);
	case ZA_DETACH:
		return detach(vm, &argument->attachment);
	case ZA_STEP:
		return step(za_find_subchannel(vm, argument->step.subchannel), &argument->step);
	case ZA_CLAIM:
		return claim(za_find_subchannel(vm, argument->claim.subchannel), &argument->claim);
	case ZA_DEVICE_STATUS:
		return device_status(za_find_subchannel(vm, argument->status.subchannel),
				     argument->status.status);
	case ZA_LOAD:
		return load(za_find_subchannel(vm, value));
	case ZA_LOADED:
		return loaded(za_find_subchannel(vm, value));
	case ZA_RESET_IO:
		return value ? -EINVAL : reset(vm);
	case ZA_SAVE_IO:
		return za_save_io(vm, &argument->buffer);
	case ZA_RESTORE_IO:
		return za_restore_io(vm, &argument->buffer);
	case KVM_IOEVENTFD:
		return za_set_ioeventfd(vm->channels, &argument->ioeventfd);
	default:
		return -ENOTTY;
	}
}

bool za_is_io_call(unsigned int command)
{
	return command == KVM_IOEVENTFD ||
	       (_IOC_NR(command) >= _IOC_NR(ZA_ATTACH) && _IOC_NR(command) <= _IOC_NR(ZA_GET_DISK));
}

long za_vm_io(struct za_vm *vm, unsigned int command, unsigned long value,
	      union za_io_argument *argument)
{
	long rc;

	switch (command) {
	case ZA_SIGNAL:
		return za_vm_signal(vm, &argument->signal);
	case ZA_START_DISK:
		return za_start_disk(vm, &argument->disk);
	case ZA_SERVE_DISK:
		return za_serve_disk(vm, value);
	case ZA_STOP_DISK:
		return za_stop_disk(vm, &argument->disk);
	case ZA_GET_DISK:
		return za_get_disk(vm, &argument->disk);
	default:
		za_host_lock(&vm->lock);
		rc = call_locked(vm, command, value, argument);
		za_host_unlock(&vm->lock);
		return rc;
	}
}
