/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Random operands that favour the edges. A floating-point one is an image, as in fpr.h. */
#ifndef SELFTESTS_FLOAT_OPERANDS_H
#define SELFTESTS_FLOAT_OPERANDS_H

#include "batch.h"

u64 random_integer(void);

/* These are often close to @other, if it is not zero, so that sums cancel and tie. */
wide random_bfp(enum fp_length length, wide other); /* never a NaN */
wide random_hfp(wide other);

/* Fills @len bytes with a packed-decimal number, which is now and then invalid. */
void random_packed(u8 *field, unsigned int len);

#endif
