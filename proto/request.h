/* What the server hands to proto/, and what it gets back. */
#ifndef PROTO_REQUEST_H
#define PROTO_REQUEST_H

#include "proto/backend.h"
#include "proto/buffer.h"
#include "proto/problem.h"
#include "proto/span.h"
#include "proto/warnings.h"

/* One pair of the query string, percent-decoded. A name without "=" has an empty value. */
typedef struct proto_pair {
    proto_span name, value;
} proto_pair;

/* Nothing in it is changed or kept, so a request that found no memory can be run again. */
typedef struct proto_request {
    const proto_pair *query;
    size_t query_count;
    /* The headers, or NULL. A list that was sent in several lines is joined with ", ". */
    const char *content_type, *content_encoding, *content_range, *accept;
    const char *if_match, *if_none_match;
    proto_span body;   /* aligned to 8 bytes, or a .npy in it is copied; it may be gzipped */
    bool prefixed;     /* in a stream: its messages have prefixes, and are not lines */
    size_t max_body;   /* the most that it may be decompressed to; 0 for no limit */
    size_t max_stored; /* the most bytes of a complex that could be stored; 0 for no limit */
    double received;   /* on the clock of hecs_now, where `timeout` starts; 0 for now */
    /* With --mpi, this gives solve, prepare and decompose their dataset; otherwise NULL. */
    proto_chooser *chooser;
    void *chooser_user;
} proto_request;

enum { PROTO_STATS_BYTES = 1536, PROTO_ETAG_BYTES = 80, PROTO_ID_BYTES = 65 };

/* With a `body`, send it with `status` and `content_type`. Without one the request failed: send
 * proto_problem_print(&problem). */
typedef struct proto_response {
    int status;
    const char *content_type; /* a static string */
    char *body;               /* free with hecs_free */
    size_t size;
    char stats[PROTO_STATS_BYTES];       /* the header Hecs-Stats, or "" */
    char warnings[PROTO_WARNINGS_BYTES]; /* the header Hecs-Warnings; "" if a JSON body has them */
    char etag[PROTO_ETAG_BYTES];         /* the header ETag, with its quotes, or "" */
    char id[PROTO_ID_BYTES];             /* that the client chose for a complex, or "" */
    proto_problem problem;               /* also set for a 422 whose body holds the best answer */

    /* For metrics and logs. */
    size_t vectors, missed; /* answered, and of those, short of their tolerance */
    int64_t iterations;
} proto_response;

#define PROTO_JSON_TYPE "application/json"
#define PROTO_NDJSON_TYPE "application/x-ndjson"

/* Makes the buffer's bytes the body of a 200, or frees them if the buffer failed. */
hecs_status proto_respond(proto_buffer *buffer, const char *content_type, proto_response *response);

/* "text/csv" of "text/csv; charset=utf-8". */
proto_span proto_media_type(proto_span header);

/* "utf-8" of that header, for the name "charset". Its data is NULL if there is none. */
proto_span proto_header_parameter(proto_span header, const char *name);

/* Whether the Content-Type says that the body is a stream of lines. */
bool proto_is_stream(const char *content_type);

#endif
