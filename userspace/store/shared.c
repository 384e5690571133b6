// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "store/draft.h"
#include "store/format.h"
#include "store/pool.h"
#include "store/shared.h"

/* NR_POOLS if there is none. */
static enum pool pool_of(const char *state, const char *name)
{
	struct pool_entry entry;

	if (pool_find(state, POOL_SHARED, name, &entry))
		return POOL_SHARED;
	return pool_find(state, POOL_TEMPORARY, name, &entry) ? POOL_TEMPORARY : NR_POOLS;
}

static int write_file(const char *path, struct header *header)
{
	struct draft draft;
	int code = draft_create(&draft, path);

	code = code ?: posix_fallocate(draft.fd, 0, (off_t)(header->nr_pages * FRAME_SIZE));
	code = code ?: header_write(draft.fd, header);
	code = code ?: fdatasync(draft.fd) ? errno : draft_publish(&draft, false);
	draft_close(&draft);
	return code;
}

int shared_create(const char *state, const char *name, uint64_t address, uint64_t size,
		  bool temporary, struct error *error)
{
	char path[PATH_MAX];
	struct header header;
	int code;

	if (!size || !address || (address | size) % MIB)
		return fail(error, "a segment's address and size are whole MiB, and not zero");
	if (size > MAX_SHARED_END || address > MAX_SHARED_END - size)
		return fail(error, "a segment ends at %llu GiB at most", MAX_SHARED_END >> 30);
	if (pool_path(state, temporary ? POOL_TEMPORARY : POOL_SHARED, name, path, error) ||
	    header_init(&header, SEGMENT_SHARED, size, error))
		return -1;
	header.address = address;
	header.nr_pages += size / FRAME_SIZE;
	code = pool_of(state, name) == NR_POOLS ? write_file(path, &header) : EEXIST;
	if (code == EEXIST)
		return fail(error, "there is a segment %s already", name);
	return code ? fail(error, "cannot write %.900s: %s", path, strerror(code)) : 0;
}

int shared_open(struct shared_segment *segment, const char *state, const char *name, bool writable,
		struct error *error)
{
	enum pool pool = pool_of(state, name);
	char path[PATH_MAX];
	struct header header;

	if (pool == NR_POOLS)
		return fail(error, "there is no segment %s in %.900s", name, state);
	if (pool_path(state, pool, name, path, error))
		return -1;
	segment->fd = segment_file_open(path, writable ? O_RDWR : O_RDONLY, SEGMENT_SHARED, &header,
					error);
	if (segment->fd < 0)
		return -1;
	segment->writable = writable;
	segment->address = header.address;
	segment->size = header.size;
	memcpy(segment->identity, header.version.identity, UUID_SIZE);
	return 0;
}

void shared_close(struct shared_segment *segment)
{
	if (segment->writable)
		fdatasync(segment->fd);
	close(segment->fd);
}

/* A private mapping shows the file's changes for as long as nothing is stored into it. */
int shared_map(const struct shared_segment *segment, void *to)
{
	int kind = segment->writable ? MAP_SHARED : MAP_PRIVATE | MAP_NORESERVE;

	return mmap(to, segment->size, PROT_READ | PROT_WRITE, kind | MAP_FIXED, segment->fd,
		    FRAME_SIZE) == MAP_FAILED ?
		       errno :
		       0;
}

int shared_read(const struct shared_segment *segment, void *to)
{
	return read_fully(segment->fd, to, segment->size, FRAME_SIZE);
}
