// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <sys/eventfd.h>

#include "rig.h"

/* Each instruction gets a place of its own, so that none is written over translated code. */
#define SLOTS 0xa000
#define SLOT_SIZE 8
#define SVC_END 0x0aff

int execute(struct guest *guest, u32 instruction, u64 r1, u64 r2)
{
	u64 slot = SLOTS;
	int result;

	while (peek(guest, slot, 4) && peek(guest, slot, 4) != instruction)
		slot += SLOT_SIZE;
	poke(guest, slot, 6, (u64)instruction << 16 | SVC_END);
	guest->regs->gprs[1] = r1;
	guest->regs->gprs[2] = r2;
	result = run(guest, slot);
	return result ? EXCEPTION(result) : (int)guest->regs->cc;
}

int io(struct guest *guest, u32 instruction, unsigned int subchannel)
{
	return execute(guest, instruction, SID(subchannel), BLOCK);
}

int attach(struct guest *guest, unsigned int subchannel, u16 device_number)
{
	int work = eventfd(0, EFD_NONBLOCK);

	MUST(vmm_subchannel_attach(guest->machine, subchannel, device_number, work, 0));
	return work;
}

void enable(struct guest *guest, unsigned int subchannel, unsigned int subclass)
{
	MUST(io(guest, STSCH, subchannel));
	poke(guest, BLOCK + 4, 2, subclass << 11 | 0x80);
	MUST(io(guest, MSCH, subchannel));
}

void ccw0(struct guest *guest, unsigned int index, u8 code, u32 address, u8 flags, u16 count)
{
	poke(guest, CCWS + 8 * index, 4, (u32)code << 24 | address);
	poke(guest, CCWS + 8 * index + 4, 4, (u32)flags << 24 | count);
}

void ccw1(struct guest *guest, unsigned int index, u8 code, u32 address, u8 flags, u16 count)
{
	poke(guest, CCWS + 8 * index, 4, (u32)code << 24 | flags << 16 | count);
	poke(guest, CCWS + 8 * index + 4, 4, address);
}

int start(struct guest *guest, unsigned int subchannel, u32 controls)
{
	poke(guest, BLOCK, 4, 0xabc00000 + subchannel);
	poke(guest, BLOCK + 4, 4, controls);
	poke(guest, BLOCK + 8, 4, CCWS);
	return io(guest, SSCH, subchannel);
}

struct scsw take_status(struct guest *guest, unsigned int subchannel)
{
	MUST(io(guest, TSCH, subchannel));
	return (struct scsw){ peek(guest, BLOCK, 4), peek(guest, BLOCK + 4, 4),
			      peek(guest, BLOCK + 8, 4) };
}

void await_interruption(struct guest *guest)
{
	guest->regs->crs[6] = 0xff000000;
	guest->regs->psw_mask = PSW_64 | PSW_WAIT | PSW_IO;
	MUST(run(guest, 0) != IO_INTERRUPTION);
	guest->regs->psw_mask = PSW_64;
}

void fill_randomly(void *data, size_t len)
{
	u64 bits = any_bits() | 1;

	for (size_t at = 0; at < len; at += sizeof(bits)) {
		bits ^= bits << 13;
		bits ^= bits >> 7;
		bits ^= bits << 17;
		if (len - at >= sizeof(bits))
			memcpy((u8 *)data + at, &bits, sizeof(bits));
		else
			memcpy((u8 *)data + at, &bits, len - at);
	}
}

bool all_equal(const u8 *data, size_t len, u8 value)
{
	return !len || (data[0] == value && !memcmp(data, data + 1, len - 1));
}

void set_key(struct guest *guest, u64 address, u8 key)
{
	MUST(execute(guest, SSKE, key, address) > 3);
}

u8 get_key(struct guest *guest, u64 address)
{
	MUST(execute(guest, ISKE, 0, address) > 3);
	return (u8)guest->regs->gprs[1];
}
