// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <string.h>
#include <sys/param.h>

#include "spool/text.h"

#define BATCH_SIZE ((size_t)512 * CARD_SIZE)

int spool_import(struct spool_hold *hold, struct deck *deck, uint64_t room, struct error *error)
{
	uint8_t cards[BATCH_SIZE];
	int more;

	do {
		size_t len = 0;
		int result;

		while (len < sizeof(cards) && (more = deck_read(deck, cards + len, error)) > 0) {
			if (deck_check_characters(deck, error))
				return -1;
			len += CARD_SIZE;
		}
		if (more < 0)
			return -1;
		if (hold->file.size + len > room)
			return fail(error, "%s: the guest's quota has room for only %llu cards",
				    deck->name, (unsigned long long)room / CARD_SIZE);
		result = spool_append(hold, cards, len);
		if (result)
			return fail(error, "cannot write to the spool: %s", strerror(-result));
	} while (more);
	return hold->file.size ? 0 : fail(error, "%s: is empty", deck->name);
}

static void print_cards(const struct codepage *page, const uint8_t *cards, size_t len, FILE *out)
{
	for (size_t at = 0; at + CARD_SIZE <= len; at += CARD_SIZE) {
		char line[CARD_SIZE * MAX_CHARACTER_SIZE + 1];
		size_t end = codepage_print(page, line, cards + at, CARD_SIZE);

		while (end && line[end - 1] == ' ')
			end--;
		line[end++] = '\n';
		fwrite(line, 1, end, out);
	}
}

int spool_export(const struct spool_hold *hold, const struct codepage *page, FILE *out)
{
	uint8_t data[BATCH_SIZE];

	for (uint64_t at = 0; at < hold->file.size; at += sizeof(data)) {
		size_t len = MIN(sizeof(data), hold->file.size - at);
		int result = spool_read(hold, at, data, len);

		if (result)
			return result;
		if (page && hold->file.queue != SPOOL_PRINTER)
			print_cards(page, data, len, out);
		else
			fwrite(data, 1, len, out);
		if (ferror(out))
			return -errno;
	}
	return 0;
}
