#include "proto/text/columns.h"

#include "hecs_support.h"

proto_row_field proto_next_cell(proto_rows *rows)
{
    proto_row_field field = {proto_span_of(""), false};
    if (!proto_next_field(rows, &field)) {
        rows->column++;
    }
    return field;
}

static hecs_status read_option(proto_call *call, const proto_table *table, proto_rows names,
                               uint8_t *roles)
{
    const size_t count = proto_fields_left(names);
    if (count > table->width) {
        return proto_fail(call, PROTO_INVALID_OPTION,
                          "columns names %zu columns, but the table has %zu", count, table->width);
    }
    for (proto_row_field name; proto_next_field(&names, &name); roles++) {
        *roles = (uint8_t)proto_role_of(name);
        if (*roles == PROTO_ROLE_UNKNOWN) {
            return proto_fail(call, PROTO_INVALID_OPTION,
                              "columns has \"%s\"; expected source, target, vertex, weight, value "
                              "or - for each column in turn, as in columns=-,source,target",
                              proto_excerpt_of(name.text).text);
        }
    }
    return HECS_OK;
}

static hecs_status check_ends(proto_call *call, const proto_table *table, proto_columns *columns)
{
    const size_t *of = columns->of;
    const size_t sources = of[PROTO_ROLE_SOURCE];
    const size_t targets = of[PROTO_ROLE_TARGET];
    if (columns->given ? sources == targets && sources <= (of[PROTO_ROLE_VERTEX] == 0)
                       : sources * targets <= 1) {
        /* In a header, one end alone is a name like any other, as is a vertex beside both. */
        for (size_t column = 0; !columns->given && column < table->width; column++) {
            const proto_role role = columns->roles[column];
            if (sources * targets == 1 ? role == PROTO_ROLE_VERTEX
                                       : role == PROTO_ROLE_SOURCE || role == PROTO_ROLE_TARGET) {
                proto_columns_assign(columns, column, PROTO_ROLE_UNKNOWN);
            }
        }
        return HECS_OK;
    }
    return proto_fail(call, columns->given ? PROTO_INVALID_OPTION : PROTO_INVALID_FILE,
                      "%s names %zu sources and %zu targets; expected one of each, or else "
                      "vertices, as in columns=source,target,-",
                      columns->given ? "columns" : "the header", sources, targets);
}

hecs_status proto_columns_of(proto_call *call, proto_table *table, proto_span option,
                             proto_columns *columns)
{
    *columns = (proto_columns){.given = option.size > 0};
    proto_rows first = table->rows;
    if (!proto_next_row(&first)) {
        return proto_fail(call, PROTO_INVALID_FILE, "the file has no rows of data%s",
                          first.comment.size > 0
                              ? ", only comments (put labels that start with # or % in quotes)"
                              : "");
    }
    proto_rows names = proto_rows_of(columns->given ? option : proto_span_of(""), ',');
    if (columns->given) {
        names.rest = option;
        if (!table->unheaded || proto_fields_left(names) > table->width ||
            proto_role_of(proto_field_at(names, 0)) == PROTO_ROLE_SKIPPED) {
            proto_table_keep_names(table);
        }
        if (!table->row_names && proto_fields_left(names) == proto_fields_left(first) &&
            proto_fields_left(names) > table->width) {
            table->width = proto_fields_left(names); /* it names columns that the header does not */
        }
    }
    columns->roles = hecs_allocate_zeroed(call->context, table->width, 1);
    if (columns->roles == NULL) {
        return HECS_NO_MEMORY;
    }
    HECS_TRY(read_option(call, table, names, columns->roles));
    proto_rows header = table->header;
    for (size_t column = 0; column < table->width; column++) {
        if (!columns->given) {
            const proto_role role = proto_role_of(proto_next_cell(&header));
            columns->roles[column] = role == PROTO_ROLE_SKIPPED ? PROTO_ROLE_UNKNOWN : role;
        }
        columns->of[columns->roles[column]]++;
    }
    return check_ends(call, table, columns);
}

bool proto_columns_find_ends(const proto_table *table, proto_columns *columns)
{
    size_t at[PROTO_ROLES] = {0};
    size_t count[PROTO_ROLES] = {0};
    proto_rows header = table->header;
    for (size_t column = 0; header.rest.size > 0 && column < table->width; column++) {
        const proto_role role = proto_end_of(proto_next_cell(&header));
        at[role] = column;
        count[role]++;
    }
    const bool named = count[PROTO_ROLE_SOURCE] == 1 && count[PROTO_ROLE_TARGET] == 1 &&
                       columns->of[PROTO_ROLE_VERTEX] == 0;
    if (columns->given || columns->of[PROTO_ROLE_SOURCE] > 0 || table->width < 2 ||
        !(named ||
          (columns->of[PROTO_ROLE_VERTEX] <= 2 && proto_starts_with_ends(table->header)))) {
        return false;
    }
    if (!named) {
        at[PROTO_ROLE_SOURCE] = 0;
        at[PROTO_ROLE_TARGET] = 1;
    }
    proto_columns_assign(columns, at[PROTO_ROLE_SOURCE], PROTO_ROLE_SOURCE);
    proto_columns_assign(columns, at[PROTO_ROLE_TARGET], PROTO_ROLE_TARGET);
    return true;
}

/* Whether the first row has no number in a column that may be skipped. */
static bool may_have_unused(proto_table table, bool remarks, const proto_columns *columns)
{
    proto_table_next(&table);
    proto_rows second = table.rows;
    if (table.header.line == 0 && !proto_next_row(&second)) {
        return false;
    }
    for (size_t column = 0; column < table.width; column++) {
        const proto_row_field cell = proto_next_cell(&table.rows);
        if (columns->roles[column] == PROTO_ROLE_UNKNOWN &&
            (cell.text.size == 0 || (remarks && proto_cell_of(cell) == PROTO_CELL_WORD))) {
            return true;
        }
    }
    return false;
}

hecs_status proto_columns_skip_unused(proto_call *call, const proto_table *table, bool remarks,
                                      proto_columns *columns)
{
    const bool headed = table->header.line > 0;
    if (columns->given || !may_have_unused(*table, remarks && headed, columns)) {
        return HECS_OK;
    }
    proto_census *counts = hecs_allocate_zeroed(call->context, table->width, sizeof *counts);
    if (counts == NULL) {
        return HECS_NO_MEMORY;
    }
    for (proto_table rest = *table; proto_table_next(&rest);) {
        proto_row_field field;
        for (size_t column = 0; column < rest.width && proto_next_field(&rest.rows, &field);
             column++) {
            counts[column].of[proto_cell_of(field)]++;
        }
    }
    for (size_t column = 0; column < table->width; column++) {
        const size_t words = counts[column].of[PROTO_CELL_WORD];
        const size_t numbers = counts[column].of[PROTO_CELL_NUMBER];
        const bool empty = words + numbers + counts[column].of[PROTO_CELL_MISSING] == 0;
        if (columns->roles[column] == PROTO_ROLE_UNKNOWN &&
            (empty || (remarks && headed && words > 2 * numbers))) {
            proto_columns_assign(columns, column, PROTO_ROLE_SKIPPED);
        }
    }
    hecs_free(counts);
    return HECS_OK;
}
