/* Every option and every piece of data that a request can name, and which routes take it. */
#ifndef PROTO_MESSAGE_FIELDS_H
#define PROTO_MESSAGE_FIELDS_H

#include "proto/json.h"

typedef enum proto_route {
    PROTO_ROUTE_PLAIN = 1 << 0, /* takes nothing */
    PROTO_ROUTE_UPLOAD = 1 << 1,
    PROTO_ROUTE_REWEIGHT = 1 << 2,
    PROTO_ROUTE_INSPECT = 1 << 3, /* simplices and boundary */
    PROTO_ROUTE_FACTOR = 1 << 4,
    PROTO_ROUTE_SOLVE = 1 << 5, /* and prepare */
    PROTO_ROUTE_SOLVE_LINES = 1 << 6,
    PROTO_ROUTE_DECOMPOSE = 1 << 7,
    PROTO_ROUTE_DECOMPOSE_LINES = 1 << 8,
    PROTO_ROUTE_BETTI = 1 << 9,
    PROTO_ROUTE_HARMONIC = 1 << 10,
    PROTO_ROUTE_SPECTRUM = 1 << 11,
    PROTO_ROUTE_DIFFUSE = 1 << 12,
    PROTO_ROUTE_CONDITION = 1 << 13,
    PROTO_ROUTE_SPARSIFY = 1 << 14,
    PROTO_ROUTE_INTERPOLATE = 1 << 15,
    PROTO_ROUTE_RESISTANCE = 1 << 16,
    PROTO_ROUTE_CYCLES = 1 << 17,
    PROTO_ROUTE_FILTER = 1 << 18,
    PROTO_ROUTE_VJP = 1 << 19,
    PROTO_ROUTE_PERSISTENT = 1 << 20
} proto_route;

typedef enum proto_field {
    PROTO_FIELD_MAIN, /* what a bare body is: file, rhs, flow, signal or values */
    PROTO_FIELD_RHS,  /* where it is not the main field */
    PROTO_FIELD_ROWS,
    PROTO_FIELD_X0,
    PROTO_FIELD_COTANGENT,
    PROTO_FIELD_TIMES,
    PROTO_FIELD_SIMPLICES,
    PROTO_FIELD_VERTICES,
    PROTO_FIELD_EDGES,
    PROTO_FIELD_TRIANGLES,
    PROTO_FIELD_CELLS,
    PROTO_FIELD_NVERTS,
    PROTO_FIELD_RADIUS,
    PROTO_FIELD_NEIGHBORS,
    PROTO_FIELD_DISTANCES,
    PROTO_FIELD_FILL,
    PROTO_FIELD_POLYGONS,
    PROTO_FIELD_MAX_DIM,
    PROTO_FIELD_POINTS,
    PROTO_FIELD_GEOMETRY,
    PROTO_FIELD_WEIGHTING, /* `weights` */
    PROTO_FIELD_FIXED,
    PROTO_FIELD_BANDWIDTH,
    PROTO_FIELD_K,
    PROTO_FIELD_OPERATOR,
    PROTO_FIELD_METHOD,
    PROTO_FIELD_PRECONDITIONER,
    PROTO_FIELD_TOL,
    PROTO_FIELD_MAX_ITERATIONS,
    PROTO_FIELD_SHIFT,
    PROTO_FIELD_MIN_NORM,
    PROTO_FIELD_SCALING,
    PROTO_FIELD_HISTORY,
    PROTO_FIELD_TIMEOUT,
    PROTO_FIELD_BEST_EFFORT,
    PROTO_FIELD_BACKEND,
    PROTO_FIELD_AXIS,
    PROTO_FIELD_COLUMNS,
    PROTO_FIELD_FORMAT,
    PROTO_FIELD_REPEATS,
    PROTO_FIELD_MISSING,
    PROTO_FIELD_OUTPUT,
    PROTO_FIELD_POTENTIALS,
    PROTO_FIELD_COUNT,
    PROTO_FIELD_WHICH,
    PROTO_FIELD_VECTORS,
    PROTO_FIELD_KERNEL,
    PROTO_FIELD_GRADIENTS,
    PROTO_FIELD_ID,
    PROTO_FIELD_SAMPLES,
    PROTO_FIELD_SEED,
    PROTO_FIELD_BASIS,
    PROTO_FIELD_PAIRS,
    PROTO_FIELD_INTERVALS,
    PROTO_FIELD_EPSILON,
    PROTO_FIELD_NUMERATOR,
    PROTO_FIELD_DENOMINATOR,
    PROTO_FIELD_POWER,
    /* These four are followed by a field for each further level: add k. */
    PROTO_FIELD_WEIGHTS,
    PROTO_FIELD_BOUNDARY = PROTO_FIELD_WEIGHTS + HECS_MAX_DIMENSION + 1,
    PROTO_FIELD_TRANSPOSE = PROTO_FIELD_BOUNDARY + HECS_MAX_DIMENSION + 1,
    PROTO_FIELD_FILTRATION = PROTO_FIELD_TRANSPOSE + HECS_MAX_DIMENSION + 1,
    PROTO_FIELD_TOTAL = PROTO_FIELD_FILTRATION + HECS_MAX_DIMENSION + 1
} proto_field;

typedef enum proto_source {
    PROTO_NOT_GIVEN,
    PROTO_FROM_QUERY,
    PROTO_FROM_MEMBER, /* of a JSON object */
    PROTO_FROM_FILE    /* the whole body, or a part of a form */
} proto_source;

/* A field as a client gave it. One that was not given is all zero. */
typedef struct proto_value {
    proto_source source;
    proto_json json;                 /* PROTO_JSON_ABSENT unless it came as JSON */
    proto_span text;                 /* a word, a decoded string or a file's bytes */
    const struct proto_array *array; /* a variable of a .mat file; otherwise NULL */
    union {
        int64_t integer; /* also 0 or 1 for a flag, and the position of a choice */
        double number;
    };
} proto_value;

typedef struct proto_field_name {
    char text[24];
} proto_field_name;

/* Its name on this route; "" if the route does not take it. */
proto_field_name proto_name_field(proto_route route, proto_field field);

bool proto_is_field(proto_route route, proto_span name);

/* Refuses a name that the route does not take, and says which is nearest. */
hecs_status proto_find_field(proto_call *call, proto_route route, proto_span name,
                             proto_field *field);

/* Whether the field holds arrays or a file, which the route reads for itself. */
bool proto_field_is_data(proto_field field);

/* Checks an option, and sets its `integer` or `number`. */
hecs_status proto_read_option(proto_call *call, proto_route route, proto_field field,
                              proto_value *value);

#endif
