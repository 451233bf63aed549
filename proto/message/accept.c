#include "proto/message/accept.h"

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

proto_media proto_choose_media(const char *accept, unsigned offered)
{
    proto_media chosen = PROTO_MEDIA_JSON;
    double best = 0;
    for (proto_span ranges = proto_span_of(accept); ranges.size > 0;) {
        const proto_span range = proto_span_split(&ranges, ',');
        const proto_span type = proto_media_type(range);
        for (size_t i = 0; i < FORMAT_COUNT; i++) {
            if ((formats[i].media & (offered | PROTO_MEDIA_JSON)) != 0 &&
                proto_span_is_caseless(type, formats[i].name) && quality_of(range) > best) {
                chosen = formats[i].media;
                best = quality_of(range);
            }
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
