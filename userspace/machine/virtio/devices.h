/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The virtio devices. Each constructor gives one for bus_attach(), or NULL. */
#ifndef MACHINE_VIRTIO_DEVICES_H
#define MACHINE_VIRTIO_DEVICES_H

#include "machine/devices/disk.h"
#include "machine/storage.h"

struct device *virtio_block_create(const struct disk_options *options, struct storage *storage,
				   struct error *error);
/* NULL if @device is not one. */
struct disk *virtio_block_disk(struct device *device);

struct device *virtio_net_create(const struct network_config *config, struct storage *storage,
				 struct error *error);

/* In is towards the guest. */
struct net_counters {
	uint64_t packets_in, bytes_in;
	uint64_t packets_out, bytes_out;
};

/* False if @device is not a network. */
bool virtio_net_count(struct device *device, struct net_counters *counters);

struct device *virtio_fs_create(const struct share_config *config, struct storage *storage,
				struct error *error);
struct device *virtio_ports_create(const struct ports_config *config, struct storage *storage,
				   struct error *error);
struct device *virtio_rng_create(struct storage *storage, struct error *error);

struct device *virtio_balloon_create(struct storage *storage, struct error *error);
/* How many bytes the guest is asked to give up, and how many it has. */
void virtio_balloon_set(struct device *device, uint64_t size);
uint64_t virtio_balloon_size(struct device *device);

#endif
