/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Sets of host processors, written as libvirt writes them: "0-3,^2,8". */
#ifndef CONFIG_PROCESSORS_H
#define CONFIG_PROCESSORS_H

#include <sched.h>

#include "config/error.h"

/* No processor takes more than four digits and a separator. */
#define PROCESSORS_TEXT_SIZE (5 * CPU_SETSIZE)

/* An empty text is the empty set. */
int parse_processors(const char *text, cpu_set_t *set, struct error *error);
/* Returns @text. */
char *format_processors(const cpu_set_t *set, char text[PROCESSORS_TEXT_SIZE]);

#endif
