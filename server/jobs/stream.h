/* A job with many messages, answered as they arrive. Those that arrive while a task runs are the
 * next task's block; once that is full, no more are taken. */
#ifndef SERVER_STREAM_H
#define SERVER_STREAM_H

#include "proto/stream.h"
#include "server/jobs/state.h"

/* On a worker: keeps a block's answers, or says in response.problem why the stream must end. It
 * is then given one more answer, which says so, as `last_words`. */
typedef bool stream_sink(job *self, proto_span answers, bool last_words);

/* Starts a task that finds the complex and checks the options, or refuses. Without a sink, each
 * block's answers wait for stream_take_answers, and the next block waits for that. */
void stream_open(job *self, stream_sink *sink);

/* Takes a piece of a message. False if it must wait: the job is woken to offer it again. */
bool stream_add(job *self, proto_stream_message piece, bool ends_message);

/* Call when no more pieces are at hand: it starts on the messages that are whole. */
void stream_advance(job *self);

/* No more will come. The job is `answered` once all messages are. */
void stream_end(job *self);

/* The same, but what is not yet a whole message is dropped, and so is all that follows. */
void stream_stop(job *self, const proto_problem *why);

/* Frees `outgoing`, and puts there the answers that wait, which it returns. */
proto_span stream_take_answers(job *self);

/* Why it was stopped; the code is PROTO_OK if it was not. */
const proto_problem *stream_why_stopped(const job *self);

/* How many messages have been answered. */
size_t stream_answered(const job *self);

#endif
