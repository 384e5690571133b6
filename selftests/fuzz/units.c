// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Channel programs for each type of unit, and the clients of those that have sockets. */
#include <unistd.h>

#include "client.h"
#include "devices.h"
#include "images.h"
#include "inside.h"
#include "program.h"

#define MAX_PROGRAMS 48

#define SEEK "07:0000000?0000 "
#define FIND "07:000000000001 31:000000010? 08 "
#define EXTENT "63:c0c00000000000000000000000020001 "
#define LOCATE(operation, count) EXTENT "47:" operation "00" count "00000001000000010?00"

/* clang-format off */
static const char *const ckd_phrases[] = {
	"02/18", "03", "04/20", "e4/14", "64/40", "fa/100", "13 17 23:00 22", "1f:c0", "1f:18",
	"0b:0000000?0001", "1b:000000000001", "06/20", "86/20 86/20 86/20 86/20", "0e/20", "1e/30",
	"12/8 92/8", "16/10", "1a/5", "9a/5", "5e/100", "0f:040010", "b4/20 94/20 14/20 a4/20",
	"af:800000000000000000000001 34/c", "54/30", "5b", "27:180000000000410000000000 3e/100",
	"27:1800000000000?0000000000 3e/100",
	SEEK "39:00000000 08 16/10", SEEK "29:0?0?0?0? 08 06/10", SEEK "a9:02020202 08 05/10",
	SEEK "49:01010101 08", SEEK "e9:03030303 08", SEEK "51:000000000? 08", SEEK "f1:000200010? 08",
	FIND "06/10", FIND "05/10", FIND "0d/14", FIND "11:0000000109040010/1c",
	FIND "1d:000000010?0?000?/30 1d:0000000105040100/10c", FIND "01:000000010?000008/10",
	"1f:c0 07:000000000001 39:00000001 08 19:0000000001 15:0000000100000008/10",
	LOCATE("0600", "02") "0000 86/10 86/10", LOCATE("1640", "03") "0000 92/8 0e/14 12/8",
	LOCATE("1601", "03") "0000 92/8 0e/14 12/8", LOCATE("0000", "00") "0000 06/10",
	LOCATE("0180", "02") "0010 85/10 85/10", LOCATE("0180", "01") "0014 8d/14",
	LOCATE("0300", "02") "0000 1d:000000010?000010/18 9d:0001000001000010/18",
	LOCATE("4300", "02") "0000 15:0000000100000008/10 1d:0000000101000010/18",
	LOCATE("c300", "01") "0000 19:0000000001", LOCATE("4c00", "02") "0000 de/200 de/200",
	LOCATE("0b00", "02") "0000 05/8 1d:0000000101000010/18", LOCATE("8600", "01") "0000 06/10",
	NULL,
};

#define BLOCKS(operation) "63:c00002000000000?0000000000000100 43:" operation "00000?0000000? "
static const char *const fba_phrases[] = {
	"02/200 02/200", "03", "04/18", "e4/7", "64/20", "a4/18 b4/18 94/18 14/18",
	BLOCKS("06") "42/400", BLOCKS("02") "42/300", BLOCKS("01") "41/400", BLOCKS("05") "41/100",
	BLOCKS("04") "03", "43:0600000100000000 42/200",
	NULL,
};

static const char *const tape_phrases[] = {
	"02/200", "02/10 02/10", "0c/40", "01/50", "01/2000", "1f", "07", "0f", "17 97", "1b", "27", "2f",
	"37", "3f", "04/20", "e4/14", "d4/18 f4/18", "12/10", "22/8", "24/40", "43", "4f:0100000?", "5b",
	"64/40", "9f/11", "b7/b c7/b", "c3", "db:0?", "e3/c", "cb", "af:800000000000000000000001 34/c",
	NULL,
};

static const char *const card_phrases[] = {
	"02/50", "42/50 82/50", "c2/50", "22/a0", "23", "04/6", "e4/7", "03", "01:c1c2/50", "41:c1/10",
	"09:c1c2/84", "11/84 19/84", "89/84", "0b", "8b", "e3", "06/84 07 0a/1b0", "12/100", "43 6b 73 7b",
	"63:01000002000c10", "63:810100000?10", "eb fb/f0", "f3/f0",
	NULL,
};

static const char *const terminal_phrases[] = {
	"01:c1c215c3", "09:c1c2", "0a/50", "0b", "04", "e4/7", "02/800", "06/100", "0f", "1b 2b 3b 4b",
	"05:c31140401d60c1c213", "0d:c2110?0?3c0?0?c1124040", "01:c22902c060410?2841f12c01c0600508c1",
	"11:000501ff02",
	NULL,
};

#define TYPE(name) "fffb18fffa1800" name "fff0"
#define BINARY_RECORDS "fffb19fffd19fffb00fffd00"
/* IBM-3278-2-E, IBM-DYNAMIC@0, IBM-3287-1 and ANSI, and one that will not say. */
static const char *const greetings[] = {
	TYPE("49424d2d333237382d322d45") BINARY_RECORDS, TYPE("49424d2d44594e414d49434030") BINARY_RECORDS,
	TYPE("49424d2d333238372d31") BINARY_RECORDS, TYPE("414e5349"), "6869fffc18",
};

static const char *const keystrokes[] = {
	"7d40c11140c1c1c2ffef", "6dffef", "6040401d60c12902c060410?08c1ffef", "88000681800?0?ffef",
	"7d0?0?110?0?ffffffef", "616263080d0a", "c3a9e282ac7f0d00", "03", "fff3", "fff4fff7fff8",
	"fffa1801fff0fffe00fffc19",
};
/* clang-format on */

static void define(struct stand *stand)
{
	stand_define(stand, once_in(3) ? VMM_ARCH_S370 : VMM_ARCH_Z);
}

static void run_programs(struct stand *stand, const char *image, const char *const *phrases)
{
	bool damaged = once_in(4);

	if (damaged)
		damage_file(image);
	if (!stand_open(stand)) {
		CHECK(damaged);
		return;
	}
	enable_device(stand);
	for (unsigned int i = 0; i < MAX_PROGRAMS && stand_goes_on(stand); i++) {
		unsigned int action = take_below(16);

		if (action == 0)
			set_direct_path(stand->machine, !once_in(3));
		else if (action == 1)
			meddle(stand);
		else
			run_program(stand, phrases);
	}
	stand_close(stand);
}

void read_ckd_programs(void)
{
	static const char *const types[] = { "2305", "2311", "2314", "3330", "3340", "3350",
					     "3375", "3380", "3390", "3390", "3390", "3390" };
	static const char *const options[] = { "", "", "", "ro", "ro fakewrite", "sf=s0" };
	const char *type = TAKE_ONE(types);
	struct stand stand;

	make_ckd("disk", once_in(3), strtoul(type, NULL, 16));
	define(&stand);
	stand_set(&stand, "device", "0 %s disk %s", type,
		  strcmp(type, "3330") >= 0 && once_in(4) ? "cu=3880" : TAKE_ONE(options));
	run_programs(&stand, "disk", ckd_phrases);
}

void read_fba_programs(void)
{
	static const char *const types[] = {
		"0671", "3310", "3370", "9313", "9332", "9335", "9336"
	};
	static const char *const options[] = { "", "", "ro", "10 280", "sf=s0" };
	const char *type = TAKE_ONE(types);
	struct stand stand;

	make_fba("disk", once_in(3));
	define(&stand);
	stand_set(&stand, "device", "0 %s disk %s", type, TAKE_ONE(options));
	run_programs(&stand, "disk", fba_phrases);
}

void read_tape_programs(void)
{
	static const char *const types[] = { "3410", "3420", "3480", "3490" };
	static const char *const options[] = { "", "ro", "compress=1 chunksize=4096",
					       "maxsize=2K" };
	const char *type = TAKE_ONE(types);
	struct stand stand;

	make_tape("tape");
	define(&stand);
	stand_set(&stand, "device", "0 %s tape %s", type, TAKE_ONE(options));
	run_programs(&stand, "tape", tape_phrases);
}

void read_card_programs(void)
{
	static const char *const statements[] = {
		"1442 deck eof",
		"2501 deck ascii trunc intrq",
		"2540R deck deck multifile",
		"3505 deck ebcdic autopad",
		"3505 *",
		"2540P out",
		"3525 out ascii crlf",
		"1403 out",
		"1403 out print nofcbcheck",
		"3203 out crlf",
		"3211 out lpp=8 fcb=1:1,4:2",
		"3211 *",
		"3215-C",
		"1052-C noprompt",
	};
	struct stand stand;

	make_deck("deck");
	define(&stand);
	stand_set(&stand, "device", "0 %s", TAKE_ONE(statements));
	run_programs(&stand, "deck", card_phrases);
}

static void send_damaged(int socket, const char *hex, bool surely)
{
	u8 data[128];
	size_t len = scan_hex(&hex, data);

	send(socket, data, surely || once_in(4) ? damage(data, len) : len, 0);
}

static int greet(const char *path, unsigned int usual)
{
	int client = connect_to(path, SOCK_STREAM);

	send_damaged(client, once_in(4) ? TAKE_ONE(greetings) : greetings[usual], false);
	return client;
}

void read_terminal(void)
{
	static const struct kind {
		const char *statement;
		unsigned int greeting;
	} kinds[] = {
		{ "3270", 0 },
		{ "3270 GROUP", 1 },
		{ "3287", 2 },
		{ "3215", 3 },
		{ "1052 noprompt", 4 },
		{ "3505 " TERMINAL_SOCKET " sockdev eof", 4 },
		{ "1403 " TERMINAL_SOCKET " sockdev", 4 },
	};
	const struct kind *kind = &TAKE_ONE(kinds);
	struct stand stand;
	int client;

	define(&stand);
	stand_set(&stand, "device", "0 %s", kind->statement);
	CHECK(stand_open(&stand));
	enable_device(&stand);
	client = greet(TERMINAL_SOCKET, kind->greeting);
	for (unsigned int i = 0; i < MAX_PROGRAMS / 2 && stand_goes_on(&stand); i++) {
		unsigned int action = take_below(16);

		if (action == 0) {
			hang_up(client);
			client = greet(TERMINAL_SOCKET, kind->greeting);
		} else if (action < 8) {
			send_damaged(client, TAKE_ONE(keystrokes), true);
		} else {
			run_program(&stand, strstr(kind->statement, "sockdev") ? card_phrases :
										 terminal_phrases);
			drain(client);
		}
	}
	hang_up(client);
	stand_close(&stand);
}
