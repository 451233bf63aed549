/* Which labels the columns of equally wide records hold, and share. */
#ifndef PROTO_SIMPLICES_OVERLAP_H
#define PROTO_SIMPLICES_OVERLAP_H

#include "proto/simplices/records.h"

enum { PROTO_OVERLAP_COLUMNS = 16 };

/* Distinct labels. */
typedef struct proto_label_set {
    size_t count, names, dates;
    int64_t least, most; /* of the integers */
} proto_label_set;

static inline bool proto_are_integers(const proto_label_set *set)
{
    return set->names + set->dates == 0;
}

/* The share of the integers in its range that it holds. */
static inline double proto_fill_of(const proto_label_set *set)
{
    return proto_are_integers(set)
               ? (double)set->count / ((double)set->most - (double)set->least + 1)
               : 0;
}

/* Start from {0}. */
typedef struct proto_overlap {
    size_t width;
    proto_label_set column[PROTO_OVERLAP_COLUMNS], all;
    proto_label_set ends; /* in the first two columns */
    unsigned apart;       /* a bit for each column that meets no other */
    size_t both_ends;     /* labels in the first column and in the second */
    size_t later;         /* labels in neither */
    size_t beyond;        /* of those, integers above all the ends */
} proto_overlap;

/* From the first records. It leaves `found` as it is if they are wider than PROTO_OVERLAP_COLUMNS.
 */
hecs_status proto_find_overlap(hecs_context *context, const proto_records *records, size_t width,
                               proto_overlap *found);

#endif
