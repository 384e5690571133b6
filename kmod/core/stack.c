// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The linkage stack. It lies in the home space, in sections that are chained by their header and
 * trailer entries. Every entry ends with its descriptor, and CR15 points at the current one's.
 * ESA/390's entries are shorter, and are converted as they are fetched and stored.
 */
#include "linkage.h"
#include "per.h"

#define LINK_VALID 1ULL /* in the address that a header or trailer entry starts with */
#define SHORT_LINK_VALID 0x80000000U /* in ESA/390, where the address is their second word */

#define DESCRIPTOR_SIZE 8
#define DESCRIPTOR_UNSTACK_SUPPRESSION ZA_BIT(0)
#define DESCRIPTOR_TYPE_SHIFT 56
#define DESCRIPTOR_SECTION (0xffULL << 48)
#define DESCRIPTOR_FREE_SPACE_SHIFT 32
#define DESCRIPTOR_NEXT_SIZE_OFFSET 4

enum entry_type {
	ENTRY_HEADER = 0x01,
	ENTRY_BRANCH = 0x04,
	ENTRY_PROGRAM_CALL = 0x05,
	ENTRY_LONG = 0x08, /* added to each of those in z/Architecture */
};

struct state_entry {
	__be64 gprs[16];
	__be64 spaces; /* the key mask, secondary ASN, EAX and primary ASN */
	__be64 psw_mask;
	__be64 called;
	__be64 modifiable;
	__be64 unused;
	__be64 psw_addr;
	__be64 more_unused[6];
	__be32 acrs[16];
	__be64 descriptor;
};

struct short_entry {
	__be32 gprs[16];
	__be32 acrs[16];
	__be64 spaces;
	__be64 psw;
	__be64 called;
	__be64 modifiable;
	__be64 descriptor;
};

_Static_assert(sizeof(struct state_entry) == 296 && sizeof(struct short_entry) == 168 &&
		       offsetof(struct state_entry, modifiable) ==
			       offsetof(struct short_entry, modifiable),
	       "the architected layouts");

static bool is_long(const struct za_cpu *cpu)
{
	return cpu->arch == ZA_ARCH_Z;
}

static unsigned int state_size(const struct za_cpu *cpu)
{
	return is_long(cpu) ? sizeof(struct state_entry) : sizeof(struct short_entry);
}

static u64 entry_address(const struct za_cpu *cpu, u64 value)
{
	return value & ~7ULL & (is_long(cpu) ? ~0ULL : ZA_31_BITS);
}

/* Key-controlled protection does not apply. */
static const struct za_path stack_path = { .dat = true, .space = ZA_SPACE_HOME };

/* The stack's addresses do not depend on the addressing mode, and its fields are aligned. */
static int fetch_doubleword(struct za_cpu *cpu, u64 addr, u64 *value)
{
	__be64 raw = 0;
	int rc = za_read_path(cpu, addr, stack_path, &raw, sizeof(raw));

	*value = be64_to_cpu(raw);
	return rc;
}

static int store_field(struct za_cpu *cpu, u64 addr, unsigned int len, u64 value)
{
	__be64 raw = cpu_to_be64(value << (64 - 8 * len));

	return za_write_path(cpu, addr, stack_path, &raw, len);
}

static int check_store(struct za_cpu *cpu, u64 addr)
{
	struct za_translation to;

	return za_translate_path(cpu, addr, stack_path, ZA_STORE, &to);
}

static int move_entry(struct za_cpu *cpu, u64 addr, void *entry, unsigned int size,
		      enum za_access access)
{
	unsigned int len;
	int rc = 0;

	for (unsigned int done = 0; !rc && done < size; done += len) {
		u8 *part = (u8 *)entry + done;

		len = za_bytes_in_block(&cpu->storage, addr + done, size - done);
		rc = access == ZA_STORE ? za_write_path(cpu, addr + done, stack_path, part, len) :
					  za_read_path(cpu, addr + done, stack_path, part, len);
	}
	return rc;
}

static int store_entry(struct za_cpu *cpu, u64 addr, struct state_entry *entry)
{
	struct short_entry brief;

	if (is_long(cpu))
		return move_entry(cpu, addr, entry, sizeof(*entry), ZA_STORE);
	brief = (struct short_entry){
		.spaces = entry->spaces,
		.psw = cpu_to_be64(
			za_short_psw(be64_to_cpu(entry->psw_mask), be64_to_cpu(entry->psw_addr))),
		.called = entry->called,
		.descriptor = entry->descriptor,
	};
	for (unsigned int r = 0; r < 16; r++)
		brief.gprs[r] = cpu_to_be32((u32)be64_to_cpu(entry->gprs[r]));
	memcpy(brief.acrs, entry->acrs, sizeof(brief.acrs));
	return move_entry(cpu, addr, &brief, sizeof(brief), ZA_STORE);
}

static int fetch_entry(struct za_cpu *cpu, u64 addr, struct state_entry *entry)
{
	struct short_entry brief;
	int rc;

	if (is_long(cpu))
		return move_entry(cpu, addr, entry, sizeof(*entry), ZA_FETCH);
	rc = move_entry(cpu, addr, &brief, sizeof(brief), ZA_FETCH);
	if (rc)
		return rc;
	*entry = (struct state_entry){
		.spaces = brief.spaces,
		.psw_mask = cpu_to_be64(za_mask_of_short_psw(be64_to_cpu(brief.psw))),
		.psw_addr = cpu_to_be64(be64_to_cpu(brief.psw) & ZA_31_BITS),
		.called = brief.called,
		.modifiable = brief.modifiable,
		.descriptor = brief.descriptor,
	};
	for (unsigned int r = 0; r < 16; r++)
		entry->gprs[r] = cpu_to_be64((cpu->regs->gprs[r] & ~0xffffffffULL) |
					     be32_to_cpu(brief.gprs[r]));
	memcpy(entry->acrs, brief.acrs, sizeof(brief.acrs));
	return 0;
}

static unsigned int free_space(u64 descriptor)
{
	return (u16)(descriptor >> DESCRIPTOR_FREE_SPACE_SHIFT);
}

static unsigned int entry_type(const struct za_cpu *cpu, u64 descriptor)
{
	return (descriptor >> DESCRIPTOR_TYPE_SHIFT & 0x7f) ^ (is_long(cpu) ? ENTRY_LONG : 0);
}

/* An entry, by its descriptor and that descriptor's address. */
struct position {
	u64 addr;
	u64 descriptor;
};

/* Follows the link at @link_addr to another section. Returns @end if there is none. */
static int follow_link(struct za_cpu *cpu, u64 link_addr, int end, struct position *at)
{
	u64 link;
	int rc = fetch_doubleword(cpu, link_addr, &link);

	if (rc)
		return rc;
	if (!(link & (is_long(cpu) ? LINK_VALID : SHORT_LINK_VALID)))
		return end;
	at->addr = entry_address(cpu, link);
	return fetch_doubleword(cpu, at->addr, &at->descriptor);
}

static int link_back(struct za_cpu *cpu, u64 header, u64 to)
{
	if (is_long(cpu))
		return store_field(cpu, header - 8, 8, to | LINK_VALID);
	return store_field(cpu, header - 4, 4, to | SHORT_LINK_VALID);
}

static void fill_entry(const struct za_cpu *cpu, const struct za_stack_call *call, u64 previous,
		       struct state_entry *entry)
{
	u64 type = (call->program_call ? ENTRY_PROGRAM_CALL : ENTRY_BRANCH) |
		   (is_long(cpu) ? ENTRY_LONG : 0);
	const struct za_regs *regs = cpu->regs;

	memset(entry, 0, sizeof(*entry));
	for (unsigned int r = 0; r < 16; r++) {
		entry->gprs[r] = cpu_to_be64(regs->gprs[r]);
		entry->acrs[r] = cpu_to_be32(regs->acrs[r]);
	}
	entry->spaces =
		cpu_to_be64(regs->crs[3] << 32 | (regs->crs[8] & CR8_EAX) | za_primary_asn(regs));
	entry->psw_mask = cpu_to_be64(call->psw_mask);
	entry->psw_addr = cpu_to_be64(call->psw_addr);
	entry->called = cpu_to_be64(call->called);
	entry->descriptor = cpu_to_be64(
		type << DESCRIPTOR_TYPE_SHIFT | (previous & DESCRIPTOR_SECTION) |
		(u64)(free_space(previous) - state_size(cpu)) << DESCRIPTOR_FREE_SPACE_SHIFT);
}

int za_push_state(struct za_cpu *cpu, const struct za_stack_call *call)
{
	u64 top = entry_address(cpu, cpu->regs->crs[15]);
	struct position at = { .addr = top };
	struct state_entry entry;
	bool new_section;
	int rc = fetch_doubleword(cpu, at.addr, &at.descriptor);

	if (rc)
		return rc;
	new_section = free_space(at.descriptor) < state_size(cpu);
	if (new_section) {
		if (free_space(at.descriptor) % DESCRIPTOR_SIZE)
			return PGM_STACK_SPECIFICATION;
		rc = follow_link(cpu, at.addr + DESCRIPTOR_SIZE + free_space(at.descriptor),
				 PGM_STACK_FULL, &at);
		if (rc)
			return rc;
		if (free_space(at.descriptor) < state_size(cpu))
			return PGM_STACK_SPECIFICATION;
	}

	/* The first store is its own check, and these cover the others. */
	rc = check_store(cpu, at.addr);
	if (!rc)
		rc = check_store(cpu, at.addr + DESCRIPTOR_SIZE);
	if (!rc)
		rc = check_store(cpu, at.addr + state_size(cpu));
	if (!rc && new_section)
		rc = link_back(cpu, at.addr, top);
	if (rc)
		return rc;
	fill_entry(cpu, call, at.descriptor, &entry);
	rc = store_entry(cpu, at.addr + DESCRIPTOR_SIZE, &entry);
	if (!rc)
		rc = store_field(cpu, at.addr + DESCRIPTOR_NEXT_SIZE_OFFSET, 2, state_size(cpu));
	if (!rc)
		cpu->regs->crs[15] = entry_address(cpu, at.addr + state_size(cpu));
	return rc;
}

/* Sets the addressing mode from the last bit of @target, or failing that bit 32. */
static void set_return_address(const struct za_cpu *cpu, struct za_stack_call *call, u64 target)
{
	call->psw_mask &= ~PSW_ADDRESSING;
	if ((target & 1) && is_long(cpu)) {
		call->psw_mask |= PSW_ADDRESSING;
		call->psw_addr = target - 1;
	} else if (target & AMODE_31) {
		call->psw_mask |= PSW_BASIC_ADDRESSING;
		call->psw_addr = target & ZA_31_BITS;
	} else {
		call->psw_addr = target & ZA_24_BITS;
	}
}

int za_op_bakr(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_regs *regs = cpu->regs;
	u64 target = op->r2 ? za_register_address(regs, op->r2) : regs->psw_addr;
	struct za_stack_call call = { .psw_mask = za_whole_psw_mask(regs),
				      .psw_addr = regs->psw_addr };
	int rc;

	if (op->r1)
		set_return_address(cpu, &call, regs->gprs[op->r1]);
	call.called = target | (za_64_bit_mode(regs) ? 1 : regs->psw_mask & PSW_BASIC_ADDRESSING);
	rc = za_push_state(cpu, &call);
	if (rc || !op->r2)
		return rc;
	regs->psw_addr = target;
	if (regs->per_ilen)
		za_per_branch(cpu);
	return 0;
}

/* Fetches the last state entry, and says where it starts. */
static int fetch_last_state(struct za_cpu *cpu, bool unstacking, struct state_entry *entry,
			    u64 *start)
{
	u64 suppression = unstacking ? DESCRIPTOR_UNSTACK_SUPPRESSION : 0;
	struct position at = { .addr = entry_address(cpu, cpu->regs->crs[15]) };
	int rc;

	if (za_psw_space(cpu->regs) == ZA_SPACE_SECONDARY)
		return PGM_SPECIAL_OPERATION;
	rc = fetch_doubleword(cpu, at.addr, &at.descriptor);
	if (!rc && entry_type(cpu, at.descriptor) == ENTRY_HEADER) {
		if (at.descriptor & suppression)
			return PGM_STACK_OPERATION;
		rc = follow_link(cpu, at.addr - 8, PGM_STACK_EMPTY, &at);
		if (!rc && entry_type(cpu, at.descriptor) == ENTRY_HEADER)
			return PGM_STACK_SPECIFICATION;
	}
	if (rc)
		return rc;
	if (entry_type(cpu, at.descriptor) != ENTRY_BRANCH &&
	    entry_type(cpu, at.descriptor) != ENTRY_PROGRAM_CALL)
		return PGM_STACK_TYPE;
	if (at.descriptor & suppression)
		return PGM_STACK_OPERATION;
	*start = at.addr + DESCRIPTOR_SIZE - state_size(cpu);
	return fetch_entry(cpu, *start, entry);
}

static bool is_program_call(const struct za_cpu *cpu, const struct state_entry *entry)
{
	return entry_type(cpu, be64_to_cpu(entry->descriptor)) == ENTRY_PROGRAM_CALL;
}

static void restore_registers(struct za_regs *regs, const struct state_entry *entry,
			      unsigned int first, unsigned int last, u64 bits)
{
	for (unsigned int r = first;; r = (r + 1) % 16) {
		za_set_bits(&regs->gprs[r], bits, be64_to_cpu(entry->gprs[r]));
		regs->acrs[r] = be32_to_cpu(entry->acrs[r]);
		if (r == last)
			return;
	}
}

static int extract_registers(struct za_cpu *cpu, const struct za_op *op, u64 bits)
{
	struct state_entry entry;
	u64 start;
	int rc = fetch_last_state(cpu, false, &entry, &start);

	if (!rc)
		restore_registers(cpu->regs, &entry, op->r1, op->r2, bits);
	return rc;
}

int za_op_ereg(struct za_cpu *cpu, const struct za_op *op)
{
	return extract_registers(cpu, op, 0xffffffff);
}

int za_op_eregg(struct za_cpu *cpu, const struct za_op *op)
{
	return extract_registers(cpu, op, ~0ULL);
}

enum esta_code {
	ESTA_SPACES,
	ESTA_SHORT_PSW,
	ESTA_CALLED,
	ESTA_MODIFIABLE,
	ESTA_PSW,
};

static u64 stacked_state(const struct state_entry *entry, enum esta_code code)
{
	u64 addr = be64_to_cpu(entry->psw_addr);

	if (code == ESTA_SPACES)
		return be64_to_cpu(entry->spaces);
	if (code != ESTA_SHORT_PSW)
		return be64_to_cpu(code == ESTA_CALLED ? entry->called : entry->modifiable);
	/* An address that does not fit is shown as an odd one. */
	return za_short_psw(be64_to_cpu(entry->psw_mask), addr) | (addr > ZA_31_BITS);
}

int za_op_esta(struct za_cpu *cpu, const struct za_op *op)
{
	u64 *pair = &cpu->regs->gprs[op->r1];
	u8 code = (u8)cpu->regs->gprs[op->r2];
	struct state_entry entry;
	u64 start;
	int rc;

	if (za_psw_space(cpu->regs) == ZA_SPACE_SECONDARY)
		return PGM_SPECIAL_OPERATION;
	if ((op->r1 & 1) || code > (is_long(cpu) ? ESTA_PSW : ESTA_MODIFIABLE))
		return PGM_SPECIFICATION;
	rc = fetch_last_state(cpu, false, &entry, &start);
	if (rc)
		return rc;
	if (code == ESTA_PSW) {
		pair[0] = be64_to_cpu(entry.psw_mask);
		pair[1] = be64_to_cpu(entry.psw_addr);
	} else {
		za_set_low_word(&pair[0], (u32)(stacked_state(&entry, code) >> 32));
		za_set_low_word(&pair[1], (u32)stacked_state(&entry, code));
	}
	return za_set_cc(cpu, is_program_call(cpu, &entry));
}

int za_op_msta(struct za_cpu *cpu, const struct za_op *op)
{
	const u64 *pair = &cpu->regs->gprs[op->r1];
	struct state_entry entry;
	u64 start;
	int rc;

	if (za_psw_space(cpu->regs) == ZA_SPACE_SECONDARY)
		return PGM_SPECIAL_OPERATION;
	if (op->r1 & 1)
		return PGM_SPECIFICATION;
	rc = fetch_last_state(cpu, false, &entry, &start);
	if (rc)
		return rc;
	return store_field(cpu, start + offsetof(struct state_entry, modifiable), 8,
			   pair[0] << 32 | (u32)pair[1]);
}

static int find_caller_spaces(struct za_cpu *cpu, u64 spaces, struct za_space *primary,
			      struct za_space *secondary)
{
	u16 pasn = (u16)spaces, sasn = (u16)(spaces >> 32);
	int rc = pasn == primary->asn ? 0 : za_find_space(cpu, pasn, 0, 0, primary);

	*secondary = *primary;
	if (rc || sasn == pasn)
		return rc;
	return za_find_space(cpu, sasn, primary->authorization_index, AUTHORITY_SECONDARY,
			     secondary);
}

int za_op_pr(struct za_cpu *cpu, const struct za_op *op)
{
	struct za_regs *regs = cpu->regs;
	struct za_space primary = za_primary_space(regs), secondary;
	struct state_entry entry;
	u64 start, spaces, cr12 = regs->crs[12];
	int rc = fetch_last_state(cpu, true, &entry, &start);

	if (!rc)
		rc = check_store(cpu, start - DESCRIPTOR_SIZE);
	if (rc)
		return rc;
	spaces = be64_to_cpu(entry.spaces);
	if (is_program_call(cpu, &entry))
		rc = za_trace_pr(cpu, (u16)spaces, be64_to_cpu(entry.psw_mask), be64_to_cpu(entry.psw_addr), &cr12) ?:
			     find_caller_spaces(cpu, spaces, &primary, &secondary);
	if (!rc)
		rc = store_field(cpu, start - DESCRIPTOR_SIZE + DESCRIPTOR_NEXT_SIZE_OFFSET, 2, 0);
	if (rc)
		return rc;

	regs->crs[15] = entry_address(cpu, start - DESCRIPTOR_SIZE);
	regs->crs[12] = cr12;
	restore_registers(regs, &entry, 2, 14, ~0ULL);
	za_set_psw(regs, (be64_to_cpu(entry.psw_mask) & ~PSW_PER) | (regs->psw_mask & PSW_PER),
		   be64_to_cpu(entry.psw_addr));
	if (!is_program_call(cpu, &entry))
		return 0;
	za_set_key_mask(regs, (u16)(spaces >> 48));
	za_set_bits(&regs->crs[8], CR8_EAX, spaces);
	za_set_secondary(regs, &secondary);
	return primary.asn == za_primary_asn(regs) ? 0 : za_switch_primary(cpu, &primary);
}
