// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The CCW transport, in revisions 1 and 2. Its own blocks are big-endian, but for the feature bits.
 * Revision 0 is for legacy drivers, and is rejected.
 */
#include <endian.h>
#include <linux/virtio_config.h>
#include <linux/virtio_ring.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "machine/bytes.h"
#include "machine/virtio/virtio.h"

#define CONTROL_UNIT_TYPE 0x3832
#define SENSE_ID_SIZE 8
#define NEWEST_REVISION 2
#define NR_SUBCLASSES 8
#define SUMMARY_MASK 0x01

#define BAD_PARAMETER (DEVICE_DONE | VMM_PROGRAM_CHECK)

enum {
	WRITE_FEATURES = 0x11,
	READ_FEATURES = 0x12,
	SET_QUEUE = 0x13,
	WRITE_CONFIG = 0x21,
	READ_CONFIG = 0x22,
	WRITE_STATUS = 0x31,
	READ_QUEUE_SIZE = 0x32,
	RESET = 0x33,
	SET_INDICATORS = 0x43,
	SET_CONFIG_INDICATOR = 0x53,
	READ_STATUS = 0x72,
	SET_ADAPTER_INDICATORS = 0x73,
	SET_REVISION = 0x83,
};

struct feature_block {
	uint32_t bits;
	uint8_t index;
} __attribute__((packed));

struct size_block {
	uint16_t queue;
	uint16_t size;
};

struct queue_block {
	uint64_t descriptors;
	uint32_t reserved;
	uint16_t queue;
	uint16_t size;
	uint64_t available, used;
};

struct adapter_block {
	uint64_t summary, indicators, first_bit;
	uint8_t subclass;
} __attribute__((packed));

struct revision_block {
	uint16_t revision;
	uint16_t data_len;
};

#define RECEIVE(virtio, block) \
	(device_receive(&(virtio)->device, block, sizeof(*(block))) == sizeof(*(block)))
#define PEEK(virtio, block) \
	(device_peek(&(virtio)->device, block, sizeof(*(block))) == sizeof(*(block)))

static unsigned int answer(struct virtio *virtio, const void *block, size_t size)
{
	device_send(&virtio->device, block, size);
	return DEVICE_DONE;
}

static unsigned int reject(struct virtio *virtio)
{
	return device_check(&virtio->device, SENSE_COMMAND_REJECT);
}

static bool driver_ready(const struct virtio *virtio)
{
	return virtio->state.status & VIRTIO_CONFIG_S_DRIVER_OK;
}

/* A classic indicator is a doubleword, whose bits count from the right. */
static struct vmm_signal classic_signal(const struct virtio *virtio, uint64_t address,
					unsigned int bit)
{
	return (struct vmm_signal){ .kind = address ? VMM_SIGNAL_SUBCHANNEL : VMM_SIGNAL_NONE,
				    .subchannel = virtio->device.subchannel,
				    .indicator = address + 7 - bit / 8,
				    .indicator_mask = 1 << bit % 8 };
}

struct vmm_signal virtio_queue_signal(const struct virtio *virtio, unsigned int queue)
{
	const struct virtio_state *state = &virtio->state;
	uint64_t bit = state->first_bit + queue;

	if (!state->summary)
		return classic_signal(virtio, state->indicators, queue);
	return (struct vmm_signal){ .kind = VMM_SIGNAL_ADAPTER,
				    .subclass = state->subclass,
				    .indicator = state->indicators + bit / 8,
				    .indicator_mask = 0x80 >> bit % 8,
				    .summary = state->summary,
				    .summary_mask = SUMMARY_MASK };
}

void virtio_config_changed(struct virtio *virtio)
{
	struct vmm_signal signal = classic_signal(virtio, virtio->state.config_indicator, 0);

	if (signal.kind != VMM_SIGNAL_NONE)
		vmm_machine_signal(device_vmm(&virtio->device), &signal);
}

void virtio_break(struct virtio *virtio)
{
	virtio->state.status |= VIRTIO_CONFIG_S_NEEDS_RESET;
	virtio_config_changed(virtio);
}

static unsigned int start(struct virtio *virtio)
{
	if (driver_ready(virtio) && virtio->type->start)
		virtio->type->start(virtio);
	worker_wake(virtio);
	return DEVICE_DONE;
}

/* The revision stays until the I/O-system reset, or until the driver chooses another. */
static unsigned int reset(struct virtio *virtio)
{
	struct virtio_state old = virtio->state;

	virtio->state = (struct virtio_state){ .revision = old.revision };
	memcpy(virtio->state.config, old.config, sizeof(old.config));
	memset(virtio->state.config + virtio->type->first_writable, 0, virtio->type->nr_writable);
	if (virtio->type->reset)
		virtio->type->reset(virtio);
	return DEVICE_DONE;
}

static unsigned int set_revision(struct virtio *virtio)
{
	struct revision_block block;
	uint16_t revision;

	if (!RECEIVE(virtio, &block))
		return BAD_PARAMETER;
	revision = be16toh(block.revision);
	if (!revision || revision > NEWEST_REVISION || block.data_len)
		return reject(virtio);
	virtio->state.revision = revision;
	return reset(virtio);
}

static unsigned int read_features(struct virtio *virtio)
{
	struct feature_block block;

	if (!PEEK(virtio, &block))
		return BAD_PARAMETER;
	block.bits = block.index < 2 ? htole32(virtio->features >> 32 * block.index) : 0;
	return answer(virtio, &block, sizeof(block));
}

static unsigned int write_features(struct virtio *virtio)
{
	uint64_t *features = &virtio->state.features;
	struct feature_block block;

	if (!RECEIVE(virtio, &block))
		return BAD_PARAMETER;
	if (virtio->state.status & VIRTIO_CONFIG_S_FEATURES_OK)
		return reject(virtio);
	if (block.index < 2) {
		*features &= ~((uint64_t)UINT32_MAX << 32 * block.index);
		*features |= (uint64_t)le32toh(block.bits) << 32 * block.index;
	}
	return DEVICE_DONE;
}

static unsigned int read_queue_size(struct virtio *virtio)
{
	struct size_block block;

	if (!PEEK(virtio, &block))
		return BAD_PARAMETER;
	block.size = be16toh(block.queue) < virtio->nr_queues ? htobe16(VIRTIO_QUEUE_SIZE) : 0;
	return answer(virtio, &block, sizeof(block));
}

static bool open_doorbell(struct virtio *virtio, unsigned int queue)
{
	int doorbell = device_doorbell(&virtio->device, queue);

	if (doorbell >= 0)
		virtio->doorbells[queue] = doorbell;
	return doorbell >= 0;
}

static unsigned int set_queue(struct virtio *virtio)
{
	struct queue_block block;
	struct virtq queue;
	unsigned int index;

	if (!RECEIVE(virtio, &block) || be16toh(block.queue) >= virtio->nr_queues)
		return BAD_PARAMETER;
	if (driver_ready(virtio))
		return reject(virtio);
	index = be16toh(block.queue);
	queue = (struct virtq){ be64toh(block.descriptors), be64toh(block.available),
				be64toh(block.used), be16toh(block.size), 0 };
	if (!queue.descriptors)
		queue = (struct virtq){ 0 };
	else if (!virtq_valid(&queue, virtio->storage))
		return BAD_PARAMETER;

	/* Drivers ring before they say that they are ready. */
	if (!open_doorbell(virtio, index))
		return device_check(&virtio->device, SENSE_EQUIPMENT_CHECK);
	virtio->state.queues[index] = queue;
	return DEVICE_DONE;
}

static unsigned int read_config(struct virtio *virtio, const struct vmm_command *command)
{
	return answer(virtio, virtio->state.config, MIN(command->count, virtio->type->config_size));
}

static unsigned int write_config(struct virtio *virtio)
{
	const struct virtio_type *type = virtio->type;
	uint8_t config[VIRTIO_MAX_CONFIG];

	memcpy(config, virtio->state.config, sizeof(config));
	device_receive_any(&virtio->device, config, type->config_size);
	memcpy(virtio->state.config + type->first_writable, config + type->first_writable,
	       type->nr_writable);
	return DEVICE_DONE;
}

static unsigned int read_status(struct virtio *virtio)
{
	uint8_t status = virtio->state.status;

	if (virtio->state.revision < 2)
		return reject(virtio);
	if (virtio->type->broken && virtio->type->broken(virtio))
		status |= VIRTIO_CONFIG_S_NEEDS_RESET;
	return answer(virtio, &status, sizeof(status));
}

static unsigned int write_status(struct virtio *virtio)
{
	struct virtio_state *state = &virtio->state;
	bool was_ready = driver_ready(virtio);
	uint8_t status;

	if (!RECEIVE(virtio, &status))
		return BAD_PARAMETER;
	if (!status)
		return reset(virtio);
	if (status & (VIRTIO_CONFIG_S_FEATURES_OK | VIRTIO_CONFIG_S_DRIVER_OK) &&
	    (state->features & ~virtio->features ||
	     !(state->features & FEATURE(VIRTIO_F_VERSION_1))))
		return reject(virtio);
	/* Only a reset clears a bit. */
	state->status |= status;
	return was_ready ? DEVICE_DONE : start(virtio);
}

static bool receive_indicator(struct virtio *virtio, uint64_t *address)
{
	uint64_t block;

	if (!RECEIVE(virtio, &block) ||
	    !storage_holds(virtio->storage, be64toh(block), sizeof(uint64_t)))
		return false;
	*address = be64toh(block);
	return true;
}

static unsigned int set_indicators(struct virtio *virtio)
{
	if (virtio->state.summary)
		return reject(virtio);
	return receive_indicator(virtio, &virtio->state.indicators) ? start(virtio) : BAD_PARAMETER;
}

static unsigned int set_adapter_indicators(struct virtio *virtio)
{
	struct virtio_state *state = &virtio->state;
	uint64_t summary, indicators, first_bit;
	struct adapter_block block;

	if (!RECEIVE(virtio, &block))
		return BAD_PARAMETER;
	if (state->indicators && !state->summary)
		return reject(virtio);
	summary = be64toh(block.summary);
	indicators = be64toh(block.indicators);
	first_bit = be64toh(block.first_bit);
	if (block.subclass >= NR_SUBCLASSES || !storage_holds(virtio->storage, summary, 1) ||
	    !storage_holds(virtio->storage, indicators,
			   first_bit / 8 + howmany(first_bit % 8 + virtio->nr_queues, 8)))
		return BAD_PARAMETER;
	state->summary = indicators ? summary : 0;
	state->indicators = summary ? indicators : 0;
	state->first_bit = first_bit;
	state->subclass = block.subclass;
	return start(virtio);
}

static unsigned int run_command(struct virtio *virtio, const struct vmm_command *command)
{
	if (command->code == SET_REVISION)
		return set_revision(virtio);
	if (!virtio->state.revision)
		return device_basic_command(&virtio->device, command);
	switch (command->code) {
	case RESET:
		return reset(virtio);
	case READ_FEATURES:
		return read_features(virtio);
	case WRITE_FEATURES:
		return write_features(virtio);
	case READ_QUEUE_SIZE:
		return read_queue_size(virtio);
	case SET_QUEUE:
		return set_queue(virtio);
	case READ_CONFIG:
		return read_config(virtio, command);
	case WRITE_CONFIG:
		return write_config(virtio);
	case READ_STATUS:
		return read_status(virtio);
	case WRITE_STATUS:
		return write_status(virtio);
	case SET_INDICATORS:
		return set_indicators(virtio);
	case SET_ADAPTER_INDICATORS:
		return set_adapter_indicators(virtio);
	case SET_CONFIG_INDICATOR:
		return receive_indicator(virtio, &virtio->state.config_indicator) ? DEVICE_DONE :
										    BAD_PARAMETER;
	default:
		return device_basic_command(&virtio->device, command);
	}
}

static unsigned int ccw_command(struct device *device, const struct vmm_command *command)
{
	struct virtio *virtio = (struct virtio *)device;
	unsigned int status;

	virtio_lock(virtio);
	status = run_command(virtio, command);
	virtio_unlock(virtio);
	return status;
}

static void ccw_reset(struct device *device)
{
	struct virtio *virtio = (struct virtio *)device;

	virtio_lock(virtio);
	virtio->state.revision = 0;
	reset(virtio);
	virtio_unlock(virtio);
}

static void set_quiesced(struct virtio *virtio, bool quiesced)
{
	virtio_lock(virtio);
	virtio->quiesced = quiesced;
	if (virtio->type->set_quiesced)
		virtio->type->set_quiesced(virtio, quiesced);
	if (!quiesced && virtio->idle)
		worker_wake(virtio);
	virtio_unlock(virtio);
}

static void ccw_resume(struct device *device)
{
	set_quiesced((struct virtio *)device, false);
}

static void ccw_quiesce(struct device *device)
{
	set_quiesced((struct virtio *)device, true);
}

static void ccw_set_direct(struct device *device, bool direct)
{
	struct virtio *virtio = (struct virtio *)device;

	virtio_lock(virtio);
	if (virtio->type->set_direct)
		virtio->type->set_direct(virtio, direct);
	virtio_unlock(virtio);
}

static void transfer_queue(struct virtio *virtio, unsigned int index, struct archive *archive)
{
	struct virtq *queue = &virtio->state.queues[index];

	ARCHIVE(archive, queue->descriptors);
	ARCHIVE(archive, queue->available);
	ARCHIVE(archive, queue->used);
	ARCHIVE(archive, queue->size);
	ARCHIVE(archive, queue->next);
	archive_require(archive, !queue->size || virtq_valid(queue, virtio->storage));
	if (archive_loaded(archive) && queue->size && !open_doorbell(virtio, index))
		archive_fail(archive, "cannot open the doorbell of queue %u", index);
}

/* libvmm checks the indicators' addresses whenever it uses them. */
static void ccw_transfer(struct device *device, struct archive *archive)
{
	struct virtio *virtio = (struct virtio *)device;
	struct virtio_state *state = &virtio->state;

	virtio_lock(virtio);
	ARCHIVE_UP_TO(archive, state->revision, NEWEST_REVISION);
	ARCHIVE(archive, state->status);
	ARCHIVE(archive, state->features);
	ARCHIVE(archive, state->indicators);
	ARCHIVE(archive, state->config_indicator);
	ARCHIVE(archive, state->summary);
	ARCHIVE(archive, state->first_bit);
	ARCHIVE_UP_TO(archive, state->subclass, NR_SUBCLASSES - 1);
	ARCHIVE_ARRAY(archive, state->config);
	archive_same(archive, virtio->nr_queues, "the number of queues");
	for (unsigned int i = 0; i < virtio->nr_queues; i++)
		transfer_queue(virtio, i, archive);
	if (virtio->type->transfer && !archive->failed)
		virtio->type->transfer(virtio, archive);
	if (archive_loaded(archive))
		start(virtio);
	virtio_unlock(virtio);
}

static void ccw_destroy(struct device *device)
{
	virtio_destroy((struct virtio *)device);
}

static const struct device_ops ccw_ops = {
	.command = ccw_command,
	.destroy = ccw_destroy,
	.reset = ccw_reset,
	.resume = ccw_resume,
	.quiesce = ccw_quiesce,
	.set_direct = ccw_set_direct,
	.transfer = ccw_transfer,
};

void *virtio_create(size_t size, const struct virtio_type *type, unsigned int nr_queues,
		    struct storage *storage, struct error *error)
{
	struct virtio *virtio = calloc(1, size);
	struct device *device;

	if (!virtio) {
		error_format(error, "out of memory");
		return NULL;
	}
	device = &virtio->device;
	device->ops = &ccw_ops;
	device->type = type->name;
	device->id[0] = 0xff;
	put_be(&device->id[1], 2, CONTROL_UNIT_TYPE);
	device->id[3] = type->id;
	device->id_size = SENSE_ID_SIZE;
	device->sense_size = sizeof(device->sense);

	virtio->type = type;
	virtio->storage = storage;
	virtio->features = FEATURE(VIRTIO_F_VERSION_1) | FEATURE(VIRTIO_RING_F_INDIRECT_DESC);
	virtio->nr_queues = nr_queues;
	virtio->quiesced = true;
	virtio->wake_fd = -1;
	for (unsigned int i = 0; i < nr_queues; i++)
		virtio->doorbells[i] = -1;
	pthread_mutex_init(&virtio->lock, NULL);
	pthread_mutex_init(&virtio->turnstile, NULL);
	if (!type->work || !worker_start(virtio, error))
		return virtio;
	virtio_destroy(virtio);
	return NULL;
}

void virtio_destroy(struct virtio *virtio)
{
	worker_stop(virtio);
	if (virtio->type->destroy)
		virtio->type->destroy(virtio);
	pthread_mutex_destroy(&virtio->turnstile);
	pthread_mutex_destroy(&virtio->lock);
	free(virtio);
}

void *virtio_of(struct device *device, const struct virtio_type *type)
{
	struct virtio *virtio = (struct virtio *)device;

	return device && device->ops == &ccw_ops && virtio->type == type ? virtio : NULL;
}
