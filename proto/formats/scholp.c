/* ScHoLP: one file has the size of each simplex, the other all their vertices in a row. */
#include <inttypes.h>

#include "proto/formats/readers.h"

/* `*found` is false at the end. */
static hecs_status next_integer(proto_call *call, proto_table *table, const char *part,
                                int64_t least, int64_t *value, bool *found)
{
    proto_row_field field;
    while (!(*found = proto_next_field(&table->rows, &field))) {
        if (!proto_table_next(table)) {
            return HECS_OK;
        }
    }
    return proto_cell_integer(field, value) && *value >= least
               ? HECS_OK
               : proto_fail(call, PROTO_INVALID_FILE, "%s: line %zu: found \"%s\"; expected %s",
                            part, table->rows.line, proto_excerpt_of(field.text).text,
                            least > 0 ? "a size of 1 or more" : "an integer");
}

static proto_table open_part(proto_span text)
{
    proto_table table = proto_table_of(proto_table_rows_of(text));
    table.rows.rest.size = 0; /* what is left of a header */
    return table;
}

hecs_status proto_read_scholp_text(proto_call *call, proto_span nverts, proto_span simplices,
                                   proto_records *records)
{
    proto_table sizes = open_part(nverts);
    proto_table vertices = open_part(simplices);
    proto_label label = {0};
    size_t taken = 0;
    bool found = false;
    for (;;) {
        int64_t size = 0;
        HECS_TRY(next_integer(call, &sizes, "nverts", 1, &size, &found));
        if (!found) {
            break;
        }
        for (; size > 0; size--, taken++) {
            HECS_TRY(next_integer(call, &vertices, "simplices", INT64_MIN, &label.integer, &found));
            if (!found) {
                return proto_fail(call, PROTO_INVALID_FILE,
                                  "simplices ends after %zu vertices, but line %zu of nverts "
                                  "expects %" PRId64
                                  " more; is it cut off, or are the two swapped?",
                                  taken, sizes.rows.line, size);
            }
            HECS_TRY(proto_records_add_label(call->context, records, label, NULL));
        }
        HECS_TRY(proto_records_end(call->context, records));
    }
    HECS_TRY(next_integer(call, &vertices, "simplices", INT64_MIN, &label.integer, &found));
    if (found) {
        return proto_fail(call, PROTO_INVALID_FILE,
                          "simplices goes on at line %zu, but the sizes in nverts add up to %zu "
                          "vertices; is nverts cut off?",
                          vertices.rows.line, taken);
    }
    return taken > 0 ? HECS_OK : proto_fail(call, PROTO_INVALID_FILE, "nverts has no sizes");
}
