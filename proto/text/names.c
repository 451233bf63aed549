#include "proto/text/names.h"

#include <strings.h>

proto_span proto_stem_of(proto_span name)
{
    while (name.size > 0 && strchr("0123456789_ ", name.data[name.size - 1]) != NULL) {
        name.size--;
    }
    return name;
}

proto_role proto_role_of(proto_row_field name)
{
    static const struct {
        const char *name;
        proto_role role;
    } roles[] = {
        {"-", PROTO_ROLE_SKIPPED},     {"source", PROTO_ROLE_SOURCE}, {"from", PROTO_ROLE_SOURCE},
        {"target", PROTO_ROLE_TARGET}, {"to", PROTO_ROLE_TARGET},     {"weight", PROTO_ROLE_WEIGHT},
        {"value", PROTO_ROLE_VALUE},   {"flow", PROTO_ROLE_VALUE},    {"vertex", PROTO_ROLE_VERTEX},
        {"node", PROTO_ROLE_VERTEX},
    };
    const proto_span text = proto_span_trim(name.text);
    const bool may_be_name = proto_span_is(text, "-") || (text.size > 1 && text.data[0] > '9');
    for (size_t row = 0; may_be_name && row < sizeof roles / sizeof *roles; row++) {
        const bool numbered = roles[row].role == PROTO_ROLE_VERTEX;
        if (proto_span_is_caseless(numbered ? proto_stem_of(text) : text, roles[row].name)) {
            return roles[row].role;
        }
    }
    return PROTO_ROLE_UNKNOWN;
}

/* Takes one of `words` off the end, with the mark before it. */
static bool strip_ending(proto_span *name, const char *const *words)
{
    for (; *words != NULL; words++) {
        const size_t size = strlen(*words);
        if (name->size > size && strncasecmp(name->data + name->size - size, *words, size) == 0) {
            name->size -= size;
            name->size -= strchr("_ .-", name->data[name->size - 1]) != NULL;
            return true;
        }
    }
    return false;
}

proto_role proto_end_of(proto_row_field name)
{
    static const char *const ids[] = {"nid", "id", "idx", "index", "name", "label", "code", NULL};
    static const char *const nouns[] = {"node", "vertex",  "station", "airport", "city", "zone",
                                        "stop", "country", "bus",     "user",    NULL};
    /* The first two of each are ends only before a noun: start and end alone are mostly times. */
    static const char *const sources[] = {"start",  "init", "source", "from", "src",
                                          "origin", "orig", "sender", NULL};
    static const char *const targets[] = {"end",         "term",     "target",    "to",
                                          "dst",         "tgt",      "trg",       "dest",
                                          "destination", "receiver", "recipient", NULL};
    name.text = proto_span_trim(name.text);
    if (name.text.size < 2 || name.text.data[0] <= '9') {
        return PROTO_ROLE_UNKNOWN;
    }
    strip_ending(&name.text, ids);
    const size_t first = strip_ending(&name.text, nouns) ? 0 : 2;
    return proto_field_is_one_of(name, sources + first)   ? PROTO_ROLE_SOURCE
           : proto_field_is_one_of(name, targets + first) ? PROTO_ROLE_TARGET
                                                          : PROTO_ROLE_UNKNOWN;
}

size_t proto_distance_of_ends(proto_rows row, proto_vocabulary *role_of)
{
    size_t at[PROTO_ROLES] = {0};
    for (proto_row_field field; proto_next_field(&row, &field);) {
        at[role_of(field)] = row.column;
    }
    const size_t source = at[PROTO_ROLE_SOURCE];
    const size_t target = at[PROTO_ROLE_TARGET];
    return source == 0 || target == 0 ? 0 : source < target ? target - source : source - target;
}

bool proto_heads_row_names(proto_row_field name)
{
    static const char *const names[] = {"",     "Unnamed: 0", "...1",    "index",    "id",
                                        "row",  "rowname",    "name",    "label",    "edge",
                                        "face", "edge_id",    "simplex", "triangle", NULL};
    return proto_field_is_one_of(name, names);
}

bool proto_names_values(proto_row_field name)
{
    static const char *const names[] = {"w",         "weight", "weights",  "value",  "values",
                                        "flow",      "count",  "cost",     "volume", "score",
                                        "capacity",  "length", "distance", "rating", "time",
                                        "timestamp", "amount", NULL};
    return name.text.size > 0 && name.text.data[0] > '9' && proto_field_is_one_of(name, names);
}

bool proto_reads_as_header(proto_rows row)
{
    static const char *const headings[] = {
        "home",    "away",   "winner", "loser",  "team",   "player", "parent", "child", "tail",
        "head",    "start",  "end",    "first",  "second", "third",  "left",   "right", "date",
        "round",   "result", "type",   "kind",   "author", "person", "user",   "item",  "gene",
        "protein", "id",     "name",   "vertex", "node",   "corner", "point",  NULL};
    size_t known = 0;
    for (proto_row_field name; proto_next_field(&row, &name);) {
        const bool is_end = proto_end_of(name) != PROTO_ROLE_UNKNOWN;
        size_t letters = 0; /* of its first word: home_team, Team 1, geneA */
        while (letters < name.text.size && (name.text.data[letters] | 0x20) >= 'a' &&
               (name.text.data[letters] | 0x20) <= 'z' &&
               (letters == 0 || name.text.data[letters] >= 'a' || name.text.data[1] < 'a')) {
            letters++;
        }
        name.text.size = letters;
        known += is_end || proto_field_is_one_of(name, headings) ||
                 (letters > 1 && proto_names_values(name));
    }
    return known >= 2 && 2 * known > row.column;
}

/* Whether two names are alike but for a number, or for the next letter. */
static bool is_next(proto_span one, proto_span other)
{
    static const char *const ordinals[] = {"first", "second", "third", "fourth", NULL};
    size_t differences = 0;
    for (size_t at = 0; one.size == other.size && at < one.size; at++) {
        differences += one.data[at] == other.data[at]       ? 0
                       : other.data[at] == one.data[at] + 1 ? 1
                                                            : 2;
    }
    return (one.size == other.size && differences <= 1) ||
           proto_span_equals(proto_stem_of(one), proto_stem_of(other)) ||
           (proto_field_is_one_of((proto_row_field){one, false}, ordinals) &&
            proto_field_is_one_of((proto_row_field){other, false}, ordinals));
}

bool proto_names_a_series(proto_rows header, size_t count)
{
    proto_row_field last;
    bool goes_on = proto_next_field(&header, &last);
    for (proto_row_field name = last; goes_on && count > 1; count--, last = name) {
        goes_on = proto_next_field(&header, &name) && is_next(last.text, name.text);
    }
    return goes_on;
}

bool proto_starts_with_ends(proto_rows header)
{
    static const char *const pairs[][2] = {
        {"start", "end"}, {"tail", "head"}, {"head", "tail"}, {"parent", "child"}};
    const proto_span first = proto_field_at(header, 0).text;
    const proto_span second = proto_field_at(header, 1).text;
    for (size_t pair = 0; pair < sizeof pairs / sizeof *pairs; pair++) {
        if (proto_span_is_caseless(first, pairs[pair][0]) &&
            proto_span_is_caseless(second, pairs[pair][1])) {
            return true;
        }
    }
    return proto_names_values(proto_field_at(header, 2)) && proto_names_a_series(header, 2) &&
           !proto_names_a_series(header, 3) && first.size > 0 && first.data[0] > '9';
}
