// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A bare z/Architecture guest. Its command line names what it does to the machine around it. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PAGE 4096UL
#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))

#define READ_SCP_INFO 0x00020001
#define READ_CPU_INFO 0x00010001
#define WRITE_DATA 0x00760005
#define READ_DATA 0x00770005
#define WRITE_MASK 0x00780005

#define COMMAND 0x01
#define MESSAGE 0x02
#define VT220 0x1a
#define QUIESCE 0x1d
#define MASK(type) (1U << (32 - (type)))

#define END_OF_INPUT 4
#define SCRATCH 0x100000 /* storage that no image covers */

extern const char *initrd;
extern size_t initrd_size;
extern char command_line[];
extern volatile uint64_t ipl_psw, restart_new_psw[2];

void probe(void);
void servc(uint64_t command, uintptr_t block);
void diag10(uintptr_t first, uintptr_t last);
void diag288(uint64_t function, uint64_t seconds, uint64_t action);
uint64_t diag308(uintptr_t block, uint64_t response, uint64_t subcode);
uint64_t stsi(void *block, uint64_t gr0, uint64_t gr1);
uint64_t take_exception(void); /* the last one's code, or 0 */
uint64_t await_signal(void);
void stop(void);
void halt(uint64_t code);

static union {
	uint8_t bytes[PAGE];
	uint16_t halves[PAGE / 2];
	uint32_t words[PAGE / 4];
} sccb __attribute__((aligned(PAGE)));
static uint8_t buffer[PAGE] __attribute__((aligned(PAGE)));
static bool events_pending;

static void copy(void *to, const void *from, size_t len)
{
	for (size_t i = 0; i < len; i++)
		((uint8_t *)to)[i] = ((const uint8_t *)from)[i];
}

static size_t length(const char *text)
{
	size_t len = 0;

	while (text[len])
		len++;
	return len;
}

static void begin(size_t len)
{
	for (size_t i = 0; i < ARRAY_SIZE(sccb.words); i++)
		sccb.words[i] = 0;
	sccb.halves[0] = len;
}

/* Returns the response code. */
static unsigned int call(uint32_t command)
{
	uint64_t parameter;

	servc(command, (uintptr_t)&sccb);
	do
		parameter = await_signal();
	while (parameter < PAGE);
	events_pending = parameter & 1;
	return sccb.halves[3];
}

static void enable(uint32_t receive, uint32_t send)
{
	begin(28);
	sccb.halves[5] = 4;
	sccb.words[3] = receive;
	sccb.words[4] = send;
	call(WRITE_MASK);
}

static void begin_event(uint8_t type, size_t len)
{
	begin(14 + len);
	sccb.halves[4] = 6 + len;
	sccb.bytes[10] = type;
}

static void write_vt220(const void *data, size_t len)
{
	begin_event(VT220, len);
	copy(sccb.bytes + 14, data, len);
	call(WRITE_DATA);
}

static void print(const char *text)
{
	write_vt220(text, length(text));
}

static void print_bytes(const char *name, const void *data, size_t len)
{
	char digits[2 * 32 + 2] = " ";

	for (size_t i = 0; i < 2 * len; i++)
		digits[1 + i] =
			"0123456789abcdef"[((const uint8_t *)data)[i / 2] >> (i % 2 ? 0 : 4) & 15];
	digits[1 + 2 * len] = '\n';
	print(name);
	write_vt220(digits, 2 * len + 2);
}

static void print_code(const char *name, uint16_t code)
{
	print_bytes(name, &code, sizeof(code));
}

static void write_line(const void *ebcdic, size_t len)
{
	begin_event(MESSAGE, 22 + len);
	sccb.halves[7] = 22 + len; /* the message data block */
	sccb.halves[8] = 1;
	sccb.halves[13] = 10 + len; /* its text object */
	sccb.halves[14] = 4;
	sccb.halves[15] = 0x1000;
	copy(sccb.bytes + 36, ebcdic, len);
	call(WRITE_DATA);
}

/* Leaves the next event's data in the buffer, and returns its length. */
static size_t read_event(void)
{
	do {
		if (!events_pending)
			await_signal();
		begin(PAGE);
	} while (call(READ_DATA) != 0x20);
	copy(buffer, sccb.bytes + 14, sccb.halves[4] - 6);
	return sccb.halves[4] - 6;
}

static void echo(void)
{
	enable(MASK(VT220), MASK(VT220));
	print("ready\n");
	for (;;) {
		size_t len = read_event() - 1;
		bool last = len && buffer[len] == END_OF_INPUT;

		write_vt220(buffer + 1, len - last);
		if (last)
			return;
	}
}

/* Repeats each line after its length in bytes, as three EBCDIC digits, up to an empty one. */
static void echo_lines(void)
{
	const size_t headers = 16;
	size_t len;

	enable(MASK(COMMAND), MASK(MESSAGE));
	write_line("\x96\x92", 2); /* ok */
	while ((len = read_event() - headers)) {
		uint8_t *text = buffer + headers - 3;

		text[0] = 0xf0 + len / 100;
		text[1] = 0xf0 + len / 10 % 10;
		text[2] = 0xf0 + len % 10;
		write_line(text, len + 3);
	}
}

static void both_consoles(void)
{
	enable(0, MASK(VT220) | MASK(MESSAGE));
	print("one\n");
	write_line("\x96\x95\x85", 3);
	write_line("\xa3\xa6\x96", 3);
	print("two\n");
	print("two\n");
	write_line("\xa2\x89\xa7", 3); /* six */
}

/* 256 Ki words that count up. */
static void flood(void)
{
	uint32_t words[512];

	for (uint32_t next = 0; next < 256 * 1024;) {
		for (size_t i = 0; i < ARRAY_SIZE(words); i++)
			words[i] = next++;
		write_vt220(words, sizeof(words));
	}
}

static void quiesce(void)
{
	enable(MASK(QUIESCE), MASK(VT220));
	print("ready\n");
	read_event();
	print("going down\n");
	halt(0xfff);
}

static void spin(void)
{
	print("ready\n");
	for (;;)
		;
}

static void crash(void)
{
	halt(0xdead);
}

/* Shows how often storage has seen it start, and takes each digit as a DIAGNOSE X'308' subcode. */
static void reboot(void)
{
	volatile uint16_t *starts = (uint16_t *)SCRATCH;

	enable(MASK(VT220), MASK(VT220));
	print_code("start", ++*starts);
	while (read_event() < 2)
		;
	/* A short PSW for the subcodes that only reset. */
	ipl_psw = 0x0008000180010000;
	if (buffer[1] != 'q')
		diag308(0, 0, buffer[1] - '0');
}

static void show_initrd(void)
{
	write_vt220(initrd, initrd_size);
}

static void describe(void)
{
	uint8_t *guest = buffer + 32;

	begin(PAGE);
	call(READ_SCP_INFO);
	copy(buffer, sccb.bytes, PAGE);
	print_bytes("increments", buffer + 8, 3);
	print_bytes("scp-cpus", buffer + 16, 2);
	begin(PAGE);
	call(READ_CPU_INFO);
	print_code("last-cpu", sccb.bytes[sccb.halves[5] + 16 * (sccb.halves[4] - 1)]);
	print_code("stsi-cc", stsi(buffer, 3U << 28 | 2, 2));
	print_bytes("stsi-cpus", guest + 4, 4);
	print_bytes("name", guest + 12, 8);
	print_bytes("uuid", guest + 48, 16);
	print("long-name ");
	print((const char *)buffer + 2048);
}

static void try_servc(const char *name, uintptr_t address)
{
	servc(READ_SCP_INFO, address);
	print_code(name, take_exception());
}

static void bad_service_calls(void)
{
	try_servc("low", 0x1000);
	try_servc("unaligned", (uintptr_t)&sccb + 4);
	try_servc("outside", 0x7ffff000);
	begin(7);
	try_servc("no-header", (uintptr_t)&sccb);
	begin(PAGE);
	print_code("command", call(0xdead0001));
	begin(PAGE + 1);
	print_code("boundary", call(READ_SCP_INFO));
	begin(100);
	print_code("short", call(READ_SCP_INFO));
	begin(PAGE);
	print_code("mask-length", call(WRITE_MASK));
	begin(PAGE);
	print_code("no-events", call(READ_DATA));
	begin_event(VT220, 8);
	sccb.halves[4] = 100;
	print_code("event-length", call(WRITE_DATA));
	begin_event(MESSAGE, 16);
	sccb.halves[7] = 16;
	print_code("object-length", call(WRITE_DATA));
}

static void diagnose(void)
{
	volatile uint8_t *pages = (uint8_t *)SCRATCH;
	uint8_t after[4];

	for (size_t i = 0; i < sizeof(after); i++)
		pages[i * PAGE] = 0xff;
	diag10(SCRATCH + PAGE, SCRATCH + 2 * PAGE);
	for (size_t i = 0; i < sizeof(after); i++)
		after[i] = pages[i * PAGE];
	print_bytes("released", after, sizeof(after));
	diag10(PAGE, SCRATCH);
	print_code("release-low", take_exception());
	diag10(SCRATCH, -PAGE);
	print_code("release-outside", take_exception());

	diag288(2, 0, 0);
	print_code("cancel-unset", take_exception());
	diag288(0, 14, 0);
	print_code("too-soon", take_exception());
	diag288(0, 1000, 0);
	diag288(1, 2000, 0);
	diag288(2, 0, 0);
	print_code("watchdog", take_exception());

	print_code("ipl-block", diag308(SCRATCH, 0, 6));
	diag308(0, 0, 2);
	print_code("subcode", take_exception());
	print_code("stsi-selector", stsi(buffer, 1U << 28 | 3, 1));
	stsi(buffer + 8, 1U << 28 | 1, 1);
	print_code("stsi-unaligned", take_exception());
}

static void starve_watchdog(void)
{
	restart_new_psw[0] = 0x0002000180000000; /* a disabled wait */
	restart_new_psw[1] = 0x288;
	diag288(0, 15, 0);
	await_signal();
}

static uint32_t next_random(void)
{
	static uint64_t state = 1;

	state = state * 6364136223846793005 + 1442695040888963407;
	return state >> 33;
}

/* Well-formed blocks with a few halfwords spoilt. Every call must get a response. */
static void garble(void)
{
	static const uint32_t commands[] = { READ_SCP_INFO, READ_CPU_INFO, READ_DATA,
					     WRITE_MASK,    WRITE_DATA,	   WRITE_DATA };

	for (int i = 0; i < 3000; i++) {
		if (next_random() % 2)
			write_line(buffer, next_random() % 40);
		else
			enable(next_random() << 1, next_random() << 1);
		for (int spoilt = 0; spoilt < 2; spoilt++)
			sccb.halves[next_random() % 16] =
				next_random() >> (15 + next_random() % 16);
		sccb.halves[0] |= 8;
		sccb.halves[3] = 0;
		if (!call(commands[next_random() % ARRAY_SIZE(commands)]))
			crash();
	}
}

static const struct {
	const char *name;
	void (*run)(void);
} actions[] = {
	{ "bad-service-calls", bad_service_calls },
	{ "both-consoles", both_consoles },
	{ "crash", crash },
	{ "describe", describe },
	{ "diagnose", diagnose },
	{ "echo", echo },
	{ "echo-lines", echo_lines },
	{ "flood", flood },
	{ "garble", garble },
	{ "quiesce", quiesce },
	{ "reboot", reboot },
	{ "show-initrd", show_initrd },
	{ "spin", spin },
	{ "starve-watchdog", starve_watchdog },
};

void probe(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(actions); i++) {
		const char *name = actions[i].name;
		size_t same = 0;

		while (name[same] && name[same] == command_line[same])
			same++;
		if (name[same] == command_line[same])
			actions[i].run();
	}
	stop();
}
