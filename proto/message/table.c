#include "proto/message/table.h"

#include <float.h>

enum {
    UPLOAD = PROTO_ROUTE_UPLOAD,
    SOLVE = PROTO_ROUTE_SOLVE,
    DECOMPOSE = PROTO_ROUTE_DECOMPOSE,
    HARMONIC = PROTO_ROUTE_HARMONIC,
    SPECTRUM = PROTO_ROUTE_SPECTRUM,
    DIFFUSE = PROTO_ROUTE_DIFFUSE,
    CONDITION = PROTO_ROUTE_CONDITION,
    SPARSIFY = PROTO_ROUTE_SPARSIFY,
    PERSISTENT = PROTO_ROUTE_PERSISTENT,
    VJP = PROTO_ROUTE_VJP,
    INTERPOLATE = PROTO_ROUTE_INTERPOLATE,
    RESISTANCE = PROTO_ROUTE_RESISTANCE,
    CYCLES = PROTO_ROUTE_CYCLES,
    FILTER = PROTO_ROUTE_FILTER,
    SOLVES = SOLVE | PROTO_ROUTE_SOLVE_LINES | INTERPOLATE,
    DECOMPOSES = DECOMPOSE | PROTO_ROUTE_DECOMPOSE_LINES,
    READS_VECTORS = SOLVE | DECOMPOSE | DIFFUSE | VJP | INTERPOLATE | FILTER,
    READS_WEIGHTS = UPLOAD | PROTO_ROUTE_REWEIGHT | SOLVE | DECOMPOSE | SPECTRUM | VJP,
    COMPUTES = SOLVES | DECOMPOSES | PROTO_ROUTE_BETTI | HARMONIC | SPECTRUM | DIFFUSE | CONDITION |
               SPARSIFY | VJP | PERSISTENT | FILTER
};

#define DATA(name, field, routes)                                                                  \
    {                                                                                              \
        name, PROTO_FIELD_##field, FIELD_DATA, routes, NULL, 0, 0, NULL                            \
    }
#define LEVELS(name, field, routes, first)                                                         \
    {                                                                                              \
        name, PROTO_FIELD_##field, FIELD_DATA, routes, NULL, first, HECS_MAX_DIMENSION, NULL       \
    }
#define TEXT(name, field, routes)                                                                  \
    {                                                                                              \
        name, PROTO_FIELD_##field, FIELD_TEXT, routes, "a string", 0, 0, NULL                      \
    }
#define FLAG(name, field, routes)                                                                  \
    {                                                                                              \
        name, PROTO_FIELD_##field, FIELD_FLAG, routes, "true or false", 0, 0, NULL                 \
    }
#define CHOICE(name, field, routes, choices)                                                       \
    {                                                                                              \
        name, PROTO_FIELD_##field, FIELD_CHOICE, routes, choices, 0, 0, NULL                       \
    }
#define NAMES(name, field, routes, choice)                                                         \
    {                                                                                              \
        name, PROTO_FIELD_##field, FIELD_CHOICE, routes, NULL, 0, 0, choice                        \
    }
#define INTEGER(name, field, routes, least, most, words)                                           \
    {                                                                                              \
        name, PROTO_FIELD_##field, FIELD_INTEGER, routes, "a whole number " words, least, most,    \
            NULL                                                                                   \
    }
#define NUMBER(name, field, routes, least, most, words)                                            \
    {                                                                                              \
        name, PROTO_FIELD_##field, FIELD_NUMBER, routes, words, least, most, NULL                  \
    }

static const char *method_name(int index)
{
    return hecs_method_name((hecs_method)index);
}

static const char *preconditioner_name(int index)
{
    return hecs_preconditioner_name((hecs_preconditioner)index);
}

/* Choices stand in the order of their enum in hecs.h. */
const field_row proto_field_rows[] = {
    LEVELS("B#", BOUNDARY, UPLOAD, 1),
    LEVELS("B#t", TRANSPOSE, UPLOAD, 1),
    LEVELS("w#", WEIGHTS, READS_WEIGHTS, 0),
    TEXT("id", ID, PROTO_ROUTE_REWEIGHT),
    DATA("simplices", SIMPLICES, UPLOAD),
    DATA("vertices", VERTICES, UPLOAD),
    DATA("edges", EDGES, UPLOAD),
    DATA("triangles", TRIANGLES, UPLOAD),
    DATA("cells", CELLS, UPLOAD),
    DATA("nverts", NVERTS, UPLOAD),
    DATA("file", MAIN, UPLOAD),
    CHOICE("fill", FILL, UPLOAD, "none, cliques"),
    CHOICE("format", FORMAT, UPLOAD,
           "matrices, simplices, edges, edge-table, lines, brackets, off, obj, hif, scholp, xgi, "
           "adjacency-matrix, adjacency-list, metis, snap, konect, tntp, points, ply, stl, matlab, "
           "cells"),
    INTEGER("max_dim", MAX_DIM, UPLOAD, 0, HECS_MAX_DIMENSION, "from 0 to 31"),
    DATA("points", POINTS, UPLOAD),
    DATA("distances", DISTANCES, UPLOAD),
    NUMBER("radius", RADIUS, UPLOAD, 0, DBL_MAX, "a finite number of 0 or more"),
    INTEGER("neighbors", NEIGHBORS, UPLOAD, 1, DBL_MAX, "of 1 or more"),
    NUMBER("bandwidth", BANDWIDTH, UPLOAD | PROTO_ROUTE_REWEIGHT, DBL_TRUE_MIN, DBL_MAX,
           "a finite number above 0"),
    LEVELS("f#", FILTRATION, UPLOAD, 0),
    FLAG("geometry", GEOMETRY, UPLOAD),
    CHOICE("polygons", POLYGONS, UPLOAD, "cut, keep"),
    DATA("weights", WEIGHTING, UPLOAD | PROTO_ROUTE_REWEIGHT),
    DATA("fixed", FIXED, UPLOAD | PROTO_ROUTE_REWEIGHT),

    DATA("rhs", MAIN, SOLVE | VJP),
    DATA("flow", MAIN, DECOMPOSE),
    DATA("signal", MAIN, DIFFUSE | FILTER),
    DATA("values", MAIN, INTERPOLATE),
    DATA("rows", ROWS, INTERPOLATE),
    DATA("rhs", RHS, INTERPOLATE),
    DATA("x0", X0, SOLVE | VJP | SPECTRUM | INTERPOLATE),
    DATA("cotangent", COTANGENT, VJP),
    DATA("times", TIMES, DIFFUSE),
    INTEGER("k", K, COMPUTES | RESISTANCE | CYCLES | PROTO_ROUTE_INSPECT | PROTO_ROUTE_FACTOR, 0,
            HECS_MAX_DIMENSION, "from 0 to the complex's dimension"),
    CHOICE("operator", OPERATOR, SOLVES | VJP | SPECTRUM | DIFFUSE | FILTER, "hodge, up, down"),
    NAMES("method", METHOD, SOLVES | VJP, method_name),
    NAMES("preconditioner", PRECONDITIONER, SOLVES | VJP | CONDITION, preconditioner_name),
    NUMBER("tol", TOL, COMPUTES | RESISTANCE, DBL_TRUE_MIN, 1 - DBL_EPSILON / 2,
           "a number between 0 and 1"),
    INTEGER("max_iterations", MAX_ITERATIONS, SOLVES | VJP, 1, DBL_MAX, "of 1 or more"),
    NUMBER("shift", SHIFT, SOLVES | VJP | FILTER, 0, DBL_MAX, "a finite number of 0 or more"),
    FLAG("min_norm", MIN_NORM, SOLVES | VJP),
    CHOICE("scaling", SCALING, COMPUTES, "symmetric, cochain"),
    FLAG("history", HISTORY, SOLVES),
    NUMBER("timeout", TIMEOUT, COMPUTES | RESISTANCE | CYCLES | PROTO_ROUTE_FACTOR, DBL_TRUE_MIN,
           DBL_MAX, "a finite number of seconds above 0"),
    FLAG("best_effort", BEST_EFFORT, COMPUTES | RESISTANCE),
    CHOICE("backend", BACKEND, SOLVE | PROTO_ROUTE_SOLVE_LINES | DECOMPOSES, "auto, native, petsc"),

    FLAG("potentials", POTENTIALS, DECOMPOSES),
    INTEGER("count", COUNT, HARMONIC | SPECTRUM | CYCLES, 1, DBL_MAX, "of 1 or more"),
    INTEGER("count", COUNT, PERSISTENT, 0, DBL_MAX, "of 0 or more"),
    DATA("pairs", PAIRS, PERSISTENT | RESISTANCE),
    FLAG("intervals", INTERVALS, PERSISTENT),
    CHOICE("which", WHICH, SPECTRUM, "smallest, largest"),
    FLAG("vectors", VECTORS, SPECTRUM),
    FLAG("kernel", KERNEL, SPECTRUM),
    FLAG("gradients", GRADIENTS, SPECTRUM),
    INTEGER("samples", SAMPLES, SPARSIFY, 1, DBL_MAX, "of 1 or more"),
    INTEGER("seed", SEED, SPARSIFY | RESISTANCE, 0, DBL_MAX, "from 0 to 2^63 - 1"),
    NUMBER("epsilon", EPSILON, RESISTANCE, DBL_TRUE_MIN, 1 - DBL_EPSILON / 2,
           "a number between 0 and 1"),
    CHOICE("basis", BASIS, HARMONIC, "orthonormal, cycles"),
    DATA("numerator", NUMERATOR, FILTER),
    DATA("denominator", DENOMINATOR, FILTER),
    NUMBER("power", POWER, FILTER, -64, 64, "a number from -64 to 64"),

    CHOICE("axis", AXIS, READS_VECTORS | HARMONIC | SPECTRUM, "rows, columns"),
    TEXT("columns", COLUMNS, READS_VECTORS | UPLOAD),
    CHOICE("repeats", REPEATS, READS_VECTORS | READS_WEIGHTS, "sum, mean, max"),
    CHOICE("missing", MISSING, READS_VECTORS | READS_WEIGHTS, "zero"),
    CHOICE("output", OUTPUT, SOLVES | DIFFUSE | FILTER, "x"),
    CHOICE("output", OUTPUT, DECOMPOSES, "gradient, curl, harmonic, potential, copotential"),
    CHOICE("output", OUTPUT, HARMONIC, "vectors"),
    CHOICE("output", OUTPUT, SPECTRUM, "values, vectors"),
    {0}};
