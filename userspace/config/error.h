/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A failure, put into words for the user by the function that knows the cause. */
#ifndef CONFIG_ERROR_H
#define CONFIG_ERROR_H

struct error {
	char text[1024]; /* one line, with no line end */
};

void error_format(struct error *error, const char *format, ...)
	__attribute__((format(printf, 2, 3)));

/* Functions that take a struct error return 0, or this -1. */
#define fail(error, ...) (error_format(error, __VA_ARGS__), -1)

#endif
