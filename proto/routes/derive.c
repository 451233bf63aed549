#include "proto/routes/derive.h"

#include "hecs_support.h"
#include "proto/routes/fixed.h"
#include "proto/routes/weighting.h"
#include "proto/simplices/flips.h"
#include "proto/warnings.h"

/* The exchange goes on with what a step has made, if anything. */
static hecs_status advance(proto_exchange *exchange, hecs_status status, proto_dataset **next)
{
    if (status == HECS_OK && *next != NULL) {
        proto_dataset_release(exchange->dataset);
        exchange->dataset = *next;
        *next = NULL;
    }
    return status;
}

typedef struct derivation {
    proto_exchange *exchange;
    const proto_skeleton *skeleton; /* NULL after a flip, as it no longer describes the rows */
    proto_weighting rule;
    bool flipped;
} derivation;

static hecs_status flip(derivation *work, proto_dataset **made)
{
    proto_call *call = &work->exchange->call;
    if (work->rule != PROTO_WEIGHTING_DELAUNAY) {
        return HECS_OK;
    }
    if (work->skeleton != NULL && work->skeleton->edge_weights != NULL) {
        return proto_fail(call, PROTO_INVALID_OPTION,
                          "weights=delaunay changes the edges, so it does not go with a table's "
                          "column of weights (columns=source,target,- skips that)");
    }
    HECS_TRY(proto_flip_mesh(call, work->exchange->dataset, made));
    work->flipped = *made != NULL;
    work->skeleton = work->flipped ? NULL : work->skeleton;
    return HECS_OK;
}

static void warn_of_new_rows(proto_exchange *exchange, const proto_weights *weights)
{
    for (int k = 1; k <= 2; k++) {
        if (weights->by_position[k] ||
            proto_given(&exchange->message, PROTO_FIELD_FILTRATION + k)) {
            proto_warn(&exchange->call,
                       "weights=delaunay flipped edges, and %c%d was applied to the new rows; "
                       "simplices?k=%d shows how they differ from those of the input",
                       weights->by_position[k] ? 'w' : 'f', k, k);
        }
    }
}

static hecs_status weigh(const derivation *work, proto_dataset **made)
{
    proto_exchange *exchange = work->exchange;
    const proto_skeleton *skeleton = work->skeleton;
    const proto_weighting rule = work->rule;
    const proto_message *message = &exchange->message;
    const bool is_upload = message->route == PROTO_ROUTE_UPLOAD;
    const double *edge_weights = skeleton == NULL ? NULL : skeleton->edge_weights;
    if (edge_weights != NULL && proto_given(message, PROTO_FIELD_WEIGHTS + 1)) {
        return proto_fail(&exchange->call, PROTO_INVALID_OPTION,
                          "w1 is given twice: as a field, and as the table's column of weights "
                          "(columns=source,target,- skips that)");
    }
    /* Edges without weights weigh 1 each, so their sum is their count. */
    const bool counted = skeleton != NULL && skeleton->is_graph && edge_weights == NULL &&
                         proto_merge_of(message) == PROTO_MERGE_SUM &&
                         !proto_given(message, PROTO_FIELD_WEIGHTS + 1) &&
                         rule == PROTO_WEIGHTING_NONE;
    bool any = !is_upload || edge_weights != NULL || counted || rule != PROTO_WEIGHTING_NONE;
    for (int k = 0; k <= HECS_MAX_DIMENSION; k++) {
        any = any || proto_given(message, PROTO_FIELD_WEIGHTS + k);
    }
    if (!any) {
        return HECS_OK;
    }
    proto_weights weights = {.level[1].values = edge_weights};
    hecs_status status = proto_read_weights(exchange, skeleton, &weights);
    if (work->flipped) {
        warn_of_new_rows(exchange, &weights);
    }
    if (status == HECS_OK && counted) {
        status = proto_skeleton_counts(&exchange->call, skeleton, 1, &weights.storage[1]);
        weights.level[1].values = weights.storage[1];
    }
    if (status == HECS_OK && rule != PROTO_WEIGHTING_NONE) {
        status = proto_weigh_by_rule(exchange, rule, &weights);
    }
    if (status == HECS_OK) {
        const char *format = is_upload ? exchange->dataset->format : NULL;
        status = proto_apply_weights(exchange, &weights, format, made);
    }
    proto_weights_clear(&weights);
    return status;
}

static hecs_status take_steps(proto_exchange *exchange, const proto_skeleton *skeleton)
{
    derivation work = {exchange, .skeleton = skeleton};
    proto_dataset *next = NULL;
    HECS_TRY(proto_read_weighting(exchange, &work.rule));
    HECS_TRY(advance(exchange, proto_fix_listed(exchange, &next), &next));
    HECS_TRY(advance(exchange, flip(&work, &next), &next));
    HECS_TRY(advance(exchange, weigh(&work, &next), &next));
    return advance(exchange, proto_fix_boundary(exchange, &next), &next);
}

hecs_status proto_derive(proto_exchange *exchange, const proto_skeleton *skeleton,
                         proto_dataset **made)
{
    proto_dataset *given = proto_dataset_retain(exchange->dataset);
    const hecs_status status = take_steps(exchange, skeleton);
    if (status == HECS_OK) {
        *made = exchange->dataset;
    } else {
        proto_dataset_release(exchange->dataset);
    }
    exchange->dataset = given;
    return status;
}
