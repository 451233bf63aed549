/* What every route shares: reading its fields, keeping its deadline, and sending its answer. */
#ifndef PROTO_ROUTES_EXCHANGE_H
#define PROTO_ROUTES_EXCHANGE_H

#include "proto/answers/answer.h"
#include "proto/dataset.h"
#include "proto/message/accept.h"
#include "proto/operations.h"
#include "proto/outline.h"

/* One request and its response. What it holds is freed after the route's step, however that ends.
 */
typedef struct proto_exchange {
    proto_call call;
    proto_dataset *dataset;    /* in an upload, NULL until it is built */
    proto_dataset *reweighted; /* NULL, or `dataset` if that was made for this request alone */
    const proto_request *request;
    proto_response *response;
    void *argument; /* for the step */

    proto_message message;
    hecs_options options;
    const proto_backend *backend;
    proto_vectors input, guess; /* the main vectors, and x0 */
    proto_answer answer;
    proto_buffer body;
    size_t text_bytes; /* that the body is expected to need */
} proto_exchange;

typedef hecs_status proto_step(proto_exchange *exchange);

/* Reads the fields that `route` takes, checks the options, and runs `step`; as operations.h says.
 */
hecs_status proto_run(hecs_context *context, proto_dataset *dataset, const proto_request *request,
                      proto_response *response, proto_route route, proto_step *step,
                      void *argument);

/* Reads the route's main vectors into `input`. */
hecs_status proto_read_input(proto_exchange *exchange);

/* Reads a field that has as many vectors as `input`. */
hecs_status proto_read_like_input(proto_exchange *exchange, proto_field field,
                                  proto_vectors *vectors);

/* If the request has any of w0, w1, ..., replaces `dataset` by one with those weights. */
hecs_status proto_use_request_weights(proto_exchange *exchange);

/* The request's weights, `input`, and `guess` if it is given. */
hecs_status proto_read_system(proto_exchange *exchange);

/* Before computing: asks the budget at once for an answer of `kept` vectors, of which JSON would
 * show `shown`. So one that cannot fit is refused before it has taken time or evicted anything. */
hecs_status proto_expect_answer(proto_exchange *exchange, size_t kept, size_t shown);

/* Runs a step that fills `answer`, with `timeout` in force. */
hecs_status proto_compute(proto_exchange *exchange, proto_step *computation);

/* proto_compute, and then the answer in the format that the client accepts; or, if it missed its
 * tolerance, within a problem document. */
hecs_status proto_compute_and_send(proto_exchange *exchange, proto_step *computation);

/* Judges some vectors and counts them in the response. The verdict has a problem only if the client
 * did not accept the best effort. */
void proto_account(proto_exchange *exchange, proto_selection selection, proto_verdict *verdict);

/* An answer in JSON, within the verdict's problem if it has one. The caller writes its members
 * between these two, and the second adds the figures and sends it. */
void proto_open_answer(proto_exchange *exchange, const proto_problem *problem);
hecs_status proto_close_answer(proto_exchange *exchange, proto_selection all,
                               const proto_problem *problem);

/* Makes `body` the response. */
hecs_status proto_send(proto_exchange *exchange, proto_media media);

/* An output of vectors on level k. */
proto_output proto_vectors_on(const proto_exchange *exchange, const char *name, int k);

/* On a route that has the option `backend`: sets that, and the dataset if the server chooses. */
hecs_status proto_choose_backend(proto_exchange *exchange);

/* The back end's task for `input` and `guess`, without its outputs. */
proto_task proto_begin_task(proto_exchange *exchange);

/* Computations on `input` and `guess`, which streams share with plain requests. */
proto_step proto_compute_solution, proto_compute_decomposition;

#endif
