/* nanoflann's k-d tree, under the budget. */
#ifndef HECS_CLOUD_TREE_H
#define HECS_CLOUD_TREE_H

#include "cloud/query.h"

typedef struct hecs_tree hecs_tree;

/* The tree is NULL after a failure, and where it would be too deep for the stack. */
hecs_status hecs_tree_create(hecs_context *context, const hecs_cloud *cloud, hecs_tree **tree);
void hecs_tree_destroy(hecs_tree *tree);

/* Lists the points leaf by leaf, so that those close in the list are close in space. */
hecs_status hecs_tree_order(hecs_context *context, const hecs_tree *tree, int32_t *order);

/* Offers a query every point that may be within its reach. */
hecs_status hecs_tree_search(hecs_context *context, const hecs_tree *tree, hecs_query *query);

/* The same, and adds the distances that it took to `measured`. For one thread at a time. */
hecs_status hecs_tree_try(hecs_context *context, hecs_tree *tree, hecs_query *query,
                          size_t *measured);

#endif
