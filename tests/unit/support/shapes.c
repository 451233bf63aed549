#include "shapes.h"

#include <stdlib.h>
#include <string.h>

#include "hecs_support.h"
#include "unit.h"

/* A simplex is its ascending vertices, as the digits of one number. */
enum { VERTEX_BITS = 12 };

static void *array_of(size_t count, size_t size)
{
    void *array = calloc(count + 1, size);
    if (array == NULL) {
        abort();
    }
    return array;
}

static int compare(const void *left, const void *right)
{
    const uint64_t first = *(const uint64_t *)left, second = *(const uint64_t *)right;
    return (first > second) - (first < second);
}

static int32_t sort_unique(uint64_t *keys, int32_t count)
{
    qsort(keys, (size_t)count, sizeof *keys, compare);
    int32_t kept = 0;
    for (int32_t i = 0; i < count; i++) {
        if (kept == 0 || keys[kept - 1] != keys[i]) {
            keys[kept++] = keys[i];
        }
    }
    return kept;
}

static uint64_t without_digit(uint64_t key, int digit)
{
    const int bits = digit * VERTEX_BITS;
    return (key >> bits >> VERTEX_BITS << bits) | (key & ((UINT64_C(1) << bits) - 1));
}

/* The boundary of `simplices` on level k; `faces` gets level k - 1. */
static hecs_boundary boundary_of(const uint64_t *simplices, int32_t count, int k, int32_t vertices,
                                 uint64_t **faces)
{
    const int32_t width = k + 1, entries = count * width;
    int32_t rows = k == 1 ? vertices : entries;
    *faces = array_of((size_t)rows, sizeof **faces);
    for (int32_t i = 0; i < rows; i++) {
        (*faces)[i] = k == 1 ? (uint64_t)i : without_digit(simplices[i / width], i % width);
    }
    rows = sort_unique(*faces, rows);
    int32_t *start = array_of((size_t)count, sizeof *start);
    int32_t *row = array_of((size_t)entries, sizeof *row);
    int8_t *sign = array_of((size_t)entries, sizeof *sign);
    for (int32_t i = 0; i < entries; i++) {
        const uint64_t face = without_digit(simplices[i / width], i % width);
        const uint64_t *found = bsearch(&face, *faces, (size_t)rows, sizeof face, compare);
        row[i] = (int32_t)(found - *faces);
        sign[i] = (k - i % width) % 2 == 0 ? 1 : -1;
        start[i / width + 1] = i + 1;
    }
    return (hecs_boundary){rows, count, start, row, sign};
}

shape shape_of_facets(int32_t vertices, int dimension, int32_t count, const int32_t *facets)
{
    assert_true(vertices <= 1 << VERTEX_BITS && dimension <= SHAPE_MAX_DIMENSION);
    uint64_t *simplices = array_of((size_t)count, sizeof *simplices);
    for (int32_t i = 0; i < count; i++) {
        uint64_t corners[SHAPE_MAX_DIMENSION + 1];
        for (int j = 0; j <= dimension; j++) {
            corners[j] = (uint64_t)*facets++;
        }
        assert_int_equal(sort_unique(corners, dimension + 1), dimension + 1);
        for (int j = 0; j <= dimension; j++) {
            simplices[i] = simplices[i] << VERTEX_BITS | corners[j];
        }
    }
    count = sort_unique(simplices, count);
    shape complex = {.dimension = dimension};
    for (int k = dimension; k >= 1; k--) {
        uint64_t *faces = NULL;
        complex.boundaries[k - 1] = boundary_of(simplices, count, k, vertices, &faces);
        count = complex.boundaries[k - 1].rows;
        free(simplices);
        simplices = faces;
    }
    free(simplices);
    return complex;
}

static shape close_and_free(int32_t vertices, int dimension, int32_t count, int32_t *facets)
{
    const shape complex = shape_of_facets(vertices, dimension, count, facets);
    free(facets);
    return complex;
}

shape shape_random(int32_t vertices, int dimension, int32_t count, uint64_t seed)
{
    const int32_t width = dimension + 1;
    int32_t *facets = array_of((size_t)count * (size_t)width, sizeof *facets);
    for (int32_t i = 0; i < count * width;) {
        facets[i] = (int32_t)(hecs_random_bits(&seed) % (uint64_t)vertices);
        int32_t same = i - i % width;
        while (facets[same] != facets[i]) {
            same++;
        }
        i += same == i;
    }
    return close_and_free(vertices, dimension, count, facets);
}

static int32_t grid_vertex(int32_t side, shape_gluing gluing, int32_t x, int32_t y)
{
    const bool flipped = x == side && gluing == SHAPE_KLEIN_BOTTLE;
    const int32_t across = flipped ? side - y : y;
    return (x == side ? 0 : x) * side + (across == side ? 0 : across);
}

shape shape_grid(int32_t side, shape_gluing gluing, int32_t copies)
{
    static const int32_t corners[6][2] = {{0, 0}, {1, 0}, {1, 1}, {0, 0}, {0, 1}, {1, 1}};
    const int32_t cells = gluing == SHAPE_SQUARE ? side - 1 : side, count = copies * cells * cells;
    int32_t *facets = array_of(6 * (size_t)count, sizeof *facets);
    for (int32_t i = 0; i < 6 * count; i++) {
        const int32_t cell = i / 6, *corner = corners[i % 6];
        facets[i] =
            cell / (cells * cells) * side * side +
            grid_vertex(side, gluing, cell / cells % cells + corner[0], cell % cells + corner[1]);
    }
    return close_and_free(copies * side * side, 2, 2 * count, facets);
}

/* The vertices 0, 1 and 2 are the rim, 3 is the centre, and the others form a ring between. */
shape shape_wound_disc(const char *word)
{
    const int32_t steps = 3 * (int32_t)strlen(word), ring = 2 * steps;
    int32_t *facets = array_of(15 * (size_t)steps, sizeof *facets);
    for (int32_t step = 0, from = 0; step < steps; step++) {
        const int32_t to = (from + (word[step / 3] == '+' ? 1 : 2)) % 3;
        const int32_t first = 4 + 2 * step, middle = first + 1, last = 4 + (2 * step + 2) % ring;
        const int32_t fan[5][3] = {{from, first, middle},
                                   {from, to, middle},
                                   {to, middle, last},
                                   {3, first, middle},
                                   {3, middle, last}};
        memcpy(facets + 15 * (size_t)step, fan, sizeof fan);
        from = to;
    }
    return close_and_free(4 + ring, 2, 5 * steps, facets);
}

void shape_clear(shape *complex)
{
    for (int k = 0; k < complex->dimension; k++) {
        free((void *)complex->boundaries[k].start);
        free((void *)complex->boundaries[k].row);
        free((void *)complex->boundaries[k].sign);
    }
    *complex = (shape){0};
}
