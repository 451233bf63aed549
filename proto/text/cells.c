#include "proto/text/cells.h"

#include <math.h>

#include "hecs_support.h"
#include "proto/number.h"
#include "proto/text/grouping.h"

enum { LONGEST_RESPELLED = 128, NUMBERS_BETWEEN_POLLS = 1 << 16 };

static bool is_digit(char byte)
{
    return byte >= '0' && byte <= '9';
}

static bool parse_whole(proto_span text, double *value)
{
    const char *end = text.data + text.size;
    return text.size > 0 && proto_parse_double(text.data, end, value) == end;
}

/* 00E1 is a code in hexadecimal: no program writes a number so. */
static bool is_code(proto_span text)
{
    if (text.size < strlen("00E1") || text.data[0] != '0') {
        return false;
    }
    size_t letters = 0;
    for (size_t at = 0; at < text.size; at++) {
        if (!is_digit(text.data[at]) && (text.data[at] | 0x20) != 'e') {
            return false;
        }
        letters += !is_digit(text.data[at]);
    }
    return letters > 0;
}

/* Also reads a decimal comma, a typeset minus and Fortran's 1.5D+00. */
static bool parse_number(proto_span text, double *value)
{
    if (parse_whole(text, value)) {
        return !is_code(text);
    }
    text = proto_span_trim(text);
    char plain[LONGEST_RESPELLED];
    size_t size = 0;
    for (size_t at = 0; at < text.size; at++) {
        const proto_span rest = {text.data + at, text.size - at};
        char byte = text.data[at];
        if (size == sizeof plain) {
            return false;
        }
        if (proto_span_starts(rest, "\xe2\x88\x92")) {
            byte = '-';
            at += 2;
        } else if (byte == ',') {
            byte = '.';
        } else if (proto_span_starts(rest, "D+") || proto_span_starts(rest, "D-")) {
            byte = 'e';
        }
        plain[size++] = byte;
    }
    return parse_whole((proto_span){plain, size}, value);
}

proto_cell proto_cell_of(proto_row_field field)
{
    static const char *const missing[] = {"NA", "N/A", "<NA>", "null", "None", "missing", NULL};
    double value = 0;
    if (parse_number(field.text, &value)) {
        return isfinite(value) ? PROTO_CELL_NUMBER : PROTO_CELL_MISSING;
    }
    if (proto_span_trim(field.text).size == 0) {
        return PROTO_CELL_EMPTY;
    }
    if (field.text.data[0] <= '9' && proto_is_grouped_fraction(field.text)) {
        return PROTO_CELL_NUMBER;
    }
    return proto_field_is_one_of(field, missing) ||
                   proto_field_is_one_of(field, proto_formula_errors)
               ? PROTO_CELL_MISSING
               : PROTO_CELL_WORD;
}

bool proto_cell_is_numeral(proto_row_field field)
{
    bool plain = field.text.size > 0 && is_digit(field.text.data[field.text.size - 1]);
    for (size_t at = 0; at < field.text.size; at++) {
        plain &= field.text.data[at] >= '-' && field.text.data[at] <= '9';
    }
    double value = 0;
    return plain || parse_number(field.text, &value);
}

bool proto_cell_is_date(proto_span text)
{
    size_t marks = 0;
    for (size_t at = 0; at < text.size; at++) {
        const bool inside = at > 0 && at + 1 < text.size;
        if (!is_digit(text.data[at]) && !(inside && strchr("-/:. T", text.data[at]) != NULL)) {
            return false;
        }
        marks += strchr("-/:", text.data[at]) != NULL ? 2 : text.data[at] == '.';
    }
    return marks >= 2;
}

proto_census proto_census_of(proto_rows rows)
{
    proto_census census = {0};
    for (proto_row_field field; proto_next_field(&rows, &field); census.fields++) {
        census.of[proto_cell_of(field)]++;
    }
    return census;
}

bool proto_cell_digits(proto_row_field field, int64_t *value)
{
    const char *end = field.text.data + field.text.size;
    return field.text.size > 0 && proto_parse_integer(field.text.data, end, value) == end;
}

/* Whether the text has the shape of 1,500 or 12.345 for this mark. */
static bool may_group_thousands(proto_span text, const char *mark)
{
    const char *digits = mark;
    while (digits > text.data && is_digit(digits[-1])) {
        digits--;
    }
    return mark > digits && mark - digits <= 3 && *digits != '0' &&
           text.data + text.size - mark == 4 && is_digit(mark[2]);
}

bool proto_cell_integer(proto_row_field field, int64_t *value)
{
    if (proto_cell_digits(field, value)) {
        return true;
    }
    double number = 0;
    if (!parse_number(field.text, &number) || !(fabs(number) < 0x1p53) || number != floor(number)) {
        return false;
    }
    const char *comma = memchr(field.text.data, ',', field.text.size);
    *value = (int64_t)number;
    return comma == NULL || !may_group_thousands(field.text, comma);
}

bool proto_row_counts_up(proto_rows rows)
{
    int64_t expected = proto_span_is(proto_field_at(rows, 0).text, "1");
    for (proto_row_field field; proto_next_field(&rows, &field); expected++) {
        int64_t value = 0;
        if (!proto_cell_digits(field, &value) || value != expected) {
            return false;
        }
    }
    return true;
}

bool proto_column_counts_up(proto_rows rows, size_t most)
{
    for (int64_t expected = -1, value = 0; most-- > 0 && proto_next_row(&rows);
         expected = value + 1) {
        if (!proto_cell_digits(proto_field_at(rows, 0), &value) || value < 0 ||
            (expected < 0 ? value > 1 : value != expected)) {
            return false;
        }
    }
    return true;
}

static bool note_mark(struct proto_mark *seen, char mark, proto_span text, size_t line)
{
    const char *found = memchr(text.data, mark, text.size);
    if (found != NULL) {
        if (seen->line == 0) {
            seen->line = line;
            seen->first = text;
        }
        seen->settled = seen->settled || !may_group_thousands(text, found);
    }
    return found != NULL;
}

static hecs_status refuse_number(proto_call *call, const proto_rows *rows, proto_row_field field)
{
    const char *hint = "";
    const proto_span text = proto_span_trim(field.text);
    if (text.size == 0) {
        return proto_fail_at(call, rows, PROTO_INVALID_FILE,
                             "column %zu is empty; expected a number", rows->column);
    }
    if (text.data[text.size > 1 && text.data[0] == '-'] <= '9' &&
        (memchr(text.data, ',', text.size) != NULL || memchr(text.data, ' ', text.size) != NULL)) {
        hint = " (use one separator throughout, and none between thousands)";
    }
    const bool one_line = rows->line == 1 && rows->rest.data + rows->rest.size == rows->end;
    if (one_line && memchr(text.data, '.', text.size) != memrchr(text.data, '.', text.size)) {
        hint = " (curl -d joins a file's lines, so use --data-binary)";
    }
    return proto_fail_at(call, rows, PROTO_INVALID_FILE,
                         "column %zu is \"%s\"; expected a finite number%s", rows->column,
                         proto_excerpt_of(text).text, hint);
}

/* False unless the field's column has a mark between thousands, and so has the field. */
static bool parse_grouped(const proto_rows *rows, proto_span text, double *value)
{
    text = proto_span_trim(text);
    if ((rows->grouped & proto_column_bit(rows)) == 0 || text.size > LONGEST_RESPELLED ||
        proto_grouping_of(text, rows->grouping) == PROTO_UNGROUPED) {
        return false;
    }
    char plain[LONGEST_RESPELLED];
    size_t size = 0;
    for (size_t at = 0; at < text.size; at++) {
        if (proto_span_starts((proto_span){text.data + at, text.size - at}, rows->grouping)) {
            at += strlen(rows->grouping) - 1;
        } else {
            plain[size++] = text.data[at];
        }
    }
    return parse_number((proto_span){plain, size}, value);
}

hecs_status proto_read_number(proto_call *call, proto_numbers *numbers, const proto_rows *rows,
                              proto_row_field field, double *value)
{
    if (rows->grouping != NULL && parse_grouped(rows, field.text, value)) {
        /* It stands for the decimal mark that goes with its grouping, should another be found. */
        struct proto_mark *decimal = *rows->grouping == ','   ? &numbers->point
                                     : *rows->grouping == '.' ? &numbers->comma
                                                              : NULL;
        if (decimal != NULL) {
            *decimal = (struct proto_mark){rows->line, field.text, true};
        }
        return HECS_OK;
    }
    if (!parse_whole(field.text, value)) {
        field.text = proto_span_trim(field.text);
        if (!parse_number(field.text, value) ||
            (note_mark(&numbers->comma, ',', field.text, rows->line) && numbers->no_commas)) {
            return refuse_number(call, rows, field);
        }
    }
    if (!isfinite(*value)) {
        return refuse_number(call, rows, field);
    }
    if (!numbers->point.settled && field.text.size > 1) {
        note_mark(&numbers->point, '.', field.text, rows->line);
    }
    return ++numbers->count % NUMBERS_BETWEEN_POLLS == 0
               ? hecs_poll(call->context, "reading", (int64_t)rows->line, -1)
               : HECS_OK;
}

hecs_status proto_check_marks(proto_call *call, const proto_numbers *numbers, char separator)
{
    const struct proto_mark *point = &numbers->point;
    const struct proto_mark *comma = &numbers->comma;
    if (point->line > 0 && comma->line > 0) {
        return proto_fail(
            call, PROTO_INVALID_FILE,
            "line %zu has \"%s\" and line %zu has \"%s\"; expected one decimal mark throughout",
            comma->line, proto_excerpt_of(comma->first).text, point->line,
            proto_excerpt_of(point->first).text);
    }
    /* Semicolons come from the countries where a point separates thousands. */
    const struct proto_mark *doubt = point->line > 0 && separator == ';' ? point : comma;
    if (doubt->line > 0 && !doubt->settled) {
        return proto_fail(call, PROTO_INVALID_FILE,
                          "line %zu: \"%s\" is ambiguous, as its mark may be a decimal one or "
                          "separate thousands; write numbers with a decimal point and without "
                          "grouping, and commas or tabs between them",
                          doubt->line, proto_excerpt_of(doubt->first).text);
    }
    return HECS_OK;
}
