/* Every linear system that is solved here has the form (D D^T + shift I) x = b, where D is a matrix
 * of small integers with scaled rows and columns. */
#ifndef HECS_PRECOND_SYSTEM_H
#define HECS_PRECOND_SYSTEM_H

#include <stdatomic.h>

#include "complex/scope.h"
#include "kernels/kernels.h"

typedef enum hecs_family {
    HECS_FAMILY_UP,     /* D = D_{k+1}, so D D^T = up_k */
    HECS_FAMILY_KERNEL, /* D = [B_k; Z^T] W_k for the cocycles Z, so im D^T = ker up_k */
    HECS_FAMILY_RANGE,  /* D = B_{k+1}^T W_k^-1, so im D^T = im up_k */
    HECS_FAMILIES
} hecs_family;

/* The two preconditioners between which automatic solves choose. */
typedef enum hecs_rung { HECS_RUNG_JACOBI, HECS_RUNG_INCOMPLETE, HECS_RUNGS } hecs_rung;

/* Cheap facts about a system, and what earlier solves have shown. */
typedef struct hecs_profile {
    double norm;          /* at least |D|^2 */
    double *reach;        /* for each row, so that | |D|^T |x| |^2 <= sum(reach x^2) */
    double spread;        /* the heaviest column's weight over the lightest's */
    double evenness;      /* (sum w)^2 / (n sum w^2): 1 for equal weights, 1/n if one has it all */
    _Atomic double spent; /* on iterations, in the seconds of solve/policy.c */
    _Atomic double steps_per_digit[HECS_RUNGS]; /* 0 where it was not tried */
    atomic_bool forecast[HECS_RUNGS];           /* it gave up, so the figure is a lower bound */
    atomic_bool needs_doubles[HECS_RUNGS];
} hecs_profile;

typedef struct hecs_system {
    int k;
    hecs_family family;
    double shift;
    hecs_incidence incidence;
    hecs_profile *profile;
} hecs_system;

/* D_k, for 0 <= k <= dimension + 1. */
hecs_incidence hecs_incidence_of(const hecs_complex *complex, int k);

/* Valid until the scope closes. HECS_FAMILY_KERNEL needs cocycles that fit in a byte. */
hecs_status hecs_system_open(hecs_scope *scope, int k, hecs_family family, double shift,
                             hecs_system *system);

/* The key of one of the system's factors; and, for its builder, the way back. */
hecs_factor_key hecs_system_key(const hecs_system *system, const hecs_factor_type *type,
                                int detail);
hecs_status hecs_system_of_key(hecs_scope *scope, const hecs_factor_key *key, hecs_system *system,
                               int *detail);

#endif
