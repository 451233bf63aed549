#include "proto/answers/tree.h"

#include <math.h>

#include "hecs_support.h"
#include "proto/number.h"

/* Quotes, a colon, a comma and brackets, or "false"; and the slack that cJSON's printer asks for.
 */
enum { PUNCTUATION = 12 };

proto_tree proto_tree_create(void)
{
    cJSON *root = cJSON_CreateObject();
    return (proto_tree){root, PUNCTUATION, root == NULL};
}

static cJSON *add(proto_tree *tree, cJSON *parent, const char *name, cJSON *item, size_t bytes)
{
    if (!(name == NULL ? cJSON_AddItemToArray(parent, item)
                       : cJSON_AddItemToObjectCS(parent, name, item))) {
        cJSON_Delete(item);
        tree->failed = true;
        return NULL;
    }
    tree->bytes += proto_span_of(name).size + bytes + PUNCTUATION;
    return item;
}

cJSON *proto_add_object(proto_tree *tree, cJSON *parent, const char *name)
{
    return add(tree, parent, name, cJSON_CreateObject(), 0);
}

cJSON *proto_add_array(proto_tree *tree, cJSON *parent, const char *name)
{
    return add(tree, parent, name, cJSON_CreateArray(), 0);
}

void proto_add_flag(proto_tree *tree, cJSON *parent, const char *name, bool value)
{
    add(tree, parent, name, cJSON_CreateBool(value), 0);
}

void proto_add_integer(proto_tree *tree, cJSON *parent, const char *name, int64_t value)
{
    char text[PROTO_NUMBER_BYTES];
    *proto_print_integer(text, value) = '\0';
    add(tree, parent, name, cJSON_CreateRaw(text), strlen(text));
}

void proto_add_double(proto_tree *tree, cJSON *parent, const char *name, double value)
{
    char text[PROTO_NUMBER_BYTES] = "null";
    if (isfinite(value)) {
        *proto_print_double(text, value) = '\0';
    }
    add(tree, parent, name, cJSON_CreateRaw(text), strlen(text));
}

void proto_add_string(proto_tree *tree, cJSON *parent, const char *name, const char *text)
{
    add(tree, parent, name, cJSON_CreateStringReference(text), 6 * proto_span_of(text).size);
}

void proto_add_text(proto_tree *tree, cJSON *parent, const char *name, const char *text)
{
    proto_buffer quoted = {.context = &(hecs_context){0}};
    if (text == NULL || *text == '\0') {
        proto_put(&quoted, "null");
    } else {
        proto_put_string(&quoted, proto_span_of(text));
    }
    proto_put_bytes(&quoted, "", 1);
    add(tree, parent, name, quoted.failed ? NULL : cJSON_CreateRaw(quoted.data), quoted.size);
    hecs_free(quoted.data);
}

void proto_put_tree(proto_buffer *buffer, proto_tree *tree)
{
    char *room = proto_buffer_room(buffer, tree->bytes);
    if (room != NULL) {
        if (!tree->failed && cJSON_PrintPreallocated(tree->root, room, (int)tree->bytes, false)) {
            buffer->size += strlen(room);
        } else {
            hecs_set_failure(buffer->context, HECS_NO_MEMORY, "no room to build the answer");
            buffer->failed = true;
        }
    }
    cJSON_Delete(tree->root);
    tree->root = NULL;
}

void proto_put_open_tree(proto_buffer *buffer, proto_tree *tree)
{
    proto_put_tree(buffer, tree);
    buffer->size -= !buffer->failed;
}
