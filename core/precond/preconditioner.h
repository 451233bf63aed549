/* A preconditioner is a symmetric positive definite M that is close to an operator G, and cheap to
 * solve with. Each kind is one file, and one entry of the table in table.c.
 *
 * G is not assembled, and is singular without a shift. operator/operator.h gives its parts, its
 * diagonal and its assembled triangle; the shift's term is always apart, in `gram.diagonal`. */
#ifndef HECS_PRECOND_PRECONDITIONER_H
#define HECS_PRECOND_PRECONDITIONER_H

#include "operator/operator.h"
#include "precond/costs.h"

typedef struct hecs_preconditioner_type hecs_preconditioner_type;

/* M^-1, as it is cached. It must not point into its operator, which may be evicted without it. */
typedef struct hecs_inverse {
    hecs_reals diagonal; /* all of M^-1, if the type has no `apply` */
    void *state;         /* the type's own */
    size_t scratch_rows; /* of a block, that `apply` may overwrite */
    bool single;         /* it can be applied in single precision */
    /* Weights that are far apart can hide an eigenvalue of M^-1 G, so that an estimate of an error
     * in G's norm is too small by up to this factor. */
    double error_margin;
    /* For an exact type: the residual and the error in G's norm of one solve, over the norm of its
     * solution. Infinite if they are not known. */
    double residual_ratio, error_ratio;

    /* Set by hecs_inverse_open. */
    const hecs_preconditioner_type *type;
    const void *shared;
} hecs_inverse;

/* An operator and a preconditioner, ready for blocks of one width and precision. */
typedef struct hecs_pair {
    hecs_applied_operator applied;
    const hecs_inverse *inverse;
    void *scratch;
} hecs_pair;

struct hecs_preconditioner_type {
    const char *name;
    bool exact;     /* M is G up to rounding, so refinement takes the place of a Krylov method */
    bool every_row; /* it needs HECS_EXTENT_WHOLE, and so has no `estimate` */
    /* NULL if it is used only by name. May look into the cache, but builds nothing. */
    hecs_estimate (*estimate)(hecs_scope *scope, const hecs_shape *shape);
    /* Needed only if an estimate can be a `guess`: does the work after which it no longer is. */
    hecs_status (*analyse)(hecs_scope *scope, hecs_system system);
    /* Optional: a factor that serves every shift, which is found at inverse->shared. */
    const hecs_factor_type *shared;
    /* Takes its arrays with hecs_keep. */
    hecs_status (*build)(hecs_scope *scope, const hecs_linear_operator *matrix,
                         hecs_inverse *inverse);
    /* z = M^-1 r, where z holds a copy of r at first; and product = r . z, which is 0 at first. r
     * and z are blocks of pair->applied.passes.kernels: floats only if `build` has set `single`. */
    void (*apply)(const hecs_pair *pair, const void *r, void *z, double *product);
};

/* The kinds are the values of hecs_preconditioner. "auto" is none, so its value is free for the
 * Cholesky factor, which a request names as a method. NULL past the last kind. */
enum { HECS_KIND_CHOLESKY = HECS_PRECONDITIONER_AUTO };
const hecs_preconditioner_type *hecs_preconditioner_type_of(int kind);

/* Builds it if need be. Valid until the scope closes. */
hecs_status hecs_inverse_open(hecs_scope *scope, const hecs_linear_operator *matrix, int kind,
                              hecs_inverse *inverse);
bool hecs_inverse_is_cached(hecs_scope *scope, hecs_system system, hecs_extent extent, int kind);

/* Check the scope afterwards. */
hecs_pair hecs_pair_ready(hecs_scope *scope, const hecs_linear_operator *matrix,
                          const hecs_inverse *inverse, const hecs_kernels *kernels);

/* z = M^-1 r for a z that is not r, and product = r . z. */
void hecs_pair_precondition(const hecs_pair *pair, const void *r, void *z, double *product);

/* The same in two halves, for a caller that makes z = inverse->diagonal r (z = r where that is
 * NULL) and product = r . z in a pass of its own. This is the second half. */
void hecs_pair_finish(const hecs_pair *pair, const void *r, void *z, double *product);

#endif
