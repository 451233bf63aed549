/* A fuzz target is one file in targets/ that defines fuzz_one, and a folder of inputs in corpus/.
 */
#ifndef TESTS_FUZZ_H
#define TESTS_FUZZ_H

#include "proto/problem.h"
#include "proto/span.h"

/* Reads `input`, and frees all that it took. The call has a small budget and `max_body`. The frame
 * checks that nothing is left charged, and that a failure has a detail. */
hecs_status fuzz_one(proto_call *call, proto_span input);

/* Ends the program unless the condition holds, in any build type. */
#define fuzz_require(condition) ((condition) ? (void)0 : fuzz_fail(#condition, __FILE__, __LINE__))
_Noreturn void fuzz_fail(const char *condition, const char *file, int line);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#endif
