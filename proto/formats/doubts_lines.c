/* What else a table may be that was read as one simplex a line. Each rival is a test and a
 * sentence; the first that fits is reported. */
#include "hecs_support.h"
#include "proto/formats/doubts.h"
#include "proto/simplices/overlap.h"
#include "proto/warnings.h"

enum { SAMPLE_ROWS = 64, ROWS_THAT_SHOW_A_COLUMN = 4, ROWS_THAT_SHOW_FEW_VALUES = 12 };
enum { EARLIEST_STAMP = 1000000000 };

typedef struct evidence {
    const proto_table_file *in;
    size_t rows;          /* 0 if reading failed */
    proto_overlap labels; /* its width is 0 unless the rows are equally wide, and three or more */
} evidence;

/* ---- Rivals that show in the text, and so may explain a refusal too ------------------------- */

static bool is_points(const evidence *found)
{
    proto_rows rows = found->in->table.rows;
    size_t fractions = 0;
    for (int row = 0; found->rows == 0 && row < SAMPLE_ROWS && proto_next_row(&rows); row++) {
        const proto_census census = proto_census_of(rows);
        int64_t integer = 0;
        if (census.fields < 2 || census.of[PROTO_CELL_NUMBER] != census.fields) {
            return false;
        }
        fractions += !proto_cell_integer(proto_next_cell(&rows), &integer);
    }
    return fractions > 0;
}

static bool is_metis(const evidence *found)
{
    const proto_table_file *in = found->in;
    int64_t vertices = 0;
    return proto_cell_digits(proto_field_at(in->first, 0), &vertices) && vertices > 2 &&
           (size_t)vertices + 1 >= found->rows && proto_fits_metis(in->file->text);
}

/* Square and of numbers, with zeros on its diagonal or nothing but zeros and ones. */
static bool is_adjacency_matrix(const evidence *found)
{
    proto_table table = found->in->table;
    const size_t size = proto_fields_left(found->in->first);
    bool hollow = true;
    bool binary = true;
    size_t row = 0;
    for (; size > 2 && (hollow || binary) && row <= size && proto_next_row(&table.rows); row++) {
        const size_t named = table.row_names && proto_next_field(&table.rows, &table.name);
        for (proto_row_field field; proto_next_field(&table.rows, &field);) {
            int64_t value = -1;
            const bool whole = proto_cell_integer(field, &value);
            hollow &= table.rows.column - named != row + 1 || (whole && value == 0);
            binary &= whole && (value == 0 || value == 1);
        }
        hollow &= table.rows.column == size;
    }
    return size > 2 && (hollow || binary) && row + table.row_names == size;
}

/* Whether a column's labels lie among the others' and close the gaps in their numbering. */
static bool completes_numbering(const evidence *found, size_t column)
{
    const proto_label_set *set = &found->labels.column[column];
    return found->labels.width > 0 && proto_fill_of(&found->labels.all) == 1 &&
           set->least < found->labels.all.most && set->least > found->labels.all.least &&
           (column < 2 || set->least < found->labels.ends.most);
}

static bool starts_with_sizes(const evidence *found)
{
    proto_rows rows = found->in->table.rows;
    size_t vertices = 0;
    int row = 0;
    for (int64_t size = 0; row < SAMPLE_ROWS && proto_next_row(&rows); row++) {
        if (!proto_cell_digits(proto_next_cell(&rows), &size) || size < 2 ||
            (size_t)size != proto_fields_left(rows)) {
            return false;
        }
        vertices += (size_t)size;
    }
    return row > 1 && vertices >= 6 && !completes_numbering(found, 0);
}

static bool holds_integer(proto_rows row, int64_t wanted)
{
    int64_t value = 0;
    for (proto_row_field field; proto_next_field(&row, &field);) {
        if (proto_cell_integer(field, &value) && value == wanted) {
            return true;
        }
    }
    return false;
}

/* A strip of simplices may count up too, but there each row holds the next one's first vertex. */
static bool starts_with_row_numbers(const evidence *found)
{
    const proto_table *table = &found->in->table;
    if (table->row_names || table->width < 3 || !proto_column_counts_up(table->rows, SAMPLE_ROWS)) {
        return false;
    }
    proto_rows rows = table->rows;
    size_t count = 0;
    size_t linked = 0;
    for (int64_t number = 0; count < SAMPLE_ROWS && proto_next_row(&rows); count++) {
        proto_cell_digits(proto_next_cell(&rows), &number);
        linked += holds_integer(rows, number + 1) || holds_integer(rows, number - 1);
    }
    return count >= PROTO_ROWS_THAT_SHOW_AN_INDEX && 2 * linked < count;
}

static bool has_colons(const evidence *found)
{
    proto_rows rows = found->in->top;
    rows.separator = ' ';
    int row = 0;
    for (; row < SAMPLE_ROWS && proto_next_row(&rows); row++) {
        const proto_span head = proto_next_cell(&rows).text;
        if ((head.size == 0 || head.data[head.size - 1] != ':') &&
            !proto_span_is(proto_next_cell(&rows).text, ":")) {
            return false;
        }
    }
    return row > 1;
}

/* ---- Rivals that show in the records -------------------------------------------------------- */

/* Each vertex starts one line, and the lines differ in length. */
static bool is_adjacency_list(const evidence *found)
{
    const proto_table_file *in = found->in;
    const proto_records *records = &in->file->records;
    if (found->rows < ROWS_THAT_SHOW_A_COLUMN || in->counts.widest < 3 ||
        in->counts.narrowest == in->counts.widest) {
        return false;
    }
    /* Where it is so, the first vertices are distinct, and their hashes sum to those of all
     * vertices. */
    const int32_t *items = records->vertices.items;
    int32_t lowest = INT32_MAX;
    int32_t highest = 0;
    uint64_t balance = 0;
    for (size_t at = 0; at < records->vertices.count; at++) {
        uint64_t state = (uint64_t)items[at];
        balance += at == 0 || items[at - 1] == PROTO_END_OF_RECORD ? hecs_random_bits(&state) : 0;
        lowest = items[at] != PROTO_END_OF_RECORD && items[at] < lowest ? items[at] : lowest;
        highest = items[at] > highest ? items[at] : highest;
    }
    if ((size_t)(highest - lowest) + 1 != found->rows) {
        return false;
    }
    for (int32_t vertex = lowest; vertex <= highest; vertex++) {
        uint64_t state = (uint64_t)vertex;
        balance -= hecs_random_bits(&state);
    }
    return balance == 0;
}

/* "5 7" above seven edges on five vertices, or a count above rows that are wider. */
static bool starts_with_counts(const evidence *found)
{
    const proto_table_file *in = found->in;
    const proto_records *records = &in->file->records;
    const size_t width = proto_fields_left(in->first);
    const size_t others = found->rows - 1;
    if (found->rows < ROWS_THAT_SHOW_A_COLUMN || width > 3 || in->table.header.line > 0) {
        return false;
    }
    const size_t entries = records->vertices.count - found->rows - width;
    const bool counts_rows = holds_integer(in->first, (int64_t)others);
    const bool narrower = entries == others * in->counts.widest && width < in->counts.widest;
    if (counts_rows ? narrower : width > 1 || !narrower) {
        return counts_rows;
    }
    int64_t vertices = 0;
    int64_t highest = 0;
    for (size_t at = width + 1; at < records->vertices.count; at++) {
        const int32_t vertex = records->vertices.items[at];
        const int64_t label =
            vertex == PROTO_END_OF_RECORD ? 0 : proto_records_label(records, vertex).integer;
        highest = label > highest ? label : highest;
    }
    return proto_cell_digits(proto_field_at(in->first, 0), &vertices) && vertices > highest &&
           vertices - 1 == highest && (width == 1 || (size_t)vertices != others);
}

/* v1,v2,v3 are corners, but R calls any columns V1,V2,V3 and pandas 0,1,2. */
static bool names_corners(const evidence *found)
{
    const proto_table *table = &found->in->table;
    const proto_span stem = proto_stem_of(proto_field_at(table->header, 0).text);
    return table->header.line > 0 && stem.size > 0 && !proto_span_is(stem, "V") &&
           !proto_span_is(stem, "X") &&
           (found->in->columns.of[PROTO_ROLE_VERTEX] == table->width ||
            proto_names_a_series(table->header, table->width));
}

static bool has_time_stamps(const evidence *found)
{
    bool stamps = false;
    bool others = false;
    for (size_t column = 0; column < found->labels.width; column++) {
        const proto_label_set *set = &found->labels.column[column];
        stamps |= (found->labels.apart >> column & 1) != 0 && proto_are_integers(set) &&
                  set->least >= EARLIEST_STAMP;
        others |= set->most < EARLIEST_STAMP;
    }
    return stamps && others && !names_corners(found);
}

static bool is_headed_otherwise(const evidence *found)
{
    const proto_table *table = &found->in->table;
    return found->rows > 0 && table->header.line > 0 && table->width > 2 &&
           found->in->columns.of[PROTO_ROLE_VERTEX] == 0 &&
           found->in->columns.of[PROTO_ROLE_SKIPPED] == 0 &&
           (table->rows.separator != ' ' || found->labels.apart != 0) && /* or it may be a title */
           !proto_names_a_series(table->header, table->width);
}

/* Under a header, one column has only names, and another only numbers or dates. */
static bool has_kinds_of_columns(const evidence *found)
{
    bool names = false;
    bool others = false;
    for (size_t column = 0; column < found->labels.width; column++) {
        names |= found->labels.column[column].names == found->labels.column[column].count;
        others |= found->labels.column[column].names == 0;
    }
    return names && others && is_headed_otherwise(found);
}

/* It never or hardly meets the first two; or it has far fewer values than they, or many past their
 * range. But 1 2 3 above 1 2 4 is no graph. */
static bool ends_in_weights(const evidence *found)
{
    const proto_label_set *third = &found->labels.column[2];
    if (found->labels.width != 3 || !proto_are_integers(third) || names_corners(found)) {
        return false;
    }
    if ((found->labels.apart & 4) != 0) {
        return (found->labels.both_ends > 0 || proto_fill_of(&found->labels.all) < 1) &&
               !completes_numbering(found, 2);
    }
    const bool hardly_meets = 5 * found->labels.later >= 4 * third->count &&
                              2 * found->labels.both_ends >= found->labels.ends.count;
    return (found->rows >= ROWS_THAT_SHOW_FEW_VALUES &&
            (hardly_meets || 4 * third->count <= found->labels.ends.count)) ||
           (proto_fill_of(&found->labels.ends) >= 0.9 && found->labels.beyond >= 3 &&
            5 * found->labels.beyond >= found->labels.ends.count);
}

static bool has_column_apart(const evidence *found)
{
    const unsigned every = (1U << found->labels.width) - 1;
    const bool last = found->labels.width > 0 &&
                      found->labels.apart >> (found->labels.width - 1) != 0 &&
                      proto_are_integers(&found->labels.column[found->labels.width - 1]);
    bool varies = false; /* unlike the apex of a cone */
    for (size_t column = 0; column < found->labels.width; column++) {
        varies |=
            (found->labels.apart >> column & 1) != 0 && found->labels.column[column].count > 1;
    }
    /* Numbered without a gap, they are all vertices, however they are arranged. */
    return (last || (varies && found->rows >= ROWS_THAT_SHOW_A_COLUMN)) &&
           found->labels.apart != every && proto_fill_of(&found->labels.all) < 1 &&
           !names_corners(found);
}

/* As numpy.savetxt writes a header. */
static bool comment_names_values(const evidence *found)
{
    const proto_rows *first = &found->in->first;
    if (found->rows == 0 || first->comment.size == 0 || found->in->counts.widest < 3) {
        return false;
    }
    proto_rows names = proto_table_rows_of(first->comment);
    const size_t width = proto_next_row(&names) ? proto_fields_left(names) : 0;
    return width == proto_fields_left(*first) &&
           proto_names_values(proto_field_at(names, width - 1));
}

#define SAY_COLUMNS "say what the columns are, as in columns=-,source,target,weight (- skips one)"

static const struct rival {
    bool (*fits)(const evidence *found);
    bool refuses;
    const char *sentence;
} rivals[] = {
    {is_points, true,
     "these look like the coordinates of points, which have no edges; " PROTO_JOIN_POINTS},
    {is_metis, true,
     "its first line counts the vertices and edges of a METIS graph, which format=metis reads"},
    {has_colons, false, "it may list each vertex's neighbours, which format=adjacency-list reads"},
    {is_adjacency_matrix, false, "it may be a square matrix, which format=adjacency-matrix reads"},
    {starts_with_sizes, false,
     "its first column may count each row's vertices; columns=-,vertex,vertex,vertex skips that"},
    {is_adjacency_list, false,
     "each vertex starts one line, so it may list their neighbours, which format=adjacency-list "
     "reads"},
    {has_time_stamps, true, "a column holds what look like time stamps; " SAY_COLUMNS},
    {has_kinds_of_columns, true, "its columns hold different kinds of things; " SAY_COLUMNS},
    {starts_with_row_numbers, false,
     "its first column counts the rows; columns=-,vertex,vertex,vertex skips that, and "
     "format=adjacency-list takes it for the vertex whose neighbours follow"},
    {starts_with_counts, false,
     "its first line may count the vertices or the rows; put # before it if so"},
    {ends_in_weights, false,
     "its third column is unlike the first two, and may hold weights; columns=source,target,weight "
     "takes it as those"},
    {has_column_apart, false,
     "one column shares no vertex with the others, and may hold weights or other "
     "values; " SAY_COLUMNS},
    {is_headed_otherwise, false, "its header does not name a series of vertices; " SAY_COLUMNS},
    {comment_names_values, false,
     "the comment above it names a column of values or weights; " SAY_COLUMNS},
};

static const struct rival *find_rival(const evidence *found)
{
    for (size_t row = 0; row < sizeof rivals / sizeof *rivals; row++) {
        if (rivals[row].fits(found)) {
            return &rivals[row];
        }
    }
    return NULL;
}

/* What no list of simplices shows, unless by a strange choice of labels. */
static hecs_status check_counts(const proto_table_file *in)
{
    proto_call *call = in->file->call;
    const proto_line_counts *counts = &in->counts;
    const size_t rows = in->file->records.count;
    if (counts->negative_line > 0 && !counts->negative_inside) {
        return proto_fail(call, PROTO_INVALID_FILE,
                          "line %zu ends in a negative number, and only last columns have any; "
                          "" PROTO_SAY_WHICH ", or else with format=lines",
                          counts->negative_line);
    }
    if (counts->odd_ends == rows && rows > 1) {
        return proto_fail(call, PROTO_INVALID_FILE,
                          "from line %zu on, the last column differs in kind from the others; "
                          "" PROTO_SAY_WHICH ", or else with format=lines",
                          in->first.line);
    }
    if (counts->rows_with_text == 1 && counts->starts_with_text && rows > 1 &&
        !proto_field_at(in->first, 0).quoted) {
        return proto_fail_at(call, &in->first, PROTO_INVALID_FILE,
                             "\"%s\" may be a title or a simplex, as only integers follow; put # "
                             "before a title, or quotes round the labels",
                             proto_excerpt_of(in->first.rest).text);
    }
    return HECS_OK;
}

hecs_status proto_doubt_lines(const proto_table_file *in, hecs_status status)
{
    proto_call *call = in->file->call;
    if (in->certain || in->columns.given || (status != HECS_OK && status != HECS_INVALID)) {
        return status;
    }
    status = status == HECS_OK ? check_counts(in) : status;
    evidence found = {.in = in, .rows = status == HECS_OK ? in->file->records.count : 0};
    if (found.rows > 1 && in->counts.widest > 2 && in->counts.widest == in->counts.narrowest) {
        HECS_TRY(proto_find_overlap(call->context, &in->file->records, in->counts.widest,
                                    &found.labels));
    }
    const struct rival *rival = find_rival(&found);
    if (rival == NULL) {
        return status;
    }
    if (status != HECS_OK) {
        return proto_fail(call, call->code, "this is no list of simplices: %s; as such a list, %s",
                          rival->sentence, call->context->message);
    }
    if (rival->refuses) {
        return proto_fail_at(
            call, &in->first, PROTO_INVALID_FILE,
            "this is hardly a list of simplices (format=lines says that it is): %s",
            rival->sentence);
    }
    proto_warn(call, "the file was read as one simplex a line (format=lines confirms that), but %s",
               rival->sentence);
    return HECS_OK;
}
