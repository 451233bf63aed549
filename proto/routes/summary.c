/* What the daemon says about a stored complex. */
#include "hecs_support.h"
#include "proto/answers/tree.h"
#include "proto/dataset.h"
#include "proto/operations.h"

static void add_factors(proto_buffer *buffer, proto_tree *tree, hecs_complex *complex)
{
    cJSON *list = proto_add_array(tree, tree->root, "factors");
    const size_t capacity = hecs_complex_factors(complex, NULL, 0);
    if (capacity == 0) {
        return;
    }
    hecs_factor_info *factors = hecs_allocate(buffer->context, capacity, sizeof *factors);
    if (factors == NULL) {
        buffer->failed = true;
        return;
    }
    const size_t count = hecs_complex_factors(complex, factors, capacity); /* may have changed */
    for (size_t i = 0; i < count && i < capacity; i++) {
        cJSON *item = proto_add_object(tree, list, NULL);
        proto_add_integer(tree, item, "k", factors[i].k);
        proto_add_string(tree, item, "kind", factors[i].kind);
        proto_add_integer(tree, item, "bytes", (int64_t)factors[i].bytes);
        proto_add_double(tree, item, "seconds", factors[i].seconds);
    }
    hecs_free(factors);
}

void proto_put_summary(proto_buffer *buffer, proto_entry entry, const char *format)
{
    hecs_complex *complex = entry.dataset->complex;
    proto_tree tree = proto_tree_create();
    proto_add_string(&tree, tree.root, "id", entry.id);
    cJSON *sizes = proto_add_array(&tree, tree.root, "sizes");
    for (int k = 0; k <= hecs_complex_dimension(complex); k++) {
        proto_add_integer(&tree, sizes, NULL, hecs_complex_size(complex, k));
    }
    proto_add_integer(&tree, tree.root, "bytes", (int64_t)proto_dataset_bytes(entry.dataset));
    add_factors(buffer, &tree, complex);
    if (format != NULL) {
        proto_add_string(&tree, tree.root, "format", format);
    }
    proto_put_tree(buffer, &tree);
}

static hecs_status respond(proto_buffer *buffer, proto_response *response)
{
    *response = (proto_response){0};
    const hecs_status status = proto_respond(buffer, PROTO_JSON_TYPE, response);
    if (status != HECS_OK) {
        response->problem = proto_problem_of(&(proto_call){.context = buffer->context}, status);
        response->status = proto_code_status(response->problem.code);
    }
    return status;
}

hecs_status proto_summary(hecs_context *context, proto_entry entry, const char *format,
                          proto_response *response)
{
    proto_buffer buffer = {.context = context};
    proto_put_summary(&buffer, entry, format);
    proto_put(&buffer, "\n");
    proto_put_warnings(&buffer, response->warnings);
    return respond(&buffer, response);
}

hecs_status proto_summaries(hecs_context *context, const proto_entry *entries, size_t count,
                            proto_response *response)
{
    proto_buffer buffer = {.context = context};
    proto_put(&buffer, "{\"complexes\":[");
    for (size_t i = 0; i < count; i++) {
        proto_put(&buffer, i == 0 ? "" : ",");
        proto_put_summary(&buffer, entries[i], NULL);
    }
    proto_put(&buffer, "]}\n");
    return respond(&buffer, response);
}
