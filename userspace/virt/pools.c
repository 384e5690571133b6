// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Calls about storage pools and their volumes. The pools are fixed, and a volume is a segment. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/statvfs.h>

#include "config/xml.h"
#include "store/pool.h"
#include "virt/call.h"

struct volume {
	enum pool pool;
	struct pool_entry entry;
};

/* The same in every state folder, since the pools are. */
static wire_pool name_pool(struct call *call, enum pool pool)
{
	wire_pool named = { call_print(call, "%s", pool_names[pool]),
			    "\x7a\x61\x73\x73\x69\x73\x4d\x00\x80\x00pool" };

	named.uuid[UUID_SIZE - 1] = (char)pool;
	return named;
}

static int find_pool(struct call *call, const char *name, enum pool *pool)
{
	for (*pool = 0; *pool < NR_POOLS; ++*pool) {
		if (!strcmp(pool_names[*pool], name))
			return 0;
	}
	return refuse(&call->error, REFUSED_NO_POOL, "no storage pool with matching name '%.300s'",
		      name);
}

/* In each group that has any filter set, the one that is true of all pools must be. */
static unsigned int count_pools(unsigned int filters)
{
	static const unsigned int groups[] = {
		POOLS_ACTIVE | POOLS_INACTIVE,
		POOLS_PERSISTENT | POOLS_TRANSIENT,
		POOLS_AUTOSTART | POOLS_NO_AUTOSTART,
		POOLS_ALL_FILTERS & -POOLS_FOLDER,
	};
	const unsigned int facts = POOLS_ACTIVE | POOLS_PERSISTENT | POOLS_AUTOSTART | POOLS_FOLDER;

	for (size_t i = 0; i < ARRAY_SIZE(groups); i++) {
		if ((filters & groups[i]) && !(filters & groups[i] & facts))
			return 0;
	}
	return NR_POOLS;
}

int serve_pools(struct call *call)
{
	wire_pool_list *list = &call->out.pool_list;

	list->count = count_pools(call->flags);
	list->pools.pools_len = call->in.number ? list->count : 0;
	list->pools.pools_val = call_allocate(call, NR_POOLS, sizeof(wire_pool));
	for (enum pool pool = 0; pool < NR_POOLS; pool++)
		list->pools.pools_val[pool] = name_pool(call, pool);
	return 0;
}

int serve_pool_count(struct call *call)
{
	call->out.number = (int)count_pools(call->flags);
	return 0;
}

int serve_pool_names(struct call *call)
{
	wire_texts *names = &call->out.texts;

	names->wire_texts_len = MIN(count_pools(call->flags), (unsigned int)call->in.number);
	names->wire_texts_val = call_allocate(call, NR_POOLS, sizeof(wire_text));
	for (enum pool pool = 0; pool < NR_POOLS; pool++)
		names->wire_texts_val[pool] = name_pool(call, pool).name;
	return 0;
}

static int give_pool(struct call *call, const char *name)
{
	enum pool pool;
	int result = find_pool(call, name, &pool);

	if (!result)
		call->out.pool = name_pool(call, pool);
	return result;
}

int serve_find_pool_name(struct call *call)
{
	return give_pool(call, call->in.text);
}

int serve_find_pool_of_volume(struct call *call)
{
	return give_pool(call, call->in.volume.pool);
}

int serve_find_pool_uuid(struct call *call)
{
	char text[UUID_TEXT_SIZE];

	for (enum pool pool = 0; pool < NR_POOLS; pool++) {
		call->out.pool = name_pool(call, pool);
		if (!memcmp(call->out.pool.uuid, call->in.uuid, UUID_SIZE))
			return 0;
	}
	return refuse(&call->error, REFUSED_NO_POOL, "no storage pool with matching uuid '%s'",
		      format_uuid((const uint8_t *)call->in.uuid, text));
}

/* There is nothing to refresh: each call reads the folder. */
int serve_pool_refresh(struct call *call)
{
	enum pool pool;

	return find_pool(call, call->in.pool.name, &pool);
}

int serve_pool_truth(struct call *call)
{
	call->out.number = true;
	return serve_pool_refresh(call);
}

struct listing {
	enum pool pool;
	struct pool_entry *entries;
	unsigned int count;
};

/* Of the pool with which the call begins. The entries last as long as the call. */
static int list_pool(struct call *call, struct listing *listing)
{
	struct pool_entry *entries;
	int result = find_pool(call, call->in.pool.name, &listing->pool);

	if (result)
		return result;
	result = pool_list(call->monitor->folder, listing->pool, &entries, &call->error);
	if (result < 0)
		return -1;
	listing->count = MIN(result, WIRE_MAX_LIST);
	listing->entries = call_allocate(call, listing->count, sizeof(*entries));
	if (listing->count)
		memcpy(listing->entries, entries, listing->count * sizeof(*entries));
	free(entries);
	return 0;
}

static char *path_of(struct call *call, enum pool pool, const char *name)
{
	char path[PATH_MAX] = "";

	pool_path(call->monitor->folder, pool, name, path, &call->error);
	return call_print(call, "%s", path);
}

/* A pool could grow to what it has and all that is free. */
static int summarise_pool(struct call *call, enum pool *pool, wire_pool_summary *summary)
{
	struct listing listing;
	struct statvfs disk;
	int result = list_pool(call, &listing);

	if (result)
		return result;
	*pool = listing.pool;
	if (statvfs(path_of(call, *pool, NULL), &disk))
		return fail(&call->error, "the pool %s: %s", pool_names[*pool], strerror(errno));
	*summary = (wire_pool_summary){ .state = POOL_RUNNING,
					.available = (uint64_t)disk.f_bavail * disk.f_frsize };
	for (unsigned int i = 0; i < listing.count; i++)
		summary->allocation += listing.entries[i].allocation;
	summary->capacity = summary->allocation + summary->available;
	return 0;
}

int serve_pool_summary(struct call *call)
{
	enum pool pool;

	return summarise_pool(call, &pool, &call->out.pool_summary);
}

static xmlNode *new_document(const char *element, const char *type, const char *name)
{
	xmlNode *root = xml_new_document(element);

	if (xml_set(root, "type", type) && xml_add(root, "name", name))
		return root;
	xmlFreeDoc(root ? root->doc : NULL);
	return NULL;
}

static bool add_bytes(struct call *call, xmlNode *root, const char *name, uint64_t count)
{
	return xml_set(xml_add(root, name, call_print(call, "%ju", (uintmax_t)count)), "unit",
		       "bytes");
}

static int give_document(struct call *call, xmlNode *root, bool whole)
{
	char *text = whole ? xml_format(root) : NULL;

	xmlFreeDoc(root ? root->doc : NULL);
	if (!text)
		return fail(&call->error, "out of memory");
	call->out.text = call_print(call, "%s", text);
	free(text);
	return 0;
}

int serve_pool_xml(struct call *call)
{
	char uuid[UUID_TEXT_SIZE];
	wire_pool_summary summary;
	wire_pool named;
	enum pool pool;
	xmlNode *root;
	int result = summarise_pool(call, &pool, &summary);

	if (result)
		return result;
	named = name_pool(call, pool);
	root = new_document("pool", "dir", named.name);
	return give_document(
		call, root,
		xml_add(root, "uuid", format_uuid((const uint8_t *)named.uuid, uuid)) &&
			add_bytes(call, root, "capacity", summary.capacity) &&
			add_bytes(call, root, "allocation", summary.allocation) &&
			add_bytes(call, root, "available", summary.available) &&
			xml_add(xml_add(root, "target", NULL), "path", path_of(call, pool, NULL)));
}

/* A segment's key is its identity. A disk has none, and its path serves. */
static wire_volume name_volume(struct call *call, enum pool pool, const struct pool_entry *entry)
{
	char text[UUID_TEXT_SIZE];

	return (wire_volume){ .pool = call_print(call, "%s", pool_names[pool]),
			      .name = call_print(call, "%s", entry->name),
			      .key = uuid_is_zero(entry->identity) ?
					     path_of(call, pool, entry->name) :
					     call_print(call, "%s",
							format_uuid(entry->identity, text)) };
}

int serve_volumes(struct call *call)
{
	wire_volume_list *list = &call->out.volume_list;
	struct listing listing;
	int result = list_pool(call, &listing);

	if (result)
		return result;
	list->count = listing.count;
	list->volumes.volumes_len = call->in.pool_and_int.number ? listing.count : 0;
	list->volumes.volumes_val = call_allocate(call, listing.count, sizeof(wire_volume));
	for (unsigned int i = 0; i < listing.count; i++)
		list->volumes.volumes_val[i] = name_volume(call, listing.pool, &listing.entries[i]);
	return 0;
}

int serve_volume_count(struct call *call)
{
	struct listing listing = { 0 };
	int result = list_pool(call, &listing);

	call->out.number = (int)listing.count;
	return result;
}

int serve_volume_names(struct call *call)
{
	wire_texts *names = &call->out.texts;
	struct listing listing;
	int result = list_pool(call, &listing);

	if (result)
		return result;
	names->wire_texts_len = MIN(listing.count, (unsigned int)call->in.pool_and_int.number);
	names->wire_texts_val = call_allocate(call, listing.count, sizeof(wire_text));
	for (unsigned int i = 0; i < listing.count; i++)
		names->wire_texts_val[i] = listing.entries[i].name;
	return 0;
}

static int find_volume(struct call *call, const char *pool, const char *name, struct volume *volume)
{
	int result = find_pool(call, pool, &volume->pool);

	if (result || pool_find(call->monitor->folder, volume->pool, name, &volume->entry))
		return result;
	return refuse(&call->error, REFUSED_NO_VOLUME, "no storage vol with matching name '%.300s'",
		      name);
}

static int find_subject(struct call *call, struct volume *volume)
{
	return find_volume(call, call->in.volume.pool, call->in.volume.name, volume);
}

int serve_find_volume_name(struct call *call)
{
	const wire_pool_and_text *wanted = &call->in.pool_and_text;
	struct volume volume;
	int result = find_volume(call, wanted->pool.name, wanted->text, &volume);

	if (!result)
		call->out.volume = name_volume(call, volume.pool, &volume.entry);
	return result;
}

static int search(struct call *call, bool by_key)
{
	bool found = false;

	for (enum pool pool = 0; pool < NR_POOLS && !found; pool++) {
		struct pool_entry *entries;
		int count = pool_list(call->monitor->folder, pool, &entries, &call->error);

		for (int i = 0; i < count && !found; i++) {
			call->out.volume = name_volume(call, pool, &entries[i]);
			found = !strcmp(by_key ? call->out.volume.key :
						 path_of(call, pool, entries[i].name),
					call->in.text);
		}
		free(entries);
	}
	return found ? 0 :
		       refuse(&call->error, REFUSED_NO_VOLUME,
			      "no storage vol with matching %s '%.300s'", by_key ? "key" : "path",
			      call->in.text);
}

int serve_find_volume_key(struct call *call)
{
	return search(call, true);
}

int serve_find_volume_path(struct call *call)
{
	return search(call, false);
}

int serve_volume_summary(struct call *call)
{
	struct volume volume;
	int result = find_subject(call, &volume);

	if (!result)
		call->out.volume_summary =
			(wire_volume_summary){ VOLUME_FILE, volume.entry.capacity,
					       call->flags & VOLUME_PHYSICAL ?
						       volume.entry.length :
						       volume.entry.allocation };
	return result;
}

int serve_volume_xml(struct call *call)
{
	struct volume volume;
	const struct pool_entry *entry = &volume.entry;
	int result = find_subject(call, &volume);
	xmlNode *root;

	if (result)
		return result;
	root = new_document("volume", "file", entry->name);
	return give_document(call, root,
			     xml_add(root, "key", name_volume(call, volume.pool, entry).key) &&
				     add_bytes(call, root, "capacity", entry->capacity) &&
				     add_bytes(call, root, "allocation", entry->allocation) &&
				     xml_add(xml_add(root, "target", NULL), "path",
					     path_of(call, volume.pool, entry->name)));
}

int serve_volume_path(struct call *call)
{
	struct volume volume;
	int result = find_subject(call, &volume);

	if (!result)
		call->out.text = path_of(call, volume.pool, volume.entry.name);
	return result;
}

int serve_delete_volume(struct call *call)
{
	struct volume volume;
	int result = find_subject(call, &volume);

	if (result)
		return result;
	/* A file system may take long to free a large file. */
	monitor_unlock(call->monitor);
	result = pool_delete(call->monitor->folder, volume.pool, volume.entry.name, &call->error);
	monitor_lock(call->monitor);
	return result;
}
