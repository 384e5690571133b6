// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A bare guest that does rounds of work. Its command line is three numbers: how many rounds, or 0
 * for ever; the thousands of steps in each; and the microseconds to wait before each. With a
 * fourth, a round also checks and rewrites that many MiB of storage. It ends with a line of its
 * mean and total times, in microseconds, from when a wait should have ended to the end of the work.
 */
#include <stddef.h>
#include <stdint.h>

#define AREA ((volatile uint64_t *)0x100000)
#define WORDS_PER_MIB (1 << 17)
#define STRIDE 61
#define TOD_PER_MICROSECOND 4096
#define CR0_CLOCK_COMPARATOR 0x800
#define WRITE_DATA 0x00760005
#define WRITE_MASK 0x00780005
#define VT220 0x1a
#define WRONG_STORAGE 0xbad

extern char command_line[];

void probe(void);
void servc(uint64_t command, uintptr_t block);
uint64_t await_signal(void);
void halt(uint64_t code);

static union {
	uint8_t bytes[4096];
	uint16_t halves[2048];
	uint32_t words[1024];
} mask __attribute__((aligned(4096))), event __attribute__((aligned(4096)));

static uint64_t tod(void)
{
	uint64_t value;

	__asm__ volatile("stck %0" : "=Q"(value) : : "cc");
	return value;
}

static void sleep_until(uint64_t time)
{
	uint64_t before, during;

	__asm__ volatile("stctg 0,0,%0" : "=Q"(before));
	during = before | CR0_CLOCK_COMPARATOR;
	__asm__ volatile("sckc %0; lctlg 0,0,%1" : : "Q"(time), "Q"(during));
	await_signal();
	__asm__ volatile("lctlg 0,0,%0" : : "Q"(before));
}

static uint64_t next_number(const char **text)
{
	uint64_t number = 0;

	for (*text += **text == ' '; **text >= '0' && **text <= '9'; ++*text)
		number = number * 10 + **text - '0';
	return number;
}

static void call(uint64_t command, void *block)
{
	servc(command, (uintptr_t)block);
	while (await_signal() < 4096)
		;
}

static void report(uint64_t mean, uint64_t total)
{
	uint8_t *end = event.bytes + 14;

	mask.halves[0] = 28;
	mask.halves[5] = 4;
	mask.words[4] = 1U << (32 - VT220);
	call(WRITE_MASK, &mask);
	for (int i = 0; i < 2; i++) {
		for (uint64_t power = 100000000000; power; power /= 10)
			*end++ = '0' + (i ? total : mean) / power % 10;
		*end++ = i ? '\n' : ' ';
	}
	event.halves[0] = end - event.bytes;
	event.halves[4] = end - event.bytes - 8;
	event.bytes[10] = VT220;
	call(WRITE_DATA, &event);
}

void probe(void)
{
	const char *text = command_line;
	uint64_t rounds = next_number(&text), steps = 1000 * next_number(&text);
	uint64_t pause = next_number(&text), words = next_number(&text) * WORDS_PER_MIB;
	uint64_t total = 0, state = 1;

	for (uint64_t round = 0; !rounds || round < rounds; round++) {
		uint64_t start = tod() + pause * TOD_PER_MICROSECOND;

		if (pause)
			sleep_until(start);
		for (uint64_t i = 0; i < words; i += STRIDE) {
			if (AREA[i] != round * (i + 1))
				halt(WRONG_STORAGE);
			AREA[i] += i + 1;
		}
		for (uint64_t i = 0; i < steps; i++) {
			state = state * 6364136223846793005 + i;
			__asm__ volatile("" : "+d"(state));
		}
		total += (tod() - start) / TOD_PER_MICROSECOND;
	}
	report(total / rounds, total);
	for (;;)
		await_signal();
}
