// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Choices from the input, and damage by them. */
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config/file.h"
#include "fuzz.h"

#define MAX_FILE_SIZE (4 << 20)

static const u8 *next, *end;
static u32 filler;

void input_begin(const u8 *data, size_t len)
{
	next = data;
	end = data + len;
	filler = 1;
}

size_t input_left(void)
{
	return end - next;
}

static u8 take_byte(void)
{
	if (next < end)
		return *next++;
	filler = filler * 1664525 + 1013904223;
	return filler >> 24;
}

u64 take(unsigned int len)
{
	u64 value = 0;

	while (len--)
		value = value << 8 | take_byte();
	return value;
}

void take_bytes(void *to, size_t len)
{
	for (u8 *byte = to; len--; byte++)
		*byte = take_byte();
}

u64 take_number(void)
{
	u8 kind = take_byte();

	if (kind < 128)
		return kind % 16;
	if (kind < 192)
		return (1ULL << kind % 64) + take_byte() % 3 - 1;
	return kind < 208 ? -(u64)(kind % 16) : take(1 << kind % 4);
}

unsigned int take_below(unsigned int limit)
{
	return take(limit <= 1 << 8 ? 1 : limit <= 1 << 16 ? 2 : 4) % limit;
}

bool once_in(unsigned int times)
{
	return take_below(times) == times - 1;
}

static char *take_text(size_t len)
{
	char *text = calloc(len + 1, 1);

	take_bytes(text, len);
	return text;
}

char *take_rest(size_t *len)
{
	*len = input_left();
	return take_text(*len);
}

char *take_line(void)
{
	const u8 *line_end = memchr(next, '\n', input_left());
	char *line = take_text((line_end ?: end) - next);

	next += !!line_end;
	return line;
}

/* Headers and tables are where the bytes are not all alike, so half of all damage goes there. */
static size_t take_place(const u8 *data, size_t len)
{
	size_t at = take_below(once_in(4) ? min(len, 64) : len);

	if (once_in(2)) {
		while (at + 1 < len && data[at] == data[at + 1])
			at++;
	}
	return at;
}

size_t damage(void *data, size_t len)
{
	static const u8 counts[] = { 0, 0, 1, 1, 1, 2, 3, 8 };
	unsigned int count = len ? TAKE_ONE(counts) : 0;

	for (unsigned int i = 0; i < count; i++) {
		size_t at = take_place(data, len), width = 1 << take_below(4);
		bool high_first = once_in(2);
		u8 *field = (u8 *)data + at;
		u64 value;

		if (once_in(3)) {
			*field ^= 1 << take_below(8);
			continue;
		}
		width = min(width, len - at);
		value = take_number();
		for (size_t byte = 0; byte < width; byte++, value >>= 8)
			field[high_first ? width - 1 - byte : byte] = value;
	}
	return count && once_in(16) ? take_below(len) : len;
}

void put_file(const char *path, const void *data, size_t len)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0600);

	CHECK(write(fd, data, len) == (ssize_t)len);
	close(fd);
}

void put_blank_file(const char *path, size_t len)
{
	put_file(path, "", 0);
	CHECK(!truncate(path, len));
}

void damage_file(const char *path)
{
	struct stat status;
	char *data;

	CHECK(!stat(path, &status) && status.st_size <= MAX_FILE_SIZE);
	CHECK(file_read(AT_FDCWD, path, status.st_size, &data) == status.st_size);
	put_file(path, data, damage(data, status.st_size));
	free(data);
}
