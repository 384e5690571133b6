// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Filling and emptying the soft TLB.
 *
 * IPTE names a page-table entry and no address space, so a reverse map records which contexts
 * have used each page table, and for which segment. It is a cache too: when a record has to go,
 * its segment's entries go with it. S/370 needs no records, since its IPTE names a frame.
 *
 * The tables start as untouched zero pages. A zero tag matches only in slot 0, which alone needs
 * another value to be empty.
 */
#include <sys/mman.h>

#include "float/fpc.h"

#define SEGMENT_PAGES 256
#define SEGMENT_SIZE (SEGMENT_PAGES * ZA_PAGE_SIZE)
#define PTE_SIZE 8
#define PAGE_TABLE_SIZE (SEGMENT_PAGES * PTE_SIZE)
#define PAGE_JUMPS (ZA_PAGE_SIZE / 2)

/* A context's first page has all but its tables. */
#define HOST_PAGE_SIZE 4096
_Static_assert(offsetof(struct tlb_context, tags) <= HOST_PAGE_SIZE, "tlb_release() keeps that");

#define USE_SETS 512
#define USE_WAYS 8

/* No ASCE has this value in a key, since DAT off is also in the key's controls. */
#define NO_ASCE (~0ULL)

#define CR0_TRANSLATION_BITS                                                      \
	(CR0_LOW_ADDRESS_PROTECTION | CR0_FETCH_OVERRIDE | CR0_STORAGE_OVERRIDE | \
	 CR0_TRANSLATION_FORMAT)

/* A key's controls are these bits of the PSW and of CR0 in their own places, and some of a mode's. */
#define KEY_PSW_BITS                                                                      \
	(PSW_DAT | PSW_KEY | PSW_PROBLEM | PSW_FIXED_OVERFLOW | PSW_EXTENDED_ADDRESSING | \
	 PSW_BASIC_ADDRESSING | PSW_BC)
#define KEY_CR0_BITS (CR0_TRANSLATION_BITS | CR0_AFP)
#define KEY_MODE_BITS \
	(MODE_PLAIN_BFP | MODE_ACCESS_REGISTER | MODE_SECONDARY | MODE_PER | 3U << MODE_ARCH_SHIFT)

_Static_assert(!(KEY_PSW_BITS & KEY_CR0_BITS) && !((KEY_PSW_BITS | KEY_CR0_BITS) & KEY_MODE_BITS),
	       "each bit has one meaning");

/* One context's use of one page table. */
struct table_use {
	u64 origin;
	u64 segment; /* its logical address */
	struct tlb_context *context;
	u64 generation; /* the record is void unless the context still has this one */
	u64 executed[SEGMENT_PAGES / 64];
};

struct tlb {
	struct tlb_context contexts[TLB_CONTEXTS];
	struct table_use uses[USE_SETS][USE_WAYS];
	struct tlb_context *previous;
	u64 clock;
	unsigned int victim;
	void *mapping;
};

#define MAPPING_SIZE (sizeof(struct tlb) + TLB_CONTEXT_ALIGNMENT)

#define for_each_context(context, tlb)                                         \
	for (struct tlb_context *context = (tlb)->contexts;                    \
	     context < (tlb)->contexts + TLB_CONTEXTS; context++) /* NOLINT */ \
		if (context->last_used)

static u64 no_page(unsigned int slot)
{
	return slot ? 0 : ZA_PAGE_SIZE;
}

/* Clears the tags from @first on; the others keep the entry. */
static void clear_entry(struct tlb_context *context, unsigned int slot, int first)
{
	for (int tag = first; tag < TLB_TAGS; tag++)
		context->tags[tag][slot] = no_page(slot);
	if (first == ZA_FETCH)
		context->hosts[slot] = NULL;
}

static void clear_code(struct tlb_context *context, unsigned int slot)
{
	context->code[slot] = (struct tlb_code){ no_page(slot), NULL };
}

static void clear_jump(struct tlb_context *context, unsigned int slot)
{
	context->jumps[slot].addr = slot > 1 ? 0 : 4;
	context->jumps[slot].code = NULL;
}

static void log_slot(struct tlb_log *log, unsigned int slot)
{
	if (log->logged[slot / 64] >> (slot % 64) & 1)
		return;
	log->logged[slot / 64] |= 1ULL << (slot % 64);
	log->slots[log->count++] = slot;
}

/* Moves the last slot into the place of the one at @index. */
static void unlog(struct tlb_log *log, u32 index)
{
	unsigned int slot = log->slots[index];

	log->logged[slot / 64] &= ~(1ULL << (slot % 64));
	log->slots[index] = log->slots[--log->count];
}

static void drop_jumps(struct tlb_context *context, bool (*stale)(void *owner, const void *code),
		       void *owner)
{
	struct tlb_log *log = &context->jump_log;

	for (u32 i = log->count; i--;) {
		const void *code = context->jumps[log->slots[i]].code;

		if (!code || !stale || stale(owner, code)) {
			clear_jump(context, log->slots[i]);
			unlog(log, i);
		}
	}
}

/* Of the pages in @len bytes from @host, drops the tags from @first on. */
static void drop_operands(struct tlb_context *context, int first, const u8 *host, u64 len)
{
	struct tlb_log *log = &context->operand_log;

	for (u32 i = log->count; i--;) {
		unsigned int slot = log->slots[i];

		if ((uintptr_t)context->hosts[slot] - (uintptr_t)host < len)
			clear_entry(context, slot, first);
		if (!context->hosts[slot])
			unlog(log, i);
	}
	for (int access = first; access <= ZA_STORE; access++)
		if ((uintptr_t)context->low[access] - (uintptr_t)host < len)
			context->low[access] = NULL;
}

static void drop_code_pages(struct tlb_context *context, const u8 *host, u64 len)
{
	for (unsigned int slot = 0; slot < TLB_CODE_PAGES; slot++)
		if ((uintptr_t)context->code[slot].host - (uintptr_t)host < len)
			clear_code(context, slot);
}

static void empty_context(struct tlb_context *context)
{
	drop_operands(context, ZA_FETCH, NULL, ~0ULL);
	clear_entry(context, 0, ZA_FETCH);
	drop_code_pages(context, NULL, ~0ULL);
	drop_jumps(context, NULL, NULL);
	clear_jump(context, 0);
	clear_jump(context, 1);
	context->tenancy = (struct tlb_tenancy){ 0 };
	context->mode &= ~MODE_WINDOW;
	context->generation++;
}

int tlb_create(struct cpu *cpu)
{
	u8 *memory = mmap(NULL, MAPPING_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
			  -1, 0);

	if (memory == MAP_FAILED)
		return -errno;
	madvise(memory, MAPPING_SIZE, MADV_NOHUGEPAGE);
	cpu->tlb = (struct tlb *)(memory + -(uintptr_t)memory % TLB_CONTEXT_ALIGNMENT);
	cpu->tlb->mapping = memory;
	cpu->context = NULL;
	return 0;
}

void tlb_destroy(struct cpu *cpu)
{
	munmap(cpu->tlb->mapping, MAPPING_SIZE);
}

static unsigned int mode_of(const struct za_cpu *core, u64 controls)
{
	unsigned int mode = (controls & KEY_MODE_BITS) | (controls & PSW_BC ? MODE_BC : 0);

	if (controls & PSW_EXTENDED_ADDRESSING)
		mode |= MODE_64;
	else if (controls & PSW_BASIC_ADDRESSING)
		mode |= MODE_31;
	if (controls & PSW_PROBLEM)
		mode |= MODE_PROBLEM;
	if (controls & PSW_FIXED_OVERFLOW)
		mode |= MODE_FIXED_OVERFLOW;
	return controls & za_traits_of(core)->cr0_afp ? mode | MODE_AFP : mode & ~MODE_PLAIN_BFP;
}

static struct tlb_key current_key(const struct za_cpu *core)
{
	const struct za_regs *regs = core->regs;
	struct tlb_key key = {
		.operand_asce = NO_ASCE,
		.instruction_asce = NO_ASCE,
		.controls = (regs->psw_mask & KEY_PSW_BITS) | (regs->crs[0] & KEY_CR0_BITS) |
			    core->arch << MODE_ARCH_SHIFT |
			    (regs->fpc & (FPC_MASKS | FPC_BFP_ROUNDING) ? 0 : MODE_PLAIN_BFP),
	};

	if (unlikely(regs->psw_mask & PSW_PER) && za_per_events(core))
		key.controls |= MODE_PER;
	if (!(regs->psw_mask & PSW_DAT))
		return key;
	key.operand_asce = key.instruction_asce = regs->crs[1];
	switch ((regs->psw_mask & PSW_SPACE) >> PSW_SPACE_SHIFT) {
	case ZA_SPACE_ACCESS_REGISTER:
		key.controls |= MODE_ACCESS_REGISTER;
		break;
	case ZA_SPACE_SECONDARY:
		key.controls |= MODE_SECONDARY;
		key.operand_asce = regs->crs[7];
		break;
	case ZA_SPACE_HOME:
		key.operand_asce = key.instruction_asce = regs->crs[13];
		break;
	default:
		break;
	}
	return key;
}

static bool has_key(const struct tlb_context *context, const struct tlb_key *key)
{
	return context->key.operand_asce == key->operand_asce &&
	       context->key.instruction_asce == key->instruction_asce &&
	       context->key.controls == key->controls;
}

static __attribute__((noinline)) struct tlb_context *find_context(struct cpu *cpu,
								  struct tlb_key key)
{
	struct tlb *tlb = cpu->tlb;
	struct tlb_context *oldest = tlb->contexts;

	for_each_context(context, tlb) {
		if (has_key(context, &key))
			return context;
	}
	for (unsigned int i = 1; i < TLB_CONTEXTS; i++)
		if (tlb->contexts[i].last_used < oldest->last_used)
			oldest = &tlb->contexts[i];
	empty_context(oldest);
	oldest->key = key;
	oldest->page_shift = za_block_shift(&cpu->core.storage);
	oldest->page_size = za_block_size(&cpu->core.storage);
	oldest->mode = mode_of(&cpu->core, key.controls);
	oldest->amask = za_address_mask(cpu->regs);
	cpu->counters.contexts_made++;
	return oldest;
}

void tlb_select(struct cpu *cpu)
{
	struct tlb_key key = current_key(&cpu->core);
	struct tlb_context *previous = cpu->tlb->previous;

	if (cpu->context && has_key(cpu->context, &key))
		return;
	cpu->tlb->previous = cpu->context;
	/* Most switches go back and forth between a program and its supervisor. */
	cpu->context = previous && previous->last_used && has_key(previous, &key) ?
			       previous :
			       find_context(cpu, key);
	cpu->amask = cpu->context->amask;
	cpu->context->last_used = ++cpu->tlb->clock;
	cpu->counters.context_switches++;
}

static void drop_page_jumps(struct tlb_context *context, u64 page, unsigned int first,
			    unsigned int count)
{
	/* The log's bitmap says which of the slots are worth a look. */
	for (unsigned int word = first / 64; word < (first + count) / 64; word++) {
		for (u64 bits = context->jump_log.logged[word]; bits; bits &= bits - 1) {
			unsigned int slot = word * 64 + __builtin_ctzll(bits);

			if (context->jumps[slot].addr - page < ZA_PAGE_SIZE)
				clear_jump(context, slot);
		}
	}
}

static void drop_page(struct table_use *use, unsigned int index)
{
	struct tlb_context *context = use->context;
	u64 page = use->segment + index * ZA_PAGE_SIZE;
	unsigned int slot = tlb_slot(context, page);

	if (context->tags[ZA_FETCH][slot] == page)
		clear_entry(context, slot, ZA_FETCH);
	if (!page)
		context->low[ZA_FETCH] = context->low[ZA_STORE] = NULL;
	if (use->executed[index / 64] >> (index % 64) & 1) {
		use->executed[index / 64] &= ~(1ULL << (index % 64));
		clear_code(context, tlb_code_slot(context, page));
		drop_page_jumps(context, page, tlb_jump_slot(page), PAGE_JUMPS);
		drop_page_jumps(context, page, TLB_JUMPS, TLB_VIEWS);
	}
}

static bool in_use(const struct table_use *use)
{
	return use->context && use->generation == use->context->generation;
}

static struct table_use *use_set(struct tlb *tlb, u64 origin)
{
	return tlb->uses[(origin / PAGE_TABLE_SIZE * 0x9e3779b97f4a7c15ULL >> 32) % USE_SETS];
}

static struct table_use *record_use(struct cpu *cpu, u64 pte, u64 addr)
{
	struct table_use wanted = {
		.origin = pte & -(u64)PAGE_TABLE_SIZE,
		.segment = addr & -SEGMENT_SIZE,
		.context = cpu->context,
		.generation = cpu->context->generation,
	};
	struct table_use *set = use_set(cpu->tlb, wanted.origin), *spare = NULL;

	for (struct table_use *use = set; use < set + USE_WAYS; use++) {
		if (!in_use(use))
			spare = spare ? spare : use;
		else if (use->origin == wanted.origin && use->segment == wanted.segment &&
			 use->context == wanted.context)
			return use;
	}
	if (!spare) {
		spare = &set[cpu->tlb->victim++ % USE_WAYS];
		for (unsigned int i = 0; i < SEGMENT_PAGES; i++)
			drop_page(spare, i);
	}
	*spare = wanted;
	return spare;
}

static bool may_guard(const struct cpu *cpu, const struct za_translation *page)
{
	const struct cpu_group *group = cpu->group;

	if (!group->marks)
		return false;
	return page->watched ? group->is_marked(group->owner, page->absolute) :
			       cpu->core.arch != ZA_ARCH_Z;
}

/* What may be stored into may be fetched from. */
static void fill_operand(struct cpu *cpu, const struct tlb_code *found,
			 const struct za_translation *page, bool stores)
{
	struct tlb_context *context = cpu->context;
	unsigned int slot = tlb_slot(context, found->page);

	if (context->tags[ZA_FETCH][slot] != found->page || context->hosts[slot] != found->host)
		clear_entry(context, slot, ZA_STORE);
	context->hosts[slot] = found->host;
	context->tags[ZA_FETCH][slot] = found->page;
	if (stores && !page->watched)
		context->tags[ZA_STORE][slot] = found->page;
	if (stores && may_guard(cpu, page)) {
		context->tags[TLB_GUARDED][slot] = found->page;
		context->to_marks = cpu->group->marks - cpu->core.storage.base;
	}
	log_slot(&context->operand_log, slot);
	if (!found->page) {
		context->low[ZA_FETCH] = found->host;
		if (stores && !page->watched)
			context->low[ZA_STORE] = found->host;
	}
}

void tlb_record(struct cpu *cpu, enum za_access access, struct za_translation *page)
{
	page->watched =
		za_record_access(&cpu->core.storage, page->absolute, access) & ZA_KEY_WATCHED;
	if (access == ZA_STORE)
		za_host_stored(&cpu->core, page->absolute);
}

void tlb_fill(struct cpu *cpu, u64 addr, enum za_access access, struct za_translation *page)
{
	struct tlb_context *context = cpu->context;
	struct tlb_code entry = {
		.page = addr - tlb_offset(context, addr),
		.host = cpu->core.storage.base + page->absolute - tlb_offset(context, addr),
	};
	unsigned int index = (addr >> ZA_PAGE_SHIFT) % SEGMENT_PAGES;
	struct table_use *use = NULL;
	bool stores;

	tlb_record(cpu, access, page);
	stores = access == ZA_STORE && !(tlb_mode(context) & MODE_PER);
	cpu->counters.tlb_fills++;
	if (access != ZA_IFETCH && (tlb_mode(context) & MODE_ACCESS_REGISTER))
		return;
	if (page->pte != ZA_NO_PTE)
		use = record_use(cpu, page->pte, addr);

	if (access == ZA_IFETCH) {
		if (use)
			use->executed[index / 64] |= 1ULL << (index % 64);
		if (page->whole_page)
			context->code[tlb_code_slot(context, addr)] = entry;
	} else if (page->whole_page) {
		fill_operand(cpu, &entry, page, stores);
	} else if (stores && !page->watched && !entry.page && addr >= LOW_PROTECTED_SIZE) {
		context->low[ZA_STORE] = entry.host;
	}
}

static void put_jump(struct tlb_context *context, unsigned int slot, struct tlb_jump jump)
{
	context->jumps[slot] = jump;
	log_slot(&context->jump_log, slot);
}

void tlb_set_jump(struct tlb_context *context, u64 addr, const void *code)
{
	unsigned int slot = tlb_jump_slot(addr);
	struct tlb_jump old = context->jumps[slot];

	if (old.code && old.addr != addr && tlb_jump_slot(old.addr) == slot)
		put_jump(context, tlb_second_jump_slot(addr), old);
	put_jump(context, slot, (struct tlb_jump){ addr, code });
}

void tlb_set_view(struct tlb_context *context, u64 page, u32 identity)
{
	put_jump(context, tlb_view_slot(identity),
		 (struct tlb_jump){ page + tlb_view_offset(identity), NULL });
}

void tlb_set_window(struct tlb_context *context, u8 *window)
{
	context->tenancy.window = window;
	context->mode = (context->mode & ~MODE_WINDOW) | (window ? MODE_WINDOW : 0);
	drop_jumps(context, NULL, NULL);
}

void tlb_drop_window(struct cpu *cpu, const u8 *window)
{
	for_each_context(context, cpu->tlb) {
		if (context->tenancy.window == window)
			tlb_set_window(context, NULL);
	}
}

/* Frees the context too, unless it is the current one: its space may well be gone for good. */
static void drop_context(struct cpu *cpu, struct tlb_context *context)
{
	empty_context(context);
	if (context != cpu->context)
		context->last_used = 0;
}

void tlb_drop_all(struct cpu *cpu)
{
	cpu->core.arch = READ_ONCE(cpu->core.state->arch) % ARRAY_SIZE(za_traits);
	for_each_context(context, cpu->tlb)
		drop_context(cpu, context);
}

void tlb_release(struct cpu *cpu)
{
	struct tlb *tlb = cpu->tlb;

	tlb_drop_all(cpu);
	for (struct tlb_context *context = tlb->contexts; context < tlb->contexts + TLB_CONTEXTS;
	     context++)
		madvise((u8 *)context + HOST_PAGE_SIZE, sizeof(*context) - HOST_PAGE_SIZE,
			MADV_DONTNEED);
	/* Slot 0 is not empty when it is zero. */
	if (cpu->context)
		empty_context(cpu->context);
}

void tlb_drop_space(struct cpu *cpu, u64 asce)
{
	for_each_context(context, cpu->tlb) {
		if (!((context->key.operand_asce ^ asce) & ASCE_ORIGIN) ||
		    !((context->key.instruction_asce ^ asce) & ASCE_ORIGIN))
			drop_context(cpu, context);
	}
}

void tlb_drop_ptes(struct cpu *cpu, u64 pte, u64 count)
{
	while (count) {
		u64 origin = pte & -(u64)PAGE_TABLE_SIZE;
		unsigned int first = (pte - origin) / PTE_SIZE;
		unsigned int here = min(count, (u64)SEGMENT_PAGES - first);
		struct table_use *set = use_set(cpu->tlb, origin);

		for (struct table_use *use = set; use < set + USE_WAYS; use++)
			if (use->origin == origin && in_use(use))
				for (unsigned int i = 0; i < here; i++)
					drop_page(use, first + i);
		pte += (u64)here * PTE_SIZE;
		count -= here;
	}
}

static bool any_watched(const struct za_storage *storage, u64 absolute, u64 len)
{
	for (u64 at = absolute; at - absolute < len && at < storage->size;
	     at += za_block_size(storage))
		if (READ_ONCE(*za_key_at(storage, at)) & ZA_KEY_WATCHED)
			return true;
	return false;
}

void tlb_drop_frames(struct cpu *cpu, u64 absolute, u64 len)
{
	u64 first = absolute & -(u64)za_block_size(&cpu->core.storage),
	    span = len + (absolute - first);
	const u8 *host = cpu->core.storage.base + first;

	for_each_context(context, cpu->tlb) {
		drop_operands(context, ZA_FETCH, host, span);
		drop_code_pages(context, host, span);
	}
	/* Jumps do not record their frames, but only a watched frame has any. */
	if (any_watched(&cpu->core.storage, first, span))
		tlb_drop_jumps(cpu, NULL, NULL);
}

void tlb_drop_stores(struct cpu *cpu, u64 absolute, u64 len)
{
	for_each_context(context, cpu->tlb)
		drop_operands(context, ZA_STORE, cpu->core.storage.base + absolute, len);
}

void tlb_drop_jumps(struct cpu *cpu, bool (*stale)(void *owner, const void *code), void *owner)
{
	for_each_context(context, cpu->tlb)
		drop_jumps(context, stale, owner);
}
