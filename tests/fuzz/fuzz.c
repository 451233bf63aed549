#include "fuzz.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

#include "proto/json.h"
#include "proto/warnings.h"

enum { BUDGET = 8 << 20, MAX_BODY = 1 << 20 };

void fuzz_fail(const char *condition, const char *file, int line)
{
    (void)fprintf(stderr, "%s:%d: expected %s\n", file, line, condition);
    abort();
}

static bool reserve(void *user, size_t bytes)
{
    atomic_size_t *held = user;
    const bool fits = bytes <= BUDGET - *held;
    *held += fits ? bytes : 0;
    return fits;
}

static void release(void *user, size_t bytes)
{
    *(atomic_size_t *)user -= bytes;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    atomic_size_t held = 0;
    const hecs_budget budget = {reserve, release, &held, BUDGET};
    hecs_context context = {.budget = &budget};
    char warnings[PROTO_WARNINGS_BYTES] = "";
    proto_call call = {.context = &context, .max_body = MAX_BODY, .warnings = warnings};
    const hecs_status status = fuzz_one(&call, (proto_span){(const char *)data, size});
    fuzz_require(held == 0);
    fuzz_require(status == HECS_OK || proto_problem_of(&call, status).detail[0] != '\0');
    proto_json list;
    fuzz_require(warnings[0] == '\0' ||
                 proto_json_check(&call, proto_span_of(warnings), &list) == HECS_OK);
    return 0;
}
