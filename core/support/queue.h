/* A priority queue of the ranks 0 .. count - 1, as a tree of bits. */
#ifndef HECS_SUPPORT_QUEUE_H
#define HECS_SUPPORT_QUEUE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { HECS_QUEUE_LEVELS = 6 };

/* A bit of one level is set if the word below it has any; the last level is one word. */
typedef struct hecs_queue {
    uint64_t *level[HECS_QUEUE_LEVELS];
    int top;
} hecs_queue;

/* An empty queue of `count` ranks on zeroed words. Returns how many it takes; `words` may be NULL,
 * to ask. */
static inline size_t hecs_queue_lay_out(hecs_queue *queue, uint64_t *words, size_t count)
{
    size_t used = 0;
    for (queue->top = 0;; queue->top++) {
        queue->level[queue->top] = words == NULL ? NULL : words + used;
        count = (count + 63) / 64;
        used += count;
        if (count <= 1) {
            return used;
        }
    }
}

static inline void hecs_queue_push(hecs_queue *queue, uint32_t rank)
{
    for (int level = 0; level <= queue->top; level++, rank /= 64) {
        uint64_t *word = &queue->level[level][rank / 64];
        const bool known = *word != 0;
        *word |= UINT64_C(1) << rank % 64;
        if (known) {
            return;
        }
    }
}

static inline void hecs_queue_drop(hecs_queue *queue, uint32_t rank)
{
    for (int level = 0; level <= queue->top; level++, rank /= 64) {
        if ((queue->level[level][rank / 64] &= ~(UINT64_C(1) << rank % 64)) != 0) {
            return;
        }
    }
}

/* The least rank, or -1. */
static inline int32_t hecs_queue_least(const hecs_queue *queue)
{
    if (queue->level[queue->top][0] == 0) {
        return -1;
    }
    int32_t rank = 0;
    for (int level = queue->top; level >= 0; level--) {
        rank = rank * 64 + __builtin_ctzll(queue->level[level][rank]);
    }
    return rank;
}

#endif
