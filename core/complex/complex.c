/* The life of a complex, and what it says about itself. */
#include "complex/complex.h"

#include "hecs_support.h"

static bool same_simplices_removed(const hecs_complex *first, const hecs_complex *second)
{
    if (first->topology != second->topology) {
        return false;
    }
    for (int k = 0; k <= first->topology->dimension; k++) {
        const hecs_level *one = &first->level[k];
        const hecs_level *other = &second->level[k];
        if (one->removed != other->removed) {
            return false;
        }
        for (int32_t row = 0; one->removed > 0 && row < hecs_complex_size(first, k); row++) {
            if ((one->weights[row] == 0) != (other->weights[row] == 0)) {
                return false;
            }
        }
    }
    return true;
}

static hecs_status fill(hecs_context *context, hecs_complex *complex, int given,
                        const hecs_weights *weights, const hecs_complex *original)
{
    const int dimension = complex->topology->dimension;
    for (int k = 0; k <= dimension + 1; k++) {
        hecs_weights level = weights != NULL && k <= given ? weights[k] : (hecs_weights){0};
        if (original != NULL && level.rule == HECS_WEIGHTS_GIVEN && level.values == NULL) {
            level = hecs_complex_whole_weights(original, k);
        }
        HECS_TRY(hecs_level_set(context, complex, k, level));
    }
    complex->experiences = hecs_allocate(context, 1, sizeof *complex->experiences);
    if (complex->experiences == NULL) {
        return HECS_NO_MEMORY;
    }
    *complex->experiences = (hecs_experiences){.lock = PTHREAD_MUTEX_INITIALIZER};
    complex->own_factors = hecs_cache_create(context);
    complex->shared_factors = original != NULL && same_simplices_removed(original, complex)
                                  ? hecs_cache_retain(original->shared_factors)
                                  : hecs_cache_create(context);
    return complex->own_factors != NULL && complex->shared_factors != NULL ? HECS_OK
                                                                           : HECS_NO_MEMORY;
}

/* Takes over the caller's reference to `topology`. */
static hecs_status weigh(hecs_context *context, hecs_topology *topology, int given,
                         const hecs_weights *weights, const hecs_complex *original,
                         hecs_complex **complex)
{
    hecs_complex *made = hecs_allocate_zeroed(
        context, 1, sizeof *made + (topology->dimension + 2U) * sizeof(hecs_level));
    if (made == NULL) {
        hecs_topology_release(topology);
        return HECS_NO_MEMORY;
    }
    made->references = 1;
    made->topology = topology;
    const hecs_status status = fill(context, made, given, weights, original);
    if (status == HECS_OK) {
        *complex = made;
    } else {
        hecs_complex_release(made);
    }
    return status;
}

hecs_status hecs_complex_assemble(hecs_context *context, const hecs_complex_parts *parts,
                                  hecs_complex **complex)
{
    *complex = NULL;
    hecs_topology *whole = NULL;
    hecs_topology *topology = NULL;
    HECS_TRY(hecs_topology_create(context, parts, &whole));
    const hecs_status status = hecs_topology_fix(context, whole, parts->fixed, &topology);
    hecs_topology_release(whole);
    HECS_TRY(status);
    return weigh(context, topology, parts->dimension, parts->weights, NULL, complex);
}

hecs_status hecs_complex_create(hecs_context *context, int dimension,
                                const hecs_boundary *boundaries, const hecs_weights *weights,
                                hecs_complex **complex)
{
    const hecs_complex_parts parts = {dimension, boundaries, .weights = weights};
    return hecs_complex_assemble(context, &parts, complex);
}

hecs_status hecs_complex_fix(hecs_context *context, hecs_complex *original,
                             const bool *const *fixed, hecs_complex **complex)
{
    *complex = NULL;
    hecs_topology *topology = NULL;
    HECS_TRY(hecs_topology_fix(context, hecs_whole_topology(original), fixed, &topology));
    return weigh(context, topology, topology->dimension, NULL, original, complex);
}

hecs_status hecs_complex_reweight(hecs_context *context, hecs_complex *original,
                                  const hecs_weights *weights, hecs_complex **complex)
{
    *complex = NULL;
    hecs_topology *topology = original->topology;
    topology->references++;
    return weigh(context, topology, topology->dimension, weights, original, complex);
}

void hecs_complex_set_base(hecs_complex *complex, hecs_complex *base)
{
    complex->base = hecs_complex_retain(base);
}

hecs_complex *hecs_complex_retain(hecs_complex *complex)
{
    complex->references++;
    return complex;
}

void hecs_complex_release(hecs_complex *complex)
{
    if (complex == NULL || --complex->references > 0) {
        return;
    }
    hecs_free(complex->experiences);
    hecs_cache_release(complex->own_factors);
    hecs_cache_release(complex->shared_factors);
    for (int k = 0; k <= complex->topology->dimension + 1; k++) {
        hecs_free(complex->level[k].weights);
        hecs_free(complex->level[k].whole_weights);
        hecs_free(complex->level[k].root);
    }
    hecs_topology_release(complex->topology);
    hecs_complex_release(complex->base);
    hecs_free(complex);
}

int hecs_complex_dimension(const hecs_complex *complex)
{
    return complex->topology->dimension;
}

int32_t hecs_complex_size(const hecs_complex *complex, int k)
{
    return k < 0 || k > complex->topology->dimension ? 0 : complex->topology->boundary[k].columns;
}

hecs_boundary hecs_complex_boundary(const hecs_complex *complex, int k)
{
    static const int32_t no_columns = 0;
    return k < 0 || k > complex->topology->dimension + 1 ? (hecs_boundary){.start = &no_columns}
                                                         : complex->topology->boundary[k];
}

hecs_boundary hecs_complex_whole_boundary(const hecs_complex *complex, int k)
{
    return k < 0 || k > complex->topology->dimension ? hecs_complex_boundary(complex, k)
                                                     : hecs_whole_topology(complex)->boundary[k];
}

static const hecs_level *level_of(const hecs_complex *complex, int k)
{
    const int empty = complex->topology->dimension + 1;
    return &complex->level[k < 0 || k > empty ? empty : k];
}

hecs_weights hecs_complex_weights(const hecs_complex *complex, int k)
{
    const hecs_level *level = level_of(complex, k);
    return (hecs_weights){level->rule, level->weights};
}

hecs_weights hecs_complex_whole_weights(const hecs_complex *complex, int k)
{
    const hecs_level *level = level_of(complex, k);
    return (hecs_weights){level->rule, hecs_whole_weights(level)};
}

size_t hecs_complex_bytes(const hecs_complex *complex)
{
    size_t bytes = hecs_allocated_bytes(complex) + hecs_allocated_bytes(complex->experiences) +
                   complex->topology->bytes;
    for (int k = 0; k <= complex->topology->dimension + 1; k++) {
        bytes += hecs_allocated_bytes(complex->level[k].weights) +
                 hecs_allocated_bytes(complex->level[k].whole_weights) +
                 hecs_allocated_bytes(complex->level[k].root);
    }
    return bytes;
}

hecs_holdings hecs_complex_holdings(const hecs_complex *complex)
{
    hecs_holdings holdings = {.topology = complex->topology,
                              .topology_bytes = complex->topology->bytes};
    int owners = 0;
    holdings.own_factor_bytes = hecs_cache_bytes(complex->own_factors, &owners);
    holdings.shared_factor_bytes = hecs_cache_bytes(complex->shared_factors, &holdings.sharers);
    return holdings;
}
