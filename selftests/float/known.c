// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Runs the known answers in known.txt, which says how they are written. */
#include <stdio.h>
#include <stdlib.h>
#include "batch.h"

#define ANSWERS "selftests/float/known.txt"
#define MAX_IN_GROUP 200
#define BLANKS " \t\r\n"

/* Up to 32 hexadecimal digits, as they stand at the left of an image. */
static wide parse_image(const char *text)
{
	wide image = 0;

	for (unsigned int i = 0; i < 32 && text[i]; i++) {
		char digit[] = { text[i], 0 };

		image |= (wide)strtoul(digit, NULL, 16) << (124 - 4 * i);
	}
	return image;
}

static bool set_field(struct insn *in, const char *name, u64 value)
{
	static const char *const names[] = { "r1", "r2", "r3", "m3", "m4", "l1", "l2", "b2" };
	u8 *const fields[] = { &in->r1, &in->r2, &in->r3, &in->m3,
			       &in->m4, &in->l1, &in->l2, &in->b2 };

	for (unsigned int i = 0; i < ARRAY_SIZE(names); i++) {
		if (!strcmp(name, names[i])) {
			*fields[i] = value;
			return true;
		}
	}
	if (strcmp(name, "d1") != 0 && strcmp(name, "d2") != 0)
		return false;
	*(name[1] == '1' ? &in->d1 : &in->d2) = (s32)value;
	return true;
}

static void set(struct insn *in, struct state *state, char *word)
{
	const char *name = strsep(&word, "="), *text = word ? word : "";
	unsigned int number = strtoul(name + 1, NULL, 10), len = strlen(text) / 2;
	u64 value = strtoull(text, NULL, 16);

	if (!strcmp(name, "fpc"))
		state->fpc = value;
	else if (!strcmp(name, "cc"))
		state_set_cc(state, value);
	else if (!strcmp(name, "cr0"))
		state->cr0 = value;
	else if (!strcmp(name, "code"))
		state->code = value;
	else if (!strcmp(name, "dxc"))
		state_set_dxc(state, value);
	else if (name[0] == 'f' && number < 16)
		state_set_fpr(state, number, len, parse_image(text));
	else if (name[0] == 'g' && number < ARRAY_SIZE(state->gprs))
		state->gprs[number] = value;
	else if (name[0] == '@' && len <= 16 && number + len <= AREA_SIZE)
		state_set_area(state, number, len, parse_image(text));
	else if (!set_field(in, name, value))
		fail(name);
}

static void parse_case(char *line, struct test_case *test)
{
	struct state *state = &test->before;
	char *word;

	test->in = (struct insn){ .id = find_row(strtok(line, BLANKS)), .r1 = 1, .r2 = 4 };
	test->in.b1 = test->in.b2 = AREA_BASE;
	state_init(state);
	while ((word = strtok(NULL, BLANKS))) {
		if (!strcmp(word, "->")) {
			test->expected = test->before;
			state = &test->expected;
		} else {
			set(&test->in, state, word);
		}
	}
	if (state != &test->expected)
		fail("a case has no answer");
	if (!state->cr0)
		state->fpc = test->before.fpc;
}

int main(void)
{
	static struct test_case cases[MAX_IN_GROUP];
	FILE *file = fopen(ANSWERS, "r");
	char line[512], title[sizeof(line)] = "";
	unsigned int count = 0;

	if (!file)
		fail(ANSWERS);
	batch_init();
	while (fgets(line, sizeof(line), file)) {
		if (line[0] == '[') {
			if (count)
				batch_check(title, cases, count);
			count = 0;
			sscanf(line, "[%[^]]", title);
		} else if (line[0] != '#' && line[strspn(line, BLANKS)]) {
			if (count == MAX_IN_GROUP)
				fail("a group is too long");
			parse_case(line, &cases[count++]);
		}
	}
	batch_check(title, cases, count);
	fclose(file);
	return batch_finish();
}
