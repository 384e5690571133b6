/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* SET and SENSE PATH GROUP ID, for a device that has one path. */
#ifndef MACHINE_UNITS_PATH_GROUP_H
#define MACHINE_UNITS_PATH_GROUP_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define SENSE_PATH_GROUP 0x34
#define SET_PATH_GROUP 0xaf

/* The data of both: a function or a state, and then the ID. */
#define PATH_GROUP_SIZE 12

#define PATH_FUNCTION_MULTIPATH 0x80
#define PATH_FUNCTION_LEAVE 0x60
#define PATH_STATE_UNGROUPED 0x80
#define PATH_STATE_GROUPED 0xc0
#define PATH_STATE_MULTIPATH 0x08

struct path_group {
	uint8_t state; /* 0 after a reset */
	uint8_t id[PATH_GROUP_SIZE - 1];
};

static inline void path_group_sense(const struct path_group *group, uint8_t *data)
{
	data[0] = group->state;
	memcpy(data + 1, group->id, sizeof(group->id));
}

/* Only a reset lets the ID change. */
static inline bool path_group_set(struct path_group *group, const uint8_t *data)
{
	if (group->state && memcmp(group->id, data + 1, sizeof(group->id)))
		return false;
	memcpy(group->id, data + 1, sizeof(group->id));
	if (data[0] & PATH_FUNCTION_LEAVE)
		group->state = PATH_STATE_UNGROUPED;
	else
		group->state = PATH_STATE_GROUPED |
			       (data[0] & PATH_FUNCTION_MULTIPATH ? PATH_STATE_MULTIPATH : 0);
	return true;
}

#endif
