/* The boundary of a level whose faces are sorted. */
#ifndef PROTO_SIMPLICES_SORTED_FACES_H
#define PROTO_SIMPLICES_SORTED_FACES_H

#include "proto/simplices/skeleton.h"

/* Whether each edge ascends, and they are in lexicographic order. */
bool proto_edges_are_sorted(const proto_naming *naming);

/* As proto_skeleton_link, for k >= 2, where level k - 1 is sorted and has every face, and the
 * simplices of both levels ascend. */
hecs_status proto_link_sorted(hecs_context *context, int k, proto_skeleton *skeleton);

#endif
