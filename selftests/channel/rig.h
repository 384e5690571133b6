/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Has a guest run single I/O instructions, and builds its control blocks. */
#ifndef SELFTESTS_CHANNEL_RIG_H
#define SELFTESTS_CHANNEL_RIG_H

#include "../core/guest.h"

#define BLOCK 0x9000 /* the operand of each instruction */
#define CCWS 0x10000
#define IDAWS 0x18000
#define DATA 0x100000

/* Instructions whose operand is 0(2). */
#define CSCH 0xb2302000
#define HSCH 0xb2312000
#define MSCH 0xb2322000
#define SSCH 0xb2332000
#define STSCH 0xb2342000
#define TSCH 0xb2352000
#define TPI 0xb2362000
#define SAL 0xb2372000
#define RSCH 0xb2382000
#define STCRW 0xb2392000
#define RCHP 0xb23b2000
#define XSCH 0xb2762000
#define DIAG_500 0x83240500
#define SSKE 0xb22b0012
#define ISKE 0xb2290012

#define CD 0x80
#define CC 0x40
#define SLI 0x20
#define SKIP_DATA 0x10
#define PCI 0x08
#define IDA 0x04
#define SUSPEND 0x02

#define WRITE 0x01
#define READ 0x02
#define NOP 0x03
#define SENSE 0x04
#define TIC 0x08
#define BACKWARD 0x0c

#define FORMAT_0 0x0000ff00U
#define FORMAT_1 0x0080ff00U
#define MAY_SUSPEND 0x08000000U
#define PREFETCH 0x00400000U
#define KEY(key) ((u32)(key) << 28)

#define DONE (VMM_CHANNEL_END | VMM_DEVICE_END)

/* The third word of an SCSW, and the second of a CSW. */
#define STATUS(device, channel, residual) ((u32)(device) << 24 | (channel) << 16 | (residual))
#define PCI_STATUS 0x80
#define INCORRECT_LENGTH 0x40
#define PROGRAM_CHECK 0x20
#define PROTECTION_CHECK 0x10

#define SID(subchannel) (0x10000U | (subchannel))
#define EXCEPTION(code) (0x100 | (code))

/* The condition code or EXCEPTION(), with general registers 1 and 2 set. */
int execute(struct guest *guest, u32 instruction, u64 r1, u64 r2);
/* The same for a subchannel, with BLOCK. */
int io(struct guest *guest, u32 instruction, unsigned int subchannel);

/* Returns the eventfd that tells of its work. */
int attach(struct guest *guest, unsigned int subchannel, u16 device_number);
void enable(struct guest *guest, unsigned int subchannel, unsigned int subclass);

/* The CCW at CCWS + 8 * @index. */
void ccw0(struct guest *guest, unsigned int index, u8 code, u32 address, u8 flags, u16 count);
void ccw1(struct guest *guest, unsigned int index, u8 code, u32 address, u8 flags, u16 count);
/* START SUBCHANNEL for the program at CCWS. */
int start(struct guest *guest, unsigned int subchannel, u32 controls);

struct scsw {
	u32 controls, ccw, status;
};

/* TEST SUBCHANNEL, which must find status pending. */
struct scsw take_status(struct guest *guest, unsigned int subchannel);
/* Waits, with every subclass allowed, for an I/O interruption. */
void await_interruption(struct guest *guest);

void fill_randomly(void *data, size_t len);
bool all_equal(const u8 *data, size_t len, u8 value);
void set_key(struct guest *guest, u64 address, u8 key);
u8 get_key(struct guest *guest, u64 address);

#endif
