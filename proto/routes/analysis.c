/* betti, harmonic, spectrum, diffuse and condition: the routes with one report for the whole. */
#include <math.h>

#include "hecs_support.h"
#include "proto/arrays/any.h"
#include "proto/routes/gradients.h"
#include "proto/simplices/volumes.h"

enum { DEFAULT_EIGENVALUES = 6 };

static hecs_status compute_betti(proto_exchange *exchange)
{
    hecs_complex *complex = exchange->dataset->complex;
    int64_t betti[HECS_MAX_DIMENSION + 1];
    HECS_TRY(hecs_betti(exchange->call.context, complex, betti));
    const proto_output output = {.name = "betti",
                                 .kind = PROTO_OUTPUT_LIST,
                                 .length = (size_t)hecs_complex_dimension(complex) + 1};
    double *values = proto_answer_allocate(exchange->call.context, &exchange->answer, output);
    if (values == NULL) {
        return HECS_NO_MEMORY;
    }
    for (size_t k = 0; k < output.length; k++) {
        values[k] = (double)betti[k];
    }
    exchange->answer.is_exact = true;
    return HECS_OK;
}

/* Takes over the vectors. With no input to follow, a table is laid out as it would be read. */
static void add_eigenvectors(proto_exchange *exchange, const hecs_eigenpairs *pairs, bool hidden)
{
    const bool is_csv = proto_choose_media(exchange->request->accept,
                                           ~(unsigned)PROTO_MEDIA_MARKET) == PROTO_MEDIA_CSV;
    proto_answer *answer = &exchange->answer;
    proto_output output = proto_vectors_on(exchange, "vectors", exchange->options.k);
    output.block = output.values = pairs->vectors;
    output.hidden = hidden;
    proto_answer_add(answer, output);
    answer->count = pairs->count;
    answer->report = pairs->report;
    answer->layout.columns = proto_integer_or(&exchange->message, PROTO_FIELD_AXIS, is_csv) != 0;
}

/* b_k = n_k - rank B_k - rank B_(k+1), and a rank is at most the size of the other level. */
static size_t fewest_holes(const hecs_complex *complex, int k)
{
    const int64_t holes = (int64_t)hecs_complex_size(complex, k) -
                          hecs_complex_size(complex, k - 1) - hecs_complex_size(complex, k + 1);
    return holes > 0 ? (size_t)holes : 0;
}

static hecs_status find_harmonic(proto_exchange *exchange, size_t count, hecs_eigenpairs *basis)
{
    hecs_context *context = exchange->call.context;
    hecs_complex *complex = exchange->dataset->complex;
    const hecs_options *options = &exchange->options;
    if (!proto_flag(&exchange->message, PROTO_FIELD_BASIS)) {
        return hecs_harmonic(context, complex, options, count, basis);
    }
    double *lengths = NULL;
    hecs_status status = proto_volumes_of(context, exchange->dataset, options->k, &lengths);
    if (status == HECS_OK) {
        status = hecs_harmonic_of_cycles(context, complex, options, lengths, count, basis);
    }
    hecs_free(lengths);
    return status;
}

static hecs_status compute_harmonic(proto_exchange *exchange)
{
    const size_t count = (size_t)proto_integer_or(&exchange->message, PROTO_FIELD_COUNT, -1);
    const size_t holes = fewest_holes(exchange->dataset->complex, exchange->options.k);
    const size_t fewest = count < holes ? count : holes;
    HECS_TRY(proto_expect_answer(exchange, fewest, fewest));
    hecs_eigenpairs basis = {0};
    HECS_TRY(find_harmonic(exchange, count, &basis));
    hecs_free(basis.values);
    add_eigenvectors(exchange, &basis, false);
    if (basis.report.residual <= exchange->options.tol) {
        exchange->answer.shortfall =
            "the residual meets tol, but the vectors could not be told from those of tiny non-zero "
            "eigenvalues; a larger tol or a narrower range of weights would help";
    }
    return HECS_OK;
}

static hecs_status compute_spectrum(proto_exchange *exchange)
{
    const proto_message *message = &exchange->message;
    hecs_complex *complex = exchange->dataset->complex;
    const bool differentiate = proto_flag(message, PROTO_FIELD_GRADIENTS);
    const hecs_eigen_options ask = {
        .which = (hecs_end)message->field[PROTO_FIELD_WHICH].integer,
        .kernel = proto_flag(message, PROTO_FIELD_KERNEL),
        .values_only = !differentiate && !proto_flag(message, PROTO_FIELD_VECTORS) &&
                       !proto_span_is(message->field[PROTO_FIELD_OUTPUT].text, "vectors"),
        .count = (size_t)proto_integer_or(message, PROTO_FIELD_COUNT, DEFAULT_EIGENVALUES),
        .x0_count = exchange->guess.count,
        .x0 = exchange->guess.values};
    hecs_eigenpairs pairs = {0};
    HECS_TRY(hecs_eigen(exchange->call.context, complex, &exchange->options, &ask, &pairs));
    proto_answer_add(&exchange->answer, (proto_output){.name = "values",
                                                       .kind = PROTO_OUTPUT_LIST,
                                                       .length = pairs.count,
                                                       .values = pairs.values,
                                                       .block = pairs.values});
    add_eigenvectors(exchange, &pairs, !proto_flag(message, PROTO_FIELD_VECTORS));
    if (pairs.report.residual <= exchange->options.tol) {
        exchange->answer.shortfall =
            "the residual meets tol, but it could not be shown that no eigenvalue was skipped and "
            "that each is right relative to itself; a larger tol or a narrower range of weights "
            "would help";
    }
    if (!differentiate) {
        return HECS_OK;
    }
    double *gradients[HECS_MAX_DIMENSION + 1];
    HECS_TRY(proto_allocate_gradients(exchange, PROTO_OUTPUT_VECTORS, gradients));
    return hecs_eigenvalue_gradients(exchange->call.context, complex, &exchange->options, &pairs,
                                     gradients);
}

static hecs_status spectrum(proto_exchange *exchange)
{
    HECS_TRY(proto_use_request_weights(exchange));
    if (proto_given(&exchange->message, PROTO_FIELD_X0)) {
        HECS_TRY(proto_read_vectors(&exchange->call, &exchange->message, PROTO_FIELD_X0,
                                    exchange->dataset, exchange->options.k, &exchange->guess));
        HECS_TRY(proto_check_finite(&exchange->call, &exchange->guess, "x0"));
    }
    return proto_compute_and_send(exchange, compute_spectrum);
}

static hecs_status compute_condition(proto_exchange *exchange)
{
    const proto_output output = {.name = "condition", .kind = PROTO_OUTPUT_NUMBER, .length = 1};
    double *condition = proto_answer_allocate(exchange->call.context, &exchange->answer, output);
    if (condition == NULL) {
        return HECS_NO_MEMORY;
    }
    *condition = NAN;
    exchange->answer.shortfall =
        "the least non-zero eigenvalue could not be found to 1%, as rounding hides it among the "
        "zeros; another preconditioner or a narrower range of weights would help";
    exchange->options.laplacian = HECS_OPERATOR_UP;
    return hecs_condition(exchange->call.context, exchange->dataset->complex, &exchange->options,
                          condition, &exchange->answer.report);
}

static hecs_status read_times(proto_call *call, proto_value value, proto_array *times)
{
    HECS_TRY(proto_read_list(call, value, times));
    if (times->columns == 0 || times->columns > PROTO_MOST_VECTORS) {
        return proto_fail(call, PROTO_INVALID_OPTION, "it has %zu entries; expected 1 to %d",
                          times->columns, PROTO_MOST_VECTORS);
    }
    for (size_t i = 0; i < times->columns; i++) {
        if (!(times->values[i] >= 0 && isfinite(times->values[i]))) {
            return proto_fail(call, PROTO_INVALID_OPTION,
                              "entry %zu is %g; expected a finite number of 0 or more", i,
                              times->values[i]);
        }
    }
    return HECS_OK;
}

static hecs_status compute_diffusion(proto_exchange *exchange)
{
    const proto_array *times = exchange->argument;
    const proto_vectors *signals = &exchange->input;
    if (signals->count * times->columns > PROTO_MOST_VECTORS) {
        return proto_fail(&exchange->call, PROTO_TOO_LARGE,
                          "%zu signals at %zu times are more than the %d vectors of one answer",
                          signals->count, times->columns, PROTO_MOST_VECTORS);
    }
    const size_t vectors = signals->count * times->columns;
    HECS_TRY(proto_expect_answer(exchange, vectors, vectors));
    proto_output output = proto_vectors_on(exchange, "x", exchange->options.k);
    output.kind = PROTO_OUTPUT_STACK;
    output.layers = times->columns;
    double *x = proto_answer_allocate(exchange->call.context, &exchange->answer, output);
    if (x == NULL) {
        return HECS_NO_MEMORY;
    }
    return hecs_diffuse(exchange->call.context, exchange->dataset->complex, &exchange->options,
                        signals->count, signals->values, times->columns, times->values, x,
                        &exchange->answer.report);
}

static hecs_status diffuse(proto_exchange *exchange)
{
    proto_call *call = &exchange->call;
    if (!proto_given(&exchange->message, PROTO_FIELD_TIMES)) {
        return proto_fail(call, PROTO_MISSING_FIELD,
                          "`times` is missing; expected a list such as times=0.1,1,10");
    }
    const hecs_status status =
        read_times(call, exchange->message.field[PROTO_FIELD_TIMES], exchange->argument);
    HECS_TRY(proto_blame_field(call, status, "times", PROTO_INVALID_OPTION));
    HECS_TRY(proto_read_input(exchange));
    HECS_TRY(proto_check_finite(call, &exchange->input, "signal"));
    return proto_compute_and_send(exchange, compute_diffusion);
}

hecs_status proto_diffuse(hecs_context *context, proto_dataset *dataset,
                          const proto_request *request, proto_response *response)
{
    proto_array times = {0};
    const hecs_status status =
        proto_run(context, dataset, request, response, PROTO_ROUTE_DIFFUSE, diffuse, &times);
    proto_array_clear(&times);
    return status;
}

/* The step of a route that has no input; the argument points at its computation. */
static hecs_status analyse(proto_exchange *exchange)
{
    return proto_compute_and_send(exchange, *(proto_step **)exchange->argument);
}

static hecs_status run_analysis(hecs_context *context, proto_dataset *dataset,
                                const proto_request *request, proto_response *response,
                                proto_route route, proto_step *computation)
{
    return proto_run(context, dataset, request, response, route, analyse, (void *)&computation);
}

hecs_status proto_betti(hecs_context *context, proto_dataset *dataset, const proto_request *request,
                        proto_response *response)
{
    return run_analysis(context, dataset, request, response, PROTO_ROUTE_BETTI, compute_betti);
}

hecs_status proto_harmonic(hecs_context *context, proto_dataset *dataset,
                           const proto_request *request, proto_response *response)
{
    return run_analysis(context, dataset, request, response, PROTO_ROUTE_HARMONIC,
                        compute_harmonic);
}

hecs_status proto_spectrum(hecs_context *context, proto_dataset *dataset,
                           const proto_request *request, proto_response *response)
{
    return proto_run(context, dataset, request, response, PROTO_ROUTE_SPECTRUM, spectrum, NULL);
}

hecs_status proto_condition(hecs_context *context, proto_dataset *dataset,
                            const proto_request *request, proto_response *response)
{
    return run_analysis(context, dataset, request, response, PROTO_ROUTE_CONDITION,
                        compute_condition);
}
