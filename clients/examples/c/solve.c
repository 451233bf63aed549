/* Solves on a complex with libhecs, without a daemon, and prints x.
 *
 *     cc solve.c $(pkg-config --cflags --libs hecs)
 */
#include <hecs.h>
#include <stdio.h>

enum { VERTICES = 4, EDGES = 5, TRIANGLES = 1 };

int main(void)
{
    /* Two triangles that share an edge. One is filled, and the other is a hole. */
    const hecs_boundary boundaries[] = {
        {.rows = VERTICES,
         .columns = EDGES,
         .start = (const int32_t[]){0, 2, 4, 6, 8, 10},
         .row = (const int32_t[]){0, 1, 0, 2, 1, 2, 1, 3, 2, 3},
         .sign = (const int8_t[]){-1, 1, -1, 1, -1, 1, -1, 1, -1, 1}},
        {.rows = EDGES,
         .columns = TRIANGLES,
         .start = (const int32_t[]){0, 3},
         .row = (const int32_t[]){0, 1, 2},
         .sign = (const int8_t[]){1, -1, 1}},
    };
    const double rhs[EDGES] = {1, 2, 3, 4, 5};
    hecs_options options = hecs_default_options();
    options.tol = 1e-10;

    hecs_context context = {0};
    hecs_complex *kite = NULL;
    double x[EDGES];
    hecs_stats stats;
    hecs_status status = hecs_complex_create(&context, 2, boundaries, NULL, &kite);
    if (status == HECS_OK) {
        status = hecs_solve(&context, kite, &options, 1, rhs, NULL, x, &stats);
    }
    hecs_complex_release(kite);
    if (status != HECS_OK) {
        (void)fprintf(stderr, "%s\n", context.message);
        return 1;
    }

    /* That the call worked does not yet say that the tolerance was met. */
    (void)fprintf(stderr, "residual %g, iterations %ld\n", stats.residual, (long)stats.iterations);
    if (stats.outcome != HECS_CONVERGED) {
        return 1;
    }
    for (int edge = 0; edge < EDGES; edge++) {
        printf("%.17g\n", x[edge]);
    }
    return 0;
}
