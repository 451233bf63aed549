/* In a random core the elimination fills in, although the solutions are few and short: the cocycles
 * above the density at which its holes close, and the cycles below it. So the equations are solved
 * modulo 2 first, where fill is cheap, to see which faces matter; and for a rank, the transposed
 * equations get their turn too. There are no more real solutions than there are modulo 2, so if as
 * many turn up on those faces, they are all; otherwise, as with even torsion, the whole core is
 * solved. */
#include "topology/equations.h"

#include "hecs_support.h"
#include "topology/parity.h"

enum { WORK_FACTOR = 4 };

static void set_flags(bool *flags, const int32_t *indices, int32_t count, bool value)
{
    for (int32_t i = 0; i < count; i++) {
        if (indices[i] >= 0) {
            flags[indices[i]] = value;
        }
    }
}

static hecs_status eliminate(hecs_context *context, int64_t work_limit, hecs_kernel *kernel)
{
    const hecs_status status = hecs_echelon_create(context, &kernel->schedule, hecs_fresh_seed(),
                                                   work_limit, &kernel->echelon);
    kernel->finished = kernel->echelon.finished;
    return status;
}

/* Solves modulo 2, and then modulo the prime on just the faces where some solution is odd. There
 * are no more real solutions than there are modulo 2, so unless `too_few` are found, they are all.
 */
static hecs_status solve_on_support(hecs_context *context, const hecs_equations *equations,
                                    const hecs_schedule *whole, int64_t work_limit,
                                    bool *independent, hecs_kernel *narrow, bool *too_few)
{
    bool *support = hecs_allocate(context, (size_t)equations->boundary->rows, sizeof *support);
    if (support == NULL) {
        return HECS_NO_MEMORY;
    }
    int32_t rank = 0;
    hecs_status status =
        hecs_parity_solve(context, whole, hecs_fresh_seed(), independent, &rank, support);
    if (status == HECS_OK) {
        const hecs_equations left = {equations->boundary, support, equations->cofaces,
                                     rank < whole->parameters ? equations->count : 0};
        status = hecs_schedule_create(context, &left, &narrow->schedule);
    }
    if (status == HECS_OK) {
        status = eliminate(context, work_limit, narrow);
    }
    *too_few = narrow->finished && narrow->echelon.free_count != whole->parameters - rank;
    hecs_free(support);
    return status;
}

hecs_status hecs_equations_solve(hecs_context *context, const hecs_equations *equations,
                                 int64_t work_limit, bool *independent, hecs_kernel *kernel)
{
    *kernel = (hecs_kernel){0};
    const hecs_schedule *whole = &kernel->schedule;
    HECS_TRY(hecs_schedule_create(context, equations, &kernel->schedule));
    set_flags(independent, equations->cofaces, equations->count, false);
    set_flags(independent, whole->cofaces, whole->count, true);
    if (whole->constraint_count > 0 && hecs_parity_cost(context, whole) <= work_limit) {
        hecs_kernel narrow = {0};
        bool too_few = false;
        const hecs_status status =
            solve_on_support(context, equations, whole, work_limit, independent, &narrow, &too_few);
        if (!too_few) {
            hecs_kernel_clear(kernel);
            *kernel = narrow;
            return status;
        }
        hecs_kernel_clear(&narrow);
        set_flags(independent, whole->constraints, whole->constraint_count, false);
    }
    HECS_TRY(eliminate(context, work_limit, kernel));
    set_flags(independent, kernel->echelon.sources, whole->count - whole->zeros, true);
    return HECS_OK;
}

void hecs_kernel_clear(hecs_kernel *kernel)
{
    hecs_schedule_clear(&kernel->schedule);
    hecs_echelon_clear(&kernel->echelon);
    kernel->finished = false;
}

/* An equation for each unknown face, in the cofaces as they are listed. */
typedef struct transpose {
    int32_t *start, *row, *faces;
    int8_t *sign;
    bool *unknown, *independent;
    hecs_boundary boundary;
    hecs_equations equations;
} transpose;

static void fill_transpose(const hecs_equations *equations, transpose *dual)
{
    const hecs_boundary *boundary = equations->boundary;
    for (int32_t i = 0; i < equations->count; i++) {
        const int32_t *range = boundary->start + equations->cofaces[i];
        for (int32_t entry = range[0]; entry < range[1]; entry++) {
            dual->start[boundary->row[entry]]++;
        }
        dual->unknown[i] = true;
    }
    int32_t count = 0, total = 0;
    for (int32_t face = 0; face < boundary->rows; face++) {
        dual->start[face] = total += dual->start[face];
        dual->faces[count] = face;
        count += equations->unknown[face];
    }
    dual->start[boundary->rows] = total;
    for (int32_t i = 0; i < equations->count; i++) {
        const int32_t *range = boundary->start + equations->cofaces[i];
        for (int32_t entry = range[0]; entry < range[1]; entry++) {
            const int32_t place = --dual->start[boundary->row[entry]];
            dual->row[place] = i;
            dual->sign[place] = boundary->sign[entry];
        }
    }
    dual->boundary =
        (hecs_boundary){equations->count, boundary->rows, dual->start, dual->row, dual->sign};
    dual->equations = (hecs_equations){&dual->boundary, dual->unknown, dual->faces, count};
}

/* The cofaces that are not free in the cycles are a basis. */
static hecs_status basis_from_cycles(hecs_context *context, const hecs_equations *equations,
                                     int64_t work_limit, bool *independent, bool *finished)
{
    const size_t faces = (size_t)equations->boundary->rows;
    const size_t entries = (size_t)equations->boundary->start[equations->boundary->columns];
    transpose dual = {
        .start = hecs_allocate_zeroed(context, faces + 1, sizeof(int32_t)),
        .row = hecs_allocate(context, entries, sizeof(int32_t)),
        .faces = hecs_allocate(context, faces, sizeof(int32_t)),
        .sign = hecs_allocate(context, entries, sizeof(int8_t)),
        .unknown = hecs_allocate(context, (size_t)equations->count, sizeof(bool)),
        .independent = hecs_allocate(context, faces, sizeof(bool)),
    };
    hecs_kernel cycles = {0};
    hecs_status status = HECS_NO_MEMORY;
    if (dual.start != NULL && dual.row != NULL && dual.faces != NULL && dual.sign != NULL &&
        dual.unknown != NULL && dual.independent != NULL) {
        fill_transpose(equations, &dual);
        status =
            hecs_equations_solve(context, &dual.equations, work_limit, dual.independent, &cycles);
    }
    *finished = cycles.finished;
    for (int32_t i = 0; cycles.finished && i < equations->count; i++) {
        const int32_t slot = cycles.schedule.slot[i];
        independent[equations->cofaces[i]] = slot < 0 || cycles.echelon.sources[slot] >= 0;
    }
    hecs_kernel_clear(&cycles);
    hecs_free(dual.start);
    hecs_free(dual.row);
    hecs_free(dual.faces);
    hecs_free(dual.sign);
    hecs_free(dual.unknown);
    hecs_free(dual.independent);
    return status;
}

hecs_status hecs_equations_basis(hecs_context *context, const hecs_equations *equations,
                                 int64_t work_limit, bool *independent)
{
    for (bool finished = false; !finished; work_limit *= WORK_FACTOR) {
        hecs_kernel cocycles;
        const hecs_status status =
            hecs_equations_solve(context, equations, work_limit, independent, &cocycles);
        finished = cocycles.finished;
        hecs_kernel_clear(&cocycles);
        HECS_TRY(status);
        if (!finished) {
            HECS_TRY(basis_from_cycles(context, equations, work_limit, independent, &finished));
        }
    }
    return HECS_OK;
}
