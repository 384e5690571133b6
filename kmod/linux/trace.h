/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Tracepoints. The kernel reads this file several times over, with its macros redefined. */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM zassist

#if !defined(ZA_LINUX_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define ZA_LINUX_TRACE_H

#include <linux/tracepoint.h>

/* clang-format off */
TRACE_EVENT(zassist_run,
	TP_PROTO(u16 cpu, u64 psw_mask, u64 psw_addr, u32 exit_reason, int rc),
	TP_ARGS(cpu, psw_mask, psw_addr, exit_reason, rc),
	TP_STRUCT__entry(
		__field(u64, psw_mask)
		__field(u64, psw_addr)
		__field(u32, exit_reason)
		__field(int, rc)
		__field(u16, vcpu)
	),
	TP_fast_assign(
		__entry->psw_mask = psw_mask;
		__entry->psw_addr = psw_addr;
		__entry->exit_reason = exit_reason;
		__entry->rc = rc;
		__entry->vcpu = cpu;
	),
	TP_printk("vcpu=%u psw=%016llx.%016llx exit=%#x rc=%d", __entry->vcpu, __entry->psw_mask,
		  __entry->psw_addr, __entry->exit_reason, __entry->rc)
);

DECLARE_EVENT_CLASS(zassist_entry,
	TP_PROTO(unsigned int window, u64 address, u32 frame, bool writable),
	TP_ARGS(window, address, frame, writable),
	TP_STRUCT__entry(
		__field(u64, address)
		__field(u32, frame)
		__field(u16, window)
		__field(bool, writable)
	),
	TP_fast_assign(
		__entry->address = address;
		__entry->frame = frame;
		__entry->window = window;
		__entry->writable = writable;
	),
	TP_printk("window=%u address=%#llx frame=%#x writable=%d", __entry->window,
		  __entry->address, __entry->frame, __entry->writable)
);

DEFINE_EVENT(zassist_entry, zassist_fill,
	TP_PROTO(unsigned int window, u64 address, u32 frame, bool writable),
	TP_ARGS(window, address, frame, writable)
);

DEFINE_EVENT(zassist_entry, zassist_drop,
	TP_PROTO(unsigned int window, u64 address, u32 frame, bool writable),
	TP_ARGS(window, address, frame, writable)
);

TRACE_EVENT(zassist_miss,
	TP_PROTO(unsigned int window, u64 address, u32 reason, bool store),
	TP_ARGS(window, address, reason, store),
	TP_STRUCT__entry(
		__field(u64, address)
		__field(u32, reason)
		__field(u16, window)
		__field(bool, store)
	),
	TP_fast_assign(
		__entry->address = address;
		__entry->reason = reason;
		__entry->window = window;
		__entry->store = store;
	),
	TP_printk("window=%u address=%#llx reason=%u store=%d", __entry->window, __entry->address,
		  __entry->reason, __entry->store)
);

TRACE_EVENT(zassist_bind,
	TP_PROTO(unsigned int window, u64 asce, u64 psw_mask),
	TP_ARGS(window, asce, psw_mask),
	TP_STRUCT__entry(
		__field(u64, asce)
		__field(u64, psw_mask)
		__field(u16, window)
	),
	TP_fast_assign(
		__entry->asce = asce;
		__entry->psw_mask = psw_mask;
		__entry->window = window;
	),
	TP_printk("window=%u asce=%#llx psw_mask=%#llx", __entry->window, __entry->asce,
		  __entry->psw_mask)
);

TRACE_EVENT(zassist_notice,
	TP_PROTO(u32 kind, u64 addr, u64 len),
	TP_ARGS(kind, addr, len),
	TP_STRUCT__entry(
		__field(u64, addr)
		__field(u64, len)
		__field(u32, kind)
	),
	TP_fast_assign(
		__entry->addr = addr;
		__entry->len = len;
		__entry->kind = kind;
	),
	TP_printk("kind=%u addr=%#llx len=%#llx", __entry->kind, __entry->addr, __entry->len)
);
/* clang-format on */

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
