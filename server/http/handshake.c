#include "server/http/handshake.h"

#include <gnutls/crypto.h>
#include <sodium.h>
#include <strings.h>

enum { NONCE_BYTES = 16, NONCE_LETTERS = 24, SHA1_BYTES = 20, ACCEPT_SIZE = 29 };

static const char protocols[] = "Sec-WebSocket-Protocol";

typedef struct search {
    const char *header, *word;
    bool is_prefix;
    proto_span found;
} search;

static enum MHD_Result search_line(void *user, enum MHD_ValueKind kind, const char *name,
                                   const char *value)
{
    (void)kind;
    search *self = user;
    proto_span rest = proto_span_of(strcasecmp(name, self->header) == 0 ? value : NULL);
    while (rest.size > 0) {
        const proto_span item = proto_span_trim(proto_span_split(&rest, ','));
        if (self->is_prefix ? proto_span_starts(item, self->word)
                            : proto_span_is_caseless(item, self->word)) {
            self->found = item;
            return MHD_NO;
        }
    }
    return MHD_YES;
}

/* The first such item in a header that is a list. Its data is NULL if there is none. */
static proto_span find_item(const http_request *self, search wanted)
{
    (void)MHD_get_connection_values(self->connection, MHD_HEADER_KIND, search_line, &wanted);
    return wanted.found;
}

static bool lists(const http_request *self, const char *header, const char *word)
{
    return find_item(self, (search){.header = header, .word = word}).data != NULL;
}

bool handshake_is_asked(const http_request *self)
{
    return strcmp(self->method, "GET") == 0 && lists(self, "Upgrade", "websocket");
}

static bool is_nonce(proto_span text)
{
    unsigned char bytes[NONCE_BYTES];
    size_t size = 0;
    return sodium_base642bin(bytes, sizeof bytes, text.data, text.size, NULL, &size, NULL,
                             sodium_base64_VARIANT_ORIGINAL) == 0 &&
           size == NONCE_BYTES;
}

static proto_span nonce_of(const http_request *self)
{
    return proto_span_trim(proto_span_of(http_header(self, "Sec-WebSocket-Key")));
}

void handshake_check(http_request *self, const char *http_version)
{
    const char *lacking = NULL;
    if (strcmp(http_version, MHD_HTTP_VERSION_1_1) != 0) {
        lacking = "HTTP/1.1";
    } else if (!lists(self, "Connection", "upgrade")) {
        lacking = "\"Connection: Upgrade\", which a proxy may have removed";
    } else if (!lists(self, "Sec-WebSocket-Version", "13")) {
        lacking = "\"Sec-WebSocket-Version: 13\"";
    } else if (!is_nonce(nonce_of(self))) {
        lacking = "a Sec-WebSocket-Key of 16 bytes in base64";
    } else if (self->work.expected > 0) {
        lacking = "a request without a body";
    }
    if (lacking != NULL) {
        job_refuse(&self->work, PROTO_BAD_REQUEST, "a WebSocket needs %s", lacking);
    }
}

proto_span handshake_api_key(const http_request *self, char out[HANDSHAKE_KEY_SIZE])
{
    static const char prefix[] = "bearer.";
    const proto_span item = find_item(self, (search){protocols, prefix, .is_prefix = true});
    if (item.data == NULL) {
        return item;
    }
    size_t size = 0;
    const bool decoded =
        sodium_base642bin((unsigned char *)out, HANDSHAKE_KEY_SIZE, item.data + strlen(prefix),
                          item.size - strlen(prefix), "=", &size, NULL,
                          sodium_base64_VARIANT_URLSAFE_NO_PADDING) == 0;
    return (proto_span){out, decoded ? size : 0};
}

/* False if the hash fails. */
static bool write_accept(const http_request *self, char text[ACCEPT_SIZE])
{
    static const char guid[] = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
    char joined[NONCE_LETTERS + sizeof guid];
    unsigned char hash[SHA1_BYTES];
    memcpy(joined, nonce_of(self).data, NONCE_LETTERS);
    memcpy(joined + NONCE_LETTERS, guid, sizeof guid);
    return gnutls_hash_fast(GNUTLS_DIG_SHA1, joined, sizeof joined - 1, hash) == 0 &&
           sodium_bin2base64(text, ACCEPT_SIZE, hash, sizeof hash,
                             sodium_base64_VARIANT_ORIGINAL) != NULL;
}

enum MHD_Result handshake_accept(http_request *self, MHD_UpgradeHandler upgraded)
{
    char accept[ACCEPT_SIZE];
    struct MHD_Response *reply =
        write_accept(self, accept) ? MHD_create_response_for_upgrade(upgraded, self) : NULL;
    if (reply == NULL) {
        return MHD_NO;
    }
    const bool queued =
        MHD_add_response_header(reply, "Sec-WebSocket-Accept", accept) == MHD_YES &&
        MHD_add_response_header(reply, "Upgrade", "websocket") == MHD_YES &&
        (!lists(self, protocols, "hecs") ||
         MHD_add_response_header(reply, protocols, "hecs") == MHD_YES) &&
        MHD_queue_response(self->connection, MHD_HTTP_SWITCHING_PROTOCOLS, reply) == MHD_YES;
    MHD_destroy_response(reply);
    return queued ? MHD_YES : MHD_NO;
}

bool handshake_print(const http_request *self, char answer[HANDSHAKE_ANSWER_SIZE])
{
    char accept[ACCEPT_SIZE];
    return write_accept(self, accept) &&
           snprintf(answer, HANDSHAKE_ANSWER_SIZE,
                    "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\n"
                    "Upgrade: websocket\r\nSec-WebSocket-Accept: %s\r\n%s\r\n",
                    accept,
                    lists(self, protocols, "hecs") ? "Sec-WebSocket-Protocol: hecs\r\n" : "") > 0;
}
