/* The ways to find effective resistances, which resistance.c chooses between. With
 * G = B_{k+1} w_{k+1} B_{k+1}^T, that of a source b in the range of G is b^T G^+ b. */
#ifndef HECS_ANALYSIS_INQUIRY_H
#define HECS_ANALYSIS_INQUIRY_H

#include <pthread.h>

#include "operator/operator.h"

typedef struct hecs_inquiry {
    hecs_complex *complex; /* renumbered */
    int k;
    double tol;
    hecs_boundary sources; /* a column for each answer */
    double *answers;
    int32_t *open; /* the sources that have none yet */
    size_t open_count;

    pthread_mutex_t lock; /* of the answers and what follows */
    double error;         /* relative, of the worst answer */
    int64_t iterations;
} hecs_inquiry;

/* For the open sources, which are the columns of the peeled `matrix`, from a Cholesky factor. All
 * stay open if the solver would build none, and otherwise those that rounding could spoil. */
hecs_status hecs_answer_by_inversion(hecs_scope *scope, const hecs_linear_operator *matrix,
                                     hecs_inquiry *inquiry);

/* With a solve for each. */
hecs_status hecs_answer_by_solves(hecs_context *context, hecs_inquiry *inquiry);

/* How many random projections put 99% of the answers within a factor of 1 +- epsilon. */
double hecs_projections_for(double epsilon);

/* With a solve for each projection. The error is only that which the solves add. */
hecs_status hecs_answer_by_projections(hecs_context *context, hecs_inquiry *inquiry, size_t count,
                                       uint64_t seed);

#endif
