/* What the ranks do for each kind of order, once the complex is loaded. */
#ifndef SERVER_RANKS_ANSWER_H
#define SERVER_RANKS_ANSWER_H

#include "server/ranks/vectors.h"

/* The contract allows 100 tol |x| in the null space; the rest is a margin for the estimate. */
static const double null_part_allowed = 30;

/* Computes and stores the outputs for one `input`, which it may overwrite. It fills the report but
 * for its outcome and times, and gives the least `tol` that the answer meets. */
typedef PetscErrorCode vector_answer(assignment *work, const vector_units *units, Vec input,
                                     order_report *report, double *tol_met);

vector_answer answer_solve, answer_decompose;

/* Builds what solves with the order's options would. */
PetscErrorCode answer_prepare(assignment *work);

static inline double relative_error(double error, double norm)
{
    return error == 0 ? 0 : isnan(error) ? INFINITY : error / norm;
}

#endif
