/* Persistent cohomology with clearing, which gives the intervals of homology with far less work
 * (de Silva, Morozov and Vejdemo-Johansson; Bauer's Ripser).
 *
 * The simplices of a level are taken from the last to enter to the first. Each one's coboundary is
 * reduced until its earliest coface belongs to no other, and that coface ends the cycle which the
 * simplex began. A simplex that ended a cycle of the level below begins none, and is passed over.
 * The arithmetic is modulo a random prime of 62 bits, as for the Betti numbers. */
#include "persistent/barcode.h"

#include <math.h>
#include <string.h>

#include "collapse/sort.h"
#include "sparse/sparse.h"
#include "support/sets.h"
#include "topology/rows.h"

enum { WORK_BETWEEN_POLLS = 1 << 18 };

/* The simplices of one level that take part, the last to enter first. */
typedef struct level {
    const double *entry;
    int32_t count, *simplices;
    int32_t *ends; /* by place: the place of the face whose cycle it ends, or -1 */
} level;

static void level_clear(level *l)
{
    hecs_free(l->simplices);
    hecs_free(l->ends);
    *l = (level){0};
}

static hecs_status level_of(hecs_context *context, const hecs_filtered *filtered, int k,
                            double last, level *l)
{
    const int32_t size = hecs_complex_size(filtered->complex, k);
    const double *weights = hecs_complex_weights(filtered->complex, k).values;
    l->entry = filtered->entries[size > 0 ? k : 0]; /* there is no level past the top */
    l->simplices = hecs_allocate(context, (size_t)size, sizeof *l->simplices);
    if (l->simplices == NULL) {
        return HECS_NO_MEMORY;
    }
    for (int32_t simplex = size - 1; simplex >= 0; simplex--) {
        l->simplices[l->count] = simplex;
        l->count += weights[simplex] > 0 && l->entry[simplex] <= last;
    }
    l->ends = hecs_sets_create(context, l->count); /* all -1 */
    return l->ends == NULL ? HECS_NO_MEMORY
                           : hecs_sort_heaviest_first(context, l->entry, l->count, l->simplices);
}

/* An edge that joins two components ends the younger. The ground is the oldest of all. */
static hecs_status pair_vertices(hecs_context *context, const hecs_boundary *graph,
                                 const level *vertices, level *edges)
{
    int32_t *sets = hecs_sets_create(context, graph->rows + 1);
    int32_t *oldest = hecs_allocate(context, (size_t)graph->rows + 1, sizeof *oldest);
    const bool allocated = sets != NULL && oldest != NULL;
    for (int32_t place = 0; allocated && place <= vertices->count; place++) {
        oldest[place < vertices->count ? vertices->simplices[place] : graph->rows] = place;
    }
    for (int32_t place = edges->count - 1; allocated && place >= 0; place--) {
        const hecs_edge edge = hecs_edge_of(graph, edges->simplices[place]);
        const int32_t one = oldest[hecs_sets_find(sets, edge.tail)];
        const int32_t other = oldest[hecs_sets_find(sets, edge.head)];
        if (hecs_sets_join(sets, edge.tail, edge.head)) {
            edges->ends[place] = one < other ? one : other;
            oldest[hecs_sets_find(sets, edge.tail)] = one < other ? other : one;
        }
    }
    hecs_free(sets);
    hecs_free(oldest);
    return allocated ? HECS_OK : HECS_NO_MEMORY;
}

typedef struct reduction {
    const level *faces;
    level *cofaces;
    hecs_sparse coboundary; /* a column for each face, and a row for each place of a coface */
    /* For each place of a face that has been paired, the cochain whose coboundary has a 1 on its
     * partner and nothing earlier. These are far shorter than their coboundaries. */
    hecs_rows cochains;
    hecs_rows image; /* only a sum: the coboundary of the sum in `cochains` */
    int64_t next_poll;
} reduction;

static hecs_status transpose(hecs_context *context, const hecs_boundary *boundary, reduction *r)
{
    const level *cofaces = r->cofaces;
    size_t entries = 0;
    for (int32_t place = 0; place < cofaces->count; place++) {
        const int32_t *range = boundary->start + cofaces->simplices[place];
        entries += (size_t)(range[1] - range[0]);
    }
    hecs_sparse *matrix = &r->coboundary;
    HECS_TRY(hecs_sparse_allocate(context, boundary->rows, cofaces->count, entries, matrix));
    for (int32_t place = 0, next = 0; place < cofaces->count; matrix->p[++place] = next) {
        const int32_t *range = boundary->start + cofaces->simplices[place];
        for (int32_t entry = range[0]; entry < range[1]; entry++, next++) {
            matrix->i[next] = boundary->row[entry];
            matrix->x[next] = boundary->sign[entry];
        }
    }
    return hecs_sparse_transpose(context, matrix, matrix);
}

static void add_face(reduction *r, int32_t place, uint64_t value)
{
    const hecs_sparse *matrix = &r->coboundary;
    const int32_t *range = matrix->p + r->faces->simplices[place];
    hecs_rows_add(&r->cochains, place, value);
    for (int32_t entry = range[0]; entry < range[1]; entry++) {
        hecs_rows_add(&r->image, matrix->i[entry],
                      matrix->x[entry] > 0 ? value : r->image.prime - value);
    }
}

static void discard_sum(hecs_rows *rows)
{
    for (hecs_term term; hecs_rows_take(rows, &term);) {
    }
}

static hecs_status poll_when_due(hecs_context *context, reduction *r, int32_t place)
{
    const int64_t work = r->image.work + place;
    if (work < r->next_poll) {
        return HECS_OK;
    }
    r->next_poll = work + WORK_BETWEEN_POLLS;
    return hecs_poll(context, "persistence", place, -1);
}

static hecs_status reduce_face(hecs_context *context, reduction *r, int32_t place)
{
    const uint64_t prime = r->image.prime;
    const int32_t *range = r->coboundary.p + r->faces->simplices[place];
    if (range[0] < range[1] && r->cofaces->ends[r->coboundary.i[range[1] - 1]] < 0) {
        r->cofaces->ends[r->coboundary.i[range[1] - 1]] =
            place; /* as most are: nothing to reduce */
        hecs_rows_add(&r->cochains, place, r->coboundary.x[range[1] - 1] > 0 ? 1 : prime - 1);
        return hecs_rows_write(context, &r->cochains, place, 1);
    }
    add_face(r, place, 1);
    for (hecs_term pivot; hecs_rows_take(&r->image, &pivot);) {
        HECS_TRY(poll_when_due(context, r, place));
        const int32_t owner = r->cofaces->ends[pivot.column];
        if (owner < 0) {
            r->cofaces->ends[pivot.column] = place;
            discard_sum(&r->image);
            return hecs_rows_write(context, &r->cochains, place,
                                   hecs_modular_inverse(pivot.value, prime));
        }
        hecs_rows_add(&r->image, pivot.column, pivot.value);
        const hecs_row row = r->cochains.rows[owner];
        for (uint32_t i = 0; i < row.length; i++) {
            const hecs_term term = r->cochains.terms[row.first + i];
            add_face(r, term.column, hecs_modular_product(prime - pivot.value, term.value, prime));
        }
    }
    discard_sum(&r->cochains);
    return HECS_OK;
}

static hecs_status reduce_level(hecs_context *context, const hecs_boundary *boundary, reduction *r)
{
    uint64_t random = hecs_fresh_seed();
    const uint64_t prime = hecs_random_prime(&random);
    const int32_t faces = r->faces->count;
    HECS_TRY(transpose(context, boundary, r));
    HECS_TRY(hecs_rows_create(context, prime, faces, faces, &r->cochains));
    HECS_TRY(hecs_rows_create(context, prime, 0, r->cofaces->count, &r->image));
    for (int32_t place = 0; place < faces; place++) {
        HECS_TRY(poll_when_due(context, r, place));
        HECS_TRY(r->faces->ends[place] < 0 ? reduce_face(context, r, place) : HECS_OK);
    }
    return HECS_OK;
}

static hecs_status pair_levels(hecs_context *context, const hecs_complex *complex, int k,
                               const level *faces, level *cofaces)
{
    const hecs_boundary boundary = hecs_complex_boundary(complex, k + 1);
    HECS_TRY(hecs_poll(context, "persistence", 0, -1));
    if (k == 0) {
        return pair_vertices(context, &boundary, faces, cofaces);
    }
    reduction r = {.faces = faces, .cofaces = cofaces};
    const hecs_status status = reduce_level(context, &boundary, &r);
    hecs_sparse_clear(&r.coboundary);
    hecs_rows_clear(&r.cochains);
    hecs_rows_clear(&r.image);
    return status;
}

static hecs_status list_intervals(hecs_context *context, const level *faces, const level *cofaces,
                                  hecs_barcode *barcode)
{
    hecs_interval *all = hecs_allocate(context, (size_t)faces->count, sizeof *all);
    if (all == NULL) {
        return HECS_NO_MEMORY;
    }
    for (int32_t place = 0; place < faces->count; place++) {
        all[place] = (hecs_interval){faces->entry[faces->simplices[place]], INFINITY};
    }
    for (int32_t place = 0; place < cofaces->count; place++) {
        if (cofaces->ends[place] >= 0) {
            all[cofaces->ends[place]].to = cofaces->entry[cofaces->simplices[place]];
        }
    }
    for (int32_t place = 0; place < faces->count; place++) {
        all[barcode->count] = all[place];
        barcode->count += faces->ends[place] < 0;
    }
    barcode->intervals = all;
    return HECS_OK;
}

hecs_status hecs_barcode_of(hecs_context *context, const hecs_filtered *filtered, int k,
                            double last, hecs_barcode *barcode)
{
    *barcode = (hecs_barcode){0};
    level faces = {0}, cofaces = {0};
    hecs_status status = level_of(context, filtered, 0, last, &cofaces);
    for (int j = 0; status == HECS_OK && j <= k; j++) {
        level_clear(&faces);
        faces = cofaces;
        cofaces = (level){0};
        status = level_of(context, filtered, j + 1, last, &cofaces);
        if (status == HECS_OK) {
            status = pair_levels(context, filtered->complex, j, &faces, &cofaces);
        }
    }
    if (status == HECS_OK) {
        status = list_intervals(context, &faces, &cofaces, barcode);
    }
    level_clear(&faces);
    level_clear(&cofaces);
    return status;
}
