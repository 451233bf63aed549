/* The routes under /v1/complexes: they join the registry to the operations of proto/. */
#include "hecs_support.h"
#include "proto/answers/tree.h"
#include "server/jobs/work.h"
#include "server/routes/handlers.h"

static registry_terms terms_of(const job *self, preconditions conditions)
{
    return (registry_terms){self->daemon->known == NULL ? NULL : self->who.name, conditions};
}

/* They speak of the complex in the path, so they hold only for a change to that one. */
static preconditions conditions_of(const job *self)
{
    return (preconditions){self->request.if_match, self->request.if_none_match};
}

static hecs_status operate(job *self, hecs_context *context, proto_dataset *dataset)
{
    return self->route->operation(context, dataset, &self->request, &self->response);
}

hecs_status work_ask(job *self, proto_call *call)
{
    HECS_TRY(work_find_complex(self, call));
    return operate(self, call->context, self->dataset);
}

hecs_status work_solve(job *self, proto_call *call)
{
    return work_on_backend(self, call, operate, false);
}

/* The summary of a complex that is only on disk. */
static void put_row(proto_buffer *out, const registry_row *row)
{
    proto_tree tree = proto_tree_create();
    proto_add_string(&tree, tree.root, "id", row->id);
    cJSON *sizes = proto_add_array(&tree, tree.root, "sizes");
    for (int k = 0; k <= row->dimension; k++) {
        proto_add_integer(&tree, sizes, NULL, row->sizes[k]);
    }
    proto_add_integer(&tree, tree.root, "bytes", (int64_t)row->bytes);
    (void)proto_add_array(&tree, tree.root, "factors");
    proto_put_tree(out, &tree);
}

/* Outside the budget: a summary is small, and must not fail after a change was made. */
static hecs_status summarise(job *self, proto_entry entry, const char *format)
{
    return proto_summary(&(hecs_context){0}, entry, format, &self->response);
}

/* Of the complex in the path, from its header if it has not been loaded. */
static hecs_status summarise_found(job *self)
{
    if (self->dataset != NULL) {
        return summarise(self, (proto_entry){self->parameter, self->dataset}, NULL);
    }
    const record *stored = &self->backend.stored;
    proto_buffer out = {.context = &(hecs_context){0}};
    put_row(&out,
            &(registry_row){stored->id, stored->dimension, stored->sizes, stored->bytes, NULL});
    proto_put(&out, "\n");
    return proto_respond(&out, PROTO_JSON_TYPE, &self->response);
}

hecs_status work_prepare(job *self, proto_call *call)
{
    HECS_TRY(work_solve(self, call));
    return summarise_found(self);
}

/* A complex that only the ranks can hold is described without being loaded. */
static hecs_status find_tagged(job *self, proto_call *call, entity_tag *tag)
{
    const hecs_status status =
        registry_get_tagged(self->daemon->complexes, call, self->parameter, &self->dataset, tag);
    if (status != HECS_NO_MEMORY || self->daemon->ranks == NULL) {
        return status;
    }
    HECS_TRY(work_describe_complex(self, call));
    *tag = entity_tag_of(&self->backend.stored.content);
    return HECS_OK;
}

hecs_status work_describe(job *self, proto_call *call)
{
    const char *id = self->parameter;
    entity_tag tag;
    HECS_TRY(find_tagged(self, call, &tag));
    HECS_TRY(
        preconditions_check(call, (preconditions){.if_match = self->request.if_match}, id, &tag));
    HECS_TRY(summarise_found(self));
    memcpy(self->response.etag, tag.text, sizeof tag.text);
    if (preconditions_unmodified(self->request.if_none_match, &tag)) {
        self->response.status = 304;
    }
    return HECS_OK;
}

/* Makes a complex, from `self->dataset` if there is one, and stores it under `id`, the one
 * that its request names, or its own. */
static hecs_status make_and_store(job *self, proto_call *call, const char *id,
                                  preconditions conditions)
{
    proto_dataset *made = NULL;
    registry_receipt *receipt = &self->receipt;
    self->request.max_stored = registry_max_bytes(self->daemon->complexes);
    HECS_TRY(
        self->route->maker(call->context, self->dataset, &self->request, &made, &self->response));
    const char *format = made->format;
    id = self->response.id[0] != '\0' ? self->response.id : id;
    hecs_status status = work_commit(self, call);
    if (status == HECS_OK) {
        status = registry_put(self->daemon->complexes, call, id, terms_of(self, conditions), made,
                              receipt);
    }
    proto_dataset_release(made);
    HECS_TRY(status);
    HECS_TRY(summarise(self, (proto_entry){receipt->id, receipt->dataset}, format));
    self->response.status = receipt->created ? 201 : 200;
    return HECS_OK;
}

hecs_status work_post(job *self, proto_call *call)
{
    return make_and_store(self, call, NULL, (preconditions){0});
}

hecs_status work_put(job *self, proto_call *call)
{
    if (self->request.content_range != NULL) {
        return proto_fail(call, PROTO_BAD_REQUEST,
                          "a PUT with Content-Range would store a part as the whole; send the "
                          "complex in one request");
    }
    const registry_terms terms = terms_of(self, conditions_of(self));
    HECS_TRY(registry_check_terms(self->daemon->complexes, call, self->parameter, terms));
    return make_and_store(self, call, self->parameter, terms.conditions);
}

hecs_status work_derive(job *self, proto_call *call)
{
    HECS_TRY(work_find_complex(self, call));
    return make_and_store(self, call, NULL, (preconditions){0});
}

hecs_status work_delete(job *self, proto_call *call)
{
    registry_terms terms = terms_of(self, conditions_of(self));
    terms.owner = self->who.role == KEY_OPERATOR ? NULL : terms.owner;
    HECS_TRY(work_commit(self, call));
    HECS_TRY(registry_delete(self->daemon->complexes, call, self->parameter, terms));
    self->response = (proto_response){.status = 204};
    return HECS_OK;
}

static hecs_status list_row(proto_call *call, void *user, const registry_row *row)
{
    (void)call;
    proto_buffer *out = user;
    proto_put(out, out->data[out->size - 1] == '[' ? "" : ",");
    if (row->dataset != NULL) {
        proto_put_summary(out, (proto_entry){row->id, row->dataset}, NULL);
    } else {
        put_row(out, row);
    }
    return proto_buffer_status(out);
}

hecs_status work_list(job *self, proto_call *call)
{
    proto_buffer out = {.context = call->context};
    proto_put(&out, "{\"complexes\":[");
    const hecs_status status =
        out.failed ? HECS_NO_MEMORY : registry_list(self->daemon->complexes, call, list_row, &out);
    if (status != HECS_OK) {
        hecs_free(out.data);
        return status;
    }
    proto_put(&out, "]}\n");
    return proto_respond(&out, PROTO_JSON_TYPE, &self->response);
}
