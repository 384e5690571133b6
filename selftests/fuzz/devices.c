// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The target "devices": all that a guest can ask of the machine around it. */
#include "devices.h"
#include "inside.h"
#include "program.h"
#include "store/pool.h"
#include "store/shared.h"

#define SCCB STAND_FREE
#define SCCB_SIZE 0x1000
#define MAX_CALLS 32

static const struct call {
	u32 command;
	const char *block; /* its first two bytes are its length */
} calls[] = {
	{ 0x00010001, "0100" },
	{ 0x00020001, "1000" },
	{ 0x00120001, "0010000000800000" },
	{ 0x00780005, "001c00000000000000000004800000484080004000000000" },
	{ 0x00780005, "002c0000000000000000000880000008000000004080000000000000" },
	{ 0x00770005, "1000" },
	{ 0x00770005, "0020010000000000ffffffff" },
	{ 0x00760005, "0012000000000000000a1a00000068690d0a" },
	{ 0x00760005, "002800000000000000200200000000"
		      "1a0001d4c4c24000000001000e0004100000000000c1c2c3c4" },
};

static bool call_processor(struct stand *stand)
{
	const struct call *call = &TAKE_ONE(calls);
	struct guest *guest = &stand->guest;
	const char *hex = call->block;
	size_t len;

	memset(guest->storage + SCCB, 0, SCCB_SIZE);
	len = scan_hex(&hex, guest->storage + SCCB);
	if (once_in(2))
		damage(guest->storage + SCCB, len);
	guest->regs->gprs[1] = once_in(16) ? take(4) : call->command;
	guest->regs->gprs[2] = once_in(16) ? take_number() : SCCB;
	return serve_instruction(stand->machine, (const u8 *)"\xb2\x20\x00\x12");
}

static u64 take_operand(void)
{
	if (once_in(2))
		return take_number();
	return once_in(2) ? SCCB : ZA_PAGE_SIZE * take_below(STAND_STORAGE / ZA_PAGE_SIZE + 2);
}

static bool call_hypervisor(struct stand *stand)
{
	static const u16 codes[] = { 0x000, 0x008, 0x010, 0x258, 0x288, 0x308, 0x308 };
	u16 code = once_in(4) ? 4 * take(1) : TAKE_ONE(codes);
	u8 text[6] = { 0x83, once_in(4) ? take(1) : 0x24, code >> 8, (u8)code };
	/* A block for page faults' tokens; and "query devices", in EBCDIC. */
	const char *hex =
		code == 0x258 ?
			"0258000000050002000000000000100000000000000000000000000000000000800000" :
		code == 0x008 ? "98a48599a8408485a5898385a2" :
				"";

	scan_hex(&hex, stand->guest.storage + SCCB);
	damage(stand->guest.storage + SCCB, code == 0x258 ? 40 : 256);
	for (unsigned int r = 0; r < 6; r++)
		stand->guest.regs->gprs[r] = take_operand();
	return serve_instruction(stand->machine, text);
}

static bool ask_for_information(struct stand *stand)
{
	struct vmm_regs *regs = stand->guest.regs;

	regs->gprs[0] = take_below(5) << 28;
	regs->gprs[0] |= take_below(4);
	regs->gprs[1] = take_below(4);
	regs->gprs[2] = take_operand();
	return serve_instruction(stand->machine, (const u8 *)"\xb2\x7d\x20\x00");
}

/* DIAGNOSE X'64' with a name, or with the block of a query. The segments are A and B. */
static bool ask_for_segment(struct stand *stand)
{
	static const u8 functions[] = { 0x00, 0x04, 0x08, 0x0c, 0x20, 0x24, 0x2c, 0x38 };
	const char *hex = "0c00000000000000c?40404040404040000201000028";
	struct guest *guest = &stand->guest;
	u8 function = TAKE_ONE(functions);
	size_t len = scan_hex(&hex, guest->storage + SCCB);

	if (once_in(4))
		damage(guest->storage + SCCB, len);
	guest->regs->gprs[2] = once_in(16) ? take_operand() : SCCB + (function == 0x38 ? 0 : 8);
	guest->regs->gprs[4] = once_in(16) ? take_number() : function;
	return serve_instruction(stand->machine, (const u8 *)"\x83\x24\x00\x64");
}

static bool call_iucv(struct stand *stand)
{
	stand->guest.regs->gprs[0] = take_below(20);
	stand->guest.regs->gprs[1] = take_operand();
	return serve_instruction(stand->machine, (const u8 *)"\xb2\xf0\x10\x00");
}

/* They may overlap, or leave a gap. */
static void permit_segments(struct stand *stand)
{
	struct error error;

	stand->config.storage_size = MIB;
	CHECK(!pools_create(".", &error));
	for (char name[] = "A"; *name <= 'B'; ++*name) {
		CHECK(!shared_create(".", name, (1 + take_below(3)) * MIB, MIB, false, &error));
		stand_set(stand, "segment", "%s,%s", name, once_in(2) ? "ro" : "rw");
	}
}

static bool type(struct stand *stand)
{
	char keys[16] = "caf\xc3\xa9\b\x7f\x1b[A\r\n";

	machine_input(stand->machine, keys, damage(keys, strlen(keys)));
	return true;
}

void read_service_calls(void)
{
	static bool (*const actions[])(struct stand * stand) = {
		call_processor,	 call_processor,  call_processor,      call_processor,
		call_hypervisor, call_hypervisor, ask_for_information, type,
		ask_for_segment, ask_for_segment, call_iucv,
	};
	struct stand stand;

	stand_define(&stand, once_in(4) ? VMM_ARCH_ESA390 : VMM_ARCH_Z);
	stand.config.handshaking = !once_in(8);
	if (once_in(4))
		permit_segments(&stand);
	CHECK(stand_open(&stand));
	for (unsigned int i = 0;
	     i < MAX_CALLS && stand_goes_on(&stand) && TAKE_ONE(actions)(&stand); i++)
		;
	stand_close(&stand);
}

static const struct fuzz_reader readers[] = {
	{ "ckd", read_ckd_programs, NULL },
	{ "fba", read_fba_programs, NULL },
	{ "tape", read_tape_programs, NULL },
	{ "cards", read_card_programs, NULL },
	{ "terminal", read_terminal, NULL },
	{ "virtio", read_virtio, NULL },
	{ "share", read_share, NULL },
	{ "calls", read_service_calls, NULL },
	{ 0 },
};

const struct fuzz_target devices_target = { "devices", readers, NULL };
