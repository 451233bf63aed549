/* Whole requests to every operation. The input's lines are "route?query", the Content-Type and
 * Accept; the rest is the body. An answer that claims to be JSON must be JSON. */
#include <stdio.h>

#include "fuzz.h"
#include "proto/dataset.h"
#include "proto/json.h"
#include "proto/operations.h"
#include "proto/stream.h"

enum { MOST_PAIRS = 16, MOST_POLLS = 200, HEADER_BYTES = 128 };

static const struct {
    const char *name;
    proto_operation *operation;
    proto_line_operation *lines;
    proto_maker *maker;
} routes[] = {
    {"solve", proto_solve, proto_solve_lines, NULL},
    {"decompose", proto_decompose, proto_decompose_lines, NULL},
    {"diffuse", proto_diffuse, NULL, NULL},
    {"spectrum", proto_spectrum, NULL, NULL},
    {"harmonic", proto_harmonic, NULL, NULL},
    {"cycles", proto_cycles, NULL, NULL},
    {"interpolate", proto_interpolate, NULL, NULL},
    {"resistance", proto_resistance, NULL, NULL},
    {"filter", proto_filter, NULL, NULL},
    {"condition", proto_condition, NULL, NULL},
    {"persistent", proto_persistent, NULL, NULL},
    {"betti", proto_betti, NULL, NULL},
    {"prepare", proto_prepare, NULL, NULL},
    {"simplices", proto_simplices, NULL, NULL},
    {"boundary", proto_boundary, NULL, NULL},
    {"factor", proto_factor, NULL, NULL},
    {"reweight", NULL, NULL, proto_reweight},
    {"sparsify", NULL, NULL, proto_sparsify},
    {"upload", NULL, NULL, proto_upload},
};

/* A valid request may ask for hours of work. */
static bool cancel_when_long(void *polls, const hecs_progress *progress)
{
    (void)progress;
    return ++*(int *)polls < MOST_POLLS;
}

static hecs_status dispatch(hecs_context *context, proto_span name, proto_dataset *dataset,
                            const proto_request *request, proto_response *response)
{
    size_t row = 0;
    while (row + 1 < sizeof routes / sizeof *routes && !proto_span_is(name, routes[row].name)) {
        row++;
    }
    if (routes[row].lines != NULL && proto_is_stream(request->content_type)) {
        return routes[row].lines(context, dataset, request, 0, response);
    }
    if (routes[row].operation != NULL) {
        return routes[row].operation(context, dataset, request, response);
    }
    proto_dataset *made = NULL;
    const hecs_status status = routes[row].maker(context, dataset, request, &made, response);
    fuzz_require((status == HECS_OK) == (made != NULL));
    proto_dataset_release(made);
    return status;
}

static void require_json(proto_span text)
{
    hecs_context context = {0};
    proto_json value;
    fuzz_require(proto_json_check(&(proto_call){.context = &context}, text, &value) == HECS_OK);
}

static void check_answer(const proto_request *request, const proto_response *response)
{
    proto_span body = {response->body, response->size};
    if (strcmp(response->content_type, PROTO_NDJSON_TYPE) == 0) {
        fuzz_require(proto_count_messages(body, false) ==
                     proto_count_messages(request->body, false));
        while (body.size > 0) {
            require_json(proto_span_split(&body, '\n'));
        }
    } else if (strstr(response->content_type, "json") != NULL) {
        require_json(body);
    } else if (response->stats[0] != '\0') {
        require_json(proto_span_of(response->stats));
    }
}

static void take_header(proto_span *input, char header[HEADER_BYTES])
{
    const proto_span line = proto_span_split(input, '\n');
    (void)snprintf(header, HEADER_BYTES, "%.*s", (int)line.size, line.size > 0 ? line.data : "");
}

hecs_status fuzz_one(proto_call *call, proto_span input)
{
    proto_span query = proto_span_split(&input, '\n');
    const proto_span name = proto_span_split(&query, '?');
    proto_pair pairs[MOST_PAIRS];
    char content_type[HEADER_BYTES];
    char accept[HEADER_BYTES];
    take_header(&input, content_type);
    take_header(&input, accept);
    proto_request request = {.query = pairs,
                             .content_type = content_type,
                             .accept = accept,
                             .body = input,
                             .max_body = call->max_body};
    for (; query.size > 0 && request.query_count < MOST_PAIRS; request.query_count++) {
        proto_pair *pair = &pairs[request.query_count];
        pair->value = proto_span_split(&query, '&');
        pair->name = proto_span_split(&pair->value, '=');
    }

    const proto_request upload = {.query = &(proto_pair){{"f0", 2}, {"0,0,1,0", 7}},
                                  .query_count = 1,
                                  .body = proto_span_of("0 1 2\n1 3\n2 3\n")};
    proto_dataset *dataset = NULL;
    proto_response response;
    fuzz_require(proto_upload(call->context, NULL, &upload, &dataset, &response) == HECS_OK);
    int polls = 0;
    hecs_context context = *call->context;
    context.progress = cancel_when_long;
    context.user = &polls;
    if (dispatch(&context, name, dataset, &request, &response) != HECS_OK) {
        char document[PROTO_PROBLEM_BYTES];
        fuzz_require(response.body == NULL && response.problem.code != PROTO_OK);
        require_json((proto_span){document, proto_problem_print(&response.problem, document)});
    } else if (response.body != NULL) {
        check_answer(&request, &response);
    }
    hecs_free(response.body);
    proto_dataset_release(dataset);
    return HECS_OK;
}
