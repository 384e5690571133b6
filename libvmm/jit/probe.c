// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Accesses through the soft TLB. */
#include "emit.h"

#define ENTRY_SHIFT 5
_Static_assert(sizeof(struct tlb_entry) == 1 << ENTRY_SHIFT, "the TLB's index");

#define ENTRY_HOST CONTEXT_AT(operands[0].host, RCX)

void note_access(struct translation *t, struct address address, unsigned int len)
{
	struct step *step = t->step;

	if ((t->mode & MODE_ACCESS_REGISTER) ||
	    (address.relative && ((t->mode & MODE_SECONDARY) || address.displacement % len)))
		step->out_of_reach = true;
	if (!address.base != !address.index && !step->facts.conditional)
		step->facts.bases |= 1U << (address.base | address.index);
	step->facts.may_leave = true;
}

/* Leaves the offset in the page in RAX, and the entry at ENTRY_HOST. */
static struct x86_patch probe(struct translation *t, struct address address, unsigned int len,
			      int tag, const u8 *miss)
{
	address_compute(t, address, RAX);
	x86_rorx(t->x, 4, RCX, TEMP_A, __builtin_ctz(t->page_size) - ENTRY_SHIFT);
	x86_alu(t->x, X86_AND, 4, TEMP_C, x86_imm((TLB_ENTRIES - 1) << ENTRY_SHIFT));
	x86_alu(t->x, X86_SUB, 8, TEMP_A, CONTEXT_AT(operands[0].pages[tag], RCX));
	x86_alu(t->x, X86_CMP, 8, TEMP_A, x86_imm((s32)(t->page_size - len)));
	return x86_jump(t->x, X86_A, miss);
}

static struct operand probe_alone(struct translation *t, struct address address, unsigned int len,
				  int tag, const u8 *miss)
{
	probe(t, address, len, tag, miss);
	move(t, 8, RCX, ENTRY_HOST);
	return x86_indexed(RAX, RCX, 0, 0);
}

/* Low-address protection keeps the prefix area from having a tag for stores. */
static bool is_low(const struct translation *t, struct address address, unsigned int len)
{
	return !address.relative && !address.base && !address.index &&
	       address.displacement >= LOW_PROTECTED_SIZE &&
	       (u64)address.displacement + len <= t->page_size;
}

static struct operand probe_low(struct translation *t, struct address address,
				enum za_access access, const u8 *miss)
{
	move(t, 8, RAX, CONTEXT(low[access]));
	x86_test(t->x, 8, TEMP_A, TEMP_A);
	x86_jump(t->x, X86_E, miss);
	return x86_mem(RAX, (s32)address.displacement);
}

static bool is_guarded(const struct translation *t, enum za_access access)
{
	return access == ZA_STORE && t->arch != ZA_ARCH_Z;
}

static struct operand probe_guarded(struct translation *t, struct address address, int len,
				    const u8 *miss)
{
	int size = min(1 << (31 - __builtin_clz(len)), 8);

	probe(t, address, len, TLB_GUARDED, miss);
	x86_alu(t->x, X86_ADD, 8, TEMP_A, ENTRY_HOST);
	move(t, 8, RCX, CONTEXT(to_marks));
	for (int at = 0; at < len; at += size) {
		x86_alu(t->x, X86_CMP, size, x86_indexed(RAX, RCX, 0, min(at, len - size)),
			x86_imm(0));
		x86_jump(t->x, X86_NE, miss);
	}
	return x86_mem(RAX, 0);
}

/* The step's next access, if it has a share. The first run describes it. */
static const struct shareable *find_share(struct translation *t, struct address address,
					  unsigned int len, enum za_access access)
{
	struct step *step = t->step;
	struct shareable *found = &step->accesses[t->nr_accesses];

	address = normalised(address);
	if (address.index || !(address.base || address.relative) || is_guarded(t, access) ||
	    step->facts.conditional)
		return NULL;
	t->nr_accesses++;
	if (t->surveying) {
		*found = (struct shareable){ address, len, access == ZA_STORE, .share = NO_SHARE };
		step->nr_accesses = t->nr_accesses;
	}
	if (found->share == NO_SHARE)
		return NULL;
	return t->shares[found->share].stands || t->shares[found->share].users > 1 ? found : NULL;
}

/* Leaves the range's place in RAX and in its word, or takes the jump that it returns. */
static struct x86_patch check_share(struct translation *t, const struct shareable *access)
{
	const struct share *share = &t->shares[access->share];
	struct address start = access->address;
	struct x86_patch failed;

	start.displacement -= access->place - share->low;
	failed = probe(t, start, share->high - share->low, share->stores ? ZA_STORE : ZA_FETCH,
		       NULL);
	x86_alu(t->x, X86_ADD, 8, TEMP_A, ENTRY_HOST);
	x86_mov(t->x, 8, CONTEXT(shares[share->word]), TEMP_A);
	return failed;
}

/* If the share's range is not all in one page that the TLB has, each access is on its own. */
static struct operand probe_shared(struct translation *t, const struct shareable *access,
				   const u8 *miss)
{
	const struct share *share = &t->shares[access->share];
	struct operand word = CONTEXT(shares[share->word]), alone;
	struct operand memory = x86_mem(RAX, access->place - share->low);
	struct x86_patch failed;
	struct detour detour;
	const u8 *resume;

	if (access->leads) {
		failed = check_share(t, access);
	} else {
		move(t, 8, RAX, word);
		x86_test(t->x, 8, TEMP_A, TEMP_A);
		failed = x86_jump(t->x, X86_E, NULL);
	}
	resume = x86_here(t->x);
	detour = cold_begin(t);
	x86_bind(failed, x86_here(t->x));
	if (access->leads)
		x86_mov(t->x, 8, word, x86_imm(0));
	if (share->stands) {
		failed = check_share(t, access);
		x86_jump(t->x, X86_ALWAYS, resume);
		x86_bind(failed, x86_here(t->x));
	}
	alone = probe_alone(t, access->address, access->len, access->stores ? ZA_STORE : ZA_FETCH,
			    miss);
	x86_lea(t->x, 8, RAX, x86_offset(alone, -memory.value));
	x86_jump(t->x, X86_ALWAYS, resume);
	cold_end(t, &detour);
	return memory;
}

void empty_standing_shares(struct translation *t)
{
	for (unsigned int word = 0; !t->surveying && word < t->nr_standing; word++)
		x86_mov(t->x, 8, CONTEXT(shares[word]), x86_imm(0));
}

void abandon_shares(struct translation *t)
{
	for (unsigned int i = 0; !t->surveying && i < t->step->nr_accesses; i++) {
		const struct shareable *access = &t->step->accesses[i];

		if (access->leads && t->shares[access->share].users > 1)
			x86_mov(t->x, 8, CONTEXT(shares[t->shares[access->share].word]),
				x86_imm(0));
	}
}

struct operand access_or_jump(struct translation *t, struct address address, unsigned int len,
			      enum za_access access, const u8 *miss)
{
	const struct shareable *shared = find_share(t, address, len, access);

	note_access(t, address, len);
	if (shared)
		return probe_shared(t, shared, miss);
	if (is_guarded(t, access))
		return probe_guarded(t, address, (int)len, miss);
	if (is_low(t, address, len))
		return probe_low(t, address, access, miss);
	return probe_alone(t, address, len, access, miss);
}

struct operand access_pieces(struct translation *t, struct address address, unsigned int len,
			     enum za_access access)
{
	struct detour detour = cold_begin(t);
	const u8 *miss = x86_here(t->x);
	struct x86_patch resume;
	struct operand memory;
	u8 *displacement;

	/* The site gives RAX the operand's place less RCX, and clears RCX. */
	address_compute(t, address, RAX);
	x86_mov(t->x, 4, TEMP_C, x86_imm(0));
	displacement = t->x->at - sizeof(memory.value);
	resume = site_emit(t, access == ZA_STORE ? SITE_STORE : SITE_FETCH, t->step->offset, len);
	cold_end(t, &detour);

	memory = access_or_jump(t, address, len, access, miss);
	memcpy(displacement, &memory.value, sizeof(memory.value));
	x86_bind(resume, x86_here(t->x));
	return memory;
}

void check_sequel(struct translation *t)
{
	struct address next = { .relative = true, .displacement = t->page_size };
	int len = (int)(t->step->next - t->page_size),
	    shift = __builtin_ctz(sizeof(struct tlb_code));
	s32 text = 0;

	memcpy(&text, t->page + t->page_size, len);
	address_compute(t, next, RAX);
	x86_rorx(t->x, 4, RCX, TEMP_A, __builtin_ctz(t->page_size) - shift);
	x86_alu(t->x, X86_AND, 4, TEMP_C, x86_imm((TLB_CODE_PAGES - 1) << shift));
	x86_alu(t->x, X86_CMP, 8, TEMP_A, CONTEXT_AT(code[0].page, RCX));
	bail_if(t, X86_NE);
	move(t, 8, RAX, CONTEXT_AT(code[0].host, RCX));
	x86_alu(t->x, X86_CMP, len, x86_mem(RAX, 0), x86_imm(len == 2 ? (s16)text : text));
	bail_if(t, X86_NE);
}
