// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/openat2.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "machine/share/tree.h"

#define MAX_NODES (1U << 21)
#define MAX_HANDLES (1U << 16)

#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))

static int by_id(const void *a, const void *b)
{
	return ORDER(*(const uint64_t *)a, *(const uint64_t *)b);
}

static int by_inode(const void *a, const void *b)
{
	const struct node *first = a, *second = b;

	return ORDER(first->device, second->device) ?: ORDER(first->inode, second->inode);
}

static void *find(const void *key, void *const *index, int (*order)(const void *, const void *))
{
	void **found = tfind(key, index, order);

	return found ? *found : NULL;
}

static int open_beneath(const struct tree *tree, const char *path)
{
	struct open_how how = { .flags = O_PATH | O_NOFOLLOW | O_CLOEXEC,
				.resolve = RESOLVE_BENEATH | RESOLVE_NO_SYMLINKS };
	long fd = syscall(SYS_openat2, tree->root_fd, path, &how, sizeof(how));

	return fd < 0 ? -errno : (int)fd;
}

/* Half of what the process may open, so that a guest cannot starve its other devices. */
static unsigned int handle_limit(void)
{
	struct rlimit limit = { 0 };

	getrlimit(RLIMIT_NOFILE, &limit);
	limit.rlim_cur = limit.rlim_max;
	if (setrlimit(RLIMIT_NOFILE, &limit))
		getrlimit(RLIMIT_NOFILE, &limit);
	return MIN(limit.rlim_cur / 2, MAX_HANDLES);
}

int tree_open(struct tree *tree, const char *path)
{
	struct stat status;
	int fd;

	*tree = (struct tree){ .last_id = ROOT_NODE, .max_handles = handle_limit() };
	tree->root_fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (tree->root_fd < 0 || fstat(tree->root_fd, &status))
		return -errno;
	tree->root = (struct node){
		.id = ROOT_NODE, .device = status.st_dev, .inode = status.st_ino, .type = S_IFDIR
	};
	/* A kernel or a sandbox without openat2() should be noticed now. */
	fd = open_beneath(tree, ".");
	return fd < 0 ? fd : close(fd);
}

static void keep(void *node)
{
}

static void free_node(void *node)
{
	free(((struct node *)node)->name);
	free(node);
}

static void free_handle(void *handle)
{
	close(((struct handle *)handle)->fd);
	free(handle);
}

void tree_reset(struct tree *tree)
{
	tdestroy(tree->handles, free_handle);
	tdestroy(tree->inodes, keep);
	tdestroy(tree->nodes, free_node);
	tree->handles = tree->inodes = tree->nodes = NULL;
	tree->nr_nodes = tree->nr_handles = tree->root.nr_children = 0;
	tree->root.handles = NULL;
}

void tree_close(struct tree *tree)
{
	tree_reset(tree);
	if (tree->root_fd >= 0)
		close(tree->root_fd);
}

struct node *tree_node(struct tree *tree, uint64_t id)
{
	return id == ROOT_NODE ? &tree->root : find(&id, &tree->nodes, by_id);
}

struct handle *tree_handle(struct tree *tree, uint64_t id)
{
	return find(&id, &tree->handles, by_id);
}

bool is_plain_name(const char *name)
{
	return *name && !strchr(name, '/') && strcmp(name, ".") != 0 && strcmp(name, "..") != 0;
}

struct fd_path path_of(int fd)
{
	struct fd_path path;

	snprintf(path.text, sizeof(path.text), "/proc/self/fd/%d", fd);
	return path;
}

static int open_by_path(const struct tree *tree, const struct node *node)
{
	char path[PATH_MAX], *start = path + sizeof(path);
	int fd;

	if (!node->parent)
		return open_beneath(tree, ".");
	for (char after = '\0'; node->parent; node = node->parent, after = '/') {
		size_t len = strlen(node->name);

		if (len >= (size_t)(start - path))
			return -ENAMETOOLONG;
		*--start = after;
		start = memcpy(start - len, node->name, len);
	}
	fd = open_beneath(tree, start);
	/* This has the guest look the name up again. */
	return fd == -ENOENT || fd == -ENOTDIR || fd == -ELOOP ? -ESTALE : fd;
}

int tree_resolve(struct tree *tree, const struct node *node, struct stat *status)
{
	int fd;

	/* An open file outlives its name. A folder must not, for it leads to other files. */
	if (node->handles && node->type == S_IFREG) {
		fd = fcntl(node->handles->fd, F_DUPFD_CLOEXEC, 0);
		fd = fd < 0 ? -errno : fd;
	} else {
		fd = !node->deleted ? open_by_path(tree, node) : node->inode ? -ENOENT : -ESTALE;
	}
	if (fd < 0)
		return fd;
	if (!fstat(fd, status) && status->st_dev == node->device && status->st_ino == node->inode &&
	    (status->st_mode & S_IFMT) == node->type)
		return fd;
	close(fd);
	return -ESTALE;
}

static struct node *find_inode(struct tree *tree, const struct stat *status)
{
	struct node key = { .device = status->st_dev, .inode = status->st_ino };

	return find(&key, &tree->inodes, by_inode);
}

/* The host may give the inode's number to another file. */
static void mark_deleted(struct tree *tree, struct node *node)
{
	if (!node->deleted)
		tdelete(node, &tree->inodes, by_inode);
	node->deleted = true;
}

/* Frees @node and then its parents, as far as nothing refers to them. */
static void collect(struct tree *tree, struct node *node)
{
	while (node->parent && !node->lookups && !node->nr_children && !node->handles) {
		struct node *parent = node->parent;

		mark_deleted(tree, node);
		tdelete(node, &tree->nodes, by_id);
		free_node(node);
		tree->nr_nodes--;
		parent->nr_children--;
		node = parent;
	}
}

int tree_place(struct tree *tree, struct node *node, struct node *parent, const char *name)
{
	struct node *old_parent = node->parent;
	char *copy;

	if (old_parent == parent && !strcmp(node->name, name))
		return 0;
	/* A bind mount can put a folder inside itself. */
	for (const struct node *above = parent; above; above = above->parent) {
		if (above == node)
			return -ELOOP;
	}
	copy = strdup(name);
	if (!copy)
		return -ENOMEM;
	free(node->name);
	node->name = copy;
	node->parent = parent;
	parent->nr_children++;
	if (old_parent) {
		old_parent->nr_children--;
		collect(tree, old_parent);
	}
	return 0;
}

static int add_node(struct tree *tree, struct node *parent, const char *name,
		    const struct stat *status, struct node **added)
{
	struct node *node;

	if (tree->nr_nodes == MAX_NODES)
		return -ENFILE;
	node = malloc(sizeof(*node));
	if (!node)
		return -ENOMEM;
	*node = (struct node){ .id = ++tree->last_id,
			       .device = status->st_dev,
			       .inode = status->st_ino,
			       .type = status->st_mode & S_IFMT };
	if (!tsearch(node, &tree->nodes, by_id) || !tsearch(node, &tree->inodes, by_inode) ||
	    tree_place(tree, node, parent, name)) {
		tdelete(node, &tree->nodes, by_id);
		tdelete(node, &tree->inodes, by_inode);
		free(node);
		return -ENOMEM;
	}
	tree->nr_nodes++;
	*added = node;
	return 0;
}

int tree_enter(struct tree *tree, struct node *parent, const char *name, const struct stat *status,
	       struct node **node)
{
	int result;

	*node = find_inode(tree, status);
	if (*node && (*node)->type != (status->st_mode & S_IFMT)) {
		mark_deleted(tree, *node);
		*node = NULL;
	}
	result = *node ? tree_place(tree, *node, parent, name) :
			 add_node(tree, parent, name, status, node);
	if (!result)
		(*node)->lookups++;
	return result;
}

void tree_forget(struct tree *tree, struct node *node, uint64_t lookups)
{
	node->lookups -= MIN(lookups, node->lookups);
	collect(tree, node);
}

void tree_moved(struct tree *tree, const struct stat *status, struct node *parent, const char *name)
{
	struct node *node = find_inode(tree, status);

	/* If this fails the node is stale, and the next look-up mends it. */
	if (node)
		tree_place(tree, node, parent, name);
}

void tree_unlinked(struct tree *tree, const struct stat *status)
{
	struct node *node = find_inode(tree, status);

	if (node && (S_ISDIR(status->st_mode) || status->st_nlink == 1))
		mark_deleted(tree, node);
}

int tree_add_handle(struct tree *tree, struct node *node, int fd, uint64_t *id)
{
	bool full = tree->nr_handles == tree->max_handles;
	struct handle *handle = full ? NULL : malloc(sizeof(*handle));

	if (handle)
		*handle = (struct handle){ *id ?: ++tree->last_id, node, node->handles, fd };
	if (!handle || !tsearch(handle, &tree->handles, by_id)) {
		free(handle);
		close(fd);
		return full ? -ENFILE : -ENOMEM;
	}
	node->handles = handle;
	tree->nr_handles++;
	*id = handle->id;
	return 0;
}

void tree_drop_handle(struct tree *tree, struct handle *handle)
{
	struct node *node = handle->node;
	struct handle **link = &node->handles;

	while (*link != handle)
		link = &(*link)->next;
	*link = handle->next;
	tdelete(handle, &tree->handles, by_id);
	free_handle(handle);
	tree->nr_handles--;
	collect(tree, node);
}

struct node *tree_new_node(struct tree *tree, uint64_t id)
{
	bool free_id = id > ROOT_NODE && !tree_node(tree, id) && tree->nr_nodes < MAX_NODES;
	struct node *node = free_id ? malloc(sizeof(*node)) : NULL;

	if (node)
		*node = (struct node){ .id = id, .deleted = true };
	if (!node || !tsearch(node, &tree->nodes, by_id)) {
		free(node);
		return NULL;
	}
	tree->nr_nodes++;
	return node;
}

void tree_revive(struct tree *tree, struct node *node, ino_t inode)
{
	int fd = open_by_path(tree, node);
	struct stat status;

	if (fd < 0)
		return;
	if (!fstat(fd, &status) && (status.st_mode & S_IFMT) == node->type &&
	    (!inode || inode == status.st_ino) && !find_inode(tree, &status)) {
		node->device = status.st_dev;
		node->inode = status.st_ino;
		node->deleted = !tsearch(node, &tree->inodes, by_inode);
	}
	close(fd);
}
