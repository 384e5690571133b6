/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The readers of the target "services" that are clients of a monitor. */
#ifndef SELFTESTS_FUZZ_SERVICES_H
#define SELFTESTS_FUZZ_SERVICES_H

void start_monitor(void);
void read_calls(void);
void read_monitor_commands(void);

#endif
