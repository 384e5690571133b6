// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What a CPU says of itself: its model, address, prefix and facilities. */
#include "intercept.h"

enum facility {
	FACILITY_N3 = 0,
	FACILITY_Z_INSTALLED = 1,
	FACILITY_Z_ACTIVE = 2,
	FACILITY_DAT_ENHANCEMENT = 3,
	FACILITY_STFLE = 7,
	FACILITY_ENHANCED_DAT_1 = 8,
	FACILITY_SENSE_RUNNING_STATUS = 9,
	FACILITY_CONDITIONAL_SSKE = 10,
	FACILITY_IPTE_RANGE = 13,
	FACILITY_NONQUIESCING_KEY_SETTING = 14,
	FACILITY_EXTENDED_TRANSLATION_2 = 16,
	FACILITY_MESSAGE_SECURITY = 17,
	FACILITY_LONG_DISPLACEMENT = 18,
	FACILITY_FAST_LONG_DISPLACEMENT = 19,
	FACILITY_HFP_MULTIPLY_AND_ADD = 20,
	FACILITY_EXTENDED_IMMEDIATE = 21,
	FACILITY_EXTENDED_TRANSLATION_3 = 22,
	FACILITY_HFP_UNNORMALIZED = 23,
	FACILITY_ETF2_ENHANCEMENT = 24,
	FACILITY_STORE_CLOCK_FAST = 25,
	FACILITY_PARSING_ENHANCEMENT = 26,
	FACILITY_MVCOS = 27,
	FACILITY_ETF3_ENHANCEMENT = 30,
	FACILITY_EXTRACT_CPU_TIME = 31,
	FACILITY_CSST = 32,
	FACILITY_CSST_2 = 33,
	FACILITY_GENERAL_INSTRUCTIONS_EXTENSION = 34,
	FACILITY_EXECUTE_EXTENSIONS = 35,
	FACILITY_FLOATING_POINT_SUPPORT = 41,
	FACILITY_DISTINCT_OPERANDS = 45, /* and the others of z196 that share the bit */
	FACILITY_MISCELLANEOUS_1 = 49, /* and execution hints, load-and-trap and processor assist */
	FACILITY_LOCAL_TLB_CLEARING = 51,
	FACILITY_INTERLOCKED_ACCESS_2 = 52,
	FACILITY_MESSAGE_SECURITY_5 = 57,
	FACILITY_RRBM = 66,
	FACILITY_FETCH_STORE_INDICATION = 75,
	FACILITY_ONLY_Z = 138, /* configuration z/Architecture architectural mode */
};

#define HAS(name) ZA_BIT(FACILITY_##name % 64)

static const u64 facilities[] = {
	HAS(N3) | HAS(Z_INSTALLED) | HAS(Z_ACTIVE) | HAS(DAT_ENHANCEMENT) | HAS(STFLE) |
		HAS(ENHANCED_DAT_1) | HAS(SENSE_RUNNING_STATUS) | HAS(CONDITIONAL_SSKE) |
		HAS(IPTE_RANGE) | HAS(NONQUIESCING_KEY_SETTING) | HAS(EXTENDED_TRANSLATION_2) |
		HAS(LONG_DISPLACEMENT) | HAS(FAST_LONG_DISPLACEMENT) | HAS(HFP_MULTIPLY_AND_ADD) |
		HAS(EXTENDED_IMMEDIATE) | HAS(EXTENDED_TRANSLATION_3) | HAS(HFP_UNNORMALIZED) |
		HAS(ETF2_ENHANCEMENT) | HAS(STORE_CLOCK_FAST) | HAS(PARSING_ENHANCEMENT) |
		HAS(MVCOS) | HAS(ETF3_ENHANCEMENT) | HAS(EXTRACT_CPU_TIME) | HAS(CSST) |
		HAS(CSST_2) | HAS(GENERAL_INSTRUCTIONS_EXTENSION) | HAS(EXECUTE_EXTENSIONS) |
		HAS(FLOATING_POINT_SUPPORT) | HAS(DISTINCT_OPERANDS) | HAS(MISCELLANEOUS_1) |
		HAS(LOCAL_TLB_CLEARING) | HAS(INTERLOCKED_ACCESS_2) | HAS(MESSAGE_SECURITY) |
		HAS(MESSAGE_SECURITY_5),
	HAS(RRBM) | HAS(FETCH_STORE_INDICATION),
	HAS(ONLY_Z),
};

#define ESA390_FACILITIES                                                        \
	(HAS(N3) | HAS(Z_INSTALLED) | HAS(STFLE) | HAS(EXTENDED_TRANSLATION_2) | \
	 HAS(HFP_MULTIPLY_AND_ADD) | HAS(ETF2_ENHANCEMENT))

_Static_assert(ARRAY_SIZE(facilities) == ZA_FACILITY_WORDS, "the length of the facility list");

u64 za_facility_word(enum za_arch first_arch, enum za_arch arch, unsigned int index)
{
	if (arch != ZA_ARCH_Z)
		return index ? 0 : ESA390_FACILITIES;
	if (index == FACILITY_ONLY_Z / 64 && first_arch != ZA_ARCH_Z)
		return facilities[index] & ~HAS(ONLY_Z);
	return facilities[index];
}

static u64 facility_word(const struct za_cpu *cpu, unsigned int index)
{
	return za_facility_word(READ_ONCE(cpu->state->first_arch), cpu->arch, index);
}

int za_op_stfl(struct za_cpu *cpu, const struct za_op *op)
{
	return za_store_low(cpu, LOW_FACILITY_LIST, 4, facility_word(cpu, 0) >> 32);
}

int za_op_stfle(struct za_cpu *cpu, const struct za_op *op)
{
	const unsigned int needed = ARRAY_SIZE(facilities);
	unsigned int room = (cpu->regs->gprs[0] & 0xff) + 1;
	__be64 list[ARRAY_SIZE(facilities)];
	int rc;

	for (unsigned int i = 0; i < needed; i++)
		list[i] = cpu_to_be64(facility_word(cpu, i));
	rc = za_write(cpu, op->addr, op->ar, list, min(room, needed) * sizeof(list[0]));
	if (rc)
		return rc;
	za_set_bits(&cpu->regs->gprs[0], 0xff, needed - 1);
	return za_set_cc(cpu, room < needed ? 3 : 0);
}

int za_op_stidp(struct za_cpu *cpu, const struct za_op *op)
{
	return za_store(cpu, op->addr, op->ar, 8, cpu->regs->cpu_id ?: za_traits_of(cpu)->cpu_id);
}

int za_op_stap(struct za_cpu *cpu, const struct za_op *op)
{
	return za_store(cpu, op->addr, op->ar, 2, cpu->address);
}

int za_op_stpx(struct za_cpu *cpu, const struct za_op *op)
{
	return za_store(cpu, op->addr, op->ar, 4, za_prefix(cpu));
}

int za_op_spx(struct za_cpu *cpu, const struct za_op *op)
{
	u64 prefix;
	int rc = za_load(cpu, op->addr, op->ar, 4, &prefix);

	if (rc)
		return rc;
	prefix &= za_traits_of(cpu)->prefix_mask;
	if (za_is_absent(&cpu->storage, prefix + za_traits_of(cpu)->prefix_size - 1))
		return PGM_ADDRESSING;
	cpu->regs->prefix = (u32)prefix;
	za_post_notice(cpu, ZA_NOTICE_TLB, 0, 0, 0);
	return 0;
}
