#include "proto/span.h"

static bool is_space(char byte)
{
    return byte == ' ' || byte == '\t' || byte == '\r' || byte == '\n';
}

proto_span proto_span_trim(proto_span span)
{
    while (span.size > 0 && is_space(span.data[0])) {
        span.data++;
        span.size--;
    }
    while (span.size > 0 && is_space(span.data[span.size - 1])) {
        span.size--;
    }
    return span;
}

proto_span proto_span_split(proto_span *rest, char separator)
{
    proto_span head = *rest;
    if (rest->size == 0) {
        return head;
    }
    const char *found = memchr(rest->data, separator, rest->size);
    if (found != NULL) {
        head.size = (size_t)(found - rest->data);
    }
    const size_t taken = head.size + (found != NULL);
    rest->data += taken;
    rest->size -= taken;
    return head;
}

static int lower(char byte)
{
    return byte >= 'A' && byte <= 'Z' ? byte - 'A' + 'a' : byte;
}

bool proto_span_is_caseless(proto_span span, const char *text)
{
    if (span.size != strlen(text)) {
        return false;
    }
    for (size_t i = 0; i < span.size; i++) {
        if (lower(span.data[i]) != lower(text[i])) {
            return false;
        }
    }
    return true;
}

size_t proto_utf8_length(proto_span span)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)span.data;
    if (span.size == 0 || bytes[0] < 0x80) {
        return span.size > 0;
    }
    const size_t length = bytes[0] >= 0xF0 ? 4 : bytes[0] >= 0xE0 ? 3 : 2;
    if (bytes[0] < 0xC2 || bytes[0] > 0xF4 || span.size < length) {
        return 0;
    }
    uint32_t point = bytes[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80) {
            return 0;
        }
        point = point << 6 | (bytes[i] & 0x3FU);
    }
    const bool surrogate = point >= 0xD800 && point <= 0xDFFF;
    return point < least[length] || point > 0x10FFFF || surrogate ? 0 : length;
}

uint32_t proto_utf8_take(proto_span *span)
{
    const unsigned char *bytes = (const unsigned char *)span->data;
    const size_t length = proto_utf8_length(*span);
    uint32_t point = length == 0 ? 0xFFFD : length == 1 ? bytes[0] : bytes[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        point = point << 6 | (bytes[i] & 0x3FU);
    }
    const size_t taken = length == 0 ? 1 : length;
    *span = (proto_span){span->data + taken, span->size - taken};
    return point;
}

proto_excerpt proto_excerpt_of(proto_span span)
{
    proto_excerpt excerpt = {{0}};
    size_t used = 0;
    while (span.size > 0 && used + 4 + sizeof "..." <= sizeof excerpt.text) {
        size_t length = proto_utf8_length(span);
        const unsigned char first = (unsigned char)span.data[0];
        if (length == 0 || first < ' ' || first == 0x7F) {
            excerpt.text[used] = is_space(span.data[0]) ? ' ' : '?';
            length = 1;
        } else {
            memcpy(excerpt.text + used, span.data, length);
        }
        used += length;
        span.data += length;
        span.size -= length;
    }
    if (span.size > 0) {
        memcpy(excerpt.text + used, "...", sizeof "...");
    }
    return excerpt;
}
