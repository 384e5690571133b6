/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
#ifndef CONFIG_VERSION_H
#define CONFIG_VERSION_H

#define VERSION_MAJOR 0
#define VERSION_MINOR 1
#define VERSION_MICRO 0

#endif
