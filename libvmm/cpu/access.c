// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Storage operands that the soft TLB does not have. */
#include "access.h"
#include "core/per.h"

/* The part of an operand that is in one page. */
struct piece {
	u64 addr;
	unsigned int len;
	u8 *host; /* NULL until it is recorded, unless the TLB had it */
	struct za_translation page;
};

static u8 *cached(const struct tlb_context *context, u64 addr, unsigned int len,
		  enum za_access access)
{
	if (addr >= LOW_PROTECTED_SIZE && addr <= context->page_size - len && context->low[access])
		return context->low[access] + addr;
	return tlb_lookup(context, addr, len, access);
}

void *access_shortcut(struct za_cpu *core, u64 addr, unsigned int ar, unsigned int len,
		      enum za_access access)
{
	struct cpu *cpu = container_of(core, struct cpu, core);

	/* Until tlb_select() has seen a change of mode, the context may be the wrong one. */
	if (access == ZA_IFETCH || cpu->mode_changed || len - 1 >= cpu->context->page_size)
		return NULL;
	return cached(cpu->context, addr, len, access);
}

/* True if the operand is in another space than the one that the operand tables describe. */
static bool foreign(const struct cpu *cpu, unsigned int ar)
{
	return ar == AR_INSTRUCTION_SPACE &&
	       (tlb_mode(cpu->context) & (MODE_ACCESS_REGISTER | MODE_SECONDARY));
}

static int check_piece(struct cpu *cpu, unsigned int ar, enum za_access access, struct piece *piece)
{
	u64 psw_mask = cpu->regs->psw_mask;
	int rc;

	if (!foreign(cpu, ar)) {
		piece->host = cached(cpu->context, piece->addr, piece->len, access);
		if (piece->host)
			return 0;
	} else {
		cpu->regs->psw_mask &= ~PSW_SPACE;
	}
	rc = za_translate(&cpu->core, piece->addr, ar % 16, access, &piece->page);
	/* Fetch-protection override ends in mid-page, so the last byte has its own answer. */
	if (!rc && !piece->page.whole_page && access == ZA_FETCH) {
		struct za_translation last;

		rc = za_translate(&cpu->core, piece->addr + piece->len - 1, ar % 16, access, &last);
	}
	cpu->regs->psw_mask = psw_mask;
	return rc ?: cpu_check_frame(cpu, piece->page.absolute);
}

static int check_pieces(struct cpu *cpu, u64 addr, unsigned int ar, unsigned int len,
			enum za_access access, struct piece pieces[2])
{
	unsigned int first = za_bytes_in_block(&cpu->core.storage, addr, len);
	int rc;

	pieces[0].addr = addr;
	pieces[0].len = first;
	pieces[1].addr = (addr + first) & cpu->amask;
	pieces[1].len = len - first;
	pieces[0].host = pieces[1].host = NULL;
	rc = check_piece(cpu, ar, access, &pieces[0]);
	return rc || first == len ? rc : check_piece(cpu, ar, access, &pieces[1]);
}

int access_check(struct cpu *cpu, u64 addr, unsigned int ar, unsigned int len,
		 enum za_access access)
{
	struct piece pieces[2];

	return check_pieces(cpu, addr, ar, len, access, pieces);
}

int access_span_unwatched(struct cpu *cpu, u64 addr, unsigned int ar, unsigned int len,
			  enum za_access access, struct span *span, bool *watched)
{
	struct piece pieces[2];
	int rc = check_pieces(cpu, addr, ar, len, access, pieces);

	if (rc)
		return rc;
	if (access == ZA_STORE)
		za_note_store(&cpu->core, addr,
			      foreign(cpu, ar) ? za_instruction_path(cpu->regs) :
						 za_logical_path(cpu->regs, ar % 16),
			      len);
	*watched = false;
	for (int i = 0; i < 2; i++) {
		struct piece *piece = &pieces[i];

		if (piece->len && !piece->host) {
			if (foreign(cpu, ar))
				tlb_record(cpu, access, &piece->page);
			else
				tlb_fill(cpu, piece->addr, access, &piece->page);
			*watched |= access == ZA_STORE && piece->page.watched;
			piece->host = cpu->core.storage.base + piece->page.absolute;
		}
		span->piece[i] = piece->host;
	}
	span->first_len = pieces[0].len;
	return 0;
}

int access_span_slow(struct cpu *cpu, u64 addr, unsigned int ar, unsigned int len,
		     enum za_access access, struct span *span)
{
	const u8 *base = cpu->core.storage.base;
	bool watched;
	int rc = access_span_unwatched(cpu, addr, ar, len, access, span, &watched);

	if (rc || !watched)
		return rc;
	za_post_notice(&cpu->core, ZA_NOTICE_STORE, 0, span->piece[0] - base, span->first_len);
	if (span->piece[1])
		za_post_notice(&cpu->core, ZA_NOTICE_STORE, 0, span->piece[1] - base,
			       len - span->first_len);
	return 0;
}

void span_read_pieces(const struct span *span, u8 *to, unsigned int len)
{
	unsigned int first = min(len, span->first_len);

	memcpy(to, span->piece[0], first);
	if (len > first)
		memcpy(to + first, span->piece[1], len - first);
}

void span_write_pieces(const struct span *span, const u8 *from, unsigned int len)
{
	unsigned int first = min(len, span->first_len);

	memcpy(span->piece[0], from, first);
	if (len > first)
		memcpy(span->piece[1], from + first, len - first);
}
