// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* However a pipe cuts a text, the decoder makes of it what it makes of the whole. */
#include <stdlib.h>
#include <string.h>

#include "config/decoder.h"

#define ROUNDS 5000
#define MAX_LEN 24

/* Either half of the marks, of surrogates and of other characters. */
static const char bytes[] = "\xff\xfe\xd8\xdc\n\x20";

static bool pieces_agree(const char *text, size_t len)
{
	char whole[DECODED_SIZE(MAX_LEN)], joined[2 * DECODED_SIZE(MAX_LEN)];
	ssize_t whole_len = decode(&(struct decoder){ 0 }, text, len, true, whole), total = 0;
	struct decoder decoder = { 0 };
	size_t step;

	do {
		ssize_t stored;

		step = len ? 1 + random() % (len < 5 ? len : 5) : 0;
		stored = decode(&decoder, text, step, !step, joined + total);
		if (stored < 0 || (size_t)stored > DECODED_SIZE(step))
			return false;
		total += stored;
		text += step;
		len -= step;
	} while (step);
	return total == whole_len && !memcmp(whole, joined, total);
}

int main(void)
{
	unsigned int wrong = 0;

	srandom(1);
	for (int round = 0; round < ROUNDS; round++) {
		char text[MAX_LEN];

		for (size_t i = 0; i < MAX_LEN; i++)
			text[i] = bytes[random() % sizeof(bytes)];
		if (round % 3) {
			text[0] = bytes[round % 2];
			text[1] = bytes[1 - round % 2];
		}
		if (!pieces_agree(text, random() % (MAX_LEN + 1)) && !wrong++)
			printf("# round %d is the first to differ\n", round);
	}
	printf("1..1\n%s 1 pieces give what the whole does\n", wrong ? "not ok" : "ok");
	return wrong != 0;
}
