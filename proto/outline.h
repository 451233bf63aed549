/* A dataset whose complex has not been loaded, and of which only the sizes are known. It serves
 * solve, prepare and decompose on a back end that reads the complex for itself. */
#ifndef PROTO_OUTLINE_H
#define PROTO_OUTLINE_H

#include "proto/dataset.h"

typedef struct proto_outline {
    proto_dataset dataset; /* all zero; it is lent, and never retained or released */
    int dimension;
    const int32_t *sizes;
} proto_outline;

/* As hecs_complex_dimension and hecs_complex_size, for an outline too. */
static inline int proto_dataset_dimension(const proto_dataset *dataset)
{
    return dataset->complex != NULL ? hecs_complex_dimension(dataset->complex)
                                    : ((const proto_outline *)dataset)->dimension;
}

static inline int32_t proto_dataset_size(const proto_dataset *dataset, int k)
{
    if (dataset->complex != NULL) {
        return hecs_complex_size(dataset->complex, k);
    }
    const proto_outline *outline = (const proto_outline *)dataset;
    return k >= 0 && k <= outline->dimension ? outline->sizes[k] : 0;
}

#endif
