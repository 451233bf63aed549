/* Labels that differ only in letter case, in Unicode form, or by blanks or a full stop at their
 * ends. */
#ifndef PROTO_SIMPLICES_SPELLINGS_H
#define PROTO_SIMPLICES_SPELLINGS_H

#include "proto/simplices/labels.h"

typedef struct proto_twins {
    size_t count;     /* of the labels that are like an earlier one */
    int32_t first[2]; /* the vertices of the first such pair */
} proto_twins;

/* Labels of more than 256 bytes are not compared. */
hecs_status proto_find_twins(hecs_context *context, const proto_labels *labels, proto_twins *twins);

#endif
