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

/* part = M potential, for M = G_k or G_{k+1}^T. */
typedef struct potential_problem {
    laplacian gram; /* M M^T */
    Mat product, transpose;
    cg_goal goal;
} potential_problem;

/* The potential of least norm is M^T t for any t with M M^T t = part. Such a t may be too long for
 * doubles to meet the tolerance, so it is the potential that is refined. */
static PetscErrorCode find_potential(const potential_problem *self, Vec part, Vec potential,
                                     hecs_stage_stats *stage)
{
    const cg_goal *goal = &self->goal;
    Vec r, t;
    cg_outcome outcome = {0};
    double misfit = 0, before = INFINITY, rounding = 0, null_part = 0, length = 0;
    PetscCall(MatCreateVecs(self->gram.matrix, &t, &r));
    PetscCall(VecSet(potential, 0));
    PetscCall(VecCopy(part, r));
    PetscCall(VecNorm(r, NORM_2, &misfit));
    for (int round = 0; round < MOST_ROUNDS && misfit > fmax(2 * goal->target, goal->floor) &&
                        misfit < before / 2 && !self->gram.work->stopped;
         round++) {
        PetscCall(cg_solve(&self->gram, goal, r, t, &outcome));
        PetscCall(rounding_of_product(self->transpose, t, &rounding));
        if (!isfinite(rounding)) {
            break;
        }
        null_part += rounding;
        PetscCall(MatMultAdd(self->transpose, t, potential, potential));
        PetscCall(MatMult(self->product, potential, r));
        PetscCall(VecAYPX(r, -1, part));
        before = misfit;
        PetscCall(VecNorm(r, NORM_2, &misfit));
    }
    PetscCall(rounding_of_product(self->product, potential, &rounding));
    PetscCall(VecNorm(potential, NORM_2, &length));
    *stage =
        (hecs_stage_stats){.method = HECS_METHOD_CG,
                           .preconditioner = laplacian_preconditioner(&self->gram),
                           .iterations = outcome.steps,
                           .residual = fmax(relative_error(misfit + rounding, goal->unit),
                                            relative_error(null_part, null_part_allowed * length))};
    PetscCall(VecDestroy(&r));
    return VecDestroy(&t);
}

static PetscErrorCode store_potential(assignment *work, const vector_units *units, int side,
                                      Vec part, const projection *found, order_report *report)
{
    if (work->asked.output_lengths[PARTS + side] == 0) {
        return 0;
    }
    const double began = hecs_now();
    const bool curl = side == CURL;
    const int k = work->asked.options.k, own = curl ? k + 1 : k - 1;
    Mat coboundary = work->complex->levels[k + curl].coboundary, boundary;
    PetscCall(MatCreateTranspose(coboundary, &boundary));
    potential_problem problem = {
        .gram = {work, k, .terms = curl ? HECS_OPERATOR_UP : HECS_OPERATOR_DOWN},
        .product = curl ? boundary : coboundary,
        .transpose = curl ? coboundary : boundary,
        .goal = {curl ? STAGE_COPOTENTIAL : STAGE_POTENTIAL, units->norm,
                 .target = potential_share * work->asked.options.tol * units->norm,
                 .floor = 2 * found->rounding + 16 * DBL_EPSILON * units->norm}};
    Vec potential;
    hecs_stage_stats stage = {0};
    PetscCall(laplacian_open(&problem.gram));
    PetscCall(VecDuplicate(work->complex->levels[own].root, &potential));
    PetscCall(find_potential(&problem, part, potential, &stage));
    stage.seconds = hecs_now() - began;
    add_stage(report, problem.goal.stage, stage);
    if (stage.residual > report->stats.residual) {
        report->stats.residual = stage.residual;
        report->obstacle = OBSTACLE_POTENTIAL;
    }
    PetscCall(vectors_store(work, units, PARTS + side, own, potential));
    PetscCall(VecDestroy(&potential));
    PetscCall(MatDestroy(&boundary));
    return laplacian_close(&problem.gram);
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
