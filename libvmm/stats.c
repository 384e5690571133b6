// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Sums every layer's counters over the CPUs. */
#include <stdio.h>
#include <stdlib.h>

#include "machine.h"

#define NAME_SIZE 80

struct total {
	char name[NAME_SIZE];
	u64 value;
};

/* Each CPU gives the same counters in the same order. */
struct totals {
	struct total *list;
	size_t count, next;
	const char *prefix;
	int error;
};

static void add(void *context, const char *name, u64 value)
{
	struct totals *totals = context;

	if (totals->next == totals->count) {
		struct total *list = reallocarray(totals->list, totals->count + 1, sizeof(*list));

		if (!list) {
			totals->error = -ENOMEM;
			return;
		}
		totals->list = list;
		snprintf(list[totals->count].name, NAME_SIZE, "%s.%s", totals->prefix, name);
		list[totals->count++].value = 0;
	}
	totals->list[totals->next++].value += value;
}

static int add_vcpu(struct totals *totals, struct vmm_vcpu *vcpu)
{
	const struct backend_ops *ops = vcpu->machine->vm->ops;
	struct cpu_counters *counters = &vcpu->cpu.counters;
	struct cpu_translated *translated = &vcpu->cpu.translated;

	totals->next = 0;
	totals->prefix = "cpu";
	add(totals, "interpreted", READ_ONCE(counters->interpreted));
	add(totals, "program_interruptions", READ_ONCE(counters->program_interruptions));
	add(totals, "tlb_fills", READ_ONCE(counters->tlb_fills));
	add(totals, "context_switches", READ_ONCE(counters->context_switches));
	add(totals, "contexts_made", READ_ONCE(counters->contexts_made));
	add(totals, "broadcasts", READ_ONCE(counters->broadcasts));
	totals->prefix = "jit";
	add(totals, "slow_accesses", READ_ONCE(translated->slow_accesses));
	add(totals, "asides", READ_ONCE(translated->asides));
	add(totals, "bails", READ_ONCE(translated->bails));
	add(totals, "jump_misses", READ_ONCE(translated->jump_misses));
	add(totals, "view_checks", READ_ONCE(translated->view_checks));
	totals->prefix = "jit.helper";
	for (unsigned int id = 0; id < NR_OPS; id++)
		add(totals, insn_table[id].mnemonic ?: "other", READ_ONCE(translated->helpers[id]));
	totals->prefix = "direct";
	for (unsigned int row = 0; row < za_nr_rows(); row++)
		add(totals, za_row_name(row), READ_ONCE(counters->direct[row]));
	totals->prefix = ops->name;
	return ops->stats(vcpu->backend, add, totals);
}

int vmm_machine_stats(struct vmm_machine *machine,
		      void (*each)(void *context, const char *name, uint64_t value), void *context)
{
	struct totals totals = { 0 };
	int rc = 0;

	for (unsigned int i = 0; !rc && i < group_size(&machine->group); i++)
		rc = add_vcpu(&totals, machine_vcpu(machine, i));
	totals.prefix = "jit";
	if (machine->jit)
		jit_stats(machine->jit, add, &totals);
	rc = rc ?: totals.error;
	for (size_t i = 0; !rc && i < totals.count; i++)
		if (totals.list[i].value)
			each(context, totals.list[i].name, totals.list[i].value);
	free(totals.list);
	return rc;
}
