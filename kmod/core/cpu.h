/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The half of the core that needs only a CPU's registers and guest storage: DAT, keys, the
 * synchronous interruptions and the direct route. It runs in user mode with either backend.
 *
 * Results follow one convention: 0, a positive program-interruption code, or a negative errno.
 */
#ifndef ZA_CORE_CPU_H
#define ZA_CORE_CPU_H

#include "host.h"
#include <uapi/zassist.h>
#include "arch.h"

struct za_storage {
	u8 __user *base; /* absolute address 0 */
	u64 size;
	u8 *keys; /* ZA_KEY_*, one for each block */
	u8 *restrictions; /* ZA_RESTRICT_*, one for each MiB; NULL with a module that has none */
	u64 *dirty; /* the host's own, for za_host_stored() */
	bool small_blocks; /* S/370's */
};

/* A block is what one key protects and one translation covers: 2 KiB in S/370, and else a page. */
static inline unsigned int za_block_shift(const struct za_storage *storage)
{
	return ZA_PAGE_SHIFT - storage->small_blocks;
}

static inline unsigned int za_block_size(const struct za_storage *storage)
{
	return ZA_PAGE_SIZE >> storage->small_blocks;
}

static inline unsigned int za_bytes_in_block(const struct za_storage *storage, u64 addr,
					     unsigned int len)
{
	unsigned int room = za_block_size(storage) - (addr & (za_block_size(storage) - 1));

	return min(len, room);
}

static inline u64 za_nr_keys(const struct za_storage *storage)
{
	return storage->size >> za_block_shift(storage);
}

/*
 * The only ways from an absolute address to the host's memory. The caller has checked the address;
 * these keep it within storage even where the processor has mispredicted that check.
 */
static inline u8 __user *za_byte_at(const struct za_storage *storage, u64 absolute)
{
	return storage->base + array_index_nospec(absolute, storage->size);
}

static inline u8 *za_key_at(const struct za_storage *storage, u64 absolute)
{
	return &storage->keys[array_index_nospec(absolute, storage->size) >>
			      za_block_shift(storage)];
}

#define ZA_RESTRICTION_SIZE (1ULL << ZA_RESTRICTION_SHIFT)

/* The restrictions are mapped after the keys. */
static inline u64 za_restrictions_offset(u64 nr_keys)
{
	return (nr_keys + ZA_PAGE_OFFSET) & ~(u64)ZA_PAGE_OFFSET;
}

static inline u64 za_restrictions_size(u64 storage_size)
{
	return (storage_size >> ZA_RESTRICTION_SHIFT | ZA_PAGE_OFFSET) + 1;
}

static inline u8 za_restriction(const struct za_storage *storage, u64 absolute)
{
	const u8 *table = storage->restrictions;

	absolute = array_index_nospec(absolute, storage->size);
	return table ? READ_ONCE(table[absolute >> ZA_RESTRICTION_SHIFT]) : 0;
}

/* Storing where nothing is would still cost the host memory that the guest was never given. */
static inline bool za_is_absent(const struct za_storage *storage, u64 absolute)
{
	return absolute >= storage->size ||
	       za_restriction(storage, array_index_nospec(absolute, storage->size)) &
		       ZA_RESTRICT_ALL;
}

static inline bool za_takes_stores(const struct za_storage *storage, u64 absolute)
{
	return absolute < storage->size && !za_restriction(storage, absolute);
}

enum za_access {
	ZA_FETCH,
	ZA_STORE,
	ZA_IFETCH,
};

/* What a program interruption stores beside its code. Whoever returns the code sets these. */
struct za_exception {
	u64 teid; /* translation-exception identification */
	u64 monitor_code;
	u16 monitor_class;
	u8 access_id;
	u8 operand_access_id;
	u8 dxc; /* data-exception code */
};

struct za_cpu {
	struct za_regs *regs; /* in the state page, or in the module a private copy */
	struct za_state *state;
	struct za_storage storage;
	struct za_exception exception;
	enum za_arch arch;
	u16 address;
	u8 ilen; /* of the current instruction, or of its EXECUTE */

	/*
	 * Optional. Where @len bytes at a logical address are, if a cache knows that the access is
	 * allowed and needs no recording; otherwise NULL.
	 */
	void *(*shortcut)(struct za_cpu *cpu, u64 addr, unsigned int ar, unsigned int len,
			  enum za_access access);
};

/* Where the architectures differ only in a number. A bit that one of them lacks is 0 there. */
struct za_traits {
	u64 psw_assigned;
	u64 cpu_id;
	u32 prefix_size;
	u32 prefix_mask;
	u32 table_addresses; /* the bits of a control table's real address */
	u32 low_protected; /* the address bits that low-address protection does not look at */
	u32 cr0_overrides; /* of key-controlled protection */
	u32 cr0_afp;
	u32 cr9_events; /* of program-event recording */
	u32 asce_private;
	u32 asce_space_switch;
};

extern const struct za_traits za_traits[ZA_ARCH_S370 + 1];

static inline const struct za_traits *za_traits_of(const struct za_cpu *cpu)
{
	return &za_traits[cpu->arch];
}

static inline u64 za_prefix(const struct za_cpu *cpu)
{
	return cpu->regs->prefix & za_traits_of(cpu)->prefix_mask;
}

/* Access lists, the linkage stack, and the longer table entries that came with them. */
static inline bool za_has_address_space_function(const struct za_cpu *cpu)
{
	return cpu->arch == ZA_ARCH_Z ||
	       (cpu->arch == ZA_ARCH_ESA390 && (cpu->regs->crs[0] & CR0_ADDRESS_SPACE_FUNCTION));
}

/* The PER_* events that CR9 selects. */
static inline u32 za_per_events(const struct za_cpu *cpu)
{
	return cpu->regs->crs[9] & za_traits_of(cpu)->cr9_events;
}

static inline u64 za_address_mask(const struct za_regs *regs)
{
	if (regs->psw_mask & PSW_EXTENDED_ADDRESSING)
		return ~0ULL;
	return regs->psw_mask & PSW_BASIC_ADDRESSING ? 0x7fffffff : 0xffffff;
}

#define ZA_NO_PTE (~0ULL)

/* An allowed access, and how far a cache may generalise from it. */
struct za_translation {
	u64 absolute;
	u64 pte; /* the page-table entry used, as ZA_NOTICE_PTE would name it, or ZA_NO_PTE */
	bool whole_page; /* the same access is allowed to every byte of the block */
	bool watched; /* the block has ZA_KEY_WATCHED */
};

/*
 * Takes one byte's logical address through access-register translation, DAT and prefixing, and
 * applies every protection with the PSW key. @ar is the operand's base-register number, or 16
 * for an operand in the instruction space. Changes nothing but cpu->exception.
 */
int za_translate(struct za_cpu *cpu, u64 addr, unsigned int ar, enum za_access access,
		 struct za_translation *to);

/* Sets a block's reference bit, and for ZA_STORE its change bit. Returns the key as it then is. */
u8 za_record_access(const struct za_storage *storage, u64 absolute, enum za_access access);

/* Operands at logical addresses. A write checks every page before it stores to any. */
int za_read(struct za_cpu *cpu, u64 addr, unsigned int ar, void *to, unsigned int len);
int za_write(struct za_cpu *cpu, u64 addr, unsigned int ar, const void *from, unsigned int len);

/* The same at real addresses, where only the restrictions protect. */
int za_read_real(struct za_cpu *cpu, u64 addr, void *to, unsigned int len);
int za_write_real(struct za_cpu *cpu, u64 addr, const void *from, unsigned int len);

void za_post_notice(struct za_cpu *cpu, enum za_notice_kind kind, u32 flags, u64 addr, u64 len);

/*
 * Takes a program interruption. The PSW points past the instruction, whose length is cpu->ilen;
 * this steps it back for the codes that nullify. Returns 0 or a negative errno.
 */
int za_program_interruption(struct za_cpu *cpu, int code);

/*
 * False if the PSW has an error that is recognised early. An instruction or interruption that
 * loads such a PSW completes; the engine then takes a specification exception with length 0.
 */
bool za_psw_valid(const struct za_cpu *cpu);

/* The PSW in eight bytes: a short one, or S/370's in either mode. */
void za_load_short_psw(struct za_cpu *cpu, u64 psw);
u64 za_current_short_psw(const struct za_cpu *cpu);

/* The ZA_PENDING_* classes that the control registers allow, whatever the PSW says. */
u32 za_open_subclasses(const struct za_regs *regs);

/* True if the backend has work: a wait, an interruption that is allowed, or ZA_REQUEST_ENTER. */
bool za_needs_backend(const struct za_cpu *cpu);

#define ZA_FACILITY_WORDS 3

/* A doubleword of the facility list, of a machine that began in @first_arch and is in @arch. */
u64 za_facility_word(enum za_arch first_arch, enum za_arch arch, unsigned int index);

/* The row of the interception table for an instruction, or -1 if it has none in @arch. */
int za_find_row(enum za_arch arch, const u8 *text);
unsigned int za_nr_rows(void);
const char *za_row_name(unsigned int row); /* the mnemonic, in lower case */

/* Runs the checks and the handler of a row whose route is direct. */
int za_run_direct(struct za_cpu *cpu, unsigned int row, const u8 *text);

#endif
