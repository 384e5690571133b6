/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the CPUs of smp_test share. Each has its own prefix area, and its number in GR 13. */
#ifndef SELFTESTS_CORE_SMP_H
#define SELFTESTS_CORE_SMP_H

#define SHARED 0x20000 /* in GR 12 */
#define LOCK 0
#define LOCKED_COUNT 8
#define ADDED_COUNT 0x100
#define SWAPPED_COUNT 0x200
#define PAIR_COUNT 0x300 /* two doublewords that are always equal */
#define BITS 0x380
#define TURN 0x400
#define ERRORS 0x408
#define CLOCK 0x500
#define ENTERING 0x600 /* a byte for each CPU, 0x100 apart */

#define CHANGING_CODE 0x21000
#define REMAPPED 0x80000 /* the virtual page whose frame changes */
#define FRAMES 0x40000
#define PAGE_TABLE_ORIGIN 0x31000

#endif
