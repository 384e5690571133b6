/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Guest storage as the core's handlers reach it. */
#ifndef ZA_CORE_ACCESS_H
#define ZA_CORE_ACCESS_H

#include "cpu.h"

#define ZA_24_BITS 0xffffffU
#define ZA_31_BITS 0x7fffffffU

#define ZA_AR_REAL 17 /* for za_path.ar: the address is real whatever the PSW says */

/* How an access is made: the PSW's way, unless the instruction says otherwise. */
struct za_path {
	bool dat;
	u8 space; /* enum za_space_mode */
	u8 ar;
	u8 key;
};

static inline enum za_space_mode za_psw_space(const struct za_regs *regs)
{
	return (regs->psw_mask & PSW_SPACE) >> PSW_SPACE_SHIFT;
}

static inline u8 za_psw_key(const struct za_regs *regs)
{
	return (regs->psw_mask & PSW_KEY) >> PSW_KEY_SHIFT;
}

static inline struct za_path za_logical_path(const struct za_regs *regs, unsigned int ar)
{
	return (struct za_path){ .dat = regs->psw_mask & PSW_DAT,
				 .space = za_psw_space(regs),
				 .ar = ar,
				 .key = za_psw_key(regs) };
}

static inline struct za_path za_instruction_path(const struct za_regs *regs)
{
	struct za_path path = za_logical_path(regs, 0);

	if (path.space != ZA_SPACE_HOME)
		path.space = ZA_SPACE_PRIMARY;
	return path;
}

static inline u64 za_real_to_absolute(const struct za_cpu *cpu, u64 real)
{
	u64 prefix = za_prefix(cpu);
	u64 area = real & -(u64)za_traits_of(cpu)->prefix_size;

	return area == 0 || area == prefix ? real ^ prefix : real;
}

/* Sets cpu->exception for an access exception. */
void za_identify_access(struct za_cpu *cpu, u64 addr, struct za_path path, enum za_access access);

/* PGM_PROTECTION, for a store that uses no ASCE. @cause is its TEID bits. */
int za_refuse_store(struct za_cpu *cpu, u64 addr, u64 cause);

/* Addressing and the restrictions, which apply to an access of any kind. */
static inline int za_check_frame(struct za_cpu *cpu, u64 absolute, bool store)
{
	if (za_is_absent(&cpu->storage, absolute))
		return PGM_ADDRESSING;
	if (store && za_restriction(&cpu->storage, absolute))
		return za_refuse_store(cpu, absolute, TEID_DAT_PROTECTION);
	return 0;
}

/* Low-address protection, for a store that uses no ASCE. */
int za_check_low_address(struct za_cpu *cpu, u64 addr);

/* Those two and key-controlled protection, for a store into a DAT table. */
int za_check_absolute_store(struct za_cpu *cpu, u64 absolute);

/* za_translate() along any path. */
int za_translate_path(struct za_cpu *cpu, u64 addr, struct za_path path, enum za_access access,
		      struct za_translation *to);

/* A checked operand of no more than a block: one piece for each block that it touches. */
struct za_operand {
	u64 absolute[2];
	unsigned int len[2];
};

int za_locate(struct za_cpu *cpu, u64 addr, struct za_path path, unsigned int len,
	      enum za_access access, struct za_operand *operand);
int za_read_path(struct za_cpu *cpu, u64 addr, struct za_path path, void *to, unsigned int len);
int za_write_path(struct za_cpu *cpu, u64 addr, struct za_path path, const void *from,
		  unsigned int len);

/* Words of a control table, at a real address, to host byte order. */
int za_read_words(struct za_cpu *cpu, u32 addr, u32 *words, unsigned int count);

static inline u8 za_mark_frame(const struct za_storage *storage, u64 absolute, u8 bits)
{
	u8 *key = za_key_at(storage, absolute);
	u8 value = READ_ONCE(*key);

	if (likely((value & bits) == bits))
		return value;
	return __atomic_or_fetch(key, bits, __ATOMIC_SEQ_CST);
}

/* What follows every store that the core makes: @len bytes, all in one block. */
static inline void za_stored(struct za_cpu *cpu, u64 absolute, unsigned int len)
{
	za_host_stored(cpu, absolute);
	if (za_mark_frame(&cpu->storage, absolute, ZA_KEY_REFERENCE | ZA_KEY_CHANGE) &
	    ZA_KEY_WATCHED)
		za_post_notice(cpu, ZA_NOTICE_STORE, 0, absolute, len);
}

/* An operand that is a number of 1 to 8 bytes. Inline, so that its length is a constant. */
static inline int za_load(struct za_cpu *cpu, u64 addr, unsigned int ar, unsigned int len,
			  u64 *value)
{
	const void *host = cpu->shortcut ? cpu->shortcut(cpu, addr, ar, len, ZA_FETCH) : NULL;
	__be64 raw = 0;
	int rc = 0;

	if (host)
		memcpy(&raw, host, len);
	else
		rc = za_read_path(cpu, addr, za_logical_path(cpu->regs, ar), &raw, len);
	*value = be64_to_cpu(raw) >> (64 - 8 * len);
	return rc;
}

static inline int za_store(struct za_cpu *cpu, u64 addr, unsigned int ar, unsigned int len,
			   u64 value)
{
	void *host = cpu->shortcut ? cpu->shortcut(cpu, addr, ar, len, ZA_STORE) : NULL;
	__be64 raw = cpu_to_be64(value << (64 - 8 * len));

	if (!host)
		return za_write_path(cpu, addr, za_logical_path(cpu->regs, ar), &raw, len);
	memcpy(host, &raw, len);
	return 0;
}

#endif
