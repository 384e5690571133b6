// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "disk_ckd.h"

/* In the code of a search. */
#define SEARCH_EQUAL 0x20
#define SEARCH_HIGH 0x40

#define MAX_KEY_SIZE 255
#define MAX_HOME_ADDRESS_SIZE 28 /* with the skip displacements that some types put before it */

static u8 single_track(u8 code)
{
	return code & ~MULTITRACK;
}

/* A write may follow only a search that found the whole of a field equal. */
static void compare(struct ckd_op *op, const u8 *field, u32 len, u16 mark)
{
	u8 argument[MAX_KEY_SIZE];
	u32 given = ckd_receive(op, argument, len);
	int order = memcmp(field, argument, given);

	if (!given || order < 0 || !(op->code & (order ? SEARCH_HIGH : SEARCH_EQUAL)))
		return;
	op->status |= ZA_STATUS_MODIFIER;
	if (given == len && !(op->code & SEARCH_HIGH))
		op->ckd->marks |= mark;
}

static enum ckd_check pass_home_address(struct ckd_op *op, bool switches_head)
{
	enum ckd_check check = switches_head ? ckd_next_track(op) : CHECK_NONE;

	if (check)
		return check;
	op->ckd->orientation = AFTER_HOME_ADDRESS;
	return ckd_load(op);
}

enum ckd_check ckd_search_home_address(struct ckd_op *op)
{
	bool at_once = op->ckd->orientation == AT_INDEX && !(op->code & MULTITRACK);
	enum ckd_check check = at_once ? CHECK_NONE : ckd_pass_index(op);

	if (!check)
		check = pass_home_address(op, false);
	if (!check)
		compare(op, op->disk->track + 1, HOME_ADDRESS_SIZE - 1, MARK_HOME_FOUND);
	if (op->status & ZA_STATUS_MODIFIER)
		op->ckd->marks &= ~MARK_INDEX_PASSED;
	return check;
}

enum ckd_check ckd_search_id(struct ckd_op *op)
{
	struct ckd_record record;
	enum ckd_check check = ckd_next(op, true, &record);
	u8 count[COUNT_SIZE];

	if (check)
		return check;
	ckd_get_count(&record, count);
	compare(op, count, ID_SIZE, MARK_ID_FOUND);
	return CHECK_NONE;
}

/* The current record if the head has not gone beyond @limit in it, or else the next. */
static enum ckd_check reach(struct ckd_op *op, enum orientation limit, struct ckd_record *record)
{
	if (op->ckd->orientation >= AFTER_COUNT && op->ckd->orientation <= limit)
		return ckd_current(op, record);
	return ckd_next(op, false, record);
}

enum ckd_check ckd_search_key(struct ckd_op *op)
{
	struct ckd_record record;
	enum ckd_check check = reach(op, AFTER_COUNT, &record);

	if (check)
		return check;
	op->ckd->orientation = AFTER_KEY;
	compare(op, record.key, record.key_len, MARK_KEY_FOUND);
	return CHECK_NONE;
}

enum ckd_check ckd_read_home_address(struct ckd_op *op)
{
	enum ckd_check check = pass_home_address(op, (op->code & MULTITRACK) && !op->ckd->domain);

	if (!check)
		ckd_send(op, op->disk->track, HOME_ADDRESS_SIZE);
	return check;
}

static void send_count(struct ckd_op *op, const struct ckd_record *record)
{
	u8 count[COUNT_SIZE];

	ckd_get_count(record, count);
	ckd_send(op, count, COUNT_SIZE);
}

static void send_record(struct ckd_op *op, const struct ckd_record *record)
{
	send_count(op, record);
	ckd_send(op, record->key, record->key_len + record->data_len);
	op->ckd->orientation = AFTER_DATA;
}

enum ckd_check ckd_read_count(struct ckd_op *op)
{
	struct ckd_record record;
	enum ckd_check check = ckd_next(op, false, &record);
	u8 ignored[3];

	if (check)
		return check;
	if (op->code == SPACE_COUNT)
		ckd_receive(op, ignored, sizeof(ignored));
	else
		send_count(op, &record);
	return CHECK_NONE;
}

/* An overflow record goes on in the data of the next track's first record. */
static enum ckd_check next_segment(struct ckd_op *op, struct ckd_record *record)
{
	enum ckd_check check = ckd_next_track(op);

	if (check)
		return check | OPERATION_INCOMPLETE;
	return ckd_step(op, false, record);
}

/* A record with no data marks the end of a file. */
static enum ckd_check send_from(struct ckd_op *op, struct ckd_record *record, u8 *start)
{
	if (!record->data_len)
		op->status |= ZA_STATUS_UNIT_EXCEPTION;
	for (;;) {
		enum ckd_check check;

		ckd_send(op, start, record->data + record->data_len - start);
		op->ckd->orientation = AFTER_DATA;
		if (!record->overflows)
			return CHECK_NONE;
		check = next_segment(op, record);
		if (check)
			return check;
		start = record->data;
	}
}

enum ckd_check ckd_read(struct ckd_op *op)
{
	u8 code = single_track(op->code);
	bool data_only = code == READ_DATA || code == READ_IPL;
	struct ckd_record record;
	enum ckd_check check = code == READ_RECORD ?
				       ckd_next(op, false, &record) :
				       reach(op, data_only ? AFTER_KEY : AFTER_COUNT, &record);

	if (check)
		return check;
	if (code == READ_RECORD)
		send_count(op, &record);
	else if (op->previous == SEARCH_ID_EQUAL || op->previous == (SEARCH_ID_EQUAL | MULTITRACK))
		op->ckd->marks |= op->marks & MARK_ID_FOUND;
	else if (data_only && single_track(op->previous) == SEARCH_KEY_EQUAL)
		op->ckd->marks |= op->marks & MARK_KEY_FOUND;
	return send_from(op, &record, data_only ? record.data : record.key);
}

enum ckd_check ckd_read_record_zero(struct ckd_op *op)
{
	bool after_home_address = op->previous && op->ckd->orientation == AFTER_HOME_ADDRESS;
	struct ckd_record record;
	enum ckd_check check = pass_home_address(op, (op->code & MULTITRACK) && !op->ckd->domain &&
							     !after_home_address);

	if (!check)
		check = ckd_step(op, true, &record);
	if (check)
		return check;
	send_record(op, &record);
	if (!record.data_len)
		op->status |= ZA_STATUS_UNIT_EXCEPTION;
	return CHECK_NONE;
}

/* READ MULTIPLE COUNT, KEY AND DATA; and READ TRACK, which adds record 0 and a count of ones. */
enum ckd_check ckd_read_rest(struct ckd_op *op)
{
	bool whole = op->code == READ_TRACK;
	enum ckd_check check =
		whole && op->previous == READ_TRACK ? ckd_next_track(op) : CHECK_NONE;
	struct ckd_record record;
	u8 end[COUNT_SIZE];

	while (!check && !(check = ckd_step(op, whole, &record)))
		send_record(op, &record);
	if (check != NO_RECORD_FOUND)
		return check;
	memset(end, 0xff, sizeof(end));
	ckd_send(op, end, whole ? sizeof(end) : 0);
	return CHECK_NONE;
}

/* What the guest leaves out is written as zeros. */
static void fill(struct ckd_op *op, u8 *field, u32 len)
{
	u32 given = ckd_receive(op, field, len);

	memset(field + given, 0, len - given);
}

static enum ckd_check find_for_update(struct ckd_op *op, bool with_key, struct ckd_record *record)
{
	const struct za_ckd *ckd = op->ckd;
	u16 wanted = with_key ? MARK_ID_FOUND : MARK_ID_FOUND | MARK_KEY_FOUND;
	enum ckd_check check;
	u32 len;

	if (op->code & MULTITRACK)
		check = ckd->orientation == AFTER_COUNT && ckd->record != HOME_ADDRESS_SIZE ?
				ckd_current(op, record) :
				ckd_next(op, false, record);
	else if (ckd->orientation == AFTER_DATA || (!ckd->domain && !(op->marks & wanted)))
		check = INVALID_SEQUENCE;
	else
		check = ckd_current(op, record);
	if (check || !ckd->domain || (ckd->attributes & ATTRIBUTE_CONVERSION) ||
	    ckd->record == HOME_ADDRESS_SIZE)
		return check;
	len = record->data_len + (with_key ? record->key_len : 0);
	return len == ckd->transfer_length ? CHECK_NONE : INVALID_TRACK_FORMAT;
}

enum ckd_check ckd_update(struct ckd_op *op)
{
	bool with_key = single_track(op->code) == WRITE_KEY_DATA;
	struct ckd_record record;
	enum ckd_check check = find_for_update(op, with_key, &record);

	if (!check && !record.data_len)
		op->status |= ZA_STATUS_UNIT_EXCEPTION;
	for (; !check; with_key = false) {
		u8 *start = with_key ? record.key : record.data;
		u32 len = record.data + record.data_len - start;

		op->ckd->orientation = AFTER_DATA;
		if (!record.data_len)
			break;
		fill(op, start, len);
		check = ckd_store(op, start, len);
		if (check || !record.overflows)
			break;
		check = next_segment(op, &record);
	}
	op->ckd->marks |= op->marks & (MARK_ID_FOUND | MARK_KEY_FOUND);
	return check;
}

/* An image has no room for defective tracks, so its home addresses never change. */
enum ckd_check ckd_write_home_address(struct ckd_op *op)
{
	u8 ignored[MAX_HOME_ADDRESS_SIZE];

	ckd_receive(op, ignored, sizeof(ignored));
	op->ckd->marks |= MARK_HOME_FOUND;
	return pass_home_address(op, false);
}

static enum ckd_check find_for_format(struct ckd_op *op, u32 *offset)
{
	const struct za_ckd *ckd = op->ckd;
	enum ckd_check check = CHECK_NONE;
	struct ckd_record record;

	if (op->code == WRITE_RECORD_ZERO) {
		if (ckd->domain ? ckd->orientation >= AFTER_COUNT : !(op->marks & MARK_HOME_FOUND))
			return INVALID_SEQUENCE;
	} else if (op->code == WRITE_RECORD_NEXT_TRACK) {
		if (!(op->marks & MARK_FORMATTED))
			return INVALID_SEQUENCE;
		check = ckd_next_track(op);
		if (!check)
			check = ckd_step(op, true, &record);
	} else if (ckd->orientation < AFTER_COUNT ||
		   (!ckd->domain &&
		    !(op->marks & (MARK_ID_FOUND | MARK_KEY_FOUND | MARK_FORMATTED)))) {
		return INVALID_SEQUENCE;
	}
	return check ? check : ckd_following(op, offset);
}

/* Writes a whole record, or with ERASE only pretends to; either way, the track ends there. */
enum ckd_check ckd_format(struct ckd_op *op)
{
	struct za_ckd *ckd = op->ckd;
	u8 count[COUNT_SIZE], *start;
	enum ckd_check check;
	u32 offset, len;

	if (op->code == WRITE_SPECIAL_RECORD && ckd->type >= 0x3375)
		return INVALID_COMMAND;
	check = find_for_format(op, &offset);
	if (check)
		return check;
	fill(op, count, COUNT_SIZE);
	len = COUNT_SIZE + count[ID_SIZE] + za_get_field(count + ID_SIZE + 1, 2);
	if (offset + len + COUNT_SIZE > ckd->track_size)
		return INVALID_TRACK_FORMAT;

	len = array_index_nospec(len, ckd->track_size - offset);
	start = op->disk->track + offset;
	memcpy(start, count, COUNT_SIZE);
	if (op->code == WRITE_SPECIAL_RECORD)
		start[0] |= COUNT_OVERFLOW;
	fill(op, start + COUNT_SIZE, len - COUNT_SIZE);
	ckd->orientation = AFTER_DATA;
	if (op->code == ERASE) {
		len = 0;
	} else {
		ckd->record = offset;
		ckd->marks |= MARK_FORMATTED;
	}
	memset(start + len, 0xff, COUNT_SIZE);
	return ckd_store(op, start, len + COUNT_SIZE);
}
