#include "precond/costs.h"

#include <math.h>

#include "complex/complex.h"
#include "hecs_support.h"
#include "operator/passes.h"

/* The fits say nothing beyond this, and would overflow. */
static const double greatest_contrast = 8;

const hecs_costs hecs_cost = {
    .product_per_entry = 1e-9,
    .uneven_product_per_entry = 2e-9,
    .vector_work_per_row = 0.7e-9,
    .share_per_lane = 0.33,
    .substitution_per_entry = 1.7e-9,
    .substitution_share_per_lane = 0.1,
    .step_overhead = 2e-6,
    .gain_per_thread = 0.6,
    .substitution = 2.4,
    .block_substitution = 0.8,
    .cycle_step = 7,
    .shifted_cycle_step = 9,

    .diagonal_per_entry = 3e-9,
    .compensated_per_entry = 90e-9,
    .elimination_per_entry = 220e-9,
    .hierarchy_per_entry = 65e-9,
    .cocycles_per_entry = 100e-9,
    .hierarchy_bytes_per_entry = 10,
    .ordering_per_pair = 130e-9,
    .dissection_per_pair = 800e-9,
    .factor_per_pair = 80e-9,
    .factor_per_entry = 15e-9,
    .per_flop = 1 / 25e9,

    .barely_filled = 3,
    .least_steps = 2.5,
    .steps_per_depth = 0.42,
    .barely_filled_steps = 15,
    .jacobi_per_contrast = 0.35,
    .steps_per_root_stiffness = 2,
    .cluster_factor = 2.5,
    .least_depth_to_coarsen = 7,
    .compensated_share = 0.85,
    .compensated_per_contrast = -0.46,
    .elimination_steps = 3,
    .cycle_steps = 2.2,
    .cycle_per_contrast = 0.9,
    .graph_cycle_steps = 2,
    .thin_graph_cycle_steps = 4,
    .graph_cycle_per_contrast = 0.3,
    .most_cycle_share = 0.3,

    .orderings_at_risk = 3,
    .negligible = 2e-3,
    .longest_build = 20,
    .share_of_memory = 0.25,
};

double hecs_serial_step_seconds(const hecs_shape *shape)
{
    return hecs_cost.step_overhead +
           ((shape->uneven ? hecs_cost.uneven_product_per_entry : hecs_cost.product_per_entry) *
                shape->entries +
            hecs_cost.vector_work_per_row * shape->rows) *
               (1 + hecs_cost.share_per_lane * (shape->block.lanes - 1));
}

double hecs_plain_step_seconds(const hecs_shape *shape)
{
    const int threads =
        shape->block.threads < HECS_MOST_THREADS ? shape->block.threads : HECS_MOST_THREADS;
    return hecs_serial_step_seconds(shape) / (1 + hecs_cost.gain_per_thread * (threads - 1));
}

double hecs_triangle_step_seconds(const hecs_shape *shape)
{
    return hecs_plain_step_seconds(shape) +
           (shape->block.lanes > 4 ? hecs_cost.block_substitution : hecs_cost.substitution) *
               hecs_serial_step_seconds(shape);
}

/* CG takes about sqrt(condition number) steps for a digit. That of a Laplacian grows with the
 * square of the diameter, until a shift bounds it. With few cofaces to a row, some cycles are only
 * just filled, and give small eigenvalues whatever the diameter. */
double hecs_plain_steps(const hecs_shape *shape)
{
    const bool barely_filled = shape->system.k > 0 && !shape->graph &&
                               shape->columns < hecs_cost.barely_filled * shape->rows;
    const double unshifted = (hecs_cost.least_steps + hecs_cost.steps_per_depth * shape->depth +
                              hecs_cost.barely_filled_steps * barely_filled) *
                             exp(hecs_cost.jacobi_per_contrast * shape->contrast);
    const double shifted = 0.5 + hecs_cost.steps_per_root_stiffness * sqrt(shape->stiffness);
    /* A shift turns the gradients in the null space of up_k into a cluster of small eigenvalues. */
    const bool has_cluster =
        shape->system.family == HECS_FAMILY_UP && shape->system.k > 0 && shape->system.shift > 0;
    return fmin(shifted, has_cluster ? hecs_cost.cluster_factor * unshifted : unshifted);
}

/* Adds a term D D^T, or with `transposed` D^T D, for the D of up_k. */
static hecs_status add_term(hecs_scope *scope, int k, bool transposed, hecs_shape *shape,
                            double *trace)
{
    const hecs_boundary matrix = hecs_complex_boundary(scope->complex, k + 1);
    const hecs_profile *profile = NULL;
    HECS_TRY(hecs_profile_of(scope, hecs_up_system(k), &profile));
    shape->rows = transposed ? matrix.columns : matrix.rows;
    shape->columns += transposed ? matrix.rows : matrix.columns;
    shape->entries += matrix.start[matrix.columns];
    shape->pairs += transposed ? profile->row_pairs : profile->column_pairs;
    shape->contrast = fmax(shape->contrast, fmin(profile->contrast, greatest_contrast));
    if (!hecs_system_has_down(shape->system)) {
        shape->manifold = (transposed ? profile->longest_column : profile->longest_row) <= 2;
        shape->uneven = transposed;
    }
    *trace += profile->trace;
    return HECS_OK;
}

/* Before its cocycles are known. They spread through the cofaces, so each entry of B_{k+1} is taken
 * to add one entry to a column of B_k, and a column to have about five. On level 0 it is diagonal.
 */
static hecs_status guess_null_space(hecs_scope *scope, hecs_shape *shape)
{
    const int k = shape->system.k;
    const hecs_boundary cofaces = hecs_complex_boundary(scope->complex, k + 1);
    double trace = 0;
    if (k == 0) {
        shape->depth = 0;
        return HECS_OK;
    }
    HECS_TRY(add_term(scope, k - 1, false, shape, &trace));
    shape->entries += cofaces.start[cofaces.columns];
    shape->pairs += 5.0 * cofaces.start[cofaces.columns];
    shape->rows += shape->columns / hecs_cost.barely_filled;
    shape->uneven = true;
    return HECS_OK;
}

hecs_status hecs_shape_of(hecs_scope *scope, hecs_system system, hecs_block_size block,
                          hecs_shape *shape)
{
    const int k = system.k;
    double trace = 0;
    *shape = (hecs_shape){.system = system, .block = block, .depth = scope->complex->depth};
    if (system.family == HECS_FAMILY_NULL_SPACE) {
        HECS_TRY(guess_null_space(scope, shape));
    } else if (system.family != HECS_FAMILY_DOWN) {
        HECS_TRY(add_term(scope, k, system.family == HECS_FAMILY_RANGE, shape, &trace));
    }
    if (hecs_system_has_down(system)) {
        HECS_TRY(add_term(scope, k - 1, true, shape, &trace));
    }
    shape->stiffness = system.shift > 0 ? trace / fmax(1, shape->rows) / system.shift : INFINITY;
    shape->graph = system.family == HECS_FAMILY_UP && k == 0;
    const hecs_reduction *reduction =
        hecs_hold_if_ready(scope, hecs_reduction_key(system, hecs_least_extent(system)));
    if (reduction != NULL && !hecs_system_has_down(system)) {
        const hecs_boundary *left = &reduction->left.matrix;
        shape->rows = left->rows;
        shape->columns = left->columns;
        shape->entries = left->start[left->columns];
        shape->pairs = reduction->pairs;
        shape->graph |= reduction->left.width == 2 && reduction->left.alternating;
        shape->uneven = reduction->left.width == 0;
        shape->manifold = reduction->manifold;
    }
    return HECS_OK;
}
