// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Which address spaces have windows.
 *
 * A window costs a host fault for every few pages and saves part of every access, so it is rented
 * like skis: a context gets one when it has run for as long as filling it would take, and loses it,
 * for twice as long each time, if its faults take more time than its accesses can save. A flush of
 * the guest's space empties its context, which then starts over.
 */
#include <asm/hwcap2.h>
#include <sys/auxv.h>

#include "core/dat.h"
#include "engine.h"

#define WINDOW_MARGIN (1ULL << WINDOW_MARGIN_BITS)
#define WINDOW_SIZE ((1ULL << WINDOW_SPACE_BITS) + 2 * WINDOW_MARGIN)
#define CLUSTER 16

/* In cycles of the time-stamp counter. A context is judged once in this time. */
#define PERIOD (1ULL << 25)

/* A fault that fills a cluster takes about this many times an ioctl that does nothing. */
#define IOCTLS_PER_FAULT 12
#define MIN_FAULT_CYCLES 6000
#define CALIBRATIONS 8

#define MAX_BACK_OFF 8

void windows_init(struct windows *windows, const struct jit_config *config)
{
	bool possible = config->vm->ops->map_window && (getauxval(AT_HWCAP2) & HWCAP2_FSGSBASE);

	windows->policy = possible ? config->shadow : VMM_SHADOW_SOFT;
	windows->count = NR_WINDOWS;
}

static u64 read_gs(void)
{
	u64 base;

	__asm__ volatile("rdgsbase %0" : "=r"(base));
	return base;
}

static void write_gs(u64 base)
{
	__asm__ volatile("wrgsbase %0" : : "r"(base));
}

static bool can_have_window(const struct cpu *cpu)
{
	const struct tlb_key *key = &cpu->context->key;

	if ((tlb_mode(cpu->context) & (MODE_64 | MODE_ACCESS_REGISTER)) != MODE_64)
		return false;
	return !(key->controls & PSW_DAT) ||
	       (!(key->operand_asce & ASCE_REAL_SPACE) &&
		za_table_type(key->operand_asce) <= ZA_REGION_THIRD_TABLE);
}

static struct za_binding wanted_binding(const struct tlb_key *key)
{
	return (struct za_binding){
		.cluster = CLUSTER,
		.origin = -WINDOW_MARGIN,
		.psw_mask = key->controls & (PSW_DAT | PSW_KEY),
		.asce = key->operand_asce,
		.cr0 = (u32)key->controls >> MODE_BITS << MODE_BITS,
	};
}

/* The one that already shows the space, or else the one that was least recently used. */
static struct window *choose(struct windows *windows, struct za_binding *binding)
{
	struct window *oldest = windows->list;

	for (binding->window = 0; binding->window < windows->count; binding->window++) {
		struct window *window = &windows->list[binding->window];

		if (!memcmp(&window->binding, binding, sizeof(*binding)))
			return window;
		if (READ_ONCE(window->last_used) < READ_ONCE(oldest->last_used))
			oldest = window;
	}
	binding->window = oldest - windows->list;
	return oldest;
}

static int map(struct jit *jit, struct window *window, unsigned int number)
{
	struct backend_vm *vm = jit->config.vm;
	u8 *start;
	int rc = vm->ops->map_window(vm, number, WINDOW_SIZE, &start);

	if (rc)
		jit->windows.count = number;
	else
		window->base = start + WINDOW_MARGIN;
	return rc;
}

static void touch(struct windows *windows, struct window *window)
{
	WRITE_ONCE(window->last_used, __atomic_add_fetch(&windows->clock, 1, __ATOMIC_RELAXED));
}

/* Returns the base of a window that shows the space, or NULL. */
static u8 *rent(struct jit *jit, struct cpu *cpu, const struct tlb_key *key)
{
	struct za_binding binding = wanted_binding(key);
	struct window *window = choose(&jit->windows, &binding);
	struct backend_vm *vm = jit->config.vm;

	if (!jit->windows.count || (!window->base && map(jit, window, binding.window)))
		return NULL;
	if (memcmp(&window->binding, &binding, sizeof(binding)) != 0) {
		struct za_notice notice = { .kind = NOTICE_WINDOW,
					    .addr = (uintptr_t)window->base };

		group_broadcast(cpu->group, cpu, &notice);
		window->binding = (struct za_binding){ 0 };
		if (vm->ops->bind_window(vm, &binding))
			return NULL;
		window->binding = binding;
	}
	touch(&jit->windows, window);
	jit->windows.given++;
	return window->base;
}

static void give_window(struct jit *jit, struct cpu *cpu)
{
	group_deactivate(cpu);
	pthread_mutex_lock(&jit->lock);
	tlb_set_window(cpu->context, rent(jit, cpu, &cpu->context->key));
	pthread_mutex_unlock(&jit->lock);
	group_activate(cpu);
}

static u64 fault_cycles(struct jit *jit, struct jit_thread *thread)
{
	u64 cycles = READ_ONCE(jit->windows.fault_cycles), least = UINT32_MAX;

	if (cycles)
		return cycles;
	for (int i = 0; i < CALIBRATIONS; i++) {
		u64 start = __builtin_ia32_rdtsc();

		jit->config.vm->ops->get_mp_state(thread->vcpu);
		least = min(least, (u64)(__builtin_ia32_rdtsc() - start));
	}
	cycles = max(least * IOCTLS_PER_FAULT, (u64)MIN_FAULT_CYCLES);
	WRITE_ONCE(jit->windows.fault_cycles, cycles);
	return cycles;
}

static struct window *window_at(struct windows *windows, const u8 *base)
{
	struct window *window = windows->list;

	while (READ_ONCE(window->base) != base)
		window++;
	return window;
}

static void judge_tenant(struct jit *jit, struct tlb_context *context, u64 cost)
{
	struct tlb_tenancy *tenancy = &context->tenancy;

	touch(&jit->windows, window_at(&jit->windows, tenancy->window));
	if (jit->windows.policy == VMM_SHADOW_AUTO &&
	    tenancy->faults * cost > tenancy->cycles / 2) {
		tlb_set_window(context, NULL);
		tenancy->evictions += tenancy->evictions < MAX_BACK_OFF;
		__atomic_fetch_add(&jit->windows.evicted, 1, __ATOMIC_RELAXED);
	}
	tenancy->cycles = tenancy->faults = 0;
}

static void judge(struct jit *jit, struct cpu *cpu, struct jit_thread *thread)
{
	struct tlb_context *context = cpu->context;
	struct tlb_tenancy *tenancy = &context->tenancy;
	u64 cost = fault_cycles(jit, thread);

	if (tenancy->window) {
		judge_tenant(jit, context, cost);
	} else if (!can_have_window(cpu)) {
		tenancy->cycles = 0;
	} else if (tenancy->cycles >> tenancy->evictions >=
		   max(PERIOD, (u64)context->operand_log.count * cost)) {
		tenancy->cycles = 0;
		give_window(jit, cpu);
	}
}

static void point_gs(struct jit *jit, struct cpu *cpu, struct jit_thread *thread)
{
	if (!thread->window) {
		if (jit->config.vm->ops->set_landing(thread->vcpu, jit->thunks.landing)) {
			tlb_set_window(cpu->context, NULL);
			return;
		}
		thread->callers_gs = read_gs();
	}
	thread->window = cpu->context->tenancy.window;
	write_gs((uintptr_t)thread->window);
}

void window_enter(struct jit *jit, struct cpu *cpu, struct jit_thread *thread)
{
	const struct tlb_tenancy *tenancy = &cpu->context->tenancy;

	if (unlikely(tenancy->cycles >= PERIOD))
		judge(jit, cpu, thread);
	if (jit->windows.policy == VMM_SHADOW_WINDOWS && !tenancy->window && can_have_window(cpu))
		give_window(jit, cpu);
	if (tenancy->window && tenancy->window != thread->window)
		point_gs(jit, cpu, thread);
	thread->context = cpu->context;
	thread->faults = cpu->core.state->window_faults;
	thread->start = __builtin_ia32_rdtsc();
}

void window_leave(struct jit *jit, struct cpu *cpu, struct jit_thread *thread)
{
	struct tlb_tenancy *tenancy = &thread->context->tenancy;

	tenancy->cycles += __builtin_ia32_rdtsc() - thread->start;
	tenancy->faults += cpu->core.state->window_faults - thread->faults;
}

void jit_thread_end(struct jit_thread *thread)
{
	if (thread->window)
		write_gs(thread->callers_gs);
}

void window_make_room(struct jit *jit, const u8 *base)
{
	struct backend_vm *vm = jit->config.vm;
	const struct window *window = window_at(&jit->windows, base);

	/* If this fails, the accesses that miss go on missing, and end up on the soft TLB. */
	if (window->binding.cluster)
		vm->ops->bind_window(vm, &window->binding);
}

void windows_watch(struct jit *jit, u64 absolute)
{
	struct za_notice notice = { .kind = ZA_NOTICE_STORE,
				    .addr = absolute,
				    .len = ZA_PAGE_SIZE };

	if (jit->windows.list[0].base)
		jit->config.vm->ops->invalidate(jit->config.vm, &notice);
}
