/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What driver.S and the host agree on. */
#ifndef SELFTESTS_FLOAT_LAYOUT_H
#define SELFTESTS_FLOAT_LAYOUT_H

#define GUEST_SIZE 0x1000000
#define GUEST_COUNT 0x200 /* a word: the number of cases */
#define GUEST_AREA 0x3fe0 /* the usual place of the operand area, across a page boundary */
#define GUEST_CODE 0x10000 /* CODE_SIZE bytes for each case: its instruction, then SVC */
#define GUEST_CASES 0x100000

#define CODE_SIZE 8
#define AREA_SIZE 64

/* The members of struct record. */
#define RECORD_PSW 0
#define RECORD_CR0 16
#define RECORD_GPRS 24
#define RECORD_FPRS 48
#define RECORD_AREA 176
#define RECORD_FPC 240
#define RECORD_CODE 244
#define RECORD_DXC 247
#define RECORD_SIZE 248

#endif
