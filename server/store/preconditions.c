#include "server/store/preconditions.h"

#include <sodium.h>

#include "proto/span.h"

enum { TAG_BYTES = 16, TAG_DIGITS = 2 * TAG_BYTES };

typedef enum comparison { STRONG, WEAK } comparison;
typedef enum finding { MATCH, NO_MATCH, MALFORMED } finding;

entity_tag entity_tag_of(const digest *content)
{
    entity_tag tag = {"\""};
    sodium_bin2hex(tag.text + 1, TAG_DIGITS + 1, content->bytes, TAG_BYTES);
    tag.text[TAG_DIGITS + 1] = '"';
    return tag;
}

/* `header` is "*" or a list of tags. A tag may hold a comma, but no quote. */
static finding find(const char *header, const entity_tag *current, comparison kind)
{
    if (proto_span_is(proto_span_trim(proto_span_of(header)), "*")) {
        return current != NULL ? MATCH : NO_MATCH;
    }
    finding found = NO_MATCH;
    for (const char *next = header; *(next += strspn(next, ", \t")) != '\0';) {
        const bool weak = strncmp(next, "W/", 2) == 0;
        const char *opening = weak ? next + 2 : next;
        const char *closing = *opening == '"' ? strchr(opening + 1, '"') : NULL;
        if (closing == NULL) {
            return MALFORMED;
        }
        next = closing + 1;
        const proto_span tag = {opening, (size_t)(next - opening)};
        if (current != NULL && (kind == WEAK || !weak) && proto_span_is(tag, current->text)) {
            found = MATCH;
        }
    }
    return found;
}

hecs_status preconditions_check(proto_call *call, preconditions given, const char *id,
                                const entity_tag *current)
{
    const finding wanted = given.if_match == NULL ? MATCH : find(given.if_match, current, STRONG);
    if (wanted != MATCH) {
        return proto_fail(call, PROTO_PRECONDITION_FAILED, "If-Match is not met for \"%s\": %s", id,
                          wanted == MALFORMED ? "expected * or an ETag with its double quotes"
                          : current == NULL   ? "no complex has that id"
                                              : "it has another ETag, so its content has changed");
    }
    const finding unwanted =
        given.if_none_match == NULL ? NO_MATCH : find(given.if_none_match, current, WEAK);
    if (unwanted == MALFORMED) { /* to pass over it would replace what the client meant to keep */
        return proto_fail(call, PROTO_BAD_REQUEST,
                          "If-None-Match cannot be read: expected * or an ETag with its double "
                          "quotes");
    }
    if (unwanted == MATCH) {
        return proto_fail(call, PROTO_PRECONDITION_FAILED,
                          "If-None-Match is not met for \"%s\": that complex is stored already",
                          id);
    }
    return HECS_OK;
}

bool preconditions_unmodified(const char *if_none_match, const entity_tag *current)
{
    return if_none_match != NULL && find(if_none_match, current, WEAK) == MATCH;
}
