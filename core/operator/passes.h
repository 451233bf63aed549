/* Runs the kernels' passes, shared among the threads that are idle when a solve begins. */
#ifndef HECS_OPERATOR_PASSES_H
#define HECS_OPERATOR_PASSES_H

#include "complex/scope.h"
#include "kernels/kernels.h"

enum { HECS_MOST_THREADS = 4 };

typedef struct hecs_passes {
    hecs_context *context;
    const hecs_kernels *kernels;
    int threads;
    /* Where each thread but the last adds what another thread could be adding to. */
    void *overlap[HECS_MOST_THREADS - 1];
} hecs_passes;

/* For blocks of at most `rows` rows, and matrices of at most `entries`. Check the scope afterwards.
 */
hecs_passes hecs_passes_begin(hecs_scope *scope, const hecs_kernels *kernels, int32_t rows,
                              size_t entries);

hecs_sums hecs_over_rows(const hecs_passes *passes, hecs_row_pass *pass, const void *terms,
                         int32_t rows);
hecs_sums hecs_over_columns(const hecs_passes *passes, hecs_column_pass *pass, const void *terms,
                            const hecs_pattern *pattern, void *out);

/* out += A diag(weight) A^T x, whose product with x is returned. */
hecs_sums hecs_add_gram_product(const hecs_passes *passes, const hecs_gram *gram, const void *x,
                                void *out);

/* out = the divergence of x. */
void hecs_take_divergence(const hecs_passes *passes, const hecs_faces *faces, const void *x,
                          void *out);

/* x = scale x; the product is x . (x as it was). */
hecs_sums hecs_scale_rows(const hecs_passes *passes, int32_t rows, hecs_reals scale, void *x);

#endif
