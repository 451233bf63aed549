/* The option `repeats`: how the rows that name one simplex make one value. */
#ifndef PROTO_SIMPLICES_MERGE_H
#define PROTO_SIMPLICES_MERGE_H

#include <stddef.h>

typedef enum proto_merge {
    PROTO_MERGE_NONE,
    PROTO_MERGE_SUM,
    PROTO_MERGE_MEAN,
    PROTO_MERGE_MAX
} proto_merge;

/* What `rows` rows came to, with one more. It may overflow. */
static inline double proto_merged(proto_merge rule, double so_far, size_t rows, double value)
{
    if (rows == 0) {
        return value;
    }
    if (rule == PROTO_MERGE_MAX) {
        return value > so_far ? value : so_far;
    }
    return rule == PROTO_MERGE_SUM ? so_far + value
                                   : so_far + (value - so_far) / (double)(rows + 1);
}

#endif
