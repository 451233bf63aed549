/* When each cycle of a filtered complex is born, and when it becomes a boundary. */
#ifndef HECS_PERSISTENT_BARCODE_H
#define HECS_PERSISTENT_BARCODE_H

#include "hecs_support.h"

/* One interval for each dimension of the cycles of level k, those of length 0 included. */
typedef struct hecs_barcode {
    size_t count;
    hecs_interval *intervals;
} hecs_barcode;

/* Of the simplices that have entered by `last`. Free `intervals` whatever the status. */
hecs_status hecs_barcode_of(hecs_context *context, const hecs_filtered *filtered, int k,
                            double last, hecs_barcode *barcode);

#endif
