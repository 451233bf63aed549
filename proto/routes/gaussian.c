#include "proto/routes/gaussian.h"

#include <float.h>
#include <math.h>

#include "hecs_support.h"
#include "proto/geometry.h"

/* Hoare's selection: moves the value of this rank to its place, with none greater before it. */
static void select_rank(double *values, int64_t count, int64_t rank)
{
    uint64_t random = 0;
    for (int64_t low = 0, high = count - 1; low < high;) {
        const double pivot = values[low + (int64_t)(hecs_random_bits(&random) >> 1) % (high - low)];
        int64_t left = low, right = high;
        while (left <= right) {
            for (; values[left] < pivot; left++) {
            }
            for (; values[right] > pivot; right--) {
            }
            if (left <= right) {
                const double moved = values[left];
                values[left++] = values[right];
                values[right--] = moved;
            }
        }
        low = right < rank ? left : low;
        high = rank < left ? right : high;
    }
}

static hecs_status find_median(proto_call *call, const double *lengths, size_t count,
                               double *median)
{
    double *copy = hecs_duplicate(call->context, lengths, count, sizeof *copy);
    if (copy == NULL) {
        return HECS_NO_MEMORY;
    }
    const int64_t middle = (int64_t)count / 2;
    select_rank(copy, (int64_t)count, middle);
    *median = copy[middle];
    if (count % 2 == 0) {
        select_rank(copy, middle, middle - 1);
        *median = *median / 2 + copy[middle - 1] / 2;
    }
    hecs_free(copy);
    return *median > 0 ? HECS_OK
                       : proto_fail(call, PROTO_INVALID_COMPLEX,
                                    "most edges join points that coincide, so the median length is "
                                    "0; give a `bandwidth`");
}

/* A cloud that is being uploaded has its lengths, from points or from distances, as the only level
 * of its filtration so far. */
static hecs_status find_lengths(proto_exchange *exchange, size_t edges, double **lengths)
{
    const proto_dataset *dataset = exchange->dataset;
    const proto_geometry *geometry = dataset->geometry;
    if (geometry != NULL && geometry->filtration[1] != NULL && !proto_has_filtration(dataset) &&
        geometry->lengths == NULL) {
        *lengths = hecs_duplicate(exchange->call.context, geometry->filtration[1], edges,
                                  sizeof **lengths);
        return *lengths == NULL ? HECS_NO_MEMORY : HECS_OK;
    }
    HECS_TRY(proto_require_points(&exchange->call, dataset, "`gaussian`"));
    return proto_edge_lengths(exchange->call.context, dataset, lengths);
}

hecs_status proto_gaussian_weights(proto_exchange *exchange, double **weights)
{
    const size_t edges = (size_t)hecs_complex_size(exchange->dataset->complex, 1);
    double bandwidth = exchange->message.field[PROTO_FIELD_BANDWIDTH].number;
    HECS_TRY(find_lengths(exchange, edges, weights));
    if (!proto_given(&exchange->message, PROTO_FIELD_BANDWIDTH) && edges > 0) {
        HECS_TRY(find_median(&exchange->call, *weights, edges, &bandwidth));
    }
    for (double *weight = *weights; weight < *weights + edges; weight++) {
        const double ratio = *weight / bandwidth;
        *weight = fmax(exp(-ratio * ratio), DBL_MIN); /* an underflow must not remove the edge */
    }
    return HECS_OK;
}

hecs_status proto_check_bandwidth(proto_call *call, const proto_message *message)
{
    const proto_span rule = proto_span_trim(message->field[PROTO_FIELD_WEIGHTS + 1].text);
    return !proto_given(message, PROTO_FIELD_BANDWIDTH) || proto_span_is(rule, "gaussian")
               ? HECS_OK
               : proto_fail(call, PROTO_INVALID_OPTION,
                            "`bandwidth` belongs to w1=gaussian, which is not given");
}
