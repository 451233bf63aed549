/* Takahashi's equations, from the last supernode to the first. For one with the columns C, the rows
 * R below them and U = L_RC L_CC^-1, the inverse Z has
 *
 *     Z_RC = -Z_RR U,     Z_CC = (L_CC L_CC^T)^-1 - U^T Z_RC,
 *
 * and Z_RR lies within the later supernodes. */
#include "analysis/selected_inverse.h"

#include <string.h>

#include "hecs_support.h"
#include "support/blas.h"
#include "support/dense.h"

void dpotri_(const char *triangle, const int *size, double *matrix, const int *stride, int *info,
             size_t triangle_length);

enum { ENTRIES_PER_POLL = 1 << 16 };

typedef struct supernode {
    int width, height;
    const int32_t *row;
    size_t first; /* of its values */
} supernode;

static supernode supernode_at(const hecs_selected_inverse *inverse, int32_t node)
{
    const hecs_supernodes *factor = inverse->factor;
    return (supernode){factor->column[node + 1] - factor->column[node],
                       factor->row_start[node + 1] - factor->row_start[node],
                       inverse->row + factor->row_start[node], (size_t)factor->value_start[node]};
}

/* The first of a supernode's rows from `low` on that is not eliminated before `row`. */
static int place_of(const hecs_selected_inverse *inverse, supernode node, int low, int32_t row)
{
    for (int high = node.height; low < high && node.row[low] != row;) {
        const int middle = low + (high - low) / 2;
        if (inverse->step[node.row[middle]] < inverse->step[row]) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/* The lower triangle of Z_RR. Neighbours among the rows that one supernode owns share `places`. */
static void gather(const hecs_selected_inverse *inverse, const int32_t *rows, int count,
                   int *places, double *square)
{
    for (int column = 0, last = -1; column < count; column++) {
        const int32_t owner = inverse->node[inverse->step[rows[column]]];
        const supernode node = supernode_at(inverse, owner);
        for (int i = column; i < count && owner != last; i++) {
            places[i] = place_of(inverse, node, i > column ? places[i - 1] + 1 : 0, rows[i]);
        }
        last = owner;
        const double *source = inverse->value + node.first + (size_t)places[column] * node.height;
        for (int i = column; i < count; i++) {
            square[(size_t)column * count + i] = source[places[i]];
        }
    }
}

/* `work` has room for the rows below it times its height. */
static hecs_status invert_supernode(hecs_context *context, const hecs_selected_inverse *inverse,
                                    supernode node, int *places, double *work)
{
    const int width = node.width, height = node.height, below = height - width;
    const double *factor = inverse->factor->value + node.first;
    double *top = memcpy(inverse->value + node.first, factor, sizeof *top * width * height);
    double *u = work, *square = work + (size_t)below * width;
    int info = 0;
    dpotri_("L", &width, top, &height, &info, 1);
    if (below > 0) {
        for (size_t column = 0; column < (size_t)width; column++) {
            memcpy(u + column * below, factor + column * height + width, sizeof *u * below);
        }
        gather(inverse, node.row + width, below, places, square);
        cblas_dtrsm(CblasColMajor, CblasRight, CblasLower, CblasNoTrans, CblasNonUnit, below, width,
                    1, factor, height, u, below);
        cblas_dsymm(CblasColMajor, CblasLeft, CblasLower, below, width, -1, square, below, u, below,
                    0, top + width, height);
        cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, width, width, below, -1, u, below,
                    top + width, height, 1, top, height);
    }
    return hecs_lapack_status(context, "dpotri", info);
}

hecs_status hecs_invert_selected(hecs_scope *scope, const hecs_cholesky_factor *cholesky,
                                 hecs_selected_inverse *inverse)
{
    const hecs_supernodes *factor = &cholesky->nodes;
    const size_t indices = (size_t)factor->row_start[factor->count];
    const size_t rows = (size_t)factor->column[factor->count];
    size_t room = 0;
    inverse->factor = factor;
    inverse->step = hecs_take(scope, rows, sizeof *inverse->step);
    inverse->row = hecs_take(scope, indices, sizeof *inverse->row);
    inverse->node = hecs_take(scope, rows, sizeof *inverse->node);
    inverse->value = hecs_take(scope, (size_t)factor->value_start[factor->count], sizeof(double));
    HECS_TRY(hecs_scope_status(scope));
    for (size_t i = 0; i < indices; i++) {
        inverse->row[i] =
            cholesky->sequence == NULL ? factor->row[i] : cholesky->sequence[factor->row[i]];
    }
    for (int32_t index = 0; index < factor->count; index++) {
        const supernode node = supernode_at(inverse, index);
        const size_t needed = (size_t)(node.height - node.width) * (size_t)node.height;
        room = needed > room ? needed : room;
        for (int32_t i = 0; i < node.width; i++) {
            inverse->step[node.row[i]] = factor->column[index] + i;
            inverse->node[factor->column[index] + i] = index;
        }
    }
    int *places = hecs_take(scope, rows, sizeof *places);
    double *work = hecs_take(scope, room, sizeof *work);
    HECS_TRY(hecs_scope_status(scope));
    for (int32_t index = factor->count - 1; index >= 0; index--) {
        const int32_t *range = factor->value_start + index;
        if (range[0] / ENTRIES_PER_POLL != range[1] / ENTRIES_PER_POLL) {
            HECS_TRY(hecs_poll(scope->context, "inversion", factor->count - index, -1));
        }
        HECS_TRY(
            invert_supernode(scope->context, inverse, supernode_at(inverse, index), places, work));
    }
    return HECS_OK;
}

double hecs_selected_entry(const hecs_selected_inverse *inverse, int32_t first, int32_t second)
{
    const bool ordered = inverse->step[first] <= inverse->step[second];
    const int32_t step = inverse->step[ordered ? first : second], row = ordered ? second : first;
    const supernode node = supernode_at(inverse, inverse->node[step]);
    const int column = step - inverse->factor->column[inverse->node[step]];
    const int place = place_of(inverse, node, column, row);
    return place < node.height && node.row[place] == row
               ? inverse->value[node.first + (size_t)column * node.height + place]
               : 0;
}
