/* The frames of a WebSocket (RFC 6455) on a channel. wslay reads and writes them;
 * its event interface is not used, since that copies whole messages outside the budget and cannot
 * be told to wait. Pings and the closing handshake are answered here. It knows nothing of jobs. */
#ifndef SERVER_FRAMES_H
#define SERVER_FRAMES_H

#include "proto/stream.h"
#include "server/http/channel.h"

typedef struct frames frames;

typedef enum frames_state {
    FRAMES_OPEN,
    FRAMES_CLOSING, /* a Close frame has been queued: messages are neither sent nor received */
    FRAMES_CLOSED   /* the handshake is over, or the socket has failed */
} frames_state;

/* The statuses of a Close frame that callers give. */
enum { FRAMES_GOING_AWAY = 1001, FRAMES_REFUSED = 1008 };

/* NULL without memory. The channel stays the caller's. */
frames *frames_create(channel *bytes);
void frames_free(frames *self);

frames_state frames_state_of(const frames *self);

/* The next piece of a message, which stays valid until the next call. False if there is none. */
bool frames_read(frames *self, proto_stream_message *piece, bool *ends_message);

/* Whether a message has begun to arrive, and not ended. */
bool frames_within_message(const frames *self);

/* Whether the last message has been taken over, so that its memory is free and another can go. */
bool frames_can_send(frames *self);
void frames_send(frames *self, proto_stream_message message);

void frames_ping(frames *self);

/* Does nothing unless it is open. The reason is cut to fit. */
void frames_close(frames *self, int status, const char *reason);

/* Writes what it can. False if something is left for when the socket is writable. */
bool frames_flush(frames *self);

#endif
