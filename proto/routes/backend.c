/* The option `backend`, and the native back end. */
#include "hecs_support.h"
#include "proto/arrays/any.h"
#include "proto/routes/exchange.h"

static hecs_status prepare(proto_call *call, const proto_task *task)
{
    return hecs_prepare(call->context, task->dataset->complex, task->options);
}

static hecs_status solve(proto_call *call, const proto_task *task)
{
    proto_answer *answer = task->answer;
    HECS_TRY(
        hecs_solver_create(call->context, task->dataset->complex, task->options, &answer->solver));
    return hecs_solver_solve(call->context, answer->solver, answer->count, task->input, task->guess,
                             task->x, answer->stats);
}

static hecs_status decompose(proto_call *call, const proto_task *task)
{
    return hecs_decompose(call->context, task->dataset->complex, task->options, task->answer->count,
                          task->input, &task->parts);
}

const proto_backend proto_native = {"native", prepare, solve, decompose};

/* An option of the request that only the native back end has. */
typedef struct native_option {
    proto_field field; /* PROTO_FIELD_TOTAL if there is none */
    const char *value, *advice;
} native_option;

static native_option find_native_option(const proto_exchange *exchange)
{
    const hecs_options *options = &exchange->options;
    const hecs_preconditioner named = options->preconditioner;
    if (options->method != HECS_METHOD_AUTO && options->method != HECS_METHOD_CG) {
        return (native_option){PROTO_FIELD_METHOD, hecs_method_name(options->method),
                               "takes auto or cg"};
    }
    if (named != HECS_PRECONDITIONER_AUTO && named != HECS_PRECONDITIONER_JACOBI &&
        named != HECS_PRECONDITIONER_NONE) {
        return (native_option){PROTO_FIELD_PRECONDITIONER, hecs_preconditioner_name(named),
                               "takes auto, jacobi or none"};
    }
    if (options->history) {
        return (native_option){PROTO_FIELD_HISTORY, "true", "shows its progress in /v1/jobs"};
    }
    for (int k = 0; k <= HECS_MAX_DIMENSION; k++) {
        if (proto_given(&exchange->message, PROTO_FIELD_WEIGHTS + k)) {
            return (native_option){PROTO_FIELD_WEIGHTS + k, NULL,
                                   "reads stored weights, so use reweight"};
        }
    }
    return (native_option){.field = PROTO_FIELD_TOTAL};
}

hecs_status proto_choose_backend(proto_exchange *exchange)
{
    const proto_request *request = exchange->request;
    const proto_message *message = &exchange->message;
    proto_demand demand = {.name = (proto_backend_name)proto_integer_or(
                               message, PROTO_FIELD_BACKEND, PROTO_BACKEND_AUTO)};
    if (request->chooser == NULL || !proto_is_field(message->route, proto_span_of("backend"))) {
        return demand.name != PROTO_BACKEND_PETSC
                   ? HECS_OK
                   : proto_fail(&exchange->call, PROTO_INVALID_OPTION,
                                "backend=petsc needs a daemon that was started with --mpi");
    }
    const native_option option = find_native_option(exchange);
    if (option.field != PROTO_FIELD_TOTAL) {
        if (demand.name == PROTO_BACKEND_PETSC) {
            return proto_fail(&exchange->call, PROTO_INVALID_OPTION,
                              "%s%s%s is only for backend=native; backend=petsc %s",
                              proto_name_field(message->route, option.field).text,
                              option.value != NULL ? "=" : "",
                              option.value != NULL ? option.value : "", option.advice);
        }
        demand.name = PROTO_BACKEND_NATIVE;
    }
    demand.reads_labels = proto_is_text_file(&message->field[PROTO_FIELD_MAIN]) ||
                          proto_is_text_file(&message->field[PROTO_FIELD_X0]);
    return request->chooser(request->chooser_user, &exchange->call, demand, &exchange->backend,
                            &exchange->dataset);
}

proto_task proto_begin_task(proto_exchange *exchange)
{
    exchange->answer.backend = exchange->request->chooser != NULL ? exchange->backend->name : NULL;
    return (proto_task){.user = exchange->request->chooser_user,
                        .dataset = exchange->dataset,
                        .options = &exchange->options,
                        .input = exchange->input.values,
                        .guess = exchange->guess.values,
                        .answer = &exchange->answer};
}
