/* Simplices of integers in brackets, as GAP and Python print them: `facets := [[1,2,3], ...];`, or
 * `(1, 2, 3)` on each line. */
#include "proto/formats/readers.h"
#include "proto/number.h"

typedef struct brackets {
    proto_call *call;
    proto_records *records;
    proto_rows rows;
    int depth;
    int simplex_depth; /* where the numbers are; 0 before the first */
    bool ended;        /* a list of simplices has been closed */
    bool parted;       /* a semicolon, or a line end with no comma, follows the last vertex */
} brackets;

static bool opens(char byte)
{
    return byte == '[' || byte == '(' || byte == '{';
}

/* The first row, without a name that it assigns to. */
static bool take_first_row(proto_rows *rows)
{
    if (!proto_next_row(rows)) {
        return false;
    }
    proto_span value = rows->rest;
    if (opens(value.data[0])) {
        return false;
    }
    proto_span_split(&value, '=');
    value = proto_span_trim(value);
    proto_rows below = *rows;
    const bool assigns = value.size > 0 ? opens(value.data[0])
                                        : value.data[-1] == '=' && proto_next_row(&below) &&
                                              opens(below.rest.data[0]);
    rows->rest = assigns ? value : rows->rest;
    return assigns;
}

bool proto_is_bracketed(proto_span text)
{
    proto_rows rows = proto_rows_of(text, ' ');
    if (take_first_row(&rows)) {
        return true;
    }
    if (rows.rest.size < 2 || !opens(rows.rest.data[0])) {
        return false;
    }
    /* An object, or a list of lists at the very start, is left to the reader of JSON. */
    const char next = *proto_span_trim((proto_span){rows.rest.data + 1, rows.rest.size - 1}).data;
    return (next >= '0' && next <= '9') || next == '-' || next == '(' ||
           (opens(next) && !proto_looks_like_json(text));
}

static hecs_status read_vertex(brackets *file, const char **at, const char *end)
{
    proto_label label = {0};
    const char *stop = proto_parse_integer(*at, end, &label.integer);
    file->simplex_depth = file->simplex_depth == 0 ? file->depth : file->simplex_depth;
    if (stop == NULL || (stop < end && strchr(" \t,])}", *stop) == NULL) || file->depth == 0 ||
        file->depth != file->simplex_depth || file->ended) {
        return proto_fail_at(file->call, &file->rows, PROTO_INVALID_FILE,
                             "found \"%s\"; expected one list of simplices, each of integers in "
                             "brackets",
                             proto_excerpt_of((proto_span){*at, (size_t)(end - *at)}).text);
    }
    /* The rows of a matrix, as MATLAB and Julia write it, would run together. */
    if (file->parted && file->depth == 1) {
        return proto_fail_at(file->call, &file->rows, PROTO_INVALID_FILE, "%s",
                             "this may be a new row of a matrix, or more of the same simplex; give "
                             "each simplex its own brackets, or its own line and no brackets");
    }
    bool twice = false;
    HECS_TRY(proto_records_add_label(file->call->context, file->records, label, &twice));
    *at = stop;
    return twice
               ? proto_fail_at(file->call, &file->rows, PROTO_INVALID_COMPLEX,
                               "a simplex names the vertex %s twice", proto_quote_label(label).text)
               : HECS_OK;
}

static hecs_status read_row(brackets *file)
{
    const char *end = file->rows.rest.data + file->rows.rest.size;
    for (const char *at = file->rows.rest.data; at < end;) {
        if (opens(*at) && file->depth < 2) {
            file->depth++;
            file->parted = false;
        } else if (strchr("])}", *at) != NULL && file->depth > 0) {
            file->ended |= --file->depth == 0 && file->simplex_depth == 2;
            HECS_TRY(proto_records_end(file->call->context, file->records));
        } else if (strchr(" \t,;", *at) == NULL) {
            HECS_TRY(read_vertex(file, &at, end));
            continue;
        }
        file->parted |= *at++ == ';';
    }
    const bool has_vertex = file->records->vertices.count > file->records->open;
    file->parted |= has_vertex && (end == file->rows.end || *end != ',');
    return HECS_OK;
}

hecs_status proto_read_bracketed(proto_call *call, proto_span text, proto_records *records)
{
    brackets file = {.call = call, .records = records, .rows = proto_rows_of(text, ' ')};
    take_first_row(&file.rows);
    do {
        HECS_TRY(read_row(&file));
    } while (proto_next_row(&file.rows));
    if (file.depth > 0 || records->count == 0) {
        return proto_fail_at(call, &file.rows, PROTO_INVALID_FILE, "the file ends before %s",
                             file.depth > 0 ? "its brackets close (is it cut off?)"
                                            : "any simplex");
    }
    return HECS_OK;
}
