#include "server/http/frames.h"

#include <wslay/wslay.h>

#include "hecs_support.h"

enum { CONTROL_BYTES = 125, LONGEST_CHARACTER = 4, MASK_BYTES = 4, LONG_PAYLOAD = 1024 };
enum { READ_BYTES = 256 };

typedef struct control {
    uint8_t opcode; /* 0 for none */
    size_t size;
    uint8_t payload[CONTROL_BYTES];
} control;

struct frames {
    wslay_frame_context_ptr reader, writer;
    channel *bytes;
    bool close_queued, close_received;
    bool unreadable; /* after a fault of the client's, what it sends is dropped */

    uint8_t message;                    /* the opcode of the one that is arriving, or 0 */
    uint64_t frame_left;                /* bytes of the frame that is arriving */
    struct wslay_frame_iocb long_frame; /* if `is_long`: its rest is read without wslay */
    bool is_long;
    uint8_t mask[MASK_BYTES]; /* for its next bytes */
    control arriving;
    char character[LONGEST_CHARACTER]; /* the start of one that a piece of text ended in */
    size_t character_size;

    struct wslay_frame_iocb sending;
    bool is_sending;
    control waiting, leaving; /* only the last ping needs a pong */
};

static ssize_t put_bytes(const uint8_t *data, size_t size, int flags, void *user)
{
    (void)flags;
    return (ssize_t)channel_write(user, data, size); /* wslay takes 0 as "not now" */
}

/* A little at a time, so that wslay unmasks little of a long frame. */
static ssize_t get_bytes(uint8_t *data, size_t room, int flags, void *user)
{
    (void)flags;
    size_t size = 0;
    const void *bytes = channel_read(user, room < READ_BYTES ? room : READ_BYTES, &size);
    memcpy(data, bytes, size);
    return (ssize_t)size;
}

static const struct wslay_frame_callbacks callbacks = {put_bytes, get_bytes, NULL};

/* ---- Sending -------------------------------------------------------------------------------- */

static void begin_frame(frames *self, uint8_t opcode, const void *payload, size_t size)
{
    self->sending = (struct wslay_frame_iocb){
        .fin = 1, .opcode = opcode, .payload_length = size, .data = payload, .data_length = size};
    self->is_sending = true;
}

bool frames_can_send(frames *self)
{
    while (self->is_sending || self->waiting.opcode != 0) {
        if (!self->is_sending) {
            self->leaving = self->waiting;
            self->waiting.opcode = 0;
            begin_frame(self, self->leaving.opcode, self->leaving.payload, self->leaving.size);
        }
        const ssize_t sent = wslay_frame_send(self->writer, &self->sending);
        if (sent < 0) {
            return false;
        }
        self->sending.data += sent;
        self->sending.data_length -= (size_t)sent;
        self->is_sending = self->sending.data_length > 0;
    }
    return true;
}

void frames_send(frames *self, proto_stream_message message)
{
    begin_frame(self, message.binary ? WSLAY_BINARY_FRAME : WSLAY_TEXT_FRAME, message.content.data,
                message.content.size);
}

bool frames_flush(frames *self)
{
    return frames_can_send(self) && channel_flush(self->bytes);
}

void frames_ping(frames *self)
{
    if (!self->close_queued && self->waiting.opcode == 0) {
        self->waiting = (control){.opcode = WSLAY_PING};
    }
}

/* The length of the valid UTF-8 with which the text begins. */
static size_t valid_length(proto_span text)
{
    size_t valid = 0;
    for (size_t size = 1; valid < text.size && size > 0; valid += size) {
        size = (unsigned char)text.data[valid] < 0x80
                   ? 1
                   : proto_utf8_length((proto_span){text.data + valid, text.size - valid});
    }
    return valid;
}

void frames_close(frames *self, int status, const char *reason)
{
    if (!self->close_queued) {
        const size_t size = valid_length((proto_span){reason, strnlen(reason, CONTROL_BYTES - 2)});
        self->waiting =
            (control){WSLAY_CONNECTION_CLOSE, 2 + size, {(uint8_t)(status >> 8), (uint8_t)status}};
        memcpy(self->waiting.payload + 2, reason, size);
        self->close_queued = true;
    }
}

/* ---- Receiving ------------------------------------------------------------------------------ */

static void fail(frames *self, int status, const char *reason)
{
    frames_close(self, status, reason);
    self->unreadable = true;
}

static void take_close(frames *self, const control *frame)
{
    const int status = frame->size == 0   ? WSLAY_CODE_NORMAL_CLOSURE
                       : frame->size == 1 ? 0
                                          : frame->payload[0] << 8 | frame->payload[1];
    const bool known = (status >= 1000 && status <= 1003) || (status >= 1007 && status <= 1014) ||
                       (status >= 3000 && status <= 4999);
    frames_close(self, known ? status : WSLAY_CODE_PROTOCOL_ERROR, "");
    self->close_received = true;
}

static void take_control(frames *self, const struct wslay_frame_iocb *piece)
{
    control *frame = &self->arriving;
    memcpy(frame->payload + frame->size, piece->data, piece->data_length);
    frame->size += piece->data_length;
    if (self->frame_left > 0) {
        return;
    }
    if (piece->opcode == WSLAY_CONNECTION_CLOSE) {
        take_close(self, frame);
    } else if (piece->opcode == WSLAY_PING && !self->close_queued) {
        self->waiting = *frame;
        self->waiting.opcode = WSLAY_PONG;
    }
    frame->size = 0;
}

/* Whether the text is UTF-8 so far. A piece may begin and end within a character. */
static bool continues_text(frames *self, proto_span text, bool ends)
{
    while (text.size > 0 && self->character_size < LONGEST_CHARACTER) {
        size_t taken = self->character_size == 0 ? valid_length(text) : 0;
        if (taken == 0) {
            self->character[self->character_size++] = text.data[taken++];
            if (proto_utf8_length((proto_span){self->character, self->character_size}) > 0) {
                self->character_size = 0;
            }
        }
        text = (proto_span){text.data + taken, text.size - taken};
    }
    return self->character_size < (ends ? 1 : LONGEST_CHARACTER);
}

/* What is wrong with a frame that begins, or NULL. */
static const char *fault_of(const frames *self, const struct wslay_frame_iocb *frame)
{
    const uint8_t opcode = frame->opcode;
    if (!frame->mask) {
        return "a client's frames must be masked";
    }
    if (frame->rsv != 0 || (opcode > WSLAY_BINARY_FRAME && opcode < WSLAY_CONNECTION_CLOSE) ||
        opcode > WSLAY_PONG) {
        return "a frame has a reserved bit or opcode";
    }
    const bool continues = opcode == WSLAY_CONTINUATION_FRAME;
    return wslay_is_ctrl_frame(opcode) || continues == (self->message != 0)
               ? NULL
               : "the fragments of a message are out of order";
}

/* wslay unmasks a byte at a time, which for a long vector takes as long as a quick solve. So once
 * it has read the header and a first piece, the rest is unmasked here. That piece ends with the
 * last bytes that the channel gave, and the mask is the difference between the two. */
static void begin_long_frame(frames *self, const struct wslay_frame_iocb *piece)
{
    const proto_span masked = channel_last_read(self->bytes, MASK_BYTES);
    self->is_long = self->frame_left >= LONG_PAYLOAD && piece->data_length >= MASK_BYTES &&
                    masked.size == MASK_BYTES;
    for (size_t i = 0; self->is_long && i < MASK_BYTES; i++) {
        self->mask[i] = (uint8_t)masked.data[i] ^ piece->data[piece->data_length - MASK_BYTES + i];
    }
    self->long_frame = *piece;
}

static void unmask(uint8_t *data, size_t size, uint8_t mask[MASK_BYTES])
{
    uint8_t repeated[32];
    for (size_t i = 0; i < sizeof repeated; i++) {
        repeated[i] = mask[i % MASK_BYTES];
    }
    size_t done = 0;
    for (; done + sizeof repeated <= size; done += sizeof repeated) {
        for (size_t i = 0; i < sizeof repeated; i++) {
            data[done + i] ^= repeated[i];
        }
    }
    for (size_t i = 0; done + i < size; i++) {
        data[done + i] ^= repeated[i];
    }
    memcpy(mask, repeated + size % MASK_BYTES, MASK_BYTES);
}

static bool read_long_piece(frames *self, struct wslay_frame_iocb *piece)
{
    *piece = self->long_frame;
    uint8_t *data = channel_read(self->bytes, self->frame_left, &piece->data_length);
    unmask(data, piece->data_length, self->mask);
    piece->data = data;
    self->frame_left -= piece->data_length;
    if (self->frame_left == 0) { /* the old reader still waits for these bytes */
        wslay_frame_context_free(self->reader);
        self->is_long = false;
        if (wslay_frame_context_init(&self->reader, &callbacks, self->bytes) != 0) {
            self->reader = NULL;
            fail(self, WSLAY_CODE_INTERNAL_SERVER_ERROR, "the system has no memory");
        }
    }
    return piece->data_length > 0;
}

/* The next piece of any frame. False if there is none. */
static bool read_piece(frames *self, struct wslay_frame_iocb *piece)
{
    if (self->is_long) {
        return read_long_piece(self, piece);
    }
    ssize_t result = wslay_frame_recv(self->reader, piece);
    while (result == WSLAY_ERR_WANT_READ && channel_fill(self->bytes)) {
        result = wslay_frame_recv(self->reader, piece);
    }
    if (result == WSLAY_ERR_WANT_READ) {
        return false;
    }
    const bool begins = self->frame_left == 0;
    const char *fault = result < 0 ? "a frame's length is not valid for it"
                        : begins   ? fault_of(self, piece)
                                   : NULL;
    if (fault != NULL) {
        fail(self, WSLAY_CODE_PROTOCOL_ERROR, fault);
        return false;
    }
    self->frame_left = (begins ? piece->payload_length : self->frame_left) - piece->data_length;
    begin_long_frame(self, piece);
    return true;
}

bool frames_read(frames *self, proto_stream_message *piece, bool *ends_message)
{
    struct wslay_frame_iocb part;
    while (!self->unreadable && !self->close_received && read_piece(self, &part)) {
        if (wslay_is_ctrl_frame(part.opcode)) {
            take_control(self, &part);
            continue;
        }
        self->message = part.opcode == WSLAY_CONTINUATION_FRAME ? self->message : part.opcode;
        *piece = (proto_stream_message){{(const char *)part.data, part.data_length},
                                        self->message == WSLAY_BINARY_FRAME};
        *ends_message = part.fin && self->frame_left == 0;
        self->message = *ends_message ? 0 : self->message;
        if (!piece->binary && !continues_text(self, piece->content, *ends_message)) {
            fail(self, WSLAY_CODE_INVALID_FRAME_PAYLOAD_DATA, "a text message is not UTF-8");
        } else if (!self->close_queued) {
            return true;
        }
    }
    if (self->unreadable || self->close_received) {
        channel_skip(self->bytes);
    }
    return false;
}

bool frames_within_message(const frames *self)
{
    return self->message != 0;
}

/* ---- The whole ------------------------------------------------------------------------------ */

frames_state frames_state_of(const frames *self)
{
    const bool all_sent =
        !self->is_sending && self->waiting.opcode == 0 && self->bytes->out_end == 0;
    return self->bytes->failed || (self->close_received && all_sent) ? FRAMES_CLOSED
           : self->close_queued                                      ? FRAMES_CLOSING
                                                                     : FRAMES_OPEN;
}

frames *frames_create(channel *bytes)
{
    frames *self = hecs_allocate_zeroed(&(hecs_context){0}, 1, sizeof *self);
    if (self == NULL || wslay_frame_context_init(&self->reader, &callbacks, bytes) != 0 ||
        wslay_frame_context_init(&self->writer, &callbacks, bytes) != 0) {
        frames_free(self);
        return NULL;
    }
    self->bytes = bytes;
    return self;
}

void frames_free(frames *self)
{
    if (self != NULL) {
        wslay_frame_context_free(self->reader);
        wslay_frame_context_free(self->writer);
        hecs_free(self);
    }
}
