/* Where a level is sorted, the faces that begin with one vertex lie together. A search among those
 * stays in the cache, which a hash table of the whole level does not. */
#include "proto/simplices/sorted_faces.h"

#include "hecs_support.h"
#include "proto/simplices/levels.h"
#include "proto/simplices/naming.h"

enum { SIMPLICES_PER_TASK = 1 << 14, AHEAD = 12, FAR_AHEAD = 24 };

typedef struct linking {
    int k;
    const proto_naming *naming;
    const hecs_boundary *boundary;
    int32_t *first; /* for each vertex, the first face that begins with it or a later one */
} linking;

static bool precedes(const int32_t *one, const int32_t *other, int count)
{
    int corner = 0;
    while (corner + 1 < count && one[corner] == other[corner]) {
        corner++;
    }
    return one[corner] < other[corner];
}

bool proto_edges_are_sorted(const proto_naming *naming)
{
    const int32_t *ends = naming->vertices[1];
    for (int32_t edge = 0; edge < naming->sizes[1]; edge++, ends += 2) {
        if (ends[0] > ends[1] || (edge > 0 && !precedes(ends - 2, ends, 2))) {
            return false;
        }
    }
    return true;
}

static int32_t find_face(const linking *l, const int32_t *face)
{
    const int32_t *faces = l->naming->vertices[l->k - 1];
    int32_t row = l->first[face[0]];
    for (int32_t left = l->first[face[0] + 1] - row; left > 1; left -= left / 2) {
        const int32_t *middle = faces + (size_t)(row + left / 2) * (size_t)l->k;
        row += precedes(face + 1, middle + 1, l->k - 1) ? 0 : left / 2;
    }
    return row;
}

static hecs_status link_some(hecs_context *context, void *argument, size_t task)
{
    const linking *l = argument;
    const size_t width = (size_t)l->k + 1, count = (size_t)l->naming->sizes[l->k];
    const size_t start = task * SIMPLICES_PER_TASK;
    int32_t *row = (int32_t *)l->boundary->row + start * width;
    int8_t *sign = (int8_t *)l->boundary->sign + start * width;
    for (size_t column = start; column < count && column < start + SIMPLICES_PER_TASK; column++) {
        const int32_t *simplex = l->naming->vertices[l->k] + column * width;
        if (column + FAR_AHEAD < count) { /* only the face without the first vertex lies far off */
            const int32_t *range = l->first + simplex[AHEAD * width + 1];
            const int32_t *faces = l->naming->vertices[l->k - 1];
            __builtin_prefetch(l->first + simplex[FAR_AHEAD * width + 1]);
            __builtin_prefetch(faces + (size_t)range[0] * (width - 1));
            __builtin_prefetch(faces + (size_t)range[1] * (width - 1) - 1);
        }
        int32_t face[PROTO_LEVELS];
        memcpy(face, simplex, width * sizeof *face);
        for (int omitted = l->k; omitted >= 0; omitted--) {
            *row++ = find_face(l, face);
            *sign++ = (int8_t)(omitted % 2 == 0 ? 1 : -1);
            face[omitted - (omitted > 0)] = simplex[omitted];
        }
    }
    return hecs_poll(context, "building", (int64_t)start, -1);
}

hecs_status proto_link_sorted(hecs_context *context, int k, proto_skeleton *skeleton)
{
    const proto_naming *naming = skeleton->naming;
    linking l = {k, naming, &skeleton->boundaries[k - 1],
                 hecs_allocate_zeroed(context, (size_t)naming->sizes[0] + 1, sizeof(int32_t))};
    if (l.first == NULL) {
        return HECS_NO_MEMORY;
    }
    for (size_t face = 0; face < (size_t)naming->sizes[k - 1]; face++) {
        l.first[naming->vertices[k - 1][face * (size_t)k] + 1]++;
    }
    for (int32_t vertex = 0; vertex < naming->sizes[0]; vertex++) {
        l.first[vertex + 1] += l.first[vertex];
    }
    const size_t tasks = ((size_t)naming->sizes[k] + SIMPLICES_PER_TASK - 1) / SIMPLICES_PER_TASK;
    const hecs_status status = hecs_parallel_for(context, tasks, link_some, &l);
    hecs_free(l.first);
    return status;
}
