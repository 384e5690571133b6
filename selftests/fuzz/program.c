// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <ctype.h>
#include <stdarg.h>

#include "program.h"

#define BLOCK 0x3000 /* the operand of an I/O instruction */
#define CCWS 0x4000
#define IDAWS 0x5000
#define DATA 0x8000
#define SLOT_SIZE 0x800 /* of each command's data, which lies across a boundary of IDAWs */
#define MAX_CCWS 40

#define CHAIN_DATA 0x80
#define CHAIN_COMMAND 0x40
#define SUPPRESS_LENGTH 0x20
#define INDIRECT 0x04
#define TRANSFER_IN_CHANNEL 0x08
#define ORB_FORMAT_1 0x00800000U
#define ORB_WIDE_IDAWS 0x00030000U /* of 64 bits, for blocks of 2 KiB */
#define ORB_ALL_PATHS 0x0000ff00U

/* The operand is 0(2); S/370's has a device's address of 0. */
#define CSCH TEXT4(0xb2302000)
#define MSCH TEXT4(0xb2322000)
#define SSCH TEXT4(0xb2332000)
#define STSCH TEXT4(0xb2342000)
#define TSCH TEXT4(0xb2352000)
#define XSCH TEXT4(0xb2762000)
#define CHSC TEXT4(0xb25f0020)
#define SIO TEXT4(0x9c000000)
#define TIO TEXT4(0x9d000000)
#define CLRIO TEXT4(0x9d010000)

#define SOUND_WAIT_US 500000
#define DAMAGED_WAIT_US 10000

struct ccw {
	u8 code, flags;
	u16 count;
	u32 address;
};

struct program {
	struct guest *guest;
	u32 controls;
	unsigned int len;
	struct ccw ccws[MAX_CCWS];
};

static bool is_s370(struct guest *guest)
{
	return vmm_vcpu_arch(guest->vcpus[0]) == VMM_ARCH_S370;
}

static u8 scan_digit(char digit)
{
	return digit == '?' ? take_below(3) : isdigit(digit) ? digit - '0' : digit - 'a' + 10;
}

size_t scan_hex(const char **text, u8 *to)
{
	size_t len = strspn(*text, "0123456789abcdef?") / 2;

	for (size_t i = 0; i < len; i++) {
		to[i] = scan_digit(*(*text)++) << 4;
		to[i] |= scan_digit(*(*text)++);
	}
	return len;
}

static void add_phrase(struct program *program, const char *text)
{
	while (*text && program->len < MAX_CCWS - 1) {
		struct ccw *ccw = &program->ccws[program->len];

		*ccw = (struct ccw){ .flags = CHAIN_COMMAND | SUPPRESS_LENGTH,
				     .count = 1,
				     .address = DATA + program->len * SLOT_SIZE - 4 };
		scan_hex(&text, &ccw->code);
		if (ccw->code == TRANSFER_IN_CHANNEL)
			*ccw = (struct ccw){ ccw->code, 0, 0, CCWS + 8 * (program->len - 1) };
		if (*text == ':') {
			text++;
			ccw->count = scan_hex(&text, program->guest->storage + ccw->address);
		}
		if (*text == '/')
			ccw->count = strtoul(text + 1, (char **)&text, 16);
		text += *text == ' ';
		program->len++;
	}
}

static void make_indirect(struct program *program, struct ccw *ccw)
{
	unsigned int size = program->controls & ORB_WIDE_IDAWS ? 8 : 4;
	u32 list = IDAWS + 64 * (ccw - program->ccws);

	for (unsigned int i = 0; i < 8; i++)
		poke(program->guest, list + i * size, size,
		     i ? (ccw->address & -SLOT_SIZE) + i * SLOT_SIZE : ccw->address);
	if (once_in(4))
		damage(program->guest->storage + list, 3 * size);
	ccw->address = list;
	ccw->flags |= INDIRECT;
}

static void damage_ccw(struct program *program, struct ccw *ccw)
{
	switch (take_below(10)) {
	case 0:
		ccw->code = take(1);
		break;
	case 1:
		ccw->code ^= 0x80;
		break;
	case 2:
		ccw->flags ^= 1 << take_below(8);
		break;
	case 3:
		ccw->count = take_number();
		break;
	case 4:
		ccw->address = once_in(2) ? take_number() : STAND_STORAGE - take(1);
		break;
	case 5:
		make_indirect(program, ccw);
		break;
	case 6:
		ccw->flags |= CHAIN_DATA;
		ccw->count = 1 + take_below(8);
		break;
	default:
		if (ccw->address < STAND_FREE)
			damage(program->guest->storage + ccw->address, min(ccw->count, 32));
	}
}

static void write_program(const struct program *program)
{
	for (unsigned int i = 0; i < program->len; i++) {
		const struct ccw *ccw = &program->ccws[i];
		u64 flags = ccw->flags & (i == program->len - 1 ? ~CHAIN_COMMAND : ~0);

		poke(program->guest, CCWS + 8 * i, 8,
		     (u64)ccw->code << 56 |
			     (program->controls & ORB_FORMAT_1 ?
				      flags << 48 | (u64)ccw->count << 32 | ccw->address :
				      (ccw->address & 0xffffffULL) << 32 | flags << 24 |
					      ccw->count));
	}
}

static bool start(const struct program *program)
{
	struct guest *guest = program->guest;

	write_program(program);
	if (is_s370(guest)) {
		poke(guest, LOW_CAW, 4, (program->controls & 0xf8000000) | CCWS);
		return !execute(guest, SIO, 0, 0);
	}
	poke(guest, BLOCK, 8, program->controls);
	poke(guest, BLOCK + 8, 8, (u64)CCWS << 32);
	return !execute(guest, SSCH, SUBCHANNEL_0, BLOCK);
}

void take_status(struct stand *stand, unsigned int microseconds)
{
	struct guest *guest = &stand->guest;

	if (!await_interruption(stand, microseconds))
		execute(guest, is_s370(guest) ? CLRIO : CSCH, SUBCHANNEL_0, 0);
	execute(guest, is_s370(guest) ? TIO : TSCH, SUBCHANNEL_0, BLOCK);
}

void enable_device(struct stand *stand)
{
	struct guest *guest = &stand->guest;

	if (is_s370(guest))
		return;
	CHECK(!execute(guest, STSCH, SUBCHANNEL_0, BLOCK));
	guest->storage[BLOCK + 5] |= 0x80;
	execute(guest, MSCH, SUBCHANNEL_0, BLOCK);
}

void run_phrase(struct stand *stand, const char *format, ...)
{
	struct program program = { &stand->guest, ORB_FORMAT_1 | ORB_ALL_PATHS, 0, { { 0 } } };
	va_list arguments;
	char text[1024];

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	add_phrase(&program, text);
	take_status(stand, start(&program) ? SOUND_WAIT_US : 1);
}

void run_program(struct stand *stand, const char *const *phrases)
{
	struct program program = { .guest = &stand->guest, .controls = ORB_ALL_PATHS };
	unsigned int nr_phrases = 0;
	bool started;

	while (phrases[nr_phrases])
		nr_phrases++;
	if (!is_s370(program.guest)) {
		program.controls |= once_in(2) ? ORB_FORMAT_1 : 0;
		program.controls |= once_in(4) ? ORB_WIDE_IDAWS : 0;
	}
	if (once_in(4))
		program.controls |= take(4) & (is_s370(program.guest) ? 0xf8000000 : 0xf8780000);
	for (unsigned int count = 1 + take_below(3); count--;)
		add_phrase(&program, phrases[take_below(nr_phrases)]);
	for (unsigned int count = once_in(2) ? 0 : 1 + take_below(3); count--;)
		damage_ccw(&program, &program.ccws[take_below(program.len)]);
	started = start(&program);
	if (once_in(8))
		meddle(stand);
	take_status(stand, started ? DAMAGED_WAIT_US : 1);
}

static void call_subsystem(struct guest *guest)
{
	static const u16 commands[] = { 0x0002, 0x0004, 0x0010 };

	poke(guest, BLOCK, 8, 16ULL << 48 | (u64)TAKE_ONE(commands) << 32);
	damage(guest->storage + BLOCK, 16);
	execute(guest, CHSC, 0, BLOCK);
}

void meddle(struct stand *stand)
{
	struct guest *guest = &stand->guest;
	u64 r1 = once_in(4) ? take_number() : SUBCHANNEL_0;

	if (is_s370(guest)) {
		execute(guest, SIO + TEXT2(take(2) & 0x0301), 0, 0);
	} else if (once_in(8)) {
		call_subsystem(guest);
	} else {
		execute(guest, STSCH, SUBCHANNEL_0, BLOCK);
		damage(guest->storage + BLOCK, 32);
		execute(guest, once_in(12) ? XSCH : CSCH + TEXT2(take_below(13)), r1, BLOCK);
	}
}
