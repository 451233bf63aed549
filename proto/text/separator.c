/* Where the first rows have one kind of gap between their words, that is the separator. Otherwise
 * each kind is tried: a header of known names settles it, and else the share of the text that the
 * kind explains. */
#include "proto/text/separator.h"

#include "proto/text/cells.h"
#include "proto/text/names.h"
#include "proto/text/syntax.h"

/* Other things being equal, the first of these separates and the others are part of a field. */
static const char separators[] = "\t;,| ";
enum { TAB, SEMICOLON, COMMA, BAR, SPACE, NO_SEPARATOR };
enum { SAMPLE_ROWS = 256, SAMPLE_BYTES = 1 << 16, SAMPLE_FIELDS = 128 };

const char *proto_separator_name(char separator)
{
    static const char *const names[] = {"tabs", "semicolons", "commas", "bars", "blanks"};
    const char *known = strchr(separators, separator);
    return known == NULL ? "its separator" : names[known - separators];
}

/* A bit for each kind of gap between the row's words. Blanks beside a mark are only padding. */
static unsigned gaps_of(proto_span row)
{
    unsigned gaps = 0;
    const char *end = row.data + (row.size < SAMPLE_BYTES ? row.size : SAMPLE_BYTES);
    for (const char *at = row.data; at < end;) {
        const char *close = *at == '"' ? text_closing_quote(at, row.data + row.size) : NULL;
        at = close != NULL ? close : at;
        while (at < end && !text_is_border(*at)) {
            at++;
        }
        unsigned marks = 0;
        for (; at < end && text_is_border(*at); at++) {
            const char *known = strchr(separators, *at);
            marks |= 1U << (known == NULL ? SPACE : known - separators);
        }
        const unsigned blanks = 1U << TAB | 1U << SPACE;
        gaps |= (marks & ~blanks) != 0 ? marks & ~blanks : marks & (0U - marks);
    }
    return gaps;
}

/* The kinds of gap in the first rows, each set as gaps_of gives it. */
typedef struct survey {
    unsigned in_any, in_all, in_numbers;
    size_t votes[NO_SEPARATOR + 1]; /* the rows in which this kind comes first in `separators` */
} survey;

static survey survey_gaps(proto_rows rows)
{
    survey found = {.in_all = ~0U};
    for (int row = 0; row < SAMPLE_ROWS && proto_next_row(&rows); row++) {
        const proto_span text = rows.rest;
        const char *end = text.data + text.size;
        unsigned gaps = gaps_of(text);
        if (rows.trailing && gaps == 1U << COMMA && *end == ';' &&
            memchr(text.data, ',', text.size) == memrchr(text.data, ',', text.size)) {
            gaps = 1U << SEMICOLON; /* "1,5;" */
        }
        if (text_is_numeric(text.data, text.size < SAMPLE_BYTES ? end : text.data + SAMPLE_BYTES)) {
            found.in_numbers |= gaps;
        }
        found.in_any |= gaps;
        found.in_all &= gaps | (gaps & 1U << TAB) << SPACE; /* a tab is a blank too */
        found.votes[__builtin_ctz(gaps | 1U << NO_SEPARATOR)]++;
    }
    return found;
}

/* Rows of numbers decide if there are any, since titles and labels may hold anything. */
static int favourite_of(const survey *found)
{
    if (found->in_numbers == (1U << TAB | 1U << SPACE)) {
        return SPACE;
    }
    if (found->in_numbers != 0) {
        return __builtin_ctz(found->in_numbers);
    }
    int best = SPACE;
    for (int kind = BAR; kind >= TAB; kind--) {
        best = found->votes[kind] > 0 && found->votes[kind] >= found->votes[best] ? kind : best;
    }
    return best;
}

/* Whether this kind cuts one of the first rows into known names, and the next into as many, or into
 * a row name too. */
static bool cuts_a_header(proto_rows rows, int kind)
{
    rows.separator = separators[kind];
    for (int row = 0;
         row < PROTO_PREAMBLE_ROWS && proto_next_row(&rows) && rows.rest.size < SAMPLE_BYTES;
         row++) {
        proto_rows names = rows;
        proto_rows below = rows;
        size_t known = 0;
        for (proto_row_field name; proto_next_field(&names, &name);) {
            known += proto_end_of(name) != PROTO_ROLE_UNKNOWN ||
                     proto_role_of(name) == PROTO_ROLE_VERTEX || proto_names_values(name);
        }
        if (known >= 2 && (kind != SPACE || 2 * known > names.column) && proto_next_row(&below) &&
            (gaps_of(below.rest) & 1U << kind) != 0) {
            const size_t width = proto_fields_left(below);
            return width < names.column ? below.trailing : width <= names.column + 1;
        }
    }
    return false;
}

typedef struct fit {
    bool even; /* the rows are equally wide, but for a header without a cell above row names */
    double explained; /* the share of the fields' bytes in numbers, and in words that recur */
} fit;

static fit fit_of(proto_rows rows, int kind)
{
    proto_row_field fields[SAMPLE_FIELDS];
    size_t count = 0;
    size_t width = 0;
    fit found = {.even = true};
    rows.separator = separators[kind];
    for (int row = 0; row < SAMPLE_FIELDS / 2 && proto_next_row(&rows); row++) {
        while (proto_next_field(&rows, &fields[count < SAMPLE_FIELDS ? count : count - 1]) &&
               rows.column < SAMPLE_FIELDS) {
            count += count < SAMPLE_FIELDS;
        }
        found.even &= row == 0 || rows.column == width || (row == 1 && rows.column == width + 1);
        width = rows.column;
    }
    size_t bytes = 1;
    size_t explained = 0;
    for (size_t field = 0; field < count; field++) {
        bool known = proto_cell_of(fields[field]) == PROTO_CELL_NUMBER;
        for (size_t other = 0; !known && other < count; other++) {
            known = other != field && proto_span_equals(fields[other].text, fields[field].text);
        }
        bytes += fields[field].text.size;
        explained += known ? fields[field].text.size : 0;
    }
    found.explained = (double)explained / (double)bytes;
    return found;
}

/* A kind that cuts every row competes with the favourite. It wins if it
 * explains much more and the favourite leaves some row uncut. */
static void weigh_kinds(proto_rows *rows, const survey *found, int favourite)
{
    /* Where tabs part the numbers, or all words, blanks would part them alike. */
    const bool only_tabs = favourite == TAB && (found->votes[SPACE] == 0 || found->in_numbers != 0);
    const unsigned alike = only_tabs ? 1U << SPACE : favourite == SPACE ? 1U << TAB : 0;
    const unsigned others = found->in_all & found->in_any & ~(1U << favourite | alike);
    if (others == 0) {
        return;
    }
    const bool cuts_all = (found->in_all & 1U << favourite) != 0;
    const double own = fit_of(*rows, favourite).explained;
    for (int kind = TAB; kind <= SPACE && rows->rival == '\0'; kind++) {
        const fit other = (others & 1U << kind) != 0 ? fit_of(*rows, kind) : (fit){0};
        if ((others & 1U << kind) == 0 || (!other.even && (kind == SPACE || cuts_all))) {
            continue;
        }
        const bool far_better =
            other.explained > 1.5 * own && other.explained > (cuts_all ? 0.9 : 0.5);
        const bool as_good =
            other.explained > own || (other.explained == own && other.even && kind != SPACE);
        if (far_better && !cuts_all) {
            rows->separator = separators[kind];
            return;
        }
        if (far_better || (as_good && !cuts_all)) {
            rows->rival = separators[kind];
        }
    }
}

bool proto_take_attributes(proto_rows *rows)
{
    proto_rows first = *rows;
    if (!proto_next_row(&first) || first.rest.data[first.rest.size - 1] != '}') {
        return false;
    }
    const char *open = memchr(first.rest.data, '{', first.rest.size);
    if (open == NULL || open == first.rest.data || strchr(separators, open[-1]) == NULL ||
        (open[1] != '}' && open[1] != '\'')) {
        return false;
    }
    const char *before = open - 1 - (open[-1] == ' ' && strchr(",;|", open[-2]) != NULL);
    rows->separator = *before;
    rows->attributes = true;
    return true;
}

static void choose_separator(proto_rows *rows)
{
    const survey found = survey_gaps(*rows);
    const int favourite = favourite_of(&found);
    rows->separator = separators[favourite];
    if ((found.in_any & ~(1U << favourite)) == 0 || cuts_a_header(*rows, favourite)) {
        return;
    }
    for (int kind = TAB; kind <= SPACE; kind++) {
        if ((found.in_any & 1U << kind) != 0 && cuts_a_header(*rows, kind)) {
            rows->separator = separators[kind];
            return;
        }
    }
    weigh_kinds(rows, &found, favourite);
}

static size_t common_indent(proto_rows rows)
{
    size_t least = SIZE_MAX;
    for (int row = 0; row < SAMPLE_ROWS && least > 0 && proto_next_row(&rows); row++) {
        const proto_span text = rows.rest;
        size_t indent = 0;
        while (text.data[indent] == rows.separator) {
            indent++;
        }
        const bool is_title = memchr(text.data, rows.separator, text.size) == NULL &&
                              !text_is_numeric(text.data, text.data + text.size) && row == 0;
        least = !is_title && indent < least ? indent : least;
    }
    return least == SIZE_MAX ? 0 : least;
}

/* Excel's first line: sep=; */
static bool take_declaration(proto_rows *rows, proto_span text)
{
    const size_t mark = strlen("sep=");
    if (!proto_span_starts(text, "sep=") || text.size == mark ||
        strchr("\t;,| :-/_~=>", text.data[mark]) == NULL) {
        return false;
    }
    proto_next_row(rows);
    rows->rest.size = rows->line = 0;
    rows->separator = text.data[mark];
    return true;
}

proto_rows proto_table_rows_of(proto_span text)
{
    proto_rows rows = proto_rows_of(text, ' ');
    if (!take_declaration(&rows, text) && !proto_take_attributes(&rows)) {
        choose_separator(&rows);
    }
    rows.indent = common_indent(rows);
    return rows;
}
