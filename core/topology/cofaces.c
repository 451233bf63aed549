#include "topology/cofaces.h"

#include <string.h>

#include "hecs_support.h"
#include "sparse/sparse.h"

hecs_status hecs_list_cofaces(hecs_scope *scope, int k, hecs_cofaces *cofaces)
{
    const hecs_boundary boundary = hecs_complex_boundary(scope->complex, k);
    const size_t offsets = (size_t)boundary.rows + 1;
    cofaces->start = hecs_take(scope, offsets, sizeof(int32_t));
    cofaces->row = hecs_take(scope, (size_t)boundary.start[boundary.columns], sizeof(int32_t));
    HECS_TRY(hecs_scope_status(scope));
    hecs_sparse matrix = {0};
    hecs_status status = hecs_sparse_of_boundary(
        scope->context, &boundary, NULL, hecs_complex_weights(scope->complex, k).values, &matrix);
    if (status == HECS_OK) {
        status = hecs_sparse_transpose(scope->context, &matrix, &matrix);
    }
    if (status == HECS_OK) {
        memcpy(cofaces->start, matrix.p, offsets * sizeof(int32_t));
        memcpy(cofaces->row, matrix.i, (size_t)matrix.p[matrix.n] * sizeof(int32_t));
    }
    hecs_sparse_clear(&matrix);
    return status;
}
