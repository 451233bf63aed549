/* Loops that threads share, and the tall products that are built on them. */
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

#include "hecs_support.h"
#include "support/dense.h"
#include "support/tall.h"
#include "unit.h"

/* Succeeds only if a second thread comes to the same count, within some seconds. */
static hecs_status meet(hecs_context *context, void *argument, size_t index)
{
    (void)index;
    atomic_int *arrived = argument;
    ++*arrived;
    for (int wait = 0; wait < 20000 && *arrived < 2; wait++) {
        (void)usleep(500);
    }
    return *arrived == 2 ? HECS_OK : hecs_fail(context, HECS_FAILED, "%s", "nobody came");
}

typedef struct nest {
    pthread_t caller;
    atomic_int outer, inner;
} nest;

static hecs_status nest_on_the_helper(hecs_context *context, void *argument, size_t index)
{
    nest *self = argument;
    HECS_TRY(meet(context, &self->outer, index));
    return pthread_equal(pthread_self(), self->caller)
               ? HECS_OK
               : hecs_parallel_for(context, 2, meet, &self->inner);
}

static void a_waiting_caller_helps_its_helper(void **state)
{
    (void)state;
    hecs_context context = {0};
    assert_int_equal(hecs_threads_create(&context, 2, &context.threads), HECS_OK);
    nest loops = {.caller = pthread_self()};
    const hecs_status status = hecs_parallel_for(&context, 2, nest_on_the_helper, &loops);
    hecs_threads_destroy(context.threads);
    assert_int_equal(status, HECS_OK);
}

enum { LENGTH = 20011, KNOWN = 7, MOST = 6, NUMBERS = (KNOWN + MOST) * LENGTH };

static void check_projection(size_t count, const double *given, const double *found,
                             const double *overlaps)
{
    for (size_t j = 0; j < count; j++) {
        const size_t vector = (KNOWN + j) * LENGTH;
        double sums[KNOWN] = {0};
        for (size_t i = 0; i < KNOWN; i++) {
            for (size_t row = 0; row < LENGTH; row++) {
                sums[i] += given[i * LENGTH + row] * given[vector + row];
            }
            assert_true(fabs(sums[i] - overlaps[j * KNOWN + i]) < 1e-9);
        }
        for (size_t row = 0; row < LENGTH; row++) {
            double expected = given[vector + row];
            for (size_t i = 0; i < KNOWN; i++) {
                expected -= sums[i] * given[i * LENGTH + row];
            }
            assert_true(fabs(expected - found[vector + row]) < 1e-9);
        }
    }
}

static void tall_products_are_right_and_the_same_with_threads(void **state)
{
    (void)state;
    static double given[NUMBERS], found[2][NUMBERS];
    uint64_t seed = 5;
    hecs_fill_random(&seed, NUMBERS, given);
    hecs_context contexts[2] = {0};
    assert_int_equal(hecs_threads_create(&contexts[1], 3, &contexts[1].threads), HECS_OK);
    for (size_t count = 1; count <= MOST; count++) {
        for (size_t run = 0; run < 2; run++) {
            double overlaps[KNOWN * MOST];
            double *vectors = memcpy(found[run], given, sizeof given);
            assert_int_equal(hecs_project_out(&contexts[run], LENGTH, KNOWN, vectors, count,
                                              vectors + (size_t)KNOWN * LENGTH, overlaps),
                             HECS_OK);
            check_projection(count, given, vectors, overlaps);
            /* These combinations of the basis are what the projection took away. */
            assert_int_equal(hecs_combine(&contexts[run], LENGTH, KNOWN, vectors, count, overlaps),
                             HECS_OK);
            for (size_t at = 0, block = (size_t)KNOWN * LENGTH; at < count * LENGTH; at++) {
                assert_true(fabs(vectors[at] + vectors[block + at] - given[block + at]) < 1e-9);
            }
        }
        assert_memory_equal(found[0], found[1], sizeof given);
    }
    hecs_threads_destroy(contexts[1].threads);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_waiting_caller_helps_its_helper),
        cmocka_unit_test(tall_products_are_right_and_the_same_with_threads)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
