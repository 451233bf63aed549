/* A back end is where solve, prepare and decompose compute. The server chooses one for a request
 * when its options are known, and before the complex is loaded. */
#ifndef PROTO_BACKEND_H
#define PROTO_BACKEND_H

#include "proto/problem.h"

typedef struct proto_answer proto_answer;
typedef struct proto_dataset proto_dataset;

/* The values of the option `backend`, in its order. */
typedef enum proto_backend_name {
    PROTO_BACKEND_AUTO,
    PROTO_BACKEND_NATIVE,
    PROTO_BACKEND_PETSC
} proto_backend_name;

/* What to compute. The arrays are those of hecs_solve and hecs_decompose. */
typedef struct proto_task {
    void *user; /* the request's `chooser_user` */
    proto_dataset *dataset;
    const hecs_options *options;
    const double *input, *guess;
    double *x;
    hecs_decomposition parts;
    proto_answer *answer; /* has the count of vectors, and takes their stats */
} proto_task;

typedef hecs_status proto_computation(proto_call *call, const proto_task *task);

typedef struct proto_backend {
    const char *name;
    proto_computation *prepare, *solve, *decompose;
} proto_backend;

/* libhecs, in this process. */
extern const proto_backend proto_native;

typedef struct proto_demand {
    proto_backend_name name;
    bool reads_labels; /* the vectors are text, which may be keyed by simplices */
} proto_demand;

/* Sets the back end, and lends the dataset that goes with it. That is an outline only if the back
 * end is not the native one and no labels are read. */
typedef hecs_status proto_chooser(void *user, proto_call *call, proto_demand demand,
                                  const proto_backend **backend, proto_dataset **dataset);

#endif
