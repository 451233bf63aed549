#include "support/tall.h"

#include <string.h>

#include "hecs_support.h"
#include "support/blas.h"

enum { MOST_PIECES = 8, SHORTEST_PIECE = 8192, SLICE = 512, FEW = 4, CACHED_NUMBERS = 1 << 15 };

typedef struct product {
    size_t length, known, count;
    const double *basis, *block, *mixture;
    double *out;
    double *scratch; /* an equal share for each piece */
} product;

static size_t least(size_t first, size_t second)
{
    return first < second ? first : second;
}

static size_t pieces_of(size_t length)
{
    return least(MOST_PIECES, 1 + length / SHORTEST_PIECE);
}

static size_t first_row(const product *p, size_t piece)
{
    return p->length * piece / pieces_of(p->length);
}

/* dgemm packs its operands first, which for a few vectors costs more than the products. They go
 * one by one instead, over as many rows of the basis as stay in the cache. 0 if they are not few.
 */
static size_t cached_rows(const product *p)
{
    const size_t rows = CACHED_NUMBERS / p->known / 64 * 64;
    return p->count <= FEW && rows >= SLICE / 2 ? rows : 0;
}

static hecs_status find_overlaps(hecs_context *context, void *argument, size_t piece)
{
    (void)context;
    const product *p = argument;
    const int length = (int)p->length, known = (int)p->known;
    const size_t start = first_row(p, piece), end = first_row(p, piece + 1), step = cached_rows(p);
    double *sums = p->scratch + piece * p->known * p->count;
    if (step == 0) {
        cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, known, (int)p->count,
                    (int)(end - start), 1, p->basis + start, length, p->block + start, length, 0,
                    sums, known);
        return HECS_OK;
    }
    for (size_t first = start; first < end; first += step) {
        for (size_t j = 0; j < p->count; j++) {
            cblas_dgemv(CblasColMajor, CblasTrans, (int)least(step, end - first), known, 1,
                        p->basis + first, length, p->block + j * p->length + first, 1, 1,
                        sums + j * p->known, 1);
        }
    }
    return HECS_OK;
}

static hecs_status subtract(hecs_context *context, void *argument, size_t piece)
{
    (void)context;
    const product *p = argument;
    const int length = (int)p->length, known = (int)p->known;
    const size_t start = first_row(p, piece), end = first_row(p, piece + 1), step = cached_rows(p);
    if (step == 0) {
        cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, (int)(end - start), (int)p->count,
                    known, -1, p->basis + start, length, p->mixture, known, 1, p->out + start,
                    length);
        return HECS_OK;
    }
    for (size_t first = start; first < end; first += step) {
        for (size_t j = 0; j < p->count; j++) {
            cblas_dgemv(CblasColMajor, CblasNoTrans, (int)least(step, end - first), known, -1,
                        p->basis + first, length, p->mixture + j * p->known, 1, 1,
                        p->out + j * p->length + first, 1);
        }
    }
    return HECS_OK;
}

static hecs_status mix(hecs_context *context, void *argument, size_t piece)
{
    (void)context;
    const product *p = argument;
    double *slice = p->scratch + piece * p->count * SLICE;
    const size_t end = first_row(p, piece + 1);
    for (size_t first = first_row(p, piece); first < end; first += SLICE) {
        const size_t rows = least(SLICE, end - first);
        cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, (int)rows, (int)p->count,
                    (int)p->known, 1, p->basis + first, (int)p->length, p->mixture, (int)p->known,
                    0, slice, SLICE);
        for (size_t j = 0; j < p->count; j++) {
            memcpy(p->out + j * p->length + first, slice + j * SLICE, rows * sizeof *slice);
        }
    }
    return HECS_OK;
}

hecs_status hecs_overlaps(hecs_context *context, size_t length, size_t known, const double *basis,
                          size_t count, const double *block, double *overlaps, size_t stride)
{
    if (known == 0 || count == 0) {
        return HECS_OK;
    }
    const size_t pieces = pieces_of(length);
    product p = {.length = length, .known = known, .count = count, .basis = basis, .block = block};
    p.scratch = hecs_allocate_zeroed(context, known * count, pieces * sizeof *p.scratch);
    if (p.scratch == NULL) {
        return HECS_NO_MEMORY;
    }
    const hecs_status status = hecs_parallel_for(context, pieces, find_overlaps, &p);
    for (size_t piece = 1; piece < pieces; piece++) {
        cblas_daxpy((int)(known * count), 1, p.scratch + piece * known * count, 1, p.scratch, 1);
    }
    for (size_t j = 0; j < count; j++) {
        memcpy(overlaps + j * stride, p.scratch + j * known, known * sizeof *overlaps);
    }
    hecs_free(p.scratch);
    return status;
}

hecs_status hecs_project_out(hecs_context *context, size_t length, size_t known,
                             const double *basis, size_t count, double *block, double *overlaps)
{
    if (known == 0 || count == 0) {
        return HECS_OK;
    }
    HECS_TRY(hecs_overlaps(context, length, known, basis, count, block, overlaps, known));
    product p = {.length = length, .known = known, .count = count, .basis = basis};
    p.mixture = overlaps;
    p.out = block;
    return hecs_parallel_for(context, pieces_of(length), subtract, &p);
}

hecs_status hecs_combine(hecs_context *context, size_t length, size_t size, double *vectors,
                         size_t count, const double *mixture)
{
    if (count == 0) {
        return HECS_OK;
    }
    const size_t pieces = pieces_of(length);
    product p = {.length = length, .known = size, .count = count, .mixture = mixture};
    p.basis = p.out = vectors;
    p.scratch = hecs_allocate(context, count, pieces * SLICE * sizeof *p.scratch);
    if (p.scratch == NULL) {
        return HECS_NO_MEMORY;
    }
    const hecs_status status = hecs_parallel_for(context, pieces, mix, &p);
    hecs_free(p.scratch);
    return status;
}
