/* Arithmetic modulo a prime of 62 bits. */
#ifndef HECS_TOPOLOGY_MODULAR_H
#define HECS_TOPOLOGY_MODULAR_H

#include <stdbool.h>
#include <stdint.h>

/* With a fixed prime, a complex with that torsion would get the wrong ranks every time. */
uint64_t hecs_fresh_seed(void);

/* Uniform among the primes between 2^61 and 2^62. */
uint64_t hecs_random_prime(uint64_t *random);

static inline uint64_t hecs_modular_sum(uint64_t left, uint64_t right, uint64_t prime)
{
    return left + right >= prime ? left + right - prime : left + right;
}

/* Nearly every factor is +1 or -1, which needs no division. */
static inline uint64_t hecs_modular_product(uint64_t factor, uint64_t value, uint64_t prime)
{
    if (factor == 1 || value == 0) {
        return value;
    }
    return factor == prime - 1 ? prime - value : (uint64_t)((__uint128_t)factor * value % prime);
}

static inline uint64_t hecs_modular_residue(int64_t value, uint64_t prime)
{
    return value < 0 ? prime - (uint64_t)-value : (uint64_t)value;
}

static inline uint64_t hecs_modular_sign(int sign, uint64_t prime)
{
    return sign > 0 ? 1 : prime - 1;
}

/* The integer of least magnitude with this residue. */
static inline int64_t hecs_modular_lift(uint64_t value, uint64_t prime)
{
    return value > prime / 2 ? -(int64_t)(prime - value) : (int64_t)value;
}

/* The first d > 0 of Euclid's algorithm with |d * value| <= bound, for value != 0 and bound >= 1.
 * If `value` is a fraction of small integers, this is its denominator. */
uint64_t hecs_modular_denominator(uint64_t value, uint64_t bound, uint64_t prime);

/* Multiplies `scale` by what it lacks for scale * value to be an integer within the bound. False if
 * the scale would pass the bound. */
bool hecs_modular_clear(uint64_t value, uint64_t bound, uint64_t prime, uint64_t *scale);

uint64_t hecs_modular_inverse(uint64_t value, uint64_t prime);

#endif
