/* Strict JSON, and the fields that it names. */
#include "proto/json.h"
#include "proto/message/fields.h"
#include "unit.h"

static hecs_context context;

static hecs_status check(const char *text, proto_json *value)
{
    proto_call call = {.context = &context};
    return proto_json_check(&call, proto_span_of(text), value);
}

static void valid_documents_pass(void **state)
{
    (void)state;
    static const char *const texts[] = {"0",
                                        "-0.0e+0",
                                        " [ ] ",
                                        "{ }",
                                        "\xef\xbb\xbf[1]",
                                        "\"\\ud83d\\uDE00\\/\"",
                                        "[true,false,null,{\"\":[]}]"};
    proto_json value;
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        assert_int_equal(check(texts[i], &value), HECS_OK);
    }
}

static void what_lenient_parsers_accept_is_refused(void **state)
{
    (void)state;
    static const char *const texts[] = {"",
                                        "[1,]",
                                        "[,1]",
                                        "{\"a\":1,}",
                                        "[1 2]",
                                        "01",
                                        "1.",
                                        ".5",
                                        "+1",
                                        "-",
                                        "1e",
                                        "[1]]",
                                        "[1}",
                                        "{a:1}",
                                        "{\"a\" 1}",
                                        "'a'",
                                        "NaN",
                                        "-Infinity",
                                        "tru",
                                        "\"\\u0000\"",
                                        "\"\\ud83d\"",
                                        "\"\\udc00\\udc00\"",
                                        "\"\\x\"",
                                        "\"\t\"",
                                        "\"\xc0\x80\"",
                                        "\"\xed\xa0\x80\"",
                                        "\"\xe2\x82",
                                        "[1] // note",
                                        "\"\\",
                                        "[\v1]"};
    proto_json value;
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        assert_int_equal(check(texts[i], &value), HECS_INVALID);
    }
}

static void nesting_stops_at_64_levels(void **state)
{
    (void)state;
    for (size_t depth = 64; depth <= 65; depth++) {
        char text[131] = {0};
        memset(text, '[', depth);
        memset(text + depth, ']', depth);
        proto_json value;
        assert_int_equal(check(text, &value), depth == 64 ? HECS_OK : HECS_INVALID);
    }
}

static void a_refusal_gives_the_place(void **state)
{
    (void)state;
    proto_json value;
    assert_int_equal(check("{\"B1\": {\"a\": [[]],\n \"r\xc3\xa9\": [1, NaN]}}", &value),
                     HECS_INVALID);
    assert_string_equal(context.message,
                        "line 2, column 12, in B1.r\xc3\xa9[1]: found `NaN]}}`; expected a finite "
                        "number (NaN and infinity are refused)");
}

static void walking_is_not_misled_by_strings(void **state)
{
    (void)state;
    proto_json object;
    assert_int_equal(
        check("{\"a\\u00e9\": [1234,5678,9,\"]\\\"[\",{\"}\":[]}], \"n\": 9007199254740993}",
              &object),
        HECS_OK);
    proto_json_cursor cursor = proto_json_enter(object);
    proto_json key;
    proto_json value;
    assert_true(proto_json_next_member(&cursor, &key, &value));
    assert_true(proto_json_is(key, "a\xc3\xa9"));
    assert_false(proto_json_is(key, "a") || proto_json_is(key, "a\xc3\xa9x"));
    assert_int_equal(proto_json_count(value), 5);

    int64_t integer = 0;
    assert_true(proto_json_next_member(&cursor, &key, &value));
    assert_true(proto_json_integer(value, &integer) && integer == 9007199254740993);
    assert_false(proto_json_next_member(&cursor, &key, &value));
}

static void strings_are_decoded(void **state)
{
    (void)state;
    proto_json value;
    char text[64];
    assert_int_equal(check("\"\\n\\u0041\\u20ac\\ud83d\\ude00\\\\\"", &value), HECS_OK);
    assert_int_equal(proto_json_string(value, text), 10);
    assert_string_equal(text, "\nA\xe2\x82\xac\xf0\x9f\x98\x80\\");
}

static int64_t position_of(proto_field field, const char *choice)
{
    proto_call call = {.context = &context};
    proto_value value = {.source = PROTO_FROM_QUERY, .text = proto_span_of(choice)};
    assert_int_equal(proto_read_option(&call, PROTO_ROUTE_SOLVE, field, &value), HECS_OK);
    return value.integer;
}

static void choices_stand_in_the_librarys_order(void **state)
{
    (void)state;
    for (hecs_method method = 0; hecs_method_name(method) != NULL; method++) {
        assert_int_equal(position_of(PROTO_FIELD_METHOD, hecs_method_name(method)), method);
    }
    for (hecs_preconditioner kind = 0; hecs_preconditioner_name(kind) != NULL; kind++) {
        assert_int_equal(position_of(PROTO_FIELD_PRECONDITIONER, hecs_preconditioner_name(kind)),
                         kind);
    }
    assert_int_equal(position_of(PROTO_FIELD_OPERATOR, "up"), HECS_OPERATOR_UP);
    assert_int_equal(position_of(PROTO_FIELD_SCALING, "cochain"), HECS_SCALING_COCHAIN);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(valid_documents_pass),
        cmocka_unit_test(what_lenient_parsers_accept_is_refused),
        cmocka_unit_test(nesting_stops_at_64_levels),
        cmocka_unit_test(a_refusal_gives_the_place),
        cmocka_unit_test(walking_is_not_misled_by_strings),
        cmocka_unit_test(strings_are_decoded),
        cmocka_unit_test(choices_stand_in_the_librarys_order),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
