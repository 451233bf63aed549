#include "proto/routes/matrices.h"

#include "hecs_support.h"
#include "proto/arrays/any.h"

/* Below this many bytes, waking another thread costs more than it saves. */
enum { SMALLEST_SHARED = 1 << 16 };

static bool is_transposed(const proto_message *message, int k)
{
    return proto_given(message, PROTO_FIELD_TRANSPOSE + k);
}

static proto_field field_of(const proto_message *message, int k)
{
    return (is_transposed(message, k) ? PROTO_FIELD_TRANSPOSE : PROTO_FIELD_BOUNDARY) + k;
}

int proto_highest_matrix(const proto_message *message)
{
    int k = HECS_MAX_DIMENSION;
    while (k > 0 && !proto_given(message, field_of(message, k))) {
        k--;
    }
    return k;
}

static hecs_status read_matrix(proto_call *call, const proto_message *message, int k,
                               proto_compressed *columns)
{
    const proto_field field = field_of(message, k);
    const hecs_status status =
        proto_read_boundary(call, &message->field[field], k, is_transposed(message, k), columns);
    return proto_blame_field(call, status, proto_name_field(message->route, field).text,
                             PROTO_INVALID_COMPLEX);
}

typedef struct reading {
    const proto_message *message;
    proto_matrices *matrices;
    size_t max_body;
} reading;

/* Which of several tasks fails first is chance, so a refusal is left for a second, orderly try. */
static hecs_status try_matrix(hecs_context *context, void *argument, size_t index)
{
    const reading *job = argument;
    proto_call call = {.context = context, .max_body = job->max_body};
    proto_compressed *columns = &job->matrices->storage[index];
    const hecs_status status = read_matrix(&call, job->message, (int)index + 1, columns);
    if (status != HECS_OK) {
        proto_compressed_clear(columns);
    }
    return status;
}

static hecs_status check_names(proto_call *call, const proto_message *message, int highest)
{
    for (int k = 1; k <= highest; k++) {
        if (!proto_given(message, field_of(message, k))) {
            return proto_fail(call, PROTO_MISSING_FIELD,
                              "B%d is missing; B%d needs every matrix below it", k, highest);
        }
        if (is_transposed(message, k) && proto_given(message, PROTO_FIELD_BOUNDARY + k)) {
            return proto_fail(call, PROTO_INVALID_OPTION,
                              "B%d and B%dt are both given; expected one of them", k, k);
        }
    }
    return HECS_OK;
}

hecs_status proto_read_matrices(proto_call *call, const proto_message *message,
                                proto_matrices *matrices)
{
    const int highest = proto_highest_matrix(message);
    HECS_TRY(check_names(call, message, highest));
    if (message->field[field_of(message, 1)].text.size >= SMALLEST_SHARED) {
        reading job = {message, matrices, call->max_body};
        const hecs_status status =
            hecs_parallel_for(call->context, (size_t)highest, try_matrix, &job);
        HECS_TRY(status == HECS_INVALID ? HECS_OK : status);
    }
    matrices->dimension = highest < 2 ? 2 : highest;
    for (int k = 1; k <= matrices->dimension; k++) {
        proto_compressed *columns = &matrices->storage[k - 1];
        if (k <= highest && columns->sign == NULL) {
            HECS_TRY(read_matrix(call, message, k, columns));
        }
        hecs_boundary *boundary = &matrices->boundaries[k - 1];
        *boundary = columns->boundary;
        if (k > 1 && boundary->rows == 0 && boundary->columns == 0) {
            boundary->rows = boundary[-1].columns; /* [] cannot state its rows */
        }
    }
    return HECS_OK;
}

void proto_matrices_clear(proto_matrices *matrices)
{
    for (int k = 0; k < HECS_MAX_DIMENSION; k++) {
        proto_compressed_clear(&matrices->storage[k]);
    }
}

/* Whether each row of B1 has two entries of opposite sign, as each column should. */
static bool has_edges_in_rows(hecs_context *context, const hecs_boundary *matrix)
{
    const int32_t entries = matrix->start[matrix->columns];
    uint8_t *signs = entries == 2 * (int64_t)matrix->rows
                         ? hecs_allocate_zeroed(context, (size_t)matrix->rows, 1)
                         : NULL;
    bool fits = signs != NULL && entries > 0;
    for (int32_t entry = 0; fits && entry < entries; entry++) {
        const uint8_t bit = matrix->sign[entry] > 0 ? 1 : 2;
        fits = (signs[matrix->row[entry]] & bit) == 0;
        signs[matrix->row[entry]] |= bit;
    }
    hecs_free(signs);
    return fits;
}

hecs_status proto_explain_matrices(proto_call *call, const proto_message *message,
                                   const proto_matrices *matrices, hecs_status status)
{
    const proto_problem problem = proto_problem_of(call, status);
    if (status == HECS_INVALID && strncmp(problem.detail, "B1: ", 4) == 0 &&
        strstr(problem.detail, "transposed") == NULL &&
        has_edges_in_rows(call->context, &matrices->boundaries[0])) {
        proto_set_failure(call, call->code,
                          "%s; but each row has those, so it is transposed (send it as %s)",
                          problem.detail, is_transposed(message, 1) ? "B1" : "B1t");
    }
    for (int k = 1; status == HECS_INVALID && k <= HECS_MAX_DIMENSION; k++) {
        const proto_field_name name = proto_name_field(message->route, PROTO_FIELD_BOUNDARY + k);
        if (is_transposed(message, k) && strstr(call->context->message, name.text) != NULL) {
            proto_set_failure(call, call->code,
                              "%s (B%d is the transpose of the B%dt that was sent)",
                              call->context->message, k, k);
        }
    }
    return status;
}
