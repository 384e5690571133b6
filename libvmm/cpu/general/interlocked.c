// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Interlocked updates, and other references that CPUs see as one. Each is one atomic operation. */
#include "alu.h"
#include "atomic.h"

static int second_aligned(struct cpu *cpu, const struct insn *in, unsigned int len,
			  enum za_access access, u8 **at)
{
	return access_aligned(cpu, second_address(cpu, in), in->b2, len, access, at);
}

static int compare_and_swap(struct cpu *cpu, const struct insn *in, enum part part)
{
	u64 expected = get_part(cpu, part, in->r1);
	u64 found;
	u8 *at;
	int rc = second_aligned(cpu, in, part_bytes(part), ZA_STORE, &at);

	if (rc)
		return rc;
	found = atomic_compare_and_swap(at, part_bytes(part), expected,
					get_part(cpu, part, in->r3));
	set_part(cpu, part, in->r1, found);
	return set_cc(cpu, found != expected);
}

VARIANT(cs, compare_and_swap, LOW)
VARIANT(csy, compare_and_swap, LOW)
VARIANT(csg, compare_and_swap, WHOLE)

static int compare_double_and_swap(struct cpu *cpu, const struct insn *in, enum part part)
{
	unsigned int len = 2 * part_bytes(part);
	u128 expected, found;
	u8 *at;
	int rc = (in->r1 | in->r3) & 1 ? PGM_SPECIFICATION :
					 second_aligned(cpu, in, len, ZA_STORE, &at);

	if (rc)
		return rc;
	expected = get_pair(cpu, part, in->r1);
	found = atomic_compare_and_swap(at, len, expected, get_pair(cpu, part, in->r3));
	set_pair(cpu, part, in->r1, found);
	return set_cc(cpu, found != expected);
}

VARIANT(cds, compare_double_and_swap, LOW)
VARIANT(cdsy, compare_double_and_swap, LOW)
VARIANT(cdsg, compare_double_and_swap, WHOLE)

/* Register 0 holds the two lengths, and register 1 the address of the two new values. */
struct swap_and_store {
	unsigned int swap_len, store_len;
	u128 replacement, stored;
};

static int read_swap_and_store(struct cpu *cpu, const struct insn *in, struct swap_and_store *job)
{
	u8 function_code = cpu->regs->gprs[0], characteristic = cpu->regs->gprs[0] >> 8;
	u128 list[2];
	int rc;

	if (function_code > 2 || characteristic > 4 || (function_code == 2 && in->r3 & 1))
		return PGM_SPECIFICATION;
	job->swap_len = 4 << function_code;
	job->store_len = 1 << characteristic;
	if (first_address(cpu, in) % job->swap_len || second_address(cpu, in) % job->store_len)
		return PGM_SPECIFICATION;
	rc = access_read(cpu, get_address(cpu, 1) & ~15ULL, 1, list, sizeof(list));
	if (rc)
		return rc;
	job->replacement = swap_bytes(list[0], job->swap_len);
	job->stored = swap_bytes(list[1], job->store_len);
	return 0;
}

HANDLER(csst)
{
	struct swap_and_store job;
	u128 expected, found;
	u8 *first, *second;
	enum part part;
	int rc = read_swap_and_store(cpu, in, &job);

	if (rc)
		return rc;
	rc = access_check(cpu, second_address(cpu, in), in->b2, job.store_len, ZA_STORE) ?:
		     access_aligned(cpu, first_address(cpu, in), in->b1, job.swap_len, ZA_STORE, &first) ?:
		     second_aligned(cpu, in, job.store_len, ZA_STORE, &second);
	if (rc)
		return rc;

	part = job.swap_len == 4 ? LOW : WHOLE;
	expected = job.swap_len == 16 ? get_pair(cpu, WHOLE, in->r3) : get_part(cpu, part, in->r3);
	found = atomic_compare_and_swap(first, job.swap_len, expected, job.replacement);
	if (found == expected) {
		atomic_put(second, job.store_len, job.stored);
		serialize();
	} else if (job.swap_len == 16) {
		set_pair(cpu, WHOLE, in->r3, found);
	} else {
		set_part(cpu, part, in->r3, found);
	}
	return set_cc(cpu, found != expected);
}

HANDLER(ts)
{
	u8 *at;
	int rc = second_aligned(cpu, in, 1, ZA_STORE, &at);

	return rc ? rc : set_cc(cpu, __atomic_exchange_n(at, 0xff, __ATOMIC_SEQ_CST) >> 7);
}

/* What an update does: one of enum bitwise, or one of these. */
enum {
	ADD = XOR + 1,
	ADD_LOGICAL,
};

/* Returns the old value. */
static u64 update(u8 *at, enum part part, unsigned int how, u64 operand)
{
	u64 old, found = atomic_get(at, part_bytes(part));

	do {
		old = found;
		found = atomic_compare_and_swap(at, part_bytes(part), old,
						how >= ADD ? old + operand :
							     bitwise(how, old, operand));
	} while (found != old);
	return old;
}

static int set_update_cc(struct cpu *cpu, enum part part, unsigned int how, u64 old, u64 operand)
{
	if (how == ADD)
		return set_add_cc(cpu, part, old, operand);
	if (how == ADD_LOGICAL)
		return set_carry_cc(cpu, part, old, operand, false);
	return set_cc(cpu, bitwise(how, old, operand) != 0);
}

static int load_and(struct cpu *cpu, const struct insn *in, enum part part, unsigned int how)
{
	u64 operand = get_part(cpu, part, in->r3);
	u64 old;
	u8 *at;
	int rc = second_aligned(cpu, in, part_bytes(part), ZA_STORE, &at);

	if (rc)
		return rc;
	old = update(at, part, how, operand);
	set_part(cpu, part, in->r1, old);
	return set_update_cc(cpu, part, how, old, operand);
}

VARIANT(laa, load_and, LOW, ADD)
VARIANT(laag, load_and, WHOLE, ADD)
VARIANT(laal, load_and, LOW, ADD_LOGICAL)
VARIANT(laalg, load_and, WHOLE, ADD_LOGICAL)
VARIANT(lan, load_and, LOW, AND)
VARIANT(lang, load_and, WHOLE, AND)
VARIANT(lao, load_and, LOW, OR)
VARIANT(laog, load_and, WHOLE, OR)
VARIANT(lax, load_and, LOW, XOR)
VARIANT(laxg, load_and, WHOLE, XOR)

/* Interlocked only on its boundary. */
static int add_immediate(struct cpu *cpu, const struct insn *in, enum part part, unsigned int how)
{
	unsigned int len = part_bytes(part);
	u64 addr = first_address(cpu, in);
	struct span span;
	u64 old, image = 0;
	int rc = access_span(cpu, addr, in->b1, len, ZA_STORE, &span);

	if (rc)
		return rc;
	if (likely(addr % len == 0)) {
		old = update(span.piece[0], part, how, in->i2);
	} else {
		span_read(&span, &image, len);
		old = swap_bytes(image, len);
		image = swap_bytes(old + in->i2, len);
		span_write(&span, &image, len);
	}
	return set_update_cc(cpu, part, how, old, in->i2);
}

VARIANT(asi, add_immediate, LOW, ADD)
VARIANT(agsi, add_immediate, WHOLE, ADD)
VARIANT(alsi, add_immediate, LOW, ADD_LOGICAL)
VARIANT(algsi, add_immediate, WHOLE, ADD_LOGICAL)

static int on_byte(struct cpu *cpu, const struct insn *in, enum bitwise how)
{
	u8 mask = in->i2;
	u8 *at;
	int rc = access_aligned(cpu, first_address(cpu, in), in->b1, 1, ZA_STORE, &at);

	if (rc)
		return rc;
	if (how == AND)
		return set_cc(cpu, __sync_and_and_fetch(at, mask) != 0);
	if (how == OR)
		return set_cc(cpu, __sync_or_and_fetch(at, mask) != 0);
	return set_cc(cpu, __sync_xor_and_fetch(at, mask) != 0);
}

VARIANT(ni, on_byte, AND)
VARIANT(niy, on_byte, AND)
VARIANT(oi, on_byte, OR)
VARIANT(oiy, on_byte, OR)
VARIANT(xi, on_byte, XOR)
VARIANT(xiy, on_byte, XOR)

static int quadword(struct cpu *cpu, const struct insn *in, enum za_access access)
{
	u8 *at;
	int rc = in->r1 & 1 ? PGM_SPECIFICATION : second_aligned(cpu, in, 16, access, &at);

	if (rc)
		return rc;
	if (access == ZA_STORE)
		atomic_put(at, 16, get_pair(cpu, WHOLE, in->r1));
	else
		set_pair(cpu, WHOLE, in->r1, atomic_fetch(cpu, at, 16));
	return 0;
}

VARIANT(lpq, quadword, ZA_FETCH)
VARIANT(stpq, quadword, ZA_STORE)

/*
 * The host cannot fetch from two places at once. The pair counts as interlocked if each operand
 * still has its value after both were fetched.
 */
static int load_pair_disjoint(struct cpu *cpu, const struct insn *in, enum part part)
{
	unsigned int len = part_bytes(part);
	u8 *first, *second;
	u64 a, b;
	int rc;

	if (in->r3 & 1 || second_address(cpu, in) % len)
		return PGM_SPECIFICATION;
	rc = access_aligned(cpu, first_address(cpu, in), in->b1, len, ZA_FETCH, &first) ?:
		     second_aligned(cpu, in, len, ZA_FETCH, &second);
	if (rc)
		return rc;
	a = atomic_get(first, len);
	b = atomic_get(second, len);
	set_part(cpu, part, in->r3, a);
	set_part(cpu, part, in->r3 + 1, b);
	return set_cc(cpu, atomic_get(first, len) == a && atomic_get(second, len) == b ? 0 : 3);
}

VARIANT(lpd, load_pair_disjoint, LOW)
VARIANT(lpdg, load_pair_disjoint, WHOLE)
