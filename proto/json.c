/* Walking a document that proto_json_check has passed. */
#include "proto/json.h"

#include <math.h>

#include "proto/json_syntax.h"
#include "proto/number.h"

const char *proto_json_kind_name(proto_json_kind kind)
{
    static const char *const names[] = {"nothing",  "null",     "true or false", "a number",
                                        "a string", "an array", "an object"};
    return names[kind];
}

static const char *past_string(const char *at)
{
    for (at++; *at != '"'; at++) {
        at += *at == '\\';
    }
    return at + 1;
}

/* Whether eight bytes hold no quote or bracket. Brackets have the bit 0x40, and digits do not. */
static bool is_plain(const char *at)
{
    const uint64_t ones = 0x0101010101010101U;
    uint64_t word = 0;
    memcpy(&word, at, sizeof word);
    const uint64_t quotes = word ^ ones * '"';
    return ((word & ones * 0x40) | ((quotes - ones) & ~quotes & ones * 0x80)) == 0;
}

static const char *past_container(const char *at, const char *end)
{
    for (size_t depth = 0;;) {
        if (*at == '"') {
            at = past_string(at);
            continue;
        }
        depth += *at == '[' || *at == '{';
        depth -= *at == ']' || *at == '}';
        if (depth == 0) {
            return at + 1;
        }
        if (*at++ == ',') {
            while (end - at >= 8 && is_plain(at)) {
                at += 8;
            }
        }
    }
}

proto_json_cursor proto_json_enter(proto_json container)
{
    return (proto_json_cursor){container.text.data + 1,
                               container.text.data + container.text.size - 1};
}

bool proto_json_next(proto_json_cursor *cursor, proto_json *element)
{
    const char *start = cursor->next;
    while (start < cursor->end && (*start <= ' ' || *start == ',' || *start == ':')) {
        start++;
    }
    if (start >= cursor->end) {
        return false;
    }
    const proto_json_kind kind = json_kind_of(*start);
    const char *end = start;
    if (kind == PROTO_JSON_STRING) {
        end = past_string(start);
    } else if (kind == PROTO_JSON_ARRAY || kind == PROTO_JSON_OBJECT) {
        end = past_container(start, cursor->end);
    } else {
        while (end<cursor->end && * end> ' ' && *end != ',') {
            end++;
        }
    }
    *element = (proto_json){kind, {start, (size_t)(end - start)}};
    cursor->next = end;
    return true;
}

bool proto_json_next_member(proto_json_cursor *cursor, proto_json *key, proto_json *value)
{
    return proto_json_next(cursor, key) && proto_json_next(cursor, value);
}

size_t proto_json_count(proto_json array)
{
    size_t count = 0;
    proto_json element;
    for (proto_json_cursor cursor = proto_json_enter(array); proto_json_next(&cursor, &element);) {
        count++;
    }
    return count;
}

bool proto_json_double(proto_json value, double *number)
{
    return value.kind == PROTO_JSON_NUMBER &&
           proto_parse_double(value.text.data, value.text.data + value.text.size, number) != NULL &&
           isfinite(*number);
}

bool proto_json_integer(proto_json value, int64_t *number)
{
    if (value.kind != PROTO_JSON_NUMBER) {
        return false;
    }
    const char *end = value.text.data + value.text.size;
    if (proto_parse_integer(value.text.data, end, number) == end) {
        return true;
    }
    double real = 0;
    if (!proto_json_double(value, &real) || fabs(real) > 0x1p53 || real != floor(real)) {
        return false;
    }
    *number = (int64_t)real;
    return true;
}

static size_t encode_utf8(uint32_t point, char *out)
{
    static const unsigned char lead[] = {0, 0, 0xC0, 0xE0, 0xF0};
    const size_t length = point < 0x80 ? 1 : point < 0x800 ? 2 : point < 0x10000 ? 3 : 4;
    for (size_t i = length - 1; i > 0; i--) {
        out[i] = (char)(0x80 | (point & 0x3F));
        point >>= 6;
    }
    out[0] = (char)(lead[length] | point);
    return length;
}

/* Decodes one byte or one escape into at most 4 bytes, and returns how many. */
static size_t decode(proto_json_cursor *cursor, char *out)
{
    if (*cursor->next != '\\') {
        *out = *cursor->next++;
        return 1;
    }
    uint32_t point = 0;
    cursor->next = json_read_escape(cursor->next, cursor->end, &point);
    return encode_utf8(point, out);
}

size_t proto_json_string(proto_json value, char *out)
{
    size_t length = 0;
    for (proto_json_cursor cursor = proto_json_enter(value); cursor.next < cursor.end;) {
        length += decode(&cursor, out + length);
    }
    out[length] = '\0';
    return length;
}

bool proto_json_is(proto_json value, const char *text)
{
    if (value.kind != PROTO_JSON_STRING) {
        return false;
    }
    for (proto_json_cursor cursor = proto_json_enter(value); cursor.next < cursor.end;) {
        char character[4];
        const size_t length = decode(&cursor, character);
        if (strncmp(text, character, length) != 0) {
            return false;
        }
        text += length;
    }
    return *text == '\0';
}
