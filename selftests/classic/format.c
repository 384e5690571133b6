// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* format DEVICE TRACKS: has Linux's driver format a DASD with blocks of 4 KiB, as dasdfmt does. */
#include <err.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/ioctl.h>

#include <asm/dasd.h>

int main(int argc, char **argv)
{
	format_data_t format = { .stop_unit = strtoul(argv[2], NULL, 10) - 1,
				 .blksize = 4096,
				 .intensity = DASD_FMT_INT_COMPAT };
	format_check_t check = { .expect = format };
	int fd = open(argv[1], O_RDONLY);

	if (fd < 0 || ioctl(fd, BIODASDDISABLE) || ioctl(fd, BIODASDFMT, &format))
		err(EXIT_FAILURE, "cannot format %s", argv[1]);
	if (ioctl(fd, BIODASDENABLE) || ioctl(fd, BIODASDCHECKFMT, &check) || check.result)
		err(EXIT_FAILURE, "track %u has the fault %u", check.unit, check.result);
	return EXIT_SUCCESS;
}
