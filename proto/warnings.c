#include "proto/warnings.h"

#include <stdarg.h>
#include <stdio.h>

enum { SENTENCE_BYTES = 512, QUOTED_BYTES = 6 * SENTENCE_BYTES + 3 };

static const char overflow[] = "\"there are more warnings than fit in an answer\"";

static char *print_escape(char *out, uint32_t unit)
{
    out = stpcpy(out, "\\u");
    for (int shift = 12; shift >= 0; shift -= 4) {
        *out++ = "0123456789abcdef"[unit >> shift & 15];
    }
    return out;
}

/* As a JSON string in ASCII, and a NUL. Bytes that are not UTF-8 become U+FFFD. */
static void print_quoted(char *out, proto_span text)
{
    *out++ = '"';
    while (text.size > 0) {
        const uint32_t point = proto_utf8_take(&text);
        if (point > 0xFFFF) {
            out = print_escape(out, 0xD800 + ((point - 0x10000) >> 10));
            out = print_escape(out, 0xDC00 + (point & 0x3FF));
        } else if (point < ' ' || point > '~' || point == '"' || point == '\\') {
            out = print_escape(out, point);
        } else {
            *out++ = (char)point;
        }
    }
    (void)stpcpy(out, "\"");
}

void proto_warn(proto_call *call, const char *format, ...)
{
    char sentence[SENTENCE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    const int written = vsnprintf(sentence, sizeof sentence, format, arguments);
    va_end(arguments);
    if (call->warnings == NULL || written < 0) {
        return;
    }
    char quoted[QUOTED_BYTES];
    print_quoted(quoted, proto_span_of(sentence));
    char *list = call->warnings;
    const size_t used = strlen(list);
    /* Each takes a comma or a bracket before it, and the last a bracket and a NUL after it. */
    const bool fits = used + strlen(quoted) + sizeof overflow + 3 <= PROTO_WARNINGS_BYTES;
    const char *added = fits ? quoted : overflow;
    if (strstr(list, quoted) == NULL && strstr(list, overflow) == NULL) {
        char *end = used == 0 ? stpcpy(list, "[") : stpcpy(list + used - 1, ",");
        (void)stpcpy(stpcpy(end, added), "]");
    }
}

void proto_put_warnings(proto_buffer *buffer, char *warnings)
{
    if (warnings[0] == '\0' || buffer->failed) {
        return;
    }
    buffer->size -= strlen("}\n");
    proto_put(buffer, ",\"warnings\":");
    proto_put(buffer, warnings);
    proto_put(buffer, "}\n");
    warnings[0] = '\0';
}
