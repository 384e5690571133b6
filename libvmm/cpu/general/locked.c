// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * PERFORM LOCKED OPERATION. A function code is an operation and one of four forms. Operands with
 * even numbers are in storage; those with odd numbers are values, in registers or in a parameter
 * list at D4(B4). Every program lock token selects the same lock, as the architecture allows.
 */
#include "atomic.h"

#define TEST_BIT ZA_BIT(55)

enum operation {
	COMPARE_AND_LOAD,
	COMPARE_AND_SWAP,
	DOUBLE_COMPARE_AND_SWAP,
	SWAP_AND_STORE,
	SWAP_AND_DOUBLE_STORE,
	SWAP_AND_TRIPLE_STORE,
	NR_OPERATIONS,
};

enum form {
	WORDS_IN_REGISTERS,
	DOUBLEWORDS_IN_LIST,
	DOUBLEWORDS_IN_REGISTERS,
	QUADWORDS_IN_LIST,
	NR_FORMS,
};

/* The list is of quadwords. A value is at the right of its own, and so are an ALET and address. */
enum slot {
	FIRST_COMPARISON,
	FIRST_REPLACEMENT,
	THIRD_COMPARISON,
	THIRD, /* each stored value is followed by its place */
	FOURTH,
};

#define SLOT_SIZE 16
#define MAX_STORES 4

struct place {
	u64 addr;
	u32 alet;
	bool listed; /* else its access register is @ar */
	u8 ar;
};

struct plo {
	struct cpu *cpu;
	const struct insn *in;
	enum operation operation;
	unsigned int len;
	bool first_in_list; /* and the third comparison value */
	bool rest_in_list; /* the values to store, and the places after the second */
	unsigned int nr_stores;
	struct place places[MAX_STORES];
	u128 values[MAX_STORES];
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static u64 slot_address(const struct plo *plo, unsigned int slot, unsigned int len)
{
	return (fourth_address(plo->cpu, plo->in) + (slot + 1) * SLOT_SIZE - len) & plo->cpu->amask;
}

static int read_slot(const struct plo *plo, unsigned int slot, unsigned int len, u128 *value)
{
	u128 image = 0;
	int rc = access_read(plo->cpu, slot_address(plo, slot, len), plo->in->b4, &image, len);

	*value = swap_bytes(image, len);
	return rc;
}

static enum part register_part(const struct plo *plo)
{
	return plo->len == 4 ? LOW : WHOLE;
}

static int get_value(const struct plo *plo, bool listed, unsigned int slot, unsigned int r,
		     u128 *value)
{
	if (listed)
		return read_slot(plo, slot, plo->len, value);
	*value = get_part(plo->cpu, register_part(plo), r);
	return 0;
}

/* Ends the operation by handing a value back. */
static int put_value(const struct plo *plo, unsigned int slot, unsigned int r, u128 value,
		     unsigned int cc)
{
	u128 image = swap_bytes(value, plo->len);
	int rc = 0;

	if (plo->first_in_list)
		rc = access_write(plo->cpu, slot_address(plo, slot, plo->len), plo->in->b4, &image,
				  plo->len);
	else
		set_part(plo->cpu, register_part(plo), r, value);
	return rc ? rc : set_cc(plo->cpu, cc);
}

static int get_place(const struct plo *plo, unsigned int slot, struct place *place)
{
	u128 entry;
	int rc;

	if (!plo->rest_in_list) {
		*place = (struct place){ .addr = fourth_address(plo->cpu, plo->in),
					 .ar = plo->in->b4 };
		return 0;
	}
	rc = read_slot(plo, slot, access_register_mode(plo->cpu) ? 12 : 8, &entry);
	*place = (struct place){ .addr = entry & plo->cpu->amask,
				 .alet = entry >> 64,
				 .listed = true,
				 .ar = plo->in->r3 };
	return rc;
}

/* Only checks if @at is NULL. An ALET from the list passes through access register R3. */
static int reach(const struct plo *plo, const struct place *place, enum za_access access, u8 **at)
{
	u32 *access_register = &plo->cpu->regs->acrs[place->ar];
	u32 saved = *access_register;
	int rc;

	if (place->addr % plo->len)
		return PGM_SPECIFICATION;
	if (place->listed)
		*access_register = place->alet;
	rc = at ? access_aligned(plo->cpu, place->addr, place->ar, plo->len, access, at) :
		  access_check(plo->cpu, place->addr, place->ar, plo->len, access);
	/* An exception's access identification names the register, so the ALET stays for that. */
	if (!rc || !access_register_mode(plo->cpu))
		*access_register = saved;
	return rc;
}

static int fetch(const struct plo *plo, const struct place *place, u128 *value)
{
	u8 *at;
	int rc = reach(plo, place, ZA_FETCH, &at);

	if (!rc)
		*value = atomic_fetch(plo->cpu, at, plo->len);
	return rc;
}

/* Notes the store of the value in a slot, or else in register @r, at the next slot's place. */
static int plan_store(struct plo *plo, unsigned int slot, unsigned int r)
{
	unsigned int i = plo->nr_stores++;

	return get_place(plo, slot + 1, &plo->places[i]) ?:
		       get_value(plo, plo->rest_in_list, slot, r, &plo->values[i]);
}

/* The second operand is stored last, so that it can serve as a sequence number. */
static int swap_and_store(struct plo *plo, const struct place *second)
{
	unsigned int last = plo->nr_stores;
	u8 *at[MAX_STORES];
	int rc = get_value(plo, plo->first_in_list, FIRST_REPLACEMENT, plo->in->r1 + 1,
			   &plo->values[last]);

	plo->places[last] = *second;
	for (unsigned int i = 0; i <= last && !rc; i++)
		rc = reach(plo, &plo->places[i], ZA_STORE, NULL);
	for (unsigned int i = 0; i <= last && !rc; i++)
		rc = reach(plo, &plo->places[i], ZA_STORE, &at[i]);
	if (rc)
		return rc;
	for (unsigned int i = 0; i <= last; i++)
		atomic_put(at[i], plo->len, plo->values[i]);
	return set_cc(plo->cpu, 0);
}

static int use_fourth(struct plo *plo, const struct place *second)
{
	unsigned int r3 = plo->in->r3;
	struct place place;
	u128 fourth, third;
	int rc = get_place(plo, FOURTH, &place) ?: fetch(plo, &place, &fourth);

	if (rc)
		return rc;
	if (plo->operation == COMPARE_AND_LOAD)
		return put_value(plo, THIRD_COMPARISON, r3, fourth, 0);
	rc = get_value(plo, plo->first_in_list, THIRD_COMPARISON, r3, &third);
	if (rc)
		return rc;
	if (third != fourth)
		return put_value(plo, THIRD_COMPARISON, r3, fourth, 2);
	return plan_store(plo, THIRD, r3 + 1) ?: swap_and_store(plo, second);
}

static int perform(struct plo *plo)
{
	const struct insn *in = plo->in;
	struct place place = { .addr = second_address(plo->cpu, in), .ar = in->b2 };
	u128 first, second;
	int rc = get_value(plo, plo->first_in_list, FIRST_COMPARISON, in->r1, &first) ?:
			 fetch(plo, &place, &second);

	if (rc)
		return rc;
	if (first != second)
		return put_value(plo, FIRST_COMPARISON, in->r1, second, 1);
	if (plo->operation == COMPARE_AND_LOAD || plo->operation == DOUBLE_COMPARE_AND_SWAP)
		return use_fourth(plo, &place);
	for (unsigned int i = 0; SWAP_AND_STORE + i <= plo->operation && !rc; i++)
		rc = plan_store(plo, THIRD + 2 * i, in->r3);
	return rc ? rc : swap_and_store(plo, &place);
}

static bool well_specified(const struct plo *plo)
{
	const struct insn *in = plo->in;
	bool has_fourth = plo->operation != COMPARE_AND_SWAP;
	u64 fourth = fourth_address(plo->cpu, in);

	if (second_address(plo->cpu, in) % plo->len)
		return false;
	if (plo->rest_in_list ? fourth % 8 : has_fourth && fourth % plo->len)
		return false;
	if (plo->rest_in_list && has_fourth && !in->r3 && access_register_mode(plo->cpu))
		return false;
	if (plo->first_in_list || plo->operation == COMPARE_AND_LOAD)
		return true;
	return !(in->r1 & 1) && !(plo->operation == DOUBLE_COMPARE_AND_SWAP && in->r3 & 1);
}

int op_plo(struct cpu *cpu, const struct insn *in)
{
	u32 code = cpu->regs->gprs[0] & ~TEST_BIT;
	enum form form = code % NR_FORMS;
	struct plo plo = {
		.cpu = cpu,
		.in = in,
		.operation = code / NR_FORMS,
		.len = form == WORDS_IN_REGISTERS ? 4 :
		       form == QUADWORDS_IN_LIST  ? 16 :
						    8,
		.first_in_list = form == DOUBLEWORDS_IN_LIST || form == QUADWORDS_IN_LIST,
	};
	int rc;

	if (code > UINT8_MAX)
		return PGM_SPECIFICATION;
	if (cpu->regs->gprs[0] & TEST_BIT)
		return set_cc(cpu, plo.operation < NR_OPERATIONS ? 0 : 3);
	plo.rest_in_list = plo.first_in_list || plo.operation >= SWAP_AND_DOUBLE_STORE;
	if (plo.operation >= NR_OPERATIONS || !well_specified(&plo))
		return PGM_SPECIFICATION;

	serialize();
	pthread_mutex_lock(&lock);
	rc = perform(&plo);
	pthread_mutex_unlock(&lock);
	serialize();
	return rc;
}
