/* Solves with a supernodal Cholesky factor, a panel of columns at a time: the panel's unknowns stay
 * in registers while the rows below it pass by once. Part of block.c. */
#ifndef HECS_KERNELS_SUPERNODAL_LOOPS_H
#define HECS_KERNELS_SUPERNODAL_LOOPS_H

#include "kernels/vector.h"

enum { WIDEST_PANEL = VECTOR_BYTES == 64 || PARTS == 1 ? 8 : 4, VALUES_AHEAD = 512 };

/* Columns of one supernode, from their diagonal down. */
typedef struct panel {
    const double *value;
    const int32_t *row;
    int32_t height;
    size_t stride;
} panel;

INLINE panel panel_at(const hecs_supernodes *factor, int32_t node, int32_t column)
{
    const int32_t height = factor->row_start[node + 1] - factor->row_start[node];
    return (panel){factor->value + factor->value_start[node] + (size_t)column * (height + 1U),
                   factor->row + factor->row_start[node] + column, height - column, (size_t)height};
}

/* Most panels are too short for the processor to see a stream. So each of their rows asks for its
 * share of the values that come a little later in the pass, whose `direction` is 1 or -1. */
INLINE void prefetch_values(panel columns, int width, int32_t row, ptrdiff_t direction)
{
    const ptrdiff_t offset = direction * (VALUES_AHEAD + width * (ptrdiff_t)columns.stride);
    __builtin_prefetch(columns.value + offset + (ptrdiff_t)row * width);
}

INLINE void forward_panel(panel columns, int width, vector *x, vector *product)
{
    vector known[WIDEST_PANEL];
    UNROLLED for (int column = 0; column < width; column++)
    {
        prefetch_values(columns, width, column, 1);
        vector sum = load(&x[columns.row[column]]);
        UNROLLED for (int left = 0; left < column; left++)
        {
            sum = subtract_scaled(sum, columns.value[left * columns.stride + column], known[left]);
        }
        known[column] = scaled(1 / columns.value[column * (columns.stride + 1)], sum);
        store(&x[columns.row[column]], known[column]);
        store(product, add_times(load(product), known[column], known[column]));
    }
    for (int32_t below = width; below < columns.height; below++) {
        prefetch_values(columns, width, below, 1);
        vector sum = load(&x[columns.row[below]]);
        UNROLLED for (int column = 0; column < width; column++)
        {
            sum =
                subtract_scaled(sum, columns.value[column * columns.stride + below], known[column]);
        }
        store(&x[columns.row[below]], sum);
    }
}

INLINE void backward_panel(panel columns, int width, vector *x)
{
    vector sums[WIDEST_PANEL];
    UNROLLED for (int column = 0; column < width; column++)
    {
        prefetch_values(columns, width, column, -1);
        sums[column] = load(&x[columns.row[column]]);
    }
    for (int32_t below = columns.height - 1; below >= width; below--) {
        prefetch_values(columns, width, below, -1);
        const vector known = load(&x[columns.row[below]]);
        UNROLLED for (int column = 0; column < width; column++)
        {
            sums[column] = subtract_scaled(sums[column],
                                           columns.value[column * columns.stride + below], known);
        }
    }
    UNROLLED for (int column = width - 1; column >= 0; column--)
    {
        const vector known = scaled(1 / columns.value[column * (columns.stride + 1)], sums[column]);
        store(&x[columns.row[column]], known);
        UNROLLED for (int left = 0; left < column; left++)
        {
            sums[left] =
                subtract_scaled(sums[left], columns.value[left * columns.stride + column], known);
        }
    }
}

INLINE void forward_supernode(const hecs_supernodes *factor, int32_t node, vector *x,
                              vector *product)
{
    const int32_t width = factor->column[node + 1] - factor->column[node];
    int32_t done = 0;
    for (; width - done >= WIDEST_PANEL; done += WIDEST_PANEL) {
        forward_panel(panel_at(factor, node, done), WIDEST_PANEL, x, product);
    }
    if (width - done >= 4) {
        forward_panel(panel_at(factor, node, done), 4, x, product);
        done += 4;
    }
    if (width - done >= 2) {
        forward_panel(panel_at(factor, node, done), 2, x, product);
        done += 2;
    }
    if (width > done) {
        forward_panel(panel_at(factor, node, done), 1, x, product);
    }
}

INLINE void backward_supernode(const hecs_supernodes *factor, int32_t node, vector *x)
{
    int32_t left = factor->column[node + 1] - factor->column[node];
    for (; left >= WIDEST_PANEL; left -= WIDEST_PANEL) {
        backward_panel(panel_at(factor, node, left - WIDEST_PANEL), WIDEST_PANEL, x);
    }
    if (left >= 4) {
        left -= 4;
        backward_panel(panel_at(factor, node, left), 4, x);
    }
    if (left >= 2) {
        left -= 2;
        backward_panel(panel_at(factor, node, left), 2, x);
    }
    if (left > 0) {
        backward_panel(panel_at(factor, node, 0), 1, x);
    }
}

static void cholesky(const hecs_supernodes *factor, double *x, double *product)
{
    vector sum = zero();
    for (int32_t node = 0; node < factor->count; node++) {
        forward_supernode(factor, node, (vector *)x, &sum);
    }
    for (int32_t node = factor->count - 1; node >= 0; node--) {
        backward_supernode(factor, node, (vector *)x);
    }
    add_to_lanes(product, sum);
}

#endif
