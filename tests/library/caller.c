/* A program of release 1.0.0. Each structure that the library fills lies just before a page that
 * cannot be touched, so a library whose structure has grown ends it with a signal. */
#include <hecs.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum { EDGES = 3, VECTORS = 2 };

static void *before_guard_page(size_t bytes)
{
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    char *pages = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages == MAP_FAILED || bytes > page || mprotect(pages + page, page, PROT_NONE) != 0) {
        abort();
    }
    return pages + page - bytes;
}

int main(void)
{
    const hecs_boundary triangle[] = {
        {3, EDGES, (const int32_t[]){0, 2, 4, 6}, (const int32_t[]){0, 1, 0, 2, 1, 2},
         (const int8_t[]){-1, 1, -1, 1, -1, 1}},
        {EDGES, 1, (const int32_t[]){0, 3}, (const int32_t[]){0, 1, 2}, (const int8_t[]){1, -1, 1}},
    };
    const double rhs[VECTORS * EDGES] = {4, 8, 12, -4, 16, 20};
    double x[VECTORS * EDGES];
    hecs_context *context = before_guard_page(sizeof *context);
    hecs_options *options = before_guard_page(sizeof *options);
    hecs_stats *stats = before_guard_page(VECTORS * sizeof *stats);
    hecs_eigenpairs *pairs = before_guard_page(sizeof *pairs);
    *options = hecs_default_options();
    options->shift = 1;
    options->method = HECS_METHOD_CG;
    options->preconditioner = HECS_PRECONDITIONER_NONE;

    hecs_complex *complex = NULL;
    if (hecs_complex_create(context, 2, triangle, NULL, &complex) != HECS_OK ||
        hecs_solve(context, complex, options, VECTORS, rhs, NULL, x, stats) != HECS_OK ||
        hecs_spectrum(context, complex, options, HECS_LARGEST, 1, pairs) != HECS_OK) {
        (void)fprintf(stderr, "%s\n", context->message);
        return 1;
    }
    for (size_t vector = 0; vector < VECTORS; vector++) {
        const double *solution = x + vector * EDGES;
        printf("%s %s %s %.5f %.5f %.5f\n",
               stats[vector].outcome == HECS_CONVERGED ? "converged" : "missed",
               hecs_method_name(stats[vector].method),
               hecs_preconditioner_name(stats[vector].preconditioner), solution[0], solution[1],
               solution[2]);
    }
    printf("eigenvalue %.5f\n", pairs->values[0]);
    hecs_free(pairs->values);
    hecs_free(pairs->vectors);

    options->tol = -1;
    bool refused = hecs_solve(context, complex, options, 1, rhs, NULL, x, stats) == HECS_INVALID;
    printf("%s\n", refused && context->status == HECS_INVALID ? "refused" : "accepted");
    hecs_complex_release(complex);
    return 0;
}
