#include "persistent/sublevel.h"

enum { LEVELS = HECS_MAX_DIMENSION + 1 };

typedef struct copy {
    const hecs_filtered *filtered;
    hecs_interval pair;
    int32_t sizes[LEVELS];
    int32_t *kept[LEVELS], *new_row[LEVELS]; /* each the inverse of the other */
    hecs_boundary boundaries[LEVELS];        /* from B_0 */
    hecs_weights weights[LEVELS];
    bool *fixed[LEVELS];
} copy;

/* Those of K_a come first if `split`. Returns their number. */
static int32_t choose_rows(copy *c, int k, bool split)
{
    const hecs_complex *complex = c->filtered->complex;
    const double *entry = c->filtered->entries[k];
    const double *whole = hecs_complex_whole_weights(complex, k).values;
    const double *relative = hecs_complex_weights(complex, k).values;
    const int32_t size = hecs_complex_size(complex, k);
    int32_t count = 0, inside = 0;
    for (int later = !split; later <= 1; later++) {
        inside = count;
        for (int32_t simplex = 0; simplex < size; simplex++) {
            const bool is_inside = split && relative[simplex] > 0 && entry[simplex] <= c->pair.from;
            if (is_inside != later && whole[simplex] > 0 && entry[simplex] <= c->pair.to) {
                c->new_row[k][simplex] = count;
                c->kept[k][count++] = simplex;
            }
        }
    }
    c->sizes[k] = count;
    return inside;
}

static hecs_status copy_boundary(hecs_context *context, copy *c, int k)
{
    const hecs_boundary source = hecs_complex_whole_boundary(c->filtered->complex, k);
    const int32_t *kept = c->kept[k], count = c->sizes[k];
    size_t entries = 0;
    for (int32_t j = 0; j < count; j++) {
        entries += (size_t)(source.start[kept[j] + 1] - source.start[kept[j]]);
    }
    int32_t *start = hecs_allocate_zeroed(context, (size_t)count + 1, sizeof *start);
    int32_t *row = hecs_allocate(context, entries, sizeof *row);
    int8_t *sign = hecs_allocate(context, entries, sizeof *sign);
    c->boundaries[k] = (hecs_boundary){c->sizes[k - 1], count, start, row, sign};
    if (start == NULL || row == NULL || sign == NULL) {
        return HECS_NO_MEMORY;
    }
    for (int32_t j = 0, next = 0; j < count; start[++j] = next) {
        for (int32_t entry = source.start[kept[j]]; entry < source.start[kept[j] + 1]; entry++) {
            row[next] = c->new_row[k - 1][source.row[entry]];
            sign[next++] = source.sign[entry];
        }
    }
    return HECS_OK;
}

static hecs_status copy_weights(hecs_context *context, copy *c, int k)
{
    const double *whole = hecs_complex_whole_weights(c->filtered->complex, k).values;
    const bool *fixed = hecs_complex_fixed(c->filtered->complex, k);
    const size_t count = (size_t)c->sizes[k];
    double *weights = hecs_allocate(context, count, sizeof *weights);
    c->weights[k].values = weights;
    c->fixed[k] = fixed == NULL ? NULL : hecs_allocate(context, count, sizeof(bool));
    if (weights == NULL || (fixed != NULL && c->fixed[k] == NULL)) {
        return HECS_NO_MEMORY;
    }
    for (size_t j = 0; j < count; j++) {
        weights[j] = whole[c->kept[k][j]];
        if (fixed != NULL) {
            c->fixed[k][j] = fixed[c->kept[k][j]];
        }
    }
    return HECS_OK;
}

static hecs_status make(hecs_context *context, copy *c, int k, hecs_complex **complex,
                        int32_t *inside)
{
    const hecs_complex *original = c->filtered->complex;
    const int top = k + (k < hecs_complex_dimension(original));
    for (int j = 0; j <= top; j++) {
        const size_t size = (size_t)hecs_complex_size(original, j);
        c->kept[j] = hecs_allocate(context, size, 2 * sizeof(int32_t));
        if (c->kept[j] == NULL) {
            return HECS_NO_MEMORY;
        }
        c->new_row[j] = c->kept[j] + size;
        const int32_t first = choose_rows(c, j, j == k);
        *inside = j == k ? first : *inside;
        HECS_TRY(copy_weights(context, c, j));
        HECS_TRY(j > 0 ? copy_boundary(context, c, j) : HECS_OK);
    }
    const hecs_complex_parts parts = {.dimension = top,
                                      .boundaries = c->boundaries + 1,
                                      .weights = c->weights,
                                      .fixed = (const bool *const *)c->fixed,
                                      .loops = true};
    return hecs_complex_assemble(context, &parts, complex);
}

hecs_status hecs_sublevel_complex(hecs_context *context, const hecs_filtered *filtered, int k,
                                  hecs_interval pair, hecs_complex **complex, int32_t *inside)
{
    copy c = {.filtered = filtered, .pair = pair};
    *complex = NULL;
    *inside = 0;
    const hecs_status status = make(context, &c, k, complex, inside);
    for (int j = 0; j < LEVELS; j++) {
        hecs_free(c.kept[j]);
        hecs_free((void *)c.boundaries[j].start);
        hecs_free((void *)c.boundaries[j].row);
        hecs_free((void *)c.boundaries[j].sign);
        hecs_free((void *)c.weights[j].values);
        hecs_free(c.fixed[j]);
    }
    return status;
}
