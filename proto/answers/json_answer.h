/* An answer as JSON. */
#ifndef PROTO_ANSWERS_JSON_ANSWER_H
#define PROTO_ANSWERS_JSON_ANSWER_H

#include "proto/answers/answer.h"

/* These append members to an object that the caller has opened, and will close. */
void proto_put_member_name(proto_buffer *buffer, const char *name);
void proto_put_integers(proto_buffer *buffer, const char *name, const int32_t *values,
                        size_t count);
void proto_put_outputs(proto_buffer *buffer, const proto_answer *answer, proto_selection selection);
/* `shares` and `stats` */
void proto_put_figures(proto_buffer *buffer, const proto_answer *answer, proto_selection selection);

/* The stats of one vector, or the report. */
void proto_put_stats(proto_buffer *buffer, const proto_answer *answer, size_t vector);

/* Opens a problem document, for the caller to add members to. */
void proto_put_open_problem(proto_buffer *buffer, const proto_problem *problem);

#endif
