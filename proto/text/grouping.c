#include "proto/text/grouping.h"

/* The last three are a no-break space, a narrow one and a blank. */
static const char *const marks[] = {",", ".", "'", "\xe2\x80\x99", "\xc2\xa0", "\xe2\x80\xaf", " "};
enum { MARKS = sizeof marks / sizeof *marks };

static size_t take_digits(proto_span *text)
{
    size_t count = 0;
    while (count < text->size && text->data[count] >= '0' && text->data[count] <= '9') {
        count++;
    }
    *text = (proto_span){text->data + count, text->size - count};
    return count;
}

static bool take_mark(proto_span *text, const char *mark)
{
    const size_t size = proto_span_starts(*text, mark) ? strlen(mark) : 0;
    *text = (proto_span){text->data + size, text->size - size};
    return size > 0;
}

proto_grouping proto_grouping_of(proto_span number, const char *mark)
{
    (void)(take_mark(&number, "-") || take_mark(&number, "+") ||
           take_mark(&number, "\xe2\x88\x92"));
    const bool starts_with_zero = proto_span_starts(number, "0");
    const size_t leading = take_digits(&number);
    if (starts_with_zero || leading == 0 || leading > 3) {
        return PROTO_UNGROUPED;
    }
    size_t groups = 0;
    for (; take_mark(&number, mark); groups++) {
        if (take_digits(&number) != 3) {
            return PROTO_UNGROUPED;
        }
    }
    const bool fraction =
        (take_mark(&number, ".") || take_mark(&number, ",")) && take_digits(&number) > 0;
    if (groups == 0 || number.size > 0) {
        return PROTO_UNGROUPED;
    }
    const bool may_be_decimal = groups == 1 && (*mark == ',' || *mark == '.');
    return fraction ? PROTO_GROUPED_FRACTION : may_be_decimal ? PROTO_MAYBE_GROUPED : PROTO_GROUPED;
}

bool proto_is_grouped_fraction(proto_span number)
{
    for (size_t mark = 0; number.size > strlen("1,200.") && mark < MARKS; mark++) {
        if (proto_grouping_of(number, marks[mark]) == PROTO_GROUPED_FRACTION) {
            return true;
        }
    }
    return false;
}

/* Whether it is a number like 3.5 or 0.125, whose mark can only be a decimal one. */
static bool is_plain_fraction(proto_span number, const char *mark)
{
    proto_span rest = number;
    take_mark(&rest, "-");
    return take_digits(&rest) > 0 && take_mark(&rest, mark) && take_digits(&rest) > 0 &&
           rest.size == 0 && proto_grouping_of(number, mark) == PROTO_UNGROUPED;
}

bool proto_find_grouping(proto_rows *rows)
{
    /* For each mark, the columns in which it may group thousands, and those that show it does. */
    uint64_t possible[MARKS] = {0};
    uint64_t shown[MARKS] = {0};
    for (proto_rows row = *rows; proto_next_row(&row);) {
        for (proto_row_field field; proto_next_field(&row, &field);) {
            const proto_span text = proto_span_trim(field.text);
            const uint64_t column = proto_column_bit(&row);
            for (size_t mark = 0; text.size > strlen("1,20") && mark < MARKS; mark++) {
                const proto_grouping grouping = proto_grouping_of(text, marks[mark]);
                possible[mark] |= grouping != PROTO_UNGROUPED ? column : 0;
                shown[mark] |= grouping >= PROTO_GROUPED ? column : 0;
            }
            shown[0] |= is_plain_fraction(text, ".") ? column : 0;
            shown[1] |= is_plain_fraction(text, ",") ? column : 0;
        }
    }
    for (size_t mark = 0; mark < MARKS; mark++) {
        if ((possible[mark] & shown[mark]) != 0) {
            rows->grouping = marks[mark];
            rows->grouped = possible[mark] & shown[mark];
            return true;
        }
    }
    return false;
}
