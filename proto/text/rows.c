#include "proto/text/rows.h"

#include "proto/text/syntax.h"

const char *const proto_formula_errors[] = {"#N/A",  "#DIV/0!", "#VALUE!", "#REF!",
                                            "#NUM!", "#NAME?",  NULL};

proto_rows proto_rows_of(proto_span text, char separator)
{
    return (proto_rows){
        .next = text.data, .end = text.data + text.size, .next_line = 1, .separator = separator};
}

/* The bytes of the padding character at `at`: a blank, a no-break or zero-width space, or the
 * byte-order mark of a file that was appended. */
static size_t padding_at(const char *at, const char *end, char separator)
{
    if ((unsigned char)*at < 0x80) {
        return text_is_blank(*at) && (*at != separator || separator == ' ');
    }
    const proto_span rest = {at, (size_t)(end - at)};
    if (proto_span_starts(rest, "\xef\xbb\xbf") || proto_span_starts(rest, "\xe2\x80\x8b")) {
        return 3;
    }
    return proto_span_starts(rest, "\xc2\xa0") ? 2 : 0;
}

static const char *skip_padding(const char *at, const char *end, char separator)
{
    for (size_t size = 0; at < end && (size = padding_at(at, end, separator)) > 0;) {
        at += size;
    }
    return at;
}

static const char *trim_padding(const char *begin, const char *end)
{
    while (end > begin) {
        const char *last = end - 1;
        while (last > begin && (*last & 0xC0) == 0x80) {
            last--;
        }
        if (padding_at(last, end, ' ') == 0) {
            break;
        }
        end = last;
    }
    return end;
}

const char *text_closing_quote(const char *open, const char *end)
{
    const char *at = open + 1;
    while ((at = memchr(at, '"', (size_t)(end - at))) != NULL) {
        if (at + 1 == end || at[1] != '"') {
            return at + 1 == end || text_is_border(at[1]) ? at : NULL;
        }
        at += 2;
    }
    return NULL;
}

static bool is_comment(const char *at, const char *end)
{
    if (*at >= '0' && *at <= '9') {
        return false;
    }
    const proto_span rest = {at, (size_t)(end - at)};
    for (size_t row = 0; *at == '#' && proto_formula_errors[row] != NULL; row++) {
        if (proto_span_starts(rest, proto_formula_errors[row])) {
            return false; /* a bad value must not vanish */
        }
    }
    return *at == '#' || *at == '%' || (*at == '/' && proto_span_starts(rest, "//")) ||
           (*at == '`' && proto_span_starts(rest, "```"));
}

bool text_is_numeric(const char *begin, const char *end)
{
    bool digits = false;
    for (; begin < end; begin++) {
        if (*begin >= '0' && *begin <= '9') {
            digits = true;
        } else if (!text_is_border(*begin) && strchr("+-.eE\"", *begin) == NULL) {
            return false;
        }
    }
    return digits;
}

/* A label may hold a '#', so after words only one that stands alone starts a comment. */
static bool starts_remark(const proto_rows *rows, const char *begin, const char *at, bool first)
{
    const bool alone = text_is_blank(at[-1]) && (at + 1 == rows->end || text_is_border(at[1]));
    return (alone && rows->separator == ' ') ||
           (first && is_comment(at, rows->end) && text_is_numeric(begin, at) && at[-1] != '"');
}

static bool ends_line(const char *at, const char *end)
{
    return *at == '\n' || (*at == '\r' && (at + 1 == end || at[1] != '\n'));
}

/* Moves past the line that `at` is in, and returns where its text ends. */
static const char *leave_line(proto_rows *rows, const char *at)
{
    while (at < rows->end && *at != '\n' && *at != '\r') {
        at++;
    }
    rows->next = at == rows->end ? at : at + (ends_line(at, rows->end) ? 1 : 2);
    rows->next_line++;
    return at;
}

/* Skips eight bytes at a time to one that may be a line end, a '#' or a quote. */
static const char *skip_plain(const char *at, const char *end)
{
    const uint64_t ones = 0x0101010101010101U;
    for (uint64_t bytes = 0; end - at >= (ptrdiff_t)sizeof bytes; at += sizeof bytes) {
        memcpy(&bytes, at, sizeof bytes);
        const uint64_t ends = bytes ^ ones * '\r';
        const uint64_t feeds = bytes ^ ones * '\n';
        const uint64_t marks = (bytes ^ ones * '"') & ones * 0xFE; /* '#' is the next byte */
        const uint64_t zeros =
            ((ends - ones) & ~ends) | ((feeds - ones) & ~feeds) | ((marks - ones) & ~marks);
        if ((zeros & ones * 0x80) != 0) {
            return at + __builtin_ctzll(zeros & ones * 0x80) / 8;
        }
    }
    return at;
}

/* Where the data of the row at `begin` ends. A quoted field may hold line ends. */
static const char *find_row_end(proto_rows *rows, const char *begin)
{
    bool first_mark = true;
    const char *at = begin;
    for (; (at = skip_plain(at, rows->end)) < rows->end; at++) {
        if (*at == '\n' || *at == '\r') {
            break;
        }
        if (*at == '#' && at > begin) {
            if (starts_remark(rows, begin, at, first_mark)) {
                break;
            }
            first_mark = false;
        } else if (*at == '"' && (at == begin || text_is_border(at[-1]))) {
            for (const char *close = text_closing_quote(at, rows->end);
                 close != NULL && at < close;) {
                rows->next_line += ends_line(at++, rows->end);
            }
        }
    }
    return at;
}

static const char *trim_separators(proto_rows *rows, const char *begin, const char *end)
{
    rows->trailing = false;
    for (;; end--) {
        end = trim_padding(begin, end);
        if (end == begin || (end[-1] != rows->separator &&
                             (rows->separator != ' ' || (end[-1] != ',' && end[-1] != ';')))) {
            return end;
        }
        rows->trailing = true;
    }
}

bool proto_next_row(proto_rows *rows)
{
    rows->comment = rows->rest = (proto_span){0};
    rows->column = 0;
    while (rows->next < rows->end) {
        rows->line = rows->next_line;
        const char *content = skip_padding(rows->next, rows->end, ' ');
        if (content < rows->end && (is_comment(content, rows->end) || *content == rows->remark)) {
            const char *end = leave_line(rows, content);
            for (const char mark = *content; content < end && *content == mark;) {
                content++;
            }
            rows->comment = (proto_span){content, (size_t)(end - content)};
            continue;
        }
        const char *begin = skip_padding(rows->next, rows->end, rows->separator);
        const char *end = find_row_end(rows, begin);
        leave_line(rows, end);
        end = trim_separators(rows, begin, end);
        for (size_t column = 0; column < rows->indent && begin < end && *begin == rows->separator;
             column++) {
            begin++;
        }
        if (begin < end) {
            rows->rest = (proto_span){begin, (size_t)(end - begin)};
            return true;
        }
    }
    return false;
}

bool proto_next_line(proto_rows *rows)
{
    const char *begin = rows->next;
    if (begin >= rows->end) {
        return false;
    }
    rows->line = rows->next_line;
    rows->column = 0;
    rows->rest = proto_span_trim((proto_span){begin, (size_t)(leave_line(rows, begin) - begin)});
    return true;
}

static const char *find_separator(const char *at, const char *end, char separator)
{
    if (separator != ' ') {
        while (at < end && *at != separator) {
            at++;
        }
        return at;
    }
    while (at < end && ((signed char)*at > ' ' || padding_at(at, end, ' ') == 0)) {
        at++;
    }
    return at;
}

bool proto_next_field(proto_rows *rows, proto_row_field *field)
{
    if (rows->rest.size == 0) {
        return false;
    }
    const char *end = rows->rest.data + rows->rest.size;
    const char *begin = skip_padding(rows->rest.data, end, rows->separator);
    const char *close = begin < end && *begin == '"' ? text_closing_quote(begin, end) : NULL;
    const char *stop = rows->attributes && begin < end && *begin == '{'
                           ? end
                           : find_separator(close != NULL ? close : begin, end, rows->separator);
    const char *last = trim_padding(begin, stop);
    field->quoted = close != NULL && last == close + 1;
    field->text = field->quoted ? (proto_span){begin + 1, (size_t)(close - begin) - 1}
                                : (proto_span){begin, (size_t)(last - begin)};
    stop += stop < end && rows->separator != ' ';
    rows->rest = (proto_span){stop, (size_t)(end - stop)};
    rows->column++;
    return true;
}

size_t proto_fields_left(proto_rows rows)
{
    size_t count = 0;
    for (proto_row_field field; proto_next_field(&rows, &field);) {
        count++;
    }
    return count;
}

proto_row_field proto_field_at(proto_rows rows, size_t column)
{
    for (proto_row_field field; proto_next_field(&rows, &field); column--) {
        if (column == 0) {
            return field;
        }
    }
    return (proto_row_field){proto_span_of(""), false};
}

bool proto_field_is_one_of(proto_row_field field, const char *const *names)
{
    while (*names != NULL && !proto_span_is_caseless(proto_span_trim(field.text), *names)) {
        names++;
    }
    return *names != NULL;
}
