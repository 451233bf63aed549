/* A guess may be a gradient, a curl or in the null space, and a change of the weights leaves noise
 * of every kind in it. One product with A shows which it is, and damps the noise. */
#include "analysis/start.h"

#include <string.h>

#include "hecs_support.h"
#include "support/blas.h"
#include "support/dense.h"

static const double least_share = 0.25;
enum { NARROW_BLOCK = 4, MOST_WIDE_ROWS = 100000 };

bool hecs_guesses_help(const hecs_search *search)
{
    const bool large = hecs_search_rows(search, search->answer_level) > MOST_WIDE_ROWS;
    return search->guesses.count > 0 &&
           search->joint_count <= (large ? NARROW_BLOCK : HECS_LANCZOS_WIDEST);
}

/* Guess number `index`, counted from the wanted end, with the length 1 and then on A's level. */
static void load_guess(const hecs_transform *t, size_t index, double *unit, double *x)
{
    const hecs_search *s = t->search;
    const size_t rows = hecs_search_rows(s, s->answer_level);
    const size_t place = s->which == HECS_SMALLEST ? index : s->guesses.count - 1 - index;
    memcpy(unit, s->guesses.vectors + place * rows, rows * sizeof *unit);
    const hecs_options scaling = {.k = s->answer_level, .scaling = s->guesses.scaling};
    hecs_scale_in(s->complex, &scaling, 1, unit);
    hecs_normalise(rows, unit);
    hecs_search_move(s, s->answer_level, unit, t->level, x);
}

/* Near 1 for one of G's eigenvectors, and near 0 for a vector of its null space: the squared cosine
 * between the guess and its image under A, or under a power of A if the guess was moved. */
static double share_of(const hecs_transform *t, const double *x, const double *image)
{
    const size_t rows = hecs_search_rows(t->search, t->level);
    const double energy = cblas_ddot((int)rows, x, 1, image, 1);
    if (!(energy > 0)) {
        return 0;
    }
    if (t->level == t->search->answer_level) {
        return pow(energy / hecs_norm(rows, image), 2);
    }
    return t->search->which == HECS_SMALLEST ? energy : pow(hecs_norm(rows, x), 4) / energy;
}

static hecs_status keep_own(hecs_transform *t, size_t widest, double *work)
{
    const hecs_search *s = t->search;
    const size_t rows = hecs_search_rows(s, t->level);
    double *images = work + widest * rows, *unit = images + widest * rows;
    for (size_t first = 0; first < s->guesses.count && t->start_count < s->count; first += widest) {
        const size_t width = s->guesses.count - first < widest ? s->guesses.count - first : widest;
        for (size_t j = 0; j < width; j++) {
            load_guess(t, first + j, unit, work + j * rows);
        }
        HECS_TRY(hecs_transform_apply(t, width, work, images));
        for (size_t j = 0; j < width && t->start_count < s->count; j++) {
            if (share_of(t, work + j * rows, images + j * rows) >= least_share) {
                memcpy(t->start + t->start_count++ * rows, images + j * rows, rows * sizeof *work);
            }
        }
    }
    return HECS_OK;
}

hecs_status hecs_start_from_guesses(hecs_transform *transform)
{
    hecs_transform *t = transform;
    const hecs_search *s = t->search;
    const size_t rows = hecs_search_rows(s, t->level), guesses = s->guesses.count;
    const size_t widest = guesses < HECS_LANCZOS_WIDEST ? guesses : HECS_LANCZOS_WIDEST;
    t->start =
        hecs_allocate(t->context, guesses < s->count ? guesses : s->count, rows * sizeof *t->start);
    double *work = hecs_allocate(
        t->context, 2 * widest * rows + hecs_search_rows(s, s->answer_level), sizeof *work);
    const hecs_status status =
        t->start == NULL || work == NULL ? HECS_NO_MEMORY : keep_own(t, widest, work);
    hecs_free(work);
    t->worst_solve = 0; /* a start need not be accurate */
    t->solve_tol = t->finest_tol;
    if (s->rival != NULL && guesses >= s->joint_count) {
        t->count = t->start_count;
        t->ignores_rival = true;
    }
    return status;
}
