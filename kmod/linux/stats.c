// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* KVM's binary statistics: a header, an identifier, descriptors, and then the live values. */
#include <linux/anon_inodes.h>
#include <linux/file.h>
#include <linux/module.h>

#include "module.h"
#include "shadow.h"

#define NAME_SIZE ZA_COUNTER_NAME_SIZE
/* Some kernels give the name a length of their own, so sizeof() will not do. */
#define DESC_SIZE (offsetof(struct kvm_stats_desc, name) + NAME_SIZE)

struct stats {
	struct za_vm *vm;
	struct za_vcpu *vcpu; /* NULL for the VM's own */
	struct mutex lock; /* of the values in the image */
	size_t size;
	/* The file's image starts here. */
	struct kvm_stats_header header;
	char id[NAME_SIZE];
	u8 descs[];
};

static const char *const vm_names[ZA_NR_SHADOW_COUNTERS] = {
	[ZA_FAULTS] = "window_faults",
	[ZA_FILLS] = "window_fills",
	[ZA_CLUSTER_FILLS] = "window_cluster_fills",
	[ZA_REFILLS] = "window_refills",
	[ZA_UPGRADES] = "window_upgrades",
	[ZA_DROPS] = "window_drops",
	[ZA_HOST_DROPS] = "window_host_drops",
	[ZA_PURGES] = "window_purges",
	[ZA_BINDS] = "window_binds",
	[ZA_EVICTIONS] = "window_evictions",
	[ZA_PAGE_INS] = "window_page_ins",
	[ZA_MISS_COUNTER(ZA_MISS_EXCEPTION)] = "window_misses_exception",
	[ZA_MISS_COUNTER(ZA_MISS_WATCHED)] = "window_misses_watched",
	[ZA_MISS_COUNTER(ZA_MISS_PARTIAL)] = "window_misses_partial",
	[ZA_MISS_COUNTER(ZA_MISS_HOST)] = "window_misses_host",
	[ZA_MISS_COUNTER(ZA_MISS_FULL)] = "window_misses_full",
	[ZA_MISS_COUNTER(ZA_MISS_UNBOUND)] = "window_misses_unbound",
};

static void refresh(struct stats *stats)
{
	u64 *values = (void *)&stats->header + stats->header.data_offset;
	struct za_shadow *shadow = za_vm_shadow(stats->vm);
	const u64 *live;

	if (!shadow)
		return;
	live = stats->vcpu ? stats->vcpu->counters : shadow->counters;
	for (unsigned int i = 0; i < stats->header.num_desc; i++)
		values[i] = READ_ONCE(live[i]);
}

static ssize_t stats_read(struct file *file, char __user *to, size_t len, loff_t *offset)
{
	struct stats *stats = file->private_data;
	ssize_t rc;

	if (mutex_lock_killable(&stats->lock))
		return -EINTR;
	refresh(stats);
	rc = simple_read_from_buffer(to, len, offset,
				     (void *)stats + offsetof(struct stats, header), stats->size);
	mutex_unlock(&stats->lock);
	return rc;
}

static int stats_release(struct inode *inode, struct file *file)
{
	struct stats *stats = file->private_data;

	za_vm_put(stats->vm);
	za_host_free(stats);
	return 0;
}

static const struct file_operations stats_fops = {
	.owner = THIS_MODULE,
	.read = stats_read,
	.release = stats_release,
	.llseek = noop_llseek,
};

static void describe(struct stats *stats, unsigned int count)
{
	struct kvm_stats_header *header = &stats->header;

	header->name_size = NAME_SIZE;
	header->num_desc = count;
	header->id_offset = sizeof(*header);
	header->desc_offset = header->id_offset + NAME_SIZE;
	header->data_offset = header->desc_offset + count * DESC_SIZE;
	stats->size = header->data_offset + count * sizeof(u64);
	if (stats->vcpu)
		snprintf(stats->id, NAME_SIZE, "zassist-%d/vcpu-%u", stats->vm->host.creator,
			 stats->vcpu->cpu.address);
	else
		snprintf(stats->id, NAME_SIZE, "zassist-%d", stats->vm->host.creator);

	for (unsigned int i = 0; i < count; i++) {
		struct kvm_stats_desc *desc = (void *)&stats->descs[i * DESC_SIZE];

		desc->flags = KVM_STATS_TYPE_CUMULATIVE | KVM_STATS_UNIT_NONE;
		desc->size = 1;
		desc->offset = i * sizeof(u64);
		if (stats->vcpu)
			za_counter_name(i, desc->name);
		else
			strscpy(desc->name, vm_names[i], NAME_SIZE);
	}
}

static int open_stats(struct za_vm *vm, struct za_vcpu *vcpu, unsigned int count)
{
	struct stats *stats = za_host_alloc(sizeof(*stats) + count * (DESC_SIZE + sizeof(u64)));
	struct file *file;
	int fd;

	if (!stats)
		return -ENOMEM;
	stats->vm = vm;
	stats->vcpu = vcpu;
	mutex_init(&stats->lock);
	describe(stats, count);

	fd = get_unused_fd_flags(O_CLOEXEC);
	if (fd < 0) {
		za_host_free(stats);
		return fd;
	}
	file = anon_inode_getfile("zassist-stats", &stats_fops, stats, O_RDONLY);
	if (IS_ERR(file)) {
		put_unused_fd(fd);
		za_host_free(stats);
		return PTR_ERR(file);
	}
	file->f_mode |= FMODE_PREAD;
	za_vm_get(vm);
	fd_install(fd, file);
	return fd;
}

int za_open_vm_stats(struct za_vm *vm)
{
	return open_stats(vm, NULL, ZA_NR_SHADOW_COUNTERS);
}

int za_open_vcpu_stats(struct za_vcpu *vcpu)
{
	return open_stats(vcpu->vm, vcpu, za_nr_counters());
}
