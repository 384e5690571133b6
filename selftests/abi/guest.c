// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "guest.h"

#define REGION_THIRD 0x4 /* the type of a table or of an entry */
#define FULL_LENGTH 0x3
#define TABLE_ENTRIES 2048
#define PAGE_TABLE_ENTRIES 256
#define SCRATCH (MIB - PAGE)

__asm__(".text\n"
	".globl probe_load, probe_store, landing\n"
	"probe_load:\n"
	"	movq (%rdi), %rax\n"
	"	movq %rax, (%rsi)\n"
	"	xorl %eax, %eax\n"
	"	ret\n"
	"probe_store:\n"
	"	movq %rsi, (%rdi)\n"
	"	xorl %eax, %eax\n"
	"	ret\n"
	"landing:\n"
	"	movl $1, %eax\n"
	"	ret\n");

void give_up(const char *file, int line, const char *what)
{
	fprintf(stderr, "# %s:%d: not true: %s (errno %d)\n", file, line, what, errno);
	abort();
}

int call_ioctl(int fd, unsigned long command, uintptr_t argument)
{
	int rc = ioctl(fd, command, argument);

	return rc < 0 ? -errno : rc;
}

int try_mmap(int fd, u64 size, int protection, int flags, u64 offset)
{
	void *memory = mmap(NULL, size, protection, flags, fd, (off_t)offset);

	return memory == MAP_FAILED ? -errno : munmap(memory, size);
}

static void *map(int fd, u64 size, u64 offset)
{
	void *memory = mmap(NULL, size, RW, fd < 0 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED, fd,
			    (off_t)offset);

	MUST(memory != MAP_FAILED);
	return memory;
}

u64 first_seed(unsigned int stream)
{
	const char *text = getenv("ZASSIST_SEED");

	return (text ? strtoull(text, NULL, 0) : 1) << 16 | stream;
}

/* SplitMix64 */
u64 next_random(u64 *seed)
{
	u64 bits = *seed += 0x9e3779b97f4a7c15;

	bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
	bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
	return bits ^ bits >> 31;
}

u64 awkward(u64 *seed)
{
	u64 bits = next_random(seed);

	switch (next_random(seed) % 6) {
	case 0:
		return bits % 32;
	case 1:
		return bits % (64 * PAGE) & -8ULL;
	case 2:
		return STORAGE_SIZE - 64 + bits % 128;
	case 3:
		return bits % (64 * PAGE) & -PAGE;
	case 4:
		return -(bits % 64);
	default:
		return bits;
	}
}

/* Privileged instructions start with these bytes. */
void random_instruction(struct za_state *state, u64 *seed)
{
	static const u8 firsts[] = { 0xb2, 0xb2, 0xb2, 0xb2, 0xb2, 0xb2, 0xb9, 0xb9,
				     0xe5, 0xeb, 0xe3, 0x01, 0x80, 0x82, 0x83, 0xac,
				     0xae, 0xb1, 0xb7, 0xc8, 0xd9, 0xda };
	u64 bits = next_random(seed);

	memcpy(state->text, &bits, sizeof(bits));
	state->text[0] = firsts[next_random(seed) % sizeof(firsts)];
	if (state->text[0] == 0xb2 && bits & 1)
		state->text[1] %= 0x50;
	if (state->text[0] == 0xe5 || state->text[0] == 0x01)
		state->text[1] %= 0x10;
	if (bits & 2)
		state->text[3] &= 0xf8;
	state->ilen = 4;
	state->call = bits & 4 ? ZA_CALL_INTERCEPT : ZA_CALL_EMULATE;
	if (bits & 0x38)
		state->regs.psw_mask = SUPERVISOR | (bits & 0x40 ? 0 : bits & PSW_ASSIGNED);
	if (bits & 0x80)
		state->regs.prefix = 0;
}

u64 now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

void open_guest(struct guest *guest, enum backing backing)
{
	u64 offset = backing == BACKING_OFFSET ? 3 * MIB + PAGE : 0;

	*guest = (struct guest){ .file = -1, .next_table = MIB, .cpu.fd = -1 };
	guest->system = open(ZA_DEVICE, O_RDWR);
	MUST(guest->system >= 0);
	guest->vm = call(guest->system, KVM_CREATE_VM, ZA_ARCH_Z);
	MUST(guest->vm >= 0);
	if (backing != BACKING_PRIVATE) {
		guest->file = memfd_create("storage", MFD_CLOEXEC);
		MUST(!ftruncate(guest->file, offset + STORAGE_SIZE));
	}
	guest->storage = map(guest->file, STORAGE_SIZE, offset);
	/* The tests count pages, and huge ones would come and go 512 at a time. */
	madvise(guest->storage, STORAGE_SIZE, MADV_NOHUGEPAGE);
}

int set_region(struct guest *guest, u32 flags)
{
	struct kvm_userspace_memory_region region = {
		.flags = flags,
		.memory_size = STORAGE_SIZE,
		.userspace_addr = (uintptr_t)guest->storage,
	};

	return call(guest->vm, KVM_SET_USER_MEMORY_REGION, &region);
}

void start_cpu(struct guest *guest, struct cpu *cpu, unsigned int address)
{
	struct kvm_mp_state operating = { KVM_MP_STATE_OPERATING };

	cpu->fd = call(guest->vm, KVM_CREATE_VCPU, address);
	MUST(cpu->fd >= 0);
	cpu->run = map(cpu->fd, 2 * PAGE, 0);
	cpu->state = (void *)((u8 *)cpu->run + ZA_STATE_PAGE_OFFSET * PAGE);
	cpu->state->regs.psw_mask = SUPERVISOR;
	MUST(!call(cpu->fd, KVM_SET_MP_STATE, &operating));
	MUST(!call(cpu->fd, KVM_RUN, 0));
	cpu->state->nr_notices = 0;
}

void start_guest(struct guest *guest, enum backing backing, u32 flags)
{
	open_guest(guest, backing);
	MUST(!set_region(guest, flags));
	guest->keys = map(guest->vm, NR_FRAMES, 0);
	start_cpu(guest, &guest->cpu, 0);
	MUST(!call(guest->cpu.fd, ZA_SET_LANDING, landing));
}

void close_guest(struct guest *guest)
{
	if (guest->cpu.run)
		munmap(guest->cpu.run, 2 * PAGE);
	if (guest->keys)
		munmap(guest->keys, NR_FRAMES);
	munmap(guest->storage, STORAGE_SIZE);
	close(guest->cpu.fd);
	close(guest->vm);
	close(guest->system);
	close(guest->file);
}

int intercept(struct cpu *cpu, u32 instruction, u64 r1, u64 r2, u64 r3)
{
	struct za_state *state = cpu->state;
	u32 text = htobe32(instruction);

	state->regs.gprs[1] = r1;
	state->regs.gprs[2] = r2;
	state->regs.gprs[3] = r3;
	state->regs.psw_addr = 0x10004;
	memcpy(state->text, &text, sizeof(text));
	state->ilen = sizeof(text);
	state->nr_notices = 0;
	state->call = ZA_CALL_INTERCEPT;
	return call(cpu->fd, KVM_RUN, 0);
}

void execute(struct cpu *cpu, u32 instruction, u64 r1, u64 r2, u64 r3)
{
	MUST(!intercept(cpu, instruction, r1, r2, r3));
	MUST(cpu->run->exit_reason == ZA_EXIT_RESUME);
	MUST(cpu->state->regs.psw_addr == 0x10004);
}

void set_prefix(struct guest *guest, struct cpu *cpu, u32 prefix)
{
	put64(guest, SCRATCH, (u64)prefix << 32);
	execute(cpu, SPX, 0, SCRATCH, 0);
}

void notify(struct guest *guest, u32 kind, u64 addr, u64 len)
{
	struct za_notice notice = { .kind = kind, .addr = addr, .len = len };

	MUST(!call(guest->vm, ZA_INVALIDATE, &notice));
}

u64 counter(int fd, const char *name)
{
	static __thread u64 image[8192];
	const struct kvm_stats_header *header = (void *)image;
	int stats = call(fd, KVM_GET_STATS_FD, 0);

	MUST(read(stats, image, sizeof(image)) > 0);
	close(stats);
	for (u32 i = 0; i < header->num_desc; i++) {
		const struct kvm_stats_desc *desc =
			(void *)((u8 *)image + header->desc_offset +
				 i * (sizeof(*desc) + header->name_size));

		if (!strcmp(desc->name, name))
			return image[(header->data_offset + desc->offset) / sizeof(u64)];
	}
	give_up(__FILE__, __LINE__, name);
}

bool write_file(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY);

	return fd >= 0 && write(fd, text, strlen(text)) > 0 && !close(fd);
}

long number_in(const char *path, const char *name)
{
	int fd = open(path, O_RDONLY);
	char text[4096] = "", *at;

	MUST(read(fd, text, sizeof(text) - 1) > 0);
	close(fd);
	at = strstr(text, name);
	MUST(at);
	return strtol(at + strlen(name), NULL, 10);
}

long module_users(void)
{
	return number_in("/sys/module/zassist/refcnt", "");
}

int reap(pid_t child)
{
	int status;

	MUST(waitpid(child, &status, 0) == child);
	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

static u64 new_table(struct guest *guest, unsigned int entries, u64 invalid)
{
	u64 table = guest->next_table;

	guest->next_table += (entries * sizeof(u64) + PAGE - 1) & -PAGE;
	MUST(guest->next_table <= DATA);
	for (unsigned int i = 0; i < entries; i++)
		put64(guest, table + i * sizeof(u64), invalid);
	return table;
}

u64 new_space(struct guest *guest)
{
	return new_table(guest, TABLE_ENTRIES, ENTRY_INVALID | REGION_THIRD) | REGION_THIRD |
	       FULL_LENGTH;
}

u64 segment_entry(struct guest *guest, u64 asce, u64 address)
{
	u64 entry = (asce & -PAGE) + (address >> 31) * sizeof(u64);

	if (get64(guest, entry) & ENTRY_INVALID)
		put64(guest, entry,
		      new_table(guest, TABLE_ENTRIES, ENTRY_INVALID) | REGION_THIRD | FULL_LENGTH);
	return (get64(guest, entry) & -PAGE) + address / MIB % TABLE_ENTRIES * sizeof(u64);
}

u64 page_entry(struct guest *guest, u64 asce, u64 address)
{
	u64 entry = segment_entry(guest, asce, address);

	if (get64(guest, entry) & ENTRY_INVALID)
		put64(guest, entry, new_table(guest, PAGE_TABLE_ENTRIES, PAGE_INVALID));
	return (get64(guest, entry) & -PAGE) + address % MIB / PAGE * sizeof(u64);
}

void map_page(struct guest *guest, u64 asce, u64 address, u64 pte)
{
	put64(guest, page_entry(guest, asce, address), pte);
}

void invalidate_page(struct guest *guest, u64 asce, u64 address)
{
	execute(&guest->cpu, IPTE, page_entry(guest, asce, address) & -PAGE, address, 0);
}

u8 *map_window(struct guest *guest, unsigned int window)
{
	u8 *room = mmap(NULL, WINDOW_SIZE + 2 * MIB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	u8 *base = room + (-(uintptr_t)room & (2 * MIB - 1));

	MUST(room != MAP_FAILED);
	MUST(mmap(base, WINDOW_SIZE, RW, MAP_SHARED | MAP_FIXED, guest->vm,
		  ZA_WINDOW_OFFSET(window)) == base);
	MUST(base == room || !munmap(room, base - room));
	MUST(!munmap(base + WINDOW_SIZE, room + 2 * MIB - base));
	return base;
}

void bind_window(struct guest *guest, struct za_binding binding)
{
	MUST(call(guest->vm, ZA_BIND_WINDOW, &binding) >= 0);
}

u8 *open_window(struct guest *guest, unsigned int window, u64 asce)
{
	bind_window(guest,
		    (struct za_binding){ .window = window, .psw_mask = PSW_DAT, .asce = asce });
	return map_window(guest, window);
}

int load(struct cpu *cpu, const u8 *at, u64 *value)
{
	if (probe_load(at, value))
		return (int)cpu->state->miss.reason;
	*value = be64toh(*value);
	return 0;
}

int store(struct cpu *cpu, u8 *at, u64 value)
{
	return probe_store(at, htobe64(value)) ? (int)cpu->state->miss.reason : 0;
}

u64 peek(struct cpu *cpu, const u8 *at)
{
	u64 value;
	int reason = load(cpu, at, &value);

	return reason ? MISSED(reason) : value;
}
