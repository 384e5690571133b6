// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "hercules.h"

#define STORAGE_SIZE (16 << 20)

void run_on_hercules(const char *mode, const void *before, void *after)
{
	FILE *image = tmpfile();
	int status;
	pid_t child;

	if (!image || !fwrite(before, STORAGE_SIZE, 1, image) || fflush(image))
		err(EXIT_FAILURE, "cannot write the storage for Hercules");
	child = fork();
	if (!child) {
		dup2(fileno(image), STDIN_FILENO);
		execl("selftests/lib/run-hercules", "run-hercules", "/dev/stdin", mode, NULL);
		_exit(127);
	}
	if (child < 0 || waitpid(child, &status, 0) != child || status)
		errx(EXIT_FAILURE, "selftests/lib/run-hercules failed");
	rewind(image);
	if (!fread(after, STORAGE_SIZE, 1, image))
		errx(EXIT_FAILURE, "Hercules saved too little");
	fclose(image);
}
