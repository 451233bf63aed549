/* An answer as a file. Each proto_put_ function writes the whole body into an empty buffer. */
#ifndef PROTO_ANSWERS_FILES_H
#define PROTO_ANSWERS_FILES_H

#include "proto/answers/answer.h"
#include "proto/arrays/npy.h"

/* The shape of an output of `count` vectors, and how many numbers it has. */
proto_npy_shape proto_shape_of(const proto_output *output, size_t count, proto_layout layout);
size_t proto_output_size(const proto_output *output, size_t count);

/* The main output, laid out like the input. Its block becomes the body where the order allows. */
void proto_put_npy(proto_buffer *buffer, proto_answer *answer);
hecs_status proto_put_csv(proto_buffer *buffer, const proto_answer *answer,
                          const proto_dataset *dataset);

/* What JSON would hold: a .npy for each output, in the same shape, and the rest in answer.json. */
hecs_status proto_put_npz(proto_buffer *buffer, const proto_answer *answer);

#endif
