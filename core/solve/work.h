/* A call's vectors are cut into blocks, and the blocks are spread over the threads. */
#ifndef HECS_SOLVE_WORK_H
#define HECS_SOLVE_WORK_H

#include "complex/scope.h"
#include "kernels/kernels.h"
#include "precond/costs.h"

/* What one thread needs for one block. */
typedef struct hecs_work {
    hecs_scope scope;
    const hecs_kernels *kernels;
    size_t first; /* the call's vector in lane 0 */
    int count;    /* of lanes in use; the others hold 0 */
    /* What a factor may pay for: the blocks that this thread has yet to solve, this one included.
     */
    double blocks_ahead;
    hecs_block_size size_ahead;
    int side_by_side;  /* blocks that are solved at once */
    bool ignores_past; /* earlier solves are no reason to build a factor */
    bool timed_out;
    double began, factor_seconds_before;
} hecs_work;

typedef hecs_status (*hecs_block_task)(hecs_work *work, void *argument);

typedef struct hecs_batch {
    size_t count;      /* of vectors */
    int k;             /* their level */
    size_t lane_bytes; /* about what a lane needs */
    bool as_given;     /* the tasks get the complex itself, and not a renumbered one */
} hecs_batch;

/* Runs `task` on every block. If memory runs out, all is done again, one vector at a time. */
hecs_status hecs_for_each_block(hecs_context *context, hecs_complex *complex, hecs_batch batch,
                                hecs_block_task task, void *argument);

/* The same block, for set-up on another thread. Close its scope afterwards. */
hecs_work hecs_work_beside(const hecs_work *work, hecs_context *context);

/* For a solve on level k: the width of the blocks of a large batch, and what a lane needs. */
int hecs_most_lanes(const hecs_complex *complex, int k);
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
