#include "solve/strategy.h"

#include <math.h>

void hecs_set_aside(hecs_attempt *attempt, const double *part, const double *errors)
{
    const hecs_work *work = attempt->problem->work;
    double norms[HECS_MAX_LANES] = {0}, minus[HECS_MAX_LANES] = {0};
    HECS_EACH_LANE (work) {
        minus[lane] = -1;
    }
    if (part != NULL) {
        hecs_block_norms(work, attempt->problem->rows, part, norms);
        work->kernels->combine(
            attempt->problem->rows,
            (hecs_combination){
                .out = attempt->own_solvable, .a = minus, .x = part, .y = attempt->solvable});
        attempt->solvable = attempt->own_solvable;
    }
    HECS_EACH_LANE (work) {
        hecs_figures *figures = &attempt->figures[lane];
        figures->projected = true;
        figures->unsolvable = hypot(figures->unsolvable, norms[lane]);
        figures->projection_error += errors[lane];
    }
}
