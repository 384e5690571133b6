// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Packed-decimal fields that cross a page boundary. */
#include "packed.h"

wide field_read_split(const struct field *field)
{
	wide value = 0;

	for (unsigned int i = 0; i < field->len; i++)
		value = value << 8 | *span_at(&field->span, i);
	return value;
}

void field_write_split(const struct field *field, wide value)
{
	for (unsigned int i = field->len; i--; value >>= 8)
		*span_at(&field->span, i) = value;
}
