/* The PETSc back end: a task becomes an order for the ranks, and their reports become its stats. */
#ifndef SERVER_BACKEND_PETSC_H
#define SERVER_BACKEND_PETSC_H

#include "proto/backend.h"

/* A task's `user` is the job's backend_choice. */
extern const proto_backend petsc_backend;

/* The refusal for a complex that was replaced or deleted before the ranks had read it. */
hecs_status petsc_refuse_changed(proto_call *call, const char *id);

#endif
