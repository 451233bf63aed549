#include "proto/message/accept.h"

#include <strings.h>

#include "proto/number.h"
#include "proto/request.h"

static const struct {
    proto_media media;
    const char *name, *content_type;
} formats[] = {
    {PROTO_MEDIA_JSON, PROTO_JSON_TYPE, PROTO_JSON_TYPE},
    {PROTO_MEDIA_NPY, "application/x-npy", "application/x-npy"},
    {PROTO_MEDIA_NPZ, "application/x-npz", "application/x-npz"},
    {PROTO_MEDIA_CSV, "text/csv", "text/csv; charset=utf-8"},
    {PROTO_MEDIA_MARKET, "text/x-matrix-market", "text/x-matrix-market"},
};

enum { FORMAT_COUNT = sizeof formats / sizeof *formats };

static double quality_of(proto_span range)
{
    double quality = 1;
    while (range.size > 0) {
        const proto_span parameter = proto_span_trim(proto_span_split(&range, ';'));
        if (proto_span_starts(parameter, "q=") || proto_span_starts(parameter, "Q=")) {
            (void)proto_parse_double(parameter.data + 2, parameter.data + parameter.size, &quality);
        }
    }
    return quality;
}

/* How closely a range names a type: 3 in full, 2 by its first half, 1 as any type, or else 0. */
static int closeness_of(proto_span range, const char *name)
{
    proto_span subtype = proto_media_type(range);
    if (proto_span_is_caseless(subtype, name)) {
        return 3;
    }
    const proto_span type = proto_span_split(&subtype, '/');
    if (!proto_span_is(subtype, "*")) {
        return 0;
    }
    return proto_span_is(type, "*")
               ? 1
               : 2 * (strncasecmp(name, type.data, type.size) == 0 && name[type.size] == '/');
}

typedef struct preference {
    double quality;
    int closeness;
    const char *place; /* of its range in the header */
} preference;

/* That of the range which names the type most closely. */
static preference preference_for(const char *accept, const char *name)
{
    preference found = {0};
    for (proto_span ranges = proto_span_of(accept); ranges.size > 0;) {
        const proto_span range = proto_span_split(&ranges, ',');
        const int closeness = closeness_of(range, name);
        if (closeness > found.closeness) {
            found = (preference){quality_of(range), closeness, range.data};
        }
    }
    return found;
}

static bool is_preferred(preference one, preference other)
{
    if (one.quality != other.quality || other.quality <= 0) {
        return one.quality > other.quality;
    }
    return one.closeness != other.closeness ? one.closeness > other.closeness
                                            : one.place < other.place;
}

proto_media proto_choose_media(const char *accept, unsigned offered)
{
    proto_media chosen = PROTO_MEDIA_JSON;
    preference best = {0};
    for (size_t i = 0; i < FORMAT_COUNT; i++) {
        if ((formats[i].media & (offered | PROTO_MEDIA_JSON)) == 0) {
            continue;
        }
        const preference found = preference_for(accept, formats[i].name);
        if (is_preferred(found, best)) {
            chosen = formats[i].media;
            best = found;
        }
    }
    return chosen;
}

const char *proto_content_type(proto_media media)
{
    size_t i = 0;
    while (i + 1 < FORMAT_COUNT && formats[i].media != media) {
        i++;
    }
    return formats[i].content_type;
}
