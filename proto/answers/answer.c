#include "proto/answers/answer.h"

#include <stdio.h>
#include <string.h>

#include "hecs_support.h"
#include "proto/arrays/npy.h"

void proto_answer_clear(proto_answer *answer)
{
    for (size_t i = 0; i < answer->output_count; i++) {
        hecs_free(answer->outputs[i].block);
    }
    for (size_t i = 0; answer->stats != NULL && i < answer->count; i++) {
        hecs_free(answer->stats[i].history);
    }
    hecs_free(answer->stats);
    hecs_solver_destroy(answer->solver);
    hecs_free(answer->shares);
    *answer = (proto_answer){0};
}

void proto_answer_add(proto_answer *answer, proto_output output)
{
    if (output.kind != PROTO_OUTPUT_STACK) {
        output.layers = 1;
    }
    answer->outputs[answer->output_count++] = output;
}

double *proto_answer_allocate(hecs_context *context, proto_answer *answer, proto_output output)
{
    const size_t header = PROTO_NPY_HEADER_BYTES / sizeof(double);
    const size_t vectors = output.kind == PROTO_OUTPUT_STACK     ? answer->count * output.layers
                           : output.kind == PROTO_OUTPUT_VECTORS ? answer->count
                                                                 : 1;
    size_t total = 0;
    if (__builtin_mul_overflow(vectors, output.length, &total) || total > SIZE_MAX / 2) {
        total = SIZE_MAX / 2;
    }
    double *block = hecs_allocate(context, header + total, sizeof *block);
    if (block == NULL) {
        return NULL;
    }
    output.block = block;
    output.values = block + header;
    proto_answer_add(answer, output);
    return output.values;
}

hecs_status proto_answer_allocate_stats(hecs_context *context, proto_answer *answer)
{
    answer->stats = hecs_allocate_zeroed(context, answer->count, sizeof *answer->stats);
    return answer->stats == NULL ? HECS_NO_MEMORY : HECS_OK;
}

void proto_answer_select(proto_answer *answer, proto_span name)
{
    for (size_t i = 0; i < answer->output_count; i++) {
        proto_output output = answer->outputs[i];
        output.hidden = !proto_span_is(name, output.name);
        const size_t place = output.hidden ? i : 0;
        answer->outputs[i] = answer->outputs[place];
        answer->outputs[place] = output;
    }
}

/* A miss is worse than a success whatever their residuals, and NaN is worse than any number. */
static bool is_worse(const hecs_stats *one, const hecs_stats *other)
{
    if (one->outcome != other->outcome) {
        return one->outcome > other->outcome;
    }
    return !(one->residual <= other->residual) && other->residual >= 0;
}

/* Which criterion a vector missed, and what would help, if that is known. */
static void explain_miss(const proto_answer *answer, size_t index, char *text, size_t room)
{
    static const char *const reasons[][2] = {
        {"steps", "max_iterations ran out; raise it, or leave it out"},
        {"stagnation",
         "the residual stopped falling; name no method or preconditioner, or try a shift"},
        {"rounding", "rounding x to doubles leaves a residual of that size; a larger shift, or "
                     "weights that lie closer together, would lower it"},
        {"projection", "the weights lie too far apart to tell the unsolvable part more exactly; a "
                       "shift needs no such part"},
        {"least-norm", "x may not be the solution of least norm; min_norm=false accepts it"}};
    hecs_context unused = {0};
    const char *obstacle = "", *reason = NULL;
    double met = 0;
    if (answer->obstacle != NULL) {
        (void)snprintf(text, room, ": %s", answer->obstacle);
        return;
    }
    if (answer->shares != NULL && answer->stats != NULL) {
        reason = "doubles cannot tell the parts or their potentials more exactly; weights that lie "
                 "closer together, or potentials=false, may help";
        met = answer->stats[index].residual;
    } else if (answer->solver != NULL &&
               hecs_solver_result(&unused, answer->solver, index, "obstacle", NULL, &obstacle) ==
                   HECS_OK &&
               hecs_solver_result(&unused, answer->solver, index, "tol_met", &met, NULL) ==
                   HECS_OK) {
        for (size_t row = 0; row < sizeof reasons / sizeof *reasons; row++) {
            reason = strcmp(obstacle, reasons[row][0]) == 0 ? reasons[row][1] : reason;
        }
    }
    const int used = reason != NULL ? snprintf(text, room, ": %s", reason) : 0;
    if (met < 0.5 && used > 0 && (size_t)used < room) { /* rounded up, with a margin */
        (void)snprintf(text + used, room - (size_t)used, "; this %s meets tol=%.1e",
                       answer->shares != NULL ? "answer" : "x", 1.1 * met);
    }
}

void proto_judge(const proto_answer *answer, proto_selection selection, double tol,
                 proto_verdict *verdict)
{
    hecs_report worst = answer->report;
    verdict->worst = selection.first;
    verdict->missed = worst.outcome == HECS_CONVERGED ? 0 : selection.count;
    verdict->iterations = worst.iterations;
    verdict->problem.code = PROTO_OK;
    for (size_t i = 0; answer->stats != NULL && i < selection.count; i++) {
        const hecs_stats *stats = &answer->stats[selection.first + i];
        verdict->missed += stats->outcome != HECS_CONVERGED;
        verdict->iterations += stats->iterations;
        if (i == 0 || is_worse(stats, &answer->stats[verdict->worst])) {
            verdict->worst = selection.first + i;
            worst = (hecs_report){stats->outcome, stats->iterations, stats->residual, 0};
        }
    }
    if (worst.outcome == HECS_CONVERGED) {
        return;
    }
    if (worst.outcome == HECS_NOT_CONVERGED && answer->shortfall != NULL) {
        verdict->problem = proto_problem_make(
            PROTO_NOT_CONVERGED, "%s; best_effort=true accepts the best answer that was found",
            answer->shortfall);
        return;
    }
    char which[96] = "";
    if (answer->stats != NULL && selection.count > 1) {
        (void)snprintf(which, sizeof which, "%zu of %zu vectors fell short; for vector %zu, ",
                       verdict->missed, selection.count, verdict->worst);
    }
    const bool late = worst.outcome == HECS_TIMED_OUT;
    char why[256] = "";
    if (!late) {
        explain_miss(answer, verdict->worst, why, sizeof why);
    }
    verdict->problem = proto_problem_make(
        late ? PROTO_TIMED_OUT : PROTO_NOT_CONVERGED,
        "%s%s after %lld iteration%s with the residual at %.3g and tol at %.3g%s; best_effort=true "
        "accepts the best answer that was found",
        which, late ? "the time ran out" : "it stopped without converging",
        (long long)worst.iterations, worst.iterations == 1 ? "" : "s", worst.residual, tol, why);
}
