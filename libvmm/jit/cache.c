// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <sys/mman.h>

#include "cache.h"

/* An entry's own code is longer than this, so no two start in one granule. */
#define STALE_GRANULE 16

/* Of the code memory's size. */
#define ARENA_SHARE 3
#define HOT_SHARE 2

/* A host takes a load for one that depends on a store if their addresses' low 12 bits agree. */
#define MARKS_STAGGER 0x940

#define MOST_RECORDS                                                               \
	(sizeof(struct code_page) + (MAX_BLOCKS + 1) * sizeof(struct code_entry) + \
	 MAX_LINKS * sizeof(struct code_link))

static void *map(size_t size, int flags)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
			    flags | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	return memory == MAP_FAILED ? NULL : memory;
}

static void unmap(const void *memory, size_t size)
{
	if (memory)
		munmap((void *)memory, size);
}

static size_t stale_size(const struct code_cache *cache)
{
	return cache->size / STALE_GRANULE / 8;
}

static size_t pages_size(const struct code_cache *cache)
{
	return za_nr_keys(&cache->storage) * sizeof(struct code_page *);
}

/* They are read a doubleword at a time. */
static size_t marks_size(const struct code_cache *cache)
{
	return MARKS_STAGGER + cache->storage.size + sizeof(u64);
}

/* Each has a site of its own in the code. */
static size_t landings_size(const struct code_cache *cache)
{
	return cache->size / sizeof(struct site) * sizeof(struct landing);
}

static int map_code(struct code_cache *cache)
{
	void *second;

	cache->writable = map(cache->size, MAP_SHARED);
	if (!cache->writable)
		return -errno;
	/* With an old size of 0, this maps the same pages again. */
	second = mremap(cache->writable, 0, cache->size, MREMAP_MAYMOVE);
	if (second == MAP_FAILED)
		return -errno;
	cache->code = second;
	return mprotect(second, cache->size, PROT_READ | PROT_EXEC) ? -errno : 0;
}

int cache_create(struct code_cache *cache, const struct za_storage *storage, size_t size)
{
	int rc;

	*cache = (struct code_cache){ .storage = *storage, .size = size & ~ZA_PAGE_OFFSET };
	cache->arena_size = cache->size / ARENA_SHARE;
	cache->arena = map(cache->arena_size, MAP_PRIVATE);
	cache->stale = map(stale_size(cache), MAP_PRIVATE);
	cache->pages = map(pages_size(cache), MAP_PRIVATE);
	cache->landings = map(landings_size(cache), MAP_PRIVATE);
	cache->marks_mapping = map(marks_size(cache), MAP_PRIVATE);
	rc = cache->arena && cache->stale && cache->pages && cache->landings &&
			     cache->marks_mapping ?
		     map_code(cache) :
		     -ENOMEM;
	if (rc) {
		cache_destroy(cache);
		return rc;
	}
	madvise(cache->marks_mapping, marks_size(cache), MADV_NOHUGEPAGE);
	cache->marks = cache->marks_mapping + MARKS_STAGGER;
	cache->hot.next = cache->hot.start = cache->code + THUNKS_SIZE;
	cache->cold.next = cache->cold.start = cache->hot.end =
		cache->code + cache->size / HOT_SHARE;
	cache->cold.end = cache->code + cache->size;
	return 0;
}

void cache_destroy(struct code_cache *cache)
{
	unmap(cache->code, cache->size);
	unmap(cache->writable, cache->size);
	unmap(cache->marks_mapping, marks_size(cache));
	unmap(cache->landings, landings_size(cache));
	unmap(cache->pages, pages_size(cache));
	unmap(cache->stale, stale_size(cache));
	unmap(cache->arena, cache->arena_size);
}

bool cache_is_source(const struct code_page *page, unsigned int offset, unsigned int len)
{
	unsigned int first = offset / 2, last = (offset + len - 1) / 2;

	for (unsigned int word = first / 64; word <= last / 64; word++) {
		u64 bits = READ_ONCE(page->source.bits[word]);

		if (word == first / 64)
			bits &= ~0ULL << first % 64;
		if (word == last / 64)
			bits &= ~0ULL >> (63 - last % 64);
		if (bits)
			return true;
	}
	return false;
}

static size_t granule(const struct code_cache *cache, const void *code)
{
	return ((const u8 *)code - cache->code) / STALE_GRANULE;
}

bool cache_is_stale(const struct code_cache *cache, const void *code)
{
	return READ_ONCE(cache->stale[granule(cache, code) / 64]) >> granule(cache, code) % 64 & 1;
}

const struct site *cache_landing(const struct code_cache *cache, const u8 *ip)
{
	size_t low = 0, high = __atomic_load_n(&cache->nr_landings, __ATOMIC_ACQUIRE);

	while (high - low > 1) {
		size_t middle = (low + high) / 2;

		if (cache->code + cache->landings[middle].access <= ip)
			low = middle;
		else
			high = middle;
	}
	return (const struct site *)(cache->code + cache->landings[low].site);
}

bool cache_has_room(const struct code_cache *cache)
{
	return cache->arena_size - cache->arena_used >= MOST_RECORDS;
}

static void *allocate(struct code_cache *cache, size_t size)
{
	cache->arena_used += size;
	return cache->arena + cache->arena_used - size;
}

static void set_page(struct code_cache *cache, u64 absolute, struct code_page *page)
{
	__atomic_store_n(&cache->pages[absolute >> za_block_shift(&cache->storage)], page,
			 __ATOMIC_RELEASE);
}

struct code_page *cache_add_page(struct code_cache *cache, u64 absolute)
{
	struct code_page *page = allocate(cache, sizeof(*page));

	*page = (struct code_page){ .next = cache->all_pages,
				    .start = absolute - cache_offset(cache, absolute),
				    .home = NO_HOME };
	cache->all_pages = page;
	set_page(cache, absolute, page);
	return page;
}

bool cache_identify(struct code_cache *cache, struct code_page *page)
{
	if (!page->identity && TLB_FIRST_IDENTITY + cache->identities <= TLB_LAST_IDENTITY)
		WRITE_ONCE(page->identity, TLB_FIRST_IDENTITY + cache->identities++);
	return page->identity;
}

static void mark(struct code_cache *cache, const struct code_page *page,
		 const struct halfwords *source)
{
	u16 *marks = (u16 *)(cache->marks + page->start);

	for (unsigned int word = 0; word < ARRAY_SIZE(source->bits); word++)
		for (u64 bits = source->bits[word]; bits; bits &= bits - 1)
			WRITE_ONCE(marks[64 * word + __builtin_ctzll(bits)], UINT16_MAX);
}

void cache_claim(struct code_cache *cache, struct code_page *page, const struct halfwords *source)
{
	for (unsigned int i = 0; i < ARRAY_SIZE(source->bits); i++)
		WRITE_ONCE(page->source.bits[i], page->source.bits[i] | source->bits[i]);
	if (page->has_data)
		mark(cache, page, source);
}

void cache_allow_data(struct code_cache *cache, struct code_page *page)
{
	if (page->has_data)
		return;
	mark(cache, page, &page->source);
	__atomic_store_n(&page->has_data, true, __ATOMIC_RELEASE);
}

static unsigned int bucket(unsigned int offset)
{
	return (offset / 2 ^ offset / (2 * ENTRY_BUCKETS)) % ENTRY_BUCKETS;
}

const struct code_entry *cache_find(const struct code_page *page, unsigned int offset,
				    unsigned int mode)
{
	const struct code_entry *entry;

	if (!(mode & MODE_CAREFUL) &&
	    !(READ_ONCE(page->starts.bits[offset / 128]) >> offset / 2 % 64 & 1))
		return NULL;
	entry = __atomic_load_n(&page->entries[bucket(offset)], __ATOMIC_ACQUIRE);
	while (entry && (entry->offset != offset || entry->mode != mode))
		entry = entry->next;
	return entry;
}

void cache_list_entries(const struct code_page *page, unsigned int mode, struct halfwords *offsets)
{
	if (page->nr_modes == 1 && page->first_mode == mode) {
		*offsets = page->starts;
		return;
	}
	*offsets = (struct halfwords){ 0 };
	for (unsigned int i = 0; i < ENTRY_BUCKETS; i++)
		for (const struct code_entry *entry = page->entries[i]; entry; entry = entry->next)
			if (entry->mode == mode)
				halfword_add(offsets, entry->offset);
}

void cache_open_sections(const struct code_cache *cache, struct translation *t)
{
	section_open(&t->hot, cache->code, cache->hot.next, cache->hot.end - cache->hot.next);
	section_open(&t->cold, cache->code, cache->cold.next, cache->cold.end - cache->cold.next);
}

static void place(struct code_cache *cache, struct code_space *space, const struct section *section)
{
	memcpy(cache_writable(cache, space->next), section->buffer, section_size(section));
	space->next += section_size(section);
}

/* One store, which another CPU sees whole or not at all. */
static void bind_link(struct code_cache *cache, const u8 *field, const u8 *target)
{
	x86_bind((struct x86_patch){ cache_writable(cache, field), field }, target);
}

static void make_stale(struct code_cache *cache, const struct code_entry *entry)
{
	size_t bit = granule(cache, entry->outer);

	__atomic_fetch_or(&cache->stale[bit / 64], 1ULL << bit % 64, __ATOMIC_RELAXED);
}

static struct code_link **link_bucket(struct code_page *page, unsigned int offset)
{
	return &page->links[bucket(offset) % LINK_BUCKETS];
}

static void note_start(struct code_page *page, unsigned int offset, unsigned int mode)
{
	if (mode & MODE_CAREFUL)
		return;
	halfword_add(&page->starts, offset);
	if (page->nr_modes < 2 && (!page->nr_modes || page->first_mode != mode))
		page->nr_modes++;
	if (page->nr_modes == 1)
		page->first_mode = mode;
}

static void add_entry(struct code_cache *cache, struct code_page *page,
		      const struct region_entry *from, unsigned int mode, bool traced)
{
	const struct code_entry *old = traced ? cache_find(page, from->offset, mode) : NULL;
	struct code_entry *entry = allocate(cache, sizeof(*entry));
	struct code_entry **head = &page->entries[bucket(from->offset)];

	*entry = (struct code_entry){ *head, from->outer, from->inner, from->offset, mode, traced };
	__atomic_store_n(head, entry, __ATOMIC_RELEASE);
	if (old)
		make_stale(cache, old);
	note_start(page, from->offset, mode);
	for (const struct code_link *link = *link_bucket(page, from->offset); link;
	     link = link->next)
		if (link->offset == from->offset && link->mode == mode)
			bind_link(cache, link->field, entry->inner);
}

static void add_link(struct code_cache *cache, struct code_page *page,
		     const struct pending_jump *jump, unsigned int mode)
{
	const struct code_entry *entry = cache_find(page, jump->target, mode);
	struct code_link *link = allocate(cache, sizeof(*link));
	struct code_link **head = link_bucket(page, jump->target);

	*link = (struct code_link){ *head, jump->patch.origin, jump->target, mode };
	*head = link;
	if (entry)
		bind_link(cache, link->field, entry->inner);
}

void cache_publish(struct code_cache *cache, struct code_page *page, const struct translation *t)
{
	for (unsigned int i = 0; i < ARRAY_SIZE(t->data.bits); i++)
		page->data.bits[i] |= t->data.bits[i];
	place(cache, &cache->hot, &t->hot);
	place(cache, &cache->cold, &t->cold);
	memcpy(cache->landings + cache->nr_landings, t->landings,
	       t->nr_landings * sizeof(t->landings[0]));
	__atomic_store_n(&cache->nr_landings, cache->nr_landings + t->nr_landings,
			 __ATOMIC_RELEASE);
	for (const struct pending_jump *jump = t->links; jump < t->links + t->nr_links; jump++)
		add_link(cache, page, jump, t->mode | (jump->careful ? MODE_CAREFUL : 0));
	for (unsigned int i = 0; i < t->nr_entries; i++)
		add_entry(cache, page, &t->entries[i],
			  t->mode | (t->careful && !i ? MODE_CAREFUL : 0), t->traced);
}

static void unwatch(struct code_cache *cache, const struct code_page *page)
{
	if (page->has_data)
		memset(cache->marks + page->start, 0, cache_page_size(cache));
	__atomic_fetch_and(za_key_at(&cache->storage, page->start), ~ZA_KEY_WATCHED,
			   __ATOMIC_SEQ_CST);
}

void cache_drop_page(struct code_cache *cache, struct code_page *page)
{
	for (unsigned int i = 0; i < ENTRY_BUCKETS; i++) {
		for (const struct code_entry *entry = page->entries[i]; entry; entry = entry->next)
			make_stale(cache, entry);
		WRITE_ONCE(page->entries[i], NULL);
	}
	memset(page->links, 0, sizeof(page->links));
	page->starts = (struct halfwords){ 0 };
	page->nr_modes = 0;
	page->drops++;
}

void cache_release_page(struct code_cache *cache, struct code_page *page)
{
	page->source = page->seen = page->soft = (struct halfwords){ 0 };
	WRITE_ONCE(page->home, NO_HOME);
	page->strays = 0;
	page->rewrites++;
	unwatch(cache, page);
}

void cache_forget_pages(struct code_cache *cache)
{
	for (const struct code_page *page = cache->all_pages; page; page = page->next)
		set_page(cache, page->start, NULL);
}

void cache_reuse_memory(struct code_cache *cache)
{
	for (const struct code_page *page = cache->all_pages; page; page = page->next)
		unwatch(cache, page);
	cache->all_pages = NULL;
	cache->arena_used = cache->nr_landings = cache->identities = 0;
	cache->hot.next = cache->hot.start;
	cache->cold.next = cache->cold.start;
	memset(cache->stale, 0, stale_size(cache));
}
