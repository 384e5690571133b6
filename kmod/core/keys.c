// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Instructions on storage keys and whole frames. A cached translation stands for a key that
 * allowed the access and has recorded it, so every other change to a key posts a notice.
 */
#include "dat.h"
#include "intercept.h"
#include "vcpu.h"

#define KEY_PROTECTION (ZA_KEY_ACCESS | ZA_KEY_FETCH)
#define KEY_RECORDING (ZA_KEY_REFERENCE | ZA_KEY_CHANGE)
#define KEY_VISIBLE (KEY_PROTECTION | KEY_RECORDING)

/* The M3 field of SSKE. Its first three bits are also bits 52-54 of PFMF's first operand. */
#define SSKE_IGNORE_REFERENCE 4U
#define SSKE_IGNORE_CHANGE 2U
#define SSKE_MULTIPLE 1U

#define PFMF_RESERVED 0xfffc0101U
#define PFMF_SET_KEY 0x20000U
#define PFMF_CLEAR 0x10000U
#define PFMF_SIZE 0x7000U
#define PFMF_SIZE_SEGMENT 0x1000U
#define PFMF_MASK_SHIFT 8

#define RRBM_FRAMES 64
#define BLOCK_ADDRESS_RESERVED 0xfU /* for ISK and SSK */

/* Absolute storage from @start, a block boundary, to @end. */
struct frames {
	u64 start;
	u64 end;
};

/* S/370 has no 31-bit mode, and yet the instructions on whole frames take 31 bits there. */
static u64 real_address_in(const struct za_cpu *cpu, unsigned int r)
{
	if (cpu->arch == ZA_ARCH_S370)
		return cpu->regs->gprs[r] & ZA_31_BITS;
	return za_register_address(cpu->regs, r);
}

/* The frame at the real address in a register, or all from an absolute one to its segment's end. */
static int find_frames(struct za_cpu *cpu, unsigned int r, bool multiple, struct frames *frames)
{
	u64 addr = real_address_in(cpu, r) & ~ZA_PAGE_OFFSET;

	frames->start = multiple ? addr : za_real_to_absolute(cpu, addr);
	if (za_is_absent(&cpu->storage, frames->start))
		return PGM_ADDRESSING;
	frames->end = multiple ? (addr | (SEGMENT_SIZE - 1)) + 1 : frames->start + ZA_PAGE_SIZE;
	frames->end = min(frames->end, cpu->storage.size);
	return 0;
}

/* Ends an operation on multiple frames, which the end of storage may have cut short. */
static int advance_register(struct za_cpu *cpu, unsigned int r, u64 end)
{
	struct za_regs *regs = cpu->regs;

	za_set_by_mode(regs, r, (end & za_address_mask(regs)) | (regs->gprs[r] & ZA_PAGE_OFFSET));
	return end % SEGMENT_SIZE ? PGM_ADDRESSING : 0;
}

static u8 *key_of(const struct za_cpu *cpu, u64 absolute)
{
	return za_key_at(&cpu->storage, absolute);
}

static void keys_changed(struct za_cpu *cpu, const struct frames *frames)
{
	za_post_notice(cpu, ZA_NOTICE_KEYS, ZA_NOTICE_BROADCAST, frames->start,
		       frames->end - frames->start);
}

/* Whether conditional key setting, with the mask @m3, leaves the key @old alone. */
static bool key_will_do(u8 old, u8 key, unsigned int m3)
{
	u8 ignored = (m3 & SSKE_IGNORE_REFERENCE ? ZA_KEY_REFERENCE : 0) |
		     (m3 & SSKE_IGNORE_CHANGE ? ZA_KEY_CHANGE : 0);

	return !((old ^ key) & KEY_VISIBLE & ~ignored);
}

/* Returns the last frame's old key. */
static u8 set_keys(struct za_cpu *cpu, const struct frames *frames, u8 key, unsigned int m3)
{
	bool stale = false;
	u8 old = 0;

	key &= KEY_VISIBLE;
	for (u64 frame = frames->start; frame < frames->end;
	     frame += za_block_size(&cpu->storage)) {
		u8 *at = key_of(cpu, frame);

		old = READ_ONCE(*at);
		if (key_will_do(old, key, m3))
			continue;
		/*
		 * A loop of compare-and-swap could be kept going for ever by whoever shares the
		 * keys. Only this changes the protection bits, and it does so in one step.
		 */
		old = __atomic_fetch_and(at, key | ~KEY_RECORDING, __ATOMIC_SEQ_CST);
		__atomic_fetch_or(at, key & KEY_RECORDING, __ATOMIC_SEQ_CST);
		__atomic_fetch_xor(at, (old ^ key) & KEY_PROTECTION, __ATOMIC_SEQ_CST);
		stale |= ((old ^ key) & KEY_PROTECTION) || (old & ~key & KEY_RECORDING);
	}
	if (stale)
		keys_changed(cpu, frames);
	return old & KEY_VISIBLE;
}

/* The lock orders the CPUs that set one key at once. */
static u8 set_keys_locked(struct za_cpu *cpu, const struct frames *frames, u8 key, unsigned int m3)
{
	struct za_vm *vm = za_vcpu_of(cpu)->vm;
	u8 old;

	za_host_lock(&vm->lock);
	old = set_keys(cpu, frames, key, m3);
	za_host_unlock(&vm->lock);
	return old;
}

/* A frame of two blocks has been referred to or changed if either has. */
int za_op_iske(struct za_cpu *cpu, const struct za_op *op)
{
	struct frames frames;
	int rc = find_frames(cpu, op->r2, false, &frames);

	if (!rc)
		za_set_bits(&cpu->regs->gprs[op->r1], 0xff,
			    (READ_ONCE(*key_of(cpu, frames.start)) & KEY_VISIBLE) |
				    (READ_ONCE(*key_of(cpu, frames.end - 1)) & KEY_RECORDING));
	return rc;
}

int za_op_ivsk(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_path path = za_logical_path(cpu->regs, op->r2);
	struct za_translation to;
	int rc;

	path.key = 0;
	rc = za_translate_path(cpu, za_register_address(cpu->regs, op->r2), path, ZA_FETCH, &to);
	if (!rc)
		za_set_bits(&cpu->regs->gprs[op->r1], 0xff,
			    READ_ONCE(*key_of(cpu, to.absolute)) & KEY_PROTECTION);
	return rc;
}

int za_op_sske(struct za_cpu *cpu, const struct za_op *op)
{
	unsigned int m3 = cpu->arch == ZA_ARCH_Z ? op->r3 : 0;
	bool multiple = m3 & SSKE_MULTIPLE;
	u64 *r1 = &cpu->regs->gprs[op->r1];
	u8 key = (u8)*r1, old;
	struct frames frames;
	int rc = find_frames(cpu, op->r2, multiple, &frames);

	if (rc)
		return rc;
	old = set_keys_locked(cpu, &frames, key, m3);
	if (m3 & (SSKE_IGNORE_REFERENCE | SSKE_IGNORE_CHANGE)) {
		za_set_bits(r1, 0xff00, (u64)old << 8);
		za_set_cc(cpu, multiple ? 3 : !key_will_do(old, key, m3));
	}
	return multiple ? advance_register(cpu, op->r2, frames.end) : 0;
}

static u8 reset_reference(struct za_cpu *cpu, u64 frame)
{
	return __atomic_fetch_and(key_of(cpu, frame), (u8)~ZA_KEY_REFERENCE, __ATOMIC_SEQ_CST);
}

static int reset_references(struct za_cpu *cpu, const struct frames *frames)
{
	u8 old = 0;

	for (u64 at = frames->start; at < frames->end; at += za_block_size(&cpu->storage))
		old |= reset_reference(cpu, at);
	if (old & ZA_KEY_REFERENCE)
		keys_changed(cpu, frames);
	return za_set_cc(cpu, (old & KEY_RECORDING) >> 1);
}

int za_op_rrbe(struct za_cpu *cpu, const struct za_op *op)
{
	struct frames frames;
	int rc = find_frames(cpu, op->r2, false, &frames);

	return rc ? rc : reset_references(cpu, &frames);
}

/* The block at a real address of S/370. */
static int find_block(struct za_cpu *cpu, u64 addr, struct frames *block)
{
	u64 size = za_block_size(&cpu->storage);
	u64 absolute = za_real_to_absolute(cpu, addr & ZA_24_BITS & -size);

	if (za_is_absent(&cpu->storage, absolute))
		return PGM_ADDRESSING;
	block->start = absolute;
	block->end = block->start + size;
	return 0;
}

static int find_block_in_r2(struct za_cpu *cpu, const struct za_op *op, struct frames *block)
{
	u64 addr = cpu->regs->gprs[op->r2];

	return addr & BLOCK_ADDRESS_RESERVED ? PGM_SPECIFICATION : find_block(cpu, addr, block);
}

/* The basic-control mode knows nothing of reference and change. */
int za_op_isk(struct za_cpu *cpu, const struct za_op *op)
{
	u8 shown = cpu->regs->psw_mask & PSW_BC ? KEY_PROTECTION : KEY_VISIBLE;
	struct frames block;
	int rc = find_block_in_r2(cpu, op, &block);

	if (!rc)
		za_set_bits(&cpu->regs->gprs[op->r1], 0xff,
			    READ_ONCE(*key_of(cpu, block.start)) & shown);
	return rc;
}

int za_op_ssk(struct za_cpu *cpu, const struct za_op *op)
{
	struct frames block;
	int rc = find_block_in_r2(cpu, op, &block);

	if (!rc)
		set_keys_locked(cpu, &block, (u8)cpu->regs->gprs[op->r1], 0);
	return rc;
}

int za_op_rrb(struct za_cpu *cpu, const struct za_op *op)
{
	struct frames block;
	int rc = find_block(cpu, op->addr, &block);

	return rc ? rc : reset_references(cpu, &block);
}

int za_op_rrbm(struct za_cpu *cpu, const struct za_op *op)
{
	const u64 size = RRBM_FRAMES * ZA_PAGE_SIZE;
	struct frames frames = { .start = za_register_address(cpu->regs, op->r2) & -size };
	u64 referenced = 0;

	if (za_is_absent(&cpu->storage, frames.start) || cpu->storage.size - frames.start < size)
		return PGM_ADDRESSING;
	frames.end = frames.start + size;
	for (unsigned int i = 0; i < RRBM_FRAMES; i++)
		if (reset_reference(cpu, frames.start + i * ZA_PAGE_SIZE) & ZA_KEY_REFERENCE)
			referenced |= ZA_BIT(i);
	if (referenced)
		keys_changed(cpu, &frames);
	cpu->regs->gprs[op->r1] = referenced;
	return 0;
}

/* Low-address protection applies to the address in register @r; key protection does not. */
static int clear_frames(struct za_cpu *cpu, unsigned int r, const struct frames *frames)
{
	unsigned int size = za_block_size(&cpu->storage);
	int rc = za_check_low_address(cpu, real_address_in(cpu, r) & ~ZA_PAGE_OFFSET);

	if (!rc)
		rc = za_check_frame(cpu, frames->start, true);
	for (u64 at = frames->start; !rc && at < frames->end; at += size) {
		rc = za_host_clear(za_byte_at(&cpu->storage, at), size);
		za_stored(cpu, at, size);
	}
	return rc;
}

int za_op_pfmf(struct za_cpu *cpu, const struct za_op *op)
{
	u32 function = (u32)cpu->regs->gprs[op->r1];
	bool multiple = function & PFMF_SIZE;
	struct frames frames;
	int rc;

	if ((function & PFMF_RESERVED) || (function & PFMF_SIZE) > PFMF_SIZE_SEGMENT)
		return PGM_SPECIFICATION;
	rc = find_frames(cpu, op->r2, multiple, &frames);
	if (!rc && (function & PFMF_CLEAR))
		rc = clear_frames(cpu, op->r2, &frames);
	if (rc)
		return rc;
	if (function & PFMF_SET_KEY)
		set_keys_locked(cpu, &frames, (u8)function, function >> PFMF_MASK_SHIFT);
	return multiple ? advance_register(cpu, op->r2, frames.end) : 0;
}

int za_op_tb(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_regs *regs = cpu->regs;
	struct frames frames;
	int rc = find_frames(cpu, op->r2, false, &frames);

	if (!rc)
		rc = clear_frames(cpu, op->r2, &frames);
	if (rc)
		return rc;
	za_set_by_mode(regs, 0, 0);
	return za_set_cc(cpu, 0);
}

int za_op_tprot(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_path path = za_logical_path(cpu->regs, op->ar);
	struct za_translation to;
	int rc;

	path.key = za_key_in(op->addr2);
	rc = za_translate_path(cpu, op->addr, path, ZA_FETCH, &to);
	if (rc == PGM_PROTECTION)
		return za_set_cc(cpu, 2);
	if (!rc)
		rc = za_translate_path(cpu, op->addr, path, ZA_STORE, &to);
	if (za_is_dat_exception(rc) || za_is_art_exception(rc))
		return za_set_cc(cpu, 3);
	if (rc == PGM_PROTECTION)
		return za_set_cc(cpu, 1);
	return rc ? rc : za_set_cc(cpu, 0);
}
