/* Formats that people bring and the daemon does not read. */
#ifndef PROTO_FOREIGN_H
#define PROTO_FOREIGN_H

#include "proto/problem.h"
#include "proto/span.h"

/* Refuses VTK, Excel, HDF5 and the like by name, with the way in; HECS_OK for anything else. A zip
 * archive is refused only if it is a spreadsheet, so this may be asked before reading a .npz. */
hecs_status proto_refuse_foreign(proto_call *call, proto_span file);

#endif
