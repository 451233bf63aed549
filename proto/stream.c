#include "proto/stream.h"

#include "proto/number.h"

void proto_write_prefix(char prefix[PROTO_PREFIX_BYTES], size_t size, bool binary)
{
    const uint64_t word = (uint64_t)size << 1 | binary;
    memcpy(prefix, &word, sizeof word);
}

bool proto_next_message(proto_span *rest, bool prefixed, proto_stream_message *message)
{
    if (prefixed && rest->size > 0) {
        uint64_t word = 0;
        memcpy(&word, rest->data, sizeof word);
        const proto_span content = {rest->data + sizeof word, (size_t)(word >> 1)};
        *message = (proto_stream_message){content, (word & 1) != 0};
        *rest = (proto_span){content.data + content.size, rest->size - sizeof word - content.size};
        return true;
    }
    while (rest->size > 0) {
        *message = (proto_stream_message){proto_span_trim(proto_span_split(rest, '\n')), false};
        if (message->content.size > 0) {
            return true;
        }
    }
    return false;
}

size_t proto_count_messages(proto_span all, bool prefixed)
{
    size_t count = 0;
    for (proto_stream_message message; proto_next_message(&all, prefixed, &message);) {
        count++;
    }
    return count;
}

size_t proto_begin_message(proto_buffer *out, bool prefixed)
{
    static const char blank[PROTO_PREFIX_BYTES];
    proto_put_bytes(out, blank, prefixed ? sizeof blank : 0);
    return out->size;
}

void proto_end_message(proto_buffer *out, bool prefixed, size_t start, bool binary)
{
    if (!prefixed) {
        proto_put(out, "\n");
    } else if (!out->failed) {
        proto_write_prefix(out->data + start - PROTO_PREFIX_BYTES, out->size - start, binary);
    }
}

size_t proto_line_error(size_t index, const proto_problem *problem,
                        char out[PROTO_LINE_ERROR_BYTES])
{
    char *end = proto_print_integer(stpcpy(out, "{\"index\":"), (int64_t)index);
    end = stpcpy(end, ",\"error\":");
    end = stpcpy(end + proto_problem_print(problem, end), "}");
    return (size_t)(end - out);
}

void proto_put_stream_error(proto_buffer *out, bool prefixed, size_t index,
                            const proto_problem *problem)
{
    char line[PROTO_LINE_ERROR_BYTES];
    const size_t start = proto_begin_message(out, prefixed);
    proto_put_bytes(out, line, proto_line_error(index, problem, line));
    proto_end_message(out, prefixed, start, false);
}
