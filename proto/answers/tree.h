/* The structure of an answer, built and printed by cJSON. Numbers go in as exact text. After a
 * failed allocation the rest is dropped, and printing fails. Names are static strings, or NULL
 * within an array. cJSON's memory is outside the budget, so a tree must stay small. */
#ifndef PROTO_ANSWERS_TREE_H
#define PROTO_ANSWERS_TREE_H

#include <cJSON.h>

#include "proto/buffer.h"

typedef struct proto_tree {
    cJSON *root;
    size_t bytes; /* enough to print it */
    bool failed;
} proto_tree;

/* An empty object. */
proto_tree proto_tree_create(void);

cJSON *proto_add_object(proto_tree *tree, cJSON *parent, const char *name);
cJSON *proto_add_array(proto_tree *tree, cJSON *parent, const char *name);
void proto_add_flag(proto_tree *tree, cJSON *parent, const char *name, bool value);
void proto_add_integer(proto_tree *tree, cJSON *parent, const char *name, int64_t value);
/* null if it is not finite. */
void proto_add_double(proto_tree *tree, cJSON *parent, const char *name, double value);
/* `text` is UTF-8, and outlives the tree. */
void proto_add_string(proto_tree *tree, cJSON *parent, const char *name, const char *text);

/* A short text of a client's, which may not be UTF-8. null if it is NULL or empty. */
void proto_add_text(proto_tree *tree, cJSON *parent, const char *name, const char *text);

/* Appends the tree and frees it. */
void proto_put_tree(proto_buffer *buffer, proto_tree *tree);
/* The same without the closing brace, for a caller that appends long arrays as further members. */
void proto_put_open_tree(proto_buffer *buffer, proto_tree *tree);

#endif
