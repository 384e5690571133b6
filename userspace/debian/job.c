// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <elf.h>
#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "debian/job.h"

#define GUEST_PATH "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin:/run/busybox"
/* A guest that runs one program can do without these tests and defences, and starts sooner. */
#define KERNEL_OPTIONS "cryptomgr.notests init_on_alloc=0 mitigations=off console=ttysclp0"
#define SEED_WORDS 8

static const char *const port_names[NR_JOB_PORTS] = { "orders", "stdin", "stdout", "stderr",
						      "status" };

static int add_share(struct guest_config *config, const char *path, const char *tag, bool read_only,
		     struct error *error)
{
	struct device_config *device = device_config_new(DEVICE_SHARE);

	if (!device || copy_string(&device->share.path, path, error) ||
	    copy_string(&device->share.tag, tag, error)) {
		device_config_free(device);
		return fail(error, "out of memory");
	}
	device->share.read_only = read_only;
	return device_list_add(&config->devices, device, error);
}

static int share_in_place(struct guest_config *config, const char *folder, bool read_only,
			  struct error *error)
{
	char path[PATH_MAX], tag[MAX_SHARE_TAG];
	unsigned int count = 0;

	if (!realpath(folder, path))
		return fail(error, "%s", strerror(errno));
	if (!strcmp(path, "/"))
		return fail(error, "sharing / would hide the guest's own files");
	for (const struct device_config *device = config->devices; device; device = device->next)
		count++;
	snprintf(tag, sizeof(tag), "share%u", count);
	return add_share(config, path, tag, read_only, error);
}

int job_share(struct guest_config *config, const char *text, struct error *error)
{
	struct device_config *given = device_config_parse(DEVICE_SHARE, text, error);
	int result = -1;

	if (given)
		result = share_in_place(config, given->share.path, given->share.read_only, error);
	device_config_free(given);
	return result;
}

/* The first share that holds @path; for NULL, the first of all. */
static const char *find_share(const struct guest_config *config, const char *path)
{
	for (const struct device_config *device = config->devices; device; device = device->next) {
		const char *folder = device->share.path;
		size_t len = folder ? strlen(folder) : 0;

		if (folder && (!path || (!strncmp(path, folder, len) && strchr("/", path[len]))))
			return folder;
	}
	return NULL;
}

static bool is_s390_program(const char *path)
{
	int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	Elf32_Ehdr header;
	bool found;

	if (fd < 0)
		return false;
	found = pread(fd, &header, sizeof(header), 0) == sizeof(header) &&
		!memcmp(header.e_ident, ELFMAG, SELFMAG) && be16toh(header.e_machine) == EM_S390;
	close(fd);
	return found;
}

/* Where the job starts, and what it runs. */
struct start {
	char folder[PATH_MAX];
	char real_program[PATH_MAX];
	const char *program;
};

static int find_start(const struct job *job, struct guest_config *config, struct start *start,
		      struct error *error)
{
	const char *program = job->arguments[0];
	char copy[PATH_MAX];
	struct error cause;
	bool here;

	if (!getcwd(start->folder, sizeof(start->folder)))
		return fail(error, "the current folder: %s", strerror(errno));
	if (!find_share(config, NULL) && share_in_place(config, start->folder, false, &cause))
		return fail(error, "the current folder: %s", cause.text);
	here = find_share(config, start->folder);
	if (!here)
		strcpy(start->folder, find_share(config, NULL));

	start->program = program;
	if (!strchr(program, '/') || !is_s390_program(program) ||
	    !realpath(program, start->real_program))
		return 0;
	/* If it lies outside, the path as given may lead through folders that the guest lacks. */
	if (!here || !find_share(config, start->real_program))
		start->program = start->real_program;
	if (find_share(config, start->real_program))
		return 0;
	strcpy(copy, start->real_program);
	if (share_in_place(config, dirname(copy), true, &cause))
		return fail(error, "the folder of %s: %s", program, cause.text);
	return 0;
}

/* As one word of the shell, after a space. */
static void put_word(FILE *script, const char *word)
{
	fputs(" '", script);
	for (; *word; word++) {
		if (*word == '\'')
			fputs("'\\'", script);
		fputc(*word, script);
	}
	fputc('\'', script);
}

/* Shorter paths come first, so that no share hides one that lies inside it. */
static void put_shares(FILE *script, const struct guest_config *config)
{
	for (size_t len = 1; len < PATH_MAX; len++) {
		for (struct device_config *device = config->devices; device;
		     device = device->next) {
			const struct share_config *share = &device->share;

			if (device->kind != DEVICE_SHARE || strlen(share->path) != len)
				continue;
			fprintf(script, "share %s", share->tag);
			put_word(script, share->path);
			fputs(share->read_only ? " ro\n" : " rw\n", script);
		}
	}
}

static void put_setup(FILE *script, const struct guest_config *config)
{
	unsigned int nr_disks = 0, nr_networks = 0;

	for (const struct device_config *device = config->devices; device; device = device->next) {
		nr_disks += device->kind == DEVICE_DISK && device->disk.type == DISK_VIRTIO;
		if (device->kind == DEVICE_NETWORK && !nr_networks++)
			fputs(device->network.type == NETWORK_USER ? "user_network\n" : "network\n",
			      script);
	}
	if (nr_disks)
		fprintf(script, "disks %u\n", nr_disks);
	put_shares(script, config);
}

/* The shell stays, to be the first process: that one would not die of the usual signals. */
static void put_job(FILE *script, const struct job *job, const struct start *start)
{
	fputs("cd", script);
	put_word(script, start->folder);
	fputs(" || exit 125\nunset OLDPWD\nexport PATH=" GUEST_PATH " HOME=/root LANG=C.UTF-8",
	      script);
	for (size_t i = 0; i < job->nr_settings; i++)
		put_word(script, job->settings[i]);
	fputs("\n(exec", script);
	put_word(script, start->program);
	for (char **argument = job->arguments + 1; *argument; argument++)
		put_word(script, *argument);
	fputs(")\nexit $?\n", script);
}

static bool put_orders(FILE *script, const struct job *job, const struct start *start,
		       const struct guest_config *config)
{
	char *text = NULL;
	size_t size;
	FILE *inner = open_memstream(&text, &size);

	if (inner)
		put_job(inner, job, start);
	if (!inner || fclose(inner)) {
		free(text);
		return false;
	}
	fputs("seed ", script);
	for (int i = 0; i < SEED_WORDS; i++)
		fprintf(script, "%08x", arc4random());
	fputc('\n', script);
	put_setup(script, config);
	fputs("run", script);
	put_word(script, text);
	fputc('\n', script);
	free(text);
	return true;
}

/* This descriptor and the next stay open for as long as the process lives. */
static int set_orders(struct job *job, const struct start *start, const struct guest_config *config,
		      struct error *error)
{
	int fd = memfd_create("orders", MFD_CLOEXEC);
	FILE *script = fd < 0 ? NULL : fdopen(dup(fd), "w");
	bool written = script && put_orders(script, job, start, config);

	job->ports.ports[JOB_ORDERS].fd = fd;
	if (!script || fclose(script) || !written || lseek(fd, 0, SEEK_SET))
		return fail(error, "cannot write the guest's orders: %s", strerror(errno));
	return 0;
}

static int set_initrd(const struct debian_system *system, struct guest_config *config,
		      struct error *error)
{
	int fd = debian_system_initrd(system, error);
	char path[32];

	if (fd < 0)
		return -1;
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	return copy_string(&config->initrd, path, error);
}

static int add_ports(const struct job *job, struct guest_config *config, struct error *error)
{
	struct device_config *device = device_config_new(DEVICE_PORTS);

	if (!device)
		return fail(error, "out of memory");
	device->ports = job->ports;
	device->ports.nr_ports = NR_JOB_PORTS;
	device->ports.ports[JOB_ORDERS].input = true;
	device->ports.ports[JOB_STDIN].input = true;
	for (int i = 0; i < NR_JOB_PORTS; i++)
		device->ports.ports[i].name = port_names[i];
	return device_list_add(&config->devices, device, error);
}

int job_configure(struct job *job, struct guest_config *config, struct error *error)
{
	struct debian_system *system = &job->system;
	char command_line[128];
	struct start start;

	config->no_reboot = true;
	snprintf(command_line, sizeof(command_line), KERNEL_OPTIONS "%s%s",
		 job->verbose ? "" : " quiet", job->root ? " own_root=1" : "");
	if (find_start(job, config, &start, error) || debian_system_find(system, error) ||
	    set_orders(job, &start, config, error) || set_initrd(system, config, error) ||
	    copy_string(&config->kernel, system->kernel, error) ||
	    copy_string(&config->command_line, command_line, error) ||
	    add_share(config, job->root ?: system->root, "root", true, error) ||
	    add_share(config, system->modules, "modules", true, error) ||
	    add_ports(job, config, error) || guest_config_set(config, "rng", NULL, error))
		return -1;
	return device_list_complete(config->devices, error);
}
