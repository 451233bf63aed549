#include "proto/problem.h"

#include <stdarg.h>
#include <stdio.h>

#include "proto/buffer.h"
#include "proto/number.h"

static const struct {
    const char *name, *title;
    int status;
} problems[PROTO_CODE_COUNT] = {{"ok", "Nothing went wrong", 200},
#define PROTO_DESCRIBE(name, code, status, title) {code, title, status},
                                PROTO_PROBLEMS(PROTO_DESCRIBE)
#undef PROTO_DESCRIBE
};

const char *proto_code_name(proto_code code)
{
    return problems[code].name;
}

const char *proto_code_title(proto_code code)
{
    return problems[code].title;
}

int proto_code_status(proto_code code)
{
    return problems[code].status;
}

/* The arguments may point into the detail that is being replaced, so it is built apart. */
__attribute__((format(printf, 2, 0))) static proto_problem
describe(proto_code code, const char *format, va_list arguments)
{
    proto_problem problem = {.code = code};
    if (vsnprintf(problem.detail, sizeof problem.detail, format, arguments) < 0) {
        problem.detail[0] = '\0';
    }
    return problem;
}

proto_problem proto_problem_make(proto_code code, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const proto_problem problem = describe(code, format, arguments);
    va_end(arguments);
    return problem;
}

void proto_set_failure(proto_call *call, proto_code code, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const proto_problem problem = describe(code, format, arguments);
    va_end(arguments);
    _Static_assert(sizeof problem.detail == sizeof call->context->message, "copied whole");
    memcpy(call->context->message, problem.detail, sizeof problem.detail);
    call->context->status = HECS_INVALID;
    call->code = code;
}

hecs_status proto_blame(proto_call *call, hecs_status status, const char *where)
{
    if (status == HECS_INVALID || status == HECS_TOO_LARGE) {
        proto_set_failure(call, call->code, "%s: %s", where, call->context->message);
        call->context->status = status;
    }
    return status;
}

static proto_code code_of(const proto_call *call, hecs_status status)
{
    switch (status) {
    case HECS_OK:
        return PROTO_OK;
    case HECS_INVALID:
        return call->code == PROTO_OK ? PROTO_INVALID_INPUT : call->code;
    case HECS_TOO_LARGE:
        return PROTO_TOO_LARGE;
    case HECS_NO_MEMORY:
        return PROTO_OUT_OF_MEMORY;
    case HECS_CANCELLED:
        return PROTO_CANCELLED;
    case HECS_DEADLINE:
        return PROTO_TIMED_OUT;
    default:
        return PROTO_INTERNAL;
    }
}

proto_problem proto_problem_of(const proto_call *call, hecs_status status)
{
    const proto_code code = code_of(call, status);
    const hecs_context *context = call->context;
    const char *message = context->message[0] == '\0' ? proto_code_title(code) : context->message;
    if (status == HECS_NO_MEMORY && context->budget != NULL && context->budget->limit > 0) {
        return proto_problem_make(code,
                                  "%s, within the %zu bytes of --max-memory; send less at once, "
                                  "delete a complex, or raise that limit",
                                  message, context->budget->limit);
    }
    return proto_problem_make(code, "%s", message);
}

size_t proto_problem_print(const proto_problem *problem, char document[PROTO_PROBLEM_BYTES])
{
    const proto_span detail = {problem->detail, strnlen(problem->detail, sizeof problem->detail)};
    char *end = stpcpy(document, "{\"type\":\"/problems/");
    end = stpcpy(end, proto_code_name(problem->code));
    end = stpcpy(end, "\",\"status\":");
    end = proto_print_integer(end, proto_code_status(problem->code));
    end = stpcpy(end, ",\"code\":\"");
    end = stpcpy(end, proto_code_name(problem->code));
    end = stpcpy(end, "\",\"title\":\"");
    end = stpcpy(end, proto_code_title(problem->code));
    end = stpcpy(end, "\",\"detail\":");
    end = proto_print_string(end, detail);
    end = stpcpy(end, "}");
    return (size_t)(end - document);
}
