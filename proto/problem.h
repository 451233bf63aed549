/* What can go wrong, and its RFC 9457 document.
 *
 * Functions in proto/ take a proto_call and return a hecs_status. They refuse input with
 * proto_fail. A failure of the library needs no translation: pass its status on (HECS_TRY), or
 * return HECS_NO_MEMORY after a failed allocation, and proto_problem_of finds the code. */
#ifndef PROTO_PROBLEM_H
#define PROTO_PROBLEM_H

#include "hecs.h"

/* Name, code, HTTP status and title. Codes are released: add rows, and change none. */
#define PROTO_PROBLEMS(X)                                                                          \
    X(BAD_REQUEST, "bad_request", 400, "The request cannot be read")                               \
    X(INVALID_JSON, "invalid_json", 400, "The JSON cannot be read")                                \
    X(INVALID_FILE, "invalid_file", 400, "The file cannot be read")                                \
    X(UNSUPPORTED_FORMAT, "unsupported_format", 400, "The format is not supported")                \
    X(UNKNOWN_FIELD, "unknown_field", 400, "A field is not known")                                 \
    X(MISSING_FIELD, "missing_field", 400, "A field is missing")                                   \
    X(INVALID_OPTION, "invalid_option", 400, "An option is not valid")                             \
    X(INVALID_ID, "invalid_id", 400, "The id is not valid")                                        \
    X(UNAUTHORIZED, "unauthorized", 401, "A valid key is needed")                                  \
    X(FORBIDDEN, "forbidden", 403, "The request is not allowed")                                   \
    X(NOT_FOUND, "not_found", 404, "There is no such thing")                                       \
    X(METHOD_NOT_ALLOWED, "method_not_allowed", 405, "The method is not allowed here")             \
    X(CANCELLED, "cancelled", 409, "The job was cancelled")                                        \
    X(PRECONDITION_FAILED, "precondition_failed", 412, "A precondition is not met")                \
    X(TOO_LARGE, "too_large", 413, "The input is past a limit")                                    \
    X(INVALID_COMPLEX, "invalid_complex", 422, "The complex is not valid")                         \
    X(INVALID_VECTOR, "invalid_vector", 422, "A vector is not valid")                              \
    X(INVALID_INPUT, "invalid_input", 422, "The input is not valid")                               \
    X(NOT_CONVERGED, "not_converged", 422, "The tolerance was not met")                            \
    X(TIMED_OUT, "timed_out", 422, "The time ran out")                                             \
    X(INTERNAL, "internal_error", 500, "The daemon failed")                                        \
    X(STORAGE_FAILED, "storage_failed", 500, "The data directory failed")                          \
    X(DAMAGED_FILE, "damaged_file", 500, "The stored complex is damaged")                          \
    X(NEWER_FORMAT, "newer_format", 500, "The stored complex needs a newer hecsd")                 \
    X(RANKS_FAILED, "ranks_failed", 500, "The MPI ranks failed")                                   \
    X(BUSY, "busy", 503, "The daemon is busy")                                                     \
    X(STORAGE_FULL, "storage_full", 507, "The data directory is full")                             \
    X(OUT_OF_MEMORY, "out_of_memory", 507, "The memory budget is spent")

typedef enum proto_code {
    PROTO_OK,
#define PROTO_ENUMERATE(name, code, status, title) PROTO_##name,
    PROTO_PROBLEMS(PROTO_ENUMERATE)
#undef PROTO_ENUMERATE
        PROTO_CODE_COUNT
} proto_code;

const char *proto_code_name(proto_code code);
const char *proto_code_title(proto_code code);
int proto_code_status(proto_code code);

/* One request's passage through proto/. The detail of a failure is context->message. */
typedef struct proto_call {
    hecs_context *context;
    size_t max_body;   /* the most that anything may be decompressed to; 0 for no limit */
    size_t max_stored; /* the most bytes of a complex that could be stored; 0 for no limit */
    proto_code code;   /* set by proto_fail; PROTO_OK when the library failed */
    char *warnings;    /* the list that proto_warn adds to; NULL drops them */
} proto_call;

void proto_set_failure(proto_call *call, proto_code code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Records the refusal and yields HECS_INVALID; a macro, so that analysers see the value. */
#define proto_fail(call, code, ...) (proto_set_failure(call, code, __VA_ARGS__), HECS_INVALID)

/* If `status` is a refusal, puts "`where`: " before its detail. Returns `status`. */
hecs_status proto_blame(proto_call *call, hecs_status status, const char *where);

typedef struct proto_problem {
    proto_code code;
    char detail[512];
} proto_problem;

proto_problem proto_problem_make(proto_code code, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Why a call failed with `status`. */
proto_problem proto_problem_of(const proto_call *call, hecs_status status);

#define PROTO_PROBLEM_TYPE "application/problem+json"
enum { PROTO_PROBLEM_BYTES = 3392 };

/* Writes the document, valid JSON whatever the detail holds, and returns its length. It allocates
 * nothing, so it works when the budget is spent. */
size_t proto_problem_print(const proto_problem *problem, char document[PROTO_PROBLEM_BYTES]);

#endif
