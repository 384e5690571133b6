// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Runs a batch in a Linux process, from standard input, which is a file, to standard output.
 * Every program ends in a signal. The handler saves its state and returns into the next program.
 */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <ucontext.h>
#include <unistd.h>

#include "../exchange.h"

#define AREA ((char *)LOW_AREA)

static const struct batch *batch;
static const struct request *next;
static uint64_t started;
static unsigned int thread_pointer[2];

/* The handler's view of the area, which has no protection. */
static uint64_t *shadow;

static void save(const mcontext_t *cpu, const siginfo_t *signal, unsigned int fpc)
{
	static struct {
		struct reply reply;
		struct block blocks[AREA_SIZE / BLOCK_SIZE + 1];
	} out;
	struct snapshot *end = &out.reply.end;

	memcpy(end->gprs, cpu->gregs, sizeof(end->gprs));
	memcpy(end->fprs, cpu->fpregs.fprs, sizeof(end->fprs));
	for (unsigned int r = 0; r < 16; r++)
		end->acrs[r] = cpu->aregs[r];
	end->psw_mask = cpu->psw.mask;
	end->psw_addr = cpu->psw.addr;
	end->fpc = fpc;
	end->code = signal->si_signo;
	end->ilen = cpu->psw.addr - (uintptr_t)signal->si_addr;
	end->detail = signal->si_code;
	fwrite(&out, (char *)collect_blocks(shadow, batch->pristine, out.blocks) - (char *)&out, 1,
	       stdout);
}

static unsigned int load(mcontext_t *cpu)
{
	const struct snapshot *start = &next->start;

	next = apply_blocks(shadow, (const struct block *)(next + 1));
	/* An emulator sees new code only through the mapping that it runs from. */
	if (mprotect(AREA, AREA_INVALID, PROT_NONE) ||
	    mprotect(AREA, AREA_INVALID, PROT_READ | PROT_WRITE | PROT_EXEC))
		exit(1);
	memcpy(cpu->gregs, start->gprs, sizeof(start->gprs));
	memcpy(cpu->fpregs.fprs, start->fprs, sizeof(start->fprs));
	for (unsigned int r = 0; r < 16; r++)
		cpu->aregs[r] = start->acrs[r];
	cpu->psw.mask = start->psw_mask;
	cpu->psw.addr = start->psw_addr;
	cpu->fpregs.fpc = start->fpc;
	return start->fpc;
}

/* QEMU leaves the FPC out of a signal's frame, so it goes in and out through the register. */
static void switch_programs(int number, siginfo_t *signal, void *context)
{
	mcontext_t *cpu = &((ucontext_t *)context)->uc_mcontext;
	unsigned int fpc;

	__asm__ volatile("efpc %0" : "=d"(fpc));
	__asm__ volatile("lam %%a0,%%a1,%0" : : "Q"(thread_pointer) : "memory");
	if (started)
		save(cpu, signal, fpc);
	if (started++ == batch->count)
		exit(fflush(stdout) != 0);
	__asm__ volatile("sfpc %0" : : "d"(load(cpu)));
}

static int map_area(void)
{
	int fd = memfd_create("area", 0);

	if (fd < 0 || ftruncate(fd, AREA_SIZE))
		return -1;
	shadow = mmap(NULL, AREA_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (shadow == MAP_FAILED ||
	    mmap(AREA, AREA_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, fd, 0) != AREA)
		return -1;
	memcpy(shadow, batch->pristine, AREA_SIZE);
	return munmap(AREA + AREA_INVALID, PAGE) ||
	       mprotect(AREA + AREA_READ_ONLY, PAGE, PROT_READ);
}

int main(void)
{
	static const int signals[] = { SIGILL, SIGSEGV, SIGFPE, SIGBUS, SIGTRAP };
	static char stack[1 << 16], buffer[1 << 20];
	struct sigaction action = { .sa_sigaction = switch_programs,
				    .sa_flags = SA_SIGINFO | SA_ONSTACK };
	struct stat input;

	if (fstat(0, &input))
		return 1;
	batch = mmap(NULL, input.st_size, PROT_READ, MAP_PRIVATE, 0, 0);
	if (batch == MAP_FAILED || map_area()) {
		perror("runner");
		return 1;
	}
	next = (const struct request *)(batch + 1);
	setvbuf(stdout, buffer, _IOFBF, sizeof(buffer));
	sigaltstack(&(stack_t){ .ss_sp = stack, .ss_size = sizeof(stack) }, NULL);
	for (unsigned int i = 0; i < sizeof(signals) / sizeof(signals[0]); i++)
		sigaction(signals[i], &action, NULL);
	__asm__ volatile("stam %%a0,%%a1,%0" : "=Q"(thread_pointer));
	raise(SIGILL);
	return 1;
}
