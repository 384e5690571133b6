// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Channel programs. No CCW or IDAW is fetched before the data in front of it has moved, unless the
 * ORB allows prefetching, so a program may read its own next CCW.
 */
#include "channel.h"

#define CCW_SIZE 8
#define CCW_CHAIN_DATA 0x80
#define CCW_CHAIN_COMMAND 0x40
#define CCW_SUPPRESS_LENGTH 0x20
#define CCW_SKIP 0x10
#define CCW_PCI 0x08
#define CCW_INDIRECT 0x04
#define CCW_SUSPEND 0x02
#define CCW_MODIFIED_INDIRECT 0x01 /* not installed */

#define CODE_KIND 0x0f
#define CODE_INVALID 0x00
#define CODE_TIC 0x08
#define CODE_READ_BACKWARD 0x0c
#define CODE_READ_IPL 0x02
#define IPL_RECORD_SIZE 24

#define IDAW_BLOCK_SIZE 2048U

struct ccw {
	u32 address;
	u16 count;
	u8 code;
	u8 flags;
};

u16 za_check_channel_access(const struct za_storage *storage, u64 absolute, unsigned int key,
			    bool store)
{
	u8 storage_key;

	if (za_is_absent(storage, absolute))
		return ZA_STATUS_PROGRAM_CHECK;
	storage_key = READ_ONCE(*za_key_at(storage, absolute));
	if (store && za_restriction(storage, absolute))
		return ZA_STATUS_PROTECTION_CHECK;
	if (key && key != storage_key >> 4U && (store || (storage_key & ZA_KEY_FETCH)))
		return ZA_STATUS_PROTECTION_CHECK;
	if (!store)
		za_record_access(storage, absolute, ZA_FETCH);
	return 0;
}

static unsigned int key_of(const struct za_program *program)
{
	return program->controls >> ORB_KEY_SHIFT;
}

/* A CCW or an IDAW, of 4 or 8 bytes. These functions return 0 or a check. */
static u16 fetch_word(const struct za_storage *storage, const struct za_program *program,
		      u32 address, unsigned int size, u64 *word)
{
	__be64 raw = 0;
	u16 check;

	if (address % size ||
	    address > (program->controls & ORB_FORMAT_1 ? ZA_31_BITS : ZA_24_BITS))
		return ZA_STATUS_PROGRAM_CHECK;
	check = za_check_channel_access(storage, address, key_of(program), false);
	if (check)
		return check;
	if (za_host_read(&raw, za_byte_at(storage, address), size))
		return ZA_STATUS_DATA_CHECK;
	*word = be64_to_cpu(raw) >> (64 - 8 * size);
	return 0;
}

static u16 fetch_one_ccw(const struct za_storage *storage, struct za_program *program,
			 struct ccw *ccw)
{
	u64 word = 0;
	u16 check = fetch_word(storage, program, program->next, CCW_SIZE, &word);

	program->next += CCW_SIZE;
	ccw->code = word >> 56;
	if (program->controls & ORB_FORMAT_1) {
		ccw->flags = (u8)(word >> 48);
		ccw->count = (u16)(word >> 32);
		ccw->address = (u32)word;
	} else {
		ccw->address = word >> 32 & ZA_24_BITS;
		ccw->flags = (u8)(word >> 24);
		ccw->count = (u16)word;
	}
	return check;
}

static u16 fetch_ccw(const struct za_storage *storage, struct za_program *program, struct ccw *ccw)
{
	u16 check = fetch_one_ccw(storage, program, ccw);

	if (check || (ccw->code & CODE_KIND) != CODE_TIC)
		return check;
	if ((program->controls & ORB_FORMAT_1) &&
	    (ccw->code != CODE_TIC || ccw->flags || ccw->count))
		return ZA_STATUS_PROGRAM_CHECK;
	if (ccw->address % CCW_SIZE || ccw->address >= storage->size)
		return ZA_STATUS_PROGRAM_CHECK;
	program->next = ccw->address;
	check = fetch_one_ccw(storage, program, ccw);
	if (!check && (ccw->code & CODE_KIND) == CODE_TIC)
		return ZA_STATUS_PROGRAM_CHECK;
	return check;
}

static u16 make_current(struct za_program *program, const struct ccw *ccw, bool data_chained)
{
	bool may_be_empty = (program->controls & ORB_FORMAT_1) && !data_chained &&
			    !(ccw->flags & CCW_CHAIN_DATA);

	program->count = ccw->count;
	if ((!ccw->count && !may_be_empty) || (ccw->address & ADDRESS_BIT_0) ||
	    (ccw->flags & (CCW_SUSPEND | CCW_MODIFIED_INDIRECT)))
		return ZA_STATUS_PROGRAM_CHECK;
	program->flags = ccw->flags;
	program->data = ccw->address;
	program->idaw = ccw->address;
	program->room = 0;
	program->marks |= MARK_FIRST_IDAW | (ccw->flags & CCW_PCI ? MARK_PCI : 0);
	return 0;
}

static void post_pci(struct za_subchannel *sch)
{
	struct za_subchannel_state *state = &sch->state;
	struct za_program *program = &state->program;

	if (!(program->marks & MARK_PCI))
		return;
	program->marks &= ~MARK_PCI;
	if (program->marks & MARK_LOADING)
		return;
	state->status |= ZA_STATUS_PCI;
	state->ccw = program->next;
	za_post_status(sch, SCSW_INTERMEDIATE);
}

static void suspend(struct za_subchannel *sch, const struct ccw *ccw)
{
	struct za_subchannel_state *state = &sch->state;

	state->program.phase = PHASE_IDLE;
	state->controls &= ~(SCSW_SUBCHANNEL_ACTIVE | SCSW_DEVICE_ACTIVE);
	state->controls |= SCSW_SUSPENDED;
	state->ccw = state->program.next;
	state->residual = ccw->count;
	if (!(state->program.controls & ORB_SUPPRESS_SUSPENDED))
		za_post_status(sch, SCSW_INTERMEDIATE);
}

static void offer(struct za_subchannel *sch, const struct ccw *ccw, bool chained)
{
	struct za_program *program = &sch->state.program;

	program->command = (struct za_command){ .code = ccw->code,
						.flags = ccw->flags,
						.count = ccw->count,
						.chained = chained,
						.previous = chained ? program->command.code : 0 };
	program->phase = PHASE_READY;
	sch->state.controls |= SCSW_SUBCHANNEL_ACTIVE | SCSW_DEVICE_ACTIVE;
	post_pci(sch);
}

static void fetch_command(struct za_subchannel *sch, bool chained)
{
	struct za_program *program = &sch->state.program;
	struct ccw ccw;
	u16 check = fetch_ccw(&sch->vm->storage, program, &ccw);

	program->marks &= MARK_LOADING;
	program->checks = 0;
	if (!check && (ccw.flags & CCW_SUSPEND) && (program->controls & ORB_SUSPEND)) {
		suspend(sch, &ccw);
		return;
	}
	if (!check)
		check = make_current(program, &ccw, false);
	if (!check && (ccw.code & CODE_KIND) == CODE_INVALID)
		check = ZA_STATUS_PROGRAM_CHECK;
	if (!check) {
		offer(sch, &ccw, chained);
		return;
	}
	if (!chained)
		sch->state.controls |= SCSW_DEFERRED_CC(1);
	za_finish_program(sch, check);
}

void za_begin_program(struct za_subchannel *sch)
{
	fetch_command(sch, false);
}

/* As if a CCW at address 0 read the first record over itself. */
void za_begin_load(struct za_subchannel *sch)
{
	const struct ccw ccw = { .code = CODE_READ_IPL,
				 .flags = CCW_CHAIN_COMMAND | CCW_SUPPRESS_LENGTH,
				 .count = IPL_RECORD_SIZE };
	struct za_program *program = &sch->state.program;

	*program = (struct za_program){ .next = CCW_SIZE, .marks = MARK_LOADING };
	make_current(program, &ccw, false);
	offer(sch, &ccw, false);
}

static u16 chain_data(const struct za_storage *storage, struct za_program *program)
{
	struct ccw ccw;
	u16 check = fetch_ccw(storage, program, &ccw);

	return check ? check : make_current(program, &ccw, true);
}

static bool reads_backward(const struct za_program *program)
{
	return (program->command.code & CODE_KIND) == CODE_READ_BACKWARD;
}

/* How many bytes from @address to the edge of its block, in the direction of the transfer. */
static u32 room_in_block(const struct za_program *program, u64 address, u32 block_size)
{
	u32 offset = address % block_size;

	return reads_backward(program) ? offset + 1 : block_size - offset;
}

static u16 fetch_idaw(const struct za_storage *storage, struct za_program *program)
{
	bool wide = program->controls & ORB_FORMAT_2_IDAW;
	u32 block_size =
		wide && !(program->controls & ORB_2K_IDAW) ? 2 * IDAW_BLOCK_SIZE : IDAW_BLOCK_SIZE;
	unsigned int size = wide ? 8 : 4;
	u16 check = fetch_word(storage, program, program->idaw, size, &program->data);
	u32 room = room_in_block(program, program->data, block_size);

	if (check)
		return check;
	if ((!wide && (program->data & ADDRESS_BIT_0)) ||
	    (room != block_size && !(program->marks & MARK_FIRST_IDAW)))
		return ZA_STATUS_PROGRAM_CHECK;
	program->idaw += size;
	program->room = room;
	program->marks &= ~MARK_FIRST_IDAW;
	return 0;
}

/* The limit is a multiple of 64 KiB, so a block is on one side of it. */
static bool beyond_limit(const struct za_subchannel *sch, u64 address)
{
	u16 mode = sch->state.modes & PMCW_LIMIT_MODE;
	bool below = address < sch->vm->channels->address_limit;

	return (sch->state.program.controls & ORB_ADDRESS_LIMIT) &&
	       mode == (below ? PMCW_LIMIT_ABOVE : PMCW_LIMIT_BELOW);
}

/* Takes at most @piece->len bytes, within one key's block, from the current CCW. */
static u16 take_piece(const struct za_subchannel *sch, struct za_program *program, bool store,
		      struct za_extent *piece)
{
	const struct za_storage *storage = &sch->vm->storage;
	bool indirect = program->flags & CCW_INDIRECT;
	u32 len = (u32)min(piece->len, (u64)program->count), room;
	u16 check = 0;

	if (store && (program->flags & CCW_SKIP)) {
		*piece = (struct za_extent){ ZA_NOWHERE, len };
		program->count -= len;
		return 0;
	}
	if (indirect && !program->room)
		check = fetch_idaw(storage, program);
	if (check)
		return check;
	if (beyond_limit(sch, program->data) ||
	    (!indirect &&
	     program->data > (program->controls & ORB_FORMAT_1 ? ZA_31_BITS : ZA_24_BITS)))
		return ZA_STATUS_PROGRAM_CHECK;
	check = za_check_channel_access(storage, program->data, key_of(program), store);
	if (check)
		return check;

	room = room_in_block(program, program->data, za_block_size(storage));
	len = min(len, room);
	if (indirect) {
		len = min(len, (u32)program->room);
		program->room -= len;
	}
	program->count -= len;
	if (reads_backward(program)) {
		program->data -= len;
		*piece = (struct za_extent){ program->data + 1, len };
	} else {
		*piece = (struct za_extent){ program->data, len };
		program->data += len;
	}
	return 0;
}

static void add_piece(struct za_claim *claim, const struct za_extent *piece)
{
	struct za_extent *end = &claim->extents[claim->nr_extents];

	if (claim->nr_extents && !(claim->flags & ZA_CLAIM_BACKWARD) &&
	    end[-1].address != ZA_NOWHERE && end[-1].address + end[-1].len == piece->address) {
		end[-1].len += piece->len;
	} else {
		*end = *piece;
		claim->nr_extents++;
	}
}

static bool must_pause(const struct za_program *program)
{
	bool fetches = !program->count || ((program->flags & CCW_INDIRECT) && !program->room);

	return fetches && !(program->controls & ORB_PREFETCH);
}

/* Bounds the time for which the lock is held: a chain may be of one-byte CCWs. */
#define MAX_PIECES 512

static u32 gather(struct za_subchannel *sch, struct za_program *program, struct za_claim *claim)
{
	bool peeks = claim->flags & ZA_CLAIM_PEEK;
	u32 done = 0;

	for (unsigned int i = 0; i < MAX_PIECES && claim->nr_extents < ZA_CLAIM_EXTENTS; i++) {
		struct za_extent piece = { .len = claim->len - done };

		if (!piece.len || program->checks || (done && !peeks && must_pause(program)))
			break;
		if (!program->count) {
			if (peeks || !(program->flags & CCW_CHAIN_DATA)) {
				if (!(claim->flags & ZA_CLAIM_ANY_LENGTH))
					program->marks |= MARK_LONG_BLOCK;
				break;
			}
			program->checks |= chain_data(&sch->vm->storage, program);
			if (program->checks || (done && (program->marks & MARK_PCI)))
				break;
			post_pci(sch);
		}
		program->checks |= take_piece(sch, program, claim->flags & ZA_CLAIM_STORE, &piece);
		if (program->checks)
			break;
		add_piece(claim, &piece);
		done += piece.len;
	}
	return done;
}

u32 za_claim(struct za_subchannel *sch, struct za_claim *claim)
{
	struct za_program *program = &sch->state.program;
	struct za_program copy = *program;
	u32 done;

	claim->nr_extents = 0;
	if (program->phase != PHASE_COMMAND || (sch->state.controls & (SCSW_HALT | SCSW_CLEAR))) {
		claim->flags |= ZA_CLAIM_STOPPED;
		return 0;
	}
	if (reads_backward(program))
		claim->flags |= ZA_CLAIM_BACKWARD;
	if (claim->flags & ZA_CLAIM_PEEK) {
		done = gather(sch, &copy, claim);
		program->checks |= copy.checks;
	} else {
		program->marks |= MARK_TRANSFER;
		post_pci(sch);
		done = gather(sch, program, claim);
	}
	if (program->checks)
		claim->flags |= ZA_CLAIM_STOPPED;
	return done;
}

static bool length_incorrect(const struct za_program *program, u16 status)
{
	if ((program->flags & (CCW_SUPPRESS_LENGTH | CCW_CHAIN_DATA)) == CCW_SUPPRESS_LENGTH)
		return false;
	if (program->marks & MARK_TRANSFER)
		return program->count || (program->marks & MARK_LONG_BLOCK);
	/* A command that the device refused was never begun. */
	return program->count && !(status & (ZA_STATUS_UNIT_CHECK | ZA_STATUS_BUSY)) &&
	       (program->controls & (ORB_FORMAT_1 | ORB_SUPPRESS_LENGTH)) == ORB_FORMAT_1;
}

static u16 end_transfer(struct za_subchannel *sch, u16 status)
{
	struct za_program *program = &sch->state.program;

	/* The next CCW takes over as the count runs out, whether or not more data comes. */
	if (!program->checks && !program->count && (program->flags & CCW_CHAIN_DATA))
		program->checks |= chain_data(&sch->vm->storage, program);
	post_pci(sch);
	status |= program->checks;
	if (!(status & ~ZA_STATUS_DEVICE) && length_incorrect(program, status))
		status |= ZA_STATUS_INCORRECT_LENGTH;
	return status;
}

void za_end_command(struct za_subchannel *sch, u16 status)
{
	struct za_program *program = &sch->state.program;
	bool halted = sch->state.controls & (SCSW_HALT | SCSW_CLEAR), chains;

	if (program->phase == PHASE_CHAINING)
		status |= ZA_STATUS_CHANNEL_END;
	else if (!halted)
		status = end_transfer(sch, status);

	chains = !halted &&
		 (program->flags & (CCW_CHAIN_COMMAND | CCW_CHAIN_DATA)) == CCW_CHAIN_COMMAND;
	if (chains && status == ZA_STATUS_CHANNEL_END) {
		program->phase = PHASE_CHAINING;
	} else if (chains && (status & ~ZA_STATUS_MODIFIER) == ZA_STATUS_DONE) {
		if (status & ZA_STATUS_MODIFIER)
			program->next += CCW_SIZE;
		fetch_command(sch, true);
	} else {
		za_finish_program(sch, status);
	}
}
