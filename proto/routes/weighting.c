#include "proto/routes/weighting.h"

#include "proto/message/suggest.h"
#include "proto/simplices/shape.h"
#include "proto/warnings.h"

/* Of its barycentric weight, the least that a simplex gets. */
static const double least_share = 1e-3;

static const char *const options[] = {[PROTO_WEIGHTING_NORMALIZED] = "weights=normalized",
                                      [PROTO_WEIGHTING_DEC] = "weights=dec",
                                      [PROTO_WEIGHTING_DELAUNAY] = "weights=delaunay",
                                      [PROTO_WEIGHTING_BARYCENTRIC] = "weights=barycentric"};

hecs_status proto_read_weighting(proto_exchange *exchange, proto_weighting *rule)
{
    const proto_value *value = &exchange->message.field[PROTO_FIELD_WEIGHTING];
    *rule = PROTO_WEIGHTING_NONE;
    if (value->source == PROTO_NOT_GIVEN) {
        return HECS_OK;
    }
    proto_suggestion suggestion = {.typed = proto_span_trim(value->text)};
    for (proto_weighting next = PROTO_WEIGHTING_NORMALIZED; next <= PROTO_WEIGHTING_BARYCENTRIC;
         next++) {
        const char *name = options[next] + strlen("weights=");
        if (proto_span_is(suggestion.typed, name)) {
            *rule = next;
            return HECS_OK;
        }
        proto_suggest(&suggestion, name);
    }
    return proto_fail(&exchange->call, PROTO_INVALID_OPTION,
                      "weights is `%s`; the nearest rule is `%s` (of: %s). Numbers, and the rules "
                      "for one level, go in `w1` for the edges, `w2` for the triangles, and so on",
                      proto_excerpt_of(suggestion.typed).text, suggestion.nearest, suggestion.all);
}

/* Schaub, Benson, Horn, Lippner and Jadbabaie 2020. The levels above 2 weigh 1. */
static void normalize(const hecs_complex *complex, double *const *weights)
{
    const hecs_boundary edges = hecs_complex_whole_boundary(complex, 1);
    const hecs_boundary cells = hecs_complex_whole_boundary(complex, 2);
    for (int32_t entry = 0; entry < cells.start[cells.columns]; entry++) {
        weights[1][cells.row[entry]]++;
    }
    for (int32_t edge = 0; edge < edges.columns; edge++) {
        weights[1][edge] = weights[1][edge] > 1 ? weights[1][edge] : 1;
        for (int32_t entry = edges.start[edge]; entry < edges.start[edge + 1]; entry++) {
            weights[0][edges.row[entry]] += weights[1][edge];
        }
    }
    for (int32_t vertex = 0; vertex < edges.rows; vertex++) {
        weights[0][vertex] = 2 * (weights[0][vertex] > 1 ? weights[0][vertex] : 1);
    }
    for (int k = 2; k <= hecs_complex_dimension(complex); k++) {
        for (int32_t cell = 0; cell < hecs_complex_size(complex, k); cell++) {
            weights[k][cell] = k == 2 ? 1.0 / 3 : 1;
        }
    }
}

typedef struct weigher {
    proto_call *call;
    proto_weighting rule;
    bool wanted[HECS_MAX_DIMENSION + 1]; /* the levels that get the rule's weights */
    proto_shape shape;
    hecs_hodge_stars stars;
} weigher;

/* Some simplices of a kind, for a warning. */
typedef struct finding {
    size_t count;
    int k;
    int32_t row; /* of the one to name */
} finding;

static void note(finding *found, int k, int32_t row)
{
    *found = found->count == 0 ? (finding){1, k, row}
                               : (finding){found->count + 1, found->k, found->row};
}

static proto_quotation quote(const weigher *work, finding found)
{
    return proto_quote_row(&work->shape.corners[found.k], found.row);
}

static const char *advice_on_negative_weights(const weigher *work)
{
    if (work->rule == PROTO_WEIGHTING_DELAUNAY) {
        return "an edge that is fixed, on the boundary or in three triangles is not flipped, so "
               "split it";
    }
    return work->shape.embedding.top == 2
               ? "this can move eigenvalues by a tenth, which weights=delaunay avoids"
               : "this can move eigenvalues by a tenth, and weights=delaunay mends only surfaces";
}

static void warn_of_raised(const weigher *work, finding raised, size_t negative)
{
    const char *plural = raised.count == 1 ? "" : "s";
    if (negative == 0) {
        proto_warn(
            work->call,
            "%s raised %zu weight%s from about 0 to a thousandth of the barycentric one (the "
            "lowest is that of %s); none was negative, so the operator has changed little%s",
            options[work->rule], raised.count, plural, quote(work, raised).text,
            work->rule == PROTO_WEIGHTING_DEC ? ", and weights=delaunay would not help" : "");
        return;
    }
    proto_warn(
        work->call,
        "%s raised %zu weight%s to a thousandth of the barycentric one, %zu from below 0 (the "
        "lowest is that of %s); %s",
        options[work->rule], raised.count, plural, negative, quote(work, raised).text,
        advice_on_negative_weights(work));
}

static void raise_small_weights(const weigher *work)
{
    finding raised = {0};
    size_t negative = 0;
    double lowest = least_share;
    for (int k = 1; k < work->shape.embedding.top; k++) {
        double *weights = work->stars.circumcentric[k];
        const double *barycentric = work->stars.barycentric[k];
        for (int32_t row = 0; work->wanted[k] && row < work->shape.corners[k].rows; row++) {
            const double least = least_share * barycentric[row];
            if (weights[row] < least) {
                const double share = weights[row] / barycentric[row];
                raised = share < lowest ? (finding){raised.count, k, row} : raised;
                lowest = share < lowest ? share : lowest;
                raised.count++;
                negative += share < -1e-9; /* and not 0 but for rounding */
                weights[row] = least;
            }
        }
    }
    if (raised.count > 0) {
        warn_of_raised(work, raised, negative);
    }
}

static void warn_of_strays(const weigher *work)
{
    const int top = work->shape.embedding.top;
    finding strays = {0};
    for (int k = 0; k < top; k++) {
        for (int32_t row = 0; work->wanted[k] && row < work->shape.corners[k].rows; row++) {
            if (work->stars.barycentric[k][row] == 0) {
                note(&strays, k, row);
            }
        }
    }
    if (strays.count > 0) {
        proto_warn(
            work->call,
            "%zu of the simplices lie%s in none of dimension %d (the first is %s); without a "
            "dual cell, %s gives each the weight 0, which removes it and keeps its row",
            strays.count, strays.count == 1 ? "s" : "", top, quote(work, strays).text,
            options[work->rule]);
    }
}

static hecs_status warn_of_branching(const weigher *work)
{
    const int top = work->shape.embedding.top;
    const hecs_boundary cells = hecs_complex_whole_boundary(work->shape.embedding.complex, top);
    int32_t *cofaces =
        hecs_allocate_zeroed(work->call->context, (size_t)cells.rows, sizeof *cofaces);
    if (cofaces == NULL) {
        return HECS_NO_MEMORY;
    }
    finding branches = {0};
    for (int32_t entry = 0; top >= 2 && entry < cells.start[cells.columns]; entry++) {
        if (++cofaces[cells.row[entry]] == 3) {
            note(&branches, top - 1, cells.row[entry]);
        }
    }
    hecs_free(cofaces);
    if (branches.count > 0) {
        proto_warn(
            work->call,
            "%zu of the %s lie%s in three or more %s (one is %s), each of which adds its part "
            "to the weight; if the complex is meant to have a dimension above %d, raise "
            "max_dim",
            branches.count, top == 2 ? "edges" : "faces", branches.count == 1 ? "s" : "",
            top == 2 ? "triangles" : "simplices", quote(work, branches).text, top);
    }
    return HECS_OK;
}

static hecs_status allocate_levels(hecs_context *context, const hecs_complex *complex,
                                   double **levels)
{
    for (int k = 0; k <= hecs_complex_dimension(complex); k++) {
        levels[k] =
            hecs_allocate_zeroed(context, (size_t)hecs_complex_size(complex, k), sizeof(double));
        if (levels[k] == NULL) {
            return HECS_NO_MEMORY;
        }
    }
    return HECS_OK;
}

static hecs_status measure_stars(weigher *work, const proto_dataset *dataset)
{
    hecs_context *context = work->call->context;
    const proto_shape *shape = &work->shape;
    HECS_TRY(proto_shape_open(work->call, dataset, options[work->rule], &work->shape));
    HECS_TRY(allocate_levels(context, dataset->complex, work->stars.circumcentric));
    HECS_TRY(allocate_levels(context, dataset->complex, work->stars.barycentric));
    HECS_TRY(shape->surface.lengths != NULL
                 ? hecs_stars_of_triangulation(context, &shape->surface, &work->stars)
                 : hecs_stars_of_embedding(context, &shape->embedding, &work->stars));
    if (work->rule != PROTO_WEIGHTING_BARYCENTRIC) {
        raise_small_weights(work);
    }
    warn_of_strays(work);
    return warn_of_branching(work);
}

hecs_status proto_weigh_by_rule(proto_exchange *exchange, proto_weighting rule,
                                proto_weights *weights)
{
    const proto_dataset *dataset = exchange->dataset;
    weigher work = {.call = &exchange->call, .rule = rule};
    for (int k = 0; k <= HECS_MAX_DIMENSION; k++) {
        work.wanted[k] = weights->level[k].values == NULL &&
                         !proto_given(&exchange->message, PROTO_FIELD_WEIGHTS + k);
    }
    double **levels =
        rule == PROTO_WEIGHTING_BARYCENTRIC ? work.stars.barycentric : work.stars.circumcentric;
    const hecs_status status =
        rule == PROTO_WEIGHTING_NORMALIZED
            ? allocate_levels(exchange->call.context, dataset->complex, levels)
            : measure_stars(&work, dataset);
    if (status == HECS_OK && rule == PROTO_WEIGHTING_NORMALIZED) {
        normalize(dataset->complex, levels);
    }
    for (int k = 0; k <= HECS_MAX_DIMENSION; k++) {
        if (work.wanted[k]) {
            weights->level[k].values = weights->storage[k] = levels[k];
            levels[k] = NULL;
        }
        hecs_free(work.stars.circumcentric[k]);
        hecs_free(work.stars.barycentric[k]);
    }
    proto_shape_clear(&work.shape);
    return status;
}
