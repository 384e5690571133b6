// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Decides what to interpret and what to translate, and keeps translations true to storage. */
#include <cpuid.h>
#include <stdlib.h>

#include "engine.h"

/* A page that is rewritten has to be twice as hot each time, up to this many times. */
#define MAX_BACK_OFF 6

/* A page is translated again when its accesses have missed their windows this often. */
#define MISSES_TO_SOFTEN 16

/* A page that has been patched this often in a row leaves what is patched to the interpreter. */
#define PATCH_SIZE 6
#define PATCHES_TO_GIVE_UP 3

bool jit_supported(void)
{
	unsigned int eax, ebx, ecx, edx;

	return __builtin_cpu_supports("avx") && __builtin_cpu_supports("fma") &&
	       __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2") &&
	       __get_cpuid(1, &eax, &ebx, &ecx, &edx) && (ecx & bit_MOVBE) &&
	       __get_cpuid(0x80000001, &eax, &ebx, &ecx, &edx) && (ecx & bit_LZCNT);
}

static bool is_stale(void *owner, const void *code)
{
	return cache_is_stale(&((struct jit *)owner)->cache, code);
}

static bool is_marked(void *owner, u64 absolute)
{
	const struct code_page *page = cache_page(&((struct jit *)owner)->cache, absolute);

	return page && __atomic_load_n(&page->has_data, __ATOMIC_ACQUIRE);
}

int jit_create(const struct jit_config *config, struct jit **result)
{
	struct jit *jit = calloc(1, sizeof(*jit));
	struct x86 x;
	int rc;

	if (!jit)
		return -ENOMEM;
	rc = cache_create(&jit->cache, &config->storage, config->cache_size);
	if (rc) {
		free(jit);
		return rc;
	}
	jit->config = *config;
	jit->trace_after =
		min(strtoul(secure_getenv("ZASSIST_TRACE_AFTER") ?: "0", NULL, 10), 1000UL);
	pthread_mutex_init(&jit->lock, NULL);
	windows_init(&jit->windows, config);
	x = (struct x86){ .at = jit->cache.writable,
			  .to_origin = jit->cache.code - jit->cache.writable,
			  .anchor = jit->cache.code };
	thunks_emit(&x, &jit->thunks, za_block_shift(&config->storage));
	config->group->stale = is_stale;
	config->group->marks = jit->cache.marks;
	config->group->is_marked = is_marked;
	config->group->owner = jit;
	observer_open(&jit->observer, jit->cache.code);
	*result = jit;
	return 0;
}

void jit_destroy(struct jit *jit)
{
	observer_close(&jit->observer);
	cache_destroy(&jit->cache);
	free(jit);
}

static void broadcast(struct jit *jit, struct cpu *self, u32 kind, u64 addr, u64 len)
{
	group_broadcast(jit->config.group, self, &(struct za_notice){ kind, 0, addr, len });
}

static void flush(struct jit *jit, struct cpu *self)
{
	if (!jit->cache.all_pages)
		return;
	cache_forget_pages(&jit->cache);
	broadcast(jit, self, NOTICE_NO_CODE, 0, 0);
	cache_reuse_memory(&jit->cache);
	memset(jit->profile.tallies, 0, jit->profile.bursts ? sizeof(jit->profile.tallies) : 0);
	jit->counters.flushes++;
}

void jit_flush(struct jit *jit, struct cpu *self)
{
	pthread_mutex_lock(&jit->lock);
	flush(jit, self);
	pthread_mutex_unlock(&jit->lock);
}

static void drop_code(struct jit *jit, struct cpu *self, struct code_page *page)
{
	cache_drop_page(&jit->cache, page);
	broadcast(jit, self, NOTICE_STALE_CODE, 0, 0);
	page->data = (struct halfwords){ 0 };
}

/* Traces from other pages that have some of its code then leave it. */
static void drop_code_everywhere(struct jit *jit, struct cpu *self, struct code_page *page)
{
	WRITE_ONCE(page->identity, 0);
	drop_code(jit, self, page);
}

static void note_rewrite(struct code_page *page, unsigned int offset, u64 len)
{
	if (len > PATCH_SIZE) {
		page->patches = 0;
		page->changing = (struct halfwords){ 0 };
	} else if (++page->patches >= PATCHES_TO_GIVE_UP) {
		for (unsigned int at = offset & ~1U; at < min(offset + len, ZA_PAGE_SIZE); at += 2)
			halfword_add(&page->changing, at);
		page->rewrites = 0;
	}
}

static void drop_if_source(struct jit *jit, struct cpu *self, struct code_page *page, u64 absolute,
			   u64 len)
{
	u64 from = max(absolute, page->start);
	u64 to = min(absolute + len, page->start + cache_page_size(&jit->cache));

	if (from >= to)
		return;
	if (!cache_is_source(page, from - page->start, to - from)) {
		cache_allow_data(&jit->cache, page);
		return;
	}
	drop_code_everywhere(jit, self, page);
	cache_release_page(&jit->cache, page);
	note_rewrite(page, from - page->start, len);
	jit->counters.pages_dropped++;
}

void jit_stored(struct jit *jit, struct cpu *self, u64 absolute, u64 len)
{
	struct code_cache *cache = &jit->cache;

	pthread_mutex_lock(&jit->lock);
	/* Whichever are fewer: the frames stored into, or the pages that there are. */
	if (len / ZA_PAGE_SIZE > cache->arena_used / sizeof(struct code_page)) {
		for (struct code_page *page = cache->all_pages; page; page = page->next)
			drop_if_source(jit, self, page, absolute, len);
	} else {
		for (u64 at = absolute; at < min(absolute + len, cache->storage.size);
		     at += cache_page_size(cache) - cache_offset(cache, at))
			if (cache_page(cache, at))
				drop_if_source(jit, self, cache_page(cache, at), absolute, len);
	}
	pthread_mutex_unlock(&jit->lock);
}

bool jit_is_data(struct jit *jit, u64 absolute, unsigned int len)
{
	struct code_page *page = cache_page(&jit->cache, absolute);
	unsigned int offset = cache_offset(&jit->cache, absolute);

	return page && __atomic_load_n(&page->has_data, __ATOMIC_ACQUIRE) &&
	       offset + len <= cache_page_size(&jit->cache) && !cache_is_source(page, offset, len);
}

bool jit_locate(struct cpu *cpu, u64 *absolute)
{
	u64 addr = cpu->regs->psw_addr;
	const u8 *page;

	if (addr & 1 || (tlb_mode(cpu->context) & MODE_PER) || cpu_fetch_page(cpu, addr, &page) ||
	    !tlb_lookup_code(cpu->context, addr))
		return false;
	*absolute = page - cpu->core.storage.base + tlb_offset(cpu->context, addr);
	/* Watching the prefix area slows every interruption, and only older systems have code there. */
	return cpu->core.arch != ZA_ARCH_Z || (*absolute & ~ZA_PAGE_OFFSET) != cpu->regs->prefix;
}

/* Of the code for the logical address @addr, which is in @page. */
static unsigned int code_mode(const struct cpu *cpu, const struct code_page *page, u64 addr)
{
	u64 logical = addr - tlb_offset(cpu->context, addr);

	return tlb_mode(cpu->context) | (READ_ONCE(page->home) == logical ? MODE_AT_HOME : 0);
}

const struct code_entry *jit_entry(struct jit *jit, const struct cpu *cpu, u64 addr, u64 absolute)
{
	const struct code_page *page = cache_page(&jit->cache, absolute);

	return page ? cache_find(page, absolute - page->start, code_mode(cpu, page, addr)) : NULL;
}

static const void *find_at(struct jit *jit, struct cpu *cpu, u64 absolute)
{
	const struct code_entry *entry = jit_entry(jit, cpu, cpu->regs->psw_addr, absolute);

	if (!entry)
		return NULL;
	tlb_set_jump(cpu->context, cpu->regs->psw_addr, entry->outer);
	return entry->outer;
}

const void *jit_find(struct jit *jit, struct cpu *cpu)
{
	u64 absolute;

	return jit_locate(cpu, &absolute) ? find_at(jit, cpu, absolute) : NULL;
}

static struct code_page *page_with_room(struct jit *jit, struct cpu *cpu, u64 absolute)
{
	if (!cache_has_room(&jit->cache))
		flush(jit, cpu);
	return cache_page(&jit->cache, absolute) ?: cache_add_page(&jit->cache, absolute);
}

static void watch(struct jit *jit, struct cpu *cpu, u64 start)
{
	u8 *key = za_key_at(&jit->cache.storage, start);

	if (__atomic_fetch_or(key, ZA_KEY_WATCHED, __ATOMIC_SEQ_CST) & ZA_KEY_WATCHED)
		return;
	broadcast(jit, cpu, NOTICE_WATCH, start, cache_page_size(&jit->cache));
	windows_watch(jit, start);
}

/* Marks what the code was made from. False if that has changed in the meantime, or could unseen. */
static bool claim_source(struct jit *jit, struct cpu *cpu, const struct view *view)
{
	struct code_page *page = cache_page(&jit->cache, view->absolute);
	const u8 *now = jit->cache.storage.base + page->start;
	unsigned int size = cache_page_size(&jit->cache);

	cache_claim(&jit->cache, page, &view->source);
	if (halfwords_meet(&view->source, &page->data)) {
		drop_code(jit, cpu, page);
		return false;
	}
	__atomic_thread_fence(__ATOMIC_SEQ_CST);
	if (page->has_data)
		broadcast(jit, cpu, NOTICE_SYNC, 0, 0);
	if (!memcmp(now, view->bytes, size))
		return true;
	for (unsigned int at = 0; at < size; at += 2)
		if (halfword_in(&view->source, at) && memcmp(now + at, view->bytes + at, 2) != 0)
			return false;
	return true;
}

/* The region's own page is at the logical address @logical. */
static bool publish(struct jit *jit, struct cpu *cpu, struct code_page *page, u64 logical)
{
	const struct translation *t = &jit->translation;

	for (unsigned int i = 0; i < t->nr_views; i++)
		if (!claim_source(jit, cpu, &t->views[i]))
			return false;
	jit->counters.regions++;
	jit->counters.careful_regions += t->careful;
	jit->counters.traces += t->traced;
	jit->counters.instructions += t->nr_steps;
	jit->counters.hot_bytes += section_size(&t->hot);
	jit->counters.cold_bytes += section_size(&t->cold);
	observe_region(&jit->observer, t, logical);
	cache_publish(&jit->cache, page, t);
	return true;
}

void jit_fill_view(struct jit *jit, struct cpu *cpu, struct view *view,
		   const struct code_page *page, u64 logical)
{
	unsigned int size = cache_page_size(&jit->cache);
	const u8 *sequel = tlb_lookup_code(cpu->context, (logical + size) & cpu->amask);

	watch(jit, cpu, page->start);
	memcpy(view->bytes, jit->cache.storage.base + page->start, size);
	view->has_sequel = sequel;
	if (sequel)
		memcpy(view->bytes + size, sequel, sizeof(u32));
	view->distance = 0;
	view->absolute = page->start;
	view->identity = page->identity;
	view->changing = &page->changing;
	view->soft = &page->soft;
	view->source = (struct halfwords){ 0 };
}

/* Sets up the translation of a region at the logical address @addr, which is in @page. */
static void begin_region(struct jit *jit, struct cpu *cpu, struct code_page *page, u64 addr)
{
	struct translation *t = &jit->translation;

	t->start = cache_offset(&jit->cache, addr);
	t->mode = code_mode(cpu, page, addr);
	t->origin = t->mode & MODE_AT_HOME ? page->home : 0;
	t->careful = t->traced = false;
	t->page_size = cache_page_size(&jit->cache);
	t->nr_views = 1;
	jit_fill_view(jit, cpu, t->views, page, addr - t->start);
	for (unsigned int gpr = 0; gpr < 16; gpr++)
		t->guesses[gpr] = (gpr ? cpu->regs->gprs[gpr] : 0) - (addr - t->start);
	t->gprs = cpu->regs->gprs;
	t->frame = jit->cache.storage.base + page->start;
	t->claimed = &page->source;
	t->arch = cpu->core.arch;
	t->parallel = group_size(jit->config.group) > 1;
	t->routes = cpu->core.state->routes;
	t->thunks = &jit->thunks;
	t->seen = jit->config.translate_after > 1 ? &page->seen : NULL;
	cache_list_entries(page, t->mode, &t->translated);
	cache_open_sections(&jit->cache, t);
}

static void translate(struct jit *jit, struct cpu *cpu, u64 absolute, bool careful)
{
	struct translation *t = &jit->translation;
	struct code_page *page = page_with_room(jit, cpu, absolute);
	unsigned int offset = absolute - page->start;
	u64 addr = cpu->regs->psw_addr;

	if (page->home == NO_HOME && addr < HOME_LIMIT)
		WRITE_ONCE(page->home, addr - offset);
	if (cache_find(page, offset, code_mode(cpu, page, addr) | (careful ? MODE_CAREFUL : 0)))
		return;
	begin_region(jit, cpu, page, addr);
	t->careful = careful;
	if (region_translate(t))
		publish(jit, cpu, page, addr - offset);
	else
		flush(jit, cpu);
}

bool jit_trace(struct jit *jit, struct cpu *cpu, u64 addr, u64 absolute)
{
	struct translation *t = &jit->translation;
	struct code_page *page = cache_page(&jit->cache, absolute);

	if (!cache_has_room(&jit->cache))
		return false;
	begin_region(jit, cpu, page, addr);
	t->traced = true;
	return trace_discover(jit, cpu, addr - t->start) && region_translate(t) &&
	       publish(jit, cpu, page, addr - t->start);
}

/* Counts one more arrival at untranslated code. CPUs may race here, and lose only a count. */
static bool is_hot(struct jit *jit, struct code_page *page, u64 absolute)
{
	u16 *heat = &jit->heat[(absolute * 0x9e3779b97f4a7c15ULL >> 32) % HEAT_SLOTS];
	u64 *seen = &page->seen.bits[(absolute - page->start) / 128];
	u64 needed = (u64)(jit->config.translate_after - 1)
		     << min(READ_ONCE(page->rewrites), (unsigned int)MAX_BACK_OFF);
	bool hot = READ_ONCE(*heat) >= min(needed, (u64)UINT16_MAX);

	WRITE_ONCE(*seen, READ_ONCE(*seen) | 1ULL << absolute / 2 % 64);
	WRITE_ONCE(*heat, hot ? 0 : READ_ONCE(*heat) + 1);
	return hot;
}

/* Rather than wait for another CPU's translation, this one goes on interpreting. */
static bool translate_if_hot(struct jit *jit, struct cpu *cpu, u64 absolute, bool careful)
{
	struct code_page *page = cache_page(&jit->cache, absolute);

	if ((page && !is_hot(jit, page, absolute)) || pthread_mutex_trylock(&jit->lock))
		return false;
	group_deactivate(cpu);
	if (page || is_hot(jit, page_with_room(jit, cpu, absolute), absolute))
		translate(jit, cpu, absolute, careful);
	pthread_mutex_unlock(&jit->lock);
	group_activate(cpu);
	return true;
}

static const void *find_or_translate(struct jit *jit, struct cpu *cpu)
{
	const void *code;
	u64 absolute;

	if (!jit_locate(cpu, &absolute))
		return NULL;
	code = find_at(jit, cpu, absolute);
	if (code || !translate_if_hot(jit, cpu, absolute, false))
		return code;
	/* The address may mean something else by now. */
	return jit_find(jit, cpu);
}

/* Only links lead to a careful region, so it serves from the next failure on. */
static void learn_from_failed_check(struct jit *jit, struct cpu *cpu)
{
	u64 absolute;

	if (jit_locate(cpu, &absolute))
		translate_if_hot(jit, cpu, absolute, true);
}

/* Has the instruction at the PSW's address use the soft TLB, if it goes on missing its window. */
static void soften(struct jit *jit, struct cpu *cpu, u64 absolute)
{
	struct code_page *page = cache_page(&jit->cache, absolute);

	if (!page)
		return;
	halfword_add(&page->soft, absolute - page->start);
	if (++page->misses % MISSES_TO_SOFTEN)
		return;
	drop_code_everywhere(jit, cpu, page);
	jit->counters.pages_softened++;
}

static void learn_from_miss(struct jit *jit, struct cpu *cpu)
{
	const u8 *window = cpu->context->tenancy.window;
	u64 absolute;

	if (!jit_locate(cpu, &absolute))
		return;
	group_deactivate(cpu);
	pthread_mutex_lock(&jit->lock);
	if (cpu->core.state->miss.reason == ZA_MISS_FULL)
		window_make_room(jit, window);
	soften(jit, cpu, absolute);
	pthread_mutex_unlock(&jit->lock);
	group_activate(cpu);
}

static void learn_from_stray(struct jit *jit, struct cpu *cpu)
{
	struct code_page *page;

	group_deactivate(cpu);
	pthread_mutex_lock(&jit->lock);
	page = cache_page(&jit->cache, cpu->translated.strayed_frame);
	if (page) {
		drop_code(jit, cpu, page);
		page->strays++;
		jit->counters.strays++;
	}
	pthread_mutex_unlock(&jit->lock);
	group_activate(cpu);
}

static int run_translated(struct jit *jit, struct cpu *cpu, const void *code)
{
	cpu->translated.result = 0;
	jit->thunks.enter(cpu, code);
	if (cpu->regs->cc >= CC_FIRST_RECIPE)
		jit->thunks.resolve_cc(cpu->core.state);
	switch (cpu->translated.result) {
	case LEAVE_POLLED:
		return sample_is_due(cpu) ? sample_burst(jit, cpu) : 0;
	case LEAVE_MISSED:
		learn_from_miss(jit, cpu);
		break;
	case LEAVE_CAREFUL:
		learn_from_failed_check(jit, cpu);
		break;
	case LEAVE_STRAYED:
		learn_from_stray(jit, cpu);
		break;
	case LEAVE_STEP:
		break;
	default:
		return cpu->translated.result;
	}
	return cpu_interpret(cpu, true);
}

/* With jit.trace_after, samples do not wait for the clock. */
static bool samples_now(struct jit *jit, struct cpu *cpu)
{
	const struct code_entry *entry;
	u64 absolute;

	if (likely(!jit->trace_after) || !(tlb_mode(cpu->context) & MODE_64) ||
	    !jit_locate(cpu, &absolute))
		return false;
	entry = jit_entry(jit, cpu, cpu->regs->psw_addr, absolute);
	return entry && !entry->traced;
}

static bool may_go_on(const struct cpu *cpu)
{
	const struct za_state *state = cpu->core.state;

	return !cpu->mode_changed && !state->nr_notices && READ_ONCE(state->poll) != POLL_NOW;
}

static int run_in_context(struct jit *jit, struct cpu *cpu)
{
	struct tlb_context *context = cpu->context;
	int rc;

	do {
		const struct tlb_jump *jump = tlb_find_jump(context, cpu->regs->psw_addr);
		const void *code = jump ? jump->code : find_or_translate(jit, cpu);

		if (!code)
			rc = cpu_interpret(cpu, true);
		else if (samples_now(jit, cpu))
			rc = sample_burst(jit, cpu);
		else
			rc = run_translated(jit, cpu, code);
	} while (!rc && cpu->context == context && may_go_on(cpu));
	return rc;
}

int jit_run(struct jit *jit, struct cpu *cpu, struct jit_thread *thread)
{
	int rc;

	/* The monitor can put any number there, and most would pass for a recipe. */
	cpu->regs->cc &= 3;
	do {
		bool windows = may_use_windows(jit, cpu);

		if (windows)
			window_enter(jit, cpu, thread);
		rc = run_in_context(jit, cpu);
		if (windows)
			window_leave(jit, cpu, thread);
	} while (!rc && may_go_on(cpu));
	return rc;
}

void jit_stats(struct jit *jit, void (*each)(void *context, const char *name, u64 value),
	       void *context)
{
	struct jit_counters counters;
	u64 given;

	pthread_mutex_lock(&jit->lock);
	counters = jit->counters;
	given = jit->windows.given;
	pthread_mutex_unlock(&jit->lock);
	each(context, "regions", counters.regions);
	each(context, "careful_regions", counters.careful_regions);
	each(context, "bursts", counters.bursts);
	each(context, "traces", counters.traces);
	each(context, "strays", counters.strays);
	each(context, "instructions", counters.instructions);
	each(context, "hot_bytes", counters.hot_bytes);
	each(context, "cold_bytes", counters.cold_bytes);
	each(context, "pages_dropped", counters.pages_dropped);
	each(context, "flushes", counters.flushes);
	each(context, "pages_softened", counters.pages_softened);
	each(context, "windows_given", given);
	each(context, "windows_evicted", READ_ONCE(jit->windows.evicted));
}
