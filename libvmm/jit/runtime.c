// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The slow paths of translated code. */
#include "cpu/access.h"
#include "engine.h"

static u64 recovered_value(const struct cpu *cpu, const struct site_frame *frame,
			   struct operand where)
{
	u64 value;

	if (!x86_is_mem(where))
		return x86_is_imm(where) ? (u64)(s64)where.value : frame->regs[where.reg];
	memcpy(&value, (const u8 *)cpu->core.state + STATE_BIAS + where.value, sizeof(value));
	return value;
}

static u64 logical_address(const struct cpu *cpu, struct position position)
{
	if (!position.in_page)
		return position.address & INT32_MAX & cpu->amask;
	return (cpu->core.state->scratch[SCRATCH_PAGE] + position.address) & cpu->amask;
}

/* Brings the state page up to the start of the site's instruction. The code may still go on. */
static void recover(struct cpu *cpu, const struct site_frame *frame, const struct site *site)
{
	struct za_state *state = cpu->core.state;
	struct za_regs *regs = cpu->regs;

	for (unsigned int gpr = 0; gpr < 16; gpr++) {
		enum x86_reg host = map_host(site->map, gpr);

		if (host != IN_MEMORY)
			memcpy(&regs->gprs[gpr], &frame->regs[host],
			       site->split >> gpr & 1 ? 4 : 8);
	}
	regs->psw_addr = logical_address(cpu, site->position);
	if (site->cc_kind % CC_WIDE == CC_CONSTANT) {
		regs->cc = site->cc_right.value;
	} else if (site->cc_kind % CC_WIDE >= CC_FIRST_RECIPE) {
		state->scratch[SCRATCH_CC_LEFT] = recovered_value(cpu, frame, site->cc_left);
		state->scratch[SCRATCH_CC_RIGHT] = recovered_value(cpu, frame, site->cc_right);
		regs->cc = site->cc_kind;
	}
	cpu_jit(cpu)->thunks.resolve_cc(state);
}

/* Deals with the notices of stores that missed the code. True if no notice is left. */
static bool settle_notices(struct cpu *cpu)
{
	struct za_state *state = cpu->core.state;

	if (likely(!state->nr_notices))
		return true;
	if (state->nr_notices > ZA_MAX_NOTICES)
		return false;
	/* These stores are already made, and another CPU's translation must not miss them. */
	if (group_size(cpu->group) > 1)
		__atomic_thread_fence(__ATOMIC_SEQ_CST);
	for (const struct za_notice *notice = state->notices;
	     notice < state->notices + state->nr_notices; notice++)
		if (notice->kind != ZA_NOTICE_STORE || notice->len > ZA_PAGE_SIZE ||
		    !jit_is_data(cpu_jit(cpu), notice->addr, notice->len))
			return false;
	state->nr_notices = 0;
	return true;
}

/* Interprets the site's instruction. False if the code cannot go on after it. */
static bool step_aside(struct cpu *cpu, const struct site_frame *frame, const struct site *site)
{
	cpu->translated.asides++;
	recover(cpu, frame, site);
	cpu->translated.result = cpu_step(cpu);
	return !cpu->translated.result && !cpu->mode_changed && settle_notices(cpu);
}

static bool bail(struct cpu *cpu, const struct site_frame *frame, const struct site *site)
{
	cpu->translated.bails++;
	recover(cpu, frame, site);
	cpu->translated.result = LEAVE_STEP;
	return false;
}

static bool take_result(struct cpu *cpu, const struct site_frame *frame, const struct site *site)
{
	cpu->translated.result = (int)frame->regs[RAX];
	if (!cpu->translated.result && settle_notices(cpu))
		return true;
	recover(cpu, frame, site);
	cpu->core.ilen = site->len;
	cpu->regs->psw_addr = (cpu->regs->psw_addr + site->len) & cpu->amask;
	return false;
}

static bool land(struct cpu *cpu, const struct site_frame *frame)
{
	const struct za_miss *miss = &cpu->core.state->miss;

	bail(cpu, frame, cache_landing(&cpu_jit(cpu)->cache, (const u8 *)(uintptr_t)miss->ip));
	if (miss->reason != ZA_MISS_EXCEPTION)
		cpu->translated.result = LEAVE_MISSED;
	return false;
}

/*
 * An operand in two pages is given to the code as a copy. If it is to be stored into, the
 * interpreter runs the instruction too, and what the code then stores into the copy is lost.
 */
static bool reach_operand(struct cpu *cpu, struct site_frame *frame, const struct site *site)
{
	enum za_access access = site->kind == SITE_STORE ? ZA_STORE : ZA_FETCH;
	struct span span;
	bool watched;
	u8 *place;

	cpu->translated.slow_accesses++;
	if (access_span_unwatched(cpu, frame->regs[RAX], 0, site->len, access, &span, &watched))
		return bail(cpu, frame, site);
	place = span.piece[0];
	if (span.piece[1]) {
		place = cpu->translated.copy;
		span_read(&span, place, site->len);
		if (access == ZA_STORE && !step_aside(cpu, frame, site))
			return false;
	} else if (watched &&
		   !jit_is_data(cpu_jit(cpu), place - cpu->core.storage.base, site->len)) {
		return bail(cpu, frame, site);
	}
	frame->regs[RAX] = (uintptr_t)place - frame->regs[RCX];
	frame->regs[RCX] = 0;
	return true;
}

/*
 * Fills the TLB for a share's range, which is in one page. The stores are yet to come, and may
 * never, so it asks for them only where that changes no key.
 */
static bool reach_range(struct cpu *cpu, struct site_frame *frame, const struct site *site)
{
	enum za_access access = site->kind == SITE_STORE_RANGE ? ZA_STORE : ZA_FETCH;
	u64 addr = frame->regs[RAX];
	struct za_translation page;

	cpu->translated.slow_accesses++;
	frame->regs[RAX] = 0;
	if (za_translate(&cpu->core, addr, 0, access, &page) || cpu_check_frame(cpu, page.absolute))
		return bail(cpu, frame, site);
	if (access == ZA_FETCH ||
	    (READ_ONCE(*za_key_at(&cpu->core.storage, page.absolute)) & ZA_KEY_CHANGE)) {
		tlb_fill(cpu, addr, access, &page);
		frame->regs[RAX] = (uintptr_t)tlb_lookup_tag(cpu->context, addr, site->len, access);
	}
	return true;
}

static bool find_view(struct cpu *cpu, const struct site_frame *frame, const struct site *site)
{
	u64 addr = logical_address(cpu, site->position);
	const struct code_page *page;
	const u8 *host;

	cpu->translated.view_checks++;
	if (cpu_fetch_page(cpu, addr, &host) || !tlb_lookup_code(cpu->context, addr))
		return bail(cpu, frame, site);
	page = cache_page(&cpu_jit(cpu)->cache, host - cpu->core.storage.base);
	if (page && READ_ONCE(page->identity) == frame->regs[RCX]) {
		tlb_set_view(cpu->context, addr & ~ZA_PAGE_OFFSET, frame->regs[RCX]);
		return true;
	}
	recover(cpu, frame, site);
	cpu->translated.result = LEAVE_STRAYED;
	cpu->translated.strayed_frame = frame->regs[RDX];
	return false;
}

bool runtime_site(struct cpu *cpu, struct site_frame *frame)
{
	const struct site *site = (const struct site *)(frame->return_address + X86_JUMP_SIZE);

	switch (site->kind) {
	case SITE_FETCH:
	case SITE_STORE:
		return reach_operand(cpu, frame, site);
	case SITE_FETCH_RANGE:
	case SITE_STORE_RANGE:
		return reach_range(cpu, frame, site);
	case SITE_ASIDE:
		return step_aside(cpu, frame, site);
	case SITE_BAIL:
		return bail(cpu, frame, site);
	case SITE_RESULT:
		return take_result(cpu, frame, site);
	case SITE_LANDING:
		return land(cpu, frame);
	case SITE_VIEW:
		return find_view(cpu, frame, site);
	default:
		recover(cpu, frame, site);
		cpu->translated.result = LEAVE_POLLED;
		return false;
	}
}

/* After an instruction that may have changed the mode. HELPER_NEXT if the code is fit to go on. */
static enum helper_result settle_mode(struct cpu *cpu)
{
	const struct tlb_context *context = cpu->context;
	u64 generation = context->generation;

	if (!za_psw_valid(&cpu->core) || za_needs_backend(&cpu->core))
		return HELPER_LEAVE;
	tlb_select(cpu);
	cpu->mode_changed = false;
	if (cpu->context == context && context->generation == generation)
		return HELPER_NEXT;
	return may_use_windows(cpu_jit(cpu), cpu) ? HELPER_LEAVE : HELPER_SWITCHED;
}

enum helper_result runtime_helper(struct cpu *cpu, const struct helper_call *call)
{
	u64 addr = logical_address(cpu, call->position);
	u64 next = (addr + call->in.len) & cpu->amask;
	enum helper_result result;
	int rc;

	cpu->translated.helpers[call->in.id]++;
	cpu->ia = addr;
	cpu->core.ilen = call->in.len;
	cpu->regs->psw_addr = call->unknown ? addr : next;
	if (call->unknown)
		rc = cpu_step(cpu);
	else if (call->in.id != OP_none)
		rc = cpu_execute_decoded(cpu, &call->in);
	else
		rc = cpu_execute_privileged(cpu, call->row, call->text);
	cpu->translated.result = rc;
	if (rc || !settle_notices(cpu))
		return HELPER_LEAVE;
	result = cpu->mode_changed ? settle_mode(cpu) : HELPER_NEXT;
	return result == HELPER_NEXT && cpu->regs->psw_addr != next ? HELPER_JUMPED : result;
}

const void *runtime_miss(struct cpu *cpu)
{
	cpu->translated.jump_misses++;
	return jit_find(cpu_jit(cpu), cpu);
}
