/* What the daemon stores under an id: a complex, the client's names for its rows, and its geometry.
 */
#ifndef PROTO_DATASET_H
#define PROTO_DATASET_H

#include <stdatomic.h>

#include "hecs.h"

/* Labels, each simplex's vertices and the record counts; see simplices/naming.h. */
typedef struct proto_naming proto_naming;
/* Points and a filtration; see geometry.h. */
typedef struct proto_geometry proto_geometry;

/* Immutable, reference-counted and safe to use from many threads. */
typedef struct proto_dataset {
    hecs_complex *complex;    /* relative to its fixed rows, if it has any */
    proto_naming *naming;     /* NULL for a complex that was given as matrices */
    proto_geometry *geometry; /* or NULL; an upload sets it before it shares the dataset */
    /* How the upload was read: a static string, or NULL. It is not content and is not stored. */
    const char *format;
    atomic_size_t references;
} proto_dataset;

/* Takes references of its own to `complex` and to `naming`, which may be NULL. */
hecs_status proto_dataset_create(hecs_context *context, hecs_complex *complex, proto_naming *naming,
                                 const char *format, proto_dataset **dataset);
/* The same with the naming and the geometry of `original`, whose rows `complex` has. */
hecs_status proto_dataset_like(hecs_context *context, const proto_dataset *original,
                               hecs_complex *complex, const char *format, proto_dataset **dataset);
proto_dataset *proto_dataset_retain(proto_dataset *dataset);
void proto_dataset_release(proto_dataset *dataset);
/* Whether anyone but the caller holds a reference. */
bool proto_dataset_is_shared(const proto_dataset *dataset);

/* The bytes of the complex, its naming and its geometry, without the factors. */
size_t proto_dataset_bytes(const proto_dataset *dataset);

/* The stored format that it needs: 2 with geometry, polygons or fixed rows, and otherwise 1. */
int proto_dataset_version(const proto_dataset *dataset);

/* Takes the next piece. A sink that fails records why in the context, and is not called again. */
typedef hecs_status (*proto_sink)(void *user, const void *bytes, size_t length);

/* Writes the content in its one canonical form, little-endian: equal content gives equal bytes,
 * however it was uploaded. It allocates nothing. Content ids are hashes of these bytes, so the
 * form must never change. */
hecs_status proto_dataset_serialise(hecs_context *context, const proto_dataset *dataset,
                                    proto_sink sink, void *user);

/* The inverse. `bytes` may have any alignment and is not kept. Anything that is not a whole, valid
 * dataset is HECS_INVALID. */
hecs_status proto_dataset_deserialise(hecs_context *context, const void *bytes, size_t length,
                                      proto_dataset **dataset);

#endif
