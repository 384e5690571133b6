// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* From a logical address to guest storage: translation, prefixing, protection and recording. */
#include "access.h"
#include "dat.h"
#include "per.h"

#define FETCH_OVERRIDE_SIZE 2048
#define OVERRIDDEN_KEY 9
#define AR_INSTRUCTION 16

void za_post_notice(struct za_cpu *cpu, enum za_notice_kind kind, u32 flags, u64 addr, u64 len)
{
	struct za_state *state = cpu->state;
	u32 count = READ_ONCE(state->nr_notices);

	za_host_notice(cpu, kind, addr, len);
	if (count < ZA_MAX_NOTICES)
		state->notices[array_index_nospec(count, ZA_MAX_NOTICES)] = (struct za_notice){
			.kind = kind, .flags = flags, .addr = addr, .len = len
		};
	if (count <= ZA_MAX_NOTICES)
		WRITE_ONCE(state->nr_notices, count + 1);
}

u8 za_record_access(const struct za_storage *storage, u64 absolute, enum za_access access)
{
	return za_mark_frame(storage, absolute,
			     ZA_KEY_REFERENCE | (access == ZA_STORE ? ZA_KEY_CHANGE : 0));
}

void za_identify_access(struct za_cpu *cpu, u64 addr, struct za_path path, enum za_access access)
{
	u8 space = path.dat ? path.space : ZA_SPACE_PRIMARY;

	cpu->exception.teid = (addr & -(u64)za_block_size(&cpu->storage)) | space;
	if (cpu->arch == ZA_ARCH_Z)
		cpu->exception.teid |= access == ZA_STORE ? TEID_STORE : TEID_FETCH;
	cpu->exception.access_id = space == ZA_SPACE_ACCESS_REGISTER ? path.ar : 0;
}

static bool low_address_protected(const struct za_cpu *cpu, u64 addr)
{
	return !(addr & ~(u64)za_traits_of(cpu)->low_protected) &&
	       (cpu->regs->crs[0] & CR0_LOW_ADDRESS_PROTECTION);
}

static u64 overrides(const struct za_cpu *cpu)
{
	return cpu->regs->crs[0] & za_traits_of(cpu)->cr0_overrides;
}

int za_refuse_store(struct za_cpu *cpu, u64 addr, u64 cause)
{
	za_identify_access(cpu, addr, (struct za_path){ .dat = false }, ZA_STORE);
	cpu->exception.teid |= cause;
	return PGM_PROTECTION;
}

int za_check_low_address(struct za_cpu *cpu, u64 addr)
{
	if (!low_address_protected(cpu, addr))
		return 0;
	return za_refuse_store(cpu, addr, TEID_LOW_ADDRESS_PROTECTION);
}

static bool key_allows(const struct za_cpu *cpu, u8 access_key, u8 storage_key,
		       enum za_access access)
{
	u8 owner = storage_key >> 4;

	return access_key == 0 || access_key == owner ||
	       (access != ZA_STORE && !(storage_key & ZA_KEY_FETCH)) ||
	       (owner == OVERRIDDEN_KEY && (overrides(cpu) & CR0_STORAGE_OVERRIDE));
}

int za_check_absolute_store(struct za_cpu *cpu, u64 absolute)
{
	const struct za_regs *regs = cpu->regs;
	int rc = za_check_low_address(cpu, absolute) ?: za_check_frame(cpu, absolute, true);

	if (rc)
		return rc;
	if (key_allows(cpu, za_psw_key(regs), READ_ONCE(*za_key_at(&cpu->storage, absolute)),
		       ZA_STORE))
		return 0;
	return za_refuse_store(cpu, absolute, TEID_KEY_PROTECTION);
}

static int check_restriction(const struct za_cpu *cpu, u64 absolute, bool store)
{
	u8 restriction = za_restriction(&cpu->storage, absolute);

	if (likely(!restriction))
		return 0;
	return restriction & ZA_RESTRICT_ALL ? PGM_ADDRESSING : store ? PGM_PROTECTION : 0;
}

/* The checks, in their architected order. For PGM_PROTECTION, @cause gets its TEID bits. */
static int translate(struct za_cpu *cpu, u64 addr, struct za_path path, enum za_access access,
		     struct za_translation *to, u64 *cause)
{
	struct za_walk walk = { .address = addr, .pte = ZA_NO_PTE, .level = ZA_PAGE_TABLE };
	bool fetch_only = false;
	u64 asce = 0;
	u8 key;
	int rc;

	if (path.dat) {
		rc = za_select_asce(cpu, path.space, path.ar, &asce, &fetch_only);
		if (rc)
			return rc;
	}

	to->whole_page = true;
	if (access == ZA_STORE) {
		if (!(asce & za_traits_of(cpu)->asce_private) &&
		    low_address_protected(cpu, addr & -(u64)za_block_size(&cpu->storage))) {
			to->whole_page = false;
			if (low_address_protected(cpu, addr))
				*cause = TEID_LOW_ADDRESS_PROTECTION;
		}
		if (fetch_only && !*cause)
			*cause = TEID_ACCESS_LIST_PROTECTION;
		if (*cause)
			return PGM_PROTECTION;
	}

	if (path.dat) {
		rc = za_walk(cpu, asce, addr, &walk);
		if (rc)
			return rc;
		if (access == ZA_STORE && walk.read_only) {
			*cause = TEID_DAT_PROTECTION;
			return PGM_PROTECTION;
		}
	}
	if (walk.level == ZA_PAGE_TABLE) {
		to->absolute = za_real_to_absolute(cpu, walk.address);
		to->pte = walk.pte;
	} else {
		to->absolute = walk.address;
		to->pte = ZA_NO_PTE;
	}
	if (to->absolute >= cpu->storage.size)
		return PGM_ADDRESSING;
	rc = check_restriction(cpu, to->absolute, access == ZA_STORE);
	if (rc) {
		*cause = rc == PGM_PROTECTION ? TEID_DAT_PROTECTION : 0;
		return rc;
	}

	key = READ_ONCE(*za_key_at(&cpu->storage, to->absolute));
	to->watched = key & ZA_KEY_WATCHED;
	if (likely(key_allows(cpu, path.key, key, access)))
		return 0;
	if (access != ZA_STORE && addr < FETCH_OVERRIDE_SIZE &&
	    (overrides(cpu) & CR0_FETCH_OVERRIDE) && !(asce & za_traits_of(cpu)->asce_private)) {
		to->whole_page = false;
		return 0;
	}
	*cause = TEID_KEY_PROTECTION;
	return PGM_PROTECTION;
}

int za_translate_path(struct za_cpu *cpu, u64 addr, struct za_path path, enum za_access access,
		      struct za_translation *to)
{
	u64 cause = 0;
	int rc = translate(cpu, addr, path, access, to, &cause);

	if (unlikely(rc)) {
		za_identify_access(cpu, addr, path, access);
		cpu->exception.teid |= cause;
	}
	return rc;
}

int za_translate(struct za_cpu *cpu, u64 addr, unsigned int ar, enum za_access access,
		 struct za_translation *to)
{
	struct za_path path = access == ZA_IFETCH || ar == AR_INSTRUCTION ?
				      za_instruction_path(cpu->regs) :
				      za_logical_path(cpu->regs, ar);

	return za_translate_path(cpu, addr, path, access, to);
}

static int locate_piece(struct za_cpu *cpu, u64 addr, struct za_path path, unsigned int len,
			enum za_access access, u64 *absolute)
{
	struct za_translation to;
	int rc = za_translate_path(cpu, addr, path, access, &to);

	if (rc)
		return rc;
	*absolute = to.absolute;
	/* Fetch-protection override ends in the middle of a page. */
	return to.whole_page ? 0 : za_translate_path(cpu, addr + len - 1, path, access, &to);
}

int za_locate(struct za_cpu *cpu, u64 addr, struct za_path path, unsigned int len,
	      enum za_access access, struct za_operand *operand)
{
	unsigned int first = za_bytes_in_block(&cpu->storage, addr, len);
	int rc;

	if (len - 1 >= za_block_size(&cpu->storage))
		return -EINVAL;
	operand->len[0] = first;
	operand->len[1] = len - first;
	rc = locate_piece(cpu, addr, path, first, access, &operand->absolute[0]);
	if (rc || first == len)
		return rc;
	return locate_piece(cpu, (addr + first) & za_address_mask(cpu->regs), path, len - first,
			    access, &operand->absolute[1]);
}

static int read_piece(struct za_cpu *cpu, u64 absolute, void *to, unsigned int len)
{
	za_record_access(&cpu->storage, absolute, ZA_FETCH);
	return za_host_read(to, za_byte_at(&cpu->storage, absolute), len);
}

static int write_piece(struct za_cpu *cpu, u64 absolute, const void *from, unsigned int len)
{
	int rc = za_host_write(za_byte_at(&cpu->storage, absolute), from, len);

	za_stored(cpu, absolute, len);
	return rc;
}

int za_read_path(struct za_cpu *cpu, u64 addr, struct za_path path, void *to, unsigned int len)
{
	struct za_operand operand;
	int rc = za_locate(cpu, addr, path, len, ZA_FETCH, &operand);

	if (!rc)
		rc = read_piece(cpu, operand.absolute[0], to, operand.len[0]);
	if (!rc && operand.len[1])
		rc = read_piece(cpu, operand.absolute[1], (u8 *)to + operand.len[0],
				operand.len[1]);
	return rc;
}

int za_write_path(struct za_cpu *cpu, u64 addr, struct za_path path, const void *from,
		  unsigned int len)
{
	struct za_operand operand;
	int rc = za_locate(cpu, addr, path, len, ZA_STORE, &operand);

	if (rc)
		return rc;
	za_note_store(cpu, addr, path, len);
	rc = write_piece(cpu, operand.absolute[0], from, operand.len[0]);
	if (!rc && operand.len[1])
		rc = write_piece(cpu, operand.absolute[1], (const u8 *)from + operand.len[0],
				 operand.len[1]);
	return rc;
}

enum address_type {
	LOGICAL,
	REAL,
};

/* An operand of any length, which is taken a block at a time. */
struct transfer {
	enum address_type type;
	u64 addr;
	unsigned int ar;
	unsigned int len;
	u8 *to; /* for a fetch */
	const u8 *from; /* for a store */
};

static int find_piece(struct za_cpu *cpu, const struct transfer *transfer, u64 addr,
		      unsigned int len, u64 *absolute)
{
	if (transfer->type == LOGICAL)
		return locate_piece(cpu, addr & za_address_mask(cpu->regs),
				    za_logical_path(cpu->regs, transfer->ar), len,
				    transfer->from ? ZA_STORE : ZA_FETCH, absolute);
	*absolute = za_real_to_absolute(cpu, addr);
	return za_check_frame(cpu, *absolute, transfer->from);
}

static int run_transfer(struct za_cpu *cpu, const struct transfer *transfer, bool only_check)
{
	unsigned int len;

	for (unsigned int done = 0; done < transfer->len; done += len) {
		u64 addr = transfer->addr + done;
		u64 absolute;
		int rc;

		len = za_bytes_in_block(&cpu->storage, addr, transfer->len - done);
		rc = find_piece(cpu, transfer, addr, len, &absolute);
		if (!rc && !only_check)
			rc = transfer->from ?
				     write_piece(cpu, absolute, transfer->from + done, len) :
				     read_piece(cpu, absolute, transfer->to + done, len);
		if (rc)
			return rc;
	}
	return 0;
}

static int read_any(struct za_cpu *cpu, enum address_type type, u64 addr, unsigned int ar, void *to,
		    unsigned int len)
{
	struct transfer transfer = { .type = type, .addr = addr, .ar = ar, .len = len, .to = to };

	return run_transfer(cpu, &transfer, false);
}

static int write_any(struct za_cpu *cpu, enum address_type type, u64 addr, unsigned int ar,
		     const void *from, unsigned int len)
{
	struct transfer transfer = {
		.type = type, .addr = addr, .ar = ar, .len = len, .from = from
	};
	int rc = za_bytes_in_block(&cpu->storage, addr, len) < len ?
			 run_transfer(cpu, &transfer, true) :
			 0;

	return rc ? rc : run_transfer(cpu, &transfer, false);
}

static void *try_shortcut(struct za_cpu *cpu, u64 addr, unsigned int ar, unsigned int len,
			  enum za_access access)
{
	if (!cpu->shortcut || len - 1 >= ZA_PAGE_SIZE)
		return NULL;
	return cpu->shortcut(cpu, addr, ar, len, access);
}

int za_read(struct za_cpu *cpu, u64 addr, unsigned int ar, void *to, unsigned int len)
{
	const void *host = try_shortcut(cpu, addr, ar, len, ZA_FETCH);

	if (!host)
		return read_any(cpu, LOGICAL, addr, ar, to, len);
	memcpy(to, host, len);
	return 0;
}

int za_write(struct za_cpu *cpu, u64 addr, unsigned int ar, const void *from, unsigned int len)
{
	void *host = try_shortcut(cpu, addr, ar, len, ZA_STORE);

	if (!host) {
		za_note_store(cpu, addr, za_logical_path(cpu->regs, ar), len);
		return write_any(cpu, LOGICAL, addr, ar, from, len);
	}
	memcpy(host, from, len);
	return 0;
}

int za_read_real(struct za_cpu *cpu, u64 addr, void *to, unsigned int len)
{
	return read_any(cpu, REAL, addr, 0, to, len);
}

int za_write_real(struct za_cpu *cpu, u64 addr, const void *from, unsigned int len)
{
	return write_any(cpu, REAL, addr, 0, from, len);
}

int za_read_words(struct za_cpu *cpu, u32 addr, u32 *words, unsigned int count)
{
	for (unsigned int i = 0; i < count; i++, addr += sizeof(*words)) {
		__be32 raw = 0;
		int rc = za_read_real(cpu, addr & za_traits_of(cpu)->table_addresses, &raw,
				      sizeof(raw));

		if (rc)
			return rc;
		words[i] = be32_to_cpu(raw);
	}
	return 0;
}
