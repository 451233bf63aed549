/* Where the data starts: rows that were taken for titles or a header, and a first row that was not.
 */
#include "hecs_support.h"
#include "proto/formats/doubts.h"
#include "proto/warnings.h"

enum { ROWS_THAT_SHOW_A_STRANGER = 4, ROWS_TO_A_STRANGER = 20, ROWS_THAT_SHOW_A_SURFACE = 6 };

#define HEAD_THE_DATA "vertex1,vertex2 (in a table of edges, source,target) above data"

static bool share_a_word(proto_rows one, proto_rows other)
{
    for (proto_row_field word; one.column < PROTO_PREAMBLE_ROWS && proto_next_field(&one, &word);) {
        proto_rows row = other;
        for (proto_row_field field;
             row.column < PROTO_PREAMBLE_ROWS && proto_next_field(&row, &field);) {
            if (proto_span_equals(word.text, field.text)) {
                return true;
            }
        }
    }
    return false;
}

/* The rows that were passed over, from the last blank line or comment above the data. */
typedef struct preamble {
    size_t first_line, rows;
    size_t like_data; /* as wide as the data */
    size_t linked;    /* share a word with another of them */
} preamble;

static preamble preamble_of(const proto_table_file *in)
{
    proto_rows rows[PROTO_PREAMBLE_ROWS];
    preamble found = {0};
    for (proto_rows row = in->top; !in->table.evident && found.rows < PROTO_PREAMBLE_ROWS &&
                                   proto_next_row(&row) && row.line <= in->table.rows.line;) {
        found.rows = found.rows > 0 && rows[found.rows - 1].line + 1 < row.line ? 0 : found.rows;
        rows[found.rows++] = row;
    }
    for (size_t row = 0; row < found.rows; row++) {
        bool linked = false;
        for (size_t other = 0; other < found.rows; other++) {
            linked |= other != row && share_a_word(rows[row], rows[other]);
        }
        found.linked += linked;
        found.like_data += proto_fields_left(rows[row]) == in->table.width;
    }
    found.first_line = found.rows > 0 ? rows[0].line : 0;
    return found;
}

bool proto_titles_are_data(const proto_table_file *in)
{
    const preamble above = preamble_of(in);
    return above.linked > 0 && above.like_data == above.rows;
}

static hecs_status doubt_titles(const proto_table_file *in)
{
    proto_call *call = in->file->call;
    const preamble above = preamble_of(in);
    if (proto_titles_are_data(in)) {
        return proto_fail(
            call, PROTO_INVALID_FILE,
            "line %zu: the %zu lines of names from here may be titles and a header, or "
            "data; put # before titles, or " HEAD_THE_DATA,
            above.first_line, above.rows);
    }
    if (above.rows > 1 && (above.like_data == above.rows || above.linked == above.rows)) {
        proto_warn(call,
                   "the %zu lines of names from line %zu were taken for titles and a header; put # "
                   "before titles, or " HEAD_THE_DATA,
                   above.rows, above.first_line);
    }
    return HECS_OK;
}

static hecs_status check_names(const proto_table_file *in)
{
    const proto_table *table = &in->table;
    const size_t *of = in->columns.of;
    if (of[PROTO_ROLE_WEIGHT] + of[PROTO_ROLE_VALUE] > 0 ||
        (of[PROTO_ROLE_VERTEX] > 0 && of[PROTO_ROLE_UNKNOWN] > 0) ||
        (table->width > 2 && proto_names_values(proto_field_at(table->header, table->width - 1))) ||
        (table->row_names && !table->unheaded && table->width == 1)) {
        return proto_fail_at(in->file->call, &table->header, PROTO_INVALID_FILE, "%s",
                             "the header names no source and target, and not only vertices; say "
                             "what the columns are, as in columns=source,target,weight or "
                             "columns=vertex,vertex,vertex,-");
    }
    return HECS_OK;
}

/* pandas and R can write row names with no cell above them, and then they look like vertices. */
static hecs_status check_row_names(const proto_table_file *in)
{
    const proto_table *table = &in->table;
    const size_t names = proto_fields_left(table->rows); /* of the header, or the last title */
    const size_t width = proto_fields_left(in->first);
    if (table->row_names || names < 2 || names >= width) {
        return HECS_OK;
    }
    const bool likely =
        table->rows.separator != ' ' || proto_table_height(*table) >= PROTO_ROWS_THAT_SHOW_AN_INDEX;
    if (table->header.line > 0 ||
        (names + 1 == width && likely && proto_column_counts_up(table->rows, SIZE_MAX))) {
        return proto_fail_at(
            in->file->call, &in->first, PROTO_INVALID_FILE,
            "found %zu columns under %zu names, so the first may name the rows; say what they are, "
            "as in columns=-,vertex,vertex,vertex, or put # before a title",
            width, names);
    }
    return HECS_OK;
}

/* Only a column that is called weight is taken for one. */
static void doubt_skipped_weights(const proto_table_file *in)
{
    static const char *const names[] = {"w",           "wt",          "wgt",        "weights",
                                        "edge_weight", "edge weight", "edgeweight", NULL};
    if (in->columns.given || in->columns.of[PROTO_ROLE_WEIGHT] > 0) {
        return;
    }
    proto_rows header = in->table.header;
    for (proto_row_field name; proto_next_field(&header, &name);) {
        proto_span unit = name.text;
        const proto_span quantity = proto_span_trim(proto_span_split(&unit, '('));
        if (proto_field_is_one_of(name, names) || proto_span_is_caseless(quantity, "weight")) {
            proto_warn(
                in->file->call,
                "the column \"%s\" was skipped, but may hold the weights; call it weight, or say "
                "what the columns are, as in columns=source,target,weight",
                proto_excerpt_of(name.text).text);
            return;
        }
    }
}

hecs_status proto_doubt_header(const proto_table_file *in, bool as_edges)
{
    const proto_rows *rows = &in->table.rows;
    if (rows->rival != '\0') {
        proto_warn(in->file->call,
                   "the fields were split at %s, but %s fit as the separator too; a first line "
                   "\"sep=%c\" chooses those",
                   proto_separator_name(rows->separator), proto_separator_name(rows->rival),
                   rows->rival);
    }
    HECS_TRY(doubt_titles(in));
    if (as_edges) {
        doubt_skipped_weights(in);
    }
    if (as_edges || in->columns.given || in->certain) {
        return HECS_OK;
    }
    HECS_TRY(check_names(in));
    return check_row_names(in);
}

/* ---- The first row -------------------------------------------------------------------------- */

/* Counts the records that share no vertex with another, and says whether the first is one. */
static hecs_status count_strangers(hecs_context *context, const proto_records *records, bool *first,
                                   size_t *others)
{
    const proto_list *vertices = &records->vertices;
    proto_list uses = {0};
    HECS_TRY(proto_list_pad(context, &uses, (size_t)records->table.labels.count));
    for (size_t at = 0; at < vertices->count; at++) {
        if (vertices->items[at] != PROTO_END_OF_RECORD) {
            uses.items[vertices->items[at]]++;
        }
    }
    size_t record = 0;
    bool shares = false;
    for (size_t at = 0; at < vertices->count && (record == 0 || *first); at++) {
        if (vertices->items[at] != PROTO_END_OF_RECORD) {
            shares |= uses.items[vertices->items[at]] > 1;
            continue;
        }
        *first |= !shares && record == 0;
        *others += !shares && record > 0;
        record++;
        shares = false;
    }
    hecs_free(uses.items);
    return HECS_OK;
}

static hecs_status doubt_first_names(const proto_table_file *in)
{
    proto_call *call = in->file->call;
    const size_t rows = in->file->records.count;
    bool stranger = false;
    size_t others = 0;
    HECS_TRY(count_strangers(call->context, &in->file->records, &stranger, &others));
    if (!stranger || rows < 2) {
        return HECS_OK;
    }
    const proto_excerpt row = proto_excerpt_of(in->first.rest);
    if ((others == 0 && rows >= ROWS_THAT_SHOW_A_STRANGER) || proto_reads_as_header(in->first)) {
        return proto_fail_at(
            call, &in->first, PROTO_INVALID_FILE,
            "\"%s\" may be a header or data, as no other line has any of its names; "
            "put # before a header and name the columns, as in "
            "columns=-,source,target, or put " HEAD_THE_DATA,
            row.text);
    }
    if (rows >= ROWS_TO_A_STRANGER * (others + 1)) {
        proto_warn(
            call,
            "line %zu, \"%s\", was read as data, but may be a header, as no other line has any "
            "of its names; put # before a header, or " HEAD_THE_DATA,
            in->first.line, row.text);
    }
    return HECS_OK;
}

/* For a first record of 0, 1, 2, ...: the most of its vertices that one other record has, and
 * whether one repeats it. */
static size_t most_shared(const proto_records *records, size_t *width, bool *repeated)
{
    const int32_t *items = records->vertices.items;
    for (*width = 0; items[*width] != PROTO_END_OF_RECORD;) {
        ++*width;
    }
    /* They came first, so they are the lowest vertices however those are numbered. */
    const int32_t past = (int32_t)*width;
    size_t most = 0;
    size_t shared = 0;
    size_t start = *width + 1;
    for (size_t at = start; at < records->vertices.count; at++) {
        if (items[at] != PROTO_END_OF_RECORD) {
            shared += items[at] < past;
            continue;
        }
        *repeated |= shared == *width && at - start == *width &&
                     memcmp(items + start, items, *width * sizeof *items) == 0;
        most = shared > most ? shared : most;
        shared = 0;
        start = at + 1;
    }
    return most;
}

/* pandas heads columns that have no names with 0, 1, 2, .... So many lists start with that simplex
 * that it counts as a header only where it stands apart from the rest. */
static bool may_number_columns(const proto_table_file *in)
{
    const proto_records *records = &in->file->records;
    proto_rows second = in->first;
    if (!proto_span_is(proto_field_at(in->first, 0).text, "0") || !proto_row_counts_up(in->first) ||
        proto_fields_left(in->first) < 2 || records->count < 2 || !proto_next_row(&second)) {
        return false;
    }
    if (proto_fields_left(second) != proto_fields_left(in->first)) {
        return proto_fields_left(second) == proto_fields_left(in->first) + 1 &&
               records->count >= ROWS_THAT_SHOW_A_STRANGER &&
               proto_column_counts_up(in->first, SIZE_MAX);
    }
    int64_t least = INT64_MAX;
    for (proto_row_field field; proto_next_field(&second, &field);) {
        int64_t value = 0;
        if (!proto_cell_digits(field, &value)) {
            return second.separator != ' ';
        }
        least = value < least ? value : least;
    }
    size_t width = 0;
    bool repeated = false;
    const size_t shared = most_shared(records, &width, &repeated);
    if (shared == 0) {
        return least != (int64_t)width; /* or else the numbering goes on from it */
    }
    return second.separator != ' ' &&
           (repeated || (width > 2 && shared < 2 && records->count >= ROWS_THAT_SHOW_A_SURFACE));
}

hecs_status proto_doubt_first_row(const proto_table_file *in, bool as_edges)
{
    const proto_records *records = &in->file->records;
    const bool is_list = proto_span_is(in->file->options->format, "lines");
    if (in->table.header.line > 0 || in->table.rows.attributes || records->count == 0 || is_list ||
        (in->certain && !proto_span_is(in->file->options->format, "edge-table"))) {
        return HECS_OK;
    }
    if (!records->deferred && proto_census_of(in->first).of[PROTO_CELL_WORD] > 0) {
        return doubt_first_names(in);
    }
    if (in->table.rows.line == 0 && may_number_columns(in)) {
        proto_warn(in->file->call,
                   "line %zu, \"%s\", was read as data, but may be the header that pandas gives to "
                   "columns without names; put # before a header, or %s",
                   in->first.line, proto_excerpt_of(in->first.rest).text,
                   as_edges ? "source,target above data"
                            : "say format=lines to keep it as a simplex");
    }
    return HECS_OK;
}
