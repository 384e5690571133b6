// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "config/decoder.h"

#define PIECE_SIZE 4096

static const char replacement[] = { '\xef', '\xbf', '\xbd' };

enum encoding encoding_of(const void *start, size_t len)
{
	if (len >= UTF16_UNIT_SIZE && !memcmp(start, "\xff\xfe", UTF16_UNIT_SIZE))
		return ENCODING_UTF16_LOW_FIRST;
	if (len >= UTF16_UNIT_SIZE && !memcmp(start, "\xfe\xff", UTF16_UNIT_SIZE))
		return ENCODING_UTF16_HIGH_FIRST;
	return ENCODING_BYTES;
}

/* Leaves in *@from and *@len the start of a character that is cut, unless this is the @last. */
static ssize_t convert(enum encoding encoding, char **from, size_t *len, bool last, char *to)
{
	iconv_t converter =
		iconv_open("UTF-8", encoding == ENCODING_UTF16_LOW_FIRST ? "UTF-16LE" : "UTF-16BE");
	char *next = to;

	if ((intptr_t)converter == -1) {
		errno = errno == EINVAL ? ELIBACC : errno;
		return -1;
	}
	while (iconv(converter, from, len, &next, &(size_t){ DECODED_SIZE(*len) }) == (size_t)-1 &&
	       (errno != EINVAL || last)) {
		size_t skipped = MIN(*len, UTF16_UNIT_SIZE);

		next = mempcpy(next, replacement, sizeof(replacement));
		*from += skipped;
		*len -= skipped;
	}
	iconv_close(converter);
	return next - to;
}

static ssize_t decode_piece(struct decoder *decoder, const char *from, size_t len, bool last,
			    char *to)
{
	char joined[sizeof(decoder->held) + PIECE_SIZE], *rest = joined;
	ssize_t stored = 0;

	memcpy(mempcpy(joined, decoder->held, decoder->nr_held), from, len);
	len += decoder->nr_held;
	if (!decoder->encoding &&
	    (len >= UTF16_UNIT_SIZE || last || (len && (uint8_t)*joined < 0xfe)))
		decoder->encoding = encoding_of(joined, len);
	if (decoder->encoding == ENCODING_BYTES) {
		memcpy(to, joined, len);
		decoder->nr_held = 0;
		return (ssize_t)len;
	}
	if (decoder->encoding)
		stored = convert(decoder->encoding, &rest, &len, last, to);
	decoder->nr_held = stored < 0 ? 0 : len;
	memcpy(decoder->held, rest, decoder->nr_held);
	return stored;
}

ssize_t decode(struct decoder *decoder, const char *from, size_t len, bool last, char *to)
{
	ssize_t total = 0;

	do {
		size_t step = MIN(len, PIECE_SIZE);
		ssize_t stored = decode_piece(decoder, from, step, last && step == len, to + total);

		if (stored < 0)
			return -1;
		total += stored;
		from += step;
		len -= step;
	} while (len);
	return total;
}

struct stream {
	int fd;
	struct decoder decoder;
	char text[DECODED_SIZE(PIECE_SIZE)];
	size_t start, end; /* of what is left of it */
};

static ssize_t read_stream(void *cookie, char *to, size_t size)
{
	struct stream *stream = cookie;

	while (stream->start == stream->end) {
		char piece[PIECE_SIZE];
		ssize_t len = read(stream->fd, piece, sizeof(piece));
		ssize_t stored =
			len < 0 ? len : decode(&stream->decoder, piece, len, !len, stream->text);

		if (stored < 0 || (!stored && !len))
			return stored;
		stream->start = 0;
		stream->end = stored;
	}
	size = MIN(size, stream->end - stream->start);
	memcpy(to, stream->text + stream->start, size);
	stream->start += size;
	return (ssize_t)size;
}

static int close_stream(void *cookie)
{
	struct stream *stream = cookie;
	int result = close(stream->fd);

	free(stream);
	return result;
}

FILE *decoder_open(int fd)
{
	cookie_io_functions_t functions = { .read = read_stream, .close = close_stream };
	struct stream *stream = fd < 0 ? NULL : calloc(1, sizeof(*stream));
	FILE *file = stream ? fopencookie(stream, "r", functions) : NULL;

	if (file) {
		stream->fd = fd;
		return file;
	}
	free(stream);
	if (fd >= 0)
		close(fd);
	return NULL;
}
