// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A machine that runs test programs. Each interruption loads a disabled wait; the host notes the
 * CPU's state and, if the program resumes, starts it again.
 */
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/time.h>

#include "guest.h"

#define LOW_SVC_CODE 0x88
#define LOW_PROGRAM_CODE 0x8c
#define LOW_DXC 0x90
#define LOW_TEID 0xa8
#define LOW_MONITOR_CODE 0xb0
#define LOW_SVC_OLD_PSW 0x140
#define LOW_PROGRAM_OLD_PSW 0x150
#define LOW_SVC_NEW_PSW 0x1c0
#define LOW_PROGRAM_NEW_PSW 0x1d0

#define TABLE_ENTRIES 2048
#define TABLE_INVALID 0x20
#define TABLE_FULL_LENGTH 3
#define PAGE_TABLE_ENTRIES 256
#define PAGE_INVALID 0x400
#define PAGE_PROTECTED 0x200

static u8 blank[GUEST_SIZE];
static u64 primary[NR_TOPS], secondary[NR_TOPS];
static u64 area_ptes[NR_TOPS]; /* the primary space's entry for the area's first page */

static u64 prefix_pte;

static u64 get(const u8 *storage, u64 addr, unsigned int len)
{
	u64 value = 0;

	while (len--)
		value = value << 8 | storage[addr++];
	return value;
}

static void put(u8 *storage, u64 addr, u64 value)
{
	value = cpu_to_be64(value);
	memcpy(storage + addr, &value, sizeof(value));
}

/* Level 0 is a segment table, and -1 a page table. Returns an entry or ASCE that designates it. */
static u64 new_table(int level)
{
	static u64 next = LOW_TOP;
	unsigned int count = level < 0 ? PAGE_TABLE_ENTRIES : TABLE_ENTRIES;
	u64 origin = next;

	next += max(count * sizeof(u64), (size_t)PAGE);
	if (next > GUEST_SIZE)
		bail_out("no room for the translation tables");
	for (unsigned int i = 0; i < count; i++)
		put(blank, origin + i * sizeof(u64),
		    level < 0 ? PAGE_INVALID : TABLE_INVALID | level << 2);
	return level < 0 ? origin : origin | TABLE_FULL_LENGTH;
}

/* Returns the address of the page-table entry. */
static u64 map(u64 asce, u64 addr, u64 pte)
{
	u64 table = asce & ASCE_ORIGIN;

	for (int level = asce >> 2 & 3; level >= 0; level--) {
		u64 entry = table + (addr >> (20 + 11 * level)) % TABLE_ENTRIES * sizeof(u64);

		if (get(blank, entry, 8) & TABLE_INVALID)
			put(blank, entry, new_table(level - 1) | level << 2);
		table = get(blank, entry, 8) & ASCE_ORIGIN;
	}
	table += addr / PAGE % PAGE_TABLE_ENTRIES * sizeof(u64);
	put(blank, table, pte);
	return table;
}

/* The secondary space has the data in another order. Page 0 is not always the prefix area. */
static u64 new_space(enum top top, bool is_secondary)
{
	int level = top == TOP_64 ? 3 : top == TOP_42 ? 1 : 0;
	u64 asce = new_table(level) | level << 2;

	if (top != TOP_LOW)
		map(asce, 0, LOW_AREA - PAGE);
	else if (!is_secondary)
		prefix_pte = map(asce, 0, PAGE_INVALID);
	for (unsigned int offset = 0; offset < AREA_SIZE; offset += PAGE) {
		u64 frame = area_frame(offset / PAGE ^ (is_secondary && offset >= AREA_DATA));
		u64 entry = map(asce, area_address(top) + offset,
				offset == AREA_INVALID	 ? PAGE_INVALID :
				offset == AREA_READ_ONLY ? frame | PAGE_PROTECTED :
							   frame);

		if (!offset && !is_secondary)
			area_ptes[top] = entry;
	}
	return asce;
}

const u8 *guest_blank_storage(void)
{
	if (primary[TOP_LOW])
		return blank;
	for (enum top top = 0; top < NR_TOPS; top++) {
		primary[top] = new_space(top, false);
		secondary[top] = top == TOP_LOW ? new_space(top, true) : primary[top];
	}
	for (u64 psw = LOW_SVC_NEW_PSW; psw <= LOW_PROGRAM_NEW_PSW; psw += 16) {
		put(blank, psw, PSW_WAIT | PSW_64_BIT);
		put(blank, psw + 8, psw);
	}
	return blank;
}

u64 guest_primary_asce(enum top top)
{
	guest_blank_storage();
	return primary[top];
}

u64 guest_secondary_asce(enum top top)
{
	guest_blank_storage();
	return secondary[top];
}

static struct vmm_vcpu *running;
static volatile sig_atomic_t expired;

static void expire(int signal)
{
	expired = true;
	vmm_vcpu_kick(running);
}

static void set_alarm(unsigned int ms)
{
	struct itimerval timer = { .it_value = { ms / 1000, ms % 1000 * 1000 } };

	setitimer(ITIMER_REAL, &timer, NULL);
}

void guest_create(struct guest *guest, struct vmm_config config)
{
	guest->storage =
		mmap(NULL, GUEST_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	config.size = sizeof(config);
	config.storage = guest->storage;
	config.storage_size = GUEST_SIZE;
	config.backend = config.backend ?: VMM_BACKEND_EMBEDDED;
	if (guest->storage == MAP_FAILED || vmm_machine_create(&config, &guest->machine) ||
	    vmm_vcpu_create(guest->machine, 0, &guest->vcpu))
		bail_out("cannot create a machine");
	sigaction(SIGALRM, &(struct sigaction){ .sa_handler = expire, .sa_flags = SA_RESTART },
		  NULL);
}

static u64 frame_of(const struct program *program, unsigned int page)
{
	return program->start.psw_mask & PSW_DAT ? area_frame(page) : LOW_AREA + page * PAGE;
}

static void write_if_different(struct guest *guest, u64 addr, const u8 *bytes, size_t len)
{
	if (memcmp(guest->storage + addr, bytes, len) &&
	    vmm_machine_write(guest->machine, addr, bytes, len))
		bail_out("cannot write storage");
}

static void set_present(struct guest *guest, enum top top, unsigned int page, bool present)
{
	u64 entry = area_ptes[top] + page * sizeof(u64);
	u8 pte[sizeof(u64)];

	put(pte, 0, get(blank, entry, 8) | (present ? 0 : PAGE_INVALID));
	write_if_different(guest, entry, pte, sizeof(pte));
}

static void load_storage(struct guest *guest, const struct program *program)
{
	for (u64 addr = 0; addr < GUEST_SIZE; addr += PAGE)
		if (addr < LOW_AREA || addr >= LOW_TOP)
			write_if_different(guest, addr, guest_blank_storage() + addr, PAGE);
	for (unsigned int page = 0; page < AREA_PAGES; page++) {
		write_if_different(guest, frame_of(program, page), program->area + page * PAGE,
				   PAGE);
		set_present(guest, program->top, page, !(program->absent >> page & 1));
	}
	if (program->has_prefix)
		write_if_different(guest, prefix_pte, (const u8[sizeof(u64)]){ 0 }, sizeof(u64));
}

static void set_psw(struct vmm_regs *regs, const struct snapshot *from, u64 addr)
{
	regs->psw_mask = from->psw_mask & ~PSW_CC;
	regs->cc = snapshot_cc(from);
	regs->psw_addr = addr & snapshot_amask(from);
}

static void load_registers(struct vmm_regs *regs, const struct program *program)
{
	for (unsigned int r = 0; r < 16; r++) {
		regs->gprs[r] = program->start.gprs[r];
		regs->fprs[r] = program->start.fprs[r];
		regs->acrs[r] = program->start.acrs[r];
	}
	regs->fpc = program->start.fpc;
	regs->crs[0] = program->cr0;
	regs->crs[1] = regs->crs[13] = primary[program->top];
	regs->crs[7] = secondary[program->top];
	regs->crs[8] = program->cr8;
	set_psw(regs, &program->start, program->start.psw_addr);
}

void read_interruption(const u8 *prefix, bool svc, struct snapshot *event)
{
	u64 psw = svc ? LOW_SVC_OLD_PSW : LOW_PROGRAM_OLD_PSW;
	u64 code = svc ? LOW_SVC_CODE : LOW_PROGRAM_CODE;

	event->psw_mask = get(prefix, psw, 8);
	event->psw_addr = get(prefix, psw + 8, 8);
	event->ilen = get(prefix, code, 2);
	event->code = get(prefix, code + 2, 2) | (svc ? CODE_SVC : 0);
	event->detail = 0;
	if (event->code == PGM_PROTECTION || is_translation_exception(event->code))
		event->detail = get(prefix, LOW_TEID, 8);
	else if (event->code == PGM_DATA)
		event->detail = get(prefix, LOW_DXC, 4);
	else if (event->code == PGM_MONITOR_EVENT)
		event->detail = get(prefix, LOW_MONITOR_CODE, 8);
}

void recognise_end(const struct program *program, struct snapshot *event)
{
	u64 offset = event->psw_addr - 2 - area_address(program->top);

	if (event->code == PGM_OPERATION && event->ilen == 2 && offset < AREA_INVALID &&
	    !get(program->area, offset, 2))
		event->code = CODE_END;
}

static void take_snapshot(struct guest *guest, struct snapshot *event)
{
	const struct vmm_regs *regs = vmm_vcpu_regs(guest->vcpu);

	for (unsigned int r = 0; r < 16; r++) {
		event->gprs[r] = regs->gprs[r];
		event->fprs[r] = regs->fprs[r];
		event->acrs[r] = regs->acrs[r];
	}
	event->fpc = regs->fpc;
	read_interruption(guest->storage, regs->psw_addr == LOW_SVC_NEW_PSW, event);
}

/* Sets the PSW to go on after an interruption. False if the program is over. */
static bool resume(struct guest *guest, const struct program *program, const struct snapshot *event,
		   u8 *absent)
{
	u64 page = (event->detail - area_address(program->top)) / PAGE;
	bool nullified =
		is_translation_exception(event->code) ||
		(event->code > PGM_ALET_SPECIFICATION && event->code <= PGM_EXTENDED_AUTHORITY);
	u64 addr = event->psw_addr;

	if (!program->resumes || event->code == CODE_END || addr & 1 ||
	    addr - area_address(program->top) >= AREA_INVALID)
		return false;
	if (event->code == PGM_PAGE_TRANSLATION && page < AREA_PAGES && *absent >> page & 1) {
		*absent &= ~(1 << page);
		set_present(guest, program->top, page, true);
	} else if (nullified) {
		addr += event->ilen;
	}
	set_psw(vmm_vcpu_regs(guest->vcpu), event, addr);
	return true;
}

/* False if the time ran out, or if stray code did something else than be interrupted. */
static bool run_to_interruption(struct guest *guest)
{
	struct vmm_exit exit;

	if (vmm_vcpu_start(guest->vcpu))
		bail_out("cannot start the CPU");
	do {
		if (vmm_vcpu_run(guest->vcpu, &exit))
			bail_out("cannot run the CPU");
	} while (exit.reason == VMM_EXIT_KICKED && !expired);
	return exit.reason == VMM_EXIT_DISABLED_WAIT;
}

void guest_run(struct guest *guest, const struct program *program, struct outcome *outcome,
	       unsigned int limit_ms)
{
	u8 absent = program->absent;

	if (vmm_vcpu_reset(guest->vcpu, VMM_RESET_INITIAL))
		bail_out("cannot reset the CPU");
	load_storage(guest, program);
	load_registers(vmm_vcpu_regs(guest->vcpu), program);
	running = guest->vcpu;
	expired = false;
	set_alarm(limit_ms);
	outcome->nr_events = 0;
	while ((outcome->ended = run_to_interruption(guest))) {
		struct snapshot *event = &outcome->events[outcome->nr_events++];

		take_snapshot(guest, event);
		recognise_end(program, event);
		if (outcome->nr_events == MAX_EVENTS || !resume(guest, program, event, &absent))
			break;
	}
	set_alarm(0);
	for (unsigned int page = 0; page < AREA_PAGES; page++)
		memcpy(outcome->area + page * PAGE, guest->storage + frame_of(program, page), PAGE);
}
