/* Looking fields up in the table, and reading options as their rows say. */
#include "proto/message/fields.h"

#include <math.h>
#include <stdio.h>

#include "proto/message/suggest.h"
#include "proto/message/table.h"
#include "proto/number.h"

static const unsigned every_route = ~0U;

/* The row of a field, and in `level` how far the field is past the row's first. */
static const field_row *row_of(unsigned routes, proto_field field, int *level)
{
    *level = field < PROTO_FIELD_WEIGHTS
                 ? 0
                 : (int)(field - PROTO_FIELD_WEIGHTS) % (HECS_MAX_DIMENSION + 1);
    const field_row *row = proto_field_rows;
    while (row->name != NULL && ((row->routes & routes) == 0 || row->field + *level != field)) {
        row++;
    }
    return row;
}

static proto_field_name name_at(const field_row *row, int level)
{
    proto_field_name name = {{0}};
    char *out = name.text;
    for (const char *letter = row->name; letter != NULL && *letter != '\0'; letter++) {
        if (*letter != '#') {
            *out++ = *letter;
            continue;
        }
        if (level >= 10) {
            *out++ = (char)('0' + level / 10);
        }
        *out++ = (char)('0' + level % 10);
    }
    return name;
}

proto_field_name proto_name_field(proto_route route, proto_field field)
{
    int level = 0;
    const field_row *row = row_of(route, field, &level);
    return name_at(row, level);
}

/* The first number in a name, brought within the levels of the row; 0 if it has none. */
static int level_in(const field_row *row, proto_span name)
{
    if (row->field < PROTO_FIELD_WEIGHTS) {
        return 0;
    }
    size_t digit = 0;
    while (digit < name.size && (name.data[digit] < '0' || name.data[digit] > '9')) {
        digit++;
    }
    int64_t level = 1;
    if (digit < name.size) {
        (void)proto_parse_integer(name.data + digit, name.data + name.size, &level);
    }
    return (int)fmin(fmax((double)level, row->least), row->most);
}

static bool look_up(unsigned routes, proto_span name, proto_field *field)
{
    for (const field_row *row = proto_field_rows; name.size > 0 && row->name != NULL; row++) {
        if ((row->routes & routes) == 0 || row->name[0] != name.data[0]) {
            continue;
        }
        const int level = level_in(row, name);
        if (proto_span_is(name, name_at(row, level).text)) {
            *field = row->field + level;
            return true;
        }
    }
    return false;
}

bool proto_is_field(proto_route route, proto_span name)
{
    proto_field field = PROTO_FIELD_MAIN;
    return look_up(route, name, &field);
}

/* Other programs' words for our fields, which are too far from them in spelling. */
static proto_span translated(proto_span name)
{
    static const char *const synonyms[][2] = {
        {"b", "rhs"},       {"f", "rhs"},           {"weight", "w1"},
        {"weights", "w1"},  {"faces", "simplices"}, {"facets", "simplices"},
        {"sigma", "shift"}, {"eps", "tol"},         {"dim", "k"},
        {"order", "k"},     {"solver", "method"},   {"t", "times"}};
    for (size_t i = 0; i < sizeof synonyms / sizeof *synonyms; i++) {
        if (proto_span_is(name, synonyms[i][0])) {
            return proto_span_of(synonyms[i][1]);
        }
    }
    return name;
}

hecs_status proto_find_field(proto_call *call, proto_route route, proto_span name,
                             proto_field *field)
{
    if (look_up(route, name, field)) {
        return HECS_OK;
    }
    proto_suggestion suggestion = {.typed = translated(name)};
    for (const field_row *row = proto_field_rows; row->name != NULL; row++) {
        if ((row->routes & route) != 0) {
            proto_suggest(&suggestion, name_at(row, level_in(row, name)).text);
        }
    }
    if (suggestion.all[0] == '\0') {
        return proto_fail(call, PROTO_UNKNOWN_FIELD, "`%s` is given, but this route has no options",
                          proto_excerpt_of(name).text);
    }
    return proto_fail(call, PROTO_UNKNOWN_FIELD, "`%s` is %s; the nearest is `%s` (of: %s)",
                      proto_excerpt_of(name).text,
                      look_up(every_route, name, field) ? "not a field of this kind of request"
                                                        : "not a known field",
                      suggestion.nearest, suggestion.all);
}

bool proto_field_is_data(proto_field field)
{
    int level = 0;
    return row_of(every_route, field, &level)->type == FIELD_DATA;
}

static bool read_flag(proto_value *value)
{
    /* Python writes True in a query, R writes TRUE, and a bare `?history` has no value. */
    const proto_span word = value->text;
    value->integer = proto_span_is_caseless(word, "true") || proto_span_is(word, "1") ||
                     (word.size == 0 && value->source == PROTO_FROM_QUERY);
    return value->integer || proto_span_is_caseless(word, "false") || proto_span_is(word, "0");
}

/* Empty past the last. */
static proto_span choice_at(const field_row *row, int index)
{
    if (row->choice != NULL) {
        return proto_span_of(row->choice(index) != NULL ? row->choice(index) : "");
    }
    proto_span choices = proto_span_of(row->expected), choice = {0};
    for (int skipped = 0; skipped <= index; skipped++) {
        choice = proto_span_trim(proto_span_split(&choices, ','));
    }
    return choice;
}

static bool read_choice(const field_row *row, proto_value *value)
{
    for (int index = 0; choice_at(row, index).size > 0; index++) {
        if (proto_span_equals(choice_at(row, index), value->text)) {
            value->integer = index;
            return true;
        }
    }
    return false;
}

static bool read_number(const field_row *row, proto_value *value)
{
    const char *begin = value->text.data;
    const char *end = begin + value->text.size;
    double number = 0;
    if (proto_parse_double(begin, end, &number) != end ||
        !(number >= row->least && number <= row->most)) {
        return false;
    }
    if (row->type == FIELD_NUMBER) {
        value->number = number + 0.0; /* -0 and 0 are one value */
        return true;
    }
    return proto_json_integer((proto_json){PROTO_JSON_NUMBER, value->text}, &value->integer);
}

static bool is_valid(const field_row *row, proto_value *value)
{
    const proto_json_kind kind = value->json.kind;
    const bool untyped = kind == PROTO_JSON_ABSENT;
    switch (row->type) {
    case FIELD_FLAG:
        return (untyped || kind == PROTO_JSON_BOOLEAN) && read_flag(value);
    case FIELD_CHOICE:
        return (untyped || kind == PROTO_JSON_STRING) && read_choice(row, value);
    case FIELD_INTEGER:
    case FIELD_NUMBER:
        return (untyped || kind == PROTO_JSON_NUMBER) && read_number(row, value);
    default:
        return (untyped || kind == PROTO_JSON_STRING) && value->text.size > 0;
    }
}

static proto_suggestion suggest_choice(const field_row *row, proto_span word)
{
    proto_suggestion suggestion = {.typed = word};
    for (int index = 0; row->type == FIELD_CHOICE && choice_at(row, index).size > 0; index++) {
        proto_suggest(&suggestion, proto_excerpt_of(choice_at(row, index)).text);
    }
    return suggestion;
}

hecs_status proto_read_option(proto_call *call, proto_route route, proto_field field,
                              proto_value *value)
{
    int level = 0;
    const field_row *row = row_of(route, field, &level);
    if (is_valid(row, value)) {
        return HECS_OK;
    }
    const proto_json_kind kind = value->json.kind;
    const proto_suggestion choices = suggest_choice(row, value->text);
    if (row->type == FIELD_CHOICE && (kind == PROTO_JSON_ABSENT || kind == PROTO_JSON_STRING)) {
        return proto_fail(call, PROTO_INVALID_OPTION, "%s is `%s`; the nearest is `%s` (of: %s)",
                          row->name, proto_excerpt_of(value->text).text, choices.nearest,
                          choices.all);
    }
    const char *hint = kind == PROTO_JSON_ARRAY    ? ", not in an array (in R: auto_unbox = TRUE)"
                       : kind == PROTO_JSON_STRING ? ", without quotes"
                                                   : "";
    return proto_fail(
        call, PROTO_INVALID_OPTION, "%s is `%s`; expected %s%s%s", row->name,
        proto_excerpt_of(kind == PROTO_JSON_ABSENT ? value->text : value->json.text).text,
        row->type == FIELD_CHOICE ? "one of " : "",
        row->type == FIELD_CHOICE ? choices.all : row->expected,
        row->type == FIELD_TEXT && kind == PROTO_JSON_STRING ? "" : hint);
}
