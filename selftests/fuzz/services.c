// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The target "services": what operators, debuggers and libvirt's clients send. */
#include <unistd.h>

#include "client.h"
#include "images.h"
#include "machine/cp/cp.h"
#include "services.h"
#include "stand.h"

#define MAX_LINES 64

struct console {
	struct stand stand;
	struct cp *cp;
	FILE *out;
};

static void open_console(struct console *console)
{
	struct error error;

	console->stand.config.cpus = 2;
	CHECK(stand_open(&console->stand));
	/* It waits, rather than spend the host's time. */
	console->stand.guest.regs->psw_mask |= PSW_WAIT | PSW_EXTERNAL;
	console->cp = cp_create(console->stand.machine, CP_ALONE, &error);
	console->out = fopen("results", "w");
	machine_start(console->stand.machine);
}

static void close_console(struct console *console)
{
	fclose(console->out);
	cp_destroy(console->cp);
	stand_close(&console->stand);
}

static void read_commands(void)
{
	struct console console;
	struct error error;

	stand_define(&console.stand, take_below(VMM_ARCH_S370 + 1));
	make_ckd("ckd", true, 0x3350);
	make_fba("fba", false);
	make_tape("tape");
	make_deck("deck");
	stand_set(&console.stand, "device", "150 3350 ckd sf=shadow0");
	stand_set(&console.stand, "device", "9 3215-C");
	open_console(&console);
	for (unsigned int i = 0; i < MAX_LINES && input_left(); i++) {
		char *line = take_line();

		cp_command(console.cp, line, console.out, &error);
		cp_report(console.cp, console.out);
		free(line);
	}
	close_console(&console);
}

/* A line is framed as a packet, unless it begins with a blank. */
static void send_packet(int socket, const char *line)
{
	u8 sum = 0;

	for (const char *at = line; *at; at++)
		sum += *at;
	if (*line == ' ')
		dprintf(socket, "%s", line + 1);
	else
		dprintf(socket, "$%s#%02x", line, sum);
}

static void read_packets(void)
{
	struct console console;
	struct error error;
	int socket;

	stand_define(&console.stand, take_below(VMM_ARCH_S370 + 1));
	open_console(&console);
	CHECK(!cp_command(console.cp, "gdb gdb", console.out, &error));
	socket = connect_to("gdb", SOCK_STREAM);
	for (unsigned int i = 0; i < MAX_LINES && input_left() && drain(socket); i++) {
		char *line = take_line();

		send_packet(socket, line);
		free(line);
	}
	hang_up(socket);
	close_console(&console);
}

/* The first byte is the architecture, and the blanks are the choices for the images. */
#define SETTING(arch) arch "                                        \n"

static const char *const commands[] = {
	SETTING("0") "help\nhelp query\nquery status\nquery cpus\nquery devices\nquery counters\n"
		     "query creep\nset assist off\ntrace io\ntrace instructions 0-ffff\nrestart\n"
		     "trace show 5\ntrace off\ngdb g\ngdb off\ncreep out\ncreep in\n"
		     "set backend embedded\nquery balloon\nset balloon 128K\n",
	SETTING("1") "cpu 1\nstop\nstart\nstopall\ndisplay 100.20\ndisplay primary 0-40\n"
		     "store absolute 200 0a00\nr 200=07fe\nv 200.4\ngpr\ndisplay cr\nstore gpr 1 ff\n"
		     "store cr 0 b00000\nstore fpr 2 1\nstore ar 3 4\nstore psw 04080000 80000200\n"
		     "psw\npr\nstartall\next\nsysreset\nsysclear\nquit\n",
	SETTING("3") "devlist\nsf+*\nsfd 150\nsf- 150 force\ni 9\n/a reply\nipl 150\n"
		     "attach 480 3420 tape ro\ndevinit 480 tape\nattach c 3505 'deck' eof\niplc c\n"
		     "attach e 1403 \"a b\"\nattach 120 3370 fba\nattach 700 3270\ndetach 150\n",
	SETTING("0") "attach disk fba,name=a\nattach disk deck,type=fba,ro\nattach net user\n"
		     "attach share .,tag=t\nipl a\ndetach a\nquery devices\n",
	SETTING("0") "storage bring all\nstorage pin 1000.2000\nstorage unpin all\nstorage purge all\n"
		     "storage clear 4000-7fff\nquery storage 0.8000\nattach disk fba,transient\n",
	NULL,
};

static const char *const packets[] = {
	"0qSupported:swbreak+\nQStartNoAckMode\nqXfer:features:read:target.xml:0,fff\nqAttached\n"
	"qfThreadInfo\nqsThreadInfo\nqThreadExtraInfo,1\nqC\nT2\nHg2\nHc-1\n?\ng\n"
	"P1=0000000000000200\nm200,10\nM200,2:0700\nZ0,202,2\nvCont?\nvCont;s:1;c\ns\nc\n \x03\n"
	"z0,202,2\nD\n",
	"3 +$g#00-\ng\nP0=0408000000000000\nm3fff0,20\nc\n \x03\nk\n",
	NULL,
};

static const char *const monitor_commands[] = {
	"help\nquery names\nq processors\nquery policy\nquery domains\nreload policy\n",
	"a query mode\na creep out\na set backend module\na attach disk /d,ro\na attach c 3505 /d\n"
	"a detach vda\na display 0.10\na help\n",
	"a submit deck class b hold name n\na submit deck copies 2\nquery files\na query quota\n"
	"change 1 2 class c nohold\norder 2\nfetch all\nfetch 1 to out replace\n"
	"transfer 1 to a\na query reader\npurge all\n",
	"define segment t 2M 1M temporary\nquery segments\ndelete segment t\ndelete segment a\n"
	"a savesys s\nclone system s b c\ndelete system s\n",
	NULL,
};

static const struct fuzz_reader readers[] = {
	{ "commands", read_commands, commands },
	{ "gdb", read_packets, packets },
	{ "libvirt", read_calls, NULL },
	{ "monitor-commands", read_monitor_commands, monitor_commands },
	{ 0 },
};

const struct fuzz_target services_target = { "services", readers, start_monitor };
