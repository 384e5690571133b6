/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* An attended guest's operator, whose commands come on standard input. */
#ifndef CLI_OPERATOR_H
#define CLI_OPERATOR_H

#include "config/decoder.h"
#include "machine/cp/cp.h"

#define OPERATOR_MAX_LINE 8192

struct operator_input {
	struct machine *machine;
	struct cp *cp;
	uint64_t resume_time; /* after `pause` */
	bool overlong; /* the rest of this line is dropped */
	struct decoder decoder;
	size_t len;
	char text[DECODED_SIZE(OPERATOR_MAX_LINE) + 1];
};

/* How much input it can take. While that is 0, call operator_act() now and then. */
size_t operator_room(const struct operator_input *input);
/* A @len of 0 is the end of the input. */
void operator_type(struct operator_input *input, const char *data, size_t len);
/* Prints the machine's news, and runs the commands that are due. */
void operator_act(struct operator_input *input);

#endif
