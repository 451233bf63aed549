/* A row above the data is known by its names (source, target), or by being words where the rows
 * below have numbers. Anything else is data, for the table's reader to accept or refuse. */
#include "proto/text/table.h"

enum { SAMPLE_ROWS = 64, LONGEST_TITLE = 64, LONGEST_HEADER = 1 << 16 };

/* Whether one of the row's words is in a row below, as a vertex would be. */
static bool comes_again(proto_rows row)
{
    proto_row_field words[LONGEST_TITLE];
    size_t count = 0;
    while (count < LONGEST_TITLE && proto_next_field(&row, &words[count])) {
        count += proto_cell_of(words[count]) == PROTO_CELL_WORD;
    }
    for (int below = 0; below < SAMPLE_ROWS && proto_next_row(&row); below++) {
        for (proto_row_field field; row.column < LONGEST_TITLE && proto_next_field(&row, &field);) {
            for (size_t word = 0; word < count; word++) {
                if (proto_span_equals(words[word].text, field.text)) {
                    return true;
                }
            }
        }
    }
    return false;
}

static bool starts_with(proto_rows row, proto_cell kind)
{
    return proto_cell_of(proto_field_at(row, 0)) == kind;
}

/* V1,V2,V3 or 0,1,2 above a row of other words. */
static bool numbers_its_columns(proto_rows row, proto_rows below)
{
    const proto_span stem = proto_stem_of(proto_field_at(row, 0).text);
    const proto_census census = proto_census_of(below);
    if (census.fields < 2 || census.of[PROTO_CELL_WORD] < 2 || proto_fields_left(row) < 2 ||
        (stem.size == 0 && (!proto_row_counts_up(row) || !proto_span_starts(row.rest, "0")))) {
        return false;
    }
    for (proto_row_field field; stem.size > 0 && proto_next_field(&below, &field);) {
        if (proto_span_equals(proto_stem_of(field.text), stem)) {
            return false;
        }
    }
    const proto_rows whole = row;
    for (proto_row_field field; proto_next_field(&row, &field);) {
        const proto_span own = proto_stem_of(field.text);
        if (!proto_span_equals(own, stem) || own.size == field.text.size) {
            return false;
        }
    }
    return !comes_again(whole);
}

/* Whether the names that are left in the row start the rows below it, as in a square matrix. */
static bool names_rows_alike(proto_rows row)
{
    proto_rows below = row;
    for (proto_row_field name; row.column < SAMPLE_ROWS && proto_next_field(&row, &name);) {
        if (!proto_next_row(&below) ||
            !proto_span_equals(name.text, proto_field_at(below, 0).text)) {
            return false;
        }
    }
    return row.column > 2;
}

/* ",flow", ",0,1" or "id,2019,2020": its first cell is no row's name, and the others are no data.
 */
static bool heads_row_names(proto_rows row, proto_rows below)
{
    proto_row_field field;
    if (!proto_next_field(&row, &field) || !proto_heads_row_names(field) || row.rest.size == 0 ||
        starts_with(below, PROTO_CELL_EMPTY) ||
        (field.text.size > 0 && proto_census_of(below).of[PROTO_CELL_NUMBER] == 0)) {
        return false;
    }
    /* An empty cell before numbers may as well be a value that is missing. */
    const bool may_number = field.text.size > 0 || proto_row_counts_up(row) ||
                            starts_with(below, PROTO_CELL_WORD) ||
                            proto_column_counts_up(row, SAMPLE_ROWS) || names_rows_alike(row);
    for (int64_t number = 0; proto_next_field(&row, &field);) {
        if (proto_cell_of(field) == PROTO_CELL_NUMBER &&
            !(may_number && proto_cell_digits(field, &number) && number >= 0)) {
            return false;
        }
    }
    return true;
}

/* "vertex,x" above a label and a number. */
static bool heads_vertices(proto_rows row, proto_rows below)
{
    const proto_row_field label = proto_field_at(below, 0);
    return proto_role_of(proto_field_at(row, 0)) == PROTO_ROLE_VERTEX &&
           (label.quoted || proto_role_of(label) != PROTO_ROLE_VERTEX) &&
           proto_census_of(row).of[PROTO_CELL_NUMBER] == 0 &&
           proto_census_of(below).of[PROTO_CELL_NUMBER] > 0 &&
           proto_fields_left(row) == proto_fields_left(below);
}

/* "src,dst". Other programs' names for the ends of an edge may be vertices too. */
static bool heads_ends(proto_rows row, proto_rows below)
{
    if (row.rest.size > LONGEST_HEADER ||
        (proto_distance_of_ends(row, proto_end_of) == 0 && !proto_starts_with_ends(row))) {
        return false;
    }
    const size_t width = proto_fields_left(row);
    const size_t filled = proto_fields_left(below);
    return (filled == width || (filled < width && below.trailing) ||
            (filled == width + 1 && proto_field_at(row, 0).quoted)) &&
           !comes_again(row);
}

/* Whether the row says by itself that it is the header. */
static bool is_evident_header(proto_rows row, const proto_rows *above)
{
    proto_rows below = row;
    if (!proto_next_row(&below)) {
        return above == NULL && proto_distance_of_ends(row, proto_end_of) > 0;
    }
    const size_t width = proto_fields_left(row);
    const proto_census data = proto_census_of(below);
    if (above != NULL && proto_fields_left(*above) == width &&
        (data.of[PROTO_CELL_NUMBER] == 0 ? comes_again(*above) || row.separator != ' '
                                         : proto_census_of(*above).of[PROTO_CELL_NUMBER] > 0)) {
        return false; /* one of several rows of the same kind */
    }
    const size_t distance = proto_distance_of_ends(row, proto_role_of);
    const bool lined_up = data.fields == width || row.separator != ' ';
    return (distance > 0 && data.fields > 1 && (distance == 1 || lined_up)) ||
           (lined_up && heads_row_names(row, below)) || heads_vertices(row, below) ||
           numbers_its_columns(row, below) || heads_ends(row, below);
}

static bool is_wordy(proto_rows row)
{
    const proto_census census = proto_census_of(row);
    const size_t values = census.of[PROTO_CELL_NUMBER] + census.of[PROTO_CELL_MISSING];
    return census.of[PROTO_CELL_WORD] > values &&
           (values == 0 || starts_with(row, PROTO_CELL_WORD));
}

/* Whether this row and those below it are numbers, or else two or more that all have one. */
static bool starts_values(proto_rows row, bool only_numbers)
{
    int rows = 0;
    bool words = false;
    do {
        const proto_census census = proto_census_of(row);
        if (census.of[PROTO_CELL_WORD] == census.fields) {
            return rows > 1 && !words;
        }
        words |= census.of[PROTO_CELL_WORD] > 0;
    } while (++rows < (words ? SAMPLE_ROWS : 2) && proto_next_row(&row));
    return !words || (rows > 1 && !only_numbers);
}

/* Moves `rows` to the last row above the data. Returns false if there is none. */
static bool skip_preamble(proto_rows *rows, bool *evident)
{
    proto_rows above = *rows;
    proto_rows row = *rows;
    bool found = false;
    bool titles = true;        /* all rows so far may be titles */
    bool only_numbers = false; /* one has a number, so the data must have no word */
    bool recurring = false;
    for (int count = 0; count < PROTO_PREAMBLE_ROWS && proto_next_row(&row); count++) {
        if (is_evident_header(row, count > 0 ? &above : NULL)) {
            *rows = row;
            *evident = true;
            return true;
        }
        const proto_census census = proto_census_of(row);
        proto_rows below = row;
        if (census.of[PROTO_CELL_EMPTY] == census.fields && proto_next_row(&below) &&
            is_wordy(below)) {
            continue; /* "" between a title and the header */
        }
        if (count > 0 && titles && !found && starts_values(row, only_numbers) &&
            (census.of[PROTO_CELL_WORD] == 0 || !recurring) &&
            (!is_wordy(row) || proto_fields_left(above) == census.fields)) {
            *rows = above;
            found = true;
        }
        if (census.of[PROTO_CELL_WORD] == 0 || (found && census.of[PROTO_CELL_NUMBER] > 0)) {
            break;
        }
        titles &= is_wordy(row);
        only_numbers |= census.of[PROTO_CELL_NUMBER] > 0;
        recurring = comes_again(row);
        above = row;
    }
    return found;
}

/* As numpy.savetxt writes a header. */
static bool take_commented_header(proto_table *table, proto_rows first)
{
    if (first.comment.size == 0) {
        return false;
    }
    proto_rows header = proto_table_rows_of(first.comment);
    if (!proto_next_row(&header) || proto_fields_left(header) != proto_fields_left(first) ||
        (proto_distance_of_ends(header, proto_role_of) != 1 &&
         (table->evident || proto_distance_of_ends(header, proto_end_of) != 1))) {
        return false;
    }
    header.line = first.line - 1;
    table->header = header;
    table->evident = table->commented = true;
    return true;
}

/* R's write.table gives the names no cell in the header, and quotes them but not numbers. */
static bool has_unheaded_names(proto_rows header, proto_rows first)
{
    const proto_row_field second = proto_field_at(first, 1);
    return proto_fields_left(header) + 1 == proto_fields_left(first) &&
           proto_field_at(header, 0).quoted && proto_field_at(first, 0).quoted &&
           (!second.quoted || proto_cell_of(second) == PROTO_CELL_WORD);
}

proto_table proto_table_of(proto_rows rows)
{
    proto_table table = {.rows = rows};
    const bool has_preamble = !rows.attributes && skip_preamble(&table.rows, &table.evident);
    proto_rows first = table.rows;
    proto_next_row(&first);
    table.width = proto_fields_left(first);
    if (take_commented_header(&table, first) || !has_preamble) {
        return table;
    }
    proto_rows header = table.rows;
    const size_t names = proto_fields_left(header);
    if (has_unheaded_names(header, first)) {
        table.row_names = table.unheaded = true;
    } else if (!table.evident && names != table.width) {
        return table; /* only a title */
    } else if (names > 1 && proto_heads_row_names(proto_field_at(header, 0))) {
        table.row_names = proto_next_field(&header, &table.name);
        table.unheaded = table.name.text.size == 0;
    }
    table.header = header;
    table.width = proto_fields_left(header);
    return table;
}

bool proto_table_next(proto_table *table)
{
    return proto_next_row(&table->rows) &&
           (!table->row_names || proto_next_field(&table->rows, &table->name));
}

size_t proto_table_height(proto_table table)
{
    size_t height = 0;
    while (proto_next_row(&table.rows)) {
        height++;
    }
    return height;
}

void proto_table_keep_names(proto_table *table)
{
    table->width += table->row_names;
    table->header.rest.size = table->row_names ? 0 : table->header.rest.size;
    table->row_names = false;
}

hecs_status proto_table_end_row(proto_call *call, proto_table *table)
{
    const proto_rows *rows = &table->rows;
    const size_t found = rows->column + (rows->rest.size > 0 ? proto_fields_left(*rows) : 0);
    const size_t expected = table->width + table->row_names;
    if (found == expected || table->ragged ||
        (found < expected && rows->trailing && rows->separator != ' ')) {
        return HECS_OK;
    }
    return proto_fail_at(call, rows, PROTO_INVALID_FILE,
                         "found %zu columns; expected %zu, as in the %s", found, expected,
                         table->header.line > 0 ? "header" : "first row (put # before a title)");
}
