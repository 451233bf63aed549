/* The grammar of RFC 8259, by recursive descent to a bounded depth. */
#include <stdio.h>

#include "proto/json_syntax.h"

enum { DEEPEST = 64, NAMED_LEVELS = 4 };

/* Each check_ function takes the start of its piece and returns the end, or NULL after `stop`. */
typedef struct checker {
    const char *end;
    const char *fault, *expected;
    int depth; /* at the fault */
    struct {
        proto_span key; /* of an object's member; data is NULL in an array */
        size_t index;
    } path[DEEPEST];
} checker;

static const char *stop(checker *self, const char *at, const char *expected)
{
    self->fault = at;
    self->expected = expected;
    return NULL;
}

static bool is_at(const checker *self, const char *at, char byte)
{
    return at < self->end && *at == byte;
}

static const char *past_space(const char *at, const char *end)
{
    while (at < end && *at <= ' ' && (*at == ' ' || *at == '\n' || *at == '\r' || *at == '\t')) {
        at++;
    }
    return at;
}

static const char *check_digits(checker *self, const char *at)
{
    const char *const start = at;
    while (at < self->end && *at >= '0' && *at <= '9') {
        at++;
    }
    return at > start ? at : stop(self, at, "a digit");
}

static const char *check_number(checker *self, const char *at)
{
    at += *at == '-';
    at = is_at(self, at, '0') ? at + 1 : check_digits(self, at);
    if (at != NULL && is_at(self, at, '.')) {
        at = check_digits(self, at + 1);
    }
    if (at != NULL && (is_at(self, at, 'e') || is_at(self, at, 'E'))) {
        at++;
        at = check_digits(self, at + (is_at(self, at, '+') || is_at(self, at, '-')));
    }
    return at;
}

/* The value of \uXXXX, or 0. */
static uint32_t read_unit(const char *at, const char *end)
{
    static const char digits[] = "0123456789abcdef0123456789ABCDEF";
    if (end - at < 6 || at[0] != '\\' || at[1] != 'u') {
        return 0;
    }
    uint32_t unit = 0;
    for (int i = 2; i < 6; i++) {
        const char *digit = memchr(digits, at[i], sizeof digits - 1);
        if (digit == NULL) {
            return 0;
        }
        unit = 16 * unit + (uint32_t)(digit - digits) % 16;
    }
    return unit;
}

const char *json_read_escape(const char *at, const char *end, uint32_t *point)
{
    static const char letters[] = "\"\\/bfnrt";
    const char *letter = end - at < 2 ? NULL : memchr(letters, at[1], sizeof letters - 1);
    if (letter != NULL) {
        *point = (uint32_t) "\"\\/\b\f\n\r\t"[letter - letters];
        return at + 2;
    }
    *point = read_unit(at, end);
    if (*point < 0xD800 || *point > 0xDFFF) {
        return *point == 0 ? NULL : at + 6;
    }
    const uint32_t low = read_unit(at + 6, end);
    if (*point > 0xDBFF || low < 0xDC00 || low > 0xDFFF) {
        return NULL;
    }
    *point = 0x10000 + ((*point - 0xD800) << 10) + (low - 0xDC00);
    return at + 12;
}

static const char *check_string(checker *self, const char *at)
{
    for (at++; !is_at(self, at, '"');) {
        if (at == self->end || (unsigned char)*at < ' ') {
            return stop(self, at, "a closing quote (control characters need an escape)");
        }
        if (*at == '\\') {
            uint32_t point = 0;
            const char *next = json_read_escape(at, self->end, &point);
            if (next == NULL) {
                return stop(self, at, "an escape that names a whole character other than NUL");
            }
            at = next;
        } else {
            const size_t length = proto_utf8_length((proto_span){at, (size_t)(self->end - at)});
            if (length == 0) {
                return stop(self, at, "text in UTF-8");
            }
            at += length;
        }
    }
    return at + 1;
}

static const char *check_word(checker *self, const char *at)
{
    static const char *const words[] = {"true", "false", "null"};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++) {
        if (proto_span_starts((proto_span){at, (size_t)(self->end - at)}, words[i])) {
            return at + strlen(words[i]);
        }
    }
    return stop(self, at, "a value");
}

/* A member's name and its colon. */
static const char *check_key(checker *self, const char *at, proto_span *key)
{
    const char *end =
        is_at(self, at, '"') ? check_string(self, at) : stop(self, at, "a name in double quotes");
    if (end == NULL) {
        return NULL;
    }
    *key = (proto_span){at + 1, (size_t)(end - at) - 2};
    end = past_space(end, self->end);
    return is_at(self, end, ':') ? past_space(end + 1, self->end) : stop(self, end, "a colon");
}

static const char *check_container(checker *self, const char *at);

static inline const char *check_value(checker *self, const char *at)
{
    if (at == self->end) {
        return stop(self, at, "a value");
    }
    if (*at == '-' || (*at >= '0' && *at <= '9')) {
        return check_number(self, at);
    }
    if (*at == '[' || *at == '{') {
        return check_container(self, at);
    }
    return *at == '"' ? check_string(self, at) : check_word(self, at);
}

static const char *check_container(checker *self, const char *at)
{
    const char closer = *at == '[' ? ']' : '}';
    const int level = self->depth;
    if (level == DEEPEST) {
        return stop(self, at, "at most 64 levels of nesting");
    }
    self->path[level].key.data = NULL;
    at = past_space(at + 1, self->end);
    for (size_t index = 0; !is_at(self, at, closer); index++) {
        if (index > 0) {
            if (!is_at(self, at, ',')) {
                return stop(self, at, closer == ']' ? "a comma or ]" : "a comma or }");
            }
            at = past_space(at + 1, self->end);
        }
        if (closer == '}') {
            at = check_key(self, at, &self->path[level].key);
        }
        if (at != NULL) {
            self->path[level].index = index;
            self->depth = level + 1;
            at = check_value(self, at);
        }
        if (at == NULL) {
            return NULL;
        }
        self->depth = level;
        at = past_space(at, self->end);
    }
    return at + 1;
}

/* ", in B1.row[3]" */
static void name_place(const checker *self, char *place, size_t size)
{
    size_t used = 0;
    place[0] = '\0';
    for (int level = 0; level < self->depth && level < NAMED_LEVELS && used < size; level++) {
        const proto_span key = self->path[level].key;
        const char *lead = level == 0 ? ", in " : key.data == NULL ? "" : ".";
        const int length =
            key.data == NULL
                ? snprintf(place + used, size - used, "%s[%zu]", lead, self->path[level].index)
                : snprintf(place + used, size - used, "%s%s", lead, proto_excerpt_of(key).text);
        used += length < 0 ? size : (size_t)length;
    }
}

static hecs_status refuse(proto_call *call, const checker *self, const char *start)
{
    size_t line = 1;
    size_t column = 1;
    for (const char *at = start; at < self->fault; at++) {
        line += *at == '\n';
        column = *at == '\n' ? 1 : column + ((*at & 0xC0) != 0x80);
    }
    char place[160];
    name_place(self, place, sizeof place);
    const size_t left = (size_t)(self->end - self->fault);
    if (left == 0) {
        return proto_fail(call, PROTO_INVALID_JSON,
                          "line %zu, column %zu%s: the JSON is cut off; expected %s", line, column,
                          place, self->expected);
    }
    const proto_span found = {self->fault, left < 16 ? left : 16};
    const proto_span word = {found.data, left < 3 ? left : 3};
    const bool not_finite =
        proto_span_is_caseless(word, "nan") || proto_span_is_caseless(word, "inf");
    return proto_fail(call, PROTO_INVALID_JSON, "line %zu, column %zu%s: found `%s`; expected %s",
                      line, column, place, proto_excerpt_of(proto_span_trim(found)).text,
                      not_finite ? "a finite number (NaN and infinity are refused)"
                                 : self->expected);
}

static proto_span without_mark(proto_span text)
{
    const size_t mark = proto_span_starts(text, "\xef\xbb\xbf") ? 3 : 0;
    return text.size == 0 ? proto_span_of("") : (proto_span){text.data + mark, text.size - mark};
}

bool proto_looks_like_json(proto_span text)
{
    text = without_mark(text);
    const char *end = text.data + text.size;
    const char *first = past_space(text.data, end);
    return first < end && (*first == '{' || *first == '[');
}

hecs_status proto_json_check(proto_call *call, proto_span text, proto_json *value)
{
    text = without_mark(text);
    checker self; /* `path` is long, and is set as it is used */
    self.end = text.data + text.size;
    self.fault = self.end;
    self.expected = "";
    self.depth = 0;
    const char *start = past_space(text.data, self.end);
    const char *end = check_value(&self, start);
    if (end != NULL && past_space(end, self.end) != self.end) {
        end = stop(&self, past_space(end, self.end),
                   "nothing after the value (a stream of lines needs the Content-Type "
                   "application/x-ndjson)");
    }
    if (end == NULL) {
        return refuse(call, &self, text.data);
    }
    *value = (proto_json){json_kind_of(*start), {start, (size_t)(end - start)}};
    return HECS_OK;
}
