// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * libvmm's storage reaches to the end of the highest segment that the guest may attach. All of it
 * beyond the guest's own is restricted, except where a segment is loaded.
 */
#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>

#include "config/state_folder.h"
#include "machine/archive.h"
#include "machine/bytes.h"
#include "machine/ebcdic.h"
#include "machine/internal.h"

enum function {
	LOAD_SHARED = 0x00,
	LOAD_EXCLUSIVE = 0x04,
	PURGE = 0x08,
	FIND = 0x0c,
	LONG_ADDRESSES = 0x20, /* added to any of the above but PURGE */
	QUERY = 0x38,
};

#define RETURN_NO_SEGMENT 44
#define RETURN_CANNOT_LOAD 174
#define CC_REFUSED 2
#define SHORT_ADDRESS_LIMIT (1ULL << 31)

/* The request of QUERY, whose operation is FIND, and the answer for a segment of one range. */
#define QUERY_NAME 8
#define QUERY_ANSWER_ADDRESS 16
#define QUERY_ANSWER_LEN 20
#define QUERY_SIZE 22
#define ANSWER_COUNTS 16
#define ANSWER_RANGE 24
#define ANSWER_SIZE 40
#define TYPE_SHARED_WRITABLE 0
#define TYPE_SHARED_READ_ONLY 2

#define COMMAND_WANTS_RESPONSE 0x40000000U
#define RETURN_UNKNOWN_COMMAND 1

enum iucv_function {
	IUCV_QUERY = 0,
	IUCV_RETRIEVE_BUFFER = 2,
	IUCV_CONNECT = 11,
	IUCV_DECLARE_BUFFER = 12,
	IUCV_SET_MASK = 16,
	IUCV_SET_CONTROL_MASK = 17,
};

#define IUCV_BUFFER_SIZE 40
#define IUCV_MAX_PATHS 64
#define IUCV_RETURN_CODE 3 /* its offset in a parameter list */
#define IUCV_NO_SUCH_PATH 1
#define IUCV_NOT_LOGGED_ON 11

#define for_each_segment(segment, machine)                                         \
	for (struct dcss_segment *segment = (machine)->dcss.segments; /* NOLINT */ \
	     (segment) < (machine)->dcss.segments + (machine)->dcss.count; (segment)++)

static uint64_t end_of(const struct dcss_segment *segment)
{
	return segment->file.address + segment->file.size;
}

int dcss_open(struct machine *machine, struct error *error)
{
	const struct guest_config *config = machine->config;
	struct dcss *dcss = &machine->dcss;
	char state[PATH_MAX];

	pthread_mutex_init(&dcss->lock, NULL);
	if (config->nr_segments && find_state_folder(NULL, state, error))
		return -1;
	while (dcss->count < config->nr_segments) {
		const struct segment_config *wanted = &config->segments[dcss->count];
		struct dcss_segment *segment = &dcss->segments[dcss->count];

		if (shared_open(&segment->file, state, wanted->name, wanted->writable, error))
			return -1;
		dcss->count++;
		if (segment->file.address < config->storage_size)
			return fail(error,
				    "the segment %s begins at %llu MiB, within the guest's storage",
				    wanted->name, segment->file.address / MIB);
		machine->storage.span = MAX(machine->storage.span, end_of(segment));
	}
	return 0;
}

void dcss_close(struct machine *machine)
{
	for_each_segment(segment, machine)
		shared_close(&segment->file);
}

static int restrict_segment(struct vmm_machine *vmm, const struct dcss_segment *segment,
			    enum dcss_load load)
{
	bool writable = load == DCSS_EXCLUSIVE || segment->file.writable;

	return vmm_machine_restrict(vmm, segment->file.address, segment->file.size,
				    !load    ? VMM_RESTRICT_ALL :
				    writable ? VMM_RESTRICT_NOTHING :
					       VMM_RESTRICT_STORES);
}

int dcss_restrict(struct machine *machine, struct vmm_machine *vmm)
{
	const struct storage *storage = &machine->storage;
	int result;

	if (!machine->dcss.count)
		return 0;
	result = vmm_machine_restrict(vmm, storage->size, storage->span - storage->size,
				      VMM_RESTRICT_ALL);
	for_each_segment(segment, machine) {
		if (segment->load && !result)
			result = restrict_segment(vmm, segment, segment->load);
	}
	return result;
}

static void set_exclusive(struct storage *storage, const struct dcss_segment *segment, bool own)
{
	pthread_mutex_lock(&storage->lock);
	frames_set(storage->exclusive, segment->file.address / FRAME_SIZE,
		   end_of(segment) / FRAME_SIZE, own);
	pthread_mutex_unlock(&storage->lock);
}

/* Puts the right memory at the segment's address. Returns 0 or an errno. */
static int back(struct storage *storage, const struct dcss_segment *segment, enum dcss_load load)
{
	uint8_t *start = storage->base + segment->file.address;
	int code;

	set_exclusive(storage, segment, load == DCSS_EXCLUSIVE);
	pthread_mutex_lock(&storage->lock);
	code = storage_remap(storage, segment->file.address, segment->file.size);
	pthread_mutex_unlock(&storage->lock);
	if (code || !load)
		return code;
	code = load == DCSS_SHARED ? shared_map(&segment->file, start) :
				     shared_read(&segment->file, start);
	madvise(start, segment->file.size, MADV_DONTDUMP);
	return code;
}

/* Returns 0 or a negative errno, as does the next. */
static int unload(struct machine *machine, struct dcss_segment *segment)
{
	if (!segment->load)
		return 0;
	segment->load = DCSS_UNLOADED;
	return restrict_segment(machine->vmm, segment, DCSS_UNLOADED) ?:
		       -back(&machine->storage, segment, DCSS_UNLOADED);
}

/* It takes the place of any that it overlaps. */
static int load(struct machine *machine, struct dcss_segment *segment, enum dcss_load how)
{
	int result = 0;

	for_each_segment(other, machine) {
		if (!result && other->file.address < end_of(segment) &&
		    segment->file.address < end_of(other))
			result = unload(machine, other);
	}
	segment->load = how;
	return result					      ?:
		       -back(&machine->storage, segment, how) ?:
		       vmm_machine_stored(machine->vmm, segment->file.address, segment->file.size) ?:
		       restrict_segment(machine->vmm, segment, how);
}

void dcss_reset(struct machine *machine)
{
	for_each_segment(segment, machine)
		machine_check(machine, unload(machine, segment));
}

/* An exclusive copy is among the saved frames. A shared segment goes on as others have left it. */
void dcss_transfer(struct machine *machine, struct archive *archive)
{
	archive_same(archive, machine->dcss.count, "the number of shared segments");
	for (unsigned int i = 0; i < machine->dcss.count; i++) {
		struct dcss_segment *segment = &machine->dcss.segments[i];
		uint8_t identity[UUID_SIZE];

		memcpy(identity, segment->file.identity, UUID_SIZE);
		ARCHIVE_ARRAY(archive, identity);
		ARCHIVE_UP_TO(archive, segment->load, DCSS_EXCLUSIVE);
		if (segment->load && memcmp(identity, segment->file.identity, UUID_SIZE) != 0)
			archive_fail(archive, "%s is not the segment that the guest had loaded",
				     machine->config->segments[i].name);
		if (!archive_loaded(archive) || !segment->load)
			continue;
		if (segment->load == DCSS_EXCLUSIVE)
			set_exclusive(&machine->storage, segment, true);
		else if (back(&machine->storage, segment, DCSS_SHARED))
			archive_fail(archive, "cannot map %s", machine->config->segments[i].name);
	}
	if (archive_loaded(archive))
		archive_require(archive, !dcss_restrict(machine, machine->vmm));
}

/* One that the guest may not attach is one that is not there. */
static struct dcss_segment *find(struct machine *machine, const uint8_t *name)
{
	for (unsigned int i = 0; i < machine->dcss.count; i++) {
		uint8_t field[MAX_SEGMENT_NAME];

		ebcdic_field(field, sizeof(field), machine->config->segments[i].name);
		if (!memcmp(field, name, sizeof(field)))
			return &machine->dcss.segments[i];
	}
	return NULL;
}

static void set_register(struct cpu *cpu, unsigned int number, uint64_t value, bool whole)
{
	uint64_t *gpr = &cpu->regs->gprs[number];

	*gpr = whole ? value : (*gpr & ~(uint64_t)UINT32_MAX) | value;
}

static int refuse(struct cpu *cpu, unsigned int ry, unsigned int code)
{
	set_register(cpu, ry, code, false);
	cpu->regs->cc = CC_REFUSED;
	return 0;
}

static int query(struct cpu *cpu, uint64_t address, unsigned int ry)
{
	uint8_t request[QUERY_SIZE], answer[ANSWER_SIZE];
	int result = vmm_vcpu_read(cpu->vcpu, address, VMM_REAL, request, sizeof(request));
	const struct dcss_segment *segment;

	if (result)
		return result;
	if (request[0] != FIND || get_be(request + QUERY_ANSWER_LEN, 2) < sizeof(answer))
		return PGM_SPECIFICATION;
	segment = find(cpu->machine, request + QUERY_NAME);
	if (!segment)
		return refuse(cpu, ry, RETURN_NO_SEGMENT);
	put_be(answer, 8, segment->file.address);
	put_be(answer + 8, 8, end_of(segment) - 1);
	put_be(answer + ANSWER_COUNTS, 4, 1);
	put_be(answer + ANSWER_COUNTS + 4, 4, 1);
	put_be(answer + ANSWER_RANGE, 8,
	       segment->file.address |
		       (segment->file.writable ? TYPE_SHARED_WRITABLE : TYPE_SHARED_READ_ONLY));
	put_be(answer + ANSWER_RANGE + 8, 8, end_of(segment) - FRAME_SIZE);
	result = vmm_vcpu_write(cpu->vcpu, get_be(request + QUERY_ANSWER_ADDRESS, 4), VMM_REAL,
				answer, sizeof(answer));
	if (!result)
		cpu->regs->cc = !segment->load;
	return result;
}

static int act(struct cpu *cpu, uint32_t code, const uint8_t *name, unsigned int rx,
	       unsigned int ry)
{
	struct dcss_segment *segment = find(cpu->machine, name);
	enum function function = code & ~LONG_ADDRESSES;
	bool whole = code & LONG_ADDRESSES;

	if (!segment)
		return refuse(cpu, ry, RETURN_NO_SEGMENT);
	cpu->regs->cc = function >= PURGE && !segment->load;
	if (function == PURGE)
		return unload(cpu->machine, segment);
	if (!whole && end_of(segment) > SHORT_ADDRESS_LIMIT)
		return refuse(cpu, ry, RETURN_CANNOT_LOAD);
	set_register(cpu, rx, segment->file.address, whole);
	set_register(cpu, ry, end_of(segment) - 1, whole);
	if (function == FIND)
		return 0;
	return load(cpu->machine, segment, function == LOAD_SHARED ? DCSS_SHARED : DCSS_EXCLUSIVE);
}

static bool is_offered(struct cpu *cpu, uint32_t code)
{
	if (code <= FIND)
		return code % 4 == 0;
	return vmm_vcpu_arch(cpu->vcpu) == VMM_ARCH_Z &&
	       (code == (LOAD_SHARED | LONG_ADDRESSES) ||
		code == (LOAD_EXCLUSIVE | LONG_ADDRESSES) || code == (FIND | LONG_ADDRESSES) ||
		code == QUERY);
}

int dcss_service(struct cpu *cpu, unsigned int rx, unsigned int ry)
{
	uint64_t address = psw_wrap(cpu->regs, cpu->regs->gprs[rx]);
	struct dcss *dcss = &cpu->machine->dcss;
	uint32_t code = cpu->regs->gprs[ry];
	uint8_t name[MAX_SEGMENT_NAME];
	int result;

	if (!dcss->count || !is_offered(cpu, code) || address % sizeof(name))
		return PGM_SPECIFICATION;
	pthread_mutex_lock(&dcss->lock);
	if (code == QUERY)
		result = query(cpu, address, ry);
	else
		result = vmm_vcpu_read(cpu->vcpu, address, VMM_REAL, name, sizeof(name)) ?:
				 act(cpu, code, name, rx, ry);
	pthread_mutex_unlock(&dcss->lock);
	return result;
}

/* Linux asks any z/VM about its console, and does without an answer. */
int refuse_command(struct cpu *cpu, unsigned int ry)
{
	if (!cpu->machine->dcss.count)
		return PGM_SPECIFICATION;
	if (cpu->regs->gprs[ry] & COMMAND_WANTS_RESPONSE) {
		set_register(cpu, (ry + 1) % ARRAY_SIZE(cpu->regs->gprs), 0, false);
		cpu->regs->cc = 0;
	}
	set_register(cpu, ry, RETURN_UNKNOWN_COMMAND, false);
	return 0;
}

/*
 * It also takes IUCV for granted: version 6.1 panics if it cannot declare a buffer. So the guest has
 * an IUCV in which nobody else is logged on. No path can come about, and so no interruption.
 */
int lone_iucv(struct cpu *cpu)
{
	uint32_t function = cpu->regs->gprs[0];
	uint8_t code = function == IUCV_CONNECT ? IUCV_NOT_LOGGED_ON : IUCV_NO_SUCH_PATH;
	uint64_t list = psw_wrap(cpu->regs, cpu->regs->gprs[1]);
	int result;

	if (!cpu->machine->dcss.count || cpu->regs->psw_mask & PSW_PROBLEM ||
	    function > IUCV_SET_CONTROL_MASK)
		return vmm_vcpu_emulate(cpu->vcpu);
	switch (function) {
	case IUCV_QUERY:
		set_register(cpu, 0, IUCV_BUFFER_SIZE, true);
		set_register(cpu, 1, IUCV_MAX_PATHS, true);
		/* fall through */
	case IUCV_RETRIEVE_BUFFER:
	case IUCV_DECLARE_BUFFER:
	case IUCV_SET_MASK:
	case IUCV_SET_CONTROL_MASK:
		cpu->regs->cc = 0;
		return 0;
	default:
		result = vmm_vcpu_write(cpu->vcpu, list + IUCV_RETURN_CODE, VMM_REAL, &code, 1);
		if (!result)
			cpu->regs->cc = 1;
		return result;
	}
}
