/* What a solve or an analysis found, before it has a format. */
#ifndef PROTO_ANSWERS_ANSWER_H
#define PROTO_ANSWERS_ANSWER_H

#include "proto/arrays/vectors.h"
#include "proto/request.h"

typedef enum proto_output_kind {
    PROTO_OUTPUT_VECTORS, /* the answer's `count` vectors on `level` */
    PROTO_OUTPUT_STACK,   /* `layers` times as many, along a new first axis */
    PROTO_OUTPUT_LIST,    /* `length` numbers */
    PROTO_OUTPUT_NUMBER
} proto_output_kind;

typedef struct proto_output {
    const char *name;
    proto_output_kind kind;
    int level;
    size_t layers; /* 1 unless it is a stack */
    size_t length;
    double *values;
    void *block; /* what holds the values, if this output owns it; freed with hecs_free */
    bool hidden; /* from JSON, where other outputs show the same values */
} proto_output;

/* The gradients of a spectrum have one for each level. */
enum { PROTO_MOST_OUTPUTS = 2 + HECS_MAX_DIMENSION + 1 };

/* Start from {0}, and clear it even after a failure. */
typedef struct proto_answer {
    size_t count;
    proto_layout layout;
    proto_output outputs[PROTO_MOST_OUTPUTS]; /* the first is the main one */
    size_t output_count;

    hecs_stats *stats;    /* for each vector; or NULL, and then `report` is for them all */
    hecs_solver *solver;  /* that made the stats, or NULL */
    hecs_shares *shares;  /* for each vector, or NULL */
    const char *obstacle; /* without a solver: what kept a vector from `tol`, or NULL */
    const char *backend;  /* where the stats were made, if they should say so; or NULL */
    int ranks;
    bool has_history;
    hecs_report report;
    const char *shortfall; /* what was missed and what would help, if the residual would mislead */
    bool is_exact;         /* it has no tolerance, and so no stats */
} proto_answer;

void proto_answer_clear(proto_answer *answer);

/* Adds an output whose values are set, and takes over its block. */
void proto_answer_add(proto_answer *answer, proto_output output);

/* Adds an output, and returns room for its values or NULL. Before them is room for a .npy header,
 * so that the block can become the body of a response. */
double *proto_answer_allocate(hecs_context *context, proto_answer *answer, proto_output output);

/* Allocates zeroed `stats`. */
hecs_status proto_answer_allocate_stats(hecs_context *context, proto_answer *answer);

/* Hides every output but the one of this name, and makes it the main one. */
void proto_answer_select(proto_answer *answer, proto_span name);

/* Some of an answer's vectors. */
typedef struct proto_selection {
    size_t first, count;
    bool single; /* one, and not in a list */
} proto_selection;

/* How the selected vectors fared. */
typedef struct proto_verdict {
    size_t worst, missed;
    int64_t iterations;
    proto_problem problem; /* PROTO_OK unless one missed `tol` */
} proto_verdict;

void proto_judge(const proto_answer *answer, proto_selection selection, double tol,
                 proto_verdict *verdict);

#endif
