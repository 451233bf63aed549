/* Each route with each of its allocations refused in turn. A refusal must give an error and no
 * body, leak nothing, and leave the complex able to give the answer that it would have given. */
#include <cjson/cJSON.h>
#include <math.h>
#include <string.h>

#include "hecs_support.h"
#include "proto/dataset.h"
#include "proto/operations.h"
#include "unit.h"

/* A hollow tetrahedron, which does not collapse, with a triangle and a hole beside it: 11 edges. */
#define SIMPLICES                                                                                  \
    "\"simplices\":[[0,1,2],[0,1,3],[0,2,3],[1,2,3],[2,3,4],[4,5],[5,\"far\"],[0,\"far\"]]"
#define COMPLEX                                                                                    \
    "{" SIMPLICES ",\"w1\":[1,2,3,1,2,3,1,2,3,1,2],\"w2\":\"min\",\"f1\":[1,1,1,1,2,1,1,2,1,1,1]}"
/* Flips give this tetrahedron a loop. */
#define SPIKE "\"points\":[[0,0,0],[1,0.2,0],[0.1,1,3],[0.5,0.3,9]]"
#define FLOW "[3,1,-4,1,5,-9,2,6,5,-3,5]"
#define SOLVE(options)                                                                             \
    {                                                                                              \
        proto_solve, "{\"rhs\":[" FLOW "," FLOW "]," options "}", "x"                              \
    }
#define UP_WITH(name) SOLVE("\"operator\":\"up\",\"preconditioner\":\"" name "\"")

typedef struct question {
    proto_operation *operation;
    const char *body;
    const char *field; /* of the answer, to compare; NULL where it is not unique, or is absent */
} question;

static hecs_status solve_lines(hecs_context *context, proto_dataset *dataset,
                               const proto_request *request, proto_response *response)
{
    return proto_solve_lines(context, dataset, request, 0, response);
}

/* Answers for the complex that `maker` makes, by listing its triangles. */
static hecs_status make_and_list(proto_maker *maker, hecs_context *context, proto_dataset *original,
                                 const proto_request *request, proto_response *response)
{
    proto_dataset *made = NULL;
    hecs_status status = maker(context, original, request, &made, response);
    if (status == HECS_OK) {
        status = proto_summary(context, (proto_entry){"made", made}, made->format, response);
    }
    if (status == HECS_OK) {
        hecs_free(response->body);
        const proto_request top = {.query = &(proto_pair){{"k", 1}, {"2", 1}}, .query_count = 1};
        status = proto_simplices(context, made, &top, response);
    }
    proto_dataset_release(made);
    return status;
}

static hecs_status upload(hecs_context *context, proto_dataset *dataset,
                          const proto_request *request, proto_response *response)
{
    (void)dataset;
    return make_and_list(proto_upload, context, NULL, request, response);
}

static hecs_status reweight(hecs_context *context, proto_dataset *dataset,
                            const proto_request *request, proto_response *response)
{
    return make_and_list(proto_reweight, context, dataset, request, response);
}

static hecs_status sparsify(hecs_context *context, proto_dataset *dataset,
                            const proto_request *request, proto_response *response)
{
    return make_and_list(proto_sparsify, context, dataset, request, response);
}

static hecs_status collect(void *user, const void *bytes, size_t length)
{
    proto_put_bytes(user, bytes, length);
    return proto_buffer_status(user);
}

/* Uploads a complex, stores and loads it, and lists its points. */
static hecs_status stored_points(hecs_context *context, proto_dataset *dataset,
                                 const proto_request *request, proto_response *response)
{
    proto_dataset *made = NULL;
    proto_dataset *loaded = NULL;
    proto_buffer content = {.context = context};
    HECS_TRY(proto_upload(context, dataset, request, &made, response));
    hecs_status status = proto_dataset_serialise(context, made, collect, &content);
    if (status == HECS_OK) {
        status = proto_dataset_deserialise(context, content.data, content.size, &loaded);
    }
    if (status == HECS_OK) {
        status = proto_points(context, loaded, &(proto_request){0}, response);
    } else {
        response->problem = proto_problem_of(&(proto_call){.context = context}, status);
    }
    hecs_free(content.data);
    proto_dataset_release(loaded);
    proto_dataset_release(made);
    return status;
}

static const question questions[] = {
    {upload, COMPLEX, "weights"},
    {upload, "{" SIMPLICES ",\"w2\":\"count\"}", "simplices"},
    {upload, "{\"edges\":[[1,0],[1,2],[0,2],[2,3]],\"fill\":\"cliques\"}", "simplices"},
    {upload, "{\"edges\":[[1,0],[1,2],[0,2]],\"triangles\":[[0,2,1]]}", "simplices"},
    {upload,
     "{\"B1\":[[-1,-1,0],[1,0,-1],[0,1,1]],\"B2\":{\"shape\":[3,1],\"row\":[0,1,2],"
     "\"col\":[0,0,0],\"data\":[1,-1,1]}}",
     "simplices"},
    {upload, "a b c\nc d\n", "simplices"},
    {upload, "OFF\n4 1 0\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n4 0 1 2 3\n", "simplices"},
    {upload, "v 0 0\nv 3 0\nv 0 3\nv 1 1\nv 1.5 1\nv 1 1.5\nf 1 2 3 1 4 6 5 4\n", "simplices"},
    {upload, "{\"B1\":{\"shape\":[2,1],\"row\":[0,1,1,1],\"col\":[0,0,0,0],\"data\":[-1,1,1,-1]}}",
     "simplices"},
    {reweight, "{\"w1\":[2,2,2,3,3,3,4,4,4,5,5]}", "weights"},
    {reweight, "{\"weights\":\"normalized\",\"fixed\":\"boundary\"}", "weights"},
    {upload, "{\"simplices\":[[0,1,2,3]],\"max_dim\":3,\"weights\":\"dec\"," SPIKE "}", "weights"},
    {upload,
     "{\"B1\":[[-1,-1,0,-1,0],[1,0,-1,0,-1],[0,1,1,0,0],[0,0,0,1,1]],\"B2t\":[[1,-1,1,0,0],[1,0,0,-"
     "1,1]],"
     "\"points\":[[0,0],[4,0],[2,1],[2,-1]],\"weights\":\"delaunay\"}",
     "weights"},
    {stored_points,
     "{\"simplices\":[[0,1,2,3]],\"weights\":\"delaunay\",\"fixed\":[3],\"f0\":[0,1,2,3]," SPIKE
     "}",
     "points"},
    {stored_points, "{\"cells\":[[0,1,2,\"a\"],[0,2,1]],\"fixed\":[[2,1,0]]," SPIKE "}", "points"},
    {sparsify, "{\"samples\":40,\"seed\":1}", "weights"},
    {proto_simplices, "", "simplices"},
    {proto_boundary, "", "data"},
    {proto_factor, "", "cofaces"},
    {proto_prepare, "{}", NULL},
    {proto_solve, "3\n1\n-4\n1\n5\n-9\n2\n6\n5\n-3\n5\n", "x"},
    {solve_lines, "{\"rhs\":" FLOW ",\"tag\":[1]}\n", "x"},
    SOLVE("\"method\":\"cgls\",\"history\":true"),
    SOLVE("\"method\":\"direct\""),
    SOLVE("\"shift\":0.5,\"scaling\":\"cochain\",\"x0\":[" FLOW "," FLOW "]"),
    SOLVE("\"operator\":\"down\",\"preconditioner\":\"approx-cholesky\""),
    UP_WITH("hecs"),
    UP_WITH("hecs-compensated"),
    UP_WITH("jacobi"),
    UP_WITH("ichol"),
    UP_WITH("none"),
    {proto_decompose, "{\"flow\":" FLOW ",\"potentials\":true}", "copotential"},
    SOLVE("\"w0\":2,\"shift\":0.5,\"preconditioner\":\"multilevel\""),
    {proto_vjp, "{\"rhs\":" FLOW ",\"cotangent\":" FLOW ",\"x0\":" FLOW ",\"w0\":2}", "d_w1"},
    {proto_spectrum, "{\"count\":2,\"kernel\":true,\"gradients\":true,\"x0\":" FLOW "}", "values"},
    {proto_betti, "", "betti"},
    {proto_harmonic, "", NULL},
    {proto_spectrum, "{\"count\":3,\"vectors\":true}", "values"},
    {proto_spectrum, "{\"count\":2,\"which\":\"largest\",\"operator\":\"up\"}", "values"},
    {proto_diffuse, "{\"signal\":" FLOW ",\"times\":[0.1,2,500]}", "x"},
    {proto_cycles, "", "cycles"},
    {proto_cycles, "{\"k\":2}", "cycles"},
    {proto_cycles, "{\"k\":0}", "cycles"},
    {proto_harmonic, "{\"basis\":\"cycles\"}", "vectors"},
    {proto_interpolate, "source,target,value\n0,1,2\n4,5,1\n", "x"},
    {proto_interpolate, "{\"rows\":[],\"values\":[]}", "x"},
    {proto_interpolate, "{\"rows\":[1],\"values\":[[2],[3]],\"operator\":\"up\",\"rhs\":" FLOW "}",
     "x"},
    {proto_interpolate, "{\"rows\":[1,2],\"values\":[2,3],\"history\":true,\"rhs\":" FLOW "}", "x"},
    {proto_resistance, "", "resistance"},
    {proto_resistance, "{\"pairs\":[[0,\"far\"],[2,4]]}", "resistance"},
    {proto_filter, "{\"signal\":" FLOW ",\"power\":-0.5,\"tol\":1e-7}", "x"},
    {proto_filter, "{\"signal\":" FLOW ",\"numerator\":[1,1],\"denominator\":[1,1e4]}", "x"},
    {proto_condition, "", "condition"},
    {upload, "{\"points\":[[0,0],[3,0],[0,4],[3,4]],\"radius\":6,\"w1\":\"gaussian\",\"f0\":1}",
     "filtration"},
    {upload, "{\"distances\":[[0,1,2],[1,0,1],[2,1,0]],\"neighbors\":2}", "filtration"},
    {upload, "{\"points\":[0,1,2,3,4],\"neighbors\":3,\"f2\":9}", "simplices"},
    {proto_persistent, "{\"pairs\":[[1,2]],\"count\":3}", "values"},
    {proto_persistent, "{\"pairs\":[[2,2]],\"count\":0,\"intervals\":true}", "intervals"},
};

typedef struct trial {
    const question *asked;
    cJSON *expected; /* the answer when nothing is refused */
} trial;

static void assert_close(const cJSON *found, const cJSON *expected)
{
    assert_non_null(found);
    assert_non_null(expected);
    assert_int_equal(found->type, expected->type);
    assert_true(fabs(found->valuedouble - expected->valuedouble) <=
                1e-6 * (1 + fabs(expected->valuedouble)));
    assert_int_equal(cJSON_GetArraySize(found), cJSON_GetArraySize(expected));
    for (int index = 0; index < cJSON_GetArraySize(found); index++) {
        assert_close(cJSON_GetArrayItem(found, index), cJSON_GetArrayItem(expected, index));
    }
}

static hecs_status ask(hecs_context *context, void *argument)
{
    trial *run = argument;
    proto_response response;
    proto_dataset *dataset = NULL;
    const proto_request complex = {.body = proto_span_of(COMPLEX)};
    assert_int_equal(proto_upload(&(hecs_context){0}, NULL, &complex, &dataset, &response),
                     HECS_OK);

    const proto_request request = {.body = proto_span_of(run->asked->body)};
    const hecs_status status = run->asked->operation(context, dataset, &request, &response);
    if (status != HECS_OK) {
        assert_string_equal(proto_code_name(response.problem.code), "out_of_memory");
        assert_null(response.body);
        assert_int_equal(run->asked->operation(context, dataset, &request, &response), HECS_OK);
    }
    assert_int_equal(response.problem.code, PROTO_OK);
    if (run->asked->field != NULL) {
        cJSON *answer = cJSON_ParseWithLength(response.body, response.size);
        cJSON *found = cJSON_DetachItemFromObjectCaseSensitive(answer, run->asked->field);
        run->expected = run->expected != NULL ? run->expected : cJSON_Duplicate(found, true);
        assert_close(found, run->expected);
        cJSON_Delete(found);
        cJSON_Delete(answer);
    }
    hecs_free(response.body);
    proto_dataset_release(dataset);
    return status;
}

static void every_allocation_may_fail(void **state)
{
    trial run = {.asked = *state};
    assert_int_equal(ask(&(hecs_context){0}, &run), HECS_OK);
    fail_every_allocation(ask, &run);
    cJSON_Delete(run.expected);
}

int main(void)
{
    enum { COUNT = sizeof questions / sizeof *questions };
    struct CMUnitTest tests[COUNT];
    for (size_t index = 0; index < COUNT; index++) {
        const question *asked = &questions[index];
        tests[index] = (struct CMUnitTest){
            .name = asked->body[0] == '\0' && asked->field != NULL ? asked->field : asked->body,
            .test_func = every_allocation_may_fail,
            .initial_state = (void *)asked};
    }
    return cmocka_run_group_tests(tests, NULL, NULL);
}
