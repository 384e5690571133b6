// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Saves and loads what a guest knows of a shared folder.
 *
 * The folder is the host's, and may change while the guest is saved as it may while it runs. A file
 * that has gone or been replaced is stale, and its handles are closed. If the folder itself is
 * another, as a copy is, names alone count. An open file that had lost its last name exists nowhere
 * else, so its contents are saved.
 */
#include <errno.h>
#include <fcntl.h>
#include <search.h>
#include <stdlib.h>
#include <unistd.h>

#include "machine/share/tree.h"

struct walk {
	struct tree *tree;
	struct archive *archive;
	void (*transfer)(struct walk *walk, struct node *node);
	bool same_folder;
	bool read_only;
};

static void visit(const void *entry, VISIT order, void *context)
{
	struct walk *walk = context;

	if ((order == postorder || order == leaf) && !walk->archive->failed)
		walk->transfer(walk, *(struct node *const *)entry);
}

/* In order of their ids, and without the root. */
static void for_each_node(struct walk *walk, void (*transfer)(struct walk *walk, struct node *node))
{
	walk->transfer = transfer;
	twalk_r(walk->tree->nodes, visit, walk);
}

static void save_id(struct walk *walk, struct node *node)
{
	archive_number(walk->archive, node->id, 0);
}

static void transfer_ids(struct walk *walk)
{
	struct archive *archive = walk->archive;
	uint64_t count = archive_number(archive, walk->tree->nr_nodes, UINT32_MAX);

	for_each_node(walk, save_id);
	while (archive_loaded(archive) && count--)
		archive_require(
			archive,
			tree_new_node(walk->tree, archive_number(archive, 0, walk->tree->last_id)));
}

static void transfer_name(struct walk *walk, struct node *node)
{
	struct archive *archive = walk->archive;
	uint64_t parent_id =
		archive_number(archive, node->parent ? node->parent->id : 0, UINT64_MAX);
	struct node *parent = tree_node(walk->tree, parent_id);
	char *name = node->name;

	archive_text(archive, &name);
	if (!archive->loading)
		return;
	archive_require(archive, parent && name && is_plain_name(name) &&
					 !tree_place(walk->tree, node, parent, name));
	free(name);
}

static bool is_orphan(const struct node *node)
{
	struct stat status;

	return node->handles && node->type == S_IFREG && !fstat(node->handles->fd, &status) &&
	       !status.st_nlink;
}

static void transfer_identity(struct walk *walk, struct node *node)
{
	struct archive *archive = walk->archive;
	bool named = !node->deleted && !is_orphan(node);
	uint64_t inode = archive_number(archive, named ? node->inode : 0, UINT64_MAX);

	ARCHIVE(archive, node->type);
	ARCHIVE(archive, node->lookups);
	if (archive_loaded(archive) && inode)
		tree_revive(walk->tree, node, walk->same_folder ? inode : 0);
}

/* A file's mode may forbid what its handle allows, as when it was created read-only. */
static int open_again(int fd, int access)
{
	struct fd_path path = path_of(fd);
	int flags = access | O_CLOEXEC | O_NONBLOCK, opened = open(path.text, flags);
	struct stat status;

	if (opened >= 0 || errno != EACCES || fstat(fd, &status) ||
	    chmod(path.text, status.st_mode | S_IRUSR | S_IWUSR))
		return opened;
	opened = open(path.text, flags);
	chmod(path.text, status.st_mode);
	return opened;
}

/* Returns a descriptor of the node's file, or a negative number. */
static int transfer_orphan(struct walk *walk, struct node *node)
{
	struct archive *archive = walk->archive;
	struct stat status = { 0 };
	int fd = -1;

	if (!archive->loading && !fstat(node->handles->fd, &status))
		fd = open_again(node->handles->fd, O_RDONLY);
	ARCHIVE(archive, status.st_mode);
	archive_contents(archive, &fd);
	archive_require(archive, node->deleted && node->type == S_IFREG);
	if (archive_loaded(archive) && !fchmod(fd, status.st_mode & ACCESSPERMS) &&
	    !fstat(fd, &status)) {
		node->device = status.st_dev;
		node->inode = status.st_ino;
	}
	return fd;
}

static void load_handle(struct walk *walk, struct node *node, int file)
{
	struct archive *archive = walk->archive;
	uint64_t id = archive_number(archive, 0, walk->tree->last_id);
	int access = (int)archive_number(archive, 0, O_ACCMODE), fd;

	archive_require(archive, id && !tree_handle(walk->tree, id) &&
					 (node->type == S_IFREG || node->type == S_IFDIR));
	if (archive->failed || file < 0 || (walk->read_only && access != O_RDONLY))
		return;
	fd = open_again(file, access);
	if (fd >= 0 && tree_add_handle(walk->tree, node, fd, &id))
		archive_fail(archive, "the guest has more files open than this process may");
}

static void transfer_handles(struct walk *walk, struct node *node)
{
	struct archive *archive = walk->archive;
	unsigned int count = 0;
	struct stat status;
	int file = -1;

	for (const struct handle *each = node->handles; each; each = each->next)
		count++;
	ARCHIVE(archive, count);
	if (!count)
		return;
	if (archive_number(archive, is_orphan(node), true))
		file = transfer_orphan(walk, node);
	else if (archive_loaded(archive))
		file = tree_resolve(walk->tree, node, &status);
	for (const struct handle *each = node->handles; each; each = each->next) {
		archive_number(archive, each->id, 0);
		archive_number(archive, fcntl(each->fd, F_GETFL) & O_ACCMODE, 0);
	}
	while (archive_loaded(archive) && count--)
		load_handle(walk, node, file);
	if (file >= 0)
		close(file);
}

void tree_transfer(struct tree *tree, bool read_only, struct archive *archive)
{
	struct walk walk = { .tree = tree, .archive = archive, .read_only = read_only };

	walk.same_folder =
		archive_number(archive, tree->root.inode, UINT64_MAX) == tree->root.inode &&
		!archive->clone;
	ARCHIVE(archive, tree->last_id);
	transfer_ids(&walk);
	for_each_node(&walk, transfer_name);
	for_each_node(&walk, transfer_identity);
	transfer_handles(&walk, &tree->root);
	for_each_node(&walk, transfer_handles);
}
