// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <fcntl.h>
#include <stdarg.h>
#include <unistd.h>

#include "inside.h"
#include "machine/saving.h"
#include "stand.h"

bool stands_are_saved;

void stand_define(struct stand *stand, enum vmm_arch arch)
{
	guest_config_init(&stand->config);
	stand->config.arch = arch;
	stand->config.storage_size = STAND_STORAGE;
	stand->config.backend = VMM_BACKEND_EMBEDDED;
	stand->config.engine = VMM_ENGINE_INTERPRET;
	stand->config.attended = true;
	stand->config.console_address = strdup(TERMINAL_SOCKET);
}

void stand_set(struct stand *stand, const char *key, const char *format, ...)
{
	struct error error;
	char value[256];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(value, sizeof(value), format, arguments);
	va_end(arguments);
	if (guest_config_set(&stand->config, key, value, &error))
		finding(__FILE__, __LINE__, error.text);
}

static bool start(struct stand *stand, struct saved *saved)
{
	struct guest *guest = &stand->guest;
	struct error error;

	stand->machine = machine_resume(
		&stand->config, &(struct console_port){ .fd = stand->console }, saved, 0, &error);
	if (!stand->machine) {
		fprintf(stderr, "%s\n", error.text);
		return false;
	}
	guest->machine = machine_vmm(stand->machine);
	guest->vcpus[0] = first_vcpu(stand->machine);
	guest->regs = vmm_vcpu_regs(guest->vcpus[0]);
	guest->storage = storage_base(stand->machine);
	/* A damaged state may have another prefix, or an order for the CPU. */
	if (saved) {
		CHECK(!vmm_vcpu_reset(guest->vcpus[0], VMM_RESET_INITIAL));
		start_devices(stand->machine);
	}
	prepare_cpu(guest);
	return true;
}

bool stand_open(struct stand *stand)
{
	struct error error;

	stand->console = open("console", O_WRONLY | O_CREAT, 0600);
	CHECK(!device_list_complete(stand->config.devices, &error));
	if (!start(stand, NULL))
		stand_close(stand);
	return stand->machine;
}

/* A number of one byte becomes a longer one, in the archive's groups of seven bits. */
static void widen_number(struct archive *archive, size_t at)
{
	u64 value = take_number();
	u8 groups[10];
	size_t len = 0;

	do
		groups[len++] = (value & 0x7f) | (value > 0x7f ? 0x80 : 0);
	while (value >>= 7);
	archive->data = realloc(archive->data, archive->len + len - 1);
	memmove(archive->data + at + len, archive->data + at + 1, archive->len - at - 1);
	memcpy(archive->data + at, groups, len);
	archive->len += len - 1;
}

/* After its checksums have been checked: somebody who meant harm would make them right. */
static void damage_archive(struct archive *archive)
{
	size_t left = archive->len - archive->position;
	/* The devices are at the end. */
	size_t tail = once_in(6) ? left : 16U << take_below(6);

	tail = min(tail, left);
	if (once_in(2))
		widen_number(archive, archive->len - 1 - take_below(tail));
	else
		archive->len += damage(archive->data + archive->len - tail, tail) - tail;
}

static bool resume_damaged(struct stand *stand)
{
	struct save_order order = { .path = "saved", .end = true };
	struct save_result result;
	struct saved *saved;
	struct error error;

	if (machine_save(stand->machine, &order, &result, &error))
		return true;
	machine_destroy(stand->machine);
	saved = saved_open(order.path, &error);
	CHECK(saved);
	damage_archive(&saved->archive);
	start(stand, saved);
	saved_close(saved);
	return stand->machine;
}

bool stand_goes_on(struct stand *stand)
{
	return input_left() && (!stands_are_saved || !once_in(4) || resume_damaged(stand));
}

void stand_close(struct stand *stand)
{
	if (stand->machine)
		machine_destroy(stand->machine);
	guest_config_free(&stand->config);
	close(stand->console);
}

bool await_interruption(struct stand *stand, unsigned int microseconds)
{
	struct guest *guest = &stand->guest;
	struct vmm_exit exit;

	prepare_cpu(guest);
	guest->regs->psw_mask |= PSW_WAIT | PSW_IO;
	guest->regs->crs[6] = 0xff000000;
	run_briefly(guest->vcpus[0], &exit, microseconds);
	return has_landed(guest->vcpus[0], &exit);
}
