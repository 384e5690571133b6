// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <sched.h>

#include "cpu.h"

/* A running CPU answers within this many pauses; one that does not has lost its processor. */
#define SPINS_BEFORE_YIELD 200

void group_add(struct cpu_group *group, struct cpu *cpu)
{
	pthread_mutex_init(&cpu->inbox.lock, NULL);
	cpu->group = group;
	group->cpus[group->count] = cpu;
	__atomic_store_n(&group->count, group->count + 1, __ATOMIC_SEQ_CST);
}

void group_request(struct cpu *cpu, u32 requests)
{
	__atomic_fetch_or(&cpu->core.state->requests, requests, __ATOMIC_SEQ_CST);
	__atomic_store_n(&cpu->core.state->poll, POLL_NOW, __ATOMIC_SEQ_CST);
}

void group_activate(struct cpu *cpu)
{
	__atomic_store_n(&cpu->inbox.active, true, __ATOMIC_SEQ_CST);
	group_read_inbox(cpu);
}

void group_deactivate(struct cpu *cpu)
{
	__atomic_store_n(&cpu->inbox.active, false, __ATOMIC_RELEASE);
}

void group_read_inbox(struct cpu *cpu)
{
	struct cpu_inbox *inbox = &cpu->inbox;

	if (!(__atomic_load_n(&cpu->core.state->requests, __ATOMIC_SEQ_CST) & REQUEST_INBOX))
		return;
	pthread_mutex_lock(&inbox->lock);
	__atomic_fetch_and(&cpu->core.state->requests, ~REQUEST_INBOX, __ATOMIC_SEQ_CST);
	/* The senders need not wait for the work itself: no instruction runs before it is done. */
	__atomic_store_n(&inbox->read, inbox->sent, __ATOMIC_RELEASE);
	if (inbox->count > INBOX_SIZE)
		tlb_drop_all(cpu);
	else
		for (u32 i = 0; i < inbox->count; i++)
			group_apply(cpu, &inbox->notices[i]);
	inbox->count = 0;
	pthread_mutex_unlock(&inbox->lock);
}

void group_apply(struct cpu *cpu, const struct za_notice *notice)
{
	switch (cpu->group->purges && notice->kind < NOTICE_WATCH ? ZA_NOTICE_TLB : notice->kind) {
	case ZA_NOTICE_PTE:
		tlb_drop_ptes(cpu, notice->addr, notice->len);
		break;
	case ZA_NOTICE_SPACE:
		tlb_drop_space(cpu, notice->addr);
		break;
	case ZA_NOTICE_KEYS:
		tlb_drop_frames(cpu, notice->addr, notice->len);
		break;
	case NOTICE_WATCH:
		tlb_drop_stores(cpu, notice->addr, notice->len);
		break;
	case NOTICE_STALE_CODE:
		tlb_drop_jumps(cpu, cpu->group->stale, cpu->group->owner);
		break;
	case NOTICE_NO_CODE:
		tlb_release(cpu);
		break;
	case NOTICE_WINDOW:
		tlb_drop_window(cpu, (const u8 *)(uintptr_t)notice->addr);
		break;
	case NOTICE_SYNC:
		break;
	default:
		tlb_drop_all(cpu);
	}
}

/* Returns the value that inbox.read has when the notice has been read. */
static u64 post(struct cpu *cpu, const struct za_notice *notice)
{
	struct cpu_inbox *inbox = &cpu->inbox;
	u64 ticket;

	pthread_mutex_lock(&inbox->lock);
	if (inbox->count < INBOX_SIZE)
		inbox->notices[inbox->count] = *notice;
	if (inbox->count <= INBOX_SIZE && notice->kind != NOTICE_SYNC)
		inbox->count++;
	ticket = ++inbox->sent;
	group_request(cpu, REQUEST_INBOX);
	pthread_mutex_unlock(&inbox->lock);
	return ticket;
}

static void await(const struct cpu_inbox *inbox, u64 ticket)
{
	for (unsigned int spins = 0; __atomic_load_n(&inbox->active, __ATOMIC_SEQ_CST) &&
				     __atomic_load_n(&inbox->read, __ATOMIC_ACQUIRE) < ticket;
	     spins++) {
		if (spins < SPINS_BEFORE_YIELD)
			__builtin_ia32_pause();
		else
			sched_yield();
	}
}

void group_broadcast(struct cpu_group *group, struct cpu *self, const struct za_notice *notice)
{
	unsigned int count = group_size(group);
	u64 tickets[ZA_MAX_CPUS];

	for (unsigned int i = 0; i < count; i++)
		tickets[i] = group->cpus[i] == self ? 0 : post(group->cpus[i], notice);
	if (self) {
		group_apply(self, notice);
		self->counters.broadcasts += count > 1;
	}
	for (unsigned int i = 0; i < count; i++)
		await(&group->cpus[i]->inbox, tickets[i]);
}
