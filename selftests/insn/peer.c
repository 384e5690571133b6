// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Runs a batch on qemu-s390x or on Hercules, through files in a temporary folder. */
#include <limits.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "exchange.h"
#include "guest.h"
#include "peer.h"
#include "values.h"

#define MAX_RECORD (sizeof(struct reply) + 2 * AREA_SIZE)

static const struct peer *peer;
static u64 area[AREA_SIZE / 8];
static u8 requests[BARE_REPLIES - BARE_BATCH], replies[BARE_SIZE - BARE_REPLIES];
static struct batch *const batch = (struct batch *)requests;
static u8 *requests_end;
static const u8 *next_reply, *replies_end;
static char folder[] = "/tmp/zassist-insn-XXXXXX";

/* The bare runner sees the area's frames, and the Linux one its pages. */
static u8 *runner_page(void *image, unsigned int page)
{
	return (u8 *)image + (peer->bare ? area_frame(page) - LOW_AREA : page * PAGE);
}

static void to_runner(void *image, const u8 *from)
{
	for (unsigned int page = 0; page < AREA_PAGES; page++)
		memcpy(runner_page(image, page), from + page * PAGE, PAGE);
}

static void swap_words(void *words, size_t size)
{
	for (u64 *word = words; size; word++, size -= sizeof(u64))
		*word = big_endian(*word);
}

void batch_start(const struct peer *which)
{
	peer = which;
	batch->count = 0;
	to_runner(batch->pristine, pristine_area());
	requests_end = (u8 *)(batch + 1);
}

void batch_add(const struct program *program)
{
	struct request *request = (struct request *)requests_end;

	if (requests_end + MAX_RECORD > requests + sizeof(requests))
		bail_out("a batch is too large");
	*request = (struct request){ program->start, program->cr0, guest_primary_asce(program->top),
				     guest_secondary_asce(program->top), program->cr8 };
	swap_words(request, sizeof(*request));
	to_runner(area, program->area);
	requests_end =
		collect_blocks((uint64_t *)area, batch->pristine, (struct block *)(request + 1));
	batch->count++;
}

static FILE *open_file(const char *name, const char *mode)
{
	char path[PATH_MAX];
	FILE *file;

	snprintf(path, sizeof(path), "%s/%s", folder, name);
	file = fopen(path, mode);
	if (!file)
		bail_out(path);
	return file;
}

static void write_file(const char *name, const void *data, size_t len)
{
	FILE *file = open_file(name, "wb");

	if (fwrite(data, 1, len, file) != len || fclose(file))
		bail_out("cannot write a batch");
}

/* The script has the folder as $1. */
static bool run_script(const char *script)
{
	const char *argv[] = { "sh", "-c", script, "sh", folder, NULL };
	int status;
	pid_t pid;

	return !posix_spawnp(&pid, argv[0], NULL, NULL, (char **)argv, environ) &&
	       waitpid(pid, &status, 0) == pid && !status;
}

static void remove_folder(void)
{
	run_script("rm -rf \"$1\"");
}

/*
 * A printer is the only device, so Hercules opens no socket. Its automatic operator saves the
 * replies at the disabled wait, again if the CPU had not quite stopped, and then quits.
 */
static bool run_hercules(void)
{
	FILE *file = open_file("hercules.cnf", "w");
	char save[64];

	fprintf(file,
		"ARCHMODE z/Arch\nNUMCPU 1\nMAINSIZE %d\nOSTAILOR QUIET\n000E 1403 /dev/null\n",
		BARE_SIZE >> 20);
	fclose(file);
	snprintf(save, sizeof(save), "hao cmd savecore replies %x *", BARE_REPLIES);
	file = open_file("hercules.rc", "w");
	fprintf(file, "hao tgt ^HHCCP011I\n%s\nhao tgt ^HHCPN102E\n%s\n", save, save);
	fprintf(file, "hao tgt ^HHCPN170I\nhao cmd quit\nloadcore blank 0\nloadcore runner 0\n");
	fprintf(file, "loadcore pristine %x\nloadcore batch %x\nrestart\n", LOW_AREA, BARE_BATCH);
	fclose(file);
	write_file("blank", guest_blank_storage(), GUEST_SIZE);
	write_file("pristine", batch->pristine, AREA_SIZE);
	return run_script("cp \"${ZASSIST_BUILD:-build}/selftests/insn/bare.bin\" \"$1/runner\" && "
			  "cd \"$1\" && rm -f replies && "
			  "timeout -s KILL 300 hercules -d -f hercules.cnf </dev/null >log 2>&1; "
			  "test -s replies");
}

static bool run_qemu(void)
{
	return run_script(
		"ulimit -c 0; timeout -s KILL 300 qemu-s390x "
		"\"${ZASSIST_BUILD:-build}/selftests/insn/linux\" <\"$1/batch\" >\"$1/replies\"");
}

void batch_run(void)
{
	static bool have_folder;
	FILE *file;

	if (!have_folder && (!mkdtemp(folder) || atexit(remove_folder)))
		bail_out("cannot make a temporary folder");
	have_folder = true;
	batch->count = big_endian(batch->count);
	write_file("batch", requests, requests_end - requests);
	if (!(peer->bare ? run_hercules() : run_qemu()))
		bail_out(peer->bare ? "hercules failed" : "qemu-s390x failed");
	file = open_file("replies", "rb");
	next_reply = replies;
	replies_end = replies + fread(replies, 1, sizeof(replies), file);
	fclose(file);
}

/* The program-interruption code that a signal stands for: @ours, if it is one of several. */
static u64 code_of_signal(const struct snapshot *signal, u64 ours)
{
	if (signal->code == SIGSEGV)
		return ours == PGM_PROTECTION || is_translation_exception(ours) ? ours :
										  PGM_ADDRESSING;
	if (signal->code == SIGILL && signal->detail == ILL_ILLOPC)
		return PGM_OPERATION;
	if (signal->code == SIGILL)
		return ours == PGM_EXECUTE ? ours : PGM_SPECIFICATION;
	if (signal->code == SIGFPE && signal->detail == FPE_INTDIV)
		return PGM_FIXED_DIVIDE;
	if (signal->code == SIGFPE && signal->detail == FPE_INTOVF)
		return PGM_FIXED_OVERFLOW;
	return signal->code == SIGFPE ? PGM_DATA : 0;
}

/* A process sees little of its PSW. For any access exception, it is at the instruction. */
static void from_signal(struct snapshot *theirs, const struct snapshot *ours)
{
	const u64 visible = PSW_CC | PSW_PROGRAM_MASK | PSW_64_BIT;

	theirs->code = code_of_signal(theirs, ours->code);
	theirs->psw_mask = (theirs->psw_mask & visible) | (ours->psw_mask & ~visible);
	if (theirs->code != PGM_OPERATION)
		theirs->ilen = ours->ilen;
	theirs->detail = ours->detail;
	if (theirs->code == PGM_PROTECTION)
		theirs->psw_addr += ours->ilen;
}

/* Only the page of a TEID is the same on every model, and for protection not even that. */
static void from_prefix(const u8 *prefix, struct snapshot *theirs, const struct snapshot *ours)
{
	read_interruption(prefix, false, theirs);
	if (theirs->code == PGM_PROTECTION || (is_translation_exception(theirs->code) &&
					       theirs->detail / PAGE == ours->detail / PAGE))
		theirs->detail = ours->detail;
}

void batch_take(const struct program *program, const struct outcome *ours, struct outcome *theirs)
{
	const struct reply *reply = (const struct reply *)next_reply;
	struct snapshot *end = &theirs->events[0];

	if ((const u8 *)(reply + 1) >= replies_end)
		bail_out("too few replies");
	*end = reply->end;
	swap_words(end, sizeof(*end));
	if (peer->bare)
		from_prefix(reply->prefix, end, &ours->events[0]);
	else
		from_signal(end, &ours->events[0]);
	recognise_end(program, end);
	theirs->ended = true;
	theirs->nr_events = 1;

	memcpy(area, batch->pristine, AREA_SIZE);
	next_reply = apply_blocks((uint64_t *)area, (const struct block *)(reply + 1));
	for (unsigned int page = 0; page < AREA_PAGES; page++)
		memcpy(theirs->area + page * PAGE, runner_page(area, page), PAGE);
}
