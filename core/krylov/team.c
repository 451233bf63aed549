#include "krylov/team.h"

#include <string.h>

#include "hecs_support.h"

/* A smaller share takes less time than handing it over. */
enum { LEAST_ENTRIES_EACH = 50000 };

static hecs_span share(int32_t total, int index, int parts)
{
    return (hecs_span){(int32_t)((int64_t)total * index / parts),
                       (int32_t)((int64_t)total * (index + 1) / parts)};
}

static hecs_span rows_of(const hecs_boundary *matrix, hecs_span columns)
{
    hecs_span rows = {matrix->rows, 0};
    for (int32_t entry = matrix->start[columns.first]; entry < matrix->start[columns.end];
         entry++) {
        rows.first = matrix->row[entry] < rows.first ? matrix->row[entry] : rows.first;
        rows.end = matrix->row[entry] >= rows.end ? matrix->row[entry] + 1 : rows.end;
    }
    return rows.first < rows.end ? rows : (hecs_span){0, 0};
}

hecs_team hecs_team_form(hecs_scope *scope, const hecs_kernels *kernels, const hecs_gram *gram)
{
    const hecs_boundary *matrix = &gram->matrix;
    const int32_t shares = matrix->start[matrix->columns] / LEAST_ENTRIES_EACH;
    int size = kernels->narrow || shares < 2 ? 1 : hecs_threads_available(scope->context);
    size = size > HECS_MOST_MEMBERS ? HECS_MOST_MEMBERS : size;
    size = size > 1 && size > shares ? shares : size;
    hecs_team team = {.context = scope->context, .kernels = kernels, .gram = gram, .size = size};
    for (int index = 0; index < size; index++) {
        struct hecs_member *member = &team.members[index];
        member->rows = share(matrix->rows, index, size);
        member->columns = share(matrix->columns, index, size);
        if (index > 0) {
            member->touched = rows_of(matrix, member->columns);
            member->image = hecs_take(scope, (size_t)matrix->rows, kernels->row_bytes);
        }
    }
    return team;
}

/* The arguments of any of the passes, and each member's two sums. */
typedef struct pass {
    const hecs_team *team;
    const double *alpha, *beta;
    const hecs_reals *jacobi;
    const void *source;
    void *x, *p, *q;
    double sums[HECS_MOST_MEMBERS][2][HECS_MAX_LANES];
} pass;

static void run(pass *work, hecs_task task, double *first_sum, double *second_sum)
{
    const hecs_team *team = work->team;
    (void)hecs_parallel_for(team->context, (size_t)team->size, task, work); /* no task fails */
    double *totals[] = {first_sum, second_sum};
    for (int sum = 0; sum < 2; sum++) {
        for (int index = 0; totals[sum] != NULL && index < team->size; index++) {
            for (int lane = 0; lane < team->kernels->lanes; lane++) {
                totals[sum][lane] += work->sums[index][sum][lane];
            }
        }
    }
}

static hecs_status turn(hecs_context *context, void *argument, size_t index)
{
    (void)context;
    pass *work = argument;
    const hecs_team *team = work->team;
    team->kernels->turn(team->gram, team->members[index].rows, work->alpha, work->beta, work->x,
                        work->p, work->q, work->sums[index][0]);
    return HECS_OK;
}

void hecs_team_turn(const hecs_team *team, const double *alpha, const double *beta, void *x,
                    void *p, void *q, double *energy)
{
    run(&(pass){.team = team, .alpha = alpha, .beta = beta, .x = x, .p = p, .q = q}, turn, energy,
        NULL);
}

static hecs_status multiply(hecs_context *context, void *argument, size_t index)
{
    (void)context;
    pass *work = argument;
    const hecs_kernels *kernels = work->team->kernels;
    const struct hecs_member *member = &work->team->members[index];
    if (member->image != NULL) {
        memset(member->image + (size_t)member->touched.first * (size_t)kernels->lanes, 0,
               (size_t)(member->touched.end - member->touched.first) * kernels->row_bytes);
    }
    kernels->gram(work->team->gram, member->columns, work->source,
                  member->image != NULL ? member->image : work->q, work->sums[index][0]);
    return HECS_OK;
}

static hecs_status add_images(hecs_context *context, void *argument, size_t index)
{
    (void)context;
    const pass *work = argument;
    const hecs_team *team = work->team;
    const hecs_span own = team->members[index].rows;
    for (int other = 1; other < team->size; other++) {
        const hecs_span touched = team->members[other].touched;
        const int32_t first = touched.first > own.first ? touched.first : own.first;
        const int32_t end = touched.end < own.end ? touched.end : own.end;
        const size_t offset = (size_t)first * (size_t)team->kernels->lanes;
        double *sum = (double *)work->q + offset;
        team->kernels->combine(
            end - first,
            (hecs_combination){.out = sum, .x = team->members[other].image + offset, .y = sum});
    }
    return HECS_OK;
}

void hecs_team_gram(const hecs_team *team, const void *p, void *q, double *energy)
{
    pass work = {.team = team, .source = p, .q = q};
    run(&work, multiply, energy, NULL);
    if (team->size > 1) {
        run(&work, add_images, NULL, NULL);
    }
}

static hecs_status descend(hecs_context *context, void *argument, size_t index)
{
    (void)context;
    pass *work = argument;
    const hecs_team *team = work->team;
    team->kernels->descend(team->gram, team->members[index].rows, work->alpha, work->jacobi,
                           work->x, work->q, work->sums[index][0], work->sums[index][1]);
    return HECS_OK;
}

void hecs_team_descend(const hecs_team *team, const double *alpha, const hecs_reals *jacobi,
                       void *r, void *q, double *squares, double *product)
{
    run(&(pass){.team = team, .alpha = alpha, .jacobi = jacobi, .x = r, .q = q}, descend, squares,
        product);
}
