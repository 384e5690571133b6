// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The limit on the files of a share that a guest knows. Real files would take minutes to make. */
#include <kselftest_harness.h>

#include "machine/share/tree.h"

#define LIMIT 2097152

static int enter(struct tree *tree, ino_t inode, struct node **node)
{
	struct stat status = { .st_ino = inode, .st_mode = S_IFREG };

	return tree_enter(tree, &tree->root, "name", &status, node);
}

TEST(a_full_tree_refuses_until_a_file_is_forgotten)
{
	struct node *node;
	struct tree tree;

	ASSERT_EQ(0, tree_open(&tree, "."));
	for (ino_t inode = 1; inode <= LIMIT; inode++)
		ASSERT_EQ(0, enter(&tree, inode, &node));
	EXPECT_EQ(-ENFILE, enter(&tree, LIMIT + 1, &node));

	ASSERT_EQ(0, enter(&tree, 1, &node));
	tree_forget(&tree, node, 2);
	EXPECT_EQ(0, enter(&tree, LIMIT + 1, &node));
	EXPECT_EQ(-ENFILE, enter(&tree, 1, &node));
}

TEST_HARNESS_MAIN
