/* One multigrid cycle over a hierarchy of contracted complexes. On each grid, from x = 0:
 *
 *     1. two Chebyshev steps with the diagonal S of absolute row sums, so that S^-1 G <= 1;
 *     2. with a shift, a Jacobi step among the gradients, which only the shift sees (Hiptmair
 * 1998);
 *     3. x += P q(M_c^-1 G_c) G_c^-1 P^T (r - G x), where M_c^-1 is the next grid's cycle;
 *     4. steps 2 and 1 again.
 *
 * The polynomial q is Chebyshev's, scaled to stay within (0, overcorrection] (Axelsson and
 * Vassilevski's AMLI cycle). So M is fixed, symmetric and positive definite on every complex, and
 * singular coarse grids need no care. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "hecs_support.h"
#include "operator/hierarchy.h"
#include "operator/pattern.h"
#include "precond/preconditioner.h"

/* Of the smoothing polynomial, as eigenvalues of S^-1 G: Chebyshev's for about [0.17, 0.91]. It
 * must stay below 1 in size up to the eigenvalue 1, so the roots' sum must exceed 1. */
static const double low_root = 0.28, high_root = 0.8;
/* Its Jacobi matrix is scaled like S, so any step below 2 converges; long ones measured best. */
static const double gradient_step = 1.9;
/* A coarse vector is constant on each group, so it has too much energy and corrects too little. */
static const double overcorrection = 1.5;
/* The polynomial q is flat from this share of the largest eigenvalue upwards. */
static const double flat_from = 0.1;
/* The visits to a coarse grid may together cost this share of a pass over the finer one. */
static const double coarse_share = 0.4;
enum { MOST_VISITS = 3 };
/* Blocks that began at the same place in a page would contend for the same lines of the cache. */
enum { STAGGER_ROWS = 208 };

/* The blocks of a grid. The finest has only the first two. */
enum { DEFECT, POTENTIAL, RESTRICTED, CORRECTION, REMAINDER, CYCLED, BLOCKS };

/* What the cycle adds to a grid of the hierarchy. */
typedef struct smoother {
    hecs_reals shift; /* G's diagonal term; the finest grid's is the operator's */
    hecs_reals inverse_diagonal, inverse_gradient_diagonal;
    size_t block[BLOCKS]; /* where each begins in the scratch, in rows */
    int visits;           /* by the grid before it */
    double step_lengths[MOST_VISITS], correction;
} smoother;

static hecs_estimate estimate(hecs_scope *scope, const hecs_shape *shape)
{
    (void)scope;
    const bool has_faces = shape->system.family == HECS_FAMILY_UP && shape->system.k > 0;
    const double step =
        has_faces && shape->system.shift > 0 ? hecs_cost.shifted_cycle_step : hecs_cost.cycle_step;
    /* Groups of vertices follow the heavy edges, but the groups above them cannot. */
    const double even = has_faces                          ? hecs_cost.cycle_steps
                        : shape->columns < 2 * shape->rows ? hecs_cost.thin_graph_cycle_steps
                                                           : hecs_cost.graph_cycle_steps;
    const double steps =
        even * exp((has_faces ? hecs_cost.cycle_per_contrast : hecs_cost.graph_cycle_per_contrast) *
                   shape->contrast);
    /* A complex of small diameter hardly coarsens, and nor do rows that only long columns join. */
    const bool graph_like = shape->pairs <= 2 * shape->entries; /* two entries to a column */
    const bool coarsens =
        shape->depth >= hecs_cost.least_depth_to_coarsen && (has_faces || graph_like);
    return (hecs_estimate){.suitable = !hecs_system_has_down(shape->system),
                           .build_seconds = hecs_cost.hierarchy_per_entry * shape->entries,
                           .bytes = hecs_cost.hierarchy_bytes_per_entry * shape->entries,
                           .step_seconds = step * hecs_plain_step_seconds(shape),
                           .steps_per_digit =
                               fmin(coarsens ? steps : INFINITY,
                                    hecs_cost.most_cycle_share * hecs_plain_steps(shape))};
}

/* Keeps 1 / (the absolute row sums of A diag(weight) A^T + extra), or 0 for an empty row. */
static bool keep_inverse_sums(hecs_scope *scope, const hecs_boundary *matrix, const double *weight,
                              const double *extra, double extra_factor, hecs_reals *inverse)
{
    double *sums = inverse->doubles = hecs_keep(scope, (size_t)matrix->rows, sizeof *sums);
    if (sums == NULL) {
        return false;
    }
    for (int32_t row = 0; row < matrix->rows; row++) {
        sums[row] = extra == NULL ? 0 : extra_factor * extra[row];
    }
    for (int32_t column = 0; column < matrix->columns; column++) {
        const int32_t first = matrix->start[column], end = matrix->start[column + 1];
        int length = 0;
        for (int32_t entry = first; entry < end; entry++) {
            length += abs(matrix->sign[entry]);
        }
        for (int32_t entry = first; entry < end; entry++) {
            sums[matrix->row[entry]] += weight[column] * length * abs(matrix->sign[entry]);
        }
    }
    for (int32_t row = 0; row < matrix->rows; row++) {
        sums[row] = sums[row] > 0 ? 1 / sums[row] : 0;
    }
    return hecs_keep_floats(scope, inverse, matrix->rows, 1 / HECS_FLOAT_RANGE);
}

static double work_of(const hecs_gram *gram)
{
    const hecs_boundary *matrix = &gram->pattern.matrix;
    return (double)matrix->rows + matrix->start[matrix->columns];
}

/* q(t) = correction (1 - product of (1 - step t)), for eigenvalues t up to `largest`. */
static void choose_polynomial(double shrinking, double largest, smoother *coarse)
{
    coarse->visits = (int)fmax(1, fmin(MOST_VISITS, coarse_share * shrinking));
    for (int visit = 0; visit < coarse->visits; visit++) {
        const double node = cos(M_PI * (visit + 0.5) / coarse->visits);
        coarse->step_lengths[visit] = 2 / (largest * (1 + flat_from + (1 - flat_from) * node));
    }
    const double ripple = 1 / cosh(coarse->visits * acosh((1 + flat_from) / (1 - flat_from)));
    coarse->correction = overcorrection / (1 + ripple);
}

static hecs_status build(hecs_scope *scope, const hecs_linear_operator *matrix,
                         hecs_inverse *inverse)
{
    const hecs_hierarchy *hierarchy = inverse->shared;
    smoother *all = inverse->state = hecs_keep(scope, (size_t)hierarchy->count, sizeof *all);
    HECS_TRY(hecs_scope_status(scope));
    inverse->single = hierarchy->single;
    for (int index = 0; index < hierarchy->count; index++) {
        const hecs_grid *grid = &hierarchy->grids[index];
        const hecs_gram *gram = index == 0 ? &matrix->gram : &grid->gram;
        const int32_t rows = gram->pattern.matrix.rows;
        const double *shift = gram->diagonal.doubles;
        smoother *own = &all[index];
        *own = (smoother){0};
        if (index > 0 && matrix->system.shift > 0) {
            shift = own->shift.doubles = hecs_keep(scope, (size_t)rows, sizeof *shift);
            HECS_TRY(hecs_scope_status(scope));
            for (int32_t row = 0; row < rows; row++) {
                own->shift.doubles[row] = matrix->system.shift * grid->mass[row];
            }
            inverse->single &= hecs_keep_floats(scope, &own->shift, rows, 0);
        }
        /* A row that has only the shift gets the eigenvalue high_root, and so is solved exactly. */
        inverse->single &= keep_inverse_sums(scope, &gram->pattern.matrix, gram->weight.doubles,
                                             shift, 1 / high_root, &own->inverse_diagonal);
        const hecs_boundary *faces = &grid->faces.pattern.matrix;
        if (shift != NULL && faces->columns > 0) {
            inverse->single &=
                keep_inverse_sums(scope, faces, shift, NULL, 0, &own->inverse_gradient_diagonal);
        }
        for (int block = 0; block < (index == 0 ? RESTRICTED : BLOCKS); block++) {
            own->block[block] = inverse->scratch_rows;
            inverse->scratch_rows += STAGGER_ROWS + (size_t)(block != POTENTIAL ? rows
                                                             : shift != NULL    ? faces->rows
                                                                                : 0);
        }
        if (index > 0) {
            choose_polynomial(work_of(index == 1 ? &matrix->gram : &grid[-1].gram) / work_of(gram),
                              index + 1 < hierarchy->count ? overcorrection : 1, own);
        }
    }
    return HECS_OK;
}

/* A cycle's view of one grid. The defect is G x - r; between steps it holds only the shift's part
 * of that, and a Gram product completes it. */
typedef struct grid_view {
    const hecs_passes *passes;
    const hecs_grid *grid;
    const smoother *own;
    const hecs_gram *gram;
    hecs_reals shift;
    char *scratch;
} grid_view;

static grid_view view_of(const hecs_pair *pair, int index)
{
    const hecs_grid *grid = &((const hecs_hierarchy *)pair->inverse->shared)->grids[index];
    const smoother *own = (const smoother *)pair->inverse->state + index;
    const hecs_gram *gram = index == 0 ? &pair->applied.matrix->gram : &grid->gram;
    return (grid_view){
        &pair->applied.passes, grid, own, gram, index == 0 ? gram->diagonal : own->shift,
        pair->scratch};
}

static void *block_of(const grid_view *on, int block)
{
    return on->scratch + on->own->block[block] * on->passes->kernels->row_bytes;
}

static hecs_sums update(const grid_view *on, hecs_update terms)
{
    const hecs_kernels *kernels = on->passes->kernels;
    terms.diagonal = on->shift;
    return hecs_over_rows(on->passes, terms.faces != NULL ? kernels->gradient : kernels->relax,
                          &terms, on->gram->pattern.matrix.rows);
}

/* Completes the defect, and steps x -= S^-1 defect / root. */
static hecs_sums smooth(const grid_view *on, double root, const void *r, void *x, bool last)
{
    void *defect = block_of(on, DEFECT);
    hecs_add_gram_product(on->passes, on->gram, x, defect);
    return update(on, (hecs_update){.x = x,
                                    .factor = -1 / root,
                                    .scale = on->own->inverse_diagonal,
                                    .source = defect,
                                    .with = r,
                                    .defect = last ? NULL : defect});
}

/* A Gram product has no divergence, so the defect need not be complete. */
static void smooth_gradients(const grid_view *on, const void *r, void *x)
{
    if (on->own->inverse_gradient_diagonal.doubles != NULL) {
        const hecs_faces *faces = &on->grid->faces;
        void *defect = block_of(on, DEFECT), *potential = block_of(on, POTENTIAL);
        hecs_take_divergence(on->passes, faces, defect, potential);
        hecs_scale_rows(on->passes, faces->pattern.matrix.rows, on->own->inverse_gradient_diagonal,
                        potential);
        update(on, (hecs_update){.x = x,
                                 .factor = -gradient_step,
                                 .faces = faces,
                                 .source = potential,
                                 .with = r,
                                 .defect = defect});
    }
}

static hecs_sums cycle(const hecs_pair *pair, int index, const void *r, void *x);

/* Richardson's iteration for G_c CORRECTION = RESTRICTED, with the cycle as its preconditioner. */
static void solve_coarse(const hecs_pair *pair, int index)
{
    const grid_view on = view_of(pair, index);
    void *b = block_of(&on, RESTRICTED), *y = block_of(&on, CORRECTION);
    void *remainder = block_of(&on, REMAINDER), *cycled = block_of(&on, CYCLED);
    for (int turn = 0; turn < on.own->visits; turn++) {
        if (turn > 0) {
            hecs_add_gram_product(on.passes, on.gram, y, remainder);
        }
        cycle(pair, index, turn == 0 ? b : remainder, cycled);
        update(&on, (hecs_update){.x = y,
                                  .from_zero = turn == 0,
                                  .factor = (turn == 0 ? 1 : -1) * on.own->step_lengths[turn],
                                  .source = cycled,
                                  .with = b,
                                  .defect = turn + 1 < on.own->visits ? remainder : NULL});
    }
}

/* x = M^-1 r on a grid; the product is r . x. */
static hecs_sums cycle(const hecs_pair *pair, int index, const void *r, void *x)
{
    const grid_view on = view_of(pair, index);
    void *defect = block_of(&on, DEFECT);
    update(&on, (hecs_update){.x = x,
                              .from_zero = true,
                              .factor = 1 / high_root,
                              .scale = on.own->inverse_diagonal,
                              .source = r,
                              .with = r,
                              .defect = defect});
    smooth(&on, low_root, r, x, false);
    smooth_gradients(&on, r, x);
    if (index + 1 < ((const hecs_hierarchy *)pair->inverse->shared)->count) {
        const grid_view coarse = view_of(pair, index + 1);
        hecs_add_gram_product(on.passes, on.gram, x, defect);
        /* With P^T in the place of a boundary matrix, divergence restricts and gradient prolongs.
         */
        hecs_take_divergence(on.passes, &on.grid->restriction, defect,
                             block_of(&coarse, RESTRICTED));
        solve_coarse(pair, index + 1);
        update(&on, (hecs_update){.x = x,
                                  .factor = -coarse.own->correction,
                                  .faces = &on.grid->restriction,
                                  .source = block_of(&coarse, CORRECTION),
                                  .with = r,
                                  .defect = defect});
    }
    smooth_gradients(&on, r, x);
    smooth(&on, low_root, r, x, false);
    return smooth(&on, high_root, r, x, true);
}

static void apply(const hecs_pair *pair, const void *r, void *z, double *product)
{
    const hecs_sums sums = cycle(pair, 0, r, z);
    memcpy(product, sums.product, sizeof sums.product);
}

const hecs_preconditioner_type hecs_multilevel = {.name = "multilevel",
                                                  .estimate = estimate,
                                                  .shared = &hecs_hierarchy_type,
                                                  .build = build,
                                                  .apply = apply};
