/* flow = G_k potential + G_{k+1}^T copotential + harmonic. */
#include <float.h>

#include "server/ranks/answer.h"
#include "server/ranks/cg.h"
#include "server/ranks/project.h"

enum { GRADIENT, CURL, HARMONIC, PARTS, MOST_ROUNDS = 6 };
/* Of the tolerance. A potential's error is its misfit over a singular value, hence the margin. */
static const double projection_share = 0.2, potential_share = 0.01;

static void add_stage(order_report *report, order_stage name, hecs_stage_stats stage)
{
    hecs_stats *stats = &report->stats;
    if (stage.method != HECS_METHOD_AUTO) {
        report->stages[stats->stage_count] = name;
        stats->stages[stats->stage_count++] = stage;
        stats->iterations += stage.iterations;
        stats->method = stage.method;
        stats->preconditioner = stage.preconditioner;
    }
}

/* With part = M potential, the potential of least norm is M^T t for any t with M M^T t = part. Such
 * a t may be too long for doubles to meet the tolerance, so it is the potential that is refined. */
static PetscErrorCode refine_potential(const laplacian *gram, Mat product, cg_goal goal, Vec part,
                                       Vec potential, hecs_stage_stats *stage)
{
    Vec r, t;
    cg_outcome outcome = {0};
    double misfit = 0, rounding = 0, before = INFINITY;
    PetscCall(MatCreateVecs(gram->matrix, &t, &r));
    PetscCall(VecCopy(part, r));
    PetscCall(VecNorm(r, NORM_2, &misfit));
    for (int round = 0; round < MOST_ROUNDS && misfit > fmax(2 * goal.target, goal.floor) &&
                        misfit < before / 2 && !gram->work->stopped;
         round++) {
        double length = 0;
        PetscCall(cg_solve(gram, &goal, r, t, &outcome));
        PetscCall(VecNorm(t, NORM_2, &length));
        if (!isfinite(length)) {
            break;
        }
        PetscCall(MatMultTransposeAdd(product, t, potential, potential));
        PetscCall(MatMult(product, potential, r));
        PetscCall(VecAYPX(r, -1, part));
        before = misfit;
        PetscCall(VecNorm(r, NORM_2, &misfit));
    }
    PetscCall(rounding_of_product(product, potential, &rounding));
    *stage = (hecs_stage_stats){NULL, HECS_METHOD_CG, laplacian_preconditioner(gram), outcome.steps,
                                .residual = relative_error(misfit + rounding, goal.unit)};
    PetscCall(VecDestroy(&r));
    return VecDestroy(&t);
}

static PetscErrorCode store_potential(assignment *work, const vector_units *units, int side,
                                      Vec part, const projection *found, order_report *report)
{
    const int k = work->asked.options.k, own = side == CURL ? k + 1 : k - 1;
    if (work->asked.output_lengths[PARTS + side] == 0) {
        return 0;
    }
    const double began = hecs_now();
    const cg_goal goal = {(order_stage)(STAGE_POTENTIAL + side), units->norm,
                          .target = potential_share * work->asked.options.tol * units->norm,
                          .floor = 2 * found->rounding + 16 * DBL_EPSILON * units->norm};
    laplacian gram = {work, k, .terms = side == CURL ? HECS_OPERATOR_UP : HECS_OPERATOR_DOWN};
    Mat product, coboundary = work->complex->levels[k + side].coboundary;
    Vec potential;
    hecs_stage_stats stage = {0};
    PetscCall(side == CURL ? MatCreateTranspose(coboundary, &product) : 0);
    PetscCall(laplacian_open(&gram));
    PetscCall(VecDuplicate(work->complex->levels[own].root, &potential));
    PetscCall(VecSet(potential, 0));
    PetscCall(refine_potential(&gram, side == CURL ? product : coboundary, goal, part, potential,
                               &stage));
    stage.seconds = hecs_now() - began;
    add_stage(report, goal.stage, stage);
    report->obstacle =
        stage.residual > report->stats.residual ? OBSTACLE_STAGNATION : report->obstacle;
    report->stats.residual = fmax(report->stats.residual, stage.residual);
    PetscCall(vectors_store(work, units, PARTS + side, own, potential));
    PetscCall(VecDestroy(&potential));
    PetscCall(side == CURL ? MatDestroy(&product) : 0);
    return laplacian_close(&gram);
}

PetscErrorCode answer_decompose(assignment *work, const vector_units *units, Vec input,
                                order_report *report, double *tol_met)
{
    const hecs_options *options = &work->asked.options;
    Vec parts[PARTS] = {[HARMONIC] = input};
    projection both[2];
    report->stats.method = HECS_METHOD_DIRECT;
    report->stats.preconditioner = HECS_PRECONDITIONER_NONE;
    report->obstacle = OBSTACLE_PROJECTION;
    for (int side = GRADIENT; side <= CURL; side++) {
        const order_stage stage = (order_stage)(STAGE_GRADIENT + side);
        PetscCall(VecDuplicate(input, &parts[side]));
        PetscCall(VecSet(parts[side], 0));
        PetscCall(project(work, stage, side == CURL ? HECS_OPERATOR_UP : HECS_OPERATOR_DOWN,
                          projection_share * options->tol * units->norm, input, parts[side],
                          &both[side]));
        both[side].stats.residual = relative_error(both[side].error, units->norm);
        add_stage(report, stage, both[side].stats);
    }
    double squares[PARTS] = {0};
    for (int part = 0; part < PARTS; part++) {
        PetscCall(VecDot(parts[part], parts[part], &squares[part]));
    }
    const double total = squares[GRADIENT] + squares[CURL] + squares[HARMONIC];
    const double scale = total > 0 ? 1 / total : 0;
    report->shares =
        (hecs_shares){scale * squares[GRADIENT], scale * squares[CURL], scale * squares[HARMONIC]};
    report->stats.residual =
        relative_error(projections_error(both, sqrt(squares[HARMONIC])), units->norm);
    for (int side = GRADIENT; side <= CURL; side++) {
        PetscCall(store_potential(work, units, side, parts[side], &both[side], report));
    }
    *tol_met = report->stats.residual;
    for (int part = 0; part < PARTS; part++) {
        PetscCall(vectors_store(work, units, part, options->k, parts[part]));
    }
    PetscCall(VecDestroy(&parts[GRADIENT]));
    return VecDestroy(&parts[CURL]);
}
