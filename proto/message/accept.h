/* Choosing an answer's format from the Accept header (RFC 9110, 12.5.1). */
#ifndef PROTO_MESSAGE_ACCEPT_H
#define PROTO_MESSAGE_ACCEPT_H

typedef enum proto_media {
    PROTO_MEDIA_JSON = 1 << 0,
    PROTO_MEDIA_NPY = 1 << 1,
    PROTO_MEDIA_NPZ = 1 << 2,
    PROTO_MEDIA_CSV = 1 << 3,
    PROTO_MEDIA_MARKET = 1 << 4
} proto_media;

/* Of JSON and the formats in `offered`, the one with the highest q. Of equals, the one that is
 * named most closely, and then first. JSON if none is acceptable, or `accept` is NULL. */
proto_media proto_choose_media(const char *accept, unsigned offered);

const char *proto_content_type(proto_media media);

#endif
