/* A call's vectors are cut into blocks, and the blocks are spread over the threads. */
#ifndef HECS_SOLVE_WORK_H
#define HECS_SOLVE_WORK_H

#include "complex/scope.h"
#include "kernels/kernels.h"

/* What one thread needs for one block. */
typedef struct hecs_work {
    hecs_scope scope;
    const hecs_kernels *kernels;
    size_t first; /* the call's vector in lane 0 */
    int count;    /* of lanes in use; the others hold 0 */
    /* The blocks that this thread has yet to solve, this one included: what a factor may pay for.
     */
    double blocks_ahead;
    bool forgetful; /* choose methods as if there had been no earlier solves */
    bool timed_out;
    double began, factor_seconds_before;
} hecs_work;

typedef hecs_status (*hecs_block_task)(hecs_work *work, void *argument);

/* Runs `task` on every block of `count` vectors. A lane needs about `lane_bytes`. If memory runs
 * out, all is done again, one vector at a time. */
hecs_status hecs_for_each_block(hecs_context *context, hecs_complex *complex, size_t count,
                                size_t lane_bytes, hecs_block_task task, void *argument);
hecs_status hecs_for_each_block_of(hecs_context *context, hecs_complex *complex, size_t count,
                                   size_t most_lanes, size_t lane_bytes, hecs_block_task task,
                                   void *argument);

/* For a solve on level k. */
size_t hecs_lane_bytes(const hecs_complex *complex, int k);

/* The time since the block began, split into building factors and the rest. */
void hecs_work_seconds(const hecs_work *work, hecs_stats *stats);

/* ---- Blocks of `rows` rows ------------------------------------------------------------------ */

double *hecs_take_block(hecs_work *work, int32_t rows);
void hecs_block_clear(const hecs_work *work, int32_t rows, double *block);
void hecs_block_copy(const hecs_work *work, int32_t rows, const double *source, double *block);
void hecs_block_norms(const hecs_work *work, int32_t rows, const double *block, double *norms);
/* block += factor * x */
void hecs_block_add(const hecs_work *work, int32_t rows, double factor, const double *x,
                    double *block);
/* out = D x */
void hecs_block_boundary(const hecs_work *work, const hecs_incidence *incidence, const double *x,
                         double *out);

#define HECS_EACH_LANE(work) for (int lane = 0; lane < (work)->kernels->lanes; lane++)

#endif
