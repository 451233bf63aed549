/* Polygons as 2-cells, in the client's order and orientation. */
#include "hecs_support.h"
#include "proto/simplices/build.h"
#include "proto/simplices/cell_complex.h"
#include "proto/simplices/naming.h"
#include "proto/warnings.h"

typedef struct cell_level {
    proto_call *call;
    const proto_polygons *polygons;
    proto_cell_complex cells;
    proto_list start, vertices; /* of the distinct cells */
    proto_list counts, signs;   /* how often each was listed, and its sign against its column */
    size_t repeats;
    int32_t first_repeat; /* its place in the file */
} cell_level;

hecs_status proto_polygons_add_sides(hecs_context *context, const proto_polygons *polygons)
{
    for (proto_face face = {0}; proto_next_face(&polygons->corners, &face);) {
        for (size_t corner = 0; corner < face.count; corner++) {
            const size_t next = corner + 1 < face.count ? corner + 1 : 0;
            HECS_TRY(proto_records_add(context, polygons->records, face.corners[corner], NULL));
            HECS_TRY(proto_records_add(context, polygons->records, face.corners[next], NULL));
            HECS_TRY(proto_records_end(context, polygons->records));
        }
    }
    return HECS_OK;
}

static hecs_status add_cell(cell_level *level, proto_face face, size_t index)
{
    proto_call *call = level->call;
    const proto_list *lines = &level->polygons->lines;
    int32_t cell = 0;
    HECS_TRY(proto_cell_complex_add(call->context, &level->cells, face, &cell));
    if (cell < 0 || level->cells.wound || level->cells.turns * level->cells.turns != 1) {
        return proto_fail(call, PROTO_INVALID_COMPLEX,
                          "%s %d: this face runs along its sides more than once, so it is no cell; "
                          "mend it, or leave out polygons=keep",
                          proto_polygons_unit(level->polygons), lines->items[index]);
    }
    if ((size_t)cell < level->counts.count) {
        if (lines->count == 0) {
            return proto_fail(call, PROTO_INVALID_COMPLEX,
                              "cells[%zu] repeats cells[%d]; list each once", index, cell);
        }
        level->first_repeat = level->repeats++ == 0 ? lines->items[index] : level->first_repeat;
        level->counts.items[cell]++;
        return HECS_OK;
    }
    for (size_t corner = 0; corner < face.count; corner++) {
        HECS_TRY(proto_list_push(call->context, &level->vertices, face.corners[corner]));
    }
    HECS_TRY(proto_list_push(call->context, &level->start, (int32_t)level->vertices.count));
    HECS_TRY(proto_list_push(call->context, &level->signs, level->cells.turns));
    return proto_list_push(call->context, &level->counts, 1);
}

/* The edges are entered first, so that they have the skeleton's rows. */
static hecs_status find_cells(cell_level *level, const proto_naming *naming)
{
    enum { CELLS_BETWEEN_POLLS = 1 << 15 };
    hecs_context *context = level->call->context;
    const proto_list *faces = &level->polygons->corners;
    const size_t edges = (size_t)naming->sizes[1];
    HECS_TRY(proto_cell_complex_create(context, faces->count / 4, edges, &level->cells));
    for (size_t edge = 0; edge < edges; edge++) {
        proto_cell_complex_edge(&level->cells, naming->vertices[1][2 * edge],
                                naming->vertices[1][2 * edge + 1]);
    }
    HECS_TRY(proto_list_push(context, &level->start, 0));
    size_t index = 0;
    for (proto_face face = {0}; proto_next_face(faces, &face); index++) {
        HECS_TRY(add_cell(level, face, index));
        if (index % CELLS_BETWEEN_POLLS == 0) {
            HECS_TRY(hecs_poll(context, "building", (int64_t)index, -1));
        }
    }
    if (level->repeats > 0) {
        proto_warn(
            level->call,
            "%zu of the faces repeat%s an earlier one (the first is at %s %d); a cell has one "
            "row, so the later rows are not those of the file's faces",
            level->repeats, level->repeats == 1 ? "s" : "", proto_polygons_unit(level->polygons),
            level->first_repeat);
    }
    return HECS_OK;
}

/* Takes the place of the empty level that the skeleton ends with. */
static hecs_status set_level(cell_level *level, proto_skeleton *skeleton)
{
    hecs_context *context = level->call->context;
    proto_naming *naming = skeleton->naming;
    hecs_boundary *matrix = &skeleton->boundaries[1];
    proto_cell_complex *cells = &level->cells;
    hecs_free((void *)matrix->start);
    hecs_free((void *)matrix->row);
    hecs_free((void *)matrix->sign);
    hecs_free(naming->vertices[2]);
    naming->vertices[2] = NULL;
    naming->sizes[2] = (int32_t)level->counts.count;
    int32_t *start = cells->start.items;
    int32_t *row = cells->entries.items;
    int8_t *sign = hecs_allocate(context, cells->entries.count, sizeof *sign);
    cells->start = cells->entries = (proto_list){0};
    *matrix = (hecs_boundary){naming->sizes[1], naming->sizes[2], start, row, sign};
    if (sign == NULL) {
        return HECS_NO_MEMORY;
    }
    for (int32_t cell = 0; cell < matrix->columns; cell++) {
        for (int32_t entry = start[cell]; entry < start[cell + 1]; entry++) {
            sign[entry] = (int8_t)(level->signs.items[cell] * (1 - 2 * (row[entry] % 2)));
            row[entry] /= 2;
        }
    }
    if (level->vertices.count > 3 * level->counts.count) {
        HECS_TRY(proto_list_take(context, &level->start, &naming->cell_start));
    }
    HECS_TRY(proto_list_take(context, &level->vertices, &naming->vertices[2]));
    return proto_skeleton_add_counts(context, 2, &level->counts, skeleton);
}

hecs_status proto_build_cells(proto_call *call, const proto_polygons *polygons,
                              const proto_skeleton_options *options, proto_skeleton *skeleton)
{
    if (options->fill_cliques) {
        return proto_fail(
            call, PROTO_INVALID_OPTION,
            "fill=cliques makes the triangles, and does not go with polygons as cells");
    }
    skeleton->has_cells = true;
    const proto_skeleton_options graph = {.max_dim = options->max_dim > 0};
    HECS_TRY(proto_build_closure(call, polygons->records, &graph, skeleton));
    /* A corner is in two of its polygon's sides, and counts once. */
    for (size_t at = 0; at < polygons->corners.count; at++) {
        if (polygons->corners.items[at] != PROTO_END_OF_RECORD) {
            skeleton->low_counts[0][polygons->corners.items[at]]--;
        }
    }
    if (options->max_dim < 2 || polygons->corners.count == 0) {
        return HECS_OK;
    }
    cell_level level = {.call = call, .polygons = polygons};
    hecs_status status = find_cells(&level, skeleton->naming);
    if (status == HECS_OK) {
        status = set_level(&level, skeleton);
    }
    proto_cell_complex_clear(&level.cells);
    hecs_free(level.start.items);
    hecs_free(level.vertices.items);
    hecs_free(level.counts.items);
    hecs_free(level.signs.items);
    return status;
}
