/* Numbers and text, against the C library's own conversions. */
#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "hecs_support.h"
#include "proto/buffer.h"
#include "proto/number.h"
#include "proto/problem.h"
#include "unit.h"

static void assert_prints(double value, const char *expected)
{
    char text[PROTO_NUMBER_BYTES];
    *proto_print_double(text, value) = '\0';
    assert_string_equal(text, expected);
}

static void every_double_survives(void **state)
{
    (void)state;
    uint64_t seed = 1;
    for (int i = 0; i < 100000; i++) {
        const uint64_t bits = hecs_random_bits(&seed) >> (i % 4 == 0 ? i % 64 : 0);
        double value = 0;
        memcpy(&value, &bits, sizeof value);
        if (!isfinite(value)) {
            continue;
        }
        char text[PROTO_NUMBER_BYTES];
        char *end = proto_print_double(text, value);
        *end = '\0';
        double read[2] = {strtod(text, NULL), 0};
        assert_ptr_equal(proto_parse_double(text, end, &read[1]), end);
        assert_memory_equal(&read[0], &bits, sizeof bits);
        assert_memory_equal(&read[1], &bits, sizeof bits);
    }
}

static void doubles_are_printed_for_any_reader(void **state)
{
    (void)state;
    assert_prints(0.1 + 0.2, "0.30000000000000004");
    assert_prints(-0.0, "-0.0");
    assert_prints(100000, "100000");
    assert_prints(123456789012345678901.0, "1.2345678901234568e+20");
    assert_prints(-DBL_MIN, "-2.2250738585072014e-308");
}

static void numbers_out_of_range_are_zero_or_infinite(void **state)
{
    (void)state;
    static const char *const texts[] = {"1e999",
                                        "-1e999",
                                        "1e-999",
                                        "-1e-999",
                                        "0.01e311",
                                        "1000e-330",
                                        "+1.5",
                                        "4.9e-324",
                                        ".5",
                                        "1e99999999999999999999",
                                        "1e-99999999999999999999"};
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        const char *end = texts[i] + strlen(texts[i]);
        const double expected = strtod(texts[i], NULL);
        double value = NAN;
        assert_ptr_equal(proto_parse_double(texts[i], end, &value), end);
        assert_memory_equal(&value, &expected, sizeof value);
    }
}

static void other_text_is_no_number(void **state)
{
    (void)state;
    static const char *const texts[] = {"", "+", "-", "+-1", "++1", "e5", " 1"};
    double value = 0;
    int64_t integer = 0;
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        assert_null(proto_parse_double(texts[i], texts[i] + strlen(texts[i]), &value));
        assert_null(proto_parse_integer(texts[i], texts[i] + strlen(texts[i]), &integer));
    }
    const char too_large[] = "9223372036854775808";
    assert_null(proto_parse_integer(too_large, too_large + strlen(too_large), &integer));
}

static void a_long_array_is_printed_in_order_by_several_threads(void **state)
{
    (void)state;
    enum { COUNT = 140001 };
    static double values[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        values[i] = (double)i / 7;
    }
    hecs_context context = {0};
    assert_int_equal(hecs_threads_create(&context, 3, &context.threads), HECS_OK);
    proto_buffer buffer = {.context = &context};
    proto_put_doubles(&buffer, values, COUNT);
    proto_put_bytes(&buffer, "", 1);
    char *at = buffer.data;
    for (size_t i = 0; i < COUNT; i++) {
        assert_int_equal(*at, i == 0 ? '[' : ',');
        assert_true(strtod(at + 1, &at) == values[i]);
    }
    assert_string_equal(at, "]");
    hecs_free(buffer.data);
    hecs_threads_destroy(context.threads);
}

static void any_detail_makes_a_valid_document(void **state)
{
    (void)state;
    char document[PROTO_PROBLEM_BYTES];
    proto_problem problem = proto_problem_make(PROTO_BUSY, "%s", "\"\\\n\xff\xc3\xa9");
    proto_problem_print(&problem, document);
    assert_string_equal(document,
                        "{\"type\":\"/problems/busy\","
                        "\"status\":503,\"code\":\"busy\",\"title\":\"The daemon is busy\","
                        "\"detail\":\"\\\"\\\\\\u000a\xef\xbf\xbd\xc3\xa9\"}");
    memset(problem.detail, '\1', sizeof problem.detail);
    for (problem.code = 1; problem.code < PROTO_CODE_COUNT; problem.code++) {
        assert_true(proto_problem_print(&problem, document) < sizeof document);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_double_survives),
        cmocka_unit_test(doubles_are_printed_for_any_reader),
        cmocka_unit_test(numbers_out_of_range_are_zero_or_infinite),
        cmocka_unit_test(other_text_is_no_number),
        cmocka_unit_test(a_long_array_is_printed_in_order_by_several_threads),
        cmocka_unit_test(any_detail_makes_a_valid_document),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
