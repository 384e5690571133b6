/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* libvirt's remote protocol, so that virsh and its like can drive the monitor. */
#ifndef VIRT_SERVER_H
#define VIRT_SERVER_H

#include "monitor/monitor.h"

int virt_service_start(struct monitor *monitor, struct error *error);

#endif
