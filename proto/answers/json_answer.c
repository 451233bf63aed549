#include "proto/answers/json_answer.h"

#include "proto/answers/tree.h"

typedef void figure_writer(proto_buffer *buffer, const proto_answer *answer, size_t vector);

void proto_put_member_name(proto_buffer *buffer, const char *name)
{
    const bool is_first = !buffer->failed && buffer->data[buffer->size - 1] == '{';
    proto_put(buffer, is_first ? "\"" : ",\"");
    proto_put(buffer, name);
    proto_put(buffer, "\":");
}

void proto_put_integers(proto_buffer *buffer, const char *name, const int32_t *values, size_t count)
{
    proto_put_member_name(buffer, name);
    proto_put(buffer, "[");
    for (size_t i = 0; i < count; i++) {
        proto_put(buffer, i == 0 ? "" : ",");
        proto_put_integer(buffer, values[i]);
    }
    proto_put(buffer, "]");
}

static void put_vectors(proto_buffer *buffer, const double *values, size_t length,
                        proto_selection selection)
{
    proto_put(buffer, selection.single ? "" : "[");
    for (size_t i = 0; i < selection.count && !buffer->failed; i++) {
        proto_put(buffer, i == 0 ? "" : ",");
        proto_put_doubles(buffer, values + (selection.first + i) * length, length);
    }
    proto_put(buffer, selection.single ? "" : "]");
}

static void put_output(proto_buffer *buffer, const proto_answer *answer, const proto_output *output,
                       proto_selection selection)
{
    switch (output->kind) {
    case PROTO_OUTPUT_NUMBER:
        proto_put_double(buffer, output->values[0]);
        break;
    case PROTO_OUTPUT_LIST:
        proto_put_doubles(buffer, output->values, output->length);
        break;
    case PROTO_OUTPUT_VECTORS:
        put_vectors(buffer, output->values, output->length, selection);
        break;
    case PROTO_OUTPUT_STACK:
        proto_put(buffer, "[");
        for (size_t layer = 0; layer < output->layers; layer++) {
            proto_put(buffer, layer == 0 ? "" : ",");
            put_vectors(buffer, output->values + layer * answer->count * output->length,
                        output->length, selection);
        }
        proto_put(buffer, "]");
        break;
    }
}

void proto_put_outputs(proto_buffer *buffer, const proto_answer *answer, proto_selection selection)
{
    for (size_t i = 0; i < answer->output_count; i++) {
        if (!answer->outputs[i].hidden) {
            proto_put_member_name(buffer, answer->outputs[i].name);
            put_output(buffer, answer, &answer->outputs[i], selection);
        }
    }
}

static void add_stages(proto_tree *tree, const hecs_stats *stats)
{
    cJSON *stages = proto_add_array(tree, tree->root, "stages");
    for (int i = 0; i < stats->stage_count; i++) {
        const hecs_stage_stats *stage = &stats->stages[i];
        cJSON *item = proto_add_object(tree, stages, NULL);
        proto_add_string(tree, item, "name", stage->name);
        proto_add_string(tree, item, "method", hecs_method_name(stage->method));
        proto_add_string(tree, item, "preconditioner",
                         hecs_preconditioner_name(stage->preconditioner));
        proto_add_integer(tree, item, "iterations", stage->iterations);
        proto_add_double(tree, item, "residual", stage->residual);
        proto_add_double(tree, item, "seconds", stage->seconds);
    }
}

static void put_report(proto_buffer *buffer, const hecs_report *report)
{
    proto_tree tree = proto_tree_create();
    proto_add_flag(&tree, tree.root, "converged", report->outcome == HECS_CONVERGED);
    proto_add_integer(&tree, tree.root, "iterations", report->iterations);
    proto_add_double(&tree, tree.root, "residual", report->residual);
    proto_add_double(&tree, tree.root, "seconds", report->seconds);
    proto_put_tree(buffer, &tree);
}

void proto_put_stats(proto_buffer *buffer, const proto_answer *answer, size_t vector)
{
    if (answer->stats == NULL || vector >= answer->count) {
        put_report(buffer, &answer->report);
        return;
    }
    const hecs_stats *stats = &answer->stats[vector];
    proto_tree tree = proto_tree_create();
    cJSON *root = tree.root;
    proto_add_flag(&tree, root, "converged", stats->outcome == HECS_CONVERGED);
    proto_add_integer(&tree, root, "iterations", stats->iterations);
    proto_add_integer(&tree, root, "projection_iterations", stats->projection_iterations);
    proto_add_double(&tree, root, "residual", stats->residual);
    proto_add_double(&tree, root, "unsolvable", stats->unsolvable);
    proto_add_string(&tree, root, "method", hecs_method_name(stats->method));
    proto_add_string(&tree, root, "preconditioner",
                     hecs_preconditioner_name(stats->preconditioner));
    proto_add_double(&tree, root, "setup_seconds", stats->setup_seconds);
    proto_add_double(&tree, root, "solve_seconds", stats->solve_seconds);
    if (answer->backend != NULL) {
        proto_add_string(&tree, root, "backend", answer->backend);
        proto_add_integer(&tree, root, "ranks", answer->ranks);
    }
    add_stages(&tree, stats);
    proto_put_open_tree(buffer, &tree);
    if (answer->has_history) {
        proto_put_member_name(buffer, "history");
        proto_put_doubles(buffer, stats->history, stats->history_length);
    }
    proto_put(buffer, "}");
}

static void put_shares(proto_buffer *buffer, const proto_answer *answer, size_t vector)
{
    const hecs_shares *shares = &answer->shares[vector];
    proto_tree tree = proto_tree_create();
    proto_add_double(&tree, tree.root, "gradient", shares->gradient);
    proto_add_double(&tree, tree.root, "curl", shares->curl);
    proto_add_double(&tree, tree.root, "harmonic", shares->harmonic);
    proto_put_tree(buffer, &tree);
}

static void put_each(proto_buffer *buffer, const char *name, figure_writer *put,
                     const proto_answer *answer, proto_selection selection)
{
    proto_put_member_name(buffer, name);
    proto_put(buffer, selection.single ? "" : "[");
    for (size_t i = 0; i < selection.count && !buffer->failed; i++) {
        proto_put(buffer, i == 0 ? "" : ",");
        put(buffer, answer, selection.first + i);
    }
    proto_put(buffer, selection.single ? "" : "]");
}

void proto_put_figures(proto_buffer *buffer, const proto_answer *answer, proto_selection selection)
{
    static const proto_selection whole = {.count = 1, .single = true};
    if (answer->shares != NULL) {
        put_each(buffer, "shares", put_shares, answer, selection);
    }
    if (!answer->is_exact) {
        put_each(buffer, "stats", proto_put_stats, answer,
                 answer->stats == NULL ? whole : selection);
    }
}

void proto_put_open_problem(proto_buffer *buffer, const proto_problem *problem)
{
    char document[PROTO_PROBLEM_BYTES];
    proto_put_bytes(buffer, document, proto_problem_print(problem, document) - 1);
}
