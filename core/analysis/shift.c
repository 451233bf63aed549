#include "analysis/shift.h"

#include <math.h>

#include "hecs_support.h"

enum { MOST_IDLE_SHIFTS = 4, SPARE_VALUES = 4 };

static const double farthest = 50; /* that ln(theta) is moved from its estimate */

typedef struct slicing {
    hecs_transform *transform;
    const hecs_ritz_pairs *pairs;
    size_t zeros;
} slicing;

hecs_status hecs_shift_prepare(hecs_context *context, hecs_search *search, size_t *zeros)
{
    *zeros = 0;
    if (search->which == HECS_SMALLEST) {
        size_t rank = 0;
        HECS_TRY(hecs_boundary_rank(context, search->complex, search->k, SIZE_MAX, &rank));
        *zeros = hecs_search_rows(search, search->gram.level) - rank;
    }
    return search->inertia != NULL
               ? HECS_OK
               : hecs_inertia_create(context, search->complex, search->k, &search->inertia);
}

/* Factors at this theta, and counts the values above it that have not been found. */
static hecs_status count_missing(const slicing *s, double theta, size_t *missing)
{
    hecs_transform *t = s->transform;
    size_t known = s->zeros;
    for (size_t j = 0; j < s->pairs->converged; j++) {
        known += s->pairs->values[j] > theta;
    }
    t->shift = hecs_search_convert(t->search, theta);
    HECS_TRY(
        hecs_inertia_count(t->context, t->search->inertia, t->shift, t->search->which, missing));
    *missing = *missing > known ? *missing - known : 0;
    return HECS_OK;
}

/* Brackets the first missing value in ln(theta), and bisects until the bracket holds few values or
 * is narrower than the tolerance. The shift is its far end. */
static hecs_status place_shift(const slicing *s, hecs_first_missing estimate, bool *placed)
{
    const hecs_search *search = s->transform->search;
    const size_t few = search->count - s->pairs->converged + SPARE_VALUES;
    const double narrowest = hecs_search_value_tol(search) / 4;
    double near = 0, far = fmin(fmax(estimate.residual, narrowest), 1);
    size_t missing = 0, inside = SIZE_MAX;
    HECS_TRY(count_missing(s, estimate.theta * exp(far), &missing));
    while (missing > 0 && far < farthest) {
        inside = missing;
        near = far;
        far *= 4;
        HECS_TRY(count_missing(s, estimate.theta * exp(far), &missing));
    }
    *placed = missing == 0;
    while (*placed && far - near > narrowest && (inside > few || far - near > 1)) {
        const double middle = (near + far) / 2;
        HECS_TRY(count_missing(s, estimate.theta * exp(middle), &missing));
        *(missing > 0 ? &near : &far) = middle;
        inside = missing > 0 ? missing : inside;
    }
    return *placed && missing > 0 ? count_missing(s, estimate.theta * exp(far), &missing) : HECS_OK;
}

hecs_status hecs_shift_and_invert(hecs_transform *transform, hecs_first_missing estimate,
                                  hecs_ritz_pairs *pairs)
{
    double cost = 0;
    HECS_TRY(hecs_factor_cost(transform->context, transform->search, &cost));
    if (isinf(cost)) {
        return HECS_OK;
    }
    if (transform->level != transform->search->gram.level) {
        transform->level = transform->search->gram.level;
        estimate = pairs->count > 0 ? hecs_estimate_of(pairs, 0) : estimate;
        hecs_ritz_pairs_clear(pairs);
    }
    slicing s = {.transform = transform, .pairs = pairs};
    HECS_TRY(hecs_shift_prepare(transform->context, transform->search, &s.zeros));
    transform->kind = HECS_SHIFTED;
    for (int idle = 0; !pairs->complete && isnormal(estimate.theta) && idle < MOST_IDLE_SHIFTS;) {
        bool placed = false;
        HECS_TRY(place_shift(&s, estimate, &placed));
        if (!placed) {
            break;
        }
        const size_t before = pairs->converged;
        HECS_TRY(hecs_transform_search(transform, transform->search->count, (hecs_patience){1, 1},
                                       pairs));
        idle = pairs->converged > before ? 0 : idle + 1;
        estimate = hecs_estimate_of(pairs, pairs->converged);
    }
    return HECS_OK;
}
