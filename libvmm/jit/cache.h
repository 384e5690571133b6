/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The code cache: translated code, and what each frame of guest storage has to do with it.
 *
 * A frame here is what one key covers, and so 2 KiB in S/370.
 *
 * Code is found by absolute address and mode. A store into a halfword that some code was made
 * from drops all the code of that frame. Nothing is freed singly: when the code memory or the
 * records' arena is full, everything goes.
 */
#ifndef VMM_JIT_CACHE_H
#define VMM_JIT_CACHE_H

#include "region.h"

#define ENTRY_BUCKETS 128
#define LINK_BUCKETS 64

/* Programs that are loaded at a different address each time are loaded higher than this. */
#define HOME_LIMIT 0x7fff0000U
#define NO_HOME 1U

struct code_entry {
	struct code_entry *next;
	const u8 *outer, *inner; /* as in struct region_entry */
	u16 offset, mode;
	bool traced;
};

/* A jump within a page. */
struct code_link {
	struct code_link *next;
	const u8 *field;
	u16 offset, mode;
};

/* A frame that instructions have been run from. */
struct code_page {
	struct halfwords source;
	struct halfwords data; /* what its code stores into with no look at the marks */
	struct halfwords seen; /* where the interpreter began a block */
	struct halfwords soft; /* the instructions that have missed a window */
	struct halfwords changing; /* what the program goes on patching, and no code is made from */
	struct code_entry *entries[ENTRY_BUCKETS];
	struct code_link *links[LINK_BUCKETS]; /* by target */
	struct halfwords starts; /* of its entries, but for the careful ones */
	u16 nr_modes, first_mode; /* of those; the count stops at 2 */
	struct code_page *next; /* of all pages */
	u64 start; /* its absolute address */
	u32 home; /* the first logical page below HOME_LIMIT that it was translated at, or NO_HOME */
	u32 identity; /* of its source as it is now, once a trace from another page has some; or 0 */
	unsigned int drops; /* of its code, for whatever reason */
	unsigned int strays; /* the drops that its traces caused, by finding other pages changed */
	unsigned int rewrites; /* how often its source changed */
	unsigned int misses; /* of windows, but for the guest's own exceptions */
	unsigned int patches; /* the drops in a row that a store of a few bytes caused */
	bool has_data; /* it has marks, and CPUs store beside its code without taking the lock */
};

struct code_space {
	const u8 *start, *next, *end;
};

struct code_cache {
	struct za_storage storage;
	const u8 *code; /* executable, and never writable */
	u8 *writable; /* the same memory */
	size_t size;
	struct code_space hot, cold;
	u64 *stale; /* a bit for every few bytes of code, set where a dropped entry starts */
	u8 *marks; /* as in struct cpu_group */
	u8 *marks_mapping;
	struct code_page **pages; /* by frame */
	struct code_page *all_pages;
	struct landing *landings; /* in the order of their accesses */
	size_t nr_landings;
	u32 identities; /* how many were given */
	u8 *arena;
	size_t arena_size, arena_used;
};

int cache_create(struct code_cache *cache, const struct za_storage *storage, size_t size);
void cache_destroy(struct code_cache *cache);

static inline u8 *cache_writable(const struct code_cache *cache, const u8 *code)
{
	return cache->writable + (code - cache->code);
}

static inline unsigned int cache_page_size(const struct code_cache *cache)
{
	return za_block_size(&cache->storage);
}

static inline unsigned int cache_offset(const struct code_cache *cache, u64 absolute)
{
	return absolute & (cache_page_size(cache) - 1);
}

/* An active CPU may call these five without the lock. */
static inline struct code_page *cache_page(const struct code_cache *cache, u64 absolute)
{
	return __atomic_load_n(&cache->pages[absolute >> za_block_shift(&cache->storage)],
			       __ATOMIC_ACQUIRE);
}

/* Whether code was made from any of @len bytes from @offset. */
bool cache_is_source(const struct code_page *page, unsigned int offset, unsigned int len);
bool cache_is_stale(const struct code_cache *cache, const void *code);
const struct code_entry *cache_find(const struct code_page *page, unsigned int offset,
				    unsigned int mode);

/* The site of the access through a window that the host instruction at @ip makes. */
const struct site *cache_landing(const struct code_cache *cache, const u8 *ip);

/* False if the records of one more page and one more region might not fit. */
bool cache_has_room(const struct code_cache *cache);
struct code_page *cache_add_page(struct code_cache *cache, u64 absolute);

/* False if there are no identities left. */
bool cache_identify(struct code_cache *cache, struct code_page *page);

/* Adds to a page's source. */
void cache_claim(struct code_cache *cache, struct code_page *page, const struct halfwords *source);
void cache_allow_data(struct code_cache *cache, struct code_page *page);

void cache_list_entries(const struct code_page *page, unsigned int mode, struct halfwords *offsets);

void cache_open_sections(const struct code_cache *cache, struct translation *t);
/*
 * Copies a region's code into place, links it, and makes its entries known. Those that a trace's
 * replace become stale, but may still be run.
 */
void cache_publish(struct code_cache *cache, struct code_page *page, const struct translation *t);

/*
 * Dropping a page's code, and emptying the cache, take two steps each. Between them every CPU
 * drops its jumps; until it has, the frames stay watched. A page whose source has not changed
 * needs only the first.
 */
void cache_drop_page(struct code_cache *cache, struct code_page *page);
void cache_release_page(struct code_cache *cache, struct code_page *page);
void cache_forget_pages(struct code_cache *cache);
void cache_reuse_memory(struct code_cache *cache);

#endif
