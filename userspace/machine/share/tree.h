/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The files of a shared folder that the guest knows of, and the only way to reach them.
 *
 * A node is a name in a parent, not a descriptor, so a guest may know more files than a process
 * can open. Each use resolves its path anew with openat2(), beneath the folder and through no
 * symbolic link, and then checks that it is still the same file. The guest follows links itself,
 * in its own name space. So nothing leads out: not "..", not a link, and not a folder that somebody
 * has moved away.
 *
 * Functions that can fail return a negative errno.
 */
#ifndef MACHINE_SHARE_TREE_H
#define MACHINE_SHARE_TREE_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/stat.h>

#include "machine/archive.h"

#define ROOT_NODE 1

struct node {
	uint64_t id; /* first, as in struct handle: both are looked up by it */
	struct node *parent;
	char *name;
	dev_t device;
	ino_t inode; /* 0 if the file was not found again when the guest was resumed */
	mode_t type;
	bool deleted;
	uint64_t lookups; /* the guest's references */
	unsigned int nr_children;
	struct handle *handles;
};

/* An open file or folder. */
struct handle {
	uint64_t id;
	struct node *node;
	struct handle *next; /* of that node */
	int fd;
};

struct tree {
	int root_fd;
	struct node root;
	void *nodes, *inodes, *handles; /* for tsearch() */
	uint64_t last_id;
	unsigned int nr_nodes, nr_handles, max_handles;
};

int tree_open(struct tree *tree, const char *path);
void tree_close(struct tree *tree);
/* Forgets every node, and closes every handle. */
void tree_reset(struct tree *tree);

/* NULL if there is none. */
struct node *tree_node(struct tree *tree, uint64_t id);
struct handle *tree_handle(struct tree *tree, uint64_t id);

/* Whether @name is one step down, and no other step. */
bool is_plain_name(const char *name);

/* A descriptor for the caller to close, which may be good only as a path. */
int tree_resolve(struct tree *tree, const struct node *node, struct stat *status);

/* Counts a reference to the file with this @status, which has been found as @name in @parent. */
int tree_enter(struct tree *tree, struct node *parent, const char *name, const struct stat *status,
	       struct node **node);
void tree_forget(struct tree *tree, struct node *node, uint64_t lookups);

/* These say what has happened to the file that had this @status. */
void tree_moved(struct tree *tree, const struct stat *status, struct node *parent,
		const char *name);
void tree_unlinked(struct tree *tree, const struct stat *status);

/* Takes over @fd, even if it fails. If *@id is 0, it is set to a new one. */
int tree_add_handle(struct tree *tree, struct node *node, int fd, uint64_t *id);
void tree_drop_handle(struct tree *tree, struct handle *handle);

/* A path that leads to a descriptor's file, for the calls that take no O_PATH descriptor. */
struct fd_path {
	char text[32];
};

struct fd_path path_of(int fd);

/* Saves the nodes and handles, or finds their files again by name for a tree that is empty. */
void tree_transfer(struct tree *tree, bool read_only, struct archive *archive);

/* These are for that. A new node is nameless and deleted, and goes with the next tree_reset(). */
struct node *tree_new_node(struct tree *tree, uint64_t id);
int tree_place(struct tree *tree, struct node *node, struct node *parent, const char *name);
/* Makes it stand for the file that has its name, if that has its type and any @inode but 0. */
void tree_revive(struct tree *tree, struct node *node, ino_t inode);

#endif
