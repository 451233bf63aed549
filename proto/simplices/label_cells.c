#include "proto/simplices/label_cells.h"

static bool needs_apostrophe(proto_span text)
{
    const int first = text.size == 0 ? 0 : (unsigned char)text.data[0];
    const bool full_width_sign =
        proto_span_starts(text, "\xef\xbc") || proto_span_starts(text, "\xe2\x88\x92");
    return first < 0x80 ? (first | 0x20) < 'a' || (first | 0x20) > 'z' : full_width_sign;
}

hecs_status proto_read_name(proto_call *call, const proto_rows *rows, proto_row_field field,
                            proto_buffer *scratch, proto_label *label)
{
    *label = (proto_label){0};
    proto_span text = field.text;
    if (proto_cell_integer(field, &label->integer)) {
        const bool grouped = rows->separator == ';' && label->integer != 0 && text.size > 4 &&
                             memcmp(text.data + text.size - 4, ".000", 4) == 0;
        return grouped ? proto_fail_at(call, rows, PROTO_INVALID_FILE,
                                       "\"%s\" is ambiguous, as its point may separate thousands; "
                                       "write the vertex in digits alone",
                                       proto_excerpt_of(text).text)
                       : HECS_OK;
    }
    if (text.size == 0) {
        return proto_fail_at(call, rows, PROTO_INVALID_FILE,
                             "column %zu is empty; expected a vertex", rows->column);
    }
    if (!field.quoted && text.data[0] == '"') {
        return proto_fail_at(call, rows, PROTO_INVALID_FILE,
                             "column %zu is %s; expected a closing quote at its end", rows->column,
                             proto_excerpt_of(text).text);
    }
    if (!field.quoted && (text.data[0] == '#' || text.data[0] == '%')) {
        return proto_fail_at(call, rows, PROTO_INVALID_FILE,
                             "column %zu is \"%s\", and a line that starts so is a comment; put "
                             "all such labels in quotes, and a remark on a line of its own",
                             rows->column, proto_excerpt_of(text).text);
    }
    const proto_span after = {text.data + 1, text.size - 1};
    text = text.data[0] == '\'' && needs_apostrophe(after) ? after : text;
    if (field.quoted && memchr(text.data, '"', text.size) != NULL) {
        scratch->size = 0;
        for (size_t at = 0; at < text.size; at += 1 + (text.data[at] == '"')) {
            proto_put_bytes(scratch, text.data + at, 1);
        }
        text = (proto_span){scratch->data, scratch->size};
    }
    *label = (proto_label){.text = text};
    return proto_buffer_status(scratch);
}

void proto_put_name(proto_buffer *buffer, proto_span text)
{
    proto_put(buffer, needs_apostrophe(text) ? "\"'" : "\"");
    for (size_t at = 0; at < text.size; at++) {
        proto_put_bytes(buffer, text.data + at, 1);
        proto_put_bytes(buffer, "\"", text.data[at] == '"');
    }
    proto_put(buffer, "\"");
}
