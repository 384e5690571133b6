// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A disk's image, its lock and its path; and the threads that answer a virtio disk's doorbell. */
#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/virtio_blk.h>
#include <linux/virtio_config.h>
#include <linux/virtio_ring.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <unistd.h>

#include "machine/devices/disk.h"
#include "machine/devices/overlay.h"
#include "machine/thread.h"

#define NR_THREADS 4
#define DISCARD_ALIGNMENT 8 /* blocks: the host's page */

_Static_assert(DISK_QUEUE_SIZE == VMM_DISK_QUEUE_SIZE, "queue");

/* The device's lock covers what changes. */
struct disk {
	struct device *device;
	struct vmm_disk *vmm;
	struct disk_options options; /* with its own path, and its real size */
	int fd;
	pthread_mutex_t format_lock;
	bool dedicated;
	bool whole; /* it is not a minidisk */
	bool active; /* resumed */
	bool wants_direct;
	atomic_bool direct;

	bool has_queue;
	atomic_bool refused; /* the queue was not valid */
	atomic_bool serving; /* the queue is on the monitor's path, and may be worked on */
	pthread_rwlock_t at_work; /* a thread holds it, to read, for each request */
	atomic_bool ending;
	unsigned int nr_threads;
	pthread_t threads[NR_THREADS];
	int epoll; /* it wakes one thread for each ring of the doorbell */
	int doorbell;
};

static bool is_only_read(const struct disk_options *options)
{
	return options->read_only || options->transient;
}

/*
 * A lock of the open file's on the disk's own bytes, so that minidisks of one volume do not
 * conflict. Readers and those that share exclude only a sole writer.
 */
static int lock_image(const struct disk *disk, bool whole, struct error *error)
{
	const struct disk_options *options = &disk->options;
	struct flock lock = {
		.l_type = is_only_read(options) || options->shared ? F_RDLCK : F_WRLCK,
		.l_whence = SEEK_SET,
		.l_start = (off_t)(options->first_block * DISK_BLOCK_SIZE),
		.l_len = whole ? 0 : (off_t)(options->nr_blocks * DISK_BLOCK_SIZE),
	};

	if (!fcntl(disk->fd, F_OFD_SETLK, &lock))
		return 0;
	if (errno == EAGAIN || errno == EACCES)
		return fail(error, "%s: the image is in use, and locked", options->path);
	return fail(error, "%s: cannot lock the image: %s", options->path, strerror(errno));
}

static int open_image(struct disk *disk, struct error *error)
{
	struct disk_options *options = &disk->options;
	bool to_the_end = !options->nr_blocks;
	struct stat status;
	uint64_t size;
	off_t end;

	/* So that a FIFO is refused, and not waited for. */
	disk->fd = open(options->path, (is_only_read(options) ? O_RDONLY : O_RDWR) | O_CLOEXEC |
					       O_NOCTTY | O_NONBLOCK);
	if (disk->fd < 0 || fstat(disk->fd, &status) || fcntl(disk->fd, F_SETFL, 0))
		return fail(error, "%s: %s", options->path, strerror(errno));
	if (!S_ISREG(status.st_mode) && !S_ISBLK(status.st_mode))
		return fail(error, "%s: a disk is a regular file or a block device", options->path);
	end = lseek(disk->fd, 0, SEEK_END);
	if (end < DISK_BLOCK_SIZE)
		return fail(error, "%s: the image is smaller than one block", options->path);
	size = end / DISK_BLOCK_SIZE;
	if (options->first_block >= size || options->nr_blocks > size - options->first_block)
		return fail(error,
			    "%s: the minidisk does not fit in the image's %" PRIu64 " blocks",
			    options->path, size);
	if (to_the_end)
		options->nr_blocks = size - options->first_block;
	if (options->transient) {
		options->image = overlay_create(disk->fd, size * DISK_BLOCK_SIZE, error);
		if (!options->image)
			return -1;
		options->format = &overlay_format;
	}
	return lock_image(disk, to_the_end, error);
}

static int format_read(void *context, void *to, size_t len, uint64_t offset)
{
	struct disk *disk = context;
	int result;

	pthread_mutex_lock(&disk->format_lock);
	result = disk->options.format->read(disk->options.image, to, len, offset);
	pthread_mutex_unlock(&disk->format_lock);
	return result;
}

static int format_write(void *context, const void *from, size_t len, uint64_t offset)
{
	struct disk *disk = context;
	int result;

	pthread_mutex_lock(&disk->format_lock);
	result = disk->options.format->write(disk->options.image, from, len, offset);
	pthread_mutex_unlock(&disk->format_lock);
	return result;
}

static int format_flush(void *context)
{
	struct disk *disk = context;
	int result;

	pthread_mutex_lock(&disk->format_lock);
	result = disk->options.format->flush(disk->options.image);
	pthread_mutex_unlock(&disk->format_lock);
	return result;
}

static int create_logic(struct disk *disk, const char *serial, uint16_t fba_type,
			struct error *error)
{
	const struct disk_options *options = &disk->options;
	struct vmm_disk_config config = {
		.size = sizeof(config),
		.kind = fba_type ? VMM_DISK_FBA : VMM_DISK_VIRTIO,
		.fba_type = fba_type,
		.read_only = options->read_only,
		.fd = disk->fd,
		.first_block = options->first_block,
		.nr_blocks = options->nr_blocks,
		.image = options->format ? disk : NULL,
		.read = format_read,
		.write = format_write,
		.flush = format_flush,
	};
	int result;

	if (fba_type && options->nr_blocks > UINT32_MAX)
		return fail(error, "%s: an FBA disk is smaller than 2 TiB", options->path);
	if (serial)
		memcpy(config.serial, serial, strnlen(serial, sizeof(config.serial)));
	result = vmm_disk_create(&config, &disk->vmm);
	if (result == -EINVAL && fba_type)
		return fail(error, "%s: %04X is no type of FBA disk", options->path, fba_type);
	return result ? fail(error, "%s: %s", options->path, strerror(-result)) : 0;
}

static struct disk *create(const struct disk_options *options, struct device *device,
			   uint16_t fba_type, struct error *error)
{
	struct disk *disk = calloc(1, sizeof(*disk));
	char *path = strdup(options->path);

	if (!disk || !path || !device) {
		if (options->format)
			options->format->close(options->image);
		free(disk);
		free(path);
		error_format(error, "out of memory");
		return NULL;
	}
	disk->device = device;
	disk->options = *options;
	disk->options.path = path;
	disk->options.serial = NULL;
	disk->fd = -1;
	disk->epoll = -1;
	pthread_rwlock_init(&disk->at_work, NULL);
	pthread_mutex_init(&disk->format_lock, NULL);
	if ((!options->format && open_image(disk, error)) ||
	    create_logic(disk, options->serial, fba_type, error)) {
		disk_close(disk);
		return NULL;
	}
	disk->whole = !options->first_block && !options->nr_blocks;
	disk->dedicated = disk->whole && !disk->options.format && !options->shared;
	return disk;
}

struct disk *disk_open(const struct disk_options *options, struct device *device,
		       struct error *error)
{
	return create(options, device, 0, error);
}

void disk_close(struct disk *disk)
{
	if (!disk)
		return;
	disk->ending = true;
	if (disk->nr_threads)
		eventfd_write(disk->doorbell, 1);
	while (disk->nr_threads)
		pthread_join(disk->threads[--disk->nr_threads], NULL);
	if (disk->epoll >= 0)
		close(disk->epoll);
	vmm_disk_destroy(disk->vmm);
	if (disk->options.format)
		disk->options.format->close(disk->options.image);
	if (disk->fd >= 0)
		close(disk->fd);
	free((char *)disk->options.path);
	free(disk);
}

const char *disk_path(const struct disk *disk)
{
	return disk->options.path;
}

void *disk_image(const struct disk *disk, const struct disk_format *format)
{
	return disk->options.format == format ? disk->options.image : NULL;
}

static bool needs_copy(const struct disk_options *options)
{
	return options->transient || !(options->read_only || options->shared || options->format);
}

int disk_to_copy(const struct disk *disk, uint64_t *offset, uint64_t *len)
{
	if (!needs_copy(&disk->options))
		return -1;
	*offset = disk->options.first_block * DISK_BLOCK_SIZE;
	*len = disk->whole ? (uint64_t)lseek(disk->fd, 0, SEEK_END) :
			     disk->options.nr_blocks * DISK_BLOCK_SIZE;
	return disk->fd;
}

uint64_t disk_blocks(const struct disk *disk)
{
	return disk->options.nr_blocks;
}

int disk_read(struct disk *disk, void *to, size_t len, uint64_t offset)
{
	uint64_t size = disk_blocks(disk) * DISK_BLOCK_SIZE;
	ssize_t done;

	if (offset > size || len > size - offset)
		return -ERANGE;
	offset += disk->options.first_block * DISK_BLOCK_SIZE;
	if (disk->options.format)
		return format_read(disk, to, len, offset);
	done = pread(disk->fd, to, len, (off_t)offset);
	if (done < 0)
		return -errno;
	return (size_t)done == len ? 0 : -EIO;
}

void disk_count_vmm(struct vmm_disk *disk, struct disk_counters *counters)
{
	struct vmm_disk_counters all;

	vmm_disk_count(disk, &all);
	*counters = (struct disk_counters){ all.reads,	       all.read_bytes, all.writes,
					    all.written_bytes, all.flushes,    all.errors };
}

void disk_count(struct disk *disk, struct disk_counters *counters)
{
	disk_count_vmm(disk->vmm, counters);
}

bool disk_is_direct(struct disk *disk)
{
	return disk->direct;
}

bool disk_broken(struct disk *disk)
{
	struct vmm_disk_counters all;

	vmm_disk_count(disk->vmm, &all);
	return all.broken || disk->refused;
}

/* Each path begins by looking at what waits, so no doorbell is lost between the two. */
static void take_path(struct disk *disk)
{
	struct device *device = disk->device;

	if (!disk->active)
		return;
	disk->direct = disk->wants_direct &&
		       !vmm_disk_start(disk->vmm, device_vmm(device), device->subchannel);
	disk->serving = !disk->direct && disk->has_queue;
	if (disk->serving)
		eventfd_write(disk->doorbell, 1);
}

/* Waits for the requests in hand. */
static void leave_path(struct disk *disk)
{
	disk->serving = false;
	pthread_rwlock_wrlock(&disk->at_work);
	pthread_rwlock_unlock(&disk->at_work);
	vmm_disk_stop(disk->vmm);
}

void disk_resume(struct disk *disk)
{
	disk->active = true;
	take_path(disk);
}

void disk_quiesce(struct disk *disk)
{
	disk->active = false;
	leave_path(disk);
}

void disk_set_direct(struct disk *disk, bool direct)
{
	disk->wants_direct = direct && disk->dedicated;
	if (disk->wants_direct)
		return;
	vmm_disk_release(disk->vmm);
	disk->direct = false;
}

static long save_logic(void *disk, void *state, size_t size)
{
	return vmm_disk_save(disk, state, size);
}

static int restore_logic(void *disk, const void *state, size_t size)
{
	return vmm_disk_restore(disk, state, size);
}

const struct foreign_state vmm_disk_state = { "the disk", save_logic, restore_logic };

void disk_transfer(struct disk *disk, struct archive *archive)
{
	const struct disk_options *options = &disk->options;
	struct archived_file file = {
		.path = options->path,
		.fd = disk->fd,
		.use = options->read_only ? FILE_READ : FILE_WRITTEN,
		.offset = options->first_block * DISK_BLOCK_SIZE,
		.len = disk->whole ? 0 : options->nr_blocks * DISK_BLOCK_SIZE,
	};

	if (options->transient || (needs_copy(options) && archive->clone && !archive->loading))
		file.use = FILE_READ;
	if (options->shared)
		file.use = FILE_SHARED;
	if (options->format && !options->transient)
		options->format->transfer(options->image, archive);
	else
		archive_file(archive, &file);
	if (archive->version >= ARCHIVE_WITH_SHARING)
		overlay_transfer(disk_image(disk, &overlay_format), archive);
	archive_foreign(archive, &vmm_disk_state, disk->vmm);
}

uint64_t disk_features(const struct disk *disk)
{
	uint64_t features = 1ULL << VIRTIO_F_VERSION_1 | 1ULL << VIRTIO_RING_F_INDIRECT_DESC |
			    1ULL << VIRTIO_RING_F_EVENT_IDX | 1ULL << VIRTIO_BLK_F_SEG_MAX |
			    1ULL << VIRTIO_BLK_F_BLK_SIZE | 1ULL << VIRTIO_BLK_F_FLUSH;

	if (disk->options.read_only)
		return features | 1ULL << VIRTIO_BLK_F_RO;
	return features | 1ULL << VIRTIO_BLK_F_DISCARD | 1ULL << VIRTIO_BLK_F_WRITE_ZEROES;
}

void disk_config_space(const struct disk *disk, uint8_t config[DISK_CONFIG_SIZE])
{
	const struct virtio_blk_config fields = {
		.capacity = htole64(disk_blocks(disk)),
		.seg_max = htole32(DISK_QUEUE_SIZE - 2), /* a request has a header and a status */
		.blk_size = htole32(DISK_BLOCK_SIZE),
		.max_discard_sectors = htole32(VMM_DISK_MAX_DISCARD),
		.max_discard_seg = htole32(1),
		.discard_sector_alignment = htole32(DISCARD_ALIGNMENT),
		.max_write_zeroes_sectors = htole32(VMM_DISK_MAX_DISCARD),
		.max_write_zeroes_seg = htole32(1),
		.write_zeroes_may_unmap = 1,
	};

	_Static_assert(sizeof(fields) >= DISK_CONFIG_SIZE, "configuration space");
	memcpy(config, &fields, DISK_CONFIG_SIZE);
}

static bool serve(struct disk *disk)
{
	bool more;

	pthread_rwlock_rdlock(&disk->at_work);
	more = disk->serving &&
	       vmm_disk_serve(disk->vmm, device_vmm(disk->device), disk->doorbell) > 0;
	pthread_rwlock_unlock(&disk->at_work);
	return more;
}

/* The doorbell's count is never read: each write is an edge, and it cannot overflow in practice. */
static void *answer_doorbell(void *argument)
{
	struct disk *disk = argument;
	struct epoll_event event;

	while (!disk->ending) {
		epoll_wait(disk->epoll, &event, 1, -1);
		while (serve(disk))
			continue;
	}
	eventfd_write(disk->doorbell, 1);
	return NULL;
}

static bool start_answering(struct disk *disk)
{
	struct epoll_event event = { .events = EPOLLIN | EPOLLET };
	struct error ignored;

	if (disk->nr_threads)
		return true;
	if (disk->epoll < 0)
		disk->epoll = epoll_create1(EPOLL_CLOEXEC);
	disk->doorbell = device_doorbell(disk->device, 0);
	if (epoll_ctl(disk->epoll, EPOLL_CTL_ADD, disk->doorbell, &event) && errno != EEXIST)
		return false;
	while (disk->nr_threads < NR_THREADS &&
	       !start_thread(&disk->threads[disk->nr_threads], "disk", answer_doorbell, disk,
			     &ignored))
		disk->nr_threads++;
	return disk->nr_threads;
}

void disk_start_queue(struct disk *disk, const struct disk_queue *queue)
{
	const struct vmm_queue same = { .descriptors = queue->descriptors,
					.available = queue->available,
					.used = queue->used,
					.features = queue->features,
					.signal = queue->signal,
					.size = queue->size };

	leave_path(disk);
	disk->has_queue = start_answering(disk) && !vmm_disk_set_queue(disk->vmm, &same);
	disk->refused = !disk->has_queue;
	take_path(disk);
}

void disk_stop_queue(struct disk *disk)
{
	leave_path(disk);
	vmm_disk_set_queue(disk->vmm, NULL);
	disk->has_queue = false;
	disk->refused = false;
	take_path(disk);
}

struct disk *disk_open_fba(const struct disk_options *options, struct device *device, uint16_t type,
			   struct error *error)
{
	return create(options, device, type, error);
}

unsigned int disk_command(struct disk *disk, const struct vmm_command *command)
{
	struct device *device = disk->device;
	int status = vmm_disk_command(disk->vmm, device_vmm(device), device->subchannel, command);

	return status < 0 ? DEVICE_DONE | VMM_UNIT_CHECK : (unsigned int)status;
}
