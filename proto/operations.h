/* One function a route: bytes in, bytes out, on a worker.
 *
 * Each overwrites `response`. HECS_OK means that it did its job, though the body may be a 422 with
 * the best answer. Any other status leaves no body, holds no memory, and says why in
 * response->problem; after HECS_NO_MEMORY the same call may be made again. `timeout` sets
 * context->deadline for the length of the call. */
#ifndef PROTO_OPERATIONS_H
#define PROTO_OPERATIONS_H

#include "proto/request.h"

typedef struct proto_dataset proto_dataset;

/* ---- Routes that answer a question about a stored complex ----------------------------------- */

typedef hecs_status proto_operation(hecs_context *context, proto_dataset *dataset,
                                    const proto_request *request, proto_response *response);

proto_operation proto_solve, proto_decompose, proto_diffuse, proto_vjp;
proto_operation proto_betti, proto_harmonic, proto_spectrum, proto_condition, proto_persistent;
proto_operation proto_interpolate, proto_resistance, proto_cycles, proto_filter;
proto_operation proto_simplices, proto_points, proto_boundary, proto_factor;

/* Succeeds without a body: answer with proto_summary. */
proto_operation proto_prepare;

/* ---- Routes that make a complex ------------------------------------------------------------- */

/* Succeeds without a body: store `*made`, release it, and answer with proto_summary. An upload has
 * no `original`. */
typedef hecs_status proto_maker(hecs_context *context, proto_dataset *original,
                                const proto_request *request, proto_dataset **made,
                                proto_response *response);

proto_maker proto_upload, proto_reweight, proto_sparsify;

/* ---- Summaries ------------------------------------------------------------------------------ */

typedef struct proto_entry {
    const char *id;
    proto_dataset *dataset;
} proto_entry;

/* A 200; the caller makes it a 201. `format`, for an upload's answer, is that of the dataset that
 * was made; otherwise NULL. `response` is zeroed, or as an operation without a body left it:
 * its warnings go into the summary. */
hecs_status proto_summary(hecs_context *context, proto_entry entry, const char *format,
                          proto_response *response);

/* {"complexes": [summary, ...]} */
hecs_status proto_summaries(hecs_context *context, const proto_entry *entries, size_t count,
                            proto_response *response);

/* Appends one summary, for a caller that lists complexes one at a time. */
void proto_put_summary(proto_buffer *buffer, proto_entry entry, const char *format);

/* For a route that takes no options: refuses any that the query names. Allocates nothing. */
hecs_status proto_no_options(const proto_request *request, proto_problem *problem);

/* ---- Streams -------------------------------------------------------------------------------- */

/* request->body is whole messages of a stream (see stream.h), of which the first has `first_index`.
 * They are solved as one block, and the body has their answers in the same form; `timeout` starts
 * anew with each call. It fails only as a whole: for bad options in the query, no memory or
 * cancellation. An empty body checks the options. */
typedef hecs_status proto_line_operation(hecs_context *context, proto_dataset *dataset,
                                         const proto_request *request, size_t first_index,
                                         proto_response *response);

proto_line_operation proto_solve_lines, proto_decompose_lines;

#endif
