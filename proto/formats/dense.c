#include "proto/formats/dense.h"

#include "hecs_support.h"
#include "proto/text/grouping.h"

static bool is_fraction(proto_row_field field)
{
    size_t digits = 0;
    while (digits < field.text.size && field.text.data[digits] >= '0' &&
           field.text.data[digits] <= '9') {
        digits++;
    }
    return !field.quoted && digits > 0 && field.text.data[-1] == ',' &&
           (digits == field.text.size || (field.text.data[digits] | 0x20) == 'e');
}

static proto_commas judge_commas(proto_table table)
{
    if (table.rows.separator != ',' || table.row_names ||
        (table.header.line > 0 && table.width > 1)) {
        return PROTO_COMMAS_SEPARATE;
    }
    bool decimal = false;
    bool pairs = false;
    bool whole_above = false;
    const bool titled = table.rows.line > 0 && table.rows.rest.size > 0;
    while (proto_next_row(&table.rows)) {
        int64_t integer = 0;
        const proto_row_field whole = proto_next_cell(&table.rows);
        const proto_row_field fraction = proto_next_cell(&table.rows);
        const bool paired = fraction.text.size > 0;
        if (whole.quoted || table.rows.rest.size > 0 || table.rows.trailing ||
            !(proto_cell_digits(whole, &integer) ||
              (!paired && proto_cell_integer(whole, &integer))) ||
            (paired && !is_fraction(fraction))) {
            return PROTO_COMMAS_SEPARATE;
        }
        /* No integer is written -0 or 05. A last row that is short may have been cut off. */
        decimal |= whole_above || (paired && proto_span_is(whole.text, "-0")) ||
                   (fraction.text.size > 1 && fraction.text.data[0] == '0');
        whole_above = !paired;
        pairs |= paired;
    }
    return !pairs              ? PROTO_COMMAS_SEPARATE
           : decimal || titled ? PROTO_COMMAS_DECIMAL
                               : PROTO_COMMAS_UNCLEAR;
}

/* Whether each row is one number, and some are like 1,200.5. */
static proto_commas judge_thousands(proto_table table)
{
    if (table.rows.separator != ',' || table.row_names ||
        (table.header.line > 0 && table.width > 1)) {
        return PROTO_COMMAS_SEPARATE;
    }
    bool fractions = false;
    bool one_column = table.rows.line > 0 && proto_fields_left(table.rows) == 1;
    while (proto_next_row(&table.rows)) {
        const proto_span row = table.rows.rest;
        const proto_grouping grouping = proto_grouping_of(row, ",");
        const bool whole = memchr(row.data, ',', row.size) == NULL;
        if (grouping == PROTO_UNGROUPED && !whole) {
            return PROTO_COMMAS_SEPARATE;
        }
        fractions |= grouping == PROTO_GROUPED_FRACTION;
        one_column |= whole || memmem(row.data, row.size, ",0", 2) != NULL;
    }
    return !fractions   ? PROTO_COMMAS_SEPARATE
           : one_column ? PROTO_COMMAS_DECIMAL
                        : PROTO_COMMAS_MAY_GROUP;
}

/* Numbers have no row of words but their header, even if it is wider than a row that ends in empty
 * cells, or a dash stands for a number further down. */
static void find_header(proto_table *table)
{
    proto_rows header = table->rows;
    if (table->header.line > 0 || (header.line == 0 && !proto_next_row(&header)) ||
        proto_cell_of(proto_field_at(header, 0)) != PROTO_CELL_WORD) {
        return;
    }
    proto_rows first = header;
    const proto_census names = proto_census_of(header);
    if (names.of[PROTO_CELL_WORD] != names.fields || !proto_next_row(&first)) {
        return;
    }
    const proto_census cells = proto_census_of(first);
    const bool wider = cells.fields < names.fields && first.trailing && first.separator != ' ';
    if (cells.of[PROTO_CELL_NUMBER] > 0 &&
        (wider || (table->rows.line == 0 && cells.fields == names.fields &&
                   cells.of[PROTO_CELL_WORD] == 0))) {
        *table = (proto_table){.rows = header, .header = header, .width = names.fields};
    }
}

proto_table proto_open_numbers(proto_span text, bool one_column, proto_commas *commas)
{
    proto_rows rows = proto_table_rows_of(text);
    proto_table table = proto_table_of(rows);
    *commas = judge_commas(table);
    *commas = *commas == PROTO_COMMAS_SEPARATE ? judge_thousands(table) : *commas;
    if (*commas == PROTO_COMMAS_DECIMAL || (*commas == PROTO_COMMAS_UNCLEAR && one_column)) {
        rows.separator = '\t';
        return proto_table_of(rows);
    }
    find_header(&table);
    /* A column of words beside numbers names the rows, whatever its header says. */
    proto_rows first = table.rows;
    if (!table.row_names && table.width > 1 && proto_next_row(&first) &&
        proto_cell_of(proto_field_at(first, 0)) == PROTO_CELL_WORD &&
        proto_census_of(first).of[PROTO_CELL_WORD] == 1 &&
        proto_role_of(proto_field_at(table.header, 0)) > PROTO_ROLE_VERTEX &&
        (!proto_next_row(&first) || proto_cell_of(proto_field_at(first, 0)) == PROTO_CELL_WORD)) {
        table.row_names = true;
        table.width--;
        proto_next_cell(&table.header);
    }
    return table;
}

static hecs_status read_row(proto_call *call, proto_table *table, const proto_columns *columns,
                            proto_numbers *numbers, double *values)
{
    size_t wanted = columns->of[PROTO_ROLE_VALUE];
    for (const uint8_t *role = columns->roles; wanted > 0; role++) {
        if (table->rows.rest.size == 0) {
            HECS_TRY(proto_table_end_row(call, table));
        }
        const proto_row_field field = proto_next_cell(&table->rows);
        if (*role == PROTO_ROLE_VALUE) {
            double unkept = 0;
            HECS_TRY(proto_read_number(call, numbers, &table->rows, field,
                                       values != NULL ? values++ : &unkept));
            wanted--;
        }
    }
    return proto_table_end_row(call, table);
}

hecs_status proto_read_dense(proto_call *call, proto_table table, size_t height,
                             const proto_columns *columns, proto_array *array)
{
    const size_t width = columns->of[PROTO_ROLE_VALUE];
    /* A file too short for its shape is only read to find the row that is. */
    if (height <= (size_t)(table.rows.end - table.rows.next) / width) {
        HECS_TRY(proto_array_dense(call, height, width, array));
    }
    proto_numbers numbers = {0};
    for (size_t row = 0; proto_table_next(&table); row++) {
        HECS_TRY(read_row(call, &table, columns, &numbers,
                          array->storage != NULL ? array->storage + row * width : NULL));
    }
    return proto_check_marks(call, &numbers, table.rows.separator);
}
