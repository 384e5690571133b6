// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Every call at once. In each round a process makes a sound VM, and its threads then make any calls
 * in any order, some with damaged arguments, until it exits with all of it still open. Where the
 * kernel can, allocations and copies fail too. The judge is the kernel's log, and so this test is
 * at its best on the debug kernel. $ZASSIST_SEED and $ZASSIST_ROUNDS choose the calls.
 */
#include <kselftest_harness.h>

#include "stress.h"

#define NR_THREADS 3
#define STEPS 400 /* of a thread in a round */

static pthread_barrier_t start; /* no stack may go where a window has failed to map */

/* The processes of all rounds share it. */
static struct tally {
	atomic_ulong done, refused;
} * tally;

static bool is_documented(int rc)
{
	static const int codes[] = { EINVAL, EFAULT, ENODEV, ENOENT, EEXIST, EBUSY,	 EBADF,
				     ENOSPC, ENOMEM, EINTR,  ENOTTY, EAGAIN, EINPROGRESS };

	for (size_t i = 0; i < ARRAY_SIZE(codes); i++) {
		if (rc == -codes[i])
			return true;
	}
	return rc >= 0;
}

static void *act(void *actor)
{
	me = actor;
	me->fail_nth = open("/proc/thread-self/fail-nth", O_WRONLY);
	pthread_barrier_wait(&start);
	for (unsigned int step = 0; step < STEPS; step++) {
		int rc = do_any_action();

		errno = -rc;
		MUST(is_documented(rc));
		atomic_fetch_add(rc < 0 ? &tally->refused : &tally->done, 1);
	}
	me->done = true;
	return NULL;
}

static void wake(int signal)
{
}

/* It ends when one thread has finished, and the others are in the middle of their calls. */
static void __attribute__((noreturn)) play_round(u64 seed)
{
	struct actor maker = { .seed = seed, .careful = true, .fail_nth = -1 };
	static struct actor actors[NR_THREADS];

	me = &maker;
	MUST(!sigaction(SIGUSR1, &(struct sigaction){ .sa_handler = wake }, NULL));
	set_stage();
	MUST(!pthread_barrier_init(&start, NULL, NR_THREADS));
	for (struct actor *actor = actors; actor < actors + NR_THREADS; actor++) {
		actor->seed = next_random(&maker.seed);
		MUST(!pthread_create(&actor->thread, NULL, act, actor));
	}
	for (unsigned int i = 0; !actors[i].done; i = (i + 1) % NR_THREADS) {
		usleep(2000);
		pthread_kill(actors[i].thread, SIGUSR1);
	}
	_exit(0);
}

FIXTURE(stress)
{
	long users;
};

/* These fail nothing by themselves: a thread asks, through its fail-nth. */
FIXTURE_SETUP(stress)
{
	self->users = module_users();
	write_file("/sys/kernel/debug/failslab/ignore-gfp-wait", "N");
	write_file("/sys/kernel/debug/failslab/verbose", "0");
	write_file("/sys/kernel/debug/fail_page_alloc/verbose", "0");
	write_file("/sys/kernel/debug/fail_usercopy/verbose", "0");
}

/* A kernel worker may be the last to let go of a VM. */
FIXTURE_TEARDOWN(stress)
{
	for (int tries = 0; tries < 3000 && module_users() > self->users; tries++)
		usleep(10000);
	EXPECT_GE(self->users, module_users());
}

TEST_F_TIMEOUT(stress, any_calls_in_any_order, 86400)
{
	const char *text = getenv("ZASSIST_ROUNDS");
	unsigned long rounds = text ? strtoul(text, NULL, 10) : 2;
	u64 seed = first_seed(0);

	tally = mmap(NULL, sizeof(*tally), RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	for (unsigned long round = 0; round < rounds; round++) {
		u64 round_seed = next_random(&seed);
		pid_t child = fork();

		if (!child)
			play_round(round_seed);
		ASSERT_EQ(0, reap(child))
		{
			TH_LOG("round %lu", round);
		}
	}
	TH_LOG("%lu actions done, %lu refused", tally->done, tally->refused);
	EXPECT_TRUE(tally->refused / 4 < tally->done);
	EXPECT_TRUE(tally->refused > 0);
}

TEST_HARNESS_MAIN
