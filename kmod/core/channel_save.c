// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Saves and restores the subchannels and the pending interruptions. The channel checks every
 * address as it uses it, so a restored program needs no checking: any bits are safe.
 */
#include "channel.h"

#define CPU_SIGNALS (ZA_PENDING_EMERGENCY | ZA_PENDING_EXTERNAL_CALL | ZA_PENDING_INTERVAL_TIMER)
#define SAVED_FLOATING (ZA_PENDING_SERVICE | ZA_PENDING_INTERRUPT_KEY | ZA_PENDING_CHANNEL_REPORT)
#define ALL_ORDERS (2 * ZA_ORDER_INITIAL_RESET - 1)
#define MAX_INTERRUPTIONS (ZA_MAX_SUBCHANNELS + ZA_IO_SUBCLASSES * (ZA_MAX_INJECTED + 1))

struct image {
	struct za_saved_io *header;
	struct za_saved_cpu *cpus;
	struct za_subchannel_state *subchannels;
	struct za_saved_interruption *interruptions;
	size_t size;
};

static size_t image_size(const struct za_saved_io *header)
{
	return sizeof(*header) + header->nr_cpus * sizeof(struct za_saved_cpu) +
	       header->nr_subchannels * sizeof(struct za_subchannel_state) +
	       header->nr_interruptions * sizeof(struct za_saved_interruption);
}

static int make_image(struct image *image, const struct za_saved_io *header)
{
	image->size = image_size(header);
	image->header = za_host_alloc(image->size);
	if (!image->header)
		return -ENOMEM;
	*image->header = *header;
	image->cpus = (void *)(image->header + 1);
	image->subchannels = (void *)(image->cpus + header->nr_cpus);
	image->interruptions = (void *)(image->subchannels + header->nr_subchannels);
	return 0;
}

static u8 __user *start_of(const struct za_buffer *buffer)
{
	return (u8 __user *)(unsigned long)buffer->address;
}

static unsigned int count_devices(const struct za_vm *vm)
{
	unsigned int count = 0;

	for (unsigned int i = 0; i < vm->channels->nr_subchannels; i++)
		count += za_find_subchannel(vm, i) != NULL;
	return count;
}

static void describe(const struct za_vm *vm, struct za_saved_io *header)
{
	const struct za_channels *channels = vm->channels;

	*header = (struct za_saved_io){
		.version = ZA_SAVED_IO_VERSION,
		.nr_cpus = vm->nr_vcpus,
		.nr_subchannels = count_devices(vm),
		.floating = vm->floating & SAVED_FLOATING,
		.service_parameter = vm->service_parameter,
		.address_limit = channels->address_limit,
		.monitor_controls = channels->monitor_controls,
		.measurement_origin = channels->measurement_origin,
		.highest_subchannel = channels->nr_subchannels,
		.nr_reports = channels->nr_reports,
	};
	memcpy(header->reports, channels->reports, channels->nr_reports * sizeof(u32));
	for (unsigned int i = 0; i < ZA_IO_QUEUES; i++)
		for (const struct za_io_entry *at = channels->queues[i].first; at; at = at->next)
			header->nr_interruptions++;
}

static void fill(const struct za_vm *vm, struct image image)
{
	const struct za_channels *channels = vm->channels;

	for (unsigned int i = 0; i < ZA_MAX_CPUS; i++) {
		const struct za_vcpu *vcpu = vm->vcpus[i];

		if (vcpu)
			*image.cpus++ = (struct za_saved_cpu){
				.emergency_senders = vcpu->emergency_senders,
				.orders = vcpu->orders,
				.address = i,
				.signals = vcpu->signals,
				.external_caller = vcpu->external_caller,
			};
	}
	for (unsigned int i = 0; i < channels->nr_subchannels; i++)
		if (za_find_subchannel(vm, i))
			*image.subchannels++ = channels->subchannels[i]->state;
	for (unsigned int i = 0; i < ZA_IO_QUEUES; i++)
		for (const struct za_io_entry *at = channels->queues[i].first; at; at = at->next)
			*image.interruptions++ = at->code;
}

long za_save_io(struct za_vm *vm, const struct za_buffer *buffer)
{
	struct za_saved_io header;
	struct image image;
	int rc;

	describe(vm, &header);
	if (buffer->size < image_size(&header))
		return (long)image_size(&header);
	rc = make_image(&image, &header);
	if (rc)
		return rc;
	fill(vm, image);
	rc = za_host_write(start_of(buffer), image.header, image.size);
	za_host_free(image.header);
	return rc ? rc : (long)image.size;
}

static bool header_valid(const struct za_vm *vm, const struct za_saved_io *header)
{
	return header->version == ZA_SAVED_IO_VERSION && header->nr_cpus == vm->nr_vcpus &&
	       header->nr_subchannels == count_devices(vm) &&
	       header->nr_interruptions <= MAX_INTERRUPTIONS &&
	       !(header->floating & ~SAVED_FLOATING) &&
	       header->highest_subchannel <= ZA_MAX_SUBCHANNELS &&
	       header->nr_reports <= ZA_MAX_REPORTS;
}

static struct za_vcpu *find_vcpu(const struct za_vm *vm, unsigned int address)
{
	return address < ZA_MAX_CPUS ? vm->vcpus[array_index_nospec(address, ZA_MAX_CPUS)] : NULL;
}

static bool cpu_valid(const struct za_vm *vm, const struct za_saved_cpu *saved)
{
	return find_vcpu(vm, saved->address) && !(saved->orders & ~ALL_ORDERS) &&
	       !(saved->signals & ~CPU_SIGNALS) &&
	       !(saved->signals & ZA_PENDING_EMERGENCY) == !saved->emergency_senders;
}

static bool records_valid(const struct za_vm *vm, const struct image *image)
{
	unsigned int injected[ZA_IO_SUBCLASSES] = { 0 };

	for (unsigned int i = 0; i < image->header->nr_cpus; i++)
		if (!cpu_valid(vm, &image->cpus[i]))
			return false;
	for (unsigned int i = 0; i < image->header->nr_subchannels; i++) {
		const struct za_subchannel_state *state = &image->subchannels[i];
		const struct za_subchannel *sch = za_find_subchannel(vm, state->number);

		if (!sch || sch->state.device_number != state->device_number ||
		    state->program.phase > PHASE_CHAINING ||
		    (i && state->number <= state[-1].number))
			return false;
	}
	for (unsigned int i = 0; i < image->header->nr_interruptions; i++) {
		const struct za_saved_interruption *code = &image->interruptions[i];

		if (code->source == ZA_SOURCE_SUBCHANNEL) {
			if (!za_find_subchannel(vm, (u16)code->subchannel))
				return false;
		} else if (code->source > ZA_SOURCE_ADAPTER || vm->arch == ZA_ARCH_S370 ||
			   (code->source == ZA_SOURCE_INJECTED &&
			    ++injected[za_subclass_in(code->identification)] > ZA_MAX_INJECTED)) {
			return false;
		}
	}
	return true;
}

static void restore_cpu(struct za_vcpu *vcpu, const struct za_saved_cpu *saved)
{
	vcpu->emergency_senders = saved->emergency_senders;
	vcpu->external_caller = saved->external_caller;
	WRITE_ONCE(vcpu->orders, saved->orders);
	WRITE_ONCE(vcpu->signals, saved->signals);
}

static int restore_interruption(struct za_vm *vm, const struct za_saved_interruption *code)
{
	const struct za_irq irq = { .subchannel = code->subchannel,
				    .parameter = code->parameter,
				    .identification = code->identification };

	if (code->source == ZA_SOURCE_INJECTED)
		return za_inject_io(vm, &irq);
	if (code->source == ZA_SOURCE_ADAPTER)
		za_queue_adapter(vm, za_subclass_in(code->identification), NULL);
	else
		za_queue_subchannel(za_find_subchannel(vm, (u16)code->subchannel));
	return 0;
}

static int restore(struct za_vm *vm, const struct image *image)
{
	const struct za_saved_io *header = image->header;
	struct za_channels *channels = vm->channels;
	int rc = 0;

	za_drop_io(vm);
	WRITE_ONCE(vm->floating, (vm->floating & ~SAVED_FLOATING) | header->floating);
	vm->service_parameter = header->service_parameter;
	channels->address_limit = header->address_limit;
	channels->monitor_controls = header->monitor_controls;
	channels->measurement_origin = header->measurement_origin;
	channels->nr_subchannels = max(channels->nr_subchannels, header->highest_subchannel);
	channels->nr_reports = header->nr_reports;
	memcpy(channels->reports, header->reports, sizeof(channels->reports));

	for (unsigned int i = 0; i < header->nr_cpus; i++)
		restore_cpu(find_vcpu(vm, image->cpus[i].address), &image->cpus[i]);
	for (unsigned int i = 0; i < header->nr_subchannels; i++) {
		struct za_subchannel *sch = za_find_subchannel(vm, image->subchannels[i].number);

		sch->state = image->subchannels[i];
		if (sch->state.program.phase != PHASE_IDLE)
			za_call_device(sch);
	}
	for (unsigned int i = 0; !rc && i < header->nr_interruptions; i++)
		rc = restore_interruption(vm, &image->interruptions[i]);
	za_kick_all(vm);
	return rc;
}

int za_restore_io(struct za_vm *vm, const struct za_buffer *buffer)
{
	struct za_saved_io header;
	struct image image;
	int rc;

	if (buffer->size < sizeof(header))
		return -EINVAL;
	if (za_host_read(&header, start_of(buffer), sizeof(header)))
		return -EFAULT;
	if (!header_valid(vm, &header) || buffer->size != image_size(&header))
		return -EINVAL;
	rc = make_image(&image, &header);
	if (rc)
		return rc;
	rc = za_host_read(image.cpus, start_of(buffer) + sizeof(header),
			  image.size - sizeof(header));
	if (!rc)
		rc = records_valid(vm, &image) ? restore(vm, &image) : -EINVAL;
	za_host_free(image.header);
	return rc;
}
