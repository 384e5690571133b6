// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The file-system device, which carries FUSE. */
#include <errno.h>
#include <linux/virtio_fs.h>
#include <string.h>

#include "machine/share/fuse.h"
#include "machine/virtio/devices.h"
#include "machine/virtio/virtio.h"

/* One for urgent requests, and one for the rest. */
#define NR_QUEUES 2

struct fs {
	struct virtio virtio;
	struct fuse_server server;
	bool opened;
};

static void fs_work(struct virtio *virtio)
{
	struct fs *fs = (struct fs *)virtio;
	struct chain chain;

	for (unsigned int queue = 0; queue < NR_QUEUES; queue++) {
		while (virtq_peek(virtio, queue, &chain)) {
			virtq_finish(virtio, queue, fuse_serve(&fs->server, &chain.in, &chain.out));
			/* The next request may take long. */
			virtq_announce(virtio, queue);
		}
	}
}

static void fs_reset(struct virtio *virtio)
{
	tree_reset(&((struct fs *)virtio)->server.tree);
}

static void fs_destroy(struct virtio *virtio)
{
	struct fs *fs = (struct fs *)virtio;

	if (fs->opened)
		tree_close(&fs->server.tree);
}

static void fs_transfer(struct virtio *virtio, struct archive *archive)
{
	struct fuse_server *server = &((struct fs *)virtio)->server;

	tree_transfer(&server->tree, server->read_only, archive);
}

static const struct virtio_type fs_type = {
	.name = "virtio-fs",
	.id = VIRTIO_ID_FS,
	.config_size = sizeof(struct virtio_fs_config),
	.destroy = fs_destroy,
	.reset = fs_reset,
	.work = fs_work,
	.transfer = fs_transfer,
};

struct device *virtio_fs_create(const struct share_config *config, struct storage *storage,
				struct error *error)
{
	struct fs *fs = virtio_create(sizeof(*fs), &fs_type, NR_QUEUES, storage, error);
	struct virtio_fs_config space = { .num_request_queues = NR_QUEUES - 1 };
	int result;

	if (!fs)
		return NULL;
	memcpy(space.tag, config->tag, strlen(config->tag));
	memcpy(fs->virtio.state.config, &space, sizeof(space));
	fs->server.read_only = config->read_only;
	fs->opened = true;
	result = tree_open(&fs->server.tree, config->path);
	if (!result)
		return &fs->virtio.device;
	error_format(error, "%s: %s", config->path,
		     result == -ENOSYS ? "sharing a folder needs openat2(), of Linux 5.6" :
					 strerror(-result));
	virtio_destroy(&fs->virtio);
	return NULL;
}
