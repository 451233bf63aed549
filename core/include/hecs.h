/* libhecs: least-squares solutions and analyses of Hodge Laplacians on weighted complexes.
 *
 * With W_k = diag(sqrt(w_k)) and D_k = W_{k-1}^-1 B_k W_k:
 *
 *     up_k = D_{k+1} D_{k+1}^T      down_k = D_k^T D_k      hodge_k = down_k + up_k
 *
 * A complex is immutable, reference-counted and safe to use from many threads, each with its own
 * context. Factors are built when first needed and cached in the complex. "count vectors on level
 * k" are count * m_k doubles, one vector after the other, owned by the caller; inputs and outputs
 * must not overlap. The structures here never change; zero them, or start from their defaults.
 * Newer options and results go through a hecs_solver. The library never prints or exits.
 */
#ifndef HECS_H
#define HECS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The shared library exports what is declared here and nothing else. */
#pragma GCC visibility push(default)
/* <complex.h> makes a macro of a name that parameters have here. */
#pragma push_macro("complex")
#undef complex

#define HECS_VERSION "1.1.0"
#define HECS_MAX_DIMENSION 31

/* ---- Calls ---------------------------------------------------------------------------------- */

/* Whether a call failed. Whether an answer met its tolerance is a hecs_outcome. */
typedef enum hecs_status {
    HECS_OK,
    HECS_INVALID,   /* the input is wrong */
    HECS_TOO_LARGE, /* the input is past a stated limit */
    HECS_NO_MEMORY, /* the budget or the system refused context->needed_bytes */
    HECS_CANCELLED, /* the progress function returned false */
    HECS_DEADLINE,  /* the deadline passed in a call that has no partial answer */
    HECS_FAILED     /* a numerical library reported an error */
} hecs_status;

typedef enum hecs_outcome { HECS_CONVERGED, HECS_NOT_CONVERGED, HECS_TIMED_OUT } hecs_outcome;

/* Asked before memory is taken and told after it is returned, from any thread. It must outlive all
 * that was allocated under it. `reserve` may call hecs_complex_evict and hecs_complex_release. */
typedef struct hecs_budget {
    bool (*reserve)(void *user, size_t bytes);
    void (*release)(void *user, size_t bytes);
    void *user;
    size_t limit; /* the most that could ever be reserved; 0 for the machine's memory */
} hecs_budget;

typedef struct hecs_progress {
    const char *stage; /* a static string */
    int64_t iteration;
    double residual; /* negative where the stage has none */
} hecs_progress;

/* Threads that calls share. They help a call only while fewer than `count` threads are at work. */
typedef struct hecs_threads hecs_threads;

/* What a call may use, and why it failed. All zero means: no budget, one thread, no deadline. */
typedef struct hecs_context {
    const hecs_budget *budget;
    hecs_threads *threads;
    /* Called between iterations and during set-up, from any of the threads; false cancels. */
    bool (*progress)(void *user, const hecs_progress *progress);
    void *user;
    double deadline; /* on the clock of hecs_now; 0 for none */

    hecs_status status; /* of the last failure */
    size_t needed_bytes;
    char message[512];
} hecs_context;

/* Seconds on a monotonic clock. */
double hecs_now(void);

hecs_status hecs_threads_create(hecs_context *context, int count, hecs_threads **threads);
void hecs_threads_destroy(hecs_threads *threads);

/* Frees an array that the library returned. Takes NULL, as does every destructor here. */
void hecs_free(void *memory);

/* ---- Complexes ------------------------------------------------------------------------------ */

typedef struct hecs_complex hecs_complex;

/* B_k by compressed columns, counted from 0. */
typedef struct hecs_boundary {
    int32_t rows, columns;
    const int32_t *start; /* columns + 1 offsets into the next two */
    const int32_t *row;   /* in any order within a column; a complex stores them ascending */
    const int8_t *sign;   /* +1 or -1 */
} hecs_boundary;

typedef enum hecs_weight_rule {
    HECS_WEIGHTS_GIVEN,
    HECS_WEIGHTS_MIN,    /* the least of the faces' weights */
    HECS_WEIGHTS_PRODUCT /* their product */
} hecs_weight_rule;

/* The weights of one level. A zero removes the simplex and keeps its row. */
typedef struct hecs_weights {
    hecs_weight_rule rule;
    const double *values; /* one finite number >= 0 a simplex, or NULL for all 1 */
} hecs_weights;

/* Checks and copies `boundaries` (B_1 .. B_dimension) and `weights` (w_0 .. w_dimension, or NULL).
 * A graph gets an empty level 2, so a complex's dimension is at least 2. */
hecs_status hecs_complex_create(hecs_context *context, int dimension,
                                const hecs_boundary *boundaries, const hecs_weights *weights,
                                hecs_complex **complex);

/* A complex that shares the topology of `original`, and what depends only on it. `weights` has an
 * entry for each level. Where one is all zero, the old values carry over or the old rule is applied
 * again. */
hecs_status hecs_complex_reweight(hecs_context *context, hecs_complex *original,
                                  const hecs_weights *weights, hecs_complex **complex);

hecs_complex *hecs_complex_retain(hecs_complex *complex);
void hecs_complex_release(hecs_complex *complex);

int hecs_complex_dimension(const hecs_complex *complex);
/* m_k; 0 for a level that the complex does not have. */
int32_t hecs_complex_size(const hecs_complex *complex, int k);
/* Views that live as long as the complex. B_0 and B_{dimension+1} are empty. */
hecs_boundary hecs_complex_boundary(const hecs_complex *complex, int k);
/* The rule that was named and the values, which are never NULL, for 0 <= k <= dimension. */
hecs_weights hecs_complex_weights(const hecs_complex *complex, int k);
/* The bytes of the boundaries and weights, without the factors. */
size_t hecs_complex_bytes(const hecs_complex *complex);

typedef struct hecs_factor_info {
    int k;
    bool in_use;
    const char *kind; /* a static string */
    size_t bytes;
    double seconds;   /* that it took to build */
    double last_used; /* on the clock of hecs_now */
} hecs_factor_info;

/* Describes at most `capacity` cached factors and returns how many there are. */
size_t hecs_complex_factors(hecs_complex *complex, hecs_factor_info *factors, size_t capacity);

/* Frees the least recently used factor that is not in use. Returns its bytes, or 0 if none is. */
size_t hecs_complex_evict(hecs_complex *complex);

/* The heavy collapsible subcomplex of B_{k+1}. Free both arrays with hecs_free. */
typedef struct hecs_subcomplex {
    int32_t count;
    int32_t *pivots, *cofaces; /* `count` each, in collapse order */
    int32_t core;              /* cofaces in the 2-core */
    double weight_fraction;
    bool complete; /* false if the work budget cut Algorithm 2 short */
} hecs_subcomplex;

hecs_status hecs_heavy_subcomplex(hecs_context *context, hecs_complex *complex, int k,
                                  hecs_subcomplex *subcomplex);

/* ---- Solving -------------------------------------------------------------------------------- */

typedef enum hecs_operator {
    HECS_OPERATOR_HODGE,
    HECS_OPERATOR_UP,
    HECS_OPERATOR_DOWN
} hecs_operator;

typedef enum hecs_method {
    HECS_METHOD_AUTO,
    HECS_METHOD_CGLS,
    HECS_METHOD_CG,
    HECS_METHOD_DIRECT
} hecs_method;

typedef enum hecs_preconditioner {
    HECS_PRECONDITIONER_AUTO,
    HECS_PRECONDITIONER_HECS,
    HECS_PRECONDITIONER_COMPENSATED,
    HECS_PRECONDITIONER_JACOBI,
    HECS_PRECONDITIONER_ICHOL,
    HECS_PRECONDITIONER_APPROX_CHOLESKY,
    HECS_PRECONDITIONER_NONE,
    HECS_PRECONDITIONER_MULTILEVEL
} hecs_preconditioner;

/* With HECS_SCALING_COCHAIN vectors are multiplied by W_k going in and divided by it coming out. */
typedef enum hecs_scaling { HECS_SCALING_SYMMETRIC, HECS_SCALING_COCHAIN } hecs_scaling;

/* The names that the HTTP API uses, or NULL past the last value. */
const char *hecs_method_name(hecs_method method);
const char *hecs_preconditioner_name(hecs_preconditioner preconditioner);

/* Each call says which of these it reads; all read `k`, `tol` and `scaling`. */
typedef struct hecs_options {
    int k;
    hecs_operator laplacian;
    hecs_method method;
    hecs_preconditioner preconditioner;
    hecs_scaling scaling;
    bool min_norm; /* false: any least-squares solution will do */
    bool history;
    double tol;
    double shift;
    int64_t max_iterations; /* per stage; 0 for as long as the solve makes progress */
} hecs_options;

/* k = 1, the Hodge Laplacian, automatic choices, tol = 1e-8, no shift, least norm. */
hecs_options hecs_default_options(void);

#define HECS_MAX_STAGES 4

typedef struct hecs_stage_stats {
    const char *name; /* a static string */
    hecs_method method;
    hecs_preconditioner preconditioner;
    int64_t iterations;
    double residual; /* relative to the stage's own right-hand side */
    double seconds;
} hecs_stage_stats;

/* With A = L + shift I and P the projector onto its range. Vectors are solved in blocks, and the
 * seconds are those of the vector's block. */
typedef struct hecs_stats {
    hecs_outcome outcome;
    int stage_count;
    int64_t iterations, projection_iterations;
    double residual;   /* |P rhs - A x| / |rhs|, recomputed at the end */
    double unsolvable; /* |rhs - P rhs| / |rhs| */
    hecs_method method;
    hecs_preconditioner preconditioner;
    double setup_seconds, solve_seconds;
    hecs_stage_stats stages[HECS_MAX_STAGES];
    double *history; /* with options->history, each iteration's residual; free with hecs_free */
    size_t history_length;
} hecs_stats;

/* x = (L + shift I)^+ rhs for `count` vectors; reads every option. `x0` is NULL or `count` first
 * guesses. HECS_OK does not mean solved: read the outcome in each of the `count` stats. A missed
 * tolerance or deadline leaves the best x that was found. */
hecs_status hecs_solve(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                       size_t count, const double *rhs, const double *x0, double *x,
                       hecs_stats *stats);

/* Builds now what many solves with these options would want. */
hecs_status hecs_prepare(hecs_context *context, hecs_complex *complex, const hecs_options *options);

/* A complex with options, and the results of its last solve. One thread at a time may use it. */
typedef struct hecs_solver hecs_solver;

/* Retains the complex, and copies `options`, which may be NULL for the defaults. */
hecs_status hecs_solver_create(hecs_context *context, hecs_complex *complex,
                               const hecs_options *options, hecs_solver **solver);
void hecs_solver_destroy(hecs_solver *solver);

/* Options have the names and values of the HTTP API. The choices are "operator", "method",
 * "preconditioner" and "scaling"; the numbers "k", "tol", "shift", "max_iterations", and as 0 or 1
 * "min_norm" and "history". Whether they suit the complex and each other is checked by a solve. */
hecs_status hecs_solver_set_choice(hecs_context *context, hecs_solver *solver, const char *name,
                                   const char *value);
hecs_status hecs_solver_set_number(hecs_context *context, hecs_solver *solver, const char *name,
                                   double value);

/* As hecs_prepare and hecs_solve. */
hecs_status hecs_solver_prepare(hecs_context *context, hecs_solver *solver);
hecs_status hecs_solver_solve(hecs_context *context, hecs_solver *solver, size_t count,
                              const double *rhs, const double *x0, double *x, hecs_stats *stats);

/* Rows whose entries are given: `values` has `count` of them for each vector. */
typedef struct hecs_known {
    size_t count;
    const int32_t *rows;
    const double *values;
} hecs_known;

/* As hecs_solver_solve, but x has the known values on their rows F, and on the other rows U
 * x_U = (L_UU + shift I)^+ (rhs_U - L_UF x_F). The stats are of that system. `rhs` may be NULL. */
hecs_status hecs_solver_interpolate(hecs_context *context, hecs_solver *solver, size_t count,
                                    const hecs_known *known, const double *rhs, const double *x0,
                                    double *x, hecs_stats *stats);

/* A result for vector `index` of the last solve. The pointer of the other type may be NULL.
 *
 *     "tol_met"   number: the least `tol` that its x meets
 *     "obstacle"  static text: what kept it from `tol`, if time did not. One of "none", "steps",
 *                 "stagnation", "rounding", "projection" and "least-norm"; more may be added. */
hecs_status hecs_solver_result(hecs_context *context, const hecs_solver *solver, size_t index,
                               const char *name, double *number, const char **text);

/* y = (L + shift I) x for `count` vectors; reads `laplacian` and `shift`. */
hecs_status hecs_apply(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                       size_t count, const double *x, double *y);

/* ---- Analysis ------------------------------------------------------------------------------- */

typedef struct hecs_shares {
    double gradient, curl, harmonic; /* of the squared norm; all 0 for a zero flow */
} hecs_shares;

/* Where hecs_decompose writes, for `count` flows. */
typedef struct hecs_decomposition {
    double *gradient, *curl, *harmonic; /* vectors on level k */
    double *potential, *copotential;    /* of least norm, on levels k - 1 and k + 1; or NULL */
    hecs_shares *shares;
    hecs_stats *stats; /* `residual` estimates the worst part's error, relative to the flow */
} hecs_decomposition;

hecs_status hecs_decompose(hecs_context *context, hecs_complex *complex,
                           const hecs_options *options, size_t count, const double *flows,
                           const hecs_decomposition *parts);

/* Writes dimension + 1 Betti numbers over the reals, without the removed simplices. */
hecs_status hecs_betti(hecs_context *context, hecs_complex *complex, int64_t *betti);

/* Cycle j has the rows and coefficients from start[j] to before start[j + 1]. Free all four arrays
 * with hecs_free. */
typedef struct hecs_cycle_basis {
    size_t count;
    size_t *start;
    int32_t *row, *coefficient;
    double *length; /* of each cycle, ascending */
} hecs_cycle_basis;

/* The first `count` cycles of a short basis of level k's real homology, or all if there are no
 * more (SIZE_MAX). `lengths` has one for each simplex, or is NULL for all 1. */
hecs_status hecs_cycles(hecs_context *context, hecs_complex *complex, int k, const double *lengths,
                        size_t count, hecs_cycle_basis *basis);

/* What an analysis reached. */
typedef struct hecs_report {
    hecs_outcome outcome;
    int64_t iterations;
    double residual; /* the figure that `tol` bounds */
    double seconds;
} hecs_report;

/* Free both arrays with hecs_free. */
typedef struct hecs_eigenpairs {
    size_t count;
    double *values;  /* ascending */
    double *vectors; /* `count` vectors on level k, orthonormal in the symmetric scaling */
    hecs_report report;
} hecs_eigenpairs;

/* The first `count` vectors of a basis of ker hodge_k, or all if there are no more (SIZE_MAX). */
hecs_status hecs_harmonic(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                          size_t count, hecs_eigenpairs *basis);

/* The same for the basis whose vector j, as a cochain, sums to 1 round cycle j of hecs_cycles and
 * to 0 round the others. It is not orthonormal. */
hecs_status hecs_harmonic_of_cycles(hecs_context *context, hecs_complex *complex,
                                    const hecs_options *options, const double *lengths,
                                    size_t count, hecs_eigenpairs *basis);

typedef enum hecs_end { HECS_SMALLEST, HECS_LARGEST } hecs_end;

/* `count` non-zero eigenvalues with multiplicity, or all if there are no more; reads
 * `laplacian`. */
hecs_status hecs_spectrum(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                          hecs_end which, size_t count, hecs_eigenpairs *pairs);

typedef struct hecs_eigen_options {
    hecs_end which;
    bool kernel;      /* the zeros count among the smallest; those of removed simplices never do */
    bool values_only; /* leaves the pairs' `vectors` NULL */
    size_t count;
    size_t x0_count;
    const double
        *x0; /* finite guesses at the vectors, by ascending value; bad ones only cost time */
} hecs_eigen_options;

/* As hecs_spectrum, with more choices. */
hecs_status hecs_eigen(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                       const hecs_eigen_options *ask, hecs_eigenpairs *pairs);

/* exp(-t L) signal; reads `laplacian`. `x` takes `count` vectors for each time, time by time. */
hecs_status hecs_diffuse(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                         size_t count, const double *signals, size_t time_count,
                         const double *times, double *x, hecs_report *report);

/* g(lambda) = (lambda + shift)^power, which is 0 on the kernel for a negative power without a
 * shift; or, if there is a denominator, the ratio of two polynomials, each from its constant up. */
typedef struct hecs_gain {
    double power, shift;
    size_t numerator_count, denominator_count;
    const double *numerator, *denominator;
} hecs_gain;

/* x = g(L) signal for `count` vectors; reads `laplacian`. The report's residual bounds the error
 * over |signal| and the greatest |g| on the spectrum. */
hecs_status hecs_filter(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                        const hecs_gain *gain, size_t count, const double *signals, double *x,
                        hecs_report *report);

typedef struct hecs_resistance_query {
    size_t pair_count;
    const int32_t *pairs; /* for k = 0, two vertices each; or NULL for every (k + 1)-simplex */
    double epsilon;       /* 0, or the relative error of 99% of the answers, by random projection */
    uint64_t seed;
} hecs_resistance_query;

/* b^T (B_{k+1} w_{k+1} B_{k+1}^T)^+ b for each boundary b of the query. That of a removed simplex
 * is 0, and that of a pair in two components is infinite. */
hecs_status hecs_resistance(hecs_context *context, hecs_complex *complex,
                            const hecs_options *options, const hecs_resistance_query *query,
                            double *resistance, hecs_report *report);

/* The ratio of the extreme non-zero eigenvalues of the up-Laplacian under `preconditioner`. */
hecs_status hecs_condition(hecs_context *context, hecs_complex *complex,
                           const hecs_options *options, double *condition, hecs_report *report);

/* New weights for level k + 1 (m_{k+1} doubles), from `samples` draws by effective resistance. */
hecs_status hecs_sparsify(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                          int64_t samples, uint64_t seed, double *weights, hecs_report *report);

/* ---- Gradients ------------------------------------------------------------------------------ */

/* Derivatives by the weights go into an array for each level, from 0 to the dimension. That of a
 * weight of 0 is 0. Where a level follows a rule, its faces' derivatives include the rule's. */

/* The gradient of the sum of cotangent . x over `count` vectors, for the x of hecs_solve with the
 * same options and `x0`: by `rhs` (`count` vectors), and by the weights (one vector a level). */
hecs_status hecs_vjp(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                     size_t count, const double *rhs, const double *cotangent, const double *x0,
                     double *rhs_gradient, double *const *weight_gradients, hecs_report *report);

/* pairs->count vectors a level, for pairs that were found with these options. The copies of a
 * repeated value each get the gradient of their mean. */
hecs_status hecs_eigenvalue_gradients(hecs_context *context, hecs_complex *complex,
                                      const hecs_options *options, const hecs_eigenpairs *pairs,
                                      double *const *gradients);

#pragma pop_macro("complex")
#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif
