// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Accesses through the soft TLB. */
#include "emit.h"

#define LONG_OPERAND 16

#define ENTRY_HOST CONTEXT_AT(t->thunks, hosts, RCX)
#define SHARE_WORD(word) CONTEXT(t->thunks, shares[word])

void note_access(struct translation *t, struct address address, unsigned int len)
{
	struct step *step = t->step;

	if ((t->mode & MODE_ACCESS_REGISTER) ||
	    (address.relative && ((t->mode & MODE_SECONDARY) || address.displacement % len)))
		step->out_of_reach = true;
	if (!address.base != !address.index && !step->facts.conditional)
		step->facts.bases |= 1U << (address.base | address.index);
}

static struct x86_patch check_entry(struct translation *t, unsigned int len, int tag)
{
	x86_alu(t->x, X86_SUB, 8, TEMP_A, CONTEXT_AT(t->thunks, tags[tag], RCX));
	x86_alu(t->x, X86_CMP, 8, TEMP_A, x86_imm((s32)(t->page_size - len)));
	return x86_jump(t->x, X86_A, NULL);
}

/* Of the address in RAX, leaves there the offset in the page, and the entry at ENTRY_HOST. */
static struct x86_patch probe_rax(struct translation *t, unsigned int len, int tag)
{
	x86_bextr(t->x, RCX, TEMP_A, CONTEXT_REG);
	return check_entry(t, len, tag);
}

static struct x86_patch probe(struct translation *t, struct address address, unsigned int len,
			      int tag, const u8 *miss)
{
	struct x86_patch failed;

	address_compute(t, address, RAX);
	failed = probe_rax(t, len, tag);
	if (miss)
		x86_bind(failed, miss);
	return failed;
}

/* True if the address is constant, and its tag is one that a single comparison can check. */
static bool has_known_slot(const struct translation *t, struct address address, unsigned int len,
			   u64 *addr)
{
	return address_is_constant(t, address, addr) && *addr <= INT32_MAX &&
	       *addr % t->page_size + len <= t->page_size;
}

static unsigned int check_slot(struct translation *t, u64 addr, int tag, const u8 *miss)
{
	unsigned int slot = addr / t->page_size % TLB_ENTRIES;

	x86_alu(t->x, X86_CMP, 8, CONTEXT(t->thunks, tags[tag][slot]),
		x86_imm((s32)(addr - addr % t->page_size)));
	x86_jump(t->x, X86_NE, miss);
	return slot;
}

static struct operand probe_slot(struct translation *t, u64 addr, int tag, const u8 *miss)
{
	unsigned int slot = check_slot(t, addr, tag, miss);

	move(t, 8, RAX, CONTEXT(t->thunks, hosts[slot]));
	return x86_mem(RAX, (s32)(addr % t->page_size));
}

static struct operand probe_alone(struct translation *t, struct address address, unsigned int len,
				  int tag, const u8 *miss)
{
	u64 addr;

	if (has_known_slot(t, address, len, &addr))
		return probe_slot(t, addr, tag, miss);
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
	move(t, 8, RAX, CONTEXT(t->thunks, low[access]));
	x86_test(t->x, 8, TEMP_A, TEMP_A);
	x86_jump(t->x, X86_E, miss);
	return x86_mem(RAX, (s32)address.displacement);
}

static bool is_guarded(const struct translation *t, enum za_access access)
{
	return access == ZA_STORE && t->arch != ZA_ARCH_Z;
}

/* @memory counts from RAX alone. */
static void check_marks(struct translation *t, struct operand memory, int len, const u8 *miss)
{
	int size = min(1 << (31 - __builtin_clz(len)), 8);

	move(t, 8, RCX, CONTEXT(t->thunks, to_marks));
	for (int at = 0; at < len; at += size) {
		x86_alu(t->x, X86_CMP, size,
			x86_indexed(RAX, RCX, 0, memory.value + min(at, len - size)), x86_imm(0));
		x86_jump(t->x, X86_NE, miss);
	}
}

/* A constant address is most often beside code, and any other is most often not. */
static struct operand probe_guarded(struct translation *t, struct address address, int len,
				    const u8 *miss)
{
	struct operand memory = x86_mem(RAX, 0);
	struct detour detour;
	const u8 *resume;
	u64 addr;

	if (has_known_slot(t, address, len, &addr)) {
		memory = probe_slot(t, addr, TLB_GUARDED, miss);
		check_marks(t, memory, len, miss);
		return memory;
	}
	probe(t, address, len, ZA_STORE, x86_here(&t->cold.x));
	x86_alu(t->x, X86_ADD, 8, TEMP_A, ENTRY_HOST);
	resume = x86_here(t->x);
	detour = cold_begin(t);
	x86_alu(t->x, X86_ADD, 8, TEMP_A, CONTEXT_AT(t->thunks, tags[ZA_STORE], RCX));
	x86_bind(check_entry(t, len, TLB_GUARDED), miss);
	x86_alu(t->x, X86_ADD, 8, TEMP_A, ENTRY_HOST);
	check_marks(t, memory, len, miss);
	x86_jump(t->x, X86_ALWAYS, resume);
	cold_end(t, &detour);
	return memory;
}

bool in_own_page(const struct translation *t, struct address address, unsigned int len,
		 enum za_access access)
{
	u64 addr;

	return at_home(t) && !(t->mode & (MODE_SECONDARY | MODE_ACCESS_REGISTER)) &&
	       (access == ZA_FETCH || is_guarded(t, access)) &&
	       address_is_constant(t, address, &addr) && addr - t->origin <= t->page_size - len;
}

/* Takes the bytes for data, unless code has been made from them. */
static bool claim_data(struct translation *t, unsigned int offset, unsigned int len)
{
	for (unsigned int at = offset & ~1U; at < offset + len; at += 2)
		if (halfword_in(t->claimed, at) || halfword_in(&t->views->source, at))
			return false;
	for (unsigned int at = offset & ~1U; at < offset + len; at += 2)
		halfword_add(&t->data, at);
	return true;
}

/* What may be executed may be fetched, so only a store needs the TLB. */
static struct operand probe_own_page(struct translation *t, struct address address,
				     unsigned int len, enum za_access access, const u8 *miss)
{
	struct operand memory;
	u64 addr;

	address_is_constant(t, address, &addr);
	memory = x86_mem(RAX, (s32)(addr - t->origin));
	if (t->in_rax.share != OWN_PAGE || t->in_rax.rax_uses != t->x->rax_uses)
		x86_constant(t->x, RAX, (uintptr_t)t->frame);
	if (access == ZA_STORE) {
		check_slot(t, addr, TLB_GUARDED, miss);
		if (!claim_data(t, memory.value, len))
			check_marks(t, memory, (int)len, miss);
	}
	t->in_rax.share = t->step->facts.conditional ? NO_SHARE : OWN_PAGE;
	t->in_rax.rax_uses = t->x->rax_uses;
	return memory;
}

/* The step's next access, if it has a share. The first run describes it. */
static const struct shareable *find_share(struct translation *t, struct address address,
					  unsigned int len, enum za_access access)
{
	struct step *step = t->step;
	struct shareable *found = &step->accesses[t->nr_accesses];
	const struct share *share;

	address = normalised(address);
	if (access == ZA_FETCH && in_own_page(t, address, len, access))
		return NULL;
	if (!(address.base || (address.relative && !at_home(t))) || is_guarded(t, access) ||
	    step->facts.conditional) {
		step->facts.may_leave = true;
		return NULL;
	}
	t->nr_accesses++;
	if (t->surveying) {
		*found = (struct shareable){ address, len, access == ZA_STORE, .share = NO_SHARE };
		step->nr_accesses = t->nr_accesses;
	}
	if (found->share == NO_SHARE)
		return NULL;
	share = &t->shares[found->share];
	/* A long operand is worth a share of its own, for the careful region's sake. */
	return share->stands || share->users > 1 || (len > LONG_OPERAND && !share->may_be_empty) ?
		       found :
		       NULL;
}

static struct address range_start(const struct translation *t, const struct shareable *access)
{
	struct address start = access->address;

	start.displacement -= access->place - t->shares[access->share].low;
	return start;
}

static struct operand place_in_range(const struct translation *t, const struct shareable *access)
{
	return x86_mem(RAX, access->place - t->shares[access->share].low);
}

/* Leaves the range's place in RAX, or takes the jump that it returns. */
static struct x86_patch probe_range(struct translation *t, const struct shareable *access)
{
	const struct share *share = &t->shares[access->share];
	struct x86_patch failed = probe(t, range_start(t, access), share->high - share->low,
					share->stores ? ZA_STORE : ZA_FETCH, NULL);

	x86_alu(t->x, X86_ADD, 8, TEMP_A, ENTRY_HOST);
	return failed;
}

/* The same, and in its word. */
static struct x86_patch check_share(struct translation *t, const struct shareable *access)
{
	struct x86_patch failed = probe_range(t, access);

	x86_mov(t->x, 8, SHARE_WORD(t->shares[access->share].word), TEMP_A);
	return failed;
}

/* The same, but it leaves the region if filling the TLB does not help. */
static void check_share_or_leave(struct translation *t, const struct shareable *access)
{
	const struct share *share = &t->shares[access->share];
	unsigned int len = share->high - share->low;
	struct x86_patch failed = probe_range(t, access), crosses, filled;
	const u8 *resume = x86_here(t->x);
	struct detour detour;

	x86_mov(t->x, 8, SHARE_WORD(share->word), TEMP_A);
	detour = cold_begin(t);
	x86_bind(failed, x86_here(t->x));
	x86_alu(t->x, X86_AND, 4, TEMP_A, x86_imm((s32)t->page_size - 1));
	x86_alu(t->x, X86_CMP, 4, TEMP_A, x86_imm((s32)(t->page_size - len)));
	crosses = x86_jump(t->x, X86_A, NULL);
	address_compute(t, range_start(t, access), RAX);
	filled = site_emit(t, share->stores ? SITE_STORE_RANGE : SITE_FETCH_RANGE, t->step->offset,
			   len);
	x86_bind(filled, x86_here(t->x));
	x86_test(t->x, 8, TEMP_A, TEMP_A);
	x86_jump(t->x, X86_NE, resume);
	x86_bind(crosses, x86_here(t->x));
	flow_leave_carefully(t);
	cold_end(t, &detour);
}

static struct operand probe_sure(struct translation *t, const struct shareable *access)
{
	if (access->leads)
		check_share_or_leave(t, access);
	else if (t->in_rax.share != access->share || t->in_rax.rax_uses != t->x->rax_uses)
		move(t, 8, RAX, SHARE_WORD(t->shares[access->share].word));
	t->in_rax.share = access->share;
	t->in_rax.rax_uses = t->x->rax_uses;
	return place_in_range(t, access);
}

/* If the share is empty, each access is on its own. */
static struct operand probe_shared(struct translation *t, const struct shareable *access,
				   const u8 *miss)
{
	const struct share *share = &t->shares[access->share];
	struct operand word = SHARE_WORD(share->word), alone;
	struct operand memory = place_in_range(t, access);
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
		x86_mov(t->x, 8, SHARE_WORD(word), x86_imm(0));
}

void abandon_shares(struct translation *t)
{
	for (unsigned int i = 0; !t->surveying && i < t->step->nr_accesses; i++) {
		const struct shareable *access = &t->step->accesses[i];

		if (access->leads && t->shares[access->share].users > 1)
			x86_mov(t->x, 8, SHARE_WORD(t->shares[access->share].word), x86_imm(0));
	}
}

static bool is_sure(const struct translation *t, const struct shareable *shared)
{
	return shared && !t->shares[shared->share].may_be_empty;
}

static struct operand probe_any(struct translation *t, const struct shareable *shared,
				struct address address, unsigned int len, enum za_access access,
				const u8 *miss)
{
	note_access(t, address, len);
	if (in_own_page(t, address, len, access))
		return probe_own_page(t, address, len, access, miss);
	if (shared)
		return is_sure(t, shared) ? probe_sure(t, shared) : probe_shared(t, shared, miss);
	if (is_guarded(t, access))
		return probe_guarded(t, address, (int)len, miss);
	if (is_low(t, address, len))
		return probe_low(t, address, access, miss);
	return probe_alone(t, address, len, access, miss);
}

struct operand access_or_jump(struct translation *t, struct address address, unsigned int len,
			      enum za_access access, const u8 *miss)
{
	return probe_any(t, find_share(t, address, len, access), address, len, access, miss);
}

struct operand access_pieces(struct translation *t, struct address address, unsigned int len,
			     enum za_access access)
{
	const struct shareable *shared = find_share(t, address, len, access);
	const u8 *miss = x86_here(&t->cold.x);
	struct x86_patch resume;
	struct operand memory;
	struct detour detour;
	u8 *displacement;

	if (is_sure(t, shared) || (access == ZA_FETCH && in_own_page(t, address, len, access)))
		return probe_any(t, shared, address, len, access, NULL);

	detour = cold_begin(t);
	/* The site gives RAX the operand's place less RCX, and clears RCX. */
	address_compute(t, address, RAX);
	x86_mov(t->x, 4, TEMP_C, x86_imm(0));
	displacement = t->x->at - sizeof(memory.value);
	resume = site_emit(t, access == ZA_STORE ? SITE_STORE : SITE_FETCH, t->step->offset, len);
	cold_end(t, &detour);

	memory = probe_any(t, shared, address, len, access, miss);
	memcpy(displacement, &memory.value, sizeof(memory.value));
	x86_bind(resume, x86_here(t->x));
	return memory;
}

void check_list(struct translation *t, struct address address, unsigned int size,
		unsigned int count, enum za_access access)
{
	const u8 *bail = site_bail(t);

	note_access(t, address, size * count);
	address_compute(t, address, RDX);
	x86_test(t->x, 1, TEMP_D, x86_imm((s32)size - 1));
	x86_jump(t->x, X86_NE, bail);
	for (unsigned int end = 0; end < 2; end++) {
		x86_lea(t->x, 8, RAX, x86_mem(RDX, (s32)(end * size * (count - 1))));
		x86_bind(probe_rax(t, size, access), bail);
	}
}

struct operand list_item(struct translation *t, unsigned int offset)
{
	x86_lea(t->x, 8, RAX, x86_mem(RDX, (s32)offset));
	x86_bextr(t->x, RCX, TEMP_A, CONTEXT_REG);
	x86_alu(t->x, X86_AND, 4, TEMP_A, x86_imm((s32)t->page_size - 1));
	x86_alu(t->x, X86_ADD, 8, TEMP_A, ENTRY_HOST);
	return x86_mem(RAX, 0);
}

_Static_assert(sizeof(struct tlb_code) == 2 * sizeof(u64), "the index of the pages of code");

void check_sequel(struct translation *t)
{
	const struct step *step = t->step;
	int len = (int)(step->next % t->page_size);
	struct address next = { .relative = true, .displacement = step->next - len };
	s32 text = 0;

	memcpy(&text, step->text + (next.displacement - step->offset), len);
	address_compute(t, next, RAX);
	x86_rorx(t->x, 4, RCX, TEMP_A, __builtin_ctz(t->page_size) - 1);
	x86_alu(t->x, X86_AND, 4, TEMP_C, x86_imm(2 * (TLB_CODE_PAGES - 1)));
	x86_alu(t->x, X86_CMP, 8, TEMP_A, CONTEXT_AT(t->thunks, code[0].page, RCX));
	bail_if(t, X86_NE);
	move(t, 8, RAX, CONTEXT_AT(t->thunks, code[0].host, RCX));
	x86_alu(t->x, X86_CMP, len, x86_mem(RAX, 0), x86_imm(len == 2 ? (s16)text : text));
	bail_if(t, X86_NE);
}

void check_view(struct translation *t, const struct view *view)
{
	struct address tagged = { .relative = true,
				  .displacement =
					  (s64)view->distance + tlb_view_offset(view->identity) };
	struct operand wanted = TEMP_A;
	struct x86_patch resume;
	struct detour detour;
	u64 addr;

	cc_release_temporaries(t);
	if (address_is_constant(t, tagged, &addr))
		wanted = constant(t, 8, addr, RAX);
	else
		address_compute(t, tagged, RAX);
	x86_alu(t->x, X86_CMP, 8, CONTEXT(t->thunks, jumps[tlb_view_slot(view->identity)].addr),
		wanted);
	x86_jump(t->x, X86_NE, x86_here(&t->cold.x));
	detour = cold_begin(t);
	x86_constant(t->x, RCX, view->identity);
	x86_constant(t->x, RDX, t->views->absolute);
	resume = site_emit(t, SITE_VIEW, t->step->offset, 0);
	cold_end(t, &detour);
	x86_bind(resume, x86_here(t->x));
	t->in_rax.share = NO_SHARE;
}
