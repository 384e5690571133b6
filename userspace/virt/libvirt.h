/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The numbers of libvirt's public interface that zassist uses, as of its version 9.0. */
#ifndef VIRT_LIBVIRT_H
#define VIRT_LIBVIRT_H

#define LIBVIRT_VERSION 9000000

#define REMOTE_PROGRAM 0x20008086
#define QEMU_PROGRAM 0x20008087
#define KEEPALIVE_PROGRAM 0x6b656570
#define PROGRAM_VERSION 1 /* of each */

#define KEEPALIVE_PING 1
#define KEEPALIVE_PONG 2

enum libvirt_error {
	ERROR_NO_SUPPORT = 3,
	ERROR_INVALID_ARG = 8,
	ERROR_OPERATION_FAILED = 9,
	ERROR_XML = 27,
	ERROR_OPERATION_DENIED = 29,
	ERROR_NO_DOMAIN = 42,
	ERROR_OPERATION_INVALID = 55,
	ERROR_OPERATION_TIMEOUT = 68,
};

#define ERROR_FROM_DOMAIN 20
#define ERROR_LEVEL 2 /* not just a warning */

enum libvirt_feature {
	FEATURE_TYPED_STRINGS = 9,
	FEATURE_KEEPALIVE = 10,
	FEATURE_MIGRATABLE_XML = 11,
	FEATURE_EVENT_FILTERS = 14,
};

enum libvirt_state {
	STATE_RUNNING = 1,
	STATE_PAUSED = 3,
	STATE_SHUT_OFF = 5,
};

/* Each state has its own. */
enum libvirt_reason {
	REASON_UNKNOWN = 0,
	RUNNING_BOOTED = 1,
	RUNNING_UNPAUSED = 5,
	PAUSED_USER = 1,
	PAUSED_STARTING_UP = 11,
	SHUT_OFF_SHUTDOWN = 1,
	SHUT_OFF_DESTROYED = 2,
	SHUT_OFF_CRASHED = 3,
	SHUT_OFF_FAILED = 6,
};

#define CPU_OFFLINE 0
#define CPU_RUNNING 1

/* Flags, by the calls that take them. */
#define CONNECT_READ_ONLY 0x1U
/* The others say how the client found the socket, and differ between root and other users. */
#define CONNECT_ANY_FLAGS (~0U)

#define AFFECT_LIVE 0x1U
#define AFFECT_CONFIG 0x2U
#define AFFECT_EITHER (AFFECT_LIVE | AFFECT_CONFIG)
#define STRINGS_OKAY 0x4U
#define VCPU_MAXIMUM 0x4U

#define DEFINE_VALIDATE 0x1U
#define START_PAUSED 0x1U
#define START_FORCE_BOOT 0x8U
#define START_VALIDATE 0x10U
/* Saved states, snapshots, NVRAM, checkpoints and TPMs, of which a guest has none to remove. */
#define UNDEFINE_EXTRAS 0x7fU
#define SHUTDOWN_POWER_BUTTON 0x1U
#define DESTROY_GRACEFUL 0x1U
#define CONSOLE_FORCE 0x1U
#define CONSOLE_SAFE 0x2U
#define COMMAND_PLAIN_TEXT 0x1U

#define XML_SECURE 0x1U
#define XML_INACTIVE 0x2U
#define XML_UPDATE_CPU 0x4U
#define XML_MIGRATABLE 0x8U

#define LIST_ACTIVE 0x1U
#define LIST_INACTIVE 0x2U
#define LIST_PERSISTENT 0x4U
#define LIST_TRANSIENT 0x8U
#define LIST_RUNNING 0x10U
#define LIST_PAUSED 0x20U
#define LIST_SHUT_OFF 0x40U
#define LIST_OTHER 0x80U
#define LIST_SAVED 0x100U
#define LIST_NOT_SAVED 0x200U
#define LIST_AUTOSTART 0x400U
#define LIST_NO_AUTOSTART 0x800U
#define LIST_SNAPSHOT 0x1000U
#define LIST_NO_SNAPSHOT 0x2000U
#define LIST_CHECKPOINT 0x4000U
#define LIST_NO_CHECKPOINT 0x8000U
#define LIST_ALL_FILTERS 0xffffU

#define STATS_FILTERS 0xffU
#define STATS_NO_WAIT 0x20000000U
#define STATS_BACKING 0x40000000U
#define STATS_ENFORCE 0x80000000U

#define STATS_STATE 0x1U
#define STATS_CPU_TOTAL 0x2U
#define STATS_BALLOON 0x4U
#define STATS_VCPU 0x8U
#define STATS_INTERFACE 0x10U
#define STATS_BLOCK 0x20U
#define STATS_KNOWN 0x3fU

enum libvirt_event {
	EVENT_ID_LIFE_CYCLE = 0,
	EVENT_ID_REBOOT = 1,
	EVENT_ID_DEVICE_REMOVED = 15,
	EVENT_ID_DEVICE_ADDED = 19,
};

enum libvirt_notice {
	NOTICE_LIFE_CYCLE = 318,
	NOTICE_REBOOT = 319,
	NOTICE_DEVICE_REMOVED = 333,
	NOTICE_DEVICE_ADDED = 354,
};

enum libvirt_life_cycle {
	LIFE_DEFINED = 0,
	LIFE_UNDEFINED = 1,
	LIFE_STARTED = 2,
	LIFE_SUSPENDED = 3,
	LIFE_RESUMED = 4,
	LIFE_STOPPED = 5,
	LIFE_SHUTDOWN = 6,
	LIFE_CRASHED = 8,
};

/* Each life-cycle event has its own, of which the first is the usual one. */
enum libvirt_detail {
	DETAIL_USUAL = 0,
	DEFINED_UPDATED = 1,
	SHUTDOWN_BY_GUEST = 1,
	STOPPED_DESTROYED = 1,
	STOPPED_CRASHED = 2,
	STOPPED_FAILED = 5,
};

#endif
