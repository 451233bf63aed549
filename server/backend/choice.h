/* What one job knows of its complex and its back end. */
#ifndef SERVER_BACKEND_CHOICE_H
#define SERVER_BACKEND_CHOICE_H

#include "proto/outline.h"
#include "server/backend/ranks.h"

typedef struct backend_choice {
    /* The job sets these. */
    ranks *ranks;
    registry *complexes;
    size_t max_memory;
    const char *id;
    proto_dataset **loaded; /* where it keeps the complex, if that has been loaded */

    record stored;         /* its id is empty until it has been described */
    proto_outline outline; /* of `stored` */
    bool automatic;        /* the native back end was chosen, and was not asked for */
    bool too_large;        /* for that one */
} backend_choice;

#endif
