/* Whether the vertices are plausible. */
#include "hecs_support.h"
#include "proto/formats/doubts.h"
#include "proto/simplices/spellings.h"
#include "proto/warnings.h"

static bool holds_vertices(const proto_table_file *in, size_t column)
{
    const proto_columns *columns = &in->columns;
    const proto_role role = column < in->table.width ? columns->roles[column] : PROTO_ROLE_UNKNOWN;
    return columns->of[PROTO_ROLE_SOURCE] > 0
               ? role == PROTO_ROLE_SOURCE || role == PROTO_ROLE_TARGET
               : role != PROTO_ROLE_SKIPPED;
}

/* Walks the vertices as they were written. Start from {in, in->table}. */
typedef struct walk {
    const proto_table_file *in;
    proto_table table;
    size_t column;
} walk;

static bool next_vertex(walk *at, proto_row_field *field)
{
    do {
        while (at->table.rows.line > at->in->table.rows.line &&
               proto_next_field(&at->table.rows, field)) {
            if (holds_vertices(at->in, at->column++)) {
                return true;
            }
        }
        at->column = 0;
    } while (proto_table_next(&at->table));
    return false;
}

/* The line of the first vertex that is this text without quotes, or 0. It takes a pass. */
static size_t find_bare(const proto_table_file *in, proto_span text)
{
    walk at = {in, in->table, 0};
    for (proto_row_field field; next_vertex(&at, &field);) {
        if (!field.quoted && proto_span_equals(field.text, text)) {
            return at.table.rows.line;
        }
    }
    return 0;
}

/* 007 and 7 are one integer, but two codes. `lengths` has that of each label's first spelling. */
static hecs_status compare_paddings(const proto_table_file *in, proto_label_table *seen,
                                    proto_list *lengths)
{
    hecs_context *context = in->file->call->context;
    walk at = {in, in->table, 0};
    for (proto_row_field field; next_vertex(&at, &field);) {
        proto_label label = {0};
        int32_t vertex = 0;
        if (!proto_cell_digits(field, &label.integer)) {
            continue;
        }
        HECS_TRY(proto_label_intern(context, seen, label, &vertex));
        HECS_TRY(proto_list_pad(context, lengths, (size_t)vertex + 1));
        int32_t *length = &lengths->items[vertex];
        *length = *length == 0 ? (int32_t)field.text.size : *length;
        if (*length != (int32_t)field.text.size) {
            proto_warn(
                in->file->call,
                "%s on line %zu was read as the vertex %s, which is written otherwise above; if "
                "they are two, write a name with leading zeros as '007",
                proto_excerpt_of(field.text).text, at.table.rows.line,
                proto_quote_label(label).text);
            break;
        }
    }
    return HECS_OK;
}

static hecs_status doubt_padding(const proto_table_file *in)
{
    if (!in->padded || (in->lengths & (in->lengths - 1)) == 0) {
        return HECS_OK;
    }
    proto_label_table seen = {.direct_limit = in->file->records.table.direct_limit};
    proto_list lengths = {0};
    const hecs_status status = compare_paddings(in, &seen, &lengths);
    proto_label_table_clear(&seen);
    hecs_free(lengths.items);
    return status;
}

/* As where two files were joined. */
static void doubt_header_again(const proto_table_file *in)
{
    proto_rows header = in->table.header;
    size_t names = 0;
    proto_row_field name;
    for (size_t column = 0; proto_next_field(&header, &name); column++) {
        if (holds_vertices(in, column) &&
            proto_label_find(&in->file->records.table, (proto_label){.text = name.text}) < 0) {
            return;
        }
        names += holds_vertices(in, column);
    }
    if (names > 1) {
        proto_warn(
            in->file->call,
            "the names in the header on line %zu are vertices too, so it may come again further "
            "down; put # before it there",
            header.line);
    }
}

static bool quotes_its_names(const proto_table_file *in)
{
    proto_rows row = in->table.header.line > 0 ? in->table.header : in->first;
    bool quoted = false;
    for (proto_row_field field; proto_next_field(&row, &field);) {
        if (proto_cell_of(field) == PROTO_CELL_WORD && !field.quoted) {
            return false;
        }
        quoted |= field.quoted;
    }
    return quoted;
}

/* R writes a missing name as a bare NA among quoted ones. Elsewhere it may be Namibia. */
static hecs_status doubt_gaps(const proto_table_file *in)
{
    static const char *const gaps[] = {"NA",   "N/A",  "<NA>", "NaN",     "nan",
                                       "None", "null", "NULL", "missing", "\\N"};
    for (size_t gap = 0; gap < sizeof gaps / sizeof *gaps; gap++) {
        const proto_label label = {.text = proto_span_of(gaps[gap])};
        const size_t line =
            proto_label_find(&in->file->records.table, label) < 0 ? 0 : find_bare(in, label.text);
        if (line > 0 && quotes_its_names(in)) {
            return proto_fail(in->file->call, PROTO_INVALID_FILE,
                              "line %zu: %s is missing data, as names have quotes here; expected a "
                              "vertex (leave out such rows, or put the name in quotes)",
                              line, gaps[gap]);
        }
        if (line > 0) {
            proto_warn(in->file->call,
                       "%s on line %zu was read as the name of a vertex, but may be missing data; "
                       "leave out such rows, or put the name in quotes",
                       gaps[gap], line);
        }
    }
    return HECS_OK;
}

static bool is_vertex_or_integer(const proto_label_table *known, proto_span text)
{
    int64_t integer = 0;
    text = proto_span_trim(text);
    return proto_cell_digits((proto_row_field){text, false}, &integer) ||
           (text.size > 0 && proto_label_find(known, (proto_label){.text = text}) >= 0);
}

/* "b;c" in a file of commas that also has the vertices b and c. */
static void doubt_joined(const proto_table_file *in)
{
    const proto_label_table *known = &in->file->records.table;
    const char *marks = in->counts.narrowest == 1 ? "\t;,| " : "\t;,|";
    for (int32_t vertex = 0; vertex < known->labels.count; vertex++) {
        const char *name =
            known->labels.is_text[vertex] ? known->labels.text + known->labels.value[vertex] : "";
        const char *mark = strpbrk(name, marks);
        bool joined = mark != NULL;
        for (proto_span rest = proto_span_of(joined ? name : ""); joined && rest.size > 0;) {
            joined = is_vertex_or_integer(known, proto_span_split(&rest, *mark));
        }
        if (!joined) {
            continue;
        }
        const size_t line = find_bare(in, proto_span_of(name));
        if (line > 0) {
            proto_warn(
                in->file->call,
                "\"%s\" on line %zu was read as one vertex, but may be several, with %s as their "
                "separator; use one separator throughout, or put the name in quotes",
                proto_excerpt_of(proto_span_of(name)).text, line, proto_separator_name(*mark));
        }
        return;
    }
}

static bool is_punctuation(char byte)
{
    return byte != '\0' && strchr(":-/_~=><+&", byte) != NULL;
}

/* "1:2" or "a -> b" on every line. */
static void doubt_unknown_separator(const proto_table_file *in)
{
    const proto_span row = in->first.rest;
    const size_t width = in->counts.widest;
    const proto_span middle = proto_field_at(in->first, 1).text;
    const char *mark = row.data + 1;
    while (mark < row.data + row.size && !is_punctuation(*mark)) {
        mark++;
    }
    const bool spaced = width == 3 && middle.size > 0 && mark == middle.data &&
                        is_punctuation(middle.data[middle.size - 1]);
    if (spaced && in->counts.narrowest == 3) {
        proto_warn(in->file->call,
                   "\"%s\" was read as a vertex, but may be the separator of each edge; "
                   "columns=source,-,target skips it",
                   proto_excerpt_of(middle).text);
    } else if (width == 1 && mark + 1 < row.data + row.size && row.data[0] != '"') {
        proto_warn(
            in->file->call,
            "each line was read as one vertex, as in \"%s\", so there are no edges; if '%c' is "
            "the separator, put commas in its place, or the line \"sep=%c\" first",
            proto_excerpt_of(row).text, *mark, *mark);
    }
}

/* ('a', 'b') as Python prints it. */
static hecs_status doubt_brackets(const proto_table_file *in)
{
    static const char pairs[] = "()[]{}";
    const proto_span row = in->first.rest;
    const proto_span first = proto_field_at(in->first, 0).text;
    const char *open = strchr(pairs, row.data[0]);
    if (open == NULL || (open - pairs) % 2 != 0 || row.data[row.size - 1] != open[1] ||
        memchr(first.data, open[1], first.size) != NULL) {
        return HECS_OK;
    }
    return proto_fail_at(in->file->call, &in->first, PROTO_INVALID_FILE,
                         "the brackets of %s would become part of its labels; leave them out, send "
                         "JSON, or put such labels in double quotes",
                         proto_excerpt_of(row).text);
}

static hecs_status doubt_spellings(proto_call *call, const proto_labels *labels)
{
    proto_twins twins;
    HECS_TRY(proto_find_twins(call->context, labels, &twins));
    if (twins.count > 0) {
        proto_warn(call,
                   "%s and %s were read as two vertices, but differ only in letter case, Unicode "
                   "form or a mark at the end (%zu such %s); if they are one, spell them alike",
                   proto_quote_label(proto_labels_get(labels, twins.first[0])).text,
                   proto_quote_label(proto_labels_get(labels, twins.first[1])).text, twins.count,
                   twins.count == 1 ? "pair" : "pairs");
    }
    return HECS_OK;
}

hecs_status proto_doubt_labels(const proto_table_file *in)
{
    proto_call *call = in->file->call;
    const proto_label_table *known = &in->file->records.table;
    if (in->power.size > 0) {
        const proto_excerpt text = proto_excerpt_of(in->power);
        proto_warn(
            call,
            "%s was read as an integer with a power of ten, but may be a name in hexadecimal; "
            "write such a name as '%s",
            text.text, text.text);
    }
    HECS_TRY(doubt_padding(in));
    if (known->labels.text_size == 0) {
        return HECS_OK;
    }
    if (!in->certain) {
        HECS_TRY(doubt_brackets(in));
        doubt_unknown_separator(in);
    }
    HECS_TRY(doubt_gaps(in));
    doubt_joined(in);
    doubt_header_again(in);
    proto_doubt_comments(call, in->top, &in->table, known);
    return doubt_spellings(call, &known->labels);
}

/* Whether a comment without its mark could be a row of the table. */
static bool is_like_a_row(proto_span comment, const proto_table *table,
                          const proto_label_table *known)
{
    proto_rows row = table->rows;
    row.rest = proto_span_trim(comment);
    row.column = 0;
    bool names_a_vertex = false;
    for (proto_row_field field; proto_next_field(&row, &field);) {
        names_a_vertex |=
            field.text.size > 0 && proto_label_find(known, (proto_label){.text = field.text}) >= 0;
    }
    const bool under_header = table->header.line > 0 && comment.data >= table->rows.next;
    return row.column == table->width + table->row_names && row.column > 1
               ? names_a_vertex || (under_header && row.separator != ' ')
               : names_a_vertex && table->header.line == 0 && row.separator != ' ';
}

void proto_doubt_comments(proto_call *call, proto_rows top, const proto_table *table,
                          const proto_label_table *known)
{
    const size_t size = (size_t)(top.end - top.next);
    const char *last = NULL; /* of the marks */
    for (const char *mark = "#%/"; *mark != '\0'; mark++) {
        const bool occurs = *mark != '/' || memmem(top.next, size, "\n//", 3) != NULL;
        const char *found = occurs ? memrchr(top.next, *mark, size) : NULL;
        last = found != NULL && (last == NULL || found > last) ? found : last;
    }
    size_t count = 0;
    size_t first_line = 0;
    proto_span first = {0};
    /* Between two rows stand only blank lines and comments. */
    for (bool more = last != NULL; more && top.next <= last;) {
        proto_rows between = top;
        more = proto_next_row(&top);
        between.end = more ? top.rest.data : top.end;
        while (proto_next_line(&between)) {
            const proto_span line = between.rest;
            const size_t mark = 1 + proto_span_starts(line, "//");
            if (line.size > mark && strchr("#%/", line.data[0]) != NULL &&
                strchr(" \t#%/", line.data[mark]) == NULL && is_like_a_row(line, table, known) &&
                count++ == 0) {
                first = line;
                first_line = between.line;
            }
        }
    }
    if (count > 0) {
        proto_warn(
            call,
            "line %zu, \"%s\", was passed over as a comment, but looks like a row (%zu such "
            "%s); put a label that starts so in quotes, or a blank after the mark of a comment",
            first_line, proto_excerpt_of(first).text, count, count == 1 ? "line" : "lines");
    }
}

hecs_status proto_doubt_mesh(proto_call *call, const proto_records *records)
{
    const size_t vertices = (size_t)records->table.labels.count;
    uint8_t *used = hecs_allocate_zeroed(call->context, vertices + 1, 1);
    if (used == NULL) {
        return HECS_NO_MEMORY;
    }
    for (size_t at = 0; at < records->vertices.count; at++) {
        used[records->vertices.items[at] + 1] = 1; /* PROTO_END_OF_RECORD has a place too */
    }
    size_t unused = 0;
    size_t first = 0;
    for (size_t vertex = vertices; vertex > 0; vertex--) {
        unused += !used[vertex];
        first = used[vertex] ? first : vertex - 1;
    }
    hecs_free(used);
    if (unused > 0) {
        proto_warn(
            call,
            "%zu of the %zu vertices %s in no face (the first is %zu, counted from 0); each was "
            "kept as a component, and counts in betti[0] unless the file leaves "
            "it out%s",
            unused, vertices, unused == 1 ? "is" : "are", first,
            unused == vertices ? "; " PROTO_JOIN_POINTS : "");
    }
    return HECS_OK;
}
