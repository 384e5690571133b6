// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The numbers in which the architectures differ. */
#include "cpu.h"

#define PSW_ESA390 (PSW_ASSIGNED & ~PSW_EXTENDED_ADDRESSING)
#define PSW_XA (PSW_ESA390 & ~ZA_BIT(17))
#define PSW_S370 ((PSW_XA & ~PSW_BASIC_ADDRESSING) | PSW_BC | PSW_BC_CHANNELS)

/*
 * A CPU identification has a version, the serial number 1 and a machine type. Version 0xff means
 * a virtual machine, which the older systems take for a promise of VM's DIAGNOSE codes.
 */
const struct za_traits za_traits[ZA_ARCH_S370 + 1] = {
	[ZA_ARCH_Z] = {
		.psw_assigned = PSW_ASSIGNED,
		.cpu_id = 0xff00000128178000, /* a z196, in format 1 */
		.prefix_size = ZA_PREFIX_SIZE,
		.prefix_mask = ZA_PREFIX_MASK,
		.table_addresses = 0x7fffffff,
		.low_protected = 0x11ff,
		.cr0_overrides = CR0_FETCH_OVERRIDE | CR0_STORAGE_OVERRIDE,
		.cr0_afp = CR0_AFP,
		.cr9_events = PER_EVENTS & ~PER_REGISTER,
		.asce_private = ASCE_PRIVATE,
		.asce_space_switch = ASCE_SPACE_SWITCH,
	},
	[ZA_ARCH_ESA390] = {
		.psw_assigned = PSW_ESA390,
		.cpu_id = 0x0000000128170000,
		.prefix_size = ZA_PAGE_SIZE,
		.prefix_mask = 0x7ffff000,
		.table_addresses = 0x7fffffff,
		.low_protected = 0x1ff,
		.cr0_overrides = CR0_FETCH_OVERRIDE | CR0_STORAGE_OVERRIDE,
		.cr0_afp = CR0_AFP,
		.cr9_events = PER_EVENTS & ~PER_REGISTER,
		.asce_private = ASCE_PRIVATE,
		.asce_space_switch = STD_SPACE_SWITCH,
	},
	[ZA_ARCH_XA] = {
		.psw_assigned = PSW_XA,
		.cpu_id = 0x0000000130810000,
		.prefix_size = ZA_PAGE_SIZE,
		.prefix_mask = 0x7ffff000,
		.table_addresses = 0x7fffffff,
		.low_protected = 0x1ff,
		.cr0_overrides = CR0_FETCH_OVERRIDE,
		.cr9_events = PER_EVENTS & ~PER_REAL_STORE,
		.asce_space_switch = STD_SPACE_SWITCH,
	},
	[ZA_ARCH_S370] = {
		.psw_assigned = PSW_S370,
		.cpu_id = 0x0000000130330000,
		.prefix_size = ZA_PAGE_SIZE,
		.prefix_mask = 0x00fff000,
		.table_addresses = 0x00ffffff,
		.low_protected = 0x1ff,
		.cr9_events = PER_EVENTS & ~PER_REAL_STORE,
		.asce_space_switch = STD_370_SPACE_SWITCH,
	},
};
