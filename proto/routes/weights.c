#include "proto/routes/weights.h"

#include <math.h>

#include "hecs_support.h"
#include "proto/arrays/any.h"
#include "proto/formats/arrays.h"
#include "proto/message/suggest.h"
#include "proto/number.h"
#include "proto/routes/gaussian.h"
#include "proto/warnings.h"

static const char *const rules[] = {"count", "min", "product"}; /* the last two as in hecs.h */
enum { RULE_COUNT = sizeof rules / sizeof *rules, LONGEST_RULE = 16 };

/* A string in JSON; elsewhere, a short word of letters. */
static bool is_word(const proto_value *value, proto_span text)
{
    if (value->json.kind != PROTO_JSON_ABSENT) {
        return value->json.kind == PROTO_JSON_STRING;
    }
    bool letters = text.size > 0 && text.size <= LONGEST_RULE;
    for (size_t i = 0; letters && i < text.size; i++) {
        letters = (text.data[i] | ' ') >= 'a' && (text.data[i] | ' ') <= 'z';
    }
    return letters;
}

static hecs_status read_rule(proto_exchange *exchange, proto_span word, int k,
                             const proto_skeleton *skeleton, proto_weights *weights)
{
    proto_call *call = &exchange->call;
    proto_suggestion suggestion = {.typed = word};
    if (proto_span_is(word, "gaussian")) {
        HECS_TRY(k == 1 ? proto_gaussian_weights(exchange, &weights->storage[k])
                        : proto_fail(call, PROTO_INVALID_OPTION, "`gaussian` is a rule for w1"));
        weights->level[k].values = weights->storage[k];
        return HECS_OK;
    }
    int rule = 0;
    for (; rule < RULE_COUNT && !proto_span_is(word, rules[rule]); rule++) {
        proto_suggest(&suggestion, rules[rule]);
    }
    if (rule == RULE_COUNT) {
        if (k == 1) {
            proto_suggest(&suggestion, "gaussian");
        }
        return proto_fail(call, PROTO_INVALID_OPTION,
                          "`%s` is neither numbers nor a rule; the nearest is `%s` (of: %s)",
                          proto_excerpt_of(word).text, suggestion.nearest, suggestion.all);
    }
    weights->level[k].rule = (hecs_weight_rule)rule;
    if (rule != HECS_WEIGHTS_GIVEN) {
        return HECS_OK;
    }
    const proto_naming *naming = exchange->dataset->naming;
    HECS_TRY(skeleton != NULL ? proto_skeleton_counts(call, skeleton, k, &weights->storage[k])
                              : proto_naming_counts(call, naming, k, &weights->storage[k]));
    weights->level[k].values = weights->storage[k];
    return HECS_OK;
}

/* Makes one weight an edge of one for each that JSON listed, repeats included. */
static hecs_status merge_listed(proto_exchange *exchange, const proto_skeleton *skeleton,
                                size_t size, proto_array *array)
{
    proto_array merged = {0};
    HECS_TRY(proto_array_dense(&exchange->call, 1, size, &merged));
    uint32_t *rows = hecs_allocate_zeroed(exchange->call.context, size, sizeof *rows);
    hecs_status status = rows == NULL ? HECS_NO_MEMORY : HECS_OK;
    for (size_t listed = 0; status == HECS_OK && listed < skeleton->listed; listed++) {
        const int32_t row = skeleton->edge_rows[listed];
        const double weight = array->values[listed];
        merged.storage[row] = rows[row] == 0 ? weight
                                             : proto_merged(proto_merge_of(&exchange->message),
                                                            merged.storage[row], rows[row], weight);
        rows[row]++;
        if (!(weight >= 0)) {
            status = proto_fail(&exchange->call, PROTO_INVALID_COMPLEX,
                                "entry %zu is %g; expected a finite number >= 0", listed, weight);
        }
    }
    hecs_free(rows);
    proto_array_clear(array);
    *array = merged;
    return status;
}

/* One number stands for a whole level. A list of one does not. */
static bool is_one_number(proto_span text, double *number)
{
    const char *end = text.data + text.size;
    return text.size > 0 && proto_parse_double(text.data, end, number) == end;
}

static hecs_status repeat_number(proto_exchange *exchange, double number, int k,
                                 proto_weights *weights)
{
    const size_t size = (size_t)hecs_complex_size(exchange->dataset->complex, k);
    double *values = hecs_allocate(exchange->call.context, size, sizeof *values);
    weights->level[k].values = weights->storage[k] = values;
    for (size_t simplex = 0; values != NULL && simplex < size; simplex++) {
        values[simplex] = number;
    }
    return values == NULL ? HECS_NO_MEMORY : HECS_OK;
}

static hecs_status read_numbers(proto_exchange *exchange, const proto_value *value, int k,
                                const proto_skeleton *skeleton, proto_weights *weights)
{
    proto_call *call = &exchange->call;
    const int32_t size = hecs_complex_size(exchange->dataset->complex, k);
    proto_array array = {0};
    proto_level level = proto_level_of(&exchange->message, exchange->dataset, k);
    level.unsigned_values = true;
    bool keyed = false;
    hecs_status status = proto_is_text_file(value)
                             ? proto_read_text_vectors(call, value->text, &level, &array, &keyed)
                             : proto_read_array(call, value, &array);
    if (status == HECS_OK) {
        status = proto_array_flatten(call, &array);
    }
    if (status == HECS_OK && k == 1 && skeleton != NULL && skeleton->listed > (size_t)size &&
        array.columns == skeleton->listed) {
        status = merge_listed(exchange, skeleton, (size_t)size, &array);
    }
    if (status == HECS_OK && array.columns != (size_t)size) {
        status = proto_refuse_length(call, exchange->dataset, k, &array);
    }
    weights->level[k].values = array.values;
    weights->storage[k] = array.storage;
    weights->by_position[k] = !keyed;
    array.storage = NULL;
    proto_array_clear(&array);
    return status;
}

hecs_status proto_read_level(proto_exchange *exchange, const proto_value *value, int k,
                             double **values)
{
    proto_weights read = {0};
    double number = 0;
    const hecs_status status = is_one_number(proto_span_trim(value->text), &number)
                                   ? repeat_number(exchange, number, k, &read)
                                   : read_numbers(exchange, value, k, NULL, &read);
    const size_t size = (size_t)hecs_complex_size(exchange->dataset->complex, k);
    *values = status == HECS_OK ? hecs_duplicate(exchange->call.context, read.level[k].values, size,
                                                 sizeof **values)
                                : NULL;
    proto_weights_clear(&read);
    return status == HECS_OK && *values == NULL ? HECS_NO_MEMORY : status;
}

hecs_status proto_read_weights(proto_exchange *exchange, const proto_skeleton *skeleton,
                               proto_weights *weights)
{
    proto_call *call = &exchange->call;
    const int dimension = hecs_complex_dimension(exchange->dataset->complex);
    HECS_TRY(proto_check_bandwidth(call, &exchange->message));
    for (int k = 0; k <= HECS_MAX_DIMENSION; k++) {
        const proto_field field = PROTO_FIELD_WEIGHTS + k;
        const proto_value *value = &exchange->message.field[field];
        if (value->source == PROTO_NOT_GIVEN) {
            continue;
        }
        if (k > dimension) {
            return proto_fail(call, PROTO_INVALID_COMPLEX,
                              "w%d is given, but the complex has the levels 0 to %d", k, dimension);
        }
        const proto_span text = proto_span_trim(value->text);
        double number = 0;
        const hecs_status status =
            is_word(value, text)           ? read_rule(exchange, text, k, skeleton, weights)
            : is_one_number(text, &number) ? repeat_number(exchange, number, k, weights)
                                           : read_numbers(exchange, value, k, skeleton, weights);
        HECS_TRY(proto_blame_field(call, status, proto_name_field(PROTO_ROUTE_UPLOAD, field).text,
                                   PROTO_INVALID_COMPLEX));
    }
    return HECS_OK;
}

void proto_weights_clear(proto_weights *weights)
{
    for (int k = 0; k <= HECS_MAX_DIMENSION; k++) {
        hecs_free(weights->storage[k]);
    }
    *weights = (proto_weights){0};
}

static void warn_of_raising(proto_call *call, int k, size_t count)
{
    if (count > 0) {
        proto_warn(
            call,
            "%zu of the weights w%d %s raised to %g, the least that the solver takes; change their "
            "unit if their ratios matter, or give 0 to remove a simplex",
            count, k, count == 1 ? "was" : "were", HECS_LIGHTEST_WEIGHT);
    }
}

static hecs_status raise_tiny(proto_exchange *exchange, int k, proto_weights *weights)
{
    const size_t size = (size_t)hecs_complex_size(exchange->dataset->complex, k);
    const double *values = weights->level[k].values;
    size_t count = 0;
    for (size_t simplex = 0; values != NULL && simplex < size; simplex++) {
        count += values[simplex] > 0 && values[simplex] < HECS_LIGHTEST_WEIGHT;
    }
    if (count == 0) {
        return HECS_OK;
    }
    double *raised = hecs_allocate(exchange->call.context, size, sizeof *raised);
    if (raised == NULL) {
        return HECS_NO_MEMORY;
    }
    for (size_t simplex = 0; simplex < size; simplex++) {
        raised[simplex] =
            values[simplex] > 0 ? fmax(values[simplex], HECS_LIGHTEST_WEIGHT) : values[simplex];
    }
    hecs_free(weights->storage[k]);
    weights->level[k].values = weights->storage[k] = raised;
    warn_of_raising(&exchange->call, k, count);
    return HECS_OK;
}

/* The library raises a product itself. */
static void report_tiny_products(proto_call *call, const hecs_complex *complex, int k)
{
    const hecs_weights level = hecs_complex_whole_weights(complex, k);
    size_t count = 0;
    for (int32_t simplex = 0;
         level.rule == HECS_WEIGHTS_PRODUCT && simplex < hecs_complex_size(complex, k); simplex++) {
        count += level.values[simplex] == HECS_LIGHTEST_WEIGHT;
    }
    warn_of_raising(call, k, count);
}

hecs_status proto_apply_weights(proto_exchange *exchange, proto_weights *weights,
                                const char *format, proto_dataset **made)
{
    hecs_context *context = exchange->call.context;
    const proto_dataset *original = exchange->dataset;
    const int dimension = hecs_complex_dimension(original->complex);
    for (int k = 0; k <= dimension; k++) {
        HECS_TRY(raise_tiny(exchange, k, weights));
    }
    hecs_complex *complex = NULL;
    hecs_status status =
        hecs_complex_reweight(context, original->complex, weights->level, &complex);
    for (int k = 1; status == HECS_OK && k <= dimension; k++) {
        report_tiny_products(&exchange->call, complex, k);
    }
    if (status == HECS_OK) {
        status = proto_dataset_like(context, original, complex, format, made);
    }
    hecs_complex_release(complex);
    return proto_blame_field(&exchange->call, status, NULL, PROTO_INVALID_COMPLEX);
}
