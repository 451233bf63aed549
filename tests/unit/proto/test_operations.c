/* Every operation with each of its allocations refused in turn, the budget's and cJSON's. */
#include <cJSON.h>
#include <stdlib.h>

#include "proto/dataset.h"
#include "proto/operations.h"
#include "unit.h"

#define FORM "multipart/form-data; boundary=b"
#define PART(name, content)                                                                        \
    "--b\r\nContent-Disposition: form-data; name=" name "\r\n\r\n" content "\r\n"
#define NPY "application/x-npy"

typedef struct trial {
    proto_operation *operation;
    proto_maker *maker;
    proto_line_operation *lines;
    const char *body, *content_type, *accept;
    int status;           /* 200 unless told; 0 is also that of a success without a body */
    const char *expected; /* in the body */
} trial;

/* A filled triangle beside a hollow one. */
static const char two_triangles[] =
    "{\"edges\": [[0,1],[0,2],[1,2],[1,3],[2,3]], \"triangles\": [[0,1,2]], \"w1\": [1,2,3,4,5]}";

static const trial trials[] = {
    {.maker = proto_upload,
     .body = "{\"B1\": {\"shape\": [3,3], \"format\": \"csc\", \"indptr\": [0,2,4,6], \"indices\": "
             "[0,1,0,2,1,2], \"data\": [-1,1,-1,1,-1,1]}, \"B2t\": [[1,-1,1]], \"w2\": \"min\", "
             "\"w0\": [1,2,3], \"w0\": [1,2,3], \"w0\": [1,2,3], \"w0\": [1,2,3], \"w0\": [1,2,3], "
             "\"w1\": [1,2,3]}",
     .expected = "\"sizes\":[3,3,1]"},
    {.maker = proto_upload,
     .content_type = FORM,
     .body = PART("B1", "-1\n1\n") PART("w0", "%%MatrixMarket matrix coordinate real general\n2 1 "
                                              "2\n1 1 2\n2 1 3\n") "--b--",
     .expected = "\"sizes\":[2,1,0]"},
    {.maker = proto_upload,
     .content_type = FORM,
     .body = PART("file", "a b c\na b c\n") PART("w2", "count") "--b--",
     .expected = "\"sizes\":[3,3,1]"},
    {.maker = proto_reweight, .body = "{\"w2\": \"product\"}", .expected = "\"sizes\":[4,5,1]"},
    {.maker = proto_sparsify, .body = "{\"samples\": 9, \"k\": 0}", .expected = "[4,5,1]"},
    {.operation = proto_solve,
     .body = "{\"rhs\": [[1,0],[2,0],[3,0],[4,0],[5,1]], \"x0\": [[1,1,1,1,1],[0,0,0,0,0]], "
             "\"history\": true}",
     .expected = "\"history\":["},
    {.operation = proto_solve,
     .body = "{\"rhs\": [1,2,3,-6], \"k\": 0, \"preconditioner\": \"none\", \"max_iterations\": 1}",
     .status = 422,
     .expected = "\"x\":["},
    {.operation = proto_solve, .body = "1\n2\n3\n4\n5\n", .accept = NPY, .expected = "(5,)"},
    {.operation = proto_solve, .body = "[1,2,3,4,5]", .accept = "text/csv", .expected = "\n"},
    {.operation = proto_prepare},
    {.operation = proto_decompose,
     .body = "{\"flow\": [1,2,3,4,5], \"potentials\": true}",
     .accept = "application/x-npz",
     .expected = "copotential.npy"},
    {.operation = proto_decompose,
     .body = "7 2\n2 0\n3 1\n4 1\n5 1\n",
     .accept = NPY,
     .expected = "(3, 5, 2)"},
    {.operation = proto_diffuse,
     .body = "{\"signal\": [1,2,3,4,5], \"times\": [0,1]}",
     .expected = "\"x\":[["},
    {.operation = proto_betti, .expected = "{\"betti\":[1,1,0]}"},
    {.operation = proto_harmonic, .accept = NPY, .expected = "(1, 5)"},
    {.operation = proto_spectrum, .body = "{\"vectors\": true}", .expected = "\"vectors\":[["},
    {.operation = proto_condition, .expected = "\"condition\":"},
    {.operation = proto_simplices, .expected = "\"weights\":[1,2,3,4,5]"},
    {.operation = proto_simplices, .accept = "text/csv", .expected = "2,3,5"},
    {.operation = proto_boundary, .expected = "\"data\":[1,-1,1]"},
    {.operation = proto_factor, .expected = "\"cofaces\":[0]"},
    {.lines = proto_solve_lines,
     .body = "[1,2,3,4,5]\n[1]\n{\"rhs\": [1,2,3,4,5], \"x0\": [1,1,1,1,1], \"tag\": 7}",
     .expected = "{\"index\":12,\"tag\":7,\"x\":["},
    {.lines = proto_decompose_lines, .body = "[1,2,3,4,5]", .expected = "\"shares\":{"},
};

static hecs_status perform(hecs_context *context, const trial *self, proto_dataset *dataset,
                           proto_response *response)
{
    const proto_request request = {.body = proto_span_of(self->body),
                                   .content_type = self->content_type,
                                   .accept = self->accept};
    if (self->operation != NULL) {
        return self->operation(context, dataset, &request, response);
    }
    if (self->lines != NULL) {
        return self->lines(context, dataset, &request, 10, response);
    }
    proto_dataset *made = NULL;
    hecs_status status = self->maker(context, dataset, &request, &made, response);
    if (status == HECS_OK) {
        status = proto_summaries(context, &(proto_entry){"made", made}, 1, response);
    }
    proto_dataset_release(made);
    return status;
}

static void check_success(const trial *self, const proto_response *response)
{
    if (self->expected == NULL) {
        assert_null(response->body);
        return;
    }
    assert_int_equal(response->status, self->status == 0 ? 200 : self->status);
    if (memmem(response->body, response->size, self->expected, strlen(self->expected)) == NULL) {
        fail_msg("no %s in %.*s", self->expected, (int)response->size, response->body);
    }
}

static hecs_status attempt(hecs_context *context, void *argument)
{
    const trial *self = argument;
    const proto_request upload = {.body = proto_span_of(two_triangles)};
    proto_dataset *dataset = NULL;
    proto_response response;
    hecs_status status = proto_upload(context, NULL, &upload, &dataset, &response);
    if (status == HECS_OK) {
        status = perform(context, self, dataset, &response);
    }
    if (status == HECS_OK) {
        check_success(self, &response);
        hecs_free(response.body);
    } else if (response.body != NULL || response.problem.code != PROTO_OUT_OF_MEMORY) {
        fail_msg("trial %td: %s", self - trials, response.problem.detail);
    }
    proto_dataset_release(dataset);
    return status;
}

static void the_budget_may_refuse_anything(void **state)
{
    (void)state;
    for (size_t i = 0; i < sizeof trials / sizeof *trials; i++) {
        fail_every_allocation(attempt, (void *)&trials[i]);
    }
}

static long until_refusal, nodes_held;

static void *allocate_node(size_t bytes)
{
    void *memory = until_refusal-- == 0 ? NULL : malloc(bytes);
    nodes_held += memory != NULL;
    return memory;
}

static void free_node(void *memory)
{
    nodes_held -= memory != NULL;
    free(memory);
}

static void cjson_may_find_no_memory(void **state)
{
    (void)state;
    cJSON_InitHooks(&(cJSON_Hooks){allocate_node, free_node});
    for (size_t i = 0; i < sizeof trials / sizeof *trials; i++) {
        bool refused = true;
        for (long position = 0; refused; position++) {
            hecs_context context = {0};
            until_refusal = position;
            const hecs_status status = attempt(&context, (void *)&trials[i]);
            refused = until_refusal < 0;
            assert_int_equal(status, refused ? HECS_NO_MEMORY : HECS_OK);
            assert_int_equal(nodes_held, 0);
        }
    }
    cJSON_InitHooks(NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_budget_may_refuse_anything),
        cmocka_unit_test(cjson_may_find_no_memory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
