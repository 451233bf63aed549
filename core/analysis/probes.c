#include "analysis/probes.h"

#include <math.h>

#include "hecs_support.h"
#include "kernels/kernels.h"

/* Each loop is compiled for each number of lanes, which lets it be vectorised. */
#define INLINE static inline __attribute__((always_inline))

enum { GROUP = 4, WORD = 64 };

static uint64_t bits_of(uint64_t seed, size_t word, int32_t column)
{
    uint64_t state = seed ^ (word << 32 | (uint32_t)column);
    return hecs_random_bits(&state);
}

INLINE void add_flows(const hecs_boundary *a, const double *weights, hecs_probes probes, int lanes,
                      double *block)
{
    const uint64_t seed = hecs_random_bits(&probes.seed);
    const size_t word = probes.first / WORD, shift = probes.first % WORD;
    double signs[HECS_MAX_LANES / GROUP][1 << GROUP][GROUP]; /* by a group's bits */
    for (int lane = 0; lane < lanes; lane++) {
        for (int bits = 0; bits < 1 << GROUP; bits++) {
            signs[lane / GROUP][bits][lane % GROUP] =
                lane < probes.count ? 1 - 2 * (bits >> lane % GROUP & 1) : 0;
        }
    }
    for (int32_t column = 0; column < a->columns; column++) {
        uint64_t bits = bits_of(seed, word, column) >> shift;
        if (shift + (size_t)lanes > WORD) {
            bits |= bits_of(seed, word + 1, column) << (WORD - shift);
        }
        const double root = sqrt(weights[column]);
        for (int32_t entry = a->start[column]; entry < a->start[column + 1]; entry++) {
            double *restrict row = block + (size_t)a->row[entry] * lanes;
            const double factor = a->sign[entry] * root;
            for (int first = 0; first < lanes; first += GROUP) {
                const double *restrict group =
                    signs[first / GROUP][bits >> first & ((1 << GROUP) - 1)];
                for (int i = 0; i < GROUP && i < lanes; i++) {
                    row[first + i] += factor * group[i];
                }
            }
        }
    }
}

void hecs_add_random_flows(const hecs_boundary *a, const double *weights, hecs_probes probes,
                           double *block)
{
    if (probes.lanes == 16) {
        add_flows(a, weights, probes, 16, block);
    } else if (probes.lanes == 8) {
        add_flows(a, weights, probes, 8, block);
    } else {
        add_flows(a, weights, probes, probes.lanes, block);
    }
}

INLINE void sum_squares(const hecs_boundary *a, size_t count, const int32_t *columns, int lanes,
                        const double *block, double *squares)
{
    for (size_t i = 0; i < count; i++) {
        double products[HECS_MAX_LANES] = {0}, sum = 0;
        for (int32_t entry = a->start[columns[i]]; entry < a->start[columns[i] + 1]; entry++) {
            const double *row = block + (size_t)a->row[entry] * lanes, sign = a->sign[entry];
            for (int lane = 0; lane < lanes; lane++) {
                products[lane] += sign * row[lane];
            }
        }
        for (int lane = 0; lane < lanes; lane++) {
            sum += products[lane] * products[lane];
        }
        squares[i] = sum;
    }
}

void hecs_sum_squares(const hecs_boundary *a, size_t count, const int32_t *columns,
                      hecs_probes probes, const double *block, double *squares)
{
    if (probes.lanes == 16) {
        sum_squares(a, count, columns, 16, block, squares);
    } else if (probes.lanes == 8) {
        sum_squares(a, count, columns, 8, block, squares);
    } else {
        sum_squares(a, count, columns, probes.lanes, block, squares);
    }
}
