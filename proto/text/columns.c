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
    size_t *of = columns->of;
    const size_t sources = of[PROTO_ROLE_SOURCE];
    const size_t targets = of[PROTO_ROLE_TARGET];
    if (columns->given ? sources == targets && sources <= (of[PROTO_ROLE_VERTEX] == 0)
                       : sources * targets <= 1) {
        /* In a header, one end alone is a name like any other, as is a vertex beside both. */
        for (size_t column = 0; !columns->given && column < table->width; column++) {
            const proto_role role = columns->roles[column];
            if (sources * targets == 1 ? role == PROTO_ROLE_VERTEX
                                       : role == PROTO_ROLE_SOURCE || role == PROTO_ROLE_TARGET) {
                of[role]--;
                of[PROTO_ROLE_UNKNOWN]++;
                columns->roles[column] = PROTO_ROLE_UNKNOWN;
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
        return proto_fail(call, PROTO_INVALID_FILE, "the file has no rows of data");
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
