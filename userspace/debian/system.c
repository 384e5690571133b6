// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <elf.h>
#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/random.h>
#include <spawn.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "config/values.h"
#include "debian/system.h"

#define FOLDER "debian-12-s390x"
#define CPIO_ALIGNMENT 4

#define LOAD_ADDRESS MIB
#define LGHI(r, value) htobe16(0xa709 | (r) << 4), htobe16(value)
#define SVC(number) htobe16(0x0a00 | (number))
#define S390_EXIT 1
#define S390_IOCTL 54

/* The program carries the two scripts, so that it works wherever it is copied. */
#define SCRIPT(name)                                                                        \
	__asm__(".pushsection .rodata\n" #name "_script: .incbin \"userspace/debian/" #name \
		"\"\n.byte 0\n.popsection");                                                \
	extern const char name##_script[] __attribute__((visibility("hidden")))

SCRIPT(fetch);
SCRIPT(init);

/* In the order in which they are loaded. */
static const char *const boot_modules[] = {
	"drivers/char/hw_random/virtio-rng",
	"drivers/char/virtio_console",
	"fs/fuse/fuse",
	"fs/fuse/virtiofs",
	"fs/overlayfs/overlay",
};

static int join(char path[PATH_MAX], const char *folder, const char *name, struct error *error)
{
	if (snprintf(path, PATH_MAX, "%s/%s", folder, name) < PATH_MAX)
		return 0;
	return fail(error, "%.200s: %s", folder, strerror(ENAMETOOLONG));
}

static int find_folder(char folder[PATH_MAX], struct error *error)
{
	static const char *const places[][2] = {
		{ "ZASSIST_CACHE", FOLDER },
		{ "XDG_CACHE_HOME", "zassist/" FOLDER },
		{ "HOME", ".cache/zassist/" FOLDER },
	};

	for (size_t i = 0; i < ARRAY_SIZE(places); i++) {
		const char *base = getenv(places[i][0]);

		if (base && *base)
			return join(folder, base, places[i][1], error);
	}
	return fail(error, "there is no folder for downloads: set ZASSIST_CACHE or HOME");
}

static int fetch(const char *folder, struct error *error)
{
	const char *arguments[] = { "bash", "-c", fetch_script, "fetch", folder, NULL };
	int status, code;
	pid_t child;

	code = posix_spawnp(&child, arguments[0], NULL, NULL, (char *const *)arguments, environ);
	if (code)
		return fail(error, "cannot run bash: %s", strerror(code));
	if (waitpid(child, &status, 0) != child || status)
		return fail(error, "cannot fetch Debian into %s", folder);
	return 0;
}

int debian_system_find(struct debian_system *system, struct error *error)
{
	char *folder = system->folder;

	if (find_folder(folder, error) || join(system->kernel, folder, "kernel", error) ||
	    join(system->modules, folder, "modules", error) ||
	    join(system->root, folder, "root", error))
		return -1;
	return access(system->kernel, F_OK) ? fetch(folder, error) : 0;
}

void debian_system_describe(const struct debian_system *system, FILE *out)
{
	struct stat status = { 0 };

	stat(system->kernel, &status);
	fprintf(out, "%jd %jd %s", (intmax_t)status.st_size, (intmax_t)status.st_mtime,
		init_script);
}

static bool pad(int archive)
{
	static const char zeros[CPIO_ALIGNMENT];
	size_t len = -(size_t)lseek(archive, 0, SEEK_CUR) % CPIO_ALIGNMENT;

	return write(archive, zeros, len) == (ssize_t)len;
}

/* In cpio's "new ASCII" format. The fields that are zero are numbers, owners, times and devices. */
static bool add_header(int archive, const char *name, mode_t mode, size_t size)
{
	return pad(archive) &&
	       dprintf(archive, "070701%08X%08X%016X%08X%08X%08zX%032X%08zX%08X%s%c", 0, mode, 0, 1,
		       0, size, 0, strlen(name) + 1, 0, name, '\0') > 0 &&
	       pad(archive);
}

static bool add_script(int archive, const char *name, const char *text)
{
	return add_header(archive, name, S_IFREG | ACCESSPERMS, strlen(text)) &&
	       dprintf(archive, "%s", text) >= 0;
}

/* An s390x program for ioctl(1, RNDRESEEDCRNG), which no command of BusyBox gives. */
static bool add_reseed(int archive)
{
	struct program {
		Elf64_Ehdr file;
		Elf64_Phdr text;
		uint16_t code[8];
	} program = {
		.file = { .e_ident = { ELFMAG0, ELFMAG1, ELFMAG2, ELFMAG3, ELFCLASS64, ELFDATA2MSB,
				       EV_CURRENT },
			  .e_type = htobe16(ET_EXEC),
			  .e_machine = htobe16(EM_S390),
			  .e_version = htobe32(EV_CURRENT),
			  .e_entry = htobe64(LOAD_ADDRESS + offsetof(struct program, code)),
			  .e_phoff = htobe64(offsetof(struct program, text)),
			  .e_ehsize = htobe16(sizeof(Elf64_Ehdr)),
			  .e_phentsize = htobe16(sizeof(Elf64_Phdr)),
			  .e_phnum = htobe16(1) },
		.text = { .p_type = htobe32(PT_LOAD),
			  .p_flags = htobe32(PF_R | PF_X),
			  .p_vaddr = htobe64(LOAD_ADDRESS),
			  .p_filesz = htobe64(sizeof(program)),
			  .p_memsz = htobe64(sizeof(program)) },
		.code = { LGHI(2, STDOUT_FILENO), LGHI(3, RNDRESEEDCRNG), SVC(S390_IOCTL),
			  LGHI(2, 0), SVC(S390_EXIT) },
	};

	return add_header(archive, "reseed", S_IFREG | ACCESSPERMS, sizeof(program)) &&
	       write(archive, &program, sizeof(program)) == sizeof(program);
}

static int add_file(int archive, const char *name, const char *folder, const char *source,
		    struct error *error)
{
	char path[PATH_MAX];
	struct stat status;
	int fd, result = 0;

	if (join(path, folder, source, error))
		return -1;
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0 || fstat(fd, &status) ||
	    !add_header(archive, name, S_IFREG | ACCESSPERMS, status.st_size) ||
	    sendfile(archive, fd, NULL, status.st_size) != status.st_size)
		result = fail(error, "%.800s: %s", path, strerror(errno));
	if (fd >= 0)
		close(fd);
	return result;
}

static int pack(int archive, const struct debian_system *system, struct error *error)
{
	if (!add_header(archive, "bin", S_IFDIR | ACCESSPERMS, 0) ||
	    !add_script(archive, "init", init_script) || !add_reseed(archive))
		return fail(error, "cannot make an initrd: %s", strerror(errno));
	for (size_t i = 0; i < ARRAY_SIZE(boot_modules); i++) {
		char name[16], source[64];

		snprintf(name, sizeof(name), "%zu.ko", i);
		snprintf(source, sizeof(source), "kernel/%s.ko", boot_modules[i]);
		if (add_file(archive, name, system->modules, source, error))
			return -1;
	}
	if (add_file(archive, "bin/busybox", system->root, "bin/busybox", error))
		return -1;
	return add_header(archive, "TRAILER!!!", 0, 0) ?
		       0 :
		       fail(error, "cannot make an initrd: %s", strerror(errno));
}

int debian_system_initrd(const struct debian_system *system, struct error *error)
{
	int archive = memfd_create("initrd", MFD_CLOEXEC);

	if (archive < 0)
		return fail(error, "cannot make an initrd: %s", strerror(errno));
	if (!pack(archive, system, error))
		return archive;
	close(archive);
	return -1;
}
