// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Decodes one instruction for a region, and finds where control goes after it.
 *
 * Older programs branch by base register and displacement. Such an address is guessed from the
 * registers as they are now, and if it is in the page the branch is an edge like any other, behind
 * a check.
 */
#include "emit.h"

/* False if the instruction at @offset may change, or goes past the end of the page and must not. */
static bool is_known(const struct translation *t, const struct view *view, unsigned int offset,
		     bool may_straddle)
{
	unsigned int end = offset + insn_length(view->bytes[offset]);

	for (unsigned int at = offset; at < min(end, t->page_size); at += 2)
		if (halfword_in(view->changing, at))
			return false;
	return end <= t->page_size || may_straddle;
}

static void guess_target(struct translation *t, struct step *step)
{
	const struct insn *in = &step->in;
	u64 target = (t->guesses[in->b2 | in->x2] + in->d2) & address_mask(t);

	if (t->traced || (in->b2 && in->x2) || !in_page(t, (s64)target) || target % 2)
		return;
	step->guessed = true;
	step->guess = (struct address){ .base = in->b2 | in->x2, .displacement = in->d2 };
	step->target = (s64)target;
}

/* Follows the usual ways of setting up a base register. */
static void update_guesses(struct translation *t, const struct step *step)
{
	const struct insn *in = &step->in;

	if (!in->r1)
		return;
	if ((in->id == OP_balr || in->id == OP_basr) && !in->r2)
		t->guesses[in->r1] = step->next;
	else if (in->id == OP_larl)
		t->guesses[in->r1] = step->target;
	else if ((in->id == OP_lr || in->id == OP_lgr) && in->r2)
		t->guesses[in->r1] = t->guesses[in->r2];
}

static bool is_execute_of(const struct step *step, const struct insn *target)
{
	switch (target->id) {
	case OP_bcr:
		return !step->in.r1 && !step->guessed;
	case OP_mvc:
	case OP_clc:
	case OP_nc:
	case OP_oc:
	case OP_xc:
		return true;
	default:
		return false;
	}
}

/* The target of an EXECUTE, if it is in the page, is as constant as the code around it. */
static bool fold_execute(struct translation *t, struct view *view, struct step *step)
{
	struct insn target;

	if (!in_page(t, step->target) || !is_known(t, view, step->target, false))
		return false;
	insn_decode(t->arch, view->bytes + step->target, &target);
	if (!is_execute_of(step, &target))
		return false;
	step->modifier = step->in.r1;
	step->in = target;
	for (unsigned int i = 0; i < target.len; i += 2)
		halfword_add(&view->source, step->target + i);
	return true;
}

static void guess_branch(struct translation *t, struct step *step, bool writes_r1)
{
	const struct insn *in = &step->in;
	enum insn_format format = insn_table[in->id].format;

	if (format == FORMAT_RR || format == FORMAT_RRE || format == FORMAT_RRS ||
	    format == FORMAT_RIS || (writes_r1 && in->r1 == (in->b2 | in->x2)))
		return;
	guess_target(t, step);
	step->branches = step->guessed;
}

static bool never_continues(const struct translation *t, const struct step *step)
{
	static const u8 svc = 0x0a, lpsw = 0x82, lpswe[] = { 0xb2, 0xb2 };

	return step->text[0] == svc || step->text[0] == lpsw || !memcmp(step->text, lpswe, 2) ||
	       za_find_row(t->arch, step->text) < 0;
}

static void classify(struct translation *t, struct view *view, struct step *step)
{
	const struct insn *in = &step->in;
	enum insn_format format = insn_table[in->id].format;
	bool compares = format == FORMAT_RIE_b || format == FORMAT_RIE_c;

	step->target = step->offset + 2 * (s64)(compares ? in->i4 : in->i2);
	update_guesses(t, step);
	if (in->id == OP_ex)
		guess_target(t, step);
	if ((in->id == OP_exrl || step->guessed) && !fold_execute(t, view, step))
		step->guessed = false;
	step->continues = in->id != OP_none || !never_continues(t, step);

	switch (recipes[in->id].flow) {
	case FLOW_RELATIVE_MASKED:
		step->branches = in->m1;
		step->continues = in->m1 != ANY_CC;
		step->ends_block = step->branches;
		break;
	case FLOW_RELATIVE:
		step->branches = step->ends_block = true;
		break;
	case FLOW_COMPUTED_MASKED:
		step->ends_block = in->m1 && (in->id != OP_bcr || in->r2);
		step->continues = !step->ends_block || in->m1 != ANY_CC;
		if (step->ends_block)
			guess_branch(t, step, false);
		break;
	case FLOW_LINK:
		step->ends_block = format != FORMAT_RR || in->r2;
		step->continues = !step->ends_block || in->r1 == RETURN_GPR;
		break;
	case FLOW_COMPUTED:
		step->ends_block = true;
		guess_branch(t, step, true);
		break;
	default:
		step->ends_block = !step->continues;
	}
}

void step_decode(struct translation *t, struct view *view, unsigned int offset, struct step *step)
{
	unsigned int next = offset + insn_length(view->bytes[offset]);

	*step = (struct step){ .offset = (s32)offset,
			       .next = (s32)next,
			       .soft = halfword_in(view->soft, offset) };
	if (is_known(t, view, offset, view->has_sequel)) {
		memcpy(step->text, view->bytes + offset, sizeof(step->text));
		insn_decode(t->arch, step->text, &step->in);
		for (unsigned int at = offset; at < min(next, t->page_size); at += 2)
			halfword_add(&view->source, at);
		classify(t, view, step);
	} else {
		step->unknown = step->ends_block = true;
	}
	step->offset += view->distance;
	step->next += view->distance;
	step->target += view->distance;
	step->onward = step->next;
}
