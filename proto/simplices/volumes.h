/* The length, area or volume of each simplex of a level. */
#ifndef PROTO_SIMPLICES_VOLUMES_H
#define PROTO_SIMPLICES_VOLUMES_H

#include "proto/dataset.h"

/* A polygon counts as the fan from its first corner. `*volumes` is NULL without points, on level 0,
 * and for cells above level 2 that are no simplices. Free it with hecs_free, even after a failure.
 */
hecs_status proto_volumes_of(hecs_context *context, const proto_dataset *dataset, int k,
                             double **volumes);

#endif
