// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* CHANNEL SUBSYSTEM CALL: the descriptions of the subsystem, of a path and of a subchannel. */
#include "channel.h"

#define HEADER_SIZE 8U
#define REQUEST_SIZE 16U /* the least, and that of each command here */
#define MAX_DESCRIPTION 32

enum command {
	STORE_PATH_DESCRIPTION = 0x0002,
	STORE_SUBCHANNEL_DESCRIPTION = 0x0004,
	STORE_CHARACTERISTICS = 0x0010,
};

enum response_code {
	DONE = 0x0001,
	BAD_REQUEST = 0x0003,
	NOT_INSTALLED = 0x0004,
	BAD_FORMAT = 0x0007,
};

#define PATH_FORMATS 0x3fff0f00U /* the subsystem's number, and the formats: only zeros exist */
#define PATH_DESCRIPTION_SIZE 8
#define PATH_VALID 0x80
#define PATH_TYPE_VIRTUAL 0x32

#define SUBCHANNEL_SET 0x00300000U
#define SUBCHANNEL_DESCRIPTION_SIZE 32
#define SUBCHANNEL_VALID 0x80
#define DEVICE_VALID 0x40

#define CHARACTERISTIC_ADAPTER_INTERRUPTIONS 41

struct response {
	u16 code;
	unsigned int len; /* after the header; zeros follow the data */
	u8 data[MAX_DESCRIPTION];
};

/* A request names a range, and a response may stop short of its end: here, after the first. */
static void describe_path(struct za_vm *vm, u32 first, struct response *response)
{
	u8 path = (u8)first;

	if (first & PATH_FORMATS) {
		response->code = BAD_FORMAT;
		return;
	}
	response->len = PATH_DESCRIPTION_SIZE;
	response->data[3] = path;
	if (za_path_exists(vm, path)) {
		response->data[0] = PATH_VALID;
		response->data[2] = PATH_TYPE_VIRTUAL;
	}
}

static void describe_subchannel(struct za_vm *vm, u32 first, struct response *response)
{
	u16 number = (u16)first;
	const struct za_subchannel *sch = za_find_subchannel(vm, number);
	u8 *data = response->data;

	response->len = SUBCHANNEL_DESCRIPTION_SIZE;
	if ((first & SUBCHANNEL_SET) || number >= vm->channels->nr_subchannels)
		return;
	data[0] = SUBCHANNEL_VALID;
	data[6] = number >> 8;
	data[7] = (u8)number;
	if (!sch)
		return;
	data[0] |= DEVICE_VALID;
	data[1] = data[3] = (u8)sch->state.device_number;
	data[2] = sch->state.device_number >> 8;
	data[4] = THE_PATH;
	data[8] = PATH_OF(sch->state.device_number);
}

static void answer(struct za_vm *vm, u64 request, struct response *response)
{
	u16 command = (u16)(request >> 32);

	if (command != STORE_PATH_DESCRIPTION && command != STORE_SUBCHANNEL_DESCRIPTION &&
	    command != STORE_CHARACTERISTICS) {
		response->code = NOT_INSTALLED;
	} else if (request >> 48 != REQUEST_SIZE) {
		response->code = BAD_REQUEST;
	} else if (command == STORE_PATH_DESCRIPTION) {
		describe_path(vm, (u32)request, response);
	} else if (command == STORE_SUBCHANNEL_DESCRIPTION) {
		describe_subchannel(vm, (u32)request, response);
	} else {
		response->len = ZA_PAGE_SIZE - REQUEST_SIZE - HEADER_SIZE;
		response->data[CHARACTERISTIC_ADAPTER_INTERRUPTIONS / 8] =
			0x80 >> CHARACTERISTIC_ADAPTER_INTERRUPTIONS % 8;
	}
}

int za_op_chsc(struct za_cpu *cpu, const struct za_op *op)
{
	u64 addr = za_register_address(cpu->regs, op->r1), request, absolute;
	struct response response = { .code = DONE };
	struct za_vm *vm = za_vcpu_of(cpu)->vm;
	unsigned int request_len, len;
	struct za_operand block;
	int rc;

	if (addr & ZA_PAGE_OFFSET)
		return PGM_SPECIFICATION;
	rc = za_locate(cpu, addr, za_logical_path(cpu->regs, op->r1), ZA_PAGE_SIZE, ZA_STORE,
		       &block);
	if (!rc)
		rc = za_load(cpu, addr, op->r1, 8, &request);
	if (rc)
		return rc;
	request_len = request >> 48;
	if (request_len < REQUEST_SIZE || request_len > ZA_PAGE_SIZE - HEADER_SIZE ||
	    request_len % 8)
		return PGM_OPERAND;

	za_host_lock(&vm->lock);
	answer(vm, request, &response);
	za_host_unlock(&vm->lock);

	len = HEADER_SIZE + response.len;
	addr += request_len;
	absolute = block.absolute[0] + request_len;
	rc = za_host_clear(za_byte_at(&cpu->storage, absolute), len);
	za_stored(cpu, absolute, len);
	if (!rc)
		rc = za_store(cpu, addr, op->r1, 4, len << 16 | response.code);
	if (!rc && response.len)
		rc = za_write(cpu, addr + HEADER_SIZE, op->r1, response.data,
			      min(response.len, (unsigned int)MAX_DESCRIPTION));
	return rc ? rc : za_set_cc(cpu, 0);
}
