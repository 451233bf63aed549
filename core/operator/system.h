/* The linear systems that are solved here. Most have the form (D D^T + shift I) x = b, where D is a
 * matrix of small integers with scaled rows and columns. */
#ifndef HECS_OPERATOR_SYSTEM_H
#define HECS_OPERATOR_SYSTEM_H

#include "complex/scope.h"
#include "kernels/kernels.h"

typedef enum hecs_family {
    HECS_FAMILY_UP,         /* D = D_{k+1}, so D D^T = up_k */
    HECS_FAMILY_NULL_SPACE, /* D = [B_k; Z^T] W_k for the cocycles Z, so im D^T = ker up_k */
    HECS_FAMILY_RANGE,      /* D = B_{k+1}^T W_k^-1, so im D^T = im up_k */
    HECS_FAMILY_HODGE,      /* D = D_{k+1}, and down_k is added */
    HECS_FAMILY_DOWN,       /* D has no columns, and down_k is added */
    HECS_FAMILIES
} hecs_family;

/* Names a system of a complex. */
typedef struct hecs_system {
    int k;
    hecs_family family;
    double shift;
} hecs_system;

static inline bool hecs_system_has_down(hecs_system system)
{
    return system.family == HECS_FAMILY_HODGE || system.family == HECS_FAMILY_DOWN;
}

/* D_k, for 0 <= k <= dimension + 1. */
hecs_incidence hecs_incidence_of(const hecs_complex *complex, int k);

/* The system's D, valid until the scope closes. HECS_FAMILY_NULL_SPACE needs cocycles that fit in a
 * byte. */
hecs_status hecs_system_incidence(hecs_scope *scope, hecs_system system, hecs_incidence *incidence);

/* What one pass over a system's D shows. */
typedef struct hecs_profile {
    double norm;       /* at least the squared norm of |D| */
    double *row_bound; /* for each row, so that | |D|^T |x| |^2 <= sum(row_bound x^2) */
    double trace;      /* of D D^T; an estimate if its columns differ in length */
    double spread;     /* the heaviest column's weight over the lightest's */
    double contrast;   /* the mean of |log| of the ratio of neighbouring columns' weights */
    double column_pairs, row_pairs; /* the sums of the squared lengths of its columns and rows */
    int32_t longest_column, longest_row;
} hecs_profile;

/* Whether the weights lie so far apart that rounding in the heavy columns can hide the light ones.
 */
static inline bool hecs_has_wide_weights(const hecs_profile *profile)
{
    return profile->spread > 1e6;
}

hecs_status hecs_profile_of(hecs_scope *scope, hecs_system system, const hecs_profile **profile);

static inline hecs_system hecs_up_system(int k)
{
    return (hecs_system){k, HECS_FAMILY_UP, 0};
}

/* The key of one of the system's factors; and, for its builder, the way back. */
hecs_factor_key hecs_system_key(hecs_system system, const hecs_factor_type *type, int detail);
hecs_system hecs_system_of_key(const hecs_factor_key *key, int *detail);

#endif
