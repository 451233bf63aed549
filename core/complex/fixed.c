/* The boundary matrices of a complex relative to a subcomplex. Every row keeps its number, and
 * those of the subcomplex lose their entries. */
#include <string.h>

#include "complex/complex.h"
#include "hecs_support.h"

static size_t rows_below(const hecs_topology *topology, int k)
{
    size_t rows = 0;
    for (int level = 0; level < k; level++) {
        rows += (size_t)topology->boundary[level].columns;
    }
    return rows;
}

const bool *hecs_complex_fixed(const hecs_complex *complex, int k)
{
    const hecs_topology *topology = complex->topology;
    return topology->fixed == NULL || k < 0 || k > topology->dimension
               ? NULL
               : topology->fixed + rows_below(topology, k);
}

static bool any_is_set(const hecs_topology *whole, const bool *const *fixed)
{
    for (int k = 0; fixed != NULL && k <= whole->dimension; k++) {
        if (fixed[k] != NULL &&
            memchr(fixed[k], true, (size_t)whole->boundary[k].columns) != NULL) {
            return true;
        }
    }
    return false;
}

/* Sets the flags of the given rows and of all their faces. */
static void close_under_faces(const hecs_topology *whole, const bool *const *given, bool *flags)
{
    for (int k = whole->dimension; k >= 0; k--) {
        const hecs_boundary *matrix = &whole->boundary[k];
        bool *cells = flags + rows_below(whole, k);
        bool *faces = cells - matrix->rows;
        for (int32_t cell = 0; cell < matrix->columns; cell++) {
            cells[cell] |= given[k] != NULL && given[k][cell];
            for (int32_t entry = matrix->start[cell];
                 cells[cell] && entry < matrix->start[cell + 1]; entry++) {
                faces[matrix->row[entry]] = true;
            }
        }
    }
}

static hecs_status drop_fixed_faces(hecs_context *context, int k, hecs_topology *relative)
{
    const hecs_boundary *matrix = &relative->whole->boundary[k];
    const bool *fixed = relative->fixed + rows_below(relative->whole, k - 1);
    const size_t entries = (size_t)matrix->start[matrix->columns];
    int32_t *start = hecs_allocate(context, (size_t)matrix->columns + 1, sizeof *start);
    int32_t *row = hecs_allocate(context, entries, sizeof *row);
    int8_t *sign = hecs_allocate(context, entries, sizeof *sign);
    relative->boundary[k] = (hecs_boundary){matrix->rows, matrix->columns, start, row, sign};
    if (start == NULL || row == NULL || sign == NULL) {
        return HECS_NO_MEMORY;
    }
    relative->bytes +=
        hecs_allocated_bytes(start) + hecs_allocated_bytes(row) + hecs_allocated_bytes(sign);
    int32_t kept = start[0] = 0;
    for (int32_t cell = 0; cell < matrix->columns; start[++cell] = kept) {
        for (int32_t entry = matrix->start[cell]; entry < matrix->start[cell + 1]; entry++) {
            row[kept] = matrix->row[entry];
            sign[kept] = matrix->sign[entry];
            kept += !fixed[matrix->row[entry]];
        }
    }
    return hecs_poll(context, "building", k, -1);
}

static hecs_status fill(hecs_context *context, const bool *const *fixed, hecs_topology *relative)
{
    const hecs_topology *whole = relative->whole;
    relative->fixed =
        hecs_allocate_zeroed(context, rows_below(whole, whole->dimension + 1), sizeof(bool));
    if (relative->fixed == NULL) {
        return HECS_NO_MEMORY;
    }
    relative->bytes =
        whole->bytes + hecs_allocated_bytes(relative) + hecs_allocated_bytes(relative->fixed);
    close_under_faces(whole, fixed, relative->fixed);
    for (int k = 0; k <= whole->dimension + 1; k++) {
        HECS_TRY(drop_fixed_faces(context, k, relative));
    }
    return HECS_OK;
}

hecs_status hecs_topology_fix(hecs_context *context, hecs_topology *whole, const bool *const *fixed,
                              hecs_topology **topology)
{
    *topology = NULL;
    if (!any_is_set(whole, fixed)) {
        whole->references++;
        *topology = whole;
        return HECS_OK;
    }
    hecs_topology *made = hecs_allocate_zeroed(
        context, 1, sizeof *made + (whole->dimension + 2U) * sizeof(hecs_boundary));
    if (made == NULL) {
        return HECS_NO_MEMORY;
    }
    whole->references++;
    made->whole = whole;
    made->references = 1;
    made->dimension = whole->dimension;
    const hecs_status status = fill(context, fixed, made);
    if (status == HECS_OK) {
        *topology = made;
    } else {
        hecs_topology_release(made);
    }
    return status;
}
