/* Independent cycles form a matroid, so taking the shortest candidate that is independent of those
 * before it gives the least total. The candidates come in rounds of rising length. Independence is
 * decided exactly, on the sums of their annotations modulo a large prime. */
#include "topology/cycles.h"

#include <math.h>

#include "hecs_support.h"
#include "topology/annotation.h"
#include "topology/cell_cycles.h"
#include "topology/cocycles.h"
#include "topology/edge_cycles.h"
#include "topology/shorten.h"

/* Of the longest simplex. Points may coincide, but a search needs lengths above 0. */
static const double least_length = 1e-9;

static hecs_status scale_lengths(hecs_context *context, const double *given, int32_t rows,
                                 hecs_homology *homology)
{
    double longest = 0;
    for (int32_t row = 0; given != NULL && row < rows; row++) {
        if (!(given[row] >= 0 && isfinite(given[row]))) {
            return hecs_fail(context, HECS_INVALID,
                             "the length of row %d is %g; expected a finite number of 0 or more",
                             row, given[row]);
        }
        longest = fmax(longest, given[row]);
    }
    homology->unit = given == NULL ? 1 : longest > 0 ? ldexp(1, ilogb(longest)) : 0;
    for (int32_t row = 0; row < rows; row++) {
        homology->lengths[row] =
            given != NULL && longest > 0 ? fmax(given[row] / homology->unit, least_length) : 1;
    }
    return HECS_OK;
}

/* A vertex is annotated with its component. */
static hecs_status annotate_vertices(hecs_scope *scope, hecs_rows *annotations)
{
    const hecs_cocycles *cocycles = NULL;
    HECS_TRY(hecs_hold(scope, (hecs_factor_key){.type = &hecs_cocycles_type}, &cocycles));
    const hecs_sparse *components = &cocycles->basis;
    uint64_t seed = 0;
    HECS_TRY(hecs_rows_create(scope->context, hecs_random_prime(&seed), components->m,
                              components->n, annotations));
    for (int32_t component = 0; component < components->n; component++) {
        for (int32_t e = components->p[component]; e < components->p[component + 1]; e++) {
            hecs_rows_add(annotations, component, 1);
            HECS_TRY(hecs_rows_write(scope->context, annotations, components->i[e], 1));
        }
    }
    return HECS_OK;
}

static hecs_status annotate(hecs_scope *scope, int k, hecs_rows *annotations)
{
    if (k == 0) {
        return annotate_vertices(scope, annotations);
    }
    hecs_exact_reduction reduction;
    bool found = false;
    hecs_status status =
        hecs_reduce(scope->context, scope->complex, k, HECS_UNTIL_KERNEL, &reduction);
    if (status == HECS_OK) {
        status = hecs_annotate(scope->context, &reduction, annotations, &found);
    }
    hecs_exact_reduction_clear(&reduction);
    return status != HECS_OK || found
               ? status
               : hecs_fail(scope->context, HECS_FAILED, "a random test missed a constraint");
}

/* Adds a cycle's class to the sum that `matrix` is forming, from the column `offset` on. */
static void add_class(const hecs_rows *annotations, const hecs_chains *cycles, size_t index,
                      int32_t offset, hecs_rows *matrix)
{
    const hecs_summand *summands = hecs_summands_of(cycles, index);
    for (int32_t i = 0; i < cycles->list[index].size; i++) {
        const hecs_row row = annotations->rows[summands[i].row];
        const uint64_t factor = hecs_modular_residue(summands[i].coefficient, matrix->prime);
        for (const hecs_term *term = annotations->terms + row.first;
             term < annotations->terms + row.first + row.length; term++) {
            hecs_rows_add(matrix, offset + term->column,
                          hecs_modular_product(factor, term->value, matrix->prime));
        }
    }
}

typedef struct selection {
    hecs_homology *homology;
    int32_t rows;
    hecs_echelon chosen; /* its solutions are the cocycles that vanish on the chosen cycles */
    uint64_t *sample, *cocycle, random;
    hecs_round round;
} selection;

static void renew_cocycle(selection *s)
{
    hecs_echelon_solve(&s->chosen, &s->random, s->sample);
    for (int32_t row = 0; row < s->rows; row++) {
        s->cocycle[row] = hecs_rows_times(&s->homology->annotations, row, s->sample);
    }
}

static bool has_period(const selection *s, const hecs_summand *summands, int32_t size)
{
    const uint64_t prime = s->round.prime;
    uint64_t period = 0;
    for (int32_t i = 0; i < size; i++) {
        const uint64_t factor = hecs_modular_residue(summands[i].coefficient, prime);
        period = hecs_modular_sum(
            period, hecs_modular_product(factor, s->cocycle[summands[i].row], prime), prime);
    }
    return period != 0;
}

/* A fresh cocycle spares reducing the candidates that have become dependent. It is drawn once they
 * have cost as much as that does. */
static hecs_status choose(hecs_context *context, selection *s)
{
    hecs_chains *candidates = &s->round.candidates, *cycles = &s->homology->cycles;
    hecs_rows *rules = &s->chosen.rules;
    int64_t wasted = 0;
    hecs_chains_sort(candidates);
    for (size_t index = 0; index < candidates->count && s->chosen.free_count > 0; index++) {
        const hecs_summand *summands = hecs_summands_of(candidates, index);
        const int32_t size = candidates->list[index].size, free_count = s->chosen.free_count;
        const int64_t work = rules->work;
        if (!has_period(s, summands, size)) {
            continue;
        }
        HECS_TRY(hecs_poll(context, "cycles", s->round.number, -1));
        add_class(&s->homology->annotations, candidates, index, 0, rules);
        HECS_TRY(hecs_echelon_insert(context, &s->chosen, 0));
        if (s->chosen.free_count < free_count) {
            HECS_TRY(hecs_chains_set(context, cycles, cycles->count, summands, size));
            continue;
        }
        wasted += rules->work - work;
        if (4 * wasted > (int64_t)(rules->count + s->homology->annotations.count) + s->rows) {
            renew_cocycle(s);
            wasted = 0;
        }
    }
    return HECS_OK;
}

/* How many of the chosen cycles are shorter than any that a later round could find. */
static size_t count_settled(const selection *s)
{
    const hecs_chains *cycles = &s->homology->cycles;
    size_t count = 0;
    for (size_t index = 0; index < cycles->count; index++) {
        count += cycles->list[index].length <= s->round.complete_to;
    }
    return count;
}

static hecs_status search_in_rounds(hecs_scope *scope, int k, size_t count, selection *s)
{
    const hecs_cycle_search *search = k == 1 ? &hecs_edge_cycles : &hecs_cell_cycles;
    const int32_t holes = s->homology->annotations.columns;
    hecs_round *round = &s->round;
    void *state = NULL;
    s->sample = hecs_take(scope, (size_t)holes, sizeof *s->sample);
    round->cocycle = s->cocycle = hecs_take(scope, (size_t)s->rows, sizeof *s->cocycle);
    s->random = round->prime = s->homology->annotations.prime;
    HECS_TRY(search->open(scope, k, s->homology->lengths, &state));
    HECS_TRY(hecs_echelon_begin(scope->context, round->prime, holes, &s->chosen));
    for (int32_t left = -1; s->chosen.free_count > 0 && count_settled(s) < count; round->number++) {
        if (round->last) {
            return hecs_fail(scope->context, HECS_TOO_LARGE,
                             "%d of the %d cycles were not found with coefficients of at most %d",
                             s->chosen.free_count, holes, HECS_LARGEST_COEFFICIENT);
        }
        if (left != s->chosen.free_count) {
            left = s->chosen.free_count;
            renew_cocycle(s);
        }
        hecs_round_clear(round);
        HECS_TRY(hecs_poll(scope->context, "cycles", round->number, -1));
        HECS_TRY(search->run(scope->context, state, round));
        HECS_TRY(choose(scope->context, s));
    }
    return HECS_OK;
}

hecs_status hecs_homology_find(hecs_context *context, hecs_complex *complex, int k,
                               const double *lengths, size_t count, hecs_homology *homology)
{
    const int32_t rows = hecs_complex_size(complex, k);
    *homology = (hecs_homology){.lengths = hecs_allocate(context, (size_t)rows, sizeof(double))};
    if (homology->lengths == NULL) {
        return HECS_NO_MEMORY;
    }
    HECS_TRY(scale_lengths(context, lengths, rows, homology));
    hecs_scope scope = {.context = context, .complex = complex};
    selection s = {.homology = homology, .rows = rows};
    homology->cycles.lengths = s.round.candidates.lengths = homology->lengths;
    hecs_status status = annotate(&scope, k, &homology->annotations);
    if (status == HECS_OK && homology->annotations.columns > 0) {
        status = search_in_rounds(&scope, k, count, &s);
    }
    hecs_round_clear(&s.round);
    hecs_echelon_clear(&s.chosen);
    scope.depth = 0;
    if (status == HECS_OK && k > 1 && homology->cycles.count > 0) {
        status = hecs_shorten_cycles(&scope, k, &homology->cycles);
    }
    hecs_scope_close(&scope);
    hecs_chains_sort(&homology->cycles);
    return status;
}

void hecs_homology_clear(hecs_homology *homology)
{
    hecs_rows_clear(&homology->annotations);
    hecs_chains_clear(&homology->cycles);
    hecs_free(homology->lengths);
    *homology = (hecs_homology){0};
}

static bool lift_fraction(uint64_t value, uint64_t prime, double *fraction)
{
    uint64_t denominator = 1;
    const bool small = hecs_modular_clear(value, HECS_LARGEST_COEFFICIENT, prime, &denominator);
    *fraction = (double)hecs_modular_lift(hecs_modular_product(denominator, value, prime), prime) /
                (double)denominator;
    return small;
}

/* The first `count` slots are the periods round as many cycles, and stay free. The others are the
 * cocycle's coordinates, and each gets a rule. */
static hecs_status solve_for_periods(hecs_context *context, const hecs_homology *homology,
                                     int32_t count, hecs_echelon *echelon)
{
    const hecs_rows *annotations = &homology->annotations;
    HECS_TRY(
        hecs_echelon_begin(context, annotations->prime, count + annotations->columns, echelon));
    for (int32_t index = 0; index < annotations->columns; index++) {
        HECS_TRY(hecs_poll(context, "cocycles", index, -1));
        add_class(annotations, &homology->cycles, (size_t)index, count, &echelon->rules);
        if (index < count) {
            hecs_rows_add(&echelon->rules, index, annotations->prime - 1);
        }
        HECS_TRY(hecs_echelon_insert(context, echelon, index));
    }
    return HECS_OK;
}

hecs_status hecs_dual_cocycles(hecs_context *context, const hecs_homology *homology, int32_t rows,
                               size_t count, double *vectors, bool *found)
{
    const hecs_rows *annotations = &homology->annotations;
    hecs_echelon echelon = {0};
    uint64_t *values =
        hecs_allocate_zeroed(context, count + (size_t)annotations->columns, sizeof *values);
    hecs_status status = values == NULL
                             ? HECS_NO_MEMORY
                             : solve_for_periods(context, homology, (int32_t)count, &echelon);
    *found = true;
    for (size_t index = 0; status == HECS_OK && *found && index < count; index++) {
        values[index] = 1;
        hecs_echelon_solve(&echelon, NULL, values);
        values[index] = 0;
        for (int32_t row = 0; row < rows && *found; row++) {
            const uint64_t value = hecs_rows_times(annotations, row, values + count);
            *vectors = 0;
            *found = value == 0 || lift_fraction(value, annotations->prime, vectors);
            vectors++;
        }
        status = hecs_poll(context, "cocycles", (int64_t)index, -1);
    }
    hecs_echelon_clear(&echelon);
    hecs_free(values);
    return status;
}
