/* A priority queue of the ranks 0 .. count - 1, as a tree of bits. Adding and dropping a rank take
 * no branch that depends on the data. */
#ifndef HECS_SUPPORT_QUEUE_H
#define HECS_SUPPORT_QUEUE_H

#include "hecs_support.h"

enum { HECS_QUEUE_LEVELS = 6 };

/* A bit of a higher level is set if the word below it has any, and may stay set until a search
 * finds that word empty. The level `top` is one word. */
typedef struct hecs_queue {
    uint64_t *level[HECS_QUEUE_LEVELS];
    int top;
} hecs_queue;

/* An empty queue; false without memory. */
static inline bool hecs_queue_create(hecs_context *context, int32_t count, hecs_queue *queue)
{
    size_t start[HECS_QUEUE_LEVELS + 1] = {0};
    *queue = (hecs_queue){.top = -1};
    for (size_t words = (size_t)count; words > 1 || queue->top < 0; queue->top++) {
        words = words / 64 + 1;
        start[queue->top + 2] = start[queue->top + 1] + words;
    }
    uint64_t *words = hecs_allocate_zeroed(context, start[queue->top + 1], sizeof *words);
    for (int level = 0; words != NULL && level <= queue->top; level++) {
        queue->level[level] = words + start[level];
    }
    return words != NULL;
}

static inline void hecs_queue_clear(hecs_queue *queue)
{
    hecs_free(queue->level[0]);
    *queue = (hecs_queue){0};
}

static inline void hecs_queue_push(hecs_queue *queue, uint32_t rank)
{
    for (int level = 0; level <= queue->top; level++, rank /= 64) {
        queue->level[level][rank / 64] |= UINT64_C(1) << rank % 64;
    }
}

static inline void hecs_queue_drop(hecs_queue *queue, uint32_t rank)
{
    queue->level[0][rank / 64] &= ~(UINT64_C(1) << rank % 64);
}

/* The least rank, or -1. */
static inline int32_t hecs_queue_least(hecs_queue *queue)
{
    uint32_t index = 0;
    for (int level = queue->top; level >= 0;) {
        const uint64_t word = queue->level[level][index];
        if (word != 0) {
            index = index * 64 + (uint32_t)__builtin_ctzll(word);
            level--;
        } else if (level == queue->top) {
            return -1;
        } else {
            queue->level[++level][index / 64] &= ~(UINT64_C(1) << index % 64);
            index /= 64;
        }
    }
    return (int32_t)index;
}

#endif
