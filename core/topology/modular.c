#include "topology/modular.h"

#include <stdlib.h>
#include <sys/random.h>

#include "hecs_support.h"

static uint64_t power(uint64_t base, uint64_t exponent, uint64_t modulus)
{
    uint64_t result = 1;
    for (; exponent > 0; exponent /= 2) {
        result = exponent % 2 == 1 ? hecs_modular_product(base, result, modulus) : result;
        base = hecs_modular_product(base, base, modulus);
    }
    return result;
}

/* Miller and Rabin's test, which the first twelve primes as bases make certain below 2^64. */
static bool is_prime(uint64_t odd)
{
    static const uint64_t bases[] = {2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37};
    const int twos = __builtin_ctzll(odd - 1);
    for (size_t i = 0; i < sizeof bases / sizeof *bases; i++) {
        uint64_t value = power(bases[i], (odd - 1) >> twos, odd);
        bool passed = value == 1;
        for (int step = 0; step < twos && !passed; step++) {
            passed = value == odd - 1;
            value = hecs_modular_product(value, value, odd);
        }
        if (!passed) {
            return false;
        }
    }
    return true;
}

uint64_t hecs_fresh_seed(void)
{
    uint64_t seed = 0;
    if (getrandom(&seed, sizeof seed, GRND_NONBLOCK) != sizeof seed) {
        seed = (uint64_t)(hecs_now() * 1e9);
    }
    return seed;
}

uint64_t hecs_random_prime(uint64_t *random)
{
    for (;;) {
        const uint64_t odd = hecs_random_bits(random) >> 3 | UINT64_C(1) << 61 | 1;
        if (is_prime(odd)) {
            return odd;
        }
    }
}

uint64_t hecs_modular_denominator(uint64_t value, uint64_t bound, uint64_t prime)
{
    int64_t remainder[2] = {(int64_t)prime, (int64_t)value}, multiple[2] = {0, 1};
    while (remainder[1] > (int64_t)bound) {
        const int64_t quotient = remainder[0] / remainder[1];
        const int64_t next_remainder = remainder[0] - quotient * remainder[1];
        const int64_t next_multiple = multiple[0] - quotient * multiple[1];
        remainder[0] = remainder[1];
        remainder[1] = next_remainder;
        multiple[0] = multiple[1];
        multiple[1] = next_multiple;
    }
    return (uint64_t)llabs(multiple[1]);
}

bool hecs_modular_clear(uint64_t value, uint64_t bound, uint64_t prime, uint64_t *scale)
{
    value = hecs_modular_product(*scale, value, prime);
    if ((uint64_t)llabs(hecs_modular_lift(value, prime)) <= bound) {
        return true;
    }
    const uint64_t more = hecs_modular_denominator(value, bound, prime);
    if (more > bound / *scale) {
        return false;
    }
    *scale *= more;
    return true;
}

uint64_t hecs_modular_inverse(uint64_t value, uint64_t prime)
{
    const uint64_t up_to_sign = hecs_modular_denominator(value, 1, prime);
    return hecs_modular_product(up_to_sign, value, prime) == 1 ? up_to_sign : prime - up_to_sign;
}
