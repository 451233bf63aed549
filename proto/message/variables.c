#include "proto/message/variables.h"

#include "hecs_support.h"
#include "proto/matlab/workspace.h"
#include "proto/text/rows.h"
#include "proto/warnings.h"

typedef struct wishes {
    size_t count;
    proto_field field[PROTO_FIELD_TOTAL];
    proto_matlab_wanted wanted[PROTO_FIELD_TOTAL];
} wishes;

/* Fields that hold labels are read from JSON, and the others from arrays. */
static proto_matlab_form form_of(const char *name)
{
    static const char *const rows[] = {"simplices", "edges", "triangles", "cells",
                                       "fixed",     "pairs", NULL};
    if (strcmp(name, "vertices") == 0) {
        return PROTO_MATLAB_AS_LABELS;
    }
    return proto_field_is_one_of((proto_row_field){proto_span_of(name), false}, rows)
               ? PROTO_MATLAB_AS_ROWS
               : PROTO_MATLAB_AS_NUMBERS;
}

static void wish_for(wishes *all, proto_route route, proto_field field)
{
    const proto_field_name name = proto_name_field(route, field);
    if (name.text[0] != '\0' && proto_is_field(route, proto_span_of(name.text))) {
        proto_matlab_wanted *wanted = &all->wanted[all->count];
        wanted->form = (char)form_of(name.text);
        memcpy(wanted->name, name.text, sizeof name.text);
        all->field[all->count++] = field;
    }
}

/* A word or one number is read as it would be in a query. */
static hecs_status convert(proto_call *call, const proto_variable *variable,
                           proto_field_variable *out)
{
    out->array = variable->array;
    if (variable->kind == PROTO_MATLAB_WORD) {
        out->value = (proto_value){.source = PROTO_FROM_QUERY, .text = variable->text};
        return HECS_OK;
    }
    if (variable->kind == PROTO_MATLAB_JSON) {
        out->value = (proto_value){.source = PROTO_FROM_MEMBER, .text = variable->text};
        return proto_json_check(call, variable->text, &out->value.json);
    }
    out->value = (proto_value){
        .source = PROTO_FROM_FILE, .text = proto_span_of("a MATLAB array"), .array = &out->array};
    return HECS_OK;
}

static hecs_status read_wished(proto_call *call, proto_span file, wishes *all, bool any_name,
                               proto_workspace *workspace)
{
    HECS_TRY(proto_read_workspace(call, file, all->wanted, all->count, workspace));
    if (!any_name || workspace->count > 0 || workspace->others != 1) {
        return HECS_OK;
    }
    memcpy(all->wanted[0].name, workspace->other_names, sizeof all->wanted[0].name - 1);
    hecs_free(workspace->variables);
    hecs_free(workspace->storage);
    *workspace = (proto_workspace){0};
    return proto_read_workspace(call, file, all->wanted, 1, workspace);
}

static hecs_status report_others(proto_call *call, const proto_workspace *workspace,
                                 const char *example)
{
    if (workspace->count == 0) {
        return proto_fail(call, PROTO_MISSING_FIELD,
                          "the .mat file has %s%s; expected variables that are named like this "
                          "request's fields, such as `%s`",
                          workspace->others == 0 ? "no variables" : "only ", workspace->other_names,
                          example);
    }
    if (workspace->others > 0) {
        proto_warn(call,
                   "%zu of the .mat file's variables %s passed over (%s); those are read that are "
                   "named exactly like a field of this request",
                   workspace->others, workspace->others == 1 ? "was" : "were",
                   workspace->other_names);
    }
    return HECS_OK;
}

static hecs_status read_variables(proto_call *call, proto_route route, proto_field field,
                                  proto_span file, wishes *all, proto_workspace *workspace)
{
    const bool is_whole = field == PROTO_FIELD_TOTAL;
    for (proto_field each = 0; each < PROTO_FIELD_TOTAL; each++) {
        if (is_whole ? each != PROTO_FIELD_MAIN || route != PROTO_ROUTE_UPLOAD : each == field) {
            wish_for(all, route, each);
        }
    }
    if (all->count == 0) {
        return proto_fail(call, PROTO_BAD_REQUEST, "this route takes no .mat file");
    }
    HECS_TRY(read_wished(call, file, all, !is_whole, workspace));
    return report_others(call, workspace,
                         is_whole && route == PROTO_ROUTE_UPLOAD ? "B1" : all->wanted[0].name);
}

hecs_status proto_read_variables(proto_call *call, proto_route route, proto_field field,
                                 proto_span file, proto_variables *variables)
{
    proto_workspace workspace = {0};
    wishes *all = hecs_allocate_zeroed(call->context, 1, sizeof *all);
    hecs_status status =
        all == NULL ? HECS_NO_MEMORY : read_variables(call, route, field, file, all, &workspace);
    variables->storage = workspace.storage;
    if (status == HECS_OK) {
        variables->list = hecs_allocate(call->context, workspace.count, sizeof *variables->list);
        status = variables->list == NULL ? HECS_NO_MEMORY : HECS_OK;
    }
    for (; status == HECS_OK && variables->count < workspace.count; variables->count++) {
        const proto_variable *variable = &workspace.variables[variables->count];
        variables->list[variables->count].field = all->field[variable->wanted];
        status = convert(call, variable, &variables->list[variables->count]);
    }
    hecs_free(workspace.variables);
    hecs_free(all);
    return status;
}
